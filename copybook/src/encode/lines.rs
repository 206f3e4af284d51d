//! How JSON Lines and CSV are cut into rows.

use drs::frame::{Alphabet, Cutter, EmptyLines, Frame, FrameError, LinePolicy};

use crate::plan::Plan;
use crate::{Error, Problem};

/// The longest row, unless the layout allows for more.
const MAX_ROW: usize = 8 << 20;

pub(crate) fn cutter(plan: &Plan, alphabet: Alphabet, csv_delimiter: Option<u8>) -> Cutter {
    let policy = LinePolicy {
        alphabet,
        empty: EmptyLines::Skip,
        drops_mark: true,
        drops_final_control_z: true,
        quotes_after: csv_delimiter,
    };
    Cutter::new(Frame::Lines, policy).limit(longest_row(plan))
}

fn longest_row(plan: &Plan) -> usize {
    MAX_ROW.max(8 * plan.row_weight())
}

/// The last line needs no end, so the only fault is a line that is too long.
pub(crate) fn explain(plan: &Plan, fault: &FrameError) -> Error {
    let message = format!("the row is past the limit of {} bytes", longest_row(plan));
    Error::data(Problem::Frame(fault.kind()), message)
        .on_line(fault.record())
        .with_hint("is a quote not closed, or is this another format?")
}
