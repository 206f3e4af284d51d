//! A short cut for a loop that only counts bytes, such as `1 (N .LT. 9), (,E,C,1), (N .<=. N+1 :U(1));`.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;

use super::asm::VECTOR;
use super::input::Wanted;
use super::operand::{Operand, Size};
use super::{Lowered, Lowering, Unsupported};
use crate::form::program::{Connective, Expr, Name, Operator, Rule, Target, Term, TermKind};
use crate::form::value::Value;

struct Counting<'a> {
    counter: Name,
    /// The input term, which does not depend on the counter.
    byte: &'a Term,
    /// What the counter must be below, or at most.
    bound: Option<(Connective, &'a Expr)>,
}

impl<'a> Counting<'a> {
    fn of(rule: &'a Rule) -> Option<Self> {
        let (last, others) = rule.terms.split_last()?;
        let TermKind::Assign(counter, Expr::Arithmetic(first, rest)) = &last.kind else {
            return None;
        };
        let is_counter = |expr: &Expr| matches!(expr, Expr::Name(name) if name == counter);
        let (byte, test) = match others {
            [byte] => (byte, None),
            [test, byte] | [byte, test] if matches!(test.kind, TermKind::Compare(..)) => {
                (byte, Some(&test.kind))
            }
            _ => return None,
        };
        let bound = match test {
            None => None,
            Some(TermKind::Compare(left, order @ (Connective::Lt | Connective::Le), bound))
                if is_counter(left) =>
            {
                Some((*order, bound))
            }
            Some(_) => return None,
        };
        let mut uses_counter = false;
        byte.for_each_use(&mut |name| uses_counter |= name == *counter);
        if let Some((_, bound)) = bound {
            bound.for_each_use(&mut |name| uses_counter |= name == *counter);
        }
        let only_counts = is_counter(first)
            && matches!(
                rest[..],
                [(Operator::Add, Expr::Constant(Value::Number(1)))]
            )
            && rule.input_count >= others.len()
            && others
                .iter()
                .all(|term| term.on_success.is_none() && term.binds().is_none())
            && matches!(&byte.kind, TermKind::Field(field) if !field.is_open());
        (only_counts && !uses_counter).then_some(Self {
            counter: *counter,
            byte,
            bound,
        })
    }
}

impl Lowering<'_, '_> {
    pub(super) fn count_a_run(&mut self, rule: &Rule) {
        let comes_back = matches!(rule.terms.last().and_then(|last| last.on_success.as_ref()),
            Some(Target::Rule(target)) if *target == self.version().rule);
        if let Some(counting) =
            Counting::of(rule).filter(|_| comes_back && self.version().input_phase == Some(0))
        {
            let ordinary = self.asm.block();
            self.now.retreat = Some(ordinary);
            self.now.term = counting.byte.id;
            // Where it has no instructions, it has changed nothing.
            let _ = self.skip_run(&counting);
            self.asm.join(ordinary);
        }
    }

    /// Counts a vector's worth of the run but its last byte, which the ordinary code takes.
    fn skip_run(&mut self, counting: &Counting<'_>) -> Lowered<()> {
        let slot = self
            .carried(counting.counter)
            .filter(|it| it.known.is_none())
            .ok_or(Unsupported)?
            .slot;
        let described = self.describe(counting.byte)?;
        let (
            Operand::Number(count),
            Wanted {
                ty,
                size: Size::Fixed(8),
                start,
                each: None,
                ..
            },
        ) = (self.lookup(counting.counter)?, self.wanted(&described)?)
        else {
            return Err(Unsupported);
        };
        let (input, _) = self.cursor_position();
        let mut stops = self.invalid_bytes(ty)?;
        if let Some(start) = start {
            let (byte, 8) = self.word(start)? else {
                return Err(Unsupported);
            };
            // Most runs are too short to be worth a vector.
            let second = self.asm.load_byte(input, 1);
            let is_a_run = self.asm.compare(IntCC::Equal, second, byte);
            self.succeed_if(is_a_run);
            stops.other_than = Some(byte);
        }
        let mask = self.stop_mask(stops, input);
        let mask = self.asm.builder.ins().bor_imm_u(mask, 1 << (2 * VECTOR));
        let run = self.asm.builder.ins().ctz(mask);
        let ahead = self.asm.subtract(self.registers.input_end, input);
        let mut length = self.asm.min(run, ahead);
        // Nothing below can overflow.
        self.expect_within(count, 0, i64::MAX / 2);
        if let Some((order, bound)) = counting.bound {
            let bound = self.number(bound)?;
            self.expect_within(bound, 0, i64::MAX / 2);
            let end = self.asm.offset(bound, usize::from(order == Connective::Le));
            let allowed = self.asm.subtract(end, count);
            length = self.asm.min(length, allowed);
        }
        self.expect_within(length, 2, i64::MAX);
        let skipped = self.asm.builder.ins().iadd_imm_s(length, -1);
        let (input, count) = (self.asm.add(input, skipped), self.asm.add(count, skipped));
        self.asm.set(self.registers.input, input);
        self.write_slot(slot * size_of::<[u64; 2]>(), count);
        Ok(())
    }
}
