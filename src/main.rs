//! The `drs` command. Each subcommand is a file with its `Args` and a `run`.

mod convert;
mod exit;
mod input;
mod message;
mod output;
mod pump;
mod staged;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Converts EBCDIC files and bit-level streams, exactly and fast
#[derive(Parser)]
#[command(name = "drs", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Convert(convert::Args),
}

fn run(cli: Cli) -> anyhow::Result<()> {
    match cli.command {
        Command::Convert(args) => convert::run(args),
    }
}

fn main() -> ExitCode {
    exit::conclude(run(Cli::parse()))
}
