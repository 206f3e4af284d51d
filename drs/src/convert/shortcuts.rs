//! Tables that go straight from one encoding to another, while neither side is shifted.
//!
//! Runs of bytes that stay single bytes go through the vector kernel. So do most of those that grow or
//! shrink, where the processor allows; otherwise bytes that grow go through a table of spellings.
//! Only what is left is decoded and encoded a character at a time.

use super::decode::{Decoder, Unit};
use super::encode::Encoder;
use super::mixed::MixedToUtf8;
use crate::Encoding;
use crate::codepage::Scheme;
use crate::kernel::{ByteMap, Resizer};

/// How many bytes slower code takes before the vector kernel is tried again.
pub(super) const STRETCH: usize = 32;

pub(super) struct Shortcuts {
    pub(super) plain: ByteMap,
    pub(super) resizer: Option<Resizer>,
    pub(super) spellings: Spellings,
    /// This one also follows shifts.
    pub(super) mixed: Option<MixedToUtf8>,
}

impl Shortcuts {
    /// Each of them stops at the characters in `except`.
    pub(super) fn new(from: Encoding, to: Encoding, except: &[char]) -> Self {
        let spellings = Spellings::new(from, to, except);
        let plain = ByteMap::new(|byte| match spellings.get(byte) {
            &[image] => Some(image),
            _ => None,
        });
        let resizer = match (from.single_byte(), to.single_byte()) {
            (Some(_), None) => Resizer::widening(|byte| spellings.get(byte)),
            (None, Some(table)) if from == Encoding::UTF8 => Resizer::narrowing(|character| {
                table
                    .encode(character)
                    .filter(|_| !except.contains(&character))
            }),
            _ => None,
        };
        let mixed = match from.scheme() {
            Scheme::Mixed(table) if to == Encoding::UTF8 => Some(MixedToUtf8::new(table)),
            _ => None,
        };
        Self {
            mixed,
            plain,
            resizer,
            spellings,
        }
    }
}

/// For each byte that is a whole character, up to three bytes of output and then their number.
/// The number is 0 for any other byte.
pub(super) struct Spellings([[u8; 4]; 256]);

impl Spellings {
    fn new(from: Encoding, to: Encoding, except: &[char]) -> Self {
        let (mut decoder, mut encoder) = (Decoder::new(from), Encoder::new(to));
        let mut bytes = Vec::new();
        Self(std::array::from_fn(|byte| {
            let mut entry = [0; 4];
            decoder.reset();
            // A blank takes the encoder past its byte-order mark.
            encoder.reset();
            encoder.put(' ', &mut bytes);
            bytes.clear();
            if let Some((Unit::Char(character), _)) = decoder.next(&[byte as u8])
                && !except.contains(&character)
                && encoder.put(character, &mut bytes)
                && !encoder.is_shifted()
                && bytes.len() < entry.len()
            {
                entry[..bytes.len()].copy_from_slice(&bytes);
                entry[3] = bytes.len() as u8;
            }
            entry
        }))
    }

    #[inline]
    pub(super) fn entry(&self, byte: u8) -> [u8; 4] {
        self.0[usize::from(byte)]
    }

    fn get(&self, byte: u8) -> &[u8] {
        let entry = &self.0[usize::from(byte)];
        &entry[..usize::from(entry[3])]
    }

    /// Converts a stretch of `input`, up to a byte that has no spelling, and returns its length.
    #[inline]
    pub(super) fn append(&self, input: &[u8], output: &mut Vec<u8>) -> usize {
        let mut buffer = [0; 4 * STRETCH + 4];
        let (mut taken, mut len) = (0, 0);
        for &byte in input.iter().take(STRETCH) {
            let entry = self.0[usize::from(byte)];
            if entry[3] == 0 {
                break;
            }
            // The remainder changes nothing, but spares the bounds check.
            buffer[len % (4 * STRETCH)..][..4].copy_from_slice(&entry);
            len += usize::from(entry[3]);
            taken += 1;
        }
        output.extend_from_slice(&buffer[..len]);
        taken
    }
}
