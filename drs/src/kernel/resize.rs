//! Translation between one-byte codes and codes of one or two bytes, as accented text needs.
//!
//! Only AVX-512 VBMI2 can close the gaps in a vector cheaply, so there is no other version.

use std::arch::x86_64::*;
use std::cmp::Reverse;

use super::ByteMap;
use super::avx512::{self, Lookup, WIDTH};

/// A vector routine for text whose length changes.
pub(crate) struct Resizer(Box<Direction>);

#[expect(clippy::large_enum_variant, reason = "it is always boxed")]
enum Direction {
    /// To each byte's first byte of output, and to its second if it has one.
    Widen { first: ByteMap, second: ByteMap },
    /// `block` gives a lead byte a quarter of `pair`, which the next byte's low six bits index.
    Narrow {
        single: ByteMap,
        block: ByteMap,
        pair: ByteMap,
    },
}

impl Resizer {
    fn new(direction: impl FnOnce() -> Direction) -> Option<Self> {
        let present = avx512::detect().is_some()
            && is_x86_feature_detected!("avx512vbmi2")
            && is_x86_feature_detected!("popcnt");
        present.then(|| Self(Box::new(direction())))
    }

    /// From bytes to their spellings. It stops at a spelling that is not one or two bytes long.
    pub(crate) fn widening<'a>(spelling: impl Fn(u8) -> &'a [u8]) -> Option<Self> {
        let part = |byte, index: usize| {
            Some(spelling(byte))
                .filter(|all| all.len() <= 2)?
                .get(index)
                .copied()
        };
        Self::new(|| Direction::Widen {
            first: ByteMap::new(|byte| part(byte, 0)),
            second: ByteMap::new(|byte| part(byte, 1)),
        })
    }

    /// From UTF-8 to bytes. It knows ASCII, and the four lead bytes that `encode` has most of.
    pub(crate) fn narrowing(encode: impl Fn(char) -> Option<u8>) -> Option<Self> {
        let two_bytes = |lead: u8, low: u8| {
            encode(char::from_u32(
                u32::from(lead & 0x1F) << 6 | u32::from(low),
            )?)
        };
        Self::new(|| {
            let mut leads: Vec<u8> = (0xC2..=0xDF).collect();
            leads.sort_by_cached_key(|&lead| {
                Reverse((0..64).filter_map(|low| two_bytes(lead, low)).count())
            });
            Direction::Narrow {
                single: ByteMap::new(|byte| encode(byte.into()).filter(|_| byte.is_ascii())),
                block: ByteMap::new(|byte| {
                    Some(leads[..4].iter().position(|&lead| lead == byte)? as u8 * 64)
                }),
                pair: ByteMap::new(|index| two_bytes(leads[usize::from(index / 64)], index % 64)),
            }
        })
    }

    /// Appends the translation of `src` up to a code that it does not know. Returns how many bytes
    /// of `src` that was.
    #[inline]
    pub(crate) fn append(&self, src: &[u8], output: &mut Vec<u8>) -> usize {
        // SAFETY: `new` found the instructions.
        unsafe {
            match &*self.0 {
                Direction::Widen { first, second } => widen(first, second, src, output),
                Direction::Narrow {
                    single,
                    block,
                    pair,
                } => narrow(single, block, pair, src, output),
            }
        }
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
    block: &ByteMap,
    pair: &ByteMap,
    src: &[u8],
    output: &mut Vec<u8>,
) -> usize {
    let (single, block, pair) = (Lookup::new(single), Lookup::new(block), Lookup::new(pair));
    // `carried` is 1 if the first lane is the end of a pair from the vector before.
    let (mut at, mut carried) = (0, 0);
    loop {
        let (bytes, live) = load(&src[at..]);
        let (following, _) = load(src.get(at + 1..).unwrap_or(&src[at..]));
        let low_bits = _mm512_xor_si512(following, _mm512_set1_epi8(i8::MIN));
        let continued = _mm512_cmplt_epu8_mask(low_bits, _mm512_set1_epi8(64));
        let (singles, not_single) = single.apply(bytes);
        let (blocks, not_lead) = block.apply(bytes);
        let (pairs, not_pair) = pair.apply(_mm512_or_si512(blocks, low_bits));
        let leads = continued & !not_lead & !not_pair;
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs `resizer` on `codes` with `unknown` after each prefix of them.
    fn assert_translates(resizer: &Resizer, codes: &[(Vec<u8>, Vec<u8>)], unknown: &[u8]) {
        let (mut src, mut expected) = (Vec::new(), Vec::new());
        for (from, to) in codes {
            src.extend(from);
            expected.extend(to);
            for input in [
                src.clone(),
                [&src, unknown].concat(),
                [&src, unknown, &src].concat(),
            ] {
                let mut output = Vec::new();
                assert_eq!(resizer.append(&input, &mut output), src.len());
                assert_eq!(output, expected);
            }
        }
    }

    #[test]
    fn latin1_and_utf8_agree_with_the_standard_library() {
        // FF, and so U+00FF, is left unknown.
        let utf8 = |byte: u8| char::from(byte).to_string().into_bytes();
        let spellings: Vec<Vec<u8>> = (0..0xFF).map(utf8).chain([vec![1, 2, 3]]).collect();
        let widening = Resizer::widening(|byte| &spellings[usize::from(byte)]);
        let narrowing = Resizer::narrowing(|c| u8::try_from(c).ok().filter(|&byte| byte != 0xFF));
        let (Some(widening), Some(narrowing)) = (widening, narrowing) else {
            return;
        };
        for stride in [1, 37, 128] {
            let bytes = (0..300).map(|n| (n * stride % 0xFF) as u8);
            let forth: Vec<_> = bytes.clone().map(|byte| (vec![byte], utf8(byte))).collect();
            assert_translates(&widening, &forth, b"\xFF");
            let back: Vec<_> = bytes.map(|byte| (utf8(byte), vec![byte])).collect();
            for unknown in [
                &b"\xC3\xBF"[..],
                b"\xC3",
                b"\xC3\xC3",
                b"\x80",
                b"\xC0\x80",
                b"\xE2\x82\xAC",
            ] {
                assert_translates(&narrowing, &back, unknown);
            }
        }
    }
}
