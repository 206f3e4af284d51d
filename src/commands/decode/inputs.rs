//! The files that `decode`'s arguments name.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use copybook::Format;

use crate::exit::Failure;
use crate::input::is_standard_stream;
use crate::message;
use crate::record_options::is_same_file;

/// A file that the job writes.
pub struct Written<'a> {
    pub flag: &'static str,
    pub path: &'a Path,
    /// How every such file starts, if they all start alike.
    pub start: Option<&'static str>,
}

/// At least one. A directory gives its files by name, without those that the job reads as
/// something else, or writes.
pub fn list(given: &[PathBuf], read: &[&Path], written: &[Written<'_>]) -> Result<Vec<PathBuf>> {
    let mut inputs = Vec::new();
    for path in given {
        let metadata =
            || fs::metadata(path).with_context(|| format!("cannot open {}", path.display()));
        match !is_standard_stream(path) && metadata()?.is_dir() {
            true => inputs.extend(files_in(path, read, written)?),
            false => inputs.push(path.clone()),
        }
    }
    if inputs.iter().filter(|it| is_standard_stream(it)).count() > 1 {
        bail!(Failure::usage("standard input can be read only once"));
    } else if inputs.is_empty() {
        inputs.push("-".into());
    }
    Ok(inputs)
}

fn files_in(directory: &Path, read: &[&Path], written: &[Written<'_>]) -> Result<Vec<PathBuf>> {
    let cannot_read = || format!("cannot read {}", directory.display());
    let (mut files, mut replaced) = (Vec::new(), Vec::new());
    for entry in fs::read_dir(directory).with_context(cannot_read)? {
        let entry = entry.with_context(cannot_read)?;
        let (name, path) = (entry.file_name(), entry.path());
        // Other tools leave such files, as `.DS_Store` and `_SUCCESS`, beside their data.
        let is_hidden = matches!(name.as_encoded_bytes(), [b'.' | b'_', ..]);
        let is_it = |own: &Path| own.file_name() == Some(&name) && is_same_file(&path, own);
        if is_hidden || read.iter().any(|own| is_it(own)) {
            continue;
        } else if let Some(output) = written.iter().find(|it| is_it(it.path)) {
            replaced.extend(path.is_file().then_some(output));
            continue;
        }
        match entry.file_type().is_ok_and(|it| it.is_file()) || path.is_file() {
            true => files.push(path),
            false => message::warning(
                format_args!("{} is not a regular file, and is left out", path.display()),
                Some("to read it, give it as an input of its own"),
            ),
        }
    }
    for output in replaced {
        output.check_replacing(&files)?;
    }
    if files.is_empty() {
        bail!("{} has no files to read", directory.display());
    }
    files.sort();
    Ok(files)
}

impl Written<'_> {
    /// The file exists among the `inputs` of a directory. It may be an earlier run's, or hold records.
    fn check_replacing(&self, inputs: &[PathBuf]) -> Result<()> {
        const HINT: &str = "write it outside the input directory, or start its name with _";
        let (flag, name) = (self.flag, self.path.display());
        let mut found = Vec::new();
        File::open(self.path)
            .and_then(|file| file.take(16).read_to_end(&mut found))
            .with_context(|| format!("cannot read {name}"))?;
        let is_input = match self.start {
            _ if found.is_empty() => return Ok(()),
            Some(start) => !found.starts_with(start.as_bytes()),
            None => inputs
                .iter()
                .any(|it| it.extension() == self.path.extension()),
        };
        if is_input {
            let message =
                format!("{flag} would replace {name}, which looks like one of the inputs");
            bail!(Failure::usage(message).hint(HINT));
        } else if self.start.is_none() && Format::named_by(self.path).is_none() {
            message::warning(
                format_args!("{name} is not read, since {flag} replaces it"),
                Some(HINT),
            );
        }
        Ok(())
    }
}
