//! Checks assignments, by section 6.1, and their arithmetic.

use std::sync::Arc;

use super::Planner;
use crate::description::{OUTERMOST, Type};
use crate::error::{Error, Result, counted, quoted, refuse};
use crate::filter::Field;
use crate::plan::formula::Formula;
use crate::plan::matching::{self, Move, Pair};
use crate::plan::names::Named;
use crate::plan::predicate::Reference;
use crate::plan::{Assignment, Step, Value};
use crate::scalar::{Misfit, Scalar, shown, spelt, unpadded};
use crate::syntax::{self, Condition, Constant, Expression, Operand, Pathname};

impl Planner<'_> {
    pub(super) fn assignment(&mut self, written: &syntax::Assignment) -> Result<Step> {
        let target = &written.target;
        let a = self.outputs.recognize(target)?;
        let level = (a.id != OUTERMOST)
            .then(|| self.output_level(a, &target.span))
            .transpose()?;
        if let Expression::Operand(Operand::Name(source)) = &written.source {
            return self.containers((a, target), level, source, written.condition.as_ref());
        }
        let (Some(field), Some(level)) = (self.field(a), level) else {
            let message = format!(
                "{} is a {}, and a constant matches only a STR, a TEXT or a number",
                self.pathname(a),
                self.container(a).kind.name()
            );
            let hint = "assign the constant to one of its fields, in a FOR or an UPDATE";
            return refuse(&target.span, message, hint);
        };
        self.levels[level].filled.push(field.place.clone());
        let mut moves = Vec::new();
        let (text, value) = match &written.source {
            Expression::Operand(Operand::Constant(constant)) => {
                let value = self.constant_value(a, &field, constant)?;
                matching::string(
                    &mut moves,
                    (field.place.start, field.place.len()),
                    (0, value.len()),
                );
                let text = match constant.is_bare {
                    true => constant.text.escape_ascii().to_string(),
                    false => quoted(&constant.text),
                };
                (text, Value::Constant(value))
            }
            expression => {
                let changed = self.levels[level].is_updated.then_some(a);
                let formula = self.formula(expression, changed)?;
                (formula.to_string(), Value::Computed(formula, field.clone()))
            }
        };
        Ok(Step::Assign(Assignment {
            text: format!("{} = {text}", field.name),
            span: target.span.clone(),
            level,
            value,
            moves,
            cursors: Vec::new(),
        }))
    }

    /// The bytes that start the field when it is assigned `constant`. Blanks follow them.
    fn constant_value(&mut self, a: Named, field: &Field, constant: &Constant) -> Result<Vec<u8>> {
        if !field.is_numeric() && !constant.is_bare {
            return self.fitted(a, constant);
        }
        let mut value = vec![b' '; field.place.len()];
        let text = &constant.text;
        let stored = match (self.container(a).float(), field.is_number()) {
            (Some(precision), _) => precision.assign(field.scalar, &mut value, text),
            (None, true) => field.scalar.parse(text, &mut value),
            (None, false) => field.scalar.justify(text, &mut value),
        };
        let description = self.open[a.open];
        stored.map_err(|misfit| {
            misfit
                .explain(description.typed_name(a.id))
                .at(&constant.span)
        })?;
        Ok(value)
    }

    /// As much of a constant as a string has room for, with a warning if more than blanks are lost.
    pub(super) fn fitted(&mut self, string: Named, constant: &Constant) -> Result<Vec<u8>> {
        let (container, name) = (self.container(string), self.pathname(string));
        let Constant { text, span, .. } = constant;
        let (scalar, room) = match container.scalar() {
            Some(Scalar::Text(_)) if str::from_utf8(text).is_err() => {
                return Err(Misfit::NotUtf8(shown(text)).explain(name).at(span));
            }
            Some(scalar @ Scalar::Text(count)) => (scalar, counted(count as u64, "character")),
            _ => (Scalar::Str, counted(container.bytes as u64, "byte")),
        };
        let kept = scalar.cut(text, container.bytes);
        if kept.len() < unpadded(text).len() {
            let message = format!(
                "{} is cut to {}, since {name} holds {room}",
                shown(text),
                shown(kept)
            );
            let hint = "shorten the constant, or describe a longer field";
            self.warn(Error::new(message).with_hint(hint).at(span));
        }
        Ok(kept.to_vec())
    }

    /// `changed` is the target, if an UPDATE changes it where it stands.
    fn formula(&mut self, expression: &Expression, changed: Option<Named>) -> Result<Formula> {
        let mut all = |parts: &[Expression]| -> Result<Vec<Formula>> {
            parts
                .iter()
                .map(|part| self.formula(part, changed))
                .collect()
        };
        Ok(match expression {
            Expression::Sum(parts) => Formula::Sum(all(parts)?),
            Expression::Product(parts) => Formula::Product(all(parts)?),
            Expression::Negated(inner) => Formula::Negated(Box::new(self.formula(inner, changed)?)),
            Expression::Operand(Operand::Constant(Constant { text, span, .. })) => {
                Formula::Constant(
                    spelt(text).map_err(|misfit| misfit.explain("arithmetic").at(span))?,
                )
            }
            Expression::Operand(Operand::Name(name)) => {
                let named = self.inputs.recognize(name)?;
                let field = self.operand(named, name)?;
                let up = self.input_distance(named, &name.span)?;
                self.used.insert(named);
                match changed == Some(named) {
                    true => Formula::Target(field.name.clone()),
                    false => Formula::Field(Reference { field, up }),
                }
            }
        })
    }

    fn operand(&self, named: Named, name: &Pathname) -> Result<Arc<Field>> {
        self.field(named).map_or_else(
            || {
                let kind = self.container(named).kind.name();
                let message = format!("{} is a {kind}, so it is no number", self.pathname(named));
                refuse(&name.span, message, "compute with its fields")
            },
            Ok,
        )
    }

    /// `level` is that of the output member that holds `a`, unless `a` is outermost.
    fn containers(
        &mut self,
        (a, target): (Named, &Pathname),
        level: Option<usize>,
        source: &Pathname,
        condition: Option<&Condition>,
    ) -> Result<Step> {
        let b = self.inputs.recognize_or_file(source, OUTERMOST)?;
        let up = (b.id != OUTERMOST)
            .then(|| self.input_distance(b, &source.span))
            .transpose()?;
        let span = target.span.start..source.span.end;
        let is_list = |named| matches!(self.container(named).kind, Type::List(_));
        if condition.is_some() && !(is_list(a) && is_list(b)) {
            let message = "WITH selects members, so both sides of this assignment must be LISTs";
            return refuse(
                &span,
                message,
                "put the condition after the input of the FOR or UPDATE",
            );
        }
        let mut pair = Pair::new(self.open[a.open], self.open[b.open]);
        let moves = match (level, condition) {
            (Some(_), Some(_)) => pair.moves(a.id + 1, b.id + 1),
            _ => pair.moves(a.id, b.id),
        };
        let moves = moves.map_err(|error| error.at(&span))?;
        self.used.extend(pair.assigned.iter().map(|&id| b.with(id)));
        let unmatched = pair
            .unmatched
            .iter()
            .map(|&id| (b.with(id), a, span.clone()));
        self.unmatched.extend(unmatched);
        if let (Some(level), Some(up), None) = (level, up, condition) {
            self.levels[level]
                .filled
                .extend(moves.iter().filter_map(Move::filled));
            return Ok(Step::Assign(Assignment {
                text: format!("{} = {}", self.pathname(a), self.pathname(b)),
                span,
                level,
                value: Value::Member { up },
                moves,
                cursors: self.cursors_within(a),
            }));
        }
        // What is left is a FOR over both lists' members.
        let (to, from) = (a.with(a.id + 1), b.with(b.id + 1));
        let each = Assignment {
            text: format!("{} = {}", self.pathname(to), self.pathname(from)),
            span,
            level: self.levels.len(),
            value: Value::Member { up: 0 },
            moves,
            cursors: Vec::new(),
        };
        let target = self.target(to, &target.span)?;
        let mut each_member = self.enter(from, &source.span, condition)?;
        self.inputs.members.pop();
        each_member.target = Some(target);
        each_member.body.push(Step::Assign(each));
        Ok(Step::Loop(Box::new(each_member)))
    }
}
