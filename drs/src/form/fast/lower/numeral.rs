//! Numbers of up to sixteen digits as text of their own length, and as BCD.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::asm::MEMORY;
use super::digits::{EIGHT_DIGITS, each_byte};
use super::operand::{Bytes, Operand};
use super::{Lowered, Lowering};
use crate::form::datatype::Type;
use crate::form::fast::runtime;

const LARGEST: i64 = EIGHT_DIGITS * EIGHT_DIGITS - 1;
/// A sign, sixteen digits and a point.
pub(super) const LONGEST_NUMERAL: usize = 18;

impl Lowering<'_, '_> {
    /// The number in a decimal field or in characters, or one of the run-time library's refusals.
    pub(super) fn read_number(&mut self, operand: Operand) -> Lowered<Value> {
        let field = self.bytes(operand)?;
        let any_number = |this: &mut Self| {
            this.charge(field.length);
            let ty = this.asm.size(field.ty as usize);
            this.asm.call(
                runtime::read_number as *const (),
                &[ty, field.start, field.length],
            )
        };
        let is_text = field.ty.is_characters() || matches!(field.ty, Type::Ad | Type::Ed);
        let (shortest, longest) = self.asm.bounds(field.length);
        if !is_text || shortest > 8 || longest < 1 {
            return Ok(any_number(self));
        }
        // Up to eight digits with nothing around them need no call.
        let unusual = self.asm.block();
        if let Some(is_short) = self.asm.is_within(field.length, 1, 8) {
            self.asm.require(is_short, unusual);
        }
        let word = self.asm.load_bits(field.start, 0, 64);
        let word = self
            .asm
            .builder
            .ins()
            .bxor_imm_u(word, each_byte(field.ty.numerals().zero));
        let bits = self.asm.shift_left(field.length, 3);
        let spare = self.asm.rest_of(64, bits);
        let digits = self.asm.builder.ins().ushr(word, spare);
        let misfits = self.bytes_above_nine(digits);
        let all_digits = self.asm.compare_to(IntCC::Equal, misfits, 0);
        self.asm.require(all_digits, unusual);
        let number = self.join_digits(digits, 8, 8 * longest.min(8) as usize);
        Ok(self.otherwise(unusual, [number], |this| Ok([any_number(this)]))[0])
    }

    pub(super) fn read_bcd(&mut self, raw: Value, bits: usize) -> Value {
        let number = self.join_digits(raw, 4, bits);
        self.asm.bounded(number, 0, 10_i64.pow(bits as u32 / 4) - 1)
    }

    /// Sixteen digits, one in each byte. A number that does not fit `width` of them is unusual.
    fn exact_digits(&mut self, number: Value, width: usize) -> [Value; 2] {
        self.expect_within(number, 0, 10_i64.pow(width as u32) - 1);
        self.sixteen_digits(number, width <= 8)
    }

    pub(super) fn write_bcd(&mut self, number: Value, width: usize) -> Operand {
        let [high, low] = self
            .exact_digits(number, width)
            .map(|digits| self.squeeze_into_nibbles(digits));
        Operand::Word {
            ty: Type::D,
            bits: 4 * width,
            raw: self.asm.concatenate(high, low, 32),
        }
    }

    /// `DIGITS(number, width)`
    pub(super) fn padded_digits(&mut self, number: Value, width: usize) -> Operand {
        let words = self
            .exact_digits(number, width)
            .map(|digits| self.asm.builder.ins().bor_imm_u(digits, each_byte(b'0')));
        if width <= 8 {
            return Operand::Word {
                ty: Type::A,
                bits: 8 * width,
                raw: self.asm.low_bits(words[1], 8 * width),
            };
        }
        let length = self.asm.size(width);
        let start = self.allocate(length);
        self.store_right_justified(words, start, width);
        Operand::Bytes(Bytes::new(Type::A, start, length))
    }

    /// `DEC(number, places)`
    pub(super) fn decimal(&mut self, number: Value, places: usize) -> Operand {
        let most = self.asm.size(LONGEST_NUMERAL);
        let start = self.allocate(most);
        Operand::Bytes(Bytes::new(
            Type::A,
            start,
            self.print(Type::A, number, places, start),
        ))
    }

    /// Writes a number with no padding and at most eight places, and gives its length.
    pub(super) fn print(&mut self, ty: Type, number: Value, places: usize, to: Value) -> Value {
        self.expect_within(number, -LARGEST, LARGEST);
        let numerals = ty.numerals();
        let (lowest, highest) = self.asm.bounds(number);
        let mut end = to;
        let mut magnitude = number;
        if lowest < 0 {
            let minus = self.asm.int(numerals.minus.into());
            self.asm.builder.ins().istore8(MEMORY, minus, to, 0);
            let is_negative = self.asm.shift_right(number, 63);
            end = self.asm.add(to, is_negative);
            magnitude = self.asm.builder.ins().iabs(number);
        }
        let scale = 10_i64.pow(places as u32);
        let whole = self.asm.builder.ins().udiv_imm_u(magnitude, scale);
        let is_short = -EIGHT_DIGITS < lowest / scale && highest / scale < EIGHT_DIGITS;
        end = if is_short {
            self.print_eight(whole, numerals.zero, end)
        } else {
            self.print_sixteen(whole, numerals.zero, end)
        };
        if places > 0 {
            let point = self.asm.int(b'.'.into());
            self.asm.builder.ins().istore8(MEMORY, point, end, 0);
            let fraction = self.asm.builder.ins().urem_imm_u(magnitude, scale);
            let digits = self.split_digits(fraction);
            let text = self
                .asm
                .builder
                .ins()
                .bor_imm_u(digits, each_byte(numerals.zero));
            self.asm.store_bits(text, 8 * places, end, 1);
            end = self.asm.offset(end, 1 + places);
        }
        let length = self.asm.builder.ins().isub(end, to);
        self.asm.bounded(length, 1, LONGEST_NUMERAL as i64)
    }

    /// Writes a number below 10^8 with no leading zeros, and gives its end.
    fn print_eight(&mut self, number: Value, zero: u8, to: Value) -> Value {
        let digits = self.split_digits(number);
        let at_least_one = self.asm.builder.ins().bor_imm_u(digits, 1);
        let zeros = self.asm.builder.ins().clz(at_least_one);
        let zeros = self.asm.mask(zeros, 0x38);
        let text = self.asm.builder.ins().bor_imm_u(digits, each_byte(zero));
        let text = self.asm.builder.ins().ishl(text, zeros);
        self.asm.store_left(text, to);
        let dropped = self.asm.shift_right(zeros, 3);
        let length = self.asm.rest_of(8, dropped);
        self.asm.add(to, length)
    }

    fn print_sixteen(&mut self, number: Value, zero: u8, to: Value) -> Value {
        let long = self.asm.block();
        let is_short = self
            .asm
            .compare_to(IntCC::UnsignedLessThan, number, EIGHT_DIGITS);
        self.asm.require(is_short, long);
        let end = self.print_eight(number, zero, to);
        self.otherwise(long, [end], |this| {
            let high = this.asm.builder.ins().udiv_imm_u(number, EIGHT_DIGITS);
            let low = this.asm.builder.ins().urem_imm_u(number, EIGHT_DIGITS);
            let middle = this.print_eight(high, zero, to);
            let digits = this.split_digits(low);
            let text = this.asm.builder.ins().bor_imm_u(digits, each_byte(zero));
            this.asm.store_left(text, middle);
            Ok([this.asm.offset(middle, 8)])
        })[0]
    }
}
