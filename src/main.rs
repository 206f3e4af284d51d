//! The `drs` command. Each subcommand is a file with its `Args` and a `run`.

mod check;
mod convert;
mod daemon;
mod datalang;
mod decode;
mod del;
mod diagnostic;
mod encode;
mod exit;
mod form_file;
mod generate;
mod input;
mod inspect;
mod layout;
mod log;
mod message;
mod output;
mod proxy;
mod pump;
mod record_options;
mod run;
mod serve;
#[cfg(unix)]
mod signals;
mod source;
mod staged;
mod store;
mod undo;
mod user;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

const EXIT_CODES: &str = "The exit code is 0 for success, 1 if the data, a request or I/O failed, and 2 for a \
    wrong command line or for a form, copybook or program that does not compile.";

/// Converts EBCDIC files and bit-level streams, exactly and fast
#[derive(Parser)]
#[command(name = "drs", version, max_term_width = 100, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Inspect(inspect::Args),
    Convert(convert::Args),
    Decode(decode::Args),
    Encode(encode::Args),
    Layout(layout::Args),
    Run(run::Args),
    Check(check::Args),
    Del(del::Args),
    Serve(serve::Args),
    Proxy(proxy::Args),
    User(user::Args),
    Datalang(datalang::Args),
    Generate(generate::Args),
}

fn run(cli: Cli) -> anyhow::Result<()> {
    match cli.command {
        Command::Inspect(args) => inspect::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Decode(args) => decode::run(args),
        Command::Encode(args) => encode::run(args),
        Command::Layout(args) => layout::run(args),
        Command::Run(args) => run::run(args),
        Command::Check(args) => check::run(args),
        Command::Del(args) => del::run(args),
        Command::Serve(args) => serve::run(args),
        Command::Proxy(args) => proxy::run(args),
        Command::User(args) => user::run(args),
        Command::Datalang(args) => datalang::run(args),
        Command::Generate(args) => generate::run(&args, Cli::command()),
    }
}

fn main() -> ExitCode {
    exit::conclude(run(Cli::parse()))
}
