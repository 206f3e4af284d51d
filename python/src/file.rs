//! Files as Python gives them: by a path, or open in binary mode.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use pyo3::exceptions::{PyOSError, PyTypeError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

#[derive(FromPyObject)]
pub(crate) enum Source {
    Path(PathBuf),
    Open(Py<PyAny>),
}

pub(crate) trait Input: Read + Seek + Send {}

impl<T: Read + Seek + Send> Input for T {}

impl Source {
    /// With its length, if it is the path of a regular file.
    pub(crate) fn open(self) -> PyResult<(Box<dyn Input>, Option<u64>)> {
        let path = match self {
            Self::Open(file) => return Ok((Box::new(PythonFile(file)), None)),
            Self::Path(path) => path,
        };
        let opened = File::open(&path).and_then(|file| Ok((file.metadata()?, file)));
        let (metadata, file) = opened.map_err(|error| os_error(error, &path))?;
        let length = metadata.is_file().then_some(metadata.len());
        Ok((Box::new(LocalFile { file, length }), length))
    }
}

/// It fails, rather than ends early, if it is cut short while it is read.
struct LocalFile {
    file: File,
    /// When it was opened, unless it is a pipe or a device.
    length: Option<u64>,
}

impl Read for LocalFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        match self.length {
            Some(length) if count == 0 && self.file.metadata()?.len() < length => {
                Err(io::Error::other(format!(
                    "the file shrank from {length} bytes while it was read"
                )))
            }
            _ => Ok(count),
        }
    }
}

impl Seek for LocalFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// As Python's own files raise it, with `errno` and `filename`.
pub(crate) fn os_error(error: io::Error, path: &Path) -> PyErr {
    match error.raw_os_error().filter(|_| cfg!(unix)) {
        Some(number) => {
            let text = error.to_string();
            let reason = text.split(" (os error").next().unwrap_or_default();
            PyOSError::new_err((number, reason.to_owned(), path.as_os_str().to_owned()))
        }
        None => error.into(),
    }
}

/// It takes the GIL for each call.
pub(crate) struct PythonFile(pub(crate) Py<PyAny>);

impl Read for PythonFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Python::attach(|py| {
            let chunk = self.0.call_method1(py, "read", (buffer.len(),))?;
            let chunk = chunk
                .extract::<PyBackedBytes>(py)
                .ok()
                .filter(|chunk| chunk.len() <= buffer.len());
            let chunk = chunk.ok_or_else(|| {
                PyTypeError::new_err("read(n) must give at most n bytes; open the file with \"rb\"")
            })?;
            buffer[..chunk.len()].copy_from_slice(&chunk);
            Ok(chunk.len())
        })
    }
}

impl Seek for PythonFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let arguments = match to {
            SeekFrom::Start(offset) => (i128::from(offset), 0),
            SeekFrom::Current(offset) => (offset.into(), 1),
            SeekFrom::End(offset) => (offset.into(), 2),
        };
        Python::attach(|py| Ok(self.0.call_method1(py, "seek", arguments)?.extract(py)?))
    }
}

impl Write for PythonFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Python::attach(|py| {
            let written = self
                .0
                .call_method1(py, "write", (PyBytes::new(py, bytes),))?;
            // Many writers that are not files give None, having taken it all.
            Ok(written
                .extract::<Option<usize>>(py)?
                .map_or(bytes.len(), |count| count.min(bytes.len())))
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
