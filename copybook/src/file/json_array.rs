//! Reads a JSON array of rows as JSON Lines.

use std::io::{self, Read};

use crate::{Error, Problem};

/// Turns the commas between rows into line ends, and the brackets and all other line ends into
/// blanks. So line N is row N, and the rows themselves are checked where they are parsed.
pub(super) struct ArrayReader<R> {
    input: R,
    /// Brackets and braces that are open.
    depth: usize,
    has_closed: bool,
    in_string: bool,
    is_escaped: bool,
}

impl<R> ArrayReader<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            depth: 0,
            has_closed: false,
            in_string: false,
            is_escaped: false,
        }
    }

    /// `None` for what follows the array.
    fn translate(&mut self, byte: u8) -> Option<u8> {
        if self.in_string {
            self.in_string = byte != b'"' || self.is_escaped;
            self.is_escaped = byte == b'\\' && !self.is_escaped;
            return Some(byte);
        }
        Some(match (byte, self.depth) {
            _ if byte.is_ascii_whitespace() => b' ',
            _ if self.has_closed => return None,
            (b',', 1) => b'\n',
            (b']', 1) => {
                self.has_closed = true;
                b' '
            }
            // Before the bracket there is at most a byte-order mark.
            (_, 0) => {
                self.depth = usize::from(byte == b'[');
                b' '
            }
            _ => {
                self.in_string = byte == b'"';
                self.depth += usize::from(matches!(byte, b'[' | b'{'));
                self.depth -= usize::from(matches!(byte, b']' | b'}') && self.depth > 1);
                byte
            }
        })
    }
}

impl<R: Read> Read for ArrayReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wrong = |message| io::Error::other(Error::data(Problem::Syntax, message));
        let length = self.input.read(buffer)?;
        if length == 0 && !buffer.is_empty() && !self.has_closed {
            return Err(wrong(
                "the array of rows has no closing `]`, so the file is cut short",
            ));
        }
        for byte in &mut buffer[..length] {
            *byte = self.translate(*byte).ok_or_else(|| {
                wrong("more follows the array of rows; each row must be a JSON object")
            })?;
        }
        Ok(length)
    }
}
