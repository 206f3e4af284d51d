//! A row's fields and their types, for a caller who keeps rows in a format of its own.

use std::collections::HashSet;

use super::{Column, Holds, Kind, Node, Plan};
use crate::field::{Field, Grain, Moment, Script};
use crate::layout::Idents;
use crate::options::{OnError, Trim};

/// What the rows of some [`Records`](crate::Records) hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outline {
    /// Each comes before those that it holds, and the first is the row itself.
    pub fields: Vec<RowField>,
    /// Whether all rows have every field and occurrence, with text that is not null and does not
    /// end in a blank.
    pub is_regular: bool,
}

/// A value, a group or a list in a row.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RowField {
    /// Its key in a row.
    pub name: String,
    /// Its name in Datalanguage, as [`Copybook::to_datalang`](crate::Copybook::to_datalang) makes it.
    pub ident: String,
    /// What it holds.
    pub kind: RowFieldKind,
}

/// The type of a [`RowField`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowFieldKind {
    /// Text of up to so many characters.
    Text(usize),
    /// An exact number.
    Number {
        /// Its digits in all.
        digits: u8,
        /// Those after the point.
        scale: u8,
        /// Whether it is whole, and always fits 64 bits.
        is_int64: bool,
    },
    /// A floating-point number.
    Float {
        /// Whether it has 32 bits, and not 64.
        is_single: bool,
    },
    /// A date or a timestamp, as ISO 8601 text. See [`iso_microseconds`].
    Time {
        /// The length of that text.
        characters: usize,
        /// Whether it has no time of day.
        is_date: bool,
    },
    /// These fields, by their indexes.
    Group(Vec<usize>),
    /// Occurrences of one field.
    List {
        /// That field's index.
        item: usize,
        /// How many there may be.
        most: usize,
    },
}

/// The microseconds from the start of 1970 to an ISO 8601 date or timestamp, read as `encode` does.
pub fn iso_microseconds(text: &[u8]) -> Option<i64> {
    Moment::parse(text).map(|moment| moment.0)
}

impl Plan {
    pub fn outline(&self) -> Outline {
        let fields = self.columns.iter().zip(self.idents());
        Outline {
            fields: fields
                .map(|(column, ident)| RowField {
                    name: column.name.clone(),
                    ident,
                    kind: self.row_kind(column),
                })
                .collect(),
            is_regular: self.options.trim != Trim::None
                && self.options.on_error != OnError::Null
                && self.added.is_empty()
                && is_regular(&self.root),
        }
    }

    fn row_kind(&self, column: &Column) -> RowFieldKind {
        match &column.holds {
            Holds::Members(members) => RowFieldKind::Group(members.clone()),
            &Holds::Items { item, most } => RowFieldKind::List { item, most },
            _ if let Some(grain) = column.grain => RowFieldKind::Time {
                characters: grain.iso_length(),
                is_date: grain == Grain::Day,
            },
            Holds::Value { field, size } => match field {
                Field::Text(text) => RowFieldKind::Text(match text.script {
                    Script::National(_) => size / 2,
                    _ => *size,
                }),
                Field::Number(number) => RowFieldKind::Number {
                    digits: number.precision(),
                    scale: number.scale(),
                    is_int64: number.fits_i64(),
                },
                Field::Viewed(_) => RowFieldKind::Text(*size),
                Field::Float => RowFieldKind::Float {
                    is_single: self.is_single(*size),
                },
            },
        }
    }

    /// Lists take theirs last, so that a field never yields its own name to one.
    fn idents(&self) -> Vec<String> {
        let mut labels: Vec<&str> = self.columns.iter().map(|it| it.name.as_str()).collect();
        for group in 0..labels.len() {
            let mut earlier = HashSet::new();
            for &member in self.members(group) {
                // A name that repeats in its group has had a number put after it.
                if let Some((label, number)) = labels[member].rsplit_once('_')
                    && number.parse::<usize>().is_ok_and(|number| number > 1)
                    && earlier.contains(label)
                {
                    labels[member] = label;
                }
                earlier.insert(labels[member]);
            }
        }
        let mut unique = Idents::new();
        let mut idents = vec![String::new(); labels.len()];
        let item_of = |id: usize| match self.columns[id].holds {
            Holds::Items { item, .. } => Some(item),
            _ => None,
        };
        for id in (1..labels.len()).filter(|&id| item_of(id).is_none()) {
            idents[id] = unique.unique(labels[id]);
        }
        for id in (1..labels.len()).filter(|&id| item_of(id).is_some()) {
            let innermost = std::iter::successors(Some(id), |&id| item_of(id)).last();
            idents[id] = unique.unique(&format!("{}LIST", idents[innermost.unwrap_or(id)]));
        }
        idents
    }
}

fn is_regular(node: &Node) -> bool {
    match &node.kind {
        Kind::Leaf {
            field: Field::Text(text),
            ..
        } => !text.justified,
        Kind::Group { members, .. } => members.iter().all(is_regular),
        Kind::List(list) => list.counter.is_none() && is_regular(&list.item),
        Kind::Varchar(text) => is_regular(&text.item),
        Kind::Area(_)
        | Kind::Leaf {
            field: Field::Viewed(_),
            ..
        } => false,
        _ => true,
    }
}
