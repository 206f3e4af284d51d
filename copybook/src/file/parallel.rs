//! How many threads share a file.

pub(super) use drs::parallel::in_order;

/// With shares of a few MB, more would not stay within the promised memory.
pub(super) const MOST_THREADS: usize = 16;
