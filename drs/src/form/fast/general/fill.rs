//! Fits any value to any field, and compares any two values.

use std::cmp::Ordering;

use super::span::{Span, WORD, Writer};
use crate::form::datatype::Type;
use crate::form::program::Program;
use crate::form::reference::{evaluate::compare_text, fit::cut_text};
use crate::form::value::{NUMBER_BITS, View};
use crate::form::{bcd, float};
use crate::number::{Integer, Signs, binary};

pub(super) struct Field<'a> {
    pub(super) ty: Type,
    pub(super) value: Option<View<'a>>,
    pub(super) replication: Option<usize>,
    pub(super) length: Option<usize>,
}

/// Each method that takes `out` must be given it empty.
pub(super) struct Filler<'a> {
    pub(super) program: &'a Program,
    pub(super) most_bits: usize,
    /// Whether a number lost a digit or its sign.
    pub(super) has_lost: bool,
}

impl Filler<'_> {
    pub(super) fn repeats_whole(&self, field: &Field<'_>) -> bool {
        field.replication.is_some() && (self.program.repeats_fields || field.ty.is_number())
    }

    pub(super) fn within_limit(&self, bits: usize, copies: usize) -> Option<usize> {
        bits.checked_mul(copies)
            .filter(|&bits| bits <= self.most_bits)
    }

    #[inline]
    pub(super) fn field_bits(&self, ty: Type, length: usize) -> Option<usize> {
        self.within_limit(length, ty.unit())
            .filter(|_| ty.allows_length(length))
    }

    #[inline]
    pub(super) fn fill(
        &mut self,
        field: &Field<'_>,
        once: &mut Writer,
        out: &mut Writer,
    ) -> Option<()> {
        let Field { ty, length, .. } = *field;
        let copies = field.replication.unwrap_or(1);
        match (&field.value, length) {
            (_, Some(0)) => return Some(()),
            (Some(value), _) if copies == 1 => return self.fit(ty, value, length, out),
            (None, None) => return self.padding(ty, copies, out),
            (None, Some(length)) if !self.repeats_whole(field) => {
                return self.padding(ty, length, out);
            }
            (None, Some(length)) => self.padding(ty, length, once.clear())?,
            (Some(value), Some(length)) if !self.repeats_whole(field) => {
                let size = self.field_bits(ty, length)?;
                self.fit(ty, value, None, out)?;
                let needed = size.checked_div(out.bits).map_or(0, |whole| whole + 2);
                once.clear().repeat(out.span(), copies.min(needed));
                return self.justify(ty, value.ty(), once, size, out.clear());
            }
            (Some(value), _) => self.fit(ty, value, length, once.clear())?,
        }
        self.within_limit(once.bits, copies)?;
        out.repeat(once.span(), copies);
        Some(())
    }

    fn padding(&mut self, ty: Type, length: usize, out: &mut Writer) -> Option<()> {
        if ty.is_characters() || length == 0 {
            out.bits = self.field_bits(ty, length)?;
            out.bytes.resize(length, ty.numerals().blank);
            return Some(());
        }
        self.fit(ty, &View::Number(0), Some(length), out)
    }

    pub(super) fn fit(
        &mut self,
        ty: Type,
        value: &View<'_>,
        length: Option<usize>,
        out: &mut Writer,
    ) -> Option<()> {
        let size = match length {
            Some(length) => Some(self.field_bits(ty, length)?),
            None => None,
        };
        let own_size = || value.bit_length().next_multiple_of(ty.unit());
        match value {
            View::Field(from, text, _) if from.is_characters() && ty.is_characters() => {
                if *from == ty {
                    out.bytes.extend_from_slice(text);
                } else {
                    self.program
                        .charsets
                        .translate_into(*from, ty, text, &mut out.bytes)
                        .ok()?;
                }
                self.left_justify(ty, length.unwrap_or(out.bytes.len()), out)?;
            }
            _ if ty.is_float() || (value.ty().is_float() && ty.is_characters()) => {
                float::convert(value, ty, length, &mut out.bytes).ok()?;
                out.count_bytes();
            }
            _ if ty == Type::D || (value.ty() == Type::D && ty.is_characters()) => {
                let written = bcd::convert(value, ty, length, &mut out.bytes).ok()?;
                self.has_lost |= written.is_cut;
                out.bits = written.units * ty.unit();
            }
            View::Field(from, bytes, bits) if ty.is_bits() && !from.is_number() => {
                self.justify_raw(
                    *from,
                    Span::new(bytes, 0, *bits),
                    size.unwrap_or_else(own_size),
                    out,
                )?;
            }
            _ if ty.is_binary() => {
                let size = size.unwrap_or_else(|| {
                    if ty.is_bits() {
                        own_size()
                    } else {
                        NUMBER_BITS
                    }
                });
                self.fit_binary(ty, value.integer().ok()?, size, out);
            }
            _ => {
                let number = value.integer().ok()?;
                if number.is_negative() && ty.signs() == Signs::Unsigned {
                    return None;
                }
                out.pad(
                    false,
                    8 * length.unwrap_or_else(|| ty.decimal_width(number)),
                );
                self.has_lost |= !ty.write(number, &mut out.bytes);
            }
        }
        self.within_limit(out.bits, 1).map(drop)
    }

    /// Fits the copies of a value of type `from`, which are in type `ty` already.
    fn justify(
        &mut self,
        ty: Type,
        from: Type,
        all: &Writer,
        size: usize,
        out: &mut Writer,
    ) -> Option<()> {
        if ty.is_bits() {
            return self.justify_raw(from, all.span(), size, out);
        }
        if from.is_characters() {
            out.extend(all.span());
            return self.left_justify(ty, size / 8, out);
        }
        if all.bits > size && from.is_float() {
            return None;
        }
        self.has_lost |= all.bits > size;
        out.bytes
            .resize(size.saturating_sub(all.bits) / 8, ty.numerals().blank);
        out.count_bytes();
        out.extend(all.span().skip(all.bits.saturating_sub(size)));
        Some(())
    }

    /// Cuts or pads the text that `out` holds.
    fn left_justify(&self, ty: Type, length: usize, out: &mut Writer) -> Option<()> {
        let kept = cut_text(ty, &out.bytes, length).len();
        self.may_cut(ty, &out.bytes[kept..])?;
        out.bytes.truncate(kept);
        out.bytes.resize(length, ty.numerals().blank);
        out.count_bytes();
        Some(())
    }

    fn may_cut(&self, ty: Type, cut: &[u8]) -> Option<()> {
        (!self.program.truncation_fails || cut.iter().all(|&byte| byte == ty.numerals().blank))
            .then_some(())
    }

    fn justify_raw(
        &mut self,
        from: Type,
        raw: Span<'_>,
        size: usize,
        out: &mut Writer,
    ) -> Option<()> {
        let cut = raw.first(raw.bits.saturating_sub(size));
        if from.is_characters() {
            self.may_cut(from, cut.aligned()?)?;
        } else {
            self.has_lost |= cut.any();
        }
        out.pad(false, size.saturating_sub(raw.bits));
        out.extend(raw.skip(cut.bits));
        Some(())
    }

    fn fit_binary(&mut self, ty: Type, number: Integer, size: usize, out: &mut Writer) {
        let negative = number.is_negative();
        self.has_lost |= binary::width(number, ty.signs()) > size || (negative && ty == Type::Lb);
        let mut left = size.min(128);
        out.pad(negative, size - left);
        while left > 0 {
            let count = left.min(WORD);
            left -= count;
            out.push((number.as_i128() >> left) as u64, count);
        }
        if ty.is_little_endian() {
            out.bytes.reverse();
        }
    }
}

pub(super) fn compare(
    left: &View<'_>,
    right: &View<'_>,
    program: &Program,
    spare: &mut Writer,
) -> Option<Ordering> {
    match (left, right) {
        (View::Field(ty, left, _), View::Field(from, right, _))
            if ty.is_characters() && from.is_characters() =>
        {
            let mut right = &right[..];
            if from != ty {
                program
                    .charsets
                    .translate_into(*from, *ty, right, &mut spare.clear().bytes)
                    .ok()?;
                right = &spare.bytes;
            }
            Some(compare_text(left, right, ty.numerals().blank))
        }
        _ if left.ty().is_characters() || right.ty().is_characters() => None,
        (View::Field(ty, left, left_bits), View::Field(other, right, right_bits))
            if ty.is_bits() && other.is_bits() =>
        {
            let shared = *left_bits.min(right_bits);
            let [(left_is_long, left), (right_is_long, right)] =
                [(left, *left_bits), (right, *right_bits)].map(|(bytes, bits)| {
                    let span = Span::new(bytes, 0, bits);
                    (span.first(bits - shared).any(), span.skip(bits - shared))
                });
            Some(
                left_is_long
                    .cmp(&right_is_long)
                    .then_with(|| left.compare_start(right)),
            )
        }
        _ => Some(left.integer().ok()?.cmp(&right.integer().ok()?)),
    }
}
