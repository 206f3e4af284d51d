//! Members as JSON Lines or CSV.

use std::io;
use std::sync::Arc;

use super::{RowFormat, RowLayout, csv, json};
use crate::error::{Error, Result};
use crate::port::Outlet;

/// Turns batches of members into lines.
pub struct RowWriter {
    layout: Arc<RowLayout>,
    format: RowFormat,
    /// What must go before the first row.
    start: Vec<u8>,
    lines: Vec<u8>,
}

impl RowWriter {
    /// Starts an output.
    pub fn new(layout: Arc<RowLayout>, format: RowFormat) -> Self {
        let start = match format {
            RowFormat::Json => Vec::new(),
            RowFormat::Csv => csv::header(&layout),
        };
        Self {
            layout,
            format,
            start,
            lines: Vec::new(),
        }
    }

    /// Makes sure that the rows go on from what `outlet` holds already.
    pub(crate) fn follow(&mut self, outlet: &mut dyn Outlet) -> io::Result<()> {
        let length = outlet.old_length();
        if length == 0 {
            return Ok(());
        }
        let header = std::mem::take(&mut self.start);
        if let Some(header) = header.strip_suffix(b"\n") {
            // Another program may have quoted each name.
            let old = outlet.old_bytes(0..length.min(4 * header.len() as u64 + 8))?;
            if !csv::starts_with_own_header(&self.layout, &old) {
                let error =
                    Error::new("the file's header does not name the port's fields in their order");
                return Err(error
                    .with_hint("append to a file that this port wrote, or use WRITE mode")
                    .into());
            }
        }
        if outlet.old_bytes(length - 1..length)? != b"\n" {
            self.start.push(b'\n');
        }
        Ok(())
    }

    /// The lines for `members`, after a header if one is due. Call it with none to be sure of that.
    pub fn write(&mut self, members: &[u8]) -> Result<&[u8]> {
        self.lines.clear();
        self.lines.append(&mut self.start);
        match self.format {
            RowFormat::Json => self
                .layout
                .visit(members, &mut json::Writer(&mut self.lines)),
            RowFormat::Csv => self
                .layout
                .visit(members, &mut csv::Writer::new(&mut self.lines)),
        }?;
        Ok(&self.lines)
    }
}
