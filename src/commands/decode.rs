//! `drs decode`: records to rows.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use copybook::{Decoder, ErrorKind, Format};

use crate::input::Input;
use crate::live::Live;
use crate::output::Output;
use crate::pump::pair;
use crate::record_options::{
    ReadOptions, RecordOptions, check_extension, explain, failure, summarise,
};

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
    #[command(flatten)]
    reading: ReadOptions,
}

pub fn run(args: Args) -> Result<()> {
    let options = args
        .reading
        .options(&args.records, &args.input, &args.output)?;
    check_extension(args.output.as_deref(), args.to)?;
    let copybook = args.records.copybook(
        args.input.as_deref(),
        &[&args.output, &args.reading.rejects],
    )?;
    let decoder = Decoder::new(&copybook, &options).map_err(failure)?;
    let format = args
        .to
        .or(args.output.as_deref().map(Format::of_path))
        .unwrap_or_default();
    let mut input = Input::open(args.input.as_deref())?;
    let mut output = Output::create(args.output.as_deref())?;
    let mut rejects = args
        .reading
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
