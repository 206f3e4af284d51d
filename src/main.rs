//! The `drs` command. The subcommands are in `commands`, and the other modules are what they share.

mod commands;
mod daemon;
mod diagnostic;
mod each_file;
mod exit;
mod flag_file;
mod input;
mod live;
mod log;
mod message;
mod output;
mod pump;
mod record_options;
mod shape_options;
#[cfg(unix)]
mod signals;
mod source;
mod stage_file;
mod staged;
mod store;
mod undo;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use commands::Command;

const AFTER_HELP: &str = "In every subcommand, @FILE reads flags from FILE: a flag and its value on each \
    line, and # before a comment.\n\n\
    The exit code is 0 for success, 1 if the data, a request or I/O failed, and 2 for a \
    wrong command line or for a form, copybook or program that does not compile.";

/// Converts EBCDIC files and bit-level streams, exactly and fast
#[derive(Parser)]
#[command(name = "drs", version, max_term_width = 100, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    store::hide_caught_panics();
    let words = flag_file::expand(std::env::args_os().collect(), Cli::command);
    exit::conclude(words.and_then(|words| Cli::parse_from(words).command.run(Cli::command)))
}
