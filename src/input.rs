//! Where data comes from: a path, or standard input.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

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

    /// The file itself, or for a pipe a temporary copy of all that it brings. A pipe that does not
    /// start with one of `magics` may be endless, so only that much of it is copied.
    pub fn into_seekable(mut self, magics: &[&[u8; 4]]) -> Result<File> {
        if self.metadata.is_file() {
            return Ok(self.file);
        }
        let copy = tempfile::tempfile().and_then(|mut file| {
            let mut start = Vec::new();
            (&mut self).take(4).read_to_end(&mut start)?;
            let rest = (&mut self).take(if magics.iter().any(|it| start == **it) {
                u64::MAX
            } else {
                0
            });
            io::copy(&mut start.as_slice().chain(rest), &mut file).map(|_| file)
        });
        copy.with_context(|| format!("cannot copy {} to a temporary file", self.name))
    }

    /// Whether a read would not have to wait any longer than that.
    #[cfg(unix)]
    pub fn is_ready_within(&self, time: Duration) -> bool {
        use rustix::event::{PollFd, PollFlags, poll};
        let mut input = [PollFd::new(&self.file, PollFlags::IN)];
        poll(&mut input, time.try_into().ok().as_ref()).is_ok_and(|ready| ready > 0)
    }

    /// There is no way to ask here, so any read may have to wait.
    #[cfg(not(unix))]
    pub fn is_ready_within(&self, _: Duration) -> bool {
        false
    }

    /// What is left of a regular file, to be read at any offset by any thread.
    pub fn region(&self) -> Option<Region> {
        let start = (&self.file).stream_position().ok()?;
        let file = self.file.try_clone().ok()?;
        (cfg!(unix) && self.metadata.is_file()).then(|| Region {
            file,
            range: start..self.metadata.len().max(start),
        })
    }

    /// Says how many bytes have been read.
    pub fn show_progress(&mut self, position: u64) {
        match &self.progress {
            Progress::Shown(bar) => bar.set_position(position),
            Progress::DueAt(due) if Instant::now() >= *due => {
                self.progress = Progress::Shown(self.progress_bar());
            }
            _ => {}
        }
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
        self.show_progress(self.position);
        // Files under /sys state more than they hold, but their stated size never changes.
        if len == 0
            && !buffer.is_empty()
            && self.remaining().is_some_and(|left| left > 0)
            && self.file.metadata()?.len() != self.metadata.len()
        {
            return Err(shrank(self.metadata.len()));
        }
        Ok(len)
    }
}

fn shrank(length: u64) -> io::Error {
    io::Error::other(format!(
        "it shrank while it was read, from {length} bytes; try again when nothing else is writing it"
    ))
}

/// Bytes of a regular file, up to the length that it had when it was opened.
pub struct Region {
    file: File,
    range: Range<u64>,
}

impl Region {
    pub fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// Reads `length` bytes from `offset` into `space`, or as many as the region has from there.
    pub fn read<'a>(
        &self,
        offset: u64,
        length: usize,
        space: &'a mut Vec<u8>,
    ) -> io::Result<&'a [u8]> {
        const PAGE: usize = 4096;
        let length = (self.len() - offset).min(length as u64) as usize;
        let position = self.range.start + offset;
        // The system copies several times as fast when both sides lie alike in their pages.
        space.resize(length + PAGE, 0);
        let start = (position as usize).wrapping_sub(space.as_ptr().addr()) % PAGE;
        let bytes = &mut space[start..][..length];
        match read_exact_at(&self.file, bytes, position) {
            Ok(()) => Ok(bytes),
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Err(shrank(self.range.end))
            }
            Err(error) => Err(error),
        }
    }

    /// Leaves the file where reading it through would have, for whoever shares its position.
    pub fn finish(&self) -> io::Result<()> {
        (&self.file).seek(SeekFrom::Start(self.range.end)).map(drop)
    }
}

#[cfg(unix)]
fn read_exact_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(not(unix))]
fn read_exact_at(_: &File, _: &mut [u8], _: u64) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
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
