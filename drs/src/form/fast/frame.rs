//! The memory that the executor and generated code share.

use super::general::{Scans, Workspace};
use crate::form::program::Program;

/// Every field is made of 64-bit words.
#[repr(C)]
pub(super) struct Frame<'a> {
    /// The byte that holds the input pointer.
    pub(super) input: *const u8,
    pub(super) input_end: *const u8,
    pub(super) output: *mut u8,
    /// A rule may start while the output is at or below this. Its fixed-size part may go past it.
    pub(super) output_limit: *mut u8,
    /// The bits of output that do not fill a byte yet, right-justified.
    pub(super) partial: u64,
    /// Spent by transfers that go backwards.
    pub(super) fuel: i64,
    /// Bytes handled by terms whose size is large or not fixed.
    pub(super) bulk: u64,
    pub(super) advanced: u64,
    pub(super) idle_terms: u64,
    /// Where the output was when the input last advanced; null if it has not.
    pub(super) output_at_advance: *mut u8,
    /// Two words for each carried name.
    pub(super) slots: *mut [u64; 2],
    pub(super) warned: *const bool,
    /// The bits past `input`, and those in `partial`, where the version does not say.
    pub(super) input_phase: u64,
    pub(super) output_phase: u64,
    /// Whether the input ends at `input_end`.
    pub(super) is_last: u64,
    /// A term of fewer bytes than this, anywhere in the window, is within the limit on a rule.
    pub(super) headroom: usize,
    /// An address in the window, less its offset in the stream.
    pub(super) origin: u64,
    /// The furthest address that a `#` has reached.
    pub(super) scanned_to: u64,
    /// In a framed form, the start of the message's output.
    pub(super) message_start: *const u8,
    /// With [`Reason::Returned`], the end of the message's output.
    pub(super) message_end: *const u8,
    /// The unused part of the arena, which holds computed values until the call ends.
    pub(super) free: *mut u8,
    pub(super) free_end: *mut u8,
    /// The arena's size.
    pub(super) room: usize,
    /// What a general routine is given, and what it gives besides its return value.
    pub(super) arguments: [Argument; 2],
    pub(super) result: u64,
    pub(super) has_lost: u64,
    pub(super) program: &'a Program,
    pub(super) workspace: &'a mut Workspace,
    pub(super) scans: &'a mut Scans,
}

/// A value on its way to a general routine.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Argument {
    /// A type's index, or one of the constants below.
    pub(super) kind: usize,
    /// The number, or the address of the field.
    pub(super) word: u64,
    pub(super) phase: usize,
    pub(super) bits: usize,
}

impl Argument {
    pub(super) const ABSENT: usize = 0x100;
    pub(super) const NUMBER: usize = 0x101;
}

/// Generated code leaves once it has handled this many bytes in bulk.
pub(super) const BULK_SHARE: i64 = 4 << 20;

/// Why generated code left. It always leaves at the start of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Reason {
    /// The rule needs the reference engine.
    GaveUp,
    /// The rule's input may go past the end of the window.
    Starved,
    OutputFull,
    OutOfFuel,
    /// This version of the rule is not in the unit.
    Missing,
    /// The data does not keep to the unit's [`Grain`](super::version::Grain).
    Unaligned,
    /// This rule, which is otherwise undone, would end a framed form's message well.
    Returned,
}

impl Reason {
    const ALL: [Self; 7] = [
        Self::GaveUp,
        Self::Starved,
        Self::OutputFull,
        Self::OutOfFuel,
        Self::Missing,
        Self::Unaligned,
        Self::Returned,
    ];

    /// The word that generated code returns.
    pub(super) fn encode(self, version: usize) -> i64 {
        (version * Self::ALL.len() + self as usize) as i64
    }

    pub(super) fn decode(word: usize) -> (usize, Self) {
        (word / Self::ALL.len(), Self::ALL[word % Self::ALL.len()])
    }
}
