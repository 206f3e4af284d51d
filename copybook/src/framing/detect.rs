//! Chooses a file's framing, by trying each on its start.

use std::sync::Arc;

use super::cutter::line_ends;
use super::{Chunk, Cutter, Evidence, Framing, Source, diagnose};
use crate::Error;
use crate::decode::check;
use crate::error::hex;
use crate::options::{OnError, RDWS, Rdw, Recfm};
use crate::plan::Plan;

const SAMPLE: usize = 1 << 20;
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
    fn new(
        framing: Framing,
        plan: &Arc<Plan>,
        chunk: &mut Chunk,
        sample: &[u8],
        whole: bool,
    ) -> Self {
        sample.clone_into(&mut chunk.bytes);
        let (_, fault) =
            Cutter::new(framing, Some(plan), plan.options.skip_head).cut(chunk, whole, usize::MAX);
        chunk.close(sample.len());
        let tried = chunk
            .len()
            .min(MOST_TRIED)
            .min(1 + 16 * SAMPLE / plan.row_weight());
        let (bad, first_bad) = check(plan, framing, chunk, tried);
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

pub(crate) fn variable(rdw: Option<Rdw>) -> impl Iterator<Item = Framing> {
    let styles = RDWS
        .into_iter()
        .map(|(_, style)| style)
        .filter(move |&style| rdw.is_none_or(|rdw| rdw == style));
    [Recfm::Blocked, Recfm::Variable]
        .into_iter()
        .flat_map(move |recfm| {
            styles.clone().map(move |rdw| Framing {
                recfm,
                rdw,
                length: 0,
            })
        })
}

fn descriptors(sample: &[u8], whole: bool) -> Option<Framing> {
    let mut chunk = Chunk::default();
    chunk.bytes = sample.to_vec();
    variable(None).find(|&framing| {
        let (_, fault) = Cutter::new(framing, None, 0).cut(&mut chunk, whole, usize::MAX);
        let filled = (0..chunk.len()).filter(|&index| !chunk.span(index).bytes.is_empty());
        fault.is_none() && 2 * filled.count() > chunk.len()
    })
}

pub(crate) fn framing(plan: &Arc<Plan>, source: &mut Source<'_>) -> Result<Framing, Error> {
    let (options, known_length) = (&plan.options, source.length);
    let (sample, whole) = source.sample(SAMPLE)?;
    let length = if whole {
        Some(sample.len() as u64)
    } else {
        known_length
    };
    let plain = |recfm| Framing {
        recfm,
        rdw: Rdw::Ibm,
        length: options.lrecl.unwrap_or(plan.root.size),
    };
    diagnose::check_saved_text(plan, sample, whole)?;
    Evidence::of(sample).check_family(plan)?;
    let mut candidates: Vec<Framing> = variable(options.rdw).collect();
    match options.recfm {
        Some(recfm @ (Recfm::Fixed | Recfm::Text | Recfm::None)) => return Ok(plain(recfm)),
        _ if sample.is_empty() => return Ok(plain(Recfm::Fixed)),
        None if options.rdw.is_none() => {
            // Packed and binary fields hold line ends by chance.
            let ends = line_ends(plan.page.ebcdic);
            let lines = !plan.has_binary && sample.iter().any(|byte| ends.contains(byte));
            candidates.extend(lines.then(|| plain(Recfm::Text)));
            candidates.push(plain(Recfm::Fixed));
        }
        _ => {}
    }
    let (mut trials, mut chunk) = (Vec::new(), Chunk::default());
    for framing in candidates {
        let mut trial = Trial::new(framing, plan, &mut chunk, sample, whole);
        if framing.is_fixed() {
            trial.fault = diagnose::fixed_fault(plan, framing.length, sample, length)
                .or_else(|| rival(&trial, &trials, plan, sample, whole));
        }
        // A blocked file that is cut short may by chance be one record with another tool's RDW.
        if framing.recfm == Recfm::Variable
            && trial.records == 1
            && !plan.has_binary
            && starts_with_descriptors(&sample[4..], plan.root.size)
        {
            continue;
        }
        // A fault after good records is damage, which decoding will report in its place.
        let damaged = framing.has_descriptors() && trial.records > 1;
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
    let is_marked = |other: &Trial| match other.framing.recfm {
        Recfm::Text => !plan.page.ebcdic && (!whole || sample.ends_with(b"\n")),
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
        let trial = Trial::new(framing, plan, &mut Chunk::default(), rest, whole);
        trial.fits() && trial.records > 1
    })
}

/// Whether the RDW of a record of up to `size` bytes comes first, or after a BDW.
fn starts_with_descriptors(sample: &[u8], size: usize) -> bool {
    let words = sample.as_chunks::<4>().0;
    RDWS.iter().any(|(_, rdw)| {
        let fits = |word| {
            rdw.read(word)
                .is_some_and(|(length, _)| (1..=size).contains(&length))
        };
        match *words {
            [first, ..] if fits(first) => true,
            [first, second, ..] => {
                rdw.read_block(first).is_some_and(|length| length > 4) && fits(second)
            }
            _ => false,
        }
    })
}

/// A warning about a framing that fits, but may not be the file's own.
pub(crate) fn doubt(plan: &Arc<Plan>, source: &mut Source<'_>, found: Framing) -> Option<String> {
    let (sample, whole) = source.sample(SAMPLE).ok().filter(|_| found.is_fixed())?;
    match plan.options.lrecl {
        Some(length) => skips_records(plan, sample, length),
        None if whole && plan.options.recfm.is_none() => fits_shrunk_too(plan, sample, found),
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
fn fits_shrunk_too(plan: &Arc<Plan>, sample: &[u8], found: Framing) -> Option<String> {
    let framing = Framing {
        recfm: Recfm::None,
        ..found
    };
    let trial = Trial::new(framing, plan, &mut Chunk::default(), sample, true);
    (trial.fits() && trial.fault.is_none() && trial.records != sample.len() / found.length).then(
        || {
            format!(
                "the file also fits --recfm none, as {} records; say which it is with --recfm",
                trial.records
            )
        },
    )
}

/// No framing fits every record. One may still be right, with some bad records.
fn closest(plan: &Plan, mut trials: Vec<Trial>, sample: &[u8]) -> Result<Framing, Error> {
    let sound = |trial: &Trial| trial.fault.is_none() && trial.records > 0;
    let chained =
        |trial: &Trial| trial.framing.has_descriptors() && (sound(trial) || trial.records > 2);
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
            .filter_map(|(_, rdw)| rdw.read(word))
            .any(|(length, _)| (plan.root.size / 4 + 1..=2 * plan.root.size).contains(&length))
    {
        advice += &format!(
            "; the file starts like an RDW (bytes {}), which may be damaged",
            hex(&word)
        );
    }
    // Nothing but zeros is a chain of empty records, too.
    let padded = sample.starts_with(&[0; 4]);
    let likeliest = trials.iter().position(|trial| {
        chained(trial) && !padded || trial.framing.has_descriptors() && trial.fits()
    });
    let lines = || {
        trials.iter().position(|trial| {
            trial.framing.recfm == Recfm::Text
                && !plan.page.ebcdic
                && (trial.records > 1 || sample.ends_with(b"\n"))
        })
    };
    let fixed = detecting.then(|| trials.len() - 1);
    let furthest = || {
        (0..trials.len()).min_by_key(|&index| {
            (
                usize::MAX - trials[index].records,
                trials[index].framing.recfm != Recfm::Variable,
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
