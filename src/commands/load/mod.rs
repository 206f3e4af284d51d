//! `drs load`: a record file into the store.

mod description;
mod members;

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;

use anyhow::{Result, bail};
use copybook::{Decoder, Outline, Records, RowFieldKind, Summary};
use datalang::rows::MemberBuilder;
use datalang::{Existing, Load, Store};

use crate::exit::{ClosedPipe, Failure};
use crate::input::Input;
use crate::message;
use crate::output::Output;
use crate::record_options::{self, ReadOptions, RecordOptions, explain_reading, summarise};
use crate::store::{self, failure};
use members::{Builder, Pairing};

/// How many batches may wait between the decoder's threads and the store's.
const WAITING_BATCHES: usize = 2;

/// Put a mainframe file into the store, with a description made from its copybook
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  drs load ORDERS examples/orders.ebc --copybook examples/orders.cpy --invert ORDER-ID --data db",
    mut_arg("excel", |flag| flag.hide(true))
)]
pub struct Args {
    /// The name of the FILE in the store
    name: String,
    /// The record file, which may be compressed [default: standard input]
    #[arg(value_name = "FILE")]
    input: Option<PathBuf>,
    /// Where the store is kept [default: drs in the user's data directory]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Give this field an inversion, which is an index; repeatable
    #[arg(long, value_name = "FIELD")]
    invert: Vec<String>,
    /// Add to the FILE if it exists
    #[arg(long, conflicts_with = "replace")]
    append: bool,
    /// Replace the FILE if it exists, with its description and inversions
    #[arg(long)]
    replace: bool,
    #[command(flatten, next_help_heading = "Records")]
    records: RecordOptions,
    #[command(flatten)]
    reading: ReadOptions,
}

impl Args {
    fn existing(&self) -> Existing {
        match (self.append, self.replace) {
            (true, _) => Existing::Append,
            (_, true) => Existing::Replace,
            _ => Existing::Refuse,
        }
    }
}

pub fn run(args: Args) -> Result<()> {
    if args.records.excel {
        bail!(Failure::usage("--excel is for CSV, and load writes none").hint("leave it out"));
    }
    let options = args.reading.options(&args.records, &args.input, &None)?;
    let copybook = args
        .records
        .copybook(args.input.as_deref(), &[&args.reading.rejects])?;
    let decoder = Decoder::new(&copybook, &options).map_err(record_options::failure)?;
    let input = Input::open(args.input.as_deref())?;
    let name = input.name().to_owned();
    let length = input.remaining();
    let records = decoder
        .open(input, length)
        .map_err(|error| explain_reading(error, &name))?
        .named(&name);
    let outline = records.outline();
    let inverted = args
        .invert
        .iter()
        .map(|name| description::field_to_invert(&outline, name));
    let inverted = inverted.collect::<Result<HashSet<_>, _>>()?;

    let data = store::data_directory(args.data.as_deref())?;
    args.reading
        .rejects
        .iter()
        .try_for_each(|path| store::refuse_output(&data, path))?;
    let store = store::open(&data, |data| {
        Store::open_or_await(data).map_err(store::without_connect)
    })?;
    let member = description::member(&outline, &inverted);
    let load = Load::new(&store, &args.name, &member, args.existing()).map_err(failure)?;
    let layout = load.layout().clone();
    let pairing = Pairing::new(&outline, &layout).map_err(failure)?;
    if let Some(&field) = inverted
        .iter()
        .find(|&&field| !pairing.element(field).is_inverted())
    {
        let message = format!(
            "{} has no inversion, and --append cannot add one",
            pairing.element(field).pathname()
        );
        bail!(
            Failure::new(message)
                .hint("leave out --invert, or load all of the records with --replace")
        );
    }

    let rejects = args
        .reading
        .rejects
        .as_deref()
        .map(|path| Output::create(Some(path)));
    let mut rejects = rejects.transpose()?;
    let reading = records.reading();
    let creation = load.creation();
    let mut decoded = Ok(Summary::default());
    let loaded = load.run(|store| {
        let kept = rejects.as_mut().map(|file| file as &mut (dyn Write + Send));
        decoded =
            decode(records, &pairing, kept, store)?.map_err(|error| explain_reading(error, &name));
        // Bad records must be safe before the load that leaves them out is.
        if let Some(Err(error)) = rejects
            .take()
            .filter(|_| decoded.is_ok())
            .map(Output::commit)
        {
            decoded = Err(error);
        }
        decoded
            .as_ref()
            .map(drop)
            .map_err(|_| datalang::Error::new("the input failed"))
    });
    let summary = decoded?;
    let loaded = loaded.map_err(|error| failure(store::without_connect(error)))?;

    match Output::print(&creation) {
        Err(error) if !error.is::<ClosedPipe>() => {
            message::warning(format_args!("{error:#}"), None)
        }
        _ => {}
    }
    warn_of_differences(&outline, &pairing, layout.has_shape());
    if loaded.added == 0 && loaded.removed > 0 {
        let name = args.name.to_uppercase();
        let plural = if loaded.removed == 1 { "" } else { "s" };
        message::warning(
            format_args!(
                "there was no input, so {name} is now empty; it had {} member{plural}",
                loaded.removed
            ),
            None,
        );
    }
    summarise(&summary, reading);
    Ok(())
}

/// Decodes on other threads, while this one stores. The outer error is the store's.
fn decode(
    records: Records<'_>,
    pairing: &Pairing<'_>,
    rejects: Option<&mut (dyn Write + Send)>,
    store: &mut dyn FnMut(&mut MemberBuilder) -> Result<(), datalang::Error>,
) -> Result<Result<Summary, copybook::Error>, datalang::Error> {
    let (to_store, full) = mpsc::sync_channel(WAITING_BATCHES);
    let (to_decoder, emptied) = mpsc::channel();
    let hand_over = move |builder: &mut Builder<'_>| {
        let spare = emptied.try_recv().unwrap_or_else(|_| pairing.empty_batch());
        let batch = std::mem::replace(&mut builder.batch, spare);
        let sent = to_store.send(builder.failure.take().map_or(Ok(batch), Err));
        sent.map_err(|_| io::ErrorKind::BrokenPipe.into())
    };
    thread::scope(|scope| {
        let decoder = scope.spawn(|| records.build(|| pairing.builder(), hand_over, rejects));
        for batch in full {
            let mut batch = batch?;
            store(&mut batch)?;
            // The decoder may have finished.
            let _ = to_decoder.send(batch);
        }
        Ok(decoder
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// Says where the FILE holds less than the rows do.
fn warn_of_differences(outline: &Outline, pairing: &Pairing<'_>, has_shape: bool) {
    let blank = pairing.unpaired();
    if !blank.is_empty() {
        let message = format!(
            "the new members have nothing for {}, which {} blank in them",
            blank.join(", "),
            if blank.len() == 1 { "is" } else { "are" }
        );
        message::warning(message, None);
    }
    if !outline.is_regular && !has_shape {
        message::warning(
            "the FILE has no element AS SHAPE, so null text, unused occurrences and unchosen branches become blanks",
            Some("load all of the records with --replace to keep them apart"),
        );
    }
    let is_float = |field: &&copybook::RowField| matches!(field.kind, RowFieldKind::Float { .. });
    if let Some(field) = outline.fields.iter().find(is_float) {
        message::print(format_args!(
            "floating-point fields such as {} are kept as text, with every digit",
            field.ident
        ));
    }
}
