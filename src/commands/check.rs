//! `drs check`: compiles forms without running them.

use std::path::PathBuf;

use anyhow::Result;
use drs::{Encoding, Options};

use crate::exit::{self, Reported};
use crate::form_file::{NamedForm, TextLimit};

const EXAMPLE: &str = "\
Example:
  echo 'C(,E,,1) : (,A,C,1);' > to-ascii.form
  drs check --strict to-ascii.form";

/// Report the mistakes in forms without running them
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The forms' files, or - for standard input
    #[arg(value_name = "FORM", required_unless_present = "text")]
    forms: Vec<PathBuf>,

    /// A form's text, in place of its file
    #[arg(short = 'e', long = "expression", value_name = "TEXT")]
    text: Option<String>,

    /// Also warn of what RFC 138 does not have
    #[arg(long)]
    strict: bool,

    /// Type E's code page, where the form has no %EBCDIC
    #[arg(long, value_name = "NAME", default_value = "cp037")]
    codepage: Encoding,

    #[command(flatten)]
    limit: TextLimit,
}

pub fn run(args: Args) -> Result<()> {
    let mut failure = None;
    let options = Options::new().codepage(args.codepage);
    let given = args
        .text
        .iter()
        .map(|text| NamedForm::compile("-e", text, options.clone(), args.limit));
    let files = args
        .forms
        .iter()
        .map(|path| NamedForm::load(path, options.clone(), args.limit));
    for form in given.chain(files) {
        match form {
            Ok(named) => {
                named.source().warnings(&named.form.warnings());
                if args.strict {
                    named.source().warnings(&named.form.beyond_rfc138());
                }
            }
            Err(error) => failure = Some(exit::report(&error)),
        }
    }
    failure.map_or(Ok(()), |code| Err(Reported(code).into()))
}
