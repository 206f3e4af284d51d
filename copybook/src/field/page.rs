//! The ASCII characters of a code page, as tables.

use drs::{ByteMap, Converter, Encoding};

use crate::Error;

/// Stands for a byte that is not an ASCII character by itself.
pub(crate) const FOREIGN: u8 = 0x80;

#[derive(Debug)]
pub(crate) struct Page {
    pub encoding: Encoding,
    pub ebcdic: bool,
    pub blank: u8,
    to_ascii: [u8; 256],
    from_ascii: [Option<u8>; 128],
    pub ascii_map: ByteMap,
}

impl Page {
    pub fn new(encoding: Encoding) -> Result<Self, Error> {
        let mut converter = Converter::new(encoding, Encoding::UTF8);
        let (mut to_ascii, mut from_ascii) = ([FOREIGN; 256], [None; 128]);
        for byte in 0..=u8::MAX {
            let mut text = Vec::new();
            if let (Ok(()), &[ascii]) = (converter.convert(&[byte], &mut text), &text[..]) {
                to_ascii[usize::from(byte)] = ascii;
                from_ascii[usize::from(ascii)].get_or_insert(byte);
            }
        }
        let blank = from_ascii[usize::from(b' ')].ok_or_else(|| {
            Error::options(format!("{encoding} cannot be a record's code page"))
                .with_hint("UTF-16 fields are PIC N")
        })?;
        let ascii_map = ByteMap::new(|byte| *from_ascii.get(usize::from(byte))?);
        Ok(Self {
            encoding,
            ebcdic: encoding.is_ebcdic(),
            blank,
            to_ascii,
            from_ascii,
            ascii_map,
        })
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

    #[inline]
    pub fn is_padding(&self, byte: u8) -> bool {
        byte == self.blank || byte == 0
    }
}
