//! `drs generate`: man pages and shell completions, made from the flags themselves.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Command, ValueEnum};
use clap_complete::{Generator, Shell};
use clap_mangen::Man;

use crate::output::Output;

/// Write the man pages and the shells' completions
#[derive(clap::Args)]
#[command(after_help = "Example:\n  drs generate share    # then: man -M share/man drs")]
pub struct Args {
    /// Where they go, as man/man1/ and completions/
    #[arg(value_name = "DIR")]
    directory: PathBuf,
}

pub fn run(args: &Args, command: Command) -> Result<()> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let mut outputs = stage_pages(&command, &args.directory.join("man/man1"))?;
    for shell in Shell::value_variants() {
        let mut script = Vec::new();
        clap_complete::generate(*shell, &mut command, "drs", &mut script);
        let directory = args.directory.join("completions");
        outputs.push(stage(&directory, &shell.file_name("drs"), &script)?);
    }
    // Only now, so that a full disk leaves no mix of old files and new.
    outputs.into_iter().try_for_each(Output::commit)
}

fn stage_pages(command: &Command, directory: &Path) -> Result<Vec<Output>> {
    let source = concat!("drs ", env!("CARGO_PKG_VERSION"));
    let (man, mut page) = (Man::new(command.clone()).source(source), Vec::new());
    man.render(&mut page)?;
    // Filled, an example's commands would run together.
    let page = String::from_utf8(page)?.replace(".SH EXTRA\nExample:\n", ".SH EXAMPLE\n.nf\n");
    let mut outputs = vec![stage(directory, &man.get_filename(), page.as_bytes())?];
    for subcommand in command.get_subcommands() {
        outputs.extend(stage_pages(subcommand, directory)?);
    }
    Ok(outputs)
}

fn stage(directory: &Path, name: &str, contents: &[u8]) -> Result<Output> {
    fs::create_dir_all(directory)
        .with_context(|| format!("cannot create {}", directory.display()))?;
    Output::create(Some(&directory.join(name)))?.filled(contents)
}
