//! Readings that only the user can decide on.
//!
//! These look further than detection does: they set aside the user's own flags, and try flags that
//! leave bytes out or loosen the rules.

use drs::Encoding;

use super::headers::around_headers;
use super::search::Search;
use super::{Flag, Sample, Trial, spelt};
use crate::Options;
use crate::field::Field;

/// A reading, and how to ask for it.
pub(super) struct Proposal {
    pub trial: Trial,
    pub flags: Vec<Flag>,
    /// The user's flags that it does without.
    dropped: Vec<&'static str>,
}

impl Proposal {
    pub fn of(search: &Search<'_>, trial: Trial, dropped: &[&'static str]) -> Self {
        let is_reframed = dropped
            .iter()
            .any(|it| ["frame", "recfm", "rdw"].contains(it));
        let is_detected = !dropped.is_empty()
            && !is_reframed
            && search.usual_framings(&trial.plan).contains(&trial.framing);
        let flags = match is_detected {
            true => trial.flags.clone(),
            false => search.flags_for(&trial),
        };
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

    pub fn words(&self) -> String {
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

fn proposals(search: &Search<'_>, trials: Vec<Trial>, dropped: &[&'static str]) -> Vec<Proposal> {
    trials
        .into_iter()
        .map(|trial| Proposal::of(search, trial, dropped))
        .collect()
}

/// Sets aside one group of the user's flags at a time.
pub(super) fn against_the_flags<'a>(
    search: &Search<'a>,
    unskipped: Option<Sample<'a>>,
) -> Vec<Proposal> {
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
                .flat_map(|free| proposals(free, free.explore(), &dropped))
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
            all.extend(proposals(&free, free.explore(), &dropped));
            let fixed = free.trial(&free.plan, &[], free.fixed(&free.plan));
            all.extend(around_headers(&free, &fixed, &dropped));
        }
    }
    all
}

/// The options without those named, and which of those were given.
pub(super) fn without(options: &Options, names: &[&'static str]) -> (Options, Vec<&'static str>) {
    let mut options = options.clone();
    let dropped = names
        .iter()
        .copied()
        .filter(|name| options.unset(name))
        .collect();
    (options, dropped)
}

pub(super) fn with_looser_rules(search: &Search<'_>, failed: &Trial) -> Vec<Proposal> {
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

pub(super) fn in_other_pages(search: &Search<'_>) -> Vec<Proposal> {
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
        let mut found = proposals(&other, other.explore(), &[]);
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
