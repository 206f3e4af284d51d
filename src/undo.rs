//! Unfinished output, which is taken back on a signal just as it is on an error: by dropping it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

trait Abandon: Send + Sync {
    /// Drops the value, and keeps it locked so that nothing more is written before the program ends.
    fn abandon(&self);
}

impl<T: Send> Abandon for Mutex<Option<T>> {
    fn abandon(&self) {
        let mut value = lock(self);
        *value = None;
        std::mem::forget(value);
    }
}

static PENDING: Mutex<Vec<Weak<dyn Abandon>>> = Mutex::new(Vec::new());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A value whose `Drop` takes back its output, and which a fatal signal also drops.
pub struct Undo<T>(Arc<Mutex<Option<T>>>);

impl<T: Send + 'static> Undo<T> {
    /// A signal waits for `start`, so that it cannot miss what that has made.
    pub fn new<E>(start: impl FnOnce() -> Result<T, E>) -> Result<Self, E> {
        #[cfg(unix)]
        {
            static REGISTERED: std::sync::Once = std::sync::Once::new();
            REGISTERED.call_once(|| crate::signals::before_a_fatal_signal(abandon_all));
        }
        let mut pending = lock(&PENDING);
        let value = Arc::new(Mutex::new(Some(start()?)));
        pending.retain(|other| other.strong_count() > 0);
        pending.push(Arc::downgrade(&value) as _);
        Ok(Self(value))
    }

    /// A signal waits for `work`.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        work(lock(&self.0).as_mut().expect("only `finish` takes it"))
    }

    /// A signal comes wholly before `work` or wholly after it.
    pub fn finish<R>(self, work: impl FnOnce(T) -> R) -> R {
        let mut value = lock(&self.0);
        work(value.take().expect("only this takes it"))
    }
}

/// Under the lock, so that a signal does not end the program halfway through.
impl<T> Drop for Undo<T> {
    fn drop(&mut self) {
        *lock(&self.0) = None;
    }
}

#[cfg(unix)]
fn abandon_all() {
    let pending = lock(&PENDING);
    for value in pending.iter().filter_map(Weak::upgrade) {
        value.abandon();
    }
    // No new output may start either.
    std::mem::forget(pending);
}
