//! The errors and warnings of every stage.
//!
//! Each has two texts. Its `Display` is for whoever owns the data, and may quote it.
//! Its description and its summary are for logs, and never do.

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::BadMessage;

/// The broad cause of a [`StageError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StageErrorKind {
    /// The stream cannot be cut into records or messages, or a record does not fit its frame.
    Frame,
    /// The data is not what the stage describes, or has no place in its output.
    Data,
    /// The data or the work is past a limit.
    Limit,
    /// A form returned a code that means failure, or before its input ended.
    Returned,
    /// The stage cannot work with its settings, whatever the data.
    Setup,
}

/// What one kind of stage says in its own terms.
trait Original: Any + fmt::Display + fmt::Debug + Send + Sync {}

impl<T: Any + fmt::Display + fmt::Debug + Send + Sync> Original for T {}

/// Why a stage failed, with as much of the place as is known.
///
/// It displays as its [original](Self::original) does, or else as its [summary](Self::summary).
///
/// ```
/// use drs::{StageError, StageErrorKind};
///
/// let error = StageError::new(StageErrorKind::Data, "a number is not valid")
///     .at(120)
///     .in_message(3)
///     .in_field("AMOUNT");
/// assert_eq!(error.summary(), "message 3, field AMOUNT, offset 120: a number is not valid");
/// ```
#[derive(Clone, Debug)]
pub struct StageError(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: StageErrorKind,
    description: Cow<'static, str>,
    offset: Option<u64>,
    message: Option<u64>,
    field: Option<String>,
    term: Option<(usize, usize)>,
    hint: Option<String>,
    stage: usize,
    bad_message: Option<BadMessage>,
    original: Option<Arc<dyn Original>>,
}

impl StageError {
    /// `description` says in words what failed. It goes to logs, so it must not quote the data.
    #[cold]
    pub fn new(kind: StageErrorKind, description: impl Into<Cow<'static, str>>) -> Self {
        Self(Box::new(Details {
            kind,
            description: description.into(),
            offset: None,
            message: None,
            field: None,
            term: None,
            hint: None,
            stage: 0,
            bad_message: None,
            original: None,
        }))
    }

    /// Sets the [offset](Self::offset).
    #[must_use]
    pub fn at(mut self, offset: impl Into<Option<u64>>) -> Self {
        self.0.offset = offset.into();
        self
    }

    /// Sets the [number of the record or message](Self::message_number).
    #[must_use]
    pub fn in_message(mut self, number: impl Into<Option<u64>>) -> Self {
        self.0.message = number.into();
        self
    }

    /// Sets the [field](Self::field). The name must come from the layout, and not from the data.
    #[must_use]
    pub fn in_field<'a>(mut self, name: impl Into<Option<&'a str>>) -> Self {
        self.0.field = name.into().map(str::to_owned);
        self
    }

    /// Sets the [line and column](Self::term) in the form.
    #[must_use]
    pub fn in_term(mut self, line: usize, column: usize) -> Self {
        self.0.term = Some((line, column));
        self
    }

    /// Sets the [hint](Self::hint).
    #[must_use]
    pub fn with_hint<'a>(mut self, hint: impl Into<Option<&'a str>>) -> Self {
        self.0.hint = hint.into().map(str::to_owned);
        self
    }

    /// Sets the [bad message](Self::bad_message).
    #[must_use]
    pub fn with_bad_message(mut self, message: impl Into<Option<BadMessage>>) -> Self {
        self.0.bad_message = message.into();
        self
    }

    /// Sets the [original](Self::original).
    #[must_use]
    pub fn with_original(
        mut self,
        original: impl fmt::Display + fmt::Debug + Send + Sync + 'static,
    ) -> Self {
        self.0.original = Some(Arc::new(original));
        self
    }

    pub(super) fn in_stage(mut self, stage: usize) -> Self {
        self.0.stage = stage;
        self
    }

    /// The broad cause.
    pub fn kind(&self) -> StageErrorKind {
        self.0.kind
    }

    /// What failed, in words that never quote the data.
    pub fn description(&self) -> &str {
        &self.0.description
    }

    /// Where in the stage's own input it happened, in bytes from 0.
    pub fn offset(&self) -> Option<u64> {
        self.0.offset
    }

    /// The number of the record or message, from 1.
    pub fn message_number(&self) -> Option<u64> {
        self.0.message
    }

    /// The field's name, with any subscripts.
    pub fn field(&self) -> Option<&str> {
        self.0.field.as_deref()
    }

    /// The line and column of the form's term, each from 1.
    pub fn term(&self) -> Option<(usize, usize)> {
        self.0.term
    }

    /// The likely cause, or what to try. It may quote the data.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// The stage's place in its [`Chain`](super::Chain), from 0.
    pub fn stage(&self) -> usize {
        self.0.stage
    }

    /// The record or message at fault, if it was whole. A damaged frame has none.
    pub fn bad_message(&self) -> Option<&BadMessage> {
        self.0.bad_message.as_ref()
    }

    /// The stage's own account, if it is a `T`.
    ///
    /// A form's failure has a [`RunError`](crate::RunError), a form's warning has a
    /// [`Diagnostic`](crate::Diagnostic), and a converter's failure has a
    /// [`ConvertError`](crate::ConvertError).
    pub fn original<T: Any>(&self) -> Option<&T> {
        let original: &dyn Any = self.0.original.as_deref()?;
        original.downcast_ref()
    }

    /// The place and the description on one line, which never quotes the data.
    pub fn summary(&self) -> String {
        let place = [
            self.message_number().map(|it| format!("message {it}")),
            self.field().map(|it| format!("field {it}")),
            self.offset().map(|it| format!("offset {it}")),
            self.term()
                .map(|(line, column)| format!("form line {line}, column {column}")),
        ];
        let place: Vec<String> = place.into_iter().flatten().collect();
        if place.is_empty() {
            self.description().to_owned()
        } else {
            format!("{}: {}", place.join(", "), self.description())
        }
    }
}

impl fmt::Display for StageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.original {
            Some(original) => fmt::Display::fmt(original, f),
            None => f.write_str(&self.summary()),
        }
    }
}

impl std::error::Error for StageError {}

/// Something that a stage went on after. It displays as its cause does.
#[derive(Clone, Debug)]
pub struct StageWarning {
    cause: StageError,
    skipped: Option<Vec<u8>>,
}

impl StageWarning {
    /// The data was let through, but was changed or deserves a look.
    pub fn new(cause: StageError) -> Self {
        Self {
            cause,
            skipped: None,
        }
    }

    /// A bad record or message was dropped. `bytes` are as it arrived, in its frame.
    pub fn skipped(cause: StageError, bytes: impl Into<Vec<u8>>) -> Self {
        Self {
            cause,
            skipped: Some(bytes.into()),
        }
    }

    /// What was wrong, and where.
    pub fn cause(&self) -> &StageError {
        &self.cause
    }

    /// The record or message in its frame, if it was dropped.
    pub fn skipped_bytes(&self) -> Option<&[u8]> {
        self.skipped.as_deref()
    }

    pub(super) fn in_stage(mut self, stage: usize) -> Self {
        self.cause = self.cause.in_stage(stage);
        self
    }
}

impl fmt::Display for StageWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause.fmt(f)
    }
}
