//! A file with its copybook: one record, or the profile of them all.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail};
use copybook::{Decoder, Records};

use super::Args;
use crate::exit::Failure;
use crate::input::Input;
use crate::live::Live;
use crate::message;
use crate::output::Output;
use crate::record_options::{explain_reading, failure, is_same_file};

pub fn run(args: &Args) -> Result<()> {
    let options = args
        .reading
        .options(&args.records, &args.input, &args.output)?;
    let outputs = [&args.output, &args.reading.rejects, &args.errors];
    check_outputs(args)?;
    let copybook = args.records.copybook(args.input.as_deref(), &outputs)?;
    let decoder = Decoder::new(&copybook, &options).map_err(failure)?;
    match args.at.filter(|_| args.output.is_none()) {
        Some(number) => show_record(&decoder, args, number),
        None => show_profile(&decoder, args),
    }
}

/// The input's name, and its records.
fn open<'a>(decoder: &Decoder, args: &Args) -> Result<(String, Records<'a>)> {
    let input = Input::open(args.input.as_deref())?;
    let name = input.name().to_owned();
    let length = input.remaining();
    match decoder.open(Live::new(input), length) {
        Ok(records) => Ok((name, records)),
        Err(error) => Err(explain_reading(error, &name)),
    }
}

fn check_outputs(args: &Args) -> Result<()> {
    // A command that was `decode` a moment ago must not put a page in place of its rows.
    if let Some(page) = &args.output
        && let Some(extension) = page.extension().map(|it| it.to_ascii_lowercase())
        && extension != "html"
        && extension != "htm"
    {
        let message = format!(
            "-o writes a web page, and {} is no name for one",
            page.display()
        );
        bail!(Failure::usage(message).hint("end it in .html; for the profile as text, use > FILE"));
    }
    let files = [
        ("the input", &args.input),
        ("-o", &args.output),
        ("--rejects", &args.reading.rejects),
        ("--errors", &args.errors),
    ];
    for (index, (flag, path)) in files.iter().enumerate() {
        for (other_flag, other) in &files[..index] {
            if let (Some(path), Some(other)) = (path, other)
                && is_same_file(path, other)
            {
                bail!(Failure::usage(format!(
                    "{flag} and {other_flag} name the same file"
                )));
            }
        }
    }
    Ok(())
}

fn show_record(decoder: &Decoder, args: &Args, number: u64) -> Result<()> {
    let (name, records) = open(decoder, args)?;
    let view = records
        .view(number)
        .map_err(|error| explain_reading(error, &name))?;
    Output::print(&view.to_table())?;
    view.warnings()
        .for_each(|warning| message::warning(warning, None));
    if let Some(fault) = view.fault() {
        message::warning(fault, fault.hint());
    }
    Ok(())
}

fn show_profile(decoder: &Decoder, args: &Args) -> Result<()> {
    let output = Output::create(args.output.as_deref())?;
    let create = |path: &Option<PathBuf>| {
        path.as_deref()
            .map(|it| Output::create(Some(it)))
            .transpose()
    };
    let mut rejects = create(&args.reading.rejects)?;
    let mut errors = create(&args.errors)?;
    let (name, records) = open(decoder, args)?;
    let records = match &mut errors {
        Some(errors) => records.with_errors(errors),
        None => records,
    };
    let profile = records.profile(
        args.at,
        rejects.as_mut().map(|it| it as &mut (dyn Write + Send)),
    );
    let profile = profile.map_err(|error| explain_reading(error, &name))?;
    rejects
        .into_iter()
        .chain(errors)
        .try_for_each(Output::commit)?;
    let report = match args.output {
        Some(_) => profile.to_html(&name),
        None => profile.to_table(),
    };
    output.save(report.as_bytes())?;
    profile
        .warnings()
        .for_each(|warning| message::warning(warning, None));
    if let Some(fault) = profile.first_fault() {
        message::warning(
            format_args!("the first bad record is {fault}"),
            fault.hint(),
        );
    }
    if args.output.is_some() {
        message::print(profile.headline());
    }
    match profile.into_failure() {
        Some(error) => Err(explain_reading(error, &name)),
        None => Ok(()),
    }
}
