//! A file that is written beside its target, synced, closed with its errors seen, and renamed.
//!
//! The target is always the whole old file or the whole new one. A staged file that is dropped
//! before its rename is removed. No error names a path, since a service's clients see them.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

const PREFIX: &str = ".drs-";
const SUFFIX: &str = ".tmp";
/// The permissions of an ordinary new file, before the umask.
const ANYONE: u32 = 0o666;
const OWNER_ONLY: u32 = 0o600;

/// What a power cut just after the commit may lose. It never loses the old file and the new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Durability {
    /// Nothing: the file and its name are synced. This is for what is acknowledged as stored.
    Durable,
    /// The new file, which its writer can make again.
    ///
    /// Waiting for the disk can take longer than a conversion. So the file is synced only when it
    /// replaces another, which may have been the only copy.
    Repeatable,
}

/// Who owns a file and who may use it, as Unix says it. Other systems ignore it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Access {
    /// The permission bits.
    pub mode: u32,
    /// The user and the group.
    pub owner: Option<(u32, u32)>,
}

/// Where paths lead. A service confines them to one directory.
pub trait FileSystem {
    /// That of the file at `path`, if there is one.
    fn access(&self, path: &Path) -> Option<Access>;

    /// Makes a file to write, and fails if one is there. `mode` is for Unix.
    fn create_new(&self, path: &Path, mode: u32) -> io::Result<File>;

    /// Opens a directory so that it can be synced.
    fn open_directory(&self, path: &Path) -> io::Result<File>;

    /// Renames a file, in place of any at `to`.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;

    /// Removes a file.
    fn remove(&self, path: &Path) -> io::Result<()>;

    /// Network file systems and quotas may report a failed write only now, which a drop ignores.
    fn close(file: File) -> io::Result<()> {
        #[cfg(unix)]
        nix::unistd::close(file)?;
        #[cfg(not(unix))]
        drop(file);
        Ok(())
    }
}

/// All that the process can reach.
#[derive(Clone, Copy, Debug)]
pub struct Unconfined;

impl FileSystem for Unconfined {
    fn access(&self, path: &Path) -> Option<Access> {
        let _metadata = fs::metadata(path).ok()?;
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            Some(Access {
                mode: _metadata.mode(),
                owner: Some((_metadata.uid(), _metadata.gid())),
            })
        }
        #[cfg(not(unix))]
        Some(Access::default())
    }

    fn create_new(&self, path: &Path, _mode: u32) -> io::Result<File> {
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, _mode);
        options.write(true).create_new(true).open(path)
    }

    fn open_directory(&self, path: &Path) -> io::Result<File> {
        File::open(path)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }
}

/// A draft's name and its target. The open file is kept apart, so that a signal's handler can drop
/// this while another thread writes or syncs.
#[derive(Debug)]
pub struct StagedFile<S: FileSystem = Unconfined> {
    system: S,
    draft: PathBuf,
    is_renamed: bool,
    target: PathBuf,
    durability: Durability,
    replaces: bool,
}

/// Proof that a draft was closed with no error.
#[derive(Debug)]
pub struct Closed(());

impl StagedFile {
    /// Makes a draft beside `target`, with the owner and permissions of any file there.
    pub fn create(target: PathBuf, durability: Durability) -> io::Result<(File, Self)> {
        Self::create_in(Unconfined, target, durability)
    }

    /// Makes a [durable](Durability::Durable) draft that only this user may read.
    pub fn create_private(target: PathBuf) -> io::Result<(File, Self)> {
        Self::open(Unconfined, target, Durability::Durable, OWNER_ONLY)
    }
}

impl<S: FileSystem> StagedFile<S> {
    /// Like [`create`](StagedFile::create), for a path in `system`.
    pub fn create_in(
        system: S,
        target: PathBuf,
        durability: Durability,
    ) -> io::Result<(File, Self)> {
        let Some(old) = system.access(&target) else {
            return Self::open(system, target, durability, ANYONE);
        };
        // Nobody else may open it before it has the old file's permissions.
        let (file, mut staged) = Self::open(system, target, durability, OWNER_ONLY)?;
        staged.replaces = true;
        grant(&file, old)?;
        Ok((file, staged))
    }

    fn open(
        system: S,
        target: PathBuf,
        durability: Durability,
        mode: u32,
    ) -> io::Result<(File, Self)> {
        let (draft, file) = make_draft(parent(&target), |path| system.create_new(path, mode))?;
        let staged = Self {
            system,
            draft,
            is_renamed: false,
            target,
            durability,
            replaces: false,
        };
        Ok((file, staged))
    }

    /// The draft's path, for a writer that must open the file itself.
    pub fn draft(&self) -> &Path {
        &self.draft
    }

    /// Closes `file`, which came with this, and puts it in the target's place.
    pub fn commit(self, file: File) -> io::Result<()> {
        let closed = self.closer()(file)?;
        self.rename(closed)
    }

    /// The slow half of [`commit`](Self::commit), for a caller who holds a lock over the other.
    pub fn closer(&self) -> impl FnOnce(File) -> io::Result<Closed> + use<S> {
        let must_sync = self.replaces || self.durability == Durability::Durable;
        move |file| {
            if must_sync {
                file.sync_data()?;
            }
            S::close(file).map(Closed)
        }
    }

    /// The second half of [`commit`](Self::commit).
    pub fn rename(mut self, _: Closed) -> io::Result<()> {
        self.system.rename(&self.draft, &self.target)?;
        self.is_renamed = true;
        match self.durability {
            Durability::Durable => sync_directory_in(&self.system, parent(&self.target)),
            Durability::Repeatable => Ok(()),
        }
    }
}

impl<S: FileSystem> Drop for StagedFile<S> {
    fn drop(&mut self) {
        if !self.is_renamed {
            let _ = self.system.remove(&self.draft);
        }
    }
}

fn parent(path: &Path) -> &Path {
    let parent = path.parent().filter(|it| !it.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

#[cfg(unix)]
fn grant(file: &File, access: Access) -> io::Result<()> {
    use std::os::unix::fs::{PermissionsExt, fchown};
    // As far as this user may: most can give a file to a group of theirs, but not to another user.
    if let Some((user, group)) = access.owner {
        let _ = fchown(file, None, Some(group));
        let _ = fchown(file, Some(user), None);
    }
    file.set_permissions(fs::Permissions::from_mode(access.mode))
}

#[cfg(not(unix))]
fn grant(_: &File, _: Access) -> io::Result<()> {
    Ok(())
}

/// Calls `make` with hidden names in `directory`, until one is not taken.
pub fn make_draft<T>(
    directory: &Path,
    make: impl Fn(&Path) -> io::Result<T>,
) -> io::Result<(PathBuf, T)> {
    const RETRIES: u32 = 100;
    let mut attempt = 0;
    loop {
        let random = RandomState::new().hash_one(attempt);
        let path = directory.join(format!("{PREFIX}{random:016x}{SUFFIX}"));
        match make(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists && attempt < RETRIES => {}
            made => return Ok((path, made?)),
        }
        attempt += 1;
    }
}

/// Whether a file's name is that of a draft, which a crash may have left behind.
pub fn is_draft(name: &OsStr) -> bool {
    name.to_str()
        .is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX))
}

/// Puts a directory's entries on disk, where the system has a way to.
pub fn sync_directory(path: &Path) -> io::Result<()> {
    sync_directory_in(&Unconfined, path)
}

fn sync_directory_in(system: &impl FileSystem, path: &Path) -> io::Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    if cfg!(not(unix)) {
        return Ok(());
    }
    match system.open_directory(path).and_then(|it| it.sync_all()) {
        // A drop box may be written but not opened, and some file systems sync no directories.
        Err(error) if matches!(error.kind(), PermissionDenied | InvalidInput | Unsupported) => {
            Ok(())
        }
        synced => synced,
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::Write;
    use std::os::unix::fs::PermissionsExt;

    use super::Durability::{Durable, Repeatable};
    use super::*;

    /// Takes every write, and reports only on closing that the quota was exceeded, as NFS does.
    struct OverQuota;

    impl FileSystem for OverQuota {
        fn access(&self, path: &Path) -> Option<Access> {
            Unconfined.access(path)
        }

        fn create_new(&self, path: &Path, mode: u32) -> io::Result<File> {
            Unconfined.create_new(path, mode)
        }

        fn open_directory(&self, path: &Path) -> io::Result<File> {
            Unconfined.open_directory(path)
        }

        fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
            Unconfined.rename(from, to)
        }

        fn remove(&self, path: &Path) -> io::Result<()> {
            Unconfined.remove(path)
        }

        fn close(_: File) -> io::Result<()> {
            Err(ErrorKind::QuotaExceeded.into())
        }
    }

    /// Runs `check` on a target in a new directory, and gives what the directory's files then hold.
    fn left_after(old: Option<&str>, check: impl FnOnce(PathBuf)) -> Vec<String> {
        let directory = tempfile::tempdir().unwrap();
        let target = directory.path().join("out");
        if let Some(old) = old {
            fs::write(&target, old).unwrap();
        }
        check(target);
        let entries = fs::read_dir(&directory).unwrap();
        entries
            .map(|entry| fs::read_to_string(entry.unwrap().path()).unwrap())
            .collect()
    }

    #[test]
    fn a_write_that_fails_on_closing_is_an_error_and_changes_nothing() {
        for durability in [Durable, Repeatable] {
            for old in [None, Some("old")] {
                let left = left_after(old, |target| {
                    let (mut file, staged) =
                        StagedFile::create_in(OverQuota, target, durability).unwrap();
                    file.write_all(b"new").unwrap();
                    let error = staged.commit(file).unwrap_err();
                    assert_eq!(error.kind(), ErrorKind::QuotaExceeded);
                });
                assert_eq!(left, old.as_slice());
            }
        }
    }

    #[test]
    fn only_a_new_repeatable_file_is_not_synced() {
        for (durability, old, is_synced) in [
            (Durable, None, true),
            (Durable, Some("old"), true),
            (Repeatable, Some("old"), true),
            (Repeatable, None, false),
        ] {
            left_after(old, |target| {
                let (_, staged) = StagedFile::create(target, durability).unwrap();
                // A pipe can be closed, but not synced.
                let pipe = std::os::fd::OwnedFd::from(io::pipe().unwrap().1);
                assert_eq!(staged.commit(pipe.into()).is_err(), is_synced);
            });
        }
    }

    #[test]
    fn a_replaced_file_keeps_its_permissions() {
        let left = left_after(Some("old"), |target| {
            fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
            let (mut file, staged) = StagedFile::create(target.clone(), Durable).unwrap();
            file.write_all(b"new").unwrap();
            assert_eq!(fs::read(&target).unwrap(), b"old");
            staged.commit(file).unwrap();
            let mode = fs::metadata(&target).unwrap().permissions().mode();
            assert_eq!(mode & 0o777, 0o640);
        });
        assert_eq!(left, ["new"]);
    }
}
