//! Comparisons in generated code.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::general::Attempt;
use super::operand::Operand;
use super::{Lowered, Lowering, Unsupported};
use crate::form::bits::BitStr;
use crate::form::fast::runtime;
use crate::form::program::{Connective, Expr};
use crate::form::value;

impl Lowering<'_, '_> {
    pub(super) fn comparison(
        &mut self,
        left: &Expr,
        connective: Connective,
        right: &Expr,
    ) -> Lowered<()> {
        let condition = match connective {
            Connective::Eq => IntCC::Equal,
            Connective::Ne => IntCC::NotEqual,
            Connective::Lt => IntCC::SignedLessThan,
            Connective::Le => IntCC::SignedLessThanOrEqual,
            Connective::Gt => IntCC::SignedGreaterThan,
            Connective::Ge => IntCC::SignedGreaterThanOrEqual,
        };
        let left = self.operand(left)?;
        let right = match right {
            Expr::Constant(value::Value::Field(from, text))
                if from.is_characters() && left.ty().is_characters() =>
            {
                let text = self
                    .program
                    .charsets
                    .translate(*from, left.ty(), text.as_raw_slice());
                self.constant(
                    left.ty(),
                    BitStr::from_slice(&text.map_err(|_| Unsupported)?),
                )
            }
            _ => self.operand(right)?,
        };
        let general = |this: &mut Self| {
            let order = this.general_compare(left, right)?;
            Ok(this.asm.compare_to(condition, order, 1))
        };
        let holds = match self.attempt(|this| this.compare(condition, left, right)) {
            Attempt::Whole(holds) => holds,
            Attempt::Failed => general(self)?,
            Attempt::Partial(holds, unusual) => {
                let widen = |this: &mut Self, holds| [this.asm.builder.ins().uextend(I64, holds)];
                let holds = widen(self, holds);
                self.otherwise(unusual, holds, |this| {
                    general(this).map(|holds| widen(this, holds))
                })[0]
            }
        };
        self.succeed_if(holds);
        Ok(())
    }

    fn compare(&mut self, condition: IntCC, left: Operand, right: Operand) -> Lowered<Value> {
        match (left.ty().is_characters(), right.ty().is_characters()) {
            (true, true) => self.compare_text(condition, left, right),
            (false, false) => {
                if left.ty().is_bits()
                    && right.ty().is_bits()
                    && let (Ok((left, _)), Ok((right, _))) = (self.word(left), self.word(right))
                {
                    return Ok(self.asm.compare(condition.unsigned(), left, right));
                }
                if self.is_wide(left) || self.is_wide(right) {
                    return Err(Unsupported);
                }
                let (left, right) = (self.integer(left)?, self.integer(right)?);
                Ok(self.asm.compare(condition, left, right))
            }
            _ => Err(Unsupported),
        }
    }

    pub(super) fn compare_text(
        &mut self,
        condition: IntCC,
        left: Operand,
        mut right: Operand,
    ) -> Lowered<Value> {
        let ty = left.ty();
        if right.ty() != ty {
            right = self.translate_word(right, ty)?;
        }
        if let (Ok(left), Ok(right)) = (self.word(left), self.word(right)) {
            let [left, right] =
                [left, right].map(|side| self.pad_word(ty, side, left.1.max(right.1)));
            return Ok(self.asm.compare(condition.unsigned(), left, right));
        }
        let (left, right) = (self.bytes(left)?, self.bytes(right)?);
        self.charge(left.length);
        let blank = self.asm.int(ty.numerals().blank.into());
        let order = self.asm.call(
            runtime::compare_text as *const (),
            &[left.start, left.length, right.start, right.length, blank],
        );
        Ok(self.asm.compare_to(condition, order, 0))
    }
}
