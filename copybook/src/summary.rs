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
    /// The first thing that was let through but deserves a look.
    pub warning: Option<String>,
}

impl Summary {
    /// Records or rows read.
    pub fn read(&self) -> u64 {
        self.written + self.rejected
    }

    pub(crate) fn add(&mut self, later: Self) {
        self.written += later.written;
        self.rejected += later.rejected;
        self.nulled += later.nulled;
        self.warning = self.warning.take().or(later.warning);
    }
}
