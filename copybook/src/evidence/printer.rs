//! Finds whether a print file's fixed records have a byte more than their layout.

use drs::frame::Frame;

use super::Sample;
use crate::Framing;
use crate::plan::Plan;

/// For `--recfm FBA` with no `--lrecl`: the longer records, if each starts with a control character.
pub(super) fn framing(plan: &Plan, sample: Sample<'_>) -> Option<Framing> {
    let size = plan.root.size;
    let is_open = plan.options.is_print_file && plan.options.lrecl.is_none();
    let fits = |record: usize| {
        let mut firsts = sample.bytes.iter().step_by(record);
        sample.divides_by(record) && firsts.all(|&byte| plan.page.is_print_control(byte))
    };
    let is_described = || plan.starts_with_one_character && fits(size);
    (is_open && fits(size + 1) && !is_described()).then(|| Frame::Fixed(size + 1).into())
}
