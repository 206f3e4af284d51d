//! Exact numbers: the type `DECIMAL`, how a member holds one, and arithmetic on their values.
//!
//! A member holds a number as the key of [`drs::number::Format`], in 8 or 16 bytes, so that fields
//! compare as bytes. Null is blanks, which as a key lie below the lowest number of 18 or 38 digits.
//! A blank member is therefore all blanks, whatever its description.

use std::cmp::Ordering;
use std::fmt;

use drs::number::{Integer, MAX_DIGITS, POWERS_OF_TEN, numeral};

/// The digits that 8 bytes hold.
const NARROW_DIGITS: u8 = 18;

/// `DECIMAL (digits, scale)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Decimal {
    pub digits: u8,
    pub scale: u8,
    /// Whether it was written `INT`.
    pub is_int: bool,
}

impl Decimal {
    pub const INT: Self = Self {
        digits: NARROW_DIGITS,
        scale: 0,
        is_int: true,
    };

    /// What it takes in a member.
    pub fn bytes(self) -> usize {
        if self.digits <= NARROW_DIGITS { 8 } else { 16 }
    }

    /// The highest value, in units of the last place.
    #[inline]
    pub fn largest(self) -> i128 {
        POWERS_OF_TEN[usize::from(self.digits)] as i128 - 1
    }

    /// The value in units of the last place, or `None` for null.
    #[inline]
    pub fn read(self, field: &[u8]) -> Option<i128> {
        read_units(&field[..self.bytes()])
    }

    /// Fills `field`, and says whether the type has room for the value.
    #[inline]
    #[must_use]
    pub fn write(self, units: i128, field: &mut [u8]) -> bool {
        let fits = units.unsigned_abs() <= self.largest() as u128;
        if fits {
            write_units(units, &mut field[..self.bytes()]);
        }
        fits
    }

    #[inline]
    pub fn value(self, field: &[u8]) -> Option<Number> {
        self.read(field).map(|units| Number {
            units,
            scale: self.scale,
        })
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.is_int {
            true => f.write_str("INT"),
            false => write!(f, "DECIMAL ({}, {})", self.digits, self.scale),
        }
    }
}

/// The number in a field of 8 or 16 bytes, or `None` for null.
#[inline]
pub(crate) fn read_units(field: &[u8]) -> Option<i128> {
    match field.first_chunk::<16>() {
        Some(&wide) => (wide != [b' '; 16]).then(|| i128::from_be_bytes(wide) ^ i128::MIN),
        None => {
            let narrow = *field.first_chunk::<8>()?;
            (narrow != [b' '; 8]).then(|| (i64::from_be_bytes(narrow) ^ i64::MIN).into())
        }
    }
}

/// Fills a field of 8 or 16 bytes, which has room for `units`.
#[inline]
pub(crate) fn write_units(units: i128, field: &mut [u8]) {
    match field.first_chunk_mut::<16>() {
        Some(wide) => *wide = (units ^ i128::MIN).to_be_bytes(),
        None => field[..8].copy_from_slice(&(units as i64 ^ i64::MIN).to_be_bytes()),
    }
}

/// A value: `units` of `scale` decimal places.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Number {
    pub units: i128,
    pub scale: u8,
}

#[inline]
fn shifted(units: i128, places: u8) -> Option<i128> {
    if places == 0 || units == 0 {
        return Some(units);
    }
    units.checked_mul(*POWERS_OF_TEN.get(usize::from(places))? as i128)
}

impl Number {
    /// The number that `text` spells, with no blanks around it, if it has 38 digits or fewer.
    #[inline]
    pub fn parse(text: &[u8]) -> Option<Self> {
        let written = numeral::Decimal::parse(text)?;
        let scale = u8::try_from(written.exponent.min(0).unsigned_abs()).ok()?;
        let value = written.at_scale(scale)?;
        (value.magnitude() < POWERS_OF_TEN[MAX_DIGITS]).then(|| Self {
            units: value.as_i128(),
            scale,
        })
    }

    /// The nearest values below and above it in units of `scale`, which are equal if it is exact.
    /// Those past any type's range saturate.
    #[inline]
    pub fn bounds(self, scale: u8) -> (i128, i128) {
        if scale >= self.scale {
            let beyond = self.units.signum() * i128::MAX;
            let units = shifted(self.units, scale - self.scale).unwrap_or(beyond);
            return (units, units);
        }
        let step = shifted(1, self.scale - scale).unwrap_or(i128::MAX);
        let below = self.units.div_euclid(step);
        (below, below + i128::from(self.units % step != 0))
    }

    /// The same value without the zeros that end its fraction.
    fn reduced(mut self) -> Self {
        while self.scale > 0 && self.units % 10 == 0 {
            self.units /= 10;
            self.scale -= 1;
        }
        self
    }

    /// `None` here and in [`times`](Self::times) means that the result has too many digits.
    #[inline]
    pub fn plus(self, other: Self) -> Option<Self> {
        let add = |a: Self, b: Self| {
            let scale = a.scale.max(b.scale);
            let units = shifted(a.units, scale - a.scale)?
                .checked_add(shifted(b.units, scale - b.scale)?)?;
            (units != i128::MIN).then_some(Self { units, scale })
        };
        add(self, other).or_else(|| add(self.reduced(), other.reduced()))
    }

    #[inline]
    pub fn times(self, other: Self) -> Option<Self> {
        let multiply = |a: Self, b: Self| {
            let units = a.units.checked_mul(b.units)?;
            let scale = a.scale.checked_add(b.scale)?;
            (units != i128::MIN).then_some(Self { units, scale })
        };
        multiply(self, other).or_else(|| multiply(self.reduced(), other.reduced()))
    }

    pub fn negated(self) -> Self {
        Self {
            units: -self.units,
            ..self
        }
    }

    #[inline]
    pub fn compare(self, other: Self) -> Ordering {
        let scale = self.scale.max(other.scale);
        self.bounds(scale).0.cmp(&other.bounds(scale).0)
    }

    /// Appends it with all its decimal places.
    #[inline]
    pub fn print(self, text: &mut Vec<u8>) {
        let value = Integer::new(self.units < 0, self.units.unsigned_abs());
        numeral::print(value, self.scale, text);
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        self.print(&mut text);
        f.write_str(&String::from_utf8_lossy(&text))
    }
}

#[cfg(test)]
mod tests {
    use drs::number::{Format, Signs, Storage};

    use super::*;

    #[test]
    fn a_field_is_the_cores_key_and_null_sorts_first() {
        for digits in [18, 38] {
            let decimal = Decimal {
                digits,
                scale: 0,
                is_int: false,
            };
            let format = Format::new(Storage::Packed, Signs::Signed, digits.into(), 0);
            for units in [-decimal.largest(), -1, 0, 1, decimal.largest()] {
                let mut field = vec![b' '; decimal.bytes()];
                let null = field.clone();
                assert!(decimal.write(units, &mut field));
                let mut key = Vec::new();
                assert!(format.write_key(Integer::new(units < 0, units.unsigned_abs()), &mut key));
                assert_eq!(field, key);
                assert!(null < field);
                assert_eq!(decimal.read(&field), Some(units));
                assert_eq!(decimal.read(&null), None);
            }
        }
    }

    #[test]
    fn bounds_enclose_what_a_scale_cannot_hold() {
        let bounds = |text: &str, scale| Number::parse(text.as_bytes()).unwrap().bounds(scale);
        assert_eq!(bounds("1.25", 1), (12, 13));
        assert_eq!(bounds("-1.25", 1), (-13, -12));
        assert_eq!(bounds("-1.25", 3), (-1250, -1250));
        assert_eq!(bounds("1E-60", 2), (0, 1));
        assert_eq!(bounds("-1E37", 20), (-i128::MAX, -i128::MAX));
    }
}
