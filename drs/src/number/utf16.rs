//! Numbers in UTF-16, which are read and written by way of ASCII.

use super::ByteOrder;

/// The characters of the longest number.
pub const MAX_CHARACTERS: usize = 256;

/// Gives `read` the low byte of each character. `None` if a character needs more than that, or the
/// field is not [`MAX_CHARACTERS`] whole characters or fewer.
pub fn read<T>(field: &[u8], order: ByteOrder, read: impl FnOnce(&[u8]) -> Option<T>) -> Option<T> {
    let (units, []) = field.as_chunks() else {
        return None;
    };
    let mut buffer = [0; MAX_CHARACTERS];
    let text = buffer.get_mut(..units.len())?;
    for (byte, &unit) in text.iter_mut().zip(units) {
        *byte = match (order, unit) {
            (ByteOrder::Big, [0, low]) | (ByteOrder::Little, [low, 0]) => low,
            _ => return None,
        };
    }
    read(text)
}

/// Gives `write` a blank for each character, and fills `field` with the text that it leaves.
/// Says whether `write` succeeded, and `false` for a field that [`read`] would refuse for its size.
#[must_use]
pub fn write(field: &mut [u8], order: ByteOrder, write: impl FnOnce(&mut [u8]) -> bool) -> bool {
    let (units, []) = field.as_chunks_mut() else {
        return false;
    };
    let mut buffer = [b' '; MAX_CHARACTERS];
    let Some(text) = buffer.get_mut(..units.len()) else {
        return false;
    };
    let fitted = write(text);
    for (unit, &low) in units.iter_mut().zip(&*text) {
        *unit = match order {
            ByteOrder::Big => [0, low],
            ByteOrder::Little => [low, 0],
        };
    }
    fitted
}
