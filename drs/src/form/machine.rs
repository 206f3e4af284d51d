//! One run of a form over one stream: holds input across chunks, and knows how the run ended.
//!
//! A rule that fails goes back to its start, so its input is kept until it ends. Four offsets in
//! the stream, all in bytes, say what is where. Between calls they are in this order:
//!
//! ```text
//! held_from()  <=  needed_from()  <=  offset()  <=  received
//! ```
//!
//! | offset | what lies there |
//! |---|---|
//! | `held_from()` | the first byte of `held`. What comes before has been dropped |
//! | `needed_from()` | the start of the current rule. What comes before may be dropped |
//! | `offset()` | the form's input pointer, which a rule moves when its input has matched |
//! | `received` | the end of `held`, and of all that callers have been told is consumed |
//!
//! Within a call, `chunk_start` is what `received` was as the call began, and `consumed` is always
//! `received - chunk_start`. The form runs on `held` while its rule began in an earlier chunk, and
//! from then on it reads the caller's chunk in place. The other offsets may then pass `received`,
//! until the unfinished rule's input is copied to `held`.

use std::fmt;

use super::Form;
use super::engine::{Runner, Tracer};
use super::fault::{Fault, RunError, RunErrorKind};
use super::framed::Messages;
use super::reference::Stop;
use super::state::{self, End, SLACK, State, Window};
use crate::source::{Diagnostic, locate};
use crate::{Progress, Status, Transform};

/// Input is added to what is held in pieces, so that the caller's chunk can soon be read in place.
const SMALLEST_PIECE: usize = 2048;
const LARGEST_PIECE: usize = 256 * 1024;

/// A [`Form`] at work on one stream. Drive it through [`Transform`].
///
/// ```
/// use drs::{Form, Status, Transform};
///
/// let form = Form::compile("N(,B,,8), TEXT(,E,,N) : (,A,TEXT,), (,X,X\"0A\",);")?;
/// let mut machine = form.machine();
/// let mut output = Vec::new();
/// assert_eq!(machine.push_all(&[2, 0xC8], false, &mut output)?, Status::NeedsInput);
/// assert_eq!(machine.push_all(&[0xC9], true, &mut output)?, Status::Finished);
/// assert_eq!(output, b"HI\n");
/// assert_eq!(machine.return_code(), Some(0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Machine {
    pub(super) form: Form,
    pub(super) state: State,
    pub(super) runner: Runner,
    /// Input that earlier chunks left unfinished, then [`SLACK`] bytes. It ends at `received`.
    held: Vec<u8>,
    /// How many bytes of the stream have been taken from callers.
    received: u64,
    pub(super) must_convert_all: bool,
    pub(super) return_code: Option<i64>,
    /// With it, `framed.rs` holds the input, and `held` is not used.
    pub(super) messages: Option<Box<Messages>>,
    end: Option<Result<(), RunError>>,
}

impl Machine {
    pub(super) fn new(form: Form, must_convert_all: bool) -> Self {
        let program = &form.0.program;
        let messages = |framing| Box::new(Messages::new(framing, program.limits.idle_output));
        Self {
            state: State::new(program),
            messages: program.framing.map(messages),
            runner: Runner::default(),
            held: vec![0; SLACK],
            received: 0,
            must_convert_all,
            return_code: None,
            end: None,
            form,
        }
    }

    /// Gives `line` an account of each rule and term as it is applied. This uses the reference
    /// engine. The lines are for people, and their wording may change.
    pub fn trace(&mut self, line: impl FnMut(&str) + Send + Sync + 'static) {
        self.runner.tracer = Some(Box::new(line) as Tracer);
    }

    /// Makes a framed form's message good on exactly these return codes, whatever input is left.
    /// It is for `drs run --ok`, and no part of the interface.
    #[doc(hidden)]
    pub fn accept_in_messages(&mut self, codes: &[i64]) {
        if let Some(messages) = &mut self.messages {
            messages.judge.accepted_codes = codes.to_vec();
        }
    }

    /// The code that the form returned, once it has. Running out of input returns 0.
    pub fn return_code(&self) -> Option<i64> {
        self.return_code
    }

    /// How many whole bytes of input the form has advanced over.
    pub fn offset(&self) -> u64 {
        self.state.pointer / 8
    }

    /// The warnings since the last call. A term warns once, the first time that it cuts a number.
    ///
    /// `%ERROR skip` warns of its first bad message. A [stage](Self::into_stage) tells of each.
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        locate(std::mem::take(&mut self.state.warnings), &self.form.0.text)
    }

    /// The offset of the first byte that is still needed.
    fn needed_from(&self) -> u64 {
        self.state.rule_start / 8
    }

    fn held_bytes(&self) -> usize {
        self.held.len() - SLACK
    }

    /// The offset of the first byte that is held.
    fn held_from(&self) -> u64 {
        self.received - self.held_bytes() as u64
    }

    fn hold(&mut self, piece: &[u8]) {
        self.held.truncate(self.held_bytes());
        self.held.extend_from_slice(piece);
        self.held.extend_from_slice(&[0; SLACK]);
        self.received += piece.len() as u64;
    }

    /// Drops held input that the form is done with.
    fn release(&mut self) {
        let keep = (self.received - self.needed_from()) as usize;
        self.held.drain(..self.held_bytes() - keep);
        if self.held.capacity() > 8 * self.held.len().max(SMALLEST_PIECE) {
            self.held.shrink_to(2 * self.held.len());
        }
    }

    fn feed(
        &mut self,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, RunError> {
        let chunk_start = self.received;
        self.runner.refuel(output);
        loop {
            let mut consumed = (self.received - chunk_start) as usize;
            // Once all that is needed lies in this chunk, it is read in place.
            let needed_in_chunk = self
                .needed_from()
                .checked_sub(chunk_start)
                .map(|from| from as usize);
            let in_place = needed_in_chunk.is_some_and(|from| {
                from + SMALLEST_PIECE <= input.len() && consumed + SLACK < input.len()
            });
            let status = if in_place {
                let status = self.run(
                    Window {
                        padded: input,
                        base: chunk_start,
                        end: End::MoreAtHand,
                    },
                    output,
                )?;
                let from = (self.needed_from() - chunk_start) as usize;
                consumed = match status {
                    // The chunk's last bytes served as slack. They are held on the next turn.
                    Status::NeedsInput => input.len() - SLACK,
                    Status::Paused => {
                        (self.state.accepted_end().div_ceil(8) - chunk_start) as usize
                    }
                    Status::Finished => (self.state.pointer.div_ceil(8) - chunk_start) as usize,
                };
                self.held.drain(..self.held_bytes());
                self.received = chunk_start + from as u64;
                self.hold(&input[from..consumed]);
                if status == Status::NeedsInput {
                    continue;
                }
                status
            } else {
                // After a pause the form has work left, and holding more would only pile up.
                let wanted = if self.runner.is_paused() {
                    0
                } else {
                    self.held_bytes().clamp(SMALLEST_PIECE, LARGEST_PIECE)
                };
                let piece = &input[consumed..input.len().min(consumed + wanted)];
                self.hold(piece);
                consumed += piece.len();
                let base = self.held_from();
                let held = std::mem::take(&mut self.held);
                let end = match last {
                    _ if consumed < input.len() => End::MoreAtHand,
                    true => End::OfStream,
                    false => End::MoreLater,
                };
                let status = self.run(
                    Window {
                        padded: &held,
                        base,
                        end,
                    },
                    output,
                );
                self.held = held;
                if status == Ok(Status::NeedsInput) {
                    self.release();
                }
                status?
            };
            if status != Status::NeedsInput || consumed == input.len() {
                return Ok(Progress::new(consumed, status));
            }
        }
    }

    pub(super) fn run(
        &mut self,
        window: Window<'_>,
        output: &mut Vec<u8>,
    ) -> Result<Status, RunError> {
        let stop = match self.return_code {
            Some(code) => Ok(Stop::Returned(code)),
            None => self
                .runner
                .run(&self.form.0, &mut self.state, window, output),
        };
        let status = stop.and_then(|stop| match stop {
            Stop::Waiting => Ok(Status::NeedsInput),
            Stop::OutOfFuel | Stop::RuleEnded => Ok(Status::Paused),
            Stop::Returned(code) => {
                self.return_code = Some(code);
                self.check_return(code, window)
            }
        });
        if status.is_err() || self.return_code.is_some() {
            self.state.flush(output);
        }
        status.map_err(|fault| self.form.0.explainer().error(fault, &self.state, window))
    }

    /// A form that stops early must not pass for a whole conversion.
    fn check_return(&self, code: i64, window: Window<'_>) -> Result<Status, Fault> {
        if !self.must_convert_all {
            Ok(Status::Finished)
        } else if code != 0 && code != 99 {
            let hint = "only the codes 0 and 99 count as success";
            Err(Fault::new(
                RunErrorKind::ReturnCode,
                format!("the form returned code {code}"),
                hint,
            ))
        } else if !state::is_padding(window.bits_from(self.state.pointer)) {
            let message =
                format!("the form returned code {code} and left the rest of the input unread");
            let hint =
                "check that the data has the layout that the form describes, to its last record";
            Err(Fault::new(RunErrorKind::Unread, message, hint))
        } else {
            Ok(if window.is_last() {
                Status::Finished
            } else {
                Status::NeedsInput
            })
        }
    }
}

impl Transform for Machine {
    type Error = RunError;

    fn push(
        &mut self,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, RunError> {
        if let Some(end) = &self.end {
            return end.clone().map(|()| Progress::new(0, Status::Finished));
        }
        let progress = match self.messages.take() {
            None => self.feed(input, last, output),
            Some(mut messages) => {
                let progress = messages.push(self, input, last, output);
                self.messages = Some(messages);
                progress
            }
        };
        match &progress {
            Ok(progress) if progress.status != Status::Finished => {}
            ended => self.end = Some(ended.clone().map(drop)),
        }
        progress
    }
}

impl fmt::Debug for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Machine")
            .field("offset", &self.offset())
            .field("return_code", &self.return_code)
            .finish_non_exhaustive()
    }
}
