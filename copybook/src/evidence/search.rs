//! Tries the readings that a set of options leaves open.

use std::cell::OnceCell;
use std::sync::Arc;

use drs::frame::{Alphabet, Frame, Prefix};

use super::chains::{self, Chain};
use super::objections::Objection;
use super::{Flag, Sample, Trial, damage, printer, replan};
use crate::dialect::Dialect;
use crate::field::{Field, Storage};
use crate::options::Recfm;
use crate::plan::{Holds, Kind, Node, Plan};
use crate::{Framing, Options};

/// More would cost time and settle nothing.
const MOST_RECORDS: usize = 500;
const MOST_FIELDS: usize = 12_000;
const MOST_BYTES: usize = 256 << 10;

pub(super) struct Search<'a> {
    /// Of the options as they are.
    pub plan: Arc<Plan>,
    pub sample: Sample<'a>,
    /// How many records a trial decodes.
    pub most: usize,
    chain: OnceCell<Option<Chain>>,
}

impl<'a> Search<'a> {
    pub fn new(plan: Arc<Plan>, sample: Sample<'a>) -> Self {
        let longest = plan
            .root
            .size
            .max(plan.options.record_length().unwrap_or(0));
        Self {
            sample: sample.start(MOST_BYTES.max(4 * longest)),
            most: (MOST_FIELDS / plan.columns[0].width.max(1)).clamp(4, MOST_RECORDS),
            plan,
            chain: OnceCell::new(),
        }
    }

    pub fn options(&self) -> &Options {
        &self.plan.options
    }

    /// The same search under other options, if they suit the copybook.
    pub fn under(&self, options: &Options) -> Option<Self> {
        let plan = Arc::new(Plan::new(&self.plan.copybook, options).ok()?);
        Some(Self::new(plan, self.sample))
    }

    pub fn on(&self, sample: Sample<'a>) -> Self {
        Self::new(Arc::clone(&self.plan), sample)
    }

    pub fn plan_with(&self, flags: &[Flag]) -> Option<Arc<Plan>> {
        replan(&self.plan, flags)
    }

    /// Descriptor words or lengths that lead through the whole sample.
    pub fn chain(&self) -> Option<&Chain> {
        let found = self
            .chain
            .get_or_init(|| chains::find(self.sample, 2 * self.plan.root.size));
        found
            .as_ref()
            .filter(|it| it.fault.is_none() && it.batch.len() > 1)
    }

    pub fn trial(&self, plan: &Arc<Plan>, flags: &[Flag], framing: Framing) -> Trial {
        let mut trial = Trial::run_with(plan, flags, framing, self.sample, self.most);
        if let Some(length) = framing.record_length() {
            let line_ends = || {
                damage::line_ends_after(length, self.sample).filter(|_| !self.is_framing_stated())
            };
            trial.fault = line_ends().or_else(|| damage::remainder(plan, length, self.sample));
        }
        if framing.words().is_none()
            && self
                .chain()
                .is_some_and(|it| it.is_sure && !follows(&trial, it))
        {
            trial.found.all[Objection::Chain] = trial.tried;
            trial.found.flawed = trial.tried - trial.bad;
        }
        trial
    }

    /// Whether the options leave only one framing.
    pub fn is_framing_stated(&self) -> bool {
        let options = self.options();
        options.frame.is_some()
            || matches!(
                options.recfm,
                Some(Recfm::Fixed | Recfm::Text | Recfm::None)
            )
    }

    pub fn is_framing_free(&self) -> bool {
        let options = self.options();
        options.frame.is_none() && options.recfm.is_none() && options.rdw.is_none()
    }

    pub fn fixed(&self, plan: &Plan) -> Framing {
        Frame::Fixed(self.options().lrecl.unwrap_or(plan.root.size)).into()
    }

    fn has_line_ends(&self) -> bool {
        let [one, other] = Alphabet::of(self.plan.page.encoding).ends();
        memchr::memchr2(one, other, self.sample.bytes).is_some()
    }

    /// The framings of which the first that fits is the default.
    pub fn usual_framings(&self, plan: &Plan) -> Vec<Framing> {
        if self.is_framing_stated() {
            return vec![printer::framing(plan, self.sample).unwrap_or(Framing::stated(plan))];
        }
        let mut framings: Vec<_> = Framing::with_words(self.options().rdw).collect();
        if self.is_framing_free() {
            // Packed and binary fields hold line ends by chance.
            framings.extend((!plan.has_binary && self.has_line_ends()).then_some(Framing::LINES));
            framings.push(self.fixed(plan));
        }
        framings
    }

    /// The framings that must do better than those to be chosen.
    fn rare_framings(&self, plan: &Plan) -> Vec<Framing> {
        let mut frames = Vec::new();
        if self.is_framing_free() {
            frames.extend((plan.has_binary && self.has_line_ends()).then_some(Frame::Lines));
            frames.extend(self.has_line_ends().then_some(Frame::Crlf));
            // An RDW starts with a length, too.
            if self.chain().is_none_or(|it| it.framing.words().is_none()) {
                frames.extend(
                    chains::length_frames(self.sample.bytes, plan.root.size)
                        .map(|(frame, _)| frame),
                );
            }
            let headers = frames.clone().into_iter().chain([Frame::RDW]);
            frames.extend(headers.filter_map(|frame| with_header_kept(frame, plan)));
        }
        let varies = plan.can_shrink || !plan.options.when.is_empty();
        let layout = (self.is_framing_free() && varies).then_some(Framing::LAYOUT);
        frames
            .into_iter()
            .map(Framing::from)
            .chain(layout)
            .collect()
    }

    /// The trials, with tables padded and shrunk, of every framing under which the sample starts with a record.
    pub fn each_framing(&self, flags: &[Flag]) -> Vec<Trial> {
        let Some(plan) = self.plan_with(flags) else {
            return Vec::new();
        };
        let starts = |framing: &Framing| {
            self.sample
                .start(8)
                .cut(framing.cutter(&plan), 1)
                .1
                .is_none()
        };
        let has_open_tables = self.options().odo.is_none() && plan.can_shrink;
        let mut trials = Vec::new();
        for framing in [self.usual_framings(&plan), self.rare_framings(&plan)]
            .concat()
            .into_iter()
            .filter(starts)
        {
            trials.push(self.trial(&plan, flags, framing));
            if has_open_tables && framing != Framing::LAYOUT {
                let odo = Flag::new(
                    "odo",
                    if framing.is_fixed() {
                        "shrunk"
                    } else {
                        "padded"
                    },
                );
                trials.push(self.trial(&plan, &[flags, &[odo]].concat(), framing));
            }
        }
        trials.retain(|it| it.tried > 0);
        trials
    }

    /// Every reading worth comparing, with the best first.
    ///
    /// What moves fields is tried in all combinations. The rest is tried on the best so far.
    pub fn explore(&self) -> Vec<Trial> {
        let options = self.options();
        let mut trials = Vec::new();
        for dialect in self.dialects() {
            trials.extend(self.each_framing(&dialect));
        }
        let has = |wanted: fn(&Field) -> bool| self.fields().any(wanted);
        let refinements: [(bool, &str, &[&str]); 2] = [
            (
                options.binary.is_none()
                    && has(|it| {
                        it.as_unicode_text().is_some()
                            || matches!(it, Field::Number(it) if matches!(it.storage(), Storage::Binary(_)))
                    }),
                "binary",
                &["little", "big"],
            ),
            (
                options.float.is_none() && has(|it| matches!(it, Field::Float)),
                "float",
                &["ieee", "ieee-le", "ibm"],
            ),
        ];
        for (_, name, values) in refinements.into_iter().filter(|it| it.0) {
            trials.sort_by(Trial::rank);
            let best = trials.first().filter(|best| best.is_suspect()).map(|best| {
                let flags = best.flags.iter().filter(|flag| flag.shrinks().is_none());
                flags.cloned().collect::<Vec<_>>()
            });
            let starts = [Vec::new()]
                .into_iter()
                .chain(best.filter(|it| !it.is_empty()));
            for start in starts {
                // The last value is the default, and changes only what a dialect has set.
                let has_dialect =
                    options.dialect.is_some() || start.iter().any(|it| it.0 == "dialect");
                for value in &values[..values.len() - usize::from(!has_dialect)] {
                    trials.extend(
                        self.each_framing(&[&start[..], &[Flag::new(name, value)]].concat()),
                    );
                }
            }
        }
        trials.sort_by(Trial::rank);
        trials
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.plan
            .columns
            .iter()
            .filter_map(|column| match &column.holds {
                Holds::Value { field, .. } => Some(field),
                _ => None,
            })
    }

    /// The flags for the default dialect, and for each other that could read the file differently.
    fn dialects(&self) -> Vec<Vec<Flag>> {
        let page = &self.plan.page;
        let has_signs = self
            .fields()
            .any(|it| matches!(it, Field::Number(it) if it.format.is_signed()));
        let mut all = vec![vec![]];
        if self.options().dialect.is_none() && (self.plan.has_binary || has_signs && !page.ebcdic) {
            for dialect in Dialect::ALL
                .into_iter()
                .filter(|&it| it != Dialect::default())
            {
                let mut flags = vec![Flag::new("dialect", dialect.name())];
                if self.options().codepage.is_none() {
                    flags.push(Flag::new("codepage", page.encoding));
                }
                all.push(flags);
            }
        }
        all
    }

    /// The flags that ask for a trial's reading, beyond the options of this search.
    pub fn flags_for(&self, trial: &Trial) -> Vec<Flag> {
        let mut flags = trial.flags.clone();
        let framing = trial.framing;
        match framing.frame().filter(|_| !framing.has_recfm()) {
            _ if self.is_framing_stated() => {}
            Some(frame) => flags.push(Flag::new("frame", frame)),
            // Detection finds these by itself.
            None if self.usual_framings(&trial.plan).contains(&framing) && !flags.is_empty() => {}
            None => {
                flags.push(Flag::new("recfm", framing.recfm()));
                flags.extend(
                    framing
                        .rdw()
                        .filter(|&it| it != "ibm")
                        .map(|it| Flag::new("rdw", it)),
                );
            }
        }
        flags
    }
}

/// Whether a trial's records end where those of the chain do, as when its layout has the header.
pub(super) fn follows(trial: &Trial, chain: &Chain) -> bool {
    let lengths = trial
        .ends
        .iter()
        .scan(0, |start, &end| Some(end - std::mem::replace(start, end)));
    !chain.framing.is_blocked()
        && lengths
            .zip(chain.batch.records())
            .all(|(length, it)| length == it.framed.len())
}

/// The same frame with `keep`, if the layout starts as a copybook for its header would.
pub(super) fn with_header_kept(frame: Frame, plan: &Plan) -> Option<Frame> {
    let kept: Frame = format!("{frame},keep").parse().ok()?;
    let header: Prefix = kept.kept_header()?;
    let first = first_leaf(&plan.root)?;
    let is_the_length = first.offset == 0 && first.size == header.length_bytes().len()
        || first.size == header.header_length();
    (first.offset >= header.header_length() || is_the_length).then_some(kept)
}

fn first_leaf(node: &Node) -> Option<&Node> {
    match &node.kind {
        Kind::Leaf { .. } => Some(node),
        Kind::Group { members, .. } => members.iter().find_map(first_leaf),
        Kind::Area(area) => first_leaf(&area.branches[0].1),
        Kind::List(list) | Kind::Varchar(list) => first_leaf(&list.item),
        Kind::Filler | Kind::Mark(_) => None,
    }
}
