//! Members set aside until a request can use them: in memory while few, then in a nameless file.

use std::cell::RefCell;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use tempfile::SpooledTempFile;

use crate::error::{Error, Result};
use crate::execute::{BATCH_BYTES, Input, Sink};
use crate::filter::Filter;
use crate::plan::Lookup;

const IN_MEMORY_BYTES: usize = 1 << 20;

pub(crate) struct Spool {
    file: RefCell<SpooledTempFile>,
    member_bytes: usize,
    bytes: u64,
}

fn failed(error: io::Error) -> Error {
    Error::during("spool the data in the store's directory", error)
}

impl Spool {
    pub fn new(directory: &Path, member_bytes: usize) -> Self {
        Self {
            file: RefCell::new(tempfile::spooled_tempfile_in(IN_MEMORY_BYTES, directory)),
            member_bytes,
            bytes: 0,
        }
    }

    pub fn push(&mut self, members: &[u8]) -> Result<()> {
        self.bytes += members.len() as u64;
        self.file.get_mut().write_all(members).map_err(failed)
    }

    pub fn count(&self) -> u64 {
        self.bytes / self.member_bytes as u64
    }

    fn read_at(&self, offset: u64, batch: &mut [u8]) -> io::Result<()> {
        let mut file = self.file.borrow_mut();
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(batch)
    }
}

impl Input for Spool {
    fn select(&self, filter: Option<&Filter>, _: Option<&Lookup>, sink: &mut Sink) -> Result<()> {
        let step = BATCH_BYTES.next_multiple_of(self.member_bytes);
        let (mut batch, mut selected) = (Vec::new(), Vec::new());
        for offset in (0..self.bytes).step_by(step) {
            batch.resize((self.bytes - offset).min(step as u64) as usize, 0);
            self.read_at(offset, &mut batch).map_err(failed)?;
            if let Some(filter) = filter {
                selected.clear();
                filter.select(&batch, self.member_bytes, &mut selected);
            }
            sink(if filter.is_some() { &selected } else { &batch })?;
        }
        Ok(())
    }
}
