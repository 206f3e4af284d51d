//! ISO 8583 between ASCII and BCD with EBCDIC, led by a table of fields and the bitmap's set bits.

use anyhow::{Context, Result};

use super::{Step, translate};

#[derive(Clone, Copy)]
pub enum Length {
    Fixed(usize),
    /// Stated by this many digits.
    Stated(usize),
}

use Length::{Fixed, Stated};

/// Each field's number, its length, and whether it is numeric.
#[rustfmt::skip]
pub const FIELDS: [(usize, Length, bool); 17] = [
    (2, Stated(2), true), (3, Fixed(6), true), (4, Fixed(12), true), (7, Fixed(10), true),
    (11, Fixed(6), true), (12, Fixed(6), true), (13, Fixed(4), true), (22, Fixed(3), true),
    (32, Stated(2), true), (37, Fixed(12), false), (39, Fixed(2), false), (41, Fixed(8), false),
    (43, Fixed(40), false), (48, Stated(3), false), (49, Fixed(3), true), (70, Fixed(3), true),
    (102, Stated(2), false),
];

/// What is left of a message, and of the room for its output.
struct Ends<'a> {
    from: &'a [u8],
    to: &'a mut [u8],
}

impl<'a> Ends<'a> {
    fn take(&mut self, from: usize, to: usize) -> Option<(&'a [u8], &'a mut [u8])> {
        self.from.split_off(..from).zip(self.to.split_off_mut(..to))
    }

    /// Each of these gives the digits as ASCII.
    fn unpack(&mut self, count: usize) -> Option<&'a [u8]> {
        let (mut from, to) = self.take(count.div_ceil(2), count)?;
        let (first, rest) = to.split_at_mut(count % 2);
        let mut is_bad = false;
        if let [first] = first {
            let byte = *from.split_off_first()?;
            is_bad = byte > 9;
            *first = b'0' | byte;
        }
        for (byte, pair) in from.iter().zip(rest.as_chunks_mut().0) {
            is_bad |= (byte >> 4 > 9) | (byte & 0xF > 9);
            *pair = [b'0' | byte >> 4, b'0' | byte & 0xF];
        }
        (!is_bad).then_some(to)
    }

    fn pack(&mut self, count: usize) -> Option<&'a [u8]> {
        let (from, mut to) = self.take(count, count.div_ceil(2))?;
        let (first, rest) = from.split_at(count % 2);
        let mut is_bad = false;
        if let [first] = first {
            is_bad = !first.is_ascii_digit();
            *to.split_off_first_mut()? = first & 0xF;
        }
        for ([high, low], byte) in rest.as_chunks().0.iter().zip(to) {
            is_bad |= !high.is_ascii_digit() | !low.is_ascii_digit();
            *byte = high << 4 | low & 0xF;
        }
        (!is_bad).then_some(from)
    }

    fn spell_bitmap(&mut self) -> Option<u64> {
        let (from, to) = self.take(8, 16)?;
        for (byte, pair) in from.iter().zip(to.as_chunks_mut().0) {
            *pair = [byte >> 4, byte & 0xF].map(|nibble| b"0123456789ABCDEF"[usize::from(nibble)]);
        }
        Some(u64::from_be_bytes(from.try_into().ok()?))
    }

    fn read_bitmap(&mut self, values: &[u8; 256]) -> Option<u64> {
        let (from, to) = self.take(16, 8)?;
        let (bitmap, seen) = from.iter().fold((0, 0), |(bitmap, seen), &digit| {
            let value = values[usize::from(digit)];
            (bitmap << 4 | u64::from(value), seen | value)
        });
        to.copy_from_slice(&bitmap.to_be_bytes());
        (seen < 16).then_some(bitmap)
    }
}

pub(super) fn to_ascii() -> Result<impl Step> {
    let table = super::to_ascii()?;
    Ok(messages(
        |ends, count| ends.unpack(count),
        |ends| ends.spell_bitmap(),
        move |from, to| translate(&table, from, to),
    ))
}

pub(super) fn to_bcd() -> Result<impl Step> {
    let mut table = [0; 256];
    for (ebcdic, ascii) in (0..=255).zip(super::to_ascii()?) {
        table[usize::from(ascii)] = ebcdic;
    }
    let values =
        std::array::from_fn(|digit| char::from(digit as u8).to_digit(16).unwrap_or(16) as u8);
    Ok(messages(
        |ends, count| ends.pack(count),
        move |ends| ends.read_bitmap(&values),
        move |from, to| {
            from.iter()
                .zip(to)
                .for_each(|(from, to)| *to = table[usize::from(*from)]);
            from.is_ascii().then_some(())
        },
    ))
}

fn messages(
    digits: impl for<'a> Fn(&mut Ends<'a>, usize) -> Option<&'a [u8]>,
    bitmap: impl Fn(&mut Ends<'_>) -> Option<u64>,
    text: impl Fn(&[u8], &mut [u8]) -> Option<()>,
) -> impl Step {
    let mut kinds = [None; 128];
    for (number, length, is_numeric) in FIELDS {
        kinds[number - 1] = Some((length, is_numeric));
    }
    let convert = move |mut ends: Ends<'_>| {
        digits(&mut ends, 4)?;
        let first = bitmap(&mut ends)?;
        let second = if first >> 63 == 1 {
            bitmap(&mut ends)?
        } else {
            0
        };
        let mut present = (u128::from(first) << 64 | u128::from(second)).reverse_bits() & !1;
        while present != 0 {
            let (length, is_numeric) = kinds[present.trailing_zeros() as usize]?;
            present &= present - 1;
            let length = match length {
                Fixed(length) => length,
                Stated(count) => digits(&mut ends, count)?
                    .iter()
                    .fold(0, |sum, digit| sum * 10 + usize::from(digit & 0xF)),
            };
            if is_numeric {
                digits(&mut ends, length)?;
            } else {
                let (from, to) = ends.take(length, length)?;
                text(from, to)?;
            }
        }
        ends.from.is_empty().then_some(ends.to.len())
    };
    move |input: &[u8], output: &mut [u8]| {
        let (mut read, mut written) = (0, 0);
        while let Some((&length, rest)) = input[read..].split_first_chunk()
            && let Some(from) = rest.get(..u16::from_be_bytes(length).into())
        {
            let (header, to) = output[written..].split_at_mut(2);
            let length = to.len() - convert(Ends { from, to }).context("a message is not valid")?;
            header.copy_from_slice(&u16::try_from(length)?.to_be_bytes());
            read += 2 + from.len();
            written += 2 + length;
        }
        Ok((read, written))
    }
}
