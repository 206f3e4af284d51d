//! Conditions, choices, loops and labels.

use super::Compiler;
use super::names::Symbol;
use crate::code::{Address, Op, Register};
use crate::diagnostic::Span;
use crate::syntax::{Expr, For, Kind, Name, Type};
use crate::value::{Relation, Unary, Value};

const UNKNOWN: Address = Address::MAX;

pub(super) struct Label {
    pub(super) at: Address,
    /// The start of the innermost FOR around it.
    pub(super) inside: Option<Address>,
}

/// A jump or a constant that is filled in once the routine's labels are known.
pub(super) struct LabelUse {
    label: Name,
    at: Address,
    loops: Vec<Address>,
}

impl Compiler<'_> {
    fn jump(&mut self, span: &Span) -> Address {
        self.emit(Op::Jump { target: UNKNOWN }, span)
    }

    pub(super) fn aim(&mut self, jumps: impl IntoIterator<Item = Address>, to: Address) {
        for jump in jumps {
            if let Op::Jump { target }
            | Op::JumpIf { target, .. }
            | Op::JumpIfWith { target, .. }
            | Op::ForStart { exit: target, .. } = &mut self.code.ops[jump as usize]
            {
                *target = to;
            }
        }
    }

    /// Gives the jumps that are taken if the condition's truth is `when`.
    fn condition(&mut self, expr: &Expr, when: bool) -> Vec<Address> {
        let free = self.routine.next_register;
        let jumps = match &expr.kind {
            Kind::Not(operand) => self.condition(operand, !when),
            Kind::All(parts) => self.short_circuit(parts, false, when),
            Kind::Any(parts) => self.short_circuit(parts, true, when),
            Kind::Compare(left, relation, right) => {
                vec![self.comparison(
                    left.as_deref(),
                    if when { *relation } else { relation.negated() },
                    right,
                    &expr.span,
                )]
            }
            _ => {
                let spare = self.register(&expr.span);
                let (left, _) = self.operand(expr, spare, false);
                let relation = if when {
                    Relation::EQUAL.negated()
                } else {
                    Relation::EQUAL
                };
                vec![self.emit(
                    Op::JumpIfWith {
                        relation,
                        left,
                        right: 0,
                        target: UNKNOWN,
                    },
                    &expr.span,
                )]
            }
        };
        self.routine.next_register = free;
        jumps
    }

    /// A part whose truth is `decisive` decides the whole.
    fn short_circuit(&mut self, parts: &[Expr], decisive: bool, when: bool) -> Vec<Address> {
        let (last, others) = parts
            .split_last()
            .expect("AND and OR have two parts or more");
        let mut decided: Vec<Address> = others
            .iter()
            .flat_map(|part| self.condition(part, decisive))
            .collect();
        let jumps = self.condition(last, when);
        if decisive != when {
            self.aim(std::mem::take(&mut decided), self.here());
        }
        [decided, jumps].concat()
    }

    fn comparison(
        &mut self,
        left: Option<&Expr>,
        relation: Relation,
        right: &Expr,
        span: &Span,
    ) -> Address {
        let [own, other] = [(); 2].map(|()| self.register(span));
        let (left, ty) = match left {
            None => self.routine.subjects.last().copied().unwrap_or_else(|| {
                (
                    own,
                    self.error(
                        span,
                        "this comparison has no left side",
                        "only the conditions of a CASE may leave it out",
                    ),
                )
            }),
            Some(left) if self.fold_number(left).is_some() && !self.is_string(right) => {
                (own, self.number(left, own, false))
            }
            Some(left) => match self.local(left).filter(|_| self.is_steady(right, true)) {
                Some(local) => local,
                None => (own, self.expression(left, own, true)),
            },
        };
        let right = if ty.is_number() {
            if let Some(right) = self.small_integer(right) {
                return self.emit(
                    Op::JumpIfWith {
                        relation,
                        left,
                        right,
                        target: UNKNOWN,
                    },
                    span,
                );
            }
            self.operand(right, other, false).0
        } else if ty == Type::Nothing || !relation.is_about_equality() {
            self.error(
                span,
                format!("{} cannot be compared like this", ty.description()),
                "only numbers have an order",
            );
            other
        } else {
            self.typed(right, ty, other);
            other
        };
        self.emit(
            Op::JumpIf {
                relation,
                left,
                right,
                target: UNKNOWN,
            },
            span,
        )
    }

    fn is_string(&self, expr: &Expr) -> bool {
        matches!(&expr.kind, Kind::Name(name) if self.find(&name.text).is_some_and(Symbol::is_string))
    }

    pub(super) fn truth_value(&mut self, expr: &Expr, to: Register, is_used: bool) -> Type {
        if !is_used
            && matches!(&expr.kind, Kind::Compare(Some(left), ..) if matches!(left.kind, Kind::Name(_)))
        {
            return self.error(
                &expr.span,
                "this compares, and does nothing with the result",
                "assign with `:=` or `←`",
            );
        }
        self.load(to, Value::Integer(0), &expr.span);
        let if_false = self.condition(expr, false);
        self.load(to, Value::Integer(1), &expr.span);
        self.aim(if_false, self.here());
        Type::Integer
    }

    pub(super) fn choice(
        &mut self,
        subject: Option<&Expr>,
        arms: &[(Expr, Expr)],
        otherwise: Option<&Expr>,
        to: Register,
        is_used: bool,
    ) -> Type {
        let subject = subject.map(|subject| {
            let register = self.register(&subject.span);
            (register, self.expression(subject, register, true))
        });
        let (mut types, mut exits) = (Vec::new(), Vec::new());
        for (index, (condition, statement)) in arms.iter().enumerate() {
            let outer = self.routine.subjects.len();
            self.routine.subjects.extend(subject);
            // As a condition of its own, a constant would be true whatever the CASE's value.
            let is_constant =
                self.fold_number(condition).is_some() || matches!(condition.kind, Kind::String(_));
            let if_false = match subject {
                Some(_) if is_constant => vec![self.comparison(
                    None,
                    Relation::EQUAL.negated(),
                    condition,
                    &condition.span,
                )],
                _ => self.condition(condition, false),
            };
            self.routine.subjects.truncate(outer);
            types.push(self.expression(statement, to, is_used));
            if index + 1 < arms.len() || otherwise.is_some() {
                exits.push(self.jump(&statement.span));
            }
            self.aim(if_false, self.here());
        }
        types.push(otherwise.map_or(Type::Nothing, |statement| {
            self.expression(statement, to, is_used)
        }));
        self.aim(exits, self.here());
        self.merge(&types, to, is_used)
    }

    /// The type that all arms share. If one is a real, all numbers become reals.
    fn merge(&mut self, types: &[Type], to: Register, is_used: bool) -> Type {
        let mut known = types.iter().copied().filter(|&ty| ty != Type::Unknown);
        let Some(first) = known.next() else {
            return Type::Unknown;
        };
        if known.clone().all(|ty| ty == first) {
            return first;
        }
        if !is_used || !types.iter().all(|ty| ty.is_number()) {
            return Type::Nothing;
        }
        let span = self.code.spans.last().cloned().unwrap_or_default();
        self.emit(
            Op::Unary {
                operator: Unary::ToReal,
                to,
                from: to,
            },
            &span,
        );
        Type::Real
    }

    pub(super) fn ith_case(
        &mut self,
        index: &Expr,
        arms: &[Expr],
        to: Register,
        is_used: bool,
    ) -> Type {
        self.number(index, to, false);
        self.emit(
            Op::Select {
                index: to,
                count: arms.len() as u32,
            },
            &index.span,
        );
        let table: Vec<Address> = arms.iter().map(|arm| self.jump(&arm.span)).collect();
        let (mut types, mut exits) = (Vec::new(), Vec::new());
        for (arm, entry) in arms.iter().zip(table) {
            self.aim([entry], self.here());
            types.push(self.expression(arm, to, is_used));
            exits.push(self.jump(&arm.span));
        }
        self.aim(exits, self.here());
        self.merge(&types, to, is_used)
    }

    pub(super) fn conditional_loop(
        &mut self,
        until: bool,
        condition: &Expr,
        body: &Expr,
        to: Register,
    ) -> Type {
        let to_test = self.jump(&condition.span);
        self.expression(body, to, false);
        self.aim([to_test], self.here());
        let again = self.condition(condition, !until);
        self.aim(again, to_test + 1);
        self.load(to, Value::Integer(until.into()), &condition.span);
        Type::Integer
    }

    pub(super) fn counted_loop(
        &mut self,
        For {
            index,
            first,
            step,
            last,
            body,
        }: &For,
        to: Register,
    ) -> Type {
        if !matches!(self.variable(index), Type::Integer | Type::Unknown) {
            self.error(
                &index.span,
                "the index of a FOR is an integer",
                "declare it with INTEGER",
            );
        }
        let [counter, stride, bound] = [(); 3].map(|()| self.register(&index.span));
        self.typed(first, Type::Integer, counter);
        match step {
            Some(step) => self.typed(step, Type::Integer, stride),
            None => self.load(stride, Value::Integer(1), &index.span),
        }
        self.typed(last, Type::Integer, bound);
        let heading = index.span.start..last.span.end;
        let start = self.emit(
            Op::ForStart {
                counter,
                exit: UNKNOWN,
            },
            &heading,
        );
        self.store(index, counter);
        self.routine.loops.push((index.text.clone(), start));
        self.expression(body, to, false);
        self.routine.loops.pop();
        self.emit(
            Op::ForNext {
                counter,
                body: start + 1,
            },
            &heading,
        );
        self.aim([start], self.here());
        Type::Nothing
    }

    /// An argument's code runs inside the callee, so control cannot pass into it or out of it.
    pub(super) fn forbid_in_argument(&mut self, what: &str, span: &Span) {
        if self.routine.in_argument {
            self.error(
                span,
                format!("an argument cannot hold {what}"),
                "move it out of the call",
            );
        }
    }

    pub(super) fn define_label(&mut self, name: &Name) {
        self.forbid_in_argument("a label", &name.span);
        let label = Label {
            at: self.here(),
            inside: self.routine.loops.last().map(|&(_, start)| start),
        };
        if self
            .routine
            .labels
            .insert(name.text.clone(), label)
            .is_some()
        {
            self.error(
                &name.span,
                format!("the label `{}` is used twice", name.text),
                "choose another name",
            );
        }
    }

    pub(super) fn go_to(&mut self, label: &Name, to: Register) -> Type {
        self.forbid_in_argument("GO TO", &label.span);
        if let Some(Symbol::Global(Type::Label, _) | Symbol::Local(Type::Label, _)) =
            self.find(&label.text)
        {
            self.expression(
                &Expr {
                    span: label.span.clone(),
                    kind: Kind::Name(label.clone()),
                },
                to,
                true,
            );
            self.emit(Op::GoTo { label: to }, &label.span);
        } else {
            let loops = self.routine.loops.iter().map(|&(_, start)| start).collect();
            let at = self.jump(&label.span);
            self.routine.label_uses.push(LabelUse {
                label: label.clone(),
                at,
                loops,
            });
        }
        // Control never goes on from here, so it suits wherever a value is wanted.
        Type::Unknown
    }

    pub(super) fn assign_label(&mut self, label: &Name, variable: &Name, to: Register) -> Type {
        if !matches!(self.variable(variable), Type::Label | Type::Unknown) {
            self.error(
                &variable.span,
                format!("`{}` is not a label variable", variable.text),
                "declare it with LABEL",
            );
        }
        self.routine.label_uses.push(LabelUse {
            label: label.clone(),
            at: self.here(),
            loops: Vec::new(),
        });
        self.load(to, Value::Unset, &label.span);
        self.store(variable, to);
        Type::Nothing
    }

    pub(super) fn resolve_labels(&mut self) {
        for LabelUse { label, at, loops } in std::mem::take(&mut self.routine.label_uses) {
            let Some(&Label { at: target, inside }) = self.routine.labels.get(&label.text) else {
                let hint = format!("put `{}:` before a statement of this procedure", label.text);
                self.error(
                    &label.span,
                    format!("there is no label `{}` here", label.text),
                    hint,
                );
                continue;
            };
            if inside.is_some_and(|start| !loops.contains(&start)) {
                let hint = "only a GO TO inside the same FOR may name it";
                self.error(
                    &label.span,
                    format!("the label `{}` is inside a FOR", label.text),
                    hint,
                );
            }
            match self.code.ops[at as usize] {
                Op::Constant { index, .. } => {
                    self.code.constants[index as usize] = Value::Label {
                        routine: self.routine.index as u32,
                        at: target,
                    };
                }
                _ => self.aim([at], target),
            }
        }
    }
}
