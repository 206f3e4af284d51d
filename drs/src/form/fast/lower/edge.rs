//! Leaving a rule: commits what it did, and goes to the right version of the next.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_frontend::Switch;

use super::operand::Operand;
use super::{Lowered, Lowering, Unsupported};
use crate::form::fast::frame::{Frame, Reason};
use crate::form::fast::version::{Carried, Grain, Shape, Version};
use crate::form::program::{Expr, Target};

/// A loop over this many terms spends no fuel when it takes input, for the input is bounded.
pub(crate) const FREE_SWEEP: usize = 32;

/// A word to store, and its offset in the slots.
type SlotWord = (usize, Value);

/// The move of the input pointer over a rule's input.
#[derive(Clone, Copy)]
pub(super) struct Advance {
    input: Value,
    phase: Value,
    /// Whether it is known to move at all.
    certain: bool,
    terms: usize,
    output: Value,
}

impl Lowering<'_, '_> {
    pub(super) fn advance(&mut self) {
        let (input, phase) = self.cursor_position();
        let output = self.output_position();
        if self.now.cursor.may_have_moved {
            let certain = self.now.cursor.has_moved;
            self.now.advance = Some(Advance {
                input,
                phase,
                certain,
                terms: self.now.terms,
                output,
            });
        }
    }

    /// Ends the current block with a transfer. `None` is the next rule.
    pub(super) fn leave(&mut self, target: Option<&Target>) {
        // The path on which the term succeeds goes on from the output as it was.
        let sink = self.now.sink;
        let left = match target {
            None => self.go_to(self.version().rule + 1),
            Some(Target::Rule(rule)) => self.go_to(*rule),
            Some(Target::Computed(label)) => self.go_to_computed(label),
            Some(Target::Return(code)) => self.return_with(code),
        };
        if left.is_err() {
            self.give_up();
        }
        self.now.sink = sink;
    }

    fn go_to_computed(&mut self, label: &Expr) -> Lowered<()> {
        let label = self.number(label)?;
        let (mut switch, unknown) = (Switch::new(), self.asm.block());
        let cases: Vec<_> = self
            .program
            .labels
            .iter()
            .map(|(&label, &rule)| (label, rule, self.asm.block()))
            .collect();
        cases
            .iter()
            .for_each(|&(label, _, block)| switch.set_entry(label as u128, block));
        switch.emit(self.asm.builder, label, unknown);
        for (_, rule, block) in cases {
            self.terms_lowered += 1;
            self.asm.start(block);
            self.leave(Some(&Target::Rule(rule)));
        }
        self.asm.start(unknown);
        Err(Unsupported)
    }

    /// Only the end of a message is worth code: any other return happens once.
    fn return_with(&mut self, code: &Expr) -> Lowered<()> {
        self.program.framing.ok_or(Unsupported)?;
        let code = self.number(code)?;
        let [zero, other] = [0, 99].map(|success| self.asm.compare_to(IntCC::Equal, code, success));
        let is_success = self.asm.or(zero, other);
        self.guard(is_success, Reason::GaveUp);
        self.end_message();
        Ok(())
    }

    /// Leaves with the message's output complete, if no input but padding is left.
    fn end_message(&mut self) {
        let (input, phase) = match self.now.advance {
            Some(advance) => (advance.input, advance.phase),
            None => self.now.pointer,
        };
        let mut unread = self.asm.subtract(self.registers.input_end, input);
        if self.asm.known(phase) != Some(0) {
            let (byte, one) = (self.asm.load_byte(input, 0), self.asm.int(1));
            let rest = self.asm.builder.ins().ishl(byte, phase);
            let (rest, further) = (self.asm.low_bits(rest, 8), self.asm.subtract(unread, one));
            let after_padding = self.asm.or(rest, further);
            unread = self.asm.select(phase, after_padding, unread);
        }
        self.guard_that(unread, IntCC::Equal, 0);
        let (mut end, partial, phase) = self.settle_output();
        if self.asm.known(phase) != Some(0) {
            let padding = self.asm.rest_of(8, phase);
            let byte = self.asm.builder.ins().ishl(partial, padding);
            self.asm.store_bits(byte, 8, end, 0);
            let further = self.asm.offset(end, 1);
            end = self.asm.select(phase, further, end);
        }
        self.write_frame(offset_of!(Frame, message_end), end);
        let exit = self.exit_at(self.now.version, Reason::Returned);
        self.asm.jump(exit);
    }

    /// The phase that the next rule may take for granted.
    fn phase_between_rules(&mut self, phase: Value) -> Option<usize> {
        let fixed = self.asm.known_size(phase);
        if fixed.is_some() || self.grain == Grain::Bits {
            return fixed;
        }
        let is_aligned = self.asm.compare_to(IntCC::Equal, phase, 0);
        self.guard(is_aligned, Reason::Unaligned);
        Some(0)
    }

    /// The first rule from this one on that has terms, or the end of the form.
    pub(super) fn skip_empty_rules(&self, rule: usize) -> usize {
        self.terms_before
            .partition_point(|&terms| terms <= self.terms_before[rule])
            - 1
    }

    /// Nothing in the frame has changed if this returns [`Unsupported`].
    fn go_to(&mut self, rule: usize) -> Lowered<()> {
        let rule = self.skip_empty_rules(rule);
        let (carried, stores) = self.carry_into(rule)?;
        let (output, partial, next_output_phase) = self.settle_output();

        let next_input_phase = self
            .now
            .advance
            .map_or(self.now.pointer.1, |advance| advance.phase);
        let input_phase = self.phase_between_rules(next_input_phase);
        let output_phase = self.phase_between_rules(next_output_phase);

        for (offset, word) in stores {
            self.write_slot(offset, word);
        }
        self.asm.set(self.registers.output, output);
        if output_phase != Some(0) {
            self.asm.set(self.registers.partial, partial);
        }
        if input_phase.is_none() {
            self.asm.set(self.registers.input_phase, next_input_phase);
        }
        if output_phase.is_none() {
            self.asm.set(self.registers.output_phase, next_output_phase);
        }
        let next = Version {
            rule,
            input_phase,
            output_phase,
            carried,
        };
        let took_input = self.now.advance.is_some_and(|advance| advance.certain);
        self.commit_advance();
        if rule == self.program.rules.len() && took_input {
            let end = self.intern(next.clone());
            self.start_again(end, next, true);
        } else {
            self.jump_to(next, self.terms_before[self.version().rule + 1], took_input);
        }
        Ok(())
    }

    /// The shapes of the names that are live in a rule, and the words to store in their slots.
    fn carry_into(&mut self, rule: usize) -> Lowered<(Vec<Carried>, Vec<SlotWord>)> {
        let (mut carried, mut stores) = (Vec::new(), Vec::new());
        for (slot, name) in self.liveness.at(rule) {
            let offset = slot * size_of::<[u64; 2]>();
            let shape = match self
                .now
                .bindings
                .get(&name)
                .copied()
                .map(|operand| self.lasting(operand))
            {
                None => {
                    carried.push(self.carried(name).ok_or(Unsupported)?);
                    continue;
                }
                Some(Operand::Number(number)) => {
                    stores.push((offset, number));
                    Shape::Number
                }
                Some(Operand::Word { ty, bits, raw }) => {
                    stores.push((offset, raw));
                    Shape::Word(ty, bits)
                }
                Some(Operand::Bytes(bytes)) => {
                    stores.extend([(offset, bytes.start), (offset + 8, bytes.length)]);
                    Shape::Bytes(bytes.ty)
                }
                Some(Operand::Bits(field)) => {
                    let extent = self.asm.concatenate(field.bits, field.phase, 3);
                    stores.extend([(offset, field.start), (offset + 8, extent)]);
                    Shape::Bits(field.ty)
                }
            };
            carried.push(Carried {
                slot,
                name,
                shape,
                known: None,
            });
        }
        self.terms_lowered += stores.len() / 8;
        Ok((carried, stores))
    }

    fn commit_advance(&mut self) {
        let idle_before = self.asm.builder.use_var(self.registers.idle_terms);
        let still_idle = self.asm.offset(idle_before, self.now.terms);
        let Some(advance) = self.now.advance else {
            return self
                .asm
                .builder
                .def_var(self.registers.idle_terms, still_idle);
        };
        let mut idle = self.asm.size(self.now.terms - advance.terms);
        let mut words = [
            (offset_of!(Frame, advanced), self.asm.int(1)),
            (offset_of!(Frame, output_at_advance), advance.output),
        ];
        if !advance.certain {
            let (start, phase) = self.now.pointer;
            let mut moved = self.asm.compare(IntCC::NotEqual, start, advance.input);
            if self.asm.known(advance.phase).is_none() {
                let shifted = self.asm.compare(IntCC::NotEqual, phase, advance.phase);
                moved = self.asm.or(moved, shifted);
            }
            idle = self.asm.builder.ins().select(moved, idle, still_idle);
            for (offset, word) in &mut words {
                let unmoved = self.read_frame(*offset);
                *word = self.asm.builder.ins().select(moved, *word, unmoved);
            }
        }
        words
            .into_iter()
            .for_each(|(offset, word)| self.write_frame(offset, word));
        self.asm.builder.def_var(self.registers.idle_terms, idle);
        self.asm
            .builder
            .def_var(self.registers.input, advance.input);
    }

    /// The version that stands for running off the last rule.
    pub(super) fn run_off_the_end(&mut self) {
        let advanced = self.read_frame(offset_of!(Frame, advanced));
        if self.program.framing.is_some() {
            let (ended, again) = (self.asm.block(), self.asm.block());
            let any_left = self.asm.compare(
                IntCC::UnsignedLessThan,
                self.now.pointer.0,
                self.registers.input_end,
            );
            self.asm.require(any_left, ended);
            self.asm
                .builder
                .ins()
                .brif(advanced, again, &[], ended, &[]);
            self.asm.start(ended);
            self.end_message();
            self.asm.start(again);
        } else {
            self.guard_that(advanced, IntCC::NotEqual, 0);
        }
        self.start_again(self.now.version, self.version().clone(), false);
    }

    /// Goes from the end of a pass that advanced to the first rule, if there is input left.
    fn start_again(&mut self, end_index: usize, end: Version, took_input: bool) {
        let input = self.asm.builder.use_var(self.registers.input);
        let any_left = self
            .asm
            .compare(IntCC::UnsignedLessThan, input, self.registers.input_end);
        let none_left = match self.program.framing {
            Some(_) => self.blocks[end_index],
            None => self.exit_at(end_index, Reason::Starved),
        };
        self.asm.require(any_left, none_left);
        let zero = self.asm.int(0);
        self.write_frame(offset_of!(Frame, advanced), zero);
        let rule = self.skip_empty_rules(0);
        let is_live =
            |carried: &Carried| self.liveness.at(rule).any(|(slot, _)| slot == carried.slot);
        let carried = end.carried.iter().copied().filter(is_live).collect();
        self.jump_to(
            Version {
                rule,
                carried,
                ..end
            },
            self.program.term_count,
            took_input,
        );
    }

    /// A transfer pays for the terms that it goes back over, which bounds the terms applied.
    fn jump_to(&mut self, next: Version, from_term: usize, took_input: bool) {
        let sweep = from_term.saturating_sub(self.terms_before[next.rule]);
        let is_free =
            (sweep == 0 && next.rule > self.version().rule) || (took_input && sweep <= FREE_SWEEP);
        let is_looked_up = self.program.alternatives.group_of(next.rule).is_some();
        let index = self.intern(next);
        if !is_free {
            let fuel = self.asm.builder.use_var(self.registers.fuel);
            let fuel = self
                .asm
                .builder
                .ins()
                .iadd_imm_s(fuel, -(sweep.max(1) as i64));
            self.asm.builder.def_var(self.registers.fuel, fuel);
            let any_left = self
                .asm
                .compare_to(IntCC::SignedGreaterThanOrEqual, fuel, 0);
            let spent = self.exit_at(index, Reason::OutOfFuel);
            self.asm.require(any_left, spent);
        }
        let target = if is_looked_up {
            self.exit_at(index, Reason::Missing)
        } else {
            self.blocks[index]
        };
        self.asm.jump(target);
    }
}
