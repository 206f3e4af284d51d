//! Fixed records to lines, and lines to fixed records. Only whole records and lines are written.

use super::transcode::{Stop, Transcoder};
use super::{ConvertError, ConvertErrorKind, SHARE};
use crate::Encoding;
use crate::codepage::{EBCDIC_BLANK, SHIFT_IN, SHIFT_OUT};

/// What the input is made of.
pub(super) enum Framing {
    Stream,
    Records(Records),
    Lines(Lines),
}

pub(super) struct Taken {
    pub(super) len: usize,
    /// Whether the rest waits because the output is large, and not because it is incomplete.
    pub(super) paused: bool,
}

impl Framing {
    pub(super) fn reset(&mut self) {
        match self {
            Self::Stream => {}
            Self::Records(records) => records.done = 0,
            Self::Lines(lines) => lines.reset(),
        }
    }

    /// The number of the record in hand.
    pub(super) fn record(&self) -> Option<u64> {
        match self {
            Self::Stream => None,
            Self::Records(Records { done, .. }) | Self::Lines(Lines { done, .. }) => Some(done + 1),
        }
    }

    /// The fewest bytes that could complete the `carried` ones which `take` left.
    pub(super) fn missing(&self, carried: usize) -> usize {
        match self {
            Self::Records(records) => records.length - carried,
            Self::Stream | Self::Lines(_) => 1,
        }
    }

    /// Converts `input` but for an incomplete character or record at its end.
    pub(super) fn take(
        &mut self,
        text: &mut Transcoder,
        input: &[u8],
        trim: bool,
        output: &mut Vec<u8>,
    ) -> Result<Taken, ConvertError> {
        let (mut rest, mut paused) = (input, false);
        match self {
            Self::Stream => _ = text.run(&mut rest, output)?,
            Self::Records(records) => rest = records.take(text, input, trim, output)?,
            Self::Lines(lines) => paused = lines.take(text, &mut rest, output)?,
        }
        let len = input.len() - rest.len();
        Ok(Taken { len, paused })
    }

    /// Ends the stream, of which `take` has left `rest`.
    pub(super) fn finish(
        &mut self,
        text: &mut Transcoder,
        rest: &[u8],
        output: &mut Vec<u8>,
    ) -> Result<(), ConvertError> {
        if !rest.is_empty() {
            let kind = match *self {
                Self::Records(Records { length, .. }) => ConvertErrorKind::ShortRecord {
                    found: rest.len(),
                    length,
                },
                _ => ConvertErrorKind::Truncated(text.from),
            };
            return Err(ConvertError::new(kind, text.offset, rest));
        }
        if let Self::Lines(lines) = self {
            lines.finish(text, output)?;
        }
        text.encoder.unshift(output);
        Ok(())
    }
}

pub(super) struct Records {
    length: usize,
    mixed: bool,
    done: u64,
}

impl Records {
    pub(super) fn new(length: usize, from: Encoding) -> Self {
        Self {
            length,
            mixed: from.single_byte().is_none(),
            done: 0,
        }
    }

    /// Returns what follows the last whole record.
    fn take<'a>(
        &mut self,
        text: &mut Transcoder,
        input: &'a [u8],
        trim: bool,
        output: &mut Vec<u8>,
    ) -> Result<&'a [u8], ConvertError> {
        let mut records = input.chunks_exact(self.length);
        for record in &mut records {
            let (line_start, next_record) = (output.len(), text.offset + self.length as u64);
            let record = match (trim, self.mixed) {
                (false, _) => record,
                (true, false) => trim_blanks(record),
                (true, true) => trim_mixed(record),
            };
            put_line(text, record, output).inspect_err(|_| output.truncate(line_start))?;
            text.offset = next_record;
            text.decoder.reset();
            self.done += 1;
        }
        Ok(records.remainder())
    }
}

#[inline]
fn put_line(
    text: &mut Transcoder,
    record: &[u8],
    output: &mut Vec<u8>,
) -> Result<(), ConvertError> {
    let (start, mut rest) = (text.offset, record);
    let fault = |kind, at: usize| ConvertError::new(kind, start + at as u64, &record[at..=at]);
    // Where the latest CR is in the record, and where it ends in the output.
    let mut carriage_return = None;
    while let Stop::LineEnd(end) = text.run(&mut rest, output)? {
        let at = record.len() - rest.len() - 1;
        if end == '\n' {
            return Err(fault(ConvertErrorKind::LineFeedInRecord, at));
        }
        text.put_ascii(end, output);
        carriage_return = Some((at, output.len()));
    }
    if !rest.is_empty() {
        text.lose(
            ConvertErrorKind::Truncated(text.from),
            text.offset,
            rest,
            output,
        )?;
    }
    if let Some((at, _)) = carriage_return.filter(|&(_, end)| end == output.len()) {
        return Err(fault(ConvertErrorKind::CarriageReturnEndsRecord, at));
    }
    text.put_ascii('\n', output);
    Ok(())
}

#[inline]
fn trim_blanks(mut record: &[u8]) -> &[u8] {
    while let Some((before, &last)) = record.split_last_chunk() {
        let others = u128::from_le_bytes(last) ^ u128::from_le_bytes([EBCDIC_BLANK; 16]);
        if others != 0 {
            return &record[..record.len() - others.leading_zeros() as usize / 8];
        }
        record = before;
    }
    while let [before @ .., EBCDIC_BLANK] = record {
        record = before;
    }
    record
}

/// Inside a shift, 40 is half of a character and stays. An empty shift hides no blanks.
fn trim_mixed(mut record: &[u8]) -> &[u8] {
    while let [before @ .., SHIFT_OUT, SHIFT_IN] = trim_blanks(record) {
        record = before;
    }
    match memchr::memrchr2(SHIFT_OUT, SHIFT_IN, record) {
        Some(at) if record[at] == SHIFT_OUT => record,
        _ => trim_blanks(record),
    }
}

pub(super) struct Lines {
    length: usize,
    done: u64,
    /// The line in hand, converted so far.
    record: Vec<u8>,
    start: u64,
    losses_at_start: u64,
    /// The record's length and the count of losses just after the latest CR. While neither has
    /// changed, that CR may yet be half of the line's end.
    carriage_return: Option<(usize, u64)>,
}

impl Lines {
    pub(super) fn new(length: usize) -> Self {
        Self {
            length,
            done: 0,
            record: Vec::new(),
            start: 0,
            losses_at_start: 0,
            carriage_return: None,
        }
    }

    fn reset(&mut self) {
        self.record.clear();
        *self = Self {
            record: std::mem::take(&mut self.record),
            ..Self::new(self.length)
        };
    }

    /// Says whether it paused.
    fn take(
        &mut self,
        text: &mut Transcoder,
        input: &mut &[u8],
        output: &mut Vec<u8>,
    ) -> Result<bool, ConvertError> {
        let enough = output.len() + SHARE;
        loop {
            let stop = text.run(input, &mut self.record);
            // A line that is already too long fails first, wherever the chunks were cut.
            let may_end_line = self.ends_in_carriage_return(text);
            self.check_length(self.record.len() - usize::from(may_end_line))?;
            match stop? {
                Stop::End => return Ok(false),
                Stop::LineEnd('\r') => {
                    text.put_ascii('\r', &mut self.record);
                    self.carriage_return = Some((self.record.len(), text.losses));
                }
                Stop::LineEnd(_) => {
                    if may_end_line {
                        self.record.pop();
                    }
                    self.put_record(text, output)?;
                    if output.len() >= enough {
                        return Ok(true);
                    }
                }
            }
        }
    }

    fn ends_in_carriage_return(&self, text: &Transcoder) -> bool {
        self.carriage_return == Some((self.record.len(), text.losses))
    }

    fn check_length(&self, len: usize) -> Result<(), ConvertError> {
        if len > self.length {
            let kind = ConvertErrorKind::LongLine {
                length: self.length,
            };
            return Err(ConvertError::new(kind, self.start, &[]));
        }
        Ok(())
    }

    fn put_record(
        &mut self,
        text: &mut Transcoder,
        output: &mut Vec<u8>,
    ) -> Result<(), ConvertError> {
        text.encoder.unshift(&mut self.record);
        self.check_length(self.record.len())?;
        let end = output.len() + self.length;
        output.append(&mut self.record);
        output.resize(end, EBCDIC_BLANK);
        self.done += 1;
        self.start = text.offset;
        self.losses_at_start = text.losses;
        self.carriage_return = None;
        Ok(())
    }

    /// A last line needs no line end, even if all its characters were skipped.
    fn finish(&mut self, text: &mut Transcoder, output: &mut Vec<u8>) -> Result<(), ConvertError> {
        if self.record.is_empty() && text.losses == self.losses_at_start {
            return Ok(());
        }
        self.put_record(text, output)
    }
}
