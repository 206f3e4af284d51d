//! How a number is stored: the one description that forms, copybooks and the store share.
//!
//! | type | what it says |
//! |---|---|
//! | [`Storage`] | how the digits and the sign of a whole number lie in a field of any size |
//! | [`Characters`] | how zoned and text numbers are spelt: EBCDIC, ASCII or UTF-16 |
//! | [`Format`] | a storage with a sign, a range and a scale, and a key that sorts by value |
//! | [`Float`] | an IEEE or IBM hexadecimal float, in either byte order |
//! | [`LongFloat`] | a hexadecimal float of 8 bytes, to and from text with all its bits |
//! | [`numeral`] | exact numbers as people write them, such as `-12.50` |
//!
//! An exact number is an [`Integer`] that counts units of its last decimal place, so it never
//! passes through a float. No bytes and no size of field make reading or writing panic.
//!
//! ```
//! use drs::number::{Characters, Format, Signs, Storage, numeral};
//!
//! // COBOL's PIC S9(3)V99 COMP-3.
//! let format = Format::new(Storage::Packed, Signs::Signed, 5, 2);
//! let value = format.read(&[0x01, 0x23, 0x4D], Characters::Ebcdic).unwrap();
//! assert_eq!(numeral::to_string(value, format.scale()), "-12.34");
//! ```

pub(crate) mod binary;
mod characters;
mod digits;
mod float;
mod float_text;
mod format;
mod integer;
mod long_float;
pub mod numeral;
pub(crate) mod packed;
mod sign;
mod storage;
#[cfg(test)]
mod tests;
mod text;
pub mod utf16;
pub(crate) mod zoned;

pub use binary::ByteOrder;
pub(crate) use characters::Numerals;
pub use characters::{Characters, Overpunch};
pub(crate) use digits::read_digits;
pub use float::Float;
pub use format::{Format, ReadError};
pub use integer::{Integer, MAX_DIGITS, POWERS_OF_TEN};
pub use long_float::LongFloat;
pub(crate) use sign::is_minus;
pub use sign::{SignPosition, Signs};
pub use storage::Storage;
