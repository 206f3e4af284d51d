//! Picks the reading, and any warning about it.

use std::sync::Arc;

use drs::frame::{Alphabet, Frame};

use super::advice;
use super::objections::Objection;
use super::search::{Search, with_header_kept};
use super::{Sample, Trial, Verdict, damage, lengths, spelt};
use crate::error::counted;
use crate::options::OnError;
use crate::{Error, Framing};

/// So many values do not suit a wrong reading better by chance.
const DECISIVE: usize = 6;

pub(super) fn choose<'a>(
    search: &Search<'a>,
    unskipped: Option<Sample<'a>>,
) -> Result<Verdict, Error> {
    if search.sample.bytes.is_empty() {
        let framing = match search.is_framing_stated() {
            true => Framing::stated(&search.plan),
            false => search.fixed(&search.plan),
        };
        return Ok(Verdict::of(&search.trial(&search.plan, &[], framing)));
    }
    let default = default_reading(search);
    if !default.is_suspect() {
        return Ok(Verdict {
            warning: rival(search, &default),
            ..Verdict::of(&default)
        });
    }
    let mut others = search.explore();
    // Those were weighed already, and with more care.
    let usual = search.usual_framings(&search.plan);
    others.retain(|it| {
        !(it.flags.is_empty() && usual.contains(&it.framing))
            || it.framing.words().is_some() && it.tried > 1
    });
    if let Some(best) = others
        .first()
        .filter(|best| is_clearly_better(best, &default))
    {
        return Ok(Verdict {
            warning: tie(search, best, &others)
                .or_else(|| best.grave_objection().map(|it| best.describe(it))),
            plan: search
                .plan_with(&best.flags)
                .unwrap_or_else(|| Arc::clone(&best.plan)),
            ..Verdict::of(best)
        });
    }
    let mut verdict = Verdict::of(&default);
    if default.fits() && default.fault.is_none() {
        verdict.warning = other_length(search, &default)
            .or_else(|| advice::for_doubt(search, &default, &others, unskipped))
            .or_else(|| other_framing(search, &default));
        return Ok(verdict);
    }
    let found = advice::for_failure(search, &default, &others, unskipped);
    let options = search.options();
    if search.is_framing_stated() || default.mostly_fits() && default.is_framed() {
        verdict.warning = found
            .as_ref()
            .filter(|_| default.bad > 0)
            .map(|it| format!("some records are bad, but {it}"));
        verdict.hint = Some(found.unwrap_or_else(|| advice::NONE_FOUND.into()));
        return Ok(verdict);
    }
    let is_structural =
        default.fault.is_some() && (default.framing.is_fixed() || default.first_bad.is_none());
    let error = match is_structural {
        true => default.fault,
        false => default
            .first_bad
            .filter(|_| options.on_error == OnError::Fail),
    };
    let Some(error) = error else {
        verdict.warning = found.map(|it| format!("most records are bad, but {it}"));
        return Ok(verdict);
    };
    Err(error.with_further_hint(&found.unwrap_or_else(|| advice::none_fits(search))))
}

/// The first of the usual framings that fits, or else the one that comes closest.
fn default_reading(search: &Search<'_>) -> Trial {
    let mut trials: Vec<Trial> = Vec::new();
    for framing in search.usual_framings(&search.plan) {
        let mut trial = search.trial(&search.plan, &[], framing);
        if search.is_framing_stated() {
            return trial;
        } else if framing.is_fixed() && trial.fault.is_none() {
            trial.fault = damage::marks_of_another_framing(search, &trial, &trials);
        } else if damage::is_a_cut_block(search, &trial) {
            continue;
        }
        // Fixed records whose layout has the RDW are also variable ones that end inside their text.
        if trial.fits() && trial.count(Objection::CutText) == 0 {
            return trial;
        }
        trials.push(trial);
    }
    let sample = search.sample.bytes;
    let is_chained = |it: &Trial| {
        it.framing.words().is_some() && (it.tried > 0 && it.fault.is_none() || it.tried > 2)
    };
    let is_ascii_lines = |it: &Trial| {
        it.framing == Framing::LINES
            && !it.plan.page.ebcdic
            && (it.tried > 1 || sample.ends_with(b"\n"))
    };
    let tests: [&dyn Fn(&Trial) -> bool; 5] = [
        &Trial::fits,
        &|it| it.mostly_fits() && (it.fault.is_none() || is_chained(it)),
        // Nothing but zeros is a chain of empty records, too.
        &|it| {
            is_chained(it) && !sample.starts_with(&[0; 4])
                || it.framing.words().is_some() && it.tried > 0 && it.bad == 0
        },
        &is_ascii_lines,
        &|it| it.framing.is_fixed(),
    ];
    let furthest = || {
        (0..trials.len()).min_by_key(|&it| {
            (
                usize::MAX - trials[it].tried,
                trials[it].framing.is_blocked(),
            )
        })
    };
    let found = tests.iter().find_map(|test| trials.iter().position(test));
    trials.swap_remove(found.or_else(furthest).unwrap_or(0))
}

/// Whether `best` is taken without a warning.
fn is_clearly_better(best: &Trial, default: &Trial) -> bool {
    if best.tried < 2 || !best.is_nearly_clean() {
        return false;
    } else if !default.is_framed() || default.bad > 1 && 2 * default.bad > default.tried {
        return true;
    } else if default.bad > 0 {
        return best.is_clean() && default.bad > 1 && 4 * default.bad >= default.tried;
    }
    let Some(objection) = best.answers(default).filter(|it| it.is_strong()) else {
        return false;
    };
    let is_widespread = default.found.flawed > 1 && 3 * default.found.flawed >= default.tried;
    let is_reframed = best.framing != default.framing;
    // A mainframe's numbers may exceed their pictures, and are never in the other byte order.
    let is_plausible =
        objection != Objection::BeyondPicture || !default.plan.page.ebcdic || is_reframed;
    let is_ample = match objection {
        // Data that no field misses may be in the room of padded tables, or of shrunk ones.
        Objection::Unused => 3 * default.count(Objection::Stale) <= default.count(objection),
        Objection::Slack => best.count(Objection::Stale) == 0,
        _ => is_reframed || default.count(objection) >= DECISIVE,
    };
    is_widespread && is_plausible && is_ample && best.found.flawed == 0
}

/// A warning if another reading does as well as the one taken, and gives other rows.
fn tie(search: &Search<'_>, best: &Trial, all: &[Trial]) -> Option<String> {
    // Where nothing speaks against a default, it stands here as it would in any file.
    let only_adds = |it: &Trial| {
        it.framing == best.framing && best.flags.iter().all(|flag| it.flags.contains(flag))
    };
    let is_as_good = |it: &&Trial| {
        it.rank_by_strong(best).is_le()
            && !only_adds(it)
            && it.found.digest != best.found.digest
            && best.answers(it).is_none()
    };
    let other = all.iter().filter(|it| it.tried > 1).find(is_as_good)?;
    let [taken, other] = [best, other].map(|it| spelt(&search.flags_for(it)));
    Some(format!(
        "the file was read with {taken}, but {other} fits too and gives other values; give the right one"
    ))
}

/// A warning if a framing that fits may not be the file's own.
fn rival(search: &Search<'_>, default: &Trial) -> Option<String> {
    other_length(search, default).or_else(|| other_framing(search, default))
}

/// A warning if records have padding or a control character that their layout lacks.
fn other_length(search: &Search<'_>, default: &Trial) -> Option<String> {
    let options = search.options();
    if options.record_length().is_some() || options.is_print_file {
        return None;
    } else if default.framing == Framing::LINES
        && default.tried > 1
        && lengths::is_printed(search, Framing::LINES, true)
    {
        let words = "each line is one byte longer than the copybook, and seems to start with a printer's control character";
        return Some(format!(
            "{words}; start the copybook with a FILLER of one byte if it does, or else end it with one"
        ));
    }
    let (others, size) = match default.framing.record_length() {
        Some(size) => (lengths::marked(search), size),
        None => (
            Vec::from_iter(lengths::printed_variable(search, default, true)),
            search.plan.root.size + 1,
        ),
    };
    let better = others.into_iter().find(|it| it.trial.is_clean())?;
    Some(format!(
        "the records seem to be longer than their copybook: the file reads cleanly {}; if they are not, give --lrecl {size}",
        better.words()
    ))
}

fn other_framing(search: &Search<'_>, default: &Trial) -> Option<String> {
    let plan = &search.plan;
    let framing = match default.framing.frame()? {
        _ if search.is_framing_stated() => return None,
        frame if default.count(Objection::CutText) > 0 => with_header_kept(frame, plan)?.into(),
        _ if !search.is_framing_free() => return None,
        // In a larger file, shrunk records would not fit as fixed ones by chance.
        Frame::Fixed(_) if search.sample.whole && search.options().lrecl.is_none() => {
            Framing::LAYOUT
        }
        Frame::Lines => rival_of_lines(search, default)?,
        _ => return None,
    };
    let other = search.trial(plan, &[], framing);
    let flags = search.flags_for(&other);
    let differs = other.found.digest != default.found.digest
        && (other.tried != default.tried || framing != Framing::LAYOUT);
    (other.is_clean() && differs && search.plan_with(&flags).is_some()).then(|| {
        let (flags, usual) = (spelt(&flags), spelt(&search.flags_for(default)));
        let count = match other.tried < search.most && search.sample.whole {
            true => format!(", as {}", counted(other.tried as u64, "record")),
            false => String::new(),
        };
        format!("the file also fits {flags}{count}; give that or {usual} to say which it is")
    })
}

/// The framing in which some of the line ends would be data.
fn rival_of_lines(search: &Search<'_>, lines: &Trial) -> Option<Framing> {
    let Sample { bytes, whole, .. } = search.sample;
    let ends = Alphabet::of(search.plan.page.encoding).ends();
    let with_cr = lines
        .ends
        .iter()
        .filter(|&&end| end > 1 && bytes.get(end - 2) == Some(&b'\r'));
    let size = search.plan.root.size;
    let is_open = whole && !bytes.last().is_some_and(|it| ends.contains(it));
    let is_in_step = !lines.ends[0].is_multiple_of(size)
        && lines
            .ends
            .iter()
            .all(|end| end % size == lines.ends[0] % size);
    if (1..lines.tried).contains(&with_cr.count()) {
        Some(Frame::Crlf.into())
    } else {
        (is_open || is_in_step && lines.tried > 2).then(|| search.fixed(&search.plan))
    }
}
