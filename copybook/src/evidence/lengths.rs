//! Records that are longer than their layout: padded, or after a printer's control character.

use drs::frame::Record;

use super::flag::with_flags;
use super::proposals::{Proposal, without};
use super::search::Search;
use super::{Flag, Trial, damage};
use crate::Framing;

/// Those whose extra bytes show what they are.
pub(super) fn marked(search: &Search<'_>) -> Vec<Proposal> {
    let size = search.plan.root.size;
    let firsts = search.sample.bytes.iter().step_by(size + 1);
    // A file of only zeros, ones and blanks has them at any step.
    let is_printed = search.sample.divides_by(size + 1)
        && are_controls(search, firsts)
        && !are_controls(search, search.sample.bytes.iter());
    let printed = is_printed.then_some(("FBA", size + 1));
    let lengths = printed
        .into_iter()
        .chain(padded_length(search).map(|it| ("F", it)));
    lengths
        .filter_map(|(recfm, length)| fixed(search, recfm, length))
        .collect()
}

/// Those too, and any others that might mend a reading that has `failed`.
pub(super) fn for_failure(search: &Search<'_>, failed: &Trial) -> Vec<Proposal> {
    let near = damage::near_lengths(search.plan.root.size, search.sample);
    let mut all = marked(search);
    all.extend(near.filter_map(|length| fixed(search, "F", length)));
    all.extend(printed_variable(search, failed, false));
    all
}

/// Only the common control characters count, since the rare ones are any digit.
fn are_controls<'a>(search: &Search<'_>, mut firsts: impl Iterator<Item = &'a u8>) -> bool {
    firsts.all(|&byte| b" 01+-".contains(&search.plan.page.ascii(byte)))
}

/// The length at which every record is its layout and then padding.
fn padded_length(search: &Search<'_>) -> Option<usize> {
    let (bytes, size) = (search.sample.bytes, search.plan.root.size);
    let is_padding = |bytes: &[u8]| bytes.iter().all(|&byte| search.plan.page.is_padding(byte));
    let next = size
        + bytes
            .get(size..)?
            .chunks(1)
            .position(|it| !is_padding(it))?;
    // The second record may start with blanks.
    let mut lengths = ((size + 1).max(next.saturating_sub(size))..=next).rev();
    lengths.find(|&length| {
        let mut records = bytes.chunks_exact(length);
        search.sample.divides_by(length)
            && records.len() > if length.is_multiple_of(size) { 1 } else { 2 }
            && records.all(|it| is_padding(&it[size..]) && !is_padding(&it[..size]))
    })
}

fn fixed(search: &Search<'_>, recfm: &str, length: usize) -> Option<Proposal> {
    let flags = [Flag::new("recfm", recfm), Flag::new("lrecl", length)];
    stated(search, &flags, None)
}

/// Whether each record starts with a control character. With `are_full`, each must also be just
/// that much longer than its layout.
pub(super) fn is_printed(search: &Search<'_>, framing: Framing, are_full: bool) -> bool {
    let (batch, _) = search.sample.cut(framing.cutter(&search.plan), search.most);
    let is_longer = |it: Record<'_>| it.data.len() == search.plan.root.size + 1;
    (!are_full || batch.records().all(is_longer))
        && are_controls(search, batch.records().filter_map(|it| it.data.first()))
}

pub(super) fn printed_variable(
    search: &Search<'_>,
    given: &Trial,
    are_full: bool,
) -> Option<Proposal> {
    let framing = Some(given.framing)
        .filter(|&it| it.words().is_some() && is_printed(search, it, are_full))?;
    stated(search, &[Flag::new("recfm", "VBA")], Some(framing))
}

/// The reading with `flags` in place of the user's framing.
fn stated(search: &Search<'_>, flags: &[Flag], found: Option<Framing>) -> Option<Proposal> {
    let (options, dropped) = without(search.options(), &["frame", "recfm", "rdw", "lrecl"]);
    let search = search.under(&with_flags(options, flags)?)?;
    let framing = found.unwrap_or(Framing::stated(&search.plan));
    let mut proposal = Proposal::of(
        &search,
        search.trial(&search.plan, flags, framing),
        &dropped,
    );
    proposal.flags = flags.to_vec();
    Some(proposal)
}
