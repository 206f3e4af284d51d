//! Floats to and from ASCII text, and between byte orders.

use cranelift_codegen::ir::Value;
use cranelift_codegen::ir::condcodes::IntCC;

use super::operand::Operand;
use super::output::Product;
use super::{Lowered, Lowering, Unsupported};
use crate::form::datatype::Type;
use crate::form::fast::runtime;

impl Lowering<'_, '_> {
    /// The field or the value is a float.
    pub(super) fn fit_float(
        &mut self,
        ty: Type,
        value: Operand,
        length: Option<Value>,
    ) -> Lowered<Product> {
        let from = value.ty();
        if matches!(from, Type::A | Type::U) {
            return self.parse_float(ty, value, length).map(Product::Value);
        }
        let (raw, bits @ (32 | 64)) = self.word(value)? else {
            return Err(Unsupported);
        };
        let size = self.asm.size(bits);
        let mut in_order_of = |ty: Type| {
            if (ty == Type::Lf) == (from == Type::Lf) {
                raw
            } else {
                self.asm.reverse_bytes(raw, bits)
            }
        };
        match (from, ty) {
            (Type::F | Type::Lf, Type::F | Type::Lf) | (Type::Hf, Type::Hf) => {
                let raw = in_order_of(ty);
                self.expect_length(size, length)?;
                Ok(Product::Value(Operand::Word { ty, bits, raw }))
            }
            (Type::F | Type::Lf, Type::A | Type::U) if length.is_none() => {
                let float = in_order_of(Type::F);
                let most = self.asm.size(runtime::LONGEST_FLOAT);
                let destination = self.reserve(most)?;
                let length = self.asm.call(
                    runtime::print_float as *const (),
                    &[float, size, destination],
                );
                Ok(Product::Written(self.asm.bounded(
                    length,
                    1,
                    runtime::LONGEST_FLOAT as i64,
                )))
            }
            _ => Err(Unsupported),
        }
    }

    fn parse_float(&mut self, ty: Type, text: Operand, length: Option<Value>) -> Lowered<Operand> {
        let Some(bits @ (32 | 64)) = length.map_or(Some(64), |length| self.asm.known_size(length))
        else {
            return Err(Unsupported);
        };
        let text = self.bytes(text)?;
        self.charge(text.length);
        let (index, size) = (self.asm.size(ty as usize), self.asm.size(bits));
        let raw = self.asm.call(
            runtime::parse_float as *const (),
            &[index, size, text.start, text.length],
        );
        self.expect_that(raw, IntCC::NotEqual, -1);
        Ok(Operand::Word { ty, bits, raw })
    }
}
