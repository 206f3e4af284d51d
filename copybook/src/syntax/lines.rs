//! A copybook's lines: their encoding, margins, comments and continuations.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use drs::{Converter, Encoding, SourceError};

use super::{MAX_TEXT, Mistake, Place, notes, too_long};

const CARD: usize = 80;
const MOST_TITLE_LINES: usize = 3;
const INDICATOR_COLUMN: usize = 6;
pub(super) const INDICATOR_HINT: &str = "column 7 holds a blank, `*`, `/`, `-` or `D`";

pub(super) fn read(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(MAX_TEXT as u64 + 1).read_to_end(&mut bytes));
    match read {
        Ok(length) if length > MAX_TEXT => Err(too_long()),
        Ok(_) => decode(&bytes),
        Err(error) => Err(format!("cannot read it: {error}")),
    }
}

pub(super) fn decode(bytes: &[u8]) -> Result<String, String> {
    let mut text = match drs::decode_source(bytes) {
        Err(SourceError::Ebcdic) => {
            let mut text = Vec::new();
            let converted =
                Converter::new(Encoding::CP037, Encoding::UTF8).convert(bytes, &mut text);
            converted.map_err(|error| error.to_string())?;
            drs::decode_source(&text)
        }
        other => other,
    }
    .map_err(|error| error.to_string())?;
    // A member that was transferred in binary is card images with no line ends.
    let has_margin = |card: &[u8]| {
        card[..INDICATOR_COLUMN]
            .iter()
            .all(|byte| byte.is_ascii_digit() || *byte == b' ')
    };
    let cards = bytes.len().is_multiple_of(CARD)
        && !text.contains('\n')
        && (!bytes.contains(&b' ') || bytes.chunks(CARD).all(has_margin));
    if cards {
        let characters: Vec<char> = text.chars().collect();
        text = characters
            .chunks(CARD)
            .flat_map(|card| card.iter().chain(&['\n']))
            .collect();
    }
    Ok(text)
}

/// Which columns hold code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Margins {
    sequence_area: bool,
    last_column: usize,
    tab: usize,
}

impl Margins {
    pub const FREE: Self = Self {
        sequence_area: false,
        last_column: usize::MAX,
        tab: 8,
    };
    /// In the order in which they are tried.
    pub const ALL: [Self; 4] = [
        Self::FREE,
        Self {
            sequence_area: true,
            last_column: 72,
            tab: 8,
        },
        Self {
            sequence_area: true,
            last_column: 72,
            tab: 4,
        },
        Self::WIDE,
    ];
    /// Sequence numbers, and no right margin.
    pub const WIDE: Self = Self {
        sequence_area: true,
        ..Self::FREE
    };

    /// The first word that the right margin cuts, where what is left over is too short to be an
    /// identification of eight columns.
    pub fn severed_word(self, text: &str) -> Option<Range<usize>> {
        let mut next_line = 0;
        text.split('\n').find_map(|line| {
            let start = next_line;
            next_line += line.len() + 1;
            let (indicator, span) = self.cut(line);
            let (code, lost) = (&line[span.clone()], line[span.end..].trim_end());
            let (before, word) = code.rsplit_once(' ')?;
            let is_cut = indicator == ' '
                && !code.contains(['\'', '"'])
                && !code.contains("*>")
                && !word.is_empty()
                && !word.ends_with('.')
                && (1..8).contains(&lost.len())
                && !lost.starts_with(char::is_whitespace);
            is_cut.then(|| start + span.start + before.len() + 1..start + span.end + lost.len())
        })
    }

    /// Whether the right margin hides a period on the line that `at` is in.
    pub fn hides_period(self, text: &str, at: usize) -> bool {
        let line = &text[text[..at].rfind('\n').map_or(0, |end| end + 1)..];
        let line = line.split('\n').next().unwrap_or_default();
        line[self.cut(line).1.end..].contains('.')
    }

    /// A line's indicator, and the bytes of its code.
    fn cut(self, line: &str) -> (char, Range<usize>) {
        let (indicator, code) = self.columns(line);
        let marked = matches!(indicator, '/' | '-') && line.starts_with("      ")
            || matches!(indicator, 'D' | 'd')
                && line[..code.start].trim().len() == 1
                && line[code.clone()].starts_with(' ');
        // A change tag such as `*NEW*` in the sequence area does not make a comment of its entry.
        let level = line[code.clone()].split_whitespace().next();
        let tagged = line
            .strip_prefix('*')
            .is_some_and(|tag| tag.starts_with(|c: char| c.is_ascii_alphanumeric()))
            && indicator == ' '
            && level.is_some_and(|level| level.len() == 2 && level.parse::<u8>().is_ok())
            && line[code.clone()].contains('.');
        if tagged {
            (indicator, code)
        } else if line.trim_start().starts_with('*') {
            ('*', code)
        } else if self.sequence_area || marked {
            (indicator, code)
        } else {
            (' ', 0..line.len())
        }
    }

    /// The code of a line that has asterisks where its sequence number would be. `before` is the
    /// code so far.
    fn after_asterisks(self, line: &str, before: &str) -> Option<Range<usize>> {
        let (indicator, code) = self.columns(line);
        let sequence = line[..code.start].trim();
        let is_starred = sequence.starts_with('*') && !sequence.starts_with("*>");
        (is_starred && indicator.is_whitespace() && notes::is_code(&line[code.clone()], before))
            .then_some(code)
    }

    /// What is in column 7, and the bytes from there to the right margin.
    fn columns(self, line: &str) -> (char, Range<usize>) {
        let (mut indicator, mut code, mut column) = (' ', line.len()..line.len(), 0);
        for (at, character) in line.char_indices() {
            if column >= self.last_column {
                code = code.start.min(at)..at;
                break;
            }
            if column == INDICATOR_COLUMN {
                indicator = character;
            } else if column > INDICATOR_COLUMN {
                code.start = code.start.min(at);
            }
            column += if character == '\t' {
                self.tab - column % self.tab
            } else {
                1
            };
        }
        (indicator, code)
    }
}

/// The code of a file alone, with continued lines joined.
pub(super) struct Code {
    pub text: String,
    /// The first of each kind.
    pub warnings: Vec<Mistake>,
    file: usize,
    /// Where each piece starts, in `text` and in the file.
    pieces: Vec<(usize, usize)>,
}

impl Code {
    fn warn(&mut self, span: Range<usize>, message: &str, hint: &'static str) {
        if !self
            .warnings
            .iter()
            .any(|earlier| earlier.message == message)
        {
            let file = self.file;
            self.warnings
                .push(Place { file, span }.mistake(message, hint));
        }
    }

    pub fn place(&self, span: Range<usize>) -> Place {
        let original = |at: usize| {
            let (here, there) = self.pieces[self.pieces.partition_point(|piece| piece.0 <= at) - 1];
            there + at - here
        };
        Place {
            file: self.file,
            span: original(span.start)..original(span.end - 1) + 1,
        }
    }
}

/// With `skips_notes`, a title and position numbers are left out.
pub(super) fn code(
    text: &str,
    file: usize,
    margins: Margins,
    skips_notes: bool,
) -> Result<Code, Mistake> {
    let mut code = Code {
        text: String::new(),
        warnings: Vec::new(),
        file,
        pieces: vec![(0, 0)],
    };
    let (mut next_line, mut quote) = (0, None);
    let mut title_lines = 0;
    let keeps_sequence_area = |line: &str| {
        let sequence = line[..margins.columns(line).1.start].trim();
        sequence.len() <= 1 || sequence.starts_with('*')
    };
    let is_fixed = margins.sequence_area || text.split('\n').all(keeps_sequence_area);
    for line in text.trim_end_matches(['\u{1A}', '\n']).split('\n') {
        let start = next_line;
        next_line += line.len() + 1;
        let whole_line = start..start + line.len();
        let (mut indicator, mut span) = margins.cut(line);
        if indicator == '*'
            && is_fixed
            && let Some(rest) = margins.after_asterisks(line, &code.text)
        {
            // Compilers differ: for Micro Focus, a lone asterisk starts a comment.
            if line[..rest.start].trim() == "*" {
                let hint =
                    "if the line is code, take the asterisk away; if not, move it to column 7";
                code.warn(
                    whole_line,
                    "this line is taken for a comment, though its asterisk is not in column 7",
                    hint,
                );
                continue;
            }
            (indicator, span) = (' ', rest);
        }
        let words = line[span.clone()].trim_start();
        let is_comment = matches!(indicator, '*' | '/' | 'D' | 'd');
        if is_comment || words.is_empty() || is_directive(indicator, words) {
            continue;
        }
        if starts_procedures(words) {
            break;
        }
        let may_be_title = skips_notes && code.text.is_empty() && title_lines < MOST_TITLE_LINES;
        if may_be_title && notes::is_title(line, words) {
            title_lines += 1;
            code.warn(
                whole_line,
                "this line is taken for a title, and left out",
                "an asterisk in column 7 makes it a comment",
            );
            continue;
        }
        span.start = span.end - words.len();
        if indicator == '-' {
            if quote.is_some_and(|quote| words.starts_with(quote)) {
                span.start += 1;
            }
        } else if indicator.is_whitespace() {
            code.text.push('\n');
            quote = None;
        } else {
            let place = Place {
                file,
                span: whole_line,
            };
            return Err(place.mistake("this line has no valid indicator", INDICATOR_HINT));
        }
        code.pieces.push((code.text.len(), start + span.start));
        let mut kept = before_comment(&line[span.clone()], &mut quote).trim_end();
        if skips_notes
            && quote.is_none()
            && let Some(end) = notes::position_numbers(kept)
        {
            let first = start + span.start;
            let numbers = first + kept.len() - kept[end..].trim_start().len()..first + kept.len();
            code.warn(
                numbers,
                "numbers after a period are taken for positions, and left out",
                "check them against `drs layout`, and put *> before them",
            );
            kept = &kept[..end];
        }
        code.text.push_str(kept);
    }
    Ok(code)
}

/// No data is described after this line.
fn starts_procedures(code: &str) -> bool {
    let mut words = code.split([' ', '\t', '.']).filter(|word| !word.is_empty());
    let mut next_is = |word: &str| words.next().is_some_and(|it| it.eq_ignore_ascii_case(word));
    next_is("PROCEDURE") && next_is("DIVISION")
}

/// Lines that only shape the compiler's listing, or state the format.
fn is_directive(indicator: char, code: &str) -> bool {
    let mut words = code.split_whitespace();
    let first = words
        .next()
        .unwrap_or_default()
        .trim_end_matches('.')
        .to_ascii_uppercase();
    let second = words.next();
    match first.as_str() {
        "EJECT" | "SKIP1" | "SKIP2" | "SKIP3" => second.is_none(),
        "TITLE" => second.is_some_and(|word| word.starts_with(['\'', '"'])),
        "CBL" | "PROCESS" => second.is_some() && !code.contains('.'),
        "$SET" | "SET" if first == "$SET" || indicator == '$' => {
            second.is_some_and(|word| word.to_ascii_uppercase().starts_with("SOURCEFORMAT"))
                && words.all(|word| !word.starts_with(char::is_alphabetic))
        }
        first => first == ">>SOURCE" || first == "/" && second.is_none(),
    }
}

fn before_comment<'a>(code: &'a str, quote: &mut Option<char>) -> &'a str {
    for (at, character) in code.char_indices() {
        match *quote {
            Some(open) if open == character => *quote = None,
            None if matches!(character, '\'' | '"') => *quote = Some(character),
            None if code[at..].starts_with("*>") => return &code[..at],
            _ => {}
        }
    }
    code
}
