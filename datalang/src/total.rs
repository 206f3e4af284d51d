//! What COUNT and SUM add up. A sum is exact, even past the 38 digits of a field.

use crate::number::{Decimal, Number};

/// The field that SUM adds.
pub(crate) struct Summed {
    pub name: String,
    pub decimal: Decimal,
    /// Where it occurs in a member: once, unless it is in an inner list.
    pub offsets: Vec<usize>,
}

const HIGH_DIGITS: usize = 19;
const HIGH_UNIT: i128 = 10_i128.pow(HIGH_DIGITS as u32);

/// The sum is `high * HIGH_UNIT + low`, in units of the field's last place.
#[derive(Clone, Copy, Default)]
pub(crate) struct Total {
    pub count: u64,
    high: i128,
    low: i128,
}

impl Total {
    pub fn of(count: u64) -> Self {
        Self {
            count,
            ..Self::default()
        }
    }

    /// Adds to the sum, and not to the count.
    #[inline]
    pub fn add(&mut self, units: i128) {
        match self.low.checked_add(units) {
            Some(low) => self.low = low,
            None => {
                self.high += self.low / HIGH_UNIT + units / HIGH_UNIT;
                self.low = self.low % HIGH_UNIT + units % HIGH_UNIT;
            }
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.count += other.count;
        self.high += other.high;
        self.add(other.low);
    }

    pub fn add_members(&mut self, members: &[u8], size: usize, summed: Option<&Summed>) {
        self.count += (members.len() / size) as u64;
        let Some(summed) = summed else { return };
        for member in members.chunks_exact(size) {
            for &offset in &summed.offsets {
                self.add(summed.decimal.read(&member[offset..]).unwrap_or(0));
            }
        }
    }

    /// The sum, with `scale` decimal places.
    pub fn sum(self, scale: u8) -> String {
        let mut high = self.high + self.low / HIGH_UNIT;
        let mut low = self.low % HIGH_UNIT;
        if high.signum() * low.signum() < 0 {
            low += high.signum() * HIGH_UNIT;
            high -= high.signum();
        }
        if high.abs() < HIGH_UNIT {
            let units = high * HIGH_UNIT + low;
            return Number { units, scale }.to_string();
        }
        let mut text = format!("{high}{:0HIGH_DIGITS$}", low.abs());
        if scale > 0 {
            text.insert(text.len() - usize::from(scale), '.');
        }
        text
    }
}
