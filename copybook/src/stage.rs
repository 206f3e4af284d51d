//! What the stages of decoding and of encoding share: they take a message at a time.

use drs::frame::{Cutter, Deframer, FrameError, Pace, Record};
use drs::stage::{BadMessage, Outcome};
use drs::{Progress, Stage, StageError, StageWarning, Status, Transform};

use crate::Error;
use crate::options::OnError;

/// A push ends after this many warnings, so that its host can take them.
const MOST_WARNINGS: usize = 256;

/// What became of a message.
pub(crate) enum Verdict {
    Converted,
    /// It was converted, but deserves a look.
    Doubtful(Error),
    /// Nothing of it was emitted.
    Bad(Error),
}

/// One direction of conversion.
pub(crate) trait Convert: Send {
    /// `None` for what is no message, such as a blank line.
    fn convert(&mut self, message: Record<'_>, output: &mut Vec<u8>) -> Option<Verdict>;
    /// `held` is the start of the message at fault.
    fn explain(&self, fault: FrameError, held: &[u8]) -> Error;
    /// Appends what was held back.
    fn finish(&mut self, _output: &mut Vec<u8>) {}
}

pub(crate) struct MessageStage<C> {
    converter: C,
    deframer: Deframer,
    on_error: OnError,
    messages: u64,
    bad_messages: u64,
    warnings: Vec<StageWarning>,
    end: Option<Result<(), StageError>>,
}

enum Stop {
    Frame(FrameError),
    Message(StageError),
}

impl From<FrameError> for Stop {
    fn from(fault: FrameError) -> Self {
        Self::Frame(fault)
    }
}

impl<C> MessageStage<C> {
    pub fn new(converter: C, cutter: Cutter, on_error: OnError) -> Self {
        Self {
            converter,
            deframer: Deframer::new(cutter),
            on_error,
            messages: 0,
            bad_messages: 0,
            warnings: Vec::new(),
            end: None,
        }
    }
}

impl<C: Convert> Transform for MessageStage<C> {
    type Error = StageError;

    fn push(
        &mut self,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, StageError> {
        if let Some(end) = &self.end {
            return end.clone().map(|()| Progress::new(0, Status::Finished));
        }
        let start = output.len();
        let pushed = self.deframer.push(input, last, |message| {
            let Some(verdict) = self.converter.convert(message, output) else {
                return Ok(Pace::Go);
            };
            self.messages += 1;
            let placed = |error: Error| {
                let offset = error.offset().unwrap_or(message.offset);
                StageError::from(error).at(offset).in_message(self.messages)
            };
            let warning = match verdict {
                Verdict::Converted => return Ok(Pace::after_output(output.len() - start)),
                Verdict::Doubtful(error) => StageWarning::new(placed(error)),
                Verdict::Bad(error) => {
                    self.bad_messages += 1;
                    let error = placed(error).with_bad_message(BadMessage::of(message));
                    if self.on_error == OnError::Fail {
                        return Err(Stop::Message(error));
                    }
                    StageWarning::skipped(error, message.framed)
                }
            };
            self.warnings.push(warning);
            Ok(match self.warnings.len() % MOST_WARNINGS {
                0 => Pace::Pause,
                _ => Pace::after_output(output.len() - start),
            })
        });
        let pushed = pushed.map_err(|stop| match stop {
            Stop::Message(error) => error,
            Stop::Frame(fault) => {
                let offset = fault.offset();
                let error = self.converter.explain(fault, self.deframer.held());
                let offset = error.offset().unwrap_or(offset);
                StageError::from(error)
                    .at(offset)
                    .in_message(self.messages + 1)
            }
        });
        if pushed
            .as_ref()
            .map_or(true, |it| it.status == Status::Finished)
        {
            self.converter.finish(output);
            self.end = Some(pushed.clone().map(drop));
        }
        pushed
    }
}

impl<C: Convert> Stage for MessageStage<C> {
    fn take_warnings(&mut self) -> Vec<StageWarning> {
        std::mem::take(&mut self.warnings)
    }

    fn outcome(&self) -> Outcome {
        Outcome::counted(self.messages, self.bad_messages)
    }
}
