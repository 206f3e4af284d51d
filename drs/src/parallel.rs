//! Runs a job on several threads, and keeps its order.
//!
//! Each thread reads a share, converts it while it is still in that core's cache, and writes it
//! when its turn comes. It gets only a few shares ahead, so memory is bounded by the number of threads.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

/// Waking a thread can take longer than the read that it waits for.
const SPIN_TIME: Duration = Duration::from_micros(200);

struct Turn<W, E> {
    next: u64,
    write: W,
    failure: Option<E>,
    stopped: bool,
}

/// Stops the other threads if this one panics, so that they do not wait for its turn.
struct StopOnPanic<'a, W, E>(&'a Mutex<Turn<W, E>>, &'a Condvar);

impl<W, E> Drop for StopOnPanic<'_, W, E> {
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

/// Tries for a while before it sleeps. `None` if another thread has panicked.
fn lock_soon<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    let start = Instant::now();
    while start.elapsed() < SPIN_TIME {
        if let Ok(guard) = mutex.try_lock() {
            return Some(guard);
        }
        thread::yield_now();
    }
    mutex.lock().ok()
}

/// Each thread has a state from `start`. `read` fills it, or says that the input has ended;
/// `convert` works on it; and `write` gets the states in the order in which they were read.
/// A thread goes on to another share while up to `lead` of its own wait for their turn.
pub fn in_order<S, E: Send>(
    threads: usize,
    lead: usize,
    start: impl Fn() -> S + Sync,
    read: impl FnMut(&mut S) -> Result<bool, E> + Send,
    convert: impl Fn(&mut S) + Sync,
    write: impl FnMut(&mut S) -> Result<(), E> + Send,
) -> Result<(), E> {
    let source = Mutex::new((read, Some(0_u64)));
    let turn = Mutex::new(Turn {
        next: 0,
        write,
        failure: None,
        stopped: false,
    });
    let changed = Condvar::new();
    // With its place in the order, unless the input has ended.
    let take_share = |mut state: S| {
        let (ticket, filled) = {
            let (read, next) = &mut *lock_soon(&source)?;
            let ticket = next.take()?;
            let filled = read(&mut state);
            match filled {
                Ok(true) => *next = Some(ticket + 1),
                Ok(false) => return None,
                Err(_) => {}
            }
            (ticket, filled)
        };
        let converted = filled.map(|_| convert(&mut state));
        Some((ticket, converted, state))
    };
    let work = || -> Option<()> {
        let _guard = StopOnPanic(&turn, &changed);
        let (mut held, mut spare) = (VecDeque::new(), Vec::new());
        loop {
            let share = take_share(spare.pop().unwrap_or_else(&start));
            let has_ended = share.is_none();
            held.extend(share);
            while let Some(&(ticket, ..)) = held.front() {
                let is_early = |turn: &mut Turn<_, _>| turn.next != ticket && !turn.stopped;
                let mut turn = lock_soon(&turn)?;
                if !has_ended && held.len() <= lead && is_early(&mut turn) {
                    break;
                }
                let mut turn = changed.wait_while(turn, is_early).ok()?;
                if turn.stopped {
                    return None;
                }
                let (_, converted, mut state) = held.pop_front()?;
                turn.failure = converted.and_then(|()| (turn.write)(&mut state)).err();
                turn.stopped = turn.failure.is_some();
                turn.next += 1;
                changed.notify_all();
                if turn.stopped {
                    return None;
                }
                spare.push(state);
            }
            if has_ended {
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
