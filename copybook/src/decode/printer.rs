//! The control character that starts each record of a print file: `--recfm FBA` or `VBA`.
//!
//! Some copybooks describe it and some do not, so only a record's length can tell.

use crate::plan::{Plan, Shape};
use crate::{Error, Framing, Problem};

#[derive(Default)]
pub(super) struct PrintFile {
    has_dropped: bool,
    has_kept: bool,
    has_warned: bool,
}

impl PrintFile {
    /// 1 if the record starts with a control character that its layout lacks, else 0.
    pub fn control_length(
        &mut self,
        plan: &Plan,
        framing: Framing,
        shape: &mut Shape,
        record: &[u8],
    ) -> usize {
        let drops = match record {
            _ if record.len() == plan.root.size + 1 => true,
            [first, rest @ ..] if !framing.is_fixed() => {
                let mut layout = |bytes| shape.measure(plan, bytes, true).ok();
                match (layout(record), layout(rest)) {
                    (Some(whole), _) if whole == record.len() => false,
                    (_, Some(without)) if without == rest.len() => true,
                    // A line that ends early has only its first character to go by.
                    (_, Some(without)) if without > rest.len() => {
                        plan.page.is_print_control(*first) && !plan.starts_with_one_character
                    }
                    _ => false,
                }
            }
            _ => false,
        };
        self.has_dropped |= drops;
        self.has_kept |= !drops && !record.is_empty();
        usize::from(drops)
    }

    /// A warning, once records have been read both ways.
    pub fn take_doubt(&mut self) -> Option<(&'static str, Error)> {
        if !self.has_dropped || !self.has_kept || std::mem::replace(&mut self.has_warned, true) {
            return None;
        }
        let message = "by their lengths, some records start with a control character and some do not; if all do, start the copybook with a FILLER of one byte";
        Some((
            "control character",
            Error::data(Problem::UncertainValue, message),
        ))
    }
}
