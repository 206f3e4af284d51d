//! The functions that generated code calls. Every argument and result is one 64-bit word.
//!
//! All share one contract: each address points to as many bytes as the length beside it, and what
//! is written does not overlap what is read.

#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::slice;

use crate::form::charsets::Charsets;
use crate::form::datatype::Type;
use crate::form::reference::{evaluate, fit, pattern};
use crate::kernel::ByteMap;
use crate::number::Signs;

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

/// Copies a number of up to 128 bits into a decimal or character field, which holds something
/// already. Gives 1 if it all fitted, 0 if it was cut, and -1 if the form must fail.
pub(super) unsafe extern "C" fn rewrite_number(
    types: usize,
    from: *const u8,
    from_length: usize,
    to: *mut u8,
    length: usize,
) -> i64 {
    // SAFETY: the module's contract.
    let (from, to) = unsafe {
        (
            slice::from_raw_parts(from, from_length),
            slice::from_raw_parts_mut(to, length),
        )
    };
    let (source, target) = (Type::from_index(types >> 8), Type::from_index(types & 0xFF));
    let number = source.read(from);
    let allowed = number.filter(|number| !number.is_negative() || target.signs() == Signs::Signed);
    allowed.map_or(-1, |number| target.write(number, to).into())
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

pub(super) extern "C" fn number_width(ty: usize, number: i64) -> usize {
    Type::from_index(ty).decimal_width(number.into())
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

/// Copies `length` bytes that start at bit `phase`, 1 to 7, and so touch one byte more.
pub(super) unsafe extern "C" fn copy_aligning(
    from: *const u8,
    to: *mut MaybeUninit<u8>,
    length: usize,
    phase: usize,
) -> usize {
    // SAFETY: the module's contract, with the one byte more.
    let (from, to) = unsafe {
        (
            slice::from_raw_parts(from, length + 1),
            slice::from_raw_parts_mut(to, length),
        )
    };
    for ((to, high), low) in to.iter_mut().zip(from).zip(&from[1..]) {
        to.write(high << phase | low >> (8 - phase));
    }
    length
}

/// Shifts bytes right to follow the `phase` bits of `partial`, 1 to 7. Gives the bits left over.
pub(super) unsafe extern "C" fn shift_behind(
    bytes: *mut u8,
    length: usize,
    phase: usize,
    mut partial: usize,
) -> usize {
    // SAFETY: the module's contract.
    for byte in unsafe { slice::from_raw_parts_mut(bytes, length) } {
        let joined = partial << 8 | usize::from(*byte);
        *byte = (joined >> phase) as u8;
        partial = joined & ((1 << phase) - 1);
    }
    partial
}
