//! Short cuts at the head of a loop, which handle many bytes or records at once.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;

use super::{Lowering, Unsupported};
use crate::form::fast::frame::Frame;
use crate::form::fast::{probe, runtime};
use crate::form::program::{Expr, Extent, Rule, Target, TermKind, TypeRef};
use crate::form::value::Value;
use crate::kernel::ByteMap;

/// Eight records of any size end at the bit of a byte where they began.
const RECORDS_AT_ONCE: usize = 8;
/// A batch that meets a bad record is work thrown away, so it is small if other rules take input.
const LARGEST_BATCHED_BITS: i64 = 96;
const LARGEST_BATCHED_BITS_ALONE: i64 = 1024;
const MOST_BATCHED_TERMS: usize = 12;
const MOST_PROBES: usize = 8;

/// The addresses of a loop's map, and of a table that is nonzero for the bytes in it.
#[derive(Clone, Copy)]
pub(super) struct ByteLoop {
    map: usize,
    is_mapped: usize,
}

impl Lowering<'_, '_> {
    /// Each short cut falls through to the rule's ordinary code.
    pub(super) fn loop_shortcuts(&mut self, rule: &Rule) {
        if let Some(byte_loop) = self.byte_loop(rule) {
            self.map_bytes(byte_loop);
        } else if self.loops_over_small_records(rule) {
            self.batch_records(rule);
        }
    }

    fn byte_loop(&mut self, rule: &Rule) -> Option<ByteLoop> {
        let version = self.version();
        let index = version.rule;
        let may_head_a_loop = rule.label.is_some() || index == 0;
        if !may_head_a_loop
            || version.input_phase + version.output_phase + version.carried.len() != 0
        {
            return None;
        }
        if !self.probes.contains_key(&index) && self.probes.len() < MOST_PROBES {
            let found = probe::byte_loop(self.program, index).map(|table| ByteLoop {
                map: self.keep(ByteMap::new(|byte| table[usize::from(byte)])),
                is_mapped: self.keep(table.map(|entry| u16::from(entry.is_some()))),
            });
            self.probes.insert(index, found);
        }
        *self.probes.get(&index)?
    }

    /// Translates a run of bytes but its last, which the ordinary code takes and so leaves the
    /// state exactly as the form would.
    fn map_bytes(&mut self, byte_loop: ByteLoop) {
        let ordinary = self.asm.block();
        let (input, output) = (self.cursor_position().0, self.output_position());
        let ahead = self.asm.subtract(self.registers.input_end, input);
        let room = self.asm.subtract(self.registers.output_limit, output);
        let length = self.asm.min(ahead, room);
        let has_a_run = self
            .asm
            .compare_to(IntCC::SignedGreaterThanOrEqual, length, 2);
        self.asm.require(has_a_run, ordinary);
        for offset in 0..2 {
            let (table, byte) = (
                self.asm.size(byte_loop.is_mapped),
                self.asm.load_byte(input, offset),
            );
            let is_mapped = self.asm.look_up(table, byte);
            self.asm.require(is_mapped, ordinary);
        }
        let map = self.asm.size(byte_loop.map);
        let mapped = self.asm.call(
            runtime::translate as *const (),
            &[map, input, output, length],
        );
        let one = self.asm.int(1);
        let taken = self.asm.subtract(mapped, one);
        let (input, output) = (self.asm.add(input, taken), self.asm.add(output, taken));
        self.asm.builder.def_var(self.registers.input, input);
        self.asm.builder.def_var(self.registers.output, output);
        self.write_frame(offset_of!(Frame, output_at_advance), output);
        self.asm.jump(ordinary);
        self.asm.start(ordinary);
    }

    /// Whether the rule takes a few bits whatever their value, and then comes back to itself.
    fn loops_over_small_records(&self, rule: &Rule) -> bool {
        let index = self.version().rule;
        let Some((last, others)) = rule.terms.split_last() else {
            return false;
        };
        let comes_back = match last.on_success {
            Some(Target::Rule(target)) => self.skip_empty_rules(target) == index,
            Some(_) => false,
            None => rule.terms.len() == self.program.term_count,
        };
        let sizes = rule.terms[..rule.input_count]
            .iter()
            .map(|term| match &term.kind {
                TermKind::Field(field)
                    if field.value.is_none() && matches!(field.replication, Extent::Omitted) =>
                {
                    match (field.ty, &field.length) {
                        (
                            TypeRef::Fixed(ty),
                            Extent::Given(Expr::Constant(Value::Number(
                                units @ 1..=LARGEST_BATCHED_BITS_ALONE,
                            ))),
                        ) => Some(units * ty.unit() as i64),
                        _ => None,
                    }
                }
                _ => None,
            });
        let largest = if self.only_one_rule_takes_input() {
            LARGEST_BATCHED_BITS_ALONE
        } else {
            LARGEST_BATCHED_BITS
        };
        comes_back
            && rule.terms.len() <= MOST_BATCHED_TERMS
            && others.iter().all(|term| term.on_success.is_none())
            && !rule
                .terms
                .iter()
                .any(|term| matches!(term.kind, TermKind::Compare(..)))
            && sizes
                .sum::<Option<i64>>()
                .is_some_and(|bits| (1..=largest).contains(&bits))
    }

    fn only_one_rule_takes_input(&self) -> bool {
        let takes_input = |rule: &&Rule| {
            rule.terms[..rule.input_count]
                .iter()
                .any(|term| matches!(term.kind, TermKind::Name(_) | TermKind::Field(_)))
        };
        self.program
            .rules
            .iter()
            .filter(takes_input)
            .nth(1)
            .is_none()
    }

    /// Applies the rule several times as one transaction, with one check of the bounds.
    fn batch_records(&mut self, rule: &Rule) {
        let ordinary = self.asm.block();
        self.now.retreat = Some(ordinary);
        self.now.unvalidated = self.only_one_rule_takes_input().then(Vec::new);
        let last = (0..RECORDS_AT_ONCE).try_fold(None, |_, _| self.terms(rule));
        match last.and_then(|last| self.validate_stretches().map(|()| last)) {
            Ok(last) => self.leave(last.and_then(|last| rule.terms[last].on_success.as_ref())),
            Err(Unsupported) => self.give_up(),
        }
        self.asm.start(ordinary);
    }
}
