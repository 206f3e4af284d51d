//! A member with numbers or TEXT as it stands in lines and in fixed members.
//!
//! A number is right-justified in the width of its digits, its sign and its point, and null is
//! blank. A TEXT is padded to its count of characters, so its bytes vary from member to member.

use std::ops::Range;
use std::sync::Arc;

use drs::frame::Measure;

use crate::description::{Description, MEMBER, OUTERMOST};
use crate::error::Result;
use crate::scalar::{Scalar, starts_a_character, unpadded};

#[derive(Clone)]
pub(crate) struct TextForm {
    fields: Arc<[Field]>,
    /// The member's bytes as text when all its characters are ASCII.
    pub columns: usize,
    pub most_bytes: usize,
    pub member_bytes: usize,
}

struct Field {
    place: Range<usize>,
    scalar: Scalar,
    columns: usize,
    name: Arc<str>,
}

impl Field {
    /// How many bytes it takes of `text`, or would if `text` went on in ASCII.
    #[inline]
    fn length(&self, text: &[u8]) -> usize {
        let start = &text[..text.len().min(self.columns)];
        if !matches!(self.scalar, Scalar::Text(_)) || start.is_ascii() {
            return self.columns;
        }
        (0..self.columns).fold(0, |at, _| {
            at + match text.get(at) {
                Some(first @ 0xC2..=0xF4) => first.leading_ones() as usize,
                _ => 1,
            }
        })
    }
}

impl TextForm {
    /// `None` if the members are only STRs, and so are their own text.
    pub fn of(description: &Description) -> Option<Self> {
        let ids = MEMBER..description[OUTERMOST].end;
        if ids.clone().all(|id| description[id].is_untyped()) {
            return None;
        }
        let mut fields = Vec::new();
        for (id, scalar) in ids.filter_map(|id| Some((id, description[id].scalar()?))) {
            let bytes = description[id].bytes;
            let columns = match scalar {
                Scalar::Str => bytes,
                Scalar::Text(characters) => characters,
                Scalar::Number(it) => usize::from(it.digits) + 1 + usize::from(it.scale > 0),
            };
            let name: Arc<str> = description.typed_name(id).into();
            fields.extend(description.occurrences(id).into_iter().map(|start| Field {
                place: start..start + bytes,
                scalar,
                columns,
                name: name.clone(),
            }));
        }
        fields.sort_unstable_by_key(|field| field.place.start);
        let most = |field: &Field| match field.scalar {
            Scalar::Text(_) => field.place.len(),
            _ => field.columns,
        };
        Some(Self {
            columns: fields.iter().map(|field| field.columns).sum(),
            most_bytes: fields.iter().map(most).sum(),
            member_bytes: description.member_bytes(),
            fields: fields.into(),
        })
    }

    /// The bytes of the member that `text` starts with, which may be more than it has.
    pub fn length(&self, text: &[u8]) -> usize {
        let add = |at, field: &Field| at + field.length(text.get(at..).unwrap_or_default());
        self.fields.iter().fold(0, add)
    }

    /// Adds the member of `text` to `members`, and gives what follows it. A short text is padded.
    pub fn parse<'a>(&self, mut text: &'a [u8], members: &mut Vec<u8>) -> Result<&'a [u8]> {
        let start = members.len();
        members.resize(start + self.member_bytes, b' ');
        for field in &*self.fields {
            let (value, rest) = text.split_at(field.length(text).min(text.len()));
            let parsed = field
                .scalar
                .parse(value, &mut members[start..][field.place.clone()]);
            parsed.map_err(|misfit| misfit.explain(&field.name))?;
            text = rest;
        }
        Ok(text)
    }

    /// Adds the text of `member`.
    pub fn print(&self, member: &[u8], text: &mut Vec<u8>) {
        for field in &*self.fields {
            let (value, start) = (&member[field.place.clone()], text.len());
            match field.scalar {
                Scalar::Str => text.extend_from_slice(value),
                Scalar::Text(_) if unpadded(value).is_ascii() => {
                    text.extend_from_slice(&value[..field.columns]);
                }
                Scalar::Text(_) => {
                    let value = unpadded(value);
                    let continuing = value.iter().filter(|&&byte| !starts_a_character(byte));
                    text.extend_from_slice(value);
                    text.resize(start + field.columns + continuing.count(), b' ');
                }
                Scalar::Number(_) => {
                    field.scalar.print(value, text);
                    let length = text.len() - start;
                    if length > field.columns {
                        // All the digits of this `-0.25` follow its point.
                        text.remove(start + 1);
                    } else {
                        text.resize(start + field.columns, b' ');
                        text[start..].rotate_left(length);
                    }
                }
            }
        }
    }
}

impl Measure for TextForm {
    fn measure(
        &mut self,
        bytes: &[u8],
        _last: bool,
    ) -> Result<usize, Box<dyn std::error::Error + Send + Sync>> {
        Ok(self.length(bytes))
    }
}
