//! A checked form, with names and labels resolved: what both engines run.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::charsets::Charsets;
use super::datatype::Type;
use super::options::Limits;
use super::value::Value;
use crate::source::Span;

/// An index into [`Program::names`].
pub(crate) type Name = usize;

pub(crate) struct Program {
    pub(crate) rules: Vec<Rule>,
    /// From each label to its rule's index.
    pub(crate) labels: BTreeMap<i64, usize>,
    pub(crate) names: Vec<String>,
    pub(crate) term_count: usize,
    pub(crate) charsets: Charsets,
    /// `%OVERFLOW fail`
    pub(crate) overflow_fails: bool,
    /// `%RFC 166`
    pub(crate) repeats_fields: bool,
    pub(crate) limits: Limits,
    pub(crate) framing: Option<super::framed::Framing>,
}

impl Program {
    /// How messages name a rule.
    pub(crate) fn rule_title(&self, index: usize) -> String {
        match self.rules[index].label {
            Some(label) => format!("rule {} (label {label})", index + 1),
            None => format!("rule {}", index + 1),
        }
    }
}

pub(crate) struct Rule {
    pub(crate) span: Span,
    pub(crate) label: Option<i64>,
    /// The input part, then the output part.
    pub(crate) terms: Vec<Term>,
    pub(crate) input_count: usize,
}

impl Rule {
    /// The input term after `index`, if it is one that ends a `#`.
    pub(crate) fn terminator(&self, index: usize) -> Option<&Term> {
        self.terms[..self.input_count]
            .get(index + 1)
            .filter(|next| next.can_terminate())
    }

    pub(crate) fn can_fail(&self, index: usize) -> bool {
        match &self.terms[index].kind {
            TermKind::Field(field) if field.is_open() && field.value.is_none() => {
                !matches!(field.ty, TypeRef::Fixed(ty) if !ty.is_decimal())
            }
            TermKind::Name(_) | TermKind::Field(_) => index < self.input_count,
            TermKind::Compare(..) => true,
            TermKind::Assign(..) | TermKind::Control => false,
        }
    }

    /// Whether the success of this term moves the input pointer over the rule's input.
    pub(crate) fn advances_after(&self, index: usize) -> bool {
        index + 1 == self.input_count
            && (index + 1 == self.terms.len() || self.terms[index].on_success.is_none())
    }
}

pub(crate) struct Term {
    /// Unique in the form, from 0.
    pub(crate) id: usize,
    pub(crate) span: Span,
    pub(crate) kind: TermKind,
    pub(crate) on_success: Option<Target>,
    pub(crate) on_failure: Option<Target>,
}

impl Term {
    fn can_terminate(&self) -> bool {
        match &self.kind {
            TermKind::Name(_) => true,
            TermKind::Field(field) => field.value.is_some() && !field.is_open(),
            _ => false,
        }
    }

    pub(crate) fn binds(&self) -> Option<Name> {
        match &self.kind {
            TermKind::Field(field) => field.name,
            TermKind::Assign(name, _) => Some(*name),
            _ => None,
        }
    }

    /// Visits the names that applying the term reads, its transfers aside.
    pub(crate) fn for_each_use(&self, visit: &mut impl FnMut(Name)) {
        match &self.kind {
            TermKind::Name(name) => visit(*name),
            TermKind::Field(field) => {
                if let TypeRef::Of(name) = field.ty {
                    visit(name);
                }
                let parts = [
                    field.replication.given(),
                    field.value.as_ref(),
                    field.length.given(),
                ];
                parts
                    .into_iter()
                    .flatten()
                    .for_each(|expr| expr.for_each_use(visit));
            }
            TermKind::Compare(left, _, right) => {
                left.for_each_use(visit);
                right.for_each_use(visit);
            }
            TermKind::Assign(_, value) => value.for_each_use(visit),
            TermKind::Control => {}
        }
    }
}

pub(crate) enum TermKind {
    Name(Name),
    Field(Box<Descriptor>),
    Compare(Expr, Connective, Expr),
    Assign(Name, Expr),
    Control,
}

pub(crate) struct Descriptor {
    pub(crate) name: Option<Name>,
    pub(crate) replication: Extent,
    pub(crate) ty: TypeRef,
    pub(crate) value: Option<Expr>,
    pub(crate) length: Extent,
}

impl Descriptor {
    pub(crate) fn is_open(&self) -> bool {
        matches!(self.replication, Extent::Open) || matches!(self.length, Extent::Open)
    }
}

/// A replication or a length.
pub(crate) enum Extent {
    Omitted,
    /// `#`, which only input terms have.
    Open,
    Given(Expr),
}

impl Extent {
    pub(crate) fn given(&self) -> Option<&Expr> {
        match self {
            Self::Given(expr) => Some(expr),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum TypeRef {
    Fixed(Type),
    Of(Name),
}

#[derive(Clone)]
pub(crate) enum Expr {
    Constant(Value),
    Name(Name),
    Length(Name),
    ValueOf(Name),
    Arithmetic(Box<Expr>, Vec<(Operator, Expr)>),
    Join(Vec<Expr>),
}

impl Expr {
    pub(crate) fn for_each_use(&self, visit: &mut impl FnMut(Name)) {
        match self {
            Self::Constant(_) => {}
            Self::Name(name) | Self::Length(name) | Self::ValueOf(name) => visit(*name),
            Self::Arithmetic(first, rest) => {
                first.for_each_use(visit);
                rest.iter()
                    .for_each(|(_, operand)| operand.for_each_use(visit));
            }
            Self::Join(parts) => parts.iter().for_each(|part| part.for_each_use(visit)),
        }
    }
}

#[derive(Clone)]
pub(crate) enum Target {
    Rule(usize),
    Computed(Expr),
    Return(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Operator {
    /// `None` on overflow or division by zero.
    pub(crate) fn apply(self, left: i64, right: i64) -> Option<i64> {
        match self {
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Divide => left.checked_div(right),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Connective {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Connective {
    pub(crate) fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Lt => order.is_lt(),
            Self::Le => order.is_le(),
            Self::Gt => order.is_gt(),
            Self::Ge => order.is_ge(),
        }
    }
}
