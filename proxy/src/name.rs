//! UIDs and the names of forms.

use std::fmt;
use std::str::FromStr;

const LONGEST: usize = 32;

/// A UID or a form's name, in upper case. It is safe in a path, a reply and a log line.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(String);

/// The text is not a [`Name`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a name is 1 to {LONGEST} letters, digits, - or _")]
#[non_exhaustive]
pub struct NameError;

impl Name {
    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    pub(crate) fn may_hold(byte: u8) -> bool {
        byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_'
    }
}

impl FromStr for Name {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        let valid = (1..=LONGEST).contains(&text.len()) && text.bytes().all(Self::may_hold);
        valid
            .then(|| Self(text.to_ascii_uppercase()))
            .ok_or(NameError)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
