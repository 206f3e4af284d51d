//! The memory that the executor and generated code share.

/// Every field is one 64-bit word.
#[repr(C)]
pub(super) struct Frame {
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
}

impl Reason {
    const ALL: [Self; 5] = [
        Self::GaveUp,
        Self::Starved,
        Self::OutputFull,
        Self::OutOfFuel,
        Self::Missing,
    ];

    /// The word that generated code returns.
    pub(super) fn encode(self, version: usize) -> i64 {
        (version * Self::ALL.len() + self as usize) as i64
    }

    pub(super) fn decode(word: usize) -> (usize, Self) {
        (word / Self::ALL.len(), Self::ALL[word % Self::ALL.len()])
    }
}
