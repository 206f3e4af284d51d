//! Where data and source text come from: a path, or standard input.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read, Seek};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use drs::SourceError;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::exit::Failure;
use crate::message;

/// A shorter job shows no progress bar.
const LONG_JOB: Duration = Duration::from_millis(500);

/// An unbuffered stream of data, which shows a progress bar once reading it has taken a while.
pub struct Input {
    name: String,
    file: File,
    metadata: Metadata,
    position: u64,
    progress: Progress,
}

enum Progress {
    Hidden,
    DueAt(Instant),
    Shown(ProgressBar),
}

impl Input {
    /// Opens `path`, or standard input if it is absent or `-`.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let (name, file) = match path.filter(|path| !is_standard_stream(path)) {
            Some(path) => (path.display().to_string(), File::open(path)),
            None => ("standard input".to_owned(), unbuffered(io::stdin())),
        };
        let cannot_open = || format!("cannot open {name}");
        let file = file.with_context(cannot_open)?;
        let metadata = file.metadata().with_context(cannot_open)?;
        if metadata.is_dir() {
            bail!("cannot read {name}: it is a directory");
        }
        let progress = if io::stderr().is_terminal() && !file.is_terminal() {
            Progress::DueAt(Instant::now() + LONG_JOB)
        } else {
            Progress::Hidden
        };
        Ok(Self {
            name,
            file,
            metadata,
            position: 0,
            progress,
        })
    }

    /// What messages call this input.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// How many bytes are left, if this is a regular file.
    pub fn remaining(&self) -> Option<u64> {
        let position = (&self.file).stream_position().ok()?;
        let left = self.metadata.len().saturating_sub(position);
        self.metadata.is_file().then_some(left)
    }

    /// The file itself, or for a pipe a temporary copy of all that it brings.
    pub fn into_seekable(mut self) -> Result<File> {
        if self.metadata.is_file() {
            return Ok(self.file);
        }
        let copy =
            tempfile::tempfile().and_then(|mut file| io::copy(&mut self, &mut file).map(|_| file));
        copy.with_context(|| format!("cannot copy {} to a temporary file", self.name))
    }

    /// For a job that writes to the terminal as it goes.
    pub fn hide_progress(&mut self) {
        self.progress = Progress::Hidden;
    }

    fn progress_bar(&self) -> ProgressBar {
        let (bar, template) = if self.metadata.is_file() {
            let template = "{msg} {wide_bar} {bytes}/{total_bytes} {bytes_per_sec} {eta}";
            (ProgressBar::new(self.metadata.len()), template)
        } else {
            (ProgressBar::no_length(), "{msg} {bytes} {bytes_per_sec}")
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        let bar = bar.with_style(style).with_message(self.name.clone());
        message::BARS.add(bar.with_finish(ProgressFinish::AndClear))
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read(buffer)?;
        self.position += len as u64;
        match &self.progress {
            Progress::Shown(bar) => bar.set_position(self.position),
            Progress::DueAt(due) if Instant::now() >= *due => {
                self.progress = Progress::Shown(self.progress_bar());
            }
            _ => {}
        }
        Ok(len)
    }
}

/// Reads source text of at most `limit` bytes as UTF-8 from `path`, or standard input for `-`.
///
/// Its errors exit with 2. `how_to_raise` is the hint for a text past the limit.
pub fn read_source(path: &Path, limit: usize, how_to_raise: &str) -> Result<String> {
    read_as(path, limit, how_to_raise, drs::decode_source)
}

/// Like [`read_source`], for a language whose constants are bytes: only UTF-16 is recoded.
pub fn read_source_bytes(path: &Path, limit: usize, how_to_raise: &str) -> Result<Vec<u8>> {
    read_as(path, limit, how_to_raise, |saved| {
        let is_wide = saved.contains(&0) || matches!(saved, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]);
        match drs::decode_source(saved) {
            decoded if is_wide => return decoded.map(String::into_bytes),
            Err(error @ SourceError::Ebcdic) => return Err(error),
            _ => {}
        }
        let saved = saved.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(saved);
        let unified = saved
            .iter()
            .enumerate()
            .filter_map(|(at, &byte)| match byte {
                b'\r' => (saved.get(at + 1) != Some(&b'\n')).then_some(b'\n'),
                _ => Some(byte),
            });
        Ok(unified.collect())
    })
}

fn read_as<T: AsRef<[u8]>>(
    path: &Path,
    limit: usize,
    how_to_raise: &str,
    decode: fn(&[u8]) -> Result<T, SourceError>,
) -> Result<T> {
    let input = Input::open(Some(path)).map_err(|error| Failure::usage(format!("{error:#}")))?;
    let name = input.name.clone();
    let unreadable = |why: String| Failure::usage(format!("cannot read {name}: {why}"));
    let too_long =
        || unreadable(format!("it is past the limit of {limit} bytes")).hint(how_to_raise);

    // A byte of UTF-8 may be saved as four: LF as CRLF in UTF-16. The mark takes up to three more.
    let saved_limit = (limit as u64).saturating_mul(4).saturating_add(3);
    let mut bytes = Vec::new();
    let read = input
        .take(saved_limit.saturating_add(1))
        .read_to_end(&mut bytes);
    if read.map_err(|error| unreadable(error.to_string()))? as u64 > saved_limit {
        bail!(too_long());
    }
    let text = decode(&bytes).map_err(|error| unreadable(error.to_string()))?;
    if text.as_ref().len() > limit {
        bail!(too_long());
    }
    Ok(text)
}

/// Whether `path` is `-`.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A standard stream without the standard library's buffer and lock.
#[cfg(unix)]
pub fn unbuffered(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

/// A standard stream without the standard library's buffer and lock.
#[cfg(windows)]
pub fn unbuffered(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}
