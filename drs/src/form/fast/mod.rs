//! The fast engine: rules compiled to machine code through Cranelift.
//!
//! A rule is compiled once for each [`Version`] that the data reaches, so that every type, shift and
//! offset in the code is a constant. A compiled rule is a transaction: it changes the state only
//! as it leaves. It can therefore give up at any point, and the reference engine applies the whole
//! rule again.
//!
//! A term runs in one of two ways. `lower` has instructions for the usual kinds and sizes. For all
//! others the code calls a routine of `general`, so that only a failure needs the reference engine.

mod executor;
mod frame;
mod general;
mod liveness;
mod lower;
mod obstacle;
mod probe;
mod runtime;
mod unit;
mod version;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

pub(crate) use executor::Executor;
use liveness::Liveness;
pub(crate) use obstacle::slow_rules;
use unit::Unit;
use version::{Grain, Version};

use super::program::Program;
use super::state::State;

/// Past this many compilations, and one more for every [`TERMS_PER_SPARE_UNIT`], versions that are
/// still missing stay with the reference engine.
const MOST_UNITS: usize = 32;
const TERMS_PER_SPARE_UNIT: usize = 128;
/// Compiling costs about as much as walking this many rules.
const WORTH_COMPILING: usize = 1024;
/// How often a form is compiled again for lengths that seem not to change.
const MOST_SPECIALISATIONS: usize = 2;

/// The machine code of one form, which grows as the data reaches new versions of its rules.
pub(crate) struct Code {
    units: Box<[OnceLock<Unit>]>,
    /// For each rule and the end of the form, how many units there were once the newest that has
    /// it was made.
    newest: Box<[AtomicUsize]>,
    liveness: OnceLock<Option<Liveness>>,
    /// How many compilations have been tried. Locked while one runs.
    attempts: Mutex<usize>,
    /// Rules that have gone to the reference engine for want of code.
    heat: AtomicUsize,
    /// An index into [`Grain::ALL`]. Units of an earlier grain are no longer entered.
    grain: AtomicUsize,
    specialisations: AtomicUsize,
    eager: bool,
}

/// A unit's index, and that of a version in it.
type Entrance = (usize, usize);

impl Code {
    /// `None` only in a build without Cranelift, where `no_fast.rs` stands in for this module.
    pub(crate) fn new(program: &Program, eager: bool) -> Option<Self> {
        let most_units = MOST_UNITS + program.term_count / TERMS_PER_SPARE_UNIT;
        Some(Self {
            units: (0..most_units).map(|_| OnceLock::new()).collect(),
            newest: (0..=program.rules.len())
                .map(|_| AtomicUsize::new(0))
                .collect(),
            liveness: OnceLock::new(),
            attempts: Mutex::new(0),
            heat: AtomicUsize::new(0),
            grain: AtomicUsize::new(0),
            specialisations: AtomicUsize::new(0),
            eager,
        })
    }

    /// A unit, unless it is out of use.
    #[inline]
    fn unit(&self, index: usize) -> Option<&Unit> {
        self.units[index]
            .get()
            .filter(|unit| unit.grain as usize == self.grain.load(Ordering::Relaxed))
    }

    /// Puts the units of this grain out of use.
    fn refine(&self, disproved: Grain) {
        self.grain
            .fetch_max(disproved as usize + 1, Ordering::Relaxed);
    }

    /// The newest code for the rule that is about to start.
    fn find(&self, state: &State) -> Option<Entrance> {
        let mut units = (0..self.newest[state.rule].load(Ordering::Acquire)).rev();
        units.find_map(|index| Some((index, self.unit(index)?.entry_for(state)?)))
    }

    /// Compiles the missing version, if the work so far and the input ahead make that worthwhile.
    fn compile(&self, program: &Program, state: &State, bytes_ahead: usize) -> Option<Entrance> {
        let heat = self
            .heat
            .fetch_add(1 + bytes_ahead / 256, Ordering::Relaxed)
            + bytes_ahead / 4;
        if heat < WORTH_COMPILING && !(self.eager && bytes_ahead > 0) {
            return None;
        }
        self.heat.store(0, Ordering::Relaxed);
        let liveness = self
            .liveness
            .get_or_init(|| Liveness::of(program))
            .as_ref()?;
        // A unit that starts earlier serves more: every message, or a whole group of alternatives.
        let fresh = program.framing.map(|_| State::new(program));
        let earlier = match (&fresh, program.alternatives.group_of(state.rule)) {
            (_, Some(group)) if self.newest[group.start].load(Ordering::Relaxed) == 0 => {
                Version::of(group.start, state, liveness)
            }
            (Some(fresh), _) if self.find(fresh).is_none() => Version::of(0, fresh, liveness),
            _ => None,
        };
        let seed = earlier.or_else(|| Version::of(state.rule, state, liveness))?;
        self.add_unit(program, liveness, seed, || self.find(state).is_none());
        self.find(state)
    }

    /// The version for this state that takes for granted the values that size fields, if there are
    /// any, and more such code may be made.
    fn specialised(&self, state: &State) -> Option<Version> {
        if self.specialisations.load(Ordering::Relaxed) >= MOST_SPECIALISATIONS {
            return None;
        }
        let liveness = self.liveness.get()?.as_ref()?;
        let mut version = Version::of(state.rule, state, liveness)?;
        for carried in version
            .carried
            .iter_mut()
            .filter(|it| liveness.sizes_a_field(it.slot))
        {
            carried.known = version::slot_word(state.bindings[carried.name].as_ref());
        }
        version.is_specialised().then_some(version)
    }

    fn specialise(&self, program: &Program, seed: Version) {
        if let Some(Some(liveness)) = self.liveness.get() {
            let is_wanted =
                || self.specialisations.fetch_add(1, Ordering::Relaxed) < MOST_SPECIALISATIONS;
            self.add_unit(program, liveness, seed, is_wanted);
        }
    }

    fn add_unit(
        &self,
        program: &Program,
        liveness: &Liveness,
        seed: Version,
        is_wanted: impl FnOnce() -> bool,
    ) {
        // Another thread that is compiling is no reason to stand still.
        let Ok(mut attempts) = self.attempts.try_lock() else {
            return;
        };
        if *attempts == self.units.len() || !is_wanted() {
            return;
        }
        let index = *attempts;
        *attempts += 1;
        let grain = Grain::ALL[self.grain.load(Ordering::Relaxed)];
        if let Some(unit) = Unit::compile(program, liveness, seed, grain) {
            for &(rule, _) in &self.units[index].get_or_init(|| unit).manifest.entries {
                self.newest[rule].store(index + 1, Ordering::Release);
            }
        }
    }
}
