//! The requests that read or write members, as they were written.

use std::cmp::Ordering;

use super::Pathname;
use crate::error::Span;

/// Only the first three may stand in a body.
pub(crate) enum Statement {
    Assign(Assignment),
    For {
        output: Option<Pathname>,
        input: Selection,
        body: Vec<Statement>,
    },
    Update(Selection, Vec<Statement>),
    Remove(Selection),
    Count(Selection),
    Sum(Selection),
}

/// `name [WITH condition]`.
pub(crate) struct Selection {
    pub name: Pathname,
    pub condition: Option<Condition>,
}

pub(crate) struct Assignment {
    pub target: Pathname,
    pub source: Expression,
    /// It comes only after a name.
    pub condition: Option<Condition>,
}

pub(crate) enum Expression {
    Operand(Operand),
    Negated(Box<Expression>),
    Sum(Vec<Expression>),
    Product(Vec<Expression>),
}

pub(crate) enum Operand {
    Name(Pathname),
    Constant(Constant),
}

pub(crate) struct Constant {
    pub text: Vec<u8>,
    /// Whether it is a number with no quotes.
    pub is_bare: bool,
    pub span: Span,
}

pub(crate) enum Condition {
    Compare(Pathname, Operator, Operand),
    Not(Box<Condition>),
    And(Vec<Condition>),
    Or(Vec<Condition>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Eq,
    Ne,
    Lt,
    Gt,
    Le,
    Ge,
}

impl Operator {
    pub const ALL: [Self; 6] = [Self::Eq, Self::Ne, Self::Lt, Self::Gt, Self::Le, Self::Ge];

    pub fn name(self) -> &'static str {
        ["EQ", "NE", "LT", "GT", "LE", "GE"][self as usize]
    }

    /// The same comparison with its sides exchanged.
    pub fn mirrored(self) -> Self {
        [Self::Eq, Self::Ne, Self::Gt, Self::Lt, Self::Ge, Self::Le][self as usize]
    }

    #[inline]
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Lt => order.is_lt(),
            Self::Gt => order.is_gt(),
            Self::Le => order.is_le(),
            Self::Ge => order.is_ge(),
        }
    }

    pub fn negated(self) -> Self {
        [Self::Ne, Self::Eq, Self::Ge, Self::Le, Self::Gt, Self::Lt][self as usize]
    }
}
