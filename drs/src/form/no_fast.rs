//! Stands in for `fast/` in a build without Cranelift, where no form has machine code.

use super::engine::Exit;
use super::program::Program;
use super::state::{State, Window};
use crate::source::Diagnostic;

/// No rule is slower than another.
pub(crate) fn slow_rules(_: &Program) -> Vec<Diagnostic> {
    Vec::new()
}

pub(crate) enum Code {}

impl Code {
    pub(crate) fn new(_: &Program, _eager: bool) -> Option<Self> {
        None
    }
}

#[derive(Default)]
pub(crate) struct Executor {}

impl Executor {
    pub(crate) fn refuel(&mut self) {}

    pub(crate) fn note_start(&mut self, code: &Code, _: &State) {
        match *code {}
    }

    pub(crate) fn convert_message(
        &mut self,
        code: &Code,
        _: &Program,
        _: Window<'_>,
        _: &[bool],
        _: &mut Vec<u8>,
    ) -> bool {
        match *code {}
    }

    pub(crate) fn run(
        &mut self,
        code: &Code,
        _: &Program,
        _: &mut State,
        _: Window<'_>,
        _: &mut Vec<u8>,
    ) -> Exit {
        match *code {}
    }
}
