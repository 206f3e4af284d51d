//! What can go wrong with options, records and rows.

mod problem;

use std::{fmt, io};

use drs::StageError;

pub use problem::{ErrorKind, Problem};

/// A failure, with as much of its place as is known.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    problem: Problem,
    message: String,
    hint: Option<String>,
    offset: Option<u64>,
    record: Option<u64>,
    line: Option<u64>,
    field: Option<String>,
    bytes: Option<Vec<u8>>,
    file: Option<String>,
    io: Option<io::Error>,
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, problem: Problem, message: impl fmt::Display) -> Self {
        Self(Box::new(Details {
            kind,
            problem,
            message: message.to_string(),
            hint: None,
            offset: None,
            record: None,
            line: None,
            field: None,
            bytes: None,
            file: None,
            io: None,
        }))
    }

    pub(crate) fn options(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Options, Problem::Options, message)
    }

    pub(crate) fn framing(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Framing, Problem::WrongInput, message)
    }

    pub(crate) fn data(problem: Problem, message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Data, problem, message)
    }

    pub(crate) fn io(kind: ErrorKind, source: io::Error) -> Self {
        let mut error = Self::new(kind, Problem::Io, &source);
        error.0.io = Some(source);
        error
    }

    /// A reader of our own may have wrapped one of these.
    pub(crate) fn reading(source: io::Error) -> Self {
        source
            .downcast()
            .unwrap_or_else(|source| Self::io(ErrorKind::Read, source))
    }

    pub(crate) fn writing(source: io::Error) -> Self {
        Self::io(ErrorKind::Write, source)
    }

    pub(crate) fn with_hint(mut self, hint: impl fmt::Display) -> Self {
        self.0.hint = Some(hint.to_string());
        self
    }

    /// Puts `hint` on a line below any that it has.
    pub(crate) fn with_further_hint(self, hint: &str) -> Self {
        match self.hint().map(|first| format!("{first}\n      {hint}")) {
            Some(both) => self.with_hint(both),
            None => self.with_hint(hint),
        }
    }

    pub(crate) fn at(mut self, offset: u64) -> Self {
        self.0.offset = Some(offset);
        self
    }

    pub(crate) fn without_offset(mut self) -> Self {
        self.0.offset = None;
        self
    }

    pub(crate) fn in_record(mut self, record: u64) -> Self {
        self.0.record = Some(record);
        self
    }

    pub(crate) fn on_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self
    }

    /// With the bytes of the field at fault.
    pub(crate) fn of_bytes(mut self, bytes: &[u8]) -> Self {
        self.0.bytes = Some(bytes.into());
        self
    }

    pub(crate) fn bytes(&self) -> Option<&[u8]> {
        self.0.bytes.as_deref()
    }

    /// The message without its place.
    pub(crate) fn cause(&self) -> &str {
        &self.0.message
    }

    pub(crate) fn in_file(mut self, name: Option<&str>) -> Self {
        self.0.file = self.0.file.or(name.map(String::from));
        self
    }

    /// The name that the input at fault was given. The message does not have it.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The innermost name stays.
    pub(crate) fn in_field(mut self, name: &str) -> Self {
        self.0.field.get_or_insert_with(|| name.to_owned());
        self
    }

    /// Adds a subscript outside those that the field has. `index` counts from 0.
    pub(crate) fn in_occurrence(mut self, index: usize) -> Self {
        if let Some(field) = &mut self.0.field {
            *field = match field.split_once('(') {
                Some((name, inner)) => format!("{name}({},{inner}", index + 1),
                None => format!("{field}({})", index + 1),
            };
        }
        self
    }

    /// What kind of thing failed.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What exactly was wrong.
    pub fn problem(&self) -> Problem {
        self.0.problem
    }

    /// The likely cause, or what to try.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// The offset in the record file, after any decompression.
    pub fn offset(&self) -> Option<u64> {
        self.0.offset
    }

    /// The number of the record, or of the Arrow or Parquet row, from 1.
    pub fn record(&self) -> Option<u64> {
        self.0.record
    }

    /// The line of JSON Lines or CSV input, from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The field's name, with any subscripts.
    pub fn field(&self) -> Option<&str> {
        self.0.field.as_deref()
    }

    /// The system's error, if reading or writing failed.
    pub fn into_io(mut self) -> Result<io::Error, Self> {
        self.0.io.take().ok_or(self)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = [
            self.line().map(|line| format!("line {line}")),
            self.record().map(|record| format!("record {record}")),
            self.field().map(|field| format!("field {field}")),
            self.offset().map(|offset| format!("offset {offset}")),
        ];
        let place: Vec<String> = place.into_iter().flatten().collect();
        if !place.is_empty() {
            write!(f, "{}: ", place.join(", "))?;
        }
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

impl From<Error> for StageError {
    fn from(error: Error) -> Self {
        Self::new(error.problem().stage_kind(), error.problem().description())
            .at(error.offset())
            .in_message(error.record())
            .in_field(error.field())
            .with_hint(error.hint())
            .with_original(error)
    }
}

/// The first of `bytes` in hex.
pub(crate) fn hex(bytes: &[u8]) -> String {
    const SHOWN: usize = 40;
    let pairs: Vec<String> = bytes
        .iter()
        .take(SHOWN)
        .map(|b| format!("{b:02X}"))
        .collect();
    pairs.join(" ") + if bytes.len() > SHOWN { " ..." } else { "" }
}

/// The start of a user's text, safe to print.
pub(crate) fn excerpt(text: &[u8]) -> String {
    const SHOWN: usize = 60;
    let start = String::from_utf8_lossy(&text[..text.len().min(SHOWN)]);
    let shown = start.replace(char::is_control, "\u{FFFD}");
    format!("`{shown}{}`", if text.len() > SHOWN { "..." } else { "" })
}

/// Adds a suggestion to `error`, if one of `names` is near `wrong`.
pub(crate) fn suggest<'a>(
    error: Error,
    wrong: &str,
    names: impl Iterator<Item = &'a str>,
) -> Error {
    match drs::source::did_you_mean(wrong, names) {
        Some(name) => error.with_hint(format!("did you mean {name}?")),
        None => error,
    }
}

/// `1 byte`, `2 bytes`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
