//! What an input term of known length accepts, judged on however much input has arrived.

use std::sync::Arc;

use super::fit::{self, Field, Fitter};
use crate::form::bcd;
use crate::form::bits::{self, BitStr, Bits};
use crate::form::charsets::Charsets;
use crate::form::datatype::Type;
use crate::form::fault::Fault;
use crate::form::value::Value;
use crate::number::{Integer, Signs, is_minus};

#[derive(Clone)]
pub(crate) struct Pattern {
    pub(crate) ty: Type,
    /// The bits in each copy of the field, which is validated on its own.
    pub(crate) field_bits: usize,
    pub(crate) copies: usize,
    pub(crate) expect: Expect,
}

#[derive(Clone)]
pub(crate) enum Expect {
    Anything,
    /// The input starts with these bits.
    Start(Arc<Bits>),
    /// Each copy has this value, however its sign is written.
    Number(Integer),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Match,
    Miss(Miss),
    /// All that has arrived fits, and more is needed.
    Short,
}

/// Why a term failed. Offsets are in bits from the start of the term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Miss {
    Invalid {
        ty: Type,
        at: usize,
    },
    Differs {
        at: usize,
    },
    Ended {
        needed: usize,
        found: usize,
    },
    /// The field ends inside the UTF-8 character that starts here.
    Split {
        at: usize,
    },
    False,
}

impl Pattern {
    pub(crate) fn any(ty: Type, field_bits: usize) -> Self {
        Self {
            ty,
            field_bits,
            copies: 1,
            expect: Expect::Anything,
        }
    }

    /// A name alone.
    pub(crate) fn exactly(contents: Arc<Bits>) -> Self {
        Self {
            ty: Type::B,
            field_bits: contents.len(),
            copies: 1,
            expect: Expect::Start(contents),
        }
    }

    pub(crate) fn new(field: &Field, fitter: &mut Fitter<'_>) -> Result<Self, Fault> {
        let ty = field.ty;
        let repeats_whole = fitter.repeats_whole(field);
        let count = field.replication.unwrap_or(1);
        let mut copies = if repeats_whole { count } else { 1 };
        let (field_bits, expect) = match (&field.value, field.length) {
            (_, Some(0)) => (0, Expect::Anything),
            (None, None) => return Ok(Self::any(ty, fitter.field_bits(ty, count)?)),
            (None, Some(length)) => (fitter.field_bits(ty, length)?, Expect::Anything),
            (Some(value), length) if ty.is_decimal() => {
                let once = Value::field(ty, fitter.fit(ty, value, length)?);
                (once.bit_length(), Expect::Number(once.integer()?))
            }
            (Some(value), Some(length)) if !repeats_whole && same_kind(ty, value) => {
                let size = fitter.field_bits(ty, length)?;
                (
                    size,
                    Expect::Start(Arc::new(leading(ty, value, count, size, fitter)?)),
                )
            }
            (Some(_), _) => {
                let all = fitter.fill(field)?;
                copies = 1;
                (all.len(), Expect::Start(Arc::new(all)))
            }
        };
        fitter.within_limit(field_bits.checked_mul(copies))?;
        Ok(Self {
            ty,
            field_bits,
            copies,
            expect,
        })
    }

    pub(crate) fn bits(&self) -> usize {
        self.field_bits * self.copies
    }

    /// Judges the input at the term's start. `verified` counts the bits that an earlier call found
    /// good, so that a term which waits never rescans.
    pub(crate) fn judge(
        &self,
        input: &BitStr,
        verified: &mut usize,
        charsets: &Charsets,
    ) -> Verdict {
        let seen = &input[..input.len().min(self.bits())];
        if let Expect::Start(start) = &self.expect {
            let end = seen.len().min(start.len());
            let range = end.min(*verified)..end;
            let (found, wanted) = (&seen[range.clone()], &start[range.clone()]);
            if !bits::equal(found, wanted) {
                let same = found
                    .iter()
                    .zip(wanted)
                    .take_while(|(found, wanted)| **found == **wanted);
                return Verdict::Miss(Miss::Differs {
                    at: range.start + same.count(),
                });
            }
        }
        if self.ty.accepts_any_bits() {
            *verified = seen.len();
        } else if self.ty == Type::D {
            let fresh = &seen[*verified..seen.len() - seen.len() % 4];
            let digits = bcd::valid_up_to(&bits::bytes_of(fresh), fresh.len() / 4);
            *verified += digits * 4;
            if digits < fresh.len() / 4 {
                return Verdict::Miss(Miss::Invalid {
                    ty: self.ty,
                    at: *verified,
                });
            }
        } else if let Err(miss) = self.judge_bytes(seen, verified, charsets) {
            return Verdict::Miss(miss);
        }
        if seen.len() < self.bits() {
            Verdict::Short
        } else {
            Verdict::Match
        }
    }

    /// Why byte `index` of the field that starts at bit `start` is refused.
    fn invalid(&self, field: &BitStr, index: usize, start: usize) -> Miss {
        let (at, rest) = (start + index * 8, bits::bytes_of(&field[index * 8..]));
        if self.ty == Type::U && is_unfinished(&rest) {
            Miss::Split { at }
        } else {
            Miss::Invalid { ty: self.ty, at }
        }
    }

    fn judge_bytes(
        &self,
        seen: &BitStr,
        verified: &mut usize,
        charsets: &Charsets,
    ) -> Result<(), Miss> {
        let whole_bytes = seen.len() / 8 * 8;
        while *verified < whole_bytes {
            let start = *verified - *verified % self.field_bits;
            let end = whole_bytes.min(start + self.field_bits);
            let (field, length) = (&seen[start..end], self.field_bits / 8);
            let good = valid_up_to(self.ty, field, (*verified - start) / 8, length, charsets)
                .map_err(|index| self.invalid(field, index, start))?;
            if matches!(self.expect, Expect::Number(number) if !could_be(self.ty, field, length, number))
            {
                return Err(Miss::Differs { at: start });
            }
            *verified = start + good * 8;
            if *verified < end {
                break;
            }
        }
        Ok(())
    }
}

fn same_kind(ty: Type, value: &Value) -> bool {
    matches!(value, Value::Field(from, _) if from.is_of_a_kind_with(ty))
}

/// Copies of the value, cut to `size` bits if they are longer.
fn leading(
    ty: Type,
    value: &Value,
    copies: usize,
    size: usize,
    fitter: &mut Fitter<'_>,
) -> Result<Bits, Fault> {
    let once = fitter.fit(ty, value, None)?;
    let needed = size.checked_div(once.len()).map_or(0, |whole| whole + 1);
    let all = bits::repeat(&once, copies.min(needed));
    Ok(match all.len() {
        length if length <= size => all,
        _ if ty.is_bits() => bits::right_justify(&all, size, false),
        _ => Bits::from_slice(fit::cut_text(ty, all.as_raw_slice(), size / 8)),
    })
}

/// Validates the start of a field of `length` bytes from byte `from` on. Gives how many bytes are
/// settled, or the index of a bad one.
fn valid_up_to(
    ty: Type,
    field: &BitStr,
    from: usize,
    length: usize,
    charsets: &Charsets,
) -> Result<usize, usize> {
    if ty.is_characters() {
        let fresh = bits::bytes_of(&field[from * 8..]);
        let valid = charsets.valid_up_to(ty, &fresh);
        let unfinished = |rest: &[u8]| {
            ty == Type::U && is_unfinished(rest) && from + valid + utf8_length(rest[0]) <= length
        };
        return if valid == fresh.len() || unfinished(&fresh[valid..]) {
            Ok(from + valid)
        } else {
            Err(from + valid)
        };
    }
    let context = from.saturating_sub(1);
    let bytes = bits::bytes_of(&field[context * 8..]);
    let is_bad = |&index: &usize| {
        let previous = index.checked_sub(1).map(|before| bytes[before - context]);
        !decimal_byte_fits(ty, previous, bytes[index - context], index + 1 == length)
    };
    (from..field.len() / 8)
        .find(is_bad)
        .map_or(Ok(field.len() / 8), Err)
}

/// Whether the bytes are the start of one UTF-8 character.
fn is_unfinished(bytes: &[u8]) -> bool {
    std::str::from_utf8(bytes).is_err_and(|error| error.error_len().is_none())
}

pub(crate) fn utf8_length(lead: u8) -> usize {
    (lead.leading_ones() as usize).clamp(1, 4)
}

/// Whether a byte of a decimal field may follow `previous`.
#[inline]
pub(crate) fn decimal_byte_fits(ty: Type, previous: Option<u8>, byte: u8, is_last: bool) -> bool {
    let (high, low) = (byte >> 4, byte & 0xF);
    let is_sign =
        |nibble| is_minus(nibble).is_some_and(|minus| !minus || ty.signs() == Signs::Signed);
    match ty {
        Type::P | Type::Up => high <= 9 && if is_last { is_sign(low) } else { low <= 9 },
        Type::Z | Type::Uz => low <= 9 && if is_last { is_sign(high) } else { high == 0xF },
        _ => {
            let numerals = ty.numerals();
            let leads = !is_last && previous.is_none_or(|previous| previous == numerals.blank);
            numerals.is_digit(byte)
                || (leads && [numerals.blank, numerals.plus, numerals.minus].contains(&byte))
        }
    }
}

/// Whether a valid start of a decimal field of `length` bytes can still become `number`.
fn could_be(ty: Type, field: &BitStr, length: usize, number: Integer) -> bool {
    let seen = bits::bytes_of(field);
    if seen.len() == length {
        return ty.read(&seen) == Some(number);
    }
    let mut wanted = vec![0; length];
    ty.write(number, &mut wanted);
    let numerals = ty.numerals();
    if !matches!(ty, Type::Ad | Type::Ed) {
        return wanted.starts_with(&seen);
    }
    let significant = |byte: u8| {
        if numerals.is_digit(byte) {
            byte
        } else {
            numerals.zero
        }
    };
    let digits_agree = seen
        .iter()
        .zip(&wanted)
        .all(|(&seen, &wanted)| significant(seen) == significant(wanted));
    let sign_agrees = match seen.iter().find(|&&byte| byte != numerals.blank) {
        None => seen.len() + ty.decimal_width(number) <= length,
        Some(&first) => {
            number.magnitude() == 0 || (first == numerals.minus) == number.is_negative()
        }
    };
    digits_agree && sign_agrees
}
