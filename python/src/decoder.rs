//! Record files to Arrow batches, a file at a time.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;

use crate::arrow::{Batch, Schema};
use crate::errors;
use crate::file::{PythonFile, Source};
use crate::job::{Settings, Summary, configure};

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[pyclass(frozen, module = "drs._engine")]
pub(crate) struct Decoder(copybook::Decoder);

#[pymethods]
impl Decoder {
    #[new]
    fn new(py: Python<'_>, copybook: PathBuf, settings: Settings) -> PyResult<Self> {
        py.detach(|| {
            let (copybook, options) = configure(&copybook, &settings)?;
            copybook::Decoder::new(&copybook, &options)
                .map(Self)
                .map_err(errors::in_records)
        })
    }

    fn schema(&self) -> Schema {
        Schema(self.0.schema())
    }

    /// `length` is that of a Python file. The system tells that of a path.
    fn open(
        &self,
        py: Python<'_>,
        source: Source,
        length: Option<u64>,
        name: PathBuf,
    ) -> PyResult<Records> {
        py.detach(|| {
            let (input, known) = source.open()?;
            let records = self.0.open(input, known.or(length));
            Ok(Records::new(records.map_err(errors::in_records)?, &name))
        })
    }

    fn open_part(
        &self,
        py: Python<'_>,
        source: Source,
        index: u64,
        count: u64,
        name: PathBuf,
    ) -> PyResult<Option<Records>> {
        py.detach(|| {
            let records = self.0.open_part(source.open()?.0, index, count);
            Ok(records
                .map_err(errors::in_records)?
                .map(|it| Records::new(it, &name)))
        })
    }

    fn count_records(&self, py: Python<'_>, source: Source, offset: u64) -> PyResult<u64> {
        py.detach(|| {
            self.0
                .count_records(source.open()?.0, offset)
                .map_err(errors::in_records)
        })
    }
}

/// An open file, whose framing is known. It gives its batches once.
#[pyclass(frozen, module = "drs._engine")]
pub(crate) struct Records(Box<Mutex<Option<copybook::Records<'static>>>>);

impl Records {
    fn new(records: copybook::Records<'static>, name: &Path) -> Self {
        let records = records.named(&name.to_string_lossy());
        Self(Box::new(Mutex::new(Some(records))))
    }

    fn ask<T>(&self, question: impl FnOnce(&copybook::Records<'static>) -> T) -> PyResult<T> {
        lock(&self.0)
            .as_ref()
            .map(question)
            .ok_or_else(already_read)
    }
}

fn already_read() -> PyErr {
    errors::bad_option("the file is already being read")
}

#[pymethods]
impl Records {
    fn schema(&self) -> PyResult<Schema> {
        self.ask(|records| Schema(records.schema()))
    }

    fn reading(&self, py: Python<'_>) -> PyResult<String> {
        errors::respell(py, &self.ask(copybook::Records::reading)?)
    }

    fn framing(&self) -> PyResult<String> {
        self.ask(|records| records.framing().to_string())
    }

    fn counted_from(&self) -> PyResult<Option<u64>> {
        self.ask(copybook::Records::counted_from)
    }

    fn batches(
        &self,
        limit: Option<u64>,
        rejects: Option<Py<PyAny>>,
        errors: Option<Py<PyAny>>,
    ) -> PyResult<Batches> {
        let mut records = lock(&self.0).take().ok_or_else(already_read)?;
        if let Some(count) = limit {
            records = records.limited_to(count);
        }
        if let Some(file) = errors {
            records = records.with_errors(PythonFile(file));
        }
        let mut batches = records.batches().on_all_cores();
        if let Some(file) = rejects {
            batches = batches
                .with_rejects(PythonFile(file))
                .map_err(errors::in_records)?;
        }
        Ok(Batches(Box::new(Mutex::new(batches))))
    }
}

#[pyclass(frozen, module = "drs._engine")]
pub(crate) struct Batches(Box<Mutex<copybook::Batches<'static>>>);

#[pymethods]
impl Batches {
    fn next(&self, py: Python<'_>) -> PyResult<Option<Batch>> {
        let batch = py.detach(|| lock(&self.0).next()).transpose();
        Ok(batch.map_err(errors::in_records)?.map(Batch))
    }

    fn summary(&self, py: Python<'_>) -> PyResult<Summary> {
        let summary = lock(&self.0).summary().clone();
        Summary::new(py, &summary)
    }
}
