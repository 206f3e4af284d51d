//! `-o DIR/`: a file of its own for each input, several at a time.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs;
use std::num::NonZero;
use std::path::{self, Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use anyhow::{Context, Result, bail};

use crate::exit::{self, Code, Failure, Reported};
use crate::input::is_standard_stream;

/// Each thread has buffers of its own, and beyond this many the disk is the limit.
const MAX_THREADS: usize = 8;

pub fn cores() -> usize {
    thread::available_parallelism()
        .map_or(1, NonZero::get)
        .min(MAX_THREADS)
}

pub fn names_directory(path: &Path) -> bool {
    !is_standard_stream(path)
        && (path.is_dir() || path.to_string_lossy().ends_with(path::is_separator))
}

pub fn create_directory(directory: &Path) -> Result<()> {
    fs::create_dir_all(directory).with_context(|| format!("cannot create {}", directory.display()))
}

/// Each input's output, whose name `rename` makes from the input's own.
pub fn output_paths(
    inputs: &[PathBuf],
    directory: &Path,
    rename: impl Fn(&Path) -> OsString,
) -> Result<Vec<PathBuf>> {
    let mut claimed = HashMap::new();
    let mut outputs = Vec::new();
    for input in inputs {
        let Some(name) = input.file_name().filter(|_| !is_standard_stream(input)) else {
            let message = format!(
                "{} is a directory, so each input needs a file name",
                directory.display()
            );
            bail!(Failure::usage(message).hint("name the input files, or give -o a file"));
        };
        let output = directory.join(rename(Path::new(name)));
        if let Some(earlier) = claimed.insert(output.clone(), input) {
            let [earlier, input, output] = [earlier, input, &output].map(|path| path.display());
            let message = format!("{earlier} and {input} would both be written to {output}");
            bail!(Failure::usage(message).hint("convert them to different directories"));
        }
        outputs.push(output);
    }
    Ok(outputs)
}

/// Converts `count` files, on a thread for each of `workers`. One that fails does not stop the others.
pub fn convert_all<W: Send>(
    count: usize,
    workers: Vec<W>,
    convert: impl Fn(&mut W, usize) -> Result<()> + Sync,
) -> Result<()> {
    let (next, failed) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let work = |mut worker| {
        let indexes = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for index in indexes.take_while(|&index| index < count) {
            if let Err(error) = convert(&mut worker, index) {
                exit::report(&error);
                failed.fetch_add(1, Ordering::Relaxed);
            }
        }
    };
    thread::scope(|scope| {
        for worker in workers {
            scope.spawn(|| work(worker));
        }
    });
    match (failed.into_inner(), count) {
        (0, _) => Ok(()),
        (_, 1) => bail!(Reported(Code::Failed)),
        (failed, all) => bail!("{failed} of {all} files could not be converted"),
    }
}
