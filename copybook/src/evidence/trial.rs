//! How one reading fares on the sample.

use std::cmp::Ordering;
use std::sync::Arc;

use super::judge::{Findings, Judge};
use super::objections::{Objection, STRONG, WEAK};
use super::{Flag, Sample, damage};
use crate::decode::{Premises, try_out};
use crate::error::counted;
use crate::plan::Plan;
use crate::{Error, Framing};

/// Room for what frames a record.
const MARGIN: usize = 8;

pub(super) struct Trial {
    /// What was set beside the framing, and beyond the options of the search.
    pub flags: Vec<Flag>,
    pub plan: Arc<Plan>,
    pub framing: Framing,
    pub tried: usize,
    pub bad: usize,
    pub first_bad: Option<Error>,
    /// Why the file cannot all be cut so.
    pub fault: Option<Error>,
    /// Where each record ends, from the start of the sample.
    pub ends: Vec<usize>,
    pub found: Findings,
}

impl Trial {
    /// Decodes up to `most` records.
    pub fn run(plan: &Arc<Plan>, framing: Framing, sample: Sample<'_>, most: usize) -> Self {
        Self::run_with(plan, &[], framing, sample, most)
    }

    /// The same, for a plan that has all the `flags` but `odo`, which needs no plan of its own.
    pub fn run_with(
        plan: &Arc<Plan>,
        flags: &[Flag],
        framing: Framing,
        sample: Sample<'_>,
        most: usize,
    ) -> Self {
        let cut = |sample: Sample<'_>| sample.cut(framing.cutter(plan), most);
        // Those records are seldom longer than this, and cutting copies its sample.
        let start = sample.start((most + 1) * (plan.root.size + MARGIN));
        let (batch, fault) = match cut(start) {
            (batch, None) if batch.len() < most && start.bytes.len() < sample.bytes.len() => {
                cut(sample)
            }
            found => found,
        };
        let premises = Premises {
            ends_file: sample.whole && fault.is_none() && batch.len() < most,
            may_be_short: !damage::may_be_cut_short(plan, framing, &batch),
            shrunk: flags.iter().find_map(Flag::shrinks),
        };
        let (judge, bad, first_bad) = try_out(plan, framing, &batch, &premises, Judge::new(plan));
        let mut end = 0;
        let ends = batch.records().map(|record| {
            end += record.framed.len();
            end
        });
        Self {
            flags: flags.to_vec(),
            plan: Arc::clone(plan),
            framing,
            tried: batch.len(),
            bad,
            first_bad,
            fault: fault.map(|fault| framing.explain(fault)),
            ends: ends.collect(),
            found: judge.findings(),
        }
    }

    pub fn count(&self, objection: Objection) -> usize {
        self.found.all[objection]
    }

    /// Whether the file can be cut so, at least until some damage after good records.
    pub fn is_framed(&self) -> bool {
        self.tried > 0 && (self.fault.is_none() || self.framing.words().is_some() && self.tried > 1)
    }

    pub fn fits(&self) -> bool {
        self.is_framed() && self.bad == 0
    }

    pub fn mostly_fits(&self) -> bool {
        self.tried > 0 && 2 * self.bad <= self.tried
    }

    /// Whether every record decodes, and hardly any has a strong objection.
    pub fn is_clean(&self) -> bool {
        self.fits() && self.fault.is_none() && self.is_nearly_clean()
    }

    /// The same, but for a few bad records.
    pub fn is_nearly_clean(&self) -> bool {
        self.is_framed()
            && 10 * (self.bad + self.found.flawed) <= self.tried
            && self.count(Objection::Ignored) == 0
    }

    /// Compares two counts, each as a rate for the bytes that its trial read.
    fn rates(&self, count: usize, other: &Self, others: usize) -> Ordering {
        let bytes = |it: &Self| it.ends.last().map_or(1, |&end| end.max(1)) as u64;
        (count as u64 * bytes(other)).cmp(&(others as u64 * bytes(self)))
    }

    /// The better comes first, by all but the weak objections.
    pub fn rank_by_strong(&self, other: &Self) -> Ordering {
        let faults = |it: &Self| (!it.is_framed(), it.fault.is_some());
        (faults(self).cmp(&faults(other)))
            .then((self.bad * other.tried).cmp(&(other.bad * self.tried)))
            .then(self.rates(self.found.all.strong(), other, other.found.all.strong()))
    }

    pub fn rank(&self, other: &Self) -> Ordering {
        self.rank_by_strong(other)
            .then(
                self.count(Objection::Swapped)
                    .cmp(&other.count(Objection::Swapped)),
            )
            .then(self.rates(self.found.all.weak(), other, other.found.all.weak()))
            .then(self.flags.len().cmp(&other.flags.len()))
    }

    /// The objection to `other` that this reading clearly answers, while raising no new one.
    pub fn answers(&self, other: &Self) -> Option<Objection> {
        let is_no_worse = |&it: &Objection| {
            self.rates(4 * self.count(it), other, 5 * other.count(it))
                .is_le()
        };
        let is_answered = |&it: &Objection| {
            other.count(it) > 0
                && self
                    .rates(4 * self.count(it), other, other.count(it))
                    .is_le()
        };
        let fails_more = self.bad * other.tried > other.bad * self.tried
            || self.fault.is_some() && other.fault.is_none();
        let is_the_same = self.found.digest == other.found.digest;
        if !self.is_framed() || fails_more || is_the_same || !STRONG.iter().all(is_no_worse) {
            return None;
        }
        let weak = || {
            let telling = WEAK.into_iter().filter(|it| other.is_suspect_for(*it));
            let has_none_worse = WEAK
                .iter()
                .filter(|&&it| it != Objection::Indented)
                .all(is_no_worse);
            telling.filter(|_| has_none_worse).find(is_answered)
        };
        STRONG.into_iter().find(is_answered).or_else(weak)
    }

    /// Whether an objection that it has is a reason to look for a better reading.
    fn is_suspect_for(&self, objection: Objection) -> bool {
        self.count(objection) > 0
            && match objection {
                Objection::Blank => self.plan.can_shrink,
                Objection::LineEnd | Objection::Indented | Objection::LowPadding => false,
                _ => true,
            }
    }

    pub fn is_suspect(&self) -> bool {
        !self.fits()
            || self.fault.is_some()
            || STRONG
                .into_iter()
                .chain(WEAK)
                .any(|it| self.is_suspect_for(it))
    }

    /// An objection that deserves a warning even if no better reading is known.
    pub fn grave_objection(&self) -> Option<Objection> {
        let in_most =
            |it| 2 * self.found.by_record[it] >= self.tried && self.found.by_record[it] > 1;
        let (limited, beyond) = self.found.limited;
        STRONG.into_iter().find(|&it| match it {
            Objection::Chain | Objection::Ignored => self.count(it) > 0,
            Objection::AbsurdFloat | Objection::Control | Objection::Invalid => in_most(it),
            Objection::BeyondPicture => in_most(it) && 2 * beyond > limited,
            _ => false,
        })
    }

    pub fn describe(&self, objection: Objection) -> String {
        let words =
            objection.describe(&self.plan.columns[self.found.all.first_column(objection)].name);
        match self.found.by_record[objection] {
            0 => words,
            count => format!(
                "{words}, in {count} of the first {}",
                counted(self.tried as u64, "record")
            ),
        }
    }
}
