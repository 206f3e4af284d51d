//! The functions that generated code calls. Every argument and result is one 64-bit word.
//!
//! All share one contract: each address points to as many bytes as the length beside it, and what
//! is written does not overlap what is read.

#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::slice;

use crate::form::charsets::Charsets;
use crate::form::datatype::Type;
use crate::form::float;
use crate::form::function::{self, Checksum};
use crate::form::reference::{evaluate, fit, pattern};
use crate::kernel::ByteMap;
use crate::number::{numeral::Decimal, read_digits};

/// The field holds no number of its type.
pub(super) const INVALID: i64 = i64::MIN;
/// The field's number is beyond what generated code handles.
pub(super) const TOO_WIDE: i64 = i64::MIN + 1;

/// Gives how many bytes came before the first unmapped one.
pub(super) unsafe extern "C" fn translate(
    map: &ByteMap,
    from: *const u8,
    to: *mut MaybeUninit<u8>,
    length: usize,
) -> usize {
    // SAFETY: the module's contract.
    unsafe {
        map.translate(
            slice::from_raw_parts(from, length),
            slice::from_raw_parts_mut(to, length),
        )
    }
}

/// Translates to or from U, into room for three times `length`. Gives the new length, or -1.
pub(super) unsafe extern "C" fn transcode(
    charsets: &Charsets,
    types: usize,
    from: *const u8,
    to: *mut MaybeUninit<u8>,
    length: usize,
) -> i64 {
    // SAFETY: the module's contract.
    let (text, room) = unsafe {
        (
            slice::from_raw_parts(from, length),
            slice::from_raw_parts_mut(to, 3 * length),
        )
    };
    let (source, target) = (Type::from_index(types >> 8), Type::from_index(types & 0xFF));
    let done = charsets
        .map(source, target)
        .translate(text, &mut room[..length]);
    if done == length {
        return length as i64;
    }
    match charsets.translate(source, target, &text[done..]) {
        Ok(rest) if done + rest.len() <= room.len() => {
            room[done..done + rest.len()].write_copy_of_slice(&rest);
            (done + rest.len()) as i64
        }
        _ => -1,
    }
}

pub(super) unsafe extern "C" fn valid_up_to(
    charsets: &Charsets,
    ty: usize,
    text: *const u8,
    length: usize,
) -> usize {
    // SAFETY: the module's contract.
    charsets.valid_up_to(Type::from_index(ty), unsafe {
        slice::from_raw_parts(text, length)
    })
}

/// Gives -1, 0 or 1.
pub(super) unsafe extern "C" fn compare_text(
    left: *const u8,
    left_length: usize,
    right: *const u8,
    right_length: usize,
    blank: usize,
) -> i64 {
    // SAFETY: the module's contract.
    let (left, right) = unsafe {
        (
            slice::from_raw_parts(left, left_length),
            slice::from_raw_parts(right, right_length),
        )
    };
    evaluate::compare_text(left, right, blank as u8) as i64
}

/// The number in a decimal field, or in characters.
pub(super) unsafe extern "C" fn read_number(ty: usize, field: *const u8, length: usize) -> i64 {
    // SAFETY: the module's contract.
    let (ty, field) = (Type::from_index(ty), unsafe {
        slice::from_raw_parts(field, length)
    });
    if length == 0 && !ty.is_characters() {
        return 0;
    }
    let is_text = ty.is_characters() || matches!(ty, Type::Ad | Type::Ed);
    if is_text
        && (1..=18).contains(&length)
        && let Some(number) = read_digits(field, ty.numerals().zero)
    {
        return number as i64;
    }
    // Reading is more lenient than matching only in the last byte.
    let ends_well = ty.is_characters()
        || field
            .last()
            .is_some_and(|&last| pattern::decimal_byte_fits(ty, None, last, true));
    match ty.read(field).filter(|_| ends_well) {
        Some(number) => number
            .to_i64()
            .map_or(TOO_WIDE, |number| number.max(TOO_WIDE)),
        None => INVALID,
    }
}

/// Gives 1 if the whole number fitted.
pub(super) unsafe extern "C" fn write_number(
    ty: usize,
    number: i64,
    field: *mut u8,
    length: usize,
) -> usize {
    // SAFETY: the module's contract, and the code has just filled the field with something.
    let field = unsafe { slice::from_raw_parts_mut(field, length) };
    Type::from_index(ty).write(number.into(), field).into()
}

pub(super) unsafe extern "C" fn checksum(
    checksum: &Checksum,
    bytes: *const u8,
    length: usize,
) -> u64 {
    // SAFETY: the module's contract.
    checksum.of(unsafe { slice::from_raw_parts(bytes, length) }) as u64
}

/// The most that [`print_float`] writes.
pub(super) const LONGEST_FLOAT: usize = 24;

/// Writes an IEEE float of 32 or 64 bits in ASCII, and gives its length.
pub(super) unsafe extern "C" fn print_float(float: u64, bits: usize, to: *mut u8) -> usize {
    let mut buffer = zmij::Buffer::new();
    let text = match bits {
        32 => buffer.format(f32::from_bits(float as u32)),
        _ => buffer.format(f64::from_bits(float)),
    };
    let length = text.len().min(LONGEST_FLOAT);
    // SAFETY: the module's contract, for the longest text.
    unsafe { to.copy_from_nonoverlapping(text.as_ptr(), length) };
    length
}

/// The bits of the float that ASCII text with no blanks spells. -1 leaves it to the general routine.
pub(super) unsafe extern "C" fn parse_float(
    ty: usize,
    bits: usize,
    text: *const u8,
    length: usize,
) -> i64 {
    // SAFETY: the module's contract.
    let text = unsafe { slice::from_raw_parts(text, length) };
    let mut word = [0; 8];
    let is_read = float::format_of(Type::from_index(ty)).parse(text, &mut word[8 - bits / 8..]);
    if is_read {
        i64::from_be_bytes(word)
    } else {
        -1
    }
}

/// `V(text, places)` for ASCII text with no blanks, or [`INVALID`].
pub(super) unsafe extern "C" fn scaled(text: *const u8, length: usize, places: u64) -> i64 {
    // SAFETY: the module's contract.
    let written = Decimal::parse(unsafe { slice::from_raw_parts(text, length) });
    written
        .and_then(|it| it.at_scale(places as u8)?.to_i64())
        .unwrap_or(INVALID)
}

/// The length of text without its trailing blanks.
pub(super) unsafe extern "C" fn trim(ty: usize, text: *const u8, length: usize) -> usize {
    // SAFETY: the module's contract.
    function::trim(Type::from_index(ty), unsafe {
        slice::from_raw_parts(text, length)
    })
    .len()
}

/// The length of the longest start of UTF-8 text that fits `room` bytes.
pub(super) unsafe extern "C" fn cut_utf8(text: *const u8, length: usize, room: usize) -> usize {
    // SAFETY: the module's contract.
    fit::cut_text(
        Type::U,
        unsafe { slice::from_raw_parts(text, length) },
        room,
    )
    .len()
}

/// Extends the first `length` bytes to `total` with copies of them.
pub(super) unsafe extern "C" fn repeat(bytes: *mut u8, length: usize, total: usize) -> usize {
    let mut done = length;
    while 0 < done && done < total {
        let step = done.min(total - done);
        // SAFETY: the module's contract, for `total` bytes.
        unsafe { bytes.copy_to_nonoverlapping(bytes.add(done), step) };
        done += step;
    }
    total
}

/// Shifts bytes right to follow the `phase` bits of `partial`, 1 to 7. Gives the bits left over.
pub(super) unsafe extern "C" fn shift_behind(
    bytes: *mut u8,
    length: usize,
    phase: usize,
    mut partial: usize,
) -> usize {
    // SAFETY: the module's contract.
    let (words, rest) = unsafe { slice::from_raw_parts_mut(bytes, length) }.as_chunks_mut();
    for word in words {
        let whole = usize::from_be_bytes(*word);
        *word = (partial << (usize::BITS as usize - phase) | whole >> phase).to_be_bytes();
        partial = whole;
    }
    for byte in rest {
        partial = partial << 8 | usize::from(*byte);
        *byte = (partial >> phase) as u8;
    }
    partial & ((1 << phase) - 1)
}
