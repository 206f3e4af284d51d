//! COMP-1 and COMP-2, in IBM's hexadecimal format or IEEE's.

use crate::options::Float;

/// `None` for an infinity or a NaN, which rows cannot hold.
pub(crate) fn read(bytes: &[u8], format: Float) -> Option<f64> {
    let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    let bits = match format {
        Float::IeeeLittle => bytes.iter().rev().fold(0, push),
        _ => bytes.iter().fold(0, push),
    };
    let value = match (format, bytes.len()) {
        (Float::Ibm, size) => {
            let width = 8 * (size as i32 - 1);
            let fraction = (bits & ((1 << width) - 1)) as f64;
            let magnitude = fraction * power_of_two(4 * (i32::from(bytes[0] & 0x7F) - 64) - width);
            if bytes[0] >= 0x80 {
                -magnitude
            } else {
                magnitude
            }
        }
        (_, 4) => f32::from_bits(bits as u32).into(),
        _ => f64::from_bits(bits),
    };
    value.is_finite().then_some(value)
}

/// Writes the nearest value, and says whether the format's range holds it.
#[must_use]
pub(crate) fn write(value: f64, format: Float, field: &mut [u8]) -> bool {
    let size = field.len();
    let bits = match (format, size) {
        _ if !value.is_finite() => None,
        (Float::Ibm, _) => hexadecimal(value, 8 * (size as i32 - 1)),
        (_, 4) => Some(value as f32)
            .filter(|single| single.is_finite())
            .map(|single| single.to_bits().into()),
        _ => Some(value.to_bits()),
    };
    let Some(bits) = bits else { return false };
    field.copy_from_slice(&bits.to_be_bytes()[8 - size..]);
    if format == Float::IeeeLittle {
        field.reverse();
    }
    true
}

/// `width` is the number of bits in the fraction.
fn hexadecimal(value: f64, width: i32) -> Option<u64> {
    let binary_exponent = (value.abs().to_bits() >> 52) as i32 - 1022;
    let mut exponent = (binary_exponent + 3).div_euclid(4).clamp(-64, 64);
    let mut fraction = (value.abs() * power_of_two(width - 4 * exponent)).round() as u64;
    if fraction >> width != 0 {
        (fraction, exponent) = (fraction >> 4, exponent + 1);
    }
    // The largest COMP-2 rounds up to 16 to the power of 63 when it is read.
    if value.abs() == power_of_two(4 * 63) {
        (fraction, exponent) = ((1 << width) - 1, 63);
    }
    let head = u64::from(value.is_sign_negative()) << 7 | (exponent + 64) as u64;
    (exponent < 64 && (fraction != 0 || value == 0.0)).then_some(head << width | fraction)
}

fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}
