//! Bit strings, most significant bit first, with short cuts for those that lie on byte boundaries.

use std::borrow::Cow;
use std::fmt::Write;

use bitvec::domain::Domain;
use bitvec::prelude::*;

pub(crate) type Bits = BitVec<u8, Msb0>;
pub(crate) type BitStr = BitSlice<u8, Msb0>;

/// The bits as bytes, with a last partial byte padded on the right with zeros.
pub(crate) fn bytes_of(bits: &BitStr) -> Cow<'_, [u8]> {
    match bits.domain() {
        _ if bits.is_empty() => Cow::Borrowed(&[]),
        Domain::Region {
            head: None,
            body,
            tail: None,
        } => Cow::Borrowed(body),
        Domain::Region {
            head: None,
            body,
            tail: Some(tail),
        } => Cow::Owned([body, &[tail.load_value()]].concat()),
        Domain::Region {
            head: Some(head),
            body,
            tail,
        } => {
            let shift = head.head().into_inner();
            let tail = tail.map_or(0, |tail| tail.load_value());
            let spanned = [&[head.load_value()], body, &[tail, 0]].concat();
            let pairs = spanned
                .iter()
                .zip(&spanned[1..])
                .take(bits.len().div_ceil(8));
            Cow::Owned(
                pairs
                    .map(|(high, low)| high << shift | low >> (8 - shift))
                    .collect(),
            )
        }
        Domain::Enclave(byte) => Cow::Owned(vec![byte.load_value() << byte.head().into_inner()]),
    }
}

/// A copy that starts on a byte boundary.
pub(crate) fn copy_of(bits: &BitStr) -> Bits {
    first(bytes_of(bits).into_owned(), bits.len())
}

/// The first `length` bits of the bytes.
pub(crate) fn first(bytes: Vec<u8>, length: usize) -> Bits {
    let mut bits = Bits::from_vec(bytes);
    bits.truncate(length);
    bits
}

/// Nibble `index` of the bytes, the high one first.
#[inline]
pub(crate) fn nibble(bytes: &[u8], index: usize) -> u8 {
    bytes[index / 2] >> (4 - index % 2 * 4) & 0xF
}

/// Appends nibbles two to a byte, and pads the last byte with zero.
pub(crate) fn pack_nibbles(mut nibbles: impl Iterator<Item = u8>, out: &mut Vec<u8>) {
    while let Some(high) = nibbles.next() {
        out.push(high << 4 | nibbles.next().unwrap_or(0));
    }
}

pub(crate) fn equal(left: &BitStr, right: &BitStr) -> bool {
    left.len() == right.len() && bytes_of(left) == bytes_of(right)
}

pub(crate) fn append(target: &mut Bits, bits: &BitStr) {
    if !target.len().is_multiple_of(8) {
        return target.extend_from_bitslice(bits);
    }
    let length = target.len() + bits.len();
    let mut bytes = std::mem::take(target).into_vec();
    bytes.extend_from_slice(&bytes_of(bits));
    *target = Bits::from_vec(bytes);
    target.truncate(length);
}

/// `copies` of the bits, end to end.
pub(crate) fn repeat(bits: &BitStr, copies: usize) -> Bits {
    // Eight copies of anything end on a byte boundary.
    let mut eight = Bits::new();
    (0..copies.min(8)).for_each(|_| append(&mut eight, bits));
    let mut all = Bits::from_vec(eight.as_raw_slice().repeat(copies.div_ceil(8)));
    all.truncate(bits.len() * copies);
    all
}

/// The bits right-justified in `length`: cut on the left, or padded there with `fill`.
pub(crate) fn right_justify(bits: &BitStr, length: usize, fill: bool) -> Bits {
    let Some(padding) = length.checked_sub(bits.len()) else {
        return copy_of(&bits[bits.len() - length..]);
    };
    let mut field = Bits::repeat(fill, padding);
    append(&mut field, bits);
    field
}

/// Bytes as `C1 C2 40`.
pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::new(), |mut text, byte| {
        let _ = write!(text, "{}{byte:02X}", if text.is_empty() { "" } else { " " });
        text
    })
}

/// The bits for people: hex for whole bytes, then any odd bits in binary. Long strings are cut.
pub(crate) fn describe(bits: &BitStr, most_bytes: usize) -> String {
    let whole = bits.len() / 8;
    let shown = hex(&bytes_of(&bits[..whole.min(most_bytes) * 8]));
    let odd: String = bits[whole * 8..]
        .iter()
        .map(|bit| if *bit { '1' } else { '0' })
        .collect();
    match (whole, odd.len()) {
        (0, 0) => "nothing".into(),
        (0, _) => format!("B\"{odd}\""),
        _ if whole > most_bytes => format!("{shown} ... ({} bits)", bits.len()),
        (_, 0) => shown,
        _ => format!("{shown} B\"{odd}\""),
    }
}
