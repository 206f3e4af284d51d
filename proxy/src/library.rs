//! The forms on disk: `forms/UID/NAME.form` under the data directory, as plain text.

use std::collections::HashMap;
use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use drs::SourceError;
use drs::staged::{StagedFile, is_draft, sync_directory};
use tokio::sync::Semaphore;

use crate::builtin::builtin_form;
use crate::limits::Limits;
use crate::name::Name;
use crate::stage::{Compiled, Mistakes, NamedStage};
use crate::{lock, unblock};

const SUFFIX: &str = ".form";
/// What drafts were called in version 0.1.
const OLD_DRAFT_PREFIX: &str = ".new-";
/// A temporary file this old was left by a crash, and not by another service on the directory.
const ABANDONED: Duration = Duration::from_secs(600);
/// Compiling takes memory, so only this many jobs run at once.
const JOBS: usize = 4;
/// The cache of compiled forms starts afresh past this many forms, or this much text.
const CACHED_FORMS: usize = 256;
const CACHED_BYTES: usize = 4 << 20;

#[derive(Debug, thiserror::Error)]
pub(crate) enum LibraryError {
    #[error("there is no such form")]
    Missing,
    #[error("the limit of {0} forms for a UID is reached (--max-forms); PURGE one")]
    Full(usize),
    #[error("it does not compile")]
    Compile(Mistakes),
    #[error(transparent)]
    Text(#[from] SourceError),
    #[error("the data directory failed: {0}")]
    Disk(#[from] io::Error),
}

/// Its methods block, so they are reached through [`with`](Self::with).
pub(crate) struct Library {
    root: PathBuf,
    limits: Limits,
    /// By text, so that links share machine code and a changed file is never missed.
    compiled: Mutex<HashMap<String, Compiled>>,
    /// Held from counting a UID's forms to adding one.
    adding: Mutex<()>,
    jobs: Semaphore,
}

impl Library {
    pub(crate) fn open(data: &Path, limits: Limits) -> io::Result<Arc<Self>> {
        let root = std::path::absolute(data)?.join("forms");
        create_directory(&root)?;
        for owner in fs::read_dir(&root)?.flatten() {
            remove_abandoned(&owner.path());
        }
        Ok(Arc::new(Self {
            root,
            limits,
            compiled: Mutex::default(),
            adding: Mutex::default(),
            jobs: Semaphore::new(JOBS),
        }))
    }

    /// Runs `job` where it holds up no link.
    pub(crate) async fn with<T: Send + 'static>(
        self: &Arc<Self>,
        job: impl FnOnce(&Self) -> Result<T, LibraryError> + Send + 'static,
    ) -> Result<T, LibraryError> {
        let _turn = self.jobs.acquire().await;
        let library = self.clone();
        let result = unblock(move || job(&library)).await;
        if let Err(LibraryError::Disk(error)) = &result {
            tracing::error!(directory = ?self.root, error = error.to_string(), "the data directory failed");
        }
        result
    }

    fn directory(&self, uid: &Name) -> PathBuf {
        self.root.join(uid.as_str())
    }

    fn path(&self, uid: &Name, name: &Name) -> PathBuf {
        self.directory(uid).join(format!("{name}{SUFFIX}"))
    }

    /// A UID's form files, sorted. One that was copied in by hand may be in any letter case.
    fn files(&self, uid: &Name) -> io::Result<Vec<(Name, PathBuf)>> {
        let mut files = Vec::new();
        for entry in if_found(fs::read_dir(self.directory(uid)))?
            .into_iter()
            .flatten()
        {
            let entry = entry?;
            let file = entry.file_name().to_string_lossy().to_ascii_lowercase();
            let name = file.strip_suffix(SUFFIX).and_then(|stem| stem.parse().ok());
            let (path, kind) = (entry.path(), entry.file_type()?);
            if let Some(name) = name.filter(|_| kind.is_file() || path.is_file()) {
                files.push((name, path));
            }
        }
        files.sort();
        Ok(files)
    }

    /// The file of a form. The one that ENDFORM writes wins over other spellings.
    fn find(&self, uid: &Name, name: &Name) -> io::Result<Option<PathBuf>> {
        let path = self.path(uid, name);
        if path.is_file() {
            return Ok(Some(path));
        }
        let mut files = self.files(uid)?.into_iter();
        Ok(files.find_map(|(found, path)| (found == *name).then_some(path)))
    }

    fn compile(&self, text: String) -> Result<Compiled, LibraryError> {
        if let Some(form) = lock(&self.compiled).get(&text) {
            return Ok(form.clone());
        }
        let form = Compiled::new(&text).map_err(LibraryError::Compile)?;
        let mut cache = lock(&self.compiled);
        let bytes: usize = cache.keys().map(String::len).sum();
        if cache.len() >= CACHED_FORMS || bytes >= CACHED_BYTES {
            cache.clear();
        }
        Ok(cache.entry(text).or_insert(form).clone())
    }

    /// Compiles and stores a form. Once this succeeds, no crash loses it.
    pub(crate) fn define(
        &self,
        uid: &Name,
        name: &Name,
        text: &[u8],
    ) -> Result<Compiled, LibraryError> {
        let text = drs::decode_source(text)?;
        let form = self.compile(text.clone())?;
        let (directory, path) = (self.directory(uid), self.path(uid, name));
        create_directory(&directory)?;
        let (mut file, staged) = StagedFile::create_private(path)?;
        file.write_all(text.as_bytes())?;
        let closed = staged.closer()(file)?;
        let _adding = lock(&self.adding);
        if self.find(uid, name)?.is_none() && self.names(uid)?.len() >= self.limits.forms {
            return Err(LibraryError::Full(self.limits.forms));
        }
        staged.rename(closed)?;
        Ok(form)
    }

    pub(crate) fn purge(&self, uid: &Name, name: &Name) -> Result<(), LibraryError> {
        let mut files = self.files(uid)?;
        files.retain(|(found, _)| found == name);
        if files.is_empty() {
            return Err(LibraryError::Missing);
        }
        for (_, path) in files {
            if_found(fs::remove_file(path))?;
        }
        Ok(sync_directory(&self.directory(uid))?)
    }

    /// The names of a UID's stored forms, sorted.
    pub(crate) fn names(&self, uid: &Name) -> Result<Vec<Name>, LibraryError> {
        let mut names: Vec<_> = self.files(uid)?.into_iter().map(|(name, _)| name).collect();
        names.dedup();
        Ok(names)
    }

    /// The text of a UID's form, or else of the built-in one of that name.
    pub(crate) fn text(&self, uid: &Name, name: &Name) -> Result<String, LibraryError> {
        let read = self.find(uid, name)?.map(|path| if_found(fs::read(path)));
        match read.transpose()?.flatten() {
            Some(bytes) => Ok(drs::decode_source(&bytes)?),
            None => builtin_form(name.as_str())
                .map(|builtin| builtin.form.text().to_owned())
                .ok_or(LibraryError::Missing),
        }
    }

    pub(crate) fn stage(&self, uid: &Name, name: &Name) -> Result<NamedStage, LibraryError> {
        let form = self.compile(self.text(uid, name)?)?;
        Ok(NamedStage::new(name.as_str(), form.into_factory()))
    }
}

fn if_found<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

/// Makes a directory and its parents, for this user alone and so that a crash keeps them.
fn create_directory(path: &Path) -> io::Result<()> {
    let Some(parent) = path.parent().filter(|_| !path.is_dir()) else {
        return Ok(());
    };
    if path.exists() && !path.is_dir() {
        return Err(io::ErrorKind::NotADirectory.into());
    }
    create_directory(parent)?;
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)?;
    sync_directory(parent)
}

fn remove_abandoned(directory: &Path) {
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        let name = entry.file_name();
        let temporary = is_draft(&name) || name.to_string_lossy().starts_with(OLD_DRAFT_PREFIX);
        if temporary && age().is_some_and(|age| age > ABANDONED) {
            let _ = fs::remove_file(entry.path());
        }
    }
}
