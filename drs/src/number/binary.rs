//! Binary numbers: unsigned or two's complement, in either byte order.

use super::{Integer, Signs};

/// Which end of a binary number, a float or a UTF-16 character comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ByteOrder {
    /// The most significant byte, as on a mainframe.
    #[default]
    Big,
    /// The least significant byte, as on a PC.
    Little,
}

impl ByteOrder {
    /// The unsigned value of 16 bytes or fewer. The usual sizes are each one load.
    #[inline]
    pub(super) fn load(self, bytes: &[u8]) -> u128 {
        let push = |high: u128, &low: &u8| high << 8 | u128::from(low);
        match (self, bytes) {
            (Self::Big, &[a, b]) => u16::from_be_bytes([a, b]).into(),
            (Self::Big, &[a, b, c, d]) => u32::from_be_bytes([a, b, c, d]).into(),
            (Self::Big, &[a, b, c, d, e, f, g, h]) => {
                u64::from_be_bytes([a, b, c, d, e, f, g, h]).into()
            }
            (Self::Big, _) => bytes.iter().fold(0, push),
            (Self::Little, _) => bytes.iter().rev().fold(0, push),
        }
    }

    /// Fills 16 bytes or fewer with the low end of `bits`.
    #[inline]
    pub(super) fn store(self, bits: u128, bytes: &mut [u8]) {
        match (self, bytes.len()) {
            (Self::Big, 2) => bytes.copy_from_slice(&(bits as u16).to_be_bytes()),
            (Self::Big, 4) => bytes.copy_from_slice(&(bits as u32).to_be_bytes()),
            (Self::Big, 8) => bytes.copy_from_slice(&(bits as u64).to_be_bytes()),
            (Self::Big, size) => bytes.copy_from_slice(&bits.to_be_bytes()[WIDEST - size..]),
            (Self::Little, size) => bytes.copy_from_slice(&bits.to_le_bytes()[..size]),
        }
    }
}

/// The bytes of a magnitude. In a wider field, the others only repeat the sign.
const WIDEST: usize = 16;

/// The number in the low `width` bits of `bits`, 1 to 128. The other bits are clear.
#[inline]
pub(crate) fn from_bits(bits: u128, width: usize, signs: Signs) -> Integer {
    if signs == Signs::Signed && bits >> (width - 1) != 0 {
        Integer::new(true, bits.wrapping_neg() & u128::MAX >> (128 - width))
    } else {
        Integer::new(false, bits)
    }
}

/// The fewest bits that hold the number. A negative one counts as two's complement.
#[inline]
pub(crate) fn width(number: Integer, signs: Signs) -> usize {
    // Two's complement reaches one further below zero than above it.
    let largest = number.magnitude() - u128::from(number.is_negative());
    let has_sign = number.is_negative() || signs == Signs::Signed;
    128 - largest.leading_zeros() as usize + usize::from(has_sign)
}

#[inline]
pub(super) fn read(field: &[u8], signs: Signs, order: ByteOrder) -> Option<Integer> {
    match field.len() {
        0 => None,
        size @ ..=WIDEST => {
            let bits = order.load(field);
            // Testing the byte is cheaper than shifting 128 bits, and most numbers are positive.
            let top = match order {
                ByteOrder::Big => field[0],
                ByteOrder::Little => field[size - 1],
            };
            Some(match top {
                ..0x80 => Integer::new(false, bits),
                _ => from_bits(bits, 8 * size, signs),
            })
        }
        _ => read_wide(field, signs, order),
    }
}

#[cold]
fn read_wide(field: &[u8], signs: Signs, order: ByteOrder) -> Option<Integer> {
    let (low, high) = match order {
        ByteOrder::Big => (
            &field[field.len() - WIDEST..],
            &field[..field.len() - WIDEST],
        ),
        ByteOrder::Little => field.split_at(WIDEST),
    };
    let bits = order.load(low);
    let all = |filler: u8| high.iter().all(|&byte| byte == filler);
    if all(0) {
        Some(Integer::new(false, bits))
    } else {
        (signs == Signs::Signed && all(0xFF) && bits != 0)
            .then(|| Integer::new(true, bits.wrapping_neg()))
    }
}

#[inline]
pub(super) fn write(number: Integer, signs: Signs, order: ByteOrder, field: &mut [u8]) -> bool {
    store(number, order, field);
    width(number, signs).max(1) <= 8 * field.len() && signs.can_write(number)
}

/// Fills `field` with the low end of the number's two's complement.
#[inline]
pub(super) fn store(number: Integer, order: ByteOrder, mut field: &mut [u8]) {
    if field.len() > WIDEST {
        field.fill(if number.is_negative() { 0xFF } else { 0 });
        let start = match order {
            ByteOrder::Big => field.len() - WIDEST,
            ByteOrder::Little => 0,
        };
        field = &mut field[start..][..WIDEST];
    }
    order.store(number.as_i128() as u128, field);
}
