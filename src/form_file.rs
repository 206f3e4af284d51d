//! Reads a form and compiles it, showing its mistakes.

use std::path::Path;

use anyhow::{Result, bail};
use drs::{Form, Options};

use crate::diagnostic::Source;
use crate::exit::{Code, Failure, Reported};
use crate::source::read_source;

/// The flag for the limit on a form's text, in every subcommand that has it.
#[derive(Clone, Copy, clap::Args)]
pub struct TextLimit {
    /// The longest text of a form
    #[arg(long, value_name = "N", help_heading = "Limits", default_value_t = Options::DEFAULT_MAX_FORM_BYTES)]
    pub max_form_bytes: usize,
}

impl Default for TextLimit {
    fn default() -> Self {
        Self {
            max_form_bytes: Options::DEFAULT_MAX_FORM_BYTES,
        }
    }
}

/// A compiled form, and what messages call it.
pub struct NamedForm {
    pub name: String,
    pub form: Form,
}

impl NamedForm {
    pub fn load(path: &Path, options: Options, limit: TextLimit) -> Result<Self> {
        let hint =
            "check that this is the form and not its data; --max-form-bytes raises the limit";
        if !path.exists() && path.to_string_lossy().contains(';') {
            bail!(
                Failure::usage(format!("there is no file {}", path.display()))
                    .hint("put -e before a form's text")
            );
        }
        let text = read_source(path, limit.max_form_bytes, hint)?;
        Self::compile(&path.display().to_string(), &text, options, limit)
    }

    pub fn compile(name: &str, text: &str, options: Options, limit: TextLimit) -> Result<Self> {
        let options = options.max_form_bytes(limit.max_form_bytes);
        let form = Form::compile_with(text, &options).map_err(|error| {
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
