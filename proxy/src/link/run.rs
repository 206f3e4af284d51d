//! A stage at work in one direction, and what follows from its results.

use std::cell::RefCell;
use std::io;
use std::task::Context;

use drs::frame::Frame;
use drs::stage::{Kind, Mode, Outcome};
use drs::{RunError, RunErrorKind, Stage, StageError, StageErrorKind, Status, Transform};

use super::answers::Answerer;
use super::numbering::Numbering;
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
    numbering: Numbering,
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
            numbering: Numbering::new(named.factory.stage_count()),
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
            self.count_messages(self.stage.outcome());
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
        let stepped = self.report_warnings(cx).and_then(|()| {
            let progress = pushed.map_err(|error| self.fail(error, cx))?;
            self.go_on(progress.status);
            Ok(progress.consumed)
        });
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

    fn count_messages(&mut self, now: Outcome) {
        let before = std::mem::replace(&mut self.counted, now);
        if now.messages > before.messages || now.bad_messages > before.bad_messages {
            for counts in [&self.link.counts, &self.link.metrics.counts] {
                counts[self.side as usize].add(&before, &now);
            }
        }
    }

    fn go_on(&mut self, status: Status) {
        self.status = status;
        match status {
            Status::NeedsInput => self.numbering.settle(),
            Status::Finished => self.report_return(),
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

    /// Fails if a skipped message could not be kept. The stage has emitted none that came after it.
    fn report_warnings(&mut self, cx: &mut Context) -> Result<(), Failure> {
        for warning in self.stage.take_warnings() {
            let cause = self.numbering.renumber(warning.cause().clone());
            let name = self.named.name_of(cause.stage());
            if warning.skipped_bytes().is_none() {
                self.link.warn(name, "form warned", &cause);
                continue;
            }
            self.numbering.note_skip(warning.cause());
            self.count_return(&cause);
            self.keep(&cause).map_err(|error| {
                Failure::NotKept(self.side, format!("{error} ({})", cause.summary()))
            })?;
            self.link.warn(name, "message skipped", &cause);
            self.answer(&cause, true, cx);
        }
        Ok(())
    }

    fn fail(&mut self, error: StageError, cx: &mut Context) -> Failure {
        let error = self.numbering.renumber(error);
        if error.bad_message().is_some() {
            self.count_return(&error);
            // The direction stops whether or not the message could be kept.
            let _ = self.keep(&error);
            self.answer(&error, false, cx);
        } else if let Some(number) = error.message_number()
            && matches!(error.kind(), StageErrorKind::Frame | StageErrorKind::Limit)
        {
            // A stage counts only whole messages, and this one's frame is damaged.
            let messages = self.counted.messages.max(number);
            self.count_messages(Outcome::counted(messages, self.counted.bad_messages + 1));
        }
        Failure::Stage {
            side: self.side,
            name: self.named.name_of(error.stage()).clone(),
            error,
        }
    }

    fn count_return(&self, error: &StageError) {
        if error.original().map(RunError::kind) == Some(RunErrorKind::ReturnCode) {
            self.link.metrics.error_returns.add(1);
        }
    }

    /// Adds the bad message of `error` to the rejects.
    fn keep(&self, error: &StageError) -> io::Result<()> {
        let (Some(rejects), Some(message)) = (&self.link.archive.rejects, error.bad_message())
        else {
            return Ok(());
        };
        let file = match self.side {
            Side::User => &rejects.up,
            Side::Server => &rejects.down,
        };
        // A stream's last line may have no end, but other links' messages will follow it.
        let written = match message.framed() {
            line if self.reads_lines(error.stage()) && !line.ends_with(b"\n") => {
                file.keep(&[line, b"\n"].concat())
            }
            framed => file.keep(framed),
        };
        written.inspect_err(|cause| self.link.cannot_write(&file.path, cause))
    }

    fn answer(&self, error: &StageError, was_skipped: bool, cx: &mut Context) {
        if let Some(answerer) = &self.answerer {
            answerer.answer(self.link, error, was_skipped);
            cx.waker().wake_by_ref();
        }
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
