//! Where a form is in its text and its streams. Both engines work on this one state.

use super::bits::{self, BitStr, Bits};
use super::program::{Name, Program};
use super::reference::Pending;
use super::value::Value;
use crate::source::Diagnostic;

/// Generated code reads and writes whole vectors, so buffers have this many spare bytes at the end.
pub(crate) const SLACK: usize = 64;

/// The part of the input that is at hand.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a> {
    /// The input, followed by [`SLACK`] bytes that do not count.
    pub(crate) padded: &'a [u8],
    /// The offset of the first byte in the stream.
    pub(crate) base: u64,
    pub(crate) end: End,
}

/// What follows a window.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    /// More input, which the machine will supply before it returns to its caller.
    MoreAtHand,
    MoreLater,
    OfStream,
}

impl<'a> Window<'a> {
    pub(crate) fn is_last(&self) -> bool {
        self.end == End::OfStream
    }

    /// The part of it before this byte of the stream.
    #[cfg(feature = "cranelift")]
    pub(crate) fn up_to(self, byte: u64) -> Self {
        match self.padded.get(..(byte - self.base) as usize + SLACK) {
            Some(padded) if padded.len() < self.padded.len() => Self {
                padded,
                end: End::MoreAtHand,
                ..self
            },
            _ => self,
        }
    }

    /// The bytes from the one that holds this bit of the stream.
    pub(crate) fn bytes_from(&self, bit: u64) -> &'a [u8] {
        &self.padded[(bit / 8 - self.base) as usize..self.padded.len() - SLACK]
    }

    pub(crate) fn bits_from(&self, bit: u64) -> &'a BitStr {
        &BitStr::from_slice(self.bytes_from(bit))[(bit % 8) as usize..]
    }
}

/// What a form has done since it last advanced its input.
#[derive(Clone, Copy, Default)]
pub(crate) struct Idle {
    pub(crate) terms: u64,
    pub(crate) output_bytes: u64,
    pub(crate) handled_bytes: u64,
}

/// Offsets are in bits from the start of the input.
#[derive(Clone, Default)]
pub(crate) struct State {
    /// The current rule; the number of rules when running off the last.
    pub(crate) rule: usize,
    pub(crate) term: usize,
    /// Where the current rule began. Input is kept from here.
    pub(crate) rule_start: u64,
    /// RFC 138's input pointer.
    pub(crate) pointer: u64,
    /// Where the next input term begins.
    pub(crate) cursor: u64,
    /// Whether this pass over the form has advanced the pointer.
    pub(crate) advanced: bool,
    pub(crate) idle: Idle,
    pub(crate) bindings: Vec<Option<Value>>,
    /// Where this rule's input terms found their values, for error messages.
    pub(crate) origins: Vec<(Name, u64)>,
    /// The input term that is waiting for more.
    pub(crate) pending: Option<Box<Pending>>,
    /// Output that does not fill a byte yet.
    pub(crate) partial: Bits,
    /// For each term, whether it has warned of a cut number.
    pub(crate) warned: Vec<bool>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl State {
    pub(crate) fn new(program: &Program) -> Self {
        Self {
            bindings: vec![None; program.names.len()],
            warned: vec![false; program.term_count],
            ..Self::default()
        }
    }

    /// Starts afresh on a message at this byte of the stream. A term still warns only once.
    pub(crate) fn restart(&mut self, offset: u64) {
        self.pointer = offset * 8;
        self.enter(0);
        self.advanced = false;
        self.idle = Idle::default();
        self.bindings.fill(None);
        self.pending = None;
        self.partial.clear();
    }

    pub(crate) fn at_rule_start(&self) -> bool {
        self.term == 0 && self.pending.is_none()
    }

    /// The end of the input that the current rule has accepted.
    pub(crate) fn accepted_end(&self) -> u64 {
        self.cursor
            + self
                .pending
                .as_ref()
                .map_or(0, |pending| pending.accepted_bits() as u64)
    }

    pub(crate) fn enter(&mut self, rule: usize) {
        (self.rule, self.term) = (rule, 0);
        (self.rule_start, self.cursor) = (self.pointer, self.pointer);
        self.origins.clear();
    }

    pub(crate) fn advance(&mut self) {
        if self.cursor > self.pointer {
            self.pointer = self.cursor;
            self.advanced = true;
            self.idle = Idle::default();
        }
    }

    pub(crate) fn emit(&mut self, contents: &BitStr, output: &mut Vec<u8>) {
        if self.partial.is_empty() && contents.len().is_multiple_of(8) {
            return output.extend_from_slice(&bits::bytes_of(contents));
        }
        bits::append(&mut self.partial, contents);
        let whole = self.partial.len() / 8;
        if whole > 0 {
            output.extend_from_slice(&self.partial.as_raw_slice()[..whole]);
            self.partial = bits::copy_of(&self.partial[whole * 8..]);
        }
    }

    /// Pads a last partial byte with zero bits.
    pub(crate) fn flush(&mut self, output: &mut Vec<u8>) {
        output.extend_from_slice(&bits::bytes_of(&std::mem::take(&mut self.partial)));
    }
}

/// Whether the bits are no more than fill out a last byte.
pub(crate) fn is_padding(rest: &BitStr) -> bool {
    rest.len() < 8 && rest.not_any()
}
