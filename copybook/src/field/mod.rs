//! The types of elementary fields, and their values to and from bytes.

mod edited;
pub(crate) mod float;
mod number;
mod padded;
mod page;
mod text;
mod time;
mod view;

use std::sync::Arc;

pub(crate) use drs::number::{SignPosition as Sign, Storage, numeral};
pub(crate) use edited::Edited;
pub(crate) use number::{Number, Reading};
pub(crate) use page::Page;
pub(crate) use text::{Script, Text, TextReader, TextWriter};
pub(crate) use time::{Grain, Moment, Pattern};
pub(crate) use view::{Seen, View, Way, push_hex};

#[derive(Clone, Debug)]
pub(crate) enum Field {
    Text(Text),
    Number(Number),
    /// COMP-1 or COMP-2.
    Float,
    /// By `--field`. Only a plan's leaves have this, and their columns have the type that is seen.
    Viewed(Arc<View>),
}

impl Field {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Text(text) => match text.script {
                Script::Page => "text",
                Script::National(_) => "national",
                Script::Utf8 { .. } => "utf-8",
                Script::Dbcs => "dbcs",
            },
            Self::Number(number) => number.kind(),
            Self::Float => "float",
            Self::Viewed(view) => view.stored.kind(),
        }
    }

    pub fn as_number(&self) -> Option<&Number> {
        match self {
            Self::Number(number) => Some(number),
            _ => None,
        }
    }

    /// What its bytes are, under any view.
    pub fn stored(&self) -> &Self {
        match self {
            Self::Viewed(view) => &view.stored,
            _ => self,
        }
    }

    /// Text with the same characters, if they are Unicode and so not the code page's.
    pub fn as_unicode_text(&self) -> Option<Text> {
        let script = match self {
            Self::Text(text) => text.script,
            Self::Number(number) => Script::National(number.national?),
            Self::Float => return None,
            Self::Viewed(view) => return view.stored.as_unicode_text(),
        };
        let justified = false;
        matches!(script, Script::National(_) | Script::Utf8 { .. })
            .then_some(Text { script, justified })
    }

    /// Whether its bytes are not characters of the code page, so that a translation damages them.
    pub fn is_binary(&self) -> bool {
        match self {
            _ if self.as_unicode_text().is_some() => true,
            Self::Text(_) => false,
            Self::Number(number) => !number.storage().is_characters(),
            Self::Float => true,
            Self::Viewed(view) => view.stored.is_binary(),
        }
    }

    pub fn takes_any_bytes_for_a_number(&self) -> bool {
        match self {
            Self::Text(_) => false,
            Self::Number(number) => matches!(number.storage(), Storage::Binary(_)),
            Self::Float => true,
            Self::Viewed(view) => view.stored.takes_any_bytes_for_a_number(),
        }
    }
}
