//! What a routine needs of a vector, so that one routine serves both AVX2 and NEON.

use super::ByteMap;

pub(super) const WIDTH: usize = 32;

/// [`WIDTH`] bytes. A *flag* is a lane of all ones or all zeros.
///
/// # Safety
/// Each method needs the processor to have the type's instructions.
pub(super) trait Vector: Copy {
    /// 16 bytes.
    type Half: Copy;

    unsafe fn load(bytes: &[u8; WIDTH]) -> Self;
    unsafe fn splat(byte: u8) -> Self;
    unsafe fn and(self, other: Self) -> Self;
    unsafe fn or(self, other: Self) -> Self;
    /// Gives flags.
    unsafe fn equals(self, other: Self) -> Self;
    /// Takes `set` where these flags are set, and otherwise `clear`.
    unsafe fn select(self, set: Self, clear: Self) -> Self;
    /// Each lane's top bit, with the first lane's lowest.
    unsafe fn mask(self) -> u32;
    /// Each lane's entry in the map's table.
    unsafe fn look_up(self, map: &ByteMap) -> Self;
    /// The same at half the cost, but lanes past 7F get any value.
    unsafe fn look_up_ascii(self, map: &ByteMap) -> Self;
    /// Each eight lanes of `first`, followed by the same lanes of `second`.
    unsafe fn eights(first: Self, second: Self) -> [Self::Half; WIDTH / 8];
    /// Stores the lanes that `pattern` names. `dst` must have room for 16 bytes.
    unsafe fn store_shuffled(half: Self::Half, pattern: &[u8; 16], dst: *mut u8);
}
