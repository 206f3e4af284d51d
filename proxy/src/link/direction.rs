//! One direction of a link: a source, a stage and a sink.

use std::cell::RefCell;
use std::future::poll_fn;
use std::io;
use std::sync::atomic::Ordering;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use drs::stage::Mode;
use drs::{Stage, Status, Transform};

use super::Failure;
use super::stream::{Backlog, Sink, Source};
use crate::stage::NamedStage;

/// After this long without waiting, other links get their turn. Giving way wakes another thread,
/// which costs too much to do for every chunk.
const TURN: Duration = Duration::from_micros(500);
/// A thread's output buffer is freed when one huge term has made it larger than this.
const LARGEST_KEPT_OUTPUT: usize = 2 << 20;

thread_local! {
    /// Every stage on this thread emits into it. A link keeps only what it cannot write at once.
    static OUTPUT: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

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

/// A stage at work.
pub(super) struct Run<'a> {
    named: &'a NamedStage,
    stage: Box<dyn Stage>,
    status: Status,
    /// The input that the stage had not taken when it paused.
    unread: Backlog,
    last: bool,
}

impl<'a> Run<'a> {
    pub(super) fn new(named: &'a NamedStage) -> Self {
        Self {
            named,
            stage: named.factory.start(Mode::UntilReturn),
            // A form may emit before any input comes.
            status: Status::Paused,
            unread: Backlog::default(),
            last: false,
        }
    }

    /// Gives the stage one turn, and offers its output to `sink`. Says how much input it took.
    fn step(&mut self, input: &[u8], sink: &mut Sink, cx: &mut Context) -> Result<usize, Failure> {
        let (pushed, offered) = OUTPUT.with_borrow_mut(|output| {
            output.clear();
            let pushed = self.stage.push(input, self.last, output);
            let offered = sink.offer(output, cx);
            if output.capacity() > LARGEST_KEPT_OUTPUT {
                *output = Vec::new();
            }
            (pushed, offered)
        });
        let link = sink.link;
        for warning in self.stage.take_warnings() {
            link.warn(self.named.name_of(warning.cause().stage()), &warning);
        }
        let progress = pushed.map_err(|error| {
            let name = self.named.name_of(error.stage()).clone();
            Failure::Stage { name, error }
        })?;
        self.status = progress.status;
        if self.status == Status::Finished {
            // A stage with no return code has run out of input, for which a form returns 0.
            let returned = self.stage.outcome().returned;
            let name = returned.map_or(&self.named.name, |it| self.named.name_of(it.stage));
            let code = returned.map_or(0, |it| it.code);
            link.notify(610, format_args!("{name} RETURNED {code}"));
        }
        offered.map(|()| progress.consumed)
    }

    fn resume(&mut self, sink: &mut Sink, cx: &mut Context) -> Result<(), Failure> {
        let mut unread = std::mem::take(&mut self.unread);
        let consumed = self.step(unread.rest(), sink, cx)?;
        if self.status == Status::Paused {
            unread.take(consumed);
            self.unread = unread;
        }
        Ok(())
    }

    fn feed(&mut self, chunk: &[u8], sink: &mut Sink, cx: &mut Context) -> Result<(), Failure> {
        self.last = chunk.is_empty();
        let consumed = self.step(chunk, sink, cx)?;
        if self.status == Status::Paused {
            self.unread = Backlog::of(&chunk[consumed..]);
        }
        Ok(())
    }
}

pub(super) struct Direction<'a> {
    pub(super) source: Source<'a>,
    pub(super) sink: Sink<'a>,
    /// Absent where the input is only dropped.
    pub(super) run: Option<Run<'a>>,
}

impl Direction<'_> {
    /// Runs the stage until it finishes, delivers its output, and half-closes.
    ///
    /// It may be cancelled and called again, and loses nothing by that.
    pub(super) async fn convert(&mut self, end: InputEnd) -> Result<(), Failure> {
        let Self { source, sink, run } = self;
        let Some(run) = run else {
            return Err(source.watch().await);
        };
        let mut busy_since = None;
        while run.status != Status::Finished {
            tokio::select! {
                biased;
                flushed = sink.flush() => flushed?,
                failure = source.broken() => return Err(failure),
            }
            if run.status == Status::Paused {
                busy_since.get_or_insert_with(Instant::now);
                poll_fn(|cx| Poll::Ready(run.resume(sink, cx))).await?;
            } else {
                let side = source.side;
                let next = poll_fn(|cx| {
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
                        match tokio::time::timeout(limit, next).await {
                            Ok(fed) => fed??,
                            Err(_) => (run.last, run.status) = (true, Status::Paused),
                        }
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
        tokio::select! {
            biased;
            closed = sink.close() => closed,
            failure = source.watch() => Err(failure),
        }
    }
}
