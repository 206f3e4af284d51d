//! BCD and hex digits, to and from characters, sixteen at a time.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::asm::{SHORT, VECTOR};
use super::operand::{Operand, Size};
use super::{Lowered, Lowering, Unsupported};
use crate::form::datatype::Type;

impl Lowering<'_, '_> {
    /// The term fails unless each nibble is 0 to 9.
    pub(super) fn validate_bcd(&mut self, field: Operand) -> Lowered<()> {
        if let Ok((raw, _)) = self.word(field) {
            let misfits = self.above_nine(raw);
            let is_valid = self.asm.compare_to(IntCC::Equal, misfits, 0);
            self.succeed_if(is_valid);
            return Ok(());
        }
        let field = self.bits(field)?;
        let first = self.first_where(field.bits, SHORT, |this, done| {
            let bytes = this.asm.shift_right(done, 3);
            let address = this.asm.add(field.start, bytes);
            let word = this.asm.load_short(address, field.phase);
            let misfits = this.above_nine(word);
            let misfits = this.asm.mask(misfits, -1 << (64 - SHORT));
            (misfits, this.asm.builder.ins().clz(misfits))
        });
        let is_valid = self
            .asm
            .compare(IntCC::SignedGreaterThanOrEqual, first, field.bits);
        self.succeed_if(is_valid);
        let bytes = self.asm.shift_right(field.bits, 3);
        self.charge(bytes);
        Ok(())
    }

    /// Sets the top bit of each nibble that has it, and one of the next two.
    fn above_nine(&mut self, word: Value) -> Value {
        let [second, third] = [1, 2].map(|count| self.asm.shift_left(word, count));
        let either = self.asm.or(second, third);
        let both = self.asm.builder.ins().band(word, either);
        self.asm.mask(both, i64::from_ne_bytes([0x88; 8]))
    }

    pub(super) fn count_nibbles(&mut self, field: Operand) -> Lowered<Value> {
        let is_whole = field.ty().unit() == 4
            || self.is_whole_bytes(field)
            || self.known_bits(field).is_some_and(|bits| bits % 4 == 0);
        let bits = self.bit_length(field);
        is_whole
            .then(|| self.asm.shift_right(bits, 2))
            .ok_or(Unsupported)
    }

    /// Writes each nibble as a character of type `ty`. Letters are right only in ASCII.
    pub(super) fn spell_nibbles(&mut self, field: Operand, ty: Type, to: Value) -> Lowered<()> {
        let digits = self.asm.vector(
            b"0123456789ABCDEF".map(|digit| (digit - b'0').wrapping_add(ty.numerals().zero)),
        );
        let spell = |this: &mut Self, word: Value, to: Value| {
            let bytes = this.asm.vector_of(word);
            let high = this.asm.builder.ins().ushr_imm_u(bytes, 4);
            let pairs = this
                .asm
                .shuffle(high, bytes, |index| index / 2 + index % 2 * VECTOR);
            let mask = this.asm.vector([0xF; VECTOR]);
            let nibbles = this.asm.builder.ins().band(pairs, mask);
            let text = this.asm.builder.ins().swizzle(digits, nibbles);
            this.asm.store(text, to, 0);
        };
        if let Ok((raw, bits)) = self.word(field) {
            let word = self.asm.shift_left(raw, 64 - bits);
            spell(self, word, to);
            return Ok(());
        }
        let count = self.count_nibbles(field)?;
        let field = self.bits(field)?;
        let zero = self.asm.int(0);
        let (head, done) = self.asm.begin_loop(zero);
        for step in 0..2 {
            let (bytes, to) = (self.asm.shift_right(done, 1), self.asm.add(to, done));
            let from = self.asm.add(field.start, bytes);
            let (from, to) = (
                self.asm.offset(from, step * 8),
                self.asm.offset(to, step * VECTOR),
            );
            let word = self.asm.load_long(from, field.phase);
            spell(self, word, to);
        }
        let next = self.asm.offset(done, 2 * VECTOR);
        let more = self.asm.compare(IntCC::SignedLessThan, next, count);
        self.asm.repeat_while(more, head, next);
        self.charge(count);
        Ok(())
    }

    /// Characters as type D, or ASCII ones as type X. Any that is not such a digit is unusual.
    pub(super) fn pack_nibbles(&mut self, text: Operand, ty: Type) -> Lowered<Operand> {
        let text = self.bytes(text)?;
        let zero = text.ty.numerals().zero;
        if let Some(length @ ..=VECTOR) = self.asm.known_size(text.length) {
            let (packed, misfits) = self.pack_sixteen(text.start, zero, ty);
            let misfits = self.asm.low_bits(misfits, length);
            self.expect_that(misfits, IntCC::Equal, 0);
            let word = self.asm.word_of(packed);
            return Ok(Operand::Word {
                ty,
                bits: 4 * length,
                raw: self.asm.shift_right(word, 64 - 4 * length),
            });
        }
        let start = self.allocate(text.length);
        let first = self.first_where(text.length, 2 * VECTOR, |this, done| {
            let half = this.asm.shift_right(done, 1);
            let (from, to) = (this.asm.add(text.start, done), this.asm.add(start, half));
            let [low, high] = [0, 1].map(|step| {
                let from = this.asm.offset(from, step * VECTOR);
                let (packed, misfits) = this.pack_sixteen(from, zero, ty);
                this.asm.store(packed, to, step * 8);
                misfits
            });
            let misfits = this.asm.concatenate(high, low, VECTOR);
            (misfits, this.asm.builder.ins().ctz(misfits))
        });
        let all_digits = self
            .asm
            .compare(IntCC::SignedGreaterThanOrEqual, first, text.length);
        self.expect(all_digits);
        self.charge(text.length);
        let bits = self.asm.shift_left(text.length, 2);
        let size = self
            .asm
            .known_size(bits)
            .map_or(Size::Bits(bits), Size::Fixed);
        Ok(self.field_at(ty, start, size))
    }

    /// Sixteen characters as a vector's first eight bytes, and a bit for each that is no digit.
    fn pack_sixteen(&mut self, from: Value, zero: u8, ty: Type) -> (Value, Value) {
        let text = self.asm.load_vector(from, 0);
        let (mut values, mut is_digit) = self.place_in_range(text, zero, 10);
        if ty == Type::X {
            let to_small = self.asm.vector([0x20; VECTOR]);
            let small = self.asm.or(text, to_small);
            let (letters, is_letter) = self.place_in_range(small, b'a', 6);
            let ten = self.asm.vector([10; VECTOR]);
            let letters = self.asm.builder.ins().iadd(letters, ten);
            values = self.asm.builder.ins().bitselect(is_digit, values, letters);
            is_digit = self.asm.or(is_digit, is_letter);
        }
        // A byte past the text must not spill into the last digit's byte.
        let values = self.asm.builder.ins().band(values, is_digit);
        let high = self.asm.shuffle(values, values, |index| index % 8 * 2);
        let low = self.asm.shuffle(values, values, |index| index % 8 * 2 + 1);
        let high = self.asm.builder.ins().ishl_imm_u(high, 4);
        let digits = self.asm.top_bits(is_digit);
        (
            self.asm.or(high, low),
            self.asm.builder.ins().bxor_imm_u(digits, 0xFFFF),
        )
    }

    /// Each byte less `first`, and ones in those that are then below `count`.
    pub(super) fn place_in_range(&mut self, bytes: Value, first: u8, count: u8) -> (Value, Value) {
        let (first, last) = (
            self.asm.vector([first; VECTOR]),
            self.asm.vector([count - 1; VECTOR]),
        );
        let places = self.asm.builder.ins().isub(bytes, first);
        (
            places,
            self.asm
                .compare(IntCC::UnsignedLessThanOrEqual, places, last),
        )
    }
}
