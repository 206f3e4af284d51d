//! The checksum that a dump records, and that `CHECK` holds a port's input to.

use std::io::{self, Write};

use crate::error::{Error, Result, counted};
use crate::syntax::Check;

/// Passes bytes on, and keeps their CRC-32.
pub(crate) struct Checksummed<W> {
    pub writer: W,
    hasher: crc32fast::Hasher,
}

impl<W> Checksummed<W> {
    pub fn new(writer: W) -> Self {
        Self {
            writer,
            hasher: crc32fast::Hasher::new(),
        }
    }

    pub fn checksum(&self) -> u32 {
        self.hasher.clone().finalize()
    }
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.writer.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Fails unless what came from `origin` is what was `expected`.
pub(crate) fn verify(origin: &str, expected: Check, found: Check) -> Result<()> {
    let message = if found.members != expected.members {
        let members = counted(found.members, "member");
        format!(
            "{origin} holds {members}, and its CHECK says {}",
            expected.members
        )
    } else if found.checksum != expected.checksum {
        format!(
            "{origin} has the checksum {:08X}, and its CHECK says {:08X}",
            found.checksum, expected.checksum
        )
    } else {
        return Ok(());
    };
    Err(Error::new(message).with_hint(
        "the file was cut or changed; use another copy, or remove the CHECK to load it as it is",
    ))
}
