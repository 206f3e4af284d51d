//! Warnings and hints. Each names only flags under which the sample was seen to read cleanly.

use super::headers::around_headers;
use super::objections::Objection;
use super::proposals::{Proposal, against_the_flags, in_other_pages, with_looser_rules};
use super::search::Search;
use super::{Sample, Trial, lengths, spelt};
use crate::Error;
use crate::error::hex;
use crate::options::RDWS;

const MOST_RIVALS: usize = 2;
pub(super) const NONE_FOUND: &str = "no other flags were found under which the file reads cleanly";

/// The warning for a reading whose records all decode. `others` are those that no flag rules out.
pub(super) fn for_doubt<'a>(
    search: &Search<'a>,
    taken: &Trial,
    others: &[Trial],
    unskipped: Option<Sample<'a>>,
) -> Option<String> {
    let say = |objection, words: &str| {
        format!(
            "{}; the file reads cleanly {words}",
            taken.describe(objection)
        )
    };
    for other in others.iter().filter(|it| it.is_nearly_clean()) {
        if let Some(objection) = other.answers(taken) {
            return Some(say(
                objection,
                &format!("with {}", spelt(&search.flags_for(other))),
            ));
        }
    }
    if taken.found.all.strong() == 0 && taken.count(Objection::Swapped) == 0 {
        return None;
    }
    let mut proposals = against_the_flags(search, unskipped);
    if 2 * taken.found.flawed >= taken.tried && taken.tried > 1 {
        proposals.extend(in_other_pages(search));
        proposals.extend(around_headers(search, taken, &[]));
    }
    proposals.sort_by(|one, other| one.trial.rank(&other.trial));
    for proposal in proposals.iter().filter(|it| it.trial.is_clean()) {
        if let Some(objection) = proposal.trial.answers(taken) {
            return Some(say(objection, &proposal.words()));
        }
    }
    // A reading that is only less bad is no advice, but it shows that this one is not right.
    let mut answered = others.iter().filter_map(|it| it.answers(taken));
    let objection = taken
        .grave_objection()
        .or_else(|| answered.find(|it| it.is_strong()));
    objection.map(|objection| {
        let remedy = match objection {
            Objection::Ignored => {
                "if that data does not matter, end the copybook with a FILLER for it"
            }
            _ => "check that the copybook is the file's own",
        };
        format!("{}; {NONE_FOUND}, so {remedy}", taken.describe(objection))
    })
}

/// Where the sample reads cleanly, if it does anywhere.
pub(super) fn for_failure<'a>(
    search: &Search<'a>,
    failed: &Trial,
    others: &[Trial],
    unskipped: Option<Sample<'a>>,
) -> Option<String> {
    // A file that breaks off fits shorter records by chance more often than it is meant so.
    if let Some(other) = others.iter().find(|it| {
        it.is_clean() && (it.tried > 1 || it.ends.len() == failed.ends.len() || !failed.fits())
    }) {
        return Some(format!(
            "the file reads cleanly with {}",
            spelt(&search.flags_for(other))
        ));
    }
    let mut proposals = against_the_flags(search, unskipped);
    proposals.extend(with_looser_rules(search, failed));
    if !failed.mostly_fits() {
        proposals.extend(in_other_pages(search));
    }
    proposals.extend(around_headers(search, failed, &[]));
    proposals.extend(lengths::for_failure(search, failed));
    best_of(proposals)
}

fn best_of(mut proposals: Vec<Proposal>) -> Option<String> {
    proposals.retain(|it| it.trial.is_clean());
    proposals.sort_by(|one, other| one.trial.rank(&other.trial));
    let (best, rest) = proposals.split_first()?;
    let mut words = format!("the file reads cleanly {}", best.words());
    let skips = |it: &Proposal| it.flags.iter().any(|flag| flag.0.starts_with("skip"));
    if skips(best) {
        words += ", if those bytes are no part of a record";
    }
    let is_as_good = |it: &&Proposal| {
        let is_shifted =
            it.trial.found.digest != best.trial.found.digest && it.trial.tried == best.trial.tried;
        is_shifted
            && it.trial.found.all.strong() <= best.trial.found.all.strong()
            && it.trial.found.all.weak() <= best.trial.found.all.weak()
    };
    let rivals: Vec<_> = rest
        .iter()
        .filter(is_as_good)
        .map(Proposal::words)
        .collect();
    if !rivals.is_empty() {
        let more = if rivals.len() > MOST_RIVALS {
            ", and more"
        } else {
            ""
        };
        let named = rivals[..rivals.len().min(MOST_RIVALS)].join(", ");
        words += &format!("; it also fits {named}{more}, so check the rows");
    }
    Some(words)
}

/// Adds to the error for text in the wrong family of encodings.
pub(super) fn for_family(search: &Search<'_>, error: Error) -> Error {
    let found = best_of(in_other_pages(search));
    error.with_further_hint(found.as_deref().unwrap_or(NONE_FOUND))
}

pub(super) fn none_fits(search: &Search<'_>) -> String {
    let size = search.plan.root.size;
    let mut words = match search.is_framing_free() {
        true => format!(
            "tried each framing and dialect, and none fits; {NONE_FOUND}, so check the copybook"
        ),
        false => format!(
            "tried blocked and RDW framing, and none fits; {NONE_FOUND}, so check the copybook"
        ),
    };
    let is_rdw = |&&word: &&[u8; 4]| {
        let mut lengths = RDWS
            .iter()
            .filter_map(|(_, style)| style.record_length(word));
        lengths.any(|length| (size / 4 + 1..=2 * size).contains(&length))
    };
    if let Some(word) = search.sample.bytes.first_chunk().filter(is_rdw)
        && search.is_framing_free()
        && search.chain().is_none()
    {
        words += &format!(
            "; the file starts like an RDW (bytes {}), which may be damaged",
            hex(word)
        );
    }
    words
}
