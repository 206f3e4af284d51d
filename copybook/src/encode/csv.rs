//! Reads CSV into a row's cells, as spreadsheets save it.

use std::borrow::Cow;
use std::collections::HashMap;

use drs::frame::Record;

use super::Job;
use super::rounded;
use super::row::{Cell, Row, unknown};
use crate::error::excerpt;
use crate::field::Field;
use crate::options::Names;
use crate::plan::{Heading, Holds, Plan};
use crate::{Error, Problem};

const DELIMITERS: [u8; 4] = *b",;\t|";
const UNGROUP: &str =
    "save numbers without thousands separators, and with no more decimals than the field has";

/// What a file's first lines say about the rest.
pub(crate) struct Header<'a> {
    plan: &'a Plan,
    pub delimiter: u8,
    /// `None` for a column with no name, which must stay empty.
    columns: Vec<Option<Heading>>,
    /// The cells of the groups and lists around the columns.
    containers: Vec<usize>,
    /// Whether the first column may be the row numbers that pandas writes.
    may_have_index: bool,
}

/// What pandas calls its own index when it reads it back as a column.
const READ_INDEX: &str = "Unnamed: 0";

impl<'a> Header<'a> {
    pub fn new(plan: &'a Plan, delimiter: u8) -> Self {
        Self {
            plan,
            delimiter,
            columns: Vec::new(),
            containers: Vec::new(),
            may_have_index: false,
        }
    }

    /// `start` holds the file's first line.
    pub fn delimiter_in(start: &[u8]) -> u8 {
        let mut in_subscript = false;
        let first_line = start
            .trim_ascii_start()
            .iter()
            .take_while(|byte| !b"\r\n".contains(byte));
        let mut marks = first_line.filter(|&&byte| {
            in_subscript = byte == b'(' || in_subscript && byte != b')';
            !in_subscript && DELIMITERS.contains(&byte)
        });
        marks.next().copied().unwrap_or(b',')
    }

    /// The names in `line`, unless it only comes before them. A column may have an empty one.
    pub fn names_in(&self, line: Record<'_>) -> Result<Option<Vec<String>>, Error> {
        let Some(text) = self.content(line).filter(|it| !it.starts_with(b"sep=")) else {
            return Ok(None);
        };
        let (mut rest, mut names) = (Some(text), Vec::new());
        while let Some(cell) = next_cell(&mut rest, self.delimiter)? {
            let name = String::from_utf8_lossy(cell.trim_ascii());
            let is_index = names.is_empty() && name == READ_INDEX;
            names.push(
                if is_index {
                    ""
                } else {
                    name.trim_start_matches('\'')
                }
                .to_owned(),
            );
        }
        Ok(Some(names))
    }

    /// Spreadsheets leave empty rows behind; `decode` quotes a cell of a record that is all blank.
    fn content<'b>(&self, line: Record<'b>) -> Option<&'b [u8]> {
        let text = line.data.strip_suffix(b"\r").unwrap_or(line.data);
        let is_empty = text
            .iter()
            .all(|&byte| byte == self.delimiter || byte == b' ');
        (!is_empty).then_some(text)
    }

    pub fn name_columns(&mut self, given: &[String]) -> Result<(), Error> {
        let headings = self.plan.headings();
        let names: Vec<String> = headings.iter().map(|it| it.name.clone()).collect();
        // A name in the other style yields to one that is spelt exactly so.
        let spelt = |spell: fn(&str) -> String| {
            (0..names.len())
                .map(|it| (spell(&names[it]), it))
                .collect::<HashMap<_, _>>()
        };
        let snake = |name: &str| Names::Snake.spell(name);
        let (exact, styled) = (spelt(str::to_lowercase), spelt(snake));
        let mut unused: Vec<_> = headings.into_iter().map(Some).collect();
        self.may_have_index = given.first().is_some_and(String::is_empty);
        for name in given {
            let index = exact
                .get(&name.to_lowercase())
                .or_else(|| styled.get(&snake(name)));
            let heading = match index.map(|&index| unused[index].take()) {
                _ if name.is_empty() => None,
                Some(None) => {
                    return Err(
                        Error::data(Problem::RepeatedField, "it heads two columns").in_field(name)
                    );
                }
                Some(heading) => heading,
                None => return Err(unknown(name, names.iter().map(String::as_str))),
            };
            self.containers.extend(
                heading
                    .iter()
                    .flat_map(|heading| heading.cells.iter().rev().skip(1)),
            );
            self.columns.push(heading);
        }
        self.containers.sort_unstable();
        self.containers.dedup();
        Ok(())
    }

    pub fn add_row(&self, line: Record<'_>, job: &mut Job<'_>) -> Result<(), Error> {
        match self.content(line) {
            Some(text) => job.add(
                |row| self.fill(text, row),
                |error| error.on_line(line.number),
            ),
            None => Ok(()),
        }
    }

    fn fill(&self, text: &[u8], row: &mut Row) -> Result<(), Error> {
        self.containers
            .iter()
            .for_each(|&cell| row.cells[cell] = Cell::Present);
        let (mut rest, mut count) = (Some(text), 0);
        while let Some(cell) = next_cell(&mut rest, self.delimiter)? {
            match self.columns.get(count) {
                Some(Some(heading)) => {
                    let value = self
                        .value(&cell, heading, row)
                        .map_err(|error| error.in_field(&heading.name))?;
                    row.cells[heading.cells[heading.cells.len() - 1]] = value;
                }
                _ if cell.is_empty() => {}
                _ if count == 0 && self.may_have_index && cell.iter().all(u8::is_ascii_digit) => {}
                _ => {
                    return Err(Error::data(
                        Problem::UnknownField,
                        format!(
                            "column {} has no heading, and holds {}",
                            count + 1,
                            excerpt(&cell)
                        ),
                    ));
                }
            }
            count += 1;
        }
        match self.columns.iter().skip(count).flatten().next() {
            Some(heading) => Err(Error::data(
                Problem::MissingField,
                format!("it is missing: the row ends after {count} columns"),
            )
            .in_field(&heading.name)),
            None => Ok(()),
        }
    }

    fn value(&self, text: &[u8], heading: &Heading, row: &mut Row) -> Result<Cell, Error> {
        let Holds::Value { field, size } = &self.plan.columns[heading.column].holds else {
            return Ok(Cell::Null);
        };
        match field {
            _ if text.is_empty() => Ok(Cell::Null),
            Field::Text(_) => {
                rounded::check_text(text, &heading.name, &mut row.warnings);
                let text = match text {
                    [b'\'', rest @ ..] if self.plan.options.excel => rest,
                    [b'\'', b'0'..=b'9' | b'=' | b'+' | b'-' | b'@', ..] => {
                        let kept = "its first ' is kept; if decode --excel wrote the file, give --excel here too";
                        let kept = Error::data(Problem::UncertainValue, kept);
                        row.warnings
                            .push(("apostrophe", kept.in_field(&heading.name)));
                        text
                    }
                    _ => text,
                };
                Ok(match str::from_utf8(text) {
                    Ok(_) => row.keep(text),
                    Err(_) => {
                        let guess = Error::data(
                            Problem::UncertainValue,
                            "the text is not UTF-8, and was read as Windows-1252",
                        );
                        row.warnings
                            .push(("not UTF-8", guess.in_field(&heading.name)));
                        row.keep(&from_windows(text))
                    }
                })
            }
            _ if text.trim_ascii().is_empty() => Ok(Cell::Null),
            Field::Number(number)
                if rounded::last_place(text.trim_ascii()) > Some(-i64::from(number.scale())) =>
            {
                Err(rounded::by_a_spreadsheet(text))
            }
            Field::Number(number)
                if self.delimiter != b','
                    && number.scale() < 3
                    && may_be_thousands(text.trim_ascii()) =>
            {
                let message = format!(
                    "the mark in {} may be a decimal or a thousands separator",
                    excerpt(text)
                );
                Err(Error::data(Problem::UncertainValue, message).with_hint(UNGROUP))
            }
            Field::Number(_)
                if text
                    .iter()
                    .filter(|byte| b".,".contains(byte))
                    .nth(1)
                    .is_some() =>
            {
                Err(Error::data(
                    Problem::InvalidNumber,
                    format!("{} is not a number", excerpt(text)),
                )
                .with_hint(UNGROUP))
            }
            // Where cells are parted by something else, a comma is the decimal point.
            _ if self.delimiter != b',' && text.contains(&b',') => {
                let pointed: Vec<u8> = text
                    .iter()
                    .map(|&byte| if byte == b',' { b'.' } else { byte })
                    .collect();
                Cell::of_numeral(pointed.trim_ascii(), self.plan, field, *size)
            }
            _ => Cell::of_numeral(text.trim_ascii(), self.plan, field, *size),
        }
    }
}

/// What Excel saves as plain "CSV" is in Windows-1252.
fn from_windows(text: &[u8]) -> Vec<u8> {
    let table = drs::Encoding::for_name("windows-1252")
        .ok()
        .and_then(drs::Encoding::single_byte);
    let characters = text.iter().map(|&byte| {
        table
            .and_then(|table| table.decode(byte))
            .unwrap_or(char::REPLACEMENT_CHARACTER)
    });
    characters.collect::<String>().into_bytes()
}

/// Whether `text` is like `25,000` or `-1.500`.
fn may_be_thousands(text: &[u8]) -> bool {
    let unsigned = text
        .strip_prefix(b"-")
        .or(text.strip_prefix(b"+"))
        .unwrap_or(text);
    let [lead @ .., b'.' | b',', a, b, c] = unsigned else {
        return false;
    };
    matches!(lead, [b'1'..=b'9', ..])
        && lead.len() <= 3
        && lead.iter().chain([a, b, c]).all(u8::is_ascii_digit)
}

/// Takes a cell from the rest of a row, which is `None` after its last.
fn next_cell<'a>(
    rest: &mut Option<&'a [u8]>,
    delimiter: u8,
) -> Result<Option<Cow<'a, [u8]>>, Error> {
    let Some(text) = rest.take() else {
        return Ok(None);
    };
    let Some(mut text) = text.strip_prefix(b"\"") else {
        let end = memchr::memchr(delimiter, text);
        *rest = end.map(|end| &text[end + 1..]);
        return Ok(Some(Cow::Borrowed(&text[..end.unwrap_or(text.len())])));
    };
    let mut cell = Vec::new();
    loop {
        let end = memchr::memchr(b'"', text)
            .ok_or_else(|| Error::data(Problem::Syntax, "a quote is not closed"))?;
        cell.extend_from_slice(&text[..end]);
        match &text[end + 1..] {
            [b'"', after @ ..] => {
                cell.push(b'"');
                text = after;
                continue;
            }
            [] => {}
            [next, after @ ..] if *next == delimiter => *rest = Some(after),
            after => {
                return Err(Error::data(
                    Problem::Syntax,
                    format!("{} follows a closing quote", excerpt(after)),
                ));
            }
        }
        return Ok(Some(Cow::Owned(cell)));
    }
}
