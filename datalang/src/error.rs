//! The one error type, and the wording that several stages share.

use std::io;

/// A range of bytes in a request's significant characters.
pub(crate) type Span = drs::source::Span;
pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// So many candidates are named in a message, and the rest are counted.
const MOST_NAMED: usize = 12;

/// Why a request failed, or a store could not be opened.
///
/// [`Request::locate`](crate::Request::locate) says where in a request it lies.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    hint: Option<String>,
    pub(crate) span: Option<Span>,
}

impl Error {
    /// An error that says what is wrong, for implementors of [`Ports`](crate::Ports).
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            hint: None,
            span: None,
        }
    }

    /// Adds what to do about it.
    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }

    /// What to do about it.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }

    /// Points at `span`, unless it already points somewhere.
    pub(crate) fn at(mut self, span: &Span) -> Self {
        self.span.get_or_insert_with(|| span.clone());
        self
    }

    /// Says where in the data it was.
    pub(crate) fn within(mut self, place: impl std::fmt::Display) -> Self {
        self.message = format!("in {place}, {}", self.message);
        self
    }

    /// Says what was being done when `error` came, unless it wraps an error of ours.
    pub(crate) fn during(doing: impl std::fmt::Display, error: io::Error) -> Self {
        error
            .downcast()
            .unwrap_or_else(|error| Self::new(format!("cannot {doing}: {error}")))
    }
}

/// Carries the message and the hint through `Read` and `Write`.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}

/// Fails with a message and a hint that point at `span`.
pub(crate) fn refuse<T>(
    span: &Span,
    message: impl Into<String>,
    hint: impl Into<String>,
) -> Result<T> {
    Err(Error::new(message).with_hint(hint).at(span))
}

/// `A, B, C`, cut short if there are many.
pub(crate) fn listed(names: &[impl AsRef<str>]) -> String {
    let named: Vec<&str> = names.iter().take(MOST_NAMED).map(AsRef::as_ref).collect();
    match names.len() - named.len() {
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    }
}

/// The pathnames that `wanted` may have been meant for: those whose last ident is nearest its own.
pub(crate) fn resembling(wanted: &str, pathnames: &[String]) -> Vec<String> {
    fn last(pathname: &str) -> &str {
        pathname.rsplit('.').next().unwrap_or(pathname)
    }
    let near = drs::source::nearest(last(wanted), pathnames, |pathname| last(pathname));
    near.into_iter().cloned().collect()
}

/// `1 member`, `2 members`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `bytes` as a constant, for a listing or a message. What cannot be shown is escaped.
pub(crate) fn quoted(bytes: &[u8]) -> String {
    let mut text = String::from("'");
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\'' | '"' => text.extend(['"', character]),
                _ if character.is_control() => text.extend(character.escape_default()),
                _ => text.push(character),
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text + "'"
}
