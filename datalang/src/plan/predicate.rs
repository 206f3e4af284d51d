//! A checked condition. It may speak of outer members, whose values make a [`Filter`] of it.

use std::fmt;
use std::sync::Arc;

use crate::error::quoted;
use crate::filter::{Comparison, Field, Filter, Flag, Relation, Side};
use crate::float::Quantity;
use crate::scalar::{Scalar, unpadded};
use crate::syntax::Operator;

pub(crate) enum Predicate {
    Test(Test),
    And(Vec<Predicate>),
    Or(Vec<Predicate>),
}

/// A field of the current input member, `up` loops out.
#[derive(Clone)]
pub(crate) struct Reference {
    pub field: Arc<Field>,
    pub up: usize,
}

/// Of two fields, the one further out is on the right.
pub(crate) struct Test {
    pub left: Reference,
    pub operator: Operator,
    pub right: Term,
    pub met_non_number: Flag,
}

pub(crate) enum Term {
    Field(Reference),
    String(Vec<u8>),
    /// With its spelling. `None` is null.
    Number(Option<Quantity>, String),
}

/// Gives the value of a field of an outer member.
pub(crate) type Outer<'a> = dyn Fn(&Reference) -> &'a [u8] + 'a;

impl Test {
    fn bind<'a>(&'a self, outer: &Outer<'a>) -> Filter {
        let (field, operator) = (&self.left.field, self.operator);
        let relation = |right| {
            Filter::Relate(Relation {
                left: field.clone(),
                operator,
                right,
                met_non_number: self.met_non_number.clone(),
            })
        };
        let by_value = |quantity| {
            let (decimal, number) = match (field.scalar, quantity) {
                (Scalar::Number(decimal), None) => (decimal, None),
                (Scalar::Number(decimal), Some(Quantity::Exact(number))) => (decimal, Some(number)),
                _ => return relation(Side::Number(quantity)),
            };
            Filter::Compare(Comparison::of_number(
                field.clone(),
                decimal,
                operator,
                number,
            ))
        };
        let by_bytes = |string: &[u8]| {
            Filter::Compare(Comparison {
                field: field.clone(),
                operator,
                constant: string.to_vec(),
            })
        };
        let filter = match &self.right {
            Term::String(constant) => by_bytes(constant),
            Term::Number(number, _) => by_value(*number),
            Term::Field(right) if right.up == 0 => relation(Side::Field(right.field.clone())),
            Term::Field(right) if right.field.is_numeric() || field.is_numeric() => {
                by_value(self.met_non_number.number(&right.field, outer(right)))
            }
            Term::Field(right) => by_bytes(unpadded(outer(right))),
        };
        let holds = match &filter {
            Filter::Compare(comparison) if self.left.up > 0 => comparison.holds(outer(&self.left)),
            Filter::Relate(relation) if self.left.up > 0 => relation.holds(outer(&self.left), &[]),
            _ => return filter,
        };
        if holds {
            Filter::And(Vec::new())
        } else {
            Filter::Or(Vec::new())
        }
    }

    /// Whether it equates a field with one of the enclosing member, in a way that bytes can decide.
    fn is_join(&self) -> bool {
        let Term::Field(right) = &self.right else {
            return false;
        };
        (self.left.up, self.operator, right.up) == (0, Operator::Eq, 1)
            && !(self.left.field.is_float || right.field.is_float)
            && (self.left.field.is_number() || !right.field.is_number())
    }

    /// For a join: the value on the left that equals the field of `outer`, without its padding.
    pub fn sought(&self, outer: &[u8]) -> Vec<u8> {
        match self.bind(&|right| &outer[right.field.place.clone()]) {
            Filter::Compare(Comparison { mut constant, .. }) => {
                constant.truncate(unpadded(&constant).len());
                constant
            }
            _ => Vec::new(),
        }
    }
}

impl Predicate {
    pub fn bind<'a>(&'a self, outer: &Outer<'a>) -> Filter {
        let all = |parts: &'a [Self]| parts.iter().map(|part| part.bind(outer)).collect();
        match self {
            Self::Test(test) => test.bind(outer),
            Self::And(parts) => Filter::And(all(parts)),
            Self::Or(parts) => Filter::Or(all(parts)),
        }
    }

    /// The filter when every outer member is blank.
    pub fn bind_blank(&self) -> Filter {
        self.bind(&|_| &[b' '; 16])
    }

    pub fn has_outer_fields(&self) -> bool {
        match self {
            Self::Test(Test { left, right, .. }) => {
                left.up > 0 || matches!(right, Term::Field(right) if right.up > 0)
            }
            Self::And(parts) | Self::Or(parts) => parts.iter().any(Self::has_outer_fields),
        }
    }

    /// An equality with the enclosing member that every selected member meets: an inverted one,
    /// if there is a choice.
    pub fn join(&self) -> Option<&Test> {
        match self {
            Self::Test(test) => test.is_join().then_some(test),
            Self::And(parts) => parts
                .iter()
                .filter_map(Self::join)
                .min_by_key(|test| test.left.field.inversion.is_none()),
            Self::Or(_) => None,
        }
    }
}

impl fmt::Display for Predicate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (parts, word) = match self {
            Self::Test(test) => {
                write!(f, "{} {} ", test.left.field.name, test.operator.name())?;
                return match &test.right {
                    Term::Field(right) => f.write_str(&right.field.name),
                    Term::String(constant) => f.write_str(&quoted(constant)),
                    Term::Number(_, spelling) => f.write_str(spelling),
                };
            }
            Self::And(parts) => (parts, " AND "),
            Self::Or(parts) => (parts, " OR "),
        };
        let show = |part: &Self| match part {
            Self::Test(_) => part.to_string(),
            _ => format!("({part})"),
        };
        f.write_str(&parts.iter().map(show).collect::<Vec<_>>().join(word))
    }
}
