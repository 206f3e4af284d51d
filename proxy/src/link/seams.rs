//! Finds the places between two replies, and puts the answers to bad messages there.
//!
//! A stage that knows its messages emits whole ones, so there is such a place whenever it waits for
//! input. A plain form, such as COPY, may stop anywhere. Its output is cut here by the frame that
//! the answers have, if that is known.

use drs::frame::{Cutter, Deframer, Frame, FrameError, LinePolicy};
use drs::stage::{Factory, Kind};

use super::answers::{Answerer, Answers};

pub(super) struct Seams {
    /// Follows the replies of a plain form.
    replies: Option<Box<Deframer>>,
    /// The answers are JSON, and no reply has shown yet whether the user reads text.
    awaits_text: bool,
}

impl Seams {
    pub(super) fn new(answerer: &Answerer<'_>, down: &Factory) -> Self {
        let frame = match answerer {
            _ if down.has_messages() => None,
            Answerer::ErrorLine { .. } => Some(Frame::Lines),
            Answerer::Refusal(stage) => match stage.factory.kinds().next_back() {
                Some(Kind::Framed { output, .. }) => output,
                Some(Kind::Decode) => Some(Frame::Lines),
                _ => None,
            },
        };
        let deframer = |frame| Deframer::new(Cutter::new(frame, LinePolicy::default()));
        Self {
            replies: frame.map(deframer).map(Box::new),
            awaits_text: frame.is_some() && matches!(answerer, Answerer::ErrorLine { .. }),
        }
    }

    /// Whether the output so far ends with a whole reply, given that the stage waits for input.
    pub(super) fn is_between_replies(&self) -> bool {
        self.unfinished_bytes(false) == Some(0)
    }

    /// How many bytes of the output so far belong to a reply that is not whole, if that is known.
    fn unfinished_bytes(&self, is_paused: bool) -> Option<usize> {
        match &self.replies {
            Some(replies) => replies
                .cutter()
                .is_at_boundary()
                .then(|| replies.held().len()),
            None => (!is_paused).then_some(0),
        }
    }

    /// Follows the stage's next `output`, and puts the waiting answers after its last whole reply.
    /// Says whether there were any.
    pub(super) fn insert(
        &mut self,
        answers: &Answers,
        output: &mut Vec<u8>,
        is_paused: bool,
    ) -> bool {
        if let Some(first) = output.first()
            && std::mem::take(&mut self.awaits_text)
            && !matches!(first, b' '..=b'~')
        {
            answers.close();
            self.replies = None;
        }
        if let Some(replies) = &mut self.replies
            && replies
                .push_all(output, false, |_| Ok::<_, FrameError>(()))
                .is_err()
        {
            self.replies = None;
        }
        let unfinished = self.unfinished_bytes(is_paused);
        let seam = unfinished.and_then(|bytes| output.len().checked_sub(bytes));
        let Some(seam) = seam.filter(|_| !answers.is_empty()) else {
            return false;
        };
        output.splice(seam..seam, answers.take());
        true
    }
}
