//! Decimal fields of fixed length, read and written eight digits at a time in a register.
//!
//! A 64-bit word is treated as a row of equal *lanes*, the most significant first. One multiplication
//! then works on all of them, provided that no lane's result spills into its neighbour. Reading
//! joins pairs of lanes until one is left, and writing splits lanes until each has one digit.
//!
//! [`crate::number`] defines these fields, and the code here must give its results.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Lowering;
use super::asm::MEMORY;
use crate::form::datatype::Type;
use crate::number::Signs;

/// Sets of sign nibbles, a bit for each.
const PLUS: i64 = 1 << 0xA | 1 << 0xC | 1 << 0xE | 1 << 0xF;
const MINUS: i64 = 1 << 0xB | 1 << 0xD;
pub(super) const EIGHT_DIGITS: i64 = 100_000_000;

/// One step from a number to its digits, which divides every lane by `divisor` at once.
///
/// A register cannot divide lane by lane, so the step multiplies by [`reciprocal`](Self::reciprocal)
/// and shifts right. Rounding the reciprocal up makes `reciprocal * divisor = 2^shift + excess`,
/// so `x * reciprocal / 2^shift` is `x / divisor` plus `x * excess / (divisor * 2^shift)`. That
/// surplus cannot reach the next whole number while `x * excess < 2^shift`.
struct Split {
    /// A lane holds less than its square.
    divisor: i64,
    shift: usize,
    /// The bits in a lane before the step. It leaves lanes of half as many.
    lane_bits: usize,
}

/// | lane below | divisor | shift | reciprocal | excess | `x * excess` below | `2^shift` |
/// |---|---|---|---|---|---|---|
/// | 10^8 | 10,000 | 40 | 109,951,163 | 2,224 | 2.3e11 | 1.1e12 |
/// | 10,000 | 100 | 20 | 10,486 | 24 | 240,000 | 1,048,576 |
/// | 100 | 10 | 10 | 103 | 6 | 600 | 1,024 |
const SPLITS: [Split; 3] = [
    Split::new(10_000, 40, 64),
    Split::new(100, 20, 32),
    Split::new(10, 10, 16),
];

impl Split {
    /// Fails the build unless the step is exact, and each product stays inside its lane.
    const fn new(divisor: i64, shift: usize, lane_bits: usize) -> Self {
        let split = Self {
            divisor,
            shift,
            lane_bits,
        };
        let largest = divisor * divisor - 1;
        let excess = split.reciprocal() * divisor - (1 << shift);
        assert!(largest * excess < 1 << shift);
        assert!(((largest * split.reciprocal()).ilog2() as usize) < lane_bits);
        split
    }

    /// `2^shift / divisor`, rounded up.
    const fn reciprocal(&self) -> i64 {
        (1 << self.shift) / self.divisor + 1
    }

    /// The bits of each lane's quotient. Above them, the shift has brought in the next lane's fraction.
    fn quotient_mask(&self) -> i64 {
        let one_lane = (self.divisor as u64).next_power_of_two() - 1;
        let lowest_bits = u64::MAX / (u64::MAX >> (64 - self.lane_bits));
        (one_lane * lowest_bits) as i64
    }

    /// Adding the quotient times this takes `quotient * divisor` from the lane, which leaves the
    /// remainder in its low half, and puts the quotient in its high half.
    fn factor(&self) -> i64 {
        (1 << (self.lane_bits / 2)) - self.divisor
    }
}

pub(super) fn each_byte(byte: u8) -> i64 {
    i64::from_ne_bytes([byte; 8])
}

/// The digits that a 64-bit integer always has room for.
pub(super) const IN_A_WORD: usize = 18;

/// The most digits that a decimal or character field can hold.
pub(super) fn capacity(ty: Type, bytes: usize) -> usize {
    if matches!(ty, Type::P | Type::Up) {
        (2 * bytes).saturating_sub(1)
    } else {
        bytes
    }
}

/// How many digits a packed or zoned field holds, if it is short enough for this module.
pub(super) fn digits_in(ty: Type, bytes: usize) -> Option<u32> {
    match (ty, bytes) {
        (Type::P | Type::Up, 1..=8) => Some(2 * bytes as u32 - 1),
        (Type::Z | Type::Uz, 1..=16) => Some(bytes as u32),
        _ => None,
    }
}

impl Lowering<'_, '_> {
    /// `word + factor * (scaled >> shift & mask)`: joins or splits all the lanes of a word at once.
    fn mix_lanes(
        &mut self,
        word: Value,
        scaled: Value,
        shift: usize,
        mask: i64,
        factor: i64,
    ) -> Value {
        let shifted = self.asm.shift_right(scaled, shift);
        let lanes = self.asm.builder.ins().band_imm_u(shifted, mask);
        let product = self.asm.builder.ins().imul_imm_s(lanes, factor);
        self.asm.add(word, product)
    }

    /// The value of digits that lie in lanes of `width` bits, `bits` in all.
    ///
    /// A pair of lanes reads as `high * 2^width + low`, and should be `high * base + low`. So each
    /// step adds `high * (base - 2^width)`, which leaves lanes twice as wide, in the base's square.
    pub(super) fn join_digits(&mut self, mut word: Value, mut width: usize, bits: usize) -> Value {
        let mut base = 10;
        while width < bits {
            // Ones in the low lane of each pair, such as 0x0F0F… for a width of 4.
            let mask = (u64::MAX / ((1 << width) + 1)) as i64;
            word = self.mix_lanes(word, word, width, mask, base - (1 << width));
            width *= 2;
            base *= base;
        }
        word
    }

    /// A number below 10^8 as a digit in each byte.
    pub(super) fn split_digits(&mut self, number: Value) -> Value {
        SPLITS.iter().fold(number, |word, split| {
            let scaled = self.asm.builder.ins().imul_imm_s(word, split.reciprocal());
            self.mix_lanes(
                word,
                scaled,
                split.shift,
                split.quotient_mask(),
                split.factor(),
            )
        })
    }

    /// 1 if the nibble is in [`PLUS`], [`MINUS`] or a union of them, and else 0.
    fn is_in(&mut self, nibble: Value, set: i64) -> Value {
        let set = self.asm.int(set);
        let shifted = self.asm.builder.ins().ushr(set, nibble);
        self.asm.low_bits(shifted, 1)
    }

    /// The number in a field for which [`digits_in`] has an answer. The term fails if there is none.
    pub(super) fn match_digits(&mut self, ty: Type, start: Value, bytes: usize) -> Value {
        let (magnitude, sign) = match ty {
            Type::P | Type::Up => self.match_packed(start, bytes),
            _ => self.match_zoned(start, bytes),
        };
        let largest = 10_i64.pow(digits_in(ty, bytes).unwrap_or(18)) - 1;
        let is_sign = self.is_in(
            sign,
            if ty.signs() == Signs::Signed {
                PLUS | MINUS
            } else {
                PLUS
            },
        );
        self.succeed_if(is_sign);
        if ty.signs() == Signs::Unsigned {
            return self.asm.bounded(magnitude, 0, largest);
        }
        let is_minus = self.is_in(sign, MINUS);
        let negated = self.asm.builder.ins().ineg(magnitude);
        let number = self.asm.builder.ins().select(is_minus, negated, magnitude);
        self.asm.bounded(number, -largest, largest)
    }

    /// The magnitude, and the sign nibble.
    fn match_packed(&mut self, start: Value, bytes: usize) -> (Value, Value) {
        let word = self.asm.load_bits(start, 0, bytes * 8);
        let digits = self.asm.shift_right(word, 4);
        // Adding 6 carries out of a nibble only if it is above 9. Since 6 is even, a nibble's
        // lowest bit changes only by a carry from the nibble below.
        let raised = self
            .asm
            .builder
            .ins()
            .iadd_imm_s(digits, 0x0666_6666_6666_6666);
        let changed = self.asm.builder.ins().bxor(raised, digits);
        self.succeed_if_clear(changed, 0x1111_1111_1111_1110);
        (
            self.join_digits(digits, 4, bytes * 8 - 4),
            self.asm.low_bits(word, 4),
        )
    }

    /// The magnitude, and the sign nibble.
    fn match_zoned(&mut self, start: Value, bytes: usize) -> (Value, Value) {
        let mut magnitude = self.asm.int(0);
        for offset in (0..bytes).step_by(8) {
            let count = (bytes - offset).min(8);
            let word = self.asm.load_bits(start, offset * 8, count * 8);
            // The last zone is the sign, which is checked apart. Here it passes for F.
            let word = self
                .asm
                .builder
                .ins()
                .bor_imm_u(word, if offset + count == bytes { 0xF0 } else { 0 });
            let digits = self
                .asm
                .builder
                .ins()
                .bxor_imm_u(word, (each_byte(0xF0) as u64 >> (64 - count * 8)) as i64);
            let misfits = self.bytes_above_nine(digits);
            self.succeed_if_clear(misfits, -1);
            let scale = self.asm.int(10_i64.pow(count as u32));
            let low = self.join_digits(digits, 8, count * 8);
            let high = self.asm.multiply(magnitude, scale);
            magnitude = self.asm.add(high, low);
        }
        (magnitude, self.asm.load_bits(start, bytes * 8 - 8, 4))
    }

    /// Not zero if any byte is above 9. Such a byte has its top bit set, or gets it by this sum.
    pub(super) fn bytes_above_nine(&mut self, word: Value) -> Value {
        let raised = self.asm.builder.ins().iadd_imm_s(word, each_byte(0x7F - 9));
        let either = self.asm.or(raised, word);
        self.asm.mask(either, each_byte(0x80))
    }

    /// A number below 10^16, or if it `is_short` below 10^8, as a digit in each byte.
    pub(super) fn sixteen_digits(&mut self, number: Value, is_short: bool) -> [Value; 2] {
        if is_short {
            return [self.asm.int(0), self.split_digits(number)];
        }
        let high = self.asm.builder.ins().udiv_imm_u(number, EIGHT_DIGITS);
        let taken = self.asm.builder.ins().imul_imm_s(high, EIGHT_DIGITS);
        let low = self.asm.subtract(number, taken);
        [self.split_digits(high), self.split_digits(low)]
    }

    fn succeed_if_clear(&mut self, word: Value, mask: i64) {
        let found = self.asm.builder.ins().band_imm_u(word, mask);
        let clear = self.asm.compare_to(IntCC::Equal, found, 0);
        self.succeed_if(clear);
    }

    /// The numbers that [`write_digits`](Self::write_digits) can put in a field.
    pub(super) fn writable_range(ty: Type, bytes: usize) -> Option<(i64, i64)> {
        let nines = |digits: u32| 10_i64.pow(digits.min(16)) - 1;
        match ty {
            Type::P | Type::Z => digits_in(ty, bytes).map(|digits| (-nines(digits), nines(digits))),
            Type::Up | Type::Uz => digits_in(ty, bytes).map(|digits| (0, nines(digits))),
            _ => (1..=32)
                .contains(&bytes)
                .then(|| (-nines(bytes as u32 - 1), nines(bytes as u32))),
        }
    }

    /// Writes a number that is in the field's [`writable_range`](Self::writable_range).
    pub(super) fn write_digits(&mut self, ty: Type, number: Value, to: Value, bytes: usize) {
        let (lowest, highest) = self.asm.bounds(number);
        let magnitude = if lowest < 0 {
            self.asm.builder.ins().iabs(number)
        } else {
            number
        };
        let most_digits = digits_in(ty, bytes).map_or(bytes, |digits| digits as usize);
        let is_short = most_digits <= 8 || (-EIGHT_DIGITS < lowest && highest < EIGHT_DIGITS);
        let [high, low] = self.sixteen_digits(magnitude, is_short);
        let negative = if lowest < 0 {
            self.asm.shift_right(number, 63)
        } else {
            self.asm.int(0)
        };
        let sign = if ty.signs() == Signs::Signed {
            self.asm.offset(negative, 0xC)
        } else {
            self.asm.int(0xF)
        };
        match ty {
            Type::P | Type::Up => {
                let [high, low] = [high, low].map(|digits| self.squeeze_into_nibbles(digits));
                let digits = self.asm.concatenate(high, low, 32);
                let word = self.asm.concatenate(digits, sign, 4);
                self.asm.store_bits(word, bytes * 8, to, 0);
            }
            Type::Z | Type::Uz => {
                let high = self.asm.builder.ins().bor_imm_u(high, each_byte(0xF0));
                let zones = self.asm.int((each_byte(0xF0) as u64 >> 8) as i64);
                let zones = self.asm.concatenate(zones, sign, 4);
                let zones = self.asm.shift_left(zones, 4);
                let low = self.asm.builder.ins().bor(low, zones);
                self.store_right_justified([high, low], to, bytes);
            }
            _ => self.write_text(ty, [high, low], negative, to, bytes),
        }
    }

    /// Writes the last digits, eight at most, of a positive number that is too long for its text.
    pub(super) fn write_last_digits(&mut self, ty: Type, number: Value, to: Value, bytes: usize) {
        let kept = self.asm.builder.ins().urem_imm_u(number, EIGHT_DIGITS);
        let digits = self.split_digits(kept);
        let spelt = self
            .asm
            .builder
            .ins()
            .bor_imm_u(digits, each_byte(ty.numerals().zero));
        self.asm.store_bits(spelt, bytes * 8, to, 0);
    }

    /// Eight digits, one in each byte, as the low eight nibbles. Each step closes the gap in every
    /// pair of lanes.
    pub(super) fn squeeze_into_nibbles(&mut self, digits: Value) -> Value {
        [
            (4, 0x00FF_00FF_00FF_00FF),
            (8, 0xFFFF_0000_FFFF),
            (16, 0xFFFF_FFFF_i64),
        ]
        .into_iter()
        .fold(digits, |word, (shift, mask)| {
            let shifted = self.asm.shift_right(word, shift);
            let merged = self.asm.builder.ins().bor(word, shifted);
            self.asm.builder.ins().band_imm_u(merged, mask)
        })
    }

    /// Writes sixteen digits as right-justified text, with no branch.
    ///
    /// Each byte becomes `(digit | flip) ^ blank`. From the first significant digit on, `flip` is
    /// `zero ^ blank`, which gives the digit's character. Before it both are 0, which gives a blank.
    fn write_text(
        &mut self,
        ty: Type,
        [high, low]: [Value; 2],
        negative: Value,
        to: Value,
        bytes: usize,
    ) {
        let numerals = ty.numerals();
        let is_short = self.asm.known(high) == Some(0);
        // The leading word of digits, in which a last zero counts as significant.
        let last = self.asm.builder.ins().bor_imm_u(low, 1);
        let leading = if is_short {
            last
        } else {
            self.asm.builder.ins().select(high, high, last)
        };
        let zeros = self.asm.builder.ins().clz(leading);
        // Rounded down to whole bytes.
        let blank_bits = self.asm.builder.ins().band_imm_u(zeros, 0x38);
        let to_zero = self.asm.int(each_byte(numerals.zero ^ numerals.blank));
        let some_to_zero = self.asm.builder.ins().ushr(to_zero, blank_bits);
        let none = self.asm.int(0);
        let flips = match is_short {
            true => [none, some_to_zero],
            false => [
                self.asm.builder.ins().select(high, some_to_zero, none),
                self.asm.builder.ins().select(high, to_zero, some_to_zero),
            ],
        };
        let words = [(high, flips[0]), (low, flips[1])].map(|(digits, flip)| {
            let spelt = self.asm.builder.ins().bor(digits, flip);
            self.asm
                .builder
                .ins()
                .bxor_imm_u(spelt, each_byte(numerals.blank))
        });
        let blank = self.asm.int(numerals.blank.into());
        let padding = self.asm.size(bytes.saturating_sub(16));
        self.asm.fill(blank, to, padding);
        self.store_right_justified(words, to, bytes);
        if self.asm.known(negative) == Some(0) {
            return;
        }
        // The byte before the low word, and the byte before the high one.
        let [before_low, before_high] = [9, 17].map(|back| self.asm.int(bytes as i64 - back));
        let before_word = self.asm.builder.ins().select(high, before_high, before_low);
        let blanks = self.asm.shift_right(blank_bits, 3);
        let before_digits = self.asm.add(before_word, blanks);
        // The minus of a number that is not negative lands just past the field, which is harmless.
        let past_field = self.asm.size(bytes);
        let index = self
            .asm
            .builder
            .ins()
            .select(negative, before_digits, past_field);
        let address = self.asm.add(to, index);
        let minus = self.asm.int(numerals.minus.into());
        self.asm.builder.ins().istore8(MEMORY, minus, address, 0);
    }

    /// Stores as much of the end of two words as the field holds.
    pub(super) fn store_right_justified(
        &mut self,
        [high, low]: [Value; 2],
        to: Value,
        bytes: usize,
    ) {
        if bytes > 8 {
            self.asm
                .store_bits(high, (bytes - 8).min(8) * 8, to, bytes.saturating_sub(16));
        }
        self.asm
            .store_bits(low, bytes.min(8) * 8, to, bytes.saturating_sub(8));
    }
}
