//! What decoding and encoding share: the options that go in, and the counts that come out.

use std::path::Path;

use copybook::{Copybook, Options};
use pyo3::prelude::*;

use crate::errors;

/// Names and values, spelt as on the command line.
pub(crate) type Settings = Vec<(String, String)>;

pub(crate) fn configure(copybook: &Path, settings: &Settings) -> PyResult<(Copybook, Options)> {
    let mut options = Options::default();
    for (name, value) in settings {
        options.set(name, value).map_err(errors::in_records)?;
    }
    let copybook = Copybook::load_with(copybook, &options)
        .map_err(|error| errors::with_keywords(errors::in_copybook(&error)))?;
    for warning in copybook.warnings() {
        Python::attach(|py| errors::warn(py, errors::respell(py, &warning.to_string())?))?;
    }
    Ok((copybook, options))
}

/// Python gets it as a dictionary.
#[derive(IntoPyObject)]
pub(crate) struct Summary {
    written: u64,
    rejected: u64,
    nulled: u64,
    left_out: u64,
    redefined_nulls: Vec<(String, u64)>,
    warnings: Vec<String>,
}

impl Summary {
    pub(crate) fn new(py: Python<'_>, summary: &copybook::Summary) -> PyResult<Self> {
        let warnings = summary.warnings().map(|it| errors::respell(py, it));
        Ok(Self {
            written: summary.written,
            rejected: summary.rejected,
            nulled: summary.nulled,
            left_out: summary.left_out,
            redefined_nulls: summary
                .redefined_nulls()
                .map(|(field, count)| (field.into(), count))
                .collect(),
            warnings: warnings.collect::<PyResult<_>>()?,
        })
    }
}
