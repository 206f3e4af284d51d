//! The one directory that the service's ports may use. No path or symbolic link leads out of it.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cap_std::fs::{Dir, OpenOptions};
use datalang::{Error, Outlet, OwnFiles};
use drs::staged::{Access, Durability, FileSystem, StagedFile};

/// The directory of `--files`.
#[derive(Clone, Debug)]
pub struct Files {
    directory: Arc<Dir>,
    absolute: PathBuf,
    forbidden: Option<OwnFiles>,
}

impl Files {
    /// Opens a directory that exists.
    pub fn open(path: &Path) -> io::Result<Self> {
        let directory = Arc::new(Dir::open_ambient_dir(path, cap_std::ambient_authority())?);
        Ok(Self {
            directory,
            absolute: std::path::absolute(path)?,
            forbidden: None,
        })
    }

    /// The same directory, without the files of the data directory.
    pub(super) fn apart_from(self, data: &Path) -> Self {
        let is_data = data.canonicalize().ok() == self.absolute.canonicalize().ok();
        let workplace = (!is_data).then_some(self.absolute.as_path());
        Self {
            forbidden: Some(OwnFiles::new(data, workplace)),
            ..self
        }
    }

    /// Where `path` leads within the directory. It is a regular file, or nothing yet.
    fn resolve(&self, path: &str) -> io::Result<PathBuf> {
        let inside = self.confine(path)?;
        if let Some(forbidden) = &self.forbidden {
            forbidden.refuse(&self.absolute.join(&inside))?;
        }
        Ok(inside)
    }

    fn confine(&self, path: &str) -> io::Result<PathBuf> {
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
        let inside = Inside(self.directory.clone());
        let (file, staged) =
            StagedFile::create_in(inside, self.resolve(path)?, Durability::Durable)?;
        Ok(Box::new(Replacement { file, staged }))
    }
}

/// Keeps a staged file's every step inside the directory.
struct Inside(Arc<Dir>);

impl FileSystem for Inside {
    fn access(&self, path: &Path) -> Option<Access> {
        let _metadata = self.0.metadata(path).ok()?;
        #[cfg(unix)]
        {
            use cap_std::fs::MetadataExt;
            Some(Access {
                mode: _metadata.mode(),
                owner: Some((_metadata.uid(), _metadata.gid())),
            })
        }
        #[cfg(not(unix))]
        Some(Access::default())
    }

    fn create_new(&self, path: &Path, _mode: u32) -> io::Result<File> {
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        cap_std::fs::OpenOptionsExt::mode(&mut options, _mode);
        options.write(true).create_new(true);
        Ok(self.0.open_with(path, &options)?.into_std())
    }

    fn open_directory(&self, path: &Path) -> io::Result<File> {
        // What `open_dir` gives may only name a directory, and cannot be synced.
        Ok(self.0.open(path)?.into_std())
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.0.rename(from, &self.0, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.0.remove_file(path)
    }
}

struct Replacement {
    file: File,
    staged: StagedFile<Inside>,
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
    fn prepare(&mut self) -> io::Result<()> {
        self.file.sync_data()
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        self.staged.commit(self.file)
    }
}
