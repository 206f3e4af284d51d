//! Packed and zoned decimal numbers, as IBM's machines store them.
//!
//! ```
//! use drs::decimal::{Integer, Signs, read_packed, write_zoned};
//!
//! let number = read_packed(&[0x01, 0x23, 0x4D]).unwrap();
//! assert_eq!(number, Integer::from(-1234));
//! let mut field = [0; 4];
//! assert!(write_zoned(number, Signs::Signed, &mut field));
//! assert_eq!(field, [0xF1, 0xF2, 0xF3, 0xD4]);
//! ```

#[doc(inline)]
pub use crate::number::packed::{read_packed, write_packed};
#[doc(inline)]
pub use crate::number::zoned::{read_zoned, write_zoned};
#[doc(inline)]
pub use crate::number::{Integer, Signs};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_sign_code_is_read() {
        for (sign, value) in [(0xA, 7), (0xB, -7), (0xC, 7), (0xD, -7), (0xE, 7), (0xF, 7)] {
            assert_eq!(read_packed(&[0x70 | sign]), Some(value.into()));
            assert_eq!(read_zoned(&[sign << 4 | 7]), Some(value.into()));
        }
        assert_eq!(read_packed(&[0x79]), None);
        assert_eq!(read_zoned(&[0xC1, 0xC2]), None);
    }

    #[test]
    fn thirty_eight_digits_are_exact() {
        let widest = Integer::new(true, 10u128.pow(38) - 1);
        let mut field = [0; 20];
        assert!(write_packed(widest, Signs::Signed, &mut field));
        assert_eq!((field[0], field[1], field[19]), (0x09, 0x99, 0x9D));
        assert_eq!(read_packed(&field), Some(widest));
        assert!(!write_packed(widest, Signs::Signed, &mut field[1..]));
        assert!(!write_packed(widest, Signs::Unsigned, &mut field));
    }
}
