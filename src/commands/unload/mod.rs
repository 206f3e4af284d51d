//! `drs unload`: a FILE of the store as rows, or as records again.

mod parquet;

use std::io::{self, Write};
use std::path::PathBuf;
use std::thread;

use anyhow::{Result, bail};
use copybook::{Encoder, Format, Options};
use datalang::Unload;
use datalang::rows::{RowFormat, RowWriter};

use crate::diagnostic::Source;
use crate::exit::{Code, Failure, Reported};
use crate::input::is_standard_stream;
use crate::output::Output;
use crate::record_options::{
    self, StageOptions, check_extension_with, explain, is_same_file, load_copybook, summarise,
};
use crate::store::{self, failure};

/// Write a FILE of the store as JSON Lines, CSV or Parquet, or as a mainframe file again
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  drs load ORDERS examples/orders.ebc --copybook examples/orders.cpy --replace --data db\n  drs unload ORDERS --with 'ORDERID GT 1001' --data db -o late.csv"
)]
pub struct Args {
    /// The name of the FILE in the store
    name: String,
    /// Only the members that meet this Datalanguage condition, such as 'AMOUNT GT 100.00'
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    with: Option<String>,
    /// Where the store is kept [default: drs in the user's data directory]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Where the rows or the records go [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The format of the rows [default: by the output's extension, else jsonl]
    #[arg(long, value_name = "jsonl|csv|parquet", conflicts_with = "copybook")]
    to: Option<Format>,
    /// Write records by this COBOL copybook, as encode does
    #[arg(long, value_name = "FILE", help_heading = "Records")]
    copybook: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Records")]
    records: StageOptions,
    /// Write one field in the way that load's --field read it; repeatable
    #[arg(long, value_name = "NAME=HOW", help_heading = "Records")]
    field: Vec<String>,
}

impl Args {
    fn encoder(&self) -> Result<Option<Encoder>> {
        let Some(path) = &self.copybook else {
            let field = self.field.first().map(|_| "field");
            if let Some(flag) = self.records.given().next().map(|(flag, _)| flag).or(field) {
                bail!(Failure::usage(format!(
                    "--{flag} is for records, so it needs --copybook"
                )));
            }
            return Ok(None);
        };
        if self
            .output
            .as_ref()
            .is_some_and(|output| is_same_file(output, path))
        {
            bail!(Failure::usage("the output would replace the copybook"));
        }
        let mut options = self.records.add_to(Options::default())?;
        for way in &self.field {
            options.set("field", way).map_err(record_options::failure)?;
        }
        let encoder = Encoder::new(&load_copybook(path, &options)?, &options);
        Ok(Some(encoder.map_err(record_options::failure)?))
    }
}

pub fn run(args: Args) -> Result<()> {
    let encoder = args.encoder()?;
    if encoder.is_none() {
        let hint = "name the output .jsonl, .csv or .parquet, or give --to";
        check_extension_with(args.output.as_deref(), args.to, hint, hint)?;
    }
    let data = store::data_directory(args.data.as_deref())?;
    let store = store::open_existing(&data)?;
    if let Some(path) = args
        .output
        .as_deref()
        .filter(|path| !is_standard_stream(path))
    {
        store::refuse_output(&data, path)?;
    }
    let mut selection = Selection {
        unload: Unload::new(&store, &args.name, args.with.as_deref()).map_err(failure)?,
        has_condition: args.with.is_some(),
    };
    let mut output = Output::create(args.output.as_deref())?;
    let Some(encoder) = encoder else {
        let format = args.to.or(args.output.as_deref().map(Format::of_path));
        let written = match format.unwrap_or_default() {
            Format::JsonLines => selection.write_lines(RowFormat::Json, &mut output),
            Format::Csv => selection.write_lines(RowFormat::Csv, &mut output),
            Format::Parquet => parquet::write(&mut selection, &mut output),
            _ => bail!(Failure::usage("unload writes jsonl, csv or parquet")),
        };
        written?.map_err(|error| explain_writing(error, &output))?;
        return output.commit();
    };

    let (rows, mut to_encoder) = io::pipe()?;
    let (selected, encoded) = thread::scope(|scope| {
        let encoding = scope.spawn(|| encoder.write_text(Format::JsonLines, rows, &mut output));
        let selected = selection.write_lines(RowFormat::Json, &mut to_encoder);
        drop(to_encoder);
        (
            selected,
            encoding
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        )
    });
    // If the encoder has failed, the pipe to it has too.
    let piped = selected?;
    let summary =
        encoded.map_err(|error| explain(error, "the selected members, a line each", &output))?;
    piped.map_err(|error| explain_writing(error, &output))?;
    output.commit()?;
    summarise(&summary, encoder.framing());
    Ok(())
}

fn explain_writing(error: io::Error, output: &Output) -> anyhow::Error {
    match error.downcast::<datalang::Error>() {
        Ok(error) => failure(error).into(),
        Err(error) => output.explain(error),
    }
}

struct Selection {
    unload: Unload,
    has_condition: bool,
}

impl Selection {
    /// Passes the members to `sink`, whose own error is the inner one.
    fn run(&mut self, mut sink: impl FnMut(&[u8]) -> io::Result<()>) -> Result<io::Result<()>> {
        let mut written = Ok(());
        let selected = self.unload.run(&mut |members| {
            written = sink(members);
            written
                .as_ref()
                .copied()
                .map_err(|error| error.kind().into())
        });
        let name = "--with";
        match selected {
            Ok(warnings) => warnings.iter().for_each(|warning| {
                let (text, diagnostic) = self.unload.diagnose(warning);
                Source { name, text: &text }.warning_in_excerpt(1, &diagnostic);
            }),
            Err(_) if written.is_err() => {}
            Err(error) if self.has_condition => {
                let (text, diagnostic) = self.unload.diagnose(&error);
                Source { name, text: &text }.error_in_excerpt(1, &diagnostic);
                bail!(Reported(Code::Failed));
            }
            Err(error) => bail!(failure(error)),
        }
        Ok(written)
    }

    fn write_lines(
        &mut self,
        format: RowFormat,
        output: &mut impl Write,
    ) -> Result<io::Result<()>> {
        let mut rows = RowWriter::new(self.unload.layout().clone(), format);
        let mut write = |members: &[u8]| output.write_all(rows.write(members)?);
        Ok(self.run(&mut write)?.and_then(|()| write(&[])))
    }
}
