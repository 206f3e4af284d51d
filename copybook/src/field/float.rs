//! COMP-1 and COMP-2 as rows hold them: finite, and in the format that `--float` names.

use drs::number::{self, ByteOrder};

use crate::options::Float;

#[inline]
fn stored_as(format: Float) -> number::Float {
    match format {
        Float::Ibm => number::Float::Hexadecimal(ByteOrder::Big),
        Float::Ieee => number::Float::Ieee(ByteOrder::Big),
        Float::IeeeLittle => number::Float::Ieee(ByteOrder::Little),
    }
}

/// `None` for an infinity or a NaN.
pub(crate) fn read(bytes: &[u8], format: Float) -> Option<f64> {
    stored_as(format)
        .read(bytes)
        .filter(|value| value.is_finite())
}

/// Writes the nearest value, and says whether the format's range holds it.
#[must_use]
pub(crate) fn write(value: f64, format: Float, field: &mut [u8]) -> bool {
    value.is_finite() && stored_as(format).write(value, field)
}
