//! Checks names and types, and emits byte code.
//!
//! It goes over the program twice. The first time learns what each procedure may change.
//! The second uses that to evaluate arguments early where nobody can tell.

mod calls;
mod control;
mod expressions;
mod library;
mod names;

use std::collections::{HashMap, HashSet};

use self::calls::Effects;
use self::control::Label;
use self::names::Symbol;
use crate::code::{Address, Code, Op, Register, Routine};
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::{self, Name, Type};
use crate::value::Value;

const MOST_REGISTERS: usize = Register::MAX as usize - 8;

pub(crate) fn compile(program: &syntax::Program) -> Result<Code, Vec<Diagnostic>> {
    let unknown = vec![Effects::default(); program.routines.len()];
    let effects = Effects::spread(Compiler::new(program, &unknown).run().seen);
    let Compiler { code, errors, .. } = Compiler::new(program, &effects).run();
    if errors.is_empty() {
        Ok(code)
    } else {
        Err(errors)
    }
}

struct Compiler<'a> {
    program: &'a syntax::Program,
    /// What each routine may do, through its callees too.
    effects: &'a [Effects],
    /// What each routine does itself.
    seen: Vec<Effects>,
    code: Code,
    errors: Vec<Diagnostic>,
    globals: HashMap<String, Symbol>,
    strings: HashMap<Vec<u8>, u32>,
    /// Where each pipe says that it starts.
    pipe_starts: Vec<Name>,
    /// The names and labels of co-routines; `None` for one that is in more than one.
    starting_points: HashMap<String, Option<(u32, Address)>>,
    routine: Current,
}

/// The routine that is being compiled.
#[derive(Default)]
struct Current {
    index: usize,
    locals: HashMap<String, Symbol>,
    labels: HashMap<String, Label>,
    label_uses: Vec<control::LabelUse>,
    /// The index of each FOR around this point, and where its loop starts.
    loops: Vec<(String, Address)>,
    /// The value of each CASE whose conditions are around this point.
    subjects: Vec<(Register, Type)>,
    in_argument: bool,
    next_register: usize,
}

impl<'a> Compiler<'a> {
    fn new(program: &'a syntax::Program, effects: &'a [Effects]) -> Self {
        Self {
            program,
            effects,
            seen: vec![Effects::default(); program.routines.len()],
            code: Code {
                byte_bits: 8,
                ..Code::default()
            },
            errors: Vec::new(),
            globals: HashMap::new(),
            strings: HashMap::new(),
            pipe_starts: Vec::new(),
            starting_points: HashMap::new(),
            routine: Current::default(),
        }
    }

    fn run(mut self) -> Self {
        match self.program.byte_bits.clone() {
            Some((bits @ 1..=64, span)) => {
                (self.code.byte_bits, self.code.byte_bits_span) = (bits as usize, span)
            }
            Some((_, span)) => drop(self.error(
                &span,
                "message bytes cannot have this size",
                "they are 1 to 64 bits long",
            )),
            None => {}
        }
        self.declare_globals();
        for (index, routine) in self.program.routines.iter().enumerate() {
            self.routine(index, routine);
        }
        (self.code.encode, self.code.decode) =
            (self.entry_point("ENCODE"), self.entry_point("DECODE"));
        if !self.globals.contains_key("ENCODE") && !self.globals.contains_key("DECODE") {
            let first = self
                .program
                .routines
                .iter()
                .find_map(|routine| routine.name.as_ref());
            let span = first.map_or(0..0, |name| name.span.clone());
            self.error(
                &span,
                "the program has nothing to run",
                "add `ENCODE PROCEDURE;`, `DECODE PROCEDURE;` or both",
            );
        }
        self.connect_pipes();
        self
    }

    fn routine(&mut self, index: usize, routine: &syntax::Routine) {
        self.routine = Current {
            index,
            ..Current::default()
        };
        let entry = self.here();
        self.code.routines.push(Routine {
            entry,
            variables: vec![Value::Unset],
            registers: 1,
        });
        self.declare_locals(routine);
        self.routine.next_register = self.code.routines[index].variables.len();
        let result = self.register(&routine.end);
        let has_result = routine.result != Type::Nothing;
        let ty = self.expression(&routine.body, result, has_result);
        if has_result && !self.convert(result, ty, routine.result, &routine.end) {
            self.emit(Op::NoResult, &routine.end);
        }
        self.emit(Op::Return { from: result }, &routine.end);
        self.resolve_labels();
        if routine.is_coroutine {
            let labels = self
                .routine
                .labels
                .iter()
                .filter(|(_, label)| label.inside.is_none());
            let points = labels.map(|(name, label)| (name.clone(), label.at));
            for (name, at) in
                points.chain(routine.name.iter().map(|name| (name.text.clone(), entry)))
            {
                self.starting_points
                    .entry(name)
                    .and_modify(|clash| *clash = None)
                    .or_insert(Some((index as u32, at)));
            }
        }
    }

    fn entry_point(&mut self, name: &str) -> Option<u32> {
        let Some(&Symbol::Routine(index)) = self.globals.get(name) else {
            self.look_for_a_misspelling_of(name);
            return None;
        };
        let routine = &self.program.routines[index];
        if routine.is_coroutine || routine.parameter.is_some() {
            let span = &routine.name.as_ref()?.span;
            self.error(
                span,
                format!("{name} is a plain procedure with no argument"),
                format!("write `{name} PROCEDURE;`"),
            );
        }
        Some(index as u32)
    }

    /// A procedure that nothing calls, with nearly an entry point's name, was meant to be it.
    fn look_for_a_misspelling_of(&mut self, entry_point: &str) {
        let called: HashSet<usize> = self.seen.iter().flat_map(Effects::callees).collect();
        for (index, routine) in self.program.routines.iter().enumerate() {
            if let Some(name) = routine
                .name
                .as_ref()
                .filter(|_| !routine.is_coroutine && !called.contains(&index))
                && name.text.len() <= 7
                && drs::source::edit_distance(&name.text, entry_point) == 1
            {
                self.error(
                    &name.span,
                    format!("`{}` is never called", name.text),
                    format!("did you mean {entry_point}?"),
                );
            }
        }
    }

    fn connect_pipes(&mut self) {
        for (pipe, start) in std::mem::take(&mut self.pipe_starts)
            .into_iter()
            .enumerate()
        {
            let problem = match self.starting_points.get(&start.text) {
                Some(&Some(point)) => {
                    (self.code.pipes[pipe].1, self.code.pipes[pipe].2) = point;
                    continue;
                }
                Some(None) => "names more than one place in co-routines",
                None => "is no co-routine, and no label in one",
            };
            let hint = "declare PIPE name start, where `start CO-ROUTINE;` or a label in a co-routine is its starting point";
            self.error(&start.span, format!("`{}` {problem}", start.text), hint);
        }
    }

    fn error(&mut self, span: &Span, message: impl Into<String>, hint: impl Into<String>) -> Type {
        self.errors
            .push(Diagnostic::new(span.clone(), message, hint));
        Type::Unknown
    }

    fn here(&self) -> Address {
        self.code.ops.len() as Address
    }

    fn emit(&mut self, op: Op, span: &Span) -> Address {
        self.code.ops.push(op);
        self.code.spans.push(span.clone());
        self.here() - 1
    }

    fn load(&mut self, to: Register, value: Value, span: &Span) {
        self.code.constants.push(value);
        self.emit(
            Op::Constant {
                to,
                index: self.code.constants.len() as u32 - 1,
            },
            span,
        );
    }

    /// A register that is free until the expression that asks for it has been compiled.
    fn register(&mut self, span: &Span) -> Register {
        if self.routine.next_register >= MOST_REGISTERS {
            self.error(span, "this procedure has too many variables", "split it");
            return 0;
        }
        self.routine.next_register += 1;
        let registers = &mut self.code.routines[self.routine.index].registers;
        *registers = self.routine.next_register.max(*registers);
        self.routine.next_register as Register - 1
    }
}
