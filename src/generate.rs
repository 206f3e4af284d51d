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
    write_pages(&command, &args.directory.join("man/man1"))?;
    for shell in Shell::value_variants() {
        let mut script = Vec::new();
        clap_complete::generate(*shell, &mut command, "drs", &mut script);
        let directory = args.directory.join("completions");
        save(&directory, &shell.file_name("drs"), &script)?;
    }
    Ok(())
}

fn write_pages(command: &Command, directory: &Path) -> Result<()> {
    let source = concat!("drs ", env!("CARGO_PKG_VERSION"));
    let (man, mut page) = (Man::new(command.clone()).source(source), Vec::new());
    man.render(&mut page)?;
    // Filled, an example's commands would run together.
    let page = String::from_utf8(page)?.replace(".SH EXTRA\nExample:\n", ".SH EXAMPLE\n.nf\n");
    save(directory, &man.get_filename(), page.as_bytes())?;
    let mut subcommands = command.get_subcommands();
    subcommands.try_for_each(|subcommand| write_pages(subcommand, directory))
}

fn save(directory: &Path, name: &str, contents: &[u8]) -> Result<()> {
    fs::create_dir_all(directory)
        .with_context(|| format!("cannot create {}", directory.display()))?;
    Output::create(Some(&directory.join(name)))?.save(contents)
}
