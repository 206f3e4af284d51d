//! A checked form, with names and labels resolved: what both engines run.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::alternatives::Alternatives;
use super::charsets::Charsets;
use super::datatype::Type;
use super::function::Function;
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
    /// `%TRUNCATE fail`
    pub(crate) truncation_fails: bool,
    /// Whether some term calls `OUTPUT()`.
    pub(crate) reads_output: bool,
    pub(crate) alternatives: Alternatives,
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

    /// The expressions that applying the term evaluates, its transfers aside.
    pub(crate) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let parts = match &self.kind {
            TermKind::Field(field) => [
                field.replication.given(),
                field.value.as_ref(),
                field.length.given(),
            ],
            TermKind::Compare(left, _, right) => [Some(left), Some(right), None],
            TermKind::Assign(_, value) => [Some(value), None, None],
            TermKind::Name(_) | TermKind::Control => [None; 3],
        };
        parts.into_iter().flatten()
    }

    /// Visits the names that applying the term reads, its transfers aside.
    pub(crate) fn for_each_use(&self, visit: &mut impl FnMut(Name)) {
        match &self.kind {
            TermKind::Name(name) => visit(*name),
            TermKind::Field(field) if let TypeRef::Of(name) = field.ty => visit(name),
            _ => {}
        }
        self.expressions().for_each(|expr| expr.for_each_use(visit));
    }

    /// Whether its value and size are the same each time that it is applied.
    pub(crate) fn is_constant(&self) -> bool {
        let mut varies = false;
        self.for_each_use(&mut |_| varies = true);
        for expr in self.expressions() {
            expr.walk(&mut |part| varies |= matches!(part, Expr::Output));
        }
        !varies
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
    /// A function, its first argument, and the number that some take as their second.
    Call(Function, Box<Expr>, Option<Box<Expr>>),
    /// `OUTPUT()`
    Output,
}

impl Expr {
    /// Visits it and all its parts.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        match self {
            Self::Arithmetic(first, rest) => {
                first.walk(visit);
                rest.iter().for_each(|(_, operand)| operand.walk(visit));
            }
            Self::Join(parts) => parts.iter().for_each(|part| part.walk(visit)),
            Self::Call(_, subject, number) => {
                subject.walk(visit);
                number.iter().for_each(|number| number.walk(visit));
            }
            _ => {}
        }
    }

    pub(crate) fn for_each_use(&self, visit: &mut impl FnMut(Name)) {
        self.walk(&mut |part| {
            if let Self::Name(name) | Self::Length(name) | Self::ValueOf(name) = part {
                visit(*name);
            }
        });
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
    Modulo,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
}

impl Operator {
    /// Whether it works on 64 bits, and so takes an unsigned operand that fills them all.
    pub(crate) fn is_bitwise(self) -> bool {
        matches!(
            self,
            Self::And | Self::Or | Self::Xor | Self::ShiftLeft | Self::ShiftRight
        )
    }

    /// `None` on overflow, division by zero or a negative shift.
    pub(crate) fn apply(self, left: i64, right: i64) -> Option<i64> {
        match self {
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Divide => left.checked_div(right),
            Self::Modulo => (right != 0).then(|| left.wrapping_rem(right)),
            Self::And => Some(left & right),
            Self::Or => Some(left | right),
            Self::Xor => Some(left ^ right),
            Self::ShiftLeft | Self::ShiftRight if right < 0 => None,
            Self::ShiftLeft | Self::ShiftRight if right >= 64 => Some(0),
            Self::ShiftLeft => Some(left << right),
            Self::ShiftRight => Some((left as u64 >> right) as i64),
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
