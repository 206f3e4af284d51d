//! AVX-512 VBMI2 closes the gaps in a vector with one instruction, and masks the last one.

use std::arch::x86_64::*;

use super::super::ByteMap;
use super::super::avx512::{self, Lookup, WIDTH};
use super::{Direction, Routine, Tables};

pub(super) fn detect() -> Option<Routine> {
    let present = avx512::detect().is_some()
        && is_x86_feature_detected!("avx512vbmi2")
        && is_x86_feature_detected!("popcnt");
    present.then_some(resize as Routine)
}

#[target_feature(enable = "avx512vbmi,avx512vbmi2,avx512bw,bmi2,popcnt")]
fn resize(tables: &Tables, src: &[u8], output: &mut Vec<u8>) -> usize {
    match &tables.direction {
        Direction::Widen { first, second } => widen(first, second, src, output),
        Direction::Narrow {
            single,
            leads,
            pair,
        } => narrow(single, *leads, pair, src, output),
    }
}

/// Up to a vector from the start of `src`, and a mask of the lanes that were filled.
#[inline]
#[target_feature(enable = "avx512bw,bmi2")]
fn load(src: &[u8]) -> (__m512i, u64) {
    let live = _bzhi_u64(u64::MAX, src.len().min(WIDTH) as u32);
    // SAFETY: the mask covers only bytes of `src`.
    (
        unsafe { _mm512_maskz_loadu_epi8(live, src.as_ptr().cast()) },
        live,
    )
}

#[inline]
#[target_feature(enable = "avx512vbmi2,avx512bw,popcnt")]
fn append_lanes(bytes: __m512i, lanes: u64, output: &mut Vec<u8>) {
    output.reserve(WIDTH);
    let packed = _mm512_maskz_compress_epi8(lanes, bytes);
    // SAFETY: there is room for a whole vector, and the length grows by no more.
    unsafe {
        _mm512_storeu_si512(output.spare_capacity_mut().as_mut_ptr().cast(), packed);
        output.set_len(output.len() + lanes.count_ones() as usize);
    }
}

#[target_feature(enable = "avx512vbmi,avx512vbmi2,avx512bw,bmi2,popcnt")]
fn widen(first: &ByteMap, second: &ByteMap, src: &[u8], output: &mut Vec<u8>) -> usize {
    const EVEN: u64 = 0x5555_5555_5555_5555;
    let (first, second) = (Lookup::new(first), Lookup::new(second));
    let halves = [0, WIDTH / 2].map(|start| {
        let lanes: [u8; WIDTH] =
            std::array::from_fn(|lane| (start + lane / 2 + lane % 2 * WIDTH) as u8);
        (start, load(&lanes).0)
    });
    let mut at = 0;
    loop {
        let (bytes, live) = load(&src[at..]);
        let (firsts, unknown) = first.apply(bytes);
        let (seconds, absent) = second.apply(bytes);
        let len = (unknown | !live).trailing_zeros();
        let taken = _bzhi_u64(u64::MAX, len);
        for (start, interleave) in halves {
            let lanes =
                _pdep_u64(taken >> start, EVEN) | _pdep_u64((taken & !absent) >> start, !EVEN);
            append_lanes(
                _mm512_permutex2var_epi8(firsts, interleave, seconds),
                lanes,
                output,
            );
        }
        if taken != u64::MAX {
            return at + len as usize;
        }
        at += WIDTH;
    }
}

#[target_feature(enable = "avx512vbmi,avx512vbmi2,avx512bw,bmi2,popcnt")]
fn narrow(
    single: &ByteMap,
    lead_bytes: [u8; 4],
    pair: &ByteMap,
    src: &[u8],
    output: &mut Vec<u8>,
) -> usize {
    let (single, pair) = (Lookup::new(single), Lookup::new(pair));
    // `carried` is 1 if the first lane is the end of a pair from the vector before.
    let (mut at, mut carried) = (0, 0);
    loop {
        let (bytes, live) = load(&src[at..]);
        let (following, _) = load(src.get(at + 1..).unwrap_or(&src[at..]));
        let low_bits = _mm512_xor_si512(following, _mm512_set1_epi8(i8::MIN));
        let continued = _mm512_cmplt_epu8_mask(low_bits, _mm512_set1_epi8(64));
        let (singles, not_single) = single.apply(bytes);
        let (mut indices, mut known) = (low_bits, 0);
        for (quarter, lead) in lead_bytes.into_iter().enumerate() {
            let found = _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(lead as i8));
            let start = _mm512_set1_epi8((64 * quarter) as i8);
            indices = _mm512_mask_add_epi8(indices, found, indices, start);
            known |= found;
        }
        let (pairs, not_pair) = pair.apply(indices);
        let leads = continued & known & !not_pair;
        let tails = leads << 1 | carried;
        let len = (not_single & !leads & !tails | !live).trailing_zeros();
        let taken = _bzhi_u64(u64::MAX, len);
        append_lanes(
            _mm512_mask_blend_epi8(leads, singles, pairs),
            taken & !tails,
            output,
        );
        if taken != u64::MAX {
            return at + len as usize;
        }
        (at, carried) = (at + WIDTH, leads >> (WIDTH - 1));
    }
}
