//! `drs inspect`: a look at a file, with its copybook or without.

mod advice;
mod known;
mod unknown;

use std::path::PathBuf;

use anyhow::Result;
use clap::Arg;

use crate::record_options::{ReadOptions, RecordOptions};

/// Show what an unknown file seems to be or, with its copybook, its records, fields and faults
#[derive(clap::Args)]
#[command(
    mut_args = with_optional_copybook,
    after_help = "Without --copybook, only --codepage, --frame and --lrecl apply.

Examples:
  drs inspect examples/transactions.ebc
  drs inspect examples/orders.ebc --copybook examples/orders.cpy --at 2
  drs inspect examples/orders.ebc --copybook examples/orders.cpy -o orders.html"
)]
pub struct Args {
    /// The file, which may be gzip, zstd or bzip2; standard input if it is absent or -
    #[arg(value_name = "INPUT")]
    input: Option<PathBuf>,
    /// Show record N, from 1, field by field; with -o, open the page at it
    #[arg(long, value_name = "N", value_parser = record_number)]
    at: Option<u64>,
    /// Write the profile as one self-contained web page
    #[arg(short, long, value_name = "REPORT.html")]
    output: Option<PathBuf>,
    /// Write a JSON line for each bad record or field
    #[arg(long, value_name = "FILE")]
    errors: Option<PathBuf>,
    #[command(flatten)]
    records: RecordOptions,
    #[command(flatten)]
    reading: ReadOptions,
}

fn with_optional_copybook(arg: Arg) -> Arg {
    match arg.get_id().as_str() {
        "copybook" => arg.required(false),
        "input" | "codepage" | "frame" | "lrecl" => arg,
        _ => arg.requires("copybook"),
    }
}

fn record_number(text: &str) -> Result<u64, &'static str> {
    let number = text.parse().ok().filter(|&number| number > 0);
    number.ok_or("records are numbered 1, 2, 3 and so on")
}

pub fn run(args: Args) -> Result<()> {
    match args.records.copybook_path() {
        Some(_) => known::run(&args),
        None => unknown::run(args.input.as_deref(), &args.records),
    }
}
