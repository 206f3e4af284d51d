//! Matches any input term of known length. Unlike a [`Pattern`], it judges only a whole field.

use super::fill::{Field, Filler};
use super::span::{Span, Writer};
use crate::form::bits;
use crate::form::charsets::Charsets;
use crate::form::datatype::Type;
use crate::form::reference::fit::cut_text;
use crate::form::reference::pattern::{Expect, Pattern, decimal_byte_fits};
use crate::form::value::View;
use crate::number::Integer;

#[derive(Clone, PartialEq)]
pub(in crate::form::fast) struct Matcher {
    pub(super) ty: Type,
    field_bits: usize,
    copies: usize,
    /// What the input must start with.
    pub(super) start: Writer,
    /// The value that each copy must have.
    number: Option<Integer>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    /// It takes this many bits.
    Match(usize),
    Miss,
    /// The input at hand ends inside it.
    Short,
}

impl Default for Matcher {
    fn default() -> Self {
        Self::from(&Pattern::any(Type::B, 0))
    }
}

impl From<&Pattern> for Matcher {
    fn from(pattern: &Pattern) -> Self {
        let mut start = Writer::default();
        let mut number = None;
        match &pattern.expect {
            Expect::Anything => {}
            Expect::Start(bits) => start.extend(Span::new(&bits::bytes_of(bits), 0, bits.len())),
            Expect::Number(wanted) => number = Some(*wanted),
        }
        Self {
            ty: pattern.ty,
            field_bits: pattern.field_bits,
            copies: pattern.copies,
            start,
            number,
        }
    }
}

impl Matcher {
    pub(super) fn describe(
        &mut self,
        field: &Field<'_>,
        filler: &mut Filler<'_>,
        once: &mut Writer,
    ) -> Option<()> {
        let ty = field.ty;
        let count = field.replication.unwrap_or(1);
        let repeats_whole = filler.repeats_whole(field);
        self.ty = ty;
        self.copies = if repeats_whole { count } else { 1 };
        self.number = None;
        self.start.clear();
        self.field_bits = match (&field.value, field.length) {
            (_, Some(0)) => 0,
            (None, None) => {
                self.copies = 1;
                filler.field_bits(ty, count)?
            }
            (None, Some(length)) => filler.field_bits(ty, length)?,
            (Some(value), length) if ty.is_decimal() => {
                filler.fit(ty, value, length, once.clear())?;
                self.number = Some(ty.read(&once.bytes)?);
                once.bits
            }
            (Some(value @ View::Field(from, ..)), Some(length))
                if !repeats_whole && from.is_of_a_kind_with(ty) =>
            {
                let size = filler.field_bits(ty, length)?;
                filler.fit(ty, value, None, &mut self.start)?;
                if count != 1 || self.start.bits > size {
                    self.repeat_start(count, size, once);
                }
                size
            }
            (Some(_), _) => {
                filler.fill(field, once, &mut self.start)?;
                self.copies = 1;
                self.start.bits
            }
        };
        filler.within_limit(self.field_bits, self.copies).map(drop)
    }

    /// Makes the start `count` copies of itself, cut to `size` bits.
    fn repeat_start(&mut self, count: usize, size: usize, all: &mut Writer) {
        let needed = size
            .checked_div(self.start.bits)
            .map_or(0, |whole| whole + 1);
        all.clear().repeat(self.start.span(), count.min(needed));
        self.start.clear().extend(match self.ty.is_bits() {
            true => all.span().skip(all.bits.saturating_sub(size)),
            false => Span::of(cut_text(self.ty, &all.bytes, size / 8)),
        });
    }

    #[inline]
    pub(super) fn bits(&self) -> usize {
        self.field_bits * self.copies
    }

    #[inline]
    pub(super) fn judge(
        &self,
        input: Span<'_>,
        charsets: &Charsets,
        spare: &mut Writer,
    ) -> Verdict {
        if input.bits < self.bits() {
            Verdict::Short
        } else if input.compare_start(self.start.span()).is_eq()
            && (self.ty.accepts_any_bits()
                || self.is_valid(input.first(self.bits()), charsets, spare))
        {
            Verdict::Match(self.bits())
        } else {
            Verdict::Miss
        }
    }

    fn is_valid(&self, all: Span<'_>, charsets: &Charsets, spare: &mut Writer) -> bool {
        let ty = self.ty;
        if ty == Type::D || all.bits == 0 {
            return all.is_bcd();
        }
        all.to_bytes(spare)
            .chunks(self.field_bits / 8)
            .all(|field| {
                if ty.is_characters() {
                    return charsets.valid_up_to(ty, field) == field.len();
                }
                let fits = |index: usize| {
                    let previous = index.checked_sub(1).map(|before| field[before]);
                    decimal_byte_fits(ty, previous, field[index], index + 1 == field.len())
                };
                (0..field.len()).all(fits)
                    && self
                        .number
                        .is_none_or(|number| ty.read(field) == Some(number))
            })
    }
}
