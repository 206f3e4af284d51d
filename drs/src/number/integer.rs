//! The value of an exact number, as a sign and a magnitude.

use std::cmp::Ordering;
use std::fmt;

/// The digits that 127 bits always have room for.
pub const MAX_DIGITS: usize = 38;

/// Ten to the power of each index.
pub const POWERS_OF_TEN: [u128; MAX_DIGITS + 1] = {
    let mut powers = [1; MAX_DIGITS + 1];
    let mut exponent = 1;
    while exponent <= MAX_DIGITS {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// A whole number of 38 digits or fewer. Zero has no sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Integer {
    negative: bool,
    magnitude: u128,
}

impl Integer {
    /// The number with this sign and magnitude.
    #[inline]
    pub fn new(negative: bool, magnitude: u128) -> Self {
        Self {
            negative: negative && magnitude != 0,
            magnitude,
        }
    }

    /// Whether it is below zero.
    #[inline]
    pub fn is_negative(self) -> bool {
        self.negative
    }

    /// Its absolute value.
    #[inline]
    pub fn magnitude(self) -> u128 {
        self.magnitude
    }

    /// The number as an `i64`, if it fits.
    #[inline]
    pub fn to_i64(self) -> Option<i64> {
        let magnitude = i128::try_from(self.magnitude).ok()?;
        i64::try_from(if self.negative { -magnitude } else { magnitude }).ok()
    }

    /// The low 128 bits of its two's complement, which are exact for 38 digits or fewer.
    #[doc(hidden)]
    #[inline]
    pub fn as_i128(self) -> i128 {
        let magnitude = self.magnitude as i128;
        if self.negative {
            magnitude.wrapping_neg()
        } else {
            magnitude
        }
    }

    pub(crate) fn digit_count(self) -> usize {
        self.magnitude
            .checked_ilog10()
            .map_or(1, |log| log as usize + 1)
    }
}

impl From<i64> for Integer {
    #[inline]
    fn from(number: i64) -> Self {
        Self::new(number < 0, number.unsigned_abs().into())
    }
}

impl Ord for Integer {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.negative, other.negative) {
            (false, false) => self.magnitude.cmp(&other.magnitude),
            (true, true) => other.magnitude.cmp(&self.magnitude),
            _ => other.negative.cmp(&self.negative),
        }
    }
}

impl PartialOrd for Integer {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad_integral(!self.negative, "", &self.magnitude.to_string())
    }
}
