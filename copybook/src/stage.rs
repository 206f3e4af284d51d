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
    /// Whether it must know which message is the last, so that each waits for the next.
    fn looks_ahead(&self) -> bool {
        false
    }
    /// `None` for what is no message, such as a blank line.
    fn convert(
        &mut self,
        message: Record<'_>,
        is_last: bool,
        output: &mut Vec<u8>,
    ) -> Option<Verdict>;
    /// `held` is the start of the message at fault.
    fn explain(&self, fault: FrameError, held: &[u8]) -> Error;
    /// Appends what was held back.
    fn finish(&mut self, _output: &mut Vec<u8>) {}
    /// Fails if the stream should not have ended with its last message.
    fn check_end(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

pub(crate) struct MessageStage<C> {
    deframer: Deframer,
    /// The latest message, if the converter looks ahead.
    waiting: Option<Waiting>,
    taker: Taker<C>,
    end: Option<Result<(), StageError>>,
}

/// Converts messages and counts them.
struct Taker<C> {
    converter: C,
    on_error: OnError,
    messages: u64,
    bad_messages: u64,
    warnings: Vec<StageWarning>,
}

/// A copy of a [`Record`].
struct Waiting {
    data: Vec<u8>,
    framed: Vec<u8>,
    offset: u64,
    number: u64,
}

impl Waiting {
    fn new(message: Record<'_>) -> Self {
        Self {
            data: message.data.into(),
            framed: message.framed.into(),
            offset: message.offset,
            number: message.number,
        }
    }

    fn record(&self) -> Record<'_> {
        Record {
            data: &self.data,
            framed: &self.framed,
            offset: self.offset,
            number: self.number,
        }
    }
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
            deframer: Deframer::new(cutter),
            waiting: None,
            taker: Taker {
                converter,
                on_error,
                messages: 0,
                bad_messages: 0,
                warnings: Vec::new(),
            },
            end: None,
        }
    }
}

impl<C: Convert> Taker<C> {
    /// Says whether the host should take the warnings now: after a skip, or when there are many.
    #[inline]
    fn take(
        &mut self,
        message: Record<'_>,
        is_last: bool,
        output: &mut Vec<u8>,
    ) -> Result<bool, StageError> {
        let Some(verdict) = self.converter.convert(message, is_last, output) else {
            return Ok(false);
        };
        self.messages += 1;
        let placed = |error: Error| {
            let offset = error.offset().unwrap_or(message.offset);
            StageError::from(error).at(offset).in_message(self.messages)
        };
        let warning = match verdict {
            Verdict::Converted => return Ok(false),
            Verdict::Doubtful(error) => StageWarning::new(placed(error)),
            Verdict::Bad(error) => {
                self.bad_messages += 1;
                let error = placed(error).with_bad_message(BadMessage::of(message));
                if self.on_error == OnError::Fail {
                    return Err(error);
                }
                StageWarning::skipped(error, message.framed)
            }
        };
        let is_skipped = warning.skipped_bytes().is_some();
        self.warnings.push(warning);
        Ok(is_skipped || self.warnings.len().is_multiple_of(MOST_WARNINGS))
    }
}

impl<C: Convert> MessageStage<C> {
    /// Takes the message that is waiting, and gives how the stream has ended.
    fn conclude(&mut self, stop: Option<Stop>, output: &mut Vec<u8>) -> Result<(), StageError> {
        let taker = &mut self.taker;
        match (stop, self.waiting.take()) {
            (Some(Stop::Message(error)), _) => Err(error),
            (stop, waiting) => {
                if let Some(message) = waiting {
                    taker.take(message.record(), stop.is_none(), output)?;
                }
                let Some(Stop::Frame(fault)) = stop else {
                    return Ok(taker.converter.check_end()?);
                };
                let offset = fault.offset();
                let error = taker.converter.explain(fault, self.deframer.held());
                let offset = error.offset().unwrap_or(offset);
                Err(StageError::from(error)
                    .at(offset)
                    .in_message(taker.messages + 1))
            }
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
        let looks_ahead = self.taker.converter.looks_ahead();
        let pushed = self.deframer.push(input, last, |message| {
            let earlier;
            let message = match looks_ahead {
                false => message,
                true => {
                    earlier = self.waiting.replace(Waiting::new(message));
                    let Some(earlier) = &earlier else {
                        return Ok(Pace::Go);
                    };
                    earlier.record()
                }
            };
            match self.taker.take(message, false, output) {
                Ok(false) => Ok(Pace::after_output(output.len() - start)),
                Ok(true) => Ok(Pace::Pause),
                Err(error) => Err(Stop::Message(error)),
            }
        });
        let (consumed, stop) = match pushed {
            Ok(progress) if progress.status != Status::Finished => return Ok(progress),
            Ok(progress) => (progress.consumed, None),
            Err(stop) => (0, Some(stop)),
        };
        let end = self.conclude(stop, output);
        self.taker.converter.finish(output);
        self.end = Some(end.clone());
        end.map(|()| Progress::new(consumed, Status::Finished))
    }
}

impl<C: Convert> Stage for MessageStage<C> {
    fn take_warnings(&mut self) -> Vec<StageWarning> {
        std::mem::take(&mut self.taker.warnings)
    }

    fn outcome(&self) -> Outcome {
        Outcome::counted(self.taker.messages, self.taker.bad_messages)
    }
}
