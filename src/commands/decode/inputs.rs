//! The files that `decode`'s arguments name.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use crate::exit::Failure;
use crate::input::is_standard_stream;
use crate::message;
use crate::record_options::is_same_file;

/// At least one. A directory gives its files by name, without those that the job reads or writes
/// as something else.
pub fn list<'a>(
    given: &[PathBuf],
    own_files: impl Iterator<Item = &'a Path>,
) -> Result<Vec<PathBuf>> {
    let own_files: Vec<&Path> = own_files.collect();
    let mut inputs = Vec::new();
    for path in given {
        let metadata =
            || fs::metadata(path).with_context(|| format!("cannot open {}", path.display()));
        match !is_standard_stream(path) && metadata()?.is_dir() {
            true => inputs.extend(files_in(path, &own_files)?),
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

fn files_in(directory: &Path, own_files: &[&Path]) -> Result<Vec<PathBuf>> {
    let cannot_read = || format!("cannot read {}", directory.display());
    let mut files = Vec::new();
    for entry in fs::read_dir(directory).with_context(cannot_read)? {
        let entry = entry.with_context(cannot_read)?;
        let (name, path) = (entry.file_name(), entry.path());
        // Other tools leave such files, as `.DS_Store` and `_SUCCESS`, beside their data.
        let is_hidden = matches!(name.as_encoded_bytes(), [b'.' | b'_', ..]);
        if is_hidden
            || own_files
                .iter()
                .any(|own| own.file_name() == Some(&name) && is_same_file(&path, own))
        {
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
    if files.is_empty() {
        bail!("{} has no files to read", directory.display());
    }
    files.sort();
    Ok(files)
}
