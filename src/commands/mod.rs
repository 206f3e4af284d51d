//! The subcommands. Each is a file or a folder with its `Args` and a `run`.

mod check;
mod convert;
mod datalang;
mod decode;
mod del;
mod encode;
mod generate;
mod inspect;
mod layout;
mod load;
mod proxy;
mod run;
mod serve;
mod unload;
mod user;

use clap::Subcommand;

#[derive(Subcommand)]
pub(crate) enum Command {
    Inspect(inspect::Args),
    Convert(convert::Args),
    Decode(decode::Args),
    Encode(encode::Args),
    Layout(layout::Args),
    Run(run::Args),
    Check(check::Args),
    Del(del::Args),
    Serve(serve::Args),
    Proxy(Box<proxy::Args>),
    User(user::Args),
    Load(load::Args),
    Unload(unload::Args),
    Datalang(datalang::Args),
    Generate(generate::Args),
}

impl Command {
    /// `describe` gives the whole command line's definition, for the manual pages.
    pub(crate) fn run(self, describe: fn() -> clap::Command) -> anyhow::Result<()> {
        match self {
            Self::Inspect(args) => inspect::run(args),
            Self::Convert(args) => convert::run(args),
            Self::Decode(args) => decode::run(args),
            Self::Encode(args) => encode::run(args),
            Self::Layout(args) => layout::run(args),
            Self::Run(args) => run::run(args),
            Self::Check(args) => check::run(args),
            Self::Del(args) => del::run(args),
            Self::Serve(args) => serve::run(args),
            Self::Proxy(args) => proxy::run(*args),
            Self::User(args) => user::run(args),
            Self::Load(args) => load::run(args),
            Self::Unload(args) => unload::run(args),
            Self::Datalang(args) => datalang::run(args),
            Self::Generate(args) => generate::run(&args, describe()),
        }
    }
}
