//! Names what has happened to a file that is not the records that it seems to be.

use drs::frame::Batch;

use super::chains;
use super::search::{Search, follows};
use super::{Sample, Trial};
use crate::error::{counted, hex};
use crate::options::RDWS;
use crate::plan::Plan;
use crate::{Error, Framing};

/// How far from the copybook's length a near one may be.
const NEAR: usize = 16;
const LINE_ENDS: [&[u8]; 7] = [
    b"\r\n",
    b"\n",
    b"\r",
    b"\x0D\x25",
    b"\x0D\x15",
    b"\x25",
    b"\x15",
];

/// The lengths near `record` that divide the file's.
pub(super) fn near_lengths(record: usize, sample: Sample<'_>) -> impl Iterator<Item = usize> {
    let near = record.saturating_sub(NEAR).max(2)..=record + NEAR;
    near.filter(move |&it| it != record && sample.divides_by(it))
}

/// The error if records of `record` bytes each have a line end after them.
pub(super) fn line_ends_after(record: usize, sample: Sample<'_>) -> Option<Error> {
    let divides = sample.divides_by(record);
    for end in LINE_ENDS {
        let mut lines = sample.bytes.chunks_exact(record + end.len());
        let enough = lines.len() > if divides { 2 } else { 0 };
        if enough && lines.all(|line| line.ends_with(end)) {
            let message = format!(
                "a line end follows every record of {record} bytes, as a text-mode transfer leaves them"
            );
            return Some(Error::framing(message).with_hint("transfer the file again in binary"));
        }
    }
    None
}

/// The error if the file is no whole number of records of `record` bytes.
pub(super) fn remainder(plan: &Plan, record: usize, sample: Sample<'_>) -> Option<Error> {
    let length = sample
        .length
        .filter(|it| !it.is_multiple_of(record as u64))?;
    let near: Vec<String> = near_lengths(record, sample)
        .map(|it| it.to_string())
        .collect();
    let mut hint =
        "the file is cut short, or has a header or trailer, or the copybook is not its own"
            .to_owned();
    if !near.is_empty() {
        hint += &format!("; near lengths that divide it: {}", near.join(", "));
    }
    if plan.has_binary && !plan.page.ebcdic && sample.bytes.contains(&b'\n') {
        hint += "; if it has line ends, a text-mode transfer may have translated its packed fields";
    }
    let message = format!(
        "the file's length, {length}, does not divide by the record's, {record}: it holds {} and {}",
        counted(length / record as u64, "record"),
        counted(length % record as u64, "byte")
    );
    Some(Error::framing(message).with_hint(hint))
}

/// Text fits fixed records whenever the length happens to divide. So marks of another framing,
/// which do not arise by chance, rule them out even if that framing does not fit the copybook.
pub(super) fn marks_of_another_framing(
    search: &Search<'_>,
    fixed: &Trial,
    others: &[Trial],
) -> Option<Error> {
    let (plan, sample) = (&search.plan, search.sample);
    let chain = search.chain().filter(|it| it.framing.words().is_some());
    // A copybook may itself describe the descriptor word or the line end.
    let has_lines = |it: &&Trial| {
        let is_marked = it.framing == Framing::LINES
            && !plan.page.ebcdic
            && (!sample.whole || sample.bytes.ends_with(b"\n"));
        is_marked
            && it.tried > 1
            && it
                .ends
                .iter()
                .zip(&fixed.ends)
                .any(|(one, other)| one != other)
    };
    let marked = chain.filter(|it| !follows(fixed, it)).map(|it| it.framing);
    let hint = "check the copybook";
    if let Some(framing) = marked.or(others.iter().find(has_lines).map(|it| it.framing)) {
        let message = format!("the file looks like {framing}, but those do not fit the copybook");
        return Some(Error::framing(message).with_hint(hint));
    }
    let message = if chain.is_some() && fixed.tried > 1 {
        return None;
    } else if later_words_fit(search) {
        "is damaged: the later ones are whole"
    } else if !plan.has_binary && starts_with_words(sample.bytes, plan.root.size) {
        "leads to no record that fits, so the file seems cut short or damaged"
    } else {
        return None;
    };
    let message = format!(
        "the first RDW (bytes {}) {message}",
        hex(&sample.bytes[..4])
    );
    Some(Error::framing(message).at(sample.offset).with_hint(hint))
}

fn later_words_fit(search: &Search<'_>) -> bool {
    search
        .sample
        .inside(search.plan.root.size + 4, 0)
        .is_some_and(|rest| {
            chains::of_words(rest)
                .filter(|it| it.fault.is_none())
                .is_some_and(|chain| {
                    let trial = Trial::run(&search.plan, chain.framing, rest, search.most);
                    trial.fits() && trial.tried > 1
                })
        })
}

/// A blocked file that is cut short may by chance be one record with another tool's RDW.
pub(super) fn is_a_cut_block(search: &Search<'_>, trial: &Trial) -> bool {
    trial.framing.words().is_some()
        && !trial.framing.is_blocked()
        && trial.tried == 1
        && !search.plan.has_binary
        && starts_with_words(&search.sample.bytes[4..], search.plan.root.size)
}

/// Whether a file that is cut short could by chance be these records: one with another tool's RDW,
/// or blocks that each start with a segment's own word.
pub(super) fn may_be_cut_short(plan: &Plan, framing: Framing, batch: &Batch) -> bool {
    let is_guess = plan.options.rdw.is_none() && framing.rdw().is_some_and(|style| style != "ibm");
    batch
        .records()
        .next()
        .is_some_and(|first| match *first.data {
            _ if is_guess && batch.len() == 1 => true,
            [high, low, 1..=3, 0, ..] => {
                usize::from(u16::from_be_bytes([high, low])) == first.data.len()
            }
            _ => false,
        })
}

/// Whether the RDW of a record of up to `size` bytes comes first, or after a BDW.
pub(super) fn starts_with_words(bytes: &[u8], size: usize) -> bool {
    let words = bytes.as_chunks::<4>().0;
    RDWS.iter().any(|(_, style)| {
        let fits = |word| {
            style
                .record_length(word)
                .is_some_and(|it| (1..=size).contains(&it))
        };
        match *words {
            [first, ..] if fits(first) => true,
            [first, second, ..] => {
                style.block_length(first).is_some_and(|it| it > 4) && fits(second)
            }
            _ => false,
        }
    })
}
