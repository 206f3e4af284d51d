//! What a host keeps in order to start the same stages for each stream.

use std::fmt;
use std::sync::Arc;

use super::{Chain, Stage, StageError};
use crate::{Progress, Transform};

/// What a form's return means to the host. Other stages always read their whole input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// A form must return 0 or 99 and read all its input, as a
    /// [`conversion`](crate::Form::conversion) must.
    Conversion,
    /// A form finishes when it returns, with any code and any input left, as on a link.
    UntilReturn,
}

type Start = dyn Fn(Mode) -> Result<Box<dyn Stage>, StageError> + Send + Sync;

/// Starts a fresh stage, or chain of stages, for each stream. Clones are cheap.
#[derive(Clone)]
pub struct Factory(Arc<[Arc<Start>]>);

impl Factory {
    /// A factory that calls `start` for each stream.
    pub fn new(
        start: impl Fn(Mode) -> Result<Box<dyn Stage>, StageError> + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new([Arc::new(start) as Arc<Start>]))
    }

    /// A factory of one flat chain: these stages, and then those of `next`.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        Self(self.0.iter().chain(&*next.0).cloned().collect())
    }

    /// How many stages it chains.
    pub fn stage_count(&self) -> usize {
        self.0.len()
    }

    /// Starts a stream. A stage that cannot start gives its error when it is first pushed.
    pub fn start(&self, mode: Mode) -> Box<dyn Stage> {
        let start_one =
            |start: &Arc<Start>| start(mode).unwrap_or_else(|error| Box::new(Unstarted(error)));
        match &*self.0 {
            [only] => start_one(only),
            all => Box::new(Chain::new(
                start_one(&all[0]),
                all[1..].iter().map(start_one),
            )),
        }
    }
}

impl fmt::Debug for Factory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Factory")
            .field("stages", &self.0.len())
            .finish()
    }
}

struct Unstarted(StageError);

impl Transform for Unstarted {
    type Error = StageError;

    fn push(&mut self, _: &[u8], _: bool, _: &mut Vec<u8>) -> Result<Progress, StageError> {
        Err(self.0.clone())
    }
}

impl Stage for Unstarted {}
