//! What `decode`, `encode` and `layout` share: the copybook, its options, and the end of a job.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use copybook::{Copybook, CopybookError, Error, ErrorKind, Format, Options, Summary};

use crate::diagnostic::Source;
use crate::exit::{Code, Failure, Reported};
use crate::flag_file;
use crate::input::is_standard_stream;
use crate::message;
use crate::output::Output;
use crate::shape_options::ShapeOptions;
use crate::source::read_source;

pub const FRAME_HELP: &str = "How records are delimited: lines, crlf, end:HEX, fixed:N, be16, le16, \
    be32, le32, ascii:N, ebcdic:N, rdw or, with a copybook, field:NAME. After a length and a comma: \
    inclusive, header=N, at=K, keep, plus=N";

#[derive(clap::Args)]
pub struct RecordOptions {
    /// The COBOL copybook that describes the records
    #[arg(long, value_name = "FILE", required = true)]
    copybook: Option<PathBuf>,
    #[command(flatten)]
    pub stage: StageOptions,
    /// CSV for a spreadsheet: a BOM, and ' before text that would not stay text
    #[arg(long)]
    pub excel: bool,
    /// How many threads convert [default: one for each core, up to 16; 4 when writing Parquet]
    #[arg(long, value_name = "N")]
    threads: Option<String>,
    #[command(flatten)]
    shape: ShapeOptions,
}

/// The options for reading a file, which `decode` and `load` share.
#[derive(clap::Args)]
pub struct ReadOptions {
    /// Bytes before the first record
    #[arg(long, value_name = "N")]
    skip_head: Option<String>,
    /// Bytes after the last record
    #[arg(long, value_name = "N")]
    skip_tail: Option<String>,
    /// Only the first N records
    #[arg(long, value_name = "N")]
    limit: Option<String>,
    /// Keep the bad records byte for byte, with --on-error skip or null
    #[arg(long, value_name = "FILE")]
    pub rejects: Option<PathBuf>,
}

impl ReadOptions {
    /// These options and those of `records`, for a job with this input and this output.
    pub fn options(
        &self,
        records: &RecordOptions,
        input: &Option<PathBuf>,
        output: &Option<PathBuf>,
    ) -> Result<Options> {
        let options = records.with(&[
            ("skip-head", &self.skip_head),
            ("skip-tail", &self.skip_tail),
            ("limit", &self.limit),
        ])?;
        let Some(rejects) = &self.rejects else {
            return Ok(options);
        };
        let on_error = records.stage.on_error.as_ref();
        if on_error.is_none_or(|way| way.eq_ignore_ascii_case("fail")) {
            bail!(Failure::usage("--rejects needs --on-error skip or null"));
        }
        for (other, what) in [(output, "-o"), (input, "the input")] {
            if other
                .as_ref()
                .is_some_and(|other| is_same_file(rejects, other))
            {
                bail!(Failure::usage(format!(
                    "--rejects and {what} name the same file"
                )));
            }
        }
        Ok(options)
    }
}

/// The options that decide a layout, so `layout` has them too.
#[derive(clap::Args)]
pub struct LayoutOptions {
    /// The compiler that the records are from or for [default: ibm]
    #[arg(long, value_name = "ibm|gnucobol|microfocus|fujitsu")]
    dialect: Option<String>,
    /// The byte order of all binary and national fields [default: the dialect's]
    #[arg(long, value_name = "big|little")]
    binary: Option<String>,
    /// The pictures have a comma for their decimal point, as in ZZ9,99
    #[arg(long)]
    decimal_comma: bool,
    /// The file or the 01 level to use, where the copybook has several
    #[arg(long, value_name = "NAME")]
    record: Option<String>,
    /// A directory that COPY searches, after the copybook's own; repeatable
    #[arg(long, value_name = "DIR")]
    copy_path: Vec<String>,
}

impl LayoutOptions {
    /// The name and value of each option that was given.
    pub fn given(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let single = [
            ("dialect", self.dialect.as_deref()),
            ("binary", self.binary.as_deref()),
            ("decimal-comma", self.decimal_comma.then_some("true")),
            ("record", self.record.as_deref()),
        ];
        single
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)))
            .chain(
                self.copy_path
                    .iter()
                    .map(|path| ("copy-path", path.as_str())),
            )
    }
}

/// The options that a copybook stage has too, so `run` and `proxy` share them.
#[derive(clap::Args)]
pub struct StageOptions {
    /// The records' code page, by any name that `convert -l` lists [default: cp037; ascii in other dialects than ibm]
    #[arg(long, value_name = "NAME")]
    pub codepage: Option<String>,
    #[command(flatten)]
    layout: LayoutOptions,
    #[arg(long, value_name = "FRAME", help = FRAME_HELP)]
    frame: Option<String>,
    /// The framing, which decode detects and encode takes to be F
    #[arg(long, value_name = "F|FB|FBA|V|VB|VBA|VBS|text|none")]
    recfm: Option<String>,
    /// The length of a fixed record, or the most for a variable one [default: the copybook's]
    #[arg(long, value_name = "N")]
    lrecl: Option<String>,
    /// The size of the blocks that are written [default: 27998]
    #[arg(long, value_name = "N")]
    blksize: Option<String>,
    /// The byte order of a record's length, and whether it counts the data alone
    #[arg(long, value_name = "ibm|be-data|le|le-data")]
    rdw: Option<String>,
    /// Pick a REDEFINES branch or one of several 01 levels; repeatable. In place of FIELD=VALUE:
    /// a level-88 name, first, last or else. - as the GROUP leaves those records out
    #[arg(long, value_name = "FIELD=VALUE:GROUP")]
    when: Vec<String>,
    /// Whether unused occurrences, and the rest of a VARCHAR, take room [default: padded in fixed records, else shrunk]
    #[arg(long, value_name = "padded|shrunk")]
    odo: Option<String>,
    /// The format of COMP-1 and COMP-2 [default: ibm; ieee-le in other dialects than ibm]
    #[arg(long, value_name = "ibm|ieee|ieee-le")]
    float: Option<String>,
    /// With loose, a zoned number may have blanks after its digits and a sign before them [default: strict]
    #[arg(long, value_name = "strict|loose")]
    numbers: Option<String>,
    /// Which blanks and low-values around text are dropped [default: right]
    #[arg(long, value_name = "right|both|none")]
    trim: Option<String>,
    /// What becomes of a bad record; only decode has null [default: fail]
    #[arg(long, value_name = "fail|skip|null")]
    pub on_error: Option<String>,
}

impl StageOptions {
    /// The name and value of each option that was given.
    pub fn given(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let single = [
            ("codepage", &self.codepage),
            ("frame", &self.frame),
            ("recfm", &self.recfm),
            ("lrecl", &self.lrecl),
            ("blksize", &self.blksize),
            ("rdw", &self.rdw),
            ("odo", &self.odo),
            ("float", &self.float),
            ("numbers", &self.numbers),
            ("trim", &self.trim),
            ("on-error", &self.on_error),
        ];
        single
            .into_iter()
            .filter_map(|(name, value)| Some((name, value.as_deref()?)))
            .chain(self.when.iter().map(|rule| ("when", rule.as_str())))
            .chain(self.layout.given())
    }

    pub fn add_to(&self, mut options: Options) -> Result<Options> {
        for (name, value) in self.given() {
            options.set(name, value).map_err(failure)?;
        }
        Ok(options)
    }
}

impl RecordOptions {
    /// Reads the copybook of a job with this input and these outputs.
    pub fn copybook(&self, input: Option<&Path>, outputs: &[&Option<PathBuf>]) -> Result<Copybook> {
        let Some(path) = &self.copybook else {
            bail!(Failure::usage("--copybook is needed"));
        };
        if is_standard_stream(path) && input.is_none_or(is_standard_stream) {
            bail!(Failure::usage(
                "the copybook and the data cannot both be standard input"
            ));
        }
        let is_written = |file: &Path| {
            outputs
                .iter()
                .copied()
                .flatten()
                .any(|it| is_same_file(it, file))
        };
        if is_written(path) {
            bail!(Failure::usage("the output would replace the copybook"));
        } else if flag_file::files_read().iter().any(|it| is_written(it)) {
            bail!(Failure::usage("the output would replace the file of flags"));
        }
        load_copybook(path, &self.with(&[])?)
    }

    /// These options, and `more` of a subcommand's own.
    pub fn with(&self, more: &[(&str, &Option<String>)]) -> Result<Options> {
        let shared = [
            ("threads", &self.threads),
            ("excel", &Some(self.excel.to_string())),
        ];
        let mut options = options(&[&shared, more].concat())?;
        for (name, value) in self.shape.given() {
            options.set(name, value).map_err(failure)?;
        }
        self.stage.add_to(options)
    }

    pub fn copybook_path(&self) -> Option<&Path> {
        self.copybook.as_deref()
    }

    pub fn threads(&self) -> Option<usize> {
        self.threads.as_ref()?.parse().ok()
    }
}

/// Refuses an output whose name promises a format that it would not have, and warns of a doubtful one.
pub fn check_extension(output: Option<&Path>, to: Option<Format>) -> Result<()> {
    check_extension_with(
        output,
        to,
        "name the output .jsonl, .csv or .parquet, or give --to; --excel suits CSV to a spreadsheet",
        "name it .jsonl, .csv, .tsv, .parquet or .arrow, or give --to",
    )
}

/// The same, with the hints for a format that is never written and for a name that is no format's.
pub fn check_extension_with(
    output: Option<&Path>,
    to: Option<Format>,
    unwritten: &str,
    unknown: &str,
) -> Result<()> {
    let extension = output.and_then(Path::extension);
    let extension = extension.unwrap_or_default().to_ascii_lowercase();
    match extension.to_str().unwrap_or_default() {
        name @ ("gz" | "zip" | "zst" | "bz2" | "xz") => bail!(
            Failure::usage(format!(
                "the output is not compressed, so it cannot be named .{name}"
            ))
            .hint("pipe it through gzip or the like")
        ),
        name @ ("xls" | "xlsx" | "xml" | "avro" | "orc") if to.is_none() => {
            bail!(Failure::usage(format!("drs does not write .{name}")).hint(unwritten))
        }
        "" => {}
        _ if to.is_some() || output.and_then(Format::named_by).is_some() => {}
        "json" => message::warning(
            "the output is named .json, but holds JSON Lines: an object on each line, and no array around them",
            Some("name it .jsonl; `jq -s .` makes an array of it"),
        ),
        name => message::warning(
            format_args!(".{name} names no format, so the output holds JSON Lines"),
            Some(unknown),
        ),
    }
    Ok(())
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    let real = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    !is_standard_stream(other) && real(one).is_some_and(|one| Some(one) == real(other))
}

pub fn options(values: &[(&str, &Option<String>)]) -> Result<Options> {
    let mut options = Options::default();
    for (name, value) in values {
        if let Some(value) = value {
            options.set(name, value).map_err(failure)?;
        }
    }
    Ok(options)
}

pub fn load_copybook(path: &Path, options: &Options) -> Result<Copybook> {
    let loaded = match is_standard_stream(path) {
        true => Copybook::parse_with(
            &read_source(path, Copybook::MAX_TEXT_BYTES, "is this the data file?")?,
            options,
        ),
        false => Copybook::load_with(path, options),
    };
    let copybook = loaded.map_err(copybook_failure)?;
    show_copybook_warnings(&copybook.warnings());
    Ok(copybook)
}

pub fn show_copybook_warnings(warnings: &[CopybookError]) {
    for warning in warnings {
        let source = Source {
            name: &warning.file,
            text: &warning.text,
        };
        source.warnings(&warning.diagnostic());
    }
}

/// Shows the mistake in its text, if there is any.
pub fn copybook_failure(error: CopybookError) -> anyhow::Error {
    let Some(diagnostic) = error.diagnostic() else {
        return Failure::usage(error).into();
    };
    Source {
        name: &error.file,
        text: &error.text,
    }
    .errors([&diagnostic]);
    Reported(Code::Usage).into()
}

pub fn failure(error: Error) -> Failure {
    failure_in("", &error)
}

fn failure_in(prefix: &str, error: &Error) -> Failure {
    let failure = match error.kind() {
        ErrorKind::Options => Failure::usage(error),
        _ => Failure::new(format!("{prefix}{error}")),
    };
    error.hint().into_iter().fold(failure, Failure::hint)
}

/// The error to return for a job that read `input` and wrote `output`.
pub fn explain(error: Error, input: &str, output: &Output) -> anyhow::Error {
    explain_with(error, input, |cause| output.explain(cause))
}

fn explain_with(
    error: Error,
    input: &str,
    writing: impl FnOnce(std::io::Error) -> anyhow::Error,
) -> anyhow::Error {
    let kind = error.kind();
    match error.into_io() {
        Ok(cause) if kind == ErrorKind::Read => {
            anyhow::Error::new(cause).context(format!("cannot read {input}"))
        }
        Ok(cause) => writing(cause),
        Err(error) => failure_in(&format!("{input}: "), &error).into(),
    }
}

/// The same for a job that writes only its rejects and its errors.
pub fn explain_reading(error: Error, input: &str) -> anyhow::Error {
    let file = match error.kind() {
        ErrorKind::WriteErrors => "errors",
        _ => "rejects",
    };
    explain_with(error, input, |cause| {
        anyhow::Error::new(cause).context(format!("cannot write the {file}"))
    })
}

pub fn summarise(summary: &Summary, reading: impl std::fmt::Display) {
    summarise_file(summary, reading, None);
}

/// With a `name`, each line starts with it.
pub fn summarise_file(summary: &Summary, reading: impl std::fmt::Display, name: Option<&str>) {
    let name = name.map_or(String::new(), |name| format!("{name}: "));
    for warning in summary.warnings() {
        message::warning(format_args!("{name}{warning}"), None);
    }
    if let Some(nulls) = redefined_nulls(summary) {
        message::print(format_args!(
            "{name}invalid in redefined areas, and so null: {nulls}"
        ));
    }
    let Summary {
        written,
        left_out,
        rejected,
        nulled,
        ..
    } = summary;
    let plural = if summary.read() == 1 { "" } else { "s" };
    let nulled = if *nulled > 0 {
        format!(", {nulled} invalid fields made null")
    } else {
        String::new()
    };
    let left_out = match left_out {
        0 => String::new(),
        count => format!(", {count} left out"),
    };
    message::print(format_args!(
        "{name}{} record{plural} read, {written} written{left_out}, {rejected} rejected{nulled} ({reading})",
        summary.read()
    ));
}

/// Each field's name and count, as far as a person would read them.
fn redefined_nulls(summary: &Summary) -> Option<String> {
    const MOST: usize = 100;
    let fields = summary.redefined_nulls().take(MOST);
    let mut counts: Vec<String> = fields
        .map(|(field, count)| format!("{field} {count}"))
        .collect();
    let more = summary.redefined_nulls().len() - counts.len();
    counts.extend((more > 0).then(|| format!("and {more} more fields")));
    (!counts.is_empty()).then(|| counts.join(", "))
}
