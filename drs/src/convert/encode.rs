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
            Self::MarkedUtf16 { marked } => *marked = false,
            Self::Web(encoder) => encoder.reset(),
        }
    }

    /// Whether a shift or a mark would have to come before an ordinary character.
    #[inline]
    pub(super) fn is_shifted(&self) -> bool {
        match self {
            Self::Mixed { shifted, .. } => *shifted,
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
            Self::Mixed { table, shifted } => {
                let Some([high, low]) = table.encode(character).map(u16::to_be_bytes) else {
                    return false;
                };
                if *shifted != (high != 0) {
                    *shifted = !*shifted;
                    output.push(if *shifted { SHIFT_OUT } else { SHIFT_IN });
                }
                if *shifted {
                    output.push(high);
                }
                output.push(low);
            }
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

    /// Ends any shift, as the end of a stream or a record must.
    pub(super) fn unshift(&mut self, output: &mut Vec<u8>) {
        match self {
            Self::Mixed {
                shifted: shifted @ true,
                ..
            } => {
                *shifted = false;
                output.push(SHIFT_IN);
            }
            Self::Web(encoder) => encoder.unshift(output),
            _ => {}
        }
    }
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
