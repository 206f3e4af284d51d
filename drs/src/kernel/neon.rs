//! NEON: four 64-byte table lookups translate 16 bytes.

use std::arch::aarch64::*;
use std::mem::MaybeUninit;

use super::{ByteMap, Kernel, scalar};

const WIDTH: usize = 16;

pub(super) fn detect() -> Option<Kernel> {
    std::arch::is_aarch64_feature_detected!("neon").then_some(translate as Kernel)
}

/// # Safety
/// `dst` must be as long as `src`.
#[target_feature(enable = "neon")]
unsafe fn translate(map: &ByteMap, src: &[u8], dst: &mut [MaybeUninit<u8>]) -> usize {
    if src.len() < WIDTH {
        return scalar(map, src, dst);
    }
    let last = src.len() - WIDTH;
    let table = map.table.as_ptr();
    // SAFETY: each load reads one quarter of the 256-byte table.
    let (a, b, c, d) = unsafe {
        (
            vld1q_u8_x4(table),
            vld1q_u8_x4(table.add(64)),
            vld1q_u8_x4(table.add(128)),
            vld1q_u8_x4(table.add(192)),
        )
    };
    let hole = vdupq_n_u8(map.hole.unwrap_or_default());
    let mut at = 0;
    loop {
        // SAFETY: `at` is at most `last`, so `src` has `WIDTH` bytes from there.
        let bytes = unsafe { vld1q_u8(src.as_ptr().add(at)) };
        // An index past 63 leaves its lane as it was.
        let mut images = vqtbl4q_u8(a, bytes);
        images = vqtbx4q_u8(images, b, veorq_u8(bytes, vdupq_n_u8(64)));
        images = vqtbx4q_u8(images, c, veorq_u8(bytes, vdupq_n_u8(128)));
        images = vqtbx4q_u8(images, d, veorq_u8(bytes, vdupq_n_u8(192)));
        if map.hole.is_some() && vmaxvq_u8(vceqq_u8(images, hole)) != 0 {
            return at + scalar(map, &src[at..], &mut dst[at..]);
        }
        // SAFETY: `dst` too has `WIDTH` bytes from `at`.
        unsafe { vst1q_u8(dst.as_mut_ptr().add(at).cast(), images) };
        if at == last {
            return src.len();
        }
        // The last vector overlaps the one before it.
        at = last.min(at + WIDTH);
    }
}
