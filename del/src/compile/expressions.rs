//! Values: variables, assignment and arithmetic.

use super::Compiler;
use super::names::Symbol;
use crate::code::{Op, Register};
use crate::diagnostic::Span;
use crate::syntax::{Expr, Kind, Name, Type};
use crate::value::{Operator, Unary, Value};

impl Compiler<'_> {
    /// Compiles any statement or expression. If `is_used`, its value is left in `to`, which is a
    /// register that the expression does not read.
    pub(super) fn expression(&mut self, expr: &Expr, to: Register, is_used: bool) -> Type {
        let (free, span) = (self.routine.next_register, &expr.span);
        let ty = match &expr.kind {
            Kind::Integer(integer) => self.constant(to, Value::Integer(*integer), span),
            Kind::Real(real) => self.constant(to, Value::Real(*real), span),
            Kind::String(text) => {
                let string = self.string(text);
                self.constant(to, string, span)
            }
            Kind::Name(name) => self.name(name, to),
            Kind::Apply(name, argument) => self.apply(name, argument.as_deref(), to, span),
            Kind::Assign(name, value) => self.assignment(name, value, to),
            Kind::Unary(operator, operand) => {
                let ty = self.number(operand, to, *operator == Unary::Complement);
                self.emit(
                    Op::Unary {
                        operator: *operator,
                        to,
                        from: to,
                    },
                    span,
                );
                ty
            }
            Kind::Chain(first, rest) => self.chain(first, rest, to),
            Kind::Compare(..) | Kind::All(_) | Kind::Any(_) | Kind::Not(_) => {
                self.truth_value(expr, to, is_used)
            }
            Kind::Null => Type::Nothing,
            Kind::Block(statements) => {
                statements
                    .iter()
                    .enumerate()
                    .fold(Type::Nothing, |_, (index, statement)| {
                        self.expression(statement, to, is_used && index + 1 == statements.len())
                    })
            }
            Kind::Labelled(label, statement) => {
                self.define_label(label);
                self.expression(statement, to, is_used)
            }
            Kind::Choice {
                subject,
                arms,
                otherwise,
            } => self.choice(subject.as_deref(), arms, otherwise.as_deref(), to, is_used),
            Kind::IthCase(index, arms) => self.ith_case(index, arms, to, is_used),
            Kind::Loop {
                until,
                condition,
                body,
            } => self.conditional_loop(*until, condition, body, to),
            Kind::For(counted) => self.counted_loop(counted, to),
            Kind::GoTo(label) => self.go_to(label, to),
            Kind::AssignLabel { label, variable } => self.assign_label(label, variable, to),
            Kind::Return(value) => self.return_from(value.as_deref(), to, span),
            _ => self.library(expr, to),
        };
        self.routine.next_register = free;
        ty
    }

    fn constant(&mut self, to: Register, value: Value, span: &Span) -> Type {
        self.load(to, value, span);
        match value {
            Value::Real(_) => Type::Real,
            Value::String(_) => Type::String,
            _ => Type::Integer,
        }
    }

    fn name(&mut self, name: &Name, to: Register) -> Type {
        let (op, ty) = match self.resolve(name) {
            Some(Symbol::Constant(ty, value)) => {
                self.load(to, value, &name.span);
                return ty;
            }
            Some(Symbol::Global(ty, global)) => (Op::GetGlobal { to, global }, ty),
            Some(Symbol::Local(ty, from)) => (Op::Move { to, from }, ty),
            Some(Symbol::Parameter(ty)) => (Op::GetArgument { to }, ty),
            Some(Symbol::Routine(_)) => return self.apply(name, None, to, &name.span),
            Some(Symbol::Tree(tree)) => return self.root(tree, to, &name.span),
            Some(other) => {
                let hint = "a pipe is read with FETCH, and a buffer goes into a tree";
                return self.error(
                    &name.span,
                    format!(
                        "`{}` is {}, which has no value",
                        name.text,
                        other.description()
                    ),
                    hint,
                );
            }
            None => return Type::Unknown,
        };
        self.emit(op, &name.span);
        ty
    }

    /// Compiles a number. A string of one byte, written out, stands for that byte.
    pub(super) fn number(&mut self, expr: &Expr, to: Register, must_be_whole: bool) -> Type {
        let ty = match self.fold_number(expr) {
            Some(number) => self.constant(to, number, &expr.span),
            None => self.expression(expr, to, true),
        };
        self.check_number(ty, must_be_whole, &expr.span)
    }

    fn check_number(&mut self, ty: Type, must_be_whole: bool, span: &Span) -> Type {
        match ty {
            Type::Real if must_be_whole => self.error(
                span,
                "bit operations need integers",
                "assign the real to an INTEGER first",
            ),
            _ if ty.is_number() => ty,
            _ => self.mismatch(span, "a number", ty),
        }
    }

    pub(super) fn mismatch(&mut self, span: &Span, wanted: &str, found: Type) -> Type {
        let hint = match found {
            Type::Nothing => {
                "an IF needs an ELSE to have a value, a CASE an OTHERWISE, and all their arms one type"
            }
            Type::String => "S(I) is byte I of the string S",
            _ => "check the declarations of the names here",
        };
        self.error(
            span,
            format!("expected {wanted}, found {}", found.description()),
            hint,
        )
    }

    /// Compiles a value of the wanted type. Numbers are converted.
    pub(super) fn typed(&mut self, expr: &Expr, wanted: Type, to: Register) {
        let found = if wanted.conversion().is_some() {
            self.number(expr, to, false)
        } else {
            self.expression(expr, to, true)
        };
        if !self.convert(to, found, wanted, &expr.span) {
            self.mismatch(&expr.span, wanted.description(), found);
        }
    }

    /// Says whether the value could be given the wanted type.
    pub(super) fn convert(&mut self, at: Register, found: Type, wanted: Type, span: &Span) -> bool {
        match wanted.conversion() {
            _ if found == wanted || found == Type::Unknown || wanted == Type::Unknown => true,
            Some(operator) if found.is_number() => {
                self.emit(
                    Op::Unary {
                        operator,
                        to: at,
                        from: at,
                    },
                    span,
                );
                true
            }
            _ => false,
        }
    }

    /// The register of a local variable, which needs no copy if nothing can change it meanwhile.
    pub(super) fn local(&self, expr: &Expr) -> Option<(Register, Type)> {
        let Kind::Name(name) = &expr.kind else {
            return None;
        };
        let Symbol::Local(ty, register) = self.find(&name.text)? else {
            return None;
        };
        Some((register, ty))
    }

    /// A number in `to`, or in its own register.
    pub(super) fn operand(
        &mut self,
        expr: &Expr,
        to: Register,
        must_be_whole: bool,
    ) -> (Register, Type) {
        match self.local(expr) {
            Some((register, ty)) => (register, self.check_number(ty, must_be_whole, &expr.span)),
            None => (to, self.number(expr, to, must_be_whole)),
        }
    }

    pub(super) fn small_integer<T: TryFrom<i64>>(&self, expr: &Expr) -> Option<T> {
        let Value::Integer(integer) = self.fold_number(expr)? else {
            return None;
        };
        integer.try_into().ok()
    }

    fn chain(&mut self, first: &Expr, rest: &[(Operator, Expr)], to: Register) -> Type {
        let is_bitwise = rest
            .first()
            .is_some_and(|(operator, _)| operator.is_bitwise());
        let (mut left, mut ty) = match rest.first() {
            Some((_, second)) if self.is_steady(second, true) => {
                self.operand(first, to, is_bitwise)
            }
            _ => (to, self.number(first, to, is_bitwise)),
        };
        let spare = self.register(&first.span);
        for &(operator, ref operand) in rest {
            let op = match self.small_integer(operand) {
                Some(right) => Op::BinaryWith {
                    operator,
                    to,
                    left,
                    right,
                },
                None => {
                    let (right, right_type) = self.operand(operand, spare, is_bitwise);
                    ty = if right_type == Type::Integer || ty == Type::Unknown {
                        ty
                    } else {
                        right_type
                    };
                    Op::Binary {
                        operator,
                        to,
                        left,
                        right,
                    }
                }
            };
            self.emit(op, &(first.span.start..operand.span.end));
            left = to;
        }
        ty
    }

    fn assignment(&mut self, name: &Name, value: &Expr, to: Register) -> Type {
        let ty = self.variable(name);
        self.typed(value, ty, to);
        self.store(name, to);
        ty
    }

    /// The type of a variable that may be assigned here.
    pub(super) fn variable(&mut self, name: &Name) -> Type {
        if self
            .routine
            .loops
            .iter()
            .any(|(index, _)| *index == name.text)
        {
            let message = format!(
                "`{}` is the index of a FOR around this, and cannot be changed",
                name.text
            );
            return self.error(
                &name.span,
                message,
                "use WHILE, or leave the loop with GO TO",
            );
        }
        let hint = "only variables take a value; a tree is built with REPLACE T WITH (A B)";
        let ty = self.resolve_as(name, "a variable", hint, |symbol| match symbol {
            Symbol::Global(ty, _) | Symbol::Local(ty, _) | Symbol::Parameter(ty) => Some(ty),
            _ => None,
        });
        ty.unwrap_or(Type::Unknown)
    }

    pub(super) fn store(&mut self, name: &Name, from: Register) {
        let op = match self.find(&name.text) {
            Some(Symbol::Local(_, to)) => Op::Move { to, from },
            Some(Symbol::Global(_, global)) => {
                self.seen[self.routine.index].changes_globals = true;
                Op::SetGlobal { global, from }
            }
            Some(Symbol::Parameter(_)) => {
                self.seen[self.routine.index].assigns_argument = true;
                Op::SetArgument { from }
            }
            _ => return,
        };
        self.emit(op, &name.span);
    }
}
