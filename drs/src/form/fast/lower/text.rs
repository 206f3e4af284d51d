//! Characters fitted to a character field: translation, cutting and padding.

use cranelift_codegen::ir::Value;
use cranelift_codegen::ir::condcodes::IntCC;

use super::expression::LARGEST_COUNT;
use super::operand::{Bytes, Operand};
use super::output::Product;
use super::{Lowered, Lowering, Unsupported};
use crate::form::datatype::Type;
use crate::form::fast::frame::Reason;
use crate::form::fast::runtime;

/// Text this short is translated a byte at a time, which beats a call.
const LONGEST_TRANSLATED_INLINE: usize = 8;
/// In a table of 16-bit entries, a byte that has no translation.
const UNMAPPED: u16 = 0x100;

impl Lowering<'_, '_> {
    pub(super) fn fit_text(
        &mut self,
        ty: Type,
        mut value: Operand,
        length: Option<Value>,
    ) -> Lowered<Product> {
        if (value.ty(), ty) == (Type::A, Type::U)
            && self.program.charsets.valid_range(Type::A) == Some(0x80)
        {
            value = value.with_type(ty);
        }
        let own_length = self.length(value);
        self.expect_no_cut(own_length, length);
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

    /// Under `%TRUNCATE fail`, what is cut must be looked at.
    fn expect_no_cut(&mut self, used: Value, length: Option<Value>) {
        if let Some(length) = length.filter(|_| self.program.truncation_fails) {
            let spare = self.asm.subtract(length, used);
            self.expect_within(spare, 0, i64::MAX);
        }
    }

    fn cut_or_pad(&mut self, ty: Type, used: Value, length: Option<Value>) -> Lowered<Product> {
        let Some(length) = length else {
            return Ok(Product::Written(used));
        };
        self.expect_no_cut(used, Some(length));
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
        Ok(self
            .asm
            .bounded(length, 0, self.asm.bounds(longest).1.min(LARGEST_COUNT)))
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
        let mut entries = translated;
        for shift in (0..bits).step_by(8).rev() {
            let shifted = self.asm.shift_right(raw, shift);
            let byte = self.asm.low_bits(shifted, 8);
            let entry = self.asm.look_up(table, byte);
            entries = self.asm.or(entries, entry);
            translated = self.asm.concatenate(translated, entry, 8);
        }
        self.expect_that(entries, IntCC::UnsignedLessThan, UNMAPPED.into());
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
