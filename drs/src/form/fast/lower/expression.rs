//! Expressions and descriptors in generated code.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::asm::SHORT;
use super::operand::{Bytes, Operand};
use super::{Lowered, Lowering, Unsupported};
use crate::form::datatype::Type;
use crate::form::fast::runtime;
use crate::form::program::{Descriptor, Expr, Extent, Operator, TypeRef};
use crate::form::value;

/// Lengths and counts above this are left to the reference engine, so their products cannot overflow.
pub(super) const LARGEST_COUNT: i64 = 1 << 24;

/// A descriptor whose expressions have been lowered. Its counts are 0 to [`LARGEST_COUNT`].
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub(super) ty: Type,
    pub(super) value: Option<Operand>,
    pub(super) replication: Option<Value>,
    pub(super) length: Option<Value>,
}

impl Lowering<'_, '_> {
    pub(super) fn operand(&mut self, expr: &Expr) -> Lowered<Operand> {
        let number = match expr {
            Expr::Constant(value::Value::Field(ty, contents)) => {
                return Ok(self.constant(*ty, contents));
            }
            Expr::Name(name) => return self.lookup(*name),
            Expr::Join(parts) => return self.join(parts),
            Expr::Call(function, subject, number) => {
                return self.call(function, subject, number.as_deref());
            }
            Expr::Output => return self.message_so_far(),
            Expr::Constant(value::Value::Number(number)) => self.asm.int(*number),
            Expr::Length(name) => self.lookup(*name).map(|operand| self.length(operand))?,
            Expr::ValueOf(name) => self
                .lookup(*name)
                .and_then(|operand| self.integer(operand))?,
            Expr::Arithmetic(first, rest) => {
                self.terms_lowered += rest.len() / 4;
                let mut sum = self.side(rest[0].0, first)?;
                for (operator, operand) in rest {
                    let operand = self.side(*operator, operand)?;
                    sum = self.arithmetic(*operator, sum, operand)?;
                }
                sum
            }
        };
        Ok(Operand::Number(number))
    }

    /// `L()` of a value.
    pub(super) fn length(&mut self, operand: Operand) -> Value {
        let bits = self.bit_length(operand);
        match (operand, operand.ty().unit()) {
            (Operand::Bytes(bytes), 8) => bytes.length,
            (_, 3) => match self.asm.known_size(bits) {
                Some(bits) => self.asm.size(bits / 3),
                None => self.asm.builder.ins().udiv_imm_u(bits, 3),
            },
            (_, unit) => self.asm.shift_right(bits, unit.ilog2() as usize),
        }
    }

    /// `V()` of a value. One past 64 bits is [unusual](Self::expect).
    pub(super) fn integer(&mut self, operand: Operand) -> Lowered<Value> {
        let ty = operand.ty();
        if let Operand::Number(number)
        | Operand::Bytes(Bytes {
            number: Some(number),
            ..
        }) = operand
        {
            return Ok(number);
        }
        let number = match self.narrow(operand) {
            _ if ty.is_float() => return Err(Unsupported),
            _ if ty.unit() == 8 => self.read_number(operand)?,
            Operand::Word { bits, raw, .. } if ty == Type::D => return Ok(self.read_bcd(raw, bits)),
            Operand::Word { bits, raw, .. } => return Ok(self.binary_integer(ty, raw, bits)),
            _ if ty == Type::D || ty.is_little_endian() || self.known_bits(operand).is_some() => {
                self.general_integer(operand)?
            }
            _ => return self.varying_integer(operand),
        };
        self.expect_that(number, IntCC::SignedGreaterThan, runtime::TOO_WIDE);
        Ok(number)
    }

    fn binary_integer(&mut self, ty: Type, mut raw: Value, bits: usize) -> Value {
        if ty.is_little_endian() {
            raw = self.asm.reverse_bytes(raw, bits);
        }
        if ty.is_twos_complement() {
            raw = self.asm.sign_extend(raw, bits);
        } else if bits == 64 {
            self.expect_that(raw, IntCC::SignedGreaterThanOrEqual, 0);
        } else {
            self.asm.bounded(raw, 0, (1_i64 << bits).wrapping_sub(1));
        }
        raw
    }

    /// The value of a big-endian binary field whose length is computed.
    fn varying_integer(&mut self, operand: Operand) -> Lowered<Value> {
        let field = self.bits(operand)?;
        let short = self.short_integer(field);
        let Some(is_short) = self.asm.is_within(field.bits, 0, SHORT as i64) else {
            return Ok(short);
        };
        let number = self.asm.variable(short);
        let (long, done) = (self.asm.block(), self.asm.block());
        self.asm.builder.ins().brif(is_short, done, &[], long, &[]);
        self.asm.builder.set_cold_block(long);
        self.asm.start(long);
        let found = self.general_integer(operand)?;
        self.expect_that(found, IntCC::SignedGreaterThan, runtime::TOO_WIDE);
        self.asm.set(number, found);
        self.asm.join(done);
        Ok(self.asm.get(number))
    }

    pub(super) fn number(&mut self, expr: &Expr) -> Lowered<Value> {
        self.side(Operator::Add, expr)
    }

    /// An operand of arithmetic.
    fn side(&mut self, operator: Operator, expr: &Expr) -> Lowered<Value> {
        let operand = self.operand(expr)?;
        match self.narrow(operand) {
            _ if operand.ty().is_characters() => Err(Unsupported),
            Operand::Word {
                ty: Type::Lb,
                bits: 64,
                raw,
            } if operator.is_bitwise() => Ok(self.asm.reverse_bytes(raw, 64)),
            Operand::Word { ty, bits: 64, raw } if operator.is_bitwise() && ty.is_bits() => Ok(raw),
            _ => self.integer(operand),
        }
    }

    fn arithmetic(&mut self, operator: Operator, left: Value, right: Value) -> Lowered<Value> {
        if let (Some(left), Some(right)) = (self.asm.known(left), self.asm.known(right)) {
            return Ok(self
                .asm
                .int(operator.apply(left, right).ok_or(Unsupported)?));
        }
        let is_safe = self
            .asm
            .range_of(left, right, |left, right| operator.apply(left, right))
            .is_some();
        let (result, overflowed) = match operator {
            Operator::Add if is_safe => return Ok(self.asm.add(left, right)),
            Operator::Subtract if is_safe => return Ok(self.asm.subtract(left, right)),
            Operator::Multiply if is_safe => return Ok(self.asm.multiply(left, right)),
            Operator::Add => self.asm.builder.ins().sadd_overflow(left, right),
            Operator::Subtract => self.asm.builder.ins().ssub_overflow(left, right),
            Operator::Multiply => self.asm.builder.ins().smul_overflow(left, right),
            Operator::Divide | Operator::Modulo => return Ok(self.divide(operator, left, right)),
            Operator::And | Operator::Or | Operator::Xor => {
                return Ok(self.combine_bits(operator, left, right));
            }
            Operator::ShiftLeft | Operator::ShiftRight => {
                return Ok(self.shift(operator, left, right));
            }
        };
        self.guard_that(overflowed, IntCC::Equal, 0);
        Ok(result)
    }

    fn divide(&mut self, operator: Operator, left: Value, right: Value) -> Value {
        let (least, most) = self.asm.bounds(right);
        if least <= 0 {
            self.guard_that(right, IntCC::NotEqual, 0);
            self.guard_that(left, IntCC::NotEqual, i64::MIN);
        }
        let is_natural = least > 0 && self.asm.bounds(left).0 >= 0;
        let (result, range) = match (operator, is_natural) {
            (Operator::Modulo, true) => (
                self.asm.builder.ins().urem(left, right),
                Some((0, most - 1)),
            ),
            (Operator::Modulo, false) => (
                self.asm.builder.ins().srem(left, right),
                (least > 0).then(|| (1 - most, most - 1)),
            ),
            (_, true) => (
                self.asm.builder.ins().udiv(left, right),
                self.asm.range_of(left, right, i64::checked_div),
            ),
            _ => (
                self.asm.builder.ins().sdiv(left, right),
                self.asm
                    .range_of(left, right, i64::checked_div)
                    .filter(|_| least > 0),
            ),
        };
        range.map_or(result, |(lowest, highest)| {
            self.asm.bounded(result, lowest, highest)
        })
    }

    fn combine_bits(&mut self, operator: Operator, left: Value, right: Value) -> Value {
        // For a side that is never negative, all the bits that it may have.
        let [left_ones, right_ones] = [left, right].map(|side| match self.asm.bounds(side) {
            (0.., highest) => (u64::MAX >> (highest | 1).leading_zeros()) as i64,
            _ => -1,
        });
        let (result, ones) = match operator {
            Operator::And => (
                self.asm.builder.ins().band(left, right),
                left_ones & right_ones,
            ),
            Operator::Or => (self.asm.or(left, right), left_ones | right_ones),
            _ => (
                self.asm.builder.ins().bxor(left, right),
                left_ones | right_ones,
            ),
        };
        if ones < 0 {
            result
        } else {
            self.asm.bounded(result, 0, ones)
        }
    }

    fn shift(&mut self, operator: Operator, word: Value, count: Value) -> Value {
        let is_left = operator == Operator::ShiftLeft;
        match self.asm.known_size(count) {
            Some(count) if is_left => return self.asm.shift_left(word, count),
            Some(count) => return self.asm.shift_right(word, count),
            None => self.guard_that(count, IntCC::SignedGreaterThanOrEqual, 0),
        }
        let shifted = match is_left {
            true => self.asm.builder.ins().ishl(word, count),
            false => self.asm.builder.ins().ushr(word, count),
        };
        let (is_inside, zero) = (
            self.asm.compare_to(IntCC::SignedLessThan, count, 64),
            self.asm.int(0),
        );
        self.asm.select(is_inside, shifted, zero)
    }

    fn join(&mut self, parts: &[Expr]) -> Lowered<Operand> {
        self.terms_lowered += parts.len();
        let parts = parts
            .iter()
            .map(|part| self.operand(part).and_then(|part| self.contents(part)))
            .collect::<Lowered<Vec<_>>>()?;
        let ty = parts[0].ty();
        if parts.iter().any(|part| part.ty() != ty) {
            return Err(Unsupported);
        }
        let bits: Option<usize> = parts.iter().map(|&part| self.known_bits(part)).sum();
        if ty.is_float() && !bits.is_some_and(|bits| ty.allows_length(bits)) {
            return Err(Unsupported);
        }
        if let Some(bits @ ..=64) = bits {
            let mut raw = self.asm.int(0);
            for part in parts {
                let (low, bits) = self.word(part)?;
                raw = self.asm.concatenate(raw, low, bits);
            }
            Ok(Operand::Word { ty, bits, raw })
        } else if parts.iter().all(|&part| self.is_whole_bytes(part)) {
            self.join_bytes(ty, &parts)
        } else {
            parts[1..]
                .iter()
                .try_fold(parts[0], |left, &right| self.general_join(left, right))
        }
    }

    fn join_bytes(&mut self, ty: Type, parts: &[Operand]) -> Lowered<Operand> {
        let mut offsets = vec![self.asm.int(0)];
        let mut sources = Vec::new();
        for (index, &part) in parts.iter().enumerate() {
            let part = self.narrow(part);
            let bits = self.bit_length(part);
            let length = self.asm.shift_right(bits, 3);
            offsets.push(self.asm.add(offsets[index], length));
            sources.push((part, length));
        }
        let length = offsets[parts.len()];
        let start = self.allocate(length);
        self.charge(length);
        for ((part, length), offset) in sources.into_iter().zip(offsets) {
            let to = self.asm.add(start, offset);
            if let Operand::Word { bits, raw, .. } = part {
                self.asm.store_bits(raw, bits, to, 0);
            } else {
                let field = self.bits(part)?;
                self.asm.copy_shifted(field.start, field.phase, to, length);
            }
        }
        Ok(Operand::Bytes(Bytes::new(ty, start, length)))
    }

    pub(super) fn field(&mut self, descriptor: &Descriptor) -> Lowered<Field> {
        let ty = match descriptor.ty {
            TypeRef::Fixed(ty) => ty,
            TypeRef::Of(name) => self.lookup(name)?.ty(),
        };
        // Copies past those that fill the length change nothing.
        let is_cut = descriptor.length.given().is_some() && !self.repeats_whole(ty);
        let replication = self.count(&descriptor.replication, is_cut)?;
        let length = match (&descriptor.replication, &descriptor.length) {
            // `(N,E,C,N)` is RFC 138's way to repeat, and one count tells that no padding follows.
            (Extent::Given(Expr::Name(count)), Extent::Given(Expr::Name(length)))
                if count == length =>
            {
                if let Some(count) = replication {
                    self.guard_count(count, LARGEST_COUNT - 1);
                }
                replication
            }
            (_, length) => self.count(length, false)?,
        };
        let value = descriptor
            .value
            .as_ref()
            .map(|value| self.operand(value))
            .transpose()?;
        Ok(Field {
            ty,
            value,
            replication,
            length,
        })
    }

    /// Whether a replicated field of this type is fitted first and then repeated.
    pub(super) fn repeats_whole(&self, ty: Type) -> bool {
        self.program.repeats_fields || ty.is_number()
    }

    fn guard_count(&mut self, count: Value, most: i64) {
        if let Some(is_small) = self.asm.is_within(count, 0, most) {
            self.guard_that(is_small, IntCC::NotEqual, 0);
        }
    }

    fn count(&mut self, extent: &Extent, may_clamp: bool) -> Lowered<Option<Value>> {
        let Some(expr) = extent.given() else {
            return Ok(None);
        };
        let mut count = self.number(expr)?;
        let (lowest, highest) = self.asm.bounds(count);
        if highest <= 0 {
            return Ok(Some(self.asm.int(0)));
        }
        if lowest < 0 {
            let zero = self.asm.int(0);
            count = self.asm.builder.ins().smax(count, zero);
            self.asm.bounded(count, 0, highest);
        }
        if highest > LARGEST_COUNT {
            if !may_clamp {
                self.guard_count(count, LARGEST_COUNT);
            }
            let largest = self.asm.int(LARGEST_COUNT);
            count = self.asm.min(count, largest);
        }
        Ok(Some(count))
    }
}
