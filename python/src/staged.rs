//! The staged file that `drs.write` fills when it is given a path.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use drs::staged::{self, Durability};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::file::os_error;

#[pyclass(module = "drs._engine")]
pub(crate) struct StagedFile {
    target: PathBuf,
    /// `None` once it is committed or discarded.
    open: Option<(File, staged::StagedFile)>,
}

fn closed() -> PyErr {
    PyValueError::new_err("the file is closed")
}

#[pymethods]
impl StagedFile {
    #[new]
    fn new(py: Python<'_>, target: PathBuf) -> PyResult<Self> {
        let created =
            py.detach(|| staged::StagedFile::create(target.clone(), Durability::Repeatable));
        let open = Some(created.map_err(|error| os_error(error, &target))?);
        Ok(Self { target, open })
    }

    fn write(&mut self, py: Python<'_>, bytes: &[u8]) -> PyResult<usize> {
        let (file, _) = self.open.as_mut().ok_or_else(closed)?;
        let written = py.detach(|| file.write(bytes));
        written.map_err(|error| os_error(error, &self.target))
    }

    fn commit(&mut self, py: Python<'_>) -> PyResult<()> {
        let (file, staged) = self.open.take().ok_or_else(closed)?;
        let committed = py.detach(|| staged.commit(file));
        committed.map_err(|error| os_error(error, &self.target))
    }

    /// Removes the draft, unless it was committed.
    fn close(&mut self) {
        self.open = None;
    }
}
