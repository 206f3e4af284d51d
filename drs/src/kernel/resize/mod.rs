//! Translation between one-byte codes and codes of one or two bytes, as accented text needs.

#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod shuffle;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;

use super::ByteMap;

/// Does [`Resizer::append`]. The processor must have its instructions.
type Routine = unsafe fn(&Tables, &[u8], &mut Vec<u8>) -> usize;

/// The routines that this processor can run, fastest first.
fn routines() -> impl Iterator<Item = Routine> {
    [
        #[cfg(target_arch = "x86_64")]
        avx512::detect(),
        #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
        shuffle::detect(),
        None,
    ]
    .into_iter()
    .flatten()
}

/// A vector routine for text whose length changes.
pub(crate) struct Resizer {
    tables: Box<Tables>,
    routine: Routine,
}

struct Tables {
    direction: Direction,
    /// The two lead bytes that start most letters, which for most languages is all of them.
    common_leads: [u8; 2],
    /// Between the page's bytes and *compact* ones, in the same direction. A compact byte is ASCII,
    /// or a pair's second byte with bit 6 set if it follows the second of `common_leads`.
    compact: ByteMap,
}

enum Direction {
    /// To each byte's first byte of output, and to its second if it has one.
    Widen { first: ByteMap, second: ByteMap },
    /// Each of `leads` has a quarter of `pair`, which the next byte's low six bits index.
    Narrow {
        single: ByteMap,
        leads: [u8; 4],
        pair: ByteMap,
    },
}

impl Direction {
    /// Whether some code that it knows starts with `byte`.
    #[inline]
    fn may_know(&self, byte: u8) -> bool {
        match self {
            Self::Widen { first, .. } => first.get(byte).is_some(),
            Self::Narrow { single, leads, .. } => {
                leads.contains(&byte) || single.get(byte).is_some()
            }
        }
    }
}

/// The four lead bytes of UTF-8 that start most letters among `characters`, and then most others.
fn commonest_leads(characters: impl Iterator<Item = char>) -> [u8; 4] {
    let mut counts = [(0, 0); 32];
    for character in characters.filter(|character| character.len_utf8() == 2) {
        let (letters, all) = &mut counts[character as usize >> 6];
        *letters += u32::from(character.is_alphabetic());
        *all += 1;
    }
    let mut leads: Vec<u8> = (0xC2..=0xDF).collect();
    leads.sort_by_key(|lead| Reverse(counts[usize::from(lead & 0x1F)]));
    std::array::from_fn(|rank| leads[rank])
}

impl Resizer {
    fn new(tables: impl FnOnce() -> Tables) -> Option<Self> {
        routines().next().map(|routine| Self {
            tables: Box::new(tables()),
            routine,
        })
    }

    /// From bytes to their spellings. It stops at a spelling that is not one or two bytes long.
    pub(crate) fn widening<'a>(spelling: impl Fn(u8) -> &'a [u8]) -> Option<Self> {
        let part = |byte, index: usize| {
            Some(spelling(byte))
                .filter(|all| all.len() <= 2)?
                .get(index)
                .copied()
        };
        Self::new(|| {
            let texts = (0..=u8::MAX).filter_map(|byte| str::from_utf8(spelling(byte)).ok());
            let [a, b, ..] = commonest_leads(texts.flat_map(str::chars));
            Tables {
                direction: Direction::Widen {
                    first: ByteMap::new(|byte| part(byte, 0)),
                    second: ByteMap::new(|byte| part(byte, 1)),
                },
                common_leads: [a, b],
                compact: ByteMap::new(|byte| match *spelling(byte) {
                    [ascii @ ..0x80] => Some(ascii),
                    [lead, tail @ 0x80..0xC0] if lead == a => Some(tail),
                    [lead, tail @ 0x80..0xC0] if lead == b => Some(tail | 0x40),
                    _ => None,
                }),
            }
        })
    }

    /// From UTF-8 to bytes. It knows ASCII, and the four lead bytes that `encode` has most of.
    pub(crate) fn narrowing(encode: impl Fn(char) -> Option<u8>) -> Option<Self> {
        Self::new(|| {
            let leads = commonest_leads(('\u{80}'..'\u{800}').filter(|&it| encode(it).is_some()));
            let single = |byte: u8| encode(byte.into()).filter(|_| byte.is_ascii());
            let pair = |index: u8| {
                let lead = leads[usize::from(index / 64)];
                encode(char::from_u32(
                    u32::from(lead & 0x1F) << 6 | u32::from(index % 64),
                )?)
            };
            Tables {
                direction: Direction::Narrow {
                    single: ByteMap::new(single),
                    leads,
                    pair: ByteMap::new(pair),
                },
                common_leads: [leads[0], leads[1]],
                compact: ByteMap::new(|byte| {
                    byte.checked_sub(0x80).map_or_else(|| single(byte), pair)
                }),
            }
        })
    }

    /// Appends the translation of the start of `src`, and returns how many bytes of `src` that was.
    ///
    /// It stops at a code that it does not know. It may also leave the last few bytes, or text that
    /// has long kept its length, to code that suits them better.
    #[inline]
    pub(crate) fn append(&self, src: &[u8], output: &mut Vec<u8>) -> usize {
        if !src
            .first()
            .is_some_and(|&byte| self.tables.direction.may_know(byte))
        {
            return 0;
        }
        // SAFETY: `routines` gives only what the processor can run.
        unsafe { (self.routine)(&self.tables, src, output) }
    }
}
