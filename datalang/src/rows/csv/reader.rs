//! Reads a header, and then each line into a member.

use std::borrow::Cow;

use drs::source::strip_utf8_mark;

use super::columns::Columns;
use crate::error::{Error, Result, counted};
use crate::rows::{Element, ElementKind, MemberBuilder, Occurrence, RowLayout};
use crate::scalar::shown;

fn first_line(start: &[u8]) -> &[u8] {
    let mut lines = strip_utf8_mark(start)
        .trim_ascii_start()
        .split(|&byte| byte == b'\n');
    lines.next().unwrap_or_default().trim_ascii_end()
}

/// What separates the header's names. A comma may also be in a subscript, so it is the last choice.
pub(in crate::rows) fn delimiter(start: &[u8]) -> u8 {
    let others = first_line(start).iter().find(|byte| b";\t|".contains(byte));
    others.copied().unwrap_or(b',')
}

/// Whether a file's header names all columns in their order, so that rows can be added to it.
pub(in crate::rows) fn starts_with_own_header(layout: &RowLayout, start: &[u8]) -> bool {
    let columns = Columns::of(layout);
    let found = header(first_line(start), b',').and_then(|names| columns.find(&names));
    found.is_ok_and(|found| found.into_iter().eq(0..columns.all.len()))
}

fn header(line: &[u8], delimiter: u8) -> Result<Vec<Vec<u8>>> {
    cells(line, delimiter)
        .map(|cell| cell.map(Cow::into_owned))
        .collect()
}

fn cells(line: &[u8], delimiter: u8) -> impl Iterator<Item = Result<Cow<'_, [u8]>>> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let line = rest.take()?;
        let (cell, after) = match line.strip_prefix(b"\"").map(unquote) {
            Some(Some((cell, after))) => (Cow::Owned(cell), after),
            Some(None) => return Some(Err(bad_quotes("a quoted cell is not closed"))),
            None => {
                let end = memchr::memchr(delimiter, line).unwrap_or(line.len());
                (Cow::Borrowed(&line[..end]), &line[end..])
            }
        };
        rest = after.strip_prefix(&[delimiter]);
        Some(match rest.is_some() || after.is_empty() {
            true => Ok(cell),
            false => Err(bad_quotes("a cell goes on after its closing quote")),
        })
    })
}

fn bad_quotes(message: &str) -> Error {
    Error::new(message)
        .with_hint("put the whole cell in double quotes, and double each one inside it")
}

/// The cell that `text` holds up to its closing quote, and what follows that.
fn unquote(mut text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let mut cell = Vec::new();
    loop {
        let quote = memchr::memchr(b'"', text)?;
        let is_doubled = text.get(quote + 1) == Some(&b'"');
        cell.extend_from_slice(&text[..quote + usize::from(is_doubled)]);
        text = &text[quote + 1 + usize::from(is_doubled)..];
        if !is_doubled {
            return Some((cell, text));
        }
    }
}

/// Whether a cell such as `4.85945E+15` stops short of the last of `scale` decimal places.
fn hides_digits(cell: &[u8], scale: u8) -> bool {
    let [
        mantissa @ ..,
        b'E',
        b'+',
        tens @ b'0'..=b'9',
        ones @ b'0'..=b'9',
    ] = cell
    else {
        return false;
    };
    let places = mantissa
        .iter()
        .skip_while(|byte| !b".,".contains(byte))
        .skip(1);
    places.count() < usize::from(10 * (tens - b'0') + (ones - b'0') + scale)
}

pub(in crate::rows) struct Reader {
    delimiter: u8,
    /// Where each cell of a row goes. There are none until the header has been read.
    targets: Vec<(usize, Occurrence)>,
    /// How many columns with no name end the header. They must stay empty.
    unnamed: usize,
    /// Lines of only delimiters, which are members if a row follows. A spreadsheet leaves such
    /// lines below its last row.
    pub empty_rows: u64,
}

impl Reader {
    pub fn new(delimiter: u8) -> Self {
        Self {
            delimiter,
            targets: Vec::new(),
            unnamed: 0,
            empty_rows: 0,
        }
    }

    pub fn is_empty(&self, line: &[u8]) -> bool {
        line.iter()
            .all(|&byte| byte == self.delimiter || byte == b' ')
    }

    pub fn read(
        &mut self,
        layout: &RowLayout,
        line: &[u8],
        builder: &mut MemberBuilder,
    ) -> Result<()> {
        if self.is_empty(line) {
            self.empty_rows +=
                u64::from(!self.targets.is_empty() && line.contains(&self.delimiter));
            return Ok(());
        }
        if self.targets.is_empty() {
            return match line.trim_ascii_end() {
                // It tells a spreadsheet the delimiter.
                [b's', b'e', b'p', b'=', ..] => Ok(()),
                _ => self.read_header(layout, line),
            };
        }
        let mut cells: Vec<_> = cells(line, self.delimiter).collect::<Result<_>>()?;
        if let Some(surplus) = cells.get(self.targets.len()..)
            && surplus.len() <= self.unnamed
        {
            if let Some(cell) = surplus.iter().find(|cell| !cell.trim_ascii().is_empty()) {
                let error = Error::new(format!("{} is in a column with no name", shown(cell)));
                return Err(error.with_hint("name the column in the header, or empty it"));
            }
            cells.truncate(self.targets.len());
        }
        if cells.len() != self.targets.len() {
            let found = counted(cells.len() as u64, "cell");
            let message = format!(
                "it has {found}, and the header has {}",
                self.targets.len() + self.unnamed
            );
            return Err(Error::new(message)
                .with_hint("put a cell that holds the delimiter in double quotes"));
        }
        builder.add();
        for (&(element, at), cell) in self.targets.iter().zip(&cells) {
            let element = &layout[element];
            self.refuse_doubtful(element, cell)?;
            let added = builder.text(element, at, &self.with_point(element, cell));
            added.map_err(|error| match str::from_utf8(cell) {
                Ok(_) => error,
                Err(_) => error.with_hint(
                    "the file may be in Windows-1252, as a spreadsheet's plain CSV is; save it as CSV UTF-8",
                ),
            })?;
        }
        Ok(())
    }

    /// Where something else parts the cells, a number's only comma is its decimal point.
    fn with_point<'a>(&self, element: &Element, cell: &'a [u8]) -> Cow<'a, [u8]> {
        let mut cell = Cow::Borrowed(cell);
        if self.delimiter != b','
            && matches!(
                element.kind,
                ElementKind::Number { .. } | ElementKind::Float { .. }
            )
            && let Some(comma) = memchr::memchr(b',', &cell)
            && memchr::memchr2_iter(b',', b'.', &cell).count() == 1
        {
            cell.to_mut()[comma] = b'.';
        }
        cell
    }

    /// Refuses a number that a spreadsheet may have changed.
    fn refuse_doubtful(&self, element: &Element, cell: &[u8]) -> Result<()> {
        let ElementKind::Number { scale, .. } = element.kind else {
            return Ok(());
        };
        let cell = cell.trim_ascii();
        let (doubt, hint) = match cell
            .strip_prefix(b"-")
            .or(cell.strip_prefix(b"+"))
            .unwrap_or(cell)
        {
            _ if hides_digits(cell, scale) => {
                ("may have lost digits", "export the column with every digit")
            }
            [b'1'..=b'9', whole @ .., b'.' | b',', _, _, _]
                if whole.len() < 3 && scale < 3 && self.delimiter != b',' =>
            {
                (
                    "could be thousands",
                    "export the column with no thousands separator",
                )
            }
            _ => return Ok(()),
        };
        Err(Error::new(format!("{} in {} {doubt}", shown(cell), element.pathname)).with_hint(hint))
    }

    fn read_header(&mut self, layout: &RowLayout, line: &[u8]) -> Result<()> {
        let columns = Columns::of(layout);
        let mut is_given = vec![false; columns.all.len()];
        let mut names = header(line, self.delimiter)?;
        while names.len() > 1 && names.pop_if(|name| name.trim_ascii().is_empty()).is_some() {
            self.unnamed += 1;
        }
        for index in columns.find(&names)? {
            let column = &columns.all[index];
            if std::mem::replace(&mut is_given[index], true) {
                let message = format!("the header names {} twice", layout[column.element].pathname);
                return Err(Error::new(message));
            }
            self.targets.push((column.element, column.at));
        }
        Ok(())
    }
}
