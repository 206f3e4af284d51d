//! The reference engine: walks the checked form term by term. It defines what a form means.

pub(crate) mod evaluate;
pub(crate) mod fit;
mod open;
pub(crate) mod pattern;

use evaluate::Scope;
use fit::Fitter;
use open::{Growth, OpenField};
use pattern::{Miss, Pattern, Verdict};

use super::bits::{self, BitStr};
use super::datatype::Type;
use super::fault::{self, Fault, RunErrorKind};
use super::options::BYTES_PER_TERM;
use super::program::{Program, Rule, Target, Term, TermKind};
use super::state::{self, State, Window};
use super::value::Value;
use crate::source::Diagnostic;

/// An input term that has been evaluated, and how far it has matched.
#[derive(Clone)]
pub(crate) enum Pending {
    Fixed { pattern: Pattern, verified: usize },
    Open(OpenField),
}

impl Pending {
    /// How many bits of input the term has accepted so far.
    pub(crate) fn accepted_bits(&self) -> usize {
        match self {
            Self::Fixed { verified, .. } => *verified,
            Self::Open(field) => field.taken,
        }
    }
}

/// Why [`Walker::finish_rule`] came back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// The state is at the start of another rule.
    RuleEnded,
    Waiting,
    OutOfFuel,
    Returned(i64),
}

/// One application of a term, as an observer sees it.
pub(crate) struct Event<'a> {
    pub(crate) rule: usize,
    pub(crate) index: usize,
    /// The bit of the input where the term was applied.
    pub(crate) at: u64,
    pub(crate) outcome: Outcome<'a>,
}

pub(crate) enum Outcome<'a> {
    Matched(&'a BitStr),
    Emitted(&'a BitStr),
    Assigned(&'a Value),
    Succeeded,
    Failed(Miss),
}

enum Applied {
    Success,
    Failure,
    Suspended(Stop),
}

pub(crate) struct Walker<'a> {
    pub(crate) program: &'a Program,
    pub(crate) state: &'a mut State,
    pub(crate) window: Window<'a>,
    pub(crate) output: &'a mut Vec<u8>,
    /// How many more terms' worth of work may be done.
    pub(crate) fuel: i64,
    pub(crate) observer: Option<&'a mut dyn FnMut(Event<'_>)>,
}

impl Walker<'_> {
    /// Goes on with the current rule. After a fault, the state still points at the term.
    pub(crate) fn finish_rule(&mut self) -> Result<Stop, Fault> {
        let Some(rule) = self.program.rules.get(self.state.rule) else {
            return self.run_off_the_end();
        };
        self.fuel -= 1;
        while let Some(term) = rule.terms.get(self.state.term) {
            if self.fuel < 0 {
                return Ok(Stop::OutOfFuel);
            }
            self.check_for_a_loop()?;
            let succeeded = match self.apply(rule, term)? {
                Applied::Success => true,
                Applied::Failure => false,
                Applied::Suspended(stop) => return Ok(stop),
            };
            self.fuel -= 1;
            self.state.idle.terms += 1;
            if succeeded && rule.advances_after(self.state.term) {
                self.state.advance();
            }
            match if succeeded {
                &term.on_success
            } else {
                &term.on_failure
            } {
                Some(target) => return self.transfer(target),
                None if succeeded => self.state.term += 1,
                None => break,
            }
        }
        self.state.enter(self.state.rule + 1);
        Ok(Stop::RuleEnded)
    }

    fn run_off_the_end(&mut self) -> Result<Stop, Fault> {
        let rest = self.window.bits_from(self.state.pointer);
        if self.state.advanced && !rest.is_empty() {
            self.state.advanced = false;
            self.state.enter(0);
            Ok(Stop::RuleEnded)
        } else if state::is_padding(rest) {
            Ok(if self.window.is_last() {
                Stop::Returned(0)
            } else {
                Stop::Waiting
            })
        } else {
            let hint = "check that the data has the layout and encoding that the form describes";
            Err(Fault::new(
                RunErrorKind::NoMatch,
                "no rule matches the input",
                hint,
            ))
        }
    }

    fn transfer(&mut self, target: &Target) -> Result<Stop, Fault> {
        let rule = match target {
            Target::Rule(rule) => *rule,
            Target::Return(code) => return self.scope().number(code).map(Stop::Returned),
            Target::Computed(label) => {
                let label = self.scope().number(label)?;
                *self.program.labels.get(&label).ok_or_else(|| {
                    let hint = "test the value before the transfer, or add a rule with that label";
                    Fault::new(
                        RunErrorKind::Value,
                        format!("no rule has the label {label}"),
                        hint,
                    )
                })?
            }
        };
        self.state.enter(rule);
        Ok(Stop::RuleEnded)
    }

    fn scope(&self) -> Scope<'_> {
        Scope {
            bindings: &self.state.bindings,
            fitter: Fitter::new(self.program),
            output: self.state.partial.is_empty().then_some(self.output),
        }
    }

    /// Evaluates part of a term, and warns the first time that the term cuts a number.
    fn evaluate<T>(
        &mut self,
        term: &Term,
        work: impl FnOnce(&mut Scope<'_>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut scope = self.scope();
        scope.fitter.describes_loss = !self.state.warned[term.id];
        let result = work(&mut scope)?;
        let Fitter {
            loss, handled_bits, ..
        } = scope.fitter;
        self.charge(handled_bits);
        if let Some(loss) = loss {
            self.state.warned[term.id] = true;
            let message = format!(
                "{loss}, and is cut (at {})",
                fault::position(self.state.rule_start)
            );
            let hint = "widen the field, or make this an error with `%OVERFLOW fail`";
            self.state
                .warnings
                .push(Diagnostic::new(term.span.clone(), message, hint));
        }
        Ok(result)
    }

    fn apply(&mut self, rule: &Rule, term: &Term) -> Result<Applied, Fault> {
        match &term.kind {
            TermKind::Name(_) | TermKind::Field(_) if self.state.term < rule.input_count => {
                return self.match_input(rule, term);
            }
            TermKind::Name(name) => {
                let contents =
                    self.evaluate(term, |scope| scope.fitter.contents(scope.lookup(*name)?))?;
                self.emit(&contents)?;
            }
            TermKind::Field(descriptor) => {
                let (ty, source_bits, contents) = self.evaluate(term, |scope| {
                    let field = scope.field(descriptor)?;
                    Ok((
                        field.ty,
                        field.value.as_ref().map_or(0, Value::bit_length),
                        scope.fitter.fill(&field)?,
                    ))
                })?;
                self.charge(source_bits);
                self.emit(&contents)?;
                if let Some(name) = descriptor.name {
                    self.state.bindings[name] = Some(Value::field(ty, contents));
                }
            }
            TermKind::Compare(left, connective, right) => {
                let (bits, order) = self.evaluate(term, |scope| {
                    let (left, right) = (scope.value(left)?, scope.value(right)?);
                    Ok((
                        left.bit_length() + right.bit_length(),
                        scope.compare(&left, &right)?,
                    ))
                })?;
                self.charge(bits);
                if !connective.holds(order) {
                    return Ok(self.fail(Miss::False));
                }
                self.observe(Outcome::Succeeded);
            }
            TermKind::Assign(name, value) => {
                let value = self.evaluate(term, |scope| scope.value(value))?;
                self.charge(value.bit_length());
                self.observe(Outcome::Assigned(&value));
                self.state.bindings[*name] = Some(value);
            }
            TermKind::Control => self.observe(Outcome::Succeeded),
        }
        Ok(Applied::Success)
    }

    fn match_input(&mut self, rule: &Rule, term: &Term) -> Result<Applied, Fault> {
        let mut pending = match (self.state.pending.take(), &term.kind) {
            (Some(pending), _) => *pending,
            (None, TermKind::Field(descriptor)) if descriptor.is_open() => {
                let terminator = rule.terminator(self.state.term);
                Pending::Open(
                    self.evaluate(term, |scope| scope.open_field(descriptor, terminator))?,
                )
            }
            (None, _) => Pending::Fixed {
                pattern: self.evaluate(term, |scope| scope.pattern(term))?,
                verified: 0,
            },
        };
        let (input, last) = (
            self.window.bits_from(self.state.cursor),
            self.window.is_last(),
        );
        let charsets = &self.program.charsets;
        let stop = match &mut pending {
            Pending::Fixed { pattern, verified } => {
                let (needed, found) = (pattern.bits(), input.len());
                self.check_rule_input(needed)?;
                let verdict = pattern.judge(input, verified, charsets);
                if verdict != Verdict::Short || last {
                    self.charge(needed.min(found));
                }
                match verdict {
                    Verdict::Match => return Ok(self.take(term, pattern.ty, &input[..needed])),
                    Verdict::Miss(miss) => return Ok(self.fail(miss)),
                    Verdict::Short if last => return Ok(self.fail(Miss::Ended { needed, found })),
                    Verdict::Short => Stop::Waiting,
                }
            }
            Pending::Open(field) => loop {
                self.check_rule_input(field.taken)?;
                self.fuel -= 1;
                match field.grow(input, last, charsets) {
                    Growth::Grew if self.fuel < 0 => break Stop::OutOfFuel,
                    Growth::Grew => {}
                    Growth::Waiting => break Stop::Waiting,
                    Growth::Miss(miss) => return Ok(self.fail(miss)),
                    Growth::Complete => {
                        self.charge(field.taken);
                        return Ok(self.take(term, field.ty, &input[..field.taken]));
                    }
                }
            },
        };
        self.state.pending = Some(Box::new(pending));
        Ok(Applied::Suspended(stop))
    }

    fn take(&mut self, term: &Term, ty: Type, matched: &BitStr) -> Applied {
        self.observe(Outcome::Matched(matched));
        if let Some(name) = term.binds() {
            self.state.bindings[name] = Some(Value::field(ty, bits::copy_of(matched)));
            self.state.origins.push((name, self.state.cursor));
        }
        self.state.cursor += matched.len() as u64;
        Applied::Success
    }

    fn fail(&mut self, miss: Miss) -> Applied {
        self.observe(Outcome::Failed(miss));
        Applied::Failure
    }

    fn emit(&mut self, contents: &BitStr) -> Result<(), Fault> {
        let limit = self.program.limits.idle_output;
        self.state.idle.output_bytes += ((self.state.partial.len() + contents.len()) / 8) as u64;
        if self.state.idle.output_bytes > limit {
            let message = format!(
                "the form is past the limit of {} of output without advancing its input",
                fault::size(limit)
            );
            return Err(Fault::new(RunErrorKind::OutputLimit, message, LOOP_HINT));
        }
        self.charge(contents.len());
        self.observe(Outcome::Emitted(contents));
        self.state.emit(contents, self.output);
        Ok(())
    }

    fn observe(&mut self, outcome: Outcome<'_>) {
        if let Some(observer) = &mut self.observer {
            observer(Event {
                rule: self.state.rule,
                index: self.state.term,
                at: self.state.cursor,
                outcome,
            });
        }
    }

    fn charge(&mut self, bits: usize) {
        let bytes = bits as u64 / 8;
        self.fuel -= (bytes / BYTES_PER_TERM) as i64;
        if bytes > BYTES_PER_TERM {
            self.state.idle.handled_bytes += bytes;
        }
    }

    fn check_rule_input(&self, more_bits: usize) -> Result<(), Fault> {
        let held = (self.state.cursor - self.state.rule_start) as usize;
        Fitter::new(self.program)
            .within_limit(held.checked_add(more_bits))
            .map(drop)
    }

    fn check_for_a_loop(&self) -> Result<(), Fault> {
        let (idle, limit) = (self.state.idle, self.program.limits.idle_terms);
        let what = match () {
            _ if idle.terms >= limit => "terms",
            _ if idle.handled_bytes > self.program.limits.idle_work_bytes() => {
                "terms' worth of work"
            }
            _ => return Ok(()),
        };
        let message =
            format!("the form is past the limit of {limit} {what} without advancing its input");
        Err(Fault::new(RunErrorKind::LoopLimit, message, LOOP_HINT))
    }
}

const LOOP_HINT: &str = "look for a loop that takes no input: a transfer from an input term leaves the \
    pointer where the rule began, unless that term is the rule's last";
