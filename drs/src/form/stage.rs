//! A form as a stage.

use super::{Diagnostic, Form, Machine, RunError, RunErrorKind};
use crate::stage::{Factory, Kind, Mode, Outcome, Return};
use crate::{Progress, Stage, StageError, StageErrorKind, StageWarning, Transform};

impl Form {
    /// Starts a run as a [`Stage`].
    pub fn stage(&self, mode: Mode) -> Box<dyn Stage> {
        Machine::new(self.clone(), mode == Mode::Conversion).into_stage()
    }
}

impl From<Form> for Factory {
    fn from(form: Form) -> Self {
        let framing = form.0.program.framing;
        let kind = framing.map_or(Kind::Stream, |framing| Kind::Framed {
            input: framing.input,
            output: framing.output,
        });
        Self::of_kind(kind, move |mode| Ok(form.stage(mode)))
    }
}

impl Machine {
    /// Goes on with this run as a [`Stage`].
    pub fn into_stage(mut self) -> Box<dyn Stage> {
        if let Some(messages) = &mut self.messages {
            messages.judge.skipped.get_or_insert_default();
        }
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
        let mut all: Vec<_> = self.0.take_warnings().into_iter().map(warning).collect();
        let messages = self.0.messages.as_mut();
        if let Some(skipped) = messages.and_then(|it| it.judge.skipped.as_mut()) {
            all.extend(std::mem::take(skipped).into_iter().map(|error| {
                let cause = StageError::from(error);
                let bytes = cause.bad_message().map(|it| it.framed().to_vec());
                StageWarning::skipped(cause, bytes.unwrap_or_default())
            }));
        }
        all
    }

    fn outcome(&self) -> Outcome {
        let returned = |code| Return::new(code, self.0.offset());
        let judge = self.0.messages.as_ref().map(|it| &it.judge);
        Outcome {
            returned: self.0.return_code().map(returned),
            messages: judge.map_or(0, |it| it.count),
            bad_messages: judge.map_or(0, |it| it.bad_count),
        }
    }
}

impl From<RunError> for StageError {
    fn from(error: RunError) -> Self {
        use StageErrorKind::{Data, Frame, Limit, Returned};
        let (kind, description) = match error.kind() {
            RunErrorKind::NoMatch => (Data, "no rule matches the input"),
            RunErrorKind::Value => (Data, "a value cannot be computed or used"),
            RunErrorKind::Unmappable => (Data, "a character has no place in the target type"),
            RunErrorKind::Overflow => (Data, "a number does not fit its field"),
            RunErrorKind::Truncation => (Data, "text does not fit its field"),
            RunErrorKind::TermLimit => (Limit, "a term, or a rule's input, is past its limit"),
            RunErrorKind::LoopLimit => (Limit, "the form loops without advancing its input"),
            RunErrorKind::OutputLimit => (Limit, "the form emits without advancing its input"),
            RunErrorKind::ReturnCode => (Returned, &*error.0.message),
            RunErrorKind::Frame => (
                Frame,
                error.0.description.as_deref().unwrap_or(&error.0.message),
            ),
            RunErrorKind::Unread => (Returned, "the form returned before its input ended"),
        };
        let mut common = Self::new(kind, description.to_owned())
            .in_message(error.message_number())
            .with_bad_message(error.0.bad_message.clone())
            .at(error.offset())
            .with_hint(error.hint());
        if let Some(term) = error.term() {
            common = common.in_term(term.line(), term.column());
        }
        common.with_original(error)
    }
}
