//! An input term with `#`: it takes units until its terminator, a misfit or the end of input.

use bitvec::field::BitField;

use super::pattern::{self, Expect, Miss, Pattern, Verdict};
use crate::form::bits::{self, BitStr};
use crate::form::charsets::Charsets;
use crate::form::datatype::Type;

/// How far to look at once for the first place where the term might stop.
const STRIDE_BITS: usize = 4096;

#[derive(Clone)]
pub(crate) struct OpenField {
    pub(crate) ty: Type,
    /// The value that comes before the units, until it has matched.
    pub(crate) head: Option<Pattern>,
    /// What `#` as the replication takes copies of. `None` takes units of the type.
    pub(crate) copy: Option<Pattern>,
    pub(crate) terminator: Option<Pattern>,
    pub(crate) taken: usize,
}

/// The outcome of one try at lengthening the field.
pub(crate) enum Growth {
    Grew,
    Waiting,
    Complete,
    Miss(Miss),
}

impl OpenField {
    /// Takes at least one more unit if it can. `input` starts where the term does.
    pub(crate) fn grow(&mut self, input: &BitStr, last: bool, charsets: &Charsets) -> Growth {
        let rest = &input[self.taken..];
        if let Some(head) = &self.head {
            return match head.judge(rest, &mut 0, charsets) {
                Verdict::Match => {
                    self.taken = head.bits();
                    self.head = None;
                    Growth::Grew
                }
                Verdict::Short if last => Growth::Miss(Miss::Ended {
                    needed: head.bits(),
                    found: rest.len(),
                }),
                Verdict::Short => Growth::Waiting,
                Verdict::Miss(miss) => Growth::Miss(miss),
            };
        }
        let plain = self.plain_run(rest, charsets);
        if plain > 0 {
            self.taken += plain;
            return Growth::Grew;
        }
        let ends = self
            .terminator
            .as_ref()
            .map(|terminator| terminator.judge(rest, &mut 0, charsets));
        match (ends, self.next_unit(input, charsets)) {
            (Some(Verdict::Match), _) | (_, (Verdict::Miss(_), _) | (_, 0)) => {
                self.complete(input, charsets)
            }
            (Some(Verdict::Short), _) | (_, (Verdict::Short, _)) if !last => Growth::Waiting,
            (_, (Verdict::Short, _)) => self.complete(input, charsets),
            (_, (Verdict::Match, bits)) => {
                self.taken += bits;
                Growth::Grew
            }
        }
    }

    /// Whether the next unit fits, and its size.
    fn next_unit(&self, input: &BitStr, charsets: &Charsets) -> (Verdict, usize) {
        let rest = &input[self.taken..];
        let judge = |unit: &Pattern| (unit.judge(rest, &mut 0, charsets), unit.bits());
        let next = rest.get(..8).map(|byte| byte.load_be::<u8>());
        match (&self.copy, next) {
            (Some(copy), _) => judge(copy),
            (None, Some(lead)) if self.ty == Type::U => {
                judge(&Pattern::any(Type::U, pattern::utf8_length(lead) * 8))
            }
            (None, _) if self.ty.is_decimal() => {
                let previous = self
                    .taken
                    .checked_sub(8)
                    .map(|at| input[at..at + 8].load_be::<u8>());
                let fits = |previous, byte, is_last| {
                    pattern::decimal_byte_fits(self.ty, previous, byte, is_last)
                };
                let had_its_sign = previous.is_some_and(|byte| !fits(None, byte, false));
                let verdict = match next {
                    None if !had_its_sign => Verdict::Short,
                    Some(byte)
                        if !had_its_sign
                            && (fits(previous, byte, false) || fits(previous, byte, true)) =>
                    {
                        Verdict::Match
                    }
                    _ => Verdict::Miss(Miss::Invalid { ty: self.ty, at: 0 }),
                };
                (verdict, 8)
            }
            (None, _) => judge(&Pattern::any(self.ty, self.ty.open_unit())),
        }
    }

    /// The units of a number must also make a number together.
    fn complete(&self, input: &BitStr, charsets: &Charsets) -> Growth {
        if self.copy.is_none()
            && self.ty.is_decimal()
            && let Verdict::Miss(miss) =
                Pattern::any(self.ty, self.taken).judge(input, &mut 0, charsets)
        {
            return Growth::Miss(miss);
        }
        Growth::Complete
    }

    /// The bits of a run of units that are valid and cannot start the terminator. This only saves
    /// time: taking them one by one gives the same result.
    fn plain_run(&self, rest: &BitStr, charsets: &Charsets) -> usize {
        let step = match &self.copy {
            _ if self.ty.is_decimal() || self.ty == Type::D => return 0,
            None => self.ty.open_unit(),
            Some(
                copy @ Pattern {
                    expect: Expect::Anything,
                    ..
                },
            ) if self.ty != Type::U && copy.bits() > 0 => copy.bits(),
            Some(_) => return 0,
        };
        let stride = &rest[..rest.len().min(STRIDE_BITS)];
        let bytes = bits::bytes_of(stride);
        let mut run = match self
            .terminator
            .as_ref()
            .map(|terminator| &terminator.expect)
        {
            None => stride.len(),
            Some(Expect::Start(start)) if !start.is_empty() => {
                first_candidate(&bytes, stride.len(), step, start)
            }
            Some(_) => 0,
        };
        if self.ty.is_characters() {
            run = charsets.valid_up_to(self.ty, &bytes[..run / 8]) * 8;
        }
        run - run % step
    }
}

/// A bit offset before which `start` begins at no multiple of `step`.
fn first_candidate(bytes: &[u8], length: usize, step: usize, start: &BitStr) -> usize {
    let width = start.len().min(8);
    let needle: u8 = start[..width].load_be();
    if width == 8 && step.is_multiple_of(8) {
        return memchr::memchr(needle, &bytes[..length / 8]).unwrap_or(length / 8) * 8;
    }
    let mut at = 0;
    while at + 16 <= length {
        let pair = u16::from_be_bytes([bytes[at / 8], bytes[at / 8 + 1]]);
        if pair << (at % 8) >> (16 - width) == needle.into() {
            break;
        }
        at += step;
    }
    at.min(length)
}
