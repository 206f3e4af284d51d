//! Fits a value to a field, for the cases that are worth instructions of their own.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::asm::SHORT;
use super::expression::Field;
use super::numeral::LONGEST_NUMERAL;
use super::operand::{Bytes, Operand, Size};
use super::output::Product;
use super::{Lowered, Lowering, Unsupported, digits};
use crate::form::datatype::Type;
use crate::form::fast::frame::{Frame, Reason};
use crate::form::fast::runtime;
use crate::form::fast::version::Grain;
use crate::form::fault::Fault;
use crate::form::program::{Descriptor, Expr, Extent, Term, TermKind};
use crate::form::reference::evaluate::Scope;
use crate::form::value::{self, NUMBER_BITS};
use crate::number::Signs;

/// Terms with larger counts than this are not evaluated ahead of time.
const LARGEST_FOLDED_COUNT: i64 = 512;

impl Lowering<'_, '_> {
    /// Has the reference engine evaluate a term that uses no names. `None` for any other term.
    pub(super) fn evaluate_now<T>(
        &mut self,
        term: &Term,
        work: impl FnOnce(&mut Scope<'_>) -> Result<T, Fault>,
    ) -> Lowered<Option<T>> {
        let TermKind::Field(descriptor) = &term.kind else {
            return Ok(None);
        };
        let is_small = |extent: &Extent| match extent {
            Extent::Given(Expr::Constant(value::Value::Number(count))) => {
                *count <= LARGEST_FOLDED_COUNT
            }
            other => other.given().is_none(),
        };
        if !(is_small(&descriptor.replication)
            && is_small(&descriptor.length)
            && term.is_constant())
        {
            return Ok(None);
        }
        let mut scope = Scope::constant(self.program);
        let result = work(&mut scope).map_err(|_| Unsupported)?;
        if scope.fitter.loss.is_some() {
            let never = self.asm.int(0);
            self.allow_loss_unless(never);
        }
        Ok(Some(result))
    }

    /// Unless the number fits, goes on only if the term has already given its warning.
    pub(super) fn allow_loss_unless(&mut self, fits: Value) {
        if self.program.overflow_fails {
            return self.guard(fits, Reason::GaveUp);
        }
        let (lost, after) = (self.asm.block(), self.asm.block());
        self.asm.builder.ins().brif(fits, after, &[], lost, &[]);
        self.asm.builder.set_cold_block(lost);
        self.asm.start(lost);
        let flags = self.read_frame(offset_of!(Frame, warned));
        let warned = self.asm.load_byte(flags, self.now.term);
        self.guard(warned, Reason::GaveUp);
        self.asm.jump(after);
        self.asm.start(after);
    }

    /// What a name alone emits or matches.
    pub(super) fn contents(&mut self, value: Operand) -> Lowered<Operand> {
        match value {
            Operand::Number(_) => self.fit_binary(Type::B, value, None),
            field => Ok(field),
        }
    }

    pub(super) fn fill(
        &mut self,
        term: &Term,
        descriptor: &Descriptor,
    ) -> Lowered<(Type, Product)> {
        let folded = self.evaluate_now(term, |scope| {
            let field = scope.field(descriptor)?;
            Ok((field.ty, scope.fitter.fill(&field)?))
        })?;
        if let Some((ty, contents)) = folded {
            return Ok((ty, Product::Value(self.constant(ty, &contents))));
        }
        let field = self.field(descriptor)?;
        let known_bits = self.known_size_of(field);
        let product = self.produce(
            field.ty,
            known_bits,
            |this| this.own_fill(field),
            |this| this.general_fill(field),
        )?;
        Ok((field.ty, product))
    }

    /// The bits of a field, if its counts tell.
    pub(super) fn known_size_of(&self, field: Field) -> Option<usize> {
        let copies = match field.replication {
            Some(copies) if self.repeats_whole(field.ty) => self.asm.known_size(copies)?,
            _ => 1,
        };
        Some(self.asm.known_size(field.length?)? * field.ty.unit() * copies)
    }

    fn own_fill(&mut self, field: Field) -> Lowered<Product> {
        let Field {
            ty,
            value,
            replication,
            length,
        } = field;
        let repeats_whole = self.repeats_whole(ty);
        match (
            value,
            replication.filter(|&copies| self.asm.known(copies) != Some(1)),
            length,
        ) {
            (.., Some(length)) if self.asm.known(length) == Some(0) => {
                Ok(Product::Value(Operand::Word {
                    ty,
                    bits: 0,
                    raw: length,
                }))
            }
            (None, Some(copies), Some(length)) if repeats_whole => {
                let once = self.padding(ty, length)?;
                self.repeat(once, copies, None).map(Product::Written)
            }
            (None, copies, _) => {
                let length = length.or(copies).unwrap_or_else(|| self.asm.int(1));
                self.padding(ty, length)
            }
            (Some(value), None, _) => self.fit(ty, value, length),
            (Some(value), Some(copies), Some(length)) if !repeats_whole => {
                if !ty.is_characters()
                    || ty == Type::U
                    || !value.ty().is_characters()
                    || self.program.truncation_fails
                {
                    return Err(Unsupported);
                }
                let once = self.fit(ty, value, None)?;
                let used = self.repeat(once, copies, Some(length))?;
                self.pad(ty, used, length)
            }
            (Some(value), Some(copies), _) => {
                let once = self.fit(ty, value, length)?;
                self.repeat(once, copies, None).map(Product::Written)
            }
        }
    }

    fn padding(&mut self, ty: Type, length: Value) -> Lowered<Product> {
        let zero = self.asm.int(0);
        if ty.is_characters() {
            return self.pad(ty, zero, length);
        }
        if ty.is_decimal() {
            return self.fit(ty, Operand::Number(zero), Some(length));
        }
        let size = self.size_of(ty, length)?;
        if let Size::Fixed(bits @ ..=64) = size {
            return Ok(Product::Value(Operand::Word {
                ty,
                bits,
                raw: zero,
            }));
        }
        let bits = self.bits_in(size);
        let bytes = self.asm.shift_right(bits, 3);
        let bytes = self.asm.offset(bytes, 1);
        let start = self.allocate(bytes);
        self.asm.fill(zero, start, bytes);
        Ok(Product::Value(self.field_at(ty, start, size)))
    }

    /// Writes copies of a field, up to `most` bytes, and gives their length.
    fn repeat(&mut self, once: Product, copies: Value, most: Option<Value>) -> Lowered<Value> {
        if let Product::Value(value) = once
            && let Ok((byte, 8)) = self.word(value)
        {
            let total = most.map_or(copies, |most| self.asm.min(copies, most));
            let destination = self.reserve(total)?;
            self.asm.fill(byte, destination, total);
            return Ok(total);
        }
        let length = self.write(once)?;
        let total = self.asm.multiply(length, copies);
        let total = most.map_or(total, |most| self.asm.min(total, most));
        let destination = self.reserve(total)?;
        self.asm
            .call(runtime::repeat as *const (), &[destination, length, total]);
        Ok(total)
    }

    /// One copy of the value, at its default length if none is given.
    pub(super) fn fit(
        &mut self,
        ty: Type,
        value: Operand,
        length: Option<Value>,
    ) -> Lowered<Product> {
        let from = value.ty();
        if let Some(length) = length.filter(|_| !(ty.is_characters() && from.is_characters())) {
            // Nothing is lost in an empty field, and nothing fails.
            self.expect_within(length, 1, i64::MAX);
        }
        if ty.is_float() || from.is_float() {
            self.fit_float(ty, value, length)
        } else if ty.is_binary() {
            let size = length.map(|length| self.size_of(ty, length)).transpose()?;
            self.fit_binary(ty, value, size).map(Product::Value)
        } else if ty.is_characters() && from.is_characters() {
            self.fit_text(ty, value, length)
        } else if ty == Type::D {
            self.fit_bcd(value, length).map(Product::Value)
        } else if ty.is_characters() && from == Type::D {
            let count = self.count_nibbles(value)?;
            self.expect_length(count, length)?;
            let destination = self.reserve(count)?;
            self.spell_nibbles(value, ty, destination)?;
            Ok(Product::Written(count))
        } else {
            self.fit_decimal(ty, value, length)
        }
    }

    /// Any length but the value's own is unusual.
    pub(super) fn expect_length(&mut self, own: Value, length: Option<Value>) -> Lowered<()> {
        let difference = self.asm.subtract(length.unwrap_or(own), own);
        if self
            .asm
            .known(difference)
            .is_some_and(|difference| difference != 0)
        {
            return Err(Unsupported);
        }
        self.expect_within(difference, 0, 0);
        Ok(())
    }

    fn fit_bcd(&mut self, value: Operand, length: Option<Value>) -> Lowered<Operand> {
        let width = length.and_then(|length| self.asm.known_size(length));
        let digits = match (value.ty(), width) {
            (Type::D, _) => value,
            // By now the data may have shown blanks, which make the default length vary.
            _ if length.is_none() && self.grain == Grain::Bits => return Err(Unsupported),
            (from, _) if from.is_characters() => self.pack_nibbles(value, Type::D)?,
            (_, Some(width @ 1..=16)) => {
                return self
                    .integer(value)
                    .map(|number| self.write_bcd(number, width));
            }
            _ => return Err(Unsupported),
        };
        if let (Ok((raw, own)), Some(width @ ..=16)) = (self.word(digits), width)
            && own <= 4 * width
        {
            return Ok(Operand::Word {
                ty: Type::D,
                bits: 4 * width,
                raw,
            });
        }
        let own = self.length(digits);
        self.expect_length(own, length).map(|()| digits)
    }

    /// Whether it is likely to hold a number past 64 bits.
    pub(super) fn is_wide(&mut self, value: Operand) -> bool {
        let ty = value.ty();
        self.known_bits(value).is_some_and(|bits| match ty.unit() {
            8 => digits::capacity(ty, bits / 8) > digits::IN_A_WORD,
            _ => bits > 64,
        })
    }

    pub(super) fn fit_binary(
        &mut self,
        ty: Type,
        value: Operand,
        size: Option<Size>,
    ) -> Lowered<Operand> {
        let from = value.ty();
        let source_bits = self.known_bits(value);
        let is_raw = ty.is_bits() && !from.is_number() && !matches!(value, Operand::Number(_));
        let fills_units =
            from.unit().is_multiple_of(ty.unit()) || (ty != Type::O && self.is_whole_bytes(value));
        let bits = match (size, source_bits) {
            (Some(Size::Fixed(bits)), _) => bits,
            (Some(_), _) if is_raw && from.is_characters() => return Err(Unsupported),
            (Some(size), _) => return self.fit_varying(ty, value, size),
            (None, _) if !ty.is_bits() => NUMBER_BITS,
            (None, Some(bits)) => bits.next_multiple_of(ty.unit()),
            (None, None) if is_raw && fills_units => return Ok(value.with_type(ty)),
            (None, None) => return Err(Unsupported),
        };
        if source_bits == Some(bits) && (is_raw || (from == ty && bits <= 64 && !ty.is_bits())) {
            return Ok(value.with_type(ty));
        }
        if bits == 0
            || (is_raw
                && from.is_characters()
                && (source_bits.is_none() || self.program.truncation_fails))
        {
            return Err(Unsupported);
        }
        if let (true, Some(_)) = (is_raw, source_bits) {
            let (raw, source_bits) = self.word(value)?;
            if bits > 64 {
                let zero = self.asm.int(0);
                return Ok(self.extend(ty, raw, zero, bits));
            }
            if source_bits < bits {
                return Ok(Operand::Word { ty, bits, raw });
            }
            let kept = self.asm.low_bits(raw, bits);
            if !from.is_characters() {
                let fits = self.asm.compare(IntCC::Equal, kept, raw);
                self.allow_loss_unless(fits);
            }
            return Ok(Operand::Word {
                ty,
                bits,
                raw: kept,
            });
        }
        if self.is_wide(value) || (bits > 64 && ty.is_little_endian()) {
            return Err(Unsupported);
        }
        let number = self.integer(value)?;
        if bits > 64 {
            let sign = self.asm.builder.ins().sshr_imm_u(number, 63);
            return Ok(self.extend(ty, number, sign, bits));
        }
        self.check_range(ty, number, bits);
        let raw = self.asm.low_bits(number, bits);
        let raw = if ty.is_little_endian() {
            self.asm.reverse_bytes(raw, bits)
        } else {
            raw
        };
        Ok(Operand::Word { ty, bits, raw })
    }

    /// A field of over 64 bits: copies of the byte `fill`, and then the word.
    fn extend(&mut self, ty: Type, word: Value, fill: Value, bits: usize) -> Operand {
        let [length, before] = [0, 8].map(|less| self.asm.size(bits.div_ceil(8) - less));
        let start = self.allocate(length);
        self.asm.fill(fill, start, before);
        self.asm.store_bits(word, 64, start, bits.div_ceil(8) - 8);
        let phase = self.asm.size(bits.next_multiple_of(8) - bits);
        self.field_from(ty, (start, phase), Size::Fixed(bits))
    }

    /// A number in a binary field whose length is computed.
    fn fit_varying(&mut self, ty: Type, value: Operand, size: Size) -> Lowered<Operand> {
        if ty.is_little_endian() || self.is_wide(value) {
            return Err(Unsupported);
        }
        let bits = self.bits_in(size);
        self.expect_within(bits, 1, SHORT as i64);
        let number = self.integer(value)?;
        let spare = self.asm.rest_of(64, bits);
        let word = self.asm.builder.ins().ishl(number, spare);
        let signed = self.asm.builder.ins().sshr(word, spare);
        let mut fits = self.asm.compare(IntCC::Equal, signed, number);
        if ty.is_bits() {
            let unsigned = self.asm.builder.ins().ushr(word, spare);
            let also = self.asm.compare(IntCC::Equal, unsigned, number);
            fits = self.asm.or(fits, also);
        }
        self.allow_loss_unless(fits);
        let field = self.spill(ty, word, bits);
        Ok(match size {
            Size::Bytes(length) => Operand::Bytes(Bytes {
                is_scratch: true,
                ..Bytes::new(ty, field.start, length)
            }),
            _ => Operand::Bits(field),
        })
    }

    fn check_range(&mut self, ty: Type, number: Value, bits: usize) {
        let half = 1i128 << (bits - 1);
        let lowest = if ty == Type::Lb { 0 } else { -half };
        let highest = (if ty.is_twos_complement() {
            half
        } else {
            2 * half
        } - 1)
            .min(i64::MAX.into());
        if let Some(fits) = self.asm.is_within(number, lowest as i64, highest as i64) {
            self.allow_loss_unless(fits);
        }
    }

    fn fit_decimal(&mut self, ty: Type, value: Operand, length: Option<Value>) -> Lowered<Product> {
        if self.is_wide(value)
            || (length.is_none() && matches!(ty, Type::P | Type::Up | Type::Z | Type::Uz))
        {
            return Err(Unsupported);
        }
        let number = self.integer(value)?;
        if ty.signs() == Signs::Unsigned {
            self.guard_that(number, IntCC::SignedGreaterThanOrEqual, 0);
        }
        let index = self.asm.size(ty as usize);
        let Some(length) = length else {
            let most = self.asm.size(LONGEST_NUMERAL);
            let destination = self.reserve(most)?;
            return Ok(Product::Written(self.print(ty, number, 0, destination)));
        };
        let (destination, zero) = (self.reserve(length)?, self.asm.int(0));
        let done = self.asm.block();
        if let Some(bytes) = self.asm.known_size(length)
            && let Some((lowest, highest)) = Self::writable_range(ty, bytes)
        {
            let Some(is_usual) = self.asm.is_within(number, lowest, highest) else {
                self.write_digits(ty, number, destination, bytes);
                return Ok(Product::Written(length));
            };
            let unusual = self.asm.block();
            self.asm.require(is_usual, unusual);
            self.write_digits(ty, number, destination, bytes);
            self.asm.jump(done);
            self.asm.start(unusual);
            if bytes <= 8 && digits::digits_in(ty, bytes).is_none() && !self.program.overflow_fails
            {
                // A counter that has outgrown its columns stays that way.
                let (negative, never) = (self.asm.block(), self.asm.int(0));
                let is_positive = self.asm.compare_to(IntCC::SignedGreaterThan, number, 0);
                self.asm.require(is_positive, negative);
                self.allow_loss_unless(never);
                self.write_last_digits(ty, number, destination, bytes);
                self.asm.jump(done);
                self.asm.start(negative);
            }
        }
        // Rust may only be handed bytes that hold something.
        self.asm.fill(zero, destination, length);
        let fits = self.asm.call(
            runtime::write_number as *const (),
            &[index, number, destination, length],
        );
        self.allow_loss_unless(fits);
        self.asm.jump(done);
        self.asm.start(done);
        Ok(Product::Written(length))
    }
}
