//! A form as a stage.

use super::{Diagnostic, Form, Machine, RunError, RunErrorKind};
use crate::stage::{Factory, Mode, Outcome, Return};
use crate::{Progress, Stage, StageError, StageErrorKind, StageWarning, Transform};

impl Form {
    /// Starts a run as a [`Stage`].
    pub fn stage(&self, mode: Mode) -> Box<dyn Stage> {
        Machine::new(self.clone(), mode == Mode::Conversion).into_stage()
    }
}

impl From<Form> for Factory {
    fn from(form: Form) -> Self {
        Self::new(move |mode| Ok(form.stage(mode)))
    }
}

impl Machine {
    /// Goes on with this run as a [`Stage`].
    pub fn into_stage(self) -> Box<dyn Stage> {
        Box::new(FormStage(self))
    }
}

struct FormStage(Machine);

impl Transform for FormStage {
    type Error = StageError;

    fn push(
        &mut self,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, StageError> {
        Ok(self.0.push(input, last, output)?)
    }
}

impl Stage for FormStage {
    fn take_warnings(&mut self) -> Vec<StageWarning> {
        let warning = |diagnostic: Diagnostic| {
            let cause = StageError::new(StageErrorKind::Data, "a number was cut to fit its field")
                .in_term(diagnostic.line(), diagnostic.column())
                .with_hint(diagnostic.hint());
            StageWarning::new(cause.with_original(diagnostic))
        };
        self.0.take_warnings().into_iter().map(warning).collect()
    }

    fn outcome(&self) -> Outcome {
        let returned = |code| Return::new(code, self.0.offset());
        Outcome {
            returned: self.0.return_code().map(returned),
            ..Outcome::default()
        }
    }
}

impl From<RunError> for StageError {
    fn from(error: RunError) -> Self {
        use StageErrorKind::{Data, Limit, Returned};
        let (kind, description) = match error.kind() {
            RunErrorKind::NoMatch => (Data, "no rule matches the input"),
            RunErrorKind::Value => (Data, "a value cannot be computed or used"),
            RunErrorKind::Unmappable => (Data, "a character has no place in the target type"),
            RunErrorKind::Overflow => (Data, "a number does not fit its field"),
            RunErrorKind::TermLimit => (Limit, "a term, or a rule's input, is past its limit"),
            RunErrorKind::LoopLimit => (Limit, "the form loops without advancing its input"),
            RunErrorKind::OutputLimit => (Limit, "the form emits without advancing its input"),
            RunErrorKind::ReturnCode => (Returned, "the form returned a code other than 0 or 99"),
            RunErrorKind::Unread => (Returned, "the form returned before its input ended"),
        };
        let mut common = Self::new(kind, description)
            .at(error.offset())
            .with_hint(error.hint());
        if let Some(term) = error.term() {
            common = common.in_term(term.line(), term.column());
        }
        common.with_original(error)
    }
}
