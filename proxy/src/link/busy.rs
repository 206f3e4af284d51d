//! Moves a link to other threads while it is busy, so that quiet links never queue behind it.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::atomic::Ordering;
use std::sync::{Arc, LazyLock};
use std::task::Poll;

use tokio::runtime::{Builder, Handle, Runtime};

use super::Link;

/// A link is busy once this many of its last 16 polls have used up a turn, and until none has.
/// One such poll may only mean that the system set its thread aside.
const FULL_TURNS: u32 = 4;

/// One for each core, started when a link is first busy.
static THREADS: LazyLock<Option<Runtime>> = LazyLock::new(|| {
    let threads = Builder::new_multi_thread()
        .thread_name("busy links")
        .build();
    threads.ok()
});

struct LinkTask {
    link: Arc<Link>,
    future: Pin<Box<dyn Future<Output = ()> + Send>>,
    /// Its sockets and timers stay with this runtime wherever it runs.
    home: Handle,
    /// A bit for each recent poll, set if that used up a turn.
    turns: u16,
}

impl LinkTask {
    /// Runs the link to its end, or gives it back when it `must_move`.
    async fn run_until(mut self, must_move: fn(u16) -> bool) -> Option<Self> {
        let moving = poll_fn(|cx| {
            let _home = self.home.enter();
            if self.future.as_mut().poll(cx).is_ready() {
                return Poll::Ready(false);
            }
            let used = self.link.used_turn.swap(false, Ordering::Relaxed);
            self.turns = self.turns << 1 | u16::from(used);
            if must_move(self.turns) {
                Poll::Ready(true)
            } else {
                Poll::Pending
            }
        });
        moving.await.then_some(self)
    }
}

/// Runs `future`, all the work of `link`, on the threads that suit it at the time.
pub(super) async fn place(link: Arc<Link>, future: Pin<Box<dyn Future<Output = ()> + Send>>) {
    let mut quiet = Some(LinkTask {
        link,
        future,
        home: Handle::current(),
        turns: 0,
    });
    while let Some(task) = quiet {
        let is_busy = |turns: u16| turns.count_ones() >= FULL_TURNS;
        let Some(task) = task.run_until(is_busy).await else {
            return;
        };
        let busy = task.run_until(|turns| turns == 0);
        quiet = match &*THREADS {
            Some(threads) => threads.spawn(busy).await.ok().flatten(),
            None => busy.await,
        };
    }
}
