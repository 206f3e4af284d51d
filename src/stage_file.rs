//! Reads and compiles the stage that a user names, showing its mistakes and its warnings.

use std::path::Path;

use anyhow::{Result, bail};
use copybook::{Copybook, Direction, StageText};
use drs::stage::Factory;
use drs::{Diagnostic, Encoding, Form, StageWarning};

use crate::diagnostic::Source;
use crate::exit::{Code, Failure, Reported};
use crate::input::is_standard_stream;
use crate::message;
use crate::record_options::{
    StageOptions, copybook_failure, failure, load_copybook, show_copybook_warnings,
};
use crate::source::read_source;

/// Past this many warnings about one stream, the reader has got the point.
const MOST_WARNINGS: usize = 100;

/// The flag for the limit on a form's text, in every subcommand that has it.
#[derive(Clone, Copy, clap::Args)]
pub struct TextLimit {
    /// The longest text of a form
    #[arg(long, value_name = "N", help_heading = "Limits", default_value_t = drs::Options::DEFAULT_MAX_FORM_BYTES)]
    pub max_form_bytes: usize,
}

impl Default for TextLimit {
    fn default() -> Self {
        Self {
            max_form_bytes: drs::Options::DEFAULT_MAX_FORM_BYTES,
        }
    }
}

/// What stages are compiled with.
#[derive(Default)]
pub struct Loader {
    pub forms: drs::Options,
    pub records: copybook::Options,
    pub limit: TextLimit,
}

/// A compiled stage, and what messages call it.
#[derive(Clone)]
pub struct LoadedStage {
    pub name: String,
    pub factory: Factory,
    /// A copybook stage has none.
    pub form: Option<Form>,
}

/// The direction and copybook of `decode:FILE` or `encode:FILE`, unless a file has that very name.
pub fn named_copybook(path: &Path) -> Option<(Direction, &Path)> {
    let (direction, file) = Direction::split_name(path.to_str()?)?;
    (!path.exists()).then_some((direction, Path::new(file)))
}

/// The file that the stage `path` is read from.
pub fn file_of(path: &Path) -> &Path {
    named_copybook(path).map_or(path, |(_, file)| file)
}

/// Refuses a flag for copybook stages, where there is none that it could apply to.
///
/// `--on-error` also applies to a framed form.
pub fn refuse_record_flags<'a>(
    given: impl IntoIterator<Item = (&'static str, &'a str)>,
    has_framed_form: bool,
) -> Result<()> {
    let suits_forms = |flag: &str, value: &str| {
        has_framed_form && flag == "on-error" && !value.eq_ignore_ascii_case("null")
    };
    let mut given = given.into_iter();
    if let Some((flag, _)) = given.find(|(flag, value)| !suits_forms(flag, value)) {
        let message = format!("--{flag} is for a copybook stage, and there is none");
        let for_forms = match flag {
            "on-error" => "; a form with %INPUT takes fail or skip",
            "frame" => "; a form states its frames in %INPUT and %OUTPUT",
            _ => "",
        };
        let hint = format!("name one as decode:FILE.cpy or encode:FILE.cpy{for_forms}");
        bail!(Failure::usage(message).hint(hint));
    }
    Ok(())
}

impl Loader {
    /// `--codepage` and `--on-error` apply to forms too, and the others to copybook stages alone.
    pub fn new(mut forms: drs::Options, flags: &StageOptions, limit: TextLimit) -> Result<Self> {
        if let Some(name) = &flags.codepage {
            forms = forms.codepage(name.parse::<Encoding>().map_err(Failure::usage)?);
        }
        let skips = |word: &str| word.eq_ignore_ascii_case("skip");
        Ok(Self {
            forms: forms.skip_bad_messages(flags.on_error.as_deref().is_some_and(skips)),
            records: flags.add_to(copybook::Options::default())?,
            limit,
        })
    }

    /// Loads a file that holds a stage's text, or `decode:FILE` or `encode:FILE`.
    pub fn load(&self, path: &Path) -> Result<LoadedStage> {
        let name = path.display().to_string();
        if let Some((direction, file)) = named_copybook(path) {
            if file.as_os_str().is_empty() {
                bail!(
                    Failure::usage(format!("{name} names no copybook"))
                        .hint("put the copybook's file right after the colon")
                );
            }
            let factory = direction.factory(&load_copybook(file, &self.records)?, &self.records);
            return Ok(LoadedStage {
                factory: factory
                    .map_err(|error| anyhow::Error::new(failure(error)).context(name.clone()))?,
                name,
                form: None,
            });
        }
        if !path.exists() && name.contains(';') {
            bail!(
                Failure::usage(format!("there is no file {name}"))
                    .hint("put -e before a form's text")
            );
        }
        let hint =
            "check that this is the form and not its data; --max-form-bytes raises the limit";
        let text = read_source(path, self.limit.max_form_bytes, hint)?;
        let file = Some(path).filter(|path| !is_standard_stream(path));
        self.compile_from(name, &text, file)
    }

    /// Compiles the text of `-e`.
    pub fn compile(&self, text: &str) -> Result<LoadedStage> {
        self.compile_from("-e".into(), text, None)
    }

    fn compile_from(&self, name: String, text: &str, file: Option<&Path>) -> Result<LoadedStage> {
        if let Some(text) = StageText::recognise(text) {
            let compiled = text.compile_with_warnings(&self.records, file);
            let (factory, warnings) = compiled.map_err(|mut error| {
                if file.is_none() {
                    error.file.clone_from(&name);
                }
                copybook_failure(error)
            })?;
            show_copybook_warnings(&warnings);
            return Ok(LoadedStage {
                name,
                factory,
                form: None,
            });
        }
        let options = self.forms.clone().max_form_bytes(self.limit.max_form_bytes);
        let form = Form::compile_with(text, &options).map_err(|error| {
            if let Some(failure) = meant_as_stage(&name, text) {
                return anyhow::Error::new(failure);
            }
            Source { name: &name, text }.errors(error.diagnostics());
            Reported(Code::Usage).into()
        })?;
        Ok(LoadedStage::of_form(name, form))
    }
}

/// The real mistake in a text that is no form, but nearly a copybook stage.
fn meant_as_stage(name: &str, text: &str) -> Option<Failure> {
    if let Some(index) = text
        .lines()
        .position(|line| StageText::recognise(line).is_some())
    {
        let message = format!(
            "{name}, line {}: %DECODE or %ENCODE must come first",
            index + 1
        );
        return Some(
            Failure::usage(message)
                .hint("move what is above it into the copybook, where a comment starts with *>"),
        );
    }
    Copybook::parse(text).is_ok().then(|| {
        Failure::usage(format!("{name} is a copybook, not a form"))
            .hint(format!("name it as decode:{name} or encode:{name}"))
    })
}

impl LoadedStage {
    /// A built-in form, by its name in any letter case.
    pub fn builtin(name: &str) -> Option<Self> {
        let form = drs_proxy::builtin_form(name)?.form().clone();
        Some(Self::of_form(name.to_ascii_uppercase(), form))
    }

    fn of_form(name: String, form: Form) -> Self {
        Self {
            name,
            factory: form.clone().into(),
            form: Some(form),
        }
    }

    /// A form's text, to show its errors and warnings in.
    pub fn source(&self) -> Option<Source<'_>> {
        self.form.as_ref().map(|form| Source {
            name: &self.name,
            text: form.text(),
        })
    }

    /// What shows the warnings of one stream. Those that are about no term start with `subject`.
    pub fn warning_printer(&self, subject: &str) -> impl FnMut(StageWarning) + Send + use<> {
        let stage = self.clone();
        let subject = subject.to_owned();
        let mut shown = 0;
        move |warning| {
            let cause = warning.cause();
            if let (Some(source), Some(diagnostic)) =
                (stage.source(), cause.original::<Diagnostic>())
            {
                return source.warnings([diagnostic]);
            }
            shown += 1;
            if shown <= MOST_WARNINGS {
                let fate = warning.skipped_bytes().map_or("", |_| "skipped ");
                message::warning(format_args!("{subject}: {fate}{warning}"), cause.hint());
            } else if shown == MOST_WARNINGS + 1 {
                message::print("... and more warnings, which are not shown");
            }
        }
    }
}
