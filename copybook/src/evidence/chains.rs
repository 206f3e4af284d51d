//! Finds records that each follow a descriptor word or a length, with no copybook to go by.
//!
//! Any two bytes are a length, so almost any file is some chain of huge records. A chain of bare
//! lengths counts by how seldom the bytes at other places would have served as one of its headers.

use std::sync::LazyLock;

use drs::frame::{Alphabet, Batch, Blocking, Frame, Prefix};

use super::Sample;
use crate::{Error, Framing};

/// So many descriptor words in a row do not chain by chance.
const CONVINCING: usize = 4;
/// So many places are tried as a header.
const PLACES: usize = 4096;
/// The odds against chance, as powers of two.
const LIKELY: f64 = 10.0;
const SURE: f64 = 20.0;

pub(crate) struct Chain {
    pub framing: Framing,
    pub batch: Batch,
    /// Where it breaks.
    pub fault: Option<Error>,
    /// Whether it is no accident, even if it breaks.
    pub is_sure: bool,
}

impl Chain {
    fn follow(sample: Sample<'_>, frame: Frame) -> Self {
        let (batch, fault) = sample.cut_as(frame, Alphabet::Ascii);
        let framing = Framing::from(frame);
        Self {
            framing,
            batch,
            fault: fault.map(|fault| framing.explain(fault)),
            is_sure: false,
        }
    }

    /// Low-values are a chain of empty records.
    fn filled(&self) -> usize {
        self.batch
            .records()
            .filter(|it| !it.data.is_empty())
            .count()
    }

    fn is_flawless(&self) -> bool {
        self.is_sure && self.fault.is_none()
    }
}

/// The likeliest chain. One of bare lengths must start with a record of at most `longest` bytes.
pub(crate) fn find(sample: Sample<'_>, longest: usize) -> Option<Chain> {
    match of_words(sample) {
        Some(chain) if chain.is_flawless() => Some(chain),
        doubtful => of_lengths(sample, longest).or(doubtful),
    }
}

/// A whole chain counts before one that breaks, and a long one before a short one.
pub(super) fn of_words(sample: Sample<'_>) -> Option<Chain> {
    let &first = sample.bytes.first_chunk()?;
    let chains = Framing::with_words(None).filter_map(|framing| {
        let (style, blocking) = framing.words()?;
        match blocking {
            Blocking::Unblocked => style.record_length(first)?,
            _ => style.block_length(first)?,
        };
        let mut chain = Chain::follow(sample, framing.frame()?);
        let filled = chain.filled();
        if 2 * filled <= chain.batch.len() || chain.fault.is_some() && filled < CONVINCING {
            return None;
        }
        if blocking == Blocking::Blocked && chain.batch.has_spanned_records() {
            chain.framing = Frame::Words(style, Blocking::Spanned).into();
        }
        chain.is_sure = filled >= CONVINCING || sample.whole && filled > 1;
        Some(chain)
    });
    // Blocks also make a chain of bare records.
    let merit = |it: &Chain| {
        (
            it.is_flawless(),
            it.is_flawless() && it.framing.is_blocked(),
            it.batch.len(),
        )
    };
    chains.reduce(|best, other| {
        if merit(&other) > merit(&best) {
            other
        } else {
            best
        }
    })
}

/// The frames whose first length in `bytes` is 1 to `longest`.
pub(super) fn length_frames(bytes: &[u8], longest: usize) -> impl Iterator<Item = (Frame, Prefix)> {
    static FRAMES: LazyLock<Vec<Frame>> = LazyLock::new(|| {
        let binary = ["be16", "le16", "be32", "le32"].map(String::from);
        let digits =
            (2..=9).flat_map(|count| ["ascii", "ebcdic"].map(|it| format!("{it}:{count}")));
        let lengths = binary.into_iter().chain(digits);
        let words = lengths.flat_map(|it| [it.clone(), format!("{it},inclusive")]);
        words.filter_map(|words| words.parse().ok()).collect()
    });
    FRAMES.iter().filter_map(move |&frame| {
        let Frame::Prefixed(prefix) = frame else {
            return None;
        };
        let length = prefix.read(bytes.get(..prefix.header_length())?)?;
        (1..=longest as u64)
            .contains(&length)
            .then_some((frame, prefix))
    })
}

fn of_lengths(sample: Sample<'_>, longest: usize) -> Option<Chain> {
    let chains = length_frames(sample.bytes, longest).filter_map(|(frame, prefix)| {
        let mut chain = Chain::follow(sample, frame);
        let odds = odds(sample, prefix, &chain).filter(|&odds| odds >= LIKELY)?;
        chain.is_sure = odds >= SURE;
        Some((odds, chain))
    });
    let best = chains.reduce(|best, other| if other.0 > best.0 { other } else { best });
    best.map(|(_, chain)| chain)
}

/// The odds that the chain is no accident, as a power of two.
fn odds(sample: Sample<'_>, prefix: Prefix, chain: &Chain) -> Option<f64> {
    let filled = chain.filled();
    let covered = chain.batch.bytes.len();
    // A chain may stop near the end, where a sample or a file was cut short.
    if filled < 2 || 10 * filled < 9 * chain.batch.len() || 10 * covered < 9 * sample.bytes.len() {
        return None;
    }
    let longest = chain.batch.records().map(|it| it.data.len()).max()?;
    let plausible = 1..=2 * longest as u64;
    let headers = sample.bytes.windows(prefix.header_length()).take(PLACES);
    let places = headers.len();
    let serving = headers.filter(|it| prefix.read(it).is_some_and(|it| plausible.contains(&it)));
    let chance = serving.count() as f64 / places as f64;
    let ends_exactly = match sample.whole && chain.fault.is_none() {
        true => (covered as f64 / filled as f64).log2(),
        false => 0.0,
    };
    (chance <= 0.5).then(|| filled as f64 * -chance.log2() + ends_exactly)
}
