//! Where results go: standard output, or the path given to `-o`.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use drs::staged::Durability;

use crate::exit::{ClosedPipe, Failure};
use crate::input::{is_standard_stream, unbuffered};
use crate::staged::StagedOutput;

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// An unbuffered destination. A regular file changes only at [`commit`](Self::commit).
pub struct Output {
    name: String,
    file: File,
    staged: Option<StagedOutput>,
    text_only: bool,
}

#[derive(Debug, thiserror::Error)]
#[error("the output is not UTF-8 text, and would garble the terminal")]
struct BinaryOnTerminal;

impl Output {
    /// Opens `path`, or standard output if it is absent or `-`.
    ///
    /// With no path, a terminal accepts only text.
    pub fn create(path: Option<&Path>) -> Result<Self> {
        Self::create_with(path, Durability::Repeatable)
    }

    /// Like [`create`](Self::create), for a file that a power cut must not take back.
    pub fn create_durable(path: &Path) -> Result<Self> {
        Self::create_with(Some(path), Durability::Durable)
    }

    fn create_with(path: Option<&Path>, durability: Durability) -> Result<Self> {
        let (name, opened) = match path.filter(|path| !is_standard_stream(path)) {
            Some(path) => (path.display().to_string(), open(path, durability)),
            None => {
                let opened = unbuffered(io::stdout()).map(|file| (file, None));
                ("standard output".to_owned(), opened)
            }
        };
        let (file, staged) = opened.with_context(|| format!("cannot write {name}"))?;
        Ok(Self {
            text_only: path.is_none() && file.is_terminal(),
            name,
            file,
            staged,
        })
    }

    /// Standard output, which takes any bytes.
    pub fn standard() -> Result<Self> {
        Self::create(Some(Path::new("-")))
    }

    /// Prints `text` on standard output.
    pub fn print(text: &str) -> Result<()> {
        Self::standard()?.save(text.as_bytes())
    }

    /// Writes all that the output is to hold, and commits it.
    pub fn save(self, contents: &[u8]) -> Result<()> {
        self.filled(contents)?.commit()
    }

    /// Writes all that the output is to hold, and leaves the commit to the caller.
    pub fn filled(mut self, contents: &[u8]) -> Result<Self> {
        let written = self.write_all(contents);
        written.map_err(|error| self.explain(error))?;
        Ok(self)
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        self.file.metadata()
    }

    /// Turns an error from writing to this output into the one to return from a subcommand.
    pub fn explain(&self, error: io::Error) -> anyhow::Error {
        match error.downcast::<BinaryOnTerminal>() {
            Ok(binary) => Failure::new(binary)
                .hint("write it to a file with -o FILE, pipe it to `od -A d -t x1`, or insist with -o -")
                .into(),
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => ClosedPipe.into(),
            Err(error) => anyhow::Error::new(error).context(format!("cannot write {}", self.name)),
        }
    }

    /// Waits until a staged file is on disk, so that little can still go wrong in the commit.
    pub fn sync(&self) -> io::Result<()> {
        self.staged
            .as_ref()
            .map_or(Ok(()), |_| self.file.sync_data())
    }

    /// Puts the finished file in place. Without this call, the old file stays as it was.
    pub fn commit(self) -> Result<()> {
        let committed = self
            .staged
            .map_or(Ok(()), |staged| staged.commit(self.file));
        committed.with_context(|| format!("cannot write {}", self.name))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.text_only && !is_text(bytes) {
            return Err(io::Error::other(BinaryOnTerminal));
        }
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

fn open(path: &Path, durability: Durability) -> io::Result<(File, Option<StagedOutput>)> {
    datalang::OwnFiles::refuse_any_store(path)?;
    // This also refuses a directory, and a file that the user may not write.
    let existing = match File::options().append(true).open(path) {
        Ok(file) => Some((file.metadata()?, file)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let target = follow_links(path);
    match existing {
        Some((metadata, _)) if metadata.is_file() && !names_a_descriptor(&target) => {}
        // Appending would start at a disk's end.
        Some((metadata, _kept_open)) if !metadata.is_file() => {
            return Ok((File::options().write(true).open(path)?, None));
        }
        // Opening it afresh would lose the position that it shares with the shell.
        Some(_) if target.ends_with("fd/1") => return Ok((unbuffered(io::stdout())?, None)),
        Some((_, file)) => return Ok((file, None)),
        None => {}
    }
    let (file, staged) = StagedOutput::create(target, durability)?;
    Ok((file, Some(staged)))
}

/// The path at the end of any symbolic links, whether or not a file is there yet.
pub fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(link) if !names_a_descriptor(&path) => path = path.with_file_name(link),
            _ => break,
        }
    }
    path
}

/// `/dev/stdout` leads to such a name. The file behind it is open elsewhere, so it must stay.
fn names_a_descriptor(path: &Path) -> bool {
    path.starts_with("/dev/fd") || path.starts_with("/proc")
}

/// Whether `bytes` could be cut from UTF-8 text that is harmless to a terminal.
fn is_text(bytes: &[u8]) -> bool {
    let cut_character = bytes.iter().take(3).take_while(|&&b| b & 0xC0 == 0x80);
    let bytes = &bytes[cut_character.count()..];
    let harmless = |c: char| !c.is_control() || c.is_whitespace();
    str::from_utf8(bytes)
        .err()
        .is_none_or(|error| error.error_len().is_none())
        && String::from_utf8_lossy(bytes).chars().all(harmless)
}

#[cfg(test)]
mod tests {
    use super::is_text;

    #[test]
    fn text_may_be_cut_anywhere() {
        let text = "a\té€😀\r\n".as_bytes();
        for cut in 0..=text.len() {
            assert!(is_text(&text[..cut]) && is_text(&text[cut..]), "{cut}");
        }
    }

    #[test]
    fn ebcdic_and_controls_are_not_text() {
        for bytes in [
            &b"\xC8\x85\x93\x93\x96"[..],
            b"a\0",
            b"\x1B[2J",
            b"\xC2\x9B",
        ] {
            assert!(!is_text(bytes), "{bytes:02X?}");
        }
    }
}
