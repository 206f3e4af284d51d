//! `drs._engine`: the Rust half of the Python package. All work is done with the GIL released.

mod errors;
mod file;
mod forms;
mod records;
mod staged;

#[pyo3::pymodule]
mod _engine {
    #[pymodule_export]
    use crate::forms::{Form, convert};
    #[pymodule_export]
    use crate::records::{Batches, Decoder, Stream, encode, is_compressed};
    #[pymodule_export]
    use crate::staged::StagedFile;
}

// Python aligns its objects to 16 bytes, and the engine's tables need 64, so they must be boxed.
const _: () = assert!(
    align_of::<(
        forms::Form,
        records::Batches,
        records::Decoder,
        records::Stream
    )>() <= 16
);
