//! A fair sample of a file of unknown length: the records whose numbers hash lowest.
//!
//! It is the same however the threads share the file, and no period in the file can bias it.

use std::collections::BTreeMap;

use super::counter::Copied;

/// SplitMix64's output function, which gives no two numbers the same rank.
#[inline]
pub(super) fn rank(number: u64) -> u64 {
    let mixed = number.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ mixed >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    mixed ^ mixed >> 31
}

pub(super) struct Sample {
    by_rank: BTreeMap<u64, Copied>,
    most: usize,
}

impl Sample {
    pub fn new(most: usize) -> Self {
        Self {
            by_rank: BTreeMap::new(),
            most,
        }
    }

    pub fn offer(&mut self, record: Copied) {
        self.by_rank.insert(rank(record.number), record);
        if self.by_rank.len() > self.most {
            self.by_rank.pop_last();
        }
    }

    /// No record of a higher rank would be kept.
    pub fn highest_rank(&self) -> u64 {
        let last = self
            .by_rank
            .last_key_value()
            .filter(|_| self.by_rank.len() == self.most);
        last.map_or(u64::MAX, |(&rank, _)| rank)
    }

    pub fn records(&self) -> impl ExactSizeIterator<Item = &Copied> {
        self.by_rank.values()
    }
}
