//! The durable store: one redb file, laid out as `docs/datalanguage.md` specifies.

mod append;
mod damage;
mod directory;
mod dump;
mod guard;
mod inversion;
mod node;
mod record;
mod segment;
mod select;

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use drs::staged::{Durability, StagedFile};
use redb::{
    Database, DatabaseError, ReadOnlyDatabase, ReadTransaction, ReadableDatabase, WriteTransaction,
};

pub(crate) use directory::{Change, Snapshot};
pub use guard::is_catching_panics;
use guard::{Guarded, guarded};
pub(crate) use node::Node;

use crate::error::{Error, Result};

const FILE_NAME: &str = "store.redb";
const LOCK_NAME: &str = "store.lock";
/// The system caches the file, so redb's cache need only hold the tops of its trees.
/// A larger one costs a short query more in page faults than it saves in reads.
const READING_CACHE_BYTES: usize = 64 << 10;
const WRITING_CACHE_BYTES: usize = 4 << 20;
/// Up to this size, checking every page on opening takes no time that a user would notice.
const CHECKED_WHOLE_BYTES: u64 = 8 << 20;

/// An open store, which no other process can open meanwhile. Clones share it between threads.
#[derive(Clone)]
pub struct Store(Arc<Shared>);

struct Shared {
    directory: PathBuf,
    handle: Mutex<Handle>,
    /// Held for a whole change, so that waiting for one never holds up `handle`.
    writer: Mutex<()>,
    _lock: File,
}

enum Handle {
    /// After a failed write, redb must be opened again.
    Closed,
    /// Opening for writing waits for the disk, which a query need not do.
    Reading(Guarded<ReadOnlyDatabase>),
    Writing(Guarded<Database>),
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Store {
    /// Opens the store in `directory`, making both if need be.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self> {
        Self::start(directory.as_ref(), true)
    }

    /// Like [`open`](Self::open), but nothing is written until a request changes the store.
    ///
    /// It starts sooner, and is for one session at a time: the first change fails others' reads.
    pub fn open_lazily(directory: impl AsRef<Path>) -> Result<Self> {
        Self::start(directory.as_ref(), false)
    }

    /// Whether `directory` holds a store.
    pub fn exists(directory: impl AsRef<Path>) -> bool {
        directory.as_ref().join(FILE_NAME).exists()
    }

    fn start(directory: &Path, writing: bool) -> Result<Self> {
        let opened = hold(directory).and_then(|lock| {
            let shared = Shared {
                directory: directory.to_owned(),
                handle: Mutex::new(Handle::Closed),
                writer: Mutex::new(()),
                _lock: lock,
            };
            let store = Self(Arc::new(shared));
            store.connect(writing)?;
            Ok(store)
        });
        opened.map_err(|error| {
            let located = Error::new(format!(
                "cannot open {}: {error}",
                directory.join(FILE_NAME).display()
            ));
            error.hint().into_iter().fold(located, Error::with_hint)
        })
    }

    fn connect(&self, writing: bool) -> Result<()> {
        if !self
            .path()
            .try_exists()
            .map_err(|error| Error::during("look for it", error))?
        {
            self.create()?;
        }
        // A store that is refused must not be written to, so it is first opened for reading.
        let builder = self.builder(READING_CACHE_BYTES, true);
        *lock(&self.0.handle) = match guarded(|| Ok(builder.open_read_only(self.path())))? {
            Err(DatabaseError::RepairAborted) => Handle::Closed,
            opened => Handle::Reading(Guarded::new(|| Ok(opened?))?),
        };
        self.snapshot()?.verify()?;
        if writing {
            self.with_writable(&mut lock(&self.0.handle), |_| Ok(()))
        } else {
            Ok(())
        }
    }

    /// Makes an empty store under another name, so that a crash leaves none or a whole one.
    fn create(&self) -> Result<()> {
        let failed = |error| Error::during("create it", error);
        let (file, staged) =
            StagedFile::create(self.path(), Durability::Durable).map_err(failed)?;
        let database = Guarded::new(|| Ok(Database::create(staged.draft())?))?;
        Change::first(begin_write(&database)?)?.commit()?;
        database.consume(|database| Ok(database.close()?))?;
        staged.commit(file).map_err(failed)
    }

    fn builder(&self, cache_bytes: usize, check: bool) -> redb::Builder {
        let is_small = || {
            fs::metadata(self.path()).is_ok_and(|metadata| metadata.len() <= CHECKED_WHOLE_BYTES)
        };
        let mut builder = Database::builder();
        builder
            .set_cache_size(cache_bytes)
            .set_check_integrity_on_open(check && is_small());
        builder
    }

    fn path(&self) -> PathBuf {
        self.0.directory.join(FILE_NAME)
    }

    pub(crate) fn directory(&self) -> &Path {
        &self.0.directory
    }

    fn with_writable<T>(
        &self,
        handle: &mut Handle,
        task: impl FnOnce(&Guarded<Database>) -> Result<T>,
    ) -> Result<T> {
        if let Handle::Writing(database) = handle {
            return task(database);
        }
        if let Handle::Reading(reading) = std::mem::replace(handle, Handle::Closed) {
            reading.consume(|database| Ok(database.close()?))?;
        }
        let builder = self.builder(WRITING_CACHE_BYTES, false);
        let database = Guarded::new(|| Ok(builder.open(self.path())?))?;
        let result = task(&database);
        *handle = Handle::Writing(database);
        result
    }

    /// The store as it is now.
    pub(crate) fn snapshot(&self) -> Result<Snapshot> {
        let transaction = match &mut *lock(&self.0.handle) {
            Handle::Reading(database) => begin_read(database)?,
            handle => self.with_writable(handle, begin_read)?,
        };
        Snapshot::new(transaction)
    }

    /// Runs `task` as one transaction, which is on disk when this returns. Writers take turns.
    pub(crate) fn change<T>(&self, task: impl FnOnce(&Change) -> Result<T>) -> Result<T> {
        let _turn = lock(&self.0.writer);
        let transaction = self.with_writable(&mut lock(&self.0.handle), begin_write);
        let result = transaction.and_then(Change::new).and_then(|change| {
            let value = task(&change)?;
            change.commit()?;
            Ok(value)
        });
        if result.is_err() {
            let mut handle = lock(&self.0.handle);
            if let Handle::Writing(database) = &*handle
                && database.call(|it| Ok(it.begin_write()?.abort()?)).is_err()
            {
                *handle = Handle::Closed;
            }
        }
        result
    }
}

fn begin_read(database: &Guarded<impl ReadableDatabase>) -> Result<Guarded<ReadTransaction>> {
    database.open(|database| Ok(database.begin_read()?))
}

fn begin_write(database: &Guarded<Database>) -> Result<Guarded<WriteTransaction>> {
    database.open(|database| Ok(database.begin_write()?))
}

/// Takes the lock that keeps other processes out, also while redb is being opened again.
fn hold(directory: &Path) -> Result<File> {
    let path = directory.join(LOCK_NAME);
    let create = |_| fs::create_dir_all(directory).and_then(|()| File::create(&path));
    let file = File::open(&path)
        .or_else(create)
        .map_err(|error| Error::during("use its directory", error))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(damage::in_use()),
        Err(TryLockError::Error(error)) => Err(Error::during("lock it", error)),
    }
}
