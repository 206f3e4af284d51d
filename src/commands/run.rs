//! `drs run`: applies a form to a file or a pipe.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use drs::{Encoding, Engine, Machine, Options, Progress, RunError, RunErrorKind, Transform};

use crate::diagnostic::{Note, Source};
use crate::exit::{Code, Failure, Reported};
use crate::form_file::{NamedForm, TextLimit};
use crate::input::{Input, is_standard_stream};
use crate::message;
use crate::output::Output;
use crate::pump::pump;

const EXAMPLE: &str = "\
Example:
  printf 'loHel' | drs run -e 'A(,A,,2), B(,A,,3) : B, A, (,X,X\"0A\",);'";

/// Rewrite a stream by the rules of a form
#[derive(clap::Args)]
#[command(after_help = EXAMPLE, override_usage = "drs run [OPTIONS] <FORM | -e TEXT> [INPUT]")]
pub struct Args {
    /// The form's file
    #[arg(value_name = "FORM", required_unless_present = "text")]
    form: Option<PathBuf>,

    /// The data; standard input if it is absent or -
    #[arg(value_name = "INPUT")]
    input: Option<PathBuf>,

    /// The form's text, in place of its file
    #[arg(short = 'e', long = "expression", value_name = "TEXT")]
    text: Option<String>,

    /// Write to this file, which changes only if the run succeeds
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Type E's code page, where the form has no %EBCDIC
    #[arg(long, value_name = "NAME", default_value = "cp037")]
    codepage: Encoding,

    /// Succeed on exactly these return codes, whatever input is left [default: 0 or 99, with none left]
    #[arg(
        long,
        value_name = "CODE,...",
        value_delimiter = ',',
        allow_negative_numbers = true
    )]
    ok: Vec<i64>,

    /// Show each rule and term on standard error as it is applied
    #[arg(long)]
    trace: bool,

    /// Both engines give the same results
    #[arg(long, value_enum, default_value = "fast", ignore_case = true)]
    engine: EngineName,

    /// The most that a term, or a rule's input, may hold
    #[arg(long, value_name = "N", help_heading = "Limits", default_value_t = Options::DEFAULT_MAX_TERM_BYTES)]
    max_term_bytes: usize,

    /// The most terms that may be applied without advancing the input
    #[arg(
        long,
        value_name = "N",
        help_heading = "Limits",
        default_value_t = Options::DEFAULT_MAX_IDLE_TERMS
    )]
    max_idle_terms: u64,

    /// The most bytes that may be emitted without advancing the input
    #[arg(long, value_name = "N", help_heading = "Limits", default_value_t = Options::DEFAULT_MAX_IDLE_OUTPUT)]
    max_idle_output: u64,

    #[command(flatten)]
    limit: TextLimit,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum EngineName {
    Fast,
    Reference,
}

impl Args {
    fn options(&self) -> Options {
        let engine = match self.engine {
            EngineName::Fast => Engine::Fast,
            EngineName::Reference => Engine::Reference,
        };
        Options::new()
            .engine(engine)
            .codepage(self.codepage)
            .max_term_bytes(self.max_term_bytes)
            .max_idle_terms(self.max_idle_terms)
            .max_idle_output(self.max_idle_output)
    }

    /// With `-e`, the first path is the input.
    fn form_and_input(&self) -> Result<(NamedForm, Option<PathBuf>)> {
        match (&self.text, &self.form, &self.input) {
            (Some(_), _, Some(_)) => bail!(Failure::usage(
                "-e takes the place of FORM, so only INPUT may follow"
            )),
            (Some(text), input, None) => Ok((
                NamedForm::compile("-e", text, self.options(), self.limit)?,
                input.clone(),
            )),
            (None, Some(path), Some(input))
                if is_a_form(input) && !is_a_form(path) && !is_standard_stream(path) =>
            {
                bail!(Failure::usage(format!("{} is given as the data", input.display())).hint("the form comes first: drs run FORM INPUT; give a form as data on standard input"))
            }
            (None, Some(path), input)
                if !is_standard_stream(path)
                    || input
                        .as_deref()
                        .is_some_and(|input| !is_standard_stream(input)) =>
            {
                Ok((
                    NamedForm::load(path, self.options(), self.limit)?,
                    input.clone(),
                ))
            }
            (None, ..) => bail!(Failure::usage(
                "the form and the input cannot both be standard input"
            )),
        }
    }
}

fn is_a_form(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension == "form")
}

/// A machine whose warnings are shown as they arise.
struct Watched<'a> {
    machine: Machine,
    source: Source<'a>,
}

impl Transform for Watched<'_> {
    type Error = RunError;

    fn push(
        &mut self,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, RunError> {
        let progress = self.machine.push(input, last, output);
        self.source.warnings(&self.machine.take_warnings());
        progress
    }
}

pub fn run(args: Args) -> Result<()> {
    let (named, input) = args.form_and_input()?;
    let mut input = Input::open(input.as_deref())?;
    let mut output = Output::create(args.output.as_deref())?;
    let mut machine = if args.ok.is_empty() {
        named.form.conversion()
    } else {
        named.form.machine()
    };
    if args.trace {
        input.hide_progress();
        machine.trace(|line| message::print(line));
    }
    let mut watched = Watched {
        machine,
        source: named.source(),
    };
    let result = pump(&mut watched, &mut input, &mut output)?;
    let code = watched.machine.return_code().unwrap_or(0);
    if code != 0 {
        message::print(format_args!("return code {code}"));
    }
    if let Err(error) = result {
        return Err(explain(&error, named.source(), input.name()));
    }
    if !args.ok.is_empty() && !args.ok.contains(&code) {
        let offset = watched.machine.offset();
        bail!(
            "{}: at byte {offset}: the form returned code {code}, which --ok does not list",
            input.name()
        );
    }
    output.commit()
}

fn explain(error: &RunError, source: Source<'_>, input: &str) -> anyhow::Error {
    let flag = match error.kind() {
        RunErrorKind::TermLimit => "; --max-term-bytes raises the limit",
        RunErrorKind::LoopLimit => "; --max-idle-terms raises the limit",
        RunErrorKind::OutputLimit => "; --max-idle-output raises the limit",
        RunErrorKind::ReturnCode | RunErrorKind::Unread => {
            "; --ok CODE accepts a code whatever is left"
        }
        _ => "",
    };
    let (message, hint) = (
        &format!("{input}: {}", error.message()),
        &format!("{}{flag}", error.hint()),
    );
    let Some(term) = error.term() else {
        return Failure::new(message).hint(hint).into();
    };
    source.errors([Note {
        span: term.span(),
        message,
        label: term.message(),
        hint,
    }]);
    Reported(Code::Failed).into()
}
