//! Finds where any term with `#` ends.
//!
//! A rule that fails after a long scan is often tried again a little further on. Such a scan falls
//! into step with the earlier one, and would pass the same units. So long scans are remembered, and
//! the time stays linear.

use std::ops::Range;

use super::matcher::{Matcher, Verdict};
use super::span::{Span, WORD, Writer, above_nine};
use crate::form::charsets::Charsets;
use crate::form::datatype::Type;
use crate::form::reference::pattern::{decimal_byte_fits, utf8_length};

/// A scan of fewer units is quicker to do again than to look up.
const FEWEST_REMEMBERED: usize = 32;
const MOST_REMEMBERED: usize = 64;
/// How far to look at once for the terminator, which may lie well past a misfit.
const STRIDE_BYTES: usize = 1024;

/// The long scans of one stream.
#[derive(Default)]
pub(in crate::form::fast) struct Scans {
    remembered: Vec<Stretch>,
    /// Counts those that were dropped, to choose the next.
    replaced: usize,
}

/// Bits of the stream in which a scan, once in step with the first, does not stop.
struct Stretch {
    bits: Range<u64>,
    ty: Type,
    copy: Option<Matcher>,
    terminator: Option<Matcher>,
}

pub(super) struct Scan<'a> {
    pub(super) ty: Type,
    pub(super) head: Option<&'a Matcher>,
    pub(super) copy: Option<&'a Matcher>,
    pub(super) terminator: Option<&'a Matcher>,
    /// From the term's start to the end of the window.
    pub(super) input: Span<'a>,
    /// The bit of the stream at which `input` starts.
    pub(super) position: u64,
    pub(super) is_last: bool,
    pub(super) charsets: &'a Charsets,
    pub(super) spare: &'a mut Writer,
    /// The bits that it passed without looking at them.
    pub(super) recalled: usize,
}

impl Scan<'_> {
    pub(super) fn run(&mut self, scans: &mut Scans) -> Verdict {
        let mut at = match self
            .head
            .map(|head| head.judge(self.input, self.charsets, self.spare))
        {
            None => 0,
            Some(Verdict::Match(bits)) => bits,
            Some(Verdict::Short) if !self.is_last => return Verdict::Short,
            Some(_) => return Verdict::Miss,
        };
        let step = self.step();
        if step == 0 {
            return Verdict::Match(0);
        }
        let soon = at + FEWEST_REMEMBERED * step;
        if let Some(verdict) = self.pass_units(&mut at, soon) {
            return verdict;
        }
        let stretch = self.stretch_at(self.position + at as u64, scans);
        let known = (stretch.bits.end - self.position) as usize;
        if known > self.input.bits {
            return Verdict::Short;
        }
        self.recalled = known - at;
        at = known;
        let verdict = self.pass_units(&mut at, usize::MAX);
        stretch.bits.end = self.position + at as u64;
        verdict.unwrap_or(Verdict::Short)
    }

    /// The size of a unit, or for U of the smallest.
    fn step(&self) -> usize {
        self.copy.map_or(self.ty.open_unit(), Matcher::bits)
    }

    /// The stretch that this scan has fallen into step with, or a new one that is empty.
    fn stretch_at<'s>(&self, bit: u64, scans: &'s mut Scans) -> &'s mut Stretch {
        let is_the_same = |it: &Stretch| {
            it.bits.contains(&bit)
                && (bit - it.bits.start).is_multiple_of(self.step() as u64)
                && (it.ty, it.copy.as_ref(), it.terminator.as_ref())
                    == (self.ty, self.copy, self.terminator)
        };
        let all = &mut scans.remembered;
        if let Some(index) = all.iter().position(is_the_same) {
            return &mut all[index];
        }
        let outrun = all.iter().position(|it| it.bits.end <= self.position);
        let index = outrun.unwrap_or_else(|| {
            if all.len() < MOST_REMEMBERED {
                all.push(Stretch {
                    bits: 0..0,
                    ty: self.ty,
                    copy: None,
                    terminator: None,
                });
                return all.len() - 1;
            }
            scans.replaced += 1;
            scans.replaced % MOST_REMEMBERED
        });
        let stretch = &mut all[index];
        stretch.bits = bit..bit;
        stretch.ty = self.ty;
        for (kept, matcher) in [
            (&mut stretch.copy, self.copy),
            (&mut stretch.terminator, self.terminator),
        ] {
            if kept.as_ref() != matcher {
                *kept = matcher.cloned();
            }
        }
        stretch
    }

    /// Moves `at` on until the term ends. `None` if it gets as far as `limit` first.
    fn pass_units(&mut self, at: &mut usize, limit: usize) -> Option<Verdict> {
        loop {
            let rest = self.input.skip(*at);
            *at += self.plain_run(rest.first(rest.bits.min(limit.saturating_sub(*at))));
            if *at >= limit {
                return None;
            }
            let rest = self.input.skip(*at);
            let unit = match self
                .terminator
                .map(|it| it.judge(rest, self.charsets, self.spare))
            {
                Some(Verdict::Match(_)) => Verdict::Miss,
                Some(Verdict::Short) if !self.is_last => Verdict::Short,
                _ => self.next_unit(*at),
            };
            match unit {
                Verdict::Match(bits) => *at += bits,
                Verdict::Short if !self.is_last => return Some(Verdict::Short),
                _ => return Some(self.complete(*at)),
            }
        }
    }

    fn byte_before(&self, at: usize) -> Option<u8> {
        at.checked_sub(8)
            .map(|start| (self.input.peek(start) >> 56) as u8)
    }

    fn next_unit(&mut self, at: usize) -> Verdict {
        let ty = self.ty;
        let rest = self.input.skip(at);
        if let Some(copy) = self.copy {
            return copy.judge(rest, self.charsets, self.spare);
        }
        let byte = (rest.peek(0) >> 56) as u8;
        let bits = if ty == Type::U {
            8 * utf8_length(byte)
        } else {
            self.step()
        };
        if rest.bits < bits {
            return Verdict::Short;
        }
        let fits = if ty.is_characters() {
            self.charsets
                .valid_up_to(ty, rest.first(bits).to_bytes(self.spare))
                == bits / 8
        } else if ty.is_decimal() {
            let previous = self.byte_before(at);
            previous.is_none_or(|previous| decimal_byte_fits(ty, None, previous, false))
                && (decimal_byte_fits(ty, previous, byte, false)
                    || decimal_byte_fits(ty, previous, byte, true))
        } else {
            ty != Type::D || byte < 0xA0
        };
        if fits {
            Verdict::Match(bits)
        } else {
            Verdict::Miss
        }
    }

    /// A number must end with a digit or its sign.
    fn complete(&self, at: usize) -> Verdict {
        let is_number = self.copy.is_none() && self.ty.is_decimal();
        match self.byte_before(at) {
            Some(last) if is_number && !decimal_byte_fits(self.ty, None, last, true) => {
                Verdict::Miss
            }
            _ => Verdict::Match(at),
        }
    }

    /// The bits of some units that are valid and cannot start the terminator.
    fn plain_run(&self, rest: Span<'_>) -> usize {
        let ty = self.ty;
        let step = self.step();
        let is_plain = |copy: &Matcher| copy.start.bits == 0 && ty != Type::U;
        let start = self.terminator.map(|it| it.start.span());
        if ty.is_decimal()
            || !self.copy.is_none_or(is_plain)
            || start.is_some_and(|it| it.bits == 0)
        {
            return 0;
        }
        if start.is_none() && ty.accepts_any_bits() {
            return rest.bits - rest.bits % step;
        }
        let first_bits = start.map(|it| (it.peek(0), it.bits.min(8)));
        let stride = rest.first(rest.bits.min(8 * STRIDE_BYTES) / 8 * 8);
        if let (0, Some(bytes), None | Some((_, 8)), false) =
            (step % 8, stride.aligned(), first_bits, ty == Type::D)
        {
            let found =
                first_bits.and_then(|(first, _)| memchr::memchr((first >> 56) as u8, bytes));
            let before = &bytes[..found.unwrap_or(bytes.len())];
            let valid = if ty.is_characters() {
                self.charsets.valid_up_to(ty, before)
            } else {
                before.len()
            };
            return 8 * valid - 8 * valid % step;
        }
        if step != ty.open_unit() && !ty.accepts_any_bits() {
            return 0;
        }
        // A word's last eight bits only serve to judge the units before them.
        let units = (WORD - 8) / step;
        let unit_starts = (0..units).fold(0, |mask, unit| mask | 1 << (63 - unit * step));
        let mut passed = 0;
        while units > 0 && passed + WORD <= stride.bits {
            let word = stride.peek(passed);
            let misfits = match ty {
                Type::D => above_nine(word),
                Type::E => occurrences(word, (u64::MAX, 8)),
                Type::A | Type::U => word,
                _ => 0,
            };
            let stops =
                (misfits | first_bits.map_or(0, |first| occurrences(word, first))) & unit_starts;
            if stops != 0 {
                return passed + stops.leading_zeros() as usize;
            }
            passed += units * step;
        }
        passed
    }
}

/// Sets each bit of `word` at which the first `count` bits of `wanted` start.
#[inline]
fn occurrences(word: u64, (wanted, count): (u64, usize)) -> u64 {
    (0..count).fold(u64::MAX, |found, bit| {
        found & (word << bit ^ !((wanted << bit) as i64 >> 63) as u64)
    })
}
