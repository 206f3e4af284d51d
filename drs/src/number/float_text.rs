//! Floats to and from the shortest decimal that reads back as the same float.
//!
//! A hexadecimal fraction has up to 56 bits, which no `f64` holds, so its decimals are found with
//! exact arithmetic on long integers.

use std::io::Write;

use super::numeral::{self, Decimal};
use super::{Float, Integer, POWERS_OF_TEN};

impl Float {
    /// Appends the value of a field of 4 or 8 bytes, as in `-1.5`, `1e+30` or `NaN`.
    pub(crate) fn print(self, field: &[u8], text: &mut Vec<u8>) {
        let value = self.read(field).unwrap_or_default();
        let mut buffer = zmij::Buffer::new();
        let shortest = match self {
            Self::Ieee(_) if field.len() == 4 => buffer.format(value as f32),
            Self::Hexadecimal(order) if value != 0.0 => {
                return print_decimal(
                    shortest(order.load(field) as u64, field.len() as i32 * 8 - 8),
                    text,
                );
            }
            _ => buffer.format(value),
        };
        text.extend_from_slice(shortest.as_bytes());
    }

    /// Fills a field of 4 or 8 bytes with the nearest float, and says whether the text is a number
    /// in its range. One that would become zero or an infinity is not.
    #[inline]
    pub(crate) fn parse(self, text: &[u8], field: &mut [u8]) -> bool {
        let value = str::from_utf8(text).ok().and_then(|text| match self {
            Self::Ieee(_) if field.len() == 4 => text.parse::<f32>().ok().map(f64::from),
            _ => text.parse().ok(),
        });
        let Some(value) = value else { return false };
        let mut digits = text.iter().take_while(|byte| !matches!(byte, b'e' | b'E'));
        if (value == 0.0 || value.is_infinite()) && digits.any(|byte| (b'1'..=b'9').contains(byte))
        {
            return false;
        }
        if !self.write(value, field) {
            return false;
        }
        if let (Self::Hexadecimal(order), Some(exact), true) =
            (self, Decimal::parse(text), value != 0.0)
        {
            let near = order.load(field) as u64;
            order.store(
                nearest(exact, near, field.len() as i32 * 8 - 8).into(),
                field,
            );
        }
        true
    }
}

/// The power of two that the last bit of a hexadecimal fraction of `width` bits counts.
fn unit_of(bits: u64, width: i32) -> i32 {
    4 * ((bits >> width & 0x7F) as i32 - 64) - width
}

/// The hexadecimal float that is nearest to `exact`, given one that is a few steps from it.
fn nearest(exact: Decimal, near: u64, width: i32) -> u64 {
    let head = near >> width;
    let exponents = (head & 0x7F).saturating_sub(1)..=((head & 0x7F) + 1).min(0x7F);
    exponents
        .map(|exponent| (head & 0x80 | exponent) << width)
        .find_map(|head| {
            let halves = scale(
                exact.digits.magnitude(),
                1 - unit_of(head, width),
                exact.exponent,
            );
            let fraction = halves.div_ceil(2) as u64;
            (fraction >> width == 0).then_some(head | fraction)
        })
        .unwrap_or(near)
}

/// The shortest decimal that is nearer to a hexadecimal float, not zero, than to its neighbours.
fn shortest(bits: u64, width: i32) -> Decimal {
    let mut fraction = u128::from(bits & ((1 << width) - 1));
    let mut unit = unit_of(bits, width);
    let can_shift = |unit| unit > unit_of(0, width);
    while fraction >> (width - 4) == 0 && can_shift(unit) {
        fraction <<= 4;
        unit -= 4;
    }
    // In 32nds of a step. Below a power of 16, the steps are a sixteenth as long.
    let below = if fraction == 1 << (width - 4) && can_shift(unit) {
        1
    } else {
        16
    };
    // This leaves about 25 digits, since 3/10 is near the logarithm of two.
    let exponent = (fraction.ilog2() as i32 + unit) * 3 / 10 - 25;
    let [low, value, high] = [32 * fraction - below, 32 * fraction, 32 * fraction + 16]
        .map(|point| scale(point, unit - 5, -exponent));
    let found = (0..=value.ilog10() as usize + 1).rev().find_map(|dropped| {
        let step = POWERS_OF_TEN[dropped];
        let down = value - value % step;
        let candidates = [down, down + step]
            .into_iter()
            .filter(|&candidate| low < candidate && candidate < high);
        Some((
            candidates.min_by_key(|candidate| candidate.abs_diff(value))? / step,
            dropped,
        ))
    });
    let (digits, dropped) = found.unwrap_or((value, 0));
    Decimal {
        digits: Integer::new(bits >> width >= 0x80, digits),
        exponent: exponent + dropped as i32,
    }
}

/// Writes it in the style of an IEEE float.
pub(super) fn print_decimal(Decimal { digits, exponent }: Decimal, text: &mut Vec<u8>) {
    let places = digits.digit_count() as i32 - 1;
    match exponent + places {
        -5..16 if exponent < 0 => numeral::print(digits, -exponent as u8, text),
        -5..16 => {
            numeral::print(digits, 0, text);
            text.resize(text.len() + exponent as usize, b'0');
            text.extend_from_slice(b".0");
        }
        power => {
            numeral::print(digits, places as u8, text);
            let _ = write!(text, "e{power:+}");
        }
    }
}

/// `number * 2^twos * 10^tens`, rounded down. The result must fit 128 bits.
fn scale(number: u128, twos: i32, tens: i32) -> u128 {
    // The least significant first. The range of hexadecimal floats needs fewer than 600 bits.
    let mut limbs = [0_u64; 12];
    limbs[..2].copy_from_slice(&[number as u64, (number >> 64) as u64]);
    // Each base, its exponent, and the largest exponent whose power fits a limb.
    let powers = [(2_u128, twos + tens, 63), (5, tens, 27)];
    let factors = |sign: i32| {
        powers.into_iter().flat_map(move |(base, exponent, most)| {
            (1..=exponent * sign)
                .rev()
                .step_by(most)
                .map(move |left| base.pow(left.min(most as i32) as u32))
        })
    };
    for factor in factors(1) {
        let mut carry = 0;
        for limb in &mut limbs {
            let product = u128::from(*limb) * factor + carry;
            *limb = product as u64;
            carry = product >> 64;
        }
    }
    for divisor in factors(-1) {
        let mut remainder = 0;
        for limb in limbs.iter_mut().rev().skip_while(|limb| **limb == 0) {
            let dividend = remainder << 64 | u128::from(*limb);
            *limb = (dividend / divisor) as u64;
            remainder = dividend % divisor;
        }
    }
    u128::from(limbs[1]) << 64 | u128::from(limbs[0])
}
