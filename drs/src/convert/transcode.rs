//! Joins a decoder to an encoder, and skips both wherever a table can do their work.

use super::decode::{Decoder, Unit};
use super::encode::Encoder;
use super::shortcuts::{STRETCH, Shortcuts};
use super::{ConvertError, ConvertErrorKind, Unmappable};
use crate::Encoding;

/// After a run shorter than this, the next one is unlikely to repay a call to the kernel.
const SHORT_RUN: usize = 4;

/// Why [`Transcoder::run`] returned.
pub(super) enum Stop {
    /// The input is used up, but for the start of a character.
    End,
    /// The last character taken was LF or CR, and it was not written.
    LineEnd(char),
}

pub(super) struct Transcoder {
    pub(super) from: Encoding,
    pub(super) to: Encoding,
    pub(super) unmappable: Unmappable,
    /// Of the next byte of input.
    pub(super) offset: u64,
    pub(super) losses: u64,
    pub(super) decoder: Decoder,
    pub(super) encoder: Encoder,
    stops_at_line_ends: bool,
    shortcuts: Box<Shortcuts>,
}

impl Transcoder {
    pub(super) fn new(from: Encoding, to: Encoding) -> Self {
        Self {
            from,
            to,
            unmappable: Unmappable::Fail,
            offset: 0,
            losses: 0,
            decoder: Decoder::new(from),
            encoder: Encoder::new(to),
            stops_at_line_ends: false,
            shortcuts: Box::new(Shortcuts::new(from, to, &[])),
        }
    }

    pub(super) fn stop_at_line_ends(&mut self) {
        self.stops_at_line_ends = true;
        *self.shortcuts = Shortcuts::new(self.from, self.to, &['\n', '\r']);
    }

    pub(super) fn reset(&mut self) {
        self.offset = 0;
        self.losses = 0;
        self.decoder.reset();
        self.encoder.reset();
    }

    /// Converts from the front of `input`, and moves `input` past what was taken.
    #[inline]
    pub(super) fn run(
        &mut self,
        input: &mut &[u8],
        output: &mut Vec<u8>,
    ) -> Result<Stop, ConvertError> {
        while !input.is_empty() {
            let mut stretch = STRETCH;
            let shortcuts = &mut *self.shortcuts;
            if let (Some(mixed), Decoder::Mixed { shifted, .. }) =
                (&mut shortcuts.mixed, &mut self.decoder)
            {
                let tables = (&shortcuts.plain, &shortcuts.spellings);
                let run = mixed.append(tables, shifted, input, output);
                self.skip(input, run);
                stretch = 1;
            } else if !self.decoder.is_shifted() && !self.encoder.is_shifted() {
                let mut run = self.shortcuts.plain.append(input, output);
                if let Some(resizer) = self
                    .shortcuts
                    .resizer
                    .as_ref()
                    .filter(|_| run < input.len())
                {
                    run += resizer.append(&input[run..], output);
                }
                self.skip(input, run);
                if input.is_empty() {
                    break;
                }
                if run >= SHORT_RUN {
                    stretch = 1;
                }
                if let Decoder::Single(_) = self.decoder {
                    let spelt = self.shortcuts.spellings.append(input, output);
                    self.skip(input, spelt);
                    if spelt > 0 {
                        continue;
                    }
                    stretch = 1;
                }
            }
            if let Some(stop) = self.run_characters(input, stretch, output)? {
                return Ok(stop);
            }
        }
        Ok(Stop::End)
    }

    #[inline]
    fn skip(&mut self, input: &mut &[u8], len: usize) {
        *input = &input[len..];
        self.offset += len as u64;
    }

    /// Converts the characters that start in the first `stretch` bytes.
    fn run_characters(
        &mut self,
        input: &mut &[u8],
        stretch: usize,
        output: &mut Vec<u8>,
    ) -> Result<Option<Stop>, ConvertError> {
        let mut rest = *input;
        let until = rest.len().saturating_sub(stretch);
        let mut stop = None;
        while rest.len() > until {
            let Some((unit, len)) = self.decoder.next(rest) else {
                stop = Some(Stop::End);
                break;
            };
            match unit {
                Unit::Char(end @ ('\n' | '\r')) if self.stops_at_line_ends => {
                    stop = Some(Stop::LineEnd(end));
                    rest = &rest[len..];
                    break;
                }
                Unit::Char(character) if self.encoder.put(character, output) => {}
                Unit::State => {}
                _ => {
                    let offset = self.offset + (input.len() - rest.len()) as u64;
                    self.put_rare(unit, offset, &rest[..len], output)?;
                }
            }
            rest = &rest[len..];
        }
        self.skip(input, input.len() - rest.len());
        Ok(stop)
    }

    /// For a pair, invalid bytes, or a character that the encoder has refused.
    #[cold]
    fn put_rare(
        &mut self,
        unit: Unit,
        offset: u64,
        bytes: &[u8],
        output: &mut Vec<u8>,
    ) -> Result<(), ConvertError> {
        let kind = match unit {
            Unit::Pair(letter, mark) => {
                for character in [letter, mark] {
                    if !self.encoder.put(character, output) {
                        self.put_rare(Unit::Char(character), offset, bytes, output)?;
                    }
                }
                return Ok(());
            }
            // A byte-order mark is no part of the text, and glibc drops language tags too.
            Unit::Char('\u{FEFF}') if offset == 0 => return Ok(()),
            Unit::Char('\u{E0000}'..='\u{E007F}') => return Ok(()),
            Unit::Char(character) => ConvertErrorKind::Unmappable(character, self.to),
            Unit::State | Unit::Invalid => ConvertErrorKind::Invalid(self.from),
        };
        self.lose(kind, offset, bytes, output)
    }

    /// Fails on `bytes`, replaces them or skips them.
    pub(super) fn lose(
        &mut self,
        kind: ConvertErrorKind,
        offset: u64,
        bytes: &[u8],
        output: &mut Vec<u8>,
    ) -> Result<(), ConvertError> {
        self.encoder.release(output);
        match self.unmappable {
            Unmappable::Fail => return Err(ConvertError::new(kind, offset, bytes)),
            Unmappable::Replace => self.put_ascii('?', output),
            Unmappable::Skip => {}
        }
        self.losses += 1;
        Ok(())
    }

    /// For `?`, LF and CR, which every encoding has.
    #[inline]
    pub(super) fn put_ascii(&mut self, character: char, output: &mut Vec<u8>) {
        let written = self.encoder.put(character, output);
        debug_assert!(written);
    }
}
