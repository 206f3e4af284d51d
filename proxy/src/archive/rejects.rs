//! The files of bad messages, one for each direction, since their frames differ.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::private_file;
use crate::lock;

/// The files to which every link adds its bad messages, in their frames. Clones share them.
#[derive(Clone, Debug)]
pub struct Rejects {
    pub(crate) up: Arc<RejectsFile>,
    pub(crate) down: Arc<RejectsFile>,
}

#[derive(Debug)]
pub(crate) struct RejectsFile {
    pub(crate) path: PathBuf,
    /// It is opened when a message needs it, if not before.
    file: Mutex<Option<File>>,
}

fn open(path: &Path) -> io::Result<File> {
    private_file().create(true).open(path)
}

impl Rejects {
    /// Opens the file for users' messages, or makes it for its owner alone. What it holds stays.
    ///
    /// Servers' messages go to [`down_path`](Self::down_path), which is made for the first of them.
    /// A device or a pipe takes both.
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = open(path)?;
        // `/dev/stdout` may lead to a regular file, and still nothing belongs beside it.
        let is_device = !file.metadata()?.is_file()
            || matches!(
                path.parent().and_then(Path::to_str),
                Some("/dev" | "/dev/fd")
            );
        let up = RejectsFile::new(path.to_owned(), Some(file));
        let down = match is_device {
            true => up.clone(),
            false => RejectsFile::new(Self::down_path(path), None),
        };
        Ok(Self { up, down })
    }

    /// `path` with `.down` added.
    pub fn down_path(path: &Path) -> PathBuf {
        let mut name = path.as_os_str().to_owned();
        name.push(".down");
        name.into()
    }

    /// Opens the paths again, so that a file which was moved away is left alone from now on.
    pub fn reopen(&self) -> io::Result<()> {
        let file = open(&self.up.path)?;
        *lock(&self.down.file) = None;
        *lock(&self.up.file) = Some(file);
        Ok(())
    }

    /// The path of the file for users' messages.
    pub fn path(&self) -> &Path {
        &self.up.path
    }
}

impl RejectsFile {
    fn new(path: PathBuf, file: Option<File>) -> Arc<Self> {
        let file = Mutex::new(file);
        Arc::new(Self { path, file })
    }

    /// Adds a whole message or nothing, since a part of one would spoil the frames after it.
    pub(crate) fn keep(&self, framed: &[u8]) -> io::Result<()> {
        let mut slot = lock(&self.file);
        let file = match &mut *slot {
            Some(file) => file,
            closed => closed.insert(open(&self.path)?),
        };
        let length = file.metadata()?.len();
        let written = file.write_all(framed);
        if written.is_err() {
            // A device or a pipe has no length to set.
            let _ = file.set_len(length);
        }
        written
    }
}
