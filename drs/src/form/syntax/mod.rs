//! A form as it was written, with the span of each part.

mod expression;
mod lexer;
mod parser;

use super::program::{Connective, Operator};
use crate::source::{Diagnostic, Span};

/// Parses all that it can. A term with a mistake becomes [`TermKind::Broken`].
pub(crate) fn parse(text: &str) -> (Form<'_>, Vec<Diagnostic>) {
    let mut errors = Vec::new();
    let tokens = lexer::tokens(text, &mut errors);
    (parser::form(&tokens, &mut errors), errors)
}

#[derive(Clone, Debug)]
pub(crate) struct Word<'a> {
    pub(crate) text: &'a str,
    pub(crate) span: Span,
}

#[derive(Default)]
pub(crate) struct Form<'a> {
    /// Each is the text from `%` to the end of its line.
    pub(crate) pragmas: Vec<Word<'a>>,
    pub(crate) rules: Vec<Rule<'a>>,
}

pub(crate) struct Rule<'a> {
    pub(crate) span: Span,
    pub(crate) label: Option<Word<'a>>,
    pub(crate) input: Vec<Term<'a>>,
    pub(crate) output: Vec<Term<'a>>,
}

pub(crate) struct Term<'a> {
    pub(crate) span: Span,
    pub(crate) kind: TermKind<'a>,
    pub(crate) transfers: Vec<Transfer<'a>>,
}

pub(crate) enum TermKind<'a> {
    Name(Word<'a>),
    Field(Box<Descriptor<'a>>),
    Compare(Expr<'a>, Connective, Expr<'a>),
    Assign(Word<'a>, Expr<'a>),
    Control,
    /// The names in a term that did not parse, any of which it may have meant to bind.
    Broken(Vec<Word<'a>>),
}

pub(crate) struct Descriptor<'a> {
    pub(crate) name: Option<Word<'a>>,
    pub(crate) replication: Extent<'a>,
    pub(crate) ty: TypeName<'a>,
    pub(crate) value: Option<Expr<'a>>,
    pub(crate) length: Extent<'a>,
}

/// A replication or a length.
pub(crate) enum Extent<'a> {
    Omitted,
    /// `#`
    Open(Span),
    Given(Expr<'a>),
}

pub(crate) enum TypeName<'a> {
    Omitted,
    Named(Word<'a>),
    /// `T(name)`
    Of(Word<'a>),
}

pub(crate) struct Expr<'a> {
    pub(crate) span: Span,
    pub(crate) kind: ExprKind<'a>,
}

pub(crate) enum ExprKind<'a> {
    Integer(&'a str),
    Literal(Word<'a>, String),
    Name(Word<'a>),
    Call(Word<'a>, Vec<Expr<'a>>),
    /// In parentheses.
    Group(Box<Expr<'a>>),
    Arithmetic(Box<Expr<'a>>, Vec<(Operator, Span, Expr<'a>)>),
    Join(Vec<Expr<'a>>),
}

pub(crate) struct Transfer<'a> {
    /// `S`, `F` or `U`, or one of them followed by `R`.
    pub(crate) keyword: Word<'a>,
    pub(crate) on_success: bool,
    pub(crate) on_failure: bool,
    pub(crate) returns: bool,
    pub(crate) target: Expr<'a>,
}
