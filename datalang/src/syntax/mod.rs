//! Requests as they were written: `requests` cuts them from a stream, and `parser` gives this tree.

mod connection;
mod data;
mod label;
mod parser;
mod request;
mod requests;
mod scanner;
mod statement;
mod stray;
mod token;

use std::fmt;

pub use connection::{Address, Connection, FormName, RowFormat};
pub(crate) use connection::{Check, Framing};
pub(crate) use data::EndMark;
pub(crate) use label::{Label, Role};
pub(crate) use parser::parse_description;
pub use request::Request;
pub(crate) use request::takes_a_column;
pub use requests::Requests;
pub(crate) use statement::{
    Assignment, Condition, Constant, Expression, Operand, Operator, Selection, Statement,
};
pub(crate) use stray::Stray;

use crate::error::Span;
pub(crate) use crate::error::quoted;
use crate::scalar::Scalar;

pub(crate) const CONTROL_Z: u8 = 26;

pub(crate) enum Command {
    Empty,
    Create(Pathname, Option<(Function, Container)>),
    Delete(Pathname),
    Open(Pathname, Mode),
    Close(Ident),
    Mode(Ident, Mode),
    Connect(Ident, Connection),
    Disconnect(Ident),
    List(Subject, Aspect),
    Transfer(Statement),
    Explain(Box<Command>),
}

#[derive(Clone)]
pub(crate) struct Ident {
    pub text: String,
    pub span: Span,
}

/// At least one ident.
pub(crate) struct Pathname {
    pub idents: Vec<Ident>,
    pub span: Span,
}

impl Pathname {
    pub fn last(&self) -> &Ident {
        &self.idents[self.idents.len() - 1]
    }
}

impl fmt::Display for Pathname {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let idents: Vec<&str> = self
            .idents
            .iter()
            .map(|ident| ident.text.as_str())
            .collect();
        f.write_str(&idents.join("."))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    File,
    Port,
    TemporaryPort,
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::File => "FILE",
            Self::Port => "PORT",
            Self::TemporaryPort => "TEMP PORT",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Read,
    Write,
    Append,
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Read => "READ",
            Self::Write => "WRITE",
            Self::Append => "APPEND",
        })
    }
}

pub(crate) struct Container {
    pub ident: Ident,
    pub shape: Shape,
    pub label: Label,
}

pub(crate) enum Shape {
    Scalar {
        scalar: Scalar,
        /// What it takes in a member.
        bytes: u64,
        inverted: bool,
    },
    Struct(Vec<Container>),
    List {
        size: Option<u64>,
        member: Box<Container>,
    },
}

/// What a LIST request is about.
pub(crate) enum Subject {
    All,
    Open,
    Named(Pathname),
}

/// What a LIST request shows of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aspect {
    Names,
    Source,
    Parsed,
}
