//! Drives a transform from an input to an output.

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
    if feeds_itself(input, output) {
        let message = format!("{} is also where the output goes", input.name());
        bail!(Failure::usage(message).hint("use -o, which may name the input"));
    }
    if output.is_terminal() {
        input.hide_progress();
    }
    Ok(())
}

/// `drs ... FILE >> FILE` would fill the disk, and `> FILE` has already emptied it.
#[cfg(unix)]
fn feeds_itself(input: &Input, output: &Output) -> bool {
    use std::os::unix::fs::MetadataExt;
    let from = input.metadata();
    let same = |to: std::fs::Metadata| (to.dev(), to.ino()) == (from.dev(), from.ino());
    from.is_file() && output.metadata().is_ok_and(same)
}

#[cfg(not(unix))]
fn feeds_itself(_: &Input, _: &Output) -> bool {
    false
}
