//! The start of a file.

use drs::frame::{Alphabet, Batch, Cutter, Frame, FrameError, LinePolicy};

#[derive(Clone, Copy)]
pub(crate) struct Sample<'a> {
    pub bytes: &'a [u8],
    /// Where it starts in the file.
    pub offset: u64,
    /// Whether the records end with it.
    pub whole: bool,
    /// Of all the records, if it is known.
    pub length: Option<u64>,
}

impl Sample<'_> {
    /// Whether the file may be a whole number of records of `record` bytes.
    pub fn divides_by(self, record: usize) -> bool {
        self.length
            .is_none_or(|it| it.is_multiple_of(record as u64))
    }

    /// At most its first `size` bytes.
    pub fn start(self, size: usize) -> Self {
        Self {
            bytes: &self.bytes[..size.min(self.bytes.len())],
            whole: self.whole && self.bytes.len() <= size,
            ..self
        }
    }

    /// Without `head` bytes at its start and `tail` bytes at the end of the file, if any are left.
    pub fn inside(self, head: usize, tail: usize) -> Option<Self> {
        let length = match self.length {
            Some(length) => Some(length.checked_sub((head + tail) as u64)?),
            None => None,
        };
        let bytes = self.bytes.get(head..)?;
        let kept = length.map_or(bytes.len(), |it| it.min(bytes.len() as u64) as usize);
        (kept > 0).then(|| Self {
            bytes: &bytes[..kept],
            offset: self.offset + head as u64,
            whole: length == Some(kept as u64),
            length,
        })
    }

    /// Up to `most` of its records, and any fault that follows them.
    pub fn cut(self, mut cutter: Cutter, most: usize) -> (Batch, Option<FrameError>) {
        cutter.restart(self.offset, 0);
        let mut batch = Batch::default();
        batch.bytes = self.bytes.to_vec();
        let (used, fault) = batch.cut(&mut cutter, self.whole, most);
        batch.close(used);
        (batch, fault)
    }

    /// All its records in a frame, with no copybook to go by.
    pub fn cut_as(self, frame: Frame, alphabet: Alphabet) -> (Batch, Option<FrameError>) {
        let policy = LinePolicy {
            alphabet,
            ..LinePolicy::default()
        };
        self.cut(Cutter::new(frame, policy), usize::MAX)
    }
}
