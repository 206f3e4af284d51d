//! `drs encode`: rows to records.

use std::path::PathBuf;

use anyhow::Result;
use copybook::{Encoder, Format};

use crate::input::Input;
use crate::live::Live;
use crate::output::Output;
use crate::pump::pair;
use crate::record_options::{RecordOptions, explain, failure, summarise};

/// Turn JSON Lines, CSV, Parquet or Arrow into a mainframe file, by its copybook
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  drs encode --copybook examples/orders.cpy examples/orders.jsonl -o orders.vb --recfm VB"
)]
pub struct Args {
    /// The rows; JSON Lines and CSV may be gzip, zstd or bzip2 [default: standard input]
    input: Option<PathBuf>,
    /// Where the records go [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The format of the rows [default: by the input's extension, else jsonl]
    #[arg(long, value_name = "jsonl|csv|tsv|parquet|arrow")]
    from: Option<Format>,
    #[command(flatten)]
    records: RecordOptions,
}

pub fn run(args: Args) -> Result<()> {
    let options = args.records.with(&[])?;
    let copybook = args
        .records
        .copybook(args.input.as_deref(), &[&args.output])?;
    let encoder = Encoder::new(&copybook, &options).map_err(failure)?;
    let format = args
        .from
        .or(args.input.as_deref().map(Format::of_path))
        .unwrap_or_default();
    let mut input = Input::open(args.input.as_deref())?;
    let mut output = Output::create(args.output.as_deref())?;
    pair(&mut input, &output)?;

    let name = input.name().to_owned();
    let written = match format {
        Format::Parquet => encoder.write_parquet(input.into_seekable(&[b"PAR1"])?, &mut output),
        Format::Arrow => {
            encoder.write_arrow(input.into_seekable(&[b"ARRO", &[0xFF; 4]])?, &mut output)
        }
        _ => encoder.write_text(format, Live::new(input), &mut output),
    };
    let summary = written.map_err(|error| explain(error, &name, &output))?;
    output.commit()?;
    summarise(&summary, encoder.framing());
    Ok(())
}
