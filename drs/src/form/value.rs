//! What a name is bound to: a type, a length and contents.

use std::sync::Arc;

use bitvec::field::BitField;

use super::bits::{self, BitStr, Bits};
use super::datatype::Type;
use super::fault::{Fault, RunErrorKind};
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

    /// The value of bits, a number, or characters that spell one, to 38 digits.
    pub(crate) fn integer(&self) -> Result<Integer, Fault> {
        let (ty, contents) = match self {
            Self::Number(number) => return Ok((*number).into()),
            Self::Field(ty, contents) => (*ty, contents),
        };
        read_integer(ty, contents).ok_or_else(|| {
            let shown = bits::describe(contents, 24);
            Fault::new(
                RunErrorKind::Value,
                format!("{shown} of type {ty} is not a number of 38 digits or fewer"),
                "check that the field's offset, length and type are those of the data",
            )
        })
    }

    /// `V(name)`.
    pub(crate) fn number(&self) -> Result<i64, Fault> {
        if let Self::Number(number) = self {
            return Ok(*number);
        }
        let integer = self.integer()?;
        integer.to_i64().ok_or_else(|| {
            Fault::new(
                RunErrorKind::Value,
                format!("{integer} is too large for 64-bit arithmetic"),
                "give the name alone as the value, which keeps up to 38 digits",
            )
        })
    }
}

fn read_integer(ty: Type, contents: &BitStr) -> Option<Integer> {
    match contents.len() {
        0 if !ty.is_characters() => Some(Integer::default()),
        width if width.is_multiple_of(8) => ty.read(&bits::bytes_of(contents)),
        // Only big-endian binary types end inside a byte.
        width @ ..128 => Some(binary::from_bits(contents.load_be(), width, ty.signs())),
        width => {
            let negative = ty.is_twos_complement() && contents[0];
            ty.read(
                bits::right_justify(contents, width.next_multiple_of(8), negative).as_raw_slice(),
            )
        }
    }
}
