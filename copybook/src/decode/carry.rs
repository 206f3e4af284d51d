//! Remembers the fields that `--carry` repeats on later rows.

use drs::frame::Record;

use crate::Summary;
use crate::plan::{Plan, Shape};

/// The bytes of each carried field, in the latest record that had it.
#[derive(Clone, Default)]
pub(crate) struct Carried(Vec<Option<Vec<u8>>>);

impl Carried {
    pub(super) fn get(&self, index: usize) -> Option<&[u8]> {
        self.0.get(index)?.as_deref()
    }

    /// Takes the fields that the next record has. It need not be a good one: the rows after a bad
    /// header must not pass for those of the header before it.
    pub(super) fn note(&mut self, plan: &Plan, shape: &mut Shape, record: &[u8]) {
        self.take(plan, shape, record, true);
    }

    /// Takes only the fields that are still lacking, and says whether that leaves none.
    pub(super) fn note_earlier(&mut self, plan: &Plan, shape: &mut Shape, record: &[u8]) -> bool {
        self.take(plan, shape, record, false);
        self.0.iter().all(Option::is_some)
    }

    fn take(&mut self, plan: &Plan, shape: &mut Shape, record: &[u8], replaces: bool) {
        self.0.resize(plan.carries.len(), None);
        shape.locate(plan, record);
        for (carry, kept) in plan.carries.iter().zip(&mut self.0) {
            if (replaces || kept.is_none())
                && let Some(bytes) = shape.carried(carry, record, &plan.page)
            {
                bytes.clone_into(kept.get_or_insert_default());
            }
        }
    }

    pub(super) fn fill_from(&mut self, earlier: &Self) {
        self.0.resize(self.0.len().max(earlier.0.len()), None);
        for (own, earlier) in self
            .0
            .iter_mut()
            .zip(&earlier.0)
            .filter(|(own, _)| own.is_none())
        {
            own.clone_from(earlier);
        }
    }
}

/// Warns if the job goes past a bad record that may or may not have been a header.
#[cold]
pub(super) fn doubt_parent(plan: &Plan, shape: &mut Shape, bad: Record<'_>, summary: &mut Summary) {
    if plan.carries.is_empty() {
        return;
    }
    shape.locate(plan, bad.data);
    let mut carries = plan.carries.iter();
    if let Some(carry) = carries.find(|it| shape.lacks_key_for(it, bad.data, &plan.page)) {
        summary.warn("stale carry", || {
            format!(
                "record {} is bad and may have been a header, so the rows after it may carry the wrong {}",
                bad.number, plan.columns[carry.column].name
            )
        });
    }
}
