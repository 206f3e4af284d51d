//! The logins from one address, which are checked one at a time.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::time::Duration;

use tokio::select;
use tokio::sync::watch;
use tokio::time::timeout;

/// How long a client that has stopped sending may wait, since it holds a connection's place.
const LONGEST_WAIT_AT_THE_BACK: Duration = Duration::from_secs(60);

/// The least goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Open(u64),
    /// It has gone, or only half-closed as `nc -N` does; TCP does not tell which. The newest is
    /// the most likely to be there still.
    Ended(Reverse<u64>),
}

#[derive(Default)]
struct State {
    arrivals: u64,
    waiting: BTreeSet<Rank>,
    taken: bool,
}

#[derive(Default)]
pub(super) struct Queue(watch::Sender<State>);

/// The right to have a password checked. The next login gets it when this is dropped.
pub(super) struct Turn<'a>(&'a Queue);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.change(|state| state.taken = false);
    }
}

struct Waiting<'a>(&'a Queue, Rank);

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        self.0.change(|state| {
            state.waiting.remove(&self.1);
        });
    }
}

impl Queue {
    /// Wakes those who wait only if one of them can go on.
    fn change(&self, change: impl FnOnce(&mut State)) {
        self.0.send_if_modified(|state| {
            change(state);
            !state.taken
        });
    }

    async fn wait_as(&self, rank: Rank) -> Turn<'_> {
        let (_waiting, mut changes) = (Waiting(self, rank), self.0.subscribe());
        loop {
            let mut mine = false;
            self.0.send_if_modified(|state| {
                state.waiting.insert(rank);
                mine = !state.taken && state.waiting.first() == Some(&rank);
                state.taken |= mine;
                false
            });
            if mine {
                return Turn(self);
            }
            let _ = changes.changed().await;
        }
    }

    /// Waits for a client's turn. Once its input has `ended` it goes to the back, and may get none.
    pub(super) async fn turn(&self, ended: impl Future<Output = ()>) -> Option<Turn<'_>> {
        let mut arrival = 0;
        self.0.send_if_modified(|state| {
            state.arrivals += 1;
            arrival = state.arrivals;
            false
        });
        select! {
            biased;
            turn = self.wait_as(Rank::Open(arrival)) => return Some(turn),
            () = ended => {}
        }
        let at_the_back = self.wait_as(Rank::Ended(Reverse(arrival)));
        timeout(LONGEST_WAIT_AT_THE_BACK, at_the_back).await.ok()
    }
}
