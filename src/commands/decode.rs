//! `drs decode`: records to rows.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail};
use copybook::{Decoder, ErrorKind, Format};

use crate::exit::Failure;
use crate::input::Input;
use crate::live::Live;
use crate::output::Output;
use crate::pump::pair;
use crate::record_options::{RecordOptions, explain, failure, is_same_file, summarise};

/// Turn a mainframe file and its copybook into JSON Lines, CSV or Parquet
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  drs decode --copybook examples/orders.cpy examples/orders.ebc -o orders.parquet"
)]
pub struct Args {
    /// The record file, which may be gzip, zstd or bzip2 [default: standard input]
    input: Option<PathBuf>,
    /// Where the rows go [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The format of the rows [default: by the output's extension, else jsonl]
    #[arg(long, value_name = "jsonl|csv|parquet")]
    to: Option<Format>,
    #[command(flatten)]
    records: RecordOptions,
    /// Bytes before the first record
    #[arg(long, value_name = "N")]
    skip_head: Option<String>,
    /// Bytes after the last record
    #[arg(long, value_name = "N")]
    skip_tail: Option<String>,
    /// Keep the bad records byte for byte, with --on-error skip or null
    #[arg(long, value_name = "FILE")]
    rejects: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let options = args.records.with(&[
        ("skip-head", &args.skip_head),
        ("skip-tail", &args.skip_tail),
    ])?;
    if args.rejects.is_some()
        && args
            .records
            .stage
            .on_error
            .as_ref()
            .is_none_or(|way| way.eq_ignore_ascii_case("fail"))
    {
        bail!(Failure::usage("--rejects needs --on-error skip or null"));
    }
    for (other, what) in [(&args.output, "-o"), (&args.input, "the input")] {
        if let (Some(rejects), Some(other)) = (&args.rejects, other)
            && is_same_file(rejects, other)
        {
            bail!(Failure::usage(format!(
                "--rejects and {what} name the same file"
            )));
        }
    }
    check_extension(&args)?;
    let copybook = args
        .records
        .copybook(args.input.as_deref(), &[&args.output, &args.rejects])?;
    let decoder = Decoder::new(&copybook, &options).map_err(failure)?;
    let format = args
        .to
        .or(args.output.as_deref().map(Format::of_path))
        .unwrap_or_default();
    let mut input = Input::open(args.input.as_deref())?;
    let mut output = Output::create(args.output.as_deref())?;
    let mut rejects = args
        .rejects
        .as_deref()
        .map(|path| Output::create(Some(path)))
        .transpose()?;
    pair(&mut input, &output)?;

    let name = input.name().to_owned();
    let length = input.remaining();
    let records = decoder
        .open(Live::new(input), length)
        .map_err(|error| explain(error, &name, &output))?;
    let reading = records.reading();
    let written = records.write(
        format,
        &mut output,
        rejects.as_mut().map(|file| file as &mut (dyn Write + Send)),
    );
    let summary = written.map_err(|error| {
        let culprit = rejects
            .as_ref()
            .filter(|_| error.kind() == ErrorKind::WriteRejects);
        explain(error, &name, culprit.unwrap_or(&output))
    })?;
    rejects.map(Output::commit).transpose()?;
    output.commit()?;
    summarise(&summary, reading);
    Ok(())
}

/// Refuses an output whose name promises a format that it would not have.
fn check_extension(args: &Args) -> Result<()> {
    let extension = args.output.as_ref().and_then(|path| path.extension());
    let extension = extension.unwrap_or_default().to_ascii_lowercase();
    match extension.to_str().unwrap_or_default() {
        name @ ("gz" | "zip" | "zst" | "bz2" | "xz") => bail!(
            Failure::usage(format!("the output is not compressed, so it cannot be named .{name}"))
                .hint("pipe it through gzip or the like")
        ),
        name @ ("tsv" | "xls" | "xlsx" | "xml" | "avro" | "orc" | "arrow" | "feather") if args.to.is_none() => bail!(
            Failure::usage(format!("decode does not write .{name}"))
                .hint("name the output .jsonl, .csv or .parquet, or give --to; --excel suits CSV to a spreadsheet")
        ),
        _ => Ok(()),
    }
}
