//! Turns whatever goes wrong in redb into an error that tells the user what to do.

use std::fmt::Display;
use std::io::ErrorKind;

use crate::error::Error;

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

/// A commit that fails on the disk may have got far enough to count.
pub(super) fn unsure(error: redb::CommitError) -> Error {
    match error.into() {
        redb::Error::Io(error) => Error::new(format!(
            "the disk failed during the commit, so the request's outcome is unknown: {error}"
        ))
        .with_hint("it took effect whole or not at all; see to the disk, and look before you send it again"),
        other => explain(other),
    }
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
