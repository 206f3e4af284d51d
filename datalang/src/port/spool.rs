//! Members set aside until a request can use them: in memory while few, then in a nameless file.

use std::cell::RefCell;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use tempfile::SpooledTempFile;

use crate::description::Description;
use crate::error::{Error, Result};
use crate::execute::{BATCH_BYTES, Input, Sink};
use crate::filter::Filter;
use crate::row::{Packer, take_counted, write_length};

const IN_MEMORY_BYTES: usize = 1 << 20;

/// The file holds batches, each after its length.
pub(crate) struct Spool {
    file: RefCell<SpooledTempFile>,
    member_bytes: usize,
    /// Typed members are mostly padding, so they are kept as rows.
    packer: Option<Packer>,
    count: u64,
    bytes: u64,
}

fn failed(error: io::Error) -> Error {
    Error::during("spool the data in the store's directory", error)
}

impl Spool {
    pub fn new(directory: &Path, description: &Description) -> Self {
        Self {
            file: RefCell::new(tempfile::spooled_tempfile_in(IN_MEMORY_BYTES, directory)),
            member_bytes: description.member_bytes(),
            packer: description.is_typed().then(|| Packer::new(description)),
            count: 0,
            bytes: 0,
        }
    }

    pub fn push(&mut self, members: &[u8]) -> Result<()> {
        let (mut rows, mut row) = (Vec::new(), Vec::new());
        for mut batch in members.chunks((4 * BATCH_BYTES).next_multiple_of(self.member_bytes)) {
            if let Some(packer) = &self.packer {
                rows.clear();
                for member in batch.chunks_exact(self.member_bytes) {
                    packer.pack(member, &mut row);
                    write_length(row.len(), &mut rows);
                    rows.extend_from_slice(&row);
                }
                batch = &rows;
            }
            let (file, length) = (self.file.get_mut(), (batch.len() as u32).to_le_bytes());
            file.write_all(&length)
                .and_then(|()| file.write_all(batch))
                .map_err(failed)?;
            self.bytes += (length.len() + batch.len()) as u64;
        }
        self.count += (members.len() / self.member_bytes) as u64;
        Ok(())
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// Replaces `members` with the batch at `offset`, and gives the offset of the next.
    fn read_at(&self, offset: u64, members: &mut Vec<u8>) -> io::Result<u64> {
        let (mut file, mut length) = (self.file.borrow_mut(), [0; 4]);
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(&mut length)?;
        members.resize(u32::from_le_bytes(length) as usize, 0);
        file.read_exact(members)?;
        let next = offset + (length.len() + members.len()) as u64;
        if let Some(packer) = &self.packer {
            let rows = members.split_off(0);
            let mut rest = &rows[..];
            while !rest.is_empty() {
                let unpacked =
                    take_counted(&mut rest).and_then(|row| packer.unpack_after(row, members));
                unpacked.ok_or(io::ErrorKind::InvalidData)?;
            }
        }
        Ok(next)
    }
}

impl Input for Spool {
    fn select(&self, filter: Option<&Filter>, sink: &mut Sink) -> Result<()> {
        let (mut batch, mut selected) = (Vec::new(), Vec::new());
        let mut offset = 0;
        while offset < self.bytes {
            offset = self.read_at(offset, &mut batch).map_err(failed)?;
            if let Some(filter) = filter {
                selected.clear();
                filter.select(&batch, self.member_bytes, &mut selected);
            }
            sink(if filter.is_some() { &selected } else { &batch })?;
        }
        Ok(())
    }

    fn sample(&self) -> Result<Vec<u8>> {
        let mut first = Vec::new();
        if self.bytes > 0 {
            self.read_at(0, &mut first).map_err(failed)?;
        }
        Ok(first)
    }
}
