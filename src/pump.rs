//! Drives a transform from an input to an output.

use std::fmt::Display;
use std::fs::Metadata;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use drs::{StreamError, Transform};

use crate::exit::Failure;
use crate::input::Input;
use crate::output::Output;

/// Runs `transform` to its end. The caller commits the output.
///
/// The outer error is from I/O and ready to return. The inner one is the transform's own.
pub fn pump<T: Transform>(
    transform: &mut T,
    input: &mut Input,
    output: &mut Output,
) -> Result<Result<(), T::Error>> {
    pair(input, output)?;
    let copied = transform.copy(&mut *input, &mut *output);
    input.hide_progress();
    match copied {
        Ok(()) => Ok(Ok(())),
        Err(StreamError::Data(error)) => Ok(Err(error)),
        Err(StreamError::Read(error)) => {
            Err(error).context(format!("cannot read {}", input.name()))
        }
        Err(StreamError::Write(error)) => Err(output.explain(error)),
    }
}

/// Checks that `input` may be converted into `output`, and keeps the progress bar off its text.
pub fn pair(input: &mut Input, output: &Output) -> Result<()> {
    if output
        .metadata()
        .is_ok_and(|to| feeds_itself(input.metadata(), &to))
    {
        bail!(also_the_output(input.name()));
    }
    if output.is_terminal() {
        input.hide_progress();
    }
    Ok(())
}

/// The same check for inputs that are not open yet.
pub fn refuse_as_output(inputs: &[PathBuf], output: &Output) -> Result<()> {
    let Some(to) = output.metadata().ok().filter(Metadata::is_file) else {
        return Ok(());
    };
    let is_output = |path: &&PathBuf| path.metadata().is_ok_and(|from| feeds_itself(&from, &to));
    match inputs.iter().find(is_output) {
        Some(path) => bail!(also_the_output(path.display())),
        None => Ok(()),
    }
}

fn also_the_output(name: impl Display) -> Failure {
    Failure::usage(format!("{name} is also where the output goes"))
        .hint("use -o, which may name the input")
}

/// `drs ... FILE >> FILE` would fill the disk, and `> FILE` has already emptied it.
#[cfg(unix)]
fn feeds_itself(from: &Metadata, to: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    from.is_file() && (to.dev(), to.ino()) == (from.dev(), from.ino())
}

#[cfg(not(unix))]
fn feeds_itself(_: &Metadata, _: &Metadata) -> bool {
    false
}
