//! A condition with its names resolved, its NOTs pushed down and the values of outer members
//! filled in. It is tested on 64 members at a time.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{self, AtomicBool};

use crate::float::Quantity;
use crate::number::{Decimal, Number, write_units};
use crate::scalar::{Scalar, unpadded};
use crate::syntax::Operator;

/// An `And` of nothing passes every member, and an `Or` of nothing passes none.
pub(crate) enum Filter {
    Compare(Comparison),
    Relate(Relation),
    Among(Among),
    And(Vec<Filter>),
    Or(Vec<Filter>),
}

/// A string or a number in a member.
pub(crate) struct Field {
    pub name: String,
    pub place: Range<usize>,
    pub scalar: Scalar,
    /// Whether it is a string that spells a floating-point number.
    pub is_float: bool,
    /// Which of the file's inversions is on it.
    pub inversion: Option<usize>,
}

/// A field against a constant in the field's own form, so that bytes decide.
pub(crate) struct Comparison {
    pub field: Arc<Field>,
    pub operator: Operator,
    /// The blanks that pad it are implied, since a string may be 16 MiB.
    pub constant: Vec<u8>,
}

/// Two fields of one member, or a string against a number.
pub(crate) struct Relation {
    pub left: Arc<Field>,
    pub operator: Operator,
    pub right: Side,
    pub met_non_number: Flag,
}

pub(crate) enum Side {
    Field(Arc<Field>),
    Number(Option<Quantity>),
}

/// A field against the many values that a join looks for.
pub(crate) struct Among {
    pub field: Arc<Field>,
    /// Each value without its padding, and a number for the join's own use.
    pub values: HashMap<Vec<u8>, usize>,
}

/// Something that any thread of a scan may come upon.
#[derive(Clone, Default)]
pub(crate) struct Flag(Arc<AtomicBool>);

impl Flag {
    pub fn is_raised(&self) -> bool {
        self.0.load(atomic::Ordering::Relaxed)
    }

    /// The number in a field. A string that spells none counts as null, and raises the flag.
    pub fn number(&self, field: &Field, value: &[u8]) -> Option<Quantity> {
        let number = match field.is_float {
            true => Quantity::of_float(value),
            false => field.scalar.number(value).map(|it| it.map(Quantity::Exact)),
        };
        number.unwrap_or_else(|_| {
            self.0.store(true, atomic::Ordering::Relaxed);
            None
        })
    }
}

/// The first bytes of `bytes`, at most eight, as a number that sorts as they do.
#[inline]
fn leading(bytes: &[u8]) -> u64 {
    let padded = || std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0));
    u64::from_be_bytes(bytes.first_chunk().copied().unwrap_or_else(padded))
}

/// The positions of the set bits, in order.
pub(crate) fn ones(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        position
    })
}

/// The order of two strings when blanks pad the shorter.
pub(crate) fn order_padded(a: &[u8], b: &[u8]) -> Ordering {
    let beside_blanks = |rest: &[u8]| {
        let first = rest.iter().find(|&&byte| byte != b' ');
        first.map_or(Ordering::Equal, |byte| byte.cmp(&b' '))
    };
    let shared = a.len().min(b.len());
    a[..shared]
        .cmp(&b[..shared])
        .then_with(|| beside_blanks(unpadded(&a[shared..])))
        .then_with(|| beside_blanks(unpadded(&b[shared..])).reverse())
}

impl Field {
    pub fn is_number(&self) -> bool {
        matches!(self.scalar, Scalar::Number(_))
    }

    /// Whether it makes a comparison go by value, and not by bytes.
    pub fn is_numeric(&self) -> bool {
        self.is_number() || self.is_float
    }
}

impl Comparison {
    /// Compares a number by value. What the type cannot hold gives way to a neighbour that it can.
    pub fn of_number(
        field: Arc<Field>,
        decimal: Decimal,
        operator: Operator,
        number: Option<Number>,
    ) -> Self {
        let beyond = decimal.largest() + 1;
        let (operator, units) = match (operator, number.map(|it| it.bounds(decimal.scale))) {
            (_, None) => (Operator::Eq, beyond),
            (Operator::Gt | Operator::Le, Some((below, _))) => (operator, below),
            (Operator::Ge | Operator::Lt, Some((_, above))) => (operator, above),
            (_, Some((below, above))) => (operator, if below == above { below } else { beyond }),
        };
        let mut constant = vec![0; decimal.bytes()];
        write_units(units.clamp(-beyond, beyond), &mut constant);
        Self {
            field,
            operator,
            constant,
        }
    }

    pub fn holds(&self, value: &[u8]) -> bool {
        let is_null = self.field.is_number() && unpadded(value).is_empty();
        !is_null && self.operator.holds(order_padded(value, &self.constant))
    }

    fn test(&self, members: &[u8], size: usize, wanted: u64) -> u64 {
        let place = &self.field.place;
        let width = place.len().min(8);
        let unused = 64 - 8 * width;
        let padded = std::array::from_fn(|index| self.constant.get(index).copied().unwrap_or(b' '));
        let constant = u64::from_be_bytes(padded) >> unused;
        let (mut less, mut equal) = (0, 0);
        for index in ones(wanted) {
            let value = leading(&members[index * size + place.start..]) >> unused;
            less |= u64::from(value < constant) << index;
            equal |= u64::from(value == constant) << index;
        }
        if place.len().max(self.constant.len()) > width {
            for index in ones(equal) {
                let order = order_padded(&members[index * size..][place.clone()], &self.constant);
                less |= u64::from(order.is_lt()) << index;
                equal ^= u64::from(order.is_ne()) << index;
            }
        }
        let passed = wanted
            & match self.operator {
                Operator::Eq => equal,
                Operator::Ne => !equal,
                Operator::Lt => less,
                Operator::Ge => !less,
                Operator::Le => less | equal,
                Operator::Gt => !(less | equal),
            };
        if !self.field.is_number() {
            return passed;
        }
        // A null is less than any number.
        let is_null = |member: &[u8]| member[place.start..].starts_with(&[b' '; 8]);
        passed & !passing(members, size, passed & less, is_null)
    }
}

impl Relation {
    /// `right` is ignored unless that side is a field.
    pub fn holds(&self, left: &[u8], right: &[u8]) -> bool {
        let number = |field: &Field, value| self.met_non_number.number(field, value);
        let right = match &self.right {
            Side::Field(field) if !field.is_numeric() && !self.left.is_numeric() => {
                return self.operator.holds(order_padded(left, right));
            }
            Side::Field(field) => number(field, right),
            Side::Number(constant) => *constant,
        };
        let both = number(&self.left, left).zip(right);
        both.is_some_and(|(left, right)| self.operator.holds(left.compare(right)))
    }

    /// The field on the right, or else the one on the left again.
    pub fn other(&self) -> &Field {
        match &self.right {
            Side::Field(field) => field,
            Side::Number(_) => &self.left,
        }
    }
}

impl Among {
    pub fn find(&self, value: &[u8]) -> Option<usize> {
        self.values.get(unpadded(value)).copied()
    }
}

fn passing(members: &[u8], size: usize, wanted: u64, holds: impl Fn(&[u8]) -> bool) -> u64 {
    let bit = |index: usize| u64::from(holds(&members[index * size..])) << index;
    ones(wanted).fold(0, |passed, index| passed | bit(index))
}

impl Filter {
    /// Which of the `wanted` members pass, as a bit for each.
    fn test(&self, members: &[u8], size: usize, wanted: u64) -> u64 {
        match self {
            _ if wanted == 0 => 0,
            Self::Compare(comparison) => comparison.test(members, size, wanted),
            Self::Relate(relation) => passing(members, size, wanted, |member| {
                let value = |field: &Field| &member[field.place.clone()];
                relation.holds(value(&relation.left), value(relation.other()))
            }),
            Self::Among(among) => passing(members, size, wanted, |member| {
                among.find(&member[among.field.place.clone()]).is_some()
            }),
            Self::And(parts) => parts
                .iter()
                .fold(wanted, |left, part| part.test(members, size, left)),
            Self::Or(parts) => parts.iter().fold(0, |passed, part| {
                passed | part.test(members, size, wanted & !passed)
            }),
        }
    }

    /// The indexes of those of `members` that pass, in order.
    pub fn find(&self, members: &[u8], size: usize) -> impl Iterator<Item = usize> {
        let groups = members.chunks(64 * size).zip((0..).step_by(64));
        groups.flat_map(move |(group, first)| {
            let all = u64::MAX >> (64 - group.len() / size);
            ones(self.test(group, size, all)).map(move |index| first + index)
        })
    }

    /// Adds those of `members` that pass to `selected`.
    pub fn select(&self, members: &[u8], size: usize, selected: &mut Vec<u8>) {
        self.find(members, size)
            .for_each(|index| selected.extend_from_slice(&members[index * size..][..size]));
    }

    /// Adds where each field that it tests starts.
    pub fn offsets(&self, offsets: &mut Vec<usize>) {
        match self {
            Self::Compare(Comparison { field, .. }) | Self::Among(Among { field, .. }) => {
                offsets.push(field.place.start)
            }
            Self::Relate(it) => offsets.extend([it.left.place.start, it.other().place.start]),
            Self::And(parts) | Self::Or(parts) => {
                parts.iter().for_each(|part| part.offsets(offsets))
            }
        }
    }
}
