//! Record files to and from Arrow's C stream interface.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator};
use arrow_pyarrow::{FromPyArrow, ToPyArrow};
use arrow_schema::ffi::FFI_ArrowSchema;
use arrow_schema::{ArrowError, SchemaRef};
use copybook::{Compression, Copybook, Encoder, Options, Split, Summary};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors;
use crate::file::PythonFile;

/// Names and values, spelt as on the command line.
type Settings = Vec<(String, String)>;

fn configure(copybook: &Path, settings: &Settings) -> PyResult<(Copybook, Options)> {
    let mut options = Options::default();
    for (name, value) in settings {
        options.set(name, value).map_err(errors::in_records)?;
    }
    let copybook =
        Copybook::load_with(copybook, &options).map_err(|error| errors::in_copybook(&error))?;
    for warning in copybook.warnings() {
        Python::attach(|py| errors::warn(py, warning.to_string()))?;
    }
    Ok((copybook, options))
}

fn export_schema<'py>(py: Python<'py>, schema: &SchemaRef) -> PyResult<Bound<'py, PyCapsule>> {
    let schema = FFI_ArrowSchema::try_from(&**schema).map_err(errors::bad_option)?;
    PyCapsule::new_with_value(py, schema, c"arrow_schema")
}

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

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        export_schema(py, &self.0.schema())
    }

    fn open_path(&self, py: Python<'_>, path: PathBuf) -> PyResult<Stream> {
        let (first, can_reopen) = py.detach(|| open_path(&self.0, &path))?;
        Ok(Stream::new(&self.0, first, can_reopen.then_some(path)))
    }

    fn open_file(&self, py: Python<'_>, file: Py<PyAny>, length: Option<u64>) -> PyResult<Stream> {
        let records = py
            .detach(|| self.0.open(PythonFile(file), length))
            .map_err(errors::in_records)?;
        Ok(Stream::new(&self.0, records.batches(), None))
    }

    /// The start and the description of each range of whole records, of about `size` bytes.
    fn split(
        &self,
        py: Python<'_>,
        file: Py<PyAny>,
        length: u64,
        size: u64,
    ) -> PyResult<Vec<(u64, String)>> {
        let splits = py
            .detach(|| self.0.split(PythonFile(file), length, size))
            .map_err(errors::in_records)?;
        Ok(splits
            .iter()
            .map(|split| (split.bytes().start, split.to_string()))
            .collect())
    }

    /// The file stands at the start of the range.
    fn open_split(&self, file: Py<PyAny>, split: &str) -> PyResult<Stream> {
        let split: Split = split.parse().map_err(errors::in_records)?;
        Ok(Stream::new(
            &self.0,
            self.0.open_split(PythonFile(file), &split).batches(),
            None,
        ))
    }
}

/// Also says whether it is a regular file, which can be read again.
fn open_path(
    decoder: &copybook::Decoder,
    path: &Path,
) -> PyResult<(copybook::Batches<'static>, bool)> {
    let opened = File::open(path).and_then(|file| Ok((file.metadata()?, file)));
    let (metadata, file) = opened.map_err(|error| {
        let reason = error
            .to_string()
            .split(" (os error")
            .next()
            .map(str::to_owned);
        PyOSError::new_err((error.raw_os_error(), reason, path.as_os_str().to_owned()))
    })?;
    let records = decoder.open(file, metadata.is_file().then_some(metadata.len()));
    Ok((
        records.map_err(errors::in_records)?.batches(),
        metadata.is_file(),
    ))
}

/// An input whose framing is known. Each pass over it takes its rows when first asked for one,
/// because some consumers start a pass only to see the schema.
#[pyclass(frozen, module = "drs._engine")]
pub(crate) struct Stream(Arc<Input>);

struct Input {
    decoder: copybook::Decoder,
    schema: SchemaRef,
    reading: String,
    first_pass: Mutex<Option<copybook::Batches<'static>>>,
    path: Option<PathBuf>,
    /// Of the latest pass.
    outcome: Mutex<(Summary, Option<Py<PyAny>>)>,
}

struct Pass {
    input: Arc<Input>,
    batches: Option<copybook::Batches<'static>>,
    /// How many of its warnings were raised.
    warned: usize,
}

impl Pass {
    fn step(&mut self) -> PyResult<Option<RecordBatch>> {
        let Input {
            decoder,
            first_pass,
            path,
            outcome,
            ..
        } = &*self.input;
        if self.batches.is_none() {
            lock(outcome).1 = None;
        }
        let started = self.batches.take().or_else(|| lock(first_pass).take());
        let batches = self.batches.insert(match (started, path) {
            (Some(batches), _) => batches,
            (None, Some(path)) => open_path(decoder, path)?.0,
            (None, None) => return Err(errors::bad_option("an open file or a pipe can be read only once; give a path, or keep the rows in a table")),
        });
        let batch = batches.next();
        lock(outcome).0 = batches.summary().clone();
        for warning in batches.summary().warnings().skip(self.warned) {
            self.warned += 1;
            Python::attach(|py| errors::warn(py, warning))?;
        }
        batch.transpose().map_err(errors::in_records)
    }

    /// The C interface carries only a message, so the exception is also kept for the asking.
    fn step_for_arrow(&mut self) -> Option<Result<RecordBatch, ArrowError>> {
        let stepped = self.step();
        let failed = |error: PyErr| {
            let message = error.to_string().replace('\0', " ");
            let exception = Python::attach(|py| error.into_value(py).into_any());
            lock(&self.input.outcome).1 = Some(exception);
            ArrowError::ExternalError(message.into())
        };
        stepped.map_err(failed).transpose()
    }
}

impl Stream {
    fn new(
        decoder: &copybook::Decoder,
        first: copybook::Batches<'static>,
        path: Option<PathBuf>,
    ) -> Self {
        Self(Arc::new(Input {
            decoder: decoder.clone(),
            schema: first.records().schema(),
            reading: first.records().reading(),
            first_pass: Mutex::new(Some(first)),
            path,
            outcome: Mutex::default(),
        }))
    }

    fn pass(&self) -> Pass {
        Pass {
            input: self.0.clone(),
            batches: None,
            warned: 0,
        }
    }
}

#[pymethods]
impl Stream {
    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        export_schema(py, &self.0.schema)
    }

    fn reading(&self) -> &str {
        &self.0.reading
    }

    fn export<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let mut pass = self.pass();
        let reader = RecordBatchIterator::new(
            std::iter::from_fn(move || pass.step_for_arrow()),
            self.0.schema.clone(),
        );
        PyCapsule::new_with_value(
            py,
            FFI_ArrowArrayStream::new(Box::new(reader)),
            c"arrow_array_stream",
        )
    }

    fn batches(&self) -> Batches {
        Batches(Box::new(Mutex::new(self.pass())))
    }

    /// The records that were left out, and the fields that became null.
    fn counts(&self) -> (u64, u64) {
        let summary = &lock(&self.0.outcome).0;
        (summary.rejected, summary.nulled)
    }

    fn error(&self, py: Python<'_>) -> Option<Py<PyAny>> {
        lock(&self.0.outcome)
            .1
            .as_ref()
            .map(|error| error.clone_ref(py))
    }
}

/// One pass, as pyarrow's batches.
#[pyclass(frozen, module = "drs._engine")]
pub(crate) struct Batches(Box<Mutex<Pass>>);

#[pymethods]
impl Batches {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        py.detach(|| lock(&self.0).step())?
            .map(|batch| batch.to_pyarrow(py))
            .transpose()
    }
}

/// Whether a file that begins with `start` is compressed, and so cannot be split.
#[pyfunction]
pub(crate) fn is_compressed(start: &[u8]) -> bool {
    Compression::of(start).is_some()
}

/// Writes the rows as records. Gives how many were written, and how many left out.
#[pyfunction]
pub(crate) fn encode(
    rows: &Bound<'_, PyAny>,
    file: Py<PyAny>,
    copybook: PathBuf,
    settings: Settings,
) -> PyResult<(u64, u64)> {
    let (py, batches) = (
        rows.py(),
        RecordBatchStreamReader::from_pyarrow_bound(rows)?,
    );
    let summary = py.detach(|| {
        let (copybook, options) = configure(&copybook, &settings)?;
        let encoder = Encoder::new(&copybook, &options).map_err(errors::in_records)?;
        encoder
            .write_batches(batches, &mut PythonFile(file))
            .map_err(errors::in_records)
    })?;
    summary
        .warnings()
        .try_for_each(|warning| errors::warn(py, warning))?;
    Ok((summary.written, summary.rejected))
}
