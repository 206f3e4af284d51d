//! The streaming interface that forms and conversions share.

use std::io::{self, Read, Write};

/// Small enough that a chunk and its output stay in the processor's cache.
const CHUNK: usize = 128 * 1024;
const PAGE: usize = 4096;

/// Rewrites a stream of bytes, a chunk at a time.
///
/// The output never depends on where the chunks were cut. Each call does a bounded amount of work
/// and appends a bounded amount of output, so the caller decides the pace.
pub trait Transform {
    /// Why the data could not be rewritten.
    type Error: std::error::Error + Send + Sync + 'static;

    /// Takes input and appends to `output`. `last` says that the stream ends with `input`.
    ///
    /// After [`Status::Paused`], call again with `input[consumed..]` and the same `last`.
    /// On an error, `output` holds all that came before the fault.
    fn push(
        &mut self,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, Self::Error>;

    /// Like [`push`](Self::push), but goes on through pauses, so it is not bounded.
    fn push_all(
        &mut self,
        mut input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Status, Self::Error> {
        loop {
            let progress = self.push(input, last, output)?;
            if progress.status != Status::Paused {
                return Ok(progress.status);
            }
            input = &input[progress.consumed..];
        }
    }

    /// Rewrites `reader` into `writer` in bounded memory, until the transform finishes.
    ///
    /// All output that came before a fault is written and flushed.
    fn copy(
        &mut self,
        mut reader: impl Read,
        mut writer: impl Write,
    ) -> Result<(), StreamError<Self::Error>>
    where
        Self: Sized,
    {
        // The system copies fastest into a buffer that starts on a page.
        let mut space = vec![0; CHUNK + PAGE];
        let start = space.as_ptr().addr().wrapping_neg() % PAGE;
        let chunk = &mut space[start..][..CHUNK];
        let mut output = Vec::new();
        let (mut unread, mut last) = (0..0, false);
        loop {
            let pushed = self.push(&chunk[unread.clone()], last, &mut output);
            let written = writer.write_all(&output).and_then(|()| writer.flush());
            written.map_err(StreamError::Write)?;
            output.clear();
            let progress = pushed.map_err(StreamError::Data)?;
            match progress.status {
                Status::Finished => return Ok(()),
                Status::Paused => unread.start += progress.consumed,
                Status::NeedsInput => {
                    unread = 0..read_some(&mut reader, chunk).map_err(StreamError::Read)?;
                    last = unread.is_empty();
                }
            }
        }
    }
}

fn read_some(reader: &mut impl Read, chunk: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(chunk) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// What one [`Transform::push`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// How many bytes of the input were taken.
    pub consumed: usize,
    /// What the transform needs next.
    pub status: Status,
}

impl Progress {
    /// For implementors of [`Transform`].
    pub fn new(consumed: usize, status: Status) -> Self {
        Self { consumed, status }
    }
}

/// What a transform needs next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// All the input was taken. Never the answer when `last` was set.
    NeedsInput,
    /// The call did its share of work or output. Drain the output and push the rest.
    Paused,
    /// There will be no more output.
    Finished,
}

/// Why [`Transform::copy`] stopped.
#[derive(Debug, thiserror::Error)]
pub enum StreamError<E> {
    /// The reader failed.
    #[error("cannot read the input")]
    Read(#[source] io::Error),
    /// The writer failed.
    #[error("cannot write the output")]
    Write(#[source] io::Error),
    /// The transform refused the data.
    #[error(transparent)]
    Data(E),
}
