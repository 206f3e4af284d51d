//! One row laid flat, as every input format gives it to the record builder.

use std::ops::Range;

use drs::decimal::Integer;

use super::rounded::{self, UNSAFE_IN_A_DOUBLE};
use crate::error::{excerpt, suggest};
use crate::field::numeral::{self, Decimal};
use crate::field::{Field, Number, float};
use crate::plan::{Column, Holds, Plan};
use crate::{Error, Problem};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cell {
    Missing,
    Null,
    /// A group, or a list that is as long as its layout says.
    Present,
    /// A list, with its length.
    Items(usize),
    /// A range of the row's text.
    Text(usize, usize),
    /// The same, for bytes that are written as they are.
    #[cfg(feature = "arrow")]
    Bytes(usize, usize),
    /// At its field's scale. The magnitude is in halves, which keeps a cell small.
    Number(bool, [u64; 2]),
    Float(float::Value),
}

pub(super) struct Row {
    pub cells: Vec<Cell>,
    pub text: Vec<u8>,
    /// Each with its kind, for the summary.
    pub warnings: Vec<(&'static str, Error)>,
}

impl Cell {
    #[inline]
    pub fn number(negative: bool, [high, low]: [u64; 2]) -> Integer {
        Integer::new(negative, u128::from(high) << 64 | u128::from(low))
    }

    /// A decimal for a field, which must not lose digits.
    #[inline]
    pub fn of_decimal(value: Decimal, number: &Number) -> Option<Self> {
        let value = value.at_scale(number.scale())?;
        Some(Self::Number(
            value.is_negative(),
            [(value.magnitude() >> 64) as u64, value.magnitude() as u64],
        ))
    }

    /// A number in writing, for a field that is not text.
    #[inline]
    pub fn of_numeral(text: &[u8], plan: &Plan, field: &Field, size: usize) -> Result<Self, Error> {
        let not_a_number = || {
            Error::data(
                Problem::InvalidNumber,
                format!("{} is not a number", excerpt(text)),
            )
        };
        let float = || float::Value::parse(text, plan.options.float(), size);
        let Field::Number(number) = field else {
            return float().map(Self::Float).ok_or_else(not_a_number);
        };
        match Decimal::parse(text).and_then(|value| Self::of_decimal(value, number)) {
            Some(Self::Number(negative, halves))
                if Self::number(negative, halves).magnitude() >= UNSAFE_IN_A_DOUBLE
                    && rounded::is_printed_float(text, number) =>
            {
                Err(rounded::by_a_float(text))
            }
            Some(cell) => Ok(cell),
            None if float().is_some_and(|value| value.to_f64().is_finite()) => {
                Err(does_not_fit(&excerpt(text), number))
            }
            None => Err(not_a_number()),
        }
    }
}

pub(super) fn does_not_fit(value: &str, number: &Number) -> Error {
    let [least, most] = number
        .range()
        .map(|end| numeral::to_string(end, number.scale()));
    let step = numeral::to_string(Integer::new(false, number.format.step()), number.scale());
    Error::data(
        Problem::DoesNotFit,
        format!("{value} does not fit: the field holds {least} to {most}, in steps of {step}"),
    )
}

/// The member of a group that a row's key means, in any letter case.
pub(super) fn member_named<'a>(
    plan: &'a Plan,
    group: &Column,
    name: &str,
) -> Result<&'a Column, Error> {
    let names = plan
        .members(group.id)
        .iter()
        .map(|&id| plan.columns[id].name.as_str());
    plan.member(group.id, name)
        .ok_or_else(|| unknown(name, names))
}

pub(super) fn unknown<'a>(name: &str, names: impl Iterator<Item = &'a str>) -> Error {
    suggest(
        Error::data(
            Problem::UnknownField,
            format!(
                "the copybook has no field {} here",
                excerpt(name.as_bytes())
            ),
        ),
        name,
        names,
    )
}

/// The error for a value of the wrong type.
pub(super) fn mismatch(column: &Column, found: &str) -> Error {
    let expected = match column.holds {
        Holds::Value {
            field: Field::Text(_),
            ..
        } => "text",
        Holds::Value { .. } => "a number",
        Holds::Members(_) => "an object",
        Holds::Items { .. } => "an array",
    };
    Error::data(
        Problem::WrongType,
        format!("expected {expected}, found {found}"),
    )
}

pub(super) fn too_many(most: usize) -> Error {
    Error::data(
        Problem::WrongCount,
        format!("it has more than its {most} occurrences"),
    )
}

impl Row {
    pub fn new(plan: &Plan) -> Self {
        Self {
            cells: vec![Cell::Missing; plan.columns[0].cells],
            text: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        self.cells.fill(Cell::Missing);
        self.text.clear();
        self.warnings.clear();
    }

    /// Keeps `text`, and gives its cell.
    #[inline]
    pub fn keep(&mut self, text: &[u8]) -> Cell {
        self.text.extend_from_slice(text);
        Cell::Text(self.text.len() - text.len(), self.text.len())
    }

    /// Whether these cells hold at most empty text, as what is unused does in a row of fixed shape.
    pub fn is_blank(&self, cells: &Range<usize>, skip: usize) -> bool {
        let cells = &self.cells[cells.start + skip..cells.end + skip];
        cells.iter().all(|cell| match cell {
            Cell::Text(start, end) => start == end,
            _ => matches!(
                cell,
                Cell::Missing | Cell::Null | Cell::Present | Cell::Items(_)
            ),
        })
    }

    /// Whether any of these cells, `skip` further on, is neither null nor missing.
    pub fn has_value(&self, cells: &Range<usize>, skip: usize) -> bool {
        let cells = &self.cells[cells.start + skip..cells.end + skip];
        cells.iter().any(|cell| {
            !matches!(
                cell,
                Cell::Missing | Cell::Null | Cell::Present | Cell::Items(_)
            )
        })
    }
}
