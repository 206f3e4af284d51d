//! Notices what an editor has put in a text, and a conversion takes for data.

use drs::source::{Detection, Unicode, detect_in_data};
use drs::{ConvertError, Converter, Encoding, Progress, Transform};

const START: usize = 1 << 16;

/// A converter, with the start and the last byte of what it was given.
pub struct Watched<'a> {
    converter: &'a mut Converter,
    start: Vec<u8>,
    consumed: usize,
    last_byte: Option<u8>,
}

impl<'a> Watched<'a> {
    pub fn new(converter: &'a mut Converter) -> Self {
        Self {
            converter,
            start: Vec::new(),
            consumed: 0,
            last_byte: None,
        }
    }

    /// [`Converter::convert_piece`], for the start of the input.
    pub fn convert_first_piece(
        &mut self,
        length: usize,
        bytes: &[u8],
        output: &mut Vec<u8>,
    ) -> Result<(), ConvertError> {
        self.start = bytes[..bytes.len().min(START)].to_vec();
        self.converter.convert_piece(0, length, bytes, output)
    }

    pub fn losses(&self) -> u64 {
        self.converter.losses()
    }

    /// A phrase and a hint for each. They are not errors, since `iconv` converts such text too.
    pub fn oddities(self, from: Encoding, to_records: bool) -> Vec<(&'static str, &'static str)> {
        let mut found = Vec::new();
        if from.is_ebcdic() {
            return found;
        }
        match (from.single_byte(), detect_in_data(&self.start, true)) {
            (Some(_), Detection::Marked(Unicode::Utf8)) => {
                found.push(("starts with UTF-8's byte-order mark", "use -f utf-8"))
            }
            (Some(_), Detection::Marked(_)) => {
                found.push(("starts with UTF-16's byte-order mark", "use -f utf-16"))
            }
            _ => {}
        }
        if to_records && !self.start.contains(&b'\n') && self.start.contains(&b'\r') {
            found.push((
                "has lines that end in CR alone, which ends no record",
                "end them with LF or CRLF, as `tr '\\r' '\\n'` does",
            ));
        }
        if to_records && self.last_byte == Some(0x1A) && !from.name().starts_with("UTF-16") {
            found.push((
                "ends with control-Z, which was converted as data",
                "if it is DOS's end-of-file mark, remove it",
            ));
        }
        found
    }
}

impl Transform for Watched<'_> {
    type Error = ConvertError;

    fn push(
        &mut self,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, ConvertError> {
        if self.consumed < START {
            self.start.truncate(self.consumed);
            self.start
                .extend_from_slice(&input[..input.len().min(START - self.consumed)]);
        }
        let progress = self.converter.push(input, last, output)?;
        self.consumed = self.consumed.saturating_add(progress.consumed);
        self.last_byte = input[..progress.consumed]
            .last()
            .copied()
            .or(self.last_byte);
        Ok(progress)
    }
}
