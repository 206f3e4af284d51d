//! What receives the values of a record.

use drs::decimal::Integer;
use drs::frame::Record;

use super::Fate;
use crate::Error;
use crate::field::{Grain, Moment, float};
use crate::plan::Column;

/// Builds rows in some format.
pub(crate) trait Sink {
    /// Whether invalid fields become null for it, whatever `on-error` says.
    const FORGIVES: bool = false;
    /// Whether it wants the [`event`](Self::event)s that take work to find.
    const TAKES_EVENTS: bool = false;
    /// Whether it must be told each record's kind before its row starts.
    const TAKES_KINDS: bool = false;

    /// Whether a printable ASCII character may be copied with no escape.
    fn is_plain(character: u8) -> bool;
    fn start_row(&mut self);
    fn end_row(&mut self);
    fn abandon_row(&mut self);
    /// Starts a group or a list.
    fn open(&mut self, column: &Column);
    fn close_group(&mut self, column: &Column);
    fn close_list(&mut self, column: &Column, count: usize);
    fn null(&mut self, column: &Column);
    /// A branch that was not chosen.
    fn absent(&mut self, column: &Column) {
        self.null(column);
    }
    fn text(&mut self, column: &Column, utf8: &[u8], plain: bool);
    fn number(&mut self, column: &Column, value: Integer, scale: u8);
    fn float(&mut self, column: &Column, value: float::Value);
    /// A date or a timestamp. Most formats have it as ISO text.
    fn moment(&mut self, column: &Column, moment: Moment, grain: Grain) {
        let mut text = Vec::new();
        moment.print(grain, &mut text);
        self.text(column, &text, true);
    }
    fn choose_kind(&mut self, _: usize) {}
    /// The next warning about the row that has just ended, with its kind.
    fn take_doubt(&mut self) -> Option<(&'static str, Error)> {
        None
    }
    fn event(&mut self, _: Event<'_>) {}
}

/// What a row does not show of its record. A `column` is an index into the plan's.
pub(crate) enum Event<'a> {
    Float {
        column: usize,
        bytes: &'a [u8],
        value: f64,
    },
    /// All the room of a padded table, of which its count leaves all but `used` bytes unused.
    Table {
        column: usize,
        bytes: &'a [u8],
        used: usize,
    },
    /// A variable record is as long as its largest layout, though its tables are shrunk.
    Slack,
    /// What follows the layout, within `--lrecl`.
    Ignored(&'a [u8]),
    /// The record ends inside a text.
    CutText {
        column: usize,
    },
    /// Low-values, and not blanks, follow a text.
    LowPadding {
        column: usize,
    },
    /// A redefined field became null.
    Invalid {
        column: usize,
    },
    /// An area of which every branch is read.
    AreaStart,
    BranchEnd,
    AreaEnd,
    /// The layout starts after this many bytes, which are a printer's control character.
    Control(usize),
    /// Where the field lies whose value or null comes next.
    Span {
        column: usize,
        start: usize,
        end: usize,
    },
    /// The null just given stands for an invalid field.
    Fault {
        column: usize,
        is_redefined: bool,
    },
    /// A rule picked the branch of this name.
    Branch(&'a str),
    /// What became of a record of a batch.
    Done {
        record: Record<'a>,
        is_last: bool,
        fate: &'a Fate,
    },
}
