//! encoding_rs's multi-byte encodings, a character at a time, so that each has its offset.
//!
//! A call into encoding_rs for one character is slow, so two-byte codes are remembered.

use encoding_rs::{DecoderResult, EncoderResult, Encoding, ISO_2022_JP};

use super::decode::Unit;

const ASCII_ESCAPE: &[u8] = b"\x1B(B";
const ESCAPES: [&[u8]; 5] = [ASCII_ESCAPE, b"\x1B(J", b"\x1B(I", b"\x1B$@", b"\x1B$B"];

/// Answers by 16-bit key, with 0 for none yet. ISO-2022-JP has none: its answers depend on state.
fn memory_for(encoding: &'static Encoding) -> Vec<u16> {
    vec![0; if encoding == ISO_2022_JP { 0 } else { 1 << 16 }]
}

pub(super) struct WebDecoder {
    encoding: &'static Encoding,
    /// The ISO-2022-JP escape sequence in force, unless it is ASCII's.
    escape: &'static [u8],
    characters: Vec<u16>,
}

impl WebDecoder {
    pub(super) fn new(encoding: &'static Encoding) -> Self {
        Self {
            encoding,
            escape: b"",
            characters: memory_for(encoding),
        }
    }

    pub(super) fn reset(&mut self) {
        self.escape = b"";
    }

    pub(super) fn is_shifted(&self) -> bool {
        !self.escape.is_empty()
    }

    pub(super) fn next(&mut self, input: &[u8]) -> Option<(Unit, usize)> {
        if self.encoding == ISO_2022_JP {
            let Some(escape) = ESCAPES.into_iter().find(|escape| input.starts_with(escape)) else {
                return self.ask(input);
            };
            self.escape = if escape == ASCII_ESCAPE { b"" } else { escape };
            return Some((Unit::State, escape.len()));
        }
        let code = match *input {
            [byte @ ..0x80, ..] => return Some((Unit::Char(byte.into()), 1)),
            [high, low, ..] => usize::from(u16::from_be_bytes([high, low])),
            _ => return self.ask(input),
        };
        if let Some(known @ '\u{1}'..) = char::from_u32(self.characters[code].into()) {
            return Some((Unit::Char(known), 2));
        }
        let answer = self.ask(input);
        if let Some((Unit::Char(character), 2)) = answer {
            self.characters[code] = u16::try_from(character).unwrap_or(0);
        }
        answer
    }

    fn ask(&self, input: &[u8]) -> Option<(Unit, usize)> {
        let mut decoder = self.encoding.new_decoder_without_bom_handling();
        let mut units = [0; 8];
        let _ = decoder.decode_to_utf16_without_replacement(self.escape, &mut units, false);
        for (at, byte) in input.chunks(1).enumerate() {
            let (result, _, written) =
                decoder.decode_to_utf16_without_replacement(byte, &mut units, false);
            if let DecoderResult::Malformed(len, _) = result {
                return Some((Unit::Invalid, usize::from(len).clamp(1, at + 1)));
            }
            let mut characters = char::decode_utf16(units[..written].iter().copied()).flatten();
            match (characters.next(), characters.next()) {
                (Some(letter), Some(mark)) => return Some((Unit::Pair(letter, mark), at + 1)),
                (Some(character), None) => return Some((Unit::Char(character), at + 1)),
                _ => {}
            }
        }
        None
    }
}

pub(super) struct WebEncoder {
    encoder: encoding_rs::Encoder,
    codes: Vec<u16>,
}

impl WebEncoder {
    pub(super) fn new(encoding: &'static Encoding) -> Self {
        Self {
            encoder: encoding.new_encoder(),
            codes: memory_for(encoding),
        }
    }

    pub(super) fn reset(&mut self) {
        self.encoder = self.encoder.encoding().new_encoder();
    }

    pub(super) fn is_shifted(&self) -> bool {
        self.encoder.has_pending_state()
    }

    pub(super) fn put(&mut self, character: char, output: &mut Vec<u8>) -> bool {
        if let Some(code @ 1..) = self.codes.get(character as usize) {
            output.extend_from_slice(&code.to_be_bytes());
            return true;
        }
        let start = output.len();
        let encoded = self.ask(character.encode_utf8(&mut [0; 4]), false, output);
        if let (Some(code), &[high, low]) =
            (self.codes.get_mut(character as usize), &output[start..])
        {
            *code = u16::from_be_bytes([high, low]);
        }
        encoded
    }

    pub(super) fn unshift(&mut self, output: &mut Vec<u8>) {
        self.ask("", true, output);
        self.reset();
    }

    fn ask(&mut self, text: &str, last: bool, output: &mut Vec<u8>) -> bool {
        let mut bytes = [0; 16];
        let (result, _, written) = self
            .encoder
            .encode_from_utf8_without_replacement(text, &mut bytes, last);
        output.extend_from_slice(&bytes[..written]);
        result == EncoderResult::InputEmpty
    }
}
