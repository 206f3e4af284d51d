//! Stands in for `fast/` in a build without Cranelift, where no form has machine code.

use super::engine::Exit;
use super::program::Program;
use super::state::{State, Window};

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
