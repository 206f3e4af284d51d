//! A stage whose warnings are handed on as they arise.

use std::fmt;

use super::{Outcome, Stage, StageError, StageWarning};
use crate::{Progress, Transform};

/// Gives each warning of a stage to a function, for a host that does not see each push, as with
/// [`Transform::copy`].
pub struct Watched<F> {
    stage: Box<dyn Stage>,
    report: F,
}

impl<F: FnMut(StageWarning) + Send> Watched<F> {
    /// Calls `report` for each warning, after the push that gave it.
    pub fn new(stage: Box<dyn Stage>, report: F) -> Self {
        Self { stage, report }
    }
}

impl<F: FnMut(StageWarning) + Send> Transform for Watched<F> {
    type Error = StageError;

    fn push(
        &mut self,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, StageError> {
        let progress = self.stage.push(input, last, output);
        for warning in self.stage.take_warnings() {
            (self.report)(warning);
        }
        progress
    }
}

impl<F: FnMut(StageWarning) + Send> Stage for Watched<F> {
    fn outcome(&self) -> Outcome {
        self.stage.outcome()
    }
}

impl<F> fmt::Debug for Watched<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watched").finish_non_exhaustive()
    }
}
