//! A Python file in binary mode, as a Rust reader or writer. It takes the GIL for each call.

use std::io::{self, Read, Write};

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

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
