//! What a name is bound to: a type, a length and contents.

use std::borrow::Cow;
use std::sync::Arc;

use super::bits::{self, BitStr, Bits};
use super::datatype::Type;
use super::fault::Fault;
use crate::number::{Integer, binary};

/// The length that a result of arithmetic counts as, in bits of type B.
pub(crate) const NUMBER_BITS: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    /// An integer or a result of arithmetic.
    Number(i64),
    /// Contents that start on a byte boundary.
    Field(Type, Arc<Bits>),
}

impl Value {
    pub(crate) fn field(ty: Type, contents: Bits) -> Self {
        Self::Field(ty, Arc::new(contents))
    }

    pub(crate) fn ty(&self) -> Type {
        match self {
            Self::Number(_) => Type::B,
            Self::Field(ty, _) => *ty,
        }
    }

    pub(crate) fn bit_length(&self) -> usize {
        match self {
            Self::Number(_) => NUMBER_BITS,
            Self::Field(_, contents) => contents.len(),
        }
    }

    /// `L(name)`.
    pub(crate) fn length(&self) -> i64 {
        (self.bit_length() / self.ty().unit()) as i64
    }

    pub(crate) fn view(&self) -> View<'_> {
        match self {
            Self::Number(number) => View::Number(*number),
            Self::Field(ty, contents) => View::Field(*ty, bits::bytes_of(contents), contents.len()),
        }
    }

    pub(crate) fn integer(&self) -> Result<Integer, Fault> {
        self.view().integer()
    }

    /// `V(name)`.
    pub(crate) fn number(&self) -> Result<i64, Fault> {
        if let Self::Number(number) = self {
            return Ok(*number);
        }
        narrow(self.integer()?)
    }
}

/// A value that may lie in the input, as both engines hand it to the code that they share.
pub(crate) enum View<'a> {
    Number(i64),
    /// This many bits, from the start of the bytes. What follows them in the last byte is ignored.
    Field(Type, Cow<'a, [u8]>, usize),
}

impl View<'_> {
    pub(crate) fn bit_length(&self) -> usize {
        match self {
            Self::Number(_) => NUMBER_BITS,
            Self::Field(.., bits) => *bits,
        }
    }

    pub(crate) fn ty(&self) -> Type {
        match self {
            Self::Number(_) => Type::B,
            Self::Field(ty, ..) => *ty,
        }
    }

    pub(crate) fn integer(&self) -> Result<Integer, Fault> {
        match self {
            Self::Number(number) => Ok((*number).into()),
            Self::Field(ty, bytes, bits) => read_integer(*ty, bytes, *bits)
                .ok_or_else(|| no_integer(*ty, &BitStr::from_slice(bytes)[..*bits])),
        }
    }
}

pub(crate) fn narrow(integer: Integer) -> Result<i64, Fault> {
    integer.to_i64().ok_or_else(|| {
        Fault::value(
            format!("{integer} is too large for 64-bit arithmetic"),
            "give the name alone as the value, which keeps up to 38 digits",
        )
    })
}

/// The value of bits, a number, or characters that spell one, to 38 digits.
#[inline]
fn read_integer(ty: Type, bytes: &[u8], bits: usize) -> Option<Integer> {
    match bits {
        _ if ty.is_float() => None,
        0 if !ty.is_characters() => Some(Integer::default()),
        _ if bits.is_multiple_of(8) => ty.read(bytes),
        // Only D and big-endian binary types end inside a byte.
        ..128 => {
            let word = bytes
                .iter()
                .fold(0, |word, &byte| word << 8 | u128::from(byte))
                >> (8 - bits % 8);
            match ty {
                Type::D => ty.read(&word.to_be_bytes()[16 - bytes.len()..]),
                _ => Some(binary::from_bits(word, bits, ty.signs())),
            }
        }
        _ => {
            let contents = &BitStr::from_slice(bytes)[..bits];
            let negative = ty.is_twos_complement() && contents[0];
            ty.read(
                bits::right_justify(contents, bits.next_multiple_of(8), negative).as_raw_slice(),
            )
        }
    }
}

#[cold]
fn no_integer(ty: Type, contents: &BitStr) -> Fault {
    if ty.is_float() {
        return Fault::value(
            format!("a float of type {ty} is used as a whole number"),
            "a float converts only to characters or another float; HEX(name) shows its bits",
        );
    }
    let shown = bits::describe(contents, 24);
    Fault::value(
        format!("{shown} of type {ty} is not a number of 38 digits or fewer"),
        "check that the field's offset, length and type are those of the data",
    )
}
