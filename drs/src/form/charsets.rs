//! What the character types A, E and U mean in one form, and translation between them.

use std::borrow::Cow;

use super::datatype::Type;
use super::fault::{Fault, RunErrorKind};
use crate::codepage::SingleByte;
use crate::kernel::ByteMap;

pub(crate) struct Charsets {
    ebcdic: &'static SingleByte,
    ascii: &'static SingleByte,
    /// `%UNMAPPABLE replace`
    pub(crate) replace: bool,
    /// Whether FF, which RFC 138 keeps out of type E, is a character like any other.
    pub(crate) high_values_are_text: bool,
    /// A to E, E to A, A to U, E to U, U to A and U to E, for the characters that are one byte each.
    maps: [ByteMap; 6],
    /// How many byte values, from 00 up, are valid A; `None` if the valid ones have gaps.
    ascii_range: Option<usize>,
}

impl Charsets {
    pub(crate) fn new(
        ebcdic: &'static SingleByte,
        ascii: &'static SingleByte,
        replace: bool,
    ) -> Self {
        let between = |from: &SingleByte, to: &SingleByte| {
            let substitute = to.encode('?').filter(|_| replace);
            ByteMap::new(|byte| from.decode(byte).and_then(|c| to.encode(c)).or(substitute))
        };
        let to_utf8 = |from: &SingleByte| {
            ByteMap::new(|byte| from.decode(byte).filter(char::is_ascii).map(|c| c as u8))
        };
        let from_utf8 = |to: &SingleByte| {
            ByteMap::new(|byte| to.encode(byte.into()).filter(|_| byte.is_ascii()))
        };
        let valid = || (0..=255).map(|byte| ascii.decode(byte).is_some());
        let leading = valid().take_while(|&valid| valid).count();
        Self {
            ebcdic,
            ascii,
            replace,
            high_values_are_text: false,
            maps: [
                between(ascii, ebcdic),
                between(ebcdic, ascii),
                to_utf8(ascii),
                to_utf8(ebcdic),
                from_utf8(ascii),
                from_utf8(ebcdic),
            ],
            ascii_range: (!valid().skip(leading).any(|valid| valid)).then_some(leading),
        }
    }

    /// The bytes of one character type that become one byte of another.
    pub(crate) fn map(&self, from: Type, to: Type) -> &ByteMap {
        &self.maps[match (from, to) {
            (Type::U, _) => 4 + usize::from(to == Type::E),
            (_, Type::U) => 2 + usize::from(from == Type::E),
            _ => usize::from(from == Type::E),
        }]
    }

    /// How many byte values, from 00 up, are valid for A or E; `None` if the valid ones have gaps.
    pub(crate) fn valid_range(&self, ty: Type) -> Option<usize> {
        if ty == Type::E {
            Some(0xFF + usize::from(self.high_values_are_text))
        } else {
            self.ascii_range
        }
    }

    /// How many of the bytes are whole, valid characters.
    pub(crate) fn valid_up_to(&self, ty: Type, bytes: &[u8]) -> usize {
        let invalid = match (ty, self.ascii_range) {
            (Type::U, _) => return encoding_rs::Encoding::utf8_valid_up_to(bytes),
            (Type::E, _) if self.high_values_are_text => None,
            (Type::E, _) => memchr::memchr(0xFF, bytes),
            (_, Some(0x80)) => return encoding_rs::Encoding::ascii_valid_up_to(bytes),
            (_, Some(0x100)) => None,
            _ => bytes
                .iter()
                .position(|&byte| self.ascii.decode(byte).is_none()),
        };
        invalid.unwrap_or(bytes.len())
    }

    pub(crate) fn translate<'a>(
        &self,
        from: Type,
        to: Type,
        text: &'a [u8],
    ) -> Result<Cow<'a, [u8]>, Fault> {
        if from == to {
            return Ok(Cow::Borrowed(text));
        }
        let mut translation = Vec::with_capacity(text.len());
        self.translate_into(from, to, text, &mut translation)?;
        Ok(Cow::Owned(translation))
    }

    /// Appends the text in a character type other than its own.
    pub(crate) fn translate_into(
        &self,
        from: Type,
        to: Type,
        text: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        if from == Type::U {
            let page = self.page(to);
            for (index, character) in String::from_utf8_lossy(text).char_indices() {
                match page
                    .encode(character)
                    .or_else(|| page.encode('?').filter(|_| self.replace))
                {
                    Some(byte) => out.push(byte),
                    None => return Err(lacks(to, character).within(index)),
                }
            }
            return Ok(());
        }
        let (map, page) = (self.map(from, to), self.page(from));
        let mut done = map.append(text, out);
        while let Some(&byte) = text.get(done) {
            match page.decode(byte) {
                Some(character) if to == Type::U => {
                    out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
                }
                Some(character) => return Err(lacks(to, character).within(done)),
                None if self.replace => out.push(b'?'),
                None => return Err(undefined(from, byte).within(done)),
            }
            done += 1 + map.append(&text[done + 1..], out);
        }
        Ok(())
    }

    fn page(&self, ty: Type) -> &SingleByte {
        if ty == Type::E {
            self.ebcdic
        } else {
            self.ascii
        }
    }
}

fn lacks(to: Type, character: char) -> Fault {
    let hint = match to {
        Type::E => {
            "choose another code page with `%EBCDIC`, or allow `?` with `%UNMAPPABLE replace`"
        }
        _ => "use type U, widen A with `%ASCII latin1`, or allow `?` with `%UNMAPPABLE replace`",
    };
    let message = format!("type {to} has no {}", crate::codepage::describe(character));
    Fault::new(RunErrorKind::Unmappable, message, hint)
}

fn undefined(from: Type, byte: u8) -> Fault {
    Fault::new(
        RunErrorKind::Unmappable,
        format!("byte {byte:02X} is no character in the code page of type {from}"),
        "check the code page, or allow `?` with `%UNMAPPABLE replace`",
    )
}
