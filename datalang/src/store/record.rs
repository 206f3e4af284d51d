//! Every stored value ends with a checksum that also covers the key it belongs under.

use super::damage::damaged;
use crate::error::Result;

pub(super) const CHECKSUM_BYTES: usize = 4;

pub(super) fn checksum(name: &[u8], payload: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(name);
    hasher.update(payload);
    hasher.finalize()
}

pub(super) fn seal(name: &[u8], mut payload: Vec<u8>) -> Vec<u8> {
    payload.extend(checksum(name, &payload).to_le_bytes());
    payload
}

/// The payload, if the checksum is right.
pub(super) fn unseal<'a>(name: &[u8], value: &'a [u8]) -> Option<&'a [u8]> {
    let (payload, sum) = value.split_last_chunk()?;
    (checksum(name, payload) == u32::from_le_bytes(*sum)).then_some(payload)
}

/// Reads a payload from its start.
pub(super) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8]> {
        self.0
            .split_off(..len)
            .ok_or_else(|| damaged("a record is cut short"))
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let bytes = self.bytes(N)?;
        Ok(std::array::from_fn(|index| bytes[index]))
    }

    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }
}
