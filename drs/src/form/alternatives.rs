//! An index of long runs of rules that each start by matching a constant, such as a table of codes.
//!
//! The input's next bits say which rules of a run would fail at their first term. Passing over
//! those gives the state that trying them would, in a time that does not grow with the run.

use std::collections::HashMap;
use std::ops::Range;

use bitvec::field::BitField;

use super::program::{Expr, Program, Rule, TermKind};
use super::reference::evaluate::Scope;
use super::reference::pattern::Expect;
use super::state::{State, Window};
use super::value::Value;

/// Machine code tries fewer rules than this in the time that a look-up takes.
const SHORTEST_RUN: usize = 256;
/// A longer field is not built only to be indexed.
const LARGEST_COUNT: i64 = 256;

/// The first bits that a rule matches: how many, up to 64, and their value.
type Key = (usize, u64);

#[derive(Default)]
pub(crate) struct Alternatives(Vec<Run>);

struct Run {
    rules: Range<usize>,
    /// The lengths of the keys, in order.
    widths: Vec<usize>,
    /// The rules that have each key, in order.
    by_key: HashMap<Key, Vec<usize>>,
}

impl Alternatives {
    pub(crate) fn of(program: &Program) -> Self {
        if program.rules.len() < SHORTEST_RUN {
            return Self::default();
        }
        let keys: Vec<_> = program
            .rules
            .iter()
            .map(|rule| key_of(program, rule))
            .enumerate()
            .collect();
        let runs = keys
            .chunk_by(|(_, key), (_, next)| key.is_some() && next.is_some())
            .filter(|run| run.len() >= SHORTEST_RUN);
        Self(runs.map(Run::new).collect())
    }

    fn run_with(&self, rule: usize) -> Option<&Run> {
        let index = self.0.partition_point(|run| run.rules.end <= rule);
        self.0.get(index).filter(|run| run.rules.contains(&rule))
    }

    /// The rules of a run that are compiled together with this one.
    #[cfg(feature = "cranelift")]
    pub(crate) fn group_of(&self, rule: usize) -> Option<Range<usize>> {
        const GROUP: usize = 128;
        let rules = &self.run_with(rule)?.rules;
        let start = rule - (rule - rules.start) % GROUP;
        Some(start..rules.end.min(start + GROUP))
    }

    /// From the start of a rule, goes on to the first that may match.
    #[inline]
    pub(crate) fn skip(&self, program: &Program, state: &mut State, window: Window<'_>) {
        let Some(run) = self.run_with(state.rule) else {
            return;
        };
        let ahead = window.bits_from(state.pointer);
        let may_grow = !window.is_last()
            && run
                .widths
                .last()
                .is_some_and(|&widest| widest > ahead.len());
        let candidates = run.widths.iter().filter_map(|&width| {
            let rules = run.by_key.get(&(width, ahead.get(..width)?.load_be()))?;
            rules.get(rules.partition_point(|&rule| rule < state.rule))
        });
        let rule = candidates.min().map_or(run.rules.end, |&rule| rule);
        let terms = state.idle.terms + (rule - state.rule) as u64;
        if !may_grow && terms < program.limits.idle_terms {
            state.idle.terms = terms;
            state.enter(rule);
        }
    }
}

impl Run {
    fn new(keys: &[(usize, Option<Key>)]) -> Self {
        let mut by_key = HashMap::<Key, Vec<usize>>::new();
        for &(rule, key) in keys {
            by_key
                .entry(key.unwrap_or_default())
                .or_default()
                .push(rule);
        }
        let mut widths: Vec<_> = by_key.keys().map(|&(width, _)| width).collect();
        widths.sort_unstable();
        widths.dedup();
        Self {
            rules: keys[0].0..keys[0].0 + keys.len(),
            widths,
            by_key,
        }
    }
}

/// `None` unless other input only sends the form on to the next rule.
fn key_of(program: &Program, rule: &Rule) -> Option<Key> {
    let term = rule.terms[..rule.input_count].first()?;
    let TermKind::Field(field) = &term.kind else {
        return None;
    };
    let is_small = [&field.replication, &field.length]
        .into_iter()
        .all(|extent| {
            matches!(
                extent.given(),
                None | Some(Expr::Constant(Value::Number(..=LARGEST_COUNT)))
            )
        });
    if term.on_failure.is_some() || field.is_open() || !is_small || !term.is_constant() {
        return None;
    }
    let mut scope = Scope::constant(program);
    match scope.pattern(term).ok()?.expect {
        Expect::Start(start) if !start.is_empty() && scope.fitter.loss.is_none() => {
            let width = start.len().min(64);
            Some((width, start[..width].load_be()))
        }
        _ => None,
    }
}
