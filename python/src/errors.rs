//! Turns the libraries' errors into the exceptions of `drs._errors`.

use std::fmt::Display;

use copybook::{CopybookError, ErrorKind};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

/// What an exception carries besides its message.
#[derive(Default)]
struct Place<'a> {
    offset: Option<u64>,
    record: Option<u64>,
    field: Option<&'a str>,
    line: Option<usize>,
    output: &'a [u8],
}

/// Spells the flags in a message as Python's keywords.
pub(crate) fn respell(py: Python<'_>, message: &str) -> PyResult<String> {
    py.import("drs._options")?
        .call_method1("respell", (message,))?
        .extract()
}

/// The same for an exception. One from a `%DECODE` text is left alone, since that text has flags.
pub(crate) fn with_keywords(error: PyErr) -> PyErr {
    Python::attach(|py| {
        let value = error.value(py);
        let message = respell(py, &value.to_string());
        let changed = message.and_then(|message| value.setattr("args", (message,)));
        changed.err().unwrap_or(error)
    })
}

fn exception(class: &str, message: impl Display, hint: Option<&str>, place: &Place<'_>) -> PyErr {
    let message = match hint.filter(|hint| !hint.is_empty()) {
        Some(hint) => format!("{message}\nhint: {hint}"),
        None => message.to_string(),
    };
    Python::attach(|py| {
        let build = || {
            let error = py.import("drs._errors")?.call_method1(class, (message,))?;
            error.setattr("offset", place.offset)?;
            error.setattr("record", place.record)?;
            error.setattr("field", place.field)?;
            error.setattr("line", place.line)?;
            error.setattr("output", PyBytes::new(py, place.output))?;
            Ok(error)
        };
        build().map_or_else(|failure| failure, PyErr::from_value)
    })
}

pub(crate) fn bad_option(message: impl Display) -> PyErr {
    exception("Error", message, None, &Place::default())
}

pub(crate) fn in_form(error: &drs::CompileError) -> PyErr {
    let line = error.diagnostics().first().map(drs::Diagnostic::line);
    exception(
        "SourceError",
        error,
        None,
        &Place {
            line,
            ..Place::default()
        },
    )
}

pub(crate) fn in_copybook(error: &CopybookError) -> PyErr {
    let line = error.diagnostic().as_ref().map(drs::Diagnostic::line);
    exception(
        "SourceError",
        error,
        Some(error.hint),
        &Place {
            line,
            ..Place::default()
        },
    )
}

pub(crate) fn in_stage(error: &drs::StageError, output: &[u8]) -> PyErr {
    let place = Place {
        offset: error.offset(),
        record: error.message_number(),
        field: error.field(),
        line: error.term().map(|(line, _)| line),
        output,
    };
    exception("DataError", error, error.hint(), &place)
}

pub(crate) fn in_conversion(error: &drs::ConvertError, output: &[u8]) -> PyErr {
    let (offset, record) = (Some(error.offset()), error.record());
    exception(
        "DataError",
        error,
        None,
        &Place {
            offset,
            record,
            output,
            ..Place::default()
        },
    )
}

/// An exception that a Python file raised comes back as it was.
pub(crate) fn in_records(error: copybook::Error) -> PyErr {
    let error = match error.into_io() {
        Ok(io) => return io.into(),
        Err(error) => error,
    };
    let class = if error.kind() == ErrorKind::Options {
        "Error"
    } else {
        "DataError"
    };
    let place = Place {
        offset: error.offset(),
        record: error.record(),
        field: error.field(),
        ..Place::default()
    };
    with_keywords(exception(class, &error, error.hint(), &place))
}

pub(crate) fn warn(py: Python<'_>, message: impl Display) -> PyResult<()> {
    py.import("drs._errors")?
        .call_method1("warn", (message.to_string(),))
        .map(drop)
}
