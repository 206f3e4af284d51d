//! AVX2: sixteen 16-byte shuffles translate 32 bytes.
//!
//! A shuffle gives zero for a negative index. With 16 taken from the index at each row, a byte
//! picks an entry from every row up to its own, and none from later rows. Each row is stored as its
//! XOR with the row before, so the XOR of those entries is the byte's image.

use std::arch::x86_64::*;
use std::mem::MaybeUninit;

use super::{ByteMap, Kernel, scalar};

const WIDTH: usize = 32;

/// For each half of the table, each row's XOR with the row before.
pub(super) type Steps = [[[u8; 16]; 8]; 2];

pub(super) fn steps(table: &[u8; 256]) -> Steps {
    let step = |at: usize| table[at] ^ if at % 128 < 16 { 0 } else { table[at - 16] };
    let row = |start: usize| std::array::from_fn(|column| step(start + column));
    [0, 128].map(|half| std::array::from_fn(|index| row(half + 16 * index)))
}

pub(super) fn detect() -> Option<Kernel> {
    is_x86_feature_detected!("avx2").then_some(translate as Kernel)
}

#[inline]
#[target_feature(enable = "avx2")]
fn look_up_half(rows: &[[u8; 16]; 8], mut indices: __m256i) -> __m256i {
    let mut images = _mm256_setzero_si256();
    for row in rows {
        // SAFETY: a row is 16 bytes.
        let row = _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(row.as_ptr().cast()) });
        images = _mm256_xor_si256(images, _mm256_shuffle_epi8(row, indices));
        indices = _mm256_subs_epi8(indices, _mm256_set1_epi8(16));
    }
    images
}

/// # Safety
/// `dst` must be as long as `src`.
#[target_feature(enable = "avx2")]
unsafe fn translate(map: &ByteMap, src: &[u8], dst: &mut [MaybeUninit<u8>]) -> usize {
    let Some(last) = src.len().checked_sub(WIDTH) else {
        return scalar(map, src, dst);
    };
    let hole = _mm256_set1_epi8(map.hole.unwrap_or_default() as i8);
    let checked = if map.hole.is_some() { -1 } else { 0 };
    let mut at = 0;
    loop {
        // SAFETY: `at` is at most `last`, so `src` has `WIDTH` bytes from there.
        let bytes = unsafe { _mm256_loadu_si256(src.as_ptr().add(at).cast()) };
        let flipped = _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN));
        let images = _mm256_or_si256(
            look_up_half(&map.steps[0], bytes),
            look_up_half(&map.steps[1], flipped),
        );
        // SAFETY: and so has `dst`.
        unsafe { _mm256_storeu_si256(dst.as_mut_ptr().add(at).cast(), images) };
        let holes = _mm256_movemask_epi8(_mm256_cmpeq_epi8(images, hole)) & checked;
        if holes != 0 {
            return at + holes.trailing_zeros() as usize;
        }
        if at == last {
            return src.len();
        }
        // The last vector overlaps the one before it.
        at = last.min(at + WIDTH);
    }
}
