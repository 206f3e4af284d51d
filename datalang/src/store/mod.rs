//! The durable store: one redb file, laid out as `docs/store-format.md` specifies.

mod append;
mod blocks;
mod candidates;
mod column;
mod damage;
mod directory;
mod dump;
mod edit;
mod guard;
mod inversion;
mod node;
mod own_files;
mod parallel;
mod patch;
mod record;
mod runs;
mod segment;
mod select;
mod sift;
mod tree;

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use drs::staged::{Durability, StagedFile};
use redb::backends::InMemoryBackend;
use redb::{
    Database, DatabaseError, ReadOnlyDatabase, ReadTransaction, ReadableDatabase, WriteTransaction,
};

pub(crate) use directory::{Change, Snapshot};
pub use guard::is_catching_panics;
use guard::{Guarded, guarded};
pub(crate) use node::Node;
pub use own_files::OwnFiles;
pub(crate) use select::Members;

use crate::error::{Error, Result};

const FILE_NAME: &str = "store.redb";
const LOCK_NAME: &str = "store.lock";
/// The system caches the file, so redb's cache need only hold the branches of its trees. It evicts
/// within 131 stripes, so a smaller one loses them to the leaves.
const READING_CACHE_BYTES: usize = 2 << 20;
/// An UPDATE reads a block again a little later, to replace it.
const WRITING_CACHE_BYTES: usize = 16 << 20;
/// Up to this size, checking every page on opening takes no time that a user would notice.
const CHECKED_WHOLE_BYTES: u64 = 8 << 20;

/// An open store, which no other process can open meanwhile. Clones share it between threads.
#[derive(Clone)]
pub struct Store {
    shared: Arc<Shared>,
    is_read_only: bool,
}

struct Shared {
    directory: PathBuf,
    handle: Mutex<Handle>,
    /// Held for a whole change, so that waiting for one never holds up `handle`.
    writer: Mutex<()>,
    /// Taken as soon as there is a store.
    lock: OnceLock<File>,
}

enum Handle {
    /// There is no store yet, and an empty one in memory stands in for it.
    Missing(Guarded<Database>),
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

    /// Like [`open_lazily`](Self::open_lazily), but if there is no store, it reads as an empty
    /// one, and only a request that creates something makes it.
    pub fn open_or_await(directory: impl AsRef<Path>) -> Result<Self> {
        let directory = directory.as_ref();
        if !matches!(directory.join(FILE_NAME).try_exists(), Ok(false)) {
            return Self::open_lazily(directory);
        }
        let backend = InMemoryBackend::new();
        let stand_in = Guarded::new(|| Ok(Database::builder().create_with_backend(backend)?))?;
        Change::first(begin_write(&stand_in)?)?.commit()?;
        Ok(Self::new(directory, Handle::Missing(stand_in)))
    }

    /// The same store, for sessions that may not change it.
    #[must_use]
    pub fn read_only(&self) -> Self {
        Self {
            is_read_only: true,
            ..self.clone()
        }
    }

    /// The directory that it is in.
    pub fn directory(&self) -> &Path {
        &self.shared.directory
    }

    fn new(directory: &Path, handle: Handle) -> Self {
        let shared = Shared {
            directory: directory.to_owned(),
            handle: Mutex::new(handle),
            writer: Mutex::new(()),
            lock: OnceLock::new(),
        };
        Self {
            shared: Arc::new(shared),
            is_read_only: false,
        }
    }

    fn start(directory: &Path, writing: bool) -> Result<Self> {
        let store = Self::new(directory, Handle::Closed);
        store.attach(writing).map(|()| store)
    }

    /// Locks the store and opens it, making it if need be.
    fn attach(&self, writing: bool) -> Result<()> {
        let held = match self.shared.lock.get() {
            Some(_) => Ok(()),
            None => hold(self.directory()).map(|file| drop(self.shared.lock.set(file))),
        };
        held.and_then(|()| self.connect(writing)).map_err(|error| {
            let located = Error::new(format!("cannot open {}: {error}", self.path().display()));
            error.hint().into_iter().fold(located, Error::with_hint)
        })
    }

    fn is_missing(&self) -> bool {
        matches!(*lock(&self.shared.handle), Handle::Missing(_))
    }

    /// Makes the store if it is missing. Whatever creates a node calls this first.
    pub(crate) fn establish(&self) -> Result<()> {
        self.refuse_if_read_only()?;
        match self.is_missing() {
            true => self.attach(false),
            false => Ok(()),
        }
    }

    pub(crate) fn refuse_if_read_only(&self) -> Result<()> {
        if !self.is_read_only {
            return Ok(());
        }
        Err(Error::new("this user may only read the store").with_hint(
            "select into a TEMP PORT, or ask the operator for `drs user add --store write`",
        ))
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
        *lock(&self.shared.handle) = match guarded(|| Ok(builder.open_read_only(self.path())))? {
            Err(DatabaseError::RepairAborted) => Handle::Closed,
            opened => Handle::Reading(Guarded::new(|| Ok(opened?))?),
        };
        self.snapshot()?.verify()?;
        if writing {
            self.with_writable(&mut lock(&self.shared.handle), |_| Ok(()))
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
        self.shared.directory.join(FILE_NAME)
    }

    fn with_writable<T>(
        &self,
        handle: &mut Handle,
        task: impl FnOnce(&Guarded<Database>) -> Result<T>,
    ) -> Result<T> {
        if let Handle::Writing(database) | Handle::Missing(database) = handle {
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
        // Another process may have made it meanwhile.
        if self.is_missing() && Self::exists(self.directory()) {
            self.attach(false)?;
        }
        let transaction = match &mut *lock(&self.shared.handle) {
            Handle::Reading(database) => begin_read(database)?,
            handle => self.with_writable(handle, begin_read)?,
        };
        Snapshot::new(transaction)
    }

    /// Runs `task` as one transaction, which is on disk when this returns. Writers take turns.
    pub(crate) fn change<T>(&self, task: impl FnOnce(&Change) -> Result<T>) -> Result<T> {
        self.refuse_if_read_only()?;
        if self.is_missing() {
            let hint = "CREATE it first";
            return Err(Error::new("there is no store to change").with_hint(hint));
        }
        let _turn = lock(&self.shared.writer);
        let transaction = self.with_writable(&mut lock(&self.shared.handle), begin_write);
        let result = transaction.and_then(Change::new).and_then(|change| {
            let value = task(&change)?;
            change.commit()?;
            Ok(value)
        });
        if result.is_err() {
            let mut handle = lock(&self.shared.handle);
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
