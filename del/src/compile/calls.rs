//! Calls, and their one argument by name.
//!
//! By name means that each use of the parameter evaluates the argument afresh. That would make a
//! recursion cost its depth at each use, so an argument that cannot change during the call is
//! evaluated once, before it. If that fails it is passed by name after all, and fails only if used.

use super::Compiler;
use super::names::Symbol;
use crate::code::{Op, Place, Register};
use crate::diagnostic::Span;
use crate::syntax::{Expr, Kind, Name, Type};

/// What running a routine may do.
#[derive(Clone, Default)]
pub(super) struct Effects {
    pub(super) assigns_argument: bool,
    /// Waiting counts, since other code runs meanwhile.
    pub(super) changes_globals: bool,
    /// Its callees, and whether each is handed its own parameter.
    calls: Vec<(usize, bool)>,
}

impl Effects {
    pub(super) fn callees(&self) -> impl Iterator<Item = usize> {
        self.calls.iter().map(|&(callee, _)| callee)
    }

    /// Gives each routine the effects of all that it calls.
    pub(super) fn spread(mut all: Vec<Self>) -> Vec<Self> {
        let mut callers = vec![Vec::new(); all.len()];
        for (caller, effects) in all.iter().enumerate() {
            effects
                .calls
                .iter()
                .for_each(|&(callee, hands_on)| callers[callee].push((caller, hands_on)));
        }
        let mut pending: Vec<usize> = (0..all.len()).collect();
        while let Some(callee) = pending.pop() {
            let (assigns, changes) = (all[callee].assigns_argument, all[callee].changes_globals);
            for &(caller, hands_on) in &callers[callee] {
                let effects = &mut all[caller];
                let before = (effects.assigns_argument, effects.changes_globals);
                effects.assigns_argument |= assigns && hands_on;
                effects.changes_globals |= changes || assigns;
                if before != (effects.assigns_argument, effects.changes_globals) {
                    pending.push(caller);
                }
            }
        }
        all
    }
}

impl Compiler<'_> {
    /// A call, or a byte of a string.
    pub(super) fn apply(
        &mut self,
        name: &Name,
        argument: Option<&Expr>,
        to: Register,
        span: &Span,
    ) -> Type {
        match (self.resolve(name), argument) {
            (Some(Symbol::Routine(index)), _) => self.call(index, name, argument, to, span),
            (Some(symbol), Some(index)) if symbol.is_string() => {
                self.expression(
                    &Expr {
                        span: name.span.clone(),
                        kind: Kind::Name(name.clone()),
                    },
                    to,
                    true,
                );
                let spare = self.register(span);
                let (index, _) = self.operand(index, spare, false);
                self.emit(
                    Op::Index {
                        to,
                        string: to,
                        index,
                    },
                    span,
                );
                Type::Integer
            }
            (Some(other), _) => {
                let message = format!(
                    "`{}` is {}, which cannot be called",
                    name.text,
                    other.description()
                );
                self.error(
                    &name.span,
                    message,
                    "only a procedure or a string takes an argument",
                )
            }
            (None, _) => Type::Unknown,
        }
    }

    fn call(
        &mut self,
        index: usize,
        name: &Name,
        argument: Option<&Expr>,
        to: Register,
        span: &Span,
    ) -> Type {
        let callee = &self.program.routines[index];
        let mut hands_on = false;
        match (&callee.parameter, argument) {
            _ if callee.is_coroutine => {
                return self.error(
                    span,
                    "a co-routine cannot be called",
                    format!("declare `PIPE P {};` and FETCH P", name.text),
                );
            }
            (Some((ty, _)), Some(argument)) => hands_on = self.argument(argument, *ty, index, to),
            (None, None) => {}
            (Some(_), None) => {
                return self.error(
                    span,
                    format!("`{}` needs an argument", name.text),
                    format!("write {}(value)", name.text),
                );
            }
            (None, Some(_)) => {
                return self.error(
                    span,
                    format!("`{}` takes no argument", name.text),
                    "remove it, or give the procedure a parameter",
                );
            }
        }
        self.seen[self.routine.index].calls.push((index, hands_on));
        self.emit(
            Op::Call {
                to,
                routine: index as u32,
                argument: to,
            },
            span,
        );
        callee.result
    }

    /// Leaves a value or a thunk in `to`. Says whether it is the caller's own parameter.
    fn argument(&mut self, argument: &Expr, ty: Type, callee: usize, to: Register) -> bool {
        let (span, effects) = (&argument.span, &self.effects[callee]);
        let mut place = Place::Nowhere;
        if let Kind::Name(name) = &argument.kind {
            match self.find(&name.text) {
                Some(Symbol::Parameter(own)) if own == ty => {
                    self.emit(Op::Move { to, from: 0 }, span);
                    return true;
                }
                Some(Symbol::Local(own, register)) => {
                    place = Place::Local(register, own.conversion())
                }
                Some(Symbol::Global(own, global)) => {
                    place = Place::Global(global, own.conversion())
                }
                _ => {}
            }
            if effects.assigns_argument && !matches!(place, Place::Nowhere) {
                self.variable(name);
            }
        }
        let mut to_call = None;
        if !effects.assigns_argument && self.is_steady(argument, !effects.changes_globals) {
            let first = self.here();
            self.typed(argument, ty, to);
            let jump = self.emit(Op::Jump { target: 0 }, span);
            self.code
                .retreats
                .extend((first..jump).map(|at| (at, jump + 1)));
            to_call = Some(jump);
        }
        self.emit(
            Op::MakeThunk {
                to,
                entry: self.here() + 2,
            },
            span,
        );
        let over = self.emit(Op::Jump { target: 0 }, span);
        self.emit(Op::Place(place), span);
        let (result, outer) = (
            self.register(span),
            std::mem::replace(&mut self.routine.in_argument, true),
        );
        self.typed(argument, ty, result);
        self.routine.in_argument = outer;
        self.emit(Op::Return { from: result }, span);
        self.aim(to_call.into_iter().chain([over]), self.here());
        false
    }

    /// Whether the expression is plain arithmetic on constants and variables, global ones only if
    /// `with_globals`.
    pub(super) fn is_steady(&self, expr: &Expr, with_globals: bool) -> bool {
        match &expr.kind {
            Kind::Integer(_) | Kind::Real(_) | Kind::String(_) => true,
            Kind::Name(name) => match self.find(&name.text) {
                Some(Symbol::Constant(..) | Symbol::Local(..) | Symbol::Parameter(_)) => true,
                Some(Symbol::Global(..)) => with_globals,
                _ => false,
            },
            Kind::Unary(_, operand) => self.is_steady(operand, with_globals),
            Kind::Chain(first, rest) => {
                self.is_steady(first, with_globals)
                    && rest
                        .iter()
                        .all(|(_, operand)| self.is_steady(operand, with_globals))
            }
            _ => false,
        }
    }

    pub(super) fn return_from(&mut self, value: Option<&Expr>, to: Register, span: &Span) -> Type {
        self.forbid_in_argument("RETURN", span);
        match (self.program.routines[self.routine.index].result, value) {
            (Type::Nothing, None) => {}
            (Type::Nothing, Some(value)) => drop(self.error(
                &value.span,
                "a procedure returns no value",
                "make it an INTEGER FUNCTION or a REAL FUNCTION",
            )),
            (_, None) => drop(self.error(span, "a function returns a value", "write RETURN value")),
            (ty, Some(value)) => self.typed(value, ty, to),
        }
        self.emit(Op::Return { from: to }, span);
        // Control never goes on from here, so it suits wherever a value is wanted.
        Type::Unknown
    }
}
