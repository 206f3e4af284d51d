//! `drs._engine`: the Rust half of the Python package. All work is done with the GIL released.

mod arrow;
mod decoder;
mod encoder;
mod errors;
mod file;
mod forms;
mod job;
mod staged;

#[pyo3::pymodule]
mod _engine {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::arrow::{Batch, Schema};
    #[pymodule_export]
    use crate::decoder::{Batches, Decoder, Records};
    #[pymodule_export]
    use crate::encoder::Encoder;
    #[pymodule_export]
    use crate::forms::{Form, convert};
    #[pymodule_export]
    use crate::staged::StagedFile;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        let stop = wrap_pyfunction!(crate::arrow::stop_streams, module)?;
        module
            .py()
            .import("atexit")?
            .call_method1("register", (stop,))?;
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}

// Python aligns its objects to 16 bytes, and the engine's tables need 64, so they must be boxed.
const _: () = assert!(
    align_of::<(
        forms::Form,
        decoder::Batches,
        decoder::Decoder,
        decoder::Records,
        encoder::Encoder
    )>() <= 16
);
