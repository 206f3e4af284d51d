//! Reads UTF-16 as UTF-8.

use std::io::{self, Cursor, Read};

use drs::source::Unicode;
use drs::{Converter, Encoding, Transform};

use super::source::Input;
use crate::{Error, Problem};

const PIECE: usize = 64 << 10;

pub(super) struct Utf16Reader<'a> {
    input: Input<'a>,
    converter: Converter,
    text: Cursor<Vec<u8>>,
    ended: bool,
}

impl<'a> Utf16Reader<'a> {
    pub fn new(input: Input<'a>, order: Unicode) -> Self {
        Self {
            input,
            converter: Converter::new(order.encoding(), Encoding::UTF8),
            text: Cursor::default(),
            ended: false,
        }
    }
}

impl Read for Utf16Reader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let length = self.text.read(buffer)?;
            if length > 0 || self.ended || buffer.is_empty() {
                return Ok(length);
            }
            let mut piece = [0; PIECE];
            let length = self.input.read(&mut piece)?;
            self.ended = length == 0;
            self.text.set_position(0);
            self.text.get_mut().clear();
            let converted =
                self.converter
                    .push_all(&piece[..length], self.ended, self.text.get_mut());
            converted.map_err(|error| {
                io::Error::other(
                    Error::data(Problem::InvalidText, error).with_hint("save the file as UTF-8"),
                )
            })?;
        }
    }
}
