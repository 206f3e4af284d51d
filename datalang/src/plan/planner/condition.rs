//! Checks conditions.

use std::sync::Arc;

use super::Planner;
use crate::error::{Error, Result, refuse};
use crate::filter::{Field, Flag};
use crate::float::Quantity;
use crate::plan::names::Named;
use crate::plan::predicate::{Predicate, Reference, Term, Test};
use crate::plan::warning::{DigitCheck, When};
use crate::scalar::{Misfit, Scalar, shown, spelt, trimmed};
use crate::syntax::{Condition, Constant, Operand, Operator, Pathname};

impl Planner<'_> {
    /// Checks a condition on the innermost input member.
    pub(super) fn predicate(&mut self, condition: &Condition, negated: bool) -> Result<Predicate> {
        match condition {
            Condition::Compare(left, operator, right) => {
                let operator = if negated {
                    operator.negated()
                } else {
                    *operator
                };
                self.test(left, operator, right).map(Predicate::Test)
            }
            Condition::Not(inner) => self.predicate(inner, !negated),
            Condition::And(parts) | Condition::Or(parts) => {
                let parts = parts.iter().map(|part| self.predicate(part, negated));
                let parts = parts.collect::<Result<_>>()?;
                Ok(match matches!(condition, Condition::And(_)) != negated {
                    true => Predicate::And(parts),
                    false => Predicate::Or(parts),
                })
            }
        }
    }

    fn test(&mut self, name: &Pathname, mut operator: Operator, right: &Operand) -> Result<Test> {
        let named = self.inputs.recognize(name)?;
        let mut left = self.compared(named, name)?;
        let mut right = match right {
            Operand::Constant(constant) => self.constant_term(named, operator, constant)?,
            Operand::Name(other) => Term::Field(self.other_side(named, other)?),
        };
        if let Term::Field(right) = &mut right
            && right.up < left.up
        {
            std::mem::swap(&mut left, right);
            operator = operator.mirrored();
        }
        let string = match &right {
            Term::Field(right) if left.field.is_numeric() && !right.field.is_number() => {
                Some(&right.field)
            }
            Term::Field(right) if right.field.is_numeric() => Some(&left.field),
            Term::Number(..) => Some(&left.field),
            _ => None,
        };
        let met_non_number = Flag::default();
        if let Some(string) = string.filter(|field| !field.is_number()) {
            let message = format!(
                "{} is compared by value, and some members, where it spells no number, met no comparison",
                string.name
            );
            let hint = "to compare its bytes, use a constant in quotes or another string";
            let text = Error::new(message).with_hint(hint).at(&name.span);
            self.warn_when(When::Raised(met_non_number.clone()), text);
        }
        Ok(Test {
            left,
            operator,
            right,
            met_non_number,
        })
    }

    fn other_side(&mut self, left: Named, name: &Pathname) -> Result<Reference> {
        let named = self.inputs.recognize(name).map_err(|error| {
            let hint = error.hint().unwrap_or_default();
            Error::new(format!("expected a constant or a field: {error}"))
                .with_hint(format!("a constant stands in single quotes; {hint}"))
                .at(&name.span)
        })?;
        // In `K EQ K` the second is the outer member's, if that has one.
        if named == left
            && let Some((outer, up)) = self.inputs.recognize_further_out(name)
            && let Some(field) = self.field(outer)
        {
            self.used.insert(outer);
            return Ok(Reference { field, up });
        }
        self.compared(named, name)
    }

    /// `None` for a STRUCT or a LIST.
    pub(super) fn field(&self, named: Named) -> Option<Arc<Field>> {
        let container = self.container(named);
        Some(Arc::new(Field {
            name: self.pathname(named),
            place: container.place(),
            scalar: container.scalar()?,
            is_float: container.float().is_some(),
            inversion: self.open[named.open].inversion(named.id),
        }))
    }

    fn compared(&mut self, named: Named, name: &Pathname) -> Result<Reference> {
        let (container, pathname) = (self.container(named), self.pathname(named));
        let Some(field) = self.field(named) else {
            let message = format!(
                "{pathname} is a {}, and only a STR, a TEXT or a number can be compared",
                container.kind.name()
            );
            return refuse(
                &name.span,
                message,
                "compare its fields one by one, joined by AND",
            );
        };
        let members = &self.inputs.members;
        let Some(level) = self.inputs.level_of(named) else {
            let owner = self.pathname(named.with(container.member));
            let member = self.pathname(members[members.len() - 1]);
            let message = format!("{pathname} does not occur once in each {member}");
            return refuse(
                &name.span,
                message,
                format!("test it in FOR {owner} WITH ..."),
            );
        };
        let up = members.len() - 1 - level;
        self.used.insert(named);
        Ok(Reference { field, up })
    }

    fn constant_term(
        &mut self,
        named: Named,
        operator: Operator,
        constant: &Constant,
    ) -> Result<Term> {
        let (container, name) = (self.container(named), self.pathname(named));
        let Constant { text, span, .. } = constant;
        let misfit = |misfit: Misfit| {
            misfit
                .explain(format_args!("a comparison with {name}"))
                .at(span)
        };
        let is_float = container.float().is_some();
        let by_value = constant.is_bare || is_float;
        let width = match container.scalar() {
            Some(Scalar::Str) if !by_value => container.bytes,
            Some(Scalar::Text(characters)) if !by_value => characters,
            _ => {
                let number = match is_float {
                    true => Quantity::of_float(text),
                    false => spelt(text).map(|it| it.map(Quantity::Exact)),
                };
                let number = number.map_err(misfit)?;
                if number.is_none() {
                    let message = "a blank constant is null, and a null meets no comparison";
                    let hint = format!("{name} EQ {name} selects the members where it is not null");
                    self.warn(Error::new(message).with_hint(hint).at(span));
                    return Ok(Term::Number(None, "''".to_owned()));
                }
                return Ok(Term::Number(
                    number,
                    trimmed(text).escape_ascii().to_string(),
                ));
            }
        };
        let kept = self.fitted(named, constant)?;
        if let Ok(Some(number)) = spelt(&kept) {
            let start = self.open[named.open].occurrences(named.id)[0];
            let check = DigitCheck {
                open: named.open,
                place: start..start + container.bytes,
                width,
                operator,
                constant: kept.clone(),
            };
            let message = format!(
                "{name} holds right-justified digits in {width} columns, and {} is compared with it by bytes, not by value",
                shown(text)
            );
            let hint = format!(
                "to compare by value write {number} with no quotes, or describe the field as a DECIMAL"
            );
            self.warn_when(
                When::Digits(check),
                Error::new(message).with_hint(hint).at(span),
            );
        }
        Ok(Term::String(kept))
    }
}
