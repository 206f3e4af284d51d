//! COMP-1 and COMP-2 as rows hold them: finite, and in the format that `--float` names.

use drs::number::{self, ByteOrder, LongFloat};

use crate::options::Float;

/// A float with the precision that it is printed in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value {
    Single(f32),
    Double(f64),
    /// IBM's COMP-2, which has up to 3 bits more than a double.
    Long(LongFloat),
}

impl Value {
    /// Reads `text` for a field of `size` bytes. What is out of its range fails when it is written.
    pub fn parse(text: &[u8], format: Float, size: usize) -> Option<Self> {
        let text = str::from_utf8(text).ok()?;
        let double = || text.parse().ok().map(Self::Double);
        match (stored_as(format), size) {
            (number::Float::Ieee(_), 4) => text.parse().ok().map(Self::Single),
            (number::Float::Hexadecimal(_), 8) => {
                LongFloat::parse(text).map(Self::Long).or_else(double)
            }
            _ => double(),
        }
    }

    #[inline]
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Single(value) => value.into(),
            Self::Double(value) => value,
            Self::Long(value) => value.to_f64(),
        }
    }

    /// Appends the shortest text that reads back as this finite value.
    pub fn print(self, text: &mut Vec<u8>) {
        let mut buffer = zmij::Buffer::new();
        let digits = match self {
            Self::Single(value) => buffer.format_finite(value),
            Self::Double(value) => buffer.format_finite(value),
            Self::Long(value) => return value.print(text),
        };
        text.extend_from_slice(digits.as_bytes());
    }
}

#[inline]
fn stored_as(format: Float) -> number::Float {
    match format {
        Float::Ibm => number::Float::Hexadecimal(ByteOrder::Big),
        Float::Ieee => number::Float::Ieee(ByteOrder::Big),
        Float::IeeeLittle => number::Float::Ieee(ByteOrder::Little),
    }
}

/// `None` for an infinity or a NaN.
pub(crate) fn read(bytes: &[u8], format: Float) -> Option<Value> {
    let stored = stored_as(format);
    let value = stored.read(bytes).filter(|value| value.is_finite())?;
    Some(match (stored, bytes.len()) {
        (number::Float::Ieee(_), 4) => Value::Single(value as f32),
        (number::Float::Hexadecimal(order), 8) => Value::Long(LongFloat::load(bytes, order)),
        _ => Value::Double(value),
    })
}

/// Writes the nearest value, and says whether the format's range holds it.
#[must_use]
pub(crate) fn write(value: Value, format: Float, field: &mut [u8]) -> bool {
    match (value, stored_as(format)) {
        (Value::Long(value), number::Float::Hexadecimal(order)) => {
            value.store(field, order);
            true
        }
        (_, stored) => value.to_f64().is_finite() && stored.write(value.to_f64(), field),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_float_is_spelt_as_a_double_is() {
        for digits in ["0", "-0", "1", "-25", "1203"] {
            for exponent in -30..30 {
                let numeral = format!("{digits}e{exponent}");
                let [long, double] = [Float::Ibm, Float::Ieee].map(|format| {
                    let mut text = Vec::new();
                    Value::parse(numeral.as_bytes(), format, 8)
                        .unwrap()
                        .print(&mut text);
                    String::from_utf8(text).unwrap()
                });
                assert_eq!(long, double);
            }
        }
    }
}
