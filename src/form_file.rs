//! Reads a form and compiles it, showing its mistakes.

use std::path::Path;

use anyhow::{Result, bail};
use drs::{Form, Options};

use crate::diagnostic::Source;
use crate::exit::{Code, Failure, Reported};
use crate::input::read_source;

/// The default limit on a form's text.
pub const MAX_FORM_BYTES: usize = 1 << 20;

/// A compiled form, and what messages call it.
pub struct NamedForm {
    pub name: String,
    pub form: Form,
}

impl NamedForm {
    /// Reads at most `limit` bytes of text from `path`.
    pub fn load(path: &Path, options: Options, limit: usize) -> Result<Self> {
        let hint =
            "check that this is the form and not its data; --max-form-bytes raises the limit";
        if !path.exists() && path.to_string_lossy().contains(';') {
            bail!(
                Failure::usage(format!("there is no file {}", path.display()))
                    .hint("put -e before a form's text")
            );
        }
        let text = read_source(path, limit, hint)?;
        Self::compile(
            &path.display().to_string(),
            &text,
            &options.max_form_bytes(limit),
        )
    }

    pub fn compile(name: &str, text: &str, options: &Options) -> Result<Self> {
        let form = Form::compile_with(text, options).map_err(|error| {
            Source { name, text }.errors(error.diagnostics());
            Reported(Code::Usage)
        })?;
        Ok(Self {
            name: name.to_owned(),
            form,
        })
    }

    pub fn source(&self) -> Source<'_> {
        Source {
            name: &self.name,
            text: self.form.text(),
        }
    }
}
