//! What a file seems to be when there is no copybook: its encoding, framing and first records.

mod family;
mod period;
mod records;

use std::io::Read;

use drs::Encoding;
use drs::frame::{Frame, ParseFrameError};

use crate::evidence::containers;
use crate::file::{Compression, SAMPLE, Source};
use crate::options::FrameOption;
use crate::{Error, Framing, Options};

/// A conclusion, and what speaks for it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding<T> {
    /// The likeliest answer, if any is likely.
    pub value: Option<T>,
    /// Whether the evidence leaves little doubt.
    pub sure: bool,
    /// That evidence, a phrase for each fact. The wording may change.
    pub evidence: Vec<String>,
}

impl<T> Finding<T> {
    fn new(value: T, sure: bool, fact: impl Into<String>) -> Self {
        Self {
            value: Some(value),
            sure,
            evidence: vec![fact.into()],
        }
    }

    fn nothing(fact: impl Into<String>) -> Self {
        Self {
            value: None,
            sure: false,
            evidence: vec![fact.into()],
        }
    }

    fn weaken(&mut self, fact: impl Into<String>) {
        self.sure = false;
        self.evidence.push(fact.into());
    }
}

/// What the first MiB of a file shows.
///
/// ```
/// use copybook::{Options, Survey};
///
/// let file = b"\0\x0A\0\0\xC1\xD3\xD7\xC8\xC1\x40".repeat(8);
/// let survey = Survey::of(&file[..], None, &Options::default())?;
/// assert!(survey.encoding.value.unwrap().is_ebcdic());
/// assert_eq!(survey.framing.value.unwrap().recfm(), "V");
/// # Ok::<(), copybook::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Survey {
    /// The encoding of its text. cp037 stands for any EBCDIC page, and ASCII for any page that extends it.
    pub encoding: Finding<Encoding>,
    /// How it is cut into records.
    pub framing: Finding<Framing>,
    /// Whether its records hold more than text.
    pub has_binary_fields: bool,
    /// How it is compressed. All else is then about what it holds.
    pub compression: Option<Compression>,
    /// Whether that is gzip.
    pub is_gzip: bool,
    /// Whether it is in a format that wraps other files, such as ZIP. Nothing more is then known.
    pub is_container: bool,
    /// Its first three records, each with its offset. With no framing, its start stands for one.
    pub records: Vec<(u64, Vec<u8>)>,
}

impl Survey {
    /// Reads the start of a file of `length` bytes. It heeds `codepage`, `frame`, `lrecl`, `skip-head` and
    /// `skip-tail`.
    pub fn of(
        input: impl Read + Send,
        length: Option<u64>,
        options: &Options,
    ) -> Result<Self, Error> {
        options.check()?;
        let given = match options.frame {
            Some(FrameOption::Frame(frame)) => Some(frame),
            Some(FrameOption::Field(_)) => {
                return Err(Error::options(ParseFrameError::NeedsCopybook));
            }
            None => options.lrecl.map(Frame::Fixed),
        };
        let mut source = Source::open(input, length, options)?;
        source.look_ahead(SAMPLE, |_| false)?;
        let sample = source.start(options.skip_head);
        let bytes = sample.bytes;
        let container = containers::recognise(bytes)
            .map(|it| format!("it starts like {}: {}", it.name, it.remedy));
        let is_container = container.is_some();
        let mut encoding = match (options.codepage, container) {
            (Some(given), _) => Finding::new(given, true, "as given"),
            (None, Some(fact)) => Finding::nothing(fact),
            (None, None) => family::of(bytes),
        };
        let ebcdic = encoding.value.is_none_or(Encoding::is_ebcdic);
        let is_wide = encoding
            .value
            .is_some_and(|it| it.name().starts_with("UTF-16"));
        let cut = match is_container {
            true => records::Cut::uncut(&sample, "it is no record file as it stands"),
            false if is_wide => records::Cut::uncut(&sample, "it must be converted first"),
            false => records::Cut::find(&sample, ebcdic, given),
        };
        if cut.lines_end_in_nl && options.codepage.is_none() && encoding.value.is_some() {
            encoding.value = "cp037,swaplfnl".parse().ok();
        }
        let first = cut.records.iter().take(3);
        Ok(Self {
            has_binary_fields: !is_wide && family::holds_binary(&cut.records, ebcdic),
            is_container,
            records: first.cloned().collect(),
            framing: cut.framing,
            encoding,
            compression: source.compression,
            is_gzip: source.compression == Some(Compression::Gzip),
        })
    }
}
