//! Puts a failure or a step of a trace into words, with its place in the form and the input.

use super::bits::{self, BitStr};
use super::datatype::Type;
use super::fault::{self, Failure, Fault, RunError, RunErrorKind};
use super::program::{Program, Term, TermKind, TypeRef};
use super::reference::pattern::Miss;
use super::reference::{Event, Outcome, Stop, Walker};
use super::state::{State, Window};
use super::value::Value;
use crate::source::{Diagnostic, Span};

const BYTES_SHOWN: usize = 16;

/// A form's text and its meaning.
#[derive(Clone, Copy)]
pub(crate) struct Explainer<'a> {
    pub(crate) text: &'a str,
    pub(crate) program: &'a Program,
}

impl Explainer<'_> {
    pub(crate) fn error(self, fault: Fault, state: &State, window: Window<'_>) -> RunError {
        let cause = *fault.0;
        let rule = self.program.rules.get(state.rule);
        let (bit_offset, term) =
            match (cause.kind, rule.and_then(|rule| rule.terms.get(state.term))) {
                (RunErrorKind::NoMatch, _) => (state.pointer, self.closest_term(state, window)),
                (kind, term) => {
                    let at = match (kind, term) {
                        (RunErrorKind::ReturnCode | RunErrorKind::Unread, _) => state.pointer,
                        (
                            RunErrorKind::Unmappable
                            | RunErrorKind::Overflow
                            | RunErrorKind::Truncation
                            | RunErrorKind::Value,
                            Some(term),
                        ) => origin(term, state)
                            .map_or(state.rule_start, |at| at + cause.within as u64 * 8)
                            .min(state.cursor),
                        _ => state.rule_start,
                    };
                    let place = |term: &Term| {
                        (
                            term.span.clone(),
                            format!("in {}", self.program.rule_title(state.rule)),
                        )
                    };
                    (at, term.map(place))
                }
            };
        let term = term
            .map(|(span, message)| Diagnostic::new(span, message, cause.hint).located(self.text));
        let bytes = window
            .bytes_from(bit_offset)
            .iter()
            .take(BYTES_SHOWN)
            .copied()
            .collect();
        RunError(Box::new(Failure {
            kind: cause.kind,
            bit_offset,
            bytes,
            message: cause.message,
            hint: cause.hint,
            term,
            message_number: None,
            bad_message: None,
            description: None,
        }))
    }

    /// Replays the pass that matched nothing, so that no engine has to keep notes while it runs.
    fn closest_term(self, state: &State, window: Window<'_>) -> Option<(Span, String)> {
        let mut closest: Option<(u64, usize, usize, u64, Miss)> = None;
        let mut observer = |event: Event<'_>| {
            let Outcome::Failed(miss) = event.outcome else {
                return;
            };
            let matched_to = event.at + matched_bits(miss) as u64;
            if closest.is_none_or(|(furthest, _, index, ..)| {
                (matched_to, event.index) > (furthest, index)
            }) {
                closest = Some((matched_to, event.rule, event.index, event.at, miss));
            }
        };
        let mut replay = state.clone();
        replay.enter(0);
        let mut walker = Walker {
            program: self.program,
            state: &mut replay,
            window,
            output: &mut Vec::new(),
            fuel: 2_000_000,
            observer: Some(&mut observer),
        };
        while walker.state.pointer == state.pointer && walker.finish_rule() == Ok(Stop::RuleEnded) {
            walker.output.clear();
        }
        let (_, rule, mut index, at, mut miss) = closest?;
        if let Some(ty) = self.stopped_open_term(rule, index, window.bits_from(at)) {
            (index, miss) = (index - 1, Miss::Invalid { ty, at: 0 });
        }
        let message = format!(
            "{} came closest: {}",
            self.program.rule_title(rule),
            reason(miss, at, window)
        );
        Some((self.program.rules[rule].terms[index].span.clone(), message))
    }

    /// The type of the `#` term before this one, if it stopped short of its terminator at a misfit.
    fn stopped_open_term(self, rule: usize, index: usize, rest: &BitStr) -> Option<Type> {
        let (rule, before) = (&self.program.rules[rule], index.checked_sub(1)?);
        let (TermKind::Field(field), Some(_)) = (&rule.terms[before].kind, rule.terminator(before))
        else {
            return None;
        };
        let TypeRef::Fixed(ty) = field.ty else {
            return None;
        };
        let next = bits::bytes_of(&rest[..rest.len().min(32) / 8 * 8]);
        let is_misfit = ty.is_characters()
            && !next.is_empty()
            && self.program.charsets.valid_up_to(ty, &next) == 0;
        (field.is_open() && is_misfit).then_some(ty)
    }

    /// The lines of a trace for one term.
    pub(crate) fn trace(self, event: &Event<'_>, window: Window<'_>, mut line: impl FnMut(&str)) {
        let at = fault::position(event.at);
        if event.index == 0 {
            line(&format!("{} at {at}", self.program.rule_title(event.rule)));
        }
        let outcome = match &event.outcome {
            Outcome::Matched(matched) => format!("at {at} matched {}", bits::describe(matched, 32)),
            Outcome::Emitted(emitted) => format!("emitted {}", bits::describe(emitted, 32)),
            Outcome::Assigned(Value::Number(number)) => format!("assigned {number}"),
            Outcome::Assigned(Value::Field(_, contents)) => {
                format!("assigned {}", bits::describe(contents, 32))
            }
            Outcome::Succeeded => "succeeded".into(),
            Outcome::Failed(miss) => format!("failed: {}", reason(*miss, event.at, window)),
        };
        let span = self.program.rules[event.rule].terms[event.index]
            .span
            .clone();
        let source = self.text[span]
            .lines()
            .map(str::trim)
            .collect::<Vec<_>>()
            .join(" ");
        line(&format!("  {source:<24} {outcome}"));
    }
}

/// Where in the input the term's value came from, if this rule read it.
fn origin(term: &Term, state: &State) -> Option<u64> {
    let mut source = None;
    let mut note = |name| {
        let found = state.origins.iter().rev().find(|(bound, _)| *bound == name);
        source = source.or(found.map(|&(_, at)| at));
    };
    match &term.kind {
        TermKind::Field(field) => field
            .value
            .iter()
            .for_each(|value| value.for_each_use(&mut note)),
        _ => term.for_each_use(&mut note),
    }
    source
}

/// How many bits into the term the input was still right.
fn matched_bits(miss: Miss) -> usize {
    match miss {
        Miss::Invalid { at, .. } | Miss::Differs { at } | Miss::Split { at } => at - at % 8,
        Miss::Ended { found, .. } => found,
        Miss::False => 0,
    }
}

fn reason(miss: Miss, term_start: u64, window: Window<'_>) -> String {
    let at = term_start + matched_bits(miss) as u64;
    let found = || {
        let rest = window.bits_from(at);
        format!(
            "{} at {}",
            bits::describe(&rest[..rest.len().min(8)], 1),
            fault::position(at)
        )
    };
    match miss {
        Miss::Invalid { ty: Type::A, .. } => format!(
            "{} is not valid for type A; type U or `%ASCII latin1` reads accented text",
            found()
        ),
        Miss::Invalid { ty, .. } => format!("{} is not valid for type {ty}", found()),
        Miss::Split { .. } => format!(
            "{} starts a character that the field cuts; a length of U counts bytes",
            found()
        ),
        Miss::Differs { .. } => format!("{} does not match the term's value", found()),
        Miss::Ended { needed, found } if needed % 8 == 0 && found % 8 == 0 => {
            format!(
                "the input ends after {} of the term's {} bytes",
                found / 8,
                needed / 8
            )
        }
        Miss::Ended { needed, found } => {
            format!("the input ends after {found} of the term's {needed} bits")
        }
        Miss::False => "the comparison is false".into(),
    }
}
