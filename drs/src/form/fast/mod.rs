//! The fast engine: rules compiled to machine code through Cranelift.
//!
//! A rule is compiled once for each [`Version`] that the data reaches, so that every type, shift and
//! offset in the code is a constant. A compiled rule is a transaction: it changes the state only
//! as it leaves. It can therefore give up at any point, and the reference engine applies the whole
//! rule again.

mod executor;
mod frame;
mod liveness;
mod lower;
mod probe;
mod runtime;
mod unit;
mod version;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

pub(crate) use executor::Executor;
use liveness::Liveness;
use unit::Unit;
use version::Version;

use super::program::Program;
use super::state::State;

/// Past this many compilations, versions that are still missing stay with the reference engine.
const MOST_UNITS: usize = 32;
/// Compiling costs about as much as walking this many rules.
const WORTH_COMPILING: usize = 1024;

/// The machine code of one form, which grows as the data reaches new versions of its rules.
pub(crate) struct Code {
    units: [OnceLock<Unit>; MOST_UNITS],
    liveness: OnceLock<Option<Liveness>>,
    /// How many compilations have been tried. Locked while one runs.
    attempts: Mutex<usize>,
    /// Rules that have gone to the reference engine for want of code.
    heat: AtomicUsize,
    eager: bool,
}

impl Code {
    /// `None` for a form with functions, D or floats, which have no machine code.
    pub(crate) fn new(program: &Program, eager: bool) -> Option<Self> {
        use super::program::{Expr, TermKind, TypeRef};
        let is_new = |ty| ty as usize >= super::datatype::Type::D as usize;
        let mut has_code = !program.truncation_fails;
        for term in program.rules.iter().flat_map(|rule| &rule.terms) {
            has_code &= !matches!(&term.kind, TermKind::Field(it) if matches!(it.ty, TypeRef::Fixed(ty) if is_new(ty)));
            for expr in term.expressions() {
                expr.walk(&mut |it| {
                    has_code &= !matches!(it, Expr::Constant(value) if is_new(value.ty()))
                        && !matches!(it, Expr::Call(..) | Expr::Output)
                });
            }
        }
        has_code.then(|| Self {
            units: [const { OnceLock::new() }; MOST_UNITS],
            liveness: OnceLock::new(),
            attempts: Mutex::new(0),
            heat: AtomicUsize::new(0),
            eager,
        })
    }

    /// The code for the rule that is about to start, and its index in the unit.
    fn find(&self, state: &State) -> Option<(&Unit, usize)> {
        let mut units = self.units.iter().map_while(OnceLock::get);
        units.find_map(|unit| Some((unit, unit.entry_for(state)?)))
    }

    /// Compiles the missing version, if the work so far and the input ahead make that worthwhile.
    fn compile(
        &self,
        program: &Program,
        state: &State,
        bytes_ahead: usize,
    ) -> Option<(&Unit, usize)> {
        let heat = self
            .heat
            .fetch_add(1 + bytes_ahead / 256, Ordering::Relaxed)
            + bytes_ahead / 4;
        if heat < WORTH_COMPILING && !(self.eager && bytes_ahead > 0) {
            return None;
        }
        // Another thread that is compiling is no reason to stand still.
        let mut attempts = self
            .attempts
            .try_lock()
            .ok()
            .filter(|attempts| **attempts < MOST_UNITS)?;
        let liveness = self
            .liveness
            .get_or_init(|| Liveness::of(program))
            .as_ref()?;
        if self.find(state).is_none() {
            self.heat.store(0, Ordering::Relaxed);
            let seed = Version::of(state, liveness)?;
            *attempts += 1;
            let unit = Unit::compile(program, liveness, seed)?;
            self.units
                .iter()
                .find(|slot| slot.get().is_none())?
                .get_or_init(|| unit);
        }
        self.find(state)
    }
}
