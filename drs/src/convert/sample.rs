//! Counts the control characters at the start of EBCDIC input, to tell text from packed data.

use super::decode::{Decoder, Unit};
use crate::Encoding;

const SAMPLE_LEN: u64 = 1 << 20;
/// One control character, or one in this many bytes, is a stray.
const BYTES_PER_STRAY: u64 = 10_000;

pub(super) struct Sample {
    is_control: [bool; 256],
    len: u64,
    controls: u64,
}

impl Sample {
    pub(super) fn new(from: Encoding) -> Self {
        let mut decoder = Decoder::new(from);
        // Neither half of a double-byte code is a control's byte, so shifts can be ignored.
        let is_control = std::array::from_fn(|byte| {
            decoder.reset();
            match decoder.next(&[byte as u8]) {
                Some((Unit::Char('\t' | '\n' | '\r' | '\u{85}' | '\u{C}'), _)) => false,
                Some((Unit::Char(character), _)) => character.is_control(),
                _ => false,
            }
        });
        Self {
            is_control,
            len: 0,
            controls: 0,
        }
    }

    pub(super) fn reset(&mut self) {
        (self.len, self.controls) = (0, 0);
    }

    /// Looks at what is new in `input`, which starts at `offset` in the stream.
    pub(super) fn observe(&mut self, offset: u64, input: &[u8]) {
        let end = SAMPLE_LEN.min(offset + input.len() as u64);
        if (offset..end).contains(&self.len) {
            let new = &input[(self.len - offset) as usize..(end - offset) as usize];
            let controls = new
                .iter()
                .filter(|&&byte| self.is_control[usize::from(byte)]);
            self.controls += controls.count() as u64;
            self.len = end;
        }
    }

    /// Looks at `text` as if it followed what was seen before.
    pub(super) fn add(&mut self, text: &[u8]) {
        self.observe(self.len, text);
    }

    pub(super) fn seems_binary(&self) -> bool {
        self.controls > 1.max(self.len / BYTES_PER_STRAY)
    }
}
