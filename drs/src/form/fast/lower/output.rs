//! Writing output. Neighbouring small terms are gathered in a register and stored as one.

use cranelift_codegen::ir::Value;
use cranelift_codegen::ir::condcodes::IntCC;

use super::operand::{Bytes, Operand};
use super::{Lowered, Lowering, Unsupported};
use crate::form::datatype::Type;
use crate::form::fast::frame::Reason;
use crate::form::fast::runtime;
use crate::form::program::{Term, TermKind};

/// The most that the fixed-size terms of one rule may emit.
const LARGEST_FIXED_OUTPUT: usize = 1 << 20;

/// Where output goes next: a constant number of bytes past an address, after the gathered bits.
#[derive(Clone, Copy)]
pub(super) struct Sink {
    base: Value,
    offset: usize,
    gathered: Value,
    gathered_bits: usize,
    /// Whether `base` is known to be within the output limit.
    has_room: bool,
}

impl Sink {
    pub(super) fn new(base: Value, partial: Value, phase: usize) -> Self {
        Self {
            base,
            offset: 0,
            gathered: partial,
            gathered_bits: phase,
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
    /// Gives the term's value, unless that has no form in generated code.
    pub(super) fn output_term(&mut self, term: &Term) -> Lowered<Option<Operand>> {
        let (ty, product) = match &term.kind {
            TermKind::Field(descriptor) => self.fill(term, descriptor)?,
            TermKind::Name(name) => {
                let contents = self
                    .lookup(*name)
                    .and_then(|value| self.contents(term, value))?;
                (contents.ty(), Product::Value(contents))
            }
            _ => return Err(Unsupported),
        };
        let is_aligned = self.now.sink.gathered_bits.is_multiple_of(8);
        if let Product::Value(value) = product {
            let stays_in_memory =
                matches!(value, Operand::Bytes(_)) && self.now.sink.gathered_bits == 0;
            if let (Operand::Word { bits, raw, .. }, false) = (self.narrow(value), stays_in_memory)
            {
                self.emit_word(raw, bits)?;
                return Ok(Some(value.with_type(ty)));
            }
        }
        let length = self.write(product)?;
        let start = self.destination();
        self.pass_over(length);
        Ok(match product {
            Product::Value(value) => Some(value.with_type(ty)),
            Product::Written(_) => {
                is_aligned.then_some(Operand::Bytes(Bytes::new(ty, start, length)))
            }
        })
    }

    /// The address of the first byte of output that is not complete.
    pub(super) fn output_position(&mut self) -> Value {
        let sink = self.now.sink;
        self.asm
            .offset(sink.base, sink.offset + sink.gathered_bits / 8)
    }

    /// Stores all whole bytes. Gives the output's address, the bits left over and their number.
    pub(super) fn settle_output(&mut self) -> (Value, Value, usize) {
        (
            self.destination(),
            self.now.sink.gathered,
            self.now.sink.gathered_bits,
        )
    }

    /// Where a field of whole bytes is written, before it is shifted behind any odd bits.
    pub(super) fn destination(&mut self) -> Value {
        let Sink {
            base,
            offset,
            gathered,
            gathered_bits,
            ..
        } = self.now.sink;
        if gathered_bits >= 8 {
            self.asm.store_bits(gathered, gathered_bits, base, offset);
            self.now.sink.offset += gathered_bits / 8;
            self.now.sink.gathered_bits %= 8;
            self.now.sink.gathered = self.asm.low_bits(gathered, gathered_bits % 8);
        }
        self.output_position()
    }

    /// Makes sure of room for this many bytes at the destination, and gives that.
    pub(super) fn reserve(&mut self, length: Value) -> Lowered<Value> {
        let destination = self.destination();
        match self.asm.known_size(length) {
            Some(bytes) => self.reserve_fixed(bytes)?,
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
        if self.now.sink.gathered_bits + bits > 64 {
            self.destination();
        }
        if self.now.sink.gathered_bits + bits > 64 {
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
            Product::Value(Operand::Bytes(bytes)) => {
                let destination = self.reserve(bytes.length)?;
                self.asm.copy(bytes.start, destination, bytes.length);
                Ok(bytes.length)
            }
            Product::Value(_) => Err(Unsupported),
        }
    }

    /// Takes bytes at the destination into the output. Room for them has been reserved.
    fn pass_over(&mut self, length: Value) {
        let destination = self.destination();
        let Sink {
            gathered,
            gathered_bits,
            ..
        } = self.now.sink;
        if gathered_bits != 0 {
            let phase = self.asm.size(gathered_bits);
            self.now.sink.gathered = self.asm.call(
                runtime::shift_behind as *const (),
                &[destination, length, phase, gathered],
            );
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
