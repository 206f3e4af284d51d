//! A temporary file that either replaces its target or disappears, even on a signal.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The temporary files that exist. Whoever makes, renames or removes one holds the lock meanwhile.
static PENDING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn pending() -> MutexGuard<'static, Vec<PathBuf>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct StagedFile {
    temporary: PathBuf,
    target: PathBuf,
    replaces: bool,
}

impl StagedFile {
    /// Makes a file beside `target`, with the owner and permissions of the `old` one there.
    pub fn create(target: PathBuf, old: Option<&Metadata>) -> io::Result<(File, Self)> {
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        {
            unix::clean_up_on_signals();
            if old.is_some() {
                // Nobody else may open it before it has the old file's permissions.
                std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
            }
        }
        let (file, temporary) = {
            let mut pending = pending();
            let (file, temporary) = tempfile::Builder::new()
                .prefix(".drs-")
                .suffix(".tmp")
                .make_in(target.parent().unwrap_or(Path::new(".")), |path| {
                    options.open(path)
                })?
                .keep()?;
            pending.push(temporary.clone());
            (file, temporary)
        };
        let staged = Self {
            temporary,
            target,
            replaces: old.is_some(),
        };
        if let Some(old) = old {
            #[cfg(unix)]
            unix::copy_owner(old, &file);
            file.set_permissions(old.permissions())?;
        }
        Ok((file, staged))
    }

    pub fn commit(self, file: File) -> io::Result<()> {
        if self.replaces {
            // The old contents may be the only copy, so the new ones must be on disk first.
            file.sync_data()?;
        }
        drop(file);
        let mut pending = pending();
        fs::rename(&self.temporary, &self.target)?;
        pending.retain(|path| *path != self.temporary);
        Ok(())
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        for path in pending().extract_if(.., |path| *path == self.temporary) {
            let _ = fs::remove_file(path);
        }
    }
}

#[cfg(unix)]
mod unix {
    use std::fs::{self, File, Metadata};
    use std::os::unix::fs::{MetadataExt, fchown};
    use std::sync::Once;

    /// As far as this user may: most can give a file to a group of theirs, but not to another user.
    pub fn copy_owner(old: &Metadata, file: &File) {
        let _ = fchown(file, None, Some(old.gid()));
        let _ = fchown(file, Some(old.uid()), None);
    }

    pub fn clean_up_on_signals() {
        static REGISTERED: Once = Once::new();
        REGISTERED.call_once(|| crate::signals::before_a_fatal_signal(remove_pending));
    }

    fn remove_pending() {
        let pending = super::pending();
        for path in pending.iter() {
            let _ = fs::remove_file(path);
        }
        // The lock stays held, so that no new file appears before the program ends.
        std::mem::forget(pending);
    }
}
