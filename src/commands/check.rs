//! `drs check`: compiles forms and other stages without running them.

use std::path::PathBuf;

use anyhow::Result;
use drs::Options;

use crate::exit::{self, Reported};
use crate::record_options::StageOptions;
use crate::stage_file::{Loader, TextLimit, refuse_record_flags};

const EXAMPLE: &str = "\
Example:
  echo 'C(,E,,1) : (,A,C,1);' > to-ascii.form
  drs check --strict to-ascii.form";

/// Report the mistakes in forms without running them
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The forms' files, decode:COPYBOOK, encode:COPYBOOK, or - for standard input
    #[arg(value_name = "FORM", required_unless_present = "text")]
    forms: Vec<PathBuf>,

    /// A form's text, in place of its file
    #[arg(short = 'e', long = "expression", value_name = "TEXT")]
    text: Option<String>,

    /// Also warn of what RFC 138 does not have
    #[arg(long)]
    strict: bool,

    #[command(flatten, next_help_heading = "Copybook stages")]
    records: StageOptions,

    #[command(flatten)]
    limit: TextLimit,
}

pub fn run(args: Args) -> Result<()> {
    let mut failure = None;
    let loader = Loader::new(Options::new(), &args.records, args.limit)?;
    let given = args.text.iter().map(|text| loader.compile(text));
    let files = args.forms.iter().map(|path| loader.load(path));
    let mut has_only_forms = true;
    let mut has_framed_form = false;
    for stage in given.chain(files) {
        has_only_forms &= stage.as_ref().is_ok_and(|stage| stage.form.is_some());
        match stage {
            Ok(stage) => {
                if let (Some(form), Some(source)) = (&stage.form, stage.source()) {
                    has_framed_form |= form.is_framed();
                    source.warnings(&form.warnings());
                    source.warnings(&form.slow_rules());
                    if args.strict {
                        source.warnings(&form.beyond_rfc138());
                    }
                }
            }
            Err(error) => failure = Some(exit::report(&error)),
        }
    }
    if has_only_forms {
        let given = args.records.given().filter(|(flag, _)| *flag != "codepage");
        refuse_record_flags(given, has_framed_form)?;
    }
    failure.map_or(Ok(()), |code| Err(Reported(code).into()))
}
