//! Links: `table` starts and stops them, `relay` is one's life, `direction` runs one form,
//! and `busy` picks the threads.

mod busy;
mod direction;
mod relay;
mod stream;
mod table;

use std::fmt;
use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use drs::{Form, RunError};
use tokio::sync::mpsc::UnboundedSender;
use tokio_util::sync::CancellationToken;

pub(crate) use table::{Links, Slot};

use crate::metrics::{Counter, Metrics};
use crate::name::Name;
use crate::reply::Reply;

/// A form, with the name that notices and the log give it.
#[derive(Clone, Debug)]
pub struct NamedForm {
    pub(crate) name: Arc<str>,
    pub(crate) form: Form,
}

impl NamedForm {
    /// Gives `form` its name.
    pub fn new(name: &str, form: Form) -> Self {
        let name = name.into();
        Self { name, form }
    }

    /// The form itself.
    pub fn form(&self) -> &Form {
        &self.form
    }
}

/// The control connection that asked for a link.
#[derive(Clone)]
pub(crate) struct Owner {
    pub(crate) uid: Name,
    /// It needs no bound: a link has few notices, and a client that does not read starts no more.
    pub(crate) notices: UnboundedSender<Reply>,
}

/// What a link is to do.
pub(crate) struct Plan {
    pub(crate) owner: Option<Owner>,
    /// The user and the server, as they are called until both are there.
    pub(crate) parties: [String; 2],
    pub(crate) up: NamedForm,
    /// Absent from a simplex link.
    pub(crate) down: Option<NamedForm>,
}

/// As an index, a side also stands for the direction in which it sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Side {
    User,
    Server,
}

impl Side {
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
    Form { name: Arc<str>, error: RunError },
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
    plan: Plan,
    /// The parties, once both are there.
    connected: OnceLock<[String; 2]>,
    received: [Counter; 2],
    sent: Counter,
    metrics: Arc<Metrics>,
    /// A direction has worked for a whole turn since `busy` last looked.
    used_turn: AtomicBool,
    failed: OnceLock<()>,
    aborted: CancellationToken,
    ended: CancellationToken,
}

impl Link {
    fn notify(&self, code: u16, text: impl fmt::Display) {
        if let Some(owner) = &self.plan.owner {
            let notice = Reply::new(code, format_args!("{} {text}", self.id));
            // A link outlives its control connection.
            let _ = owner.notices.send(notice);
        }
    }

    /// Reports the first failure. Later ones are its consequences.
    fn fail(&self, failure: &Failure) {
        if self.failed.set(()).is_err() {
            return;
        }
        if let Failure::Form { name, error } = failure {
            self.metrics.form_failures.add(1);
            // The error's text quotes the data, so the log gets only where and what kind.
            let term = error
                .term()
                .map(|term| format!("{}:{}", term.line(), term.column()));
            tracing::warn!(
                link = self.id,
                form = %name,
                cause = ?error.kind(),
                offset = error.offset(),
                term = term.map(tracing::field::display),
                "form failed"
            );
            self.notify(650, format_args!("{name} FAILED {error}"));
        } else {
            self.metrics.link_failures.add(1);
            tracing::warn!(link = self.id, reason = failure.to_string(), "link failed");
            self.notify(650, format_args!("- FAILED {failure}"));
        }
    }

    fn parties(&self) -> &[String; 2] {
        self.connected.get().unwrap_or(&self.plan.parties)
    }

    fn down_name(&self) -> &str {
        self.plan.down.as_ref().map_or("-", |down| &down.name)
    }

    fn bytes_from(&self) -> [u64; 2] {
        self.received.each_ref().map(Counter::get)
    }

    /// Its line in the reply to STATUS.
    fn status(&self) -> String {
        let state = self.connected.get().map_or("LISTENING", |_| "CONNECTED");
        let ([user, server], [from_user, from_server]) = (self.parties(), self.bytes_from());
        let (id, up, down) = (self.id, &self.plan.up.name, self.down_name());
        format!("{id} {state} {user} {server} {up} {down} {from_user} {from_server}")
    }
}
