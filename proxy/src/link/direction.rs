//! One direction of a link: a source, a stage and a sink.

use std::future::poll_fn;
use std::io;
use std::sync::atomic::Ordering;
use std::task::Poll;
use std::time::{Duration, Instant};

use drs::Status;

use super::Failure;
use super::run::Run;
use super::stream::{Sink, Source};

/// After this long without waiting, other links get their turn. Giving way wakes another thread,
/// which costs too much to do for every chunk.
const TURN: Duration = Duration::from_micros(500);

/// What counts as the end of a direction's input, which depends on how the other has fared.
#[derive(Clone, Copy)]
pub(super) enum InputEnd {
    /// The sender's close, however long that takes.
    Close,
    /// The sender's close, or a silence this long.
    CloseOrSilence(Duration),
    /// Nothing: the sender's connection has broken, so what looks like the end is not.
    Never,
}

pub(super) struct Direction<'a> {
    pub(super) source: Source<'a>,
    pub(super) sink: Sink<'a>,
    /// Absent where the input is only dropped.
    pub(super) run: Option<Run<'a>>,
}

impl Direction<'_> {
    pub(super) fn is_running(&self) -> bool {
        self.run
            .as_ref()
            .is_some_and(|run| run.status != Status::Finished)
    }

    /// Runs the stage until it finishes, delivers its output, and half-closes.
    ///
    /// It may be cancelled and called again, and loses nothing by that.
    pub(super) async fn convert(&mut self, end: InputEnd) -> Result<(), Failure> {
        loop {
            self.run_stage(end).await?;
            match &mut self.run {
                None => return Err(self.source.watch().await),
                Some(run) if run.status == Status::Finished => break,
                Some(run) => run.end_input(),
            }
        }
        tokio::select! {
            biased;
            closed = self.sink.close() => closed,
            failure = self.source.watch() => Err(failure),
        }
    }

    /// Runs the stage until it finishes, or its sender has been silent for as long as `end` allows.
    /// It too may be cancelled.
    pub(super) async fn run_stage(&mut self, end: InputEnd) -> Result<(), Failure> {
        let Self { source, sink, run } = self;
        let Some(run) = run else {
            return Ok(());
        };
        let mut busy_since = None;
        while run.status != Status::Finished {
            tokio::select! {
                biased;
                ready = ready_for_more(run, sink) => ready?,
                failure = source.broken() => return Err(failure),
            }
            if run.status == Status::Paused {
                busy_since.get_or_insert_with(Instant::now);
                poll_fn(|cx| Poll::Ready(run.resume(sink, cx))).await?;
            } else {
                let side = source.side;
                let next = poll_fn(|cx| {
                    if let Some(answers) = run.due_answers(cx) {
                        return Poll::Ready(Ok(sink.offer(&answers, cx)));
                    }
                    // It stays unset if there is nothing to read.
                    let since = busy_since.take();
                    source.poll_read(cx, |chunk, cx| {
                        busy_since = since.or_else(|| Some(Instant::now()));
                        if let ([], InputEnd::Never) = (chunk, end) {
                            return Err(Failure::Read(side, io::ErrorKind::BrokenPipe.into()));
                        }
                        run.feed(chunk, sink, cx)
                    })
                });
                match end {
                    InputEnd::CloseOrSilence(limit) => {
                        let Ok(fed) = tokio::time::timeout(limit, next).await else {
                            source.give_up(limit);
                            return Ok(());
                        };
                        fed??;
                    }
                    _ => next.await??,
                }
            }
            if busy_since
                .take_if(|since| since.elapsed() >= TURN)
                .is_some()
            {
                sink.link.used_turn.store(true, Ordering::Relaxed);
                // A thread that has just woken would otherwise wait out this one's time slice.
                std::thread::yield_now();
                tokio::task::yield_now().await;
            }
        }
        Ok(())
    }
}

/// Waits until the parties have taken what the stage's last turn made for them.
async fn ready_for_more(run: &mut Run<'_>, sink: &mut Sink<'_>) -> Result<(), Failure> {
    sink.flush().await?;
    // The other direction wakes this task when it takes the answers.
    poll_fn(move |_| match run.is_held_back() {
        true => Poll::Pending,
        false => Poll::Ready(Ok(())),
    })
    .await
}
