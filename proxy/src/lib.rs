//! RFC 138's Data Reconfiguration Service: forms and other stages, applied to the data between two sockets.
//!
//! A [`Service`] sets up links as its control connections ask. A [`Proxy`] sets up the same link
//! for every client. Both run on tokio, and are handed their listener and their shutdown signal.
//! Each has an example. They log through `tracing`.

mod access;
mod archive;
mod builtin;
mod control;
mod forward;
mod library;
mod limits;
mod link;
mod metrics;
mod name;
mod party;
mod reply;
mod service;
mod socket;
mod stage;
mod store;

pub use access::{
    Allow, AllowError, Exposed, Gate, HostTls, StoreRights, Tls, TlsError, Users, UsersError,
};
pub use archive::{Archive, Capture, Rejects};
pub use builtin::builtin_form;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub use control::rehearsal::rehearse;
pub use forward::{Proxy, Route, Router};
pub use limits::Limits;
pub use metrics::Metrics;
pub use name::{Name, NameError};
pub use service::Service;
pub use socket::Listener;
pub use stage::{NamedForm, NamedStage};
pub use store::{Files, StoreSite};
// For the command alone, and no part of the interface.
#[doc(hidden)]
pub use store::{FormPorts, PortAccess, dial};

/// No lock here guards anything that a panic could leave half changed.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(|poisoned| poisoned.into_inner())
}

/// Runs slow work where it holds up no link.
async fn unblock<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await {
        Ok(result) => result,
        Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
        // The runtime is stopping, and is about to drop this task too.
        Err(_) => std::future::pending().await,
    }
}
