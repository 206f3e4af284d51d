//! From a mixed page to UTF-8 in one loop, since its shifts come every few characters.

use super::shortcuts::Spellings;
use crate::codepage::{SHIFT_IN, SHIFT_OUT, Table};
use crate::kernel::ByteMap;

/// The input that is converted before the buffer is emptied.
const BLOCK: usize = 1024;

pub(super) struct MixedToUtf8 {
    /// Spelt as in [`Spellings`].
    double_byte: &'static [[u8; 4]; 1 << 16],
    /// No byte gives more than three, and a spelling is stored as four.
    buffer: Box<[u8; 4 * BLOCK + 4]>,
}

impl MixedToUtf8 {
    pub(super) fn new(table: &'static Table) -> Self {
        Self {
            double_byte: table.double_byte_utf8(),
            buffer: Box::new([0; _]),
        }
    }

    /// Converts `input` up to a code that is cut or has no spelling, and returns its length.
    pub(super) fn append(
        &mut self,
        (plain, single_byte): (&ByteMap, &Spellings),
        shifted: &mut bool,
        input: &[u8],
        output: &mut Vec<u8>,
    ) -> usize {
        let mut taken = 0;
        loop {
            let block = &input[taken..input.len().min(taken + BLOCK)];
            let (read, written) = self.fill(plain, single_byte, shifted, block);
            output.extend_from_slice(&self.buffer[..written]);
            taken += read;
            // A block's end may cut a code.
            if read + 1 < BLOCK {
                return taken;
            }
        }
    }

    /// Gives the bytes read, and those written to the buffer.
    #[inline]
    fn fill(
        &mut self,
        plain: &ByteMap,
        single_byte: &Spellings,
        shifted: &mut bool,
        block: &[u8],
    ) -> (usize, usize) {
        let (buffer, mut len) = (&mut *self.buffer, 0);
        let mut rest = block;
        loop {
            if *shifted {
                while let Some((&code, after)) = rest.split_first_chunk()
                    && let entry @ [.., 1..=3] =
                        self.double_byte[usize::from(u16::from_be_bytes(code))]
                {
                    put(buffer, &mut len, entry);
                    rest = after;
                }
                match rest {
                    // One blank between words is so common that it gets no turn of the loop.
                    [SHIFT_IN, byte, SHIFT_OUT, after @ ..]
                        if let entry @ [.., 1..=3] = single_byte.entry(*byte) =>
                    {
                        put(buffer, &mut len, entry);
                        rest = after;
                        continue;
                    }
                    [SHIFT_IN, after @ ..] => rest = after,
                    _ => break,
                }
                *shifted = false;
            }
            let run = plain.overwrite(rest, &mut buffer[len..]);
            len += run;
            rest = &rest[run..];
            let before = rest.len();
            while let [byte, after @ ..] = rest
                && let entry @ [.., 2..=3] = single_byte.entry(*byte)
            {
                put(buffer, &mut len, entry);
                rest = after;
            }
            match rest {
                [SHIFT_OUT, after @ ..] => rest = after,
                _ if rest.len() < before => continue,
                _ => break,
            }
            *shifted = true;
        }
        (block.len() - rest.len(), len)
    }
}

#[inline(always)]
fn put(buffer: &mut [u8; 4 * BLOCK + 4], len: &mut usize, entry: [u8; 4]) {
    // The remainder changes nothing, but spares the bounds check.
    buffer[*len % (4 * BLOCK)..][..4].copy_from_slice(&entry);
    *len += usize::from(entry[3]);
}
