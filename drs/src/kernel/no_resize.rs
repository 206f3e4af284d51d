//! Stands in for `resize.rs` on processors that have no such routine.

pub(crate) enum Resizer {}

impl Resizer {
    pub(crate) fn widening<'a>(_: impl Fn(u8) -> &'a [u8]) -> Option<Self> {
        None
    }

    pub(crate) fn narrowing(_: impl Fn(char) -> Option<u8>) -> Option<Self> {
        None
    }

    pub(crate) fn append(&self, _: &[u8], _: &mut Vec<u8>) -> usize {
        match *self {}
    }
}
