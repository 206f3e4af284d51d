//! Answers to a user's bad messages, which go back to it between the server's replies.
//!
//! The up direction's [`Answerer`] puts them in the link's [`Answers`], and the down direction's
//! [`Seams`](super::seams::Seams) takes them out. One task polls both directions, so whichever
//! changes the queue only has to wake that task.

use std::sync::Mutex;

use drs::frame::MAX_MESSAGE;
use drs::stage::{BadMessage, Factory, Kind, Mode};
use drs::{RunError, RunErrorKind, StageError, StageErrorKind, Status, Transform};

use super::{Link, Setup};
use crate::lock;
use crate::stage::NamedStage;

/// With this much waiting, the user is not read until it takes its answers.
const FULL: usize = 64 * 1024;

/// The answers that have yet to be sent. It holds `None` once there is no way back to the user.
pub(super) struct Answers(Mutex<Option<Vec<u8>>>);

impl Answers {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Some(Vec::new())))
    }

    fn add(&self, answer: &[u8]) {
        if let Some(waiting) = &mut *lock(&self.0) {
            waiting.extend_from_slice(answer);
        }
    }

    fn len(&self) -> usize {
        lock(&self.0).as_ref().map_or(0, Vec::len)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(super) fn is_full(&self) -> bool {
        self.len() >= FULL
    }

    pub(super) fn take(&self) -> Vec<u8> {
        lock(&self.0)
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default()
    }

    pub(super) fn close(&self) {
        *lock(&self.0) = None;
    }
}

/// Makes the answer to each bad message.
pub(super) enum Answerer<'a> {
    /// The output of this stage, run on the message.
    Refusal(&'a NamedStage),
    /// A line of JSON, for a user that writes JSON.
    ErrorLine {
        /// What a decoded reply still goes through, such as a change of code page.
        finish: Option<Factory>,
    },
}

impl<'a> Answerer<'a> {
    /// There is none for a link whose user is not answered.
    pub(super) fn new(setup: &'a Setup) -> Option<Self> {
        let (up, down) = (&setup.up.factory, &setup.down.as_ref()?.factory);
        if let Some(refuse) = &setup.refuse {
            return Some(Self::Refusal(refuse));
        }
        up.kinds().any(|kind| kind == Kind::Encode).then(|| {
            let decode = down.kinds().rposition(|kind| kind == Kind::Decode);
            Self::ErrorLine {
                finish: decode.and_then(|index| down.after(index)),
            }
        })
    }

    /// `was_skipped` is false for a message that has failed its stage.
    pub(super) fn answer(&self, link: &Link, error: &StageError, was_skipped: bool) {
        let Some(message) = error.bad_message() else {
            return;
        };
        let (name, answer) = match self {
            Self::Refusal(stage) => (&*stage.name, refusal(&stage.factory, message)),
            Self::ErrorLine { .. } if !was_skipped => return,
            Self::ErrorLine { finish } => {
                let line = error_line(error).into_bytes();
                let answer = match finish {
                    Some(stages) => convert(stages, &line),
                    None => Ok(line),
                };
                (link.down_name(), answer)
            }
        };
        match answer {
            Ok(answer) => link.answers.add(&answer),
            Err(error) => link.warn(name, "bad message not answered", &error),
        }
    }
}

/// A stage that cuts messages itself needs the frame, and any other would trip over it.
fn refusal(stages: &Factory, message: &BadMessage) -> Result<Vec<u8>, StageError> {
    match stages.kinds().next() {
        Some(Kind::Stream) => convert(stages, message.data()),
        _ => convert(stages, message.framed()),
    }
}

/// All the output for `input`, or none: a part of an answer would spoil the user's stream.
fn convert(stages: &Factory, mut input: &[u8]) -> Result<Vec<u8>, StageError> {
    let mut stage = stages.start(Mode::UntilReturn);
    let mut output = Vec::new();
    loop {
        let progress = match stage.push(input, true, &mut output) {
            Err(error) if stages.stage_count() == 1 && read_nothing(&error) => return Ok(output),
            pushed => pushed?,
        };
        let warnings = stage.take_warnings();
        if let Some(skipped) = warnings.iter().find(|it| it.skipped_bytes().is_some()) {
            return Err(skipped.cause().clone());
        }
        if output.len() > MAX_MESSAGE {
            let reason = "the answer is past the limit on a message";
            return Err(StageError::new(StageErrorKind::Limit, reason));
        }
        if progress.status != Status::Paused {
            return Ok(output);
        }
        input = &input[progress.consumed..];
    }
}

/// Whether a plain form has run through its rules with no term failing, and left all its input.
/// That is how a form ends whose answer is the same for every message.
fn read_nothing(error: &StageError) -> bool {
    error.original::<RunError>().is_some_and(|error| {
        error.kind() == RunErrorKind::NoMatch
            && error.bit_offset() == 0
            && error.term().is_none()
            && error.message_number().is_none()
    })
}

fn error_line(error: &StageError) -> String {
    let number = error.message_number().unwrap_or_default();
    let text = json_string(&error.to_string());
    let field = error.field().map_or_else(|| "null".to_owned(), json_string);
    format!("{{\"error\":{text},\"message\":{number},\"field\":{field}}}\n")
}

/// It is all ASCII, so any code page after it has its characters.
fn json_string(text: &str) -> String {
    let mut json = String::from('"');
    for unit in text.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte @ (b'"' | b'\\')) => json.extend(['\\', byte.into()]),
            Ok(byte @ b' '..=b'~') => json.push(byte.into()),
            _ => json += &format!("\\u{unit:04x}"),
        }
    }
    json + "\""
}
