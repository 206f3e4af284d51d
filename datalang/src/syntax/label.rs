//! What `AS` says of an element in a description: how rows name it, and what it stands for there.

use std::fmt;

use crate::error::quoted;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Label {
    pub role: Option<Role>,
    /// In place of the ident, which holds only capital letters and digits.
    pub name: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A string that spells a floating-point number of 32 bits.
    Float,
    /// The same with 64 bits.
    Double,
    /// A whole number of 19 digits that stands for a 64-bit integer.
    Int64,
    /// The marks that tell a row's gaps from its blanks.
    Shape,
    /// A string that spells a date as ISO 8601 does.
    Date,
    /// The same with a time of day.
    Timestamp,
}

impl Role {
    pub const ALL: [Self; 6] = [
        Self::Float,
        Self::Double,
        Self::Int64,
        Self::Shape,
        Self::Date,
        Self::Timestamp,
    ];

    pub fn name(self) -> &'static str {
        ["FLOAT", "DOUBLE", "INT64", "SHAPE", "DATE", "TIMESTAMP"][self as usize]
    }
}

/// With a blank in front, unless there is nothing to say.
impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self != Self::default() {
            f.write_str(" AS")?;
        }
        self.role
            .iter()
            .try_for_each(|role| write!(f, " {}", role.name()))?;
        self.name
            .iter()
            .try_for_each(|name| write!(f, " {}", quoted(name.as_bytes())))
    }
}
