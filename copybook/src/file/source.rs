//! Reads a file: decompressed, without the bytes around its records, and with a look ahead.

use std::io::{self, Cursor, Read};

use super::compression::{Compression, Unpacker};
use crate::evidence::Sample;
use crate::{Error, Options};

/// How much of a file is looked at before it is read.
pub(crate) const SAMPLE: usize = 1 << 20;

pub(super) type Input<'a> = Box<dyn Read + Send + 'a>;

#[derive(Debug, thiserror::Error)]
#[error("the input has gone quiet")]
struct Quiet;

/// What a reader fails with, once, before it waits for a live input.
///
/// All that was read is then converted and written, and the reader is asked again.
pub fn gone_quiet() -> io::Error {
    io::Error::new(io::ErrorKind::WouldBlock, Quiet)
}

fn is_quiet(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|cause| cause.is::<Quiet>())
}

/// The bytes of the records or rows alone.
pub(crate) struct Source<'a> {
    input: Input<'a>,
    /// From `taken` on, it has what was read and not yet cut.
    ahead: Vec<u8>,
    taken: usize,
    /// What was skipped before the records, unless that is more than a sample.
    head: Option<Vec<u8>>,
    tail: usize,
    ended: bool,
    /// The next read would wait. None is made until [`resume`](Self::resume).
    is_quiet: bool,
    /// Of all the records, if it is known.
    pub length: Option<u64>,
    pub compression: Option<Compression>,
}

impl<'a> Source<'a> {
    pub fn open(
        input: impl Read + Send + 'a,
        length: Option<u64>,
        options: &Options,
    ) -> Result<Self, Error> {
        let mut source = Self::unpacked(input)?;
        // Growing by steps would take much of the time for a small file.
        source
            .ahead
            .reserve(length.map_or(0, |it| it.min(SAMPLE as u64) as usize + 1));
        let mut unskipped = options.skip_head;
        while unskipped > 0 && !(source.ended && source.unread().is_empty()) {
            let wanted = unskipped.min(SAMPLE as u64) as usize;
            source.look_ahead(wanted, |bytes| bytes.len() >= wanted)?;
            let head = source.sample(wanted).0;
            let skipped = head.len();
            source.head = (skipped as u64 == options.skip_head).then(|| head.to_vec());
            source.taken += skipped;
            unskipped -= skipped as u64;
        }
        source.tail = options.skip_tail;
        source.look_ahead(0, |_| options.skip_tail == 0)?;
        let around = options.skipped();
        if unskipped > 0 || source.unread().len() < source.tail {
            return Err(Error::framing(format!(
                "the file is shorter than the {around} bytes to skip"
            )));
        }
        source.length = length
            .filter(|&length| source.compression.is_none() && length > 0)
            .map(|length| length.saturating_sub(around));
        Ok(source)
    }

    /// Input that is decompressed if need be.
    pub fn unpacked(input: impl Read + Send + 'a) -> Result<Self, Error> {
        let mut source = Self::bare(Box::new(input));
        source.look_ahead(Compression::SIGNATURE, Compression::is_decided_by)?;
        if let Some(compression) = Compression::of(source.unread()) {
            source = source.through(|packed| Box::new(Unpacker::new(compression, packed)));
            source.compression = Some(compression);
        }
        Ok(source)
    }

    /// Input that is all records.
    pub fn bare(input: Input<'a>) -> Self {
        Self {
            input,
            ahead: Vec::new(),
            taken: 0,
            head: Some(Vec::new()),
            tail: 0,
            ended: false,
            is_quiet: false,
            length: None,
            compression: None,
        }
    }

    /// All that is still to be read, as the reader that `wrap` makes gives it.
    pub(super) fn through(self, wrap: impl FnOnce(Input<'a>) -> Input<'a>) -> Self {
        let unread = Cursor::new(self.unread().to_vec());
        let rest: Input<'a> = match (self.ended, self.is_quiet) {
            (true, _) => Box::new(io::empty()),
            (_, true) => Box::new(QuietOnce(false).chain(self.input)),
            _ => self.input,
        };
        Self::bare(wrap(Box::new(unread.chain(rest))))
    }

    fn unread(&self) -> &[u8] {
        &self.ahead[self.taken..]
    }

    /// Reads until there is a [`sample`](Self::sample) of `size`, or the input has ended, or it has
    /// gone quiet with a sample that `is_enough`.
    pub fn look_ahead(
        &mut self,
        size: usize,
        is_enough: impl Fn(&[u8]) -> bool,
    ) -> Result<(), Error> {
        // One more byte shows whether the records end with the sample.
        let wanted = size + self.tail + 1;
        while self.unread().len() < wanted && !self.ended {
            if self.is_quiet && is_enough(self.sample(size).0) {
                break;
            }
            self.ahead.drain(..std::mem::take(&mut self.taken));
            let missing = wanted - self.ahead.len();
            let read = self
                .input
                .by_ref()
                .take(missing as u64)
                .read_to_end(&mut self.ahead);
            self.is_quiet = read.as_ref().is_err_and(is_quiet);
            self.ended = !self.is_quiet && read.map_err(Error::reading)? < missing;
        }
        Ok(())
    }

    /// Up to `size` of the bytes that were read ahead, and whether the records end with them.
    pub fn sample(&self, size: usize) -> (&[u8], bool) {
        let left = self.unread().len().saturating_sub(self.tail);
        (&self.unread()[..left.min(size)], self.ended && left <= size)
    }

    /// What was read ahead of records that start at `offset`.
    pub fn start(&self, offset: u64) -> Sample<'_> {
        let (bytes, whole) = self.sample(SAMPLE);
        let length = whole.then_some(bytes.len() as u64).or(self.length);
        Sample {
            bytes,
            offset,
            whole,
            length,
        }
    }

    /// The bytes of `start` with those that were skipped around them, if there are any.
    pub(super) fn with_skipped(&self, start: Sample<'_>) -> Option<Vec<u8>> {
        let head = self.head.as_deref().filter(|it| it.len() + self.tail > 0)?;
        let rest = if start.whole {
            self.unread()
        } else {
            start.bytes
        };
        Some([head, rest].concat())
    }

    /// Puts up to `size` of the next bytes in `bytes`, and says whether the records end with them.
    /// There are fewer only at the end, or if the input has gone quiet.
    pub(super) fn take(&mut self, size: usize, bytes: &mut Vec<u8>) -> Result<bool, Error> {
        let mut filled = self.unread().len();
        if self.tail > 0 || self.ended || self.is_quiet || filled >= size {
            self.look_ahead(size, |_| true)?;
            let (sample, last) = self.sample(size);
            sample.clone_into(bytes);
            self.taken += bytes.len();
            return Ok(last);
        }
        // The usual case reads straight into the chunk.
        bytes.resize(size, 0);
        bytes[..filled].copy_from_slice(self.unread());
        self.ahead.clear();
        self.taken = 0;
        while filled < size && !self.ended && !self.is_quiet {
            match self.input.read(&mut bytes[filled..]) {
                Ok(0) => self.ended = true,
                Ok(length) => filled += length,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if is_quiet(&error) => self.is_quiet = true,
                Err(error) => return Err(Error::reading(error)),
            }
        }
        bytes.truncate(filled);
        Ok(self.ended)
    }

    /// Takes back the end of what [`take`](Self::take) gave.
    pub(super) fn give_back(&mut self, bytes: &[u8]) {
        match self.taken.checked_sub(bytes.len()) {
            Some(taken) => self.taken = taken,
            None => self.ahead.extend_from_slice(bytes),
        }
    }

    /// Lets the next read wait, and says whether the input had gone quiet.
    pub(super) fn resume(&mut self) -> bool {
        std::mem::take(&mut self.is_quiet)
    }
}

/// Says again that the input has gone quiet, and then ends.
struct QuietOnce(bool);

impl Read for QuietOnce {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        match std::mem::replace(&mut self.0, true) {
            false => Err(gone_quiet()),
            true => Ok(0),
        }
    }
}
