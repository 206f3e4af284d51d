//! Counts the invalid values that become null in redefined areas.

use crate::plan::Plan;
use crate::summary::RedefinedNulls;
use crate::{Error, Problem, Summary};

#[derive(Default)]
pub(super) struct NullCounts {
    /// The column of each such value in the row in hand, which may yet be abandoned.
    pub in_row: Vec<usize>,
    by_column: Vec<Count>,
    /// The columns whose counts are not 0, in the order of their first nulls.
    counted: Vec<usize>,
}

#[derive(Clone, Default)]
struct Count {
    values: u64,
    records: u64,
    first_record: u64,
    last_record: u64,
}

impl NullCounts {
    #[inline]
    pub fn count_row(&mut self, record: u64) {
        while let Some(column) = self.in_row.pop() {
            if column >= self.by_column.len() {
                self.by_column.resize(column + 1, Count::default());
            }
            let count = &mut self.by_column[column];
            if count.values == 0 {
                count.first_record = record;
                self.counted.push(column);
            }
            count.values += 1;
            count.records += u64::from(count.last_record != record);
            count.last_record = record;
        }
    }

    pub fn move_to(&mut self, summary: &mut Summary, plan: &Plan) {
        for id in self.counted.drain(..) {
            let (count, column) = (std::mem::take(&mut self.by_column[id]), &plan.columns[id]);
            let nulls = RedefinedNulls {
                field: column.name.clone(),
                is_first_view: column.is_first_view,
                values: count.values,
                records: count.records,
                first_record: count.first_record,
            };
            summary.add_redefined_nulls(id, nulls);
        }
    }

    /// A stream has no end at which to weigh the counts, so it warns of a first view's first null.
    #[inline]
    pub fn news(&self, plan: &Plan, record: u64) -> Option<Error> {
        let latest = self.counted.iter().rev();
        let column = latest
            .take_while(|&&id| self.by_column[id].first_record == record)
            .map(|&id| &plan.columns[id])
            .find(|column| column.is_first_view)?;
        let message = "it is invalid, and became null, as it will again without a warning";
        Some(
            Error::data(Problem::InvalidNumber, message)
                .in_field(&column.name)
                .in_record(record),
        )
    }
}
