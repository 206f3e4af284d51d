//! Chooses a file's framing, by trying each on its start.

use std::sync::Arc;

use drs::frame::{Alphabet, Batch, Cutter, Frame, LinePolicy};

use super::diagnose::{self, Evidence};
use super::{SAMPLE, Source};
use crate::decode::check;
use crate::error::hex;
use crate::options::{OnError, RDWS, Recfm};
use crate::plan::Plan;
use crate::{Error, Framing};

/// More records would cost time and settle nothing.
const MOST_TRIED: usize = 500;

/// How a framing fared.
struct Trial {
    framing: Framing,
    records: usize,
    tried: usize,
    bad: usize,
    first_bad: Option<Error>,
    fault: Option<Error>,
}

impl Trial {
    fn new(framing: Framing, plan: &Arc<Plan>, sample: &[u8], whole: bool) -> Self {
        let mut cutter = framing.cutter(plan);
        cutter.restart(plan.options.skip_head, 0);
        let (chunk, fault) = Batch::of(sample, &mut cutter, whole);
        let fault = fault.map(|fault| framing.explain(fault));
        let tried = chunk
            .len()
            .min(MOST_TRIED)
            .min(1 + 16 * SAMPLE / plan.row_weight());
        let (bad, first_bad) = check(plan, framing, &chunk, tried, whole);
        Self {
            framing,
            records: chunk.len(),
            tried,
            bad,
            first_bad,
            fault,
        }
    }

    fn fits(&self) -> bool {
        self.tried > 0 && self.bad == 0
    }

    fn mostly_fits(&self) -> bool {
        self.tried > 0 && 2 * self.bad <= self.tried
    }
}

fn descriptors(sample: &[u8], whole: bool) -> Option<Framing> {
    Framing::with_words(None).find(|framing| {
        framing.frame().is_some_and(|frame| {
            let (batch, fault) = Batch::of(
                sample,
                &mut Cutter::new(frame, LinePolicy::default()),
                whole,
            );
            let filled = batch.records().filter(|record| !record.data.is_empty());
            fault.is_none() && 2 * filled.count() > batch.len()
        })
    })
}

/// Whether the start of a live input holds a record or a fault, in the framing that was given.
fn can_start(plan: &Arc<Plan>, start: &[u8]) -> bool {
    plan.options.states_framing() && {
        let (batch, fault) = Batch::of(start, &mut Framing::stated(plan).cutter(plan), false);
        !batch.is_empty() || fault.is_some()
    }
}

pub(super) fn framing(plan: &Arc<Plan>, source: &mut Source<'_>) -> Result<Framing, Error> {
    source.look_ahead(SAMPLE, |start| can_start(plan, start))?;
    let (options, known_length) = (&plan.options, source.length);
    let (sample, whole) = source.sample(SAMPLE);
    let length = if whole {
        Some(sample.len() as u64)
    } else {
        known_length
    };
    let fixed = Framing::from(Frame::Fixed(options.lrecl.unwrap_or(plan.root.size)));
    diagnose::check_saved_text(plan, sample, whole)?;
    Evidence::of(sample).check_family(plan)?;
    let mut candidates: Vec<Framing> = Framing::with_words(options.rdw).collect();
    match options.recfm {
        Some(Recfm::Fixed) => {
            return Ok(super::printer::framing(plan, sample, length).unwrap_or(fixed));
        }
        Some(Recfm::Text | Recfm::None) => return Ok(Framing::stated(plan)),
        _ if options.frame.is_some() => return Ok(Framing::stated(plan)),
        _ if sample.is_empty() => return Ok(fixed),
        None if options.rdw.is_none() => {
            // Packed and binary fields hold line ends by chance.
            let ends = Alphabet::of(plan.page.encoding).ends();
            let lines = !plan.has_binary && sample.iter().any(|byte| ends.contains(byte));
            candidates.extend(lines.then_some(Framing::LINES));
            candidates.push(fixed);
        }
        _ => {}
    }
    let mut trials = Vec::new();
    for framing in candidates {
        let mut trial = Trial::new(framing, plan, sample, whole);
        if let Some(record) = framing.record_length() {
            trial.fault = diagnose::fixed_fault(plan, record, sample, length)
                .or_else(|| rival(&trial, &trials, plan, sample, whole));
        }
        // A blocked file that is cut short may by chance be one record with another tool's RDW.
        if framing.words().is_some()
            && !framing.is_blocked()
            && trial.records == 1
            && !plan.has_binary
            && starts_with_descriptors(&sample[4..], plan.root.size)
        {
            continue;
        }
        // A fault after good records is damage, which decoding will report in its place.
        let damaged = framing.words().is_some() && trial.records > 1;
        if trial.fits() && (trial.fault.is_none() || damaged) {
            return Ok(framing);
        }
        trials.push(trial);
    }
    closest(plan, trials, sample)
}

/// Text fits fixed records whenever the length happens to divide. So marks of another framing,
/// which do not arise by chance, count against them even if that framing does not fit the copybook.
fn rival(
    fixed: &Trial,
    others: &[Trial],
    plan: &Arc<Plan>,
    sample: &[u8],
    whole: bool,
) -> Option<Error> {
    let chained = descriptors(sample, whole);
    let is_marked = |other: &Trial| match other.framing {
        Framing::LINES => !plan.page.ebcdic && (!whole || sample.ends_with(b"\n")),
        _ => Some(other.framing) == chained,
    };
    // A copybook may itself describe the descriptor word or the line end.
    let disagrees = |other: &&Trial| {
        other.records > 1 && other.records.abs_diff(fixed.records) > usize::from(!whole)
    };
    let hint = "check the copybook; --recfm F insists on fixed records";
    if let Some(other) = others
        .iter()
        .filter(disagrees)
        .find(|other| is_marked(other))
    {
        let message = format!(
            "the file looks like {}, but those do not fit the copybook",
            other.framing
        );
        return Some(Error::framing(message).with_hint(hint));
    }
    let message = if chained.is_some() && fixed.records > 1 {
        return None;
    } else if later_descriptors_fit(plan, sample, whole) {
        "is damaged: the later ones are whole"
    } else if !plan.has_binary && starts_with_descriptors(sample, plan.root.size) {
        "leads to no record that fits, so the file seems cut short or damaged"
    } else {
        return None;
    };
    let message = format!("the first RDW (bytes {}) {message}", hex(&sample[..4]));
    Some(
        Error::framing(message)
            .at(plan.options.skip_head)
            .with_hint(hint),
    )
}

fn later_descriptors_fit(plan: &Arc<Plan>, sample: &[u8], whole: bool) -> bool {
    let rest = sample.get(plan.root.size + 4..).unwrap_or_default();
    descriptors(rest, whole).is_some_and(|framing| {
        let trial = Trial::new(framing, plan, rest, whole);
        trial.fits() && trial.records > 1
    })
}

/// Whether the RDW of a record of up to `size` bytes comes first, or after a BDW.
fn starts_with_descriptors(sample: &[u8], size: usize) -> bool {
    let words = sample.as_chunks::<4>().0;
    RDWS.iter().any(|(_, rdw)| {
        let fits = |word| {
            rdw.record_length(word)
                .is_some_and(|length| (1..=size).contains(&length))
        };
        match *words {
            [first, ..] if fits(first) => true,
            [first, second, ..] => {
                rdw.block_length(first).is_some_and(|length| length > 4) && fits(second)
            }
            _ => false,
        }
    })
}

/// A warning about a framing that fits, but may not be the file's own.
pub(super) fn warning(plan: &Arc<Plan>, source: &Source<'_>, found: Framing) -> Option<String> {
    let (sample, whole) = source.sample(SAMPLE);
    let length = found.record_length()?;
    match plan.options.record_length() {
        Some(_) => skips_records(plan, sample, length),
        None if whole && plan.options.recfm.is_none() => fits_shrunk_too(plan, sample, length),
        None => None,
    }
}

/// A warning if what `--lrecl` has ignored could be whole records.
fn skips_records(plan: &Plan, sample: &[u8], length: usize) -> Option<String> {
    let size = plan.root.size;
    let mut ignored = sample
        .chunks_exact(length)
        .flat_map(|record| record.iter().skip(size));
    (length.is_multiple_of(size) && ignored.any(|&byte| !plan.page.is_padding(byte))).then(|| {
        format!("--lrecl {length} ignores data past the copybook's {size} bytes; if that is more records, leave it out")
    })
}

/// A warning if a small file that was taken for fixed records is also shrunk ones, end to end.
/// In a larger file, the shrunk ones would not fit as fixed by chance.
fn fits_shrunk_too(plan: &Arc<Plan>, sample: &[u8], length: usize) -> Option<String> {
    let trial = Trial::new(Framing::LAYOUT, plan, sample, true);
    (trial.fits() && trial.fault.is_none() && trial.records != sample.len() / length).then(|| {
        format!(
            "the file also fits --recfm none, as {} records; say which it is with --recfm",
            trial.records
        )
    })
}

/// No framing fits every record. One may still be right, with some bad records.
fn closest(plan: &Plan, mut trials: Vec<Trial>, sample: &[u8]) -> Result<Framing, Error> {
    let sound = |trial: &Trial| trial.fault.is_none() && trial.records > 0;
    let chained =
        |trial: &Trial| trial.framing.words().is_some() && (sound(trial) || trial.records > 2);
    let found = trials
        .iter()
        .position(|trial| trial.mostly_fits() && (sound(trial) || chained(trial)));
    if let Some(index) = found {
        return Ok(trials[index].framing);
    }
    let detecting = trials.last().is_some_and(|trial| trial.framing.is_fixed());
    let tried = match (detecting, plan.has_binary) {
        (false, _) => "blocked and RDW framing",
        (true, true) => "blocked, RDW and fixed framing",
        (true, false) => "blocked, RDW, text and fixed framing",
    };
    let mut advice = format!(
        "tried {tried}, and none fits; check the copybook, or decide with --recfm, --lrecl and --rdw"
    );
    if let Some(&word) = sample.first_chunk()
        && detecting
        && trials.iter().all(|trial| !chained(trial))
        && RDWS
            .iter()
            .filter_map(|(_, rdw)| rdw.record_length(word))
            .any(|length| (plan.root.size / 4 + 1..=2 * plan.root.size).contains(&length))
    {
        advice += &format!(
            "; the file starts like an RDW (bytes {}), which may be damaged",
            hex(&word)
        );
    }
    // Nothing but zeros is a chain of empty records, too.
    let padded = sample.starts_with(&[0; 4]);
    let likeliest = trials.iter().position(|trial| {
        chained(trial) && !padded || trial.framing.words().is_some() && trial.fits()
    });
    let lines = || {
        trials.iter().position(|trial| {
            trial.framing == Framing::LINES
                && !plan.page.ebcdic
                && (trial.records > 1 || sample.ends_with(b"\n"))
        })
    };
    let fixed = detecting.then(|| trials.len() - 1);
    let furthest = || {
        (0..trials.len()).min_by_key(|&index| {
            (
                usize::MAX - trials[index].records,
                trials[index].framing.is_blocked(),
            )
        })
    };
    let trial = trials.swap_remove(
        likeliest
            .or_else(lines)
            .or(fixed)
            .or_else(furthest)
            .unwrap_or(0),
    );
    let structural =
        trial.fault.is_some() && (trial.framing.is_fixed() || trial.first_bad.is_none());
    let error = match if structural {
        trial.fault
    } else {
        trial.first_bad
    } {
        Some(error) if structural || plan.options.on_error == OnError::Fail => error,
        _ => return Ok(trial.framing),
    };
    let hint = error
        .hint()
        .map_or(advice.clone(), |cause| format!("{cause}\n      {advice}"));
    Err(error.with_hint(hint))
}
