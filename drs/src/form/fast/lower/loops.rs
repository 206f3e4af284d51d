//! Short cuts at the head of a loop, which handle many bytes or records at once.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I16X8;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::asm::{LANE_ORDER, VECTOR};
use super::{Lowering, Unsupported};
use crate::form::fast::frame::Frame;
use crate::form::fast::{probe, runtime};
use crate::form::program::{Expr, Extent, Rule, Target, TermKind, TypeRef};
use crate::form::reference::evaluate::Scope;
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
        } else if let Some(bits) = self.small_record_bits(rule) {
            match self.code_loop(bits) {
                Some(images) => self.map_codes(&images, bits),
                None => self.batch_records(rule),
            }
        } else {
            self.count_a_run(rule);
        }
    }

    fn byte_loop(&mut self, rule: &Rule) -> Option<ByteLoop> {
        let version = self.version();
        let index = version.rule;
        let may_head_a_loop = rule.label.is_some() || index == 0;
        let is_aligned = (version.input_phase, version.output_phase) == (Some(0), Some(0));
        if !may_head_a_loop
            || !is_aligned
            || !version.carried.is_empty()
            || self.program.reads_output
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

    fn code_loop(&self, bits: usize) -> Option<Vec<u8>> {
        let version = self.version();
        let is_simple = version.input_phase.is_some()
            && version.output_phase == Some(0)
            && version.carried.is_empty();
        (bits < 8 && is_simple).then(|| probe::code_loop(self.program, version.rule, bits))?
    }

    /// Turns codes of under eight bits into bytes, sixteen at a time. It leaves the last codes to
    /// the ordinary code, as [`map_bytes`](Self::map_bytes) does.
    fn map_codes(&mut self, images: &[u8], bits: usize) {
        const GROUPS: usize = 4;
        let phase = self.version().input_phase.unwrap_or(0);
        let (head, ordinary) = (self.asm.block(), self.asm.block());
        self.asm.join(head);
        let (input, output) = (
            self.asm.get(self.registers.input),
            self.asm.get(self.registers.output),
        );
        let (next_input, next_output) = (
            self.asm.offset(input, GROUPS * bits),
            self.asm.offset(output, GROUPS * 8),
        );
        for (next, end) in [
            (next_input, self.registers.input_end),
            (next_output, self.registers.output_limit),
        ] {
            let further = self.asm.offset(next, 2);
            let has_more = self
                .asm
                .compare(IntCC::UnsignedLessThanOrEqual, further, end);
            self.asm.require(has_more, ordinary);
        }
        for group in (0..GROUPS).step_by(2) {
            let packed = self.asm.load_vector(input, group * bits);
            let [first, second] =
                [0, 8].map(|skipped| self.spread_codes(packed, phase + skipped * bits, bits));
            let codes = self.asm.builder.ins().unarrow(first, second);
            let bytes = self.images_of(codes, images);
            self.asm.store(bytes, output, group * 8);
        }
        self.asm.set(self.registers.input, next_input);
        self.asm.set(self.registers.output, next_output);
        self.write_frame(offset_of!(Frame, output_at_advance), next_output);
        self.asm.jump(head);
        self.asm.start(ordinary);
    }

    /// The eight codes from this bit of a vector on, each in a lane of 16 bits.
    fn spread_codes(&mut self, packed: Value, first: usize, bits: usize) -> Value {
        let start = |byte: usize| first + byte / 2 * bits;
        // A lane gets the two bytes that hold its code. Multiplying moves the code to its top.
        let pairs = self
            .asm
            .shuffle(packed, packed, |byte| start(byte) / 8 + 1 - byte % 2);
        let factors = self.asm.vector(std::array::from_fn(|byte| {
            u8::from(byte % 2 == 0) << (start(byte) % 8)
        }));
        let [pairs, factors] =
            [pairs, factors].map(|bytes| self.asm.builder.ins().bitcast(I16X8, LANE_ORDER, bytes));
        let at_top = self.asm.builder.ins().imul(pairs, factors);
        self.asm.builder.ins().ushr_imm_u(at_top, 16 - bits as i64)
    }

    fn images_of(&mut self, codes: Value, images: &[u8]) -> Value {
        if (0..)
            .zip(images)
            .all(|(code, &image)| image == images[0].wrapping_add(code))
        {
            let first = self.asm.vector([images[0]; VECTOR]);
            return self.asm.builder.ins().iadd(codes, first);
        }
        // A look-up gives zero for a code that is not in its row.
        let mut all = self.asm.vector([0; VECTOR]);
        for (index, row) in images.chunks(VECTOR).enumerate() {
            let row = self
                .asm
                .vector(std::array::from_fn(|column| row[column % row.len()]));
            let first = self.asm.vector([(index * VECTOR) as u8; VECTOR]);
            let columns = self.asm.builder.ins().isub(codes, first);
            let found = self.asm.builder.ins().swizzle(row, columns);
            all = self.asm.or(all, found);
        }
        all
    }

    /// The few bits that the rule takes, whatever their value, if it then comes back to itself.
    fn small_record_bits(&self, rule: &Rule) -> Option<usize> {
        let index = self.version().rule;
        let (last, others) = rule.terms.split_last()?;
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
                    let TypeRef::Fixed(ty) = field.ty else {
                        return None;
                    };
                    let units = self.steady_count(rule, field.length.given()?)?;
                    (1..=LARGEST_BATCHED_BITS_ALONE)
                        .contains(&units)
                        .then(|| units * ty.unit() as i64)
                }
                _ => None,
            });
        let largest = if self.only_one_rule_takes_input() {
            LARGEST_BATCHED_BITS_ALONE
        } else {
            LARGEST_BATCHED_BITS
        };
        let is_plain = comes_back
            && !self.program.reads_output
            && rule.terms.len() <= MOST_BATCHED_TERMS
            && others.iter().all(|term| term.on_success.is_none())
            && !rule
                .terms
                .iter()
                .any(|term| matches!(term.kind, TermKind::Compare(..)));
        let bits = is_plain.then(|| sizes.sum::<Option<i64>>())??;
        (1..=largest).contains(&bits).then_some(bits as usize)
    }

    /// A count that is the same each time round the rule: a constant, or made of known names.
    fn steady_count(&self, rule: &Rule, count: &Expr) -> Option<i64> {
        let mut bindings = Vec::new();
        for carried in &self.version().carried {
            if rule
                .terms
                .iter()
                .all(|term| term.binds() != Some(carried.name))
            {
                bindings.resize(bindings.len().max(carried.name + 1), None);
                bindings[carried.name] =
                    carried.known.and_then(|word| carried.shape.value_of(word));
            }
        }
        Scope {
            bindings: &bindings,
            ..Scope::constant(self.program)
        }
        .number(count)
        .ok()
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
