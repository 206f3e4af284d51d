//! The file of bad messages.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::private_file;
use crate::lock;

/// A file to which every link adds its bad messages, in their frames. Clones share it.
#[derive(Clone, Debug)]
pub struct Rejects {
    path: Arc<PathBuf>,
    file: Arc<Mutex<File>>,
}

fn open(path: &Path) -> io::Result<File> {
    private_file().create(true).open(path)
}

impl Rejects {
    /// Opens the file, or makes it for its owner alone. What it holds stays.
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self {
            file: Arc::new(Mutex::new(open(path)?)),
            path: Arc::new(path.to_owned()),
        })
    }

    /// Opens the path again, so that a file which was moved away is left alone from now on.
    pub fn reopen(&self) -> io::Result<()> {
        let file = open(&self.path)?;
        *lock(&self.file) = file;
        Ok(())
    }

    /// The file's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Adds a whole message or nothing, since a part of one would spoil the frames after it.
    pub(crate) fn keep(&self, framed: &[u8]) -> io::Result<()> {
        let mut file = lock(&self.file);
        let length = file.metadata()?.len();
        let written = file.write_all(framed);
        if written.is_err() {
            // A device or a pipe has no length to set.
            let _ = file.set_len(length);
        }
        written
    }
}
