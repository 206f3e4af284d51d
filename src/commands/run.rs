//! `drs run`: applies a form or another stage to a file or a pipe.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use drs::stage::{Mode, Watched};
use drs::{Engine, Options, RunError, RunErrorKind, Stage, StageError};

use crate::diagnostic::{Note, Source};
use crate::exit::{Code, Failure, Reported};
use crate::input::{Input, is_standard_stream};
use crate::message;
use crate::output::Output;
use crate::pump::pump;
use crate::record_options::{StageOptions, is_same_file};
use crate::stage_file::{
    LoadedStage, Loader, TextLimit, file_of, named_copybook, refuse_record_flags,
};

const EXAMPLE: &str = "\
Example:
  printf 'loHel' | drs run -e 'A(,A,,2), B(,A,,3) : B, A, (,X,X\"0A\",);'";

const CODEPAGE_HELP: &str =
    "Type E's code page where the form has no %EBCDIC, or the records' [default: cp037]";

/// Rewrite a stream by the rules of a form
#[derive(clap::Args)]
#[command(after_help = EXAMPLE, override_usage = "drs run [OPTIONS] <FORM | -e TEXT> [INPUT]")]
#[command(mut_arg("codepage", |flag| flag.help(CODEPAGE_HELP).help_heading(None)))]
pub struct Args {
    /// The form's file, or decode:COPYBOOK or encode:COPYBOOK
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

    /// Succeed on exactly these return codes, whatever input is left [default: 0 or 99, with none left]
    #[arg(
        long,
        value_name = "CODE,...",
        value_delimiter = ',',
        allow_negative_numbers = true
    )]
    ok: Vec<i64>,

    /// Keep the messages or records that are skipped in this file, in their frames
    #[arg(long, value_name = "FILE")]
    rejects: Option<PathBuf>,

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

    #[command(flatten, next_help_heading = "Copybook stages")]
    records: StageOptions,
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
            .max_term_bytes(self.max_term_bytes)
            .max_idle_terms(self.max_idle_terms)
            .max_idle_output(self.max_idle_output)
    }

    /// With `-e`, the first path is the input.
    fn stage_and_input(&self) -> Result<(LoadedStage, Option<&Path>)> {
        let loader = Loader::new(self.options(), &self.records, self.limit)?;
        match (&self.text, self.form.as_deref(), self.input.as_deref()) {
            (Some(_), _, Some(_)) => bail!(Failure::usage(
                "-e takes the place of FORM, so only INPUT may follow"
            )),
            (Some(text), input, None) => Ok((loader.compile(text)?, input)),
            (None, Some(path), Some(input))
                if is_a_form(input) && !is_a_form(path) && !is_standard_stream(path) =>
            {
                bail!(Failure::usage(format!("{} is given as the data", input.display())).hint("the form comes first: drs run FORM INPUT; give a form as data on standard input"))
            }
            (None, Some(path), input)
                if !is_standard_stream(file_of(path))
                    || input.is_some_and(|input| !is_standard_stream(input)) =>
            {
                if let (Some((_, copybook)), Some(output)) = (named_copybook(path), &self.output)
                    && is_same_file(output, copybook)
                {
                    bail!(Failure::usage("the output would replace the copybook"));
                }
                Ok((loader.load(path)?, input))
            }
            (None, ..) => bail!(Failure::usage(
                "the form and the input cannot both be standard input"
            )),
        }
    }

    /// The file of `--rejects`, unless it would replace another or could get nothing.
    fn rejects(&self, loaded: &LoadedStage) -> Result<Option<Output>> {
        let Some(rejects) = &self.rejects else {
            return Ok(None);
        };
        if !loaded.factory.has_messages() {
            let hint = "say how the input is cut into messages, as in `%INPUT lines`";
            bail!(Failure::usage("--rejects needs a form with %INPUT, or a copybook").hint(hint));
        }
        let mut others = [&self.form, &self.input, &self.output]
            .into_iter()
            .flatten();
        if let Some(other) = others.find(|other| is_same_file(rejects, file_of(other))) {
            bail!(Failure::usage(format!(
                "--rejects would replace {}",
                other.display()
            )));
        }
        Output::create(Some(rejects)).map(Some)
    }

    /// Starts the stage, unless a flag is for the other kind.
    fn start(&self, loaded: &LoadedStage) -> Result<Box<dyn Stage>> {
        let Some(form) = &loaded.form else {
            if self.trace || !self.ok.is_empty() {
                bail!(Failure::usage(
                    "--trace and --ok are for a form, and this is a copybook stage"
                ));
            }
            return Ok(loaded.factory.start(Mode::Conversion));
        };
        let given = self.records.given().filter(|(flag, _)| *flag != "codepage");
        refuse_record_flags(given, form.is_framed())?;
        let mut machine = if self.ok.is_empty() {
            form.conversion()
        } else {
            form.machine()
        };
        machine.accept_in_messages(&self.ok);
        if self.trace {
            machine.trace(|line| message::print(line));
        }
        Ok(machine.into_stage())
    }
}

fn is_a_form(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension == "form")
        || named_copybook(path).is_some()
}

pub fn run(args: Args) -> Result<()> {
    let (loaded, input) = args.stage_and_input()?;
    let stage = args.start(&loaded)?;
    let mut rejects = args.rejects(&loaded)?;
    let mut input = Input::open(input)?;
    let mut output = Output::create(args.output.as_deref())?;
    if args.trace {
        input.hide_progress();
    }
    let mut show = loaded.warning_printer(input.name());
    let mut kept = Ok(());
    let mut stage = Watched::new(stage, |warning| {
        if let (Some(file), Some(bytes), Ok(())) = (&mut rejects, warning.skipped_bytes(), &kept) {
            kept = file.write_all(bytes).map_err(|error| file.explain(error));
        }
        show(warning);
    });
    let result = pump(&mut stage, &mut input, &mut output)?;
    let outcome = stage.outcome();
    if let Some(returned) = outcome.returned.filter(|returned| returned.code != 0) {
        message::print(format_args!("return code {}", returned.code));
    }
    if let Err(error) = result {
        return Err(explain(&error, &loaded, input.name()));
    }
    if let Some(returned) = outcome.returned
        && !args.ok.is_empty()
        && !loaded.form.as_ref().is_some_and(drs::Form::is_framed)
        && !args.ok.contains(&returned.code)
    {
        bail!(
            "{}: at byte {}: the form returned code {}, which --ok does not list",
            input.name(),
            returned.offset,
            returned.code
        );
    }
    kept?;
    rejects.map(Output::commit).transpose()?;
    output.commit()?;
    if outcome.bad_messages > 0 {
        message::print(format_args!(
            "skipped {} of {}",
            outcome.bad_messages, outcome.messages
        ));
    }
    Ok(())
}

fn explain(error: &StageError, loaded: &LoadedStage, input: &str) -> anyhow::Error {
    if let (Some(error), Some(source)) = (error.original::<RunError>(), loaded.source()) {
        return explain_in_form(error, source, input);
    }
    let failure = Failure::new(format!("{input}: {error}"));
    error.hint().into_iter().fold(failure, Failure::hint).into()
}

fn explain_in_form(error: &RunError, source: Source<'_>, input: &str) -> anyhow::Error {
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
