//! Converts the pieces of one stream apart from each other, so that threads can share a file.
//!
//! That works where no state passes from piece to piece. Fixed records start afresh, and so does
//! each byte of a single-byte page. In UTF-8 a character belongs to the piece that holds its first
//! byte, which both neighbours can tell from the bytes after the cut.

use super::{ConvertError, ConvertErrorKind, Converter, Framing};
use crate::Transform;
use crate::codepage::Scheme;

/// For the command alone, and no part of the interface.
#[doc(hidden)]
impl Converter {
    /// How many of the bytes after a piece must be given with it.
    pub const PIECE_OVERLAP: usize = 4;

    /// Pieces may start at each multiple of this, if they may at all.
    pub fn piece_unit(&self) -> Option<usize> {
        if !matches!(
            self.text.to.scheme(),
            Scheme::Single(_) | Scheme::Utf8 | Scheme::Utf16(Some(_))
        ) {
            return None;
        }
        match (&self.framing, self.text.from.scheme()) {
            (Framing::Stream(_), Scheme::Single(_) | Scheme::Utf8) => Some(1),
            (Framing::Records(records), _) => records.fixed_length(),
            _ => None,
        }
    }

    /// Appends what the stream gives for its `length` bytes at `offset`. `bytes` starts there, and
    /// has [`PIECE_OVERLAP`](Self::PIECE_OVERLAP) more unless the stream ends first.
    ///
    /// [`losses`](Self::losses) then counts this piece alone.
    pub fn convert_piece(
        &mut self,
        offset: u64,
        length: usize,
        bytes: &[u8],
        output: &mut Vec<u8>,
    ) -> Result<(), ConvertError> {
        let is_utf8 = matches!(self.text.from.scheme(), Scheme::Utf8);
        let after_cut = |cut: usize| {
            let cut = cut.min(bytes.len());
            let is_tail = |byte: &&u8| is_utf8 && **byte & 0xC0 == 0x80;
            cut + bytes[cut..].iter().take(3).take_while(is_tail).count()
        };
        let start = if offset == 0 { 0 } else { after_cut(0) };
        let end = after_cut(length);
        self.reset();
        self.position = offset + start as u64;
        self.text.offset = self.position;
        if let Framing::Records(records) = &mut self.framing {
            records.skip_fixed(offset);
        }
        self.push_all(&bytes[start..end], end == bytes.len(), output)?;
        match &self.framing {
            // The next piece starts a character, so this one will never be whole.
            Framing::Stream(carry) if !carry.is_empty() => {
                let kind = ConvertErrorKind::Invalid(self.text.from);
                self.text.lose(kind, self.text.offset, carry, output)
            }
            _ => Ok(()),
        }
    }
}
