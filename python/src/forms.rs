//! `drs.Form` and `drs.convert`.

use std::sync::{Mutex, PoisonError};

use copybook::StageText;
use drs::stage::{Factory, Mode};
use drs::{Converter, Encoding, Options, Stage, StageError, StageWarning, Transform, Unmappable};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyMemoryView};

use crate::errors;

/// Bytes as they are, or a copy of any other buffer.
fn bytes_of(data: &Bound<'_, PyAny>) -> PyResult<PyBackedBytes> {
    match data.extract() {
        Ok(bytes) => Ok(bytes),
        Err(_) => Ok(PyMemoryView::from(data)?
            .call_method0("tobytes")?
            .extract()?),
    }
}

fn encoding(name: &str) -> PyResult<Encoding> {
    name.parse().map_err(errors::bad_option)
}

/// A compiled form or copybook stage. `run` may be called from many threads; `feed` and `finish` drive one stream.
#[pyclass(frozen, module = "drs")]
pub(crate) struct Form {
    factory: Factory,
    stream: Mutex<Option<Box<dyn Stage>>>,
}

/// What one push gave.
struct Pushed {
    output: Vec<u8>,
    warnings: Vec<StageWarning>,
    error: Option<StageError>,
}

impl Pushed {
    fn by(stage: &mut Box<dyn Stage>, input: &[u8], last: bool) -> Self {
        let mut output = Vec::new();
        let error = stage.push_all(input, last, &mut output).err();
        Self {
            output,
            warnings: stage.take_warnings(),
            error,
        }
    }

    fn into_python(self, py: Python<'_>) -> PyResult<Bound<'_, PyBytes>> {
        self.warnings
            .iter()
            .try_for_each(|warning| errors::warn(py, warning))?;
        match &self.error {
            Some(error) => Err(errors::in_stage(error, &self.output)),
            None => Ok(PyBytes::new(py, &self.output)),
        }
    }
}

impl Form {
    /// After a failure, the stream repeats it until it is finished.
    fn push(&self, input: &[u8], last: bool) -> Pushed {
        let mut stream = self.stream.lock().unwrap_or_else(PoisonError::into_inner);
        let pushed = Pushed::by(
            stream.get_or_insert_with(|| self.factory.start(Mode::Conversion)),
            input,
            last,
        );
        stream.take_if(|_| last);
        pushed
    }
}

#[pymethods]
impl Form {
    #[new]
    #[pyo3(signature = (text, *, codepage = "cp037"))]
    fn new(py: Python<'_>, text: &str, codepage: &str) -> PyResult<Self> {
        let factory = if let Some(text) = StageText::recognise(text) {
            let mut options = copybook::Options::default();
            options
                .set("codepage", codepage)
                .map_err(errors::in_records)?;
            py.detach(|| text.compile(&options, None))
                .map_err(|error| errors::in_copybook(&error))?
        } else {
            let options = Options::new().codepage(encoding(codepage)?);
            py.detach(|| drs::Form::compile_with(text, &options))
                .map_err(|error| errors::in_form(&error))?
                .into()
        };
        Ok(Self {
            factory,
            stream: Mutex::new(None),
        })
    }

    /// Converts a whole input. The form must read all of it, and return 0 or 99.
    fn run<'py>(&self, py: Python<'py>, data: &Bound<'_, PyAny>) -> PyResult<Bound<'py, PyBytes>> {
        let data = bytes_of(data)?;
        py.detach(|| Pushed::by(&mut self.factory.start(Mode::Conversion), &data, true))
            .into_python(py)
    }

    /// Takes the next chunk of a stream, and gives the output that it completes.
    fn feed<'py>(
        &self,
        py: Python<'py>,
        chunk: &Bound<'_, PyAny>,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let chunk = bytes_of(chunk)?;
        py.detach(|| self.push(&chunk, false)).into_python(py)
    }

    /// Ends the stream, and gives the rest of its output. The next `feed` starts a new one.
    fn finish<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        py.detach(|| self.push(&[], true)).into_python(py)
    }
}

/// Converts text from one encoding to another, as `drs convert` does.
#[pyfunction]
#[pyo3(signature = (data, from_, to, *, lrecl = None, frame = None, trim = false, unmappable = "fail"))]
pub(crate) fn convert<'py>(
    data: &Bound<'py, PyAny>,
    from_: &str,
    to: &str,
    lrecl: Option<usize>,
    frame: Option<&str>,
    trim: bool,
    unmappable: &str,
) -> PyResult<Bound<'py, PyBytes>> {
    let unmappable = match unmappable {
        "fail" => Unmappable::Fail,
        "replace" => Unmappable::Replace,
        other => {
            return Err(errors::bad_option(format!(
                "unmappable is fail or replace, not `{other}`"
            )));
        }
    };
    let converter = Converter::new(encoding(from_)?, encoding(to)?).unmappable(unmappable);
    let framed = match (lrecl, frame) {
        (Some(length), None) => converter.records(length),
        (None, Some(frame)) => converter.frame(frame.parse().map_err(errors::bad_option)?),
        (Some(_), Some(_)) => return Err(errors::bad_option("give lrecl or frame, not both")),
        (None, None) if trim => return Err(errors::bad_option("trim needs lrecl or frame")),
        (None, None) => Ok(converter),
    };
    let mut converter = framed.map_err(errors::bad_option)?.trim(trim);
    let (py, data, mut output) = (data.py(), bytes_of(data)?, Vec::new());
    let converted = py.detach(|| converter.push_all(&data, true, &mut output));
    if converter.input_seems_binary() {
        errors::warn(
            py,
            "the data seems to hold packed or binary fields, which need a form or a copybook",
        )?;
    }
    converted.map_err(|error| errors::in_conversion(&error, &output))?;
    Ok(PyBytes::new(py, &output))
}
