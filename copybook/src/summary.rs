//! The counts of a finished job.

/// What a conversion did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Records or rows converted.
    pub written: u64,
    /// Bad records or rows that were left out.
    pub rejected: u64,
    /// Invalid fields that became null under `on-error null`.
    pub nulled: u64,
    /// The first of [`warnings`](Self::warnings).
    pub warning: Option<String>,
    /// Values of text fields that are spelt like rounded numbers.
    pub(crate) rounded: u64,
    /// Each with the name of its kind.
    warnings: Vec<(&'static str, String)>,
}

impl Summary {
    /// Records or rows read.
    pub fn read(&self) -> u64 {
        self.written + self.rejected
    }

    /// What was let through but deserves a look: the first case of each kind.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(|(_, text)| text.as_str())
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

    pub(crate) fn add(&mut self, later: Self) {
        self.written += later.written;
        self.rejected += later.rejected;
        self.nulled += later.nulled;
        self.rounded += later.rounded;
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
