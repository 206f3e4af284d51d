//! Fits a value to a field, for the cases that are worth machine code.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::input::Size;
use super::operand::{Bytes, Field, LARGEST_COUNT, Operand};
use super::output::Product;
use super::{Lowered, Lowering, Unsupported, digits};
use crate::form::datatype::Type;
use crate::form::fast::frame::{Frame, Reason};
use crate::form::fast::runtime;
use crate::form::fault::Fault;
use crate::form::program::{Descriptor, Expr, Extent, Term, TermKind};
use crate::form::reference::evaluate::Scope;
use crate::form::value::{self, NUMBER_BITS};
use crate::number::Signs;

/// Terms with larger counts than this are not evaluated ahead of time.
const LARGEST_FOLDED_COUNT: i64 = 512;
/// Text this short is translated a byte at a time, which beats a call.
const LONGEST_TRANSLATED_INLINE: usize = 4;
/// In a table of 16-bit entries, a byte that has no translation.
const UNMAPPED: u16 = 0x100;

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
            self.allow_loss_unless(term, never);
        }
        Ok(Some(result))
    }

    /// Unless the number fits, goes on only if the term has already given its warning.
    fn allow_loss_unless(&mut self, term: &Term, fits: Value) {
        if self.program.overflow_fails {
            return self.guard(fits, Reason::GaveUp);
        }
        let (lost, after) = (self.asm.block(), self.asm.block());
        self.asm.builder.ins().brif(fits, after, &[], lost, &[]);
        self.asm.builder.set_cold_block(lost);
        self.asm.start(lost);
        let flags = self.read_frame(offset_of!(Frame, warned));
        let warned = self.asm.load_byte(flags, term.id);
        self.guard(warned, Reason::GaveUp);
        self.asm.jump(after);
        self.asm.start(after);
    }

    /// What a name alone emits or matches.
    pub(super) fn contents(&mut self, term: &Term, value: Operand) -> Lowered<Operand> {
        match value {
            Operand::Number(_) => self.fit_binary(term, Type::B, value, None),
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
            return Ok((ty, Product::Value(self.constant(ty, &contents)?)));
        }
        let Field {
            ty,
            value,
            replication,
            length,
        } = self.field(descriptor)?;
        let repeats_whole = self.program.repeats_fields || ty.is_number();
        let product = match (
            value,
            replication.filter(|&copies| self.asm.known(copies) != Some(1)),
            length,
        ) {
            (None, Some(_), Some(_)) if repeats_whole => return Err(Unsupported),
            (None, copies, _) => {
                let length = length.or(copies).unwrap_or_else(|| self.asm.int(1));
                self.padding(term, ty, length)?
            }
            (Some(value), None, _) => self.fit(term, ty, value, length)?,
            (Some(value), Some(copies), Some(length)) if !repeats_whole => {
                if !ty.is_characters() || ty == Type::U || !value.ty().is_characters() {
                    return Err(Unsupported);
                }
                let once = self.fit(term, ty, value, None)?;
                let used = self.repeat(once, copies, Some(length))?;
                self.pad(ty, used, length)?
            }
            (Some(value), Some(copies), _) => {
                let once = self.fit(term, ty, value, length)?;
                Product::Written(self.repeat(once, copies, None)?)
            }
        };
        Ok((ty, product))
    }

    fn padding(&mut self, term: &Term, ty: Type, length: Value) -> Lowered<Product> {
        let zero = self.asm.int(0);
        if ty.is_characters() {
            return self.pad(ty, zero, length);
        }
        if ty.is_decimal() {
            return self.fit(term, ty, Operand::Number(zero), Some(length));
        }
        let bytes = match self.size_of(ty, length)? {
            Size::Bits(bits @ 0..=64) => {
                return Ok(Product::Value(Operand::Word {
                    ty,
                    bits,
                    raw: zero,
                }));
            }
            Size::Bits(bits) if bits.is_multiple_of(8) => self.asm.size(bits / 8),
            Size::Bits(_) => return Err(Unsupported),
            Size::Bytes(bytes) => bytes,
        };
        let destination = self.reserve(bytes)?;
        self.asm.fill(zero, destination, bytes);
        Ok(Product::Written(bytes))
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
    fn fit(
        &mut self,
        term: &Term,
        ty: Type,
        value: Operand,
        length: Option<Value>,
    ) -> Lowered<Product> {
        if ty.is_binary() {
            let size = length.map(|length| self.size_of(ty, length)).transpose()?;
            self.fit_binary(term, ty, value, size).map(Product::Value)
        } else if ty.is_characters() && value.ty().is_characters() {
            self.fit_text(ty, value, length)
        } else {
            self.fit_decimal(term, ty, value, length)
        }
    }

    pub(super) fn fit_binary(
        &mut self,
        term: &Term,
        ty: Type,
        value: Operand,
        size: Option<Size>,
    ) -> Lowered<Operand> {
        let source_bits = self.bit_length(value);
        let source_bits = self.asm.known_size(source_bits);
        let is_raw =
            ty.is_bits() && !value.ty().is_number() && !matches!(value, Operand::Number(_));
        let bits = match (size, source_bits) {
            (Some(Size::Bits(bits)), _) => bits,
            (None, _) if !ty.is_bits() => NUMBER_BITS,
            (None, Some(bits)) => bits.next_multiple_of(ty.unit()),
            (None, None) if is_raw && ty != Type::O => return Ok(value.with_type(ty)),
            _ => return Err(Unsupported),
        };
        if is_raw && source_bits == Some(bits) {
            return Ok(value.with_type(ty));
        }
        if bits == 0 || bits > 64 {
            return Err(Unsupported);
        }
        if is_raw {
            let (raw, source_bits) = self.word(value)?;
            if source_bits < bits {
                return Ok(Operand::Word { ty, bits, raw });
            }
            let kept = self.asm.low_bits(raw, bits);
            if !value.ty().is_characters() {
                let fits = self.asm.compare(IntCC::Equal, kept, raw);
                self.allow_loss_unless(term, fits);
            }
            return Ok(Operand::Word {
                ty,
                bits,
                raw: kept,
            });
        }
        let number = self.integer(value)?;
        self.check_range(term, ty, number, bits);
        let raw = self.asm.low_bits(number, bits);
        let raw = if ty.is_little_endian() {
            self.asm.reverse_bytes(raw, bits)
        } else {
            raw
        };
        Ok(Operand::Word { ty, bits, raw })
    }

    fn check_range(&mut self, term: &Term, ty: Type, number: Value, bits: usize) {
        let half = 1i128 << (bits - 1);
        let lowest = if ty == Type::Lb { 0 } else { -half };
        let highest = (if ty.is_twos_complement() {
            half
        } else {
            2 * half
        } - 1)
            .min(i64::MAX.into());
        if let Some(fits) = self.asm.is_within(number, lowest as i64, highest as i64) {
            self.allow_loss_unless(term, fits);
        }
    }

    fn fit_decimal(
        &mut self,
        term: &Term,
        ty: Type,
        value: Operand,
        length: Option<Value>,
    ) -> Lowered<Product> {
        if let Some(length) = length.filter(|_| self.may_pass_64_bits(value)) {
            return self.fit_wide_number(term, ty, value, length);
        }
        let number = self.integer(value)?;
        if ty.signs() == Signs::Unsigned {
            self.guard_that(number, IntCC::SignedGreaterThanOrEqual, 0);
        }
        let index = self.asm.size(ty as usize);
        let length = length.unwrap_or_else(|| {
            self.asm
                .call(runtime::number_width as *const (), &[index, number])
        });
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
                self.allow_loss_unless(term, never);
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
        self.allow_loss_unless(term, fits);
        self.asm.jump(done);
        self.asm.start(done);
        Ok(Product::Written(length))
    }

    fn may_pass_64_bits(&mut self, value: Operand) -> bool {
        let (ty, bits) = (value.ty(), self.bit_length(value));
        match self.asm.known_size(bits) {
            Some(bits) if ty.is_decimal() => digits::capacity(ty, bits / 8) > digits::IN_A_WORD,
            Some(bits @ 64..=128) => ty.is_bits() && bits.is_multiple_of(8),
            _ => false,
        }
    }

    fn fit_wide_number(
        &mut self,
        term: &Term,
        ty: Type,
        value: Operand,
        length: Value,
    ) -> Lowered<Product> {
        let source = self.bytes(value)?;
        let (destination, zero) = (self.reserve(length)?, self.asm.int(0));
        self.asm.fill(zero, destination, length);
        let types = self.asm.size((source.ty as usize) << 8 | ty as usize);
        let fits = self.asm.call(
            runtime::rewrite_number as *const (),
            &[types, source.start, source.length, destination, length],
        );
        self.guard_that(fits, IntCC::SignedGreaterThanOrEqual, 0);
        self.allow_loss_unless(term, fits);
        Ok(Product::Written(length))
    }

    fn fit_text(&mut self, ty: Type, value: Operand, length: Option<Value>) -> Lowered<Product> {
        let from = value.ty();
        let has_utf8 = from == Type::U || ty == Type::U;
        let (source_bits, known_length) = (
            self.bit_length(value),
            length.map(|length| self.asm.known_size(length)),
        );
        let source_bytes = self.asm.known_size(source_bits).map(|bits| bits / 8);
        if from == ty
            && (length.is_none() || (source_bytes.is_some() && known_length == Some(source_bytes)))
        {
            return Ok(Product::Value(value));
        }
        if let (false, Some(bytes @ 0..=LONGEST_TRANSLATED_INLINE)) = (has_utf8, source_bytes) {
            let text = if from == ty {
                value
            } else {
                self.translate_word(value, ty)?
            };
            if let Some(length @ 0..=8) = known_length.unwrap_or(Some(bytes)) {
                let word = self.word(text)?;
                return Ok(Product::Value(Operand::Word {
                    ty,
                    bits: length * 8,
                    raw: self.pad_word(ty, word, length * 8),
                }));
            }
            let used = self.write(Product::Value(text))?;
            return self.cut_or_pad(ty, used, length);
        }
        let mut source = self.bytes(value)?;
        if let (true, Some(length)) = (from == ty && !has_utf8, length) {
            source.length = self.asm.min(source.length, length);
        }
        let used = if from == ty {
            self.write(Product::Value(Operand::Bytes(source)))?
        } else {
            self.translate(source, ty)?
        };
        self.cut_or_pad(ty, used, length)
    }

    fn cut_or_pad(&mut self, ty: Type, used: Value, length: Option<Value>) -> Lowered<Product> {
        let Some(length) = length else {
            return Ok(Product::Written(used));
        };
        let kept = if ty == Type::U {
            let text = self.destination();
            self.asm
                .call(runtime::cut_utf8 as *const (), &[text, used, length])
        } else {
            self.asm.min(used, length)
        };
        self.pad(ty, kept, length)
    }

    /// Writes all of the text in another character type, and gives its new length.
    fn translate(&mut self, source: Bytes, to: Type) -> Lowered<Value> {
        if source.ty != Type::U && to != Type::U {
            let destination = self.reserve(source.length)?;
            let map = self.asm.address(self.program.charsets.map(source.ty, to));
            let mapped = self.asm.call(
                runtime::translate as *const (),
                &[map, source.start, destination, source.length],
            );
            let all = self.asm.compare(IntCC::Equal, mapped, source.length);
            self.guard(all, Reason::GaveUp);
            return Ok(source.length);
        }
        let three = self.asm.int(3);
        let longest = self.asm.multiply(source.length, three);
        let destination = self.reserve(longest)?;
        let (charsets, types) = (
            self.asm.address(&self.program.charsets),
            self.asm.size((source.ty as usize) << 8 | to as usize),
        );
        let length = self.asm.call(
            runtime::transcode as *const (),
            &[charsets, types, source.start, destination, source.length],
        );
        self.guard_that(length, IntCC::UnsignedLessThanOrEqual, LARGEST_COUNT);
        Ok(length)
    }

    /// Translates up to eight characters that are one byte on both sides.
    pub(super) fn translate_word(&mut self, text: Operand, to: Type) -> Lowered<Operand> {
        let from = text.ty();
        let (raw, bits) = self
            .word(text)
            .ok()
            .filter(|_| from.is_characters())
            .ok_or(Unsupported)?;
        let map = self.program.charsets.map(from, to);
        if let Some(known) = self.asm.known(raw) {
            let mut bytes = known.to_be_bytes().into_iter().skip(8 - bits / 8);
            let translated = bytes.try_fold(0, |word: i64, byte| {
                Some(word << 8 | i64::from(map.get(byte)?))
            });
            return Ok(Operand::Word {
                ty: to,
                bits,
                raw: self.asm.int(translated.ok_or(Unsupported)?),
            });
        }
        if !self.tables.contains_key(&(from, to)) {
            let table: [u16; 256] =
                std::array::from_fn(|byte| map.get(byte as u8).map_or(UNMAPPED, u16::from));
            let address = self.keep(table);
            self.tables.insert((from, to), address);
        }
        let (table, mut translated) = (self.asm.size(self.tables[&(from, to)]), self.asm.int(0));
        for shift in (0..bits).step_by(8).rev() {
            let shifted = self.asm.shift_right(raw, shift);
            let byte = self.asm.low_bits(shifted, 8);
            let entry = self.asm.look_up(table, byte);
            self.guard_that(entry, IntCC::UnsignedLessThan, UNMAPPED.into());
            translated = self.asm.concatenate(translated, entry, 8);
        }
        Ok(Operand::Word {
            ty: to,
            bits,
            raw: translated,
        })
    }

    /// Cuts text on the right, or pads it there with blanks, to `wanted` bits.
    pub(super) fn pad_word(
        &mut self,
        ty: Type,
        (raw, bits): (Value, usize),
        wanted: usize,
    ) -> Value {
        if bits >= wanted {
            return self.asm.shift_right(raw, bits - wanted);
        }
        let blanks = self.asm.int(i64::from_be_bytes([ty.numerals().blank; 8]));
        let blanks = self.asm.low_bits(blanks, wanted - bits);
        self.asm.concatenate(raw, blanks, wanted - bits)
    }
}
