//! Makes members of a port's JSON Lines or CSV.

use std::io::{self, Write};
use std::sync::Arc;

use drs::frame::{Cutter, Deframer, EmptyLines, Frame, FrameError, LinePolicy};
use drs::source::detect_in_data;

use super::{MemberBuilder, RowFormat, RowLayout, csv, json};
use crate::error::{Error, Result};
use crate::execute::{BATCH_BYTES, Sink};

/// Room for the largest member, with every byte escaped.
const MAX_LINE_BYTES: usize = 128 << 20;

pub(crate) struct RowReader<'a> {
    /// What messages call the input.
    origin: String,
    layout: Arc<RowLayout>,
    format: RowFormat,
    /// The start of the input, until its first line has shown the encoding and the delimiter.
    start: Vec<u8>,
    lines: Option<(Deframer, Parser)>,
    builder: MemberBuilder,
    sink: &'a mut Sink<'a>,
}

enum Parser {
    Json(json::Reader),
    Csv(csv::Reader),
}

/// Why cutting stopped.
enum Stop {
    Frame(FrameError),
    Line(u64, Error),
    Refused(Error),
}

impl From<FrameError> for Stop {
    fn from(error: FrameError) -> Self {
        Self::Frame(error)
    }
}

impl<'a> RowReader<'a> {
    pub fn new(
        origin: String,
        layout: RowLayout,
        format: RowFormat,
        sink: &'a mut Sink<'a>,
    ) -> Self {
        let layout = Arc::new(layout);
        Self {
            origin,
            builder: MemberBuilder::new(layout.clone()),
            layout,
            format,
            start: Vec::new(),
            lines: None,
            sink,
        }
    }

    fn begin(&mut self, last: bool) -> Result<()> {
        let start = std::mem::take(&mut self.start);
        if detect_in_data(&start, true).utf16().is_some() {
            return Err(
                Error::new(format!("{} is in UTF-16", self.origin)).with_hint("save it as UTF-8")
            );
        }
        if !start.contains(&b'\n') && start.trim_ascii().contains(&b'\r') {
            let error = Error::new(format!("the lines of {} end with CR alone", self.origin));
            return Err(error.with_hint("end lines with LF or CRLF"));
        }
        let delimiter = (self.format == RowFormat::Csv).then(|| csv::delimiter(&start));
        let policy = LinePolicy {
            empty: EmptyLines::Skip,
            drops_mark: true,
            drops_final_control_z: true,
            quotes_after: delimiter,
            ..LinePolicy::default()
        };
        let parser = match delimiter {
            Some(delimiter) => Parser::Csv(csv::Reader::new(delimiter)),
            None => Parser::Json(json::Reader::new(&self.layout)),
        };
        let cutter = Cutter::new(Frame::Lines, policy).limit(MAX_LINE_BYTES);
        self.lines = Some((Deframer::new(cutter), parser));
        self.push(&start, last)
    }

    fn push(&mut self, input: &[u8], last: bool) -> Result<()> {
        let Some((lines, parser)) = &mut self.lines else {
            self.start.extend_from_slice(input);
            let is_told = self.start.len() > MAX_LINE_BYTES
                || input.contains(&b'\n') && self.start.trim_ascii_start().contains(&b'\n');
            return if last || is_told {
                self.begin(last)
            } else {
                Ok(())
            };
        };
        let pushed = lines.push_all(input, last, |line| {
            let mut pass_on = |builder: &mut MemberBuilder| {
                if builder.members.len() >= BATCH_BYTES {
                    (self.sink)(&builder.members).map_err(Stop::Refused)?;
                    builder.members.clear();
                }
                Ok::<_, Stop>(())
            };
            if let Parser::Csv(csv) = parser
                && !csv.is_empty(line.data)
            {
                for _ in 0..std::mem::take(&mut csv.empty_rows) {
                    self.builder.add();
                    pass_on(&mut self.builder)?;
                }
            }
            let added = match parser {
                Parser::Json(json) => json.read(&self.layout, line.data, &mut self.builder),
                Parser::Csv(csv) => csv.read(&self.layout, line.data, &mut self.builder),
            };
            added.map_err(|error| Stop::Line(line.number, error))?;
            pass_on(&mut self.builder)
        });
        pushed.map_err(|stop| match stop {
            Stop::Refused(error) => error,
            Stop::Line(number, error) => {
                let located = Error::new(format!("line {number} of {}: {error}", self.origin));
                error.hint().into_iter().fold(located, Error::with_hint)
            }
            Stop::Frame(error) => Error::new(format!(
                "line {} of {} does not end",
                error.record(),
                self.origin
            ))
            .with_hint("close its quotes; a line may have 128 MiB"),
        })
    }

    /// The input has ended.
    pub fn finish(mut self) -> Result<()> {
        self.push(&[], true)?;
        (self.sink)(&self.builder.members)
    }
}

impl Write for RowReader<'_> {
    fn write(&mut self, input: &[u8]) -> io::Result<usize> {
        self.push(input, false)?;
        Ok(input.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
