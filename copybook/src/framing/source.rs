//! Reads a record file: gzip, the bytes around the records, and chunks of whole records.

use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;

use super::{Chunk, Cutter};
use crate::plan::Plan;
use crate::{Error, Options};

/// A chunk and its rows stay in a core's cache.
const CHUNK_BYTES: usize = 256 << 10;
/// The most memory for the rows of one chunk.
const CHUNK_WEIGHT: usize = 4 << 20;

type Input<'a> = Box<dyn Read + Send + 'a>;

/// The input, decompressed if it is gzip, and whether it was.
pub(crate) fn gunzip<'a>(mut input: impl Read + Send + 'a) -> Result<(Input<'a>, bool), Error> {
    let mut start = Vec::new();
    input
        .by_ref()
        .take(4)
        .read_to_end(&mut start)
        .map_err(Error::reading)?;
    let gzip = matches!(start[..], [0x1F, 0x8B, 8, ..0x20]);
    let whole = Cursor::new(start).chain(input);
    Ok((
        if gzip {
            Box::new(MultiGzDecoder::new(whole))
        } else {
            Box::new(whole)
        },
        gzip,
    ))
}

/// The bytes of the records alone.
pub(crate) struct Source<'a> {
    input: Input<'a>,
    /// From `taken` on, it has what was read and not yet cut.
    ahead: Vec<u8>,
    taken: usize,
    tail: usize,
    ended: bool,
    /// Of all the records, if it is known.
    pub length: Option<u64>,
    pub compressed: bool,
}

impl<'a> Source<'a> {
    pub fn open(
        input: impl Read + Send + 'a,
        length: Option<u64>,
        options: &Options,
    ) -> Result<Self, Error> {
        let (mut input, compressed) = gunzip(input)?;
        let skipped = io::copy(&mut input.by_ref().take(options.skip_head), &mut io::sink())
            .map_err(Error::reading)?;
        let around = options.skip_head + options.skip_tail as u64;
        let length = length
            .filter(|&length| !compressed && length > 0)
            .map(|length| length.saturating_sub(around));
        let mut source = Self {
            tail: options.skip_tail,
            length,
            compressed,
            ..Self::bare(input)
        };
        source.sample(0)?;
        if skipped < options.skip_head || source.ahead.len() < source.tail {
            return Err(Error::framing(format!(
                "the file is shorter than the {around} bytes to skip"
            )));
        }
        Ok(source)
    }

    /// Input that is all records.
    pub fn bare(input: Input<'a>) -> Self {
        Self {
            input,
            ahead: Vec::new(),
            taken: 0,
            tail: 0,
            ended: false,
            length: None,
            compressed: false,
        }
    }

    /// Up to `size` of the next bytes, which stay to be read, and whether the records end with them.
    pub fn sample(&mut self, size: usize) -> Result<(&[u8], bool), Error> {
        let wanted = size + self.tail + 1;
        if self.ahead.len() - self.taken < wanted && !self.ended {
            self.ahead.drain(..std::mem::take(&mut self.taken));
            let missing = wanted - self.ahead.len();
            let read = self
                .input
                .by_ref()
                .take(missing as u64)
                .read_to_end(&mut self.ahead);
            self.ended = read.map_err(Error::reading)? < missing;
        }
        let ahead = &self.ahead[self.taken..];
        let left = ahead.len().saturating_sub(self.tail);
        Ok((&ahead[..left.min(size)], left <= size))
    }

    /// Puts up to `size` of the next bytes in `bytes`, and says whether the records end with them.
    fn take(&mut self, size: usize, bytes: &mut Vec<u8>) -> Result<bool, Error> {
        let ahead = &self.ahead[self.taken..];
        if self.tail > 0 || self.ended || ahead.len() >= size {
            let (sample, last) = self.sample(size)?;
            bytes.clear();
            bytes.extend_from_slice(sample);
            self.taken += bytes.len();
            return Ok(last);
        }
        // The usual case reads straight into the chunk.
        bytes.resize(size, 0);
        bytes[..ahead.len()].copy_from_slice(ahead);
        let mut filled = ahead.len();
        self.ahead.clear();
        self.taken = 0;
        while filled < size && !self.ended {
            match self.input.read(&mut bytes[filled..]) {
                Ok(length) => (filled, self.ended) = (filled + length, length == 0),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::reading(error)),
            }
        }
        bytes.truncate(filled);
        Ok(self.ended)
    }

    /// Takes back the end of what [`take`](Self::take) gave.
    fn give_back(&mut self, bytes: &[u8]) {
        match self.taken.checked_sub(bytes.len()) {
            Some(taken) => self.taken = taken,
            None => self.ahead.extend_from_slice(bytes),
        }
    }
}

/// A file as a series of chunks.
pub(crate) struct Chunks<'a> {
    source: Source<'a>,
    pub cutter: Cutter,
    size: usize,
    most: usize,
    /// It is reported after the records before it.
    fault: Option<Error>,
    done: bool,
}

impl<'a> Chunks<'a> {
    pub fn new(source: Source<'a>, cutter: Cutter, plan: &Plan) -> Self {
        let most = (CHUNK_WEIGHT / plan.row_weight()).max(1);
        Self {
            source,
            cutter,
            size: CHUNK_BYTES,
            most,
            fault: None,
            done: false,
        }
    }

    pub fn limit_size(&mut self, size: usize) {
        self.size = size.clamp(1, CHUNK_BYTES);
    }

    /// Like [`next`](Self::next), but with `later` a fault waits for the next call.
    pub fn next_or_keep_fault(&mut self, chunk: &mut Chunk, later: bool) -> Result<bool, Error> {
        if later && self.fault.is_some() {
            Ok(false)
        } else {
            self.next(chunk)
        }
    }

    /// Fills `chunk`, unless the file has ended.
    pub fn next(&mut self, chunk: &mut Chunk) -> Result<bool, Error> {
        let mut size = self.size;
        while !self.done {
            let last = self.source.take(size, &mut chunk.bytes)?;
            let used;
            (used, self.fault) = self.cutter.cut(chunk, last, self.most);
            self.done = self.fault.is_some() || last && used == chunk.bytes.len();
            if self.fault.is_some() {
                chunk.close(chunk.bytes.len());
                return Ok(true);
            }
            self.source.give_back(&chunk.bytes[used..]);
            chunk.close(used);
            if used > 0 {
                // Where few records fill a chunk, reading much more than they take would be wasted.
                self.size = if chunk.len() >= self.most {
                    self.size.min(2 * used)
                } else {
                    self.size
                };
                return Ok(true);
            }
            size *= 2;
        }
        self.fault.take().map_or(Ok(false), Err)
    }
}
