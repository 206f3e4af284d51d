//! redb trusts its own pages, and may panic on a damaged one. Such a panic becomes an error here.
//!
//! Only calls into redb are guarded. A panic in our code or in the host's is a bug, and calling it
//! damage would have the user restore a sound store.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use super::damage::damaged;
use crate::error::Result;

thread_local! {
    static IS_IN_REDB: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread, now, will be reported as damage to the store.
///
/// A program's panic hook can ask this, and keep quiet about such a panic.
pub fn is_catching_panics() -> bool {
    cfg!(panic = "unwind") && IS_IN_REDB.get()
}

/// Runs `call`, which does nothing that can panic except call redb.
pub(super) fn guarded<T>(call: impl FnOnce() -> Result<T>) -> Result<T> {
    let outer = IS_IN_REDB.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(call));
    IS_IN_REDB.set(outer);
    result.unwrap_or_else(|payload| {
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

/// A database, transaction or table, which can be reached only under guard.
///
/// Dropping it is guarded too: that closes or rolls back, and so may meet damage.
pub(super) struct Guarded<T>(Option<T>);

const PRESENT: &str = "only consuming or dropping takes it";

impl<T> Guarded<T> {
    pub fn new(open: impl FnOnce() -> Result<T>) -> Result<Self> {
        guarded(open).map(|opened| Self(Some(opened)))
    }

    pub fn call<'a, R>(&'a self, call: impl FnOnce(&'a T) -> Result<R>) -> Result<R> {
        let inner = self.0.as_ref().expect(PRESENT);
        guarded(|| call(inner))
    }

    pub fn call_mut<R>(&mut self, call: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        let inner = self.0.as_mut().expect(PRESENT);
        guarded(|| call(inner))
    }

    /// Opens a transaction of this database, or a table of this transaction.
    pub fn open<'a, R>(&'a self, open: impl FnOnce(&'a T) -> Result<R>) -> Result<Guarded<R>> {
        self.call(open).map(|opened| Guarded(Some(opened)))
    }

    pub fn consume(mut self, call: impl FnOnce(T) -> Result<()>) -> Result<()> {
        let inner = self.0.take().expect(PRESENT);
        guarded(|| call(inner))
    }
}

impl<T> Drop for Guarded<T> {
    fn drop(&mut self) {
        // All that was acknowledged is on disk already, so the error changes nothing.
        let _ = guarded(|| {
            self.0 = None;
            Ok(())
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Store;

    #[test]
    fn a_panic_in_a_call_or_a_drop_is_caught() {
        struct PanicsOnDrop;
        impl Drop for PanicsOnDrop {
            fn drop(&mut self) {
                panic!("while closing");
            }
        }
        let handle = Guarded::new(|| Ok(PanicsOnDrop)).unwrap();
        assert!(handle.call(|_| Ok(is_catching_panics())).unwrap());
        let error = handle.call::<()>(|_| panic!("bad page")).unwrap_err();
        assert_eq!(
            error.to_string(),
            "the store is damaged: a page makes no sense (bad page)"
        );
        drop(handle);
        assert!(!is_catching_panics());
    }

    #[test]
    fn a_panic_outside_redb_is_not_damage_and_changes_nothing() {
        let directory = tempfile::tempdir().unwrap();
        let store = Store::open(&directory).unwrap();
        let unwound = panic::catch_unwind(AssertUnwindSafe(|| {
            store.change::<()>(|change| {
                change.create("LOST", String::new())?;
                panic!("a bug")
            })
        }));
        assert_eq!(unwound.unwrap_err().downcast_ref(), Some(&"a bug"));

        store
            .change(|change| change.create("KEPT", String::new()))
            .unwrap();
        drop(store);
        let snapshot = Store::open(&directory).and_then(|store| store.snapshot()?.below(None));
        let pathnames: Vec<_> = snapshot
            .unwrap()
            .into_iter()
            .map(|it| it.pathname)
            .collect();
        assert_eq!(pathnames, ["KEPT"]);
    }
}
