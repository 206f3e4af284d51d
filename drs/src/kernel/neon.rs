//! NEON: four 64-byte table lookups translate 16 bytes.

use std::arch::aarch64::*;
use std::mem::MaybeUninit;

use super::vector::{self, Vector};
use super::{ByteMap, Kernel, scalar};

const WIDTH: usize = 16;

pub(super) fn detect() -> Option<Kernel> {
    std::arch::is_aarch64_feature_detected!("neon").then_some(translate as Kernel)
}

/// The table, in registers.
#[inline]
#[target_feature(enable = "neon")]
fn quarters(map: &ByteMap) -> [uint8x16x4_t; 4] {
    let table = map.table.as_ptr();
    // SAFETY: each load reads one quarter of the 256-byte table.
    unsafe {
        [
            vld1q_u8_x4(table),
            vld1q_u8_x4(table.add(64)),
            vld1q_u8_x4(table.add(128)),
            vld1q_u8_x4(table.add(192)),
        ]
    }
}

/// Looks `bytes` up in the first quarters of a table.
#[inline]
#[target_feature(enable = "neon")]
fn look_up(quarters: &[uint8x16x4_t], bytes: uint8x16_t) -> uint8x16_t {
    let mut images = vqtbl4q_u8(quarters[0], bytes);
    for (index, &quarter) in quarters.iter().enumerate().skip(1) {
        // An index past 63 leaves its lane as it was.
        images = vqtbx4q_u8(
            images,
            quarter,
            veorq_u8(bytes, vdupq_n_u8(64 * index as u8)),
        );
    }
    images
}

/// # Safety
/// `dst` must be as long as `src`.
#[target_feature(enable = "neon")]
unsafe fn translate(map: &ByteMap, src: &[u8], dst: &mut [MaybeUninit<u8>]) -> usize {
    if src.len() < WIDTH {
        return scalar(map, src, dst);
    }
    let last = src.len() - WIDTH;
    let quarters = quarters(map);
    let hole = vdupq_n_u8(map.hole.unwrap_or_default());
    let mut at = 0;
    loop {
        // SAFETY: `at` is at most `last`, so `src` has `WIDTH` bytes from there.
        let bytes = unsafe { vld1q_u8(src.as_ptr().add(at)) };
        let images = look_up(&quarters, bytes);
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

#[expect(
    unsafe_op_in_unsafe_fn,
    reason = "the trait's contract covers every line"
)]
impl Vector for [uint8x16_t; 2] {
    type Half = uint8x16_t;

    #[inline(always)]
    unsafe fn load(bytes: &[u8; vector::WIDTH]) -> Self {
        [vld1q_u8(bytes.as_ptr()), vld1q_u8(bytes[WIDTH..].as_ptr())]
    }

    #[inline(always)]
    unsafe fn splat(byte: u8) -> Self {
        [vdupq_n_u8(byte); 2]
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        [vandq_u8(self[0], other[0]), vandq_u8(self[1], other[1])]
    }

    #[inline(always)]
    unsafe fn or(self, other: Self) -> Self {
        [vorrq_u8(self[0], other[0]), vorrq_u8(self[1], other[1])]
    }

    #[inline(always)]
    unsafe fn equals(self, other: Self) -> Self {
        [vceqq_u8(self[0], other[0]), vceqq_u8(self[1], other[1])]
    }

    #[inline(always)]
    unsafe fn select(self, set: Self, clear: Self) -> Self {
        [
            vbslq_u8(self[0], set[0], clear[0]),
            vbslq_u8(self[1], set[1], clear[1]),
        ]
    }

    #[inline(always)]
    unsafe fn mask(self) -> u32 {
        // Each lane keeps the bit for its place among eight, and sums of pairs gather those.
        let places = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
        let [low, high] = [
            vandq_u8(vcltzq_s8(vreinterpretq_s8_u8(self[0])), places),
            vandq_u8(vcltzq_s8(vreinterpretq_s8_u8(self[1])), places),
        ];
        let twos = vpaddq_u8(low, high);
        let fours = vpaddq_u8(twos, twos);
        vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)))
    }

    #[inline(always)]
    unsafe fn look_up(self, map: &ByteMap) -> Self {
        let quarters = quarters(map);
        [look_up(&quarters, self[0]), look_up(&quarters, self[1])]
    }

    #[inline(always)]
    unsafe fn look_up_ascii(self, map: &ByteMap) -> Self {
        let quarters = quarters(map);
        [
            look_up(&quarters[..2], self[0]),
            look_up(&quarters[..2], self[1]),
        ]
    }

    #[inline(always)]
    unsafe fn eights(first: Self, second: Self) -> [Self::Half; 4] {
        [
            vcombine_u8(vget_low_u8(first[0]), vget_low_u8(second[0])),
            vcombine_u8(vget_high_u8(first[0]), vget_high_u8(second[0])),
            vcombine_u8(vget_low_u8(first[1]), vget_low_u8(second[1])),
            vcombine_u8(vget_high_u8(first[1]), vget_high_u8(second[1])),
        ]
    }

    #[inline(always)]
    unsafe fn store_shuffled(half: Self::Half, pattern: &[u8; 16], dst: *mut u8) {
        vst1q_u8(dst, vqtbl1q_u8(half, vld1q_u8(pattern.as_ptr())));
    }
}
