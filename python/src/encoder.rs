//! Arrow streams to record files.

use std::path::PathBuf;

use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_pyarrow::FromPyArrow;
use pyo3::prelude::*;

use crate::errors;
use crate::file::PythonFile;
use crate::job::{Settings, Summary, configure};

#[pyclass(frozen, module = "drs._engine")]
pub(crate) struct Encoder(copybook::Encoder);

#[pymethods]
impl Encoder {
    #[new]
    fn new(py: Python<'_>, copybook: PathBuf, settings: Settings) -> PyResult<Self> {
        py.detach(|| {
            let (copybook, options) = configure(&copybook, &settings)?;
            copybook::Encoder::new(&copybook, &options)
                .map(Self)
                .map_err(errors::in_records)
        })
    }

    fn write(&self, rows: &Bound<'_, PyAny>, file: Py<PyAny>) -> PyResult<Summary> {
        let py = rows.py();
        let batches = RecordBatchStreamReader::from_pyarrow_bound(rows)?;
        let written = py.detach(|| self.0.write_batches(batches, &mut PythonFile(file)));
        Summary::new(py, &written.map_err(errors::in_records)?)
    }
}
