//! Errors that choose the exit code. Any other error exits with 1.

use std::fmt;
use std::process::ExitCode;

use crate::message;

/// The exit code of a command that did not succeed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// The data, a request or I/O failed.
    Failed = 1,
    /// The command line is wrong, or source text does not compile.
    Usage = 2,
}

/// An error with its exit code, and perhaps advice.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    code: Code,
    message: String,
    hint: Option<String>,
}

impl Failure {
    /// Exits with 1.
    pub fn new(message: impl fmt::Display) -> Self {
        Self {
            code: Code::Failed,
            message: message.to_string(),
            hint: None,
        }
    }

    /// Exits with 2.
    pub fn usage(message: impl fmt::Display) -> Self {
        Self {
            code: Code::Usage,
            ..Self::new(message)
        }
    }

    pub fn hint(mut self, hint: impl fmt::Display) -> Self {
        self.hint = Some(hint.to_string());
        self
    }
}

/// An error that the user has already been shown.
#[derive(Debug, thiserror::Error)]
#[error("see the errors above")]
pub struct Reported(pub Code);

/// Whoever read the output has stopped, as `head` does. That is no failure.
#[derive(Debug, thiserror::Error)]
#[error("the output was closed")]
pub struct ClosedPipe;

/// Shows `error`, unless it was shown before, and gives its exit code.
pub fn report(error: &anyhow::Error) -> Code {
    if let Some(Reported(code)) = error.downcast_ref() {
        return *code;
    }
    let failure = error.downcast_ref::<Failure>();
    let hint = failure.and_then(|failure| failure.hint.as_deref());
    message::error(format_args!("{error:#}"), hint);
    failure.map_or(Code::Failed, |failure| failure.code)
}

/// Turns a subcommand's result into the exit code, showing its error.
pub fn conclude(result: anyhow::Result<()>) -> ExitCode {
    match result {
        Err(error) if !error.is::<ClosedPipe>() => ExitCode::from(report(&error) as u8),
        _ => ExitCode::SUCCESS,
    }
}
