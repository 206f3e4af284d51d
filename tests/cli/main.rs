//! The built binary, driven as a user would. Ignored tests need `../shared` or an outside program.

mod cases;
mod codepages;
mod convert;
mod datalang;
#[cfg(unix)]
mod del;
#[cfg(unix)]
mod docs;
mod flag_file;
#[cfg(unix)]
mod frames;
#[cfg(unix)]
mod inspect;
mod load;
mod loaded;
#[cfg(unix)]
mod output;
#[cfg(unix)]
mod profile;
mod records;
mod rows;
mod run;
mod scratch;
#[cfg(unix)]
mod service;
mod stages;
