//! Warnings and hints. Each names only flags under which the sample was seen to read cleanly.
//!
//! These look further than detection does: they set aside the user's own flags, and try flags that
//! leave bytes out or loosen the rules, which only the user can decide on.

use drs::Encoding;

use super::objections::Objection;
use super::search::Search;
use super::{Flag, Sample, Trial, damage, spelt};
use crate::error::hex;
use crate::field::Field;
use crate::options::RDWS;
use crate::{Error, Options};

pub(super) const NONE_FOUND: &str = "no other flags were found under which the file reads cleanly";
/// The longest header that is looked for.
const LONGEST_HEAD: usize = 1024;
/// So many records show whether a guess at a header is worth a whole trial.
const GLANCE: usize = 8;

/// A reading, and how to ask for it.
struct Proposal {
    trial: Trial,
    flags: Vec<Flag>,
    /// The user's flags that it does without.
    dropped: Vec<&'static str>,
}

impl Proposal {
    fn of(search: &Search<'_>, trial: Trial, dropped: &[&'static str]) -> Self {
        let flags = search.flags_for(&trial);
        let dropped = dropped
            .iter()
            .copied()
            .filter(|&name| flags.iter().all(|flag| flag.0 != name));
        Self {
            dropped: dropped.collect(),
            flags,
            trial,
        }
    }

    fn words(&self) -> String {
        let dropped: Vec<_> = self
            .dropped
            .iter()
            .map(|name| format!("--{name}"))
            .collect();
        match (spelt(&self.flags), dropped.join(" and ")) {
            (flags, dropped) if dropped.is_empty() => format!("with {flags}"),
            (flags, dropped) if flags.is_empty() => format!("without {dropped}"),
            (flags, dropped) => format!("with {flags} in place of {dropped}"),
        }
    }
}

/// The warning for a reading whose records all decode. `others` are those that no flag rules out.
pub(super) fn for_doubt<'a>(
    search: &Search<'a>,
    taken: &Trial,
    others: &[Trial],
    unskipped: Option<Sample<'a>>,
) -> Option<String> {
    let say = |objection, better: &Trial, words: String| {
        let how = if better.is_clean() {
            "cleanly"
        } else {
            "better"
        };
        format!(
            "{}; the file reads {how} {words}",
            taken.describe(objection)
        )
    };
    for other in others {
        if let Some(objection) = other.answers(taken) {
            return Some(say(
                objection,
                other,
                format!("with {}", spelt(&search.flags_for(other))),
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
            return Some(say(objection, &proposal.trial, proposal.words()));
        }
    }
    taken.grave_objection().map(|objection| {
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
    proposals.extend(at_other_lengths(search));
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
    if rest.iter().any(|it| is_as_good(&it)) {
        words += "; other flags fit as well, so check the rows";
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

fn proposals(search: &Search<'_>, trials: Vec<Trial>, dropped: &[&'static str]) -> Vec<Proposal> {
    trials
        .into_iter()
        .map(|trial| Proposal::of(search, trial, dropped))
        .collect()
}

/// Sets aside one group of the user's flags at a time.
fn against_the_flags<'a>(search: &Search<'a>, unskipped: Option<Sample<'a>>) -> Vec<Proposal> {
    let groups: [&[&str]; 3] = [
        &["frame", "recfm", "rdw", "lrecl"],
        &["odo"],
        &["dialect", "binary", "float"],
    ];
    let mut all = Vec::new();
    for group in groups {
        let (options, dropped) = without(search.options(), group);
        if let Some(free) = Some(options)
            .filter(|_| !dropped.is_empty())
            .and_then(|it| search.under(&it))
        {
            let mut kept = Vec::new();
            if dropped.contains(&"dialect") && search.options().codepage.is_none() {
                kept.push(Flag::new("codepage", search.plan.page.encoding));
            }
            let free = free
                .plan_with(&kept)
                .and_then(|plan| search.under(&plan.options));
            for mut proposal in free
                .iter()
                .flat_map(|free| proposals(free, free.explore(&[]), &dropped))
            {
                if proposal.flags.iter().all(|flag| flag.0 != "dialect") {
                    proposal.flags.extend(kept.clone());
                }
                all.push(proposal);
            }
            if dropped.contains(&"lrecl")
                && let Some(free) = free
            {
                let fixed = free.trial(&free.plan, &[], free.fixed(&free.plan));
                all.extend(around_headers(&free, &fixed, &dropped));
            }
        }
    }
    if let Some(sample) = unskipped {
        let (options, dropped) = without(search.options(), &["skip-head", "skip-tail"]);
        if let Some(free) = search.under(&options).map(|it| it.on(sample)) {
            all.extend(proposals(&free, free.explore(&[]), &dropped));
            let fixed = free.trial(&free.plan, &[], free.fixed(&free.plan));
            all.extend(around_headers(&free, &fixed, &dropped));
        }
    }
    all
}

/// The options without those named, and which of those were given.
fn without(options: &Options, names: &[&'static str]) -> (Options, Vec<&'static str>) {
    let mut options = options.clone();
    let dropped = names
        .iter()
        .copied()
        .filter(|name| options.unset(name))
        .collect();
    (options, dropped)
}

fn with_looser_rules(search: &Search<'_>, failed: &Trial) -> Vec<Proposal> {
    let is_edited = |field: &Field| matches!(field, Field::Number(it) if it.edited.is_some());
    let mut looser = vec![Flag::new("numbers", "loose")];
    looser.extend(
        search
            .fields()
            .any(is_edited)
            .then(|| Flag::new("decimal-comma", true)),
    );
    let looser = looser.into_iter().filter(|_| failed.bad > 0);
    looser
        .flat_map(|flag| proposals(search, search.each_framing(&[flag]), &[]))
        .collect()
}

fn in_other_pages(search: &Search<'_>) -> Vec<Proposal> {
    let pages: &[Encoding] = match search.plan.page.ebcdic {
        true => &[Encoding::ASCII, Encoding::UTF8, Encoding::LATIN1],
        false => &[Encoding::CP037],
    };
    for page in pages {
        let flag = Flag::new("codepage", page.name().to_ascii_lowercase());
        let Some(other) = search
            .plan_with(std::slice::from_ref(&flag))
            .and_then(|plan| search.under(&plan.options))
        else {
            continue;
        };
        let mut found = proposals(&other, other.explore(&[]), &[]);
        found.retain(|it| it.trial.is_clean());
        for proposal in &mut found {
            proposal.trial.flags.push(flag.clone());
            proposal.flags = other.flags_for(&proposal.trial);
        }
        if !found.is_empty() {
            return found;
        }
    }
    Vec::new()
}

/// Leaves out bytes before and after the records.
fn around_headers(search: &Search<'_>, given: &Trial, dropped: &[&'static str]) -> Vec<Proposal> {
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
            .filter(|_| is_lost || given.fault.is_some());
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

/// Fixed records that are padded, or end in a line end or start with a printer's control.
fn at_other_lengths(search: &Search<'_>) -> Vec<Proposal> {
    let size = search.plan.root.size;
    let (options, dropped) = without(search.options(), &["frame", "recfm", "rdw", "lrecl"]);
    let Some(free) = search.under(&options) else {
        return Vec::new();
    };
    let lengths = damage::near_lengths(size, search.sample.length);
    let usual = lengths.map(|length| [Flag::new("recfm", "F"), Flag::new("lrecl", length)]);
    let printed = [Flag::new("recfm", "FBA"), Flag::new("lrecl", size + 1)];
    let trials = usual.chain([printed]).filter_map(|flags| {
        let plan = free.plan_with(&flags)?;
        let stated = search.under(&plan.options)?;
        let framing = crate::Framing::stated(&plan);
        let mut trial = stated.trial(&plan, &flags, framing);
        let divides = search
            .sample
            .length
            .is_none_or(|it| it.is_multiple_of(framing.record_length().unwrap_or(1) as u64));
        trial.flags = flags.to_vec();
        divides.then(|| Proposal::of(&stated, trial, &dropped))
    });
    trials.collect()
}
