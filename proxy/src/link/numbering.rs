//! Gives a message of any stage in a chain the number that its sender would give it.

use drs::StageError;

/// Holds the skips of each stage but the last.
pub(super) struct Numbering(Vec<Skips>);

impl Numbering {
    pub(super) fn new(stage_count: usize) -> Self {
        Self(vec![Skips::default(); stage_count - 1])
    }

    /// `error` with the sender's number in place of its stage's.
    pub(super) fn renumber(&self, error: StageError) -> StageError {
        let earlier = self.0.iter().take(error.stage()).rev();
        let number = error
            .message_number()
            .map(|own| earlier.fold(own, |number, it| it.number_in_input(number)));
        error.in_message(number)
    }

    /// `cause` has its stage's own number.
    pub(super) fn note_skip(&mut self, cause: &StageError) {
        if let (Some(skips), Some(number)) = (self.0.get_mut(cause.stage()), cause.message_number())
        {
            skips.add(number);
        }
    }

    /// Every stage has taken all that the one before it emitted.
    pub(super) fn settle(&mut self) {
        self.0.iter_mut().for_each(Skips::settle);
    }
}

/// The messages that a stage has skipped, which the next stage's numbers leave out.
#[derive(Clone, Default)]
struct Skips {
    /// How many came before all the messages that the next stage has yet to see.
    settled: u64,
    /// For each of the others, how many good messages came before it.
    recent: Vec<u64>,
}

impl Skips {
    fn count(&self) -> u64 {
        self.settled + self.recent.len() as u64
    }

    fn add(&mut self, number: u64) {
        self.recent.push(number.saturating_sub(self.count() + 1));
    }

    fn settle(&mut self) {
        self.settled = self.count();
        self.recent = Vec::new();
    }

    fn number_in_input(&self, number_in_output: u64) -> u64 {
        let recent = self.recent.partition_point(|&good| good < number_in_output);
        number_in_output + self.settled + recent as u64
    }
}
