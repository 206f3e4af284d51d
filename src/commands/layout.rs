//! `drs layout`: what a copybook says about each byte.

use std::path::PathBuf;

use anyhow::Result;

use crate::output::Output;
use crate::record_options::{LayoutOptions, failure, load_copybook, options};

/// Show a copybook's offsets, sizes and types, or write it as a form or in Datalanguage
#[derive(clap::Args)]
#[command(after_help = "Example:\n  drs layout examples/orders.cpy")]
pub struct Args {
    /// The COBOL copybook
    copybook: PathBuf,
    /// What to write
    #[arg(
        long = "as",
        value_enum,
        value_name = "KIND",
        default_value = "table",
        ignore_case = true
    )]
    kind: Kind,
    /// Where it goes [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    layout: LayoutOptions,
    /// The code page that the form reads [default: the dialect's]
    #[arg(long, value_name = "NAME")]
    codepage: Option<String>,
    /// The length of the records that the form reads [default: the copybook's]
    #[arg(long, value_name = "N")]
    lrecl: Option<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// A table for people
    Table,
    /// The same for programs
    Json,
    /// A form that turns each record into a line of fixed width
    Form,
    /// A description of those lines, for the store
    Datalang,
}

pub fn run(args: Args) -> Result<()> {
    let mut options = options(&[("codepage", &args.codepage), ("lrecl", &args.lrecl)])?;
    for (name, value) in args.layout.given() {
        options.set(name, value).map_err(failure)?;
    }
    let copybook = load_copybook(&args.copybook, &options)?;
    let text = match args.kind {
        Kind::Table => copybook.to_table(),
        Kind::Json => copybook.to_json(),
        Kind::Form => copybook.to_form(&options).map_err(failure)?,
        Kind::Datalang => copybook.to_datalang(&options).map_err(failure)?,
    };
    Output::create(args.output.as_deref())?.save(text.as_bytes())
}
