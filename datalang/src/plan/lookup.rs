//! The part of a filter that inversions can answer.

use std::collections::BTreeSet;

use crate::filter::{Comparison, Field, Filter};
use crate::scalar::Scalar;
use crate::syntax::Operator;

/// An inversion holds only so many bytes of a longer key.
const KEY_PREFIX: usize = 200;

/// How many of a field's first bytes its inversion holds. Most of a TEXT's are padding.
pub(crate) fn key_bytes(scalar: Scalar, bytes: usize) -> usize {
    match scalar {
        Scalar::Text(characters) => characters.clamp(12, KEY_PREFIX).min(bytes),
        _ => bytes.min(KEY_PREFIX),
    }
}

fn key(field: &Field, value: &[u8]) -> Vec<u8> {
    let width = key_bytes(field.scalar, field.place.len());
    let mut key = value[..width.min(value.len())].to_vec();
    key.resize(width, b' ');
    key
}

/// Finds candidates: all the members that pass the filter, and perhaps others.
pub(crate) enum Lookup {
    /// The members whose key lies between two values, both included.
    Between {
        inversion: usize,
        low: Vec<u8>,
        high: Vec<u8>,
    },
    /// The members whose key is anything else.
    Except {
        inversion: usize,
        key: Vec<u8>,
    },
    /// The members with one of these keys, which are in order.
    Among {
        inversion: usize,
        keys: Vec<Vec<u8>>,
    },
    And(Vec<Lookup>),
    Or(Vec<Lookup>),
}

impl Lookup {
    /// `None` if every member must be tested.
    pub fn for_filter(filter: &Filter) -> Option<Self> {
        match filter {
            Filter::Compare(comparison) => Self::for_comparison(comparison),
            Filter::Relate(_) => None,
            Filter::Among(among) => {
                let inversion = among.field.inversion?;
                let values = among.values.keys();
                let mut keys: Vec<_> = values.map(|value| key(&among.field, value)).collect();
                keys.sort_unstable();
                Some(Self::Among { inversion, keys })
            }
            Filter::Or(parts) => parts
                .iter()
                .map(Self::for_filter)
                .collect::<Option<_>>()
                .map(Self::Or),
            Filter::And(parts) => {
                let mut lookups: Vec<Self> = Vec::new();
                for lookup in parts.iter().filter_map(Self::for_filter) {
                    if !lookups.iter_mut().any(|earlier| earlier.narrow(&lookup)) {
                        lookups.push(lookup);
                    }
                }
                (!lookups.is_empty()).then_some(Self::And(lookups))
            }
        }
    }

    fn for_comparison(comparison: &Comparison) -> Option<Self> {
        let Comparison {
            field, constant, ..
        } = comparison;
        let (inversion, key) = (field.inversion?, key(field, constant));
        let width = key.len();
        let (low, high) = match comparison.operator {
            Operator::Ne => {
                return (width >= field.place.len().max(constant.len()))
                    .then_some(Self::Except { inversion, key });
            }
            Operator::Eq => (key.clone(), key),
            Operator::Lt | Operator::Le => (vec![0; width], key),
            Operator::Gt | Operator::Ge => (key, vec![u8::MAX; width]),
        };
        Some(Self::Between {
            inversion,
            low,
            high,
        })
    }

    /// Takes in another range of the same key, so that neither is read in full.
    fn narrow(&mut self, other: &Self) -> bool {
        match (self, other) {
            (
                Self::Between {
                    inversion,
                    low,
                    high,
                },
                Self::Between {
                    inversion: same,
                    low: other_low,
                    high: other_high,
                },
            ) if inversion == same => {
                *low = other_low.max(low).clone();
                *high = other_high.min(high).clone();
                true
            }
            _ => false,
        }
    }

    pub fn inversions(&self) -> BTreeSet<usize> {
        match self {
            Self::Between { inversion, .. }
            | Self::Among { inversion, .. }
            | Self::Except { inversion, .. } => [*inversion].into(),
            Self::And(parts) | Self::Or(parts) => parts.iter().flat_map(Self::inversions).collect(),
        }
    }
}
