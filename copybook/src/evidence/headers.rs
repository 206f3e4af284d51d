//! Looks for the bytes before and after a file's records.

use super::proposals::Proposal;
use super::search::Search;
use super::{Flag, Trial, damage};
use crate::Error;

/// The longest header that is looked for.
const LONGEST_HEAD: usize = 1024;
/// So long a header is looked for even before shorter records.
const USUAL_HEAD: usize = 100;
/// The bytes of the records after all the heads that are tried, which bounds the time.
const MOST_BYTES: usize = 1 << 20;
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
        // Another file's text and digits often fit when shifted, so a length that divides is left alone.
        let may_shift =
            given.fault.is_some() || is_lost && (sample.length.is_none() || search.plan.has_binary);
        let longest = size.clamp(USUAL_HEAD, LONGEST_HEAD).min(MOST_BYTES / size);
        let first_is_bad = given.first_bad.as_ref().and_then(Error::record) == Some(1);
        let heads = (0..=longest)
            .chain([tail_after(0)])
            .filter(|&head| may_shift && (head < size || first_is_bad));
        // Among few records, the bad one may well be the first.
        let has_header_record = first_is_bad && given.bad == 1 && given.tried > GLANCE;
        let heads = heads.chain(has_header_record.then_some(size));
        skips.extend(heads.map(|head| (head, tail_after(head), given.framing)));
        // Leaving out more than must be is a last resort, and a header is likelier than a trailer.
        skips.sort_by_key(|&(head, tail, _)| (head + tail, head > 0 && tail > 0, tail));
        skips.dedup();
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
    for (head, mut tail, framing) in skips {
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
            GLANCE.min(search.most / 2),
        )
        .is_nearly_clean()
        {
            continue;
        }
        let read = |inside| search.on(inside).trial(&search.plan, &[], framing);
        let mut trial = read(inside);
        // A trailer may be as long as a record, or longer.
        let ends_badly = trial.bad == 1
            && trial.first_bad.as_ref().and_then(Error::record) == Some(trial.tried as u64);
        if ends_badly
            && head > 0
            && framing.is_fixed()
            && let Some(inside) = sample.inside(head, tail + size)
        {
            tail += size;
            trial = read(inside);
        }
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
