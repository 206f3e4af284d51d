//! Writing output. Neighbouring small terms are gathered in a register and stored as one.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::asm::{Asm, SHORT};
use super::operand::{Bits, Bytes, Operand};
use super::{Lowered, Lowering, Unsupported};
use crate::form::datatype::Type;
use crate::form::fast::frame::{Frame, Reason};
use crate::form::fast::runtime;
use crate::form::program::{Term, TermKind};

/// The most that the fixed-size terms of one rule may emit.
const LARGEST_FIXED_OUTPUT: usize = 1 << 20;
/// A field that cannot be longer than this has room made for it as if it were that long.
const LARGEST_ASSUMED: i64 = 4096;

/// Where output goes next: a constant number of bytes past an address, after the gathered bits.
#[derive(Clone, Copy)]
pub(super) struct Sink {
    base: Value,
    offset: usize,
    gathered: Value,
    gathered_bits: usize,
    /// Where that is not constant, how many more bits, 0 to 7, are gathered above those. What lies
    /// above them in turn is then arbitrary.
    varying_bits: Option<Value>,
    /// Whether `base` is known to be within the output limit.
    has_room: bool,
}

impl Sink {
    pub(super) fn new(asm: &Asm<'_, '_>, base: Value, partial: Value, phase: Value) -> Self {
        let fixed = asm.known_size(phase);
        Self {
            base,
            offset: 0,
            gathered: partial,
            gathered_bits: fixed.unwrap_or(0),
            varying_bits: fixed.is_none().then_some(phase),
            has_room: false,
        }
    }
}

/// A fitted field.
#[derive(Clone, Copy)]
pub(super) enum Product {
    /// It is elsewhere, and has still to be written.
    Value(Operand),
    /// This many bytes of it are at the destination.
    Written(Value),
}

impl Lowering<'_, '_> {
    /// Gives the term's value, if it binds a name.
    pub(super) fn output_term(&mut self, term: &Term) -> Lowered<Option<Operand>> {
        let (ty, product) = match &term.kind {
            TermKind::Field(descriptor) => self.fill(term, descriptor)?,
            TermKind::Name(name) => {
                let contents = self.lookup(*name).and_then(|value| self.contents(value))?;
                (contents.ty(), Product::Value(contents))
            }
            _ => return Err(Unsupported),
        };
        let sink = self.now.sink;
        let is_aligned = sink.gathered_bits.is_multiple_of(8) && sink.varying_bits.is_none();
        let length = match product {
            Product::Value(value) => return self.emit(value).map(|()| Some(value.with_type(ty))),
            Product::Written(length) => length,
        };
        let mut start = self.destination();
        if !is_aligned && term.binds().is_some() {
            let copy = self.allocate(length);
            self.asm.copy(start, copy, length);
            start = copy;
        }
        self.pass_over(length);
        Ok(Some(Operand::Bytes(Bytes::new(ty, start, length))))
    }

    fn emit(&mut self, value: Operand) -> Lowered<()> {
        let sink = self.now.sink;
        let stays_in_memory = matches!(value, Operand::Bytes(_))
            && sink.gathered_bits == 0
            && sink.varying_bits.is_none();
        if let (Operand::Word { bits, raw, .. }, false) = (self.narrow(value), stays_in_memory) {
            return self.emit_word(raw, bits);
        }
        let is_whole = self.is_whole_bytes(value);
        let field = self.bits(value)?;
        let known_bits = self.asm.known_size(field.bits);
        if !is_whole && known_bits.is_none() {
            return self.emit_varying(field);
        }
        let length = match value {
            Operand::Bytes(bytes) => bytes.length,
            _ => self.asm.shift_right(field.bits, 3),
        };
        let destination = self.reserve(length)?;
        self.asm
            .copy_shifted(field.start, field.phase, destination, length);
        self.pass_over(length);
        if let Some(odd @ 1..) = known_bits.map(|bits| bits % 8) {
            let last = self.asm.add(field.start, length);
            let raw = self.asm.load_field(last, field.phase, odd);
            self.emit_word(raw, odd)?;
        }
        Ok(())
    }

    /// Emits bits whose number is not constant, and need not fill bytes.
    fn emit_varying(&mut self, field: Bits) -> Lowered<()> {
        let bytes = self.asm.shift_right(field.bits, 3);
        let most = self.asm.offset(bytes, 1);
        let destination = self.reserve(most)?;
        let phase = self.output_phase();
        let total = self.asm.add(phase, field.bits);
        let (base, left_over) = self.asm.place(destination, total);

        let first = self.asm.load_short(field.start, field.phase);
        let first = self.asm.shift_right(first, 64 - SHORT);
        let joined = self.asm.concatenate(self.now.sink.gathered, first, SHORT);
        let gap = self.asm.rest_of(8, phase);
        let word = self.asm.builder.ins().ishl(joined, gap);
        self.asm.store_left(word, destination);
        let unused = self.asm.rest_of(SHORT as i64, field.bits);
        let gathered = self.asm.builder.ins().ushr(joined, unused);
        let gathered = self.asm.variable(gathered);
        if let Some(is_short) = self.asm.is_within(field.bits, 0, SHORT as i64) {
            // The first byte is done, so the others are a copy from `gap` bits into the field.
            self.asm.unless(is_short, |asm| {
                let skipped = asm.add(field.phase, gap);
                let (from, phase) = asm.place(field.start, skipped);
                let (second, length) = (asm.offset(destination, 1), asm.shift_right(total, 3));
                asm.copy_shifted(from, phase, second, length);
                let (last, unused) = (asm.load_byte(base, 0), asm.rest_of(8, left_over));
                let bits = asm.builder.ins().ushr(last, unused);
                asm.set(gathered, bits);
            });
        }
        let gathered = self.asm.get(gathered);
        self.now.sink = Sink::new(&self.asm, base, gathered, left_over);
        Ok(())
    }

    /// `OUTPUT()`
    pub(super) fn message_so_far(&mut self) -> Lowered<Operand> {
        let (end, _, phase) = self.settle_output();
        self.guard_that(phase, IntCC::Equal, 0);
        let start = self.read_frame(offset_of!(Frame, message_start));
        let length = self.asm.subtract(end, start);
        let longest = self.program.limits.term_bytes as i64;
        self.guard_that(length, IntCC::SignedLessThanOrEqual, longest);
        Ok(Operand::Bytes(Bytes::new(Type::X, start, length)))
    }

    /// The address of the first byte of output that is not complete.
    pub(super) fn output_position(&mut self) -> Value {
        if self.now.sink.varying_bits.is_some() && self.now.sink.gathered_bits > 0 {
            return self.destination();
        }
        let sink = self.now.sink;
        self.asm
            .offset(sink.base, sink.offset + sink.gathered_bits / 8)
    }

    /// The bits that are left over once all whole bytes have been stored.
    fn output_phase(&mut self) -> Value {
        let sink = self.now.sink;
        sink.varying_bits
            .unwrap_or_else(|| self.asm.size(sink.gathered_bits))
    }

    /// Stores all whole bytes. Gives the output's address, the bits left over and their number.
    pub(super) fn settle_output(&mut self) -> (Value, Value, Value) {
        (
            self.destination(),
            self.now.sink.gathered,
            self.output_phase(),
        )
    }

    /// Where a field of whole bytes is written, before it is shifted behind any odd bits.
    pub(super) fn destination(&mut self) -> Value {
        let Sink {
            base,
            offset,
            gathered,
            gathered_bits,
            varying_bits,
            ..
        } = self.now.sink;
        match varying_bits {
            None if gathered_bits >= 8 => {
                self.asm.store_bits(gathered, gathered_bits, base, offset)
            }
            Some(more) if gathered_bits > 0 => {
                let spare = self.asm.rest_of(64 - gathered_bits as i64, more);
                let (word, to) = (
                    self.asm.builder.ins().ishl(gathered, spare),
                    self.asm.offset(base, offset),
                );
                self.asm.store_left(word, to);
            }
            _ => {}
        }
        self.pass_over_gathered();
        self.output_position()
    }

    /// Moves past the whole bytes among the gathered bits, which have been stored.
    pub(super) fn pass_over_gathered(&mut self) {
        let Sink {
            base,
            offset,
            gathered,
            gathered_bits,
            varying_bits,
            ..
        } = self.now.sink;
        match varying_bits {
            None if gathered_bits >= 8 => {
                self.now.sink.offset += gathered_bits / 8;
                self.now.sink.gathered_bits %= 8;
                self.now.sink.gathered = self.asm.low_bits(gathered, gathered_bits % 8);
            }
            Some(more) if gathered_bits > 0 => {
                let total = self.asm.offset(more, 8 * offset + gathered_bits);
                let (base, phase) = self.asm.place(base, total);
                self.now.sink = Sink::new(&self.asm, base, gathered, phase);
            }
            _ => {}
        }
    }

    /// Makes sure of room for this many bytes at the destination, and gives that.
    pub(super) fn reserve(&mut self, length: Value) -> Lowered<Value> {
        let destination = self.destination();
        match self.asm.known_size(length) {
            Some(bytes) => self.reserve_fixed(bytes)?,
            None if let most @ 0..=LARGEST_ASSUMED = self.asm.bounds(length).1 => {
                self.reserve_fixed(most as usize)?
            }
            None => {
                let end = self.asm.add(destination, length);
                let fits = self.asm.compare(
                    IntCC::UnsignedLessThanOrEqual,
                    end,
                    self.registers.output_limit,
                );
                self.guard(fits, Reason::OutputFull);
                self.now.sink.has_room = true;
            }
        }
        self.charge(length);
        Ok(destination)
    }

    fn reserve_fixed(&mut self, bytes: usize) -> Lowered<()> {
        let sink = self.now.sink;
        let end = sink.offset + sink.gathered_bits.div_ceil(8) + bytes;
        if end > LARGEST_FIXED_OUTPUT {
            return Err(Unsupported);
        }
        self.manifest.overshoot = self.manifest.overshoot.max(end);
        if !sink.has_room {
            let fits = self.asm.compare(
                IntCC::UnsignedLessThanOrEqual,
                sink.base,
                self.registers.output_limit,
            );
            self.guard(fits, Reason::OutputFull);
            self.now.sink.has_room = true;
        }
        Ok(())
    }

    fn emit_word(&mut self, raw: Value, bits: usize) -> Lowered<()> {
        self.reserve_fixed(8)?;
        let most = if self.now.sink.varying_bits.is_some() {
            SHORT
        } else {
            64
        };
        if self.now.sink.gathered_bits + bits > most {
            self.destination();
        }
        if self.now.sink.gathered_bits + bits > most {
            let (high, low) = (self.asm.shift_right(raw, 32), self.asm.low_bits(raw, 32));
            return self
                .emit_word(high, bits - 32)
                .and_then(|()| self.emit_word(low, 32));
        }
        self.now.sink.gathered = self.asm.concatenate(self.now.sink.gathered, raw, bits);
        self.now.sink.gathered_bits += bits;
        Ok(())
    }

    /// Puts a field of whole bytes at the destination, and gives its length.
    pub(super) fn write(&mut self, product: Product) -> Lowered<Value> {
        match product {
            Product::Written(length) => Ok(length),
            Product::Value(Operand::Word { bits, raw, .. }) if bits.is_multiple_of(8) => {
                let length = self.asm.size(bits / 8);
                let destination = self.reserve(length)?;
                self.asm.store_bits(raw, bits, destination, 0);
                Ok(length)
            }
            Product::Value(value) => {
                let bytes = self.bytes(value)?;
                let destination = self.reserve(bytes.length)?;
                self.asm.copy(bytes.start, destination, bytes.length);
                Ok(bytes.length)
            }
        }
    }

    /// Takes bytes at the destination into the output. Room for them has been reserved.
    fn pass_over(&mut self, length: Value) {
        let (destination, gathered, phase) = self.settle_output();
        if self.asm.known(phase) != Some(0) {
            let left_over = self.asm.variable(gathered);
            let is_aligned = self.asm.compare_to(IntCC::Equal, phase, 0);
            self.asm.unless(is_aligned, |asm| {
                let bits = asm.call(
                    runtime::shift_behind as *const (),
                    &[destination, length, phase, gathered],
                );
                asm.set(left_over, bits);
            });
            self.now.sink.gathered = self.asm.get(left_over);
        }
        match self.asm.known_size(length) {
            Some(bytes) => self.now.sink.offset += bytes,
            None => {
                // What was reserved may have been a fixed size, which can lie past the limit.
                let base = self.asm.add(destination, length);
                self.now.sink = Sink {
                    base,
                    offset: 0,
                    has_room: false,
                    ..self.now.sink
                };
            }
        }
    }

    /// Writes blanks from `used` bytes into the destination up to `length`.
    pub(super) fn pad(&mut self, ty: Type, used: Value, length: Value) -> Lowered<Product> {
        let destination = self.reserve(length)?;
        let padding = self.asm.subtract(length, used);
        if self.asm.known(padding).is_none_or(|padding| padding > 0) {
            let (blank, start) = (
                self.asm.int(ty.numerals().blank.into()),
                self.asm.add(destination, used),
            );
            self.asm.fill(blank, start, padding);
        }
        Ok(Product::Written(length))
    }
}
