//! Framed forms: `%INPUT` cuts the stream into messages, and the form runs afresh on each.
//!
//! A message is the whole of one window, at its own offset in the stream, so errors and traces give
//! the stream's offsets. The form emits into a buffer that holds this message's output and nothing
//! else, and only a good message's output is passed on.
//!
//! Machine code first tries the whole message, in place and with no state. If anything but success
//! comes of that, the message starts again as a run of the machine.

use std::cell::Cell;

use super::fault::{self, Failure, RunError, RunErrorKind};
use super::machine::Machine;
use super::state::{End, SLACK, Window};
use crate::frame::{
    Alphabet, Cutter, Deframer, Frame, FrameError, FrameErrorKind, Joiner, LinePolicy, MAX_MESSAGE,
    Pace, Record,
};
use crate::source::Diagnostic;
use crate::stage::BadMessage;
use crate::{Progress, Status};

const LARGEST_KEPT_BUFFER: usize = 1 << 20;
const FRAME_HINT: &str = "check that the messages are framed as %INPUT says";

thread_local! {
    /// Lent to each push on this thread, so that a message allocates none and an idle run has none.
    static SPARE: Cell<Buffers> = Cell::default();
}

/// What `%INPUT`, `%OUTPUT` and `%ERROR` say.
#[derive(Clone, Copy)]
pub(crate) struct Framing {
    pub(crate) input: Frame,
    pub(crate) output: Option<Frame>,
    pub(crate) skips: bool,
}

#[derive(Default)]
struct Buffers {
    /// The message, and then [`SLACK`] bytes.
    input: Vec<u8>,
    emitted: Vec<u8>,
}

/// A message that takes more than one push.
struct Unfinished {
    message: BadMessage,
    offset: u64,
    buffers: Buffers,
}

/// The part of a [`Machine`] that only a framed form has.
pub(super) struct Messages {
    deframer: Deframer,
    unfinished: Option<Unfinished>,
    pub(super) judge: Judge,
}

/// Decides what becomes of each message, and counts them.
pub(super) struct Judge {
    joiner: Option<Joiner>,
    skips: bool,
    most_output: usize,
    /// The return codes that are good whatever input is left. If empty, the usual rule holds.
    pub(super) accepted_codes: Vec<i64>,
    pub(super) count: u64,
    pub(super) bad_count: u64,
    /// The skipped messages that the host has yet to take. Only a stage has a host that does.
    pub(super) skipped: Option<Vec<RunError>>,
}

impl Messages {
    pub(super) fn new(framing: Framing, most_output: u64) -> Self {
        let joiner = |frame| Joiner::new(frame, Alphabet::Ascii);
        Self {
            deframer: Deframer::new(Cutter::new(framing.input, LinePolicy::default())),
            unfinished: None,
            judge: Judge {
                joiner: framing.output.map(joiner),
                skips: framing.skips,
                most_output: usize::try_from(most_output)
                    .map_or(usize::MAX, |it| it.max(MAX_MESSAGE)),
                accepted_codes: Vec::new(),
                count: 0,
                bad_count: 0,
                skipped: None,
            },
        }
    }

    pub(super) fn push(
        &mut self,
        machine: &mut Machine,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, RunError> {
        let judge = &mut self.judge;
        if let Some(mut it) = self.unfinished.take() {
            machine.runner.refuel(&it.buffers.emitted);
            let message = || it.message.clone();
            if !judge.go_on(machine, it.offset, &mut it.buffers, message, output)? {
                self.unfinished = Some(it);
            }
            return Ok(Progress::new(0, Status::Paused));
        }
        let mut buffers = SPARE.take();
        let start = output.len();
        machine.runner.refuel(&[]);
        let pushed = self.deframer.push(input, last, |record| {
            if judge.passes_at_once(machine, record, input, &mut buffers, output) {
                return Ok(Pace::after_output(output.len() - start));
            }
            let bad_before = judge.bad_count;
            judge.begin(machine, record, &mut buffers);
            let message = || BadMessage::of(record);
            if !judge.go_on(machine, record.offset, &mut buffers, message, output)? {
                self.unfinished = Some(Unfinished {
                    message: message(),
                    offset: record.offset,
                    buffers: std::mem::take(&mut buffers),
                });
                return Ok(Pace::Pause);
            }
            Ok(match &judge.skipped {
                Some(_) if judge.bad_count > bad_before => Pace::Pause,
                _ => Pace::after_output(output.len() - start),
            })
        });
        if buffers.input.capacity().max(buffers.emitted.capacity()) <= LARGEST_KEPT_BUFFER {
            SPARE.set(buffers);
        }
        let progress = pushed.map_err(|Stop(error)| error)?;
        machine.return_code = (progress.status == Status::Finished).then_some(0);
        if self.unfinished.is_none() {
            machine.state.pointer = self.deframer.cutter().offset() * 8;
        }
        Ok(progress)
    }
}

impl Buffers {
    fn hold(&mut self, message: &[u8]) {
        self.input.clear();
        self.input.extend_from_slice(message);
        self.input.extend_from_slice(&[0; SLACK]);
    }
}

impl Judge {
    /// Says whether machine code converted the message, which may lie in `chunk`.
    #[inline]
    fn passes_at_once(
        &mut self,
        machine: &mut Machine,
        record: Record<'_>,
        chunk: &[u8],
        buffers: &mut Buffers,
        output: &mut Vec<u8>,
    ) -> bool {
        if !self.accepted_codes.is_empty() {
            return false;
        }
        let start = record
            .data
            .as_ptr()
            .addr()
            .wrapping_sub(chunk.as_ptr().addr());
        let padded = match chunk
            .get(start..)
            .and_then(|rest| rest.get(..record.data.len() + SLACK))
        {
            Some(in_place) => in_place,
            None => {
                buffers.hold(record.data);
                &buffers.input
            }
        };
        let window = Window {
            padded,
            base: record.offset,
            end: End::OfStream,
        };
        buffers.emitted.clear();
        let passed = machine.runner.convert_message(
            &machine.form.0,
            &machine.state,
            window,
            &mut buffers.emitted,
        ) && self
            .pass_on(0, &buffers.emitted, record.offset, output)
            .is_ok();
        self.count += u64::from(passed);
        passed
    }

    fn begin(&mut self, machine: &mut Machine, record: Record<'_>, buffers: &mut Buffers) {
        self.count += 1;
        buffers.emitted.clear();
        buffers.hold(record.data);
        machine.state.restart(record.offset);
        machine.runner.note_start(&machine.form.0, &machine.state);
        machine.return_code = None;
        machine.must_convert_all = self.accepted_codes.is_empty();
        if let Some(tracer) = &mut machine.runner.tracer {
            tracer(&format!("message {}", self.count));
        }
    }

    /// Runs the form on the message in `buffers`. Says whether it is done with that message.
    fn go_on(
        &mut self,
        machine: &mut Machine,
        offset: u64,
        buffers: &mut Buffers,
        message: impl FnOnce() -> BadMessage,
        output: &mut Vec<u8>,
    ) -> Result<bool, RunError> {
        let window = Window {
            padded: &buffers.input,
            base: offset,
            end: End::OfStream,
        };
        let status = machine.run(window, &mut buffers.emitted);
        let code = machine.return_code.take();
        let emitted = &buffers.emitted[..];
        let passed = match status {
            Err(error) => Err(error),
            Ok(_) if emitted.len() > self.most_output => Err(self.too_much_output(offset)),
            Ok(Status::Finished) => self.pass_on(code.unwrap_or(0), emitted, offset, output),
            Ok(_) => return Ok(false),
        };
        let Err(mut error) = passed else {
            return Ok(true);
        };
        self.bad_count += 1;
        error.0.message_number = Some(self.count);
        error.0.bad_message = Some(message());
        match &mut self.skipped {
            _ if !self.skips => return Err(error),
            Some(skipped) => skipped.push(error),
            None if self.bad_count == 1 => {
                let text = format!("a bad message is skipped, and so are any later ones: {error}");
                let span = error.term().map_or(0..0, Diagnostic::span);
                let warning = Diagnostic::new(span, text, error.hint());
                machine.state.warnings.push(warning);
            }
            None => {}
        }
        Ok(true)
    }

    #[inline(always)]
    fn pass_on(
        &mut self,
        code: i64,
        emitted: &[u8],
        offset: u64,
        output: &mut Vec<u8>,
    ) -> Result<(), RunError> {
        if !self.accepted_codes.is_empty() && !self.accepted_codes.contains(&code) {
            let text = format!("the form returned code {code}");
            let hint = "only the listed codes count as success";
            return Err(failure(RunErrorKind::ReturnCode, offset, text, hint));
        }
        match &mut self.joiner {
            Some(joiner) if !emitted.is_empty() => {
                joiner.check(emitted).map_err(|kind| {
                    let hint = "choose an %OUTPUT frame that can hold whatever the form emits";
                    frame_failure("the output does not suit its frame: ", kind, offset, hint)
                })?;
                joiner.write(emitted, output);
            }
            _ => output.extend_from_slice(emitted),
        }
        Ok(())
    }

    fn too_much_output(&self, offset: u64) -> RunError {
        let limit = fault::size(self.most_output as u64);
        let text = format!("the output for one message is past the limit of {limit}");
        let hint = "look for a wrong replication or length";
        failure(RunErrorKind::OutputLimit, offset, text, hint)
    }
}

/// A failure that is no term's.
fn failure(kind: RunErrorKind, offset: u64, message: String, hint: &'static str) -> RunError {
    RunError(Box::new(Failure {
        kind,
        bit_offset: offset * 8,
        bytes: Vec::new(),
        message,
        hint,
        term: None,
        message_number: None,
        bad_message: None,
        description: None,
    }))
}

fn frame_failure(prefix: &str, kind: FrameErrorKind, offset: u64, hint: &'static str) -> RunError {
    let mut error = failure(RunErrorKind::Frame, offset, format!("{prefix}{kind}"), hint);
    error.0.description = Some(format!("{prefix}{}", kind.description()));
    error
}

/// What ends the cutting of messages.
struct Stop(RunError);

impl From<RunError> for Stop {
    fn from(error: RunError) -> Self {
        Self(error)
    }
}

impl From<FrameError> for Stop {
    fn from(fault: FrameError) -> Self {
        let mut error = frame_failure("", fault.kind(), fault.offset(), FRAME_HINT);
        error.0.bytes = fault.bytes().to_vec();
        error.0.message_number = Some(fault.record());
        Self(error)
    }
}
