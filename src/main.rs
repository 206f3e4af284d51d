//! The `drs` command. The subcommands are in `commands`, and the other modules are what they share.

mod commands;
mod daemon;
mod diagnostic;
mod exit;
mod form_file;
mod input;
mod log;
mod message;
mod output;
mod pump;
mod record_options;
#[cfg(unix)]
mod signals;
mod source;
mod staged;
mod store;
mod undo;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use commands::Command;

const EXIT_CODES: &str = "The exit code is 0 for success, 1 if the data, a request or I/O failed, and 2 for a \
    wrong command line or for a form, copybook or program that does not compile.";

/// Converts EBCDIC files and bit-level streams, exactly and fast
#[derive(Parser)]
#[command(name = "drs", version, max_term_width = 100, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    exit::conclude(Cli::parse().command.run(Cli::command))
}
