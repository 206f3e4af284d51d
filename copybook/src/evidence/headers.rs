//! Looks for the bytes before and after a file's records.

use super::proposals::Proposal;
use super::search::Search;
use super::{Flag, Trial, damage};
use crate::Error;

/// The longest header that is looked for.
const LONGEST_HEAD: usize = 1024;
/// So many records show whether a guess at a header is worth a whole trial.
const GLANCE: usize = 8;

/// Leaves out bytes before and after the records.
pub(super) fn around_headers(
    search: &Search<'_>,
    given: &Trial,
    dropped: &[&'static str],
) -> Vec<Proposal> {
    let (options, sample) = (search.options(), search.sample);
    if options.skip_head > 0 || options.skip_tail > 0 {
        return Vec::new();
    }
    let mut skips = Vec::new();
    let size = given
        .framing
        .record_length()
        .unwrap_or(search.plan.root.size);
    let tail_after = |head: usize| {
        sample.length.map_or(0, |it| {
            (it.saturating_sub(head as u64) % size as u64) as usize
        })
    };
    let is_lost = !given.mostly_fits() || 2 * given.found.flawed >= given.tried;
    if given.framing.is_fixed() {
        // Whole records are left out only where one is bad: a header that is as long as a record.
        let heads = (0..size.min(LONGEST_HEAD))
            .chain([tail_after(0)])
            // A header and a trailer seldom add up to a record, but another file's fields fit when shifted.
            .filter(|_| given.fault.is_some() || is_lost && sample.length.is_none());
        let first_is_bad = given.first_bad.as_ref().and_then(Error::record) == Some(1);
        let heads = heads.chain(
            [size, size + tail_after(0)]
                .into_iter()
                .filter(|_| first_is_bad),
        );
        skips.extend(heads.map(|head| (head, tail_after(head), given.framing)));
        // Leaving out a record's worth more than must be is a last resort.
        skips.sort_by_key(|&(head, tail, _)| (head + tail, head > 0 && tail > 0));
    }
    if let (Some(fault), Some(length)) =
        (given.fault.as_ref().and_then(Error::offset), sample.length)
        && given.framing.words().is_some()
        && sample.whole
    {
        skips.push((0, (sample.offset + length - fault) as usize, given.framing));
    }
    if is_lost && !search.is_framing_stated() {
        for head in (1..LONGEST_HEAD).filter(|&it| {
            sample
                .bytes
                .get(it..)
                .is_some_and(|it| damage::starts_with_words(it, size))
        }) {
            let Some(chain) = sample
                .inside(head, 0)
                .and_then(|it| super::chains::of_words(it.start(GLANCE * (size + 8))))
            else {
                continue;
            };
            let rest = sample
                .inside(head, 0)
                .filter(|it| it.whole)
                .and_then(super::chains::of_words);
            let end = rest
                .and_then(|it| it.fault?.offset())
                .map(|it| (it - sample.offset) as usize);
            skips.push((
                head,
                end.map_or(0, |end| sample.bytes.len() - end),
                chain.framing,
            ));
            if chain.is_sure {
                break;
            }
        }
    }
    let mut found: Vec<Proposal> = Vec::new();
    let mut least = usize::MAX;
    for (head, tail, framing) in skips {
        let Some(inside) = sample
            .inside(head, tail)
            .filter(|_| head + tail > 0 && head + tail <= least)
        else {
            continue;
        };
        if !Trial::run(
            &search.plan,
            framing,
            inside.start(GLANCE * (size + 8)),
            GLANCE,
        )
        .is_nearly_clean()
        {
            continue;
        }
        let inner = search.on(inside);
        let mut trial = inner.trial(&search.plan, &[], framing);
        let named = [("skip-head", head), ("skip-tail", tail)]
            .into_iter()
            .filter(|it| it.1 > 0);
        trial
            .flags
            .extend(named.map(|(name, count)| Flag::new(name, count)));
        if trial.is_clean() {
            least = head + tail;
            found.push(Proposal::of(search, trial, dropped));
        }
        if found.len() == GLANCE * GLANCE {
            break;
        }
    }
    found
}
