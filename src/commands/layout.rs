//! `drs layout`: what a copybook says about each byte.

use std::path::PathBuf;

use anyhow::{Result, bail};
use copybook::Decoder;

use crate::exit::Failure;
use crate::input::is_standard_stream;
use crate::output::Output;
use crate::record_options::{LayoutOptions, failure, load_copybook, options};
use crate::shape_options::ShapeOptions;

/// Show a copybook's offsets, sizes and types, or describe its rows to SQL, a form or Datalanguage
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
    /// As in decode, for sql and json-schema
    #[arg(long, value_name = "FIELD=VALUE:GROUP")]
    when: Vec<String>,
    /// A table for each kind of record that --when names
    #[arg(long)]
    split: bool,
    /// The format of COMP-1 and COMP-2 [default: the dialect's]
    #[arg(long, value_name = "ibm|ieee|ieee-le")]
    float: Option<String>,
    #[command(flatten)]
    shape: ShapeOptions,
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
    /// A CREATE TABLE that the CSV of decode loads into
    Sql,
    /// A JSON Schema for the JSON Lines of decode
    JsonSchema,
}

pub fn run(args: Args) -> Result<()> {
    let mut options = options(&[
        ("codepage", &args.codepage),
        ("lrecl", &args.lrecl),
        ("float", &args.float),
    ])?;
    let rules = args.when.iter().map(|rule| ("when", rule.as_str()));
    let shaping: Vec<_> = args.shape.given().chain(rules).collect();
    let flag = shaping
        .first()
        .map(|(name, _)| *name)
        .or(args.split.then_some("split"));
    if let Some(flag) = flag.filter(|_| !matches!(args.kind, Kind::Sql | Kind::JsonSchema)) {
        bail!(Failure::usage(format!(
            "--{flag} shapes rows, so it needs --as sql or --as json-schema"
        )));
    }
    for (name, value) in args.layout.given().chain(shaping) {
        options.set(name, value).map_err(failure)?;
    }
    let copybook = load_copybook(&args.copybook, &options)?;
    let decoder = || Decoder::new(&copybook, &options).map_err(failure);
    let stem = args
        .copybook
        .file_stem()
        .filter(|_| !is_standard_stream(&args.copybook));
    let name = stem.map_or("RECORDS".into(), |stem| stem.to_string_lossy());
    let text = match args.kind {
        Kind::Table => copybook.to_table(),
        Kind::Json => copybook.to_json(),
        Kind::Form => copybook.to_form(&options).map_err(failure)?,
        Kind::Datalang => copybook.to_datalang(&options).map_err(failure)?,
        Kind::Sql if args.split => decoder()?.kinds_to_sql().map_err(failure)?,
        Kind::Sql => decoder()?.to_sql(&name),
        Kind::JsonSchema if args.split => decoder()?.kinds_to_json_schema().map_err(failure)?,
        Kind::JsonSchema => decoder()?.to_json_schema(&name),
    };
    Output::create(args.output.as_deref())?.save(text.as_bytes())
}
