//! Copies of what parties send, a file for each direction of each link.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{SystemTime, UNIX_EPOCH};

use super::private_file;

/// A directory that gets each direction's input, as `START-PROCESS-LINK.up` and `.down`.
///
/// A file that lacks some of its input has `.cut` after that name. Clones share the limit.
#[derive(Clone, Debug)]
pub struct Capture(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    directory: PathBuf,
    /// Tells this process's files from those of the ones before it, whose links had the same ids.
    prefix: String,
    limit: u64,
    /// The bytes that were offered. It passes `limit` once, for good.
    offered: AtomicU64,
}

impl Capture {
    /// Makes the directory if need be, and checks that it takes files. They may hold `limit` bytes
    /// in all.
    pub fn open(directory: &Path, limit: u64) -> io::Result<Self> {
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(directory)?;
        let start = SystemTime::now().duration_since(UNIX_EPOCH);
        let prefix = format!(
            "{}-{}",
            start.unwrap_or_default().as_secs(),
            std::process::id()
        );
        let trial = directory.join(format!(".{prefix}"));
        private_file().create_new(true).open(&trial)?;
        fs::remove_file(trial)?;
        Ok(Self(Arc::new(Shared {
            directory: directory.to_owned(),
            prefix,
            limit,
            offered: AtomicU64::new(0),
        })))
    }

    /// The file is made when its first byte comes.
    pub(crate) fn file(&self, link: u64, direction: &str) -> CaptureFile {
        let name = format!("{}-{link}.{direction}", self.0.prefix);
        CaptureFile {
            shared: self.0.clone(),
            path: self.0.directory.join(name),
            file: None,
            is_cut: false,
        }
    }
}

pub(crate) struct CaptureFile {
    shared: Arc<Shared>,
    pub(crate) path: PathBuf,
    file: Option<File>,
    is_cut: bool,
}

impl CaptureFile {
    /// After an error, or at the limit, the file is marked as cut and takes nothing more.
    pub(crate) fn add(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.is_cut || bytes.is_empty() {
            return Ok(());
        }
        let (limit, length) = (self.shared.limit, bytes.len() as u64);
        let before = self.shared.offered.fetch_add(length, Ordering::Relaxed);
        let room = limit.saturating_sub(before).min(length);
        if before <= limit && room < length {
            tracing::warn!(limit, "capture stopped at its limit (--max-capture-bytes)");
        }
        let written = self.write(&bytes[..room as usize]);
        self.is_cut = written.is_err() || room < length;
        if self.is_cut && self.file.take().is_some() {
            let renamed = fs::rename(&self.path, self.path.with_added_extension("cut"));
            return written.and(renamed);
        }
        written
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            _ if bytes.is_empty() => return Ok(()),
            Some(file) => file,
            unopened => unopened.insert(private_file().create_new(true).open(&self.path)?),
        };
        file.write_all(bytes)
    }
}
