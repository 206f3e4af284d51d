//! Checks that the rows for `first:` and `last:` stand where those rules will look for them.

use crate::plan::Position;
use crate::{Error, Problem};

/// The positions in a file at which a record would be read back as it was given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Positions(u8);

impl Positions {
    pub const ANY: Self = Self(0b1111);

    /// The inner position comes first.
    pub fn each() -> impl Iterator<Item = Position> {
        (0..4).map(|index| Position {
            is_first: index & 1 != 0,
            is_last: index & 2 != 0,
        })
    }

    fn bit(position: Position) -> u8 {
        1 << (u8::from(position.is_first) + 2 * u8::from(position.is_last))
    }

    pub fn remove(&mut self, position: Position) {
        self.0 &= !Self::bit(position);
    }

    pub fn has(self, position: Position) -> bool {
        self.0 & Self::bit(position) != 0
    }

    pub fn first(self) -> Option<Position> {
        Self::each().find(|&it| self.has(it))
    }
}

/// Follows the records of one file. Each is checked once it is known whether another follows.
#[derive(Default)]
pub(crate) struct Order {
    count: u64,
    latest: Option<Positions>,
}

impl Order {
    pub fn add(&mut self, positions: Positions) -> Result<(), Error> {
        let checked = self.check_latest(false);
        self.count += 1;
        self.latest = Some(positions);
        checked
    }

    pub fn finish(&self) -> Result<(), Error> {
        self.check_latest(true)
    }

    fn check_latest(&self, is_last: bool) -> Result<(), Error> {
        let is_first = self.count == 1;
        let message = match (is_first, is_last) {
            _ if self
                .latest
                .is_none_or(|it| it.has(Position { is_first, is_last })) =>
            {
                return Ok(());
            }
            (true, _) => "it is the first record, for which --when chooses another group",
            (_, true) => "it is the last record, for which --when chooses another group",
            _ => "--when chooses its group only for the first or the last record",
        };
        Err(Error::data(Problem::Disagreement, message)
            .in_record(self.count)
            .with_hint("keep the rows in the order of their file"))
    }
}
