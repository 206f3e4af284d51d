//! Writes one character at a time, in any encoding.

use super::web::WebEncoder;
use crate::codepage::{ByteOrder, SHIFT_IN, SHIFT_OUT, Scheme, Table};
use crate::{Encoding, SingleByte};

pub(super) enum Encoder {
    Single(&'static SingleByte),
    Mixed {
        table: &'static Table,
        shifted: bool,
    },
    Pairing(PairingEncoder),
    Utf8,
    Utf16(ByteOrder),
    /// Little-endian after a byte-order mark, as glibc writes it.
    MarkedUtf16 {
        marked: bool,
    },
    Web(WebEncoder),
}

impl Encoder {
    pub(super) fn new(encoding: Encoding) -> Self {
        match encoding.scheme() {
            Scheme::Single(table) => Self::Single(table),
            Scheme::Mixed(table) if table.has_long_texts() => Self::Pairing(PairingEncoder {
                table,
                shifted: false,
                held: None,
            }),
            Scheme::Mixed(table) => Self::Mixed {
                table,
                shifted: false,
            },
            Scheme::Utf8 => Self::Utf8,
            Scheme::Utf16(Some(order)) => Self::Utf16(order),
            Scheme::Utf16(None) => Self::MarkedUtf16 { marked: false },
            Scheme::Web(encoding) => Self::Web(WebEncoder::new(encoding)),
        }
    }

    pub(super) fn reset(&mut self) {
        match self {
            Self::Single(_) | Self::Utf8 | Self::Utf16(_) => {}
            Self::Mixed { shifted, .. } => *shifted = false,
            Self::Pairing(encoder) => {
                encoder.shifted = false;
                encoder.held = None;
            }
            Self::MarkedUtf16 { marked } => *marked = false,
            Self::Web(encoder) => encoder.reset(),
        }
    }

    /// Whether a shift or a mark would have to come before an ordinary character.
    #[inline]
    pub(super) fn is_shifted(&self) -> bool {
        match self {
            Self::Mixed { shifted, .. } => *shifted,
            Self::Pairing(encoder) => encoder.shifted || encoder.held.is_some(),
            Self::MarkedUtf16 { marked } => !marked,
            Self::Web(encoder) => encoder.is_shifted(),
            _ => false,
        }
    }

    /// Appends `character`, and says whether the encoding has it.
    #[inline(always)]
    pub(super) fn put(&mut self, character: char, output: &mut Vec<u8>) -> bool {
        match self {
            Self::Single(table) => match table.encode(character) {
                Some(byte) => output.push(byte),
                None => return false,
            },
            Self::Mixed { table, shifted } => match table.encode(character) {
                Some(code) => put_code(code, shifted, output),
                None => return false,
            },
            Self::Pairing(encoder) => return encoder.put(character, output),
            Self::Utf8 => {
                // A copy of fixed size is far cheaper than a call to memcpy.
                let mut bytes = [0; 4];
                let end = output.len() + character.encode_utf8(&mut bytes).len();
                output.extend_from_slice(&bytes);
                output.truncate(end);
            }
            Self::Utf16(order) => put_utf16(character, *order, output),
            Self::MarkedUtf16 { marked } => {
                if !std::mem::replace(marked, true) {
                    put_utf16('\u{FEFF}', ByteOrder::Little, output);
                }
                put_utf16(character, ByteOrder::Little, output);
            }
            Self::Web(encoder) => return encoder.put(character, output),
        }
        true
    }

    /// Writes a letter that was waiting for a mark.
    pub(super) fn release(&mut self, output: &mut Vec<u8>) {
        if let Self::Pairing(encoder) = self {
            encoder.release(output);
        }
    }

    /// Ends any shift, as the end of a stream or a record must.
    pub(super) fn unshift(&mut self, output: &mut Vec<u8>) {
        self.release(output);
        match self {
            Self::Mixed { shifted, .. } | Self::Pairing(PairingEncoder { shifted, .. })
                if *shifted =>
            {
                *shifted = false;
                output.push(SHIFT_IN);
            }
            Self::Web(encoder) => encoder.unshift(output),
            _ => {}
        }
    }
}

/// For a mixed page in which some letters share one code with the mark that follows them.
pub(super) struct PairingEncoder {
    table: &'static Table,
    shifted: bool,
    /// Such a letter, with its own code. The next character decides how it is written.
    held: Option<(char, u16)>,
}

impl PairingEncoder {
    #[inline(never)]
    fn put(&mut self, character: char, output: &mut Vec<u8>) -> bool {
        let table = self.table;
        if let Some((letter, _)) = self.held
            && let Some(code) = table.encode_long(letter, Some(character))
        {
            self.held = None;
            put_code(code, &mut self.shifted, output);
            return true;
        }
        self.release(output);
        match table
            .encode(character)
            .or_else(|| table.encode_long(character, None))
        {
            Some(code) if table.starts_pair(character) => self.held = Some((character, code)),
            Some(code) => put_code(code, &mut self.shifted, output),
            None => return false,
        }
        true
    }

    fn release(&mut self, output: &mut Vec<u8>) {
        if let Some((_, code)) = self.held.take() {
            put_code(code, &mut self.shifted, output);
        }
    }
}

/// Appends a code of a mixed page, after the shift that it needs.
#[inline(always)]
fn put_code(code: u16, shifted: &mut bool, output: &mut Vec<u8>) {
    let [high, low] = code.to_be_bytes();
    if *shifted != (high != 0) {
        *shifted = !*shifted;
        output.push(if *shifted { SHIFT_OUT } else { SHIFT_IN });
    }
    if *shifted {
        output.push(high);
    }
    output.push(low);
}

#[inline]
fn put_utf16(character: char, order: ByteOrder, output: &mut Vec<u8>) {
    for unit in character.encode_utf16(&mut [0; 2]) {
        output.extend_from_slice(&match order {
            ByteOrder::Little => unit.to_le_bytes(),
            ByteOrder::Big => unit.to_be_bytes(),
        });
    }
}
