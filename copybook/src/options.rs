//! The choices that a copybook leaves open, named and spelled as on the command line.

mod shaping;
mod when;

use std::path::{Path, PathBuf};
use std::str::FromStr;

use drs::Encoding;
use drs::frame::{Frame, LengthField, WordStyle};
use drs::number::ByteOrder;

use crate::Error;
use crate::dialect::Dialect;
use crate::syntax::MAX_RECORD;
pub(crate) use shaping::{Added, Controls, How, Names, Shaping};
pub(crate) use when::{Trigger, When};

/// A format of rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A JSON object on each line.
    #[default]
    JsonLines,
    /// A header, and a column for each field.
    Csv,
    /// Apache Parquet.
    Parquet,
    /// CSV with tabs between its cells.
    Tsv,
    /// Arrow IPC: the file format, which is also called Feather. Its stream format is read too.
    Arrow,
}

impl Format {
    /// The format that a file's extension names, before any `.gz`; else JSON Lines.
    pub fn of_path(path: &Path) -> Self {
        Self::named_by(path).unwrap_or_default()
    }

    /// The same, unless the extension names none.
    pub fn named_by(path: &Path) -> Option<Self> {
        let name = path.to_string_lossy().to_lowercase();
        let mut endings = [".gz", ".zst", ".bz2"].into_iter();
        let unpacked = endings.find_map(|ending| name.strip_suffix(ending));
        match unpacked.unwrap_or(&name).rsplit_once('.')?.1 {
            "ndjson" => Some(Self::JsonLines),
            "pq" => Some(Self::Parquet),
            "feather" | "ipc" => Some(Self::Arrow),
            extension => extension.parse().ok(),
        }
    }

    /// Its name, which is also its usual extension.
    pub fn name(self) -> &'static str {
        name_of(self, &FORMATS)
    }
}

const FORMATS: [(&str, Format); 5] = [
    ("jsonl", Format::JsonLines),
    ("csv", Format::Csv),
    ("tsv", Format::Tsv),
    ("parquet", Format::Parquet),
    ("arrow", Format::Arrow),
];

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        choose("the format", name, &FORMATS)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Recfm {
    Fixed,
    Variable,
    Blocked,
    Spanned,
    Text,
    None,
}

pub(crate) const RECFMS: [(&str, Recfm); 9] = [
    ("F", Recfm::Fixed),
    ("FB", Recfm::Fixed),
    ("FBA", Recfm::Fixed),
    ("V", Recfm::Variable),
    ("VB", Recfm::Blocked),
    ("VBA", Recfm::Blocked),
    ("VBS", Recfm::Spanned),
    ("text", Recfm::Text),
    ("none", Recfm::None),
];

pub(crate) const RDWS: [(&str, WordStyle); 4] = [
    ("ibm", WordStyle::Ibm),
    ("be-data", WordStyle::BigData),
    ("le", WordStyle::Little),
    ("le-data", WordStyle::LittleData),
];

/// The value of `--frame`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum FrameOption {
    Frame(Frame),
    Field(LengthField),
}

/// Whether the unused occurrences of a table take room.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Odo {
    Padded,
    Shrunk,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Float {
    #[default]
    Ibm,
    Ieee,
    IeeeLittle,
}

pub(crate) const FLOATS: [(&str, Float); 3] = [
    ("ibm", Float::Ibm),
    ("ieee", Float::Ieee),
    ("ieee-le", Float::IeeeLittle),
];

pub(crate) const BYTE_ORDERS: [(&str, ByteOrder); 2] =
    [("big", ByteOrder::Big), ("little", ByteOrder::Little)];

const SWITCH: [(&str, bool); 2] = [("true", true), ("false", false)];

/// Which spellings of a zoned number are read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Numbers {
    #[default]
    Strict,
    /// Also padding after the digits, and a sign before them.
    Loose,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Trim {
    #[default]
    Right,
    Both,
    None,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum OnError {
    #[default]
    Fail,
    Skip,
    Null,
}

/// How records are read and written. The default suits most files.
///
/// ```
/// let mut options = copybook::Options::default();
/// options.set("codepage", "cp273")?.set("when", "KIND=C:CUSTOMER")?;
/// # Ok::<(), copybook::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) codepage: Option<Encoding>,
    pub(crate) frame: Option<FrameOption>,
    pub(crate) recfm: Option<Recfm>,
    /// Whether `--recfm` was FBA or VBA, whose records start with a printer's control character.
    pub(crate) is_print_file: bool,
    pub(crate) lrecl: Option<usize>,
    pub(crate) blksize: Option<usize>,
    pub(crate) rdw: Option<WordStyle>,
    pub(crate) skip_head: u64,
    pub(crate) skip_tail: usize,
    pub(crate) when: Vec<When>,
    pub(crate) odo: Option<Odo>,
    pub(crate) dialect: Option<Dialect>,
    pub(crate) binary: Option<ByteOrder>,
    pub(crate) float: Option<Float>,
    pub(crate) numbers: Numbers,
    pub(crate) decimal_comma: bool,
    pub(crate) record: Option<String>,
    pub(crate) copy_path: Vec<PathBuf>,
    pub(crate) trim: Trim,
    pub(crate) on_error: OnError,
    pub(crate) excel: bool,
    pub(crate) shaping: Shaping,
    pub(crate) limit: Option<u64>,
    threads: Option<usize>,
}

impl Options {
    /// Sets an option from the command line's words; `_` may stand for `-` in its name.
    ///
    /// The names are `codepage`, `frame`, `recfm`, `lrecl`, `blksize`, `rdw`, `skip-head`, `skip-tail`,
    /// `when` (which adds a rule each time), `odo`, `float`, `trim`, `on-error`, `excel` (`true` or
    /// `false`), `threads`, `dialect`, `binary`, `numbers`, `decimal-comma` (`true` or `false`),
    /// `record` and `copy-path` (which adds a directory each time). The last three also bear on
    /// whether a copybook can be read, so give them to [`Copybook::load_with`] too.
    ///
    /// `select`, `add`, `carry` and `field`, which may all be repeated, and `names` and `controls`
    /// shape the rows. `limit` ends the reading after that many records.
    ///
    /// [`Copybook::load_with`]: crate::Copybook::load_with
    pub fn set(&mut self, name: &str, value: &str) -> Result<&mut Self, Error> {
        let name = name.replace('_', "-");
        let flag = &format!("--{name}");
        let number = |least: usize, most: usize| {
            let number = value.parse().ok().filter(|n| (least..=most).contains(n));
            number.ok_or_else(|| {
                Error::options(format!(
                    "{flag} takes a number from {least} to {most}, not `{value}`"
                ))
            })
        };
        match name.as_str() {
            "codepage" => self.codepage = Some(value.parse().map_err(Error::options)?),
            "frame" => self.frame = Some(frame(value)?),
            "recfm" => {
                self.recfm = Some(choose(flag, value, &RECFMS)?);
                self.is_print_file = value.ends_with(['A', 'a']);
            }
            "lrecl" => self.lrecl = Some(number(1, MAX_RECORD)?),
            "blksize" => self.blksize = Some(number(9, MAX_RECORD)?),
            "rdw" => self.rdw = Some(choose(flag, value, &RDWS)?),
            "skip-head" => self.skip_head = number(0, usize::MAX >> 1)? as u64,
            "skip-tail" => self.skip_tail = number(0, 16 * MAX_RECORD)?,
            "when" => self.when.push(value.parse()?),
            "odo" => {
                let ways = [("padded", Odo::Padded), ("shrunk", Odo::Shrunk)];
                self.odo = Some(choose(flag, value, &ways)?);
            }
            "dialect" => {
                let dialects = Dialect::ALL.map(|dialect| (dialect.name(), dialect));
                self.dialect = Some(choose(flag, value, &dialects)?);
            }
            "binary" => self.binary = Some(choose(flag, value, &BYTE_ORDERS)?),
            "float" => self.float = Some(choose(flag, value, &FLOATS)?),
            "numbers" => {
                let ways = [("strict", Numbers::Strict), ("loose", Numbers::Loose)];
                self.numbers = choose(flag, value, &ways)?;
            }
            "decimal-comma" => self.decimal_comma = choose(flag, value, &SWITCH)?,
            "record" => self.record = Some(value.trim().into()),
            "copy-path" => self.copy_path.push(value.into()),
            "trim" => {
                let trims = [
                    ("right", Trim::Right),
                    ("both", Trim::Both),
                    ("none", Trim::None),
                ];
                self.trim = choose(flag, value, &trims)?;
            }
            "on-error" => {
                let ways = [
                    ("fail", OnError::Fail),
                    ("skip", OnError::Skip),
                    ("null", OnError::Null),
                ];
                self.on_error = choose(flag, value, &ways)?;
            }
            "excel" => self.excel = choose(flag, value, &SWITCH)?,
            "threads" => self.threads = Some(number(1, 1024)?),
            "limit" => self.limit = Some(number(0, usize::MAX >> 1)? as u64),
            _ if self.shaping.set(flag, value)? => {}
            _ => return Err(Error::options(format!("there is no option `{name}`"))),
        }
        Ok(self)
    }

    pub(crate) fn codepage(&self) -> Encoding {
        self.codepage.unwrap_or(self.dialect().codepage())
    }

    pub(crate) fn dialect(&self) -> Dialect {
        self.dialect.unwrap_or_default()
    }

    #[inline]
    pub(crate) fn float(&self) -> Float {
        self.float.unwrap_or(match self.dialect() {
            Dialect::Ibm => Float::Ibm,
            _ => Float::IeeeLittle,
        })
    }

    /// The length that `--lrecl` or `--frame fixed:N` states.
    #[inline]
    pub(crate) fn record_length(&self) -> Option<usize> {
        match self.frame {
            Some(FrameOption::Frame(Frame::Fixed(length))) => Some(length),
            _ => self.lrecl,
        }
    }

    /// The bytes before and after the records.
    pub(crate) fn skipped(&self) -> u64 {
        self.skip_head + self.skip_tail as u64
    }

    /// Takes back an option that says how a file is read, and tells whether it was given.
    pub(crate) fn unset(&mut self, name: &str) -> bool {
        match name {
            "frame" => self.frame.take().is_some(),
            "recfm" => self.recfm.take().is_some(),
            "rdw" => self.rdw.take().is_some(),
            "lrecl" => self.lrecl.take().is_some(),
            "odo" => self.odo.take().is_some(),
            "dialect" => self.dialect.take().is_some(),
            "binary" => self.binary.take().is_some(),
            "float" => self.float.take().is_some(),
            "skip-head" => std::mem::take(&mut self.skip_head) > 0,
            "skip-tail" => std::mem::take(&mut self.skip_tail) > 0,
            _ => false,
        }
    }

    /// Whether any option says how records are delimited.
    pub(crate) fn states_framing(&self) -> bool {
        self.frame.is_some() || self.recfm.is_some() || self.rdw.is_some() || self.lrecl.is_some()
    }

    /// Fails for options that contradict each other.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let rival = match self.frame {
            None => return Ok(()),
            _ if self.recfm.is_some() => "--recfm",
            _ if self.rdw.is_some() => "--rdw",
            _ if self.lrecl.is_some() && self.lrecl != self.record_length() => "--lrecl",
            _ => return Ok(()),
        };
        let message = format!("--frame and {rival} both say how records are delimited");
        Err(Error::options(message).with_hint("give only one of them"))
    }

    /// Fails for options that only reading a file can honour.
    pub(crate) fn refuse_skips(&self, instead: &str) -> Result<(), Error> {
        if self.skip_head > 0 || self.skip_tail > 0 {
            return Err(Error::options(format!(
                "--skip-head and --skip-tail are for {instead}"
            )));
        }
        Ok(())
    }

    /// `most` is as many as keep the job within its memory.
    pub(crate) fn threads(&self, most: usize) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.threads.unwrap_or_else(|| cores().min(most))
    }
}

fn frame(words: &str) -> Result<FrameOption, Error> {
    let parsed = LengthField::parse(words).and_then(|field| match field {
        Some(field) => Ok(FrameOption::Field(field)),
        None => words.parse().map(FrameOption::Frame),
    });
    parsed.map_err(|error| Error::options(format!("--frame: {error}")))
}

pub(crate) fn choose<T: Copy>(what: &str, value: &str, choices: &[(&str, T)]) -> Result<T, Error> {
    let found = choices
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(value));
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|&(name, _)| name).collect();
        Error::options(format!(
            "{what} is one of {}, not `{value}`",
            names.join(", ")
        ))
    })
}

pub(crate) fn name_of<T: PartialEq>(choice: T, choices: &[(&'static str, T)]) -> &'static str {
    choices
        .iter()
        .find(|(_, it)| *it == choice)
        .map_or("", |&(name, _)| name)
}
