//! Chooses the engine for each rule, and shares out the work of one call.
//!
//! Compiled code takes every rule that it can. It hands back a rule that meets the edge of the
//! input, an error or a rare feature, and the reference engine applies that one rule.

use super::Compiled;
use super::fast;
use super::fault::Fault;
use super::reference::{Event, Stop, Walker};
use super::state::{End, State, Window};

/// Terms that the reference engine applies in one call: about a millisecond.
const FUEL: i64 = 8192;
/// What entering and leaving compiled code costs, in terms.
const ENTRY_COST: i64 = 16;
/// A call pauses once it has appended this much.
const OUTPUT_SHARE: usize = 256 * 1024;

pub(super) type Tracer = Box<dyn FnMut(&str) + Send + Sync>;

/// How a turn of the fast engine ended. The state is always at the start of a rule.
pub(crate) enum Exit {
    /// There is no code for this rule.
    NotEntered,
    /// Code ran, and this rule needs the reference engine.
    HandedBack,
    /// Code ran, and this rule may need more input than the window holds.
    Starved,
    Paused,
}

#[derive(Default)]
pub(super) struct Runner {
    pub(super) tracer: Option<Tracer>,
    fast: fast::Executor,
    fuel: i64,
    output_limit: usize,
    paused: bool,
}

impl Runner {
    pub(super) fn refuel(&mut self, output: &[u8]) {
        self.fuel = FUEL;
        self.output_limit = output.len() + OUTPUT_SHARE;
        self.fast.refuel();
    }

    /// Whether the last run stopped with work left to do.
    pub(super) fn is_paused(&self) -> bool {
        self.paused
    }

    /// Tells the fast engine that `state` is that in which a framed form starts each message.
    pub(super) fn note_start(&mut self, form: &Compiled, state: &State) {
        if let (Some(code), None) = (&form.code, &self.tracer) {
            self.fast.note_start(code, state);
        }
    }

    /// Converts a good message, if machine code can do all of it. Says whether it did.
    #[inline]
    pub(super) fn convert_message(
        &mut self,
        form: &Compiled,
        state: &State,
        window: Window<'_>,
        output: &mut Vec<u8>,
    ) -> bool {
        let code = form.code.as_ref().filter(|_| self.tracer.is_none());
        code.is_some_and(|code| {
            self.fast
                .convert_message(code, &form.program, window, &state.warned, output)
        })
    }

    /// Applies rules until the form waits, returns or has had its share of work.
    pub(super) fn run(
        &mut self,
        form: &Compiled,
        state: &mut State,
        window: Window<'_>,
        output: &mut Vec<u8>,
    ) -> Result<Stop, Fault> {
        let stop = loop {
            if self.fuel < 0 || output.len() >= self.output_limit {
                break Stop::OutOfFuel;
            }
            if self.tracer.is_none() && state.at_rule_start() {
                form.program.alternatives.skip(&form.program, state, window);
            }
            if let (Some(code), None, true) = (&form.code, &self.tracer, state.at_rule_start()) {
                match self.fast.run(code, &form.program, state, window, output) {
                    Exit::NotEntered => {}
                    Exit::HandedBack => self.fuel -= ENTRY_COST,
                    // Starting the rule on a part of its input would be work thrown away.
                    Exit::Starved if window.end == End::MoreAtHand => break Stop::Waiting,
                    Exit::Starved => {}
                    Exit::Paused => break Stop::OutOfFuel,
                }
            }
            match self.walk_one_rule(form, state, window, output)? {
                Stop::RuleEnded => {}
                stop => break stop,
            }
        };
        self.paused = stop == Stop::OutOfFuel;
        Ok(stop)
    }

    fn walk_one_rule(
        &mut self,
        form: &Compiled,
        state: &mut State,
        window: Window<'_>,
        output: &mut Vec<u8>,
    ) -> Result<Stop, Fault> {
        let mut observer = self.tracer.as_mut().map(|tracer| {
            move |event: Event<'_>| form.explainer().trace(&event, window, &mut *tracer)
        });
        let observer = observer
            .as_mut()
            .map(|observer| observer as &mut dyn FnMut(Event<'_>));
        let mut walker = Walker {
            program: &form.program,
            state,
            window,
            output,
            fuel: self.fuel,
            observer,
        };
        let stop = walker.finish_rule();
        self.fuel = walker.fuel;
        stop
    }
}
