//! Staged files and directories that also disappear on a signal.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use drs::staged::{Durability, StagedFile, make_draft};

use crate::undo::Undo;

pub struct StagedOutput(Undo<StagedFile>);

impl StagedOutput {
    pub fn create(target: PathBuf, durability: Durability) -> io::Result<(File, Self)> {
        let mut opened = None;
        let staged = Undo::new(|| {
            let (file, staged) = StagedFile::create(target, durability)?;
            opened = Some(file);
            io::Result::Ok(staged)
        })?;
        Ok((opened.expect("it came with its draft"), Self(staged)))
    }

    pub fn commit(self, file: File) -> io::Result<()> {
        // A signal need not wait for the disk.
        let close = self.0.with(|staged| staged.closer());
        let closed = close(file)?;
        self.0.finish(|staged| staged.rename(closed))
    }
}

/// A place for several files that belong together, inside the directory that they are for.
pub struct StagedDirectory(Undo<Draft>);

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
        let draft = Undo::new(|| {
            make_draft(target, |path| fs::create_dir(path)).map(|(path, ())| Draft(path))
        })?;
        Ok(Self(draft))
    }

    pub fn path(&self) -> PathBuf {
        self.0.with(|draft| draft.0.clone())
    }

    /// Leaves the draft where it is if `publish` succeeds. A signal comes before that or after it.
    pub fn keep(self, publish: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
        self.0.finish(|draft| {
            publish(&draft.0)?;
            std::mem::forget(draft);
            Ok(())
        })
    }
}
