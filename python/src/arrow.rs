//! Schemas and batches, handed to other libraries through Arrow's C interface.

use std::sync::{PoisonError, RwLock};
use std::thread::{self, ThreadId};

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchIterator};
use arrow_pyarrow::ToPyArrow;
use arrow_schema::ffi::FFI_ArrowSchema;
use arrow_schema::{ArrowError, SchemaRef};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};

use crate::errors;

/// The thread that is ending Python, once one is.
///
/// A consumer may still be reading ahead on a thread of its own. If that thread asked for the GIL
/// during the exit, it would never return, and the consumer would wait for it for ever.
static EXITING: RwLock<Option<ThreadId>> = RwLock::new(None);

/// For `atexit`. It waits for the batches that are being made.
#[pyfunction]
pub(crate) fn stop_streams(py: Python<'_>) {
    py.detach(|| {
        *EXITING.write().unwrap_or_else(PoisonError::into_inner) = Some(thread::current().id())
    });
}

#[pyclass(frozen, eq, module = "drs._engine")]
#[derive(PartialEq)]
pub(crate) struct Schema(pub(crate) SchemaRef);

#[pymethods]
impl Schema {
    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let schema = FFI_ArrowSchema::try_from(&*self.0).map_err(errors::bad_option)?;
        PyCapsule::new_with_value(py, schema, c"arrow_schema")
    }

    /// A stream of the [`Batch`]es that a Python iterator gives.
    fn stream<'py>(
        &self,
        py: Python<'py>,
        batches: Py<PyIterator>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        let batches = std::iter::from_fn(move || next_of(&batches).transpose());
        let reader = RecordBatchIterator::new(batches, self.0.clone());
        let stream = FFI_ArrowArrayStream::new(Box::new(reader));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }
}

fn next_of(batches: &Py<PyIterator>) -> Result<Option<RecordBatch>, ArrowError> {
    // The C interface carries only a message.
    let failure = |message: &str| ArrowError::ExternalError(message.replace('\0', " ").into());
    let exiting = EXITING.try_read().ok();
    let may_go_on = |it: &Option<ThreadId>| it.is_none_or(|id| id == thread::current().id());
    if !exiting.as_deref().is_some_and(may_go_on) {
        return Err(failure("Python is exiting"));
    }
    Python::attach(|py| {
        let next = batches.bind(py).clone().next();
        let batch = next.map(|batch| PyResult::Ok(batch?.cast::<Batch>()?.get().0.clone()));
        batch
            .transpose()
            .map_err(|error| failure(&error.to_string()))
    })
}

/// Rows that need no pyarrow until they are asked to.
#[pyclass(frozen, module = "drs._engine")]
pub(crate) struct Batch(pub(crate) RecordBatch);

#[pymethods]
impl Batch {
    fn to_pyarrow<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.0.to_pyarrow(py)
    }
}
