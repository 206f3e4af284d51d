//! AVX-512 VBMI: two 128-byte permutes and a blend translate 64 bytes.

use std::arch::x86_64::*;
use std::mem::{MaybeUninit, transmute};

use super::{ByteMap, Kernel};

pub(super) const WIDTH: usize = 64;
const LONG_RUN: usize = 8 * WIDTH;

pub(super) fn detect() -> Option<Kernel> {
    let present = is_x86_feature_detected!("avx512vbmi")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("bmi2");
    present.then_some(translate as Kernel)
}

/// A [`ByteMap`] in registers.
pub(super) struct Lookup {
    quarters: [__m512i; 4],
    hole: __m512i,
    checked: u64,
}

impl Lookup {
    #[inline]
    #[target_feature(enable = "avx512bw")]
    pub(super) fn new(map: &ByteMap) -> Self {
        Self {
            // SAFETY: both types are 256 bytes of plain integers.
            quarters: unsafe { transmute::<[u8; 256], [__m512i; 4]>(map.table) },
            hole: _mm512_set1_epi8(map.hole.unwrap_or_default() as i8),
            checked: if map.hole.is_some() { u64::MAX } else { 0 },
        }
    }

    /// The images of `bytes`, and a mask of those that have none.
    #[inline]
    #[target_feature(enable = "avx512vbmi,avx512bw")]
    pub(super) fn apply(&self, bytes: __m512i) -> (__m512i, u64) {
        let [a, b, c, d] = self.quarters;
        let low = _mm512_permutex2var_epi8(a, bytes, b);
        let high = _mm512_permutex2var_epi8(c, bytes, d);
        let images = _mm512_mask_blend_epi8(_mm512_movepi8_mask(bytes), low, high);
        (
            images,
            _mm512_mask_cmpeq_epi8_mask(self.checked, images, self.hole),
        )
    }
}

/// # Safety
/// `dst` must be as long as `src`.
#[target_feature(enable = "avx512vbmi,avx512bw,bmi2")]
unsafe fn translate(map: &ByteMap, src: &[u8], dst: &mut [MaybeUninit<u8>]) -> usize {
    let lookup = Lookup::new(map);
    let (from, to) = (src.as_ptr(), dst.as_mut_ptr());
    let mut at = 0;
    // A store across two cache lines costs double, so a long run steps back onto a boundary.
    let mut step = if src.len() >= LONG_RUN {
        WIDTH - to.addr() % WIDTH
    } else {
        WIDTH
    };
    while src.len() - at > WIDTH {
        // SAFETY: both slices have more than `WIDTH` bytes from `at`.
        let holes = unsafe {
            let (images, holes) = lookup.apply(_mm512_loadu_si512(from.add(at).cast()));
            _mm512_storeu_si512(to.add(at).cast(), images);
            holes
        };
        if holes != 0 {
            return at + holes.trailing_zeros() as usize;
        }
        at += std::mem::replace(&mut step, WIDTH);
    }

    let live = _bzhi_u64(u64::MAX, (src.len() - at) as u32);
    // SAFETY: the mask covers only the bytes left in both slices, and no others are accessed.
    let holes = unsafe {
        let (images, holes) = lookup.apply(_mm512_maskz_loadu_epi8(live, from.add(at).cast()));
        _mm512_mask_storeu_epi8(to.add(at).cast(), live, images);
        holes
    };
    at + (holes | !live).trailing_zeros() as usize
}
