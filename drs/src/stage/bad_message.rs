//! A record or message that a stage could not convert.

use std::ops::Range;
use std::sync::Arc;

use crate::frame::Record;

/// A record or message that a stage could not convert, as it arrived. Clones are cheap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BadMessage {
    framed: Arc<[u8]>,
    data: Range<usize>,
}

impl BadMessage {
    /// For the product's other crates, and no part of the interface.
    #[doc(hidden)]
    #[cold]
    pub fn of(record: Record<'_>) -> Self {
        // A record's data lies within its framed bytes.
        let start = record.data.as_ptr().addr() - record.framed.as_ptr().addr();
        Self {
            framed: record.framed.into(),
            data: start..start + record.data.len(),
        }
    }

    /// Its bytes, with their header or terminator.
    pub fn framed(&self) -> &[u8] {
        &self.framed
    }

    /// What the frame holds.
    pub fn data(&self) -> &[u8] {
        &self.framed[self.data.clone()]
    }
}
