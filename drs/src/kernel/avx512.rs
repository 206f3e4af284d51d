//! AVX-512 VBMI: two 128-byte permutes and a blend translate 64 bytes.

use std::arch::x86_64::*;
use std::mem::{MaybeUninit, transmute};

use super::{ByteMap, Kernel};

const WIDTH: usize = 64;

pub(super) fn detect() -> Option<Kernel> {
    let present = is_x86_feature_detected!("avx512vbmi")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("bmi2");
    present.then_some(translate as Kernel)
}

/// # Safety
/// `dst` must be as long as `src`.
#[target_feature(enable = "avx512vbmi,avx512bw,bmi2")]
unsafe fn translate(map: &ByteMap, src: &[u8], dst: &mut [MaybeUninit<u8>]) -> usize {
    // SAFETY: both types are 256 bytes of plain integers.
    let [a, b, c, d] = unsafe { transmute::<[u8; 256], [__m512i; 4]>(map.table) };
    let hole = _mm512_set1_epi8(map.hole.unwrap_or_default() as i8);
    let checked = if map.hole.is_some() { u64::MAX } else { 0 };
    let look_up = |bytes| {
        let low = _mm512_permutex2var_epi8(a, bytes, b);
        let high = _mm512_permutex2var_epi8(c, bytes, d);
        let images = _mm512_mask_blend_epi8(_mm512_movepi8_mask(bytes), low, high);
        (images, _mm512_mask_cmpeq_epi8_mask(checked, images, hole))
    };

    let (from, to) = (src.as_ptr(), dst.as_mut_ptr());
    let mut at = 0;
    while src.len() - at > WIDTH {
        // SAFETY: both slices have more than `WIDTH` bytes from `at`.
        let holes = unsafe {
            let (images, holes) = look_up(_mm512_loadu_si512(from.add(at).cast()));
            _mm512_storeu_si512(to.add(at).cast(), images);
            holes
        };
        if holes != 0 {
            return at + holes.trailing_zeros() as usize;
        }
        at += WIDTH;
    }

    let live = _bzhi_u64(u64::MAX, (src.len() - at) as u32);
    // SAFETY: the mask covers only the bytes left in both slices, and no others are accessed.
    let holes = unsafe {
        let (images, holes) = look_up(_mm512_maskz_loadu_epi8(live, from.add(at).cast()));
        _mm512_mask_storeu_epi8(to.add(at).cast(), live, images);
        holes
    };
    at + (holes | !live).trailing_zeros() as usize
}
