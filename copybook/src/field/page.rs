//! The ASCII characters of a code page, as tables.

use drs::number::{Characters, Overpunch};
use drs::{ByteMap, Converter, Encoding, SingleByte};

use crate::Error;

/// Stands for a byte that is not an ASCII character by itself.
pub(crate) const FOREIGN: u8 = 0x80;

#[derive(Debug)]
pub(crate) struct Page {
    pub encoding: Encoding,
    pub single_byte: Option<&'static SingleByte>,
    pub ebcdic: bool,
    pub blank: u8,
    /// How it spells zoned numbers.
    pub characters: Characters,
    /// How signed digits are spelt in ASCII and in national fields.
    pub overpunch: Overpunch,
    to_ascii: [u8; 256],
    from_ascii: [Option<u8>; 128],
    pub ascii_map: ByteMap,
}

impl Page {
    pub fn new(encoding: Encoding) -> Result<Self, Error> {
        let mut converter = None;
        let mut ascii_of = |byte: u8| match encoding.single_byte() {
            Some(table) => u8::try_from(table.decode(byte)?).ok().filter(u8::is_ascii),
            None => {
                let converter =
                    converter.get_or_insert_with(|| Converter::new(encoding, Encoding::UTF8));
                let mut text = Vec::new();
                converter.convert(&[byte], &mut text).ok()?;
                (text.len() == 1).then(|| text[0])
            }
        };
        let (mut to_ascii, mut from_ascii) = ([FOREIGN; 256], [None; 128]);
        for byte in 0..=u8::MAX {
            if let Some(ascii) = ascii_of(byte) {
                to_ascii[usize::from(byte)] = ascii;
                from_ascii[usize::from(ascii)].get_or_insert(byte);
            }
        }
        let blank = from_ascii[usize::from(b' ')].ok_or_else(|| {
            Error::options(format!("{encoding} cannot be a record's code page"))
                .with_hint("UTF-16 fields are PIC N")
        })?;
        let ascii_map = ByteMap::new(|byte| *from_ascii.get(usize::from(byte))?);
        let overpunch = Overpunch::Ibm;
        let characters = match encoding.is_ebcdic() {
            true => Characters::Ebcdic,
            false => Characters::Ascii(overpunch),
        };
        Ok(Self {
            characters,
            overpunch,
            encoding,
            single_byte: encoding.single_byte(),
            ebcdic: encoding.is_ebcdic(),
            blank,
            to_ascii,
            from_ascii,
            ascii_map,
        })
    }

    pub fn with_overpunch(mut self, overpunch: Overpunch) -> Self {
        self.overpunch = overpunch;
        if let Characters::Ascii(style) = &mut self.characters {
            *style = overpunch;
        }
        self
    }

    #[inline]
    pub fn ascii(&self, byte: u8) -> u8 {
        self.to_ascii[usize::from(byte)]
    }

    /// The byte for a character of a number. A page with no `$` has its own currency sign there.
    #[inline]
    pub fn byte(&self, ascii: u8) -> u8 {
        self.from_ascii[usize::from(ascii & 0x7F)].unwrap_or(0x5B)
    }

    /// Whether a byte is one of the characters that space, skip or overprint a printer's line.
    pub fn is_print_control(&self, byte: u8) -> bool {
        matches!(self.ascii(byte), b' ' | b'+' | b'-' | b'0'..=b'9' | b'A'..=b'C')
    }

    #[inline]
    pub fn is_padding(&self, byte: u8) -> bool {
        byte == self.blank || byte == 0
    }
}

#[cfg(test)]
mod tests {
    use drs::number::{Integer, SignPosition, Signs, Storage};

    use super::*;

    /// Zoned numbers are read and written without the page's tables.
    #[test]
    fn every_page_spells_numbers_as_its_family_does() {
        let storage = Storage::Zoned {
            sign: SignPosition {
                leading: true,
                separate: true,
            },
            point: Some(9),
        };
        let pages: Vec<_> = Encoding::all()
            .filter_map(|encoding| Page::new(encoding).ok())
            .collect();
        assert!(pages.len() > 30);
        for page in pages {
            for (value, text) in [(1_234_567_890, b"+123456789.0"), (-5, b"-000000000.5")] {
                let mut field = [0; 12];
                assert!(storage.write(
                    Integer::from(value),
                    &mut field,
                    Signs::Signed,
                    page.characters
                ));
                assert_eq!(
                    &field.map(|byte| page.ascii(byte)),
                    text,
                    "{}",
                    page.encoding
                );
            }
        }
    }
}
