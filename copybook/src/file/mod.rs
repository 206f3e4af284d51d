//! What files need around decoding and encoding: decompression, detection, threads and Parquet.

#[cfg(feature = "arrow")]
mod batches;
mod chunks;
mod compression;
mod detect;
mod inputs;
#[cfg(feature = "arrow")]
mod ipc;
mod json_array;
mod parallel;
#[cfg(feature = "arrow")]
mod parquet;
mod part;
mod profile;
mod records;
mod rows;
mod shares;
mod source;
mod split;
#[cfg(feature = "arrow")]
mod tables;
mod tally;
mod utf16;
mod writing;

#[cfg(feature = "arrow")]
pub use batches::Batches;
pub use compression::Compression;
pub use records::Records;
pub use source::gone_quiet;
pub(crate) use source::{SAMPLE, Source};
pub use split::Split;
