//! Carries out one assignment on the current members.

use super::{Executor, Frame};
use crate::error::Result;
use crate::plan::{Assignment, Move, Value};
use crate::scalar::Scalar;

impl Executor<'_> {
    #[inline]
    pub(super) fn assign(&mut self, assignment: &Assignment, frame: &Frame) -> Result<()> {
        for &cursor in &assignment.cursors {
            self.cursors[cursor] = None;
        }
        let (batch, offset) = self.current[assignment.level];
        let target = &mut self.batches[batch][offset..];
        match &assignment.value {
            Value::Member { up } => apply(&assignment.moves, target, frame.member(*up)),
            Value::Constant(constant) => apply(&assignment.moves, target, constant),
            Value::Computed(formula, field) => {
                let target = &mut target[field.place.clone()];
                let number = formula.evaluate(&|field| frame.value(field, 0), field, target)?;
                let stored = field.scalar.store(number, target);
                stored.map_err(|misfit| misfit.explain(&field.name))
            }
        }
    }
}

fn apply(moves: &[Move], target: &mut [u8], source: &[u8]) -> Result<()> {
    for next in moves {
        match *next {
            Move::Copy { to, from, len } => {
                target[to..to + len].copy_from_slice(&source[from..from + len])
            }
            Move::Blank { to, len } => target[to..to + len].fill(b' '),
            Move::Convert(ref conversion) => {
                let ((to, scalar), (from, kind)) = (&conversion.to, &conversion.from);
                let (field, value) = (&mut target[to.clone()], &source[from.clone()]);
                let assigned = match (conversion.float, kind) {
                    (None, _) | (_, Scalar::Number(_)) => scalar.assign(field, *kind, value),
                    (Some(precision), _) => precision.assign(*scalar, field, value),
                };
                assigned.map_err(|misfit| misfit.explain(&conversion.name))?;
            }
            Move::Repeat {
                to,
                from,
                count,
                strides,
                ref moves,
            } => {
                for index in 0..count {
                    apply(
                        moves,
                        &mut target[to + index * strides.0..],
                        &source[from + index * strides.1..],
                    )?;
                }
            }
        }
    }
    Ok(())
}
