//! Turns whatever goes wrong in redb into an error that tells the user what to do.

use std::cell::Cell;
use std::fmt::Display;
use std::io::ErrorKind;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::error::{Error, Result};

pub(super) fn damaged(detail: impl Display) -> Error {
    Error::new(format!("the store is damaged: {detail}")).with_hint(
        "restore it from a copy, or rebuild it in an empty directory with the script of a dump",
    )
}

pub(super) fn in_use() -> Error {
    Error::new("the store is in use by another process").with_hint(
        "wait for that to end; if it is `drs serve`, use its --store-listen port with --connect",
    )
}

pub(super) fn newer(detail: impl Display) -> Error {
    Error::new(format!(
        "the store has a newer format than this version reads: {detail}"
    ))
    .with_hint("upgrade drs, or dump the store with the version that wrote it")
}

fn explain(error: redb::Error) -> Error {
    use redb::Error::{DatabaseAlreadyOpen, DatabaseClosed, Io, PreviousIo};
    match error {
        DatabaseAlreadyOpen => in_use(),
        Io(error)
            if matches!(
                error.kind(),
                ErrorKind::InvalidData | ErrorKind::InvalidInput | ErrorKind::UnexpectedEof
            ) =>
        {
            damaged(error)
        }
        Io(error) => Error::new(format!("cannot read or write the store: {error}")).with_hint(
            "nothing was changed; check the disk's free space and the directory's permissions",
        ),
        PreviousIo | DatabaseClosed => Error::new("a write to the store's disk failed meanwhile")
            .with_hint(
                "nothing was changed; check the disk's free space, and send the request again",
            ),
        other => damaged(other),
    }
}

macro_rules! explained {
    ($($kind:ident),*) => {$(
        #[doc(hidden)]
        impl From<redb::$kind> for Error {
            fn from(error: redb::$kind) -> Self {
                explain(error.into())
            }
        }
    )*};
}

explained!(
    CommitError,
    DatabaseError,
    StorageError,
    TableError,
    TransactionError
);

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `task`, which uses redb. redb trusts its own pages, and may panic on a damaged one.
///
/// The panic hook is wrapped to keep quiet about those panics, and passes on all others.
pub(crate) fn guarded<T>(task: impl FnOnce() -> Result<T>) -> Result<T> {
    static QUIET_HOOK: Once = Once::new();
    if cfg!(panic = "unwind") && !std::thread::panicking() {
        QUIET_HOOK.call_once(|| {
            let report = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if !GUARDED.get() {
                    report(info);
                }
            }));
        });
    }
    let outer = GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(task));
    let is_ours = GUARDED.replace(outer);
    result.unwrap_or_else(|payload| {
        if !is_ours {
            GUARDED.set(false);
            panic::resume_unwind(payload);
        }
        let text = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(payload.downcast_ref::<&str>().copied());
        Err(damaged(format_args!(
            "a page makes no sense ({})",
            text.unwrap_or("no detail")
        )))
    })
}

/// Runs `task`, which calls the host's code. A panic there is reported and unwinds as usual.
pub(crate) fn unguarded<T>(task: impl FnOnce() -> T) -> T {
    // A panic leaves the flag clear, which tells each `guarded` on its way to let it pass.
    let outer = GUARDED.replace(false);
    let value = task();
    GUARDED.set(outer);
    value
}

#[cfg(test)]
mod tests {
    use super::*;

    /// No other test in this binary opens a store, so the hook set here is the earlier one.
    #[test]
    fn the_hosts_hook_hears_of_its_own_panics_alone() {
        thread_local!(static HEARD: Cell<u32> = const { Cell::new(0) });
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            HEARD.set(HEARD.get() + 1);
            report(info);
        }));
        let error = guarded::<()>(|| panic!("in redb")).unwrap_err();
        assert!(error.to_string().contains("damaged") && HEARD.get() == 0);
        assert!(panic::catch_unwind(|| panic!("outside")).is_err());
        let nested = || guarded::<()>(|| guarded(|| unguarded(|| panic!("called back"))));
        assert!(panic::catch_unwind(nested).is_err());
        assert_eq!(HEARD.get(), 2);
    }
}
