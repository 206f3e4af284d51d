//! Temporary files that either replace their targets or disappear, even on a signal.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use crate::undo::Undo;

fn temporary() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(".drs-").suffix(".tmp");
    builder
}

pub struct StagedFile {
    temporary: Undo<TempPath>,
    target: PathBuf,
    replaces: bool,
}

impl StagedFile {
    /// Makes a file beside `target`, with the owner and permissions of the `old` one there.
    pub fn create(target: PathBuf, old: Option<&Metadata>) -> io::Result<(File, Self)> {
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        if old.is_some() {
            // Nobody else may open it before it has the old file's permissions.
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let (directory, mut opened) = (target.parent().unwrap_or(Path::new(".")), None);
        let temporary = Undo::new(|| {
            let made = temporary().make_in(directory, |path| options.open(path))?;
            let (file, path) = made.into_parts();
            opened = Some(file);
            io::Result::Ok(path)
        })?;
        let file = opened.expect("it was opened with its path");
        if let Some(old) = old {
            #[cfg(unix)]
            copy_owner(old, &file);
            file.set_permissions(old.permissions())?;
        }
        let staged = Self {
            temporary,
            target,
            replaces: old.is_some(),
        };
        Ok((file, staged))
    }

    pub fn commit(self, file: File) -> io::Result<()> {
        if self.replaces {
            // The old contents may be the only copy, so the new ones must be on disk first.
            file.sync_data()?;
        }
        drop(file);
        Ok(self.temporary.finish(|path| path.persist(&self.target))?)
    }
}

/// As far as this user may: most can give a file to a group of theirs, but not to another user.
#[cfg(unix)]
fn copy_owner(old: &Metadata, file: &File) {
    use std::os::unix::fs::{MetadataExt, fchown};
    let _ = fchown(file, None, Some(old.gid()));
    let _ = fchown(file, Some(old.uid()), None);
}

/// A place for several files that belong together, inside the directory that they are for.
pub struct StagedDirectory {
    draft: Undo<Draft>,
    target: PathBuf,
}

struct Draft(PathBuf);

impl Drop for Draft {
    fn drop(&mut self) {
        // On a signal, another thread may still be adding files.
        let is_refilled = |error: io::Error| error.kind() == io::ErrorKind::DirectoryNotEmpty;
        while fs::remove_dir_all(&self.0).is_err_and(is_refilled) {}
    }
}

impl StagedDirectory {
    pub fn create(target: &Path) -> io::Result<Self> {
        fs::create_dir_all(target)?;
        let draft = Undo::new(|| io::Result::Ok(Draft(temporary().tempdir_in(target)?.keep())))?;
        let target = target.to_owned();
        Ok(Self { draft, target })
    }

    pub fn path(&self) -> PathBuf {
        self.draft.with(|draft| draft.0.clone())
    }

    /// Moves the files to the target, in this order.
    pub fn commit(self, names: &[String]) -> io::Result<()> {
        self.draft.finish(|draft| {
            let publish = |name| fs::rename(draft.0.join(name), self.target.join(name));
            names.iter().try_for_each(publish)
        })?;
        #[cfg(unix)]
        File::open(&self.target)?.sync_all()?;
        Ok(())
    }
}
