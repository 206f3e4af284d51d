//! Finds records that each follow a length.
//!
//! Any two bytes are a length, so almost any file is some chain of huge records. A chain counts by
//! how seldom the bytes at other places would have served as one of its headers.

use drs::frame::{Batch, Frame};

use super::Sample;
use crate::Error;

/// So many places are tried as a header.
const PLACES: usize = 4096;
/// The odds against chance, as powers of two.
const LIKELY: f64 = 10.0;
const SURE: f64 = 20.0;

pub(super) struct Chain {
    pub frame: Frame,
    pub batch: Batch,
    pub fault: Option<Error>,
    pub is_sure: bool,
}

/// The frames with a plain length before each record.
pub(crate) fn candidates() -> impl Iterator<Item = Frame> {
    let binary = ["be16", "le16", "be32", "le32"].map(String::from);
    let digits = (2..=9).flat_map(|count| ["ascii", "ebcdic"].map(|it| format!("{it}:{count}")));
    let lengths = binary.into_iter().chain(digits);
    let words = lengths.flat_map(|it| [format!("{it},inclusive"), it].into_iter().rev());
    words.filter_map(|words| words.parse().ok())
}

pub(super) fn likeliest(sample: &Sample<'_>) -> Option<Chain> {
    let chains = candidates().filter_map(|frame| {
        let (batch, fault) = sample.cut(frame, true);
        let odds = odds(sample, frame, &batch, fault.is_some())?;
        let is_sure = odds >= SURE;
        (odds >= LIKELY).then_some((
            odds,
            Chain {
                frame,
                batch,
                fault,
                is_sure,
            },
        ))
    });
    let best = chains.reduce(|best, other| if other.0 > best.0 { other } else { best });
    best.map(|(_, chain)| chain)
}

/// The odds that the chain is no accident, as a power of two.
fn odds(sample: &Sample<'_>, frame: Frame, batch: &Batch, is_broken: bool) -> Option<f64> {
    let Frame::Prefixed(prefix) = frame else {
        return None;
    };
    let lengths = || batch.records().map(|record| record.data.len());
    let filled = lengths().filter(|&length| length > 0).count();
    let covered = batch.bytes.len();
    // A chain may stop near the end, where a sample or a file was cut short.
    if filled < 2 || 10 * filled < 9 * batch.len() || 10 * covered < 9 * sample.bytes.len() {
        return None;
    }
    let plausible = 1..=2 * lengths().max()? as u64;
    let headers = sample.bytes.windows(prefix.header_length()).take(PLACES);
    let places = headers.len();
    let serving = headers.filter(|it| {
        prefix
            .read(it)
            .is_some_and(|length| plausible.contains(&length))
    });
    let chance = serving.count() as f64 / places as f64;
    let ends_exactly = match sample.whole && !is_broken {
        true => (covered as f64 / filled as f64).log2(),
        false => 0.0,
    };
    (chance <= 0.5).then(|| filled as f64 * -chance.log2() + ends_exactly)
}
