//! Records of EBCDIC to lines, and lines to records. Only whole records and lines are written.

use super::sample::Sample;
use super::transcode::{Stop, Transcoder};
use super::{ConvertError, ConvertErrorKind};
use crate::codepage::{EBCDIC_BLANK, SHIFT_IN, SHIFT_OUT};
use crate::frame::{
    Alphabet, Cutter, Deframer, Frame, FrameErrorKind, Joiner, LinePolicy, Pace, Record,
};
use crate::source::{Unicode, detect_in_text};
use crate::{Encoding, Progress};

fn deframer(frame: Frame, encoding: Encoding) -> Deframer {
    let policy = LinePolicy {
        alphabet: Alphabet::of(encoding),
        ..LinePolicy::default()
    };
    Deframer::new(Cutter::new(frame, policy))
}

pub(super) struct RecordsToLines {
    records: Deframer,
    is_fixed: bool,
    is_mixed: bool,
}

impl RecordsToLines {
    pub(super) fn new(frame: Frame, from: Encoding) -> Self {
        Self {
            records: deframer(frame, from),
            is_fixed: matches!(frame, Frame::Fixed(_)),
            is_mixed: from.single_byte().is_none(),
        }
    }

    pub(super) fn reset(&mut self) {
        self.records.reset();
    }

    pub(super) fn fixed_length(&self) -> Option<usize> {
        self.records.cutter().fixed_length()
    }

    /// Goes on as if fixed records had filled `offset` bytes.
    pub(super) fn skip_fixed(&mut self, offset: u64) {
        let count = self
            .fixed_length()
            .map_or(0, |length| offset / length as u64);
        self.records.cutter_mut().restart(offset, count);
    }

    /// Whether the input holds bytes that are no part of the text, such as lengths.
    pub(super) fn has_marks(&self) -> bool {
        !self.is_fixed
    }

    /// `sample` is shown each record's data.
    pub(super) fn push(
        &mut self,
        text: &mut Transcoder,
        trim: bool,
        mut sample: Option<&mut Sample>,
        (input, last): (&[u8], bool),
        output: &mut Vec<u8>,
    ) -> Result<Progress, ConvertError> {
        let pushed = self.records.push(input, last, |record| {
            if let Some(sample) = &mut sample {
                sample.add(record.data);
            }
            let kept = match (trim, self.is_mixed) {
                (false, _) => record.data,
                (true, false) => trim_blanks(record.data),
                (true, true) => trim_mixed(record.data),
            };
            let line_start = output.len();
            text.offset = record.offset;
            if let Err(error) = put_line(text, kept, output) {
                output.truncate(line_start);
                return Err(error.in_record(Some(record.number)));
            }
            text.decoder.reset();
            Ok(Pace::Go)
        });
        pushed.map_err(|error| match error.kind() {
            ConvertErrorKind::Frame(FrameErrorKind::EndsInRecord { found, length })
                if self.is_fixed =>
            {
                let kind = ConvertErrorKind::ShortRecord { found, length };
                ConvertError::new(kind, error.offset(), self.records.held())
                    .in_record(error.record())
            }
            _ => error,
        })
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

pub(super) struct LinesToRecords {
    lines: Deframer,
    /// The input is UTF-16 whose first two bytes, which tell its byte order, have not come yet.
    awaits_mark: bool,
    writer: RecordWriter,
}

struct RecordWriter {
    joiner: Joiner,
    /// The length to which records are padded.
    fixed_length: Option<usize>,
    record: Vec<u8>,
}

impl LinesToRecords {
    pub(super) fn new(frame: Frame, from: Encoding, to: Encoding) -> Self {
        Self {
            lines: deframer(Frame::Lines, from),
            awaits_mark: from.takes_order_from_mark(),
            writer: RecordWriter {
                joiner: Joiner::new(frame, Alphabet::of(to)),
                fixed_length: match frame {
                    Frame::Fixed(length) => Some(length),
                    _ => None,
                },
                record: Vec::new(),
            },
        }
    }

    pub(super) fn reset(&mut self, from: Encoding) {
        self.lines.reset();
        self.awaits_mark = from.takes_order_from_mark();
    }

    pub(super) fn push(
        &mut self,
        text: &mut Transcoder,
        (input, last): (&[u8], bool),
        output: &mut Vec<u8>,
    ) -> Result<Progress, ConvertError> {
        if self.awaits_mark {
            self.note_byte_order(input);
        }
        let before = output.len();
        let pushed = self.lines.push(input, last, |line| {
            let written = self.writer.write(text, line, output);
            written.map_err(|error| error.in_record(Some(line.number)))?;
            Ok(Pace::after_output(output.len() - before))
        });
        pushed.map_err(|error: ConvertError| match error.kind() {
            ConvertErrorKind::Frame(FrameErrorKind::NoEndWithinLimit { limit }) => {
                let length = self.writer.fixed_length.unwrap_or(limit);
                ConvertError::new(ConvertErrorKind::LongLine { length }, error.offset(), &[])
                    .in_record(error.record())
            }
            _ => error,
        })
    }

    fn note_byte_order(&mut self, input: &[u8]) {
        let start: Vec<u8> = self
            .lines
            .held()
            .iter()
            .chain(input)
            .take(2)
            .copied()
            .collect();
        self.awaits_mark = start.len() < 2;
        let found = detect_in_text(&start, true);
        let is_big = found.mark_length() > 0 && found.utf16() == Some(Unicode::Utf16Be);
        self.lines.cutter_mut().policy_mut().alphabet = match is_big {
            true => Alphabet::Utf16Big,
            false => Alphabet::Utf16Little,
        };
    }
}

impl RecordWriter {
    /// A record is made in the output, where a fixed one can stay.
    #[inline(always)]
    fn write(
        &mut self,
        text: &mut Transcoder,
        line: Record<'_>,
        output: &mut Vec<u8>,
    ) -> Result<(), ConvertError> {
        let fault = |kind| ConvertError::new(kind, line.offset, &[]);
        let losses = text.losses;
        let start = output.len();
        let mut converted = Self::convert(text, line, output);
        if converted.is_ok() {
            text.encoder.unshift(output);
        }
        // A line that is too long fails before any later character of it.
        if let Some(length) = self.fixed_length.filter(|&it| output.len() - start > it) {
            converted = Err(fault(ConvertErrorKind::LongLine { length }));
        }
        // A byte-order mark alone is no line, but a last line whose characters were all skipped is.
        let is_no_line =
            line.framed.len() == line.data.len() && output.len() == start && text.losses == losses;
        if converted.is_err() || is_no_line {
            output.truncate(start);
            return converted;
        }
        if let Some(length) = self.fixed_length {
            output.resize(start + length, EBCDIC_BLANK);
            return Ok(());
        }
        output[start..].clone_into(&mut self.record);
        output.truncate(start);
        let checked = self.joiner.check(&self.record);
        checked.map_err(|kind| fault(ConvertErrorKind::Frame(kind)))?;
        self.joiner.write(&self.record, output);
        Ok(())
    }

    /// A character that the line's end has broken is shown to the decoder with that end, so that it
    /// is invalid and not merely cut short.
    #[inline(always)]
    fn convert(
        text: &mut Transcoder,
        line: Record<'_>,
        output: &mut Vec<u8>,
    ) -> Result<(), ConvertError> {
        let mut rest = line.data;
        text.offset = line.offset;
        while let Stop::LineEnd(end) = text.run(&mut rest, output)? {
            text.put_ascii(end, output);
        }
        if rest.is_empty() {
            return Ok(());
        }
        let line_end = line.framed.len() - line.data.len();
        rest = &line.framed[line.data.len() - rest.len()..];
        while let Stop::LineEnd(end) = text.run(&mut rest, output)? {
            if rest.len() >= line_end {
                text.put_ascii(end, output);
            }
        }
        match &rest[..rest.len().saturating_sub(line_end)] {
            [] => Ok(()),
            cut if line_end == 0 => Err(ConvertError::new(
                ConvertErrorKind::Truncated(text.from),
                text.offset,
                cut,
            )),
            broken => text.lose(
                ConvertErrorKind::Invalid(text.from),
                text.offset,
                broken,
                output,
            ),
        }
    }
}
