//! Links: `table` starts and stops them, `relay` runs one, `direction` drives a `run` of its
//! stage one way, `answers` and `seams` answer bad messages, and `busy` picks the threads.

mod answers;
mod busy;
mod direction;
mod numbering;
mod relay;
mod run;
mod seams;
mod stream;
mod table;

use std::fmt;
use std::io;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use drs::StageError;
use tokio::sync::{Semaphore, mpsc};
use tokio_util::sync::CancellationToken;

use answers::Answers;
pub(crate) use table::{Links, Slot};

use crate::archive::Archive;
use crate::metrics::{Counter, MessageCounts, Metrics};
use crate::name::Name;
use crate::reply::Reply;
use crate::stage::NamedStage;

/// A control connection with this many notices unread gets no more warnings. The log has them all.
const MOST_UNREAD_NOTICES: usize = 10_000;

/// A control connection's queue of notices. Warnings apart, it needs no bound: a link has few
/// other notices, and a client that does not read starts no more links.
pub(crate) fn notice_queue() -> (mpsc::Sender<Reply>, mpsc::Receiver<Reply>) {
    mpsc::channel(Semaphore::MAX_PERMITS)
}

/// The control connection that asked for a link.
#[derive(Clone)]
pub(crate) struct Owner {
    pub(crate) uid: Name,
    pub(crate) notices: mpsc::Sender<Reply>,
}

impl Owner {
    fn unread_notices(&self) -> usize {
        self.notices.max_capacity() - self.notices.capacity()
    }
}

/// What a link is to do.
pub(crate) struct Setup {
    pub(crate) owner: Option<Owner>,
    /// The user and the server, as they are called until both are there.
    pub(crate) parties: [String; 2],
    pub(crate) up: NamedStage,
    /// Absent from a simplex link.
    pub(crate) down: Option<NamedStage>,
    /// Runs on each of the user's bad messages, and makes its answer.
    pub(crate) refuse: Option<NamedStage>,
}

/// As an index, a side also stands for the direction in which it sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Side {
    User,
    Server,
}

impl Side {
    /// The name of the direction in which it sends.
    fn direction(self) -> &'static str {
        match self {
            Self::User => "up",
            Self::Server => "down",
        }
    }

    fn other(self) -> Self {
        match self {
            Self::User => Self::Server,
            Self::Server => Self::User,
        }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::User => "user",
            Self::Server => "server",
        })
    }
}

/// Why a link did not end well.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("{error}")]
    Stage {
        side: Side,
        name: Arc<str>,
        error: StageError,
    },
    /// To skip the message would be to lose it.
    #[error("cannot keep a bad message of the {0}: {1}")]
    NotKept(Side, String),
    #[error("cannot read from the {0}: {1}")]
    Read(Side, io::Error),
    #[error("cannot write to the {0}: {1}")]
    Write(Side, io::Error),
    /// Seen without reading, so input that came before it may still be unread.
    #[error("the {0} broke off: {1}")]
    Broken(Side, io::Error),
    #[error("{0}")]
    Link(String),
}

/// What others can see of a link, and do to it.
struct Link {
    id: u64,
    setup: Setup,
    /// The parties, once both are there.
    connected: OnceLock<[String; 2]>,
    received: [Counter; 2],
    sent: Counter,
    counts: [MessageCounts; 2],
    metrics: Arc<Metrics>,
    archive: Archive,
    answers: Answers,
    linger: Duration,
    /// A direction has worked for a whole turn since `busy` last looked.
    used_turn: AtomicBool,
    failed: OnceLock<()>,
    aborted: CancellationToken,
    ended: CancellationToken,
}

impl Link {
    fn notify(&self, code: u16, text: impl fmt::Display) {
        if let Some(owner) = &self.setup.owner {
            let notice = Reply::new(code, format_args!("{} {text}", self.id));
            // A link outlives its control connection.
            let _ = owner.notices.try_send(notice);
        }
    }

    /// `event` says what came of `cause`.
    fn warn(&self, stage: &str, event: &str, cause: &StageError) {
        // The error's own text quotes the data, which must stay out of the log.
        tracing::warn!(link = self.id, form = %stage, reason = cause.summary(), "{event}");
        let owner = self.setup.owner.as_ref();
        if owner.is_some_and(|owner| owner.unread_notices() < MOST_UNREAD_NOTICES) {
            self.notify(620, format_args!("{stage} WARNING {cause}"));
        }
    }

    fn cannot_write(&self, file: &Path, error: &io::Error) {
        self.metrics.write_failures.add(1);
        let (file, reason) = (file.display(), error.to_string());
        tracing::error!(link = self.id, %file, reason, "cannot write");
    }

    /// Reports the first failure. Later ones are its consequences, but for a stage's, which is logged.
    fn fail(&self, failure: &Failure) {
        let is_first = self.failed.set(()).is_ok();
        if let Failure::Stage { name, error, .. } = failure {
            tracing::warn!(link = self.id, form = %name, reason = error.summary(), "form failed");
            if is_first {
                self.metrics.form_failures.add(1);
                self.notify(650, format_args!("{name} FAILED {error}"));
            }
        } else if is_first {
            self.metrics.link_failures.add(1);
            tracing::warn!(link = self.id, reason = failure.to_string(), "link failed");
            self.notify(650, format_args!("- FAILED {failure}"));
        }
    }

    fn parties(&self) -> &[String; 2] {
        self.connected.get().unwrap_or(&self.setup.parties)
    }

    fn down_name(&self) -> &str {
        self.setup.down.as_ref().map_or("-", |down| &down.name)
    }

    fn bytes_from(&self) -> [u64; 2] {
        self.received.each_ref().map(Counter::get)
    }

    /// Its line in the reply to STATUS.
    fn status(&self) -> String {
        let state = self.connected.get().map_or("LISTENING", |_| "CONNECTED");
        let ([user, server], [from_user, from_server]) = (self.parties(), self.bytes_from());
        let (id, up, down) = (self.id, &self.setup.up.name, self.down_name());
        format!("{id} {state} {user} {server} {up} {down} {from_user} {from_server}")
    }
}
