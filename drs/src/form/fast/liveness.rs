//! Finds the names whose values must outlive a rule. All others stay in registers.

use std::collections::HashSet;

use bitvec::prelude::*;

use crate::form::program::{Name, Program, Target, Term, TermKind};

/// The most names that may carry values between rules: as many as RFC 138 allows in all.
pub(super) const SLOTS: usize = 256;
/// A form that has not settled by then has every carried name treated as always live.
const MOST_PASSES: usize = 32;

type SlotSet = BitArr!(for SLOTS, in u32);

pub(super) struct Liveness {
    /// The name in each slot.
    names: Vec<Name>,
    /// The slots that are live at the start of each rule, and at the end of the form.
    live: Vec<SlotSet>,
    /// The slots that a replication or a length is computed from.
    sizing: SlotSet,
}

impl Liveness {
    /// `None` if too many names are carried.
    pub(super) fn of(program: &Program) -> Option<Self> {
        let names = carried_names(program);
        if names.len() > SLOTS {
            return None;
        }
        let mut liveness = Self {
            names,
            live: vec![SlotSet::ZERO; program.rules.len() + 1],
            sizing: SlotSet::ZERO,
        };
        let mut sizing = SlotSet::ZERO;
        for term in program.rules.iter().flat_map(|rule| &rule.terms) {
            if let TermKind::Field(field) = &term.kind {
                for count in field
                    .replication
                    .given()
                    .into_iter()
                    .chain(field.length.given())
                {
                    count.for_each_use(&mut |name| liveness.mark(&mut sizing, name, true));
                }
            }
        }
        liveness.sizing = sizing;
        if !(0..MOST_PASSES).any(|_| liveness.is_settled_after_a_pass(program)) {
            liveness
                .live
                .iter_mut()
                .for_each(|set| set[..liveness.names.len()].fill(true));
        }
        Some(liveness)
    }

    pub(super) fn slots_used(&self) -> usize {
        self.names.len()
    }

    pub(super) fn sizes_a_field(&self, slot: usize) -> bool {
        self.sizing[slot]
    }

    /// The slot and name of each value that a rule may read before binding it.
    pub(super) fn at(&self, rule: usize) -> impl Iterator<Item = (usize, Name)> {
        self.live[rule]
            .iter_ones()
            .map(|slot| (slot, self.names[slot]))
    }

    fn is_settled_after_a_pass(&mut self, program: &Program) -> bool {
        let before = self.live.clone();
        let any_label = program
            .labels
            .values()
            .fold(SlotSet::ZERO, |all, &rule| all | self.live[rule]);
        self.live[program.rules.len()] = self.live[0];
        for (index, rule) in program.rules.iter().enumerate().rev() {
            let mut live = self.live[index + 1];
            for (position, term) in rule.terms.iter().enumerate().rev() {
                if let Some(target) = &term.on_success {
                    live = self.after(target, any_label);
                }
                term.binds()
                    .into_iter()
                    .for_each(|name| self.mark(&mut live, name, false));
                if rule.can_fail(position) {
                    live |= term
                        .on_failure
                        .as_ref()
                        .map_or(self.live[index + 1], |target| self.after(target, any_label));
                }
                // A `#` reads its terminator even if it then transfers away from it.
                for reader in rule.terminator(position).into_iter().chain([term]) {
                    reader.for_each_use(&mut |name| self.mark(&mut live, name, true));
                }
            }
            self.live[index] = live;
        }
        self.live == before
    }

    fn after(&self, target: &Target, any_label: SlotSet) -> SlotSet {
        let (mut live, expr) = match target {
            Target::Rule(rule) => return self.live[*rule],
            Target::Computed(label) => (any_label, label),
            Target::Return(code) => (SlotSet::ZERO, code),
        };
        expr.for_each_use(&mut |name| self.mark(&mut live, name, true));
        live
    }

    fn mark(&self, set: &mut SlotSet, name: Name, live: bool) {
        if let Ok(slot) = self.names.binary_search(&name) {
            set.set(slot, live);
        }
    }
}

/// The names that some rule reads before it has bound them, in order.
pub(super) fn carried_names(program: &Program) -> Vec<Name> {
    let mut carried = vec![false; program.names.len()];
    for rule in &program.rules {
        let mut bound = HashSet::new();
        for term in &rule.terms {
            let mut read =
                |bound: &HashSet<Name>, name: Name| carried[name] |= !bound.contains(&name);
            term.for_each_use(&mut |name| read(&bound, name));
            target_uses(term, false, &mut |name| read(&bound, name));
            bound.extend(term.binds());
            target_uses(term, true, &mut |name| read(&bound, name));
        }
    }
    (0..carried.len()).filter(|&name| carried[name]).collect()
}

fn target_uses(term: &Term, on_success: bool, visit: &mut impl FnMut(Name)) {
    let target = if on_success {
        &term.on_success
    } else {
        &term.on_failure
    };
    if let Some(Target::Computed(expr) | Target::Return(expr)) = target {
        expr.for_each_use(visit);
    }
}
