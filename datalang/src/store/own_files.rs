//! Keeps ports, dumps and other outputs away from the data directory.

use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};

use super::{FILE_NAME, LOCK_NAME};
use crate::error::{Error, Result};

/// What the command and the service keep in the directory, beside the store.
const OTHER_NAMES: [&str; 2] = ["forms", "history"];
/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// The files of a data directory, by whatever path they are reached.
#[derive(Clone, Debug)]
pub struct OwnFiles {
    directory: PathBuf,
    is_shared: bool,
}

impl OwnFiles {
    /// All that is under `data`, which need not exist yet.
    ///
    /// If the user's own `workplace` is there too, as with `--data .`, it is only what `drs` keeps.
    pub fn new(data: &Path, workplace: Option<&Path>) -> Self {
        let directory = resolve(data, MAX_LINKS);
        Self {
            is_shared: workplace.is_some_and(|it| resolve(it, MAX_LINKS).starts_with(&directory)),
            directory,
        }
    }

    /// Fails if `path` leads to one of them, or to the file of any other store.
    pub fn refuse(&self, path: &Path) -> Result<()> {
        let path = resolve(path, MAX_LINKS);
        let is_inside = path.strip_prefix(&self.directory).is_ok_and(|inside| {
            let top = inside.iter().next().unwrap_or_default();
            !self.is_shared || is_store_name(top) || OTHER_NAMES.iter().any(|name| top == *name)
        });
        let is_linked = |name: &&str| is_same_file(&path, &self.directory.join(name));
        if is_inside || [FILE_NAME, LOCK_NAME].iter().any(is_linked) {
            return Err(refusal());
        }
        Self::refuse_any_store(&path)
    }

    /// Fails if `path` leads to the file or the lock of a store, wherever that is.
    pub fn refuse_any_store(path: &Path) -> Result<()> {
        let path = resolve(path, MAX_LINKS);
        let is_there = |name: &&str| path.with_file_name(name).exists();
        match path.file_name().is_some_and(is_store_name) {
            true if [FILE_NAME, LOCK_NAME].iter().all(is_there) => Err(refusal()),
            _ => Ok(()),
        }
    }
}

/// It names no path, since a service's clients see it.
fn refusal() -> Error {
    Error::new("the path leads into the store's data directory")
        .with_hint("only the store may use the files there; give a path outside it")
}

/// Some file systems ignore letter case.
fn is_store_name(name: &OsStr) -> bool {
    name.eq_ignore_ascii_case(FILE_NAME) || name.eq_ignore_ascii_case(LOCK_NAME)
}

/// An absolute path with no symbolic links, also if its last parts do not exist.
fn resolve(path: &Path, links: usize) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    if let Ok(real) = path.canonicalize() {
        return real;
    }
    let mut real = PathBuf::new();
    let mut parts = path.components();
    while let Some(part) = parts.next() {
        match part {
            Component::ParentDir => drop(real.pop()),
            part => real.push(part),
        }
        match real.read_link() {
            Ok(link) if links > 0 => {
                return resolve(&real.with_file_name(link).join(parts), links - 1);
            }
            _ => real = real.canonicalize().unwrap_or(real),
        }
    }
    real
}

#[cfg(unix)]
fn is_same_file(one: &Path, other: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path: &Path| path.metadata().ok().map(|it| (it.dev(), it.ino()));
    identity(one).is_some_and(|one| Some(one) == identity(other))
}

#[cfg(not(unix))]
fn is_same_file(_: &Path, _: &Path) -> bool {
    false
}
