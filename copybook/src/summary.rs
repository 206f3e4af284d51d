//! The counts of a finished job.

use std::collections::BTreeMap;

use crate::error::counted;

/// What a conversion did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Records or rows converted.
    pub written: u64,
    /// Bad records or rows that were left out.
    pub rejected: u64,
    /// Records that a `when` rule with `-` left out. They are not bad.
    pub left_out: u64,
    /// Invalid fields that became null under `on-error null`.
    pub nulled: u64,
    /// The first of [`warnings`](Self::warnings).
    pub warning: Option<String>,
    /// Values of text fields that are spelt like rounded numbers.
    pub(crate) rounded: u64,
    /// Each with the name of its kind.
    warnings: Vec<(&'static str, String)>,
    /// By column, which is the copybook's order.
    redefined_nulls: BTreeMap<usize, RedefinedNulls>,
    /// The first input of each reading that is not that of the job's first, with that reading.
    other_readings: Vec<(String, String)>,
}

/// The invalid values of one field of a redefined area, which became null.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RedefinedNulls {
    pub field: String,
    pub is_first_view: bool,
    pub values: u64,
    pub records: u64,
    pub first_record: u64,
}

impl Summary {
    /// Records or rows read.
    pub fn read(&self) -> u64 {
        self.written + self.rejected + self.left_out
    }

    /// What was let through but deserves a look: the first case of each kind.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(|(_, text)| text.as_str())
    }

    pub(crate) fn warnings_except(&self, kind: &str) -> impl Iterator<Item = &str> {
        let others = self
            .warnings
            .iter()
            .filter(move |(given, _)| *given != kind);
        others.map(|(_, text)| text.as_str())
    }

    /// Each field of a redefined area that was invalid and so became null, and how often.
    ///
    /// That is to be expected of a branch that does not apply to a record.
    pub fn redefined_nulls(&self) -> impl ExactSizeIterator<Item = (&str, u64)> {
        let fields = self.redefined_nulls.values();
        fields.map(|nulls| (nulls.field.as_str(), nulls.values))
    }

    /// Where a job's inputs are not all read alike: the first one of each other reading, with that reading.
    pub fn other_readings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.other_readings
            .iter()
            .map(|(file, reading)| (file.as_str(), reading.as_str()))
    }

    pub(crate) fn add_other_reading(&mut self, file: &str, reading: String) {
        if self
            .other_readings
            .iter()
            .all(|(_, known)| *known != reading)
        {
            self.other_readings.push((file.into(), reading));
        }
    }

    /// Puts an input's name before each warning.
    pub(crate) fn name_file(&mut self, name: Option<&str>) {
        let Some(name) = name else { return };
        let warnings = self.warnings.iter_mut().map(|(_, text)| text);
        for text in warnings.chain(&mut self.warning) {
            *text = format!("{name}: {text}");
        }
    }

    /// Adds the warnings that only the final counts can give.
    pub(crate) fn conclude(&mut self) {
        // A field that is invalid in most records is not what those records hold.
        let is_damaged =
            |it: &&RedefinedNulls| it.is_first_view && it.records <= (self.written / 2).max(1);
        let damaged = self.redefined_nulls.values().filter(is_damaged);
        let damaged: Vec<String> = damaged
            .map(|nulls| {
                let records = counted(nulls.records, "record");
                format!(
                    "{} is invalid in {records} of {}, first in record {}, and became null",
                    nulls.field, self.written, nulls.first_record
                )
            })
            .collect();
        if !damaged.is_empty() {
            self.warn("first view", || damaged.join("; "));
        }
        // A header and a trailer alone are an empty file, and no mistake.
        if self.written == 0 && self.left_out > 2 {
            self.warn("all left out", || {
                "the --when rules left every record out".into()
            });
        }
    }

    /// Adds a warning, unless there is one of this `kind`, a name that is never shown.
    pub(crate) fn warn(&mut self, kind: &'static str, text: impl FnOnce() -> String) {
        if !self.has_warned(kind) {
            let text = text();
            self.warning.get_or_insert_with(|| text.clone());
            self.warnings.push((kind, text));
        }
    }

    /// Adds to the warning of this `kind`, if there is one.
    pub(crate) fn extend_warning(&mut self, kind: &str, more: &str) {
        if let Some((_, text)) = self.warnings.iter_mut().find(|(given, _)| *given == kind) {
            text.push_str(more);
        }
        self.warning = self.warnings.first().map(|(_, text)| text.clone());
    }

    pub(crate) fn has_warned(&self, kind: &str) -> bool {
        self.warnings.iter().any(|(given, _)| *given == kind)
    }

    pub(crate) fn add_redefined_nulls(&mut self, column: usize, later: RedefinedNulls) {
        let known = self.redefined_nulls.entry(column).and_modify(|known| {
            known.values += later.values;
            known.records += later.records;
        });
        known.or_insert(later);
    }

    pub(crate) fn add(&mut self, later: Self) {
        self.written += later.written;
        self.rejected += later.rejected;
        self.left_out += later.left_out;
        self.nulled += later.nulled;
        self.rounded += later.rounded;
        for (column, nulls) in later.redefined_nulls {
            self.add_redefined_nulls(column, nulls);
        }
        for (file, reading) in later.other_readings {
            self.add_other_reading(&file, reading);
        }
        for (kind, text) in later.warnings {
            self.warn(kind, || text);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_warning_of_each_kind_is_kept() {
        let mut summary = Summary::default();
        summary.warn("a", || "first a".into());
        let mut later = Summary::default();
        later.warn("b", || "first b".into());
        later.warn("a", || "second a".into());
        summary.add(later);
        assert!(summary.warnings().eq(["first a", "first b"]));
        assert_eq!(summary.warning.as_deref(), Some("first a"));
    }
}
