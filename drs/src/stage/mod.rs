//! Stages: transforms that a host can hold without knowing their kind.
//!
//! A form, a code-page conversion, and a copybook's decoding or encoding are each a [`Stage`].
//! A [`Factory`] starts a fresh one for each stream, and a [`Chain`] runs several as one.
//!
//! ```
//! use drs::stage::{Factory, Mode};
//! use drs::{Converter, Encoding, Form, Transform};
//!
//! let swap = Factory::from(Form::compile("A(,E,,2), B(,E,,3) : B, A;")?);
//! let to_utf8 = Factory::new(|_| Ok(Converter::new(Encoding::CP037, Encoding::UTF8).into_stage()));
//! let mut stage = swap.then(&to_utf8).start(Mode::Conversion);
//! let mut text = Vec::new();
//! stage.push_all(b"\x93\x96\xC8\x85\x93", true, &mut text)?;
//! assert_eq!(text, b"Hello");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bad_message;
mod chain;
mod error;
mod factory;
mod watched;

pub use bad_message::BadMessage;
pub use chain::Chain;
pub use error::{StageError, StageErrorKind, StageWarning};
#[doc(hidden)]
pub use factory::Kind;
pub use factory::{Factory, Mode};
pub use watched::Watched;

use crate::{Progress, Transform};

/// A [`Transform`] with the common error type, warnings and a result.
///
/// Once it has failed, every later push gives the same error. Once it has finished, every later
/// push takes nothing and says so again.
pub trait Stage: Transform<Error = StageError> + Send {
    /// The warnings since the last call. They pile up, so a host takes them after each push.
    ///
    /// A push ends at a message that it skips, so a host can stop before any later one is emitted.
    fn take_warnings(&mut self) -> Vec<StageWarning> {
        Vec::new()
    }

    /// The result so far. A host may ask after each push, so it must be cheap.
    fn outcome(&self) -> Outcome {
        Outcome::default()
    }
}

impl Transform for Box<dyn Stage> {
    type Error = StageError;

    fn push(
        &mut self,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, StageError> {
        (**self).push(input, last, output)
    }
}

/// What a stage has done, apart from its output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// How a form returned, once it has. Other stages have no return code.
    pub returned: Option<Return>,
    /// The records or messages that were read, good or bad. A stage with no frames counts none.
    pub messages: u64,
    /// Those of them that were skipped, or that failed the stage.
    pub bad_messages: u64,
}

impl Outcome {
    /// The outcome of a stage that counts records or messages.
    pub fn counted(messages: u64, bad_messages: u64) -> Self {
        Self {
            returned: None,
            messages,
            bad_messages,
        }
    }
}

/// A form's return.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Return {
    /// The return code. Running out of input returns 0.
    pub code: i64,
    /// How many whole bytes of its input the form had advanced over.
    pub offset: u64,
    /// The form's place in its [`Chain`], from 0.
    pub stage: usize,
}

impl Return {
    /// For implementors of [`Stage`].
    pub fn new(code: i64, offset: u64) -> Self {
        Self {
            code,
            offset,
            stage: 0,
        }
    }

    /// Whether the code is 0 or 99.
    pub fn is_success(&self) -> bool {
        matches!(self.code, 0 | 99)
    }
}
