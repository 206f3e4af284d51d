//! `drs decode`: records to rows.

mod inputs;
mod job;

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use copybook::{Copybook, Decoder, Format, Options};

use crate::each_file::{self, names_directory};
use crate::exit::Failure;
use crate::flag_file;
use crate::input::{Input, is_standard_stream};
use crate::output::Output;
use crate::record_options::{ReadOptions, RecordOptions, check_extension, failure, is_same_file};
use inputs::Written;
use job::{Job, SideFiles};

/// Turn mainframe files and their copybook into JSON Lines, CSV, Parquet or Arrow
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  drs decode --copybook examples/orders.cpy examples/orders.ebc -o orders.parquet"
)]
pub struct Args {
    /// Record files, which may be gzip, zstd or bzip2, or directories of them [default: standard input]
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Where the rows go; for DIR/, each input gets a file there [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The format of the rows [default: by the output's extension, else jsonl]
    #[arg(long, value_name = "jsonl|csv|tsv|parquet|arrow")]
    to: Option<Format>,
    /// With -o DIR/, a file for each kind of record that --when names
    #[arg(long)]
    split: bool,
    /// Write a JSON line for each bad record or field
    #[arg(long, value_name = "FILE")]
    errors: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadOptions,
    #[command(flatten)]
    records: RecordOptions,
}

pub fn run(args: Args) -> Result<()> {
    let options = args.reading.options(&args.records, &None, &args.output)?;
    let directory = args.output.as_deref().filter(|path| names_directory(path));
    if args.split && directory.is_none() {
        bail!(Failure::usage(
            "--split writes several files, so it needs -o DIR/"
        ));
    } else if directory.is_none() {
        check_extension(args.output.as_deref(), args.to)?;
    }
    let written = [&args.output, &args.reading.rejects, &args.errors];
    let named = args.output.as_deref().filter(|_| directory.is_none());
    let format = args.to.or(named.map(Format::of_path)).unwrap_or_default();
    let inputs = list_inputs(&args, format)?;
    check_side_files(&args, &inputs)?;
    let piped = inputs.iter().find(|it| is_standard_stream(it));
    let copybook = args
        .records
        .copybook(Some(piped.unwrap_or(&inputs[0])), &written)?;
    let job = Job {
        decoder: Decoder::new(&copybook, &options).map_err(failure)?,
        format,
        is_split: args.split,
        is_one_of_many: false,
    };
    let outputs = match directory {
        None => vec![args.output.clone()],
        Some(directory) if args.split => kind_paths(&job, directory, &args, &inputs)?
            .into_iter()
            .map(Some)
            .collect(),
        Some(directory) => {
            return decode_each(&args, &inputs, directory, job, (&copybook, options));
        }
    };
    let first = Input::open(Some(&inputs[0]))?;
    directory.map(each_file::create_directory).transpose()?;
    let outputs: Result<_> = outputs
        .iter()
        .map(|path| Output::create(path.as_deref()))
        .collect();
    let outputs = outputs?;
    let mut side = SideFiles::create(&args)?;
    let finished = job.run(first, &inputs[1..], outputs, &mut side);
    side.commit(finished.is_ok())?;
    finished?.commit()
}

fn list_inputs(args: &Args, format: Format) -> Result<Vec<PathBuf>> {
    let start_of_rows = match format {
        Format::JsonLines => Some("{"),
        Format::Parquet => Some("PAR1"),
        Format::Arrow => Some("ARROW1"),
        _ => None,
    };
    let written = [
        ("-o", &args.output, start_of_rows),
        ("--rejects", &args.reading.rejects, None),
        ("--errors", &args.errors, Some("{\"number\":")),
    ];
    let written: Vec<_> = written
        .into_iter()
        .filter_map(|(flag, path, start)| path.as_deref().map(|path| Written { flag, path, start }))
        .collect();
    let flag_files = flag_file::files_read().iter().map(PathBuf::as_path);
    let read: Vec<_> = flag_files.chain(args.records.copybook_path()).collect();
    inputs::list(&args.inputs, &read, &written)
}

/// The rejects and the errors need files of their own.
fn check_side_files(args: &Args, listed: &[PathBuf]) -> Result<()> {
    let inputs = || {
        args.inputs
            .iter()
            .chain(listed)
            .map(|path| (path, "the input"))
    };
    let outputs = args.output.iter().map(|path| (path, "-o"));
    let rejects = args.reading.rejects.iter().map(|path| (path, "--rejects"));
    let rivals_of_errors: Vec<_> = inputs().chain(outputs).chain(rejects).collect();
    for (flag, path, rivals) in [
        ("--rejects", &args.reading.rejects, inputs().collect()),
        ("--errors", &args.errors, rivals_of_errors),
    ] {
        let same = path
            .as_ref()
            .and_then(|path| rivals.iter().find(|(other, _)| is_same_file(path, other)));
        if let Some((_, what)) = same {
            bail!(Failure::usage(format!(
                "{flag} and {what} name the same file"
            )));
        }
    }
    Ok(())
}

/// Fails if a file whose name the user did not choose would replace one that the job needs.
fn check_made_up(outputs: &[PathBuf], args: &Args, inputs: &[PathBuf]) -> Result<()> {
    let real = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    let others = inputs
        .iter()
        .chain(&args.reading.rejects)
        .chain(&args.errors)
        .map(PathBuf::as_path);
    let needed: HashSet<_> = others
        .chain(args.records.copybook_path())
        .filter_map(real)
        .collect();
    match outputs
        .iter()
        .find(|path| real(path).is_some_and(|it| needed.contains(&it)))
    {
        Some(path) => bail!(
            Failure::usage(format!("the rows would replace {}", path.display()))
                .hint("give -o another directory")
        ),
        None => Ok(()),
    }
}

fn kind_paths(
    job: &Job,
    directory: &Path,
    args: &Args,
    inputs: &[PathBuf],
) -> Result<Vec<PathBuf>> {
    let mut taken = HashSet::new();
    let path = |(number, kind): (usize, String)| {
        let mut name = kind.replace(
            |it: char| !it.is_alphanumeric() && !"-_#@$".contains(it),
            "_",
        );
        if !taken.insert(name.to_lowercase()) {
            name = format!("{name}.{number}");
        }
        directory.join(format!("{name}.{}", job.format.name()))
    };
    let paths: Vec<_> = (1..)
        .zip(job.decoder.kinds().map_err(failure)?)
        .map(path)
        .collect();
    check_made_up(&paths, args, inputs).map(|()| paths)
}

/// Decodes each input to a file that is called after it.
fn decode_each(
    args: &Args,
    inputs: &[PathBuf],
    directory: &Path,
    mut job: Job,
    (copybook, mut options): (&Copybook, Options),
) -> Result<()> {
    let extension = job.format.name();
    let unpacked = |name: &Path| match name
        .extension()
        .is_some_and(|it| ["gz", "zst", "bz2"].iter().any(|packed| it == *packed))
    {
        true => name.with_extension(""),
        false => name.to_owned(),
    };
    let replaced = |name: &Path| OsString::from(unpacked(name).with_extension(extension));
    // The generations of a data set differ only in what looks like their extension.
    let added = |name: &Path| OsString::from(name.with_added_extension(extension));
    let outputs = each_file::output_paths(inputs, directory, replaced)
        .or_else(|_| each_file::output_paths(inputs, directory, added))?;
    check_made_up(&outputs, args, inputs)?;
    each_file::create_directory(directory)?;

    let mut side = SideFiles::create(args)?;
    let threads = args.records.threads().unwrap_or_else(each_file::cores);
    // The bad records of all inputs go to one file, in their order.
    let mut unused: Vec<_> = (1..threads.min(inputs.len()))
        .filter(|_| side.is_empty())
        .map(|_| SideFiles::default())
        .collect();
    if !unused.is_empty() {
        let each = threads / (unused.len() + 1);
        options.set("threads", &each.to_string()).map_err(failure)?;
        job.decoder = Decoder::new(copybook, &options).map_err(failure)?;
    }
    job.is_one_of_many = true;
    let workers = unused.iter_mut().chain([&mut side]).collect();
    let converted = each_file::convert_all(inputs.len(), workers, |side, index| {
        let input = Input::open(Some(&inputs[index]))?;
        job.run(
            input,
            &[],
            vec![Output::create(Some(&outputs[index]))?],
            side,
        )?
        .commit()
    });
    // The files that did succeed are in place, so their rejects must be too.
    side.commit(true).and(converted)
}
