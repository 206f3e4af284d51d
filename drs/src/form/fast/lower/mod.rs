//! Lowers versions of rules to Cranelift's instructions.
//!
//! Each part either emits code whose result is the reference engine's, or returns [`Unsupported`],
//! and the term then goes to a general routine. If it must fail the form, the code gives up at that
//! point of the rule. Checks for errors need not be exact: any doubt is settled by giving up.

mod asm;
mod call;
mod compare;
mod counting;
mod digits;
mod edge;
mod expression;
mod fit;
mod float;
mod general;
mod input;
mod loops;
mod nibbles;
mod numeral;
mod open;
mod operand;
mod output;
mod text;
mod validate;

use std::collections::HashMap;
use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::{FunctionBuilder, Switch, Variable};

use self::asm::Asm;
pub(super) use self::edge::FREE_SWEEP;
use self::input::Cursor;
use self::operand::Operand;
use self::output::Sink;
use super::frame::{BULK_SHARE, Frame, Reason};
use super::liveness::Liveness;
use super::obstacle;
use super::unit::Manifest;
use super::version::{Grain, Version};
use crate::form::datatype::Type;
use crate::form::program::{Name, Program, Rule, TermKind};

/// A unit takes no more versions once it has this many terms, so that compiling stays quick.
const TERMS_PER_UNIT: usize = 1500;
const SLOTS_IN_REGISTERS: usize = 4;

/// There are no such instructions for this.
struct Unsupported;
type Lowered<T> = Result<T, Unsupported>;

/// The parts of the frame that live in registers. They change only between rules.
#[derive(Clone, Copy)]
struct Registers {
    frame: Value,
    input_end: Value,
    output_limit: Value,
    slots: Value,
    input: Variable,
    output: Variable,
    partial: Variable,
    idle_terms: Variable,
    fuel: Variable,
    input_phase: Variable,
    output_phase: Variable,
}

/// What the current rule has done so far, none of it in the frame yet.
struct Transaction {
    version: usize,
    bindings: HashMap<Name, Operand>,
    /// The address and the bit at which the rule began.
    pointer: (Value, Value),
    cursor: Cursor,
    sink: Sink,
    terms: usize,
    /// The `id` of the term whose value is being fitted.
    term: usize,
    advance: Option<edge::Advance>,
    /// Where the current term goes if it fails, once something may fail.
    failure: Option<Block>,
    /// Where to go in place of failing or leaving, while several records are tried as one.
    retreat: Option<Block>,
    /// During an [attempt](Lowering::attempt), where unusual values go, once there may be any.
    unusual: Option<Option<Block>>,
    /// Text whose validation may wait until the end of a batch; `None` if it may not.
    unvalidated: Option<Vec<validate::Stretch>>,
    bulk_checked: bool,
}

struct Lowering<'a, 'f> {
    asm: Asm<'a, 'f>,
    program: &'a Program,
    liveness: &'a Liveness,
    grain: Grain,
    registers: Registers,
    /// Copies of the words of the first slots.
    cached_slots: Vec<Variable>,
    manifest: Manifest,
    /// The block of each version in the manifest.
    blocks: Vec<Block>,
    indices: HashMap<Version, usize>,
    exits: Vec<(usize, Reason, Block)>,
    /// For each rule and the end of the form, how many terms come before it.
    terms_before: Vec<usize>,
    tables: HashMap<(Type, Type), usize>,
    terms_lowered: usize,
    probes: HashMap<usize, Option<loops::ByteLoop>>,
    now: Transaction,
}

pub(super) fn lower(
    builder: &mut FunctionBuilder<'_>,
    program: &Program,
    liveness: &Liveness,
    seed: Version,
    grain: Grain,
) -> Manifest {
    let mut asm = Asm::new(builder);
    let (entry, dispatch) = (asm.block(), asm.block());
    asm.builder.append_block_params_for_function_params(entry);
    asm.start(entry);
    let (frame, wanted) = (
        asm.builder.block_params(entry)[0],
        asm.builder.block_params(entry)[1],
    );
    let [
        input,
        output,
        partial,
        idle_terms,
        fuel,
        input_phase,
        output_phase,
    ] = Registers::VARIABLES.map(|offset| {
        let (variable, value) = (asm.builder.declare_var(I64), asm.load(frame, offset));
        asm.builder.def_var(variable, value);
        variable
    });
    let [input_end, output_limit, slots] = [
        offset_of!(Frame, input_end),
        offset_of!(Frame, output_limit),
        offset_of!(Frame, slots),
    ]
    .map(|offset| asm.load(frame, offset));
    let registers = Registers {
        frame,
        input_end,
        output_limit,
        slots,
        input,
        output,
        partial,
        idle_terms,
        fuel,
        input_phase,
        output_phase,
    };
    let cached_slots = (0..2 * liveness.slots_used().min(SLOTS_IN_REGISTERS))
        .map(|word| {
            let (variable, value) = (asm.builder.declare_var(I64), asm.load(slots, word * 8));
            asm.builder.def_var(variable, value);
            variable
        })
        .collect();
    let now = Transaction::begin(&mut asm, registers, 0, &seed);
    asm.jump(dispatch);

    let mut terms_before = vec![0];
    for rule in &program.rules {
        terms_before.push(terms_before[terms_before.len() - 1] + rule.terms.len());
    }
    let mut lowering = Lowering {
        asm,
        program,
        liveness,
        grain,
        registers,
        cached_slots,
        manifest: Manifest::default(),
        blocks: Vec::new(),
        indices: HashMap::new(),
        exits: Vec::new(),
        terms_before,
        tables: HashMap::new(),
        terms_lowered: 0,
        probes: HashMap::new(),
        now,
    };
    lowering.intern(seed);
    lowering.versions(dispatch, wanted);
    lowering.finish()
}

impl Registers {
    const VARIABLES: [usize; 7] = [
        offset_of!(Frame, input),
        offset_of!(Frame, output),
        offset_of!(Frame, partial),
        offset_of!(Frame, idle_terms),
        offset_of!(Frame, fuel),
        offset_of!(Frame, input_phase),
        offset_of!(Frame, output_phase),
    ];
}

impl Transaction {
    fn begin(asm: &mut Asm<'_, '_>, registers: Registers, index: usize, version: &Version) -> Self {
        let partial = match version.output_phase {
            Some(0) => asm.int(0),
            _ => asm.get(registers.partial),
        };
        let mut phase = |fixed: Option<usize>, variable| match fixed {
            Some(phase) => asm.size(phase),
            None => {
                let phase = asm.get(variable);
                asm.bounded(phase, 0, 7)
            }
        };
        let input_phase = phase(version.input_phase, registers.input_phase);
        let output_phase = phase(version.output_phase, registers.output_phase);
        let (input, output) = (asm.get(registers.input), asm.get(registers.output));
        Self {
            version: index,
            bindings: HashMap::new(),
            pointer: (input, input_phase),
            cursor: Cursor::new(asm, input, input_phase),
            sink: Sink::new(asm, output, partial, output_phase),
            term: 0,
            unusual: None,
            terms: 0,
            advance: None,
            failure: None,
            retreat: None,
            unvalidated: None,
            bulk_checked: false,
        }
    }
}

impl Lowering<'_, '_> {
    /// The index of a version, which is queued if it is new.
    fn intern(&mut self, version: Version) -> usize {
        *self.indices.entry(version).or_insert_with_key(|version| {
            self.manifest.versions.push(version.clone());
            self.blocks.push(self.asm.block());
            self.blocks.len() - 1
        })
    }

    fn version(&self) -> &Version {
        &self.manifest.versions[self.now.version]
    }

    fn begin(&mut self, index: usize) {
        self.now = Transaction::begin(
            &mut self.asm,
            self.registers,
            index,
            &self.manifest.versions[index],
        );
    }

    fn versions(&mut self, dispatch: Block, wanted: Value) {
        let mut switch = Switch::new();
        let mut index = 0;
        while let Some(&block) = self.blocks.get(index) {
            self.asm.start(block);
            let rule = self.manifest.versions[index].rule;
            let is_wanted = self
                .program
                .alternatives
                .group_of(rule)
                .is_none_or(|group| group.contains(&self.manifest.versions[0].rule));
            if is_wanted && self.terms_lowered < TERMS_PER_UNIT {
                switch.set_entry(index as u128, block);
                self.manifest.entries.push((rule, index));
                self.lower_version(index);
            } else {
                let missing = self.exit_at(index, Reason::Missing);
                self.asm.jump(missing);
            }
            index += 1;
        }
        self.manifest.entries.sort_unstable();
        self.asm.start(dispatch);
        switch.emit(self.asm.builder, wanted, self.blocks[0]);
    }

    fn lower_version(&mut self, index: usize) {
        self.begin(index);
        self.terms_lowered += 1;
        let rule_index = self.version().rule;
        let Some(rule) = self.program.rules.get(rule_index) else {
            return self.run_off_the_end();
        };
        self.loop_shortcuts(rule);
        self.begin(index);
        match self.terms(rule) {
            Ok(last) => self.leave(last.and_then(|last| rule.terms[last].on_success.as_ref())),
            Err(Unsupported) => self.give_up(),
        }
    }

    /// Lowers the path on which every term succeeds, and gives the last term on it.
    fn terms(&mut self, rule: &Rule) -> Lowered<Option<usize>> {
        for (index, term) in rule.terms.iter().enumerate() {
            if obstacle::of_term(self.program, rule, term).is_some() {
                return Err(Unsupported);
            }
            self.terms_lowered += 1;
            self.now.terms += 1;
            self.now.term = term.id;
            let bound = match &term.kind {
                TermKind::Name(_) | TermKind::Field(_) if index < rule.input_count => {
                    self.input_term(rule, index).map(Some)
                }
                TermKind::Name(_) | TermKind::Field(_) => self.output_term(term),
                TermKind::Compare(left, connective, right) => {
                    self.comparison(left, *connective, right).map(|()| None)
                }
                TermKind::Assign(_, value) => self.operand(value).map(Some),
                TermKind::Control => Ok(None),
            };
            if let Some(failure) = self.now.failure.take() {
                let success = self.asm.block();
                self.asm.jump(success);
                self.asm.start(failure);
                self.leave(term.on_failure.as_ref());
                self.asm.start(success);
            }
            match (term.binds(), bound?) {
                (Some(name), Some(operand)) => drop(self.now.bindings.insert(name, operand)),
                (Some(_), None) => return Err(Unsupported),
                (None, _) => {}
            }
            if rule.advances_after(index) {
                self.advance();
            }
            if term.on_success.is_some() {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    fn exit_at(&mut self, version: usize, reason: Reason) -> Block {
        let recent = self
            .exits
            .iter()
            .rev()
            .take(64)
            .find(|exit| (exit.0, exit.1) == (version, reason));
        recent.map(|exit| exit.2).unwrap_or_else(|| {
            let block = self.asm.block();
            self.asm.builder.set_cold_block(block);
            self.exits.push((version, reason, block));
            block
        })
    }

    /// Goes on if the condition holds, and otherwise leaves with the rule undone.
    fn guard(&mut self, condition: Value, reason: Reason) {
        let exit = self
            .now
            .retreat
            .unwrap_or_else(|| self.exit_at(self.now.version, reason));
        self.asm.require(condition, exit);
    }

    fn guard_that(&mut self, left: Value, condition: IntCC, right: i64) {
        let holds = self.asm.compare_to(condition, left, right);
        self.guard(holds, Reason::GaveUp);
    }

    fn give_up(&mut self) {
        let exit = self
            .now
            .retreat
            .unwrap_or_else(|| self.exit_at(self.now.version, Reason::GaveUp));
        self.asm.jump(exit);
    }

    /// Goes on if the condition holds, and otherwise the term fails.
    fn succeed_if(&mut self, condition: Value) {
        let failure = self.failure();
        self.asm.require(condition, failure);
    }

    fn fail(&mut self) {
        let failure = self.failure();
        self.asm.jump(failure);
    }

    fn failure(&mut self) -> Block {
        self.now
            .retreat
            .unwrap_or_else(|| *self.now.failure.get_or_insert_with(|| self.asm.block()))
    }

    fn read_frame(&mut self, offset: usize) -> Value {
        self.asm.load(self.registers.frame, offset)
    }

    fn write_frame(&mut self, offset: usize, word: Value) {
        self.asm.store(word, self.registers.frame, offset);
    }

    fn read_slot(&mut self, offset: usize) -> Value {
        match self.cached_slots.get(offset / 8) {
            Some(&variable) => self.asm.builder.use_var(variable),
            None => self.asm.load(self.registers.slots, offset),
        }
    }

    fn write_slot(&mut self, offset: usize, word: Value) {
        self.asm.store(word, self.registers.slots, offset);
        if let Some(&variable) = self.cached_slots.get(offset / 8) {
            self.asm.builder.def_var(variable, word);
        }
    }

    /// Accounts for work on many bytes, so that no call runs for long.
    fn charge(&mut self, bytes: Value) {
        if self.asm.bounds(bytes).1 > 1024 {
            let bulk = self.check_bulk();
            let bulk = self.asm.add(bulk, bytes);
            self.write_frame(offset_of!(Frame, bulk), bulk);
        }
    }

    /// Leaves, once in a rule, if the call has handled its share of bytes. Gives their count.
    fn check_bulk(&mut self) -> Value {
        let bulk = self.read_frame(offset_of!(Frame, bulk));
        if !std::mem::replace(&mut self.now.bulk_checked, true) {
            let affordable = self.asm.compare_to(IntCC::SignedLessThan, bulk, BULK_SHARE);
            self.guard(affordable, Reason::OutOfFuel);
        }
        bulk
    }

    /// Takes bytes from the arena. Those after them may be spoilt, as far as the slack goes.
    fn allocate(&mut self, bytes: Value) -> Value {
        let start = self.read_frame(offset_of!(Frame, free));
        let (end, limit) = (
            self.asm.add(start, bytes),
            self.read_frame(offset_of!(Frame, free_end)),
        );
        let fits = self.asm.compare(IntCC::UnsignedLessThanOrEqual, end, limit);
        self.guard(fits, Reason::GaveUp);
        self.write_frame(offset_of!(Frame, free), end);
        start
    }

    /// Keeps a constant for as long as the code, and gives its address.
    fn keep<T: Send + Sync + 'static>(&mut self, constant: T) -> usize {
        let constant = Box::new(constant);
        let address = std::ptr::from_ref(&*constant).expose_provenance();
        self.manifest.constants.push(constant);
        address
    }

    fn finish(mut self) -> Manifest {
        let epilogue = self.asm.block();
        let result = self.asm.builder.append_block_param(epilogue, I64);
        for (version, reason, block) in std::mem::take(&mut self.exits) {
            self.asm.start(block);
            let word = self.asm.int(reason.encode(version));
            self.asm.builder.ins().jump(epilogue, &[word.into()]);
        }
        self.asm.builder.set_cold_block(epilogue);
        self.asm.start(epilogue);
        let Registers {
            input,
            output,
            partial,
            idle_terms,
            fuel,
            input_phase,
            output_phase,
            ..
        } = self.registers;
        // Phases that never vary need no register.
        let used = if self.grain == Grain::Bits { 7 } else { 5 };
        for (variable, offset) in [
            input,
            output,
            partial,
            idle_terms,
            fuel,
            input_phase,
            output_phase,
        ]
        .into_iter()
        .take(used)
        .zip(Registers::VARIABLES)
        {
            let value = self.asm.builder.use_var(variable);
            self.write_frame(offset, value);
        }
        self.asm.builder.ins().return_(&[result]);
        self.asm.builder.seal_all_blocks();
        self.manifest
    }
}
