//! What a host keeps in order to start the same stages for each stream.

use std::fmt;
use std::sync::Arc;

use super::{Chain, Stage, StageError};
use crate::frame::Frame;
use crate::{Progress, Transform};

/// What a form's return means to the host. Other stages always read their whole input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// A form must return 0 or 99 and read all its input, as a
    /// [`conversion`](crate::Form::conversion) must.
    Conversion,
    /// A form finishes when it returns, with any code and any input left, as on a link.
    UntilReturn,
}

type Start = dyn Fn(Mode) -> Result<Box<dyn Stage>, StageError> + Send + Sync;

/// What a stage reads and writes, for a host that must answer or keep its bad messages.
/// It is for the product's other crates, and no part of the interface.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Bytes with no messages in them, as far as the stage knows.
    Stream,
    /// A form with `%INPUT`.
    Framed { input: Frame, output: Option<Frame> },
    /// Records to JSON Lines.
    Decode,
    /// JSON Lines to records.
    Encode,
}

#[derive(Clone)]
struct Member {
    start: Arc<Start>,
    kind: Kind,
}

/// Starts a fresh stage, or chain of stages, for each stream. Clones are cheap.
#[derive(Clone)]
pub struct Factory(Arc<[Member]>);

impl Factory {
    /// A factory that calls `start` for each stream.
    pub fn new(
        start: impl Fn(Mode) -> Result<Box<dyn Stage>, StageError> + Send + Sync + 'static,
    ) -> Self {
        Self::of_kind(Kind::Stream, start)
    }

    #[doc(hidden)]
    pub fn of_kind(
        kind: Kind,
        start: impl Fn(Mode) -> Result<Box<dyn Stage>, StageError> + Send + Sync + 'static,
    ) -> Self {
        let start = Arc::new(start);
        Self(Arc::new([Member { start, kind }]))
    }

    /// The kind of each stage, in order.
    #[doc(hidden)]
    pub fn kinds(&self) -> impl DoubleEndedIterator<Item = Kind> + ExactSizeIterator {
        self.0.iter().map(|member| member.kind)
    }

    /// The stages that follow the one at `index`, if there are any.
    #[doc(hidden)]
    pub fn after(&self, index: usize) -> Option<Self> {
        let rest = self.0.get(index + 1..).filter(|rest| !rest.is_empty())?;
        Some(Self(rest.into()))
    }

    /// Whether one of its stages cuts its input into messages, and so can find a bad one.
    pub fn has_messages(&self) -> bool {
        self.kinds().any(|kind| kind != Kind::Stream)
    }

    /// A factory of one flat chain: these stages, and then those of `next`.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        Self(self.0.iter().chain(&*next.0).cloned().collect())
    }

    /// How many stages it chains.
    pub fn stage_count(&self) -> usize {
        self.0.len()
    }

    /// Starts a stream. A stage that cannot start gives its error when it is first pushed.
    pub fn start(&self, mode: Mode) -> Box<dyn Stage> {
        let start_one = |member: &Member| {
            (member.start)(mode).unwrap_or_else(|error| Box::new(Unstarted(error)))
        };
        match &*self.0 {
            [only] => start_one(only),
            all => Box::new(Chain::new(
                start_one(&all[0]),
                all[1..].iter().map(start_one),
            )),
        }
    }
}

impl fmt::Debug for Factory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Factory")
            .field("stages", &self.0.len())
            .finish()
    }
}

struct Unstarted(StageError);

impl Transform for Unstarted {
    type Error = StageError;

    fn push(&mut self, _: &[u8], _: bool, _: &mut Vec<u8>) -> Result<Progress, StageError> {
        Err(self.0.clone())
    }
}

impl Stage for Unstarted {}
