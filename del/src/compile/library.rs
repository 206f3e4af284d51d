//! Pipes, messages, display buffers and semi-trees.

use super::Compiler;
use super::names::Symbol;
use crate::code::{Call, Op, Pipe, Register};
use crate::diagnostic::Span;
use crate::syntax::{Expr, Kind, Name, Type};

impl Compiler<'_> {
    pub(super) fn library(&mut self, expr: &Expr, to: Register) -> Type {
        let span = &expr.span;
        if matches!(expr.kind, Kind::Fetch(_) | Kind::Stuff(..) | Kind::Demand) {
            self.seen[self.routine.index].changes_globals = true;
        }
        match &expr.kind {
            Kind::Fetch(pipe) => return self.fetch(pipe, to, span),
            Kind::Stuff(value, pipe) => self.stuff(value, pipe, to, span),
            Kind::Demand => {
                self.code.demands = true;
                self.emit(Op::Demand, span);
            }
            Kind::Library(call, operands) => return self.library_call(*call, operands, to, span),
            Kind::Establish(name) => {
                let buffer =
                    self.resolve_as(name, "a buffer", "declare it with BUFFER", |symbol| {
                        match symbol {
                            Symbol::Buffer(buffer) => Some(buffer),
                            _ => None,
                        }
                    });
                self.invoke(Call::Establish(buffer.unwrap_or(0)), to, span);
            }
            Kind::Step(direction, from) => {
                self.typed(from, Type::Pointer, to);
                self.invoke(Call::Step(*direction), to, span);
                return Type::Pointer;
            }
            Kind::SetPointer(name, place) => {
                if !matches!(self.variable(name), Type::Pointer | Type::Unknown) {
                    self.error(
                        &name.span,
                        format!("`{}` is not a pointer", name.text),
                        "declare it with POINTER",
                    );
                }
                self.typed(place, Type::Pointer, to);
                self.store(name, to);
            }
            Kind::Insert(new, position, place) => {
                self.graft(Call::Insert(*position), new, place, span)
            }
            Kind::Replace(place, new) => self.graft(Call::Replace, new, place, span),
            Kind::Delete(place) => {
                self.typed(place, Type::Pointer, to);
                self.invoke(Call::Delete, to, span);
            }
            _ => {
                return self.error(
                    span,
                    "a tree in parentheses has no place yet",
                    "put it into a tree with REPLACE or INSERT",
                );
            }
        }
        Type::Nothing
    }

    fn invoke(&mut self, call: Call, at: Register, span: &Span) {
        self.code.sends |= call == Call::SendMessage;
        self.emit(Op::Library { call, at }, span);
    }

    pub(super) fn root(&mut self, tree: u32, to: Register, span: &Span) -> Type {
        self.invoke(Call::Root(tree), to, span);
        Type::Pointer
    }

    fn library_call(&mut self, call: Call, operands: &[Expr], to: Register, span: &Span) -> Type {
        let registers: Vec<Register> = operands
            .iter()
            .map(|operand| self.register(&operand.span))
            .collect();
        for (operand, &register) in operands.iter().zip(&registers) {
            match call {
                Call::IsLeaf => self.typed(operand, Type::Pointer, register),
                Call::String => self.typed(operand, Type::String, register),
                _ => drop(self.number(operand, register, false)),
            }
        }
        self.invoke(call, registers.first().copied().unwrap_or(to), span);
        if call == Call::IsLeaf {
            self.emit(
                Op::Move {
                    to,
                    from: registers[0],
                },
                span,
            );
        }
        if matches!(
            call,
            Call::GetByte | Call::MessageLength | Call::MessageEmpty | Call::IsLeaf
        ) {
            Type::Integer
        } else {
            Type::Nothing
        }
    }

    fn pipe(&mut self, name: &Name) -> Option<Pipe> {
        self.resolve_as(
            name,
            "a pipe",
            "declare `PIPE name co-routine;`, or use KEYBOARD or TTY",
            |symbol| match symbol {
                Symbol::Pipe(pipe) => Some(pipe),
                _ => None,
            },
        )
    }

    fn fetch(&mut self, name: &Name, to: Register, span: &Span) -> Type {
        match self.pipe(name) {
            None => Type::Unknown,
            Some(Pipe::Tty) => self.error(
                span,
                "TTY is for output",
                "FETCH KEYBOARD reads a character",
            ),
            Some(pipe) => {
                self.emit(Op::Fetch { to, pipe }, span);
                if matches!(pipe, Pipe::PointerX | Pipe::PointerY) {
                    Type::Real
                } else {
                    Type::Integer
                }
            }
        }
    }

    fn stuff(&mut self, value: &Expr, name: &Name, from: Register, span: &Span) {
        let pipe = self.pipe(name);
        match pipe {
            Some(Pipe::Declared(_)) => self.typed(value, Type::Integer, from),
            Some(Pipe::Tty) | None => {
                let ty = self.expression(value, from, true);
                if !ty.is_number() && ty != Type::String {
                    self.mismatch(&value.span, "a character or a string", ty);
                }
            }
            Some(_) => drop(self.error(
                span,
                format!("{} is for input", name.text),
                "STUFF in TTY or in a declared pipe",
            )),
        }
        self.emit(
            Op::Stuff {
                pipe: pipe.unwrap_or(Pipe::Tty),
                from,
            },
            span,
        );
    }

    fn graft(&mut self, call: Call, new: &Expr, place: &Expr, span: &Span) {
        let [at, node] = [(); 2].map(|()| self.register(span));
        self.typed(place, Type::Pointer, at);
        self.new_node(new, node);
        self.invoke(call, at, span);
    }

    /// `to` is the last register in use.
    fn new_node(&mut self, expr: &Expr, to: Register) {
        let symbol = if let Kind::Name(name) = &expr.kind {
            self.find(&name.text)
        } else {
            None
        };
        match (symbol, &expr.kind) {
            (Some(Symbol::Buffer(buffer)), _) => {
                self.invoke(Call::BufferLeaf(buffer), to, &expr.span)
            }
            (Some(Symbol::Tree(tree)), _) => self.invoke(Call::TreeLeaf(tree), to, &expr.span),
            (_, Kind::Tree(daughters)) => {
                self.invoke(Call::Branch, to, &expr.span);
                for daughter in daughters {
                    let free = self.routine.next_register;
                    let next = self.register(&daughter.span);
                    self.new_node(daughter, next);
                    self.invoke(Call::Adopt, to, &daughter.span);
                    self.routine.next_register = free;
                }
            }
            _ => {
                self.typed(expr, Type::Pointer, to);
                self.invoke(Call::Copy, to, &expr.span);
            }
        }
    }
}
