//! Where lines end, and the policies on which their readers differ.

use memchr::{memchr, memchr2};

use crate::Encoding;

const CR: u8 = b'\r';
const LF: u8 = b'\n';
const EBCDIC_LF: u8 = 0x25;
const EBCDIC_NL: u8 = 0x15;
/// DOS ends a text file with it.
pub(super) const CONTROL_Z: u8 = 0x1A;

/// How line ends are spelt.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Alphabet {
    /// ASCII, and all that extends it.
    #[default]
    Ascii,
    /// ASCII in which CR alone ends a line, as on the old Mac OS.
    AsciiCr,
    /// Both LF and NL end a line.
    Ebcdic {
        /// The one that is written.
        line_feed: u8,
    },
    /// UTF-16, little-endian.
    Utf16Little,
    /// UTF-16, big-endian.
    Utf16Big,
}

/// What a line with nothing on it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EmptyLines {
    /// A record like any other. `convert` reads so, since it must lose nothing.
    #[default]
    Keep,
    /// A record, unless only such lines and control-Z follow. Record files are read so.
    DropAtEnd,
    /// No record, though it has a number. The store and rows of JSON or CSV are read so.
    Skip,
}

/// How `lines` and `crlf` are read. By default, every byte but a line's end is data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LinePolicy {
    /// How line ends are spelt.
    pub alphabet: Alphabet,
    /// What an empty line is.
    pub empty: EmptyLines,
    /// UTF-8's byte-order mark at the start is no data.
    pub drops_mark: bool,
    /// A control-Z that ends the input is no data.
    pub drops_final_control_z: bool,
    /// CSV's delimiter. A quote after it or at a row's start opens a cell that may hold line ends.
    pub quotes_after: Option<u8>,
}

/// How far a line has been searched, so that input that trickles in is not searched again.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Search {
    pub at: usize,
    /// The line ends that were inside quotes.
    pub inner_lines: u64,
    is_quoted: bool,
    /// Just after the latest closing quote, where another quote is an escaped one.
    closed_at: usize,
}

impl Alphabet {
    /// That of an encoding. UTF-16 with no stated order is taken as little-endian.
    pub fn of(encoding: Encoding) -> Self {
        match encoding.name() {
            _ if encoding.swaps_line_ends() => Self::Ebcdic {
                line_feed: EBCDIC_NL,
            },
            _ if encoding.is_ebcdic() => Self::Ebcdic {
                line_feed: EBCDIC_LF,
            },
            "UTF-16" | "UTF-16LE" => Self::Utf16Little,
            "UTF-16BE" => Self::Utf16Big,
            _ => Self::Ascii,
        }
    }

    /// The bytes that end a line. In UTF-16, a zero goes with them.
    #[inline]
    pub fn ends(self) -> [u8; 2] {
        match self {
            Self::Ebcdic { .. } => [EBCDIC_NL, EBCDIC_LF],
            Self::AsciiCr => [CR; 2],
            _ => [LF; 2],
        }
    }

    /// Whether `byte` may follow the last line of a file and mean nothing.
    #[inline]
    pub fn is_trailing(self, byte: u8) -> bool {
        self.ends().contains(&byte) || byte == CR || byte == CONTROL_Z
    }

    #[inline]
    pub(super) fn carriage_return(self) -> &'static [u8] {
        match self {
            Self::Utf16Little => b"\r\0",
            Self::Utf16Big => b"\0\r",
            _ => b"\r",
        }
    }

    /// Comparing with a slice of unknown length would cost a call for every line.
    #[inline(always)]
    pub(super) fn strip_carriage_return(self, line: &[u8]) -> Option<&[u8]> {
        match (self, line) {
            (Self::Utf16Little, [rest @ .., CR, 0]) | (Self::Utf16Big, [rest @ .., 0, CR]) => {
                Some(rest)
            }
            (Self::Utf16Little | Self::Utf16Big, _) => None,
            (_, [rest @ .., CR]) => Some(rest),
            _ => None,
        }
    }

    pub(super) fn put_line_feed(self, output: &mut Vec<u8>) {
        match self {
            Self::Ascii => output.push(LF),
            Self::AsciiCr => output.push(CR),
            Self::Ebcdic { line_feed } => output.push(line_feed),
            Self::Utf16Little => output.extend([LF, 0]),
            Self::Utf16Big => output.extend([0, LF]),
        }
    }

    /// Where the next line feed starts and ends. `input` starts with a character.
    #[inline(always)]
    fn next_line_feed(self, input: &[u8], search: &mut Search) -> Option<(usize, usize)> {
        let [one, other] = self.ends();
        let from = search.at.min(input.len());
        let wide = |line_feed: [u8; 2]| {
            let units = input[from - from % 2..].as_chunks().0;
            let start = from - from % 2 + 2 * units.iter().position(|&it| it == line_feed)?;
            Some((start, start + 2))
        };
        let found = match self {
            Self::Utf16Little => wide([LF, 0]),
            Self::Utf16Big => wide([0, LF]),
            Self::Ebcdic { .. } => {
                memchr2(one, other, &input[from..]).map(|at| (from + at, from + at + 1))
            }
            _ => memchr(one, &input[from..]).map(|at| (from + at, from + at + 1)),
        };
        search.at = found.map_or(input.len().max(search.at), |(_, end)| end);
        found
    }
}

impl LinePolicy {
    /// The length of the line that `input` starts with, without its end and with it.
    #[inline(always)]
    pub(super) fn find_end(
        self,
        input: &[u8],
        needs_carriage_return: bool,
        search: &mut Search,
    ) -> Option<(usize, usize)> {
        loop {
            let (start, end) = match self.quotes_after {
                None => self.alphabet.next_line_feed(input, search)?,
                Some(delimiter) => self.next_unquoted_line_feed(input, delimiter, search)?,
            };
            if let Some(line) = self.alphabet.strip_carriage_return(&input[..start]) {
                return Some((line.len(), end));
            } else if !needs_carriage_return {
                return Some((start, end));
            }
        }
    }

    #[inline]
    fn next_unquoted_line_feed(
        self,
        input: &[u8],
        delimiter: u8,
        search: &mut Search,
    ) -> Option<(usize, usize)> {
        let [line_feed, _] = self.alphabet.ends();
        loop {
            let Some(further) = memchr2(line_feed, b'"', input.get(search.at..)?) else {
                search.at = input.len();
                return None;
            };
            let at = search.at + further;
            search.at = at + 1;
            match input[at] {
                b'"' if search.is_quoted => {
                    search.is_quoted = false;
                    search.closed_at = at + 1;
                }
                b'"' => search.is_quoted = at == search.closed_at || input[at - 1] == delimiter,
                _ if search.is_quoted => search.inner_lines += 1,
                _ => return Some((at, at + 1)),
            }
        }
    }
}
