//! Compares `drs` with its peers: `cargo bench`, or `cargo bench -- WORD` for rows named with WORD.
//!
//! Each area is a module whose `run` adds its rows. `docs/performance.md` gives the method.

mod by_hand;
mod cliffs;
mod convert;
mod del;
mod evidence;
mod forms;
mod inputs;
mod job;
mod python;
mod records;
mod rows;
mod service;
mod store;
mod table;

use std::process::ExitCode;

use table::Table;

fn main() -> anyhow::Result<ExitCode> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, job, path] = &arguments[..]
        && flag == by_hand::FLAG
    {
        return by_hand::run(job, path).map(|()| ExitCode::SUCCESS);
    }
    // `cargo test --all-targets` also runs this program, but without the flag.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return Ok(ExitCode::SUCCESS);
    }
    let words = arguments
        .into_iter()
        .filter(|argument| !argument.starts_with('-'));
    let mut table = Table::new(words.collect());
    convert::run(&mut table)?;
    forms::run(&mut table)?;
    cliffs::run(&mut table)?;
    records::run(&mut table)?;
    rows::run(&mut table)?;
    evidence::run(&mut table)?;
    service::run(&mut table)?;
    del::run(&mut table)?;
    store::run(&mut table)?;
    python::run(&mut table)?;
    table.finish()
}
