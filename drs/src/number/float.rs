//! Floats of 4 or 8 bytes, in IEEE's format or IBM's hexadecimal one.
//!
//! A hexadecimal float is a sign bit, an exponent of 7 bits and a fraction of 24 or 56. Its value
//! is `0.fraction * 16^(exponent - 64)`. It has no infinity and no NaN.

use super::ByteOrder;

/// What is added to a hexadecimal float's exponent where it is stored.
pub(super) const BIAS: i32 = 64;

/// How a float is stored. Its field's size, 4 or 8 bytes, gives its precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Float {
    /// IEEE 754's binary32 or binary64.
    Ieee(ByteOrder),
    /// IBM's hexadecimal format.
    Hexadecimal(ByteOrder),
}

impl Float {
    /// The value in `field`, or `None` if no float has its size. It is exact, except that a
    /// hexadecimal fraction of 56 bits is rounded to a double's 53.
    #[inline]
    pub fn read(self, field: &[u8]) -> Option<f64> {
        Some(match (self, field.len()) {
            (Self::Ieee(order), 4) => f32::from_bits(order.load(field) as u32).into(),
            (Self::Ieee(order), 8) => f64::from_bits(order.load(field) as u64),
            (Self::Hexadecimal(order), 4) => from_hexadecimal(order.load(field) as u64, 24),
            (Self::Hexadecimal(order), 8) => from_hexadecimal(order.load(field) as u64, 56),
            _ => return None,
        })
    }

    /// Writes the nearest value, and says whether the format's range holds it.
    #[must_use]
    pub fn write(self, value: f64, field: &mut [u8]) -> bool {
        let bits = match (self, field.len()) {
            (Self::Ieee(_), 4) => {
                let single = value as f32;
                (single.is_finite() == value.is_finite()).then(|| single.to_bits().into())
            }
            (Self::Ieee(_), 8) => Some(value.to_bits()),
            (Self::Hexadecimal(_), 4) => to_hexadecimal(value, 24),
            (Self::Hexadecimal(_), 8) => to_hexadecimal(value, 56),
            _ => None,
        };
        let Some(bits) = bits else { return false };
        let (Self::Ieee(order) | Self::Hexadecimal(order)) = self;
        order.store(bits.into(), field);
        true
    }

    /// Bytes that sort as the values do, with one key for both zeros. A NaN has no place, and no key.
    pub fn key(value: f64) -> Option<[u8; 8]> {
        // The bits of a magnitude sort already. Inverting them all reverses that for minus.
        let key = if value < 0.0 {
            !value.to_bits()
        } else {
            value.to_bits() | 1 << 63
        };
        (!value.is_nan()).then(|| key.to_be_bytes())
    }
}

/// `width` is the number of bits in the fraction.
#[inline]
pub(super) fn from_hexadecimal(bits: u64, width: i32) -> f64 {
    let head = (bits >> width) as i32;
    let fraction = (bits & ((1 << width) - 1)) as f64;
    let magnitude = fraction * power_of_two(4 * ((head & 0x7F) - BIAS) - width);
    if head >= 0x80 { -magnitude } else { magnitude }
}

/// `width` is the number of bits in the fraction.
pub(super) fn to_hexadecimal(value: f64, width: i32) -> Option<u64> {
    if !value.is_finite() {
        return None;
    }
    // The magnitude is from half of 2^binary_exponent up to it. The first power of 16 that is no
    // smaller leaves a fraction whose first hex digit is not zero.
    let binary_exponent = (value.abs().to_bits() >> 52) as i32 - 1022;
    let mut exponent = (binary_exponent + 3).div_euclid(4).clamp(-BIAS, BIAS);
    let mut fraction = (value.abs() * power_of_two(width - 4 * exponent)).round() as u64;
    // Rounding may carry into a new digit.
    if fraction >> width != 0 {
        fraction >>= 4;
        exponent += 1;
    }
    // The largest float of 8 bytes rounds up to 16^63 when it is read.
    if value.abs() == power_of_two(4 * 63) {
        fraction = (1 << width) - 1;
        exponent = 63;
    }
    let head = u64::from(value.is_sign_negative()) << 7 | (exponent + BIAS) as u64;
    (exponent < BIAS && (fraction != 0 || value == 0.0)).then_some(head << width | fraction)
}

#[inline]
fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}
