//! Text fields, to and from UTF-8.

use std::ops::Range;

use drs::number::ByteOrder;
use drs::{ByteMap, ConvertErrorKind, Converter, Encoding};

use super::page::{FOREIGN, Page};
use crate::error::excerpt;
use crate::options::{Controls, Trim};
use crate::{Error, Problem};

const SHIFT_OUT: u8 = 0x0E;
const SHIFT_IN: u8 = 0x0F;
/// In a shadow, a low-value: a blank with the top bit, so that one mask finds both.
const LOW_VALUE: u8 = b' ' | 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Script {
    /// In the code page.
    Page,
    /// UTF-16.
    National(ByteOrder),
    /// PIC U. Unless it has a BYTE-LENGTH, it has room for this many `characters` of 4 bytes.
    Utf8 { characters: Option<u32> },
    /// The double-byte codes of a mixed page, with no shifts.
    Dbcs,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Text {
    pub script: Script,
    pub justified: bool,
}

impl Page {
    /// Maps records to their shadow, in which text that is all `plain` ASCII is ready to be copied.
    pub fn shadow_map(&self, plain: fn(u8) -> bool) -> ByteMap {
        ByteMap::new(|byte| {
            Some(match self.ascii(byte) {
                0 => LOW_VALUE,
                ascii @ b' '..=b'~' if plain(ascii) => ascii,
                _ => FOREIGN,
            })
        })
    }
}

impl Text {
    /// The part of a field that trimming leaves, from its shadow.
    #[inline]
    pub fn kept(self, shadow: &[u8], trim: Trim) -> Range<usize> {
        if trim == Trim::None {
            return 0..shadow.len();
        }
        let end = unpadded_length(shadow);
        match trim {
            Trim::Both => {
                shadow[..end]
                    .iter()
                    .take_while(|&&byte| byte & 0x7F == b' ')
                    .count()..end
            }
            // It would move to the right when it was written back.
            _ if self.justified && end > 0 => 0..shadow.len(),
            _ => 0..end,
        }
    }

    pub fn pad(self, field: &mut [u8], page: &Page) {
        match self.script {
            Script::National(order) => field.as_chunks_mut().0.fill(in_order([0, b' '], order)),
            Script::Utf8 { .. } => field.fill(b' '),
            _ => field.fill(page.blank),
        }
    }
}

/// A UTF-16 unit from big-endian to `order`, or back.
fn in_order([high, low]: [u8; 2], order: ByteOrder) -> [u8; 2] {
    match order {
        ByteOrder::Big => [high, low],
        ByteOrder::Little => [low, high],
    }
}

#[inline]
fn unpadded_length(mut shadow: &[u8]) -> usize {
    const EACH: u64 = u64::MAX / 0xFF;
    while let Some((rest, last)) = shadow.split_last_chunk() {
        let content = (u64::from_le_bytes(*last) & (0x7F * EACH)) ^ (0x20 * EACH);
        if content != 0 {
            return shadow.len() - content.leading_zeros() as usize / 8;
        }
        shadow = rest;
    }
    shadow
        .iter()
        .rposition(|&byte| byte & 0x7F != b' ')
        .map_or(0, |last| last + 1)
}

/// A converter for each page that has been met. `--field` may bring others than the records' own.
#[derive(Default)]
struct Converters(Vec<((Encoding, Encoding), Converter)>);

impl Converters {
    fn between(&mut self, from: Encoding, to: Encoding) -> &mut Converter {
        let known = self.0.iter().position(|(pair, _)| *pair == (from, to));
        let index = known.unwrap_or_else(|| {
            self.0.push(((from, to), Converter::new(from, to)));
            self.0.len() - 1
        });
        &mut self.0[index].1
    }
}

/// Reads the text that a shadow cannot give.
pub(crate) struct TextReader {
    converters: Converters,
    /// Whether [`read`](Self::read) makes blanks of control characters.
    pub blanks_controls: bool,
    text: Vec<u8>,
}

impl TextReader {
    pub fn new(controls: Controls) -> Self {
        Self {
            converters: Converters::default(),
            blanks_controls: controls == Controls::Blank,
            text: Vec::new(),
        }
    }

    /// Its buffer, for other text that lives as long as a field's.
    pub fn cleared(&mut self) -> &mut Vec<u8> {
        self.text.clear();
        &mut self.text
    }

    /// The UTF-8 of `bytes` as they are, if they are valid.
    pub fn convert(&mut self, bytes: &[u8], page: &Page) -> Option<&[u8]> {
        self.text.clear();
        if let Some(table) = page.single_byte {
            for &byte in bytes {
                match page.ascii(byte) {
                    FOREIGN => self
                        .text
                        .extend(table.decode(byte)?.encode_utf8(&mut [0; 4]).bytes()),
                    ascii => self.text.push(ascii),
                }
            }
        } else {
            let converter = self.converters.between(page.encoding, Encoding::UTF8);
            converter.convert(bytes, &mut self.text).ok()?;
        }
        Some(&self.text)
    }

    /// The trimmed UTF-8 of a whole field, if it is valid.
    pub fn read(&mut self, text: Text, bytes: &[u8], page: &Page, trim: Trim) -> Option<&[u8]> {
        let (pairs, half) = bytes.as_chunks::<2>();
        match text.script {
            Script::Page => drop(self.convert(bytes, page)?),
            Script::Utf8 { .. } => bytes.clone_into(&mut self.text),
            _ if !half.is_empty() => return None,
            Script::National(order) => {
                let units = pairs
                    .iter()
                    .map(|&pair| u16::from_be_bytes(in_order(pair, order)));
                self.text = char::decode_utf16(units)
                    .collect::<Result<String, _>>()
                    .ok()?
                    .into_bytes();
            }
            Script::Dbcs => {
                let used = pairs
                    .iter()
                    .rposition(|&pair| pair != [0, 0])
                    .map_or(0, |last| last + 1);
                self.convert(
                    &[&[SHIFT_OUT], &bytes[..2 * used], &[SHIFT_IN]].concat(),
                    page,
                )?;
            }
        }
        if self.blanks_controls {
            let whole = str::from_utf8(&self.text).ok()?;
            self.text = whole.replace(char::is_control, " ").into_bytes();
        }
        let is_padding =
            |c| c == ' ' || c == '\0' || c == '\u{3000}' && text.script == Script::Dbcs;
        let whole = str::from_utf8(&self.text).ok()?;
        let kept = match (trim, whole.trim_end_matches(is_padding)) {
            (Trim::Both, kept) => kept.trim_start_matches(is_padding),
            (Trim::Right, kept) if !text.justified || kept.is_empty() => kept,
            _ => whole,
        };
        Some(kept.as_bytes())
    }
}

#[derive(Default)]
pub(crate) struct TextWriter {
    converters: Converters,
    bytes: Vec<u8>,
}

impl TextWriter {
    /// Writes `value` into a field of blanks, and gives the part that is not padding.
    #[inline]
    pub fn write(
        &mut self,
        text: Text,
        value: &[u8],
        field: &mut [u8],
        page: &Page,
    ) -> Result<Range<usize>, Error> {
        if text.script == Script::Page
            && !text.justified
            && page.ascii_map.overwrite(value, field) == value.len()
        {
            return Ok(0..value.len());
        }
        self.write_slowly(text, value, field, page)
    }

    fn write_slowly(
        &mut self,
        text: Text,
        value: &[u8],
        field: &mut [u8],
        page: &Page,
    ) -> Result<Range<usize>, Error> {
        let wrong =
            |problem, why: String| Error::data(problem, format!("{} {why}", excerpt(value)));
        let value = str::from_utf8(value).map_err(|_| {
            wrong(Problem::InvalidText, "is not UTF-8".into()).with_hint("save the file as UTF-8")
        })?;
        self.bytes.clear();
        if let Script::National(order) = text.script {
            let units = value.encode_utf16().map(u16::to_be_bytes);
            self.bytes
                .extend(units.flat_map(|unit| in_order(unit, order)));
        } else if let Script::Utf8 { characters } = text.script {
            let length = value.trim_end_matches(' ').chars().count();
            if let Some(most) = characters.filter(|&most| length > most as usize) {
                let why =
                    format!("does not fit: it has {length} characters, and the field has {most}");
                return Err(wrong(Problem::DoesNotFit, why));
            }
            self.bytes.extend(value.bytes());
        } else if let Err(error) = self
            .converters
            .between(Encoding::UTF8, page.encoding)
            .convert(value.as_bytes(), &mut self.bytes)
        {
            let hint = match error.kind() {
                ConvertErrorKind::Unmappable('\u{300}'..='\u{36F}', _) => {
                    "this accent is stored apart from its letter; normalise the text to NFC first"
                }
                _ => "choose another --codepage",
            };
            return Err(wrong(
                Problem::Unmappable,
                format!("cannot be written: {}", error.kind()),
            )
            .with_hint(hint));
        }
        let bytes = match (text.script, &self.bytes[..]) {
            (Script::Dbcs, [SHIFT_OUT, codes @ .., SHIFT_IN]) if !codes.contains(&SHIFT_IN) => {
                codes
            }
            (Script::Dbcs, [_, ..]) => {
                return Err(wrong(
                    Problem::Unmappable,
                    "has a character that is not double-byte".into(),
                ));
            }
            (_, bytes) => bytes,
        };
        let Some(free) = field.len().checked_sub(bytes.len()) else {
            return Err(wrong(
                Problem::DoesNotFit,
                format!(
                    "does not fit: it takes {} bytes, and the field has {}",
                    bytes.len(),
                    field.len()
                ),
            ));
        };
        let start = if text.justified { free } else { 0 };
        text.pad(field, page);
        field[start..][..bytes.len()].copy_from_slice(bytes);
        Ok(start..start + bytes.len())
    }
}
