//! A stage at work in one direction, and what follows from its results.

use std::cell::RefCell;
use std::task::Context;

use drs::frame::Frame;
use drs::stage::{Kind, Mode, Outcome};
use drs::{RunError, RunErrorKind, Stage, StageError, Status, Transform};

use super::answers::Answerer;
use super::seams::Seams;
use super::stream::{Backlog, Sink};
use super::{Failure, Link, Side};
use crate::stage::NamedStage;

/// A thread's output buffer is freed when one huge term has made it larger than this.
const LARGEST_KEPT_OUTPUT: usize = 2 << 20;

thread_local! {
    /// Every stage on this thread emits into it. A link keeps only what it cannot write at once.
    static OUTPUT: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

pub(super) struct Run<'a> {
    link: &'a Link,
    /// The sender.
    side: Side,
    named: &'a NamedStage,
    stage: Box<dyn Stage>,
    /// A stage that has failed counts as finished.
    pub(super) status: Status,
    /// The input that the stage had not taken when it paused.
    unread: Backlog,
    last: bool,
    /// What the metrics have been told.
    counted: Outcome,
    /// Only the up direction may have one, and then the down direction has `seams`.
    answerer: Option<Answerer<'a>>,
    seams: Option<Seams>,
}

impl<'a> Run<'a> {
    /// The runs of the up direction and, unless the link is simplex, of the down direction.
    pub(super) fn pair(link: &'a Link) -> (Self, Option<Self>) {
        let mut up = Self::new(link, Side::User, &link.setup.up);
        up.answerer = Answerer::new(&link.setup);
        let down = link.setup.down.as_ref().map(|named| Self {
            seams: up
                .answerer
                .as_ref()
                .map(|it| Seams::new(it, &named.factory)),
            ..Self::new(link, Side::Server, named)
        });
        (up, down)
    }

    fn new(link: &'a Link, side: Side, named: &'a NamedStage) -> Self {
        Self {
            link,
            side,
            named,
            stage: named.factory.start(Mode::UntilReturn),
            // A form may emit before any input comes.
            status: Status::Paused,
            unread: Backlog::default(),
            last: false,
            counted: Outcome::default(),
            answerer: None,
            seams: None,
        }
    }

    pub(super) fn resume(&mut self, sink: &mut Sink, cx: &mut Context) -> Result<(), Failure> {
        let mut unread = std::mem::take(&mut self.unread);
        let consumed = self.step(unread.rest(), sink, cx)?;
        if self.status == Status::Paused {
            unread.take(consumed);
            self.unread = unread;
        }
        Ok(())
    }

    /// An empty `chunk` is the end of the input.
    pub(super) fn feed(
        &mut self,
        chunk: &[u8],
        sink: &mut Sink,
        cx: &mut Context,
    ) -> Result<(), Failure> {
        self.last = chunk.is_empty();
        let consumed = self.step(chunk, sink, cx)?;
        if self.status == Status::Paused {
            self.unread = Backlog::of(&chunk[consumed..]);
        }
        Ok(())
    }

    /// Ends the input, although its sender has not.
    pub(super) fn end_input(&mut self) {
        self.last = true;
        self.status = Status::Paused;
    }

    /// Whether the user must take some answers before more of its messages are looked at.
    pub(super) fn is_held_back(&self) -> bool {
        self.answerer.is_some() && self.link.answers.is_full()
    }

    /// The answers that may go to the user now, while the stage waits for input.
    pub(super) fn due_answers(&mut self, cx: &mut Context) -> Option<Vec<u8>> {
        let is_open = self.seams.as_ref()?.is_between_replies();
        (is_open && !self.link.answers.is_empty()).then(|| {
            cx.waker().wake_by_ref();
            self.link.answers.take()
        })
    }

    /// Gives the stage one turn, and offers its output to `sink`. Says how much input it took.
    fn step(&mut self, input: &[u8], sink: &mut Sink, cx: &mut Context) -> Result<usize, Failure> {
        let (pushed, offered) = OUTPUT.with_borrow_mut(|output| {
            output.clear();
            let pushed = self.stage.push(input, self.last, output);
            // Before the output goes, so that whoever has seen a message also finds it counted.
            self.count_messages();
            if let (Some(seams), Ok(progress)) = (&mut self.seams, &pushed)
                && seams.insert(
                    &self.link.answers,
                    output,
                    progress.status == Status::Paused,
                )
            {
                cx.waker().wake_by_ref();
            }
            let offered = sink.offer(output, cx);
            if output.capacity() > LARGEST_KEPT_OUTPUT {
                *output = Vec::new();
            }
            (pushed, offered)
        });
        let kept = self.report_warnings(cx);
        let stepped = match pushed {
            Ok(progress) => kept
                .map(|()| self.go_on(progress.status))
                .map(|()| progress.consumed),
            Err(error) => Err(self.fail(error, cx)),
        };
        if stepped.is_err() {
            self.status = Status::Finished;
        }
        if self.status == Status::Finished && self.seams.is_some() {
            self.link.answers.close();
            cx.waker().wake_by_ref();
        }
        let consumed = stepped?;
        offered.map(|()| consumed)
    }

    fn count_messages(&mut self) {
        let now = self.stage.outcome();
        let before = std::mem::replace(&mut self.counted, now);
        if now.messages > before.messages || now.bad_messages > before.bad_messages {
            for counts in [&self.link.counts, &self.link.metrics.counts] {
                counts[self.side as usize].add(&before, &now);
            }
        }
    }

    fn go_on(&mut self, status: Status) {
        self.status = status;
        match (status, &mut self.answerer) {
            (Status::NeedsInput, Some(answerer)) => answerer.settle(),
            (Status::Finished, _) => self.report_return(),
            _ => {}
        }
    }

    fn report_return(&self) {
        let link = self.link;
        // A stage with no return code has run out of input, for which a form returns 0.
        let returned = self.counted.returned;
        let name = returned.map_or(&self.named.name, |it| self.named.name_of(it.stage));
        let code = returned.map_or(0, |it| it.code);
        if let Some(returned) = returned.filter(|it| !it.is_success()) {
            link.metrics.error_returns.add(1);
            let offset = returned.offset;
            tracing::warn!(link = link.id, form = %name, code, offset, "form returned an error code");
        }
        link.notify(610, format_args!("{name} RETURNED {code}"));
    }

    /// Fails if a skipped message could not be kept.
    fn report_warnings(&mut self, cx: &mut Context) -> Result<(), Failure> {
        let mut all_kept = Ok(());
        for warning in self.stage.take_warnings() {
            let cause = warning.cause();
            let name = self.named.name_of(cause.stage());
            if warning.skipped_bytes().is_some() {
                self.link.warn(name, "message skipped", cause);
                all_kept = all_kept.and(self.dispose_of(cause, true, cx));
            } else {
                self.link.warn(name, "form warned", cause);
            }
        }
        all_kept
    }

    fn fail(&mut self, error: StageError, cx: &mut Context) -> Failure {
        // The direction stops whether or not the message could be kept.
        let _ = self.dispose_of(&error, false, cx);
        Failure::Stage {
            side: self.side,
            name: self.named.name_of(error.stage()).clone(),
            error,
        }
    }

    /// Keeps and answers the bad message of `error`, if it has one.
    fn dispose_of(
        &mut self,
        error: &StageError,
        was_skipped: bool,
        cx: &mut Context,
    ) -> Result<(), Failure> {
        let Some(message) = error.bad_message() else {
            return Ok(());
        };
        if error.original().map(RunError::kind) == Some(RunErrorKind::ReturnCode) {
            self.link.metrics.error_returns.add(1);
        }
        let mut kept = Ok(());
        if let Some(rejects) = &self.link.archive.rejects {
            // A stream's last line may have no end, but other links' messages will follow it.
            let written = match message.framed() {
                line if self.reads_lines(error.stage()) && !line.ends_with(b"\n") => {
                    rejects.keep(&[line, b"\n"].concat())
                }
                framed => rejects.keep(framed),
            };
            if let Err(cause) = written {
                self.link.cannot_write(rejects.path(), &cause);
                kept = Err(Failure::NotKept(self.side, cause));
            }
        }
        if let Some(answerer) = &mut self.answerer {
            answerer.answer(self.link, error, was_skipped);
            cx.waker().wake_by_ref();
        }
        kept
    }

    fn reads_lines(&self, stage: usize) -> bool {
        matches!(
            self.named.factory.kinds().nth(stage),
            Some(
                Kind::Encode
                    | Kind::Framed {
                        input: Frame::Lines,
                        ..
                    }
            )
        )
    }
}
