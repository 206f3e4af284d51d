//! AVX2: sixteen 16-byte shuffles translate 32 bytes.
//!
//! A byte's low six bits are looked up in each quarter of the table, and its top two bits choose
//! among the four results.
//!
//! A shuffle gives zero for a negative index. With 16 taken from the index at each row, a byte
//! picks an entry from every row of a quarter up to its own, and none from later rows. Each row is
//! stored as its XOR with the row before, so the XOR of those entries is the byte's image.

use std::arch::x86_64::*;
use std::array::from_fn;
use std::mem::MaybeUninit;

use super::vector::{Vector, WIDTH};
use super::{ByteMap, Kernel, scalar};

type Quarter = [[u8; 16]; 4];

/// For each quarter of the table, each row's XOR with the row before.
pub(super) type Steps = [Quarter; 4];

pub(super) fn steps(table: &[u8; 256]) -> Steps {
    let step = |at: usize| table[at] ^ if at % 64 < 16 { 0 } else { table[at - 16] };
    from_fn(|quarter| from_fn(|row| from_fn(|column| step(64 * quarter + 16 * row + column))))
}

pub(super) fn detect() -> Option<Kernel> {
    is_x86_feature_detected!("avx2").then_some(translate as Kernel)
}

#[inline]
#[target_feature(enable = "avx2")]
fn look_up_quarter(rows: &Quarter, mut indices: __m256i) -> __m256i {
    let mut images = _mm256_setzero_si256();
    for row in rows {
        // SAFETY: a row is 16 bytes.
        let row = _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(row.as_ptr().cast()) });
        images = _mm256_xor_si256(images, _mm256_shuffle_epi8(row, indices));
        indices = _mm256_sub_epi8(indices, _mm256_set1_epi8(16));
    }
    images
}

/// Looks up the low seven bits of each byte in two quarters.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up_half(low: &Quarter, high: &Quarter, bytes: __m256i) -> __m256i {
    let indices = _mm256_and_si256(bytes, _mm256_set1_epi8(0x3F));
    // A blend reads each byte's top bit, and doubling puts the next one there.
    let doubled = _mm256_add_epi8(bytes, bytes);
    _mm256_blendv_epi8(
        look_up_quarter(low, indices),
        look_up_quarter(high, indices),
        doubled,
    )
}

#[inline]
#[target_feature(enable = "avx2")]
fn look_up([a, b, c, d]: &Steps, bytes: __m256i) -> __m256i {
    _mm256_blendv_epi8(look_up_half(a, b, bytes), look_up_half(c, d, bytes), bytes)
}

/// # Safety
/// `dst` must be as long as `src`.
#[target_feature(enable = "avx2")]
unsafe fn translate(map: &ByteMap, src: &[u8], dst: &mut [MaybeUninit<u8>]) -> usize {
    let Some(last) = src.len().checked_sub(WIDTH) else {
        return scalar(map, src, dst);
    };
    let hole = map.hole.map(|hole| _mm256_set1_epi8(hole as i8));
    let mut at = 0;
    loop {
        // SAFETY: `at` is at most `last`, so `src` has `WIDTH` bytes from there.
        let bytes = unsafe { _mm256_loadu_si256(src.as_ptr().add(at).cast()) };
        let images = look_up(&map.steps, bytes);
        // SAFETY: and so has `dst`.
        unsafe { _mm256_storeu_si256(dst.as_mut_ptr().add(at).cast(), images) };
        if let Some(hole) = hole {
            let holes = _mm256_movemask_epi8(_mm256_cmpeq_epi8(images, hole));
            if holes != 0 {
                return at + holes.trailing_zeros() as usize;
            }
        }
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
impl Vector for __m256i {
    type Half = __m128i;

    #[inline(always)]
    unsafe fn load(bytes: &[u8; WIDTH]) -> Self {
        _mm256_loadu_si256(bytes.as_ptr().cast())
    }

    #[inline(always)]
    unsafe fn splat(byte: u8) -> Self {
        _mm256_set1_epi8(byte as i8)
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        _mm256_and_si256(self, other)
    }

    #[inline(always)]
    unsafe fn or(self, other: Self) -> Self {
        _mm256_or_si256(self, other)
    }

    #[inline(always)]
    unsafe fn equals(self, other: Self) -> Self {
        _mm256_cmpeq_epi8(self, other)
    }

    #[inline(always)]
    unsafe fn select(self, set: Self, clear: Self) -> Self {
        _mm256_blendv_epi8(clear, set, self)
    }

    #[inline(always)]
    unsafe fn mask(self) -> u32 {
        _mm256_movemask_epi8(self) as u32
    }

    #[inline(always)]
    unsafe fn look_up(self, map: &ByteMap) -> Self {
        look_up(&map.steps, self)
    }

    #[inline(always)]
    unsafe fn look_up_ascii(self, map: &ByteMap) -> Self {
        look_up_half(&map.steps[0], &map.steps[1], self)
    }

    #[inline(always)]
    unsafe fn eights(first: Self, second: Self) -> [Self::Half; 4] {
        let even = _mm256_unpacklo_epi64(first, second);
        let odd = _mm256_unpackhi_epi64(first, second);
        [
            _mm256_castsi256_si128(even),
            _mm256_castsi256_si128(odd),
            _mm256_extracti128_si256::<1>(even),
            _mm256_extracti128_si256::<1>(odd),
        ]
    }

    #[inline(always)]
    unsafe fn store_shuffled(half: Self::Half, pattern: &[u8; 16], dst: *mut u8) {
        let pattern = _mm_loadu_si128(pattern.as_ptr().cast());
        _mm_storeu_si128(dst.cast(), _mm_shuffle_epi8(half, pattern));
    }
}
