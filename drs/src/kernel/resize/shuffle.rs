//! Resizing for AVX2 and NEON, which cannot close the gaps in a vector.
//!
//! Every lane is translated, and a mask says which grow or go. Then each eight lanes are shuffled
//! into place by a pattern that their eight bits of the mask look up. Each shuffle stores 16 bytes,
//! and the next one overwrites those that are not wanted.
//!
//! Lookups are the main cost here. So text goes through the compact table, which takes only one,
//! until it shows a character that the table lacks.

#![expect(
    unsafe_op_in_unsafe_fn,
    reason = "each function's contract covers all its lines"
)]

use super::super::ByteMap;
use super::super::vector::{Vector, WIDTH};
use super::{Direction, Routine, Tables};

/// After this many vectors in which nothing changes length, a plain lookup is the better guess.
const PLAIN_VECTORS: u32 = 12;

type Patterns = [[u8; 16]; 256];

/// Picks each of bytes 0 to 7, and after it, if its bit is set, the byte eight further on.
static SPREAD: Patterns = patterns(true);
/// Picks those of bytes 0 to 7 whose bits are set.
static CLOSE: Patterns = patterns(false);

const fn patterns(spreads: bool) -> Patterns {
    let mut all = [[0; 16]; 256];
    let mut mask = 0;
    while mask < 256 {
        let (mut lane, mut len) = (0, 0);
        while lane < 8 {
            let is_set = mask >> lane & 1 == 1;
            if spreads || is_set {
                all[mask][len] = lane;
                len += 1;
            }
            if spreads && is_set {
                all[mask][len] = lane + 8;
                len += 1;
            }
            lane += 1;
        }
        mask += 1;
    }
    all
}

#[cfg(target_arch = "x86_64")]
pub(super) fn detect() -> Option<Routine> {
    #[target_feature(enable = "avx2,popcnt")]
    fn routine(tables: &Tables, src: &[u8], output: &mut Vec<u8>) -> usize {
        // SAFETY: this function has the instructions.
        unsafe { resize::<std::arch::x86_64::__m256i>(tables, src, output) }
    }
    let present = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt");
    present.then_some(routine as Routine)
}

#[cfg(target_arch = "aarch64")]
pub(super) fn detect() -> Option<Routine> {
    let routine = resize::<[std::arch::aarch64::uint8x16_t; 2]>;
    std::arch::is_aarch64_feature_detected!("neon").then_some(routine as Routine)
}

/// How far a loop has come.
#[derive(Clone, Copy, Default)]
struct Run {
    taken: usize,
    written: usize,
    /// Whether it ended at a code that it does not know.
    is_stuck: bool,
}

/// # Safety
/// The processor must have the instructions of `V`, as for every function below.
#[inline(always)]
unsafe fn resize<V: Vector>(tables: &Tables, src: &[u8], output: &mut Vec<u8>) -> usize {
    // No byte gives more than two, and the last store may be 16 bytes too long.
    output.reserve(2 * src.len() + 16);
    let dst = output.spare_capacity_mut().as_mut_ptr().cast();
    let mut run = match tables.direction {
        Direction::Widen { .. } => widen::<V>(tables, src, dst, Run::default()),
        Direction::Narrow { .. } => narrow::<V>(tables, src, dst, Run::default()),
    };
    if run.is_stuck && tables.direction.may_know(src[run.taken]) {
        run = match &tables.direction {
            Direction::Widen { first, second } => widen::<V>((first, second), src, dst, run),
            Direction::Narrow {
                single,
                leads,
                pair,
            } => narrow::<V>((single, *leads, pair), src, dst, run),
        };
    }
    output.set_len(output.len() + run.written);
    run.taken
}

/// Each lane's one or two bytes of output.
struct Widened<V> {
    firsts: V,
    seconds: V,
    /// Masks of the lanes that have a second byte, and of those that have not even a first.
    pairs: u32,
    unknown: u32,
}

trait Widen: Copy {
    unsafe fn apply<V: Vector>(self, bytes: V) -> Widened<V>;
}

impl Widen for &Tables {
    #[inline(always)]
    unsafe fn apply<V: Vector>(self, bytes: V) -> Widened<V> {
        let [a, b] = self.common_leads;
        let compact = bytes.look_up(&self.compact);
        let kind = compact.and(V::splat(0xC0));
        let firsts = kind.equals(V::splat(0x80)).select(V::splat(a), compact);
        Widened {
            firsts: kind.equals(V::splat(0xC0)).select(V::splat(b), firsts),
            seconds: compact.and(V::splat(0xBF)),
            pairs: compact.mask(),
            unknown: holes(&self.compact, compact),
        }
    }
}

/// The parts of [`Direction::Widen`].
impl Widen for (&ByteMap, &ByteMap) {
    #[inline(always)]
    unsafe fn apply<V: Vector>(self, bytes: V) -> Widened<V> {
        let (first, second) = self;
        let firsts = bytes.look_up(first);
        let seconds = bytes.look_up(second);
        Widened {
            firsts,
            seconds,
            pairs: !holes(second, seconds),
            unknown: holes(first, firsts),
        }
    }
}

/// Each lane's byte of output. A pair's is in the lane of its lead byte.
struct Narrowed<V> {
    images: V,
    /// The lanes that start a pair. They place the stores, which should not wait for a lookup.
    leads: u32,
    /// The lanes that start no known code.
    unknown: u32,
}

trait Narrow: Copy {
    /// `following` has the byte after each of `bytes`.
    unsafe fn apply<V: Vector>(self, bytes: V, following: V) -> Narrowed<V>;
}

impl Narrow for &Tables {
    #[inline(always)]
    unsafe fn apply<V: Vector>(self, bytes: V, following: V) -> Narrowed<V> {
        let [a, b] = self.common_leads;
        let is_second = bytes.equals(V::splat(b));
        let is_pair = bytes
            .equals(V::splat(a))
            .or(is_second)
            .and(is_tail(following));
        let compact = is_pair.select(following.or(is_second.and(V::splat(0x40))), bytes);
        let images = compact.look_up(&self.compact);
        let leads = is_pair.mask();
        Narrowed {
            images,
            leads,
            unknown: bytes.mask() & !leads | holes(&self.compact, images),
        }
    }
}

/// The parts of [`Direction::Narrow`].
impl Narrow for (&ByteMap, [u8; 4], &ByteMap) {
    #[inline(always)]
    unsafe fn apply<V: Vector>(self, bytes: V, following: V) -> Narrowed<V> {
        let (single, leads, pair) = self;
        let mut indices = following.and(V::splat(0x3F));
        let mut is_lead = V::splat(0);
        for (quarter, lead) in leads.into_iter().enumerate() {
            let found = bytes.equals(V::splat(lead));
            indices = indices.or(found.and(V::splat(64 * quarter as u8)));
            is_lead = is_lead.or(found);
        }
        let singles = bytes.look_up_ascii(single);
        let pairs = indices.look_up(pair);
        let leads = is_lead.and(is_tail(following)).mask();
        Narrowed {
            images: is_lead.select(pairs, singles),
            leads,
            unknown: leads & holes(pair, pairs) | !leads & (bytes.mask() | holes(single, singles)),
        }
    }
}

/// Flags the bytes that continue a character of UTF-8.
#[inline(always)]
unsafe fn is_tail<V: Vector>(bytes: V) -> V {
    bytes.and(V::splat(0xC0)).equals(V::splat(0x80))
}

/// The lanes of `images` that stand for no byte.
#[inline(always)]
unsafe fn holes<V: Vector>(map: &ByteMap, images: V) -> u32 {
    match map.hole {
        Some(hole) => images.equals(V::splat(hole)).mask(),
        None => 0,
    }
}

/// How many of `lanes` come before the first of `stops`, which has some.
#[inline(always)]
fn count_before(lanes: u32, stops: u32) -> usize {
    (lanes & ((1 << stops.trailing_zeros()) - 1)).count_ones() as usize
}

/// Goes on from `run`.
///
/// # Safety
/// `dst` must have room for twice `src` and 16 more.
#[inline(always)]
unsafe fn widen<V: Vector>(tables: impl Widen, src: &[u8], dst: *mut u8, run: Run) -> Run {
    let Run {
        mut taken,
        mut written,
        ..
    } = run;
    let mut plain = 0;
    while plain < PLAIN_VECTORS
        && let Some(bytes) = src[taken..].first_chunk()
    {
        let Widened {
            firsts,
            seconds,
            pairs,
            unknown,
        } = tables.apply(V::load(bytes));
        let mut end = written;
        for (eight, mask) in V::eights(firsts, seconds)
            .into_iter()
            .zip(pairs.to_le_bytes())
        {
            V::store_shuffled(eight, &SPREAD[usize::from(mask)], dst.add(end));
            end += 8 + mask.count_ones() as usize;
        }
        if unknown != 0 {
            let known = unknown.trailing_zeros() as usize;
            return Run {
                taken: taken + known,
                written: written + known + count_before(pairs, unknown),
                is_stuck: true,
            };
        }
        taken += WIDTH;
        written = end;
        plain = (plain + 1) * u32::from(pairs == 0);
    }
    Run {
        taken,
        written,
        is_stuck: false,
    }
}

/// Goes on from `run`.
///
/// # Safety
/// `dst` must have room for `src` and 16 more.
#[inline(always)]
unsafe fn narrow<V: Vector>(tables: impl Narrow, src: &[u8], dst: *mut u8, run: Run) -> Run {
    let Run {
        mut taken,
        mut written,
        ..
    } = run;
    let mut plain = 0;
    // 1 if the first lane is the end of a pair from the vector before.
    let mut carried = 0;
    while plain < PLAIN_VECTORS
        && let Some(bytes) = src[taken..].first_chunk()
        && let Some(following) = src[taken + 1..].first_chunk()
    {
        let Narrowed {
            images,
            leads,
            unknown,
        } = tables.apply(V::load(bytes), V::load(following));
        let kept = !(leads << 1 | carried);
        let mut end = written;
        for (eight, mask) in V::eights(images, images)
            .into_iter()
            .zip(kept.to_le_bytes())
        {
            V::store_shuffled(eight, &CLOSE[usize::from(mask)], dst.add(end));
            end += mask.count_ones() as usize;
        }
        let unknown = kept & unknown;
        if unknown != 0 {
            return Run {
                taken: taken + unknown.trailing_zeros() as usize,
                written: written + count_before(kept, unknown),
                is_stuck: true,
            };
        }
        taken += WIDTH;
        written = end;
        carried = leads >> (WIDTH - 1);
        plain = (plain + 1) * u32::from(leads == 0);
    }
    Run {
        taken: taken + carried as usize,
        written,
        is_stuck: false,
    }
}
