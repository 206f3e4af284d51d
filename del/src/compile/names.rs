//! Declarations, and what each name stands for.

use super::Compiler;
use crate::code::{Pipe, Register, SCREEN};
use crate::syntax::{self, Declaration, Declared, Expr, Kind, Name, Type};
use crate::value::{Unary, Value};

#[derive(Clone, Copy)]
pub(super) enum Symbol {
    Constant(Type, Value),
    Global(Type, u32),
    Local(Type, Register),
    Parameter(Type),
    Tree(u32),
    Buffer(u32),
    Pipe(Pipe),
    Routine(usize),
}

const BUILT_IN: [(&str, Symbol); 6] = [
    ("KEYBOARD", Symbol::Pipe(Pipe::Keyboard)),
    ("TTY", Symbol::Pipe(Pipe::Tty)),
    ("BUTTONS", Symbol::Pipe(Pipe::Buttons)),
    ("POINTERX", Symbol::Pipe(Pipe::PointerX)),
    ("POINTERY", Symbol::Pipe(Pipe::PointerY)),
    ("SCREEN", Symbol::Tree(SCREEN)),
];

impl Symbol {
    pub(super) fn is_string(self) -> bool {
        matches!(self, Self::Constant(ty, _) | Self::Global(ty, _) | Self::Local(ty, _) | Self::Parameter(ty) if ty == Type::String)
    }

    pub(super) fn description(self) -> &'static str {
        match self {
            Self::Constant(..) => "a constant",
            Self::Global(ty, _) | Self::Local(ty, _) | Self::Parameter(ty) => ty.description(),
            Self::Tree(_) => "a tree",
            Self::Buffer(_) => "a buffer",
            Self::Pipe(_) => "a pipe",
            Self::Routine(_) => "a procedure",
        }
    }
}

impl Type {
    pub(super) fn description(self) -> &'static str {
        match self {
            Self::Integer => "an integer",
            Self::Real => "a real",
            Self::String => "a string",
            Self::Pointer => "a pointer",
            Self::Label => "a label",
            Self::Nothing | Self::Unknown => "a statement with no value",
        }
    }

    pub(super) fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Real | Self::Unknown)
    }

    /// What makes any number one of this type.
    pub(super) fn conversion(self) -> Option<Unary> {
        match self {
            Self::Integer => Some(Unary::Round),
            Self::Real => Some(Unary::ToReal),
            _ => None,
        }
    }
}

impl Compiler<'_> {
    pub(super) fn declare_globals(&mut self) {
        self.globals
            .extend(BUILT_IN.map(|(name, symbol)| (name.to_owned(), symbol)));
        self.code.trees.push("SCREEN".into());
        for declaration in &self.program.declarations {
            self.declare(declaration, true);
        }
        for (index, routine) in self.program.routines.iter().enumerate() {
            routine
                .name
                .iter()
                .for_each(|name| self.define(name, Symbol::Routine(index), true));
        }
    }

    pub(super) fn declare_locals(&mut self, routine: &syntax::Routine) {
        if let Some((ty, name)) = &routine.parameter {
            self.define(name, Symbol::Parameter(*ty), false);
        }
        routine
            .declarations
            .iter()
            .for_each(|declaration| self.declare(declaration, false));
    }

    fn declare(&mut self, Declaration { name, kind }: &Declaration, is_global: bool) {
        let append = |names: &mut Vec<String>| {
            names.push(name.text.clone());
            names.len() as u32 - 1
        };
        let symbol = match kind {
            Declared::Constant(ty, value) => {
                Symbol::Constant(*ty, self.first_value(*ty, Some(value)))
            }
            Declared::Variable(ty, value) if is_global => {
                let value = self.first_value(*ty, value.as_ref());
                self.code.globals.push(value);
                Symbol::Global(*ty, self.code.globals.len() as u32 - 1)
            }
            Declared::Variable(ty, value) => {
                let value = self.first_value(*ty, value.as_ref());
                let variables = &mut self.code.routines[self.routine.index].variables;
                variables.push(value);
                Symbol::Local(*ty, (variables.len() - 1) as Register)
            }
            Declared::Tree if name.text == "SCREEN" => return,
            Declared::Tree => Symbol::Tree(append(&mut self.code.trees)),
            Declared::Buffer => Symbol::Buffer(append(&mut self.code.buffers)),
            Declared::Pipe(start) => {
                self.pipe_starts.push(start.clone());
                self.code.pipes.push((name.text.clone(), 0, 0));
                Symbol::Pipe(Pipe::Declared(self.code.pipes.len() as u32 - 1))
            }
        };
        self.define(name, symbol, is_global);
    }

    fn define(&mut self, name: &Name, symbol: Symbol, is_global: bool) {
        let scope = if is_global {
            &mut self.globals
        } else {
            &mut self.routine.locals
        };
        let Some(&earlier) = scope.get(&name.text) else {
            scope.insert(name.text.clone(), symbol);
            return;
        };
        self.error(
            &name.span,
            format!("`{}` is already {}", name.text, earlier.description()),
            "choose another name",
        );
    }

    fn first_value(&mut self, ty: Type, given: Option<&Expr>) -> Value {
        let Some(expr) = given else {
            return match ty {
                Type::Integer => Value::Integer(0),
                Type::Real => Value::Real(0.0),
                Type::String => self.string(&[]),
                _ => Value::Unset,
            };
        };
        let value = match (ty.conversion(), &expr.kind) {
            (Some(conversion), _) => self
                .fold_number(expr)
                .and_then(|number| conversion.apply(number).ok()),
            (None, Kind::String(text)) => Some(self.string(text)),
            (None, Kind::Name(name)) => match self.find(&name.text) {
                Some(Symbol::Constant(Type::String, value)) => Some(value),
                _ => None,
            },
            (None, _) => None,
        };
        value.unwrap_or_else(|| {
            let hint = "it may use literals, earlier constants and arithmetic";
            self.error(
                &expr.span,
                format!("this is not {} that is known in advance", ty.description()),
                hint,
            );
            Value::Unset
        })
    }

    /// The number that an expression always has. One that would fail is left to fail when it runs.
    pub(super) fn fold_number(&self, expr: &Expr) -> Option<Value> {
        match &expr.kind {
            Kind::Integer(integer) => Some(Value::Integer(*integer)),
            Kind::Real(real) => Some(Value::Real(*real)),
            Kind::String(text) if text.len() == 1 => Some(Value::Integer(text[0].into())),
            Kind::Name(name) => match self.find(&name.text)? {
                Symbol::Constant(ty, value) if ty.is_number() => Some(value),
                _ => None,
            },
            Kind::Unary(operator, operand) => {
                let operand = self.fold_number(operand).filter(|value| {
                    *operator == Unary::Negate || matches!(value, Value::Integer(_))
                });
                operator.apply(operand?).ok()
            }
            Kind::Chain(first, rest) => rest
                .iter()
                .try_fold(self.fold_number(first)?, |left, (operator, right)| {
                    operator.apply(left, self.fold_number(right)?).ok()
                }),
            _ => None,
        }
    }

    pub(super) fn string(&mut self, text: &[u8]) -> Value {
        Value::String(*self.strings.entry(text.to_vec()).or_insert_with(|| {
            self.code.strings.push(text.to_vec());
            self.code.strings.len() as u32 - 1
        }))
    }

    pub(super) fn find(&self, name: &str) -> Option<Symbol> {
        self.routine
            .locals
            .get(name)
            .or_else(|| self.globals.get(name))
            .copied()
    }

    /// Like [`find`](Self::find), with an error if there is no such name.
    pub(super) fn resolve(&mut self, name: &Name) -> Option<Symbol> {
        let found = self.find(&name.text);
        if found.is_none() {
            // The search is not worth its time in a text that is hardly a program at all.
            let worth_a_search = self.errors.len() < 50;
            let known = self
                .routine
                .locals
                .keys()
                .chain(self.globals.keys())
                .filter(|_| worth_a_search);
            let hint = match drs::source::did_you_mean(&name.text, known.map(AsRef::as_ref)) {
                _ if name.text == "AUDIO" => {
                    "RFC 5 names audio output, but gives it no meaning".into()
                }
                Some(known) => format!("did you mean `{known}`?"),
                None => format!(
                    "declare it, as in `INTEGER {0:.40};`, or write `{0:.40} PROCEDURE;`",
                    name.text
                ),
            };
            self.error(
                &name.span,
                format!("`{:.40}` is not declared", name.text),
                hint,
            );
        }
        found
    }

    /// What `pick` finds in the name's symbol, with an error if that is not `wanted`.
    pub(super) fn resolve_as<T>(
        &mut self,
        name: &Name,
        wanted: &str,
        hint: &str,
        pick: impl FnOnce(Symbol) -> Option<T>,
    ) -> Option<T> {
        let symbol = self.resolve(name)?;
        let picked = pick(symbol);
        if picked.is_none() {
            self.error(
                &name.span,
                format!("`{}` is {}, not {wanted}", name.text, symbol.description()),
                hint,
            );
        }
        picked
    }
}
