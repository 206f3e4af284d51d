//! `drs convert`: text from one encoding to another.

mod hints;
mod pieces;
mod watch;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use drs::frame::Frame;
use drs::{Converter, Encoding, Unmappable};

use crate::each_file::{self, cores, names_directory};
use crate::exit::Failure;
use crate::input::Input;
use crate::message;
use crate::output::Output;
use crate::pump::pump;
use crate::record_options::FRAME_HELP;
use pieces::Pieces;
use watch::Watched;

const EXAMPLE: &str = "\
Example:
  printf 'HELLO\\nWORLD\\n' | drs convert -f utf-8 -t cp037 --lrecl 80 -o cards.ebc
  drs convert -f cp037 -t utf-8 --lrecl 80 --trim cards.ebc";

/// Convert text between EBCDIC and other encodings
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The input's encoding, such as cp037, IBM-1047 or 1047,swaplfnl
    #[arg(
        short,
        long,
        alias = "from-code",
        value_name = "ENCODING",
        required_unless_present = "list"
    )]
    from: Option<Encoding>,

    /// The output's encoding, such as utf-8, latin1 or ascii
    #[arg(
        short,
        long,
        alias = "to-code",
        value_name = "ENCODING",
        required_unless_present = "list"
    )]
    to: Option<Encoding>,

    /// Files to convert; standard input if there are none, or for -
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Write to this file; or, for DIR/, write each input to a file of its own name there
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// The EBCDIC side is records of N bytes, and the other side is lines
    #[arg(long, value_name = "N", group = "records")]
    lrecl: Option<usize>,

    #[arg(long, value_name = "FRAME", group = "records", help = FRAME_HELP)]
    frame: Option<Frame>,

    /// Drop a record's trailing blanks when it becomes a line
    #[arg(long, requires = "records")]
    trim: bool,

    /// Leave out what cannot be converted
    #[arg(short = 'c', conflicts_with = "unmappable")]
    skip: bool,

    /// Fail on what cannot be converted, or replace it with ?
    #[arg(
        long,
        value_enum,
        value_name = "ACTION",
        default_value = "fail",
        ignore_case = true
    )]
    unmappable: Action,

    /// List the encodings
    #[arg(short, long, exclusive = true)]
    list: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Action {
    Fail,
    Replace,
}

pub fn run(args: Args) -> Result<()> {
    let (Some(from), Some(to)) = (args.from, args.to) else {
        return list_encodings();
    };
    let job = Job { from, to, args };
    // A mistake in the options is reported once, before any file is touched.
    let mut converter = job.converter()?;
    let standard_input = [PathBuf::from("-")];
    let inputs = match job.args.inputs.as_slice() {
        [] => &standard_input,
        inputs => inputs,
    };
    match job.args.output.as_deref() {
        Some(directory) if names_directory(directory) => job.convert_each(inputs, directory),
        output => job.convert_into(&mut converter, inputs, output, cores()),
    }
}

fn list_encodings() -> Result<()> {
    let line = |encoding: Encoding| {
        let family = if encoding.is_ebcdic() { "EBCDIC: " } else { "" };
        format!("{encoding:<16}{family}{}\n", encoding.description())
    };
    Output::print(&Encoding::all().map(line).collect::<String>())
}

struct Job {
    from: Encoding,
    to: Encoding,
    args: Args,
}

impl Job {
    fn converter(&self) -> Result<Converter> {
        let unmappable = match self.args.unmappable {
            _ if self.args.skip => Unmappable::Skip,
            Action::Fail => Unmappable::Fail,
            Action::Replace => Unmappable::Replace,
        };
        let converter = Converter::new(self.from, self.to).unmappable(unmappable);
        let (flag, framed) = match (self.args.lrecl, self.args.frame) {
            (Some(length), _) => ("--lrecl", converter.records(length)),
            (None, Some(frame)) => ("--frame", converter.frame(frame)),
            (None, None) => return Ok(converter),
        };
        match framed {
            Ok(converter) => Ok(converter.trim(self.args.trim)),
            Err(error) => bail!(Failure::usage(format!("{flag}: {error}"))),
        }
    }

    /// Converts `inputs` one after another into one output.
    fn convert_into(
        &self,
        converter: &mut Converter,
        inputs: &[PathBuf],
        output: Option<&Path>,
        threads: usize,
    ) -> Result<()> {
        let mut output = Output::create(output)?;
        for path in inputs {
            let mut input = Input::open(Some(path))?;
            converter.reset();
            let pieces = Pieces::of(&input, converter).filter(|_| threads > 1);
            let mut watched = Watched::new(converter);
            let another = || {
                self.converter()
                    .expect("the options have made one converter")
            };
            let pumped = match pieces {
                Some(pieces) => {
                    pieces.convert(threads, (&mut watched, another), &mut input, &mut output)
                }
                None => pump(&mut watched, &mut input, &mut output)
                    .map(|ended| ended.map(|()| watched.losses())),
            };
            let name = input.name();
            for (oddity, hint) in watched.oddities(
                self.from,
                self.args.lrecl.is_some() || self.args.frame.is_some(),
            ) {
                message::warning(format_args!("{name} {oddity}"), Some(hint));
            }
            if converter.input_seems_binary() {
                message::warning(
                    format_args!("{name} seems to hold packed or binary fields"),
                    Some(
                        "converting them as text damages them; they need a form or a copybook. A file that is already ASCII looks the same",
                    ),
                );
            }
            let count = pumped?.map_err(|error| hints::explain(self.from, name, &error))?;
            if self.args.unmappable == Action::Replace && count > 0 {
                let plural = if count == 1 { "" } else { "s" };
                message::warning(
                    format_args!("{name}: replaced {count} character{plural} with ?"),
                    None,
                );
            }
        }
        output.commit()
    }

    /// Converts each input to a file of its own name. One that fails does not stop the others.
    fn convert_each(&self, inputs: &[PathBuf], directory: &Path) -> Result<()> {
        let outputs = each_file::output_paths(inputs, directory, |name| name.into())?;
        each_file::create_directory(directory)?;
        let workers = cores().min(inputs.len());
        let threads = cores() / workers;
        let converters: Result<_> = (0..workers).map(|_| self.converter()).collect();
        each_file::convert_all(inputs.len(), converters?, |converter, index| {
            self.convert_into(
                converter,
                &inputs[index..=index],
                Some(&outputs[index]),
                threads,
            )
        })
    }
}
