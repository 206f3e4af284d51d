//! The one directory that the service's ports may use. No path or symbolic link leads out of it.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use cap_std::fs::{Dir, OpenOptions};
use datalang::{Error, Outlet};

/// The directory of `--files`.
#[derive(Clone, Debug)]
pub struct Files {
    directory: Arc<Dir>,
    absolute: PathBuf,
}

impl Files {
    /// Opens a directory that exists.
    pub fn open(path: &Path) -> io::Result<Self> {
        let directory = Arc::new(Dir::open_ambient_dir(path, cap_std::ambient_authority())?);
        Ok(Self {
            directory,
            absolute: std::path::absolute(path)?,
        })
    }

    /// Where `path` leads within the directory. It is a regular file, or nothing yet.
    fn resolve(&self, path: &str) -> io::Result<PathBuf> {
        let path = Path::new(path)
            .strip_prefix(&self.absolute)
            .unwrap_or(Path::new(path));
        match self.directory.canonicalize(path) {
            Ok(real) if self.directory.metadata(&real)?.is_file() => Ok(real),
            Ok(_) => Err(io::Error::other("it is not a regular file")),
            Err(error)
                if error.kind() == ErrorKind::NotFound
                    && self.directory.symlink_metadata(path).is_err() =>
            {
                Ok(path.to_owned())
            }
            // The system's own refusals have a number.
            Err(error)
                if error.kind() == ErrorKind::PermissionDenied
                    && error.raw_os_error().is_none() =>
            {
                let error = Error::new(format!(
                    "'{}' leads outside the service's --files directory",
                    path.display()
                ));
                Err(error
                    .with_hint("give a path inside it, relative to it")
                    .into())
            }
            Err(error) => Err(error),
        }
    }

    pub(super) fn read(&self, path: &str) -> io::Result<File> {
        Ok(self.directory.open(self.resolve(path)?)?.into_std())
    }

    pub(super) fn extend(&self, path: &str) -> io::Result<File> {
        Ok(self
            .directory
            .open_with(
                self.resolve(path)?,
                OpenOptions::new().read(true).append(true).create(true),
            )?
            .into_std())
    }

    pub(super) fn identify(&self, path: &str) -> Option<PathBuf> {
        let path = Path::new(".").join(self.resolve(path).ok()?);
        let parent = self.directory.canonicalize(path.parent()?).ok()?;
        Some(parent.join(path.file_name()?))
    }

    pub(super) fn replace(&self, path: &str) -> io::Result<Box<dyn Outlet>> {
        static DRAFTS: AtomicU64 = AtomicU64::new(0);
        let target = self.resolve(path)?;
        let (file, draft) = loop {
            let draft = target.with_file_name(format!(
                ".drs-{}.tmp",
                DRAFTS.fetch_add(1, Ordering::Relaxed)
            ));
            match self
                .directory
                .open_with(&draft, OpenOptions::new().write(true).create_new(true))
            {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                opened => break (opened?, draft),
            }
        };
        let replacement = Replacement {
            directory: self.directory.clone(),
            file,
            draft,
            target,
        };
        if let Ok(old) = self.directory.metadata(&replacement.target) {
            replacement.file.set_permissions(old.permissions())?;
        }
        Ok(Box::new(replacement))
    }
}

struct Replacement {
    directory: Arc<Dir>,
    file: cap_std::fs::File,
    draft: PathBuf,
    target: PathBuf,
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Outlet for Replacement {
    fn finish(self: Box<Self>) -> io::Result<()> {
        self.file.sync_data()?;
        self.directory
            .rename(&self.draft, &self.directory, &self.target)
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        // After the rename there is nothing to remove.
        let _ = self.directory.remove_file(&self.draft);
    }
}
