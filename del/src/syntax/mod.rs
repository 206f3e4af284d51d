//! A program as it was written, with the span of each part.

mod declarations;
mod expressions;
mod lexer;
mod library;
mod parser;
mod statements;

use crate::code::{Call, Direction, Position};
use crate::diagnostic::{Diagnostic, Span};
use crate::value::{Operator, Relation, Unary};

pub(crate) fn parse(text: &str) -> Result<Program, Vec<Diagnostic>> {
    let (tokens, errors) = lexer::tokens(text);
    let mut parser = parser::Parser::new(&tokens, errors);
    let program = parser.program();
    if parser.errors.is_empty() {
        Ok(program)
    } else {
        Err(parser.errors)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Name {
    /// In capitals.
    pub(crate) text: String,
    pub(crate) span: Span,
}

#[derive(Default)]
pub(crate) struct Program {
    pub(crate) byte_bits: Option<(i64, Span)>,
    pub(crate) declarations: Vec<Declaration>,
    pub(crate) routines: Vec<Routine>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Integer,
    Real,
    String,
    Pointer,
    Label,
    /// What a statement has.
    Nothing,
    /// Stands in after an error, and suits anything.
    Unknown,
}

pub(crate) struct Declaration {
    pub(crate) name: Name,
    pub(crate) kind: Declared,
}

pub(crate) enum Declared {
    Variable(Type, Option<Expr>),
    Constant(Type, Expr),
    Tree,
    Buffer,
    /// Its starting point.
    Pipe(Name),
}

pub(crate) struct Routine {
    /// A co-routine need not have one.
    pub(crate) name: Option<Name>,
    pub(crate) is_coroutine: bool,
    pub(crate) result: Type,
    pub(crate) parameter: Option<(Type, Name)>,
    pub(crate) declarations: Vec<Declaration>,
    pub(crate) body: Expr,
    pub(crate) end: Span,
}

/// A statement is an expression too.
pub(crate) struct Expr {
    pub(crate) span: Span,
    pub(crate) kind: Kind,
}

pub(crate) enum Kind {
    Integer(i64),
    Real(f64),
    String(Vec<u8>),
    Name(Name),
    /// `name(argument)` or `CALL name argument`.
    Apply(Name, Option<Box<Expr>>),
    Assign(Name, Box<Expr>),
    Unary(Unary, Box<Expr>),
    /// Operators of one precedence, from left to right.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    /// With no left side, it compares the value of the CASE around it.
    Compare(Option<Box<Expr>>, Relation, Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Not(Box<Expr>),

    Null,
    Block(Vec<Expr>),
    Labelled(Name, Box<Expr>),
    /// IF and CASE: the first arm whose condition is true runs.
    Choice {
        subject: Option<Box<Expr>>,
        arms: Vec<(Expr, Expr)>,
        otherwise: Option<Box<Expr>>,
    },
    IthCase(Box<Expr>, Vec<Expr>),
    Loop {
        until: bool,
        condition: Box<Expr>,
        body: Box<Expr>,
    },
    For(Box<For>),
    GoTo(Name),
    AssignLabel {
        label: Name,
        variable: Name,
    },
    Return(Option<Box<Expr>>),

    Fetch(Name),
    Stuff(Box<Expr>, Name),
    Demand,
    /// A call of the library, with its numbers or its string.
    Library(Call, Vec<Expr>),
    Establish(Name),
    Step(Direction, Box<Expr>),
    /// A tree written out in parentheses.
    Tree(Vec<Expr>),
    SetPointer(Name, Box<Expr>),
    Insert(Box<Expr>, Position, Box<Expr>),
    Replace(Box<Expr>, Box<Expr>),
    Delete(Box<Expr>),
}

pub(crate) struct For {
    pub(crate) index: Name,
    pub(crate) first: Expr,
    pub(crate) step: Option<Expr>,
    pub(crate) last: Expr,
    pub(crate) body: Expr,
}
