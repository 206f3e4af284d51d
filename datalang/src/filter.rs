//! A condition with its names resolved and its NOTs pushed down, tested on 64 members at a time.

use std::cmp::Ordering;
use std::fmt;
use std::ops::Range;

use crate::syntax::{Operator, quoted};

pub(crate) enum Filter {
    Compare(Comparison),
    And(Vec<Filter>),
    Or(Vec<Filter>),
}

pub(crate) struct Comparison {
    pub name: String,
    /// Where the string lies in the member.
    pub place: Range<usize>,
    pub operator: Operator,
    /// No longer than the string. The blanks that pad it are implied, since it may be 16 MiB.
    pub constant: Vec<u8>,
    /// Which of the file's inversions is on this string.
    pub inversion: Option<usize>,
}

/// The first bytes of `bytes`, at most eight, as a number that sorts as they do.
#[inline]
fn leading(bytes: &[u8]) -> u64 {
    let padded = || std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0));
    u64::from_be_bytes(bytes.first_chunk().copied().unwrap_or_else(padded))
}

/// The positions of the set bits, in order.
fn ones(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        position
    })
}

impl Comparison {
    fn order(&self, string: &[u8]) -> Ordering {
        let (head, tail) = string.split_at(self.constant.len());
        let after_blanks = || {
            tail.iter()
                .find(|&&byte| byte != b' ')
                .map_or(Ordering::Equal, |byte| byte.cmp(&b' '))
        };
        head.cmp(&self.constant).then_with(after_blanks)
    }

    fn test(&self, members: &[u8], size: usize, wanted: u64) -> u64 {
        let width = self.place.len().min(8);
        let unused = 64 - 8 * width;
        let padded = std::array::from_fn(|index| self.constant.get(index).copied().unwrap_or(b' '));
        let constant = u64::from_be_bytes(padded) >> unused;
        let (mut less, mut equal) = (0, 0);
        for index in ones(wanted) {
            let value = leading(&members[index * size + self.place.start..]) >> unused;
            less |= u64::from(value < constant) << index;
            equal |= u64::from(value == constant) << index;
        }
        if self.place.len() > width {
            for index in ones(equal) {
                let order = self.order(&members[index * size..][self.place.clone()]);
                less |= u64::from(order.is_lt()) << index;
                equal ^= u64::from(order.is_ne()) << index;
            }
        }
        wanted
            & match self.operator {
                Operator::Eq => equal,
                Operator::Ne => !equal,
                Operator::Lt => less,
                Operator::Ge => !less,
                Operator::Le => less | equal,
                Operator::Gt => !(less | equal),
            }
    }
}

impl Filter {
    /// Which of the `wanted` members pass, as a bit for each.
    fn test(&self, members: &[u8], size: usize, wanted: u64) -> u64 {
        match self {
            _ if wanted == 0 => 0,
            Self::Compare(comparison) => comparison.test(members, size, wanted),
            Self::And(parts) => parts
                .iter()
                .fold(wanted, |left, part| part.test(members, size, left)),
            Self::Or(parts) => parts.iter().fold(0, |passed, part| {
                passed | part.test(members, size, wanted & !passed)
            }),
        }
    }

    /// Adds those of `members` that pass to `selected`.
    pub fn select(&self, members: &[u8], size: usize, selected: &mut Vec<u8>) {
        for group in members.chunks(64 * size) {
            let all = u64::MAX >> (64 - group.len() / size);
            for index in ones(self.test(group, size, all)) {
                selected.extend_from_slice(&group[index * size..][..size]);
            }
        }
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (parts, word) = match self {
            Self::Compare(Comparison {
                name,
                operator,
                constant,
                ..
            }) => {
                return write!(f, "{name} {} {}", operator.name(), quoted(constant));
            }
            Self::And(parts) => (parts, " AND "),
            Self::Or(parts) => (parts, " OR "),
        };
        let show = |part: &Self| match part {
            Self::Compare(_) => part.to_string(),
            _ => format!("({part})"),
        };
        f.write_str(&parts.iter().map(show).collect::<Vec<_>>().join(word))
    }
}
