//! Checked arithmetic. It is exact, and a null makes the whole result null.

use std::fmt;

use super::predicate::{Outer, Reference};
use crate::error::{Error, Result};
use crate::filter::Field;
use crate::number::Number;

pub(crate) enum Formula {
    Constant(Option<Number>),
    Field(Reference),
    /// The field that an UPDATE is assigning, as the request has left it so far.
    Target(String),
    Negated(Box<Formula>),
    Sum(Vec<Formula>),
    Product(Vec<Formula>),
}

impl Formula {
    /// `target` is the field that gets the result, and `held` its value now.
    pub fn evaluate<'a>(
        &self,
        input: &Outer<'a>,
        target: &Field,
        held: &[u8],
    ) -> Result<Option<Number>> {
        let number = |field: &Field, value| {
            let number = field.scalar.number(value);
            number.map_err(|misfit| misfit.explain(format_args!("arithmetic on {}", field.name)))
        };
        let (parts, start, combine): (_, _, fn(Number, Number) -> Option<Number>) = match self {
            Self::Constant(number) => return Ok(*number),
            Self::Field(reference) => return number(&reference.field, input(reference)),
            Self::Target(_) => return number(target, held),
            Self::Negated(inner) => {
                return Ok(inner.evaluate(input, target, held)?.map(Number::negated));
            }
            Self::Sum(parts) => (parts, 0, Number::plus),
            Self::Product(parts) => (parts, 1, Number::times),
        };
        let overflow = || {
            let message = format!("the arithmetic for {} goes past 38 digits", target.name);
            Error::new(message).with_hint("keep every partial result within 38 digits")
        };
        let mut result = Some(Number {
            units: start,
            scale: 0,
        });
        for part in parts {
            result = match result.zip(part.evaluate(input, target, held)?) {
                Some((left, right)) => Some(combine(left, right).ok_or_else(overflow)?),
                None => None,
            };
        }
        Ok(result)
    }

    fn as_factor(&self) -> String {
        match self {
            Self::Sum(_) => format!("({self})"),
            _ => self.to_string(),
        }
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant(Some(number)) => write!(f, "{number}"),
            Self::Constant(None) => f.write_str("''"),
            Self::Field(reference) => f.write_str(&reference.field.name),
            Self::Target(name) => f.write_str(name),
            Self::Negated(inner) => write!(f, "-{}", inner.as_factor()),
            Self::Product(parts) => {
                let factors: Vec<_> = parts.iter().map(Self::as_factor).collect();
                f.write_str(&factors.join(" * "))
            }
            Self::Sum(parts) => parts.iter().enumerate().try_for_each(|part| match part {
                (0, first) => write!(f, "{first}"),
                (_, Self::Negated(inner)) => write!(f, " - {}", inner.as_factor()),
                (_, part) => write!(f, " + {part}"),
            }),
        }
    }
}
