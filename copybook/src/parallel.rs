//! Runs a job on several threads, and keeps its order.
//!
//! Each thread reads a share, converts it while it is still in that core's cache, and waits for
//! its turn to write. So memory is bounded by the number of threads.

use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;

use crate::Error;

/// With shares of a few MB, more would not stay within the promised memory.
pub(crate) const MOST_THREADS: usize = 16;

struct Turn<W> {
    next: u64,
    write: W,
    failure: Option<Error>,
    stopped: bool,
}

/// Stops the other threads if this one panics, so that they do not wait for its turn.
struct Alarm<'a, W>(&'a Mutex<Turn<W>>, &'a Condvar);

impl<W> Drop for Alarm<'_, W> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .stopped = true;
            self.1.notify_all();
        }
    }
}

/// Each thread has a state from `start`. `read` fills it, or says that the input has ended;
/// `convert` works on it; and `write` gets the states in the order in which they were read.
pub(crate) fn in_order<S>(
    threads: usize,
    start: impl Fn() -> S + Sync,
    read: impl FnMut(&mut S) -> Result<bool, Error> + Send,
    convert: impl Fn(&mut S) + Sync,
    write: impl FnMut(&mut S) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    let source = Mutex::new((read, Some(0_u64)));
    let turn = Mutex::new(Turn {
        next: 0,
        write,
        failure: None,
        stopped: false,
    });
    let changed = Condvar::new();
    let work = || -> Option<()> {
        let _alarm = Alarm(&turn, &changed);
        let mut state = start();
        loop {
            let (ticket, filled) = {
                let (read, next) = &mut *source.lock().ok()?;
                let ticket = next.take()?;
                let filled = read(&mut state);
                match filled {
                    Ok(true) => *next = Some(ticket + 1),
                    Ok(false) => return None,
                    Err(_) => {}
                }
                (ticket, filled)
            };
            if filled.is_ok() {
                convert(&mut state);
            }
            let waiting = |turn: &mut Turn<_>| turn.next != ticket && !turn.stopped;
            let mut turn = changed.wait_while(turn.lock().ok()?, waiting).ok()?;
            if turn.stopped {
                return None;
            }
            turn.failure = filled.and_then(|_| (turn.write)(&mut state)).err();
            turn.stopped = turn.failure.is_some();
            turn.next += 1;
            changed.notify_all();
            if turn.stopped {
                return None;
            }
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads {
            // If the system has no more threads, those that we have do the work.
            let _ = thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    let turn = turn.into_inner().unwrap_or_else(PoisonError::into_inner);
    turn.failure.map_or(Ok(()), Err)
}
