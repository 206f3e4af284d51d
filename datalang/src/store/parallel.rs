//! Shares the pieces of a scan among threads, and keeps their order.
//!
//! Unlike the core's `in_order`, it calls the sink on the caller's thread only, since a sink holds
//! the session's console or runs an inner loop.

use std::sync::{LazyLock, mpsc};
use std::thread;

use crate::error::Result;

static THREADS: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, |count| count.get().min(4)));

/// Passes `sink` the result of `work` on each piece, in order. With `is_long` unset, starting a
/// thread would cost more than it saves.
pub(super) fn in_order<P, R: Send>(
    pieces: impl Iterator<Item = P> + Clone + Send,
    is_long: bool,
    work: impl Fn(P) -> Result<R> + Sync,
    mut sink: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    let threads = if is_long { *THREADS } else { 1 };
    let work = &work;
    // The threads take the pieces in turn, and this one passes them on.
    thread::scope(|scope| {
        let start = |turn| {
            let (sender, receiver) = mpsc::sync_channel(4);
            let mut share = pieces.clone().skip(turn).step_by(threads);
            let run = move || share.try_for_each(|piece| sender.send(work(piece)).ok());
            let spawned = thread::Builder::new().spawn_scoped(scope, run);
            spawned.ok().map(|_| receiver)
        };
        let others: Vec<_> = (0..threads)
            .map(|turn| (turn > 0).then(|| start(turn)).flatten())
            .collect();
        for (piece, other) in pieces.zip(others.iter().cycle()) {
            let done = other.as_ref().and_then(|other| other.recv().ok());
            sink(done.unwrap_or_else(|| work(piece))?)?;
        }
        Ok(())
    })
}
