//! What a name is bound to: a type, a length and contents.

use std::sync::Arc;

use bitvec::field::BitField;

use super::bits::{self, BitStr, Bits};
use super::datatype::Type;
use super::fault::{Fault, RunErrorKind};
use crate::decimal::{self, Integer};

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

pub(crate) fn read_integer(ty: Type, contents: &BitStr) -> Option<Integer> {
    if contents.is_empty() && !ty.is_characters() {
        Some(Integer::default())
    } else if ty.is_little_endian() {
        let reversed = bits::bytes_of(contents).iter().rev().copied().collect();
        read_binary(&Bits::from_vec(reversed), ty.is_twos_complement())
    } else if ty.is_binary() {
        read_binary(contents, ty.is_twos_complement())
    } else {
        read_decimal(ty, &bits::bytes_of(contents))
    }
}

/// The number in a field of a decimal or character type.
#[inline]
pub(crate) fn read_decimal(ty: Type, field: &[u8]) -> Option<Integer> {
    match ty {
        Type::P | Type::Up => decimal::read_packed(field),
        Type::Z | Type::Uz => decimal::read_zoned(field),
        _ => ty.numerals().read(field),
    }
}

/// Fills a field of a decimal or character type, and says whether the whole number fitted.
#[inline]
pub(crate) fn write_decimal(ty: Type, number: Integer, field: &mut [u8]) -> bool {
    match ty {
        Type::P | Type::Up => decimal::write_packed(number, ty.signs(), field),
        Type::Z | Type::Uz => decimal::write_zoned(number, ty.signs(), field),
        _ => ty.numerals().write(number, field),
    }
}

/// The fewest bytes of a decimal or character type that hold the number.
pub(crate) fn decimal_width(ty: Type, number: Integer) -> usize {
    match ty {
        Type::P | Type::Up => number.digit_count() / 2 + 1,
        Type::Z | Type::Uz => number.digit_count(),
        _ => number.digit_count() + usize::from(number.is_negative()),
    }
}

fn read_binary(contents: &BitStr, signed: bool) -> Option<Integer> {
    let negative = signed && contents[0];
    let (high, low) = contents.split_at(contents.len().saturating_sub(128));
    let raw: u128 = low.load_be();
    if !negative {
        return high.not_any().then(|| Integer::new(false, raw));
    }
    let extended = raw | u128::MAX.checked_shl(low.len() as u32).unwrap_or(0);
    (high.all() && extended != 0).then(|| Integer::new(true, extended.wrapping_neg()))
}
