//! Strings `AS FLOAT` or `AS DOUBLE`, which spell numbers that a DECIMAL may have no room for.

use std::cmp::Ordering;

use crate::number::Number;
use crate::scalar::{Misfit, Scalar, shown, spelt, trimmed};

/// `text` without blanks, if it spells a finite number.
pub(crate) fn numeral(text: &[u8]) -> Option<&str> {
    let numeral = str::from_utf8(trimmed(text)).ok()?;
    numeral.parse::<f64>().ok()?.is_finite().then_some(numeral)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precision {
    Single,
    Double,
}

impl Precision {
    /// Fills a float's `field` with blanks, or with a number within its range. Nothing is cut.
    pub fn assign(self, scalar: Scalar, field: &mut [u8], text: &[u8]) -> Result<(), Misfit> {
        let fits =
            |numeral: &str| self == Self::Double || numeral.parse().is_ok_and(f32::is_finite);
        match trimmed(text) {
            text if text.is_empty() || numeral(text).is_some_and(fits) => scalar.parse(text, field),
            text => Err(Misfit::NotAFloat(shown(text))),
        }
    }
}

/// A value in a comparison, which is exact wherever it can be.
#[derive(Clone, Copy)]
pub(crate) enum Quantity {
    Exact(Number),
    Float(f64),
}

impl Quantity {
    /// What the text of a float spells, or `None` if it is blank.
    pub fn of_float(text: &[u8]) -> Result<Option<Self>, Misfit> {
        spelt(text).map(|it| it.map(Self::Exact)).or_else(|_| {
            let value = numeral(text).and_then(|numeral| numeral.parse().ok());
            let value = value.ok_or_else(|| Misfit::NotAFloat(shown(trimmed(text))))?;
            Ok(Some(Self::Float(value)))
        })
    }

    #[inline]
    pub fn compare(self, other: Self) -> Ordering {
        if let (Self::Exact(left), Self::Exact(right)) = (self, other) {
            return left.compare(right);
        }
        // Both are finite, so they have an order.
        let order = self.nearest().partial_cmp(&other.nearest());
        order.unwrap_or(Ordering::Equal)
    }

    fn nearest(self) -> f64 {
        match self {
            Self::Exact(Number { units, scale }) => {
                format!("{units}e-{scale}").parse().unwrap_or_default()
            }
            Self::Float(value) => value,
        }
    }
}
