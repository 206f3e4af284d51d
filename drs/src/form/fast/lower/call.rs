//! Functions in generated code.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::operand::{Bytes, Operand};
use super::output::Product;
use super::{Lowered, Lowering, Unsupported};
use crate::form::datatype::Type;
use crate::form::fast::runtime;
use crate::form::function::Function;
use crate::form::program::Expr;
use crate::form::value::NUMBER_BITS;
use crate::number::MAX_DIGITS;

impl Lowering<'_, '_> {
    pub(super) fn call(
        &mut self,
        function: &Function,
        subject: &Expr,
        number: Option<&Expr>,
    ) -> Lowered<Operand> {
        self.terms_lowered += 1;
        let subject = self.operand(subject)?;
        let number = match number {
            Some(number) => self.number(number)?,
            None => self.asm.int(0),
        };
        let Some(ty) = function.gives(subject.ty()) else {
            return Ok(Operand::Number(match function {
                Function::Length => self.length(subject),
                Function::Value => self.integer(subject)?,
                Function::Bit => self.bit(subject, number)?,
                _ => self.scaled(function, subject, number)?,
            }));
        };
        let known_bits = match function {
            Function::Crc(checksum) => Some(checksum.width),
            Function::Lrc => Some(8),
            _ => None,
        };
        let own = |this: &mut Self| this.own_call(function, subject, number).map(Product::Value);
        match self.produce(ty, known_bits, own, |this| {
            this.general_call(function, subject, number)
        })? {
            Product::Value(value) => Ok(value),
            Product::Written(_) => Err(Unsupported),
        }
    }

    fn own_call(
        &mut self,
        function: &Function,
        subject: Operand,
        number: Value,
    ) -> Lowered<Operand> {
        let ty = subject.ty();
        match (function, self.asm.known_size(number)) {
            (Function::Digits, Some(width @ 1..=16)) if !ty.is_characters() => {
                let number = self.integer(subject)?;
                Ok(self.padded_digits(number, width))
            }
            (Function::Decimal, Some(places @ ..=8)) if !ty.is_characters() => {
                let number = self.integer(subject)?;
                Ok(self.decimal(number, places))
            }
            (Function::Trim, _) if ty.is_characters() => {
                let text = self.bytes(subject)?;
                self.charge(text.length);
                let index = self.asm.size(ty as usize);
                let length = self.asm.call(
                    runtime::trim as *const (),
                    &[index, text.start, text.length],
                );
                self.asm.bounded(length, 0, self.asm.bounds(text.length).1);
                Ok(Operand::Bytes(Bytes { length, ..text }))
            }
            (Function::Hex, _) => {
                let field = self.raw(subject);
                let count = self.count_nibbles(field)?;
                let start = self.allocate(count);
                self.spell_nibbles(field, Type::A, start)?;
                Ok(Operand::Bytes(Bytes::new(Type::A, start, count)))
            }
            (Function::Unhex, _) if matches!(ty, Type::A | Type::U) => {
                self.pack_nibbles(subject, Type::X)
            }
            (Function::Crc(checksum), _) if checksum.width <= 64 => {
                let field = self.raw(subject);
                let field = self.bytes(field)?;
                self.charge(field.length);
                let address = self.asm.address(*checksum);
                let raw = self.asm.call(
                    runtime::checksum as *const (),
                    &[address, field.start, field.length],
                );
                Ok(Operand::Word {
                    ty: Type::B,
                    bits: checksum.width,
                    raw,
                })
            }
            _ => Err(Unsupported),
        }
    }

    /// `V(subject, places)`
    fn scaled(&mut self, function: &Function, subject: Operand, places: Value) -> Lowered<Value> {
        let general = |this: &mut Self| Ok([this.general_call(function, subject, places)?[0]]);
        if !matches!(
            (subject.ty(), self.asm.known_size(places)),
            (Type::A | Type::U, Some(..=MAX_DIGITS))
        ) {
            return general(self).map(|[number]| number);
        }
        let text = self.bytes(subject)?;
        self.charge(text.length);
        let number = self.asm.call(
            runtime::scaled as *const (),
            &[text.start, text.length, places],
        );
        let (is_read, unusual) = (
            self.asm
                .compare_to(IntCC::NotEqual, number, runtime::INVALID),
            self.asm.block(),
        );
        self.asm.require(is_read, unusual);
        Ok(self.otherwise(unusual, [number], general)[0])
    }

    /// A value as the bits that functions see.
    fn raw(&mut self, subject: Operand) -> Operand {
        let Operand::Number(number) = subject else {
            return subject;
        };
        self.expect_within(number, i32::MIN.into(), u32::MAX.into());
        Operand::Word {
            ty: Type::B,
            bits: NUMBER_BITS,
            raw: self.asm.low_bits(number, NUMBER_BITS),
        }
    }

    fn bit(&mut self, subject: Operand, number: Value) -> Lowered<Value> {
        self.expect_within(number, 1, i64::MAX);
        let subject = self.raw(subject);
        if let (Ok((raw, bits)), Some(number @ 1..)) =
            (self.word(subject), self.asm.known_size(number))
        {
            let shifted = self
                .asm
                .shift_right(raw, bits.checked_sub(number).unwrap_or(64));
            return Ok(self.asm.low_bits(shifted, 1));
        }
        let field = self.bits(subject)?;
        let zero = self.asm.int(0);
        let is_inside = self
            .asm
            .compare(IntCC::SignedLessThanOrEqual, number, field.bits);
        let one = self.asm.int(1);
        let mut index = self.asm.subtract(number, one);
        // A near index reads no further than the slack.
        if !matches!(self.asm.bounds(index), (0.., ..256)) {
            index = self.asm.select(is_inside, index, zero);
        }
        let index = self.asm.add(index, field.phase);
        let (address, phase) = self.asm.place(field.start, index);
        let (byte, count) = (self.asm.load_byte(address, 0), self.asm.rest_of(7, phase));
        let shifted = self.asm.builder.ins().ushr(byte, count);
        let bit = self.asm.low_bits(shifted, 1);
        let bit = self.asm.select(is_inside, bit, zero);
        Ok(self.asm.bounded(bit, 0, 1))
    }
}
