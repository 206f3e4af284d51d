//! Parses a line of JSON straight into a row's cells, with its numbers exact.
//!
//! The plan says which key to expect next, so the usual line needs no lookups. It also bounds the
//! nesting, since a value that the layout has no place for is refused before it is entered.
//!
//! `tests/records/json.rs` holds this equal to serde_json, apart from these two lists.
//!
//! Also accepted, since each has only one meaning and people's files rely on it:
//!
//! - a number with leading zeros (`007`), or with digits on one side of its point (`1.`, `-.5`);
//! - a control character, such as a tab, that stands in a string without an escape;
//! - a form feed as white space.
//!
//! Refused, since a value would be lost:
//!
//! - a key that is given twice, in any letter case;
//! - a number that an exact field would have to round, or that has too many digits for 128 bits;
//! - a number that is spelt as a float too coarse for its field, as `rounded.rs` tells.
//!
//! Strings are checked for UTF-8 where they are written to their fields, and not here.

use memchr::memchr2;

use super::row::{Cell, Row, member_named, mismatch, too_many};
use super::{RowNames, is_filler, rounded};
use crate::error::excerpt;
use crate::field::Field;
use crate::plan::{Column, Holds, Plan};
use crate::{Error, Problem};

pub(super) fn parse(plan: &Plan, line: &[u8], row: &mut Row) -> Result<(), Error> {
    let mut parser = Parser {
        plan,
        rest: line,
        row,
    };
    if !parser.accept(b'{') {
        return Err(parser
            .expected("a JSON object")
            .with_hint("each line holds one object; for CSV, use --from csv"));
    }
    parser.object(&plan.columns[0], 0)?;
    if parser.rest.trim_ascii().is_empty() {
        Ok(())
    } else {
        Err(parser.expected("the end of the line"))
    }
}

/// The keys of the first row in `start`, which is the start of a file.
pub(crate) fn row_names(plan: &Plan, start: &[u8]) -> RowNames {
    let mut row = Row::new(plan);
    let mut parser = Parser {
        plan,
        rest: start,
        row: &mut row,
    };
    let (mut names, mut has_fillers) = (Vec::new(), false);
    let (mut depth, mut is_first) = (0_usize, true);
    while let Some(at) = memchr::memchr3(b'"', b'{', b'}', parser.rest) {
        let mark = parser.rest[at];
        parser.rest = &parser.rest[at + 1..];
        parser.row.text.clear();
        match mark {
            b'{' => depth += 1,
            b'}' => {
                depth = depth.saturating_sub(1);
                is_first &= depth > 0;
            }
            _ if parser.string().is_ok() && parser.accept(b':') => {
                let name = String::from_utf8_lossy(&parser.row.text);
                // Fillers may be only in a later kind of record.
                has_fillers |= name.starts_with(['F', 'f']) && is_filler(&name);
                names.extend((is_first && depth == 1).then(|| name.into_owned()));
            }
            _ => {}
        }
    }
    RowNames {
        names,
        is_flat: false,
        has_fillers,
    }
}

struct Parser<'a> {
    plan: &'a Plan,
    rest: &'a [u8],
    row: &'a mut Row,
}

impl<'a> Parser<'a> {
    #[cold]
    fn expected(&self, what: &str) -> Error {
        let found = if self.rest.is_empty() {
            "the end of the line".to_owned()
        } else {
            excerpt(self.rest)
        };
        Error::data(Problem::Syntax, format!("expected {what}, found {found}"))
    }

    #[inline]
    fn accept(&mut self, mark: u8) -> bool {
        if self.rest.first() != Some(&mark) {
            self.rest = self.rest.trim_ascii_start();
        }
        self.rest
            .strip_prefix(&[mark])
            .map(|rest| self.rest = rest)
            .is_some()
    }

    /// Whether another member or item follows.
    #[inline]
    fn more(&mut self, closer: u8) -> Result<bool, Error> {
        match self.accept(b',') {
            false if !self.accept(closer) => {
                Err(self.expected(&format!("`,` or `{}`", char::from(closer))))
            }
            more => Ok(more),
        }
    }

    fn object(&mut self, group: &Column, skip: usize) -> Result<(), Error> {
        let plan = self.plan;
        let members = plan.members(group.id);
        let (mut next, mut more) = (0, !self.accept(b'}'));
        while more {
            self.rest = self.rest.trim_ascii_start();
            let usual = members[next..]
                .iter()
                .position(|&id| self.rest.starts_with(&plan.columns[id].key));
            let member = match usual {
                Some(passed) => {
                    next += passed + 1;
                    let member = &plan.columns[members[next - 1]];
                    self.rest = &self.rest[member.key.len()..];
                    member
                }
                None => self.key(group)?,
            };
            if self.row.cells[member.cell + skip] != Cell::Missing {
                return Err(
                    Error::data(Problem::RepeatedField, "it is given twice").in_field(&member.name)
                );
            }
            self.value(member, skip)?;
            more = self.more(b'}')?;
        }
        Ok(())
    }

    fn key(&mut self, group: &Column) -> Result<&'a Column, Error> {
        if !self.accept(b'"') {
            return Err(self.expected("a key"));
        }
        let start = self.string()?;
        let member = member_named(
            self.plan,
            group,
            &String::from_utf8_lossy(&self.row.text[start..]),
        )?;
        if self.accept(b':') {
            Ok(member)
        } else {
            Err(self.expected("`:`"))
        }
    }

    #[inline]
    fn value(&mut self, column: &Column, skip: usize) -> Result<(), Error> {
        self.rest = self.rest.trim_ascii_start();
        let cell = self
            .cell(column, skip)
            .map_err(|error| error.in_field(&column.name))?;
        self.row.cells[column.cell + skip] = cell;
        Ok(())
    }

    #[inline]
    fn cell(&mut self, column: &Column, skip: usize) -> Result<Cell, Error> {
        match (self.rest, &column.holds) {
            ([b'"', rest @ ..], Holds::Value { field, size }) => {
                self.rest = rest;
                let start = self.string()?;
                match field {
                    Field::Text(_) => {
                        let Row { text, warnings, .. } = self.row;
                        rounded::check_text(&text[start..], &column.name, warnings);
                        Ok(Cell::Text(start, text.len()))
                    }
                    // Programs whose numbers are doubles keep exact ones in strings.
                    _ => Cell::of_numeral(&self.row.text[start..], self.plan, field, *size),
                }
            }
            (
                [b'0'..=b'9' | b'-', ..],
                Holds::Value {
                    field: field @ (Field::Number(_) | Field::Float),
                    size,
                },
            ) => {
                let numeral;
                let length = memchr2(
                    b',',
                    if column.key.is_empty() { b']' } else { b'}' },
                    self.rest,
                )
                .unwrap_or(self.rest.len());
                (numeral, self.rest) = self.rest.split_at(length);
                Cell::of_numeral(numeral.trim_ascii_end(), self.plan, field, *size)
            }
            ([b'n', b'u', b'l', b'l', rest @ ..], _) => {
                self.rest = rest;
                Ok(Cell::Null)
            }
            ([b'{', rest @ ..], Holds::Members(_)) => {
                self.rest = rest;
                self.object(column, skip).map(|()| Cell::Present)
            }
            ([b'[', rest @ ..], &Holds::Items { item, most }) => {
                self.rest = rest;
                self.array(item, most, skip).map(Cell::Items)
            }
            (rest, _) => Err(mismatch(column, &excerpt(rest))),
        }
    }

    fn array(&mut self, item: usize, most: usize, skip: usize) -> Result<usize, Error> {
        let item = &self.plan.columns[item];
        let (mut count, mut more) = (0, !self.accept(b']'));
        while more {
            if count == most {
                return Err(too_many(most));
            }
            self.value(item, skip + count * item.cells)
                .map_err(|error| error.in_occurrence(count))?;
            count += 1;
            more = self.more(b']')?;
        }
        Ok(count)
    }

    /// Adds the string after an opening quote to the row's text, and gives where it starts.
    #[inline]
    fn string(&mut self) -> Result<usize, Error> {
        let start = self.row.text.len();
        loop {
            let end = memchr2(b'"', b'\\', self.rest)
                .ok_or_else(|| Error::data(Problem::Syntax, "a string is not closed"))?;
            self.row.text.extend_from_slice(&self.rest[..end]);
            let closed = self.rest[end] == b'"';
            self.rest = &self.rest[end + 1..];
            if closed {
                return Ok(start);
            }
            let character = self
                .escape()
                .ok_or_else(|| Error::data(Problem::Syntax, "a string has an invalid escape"))?;
            self.row
                .text
                .extend(character.encode_utf8(&mut [0; 4]).bytes());
        }
    }

    fn escape(&mut self) -> Option<char> {
        Some(match *self.rest.split_off_first()? {
            same @ (b'"' | b'\\' | b'/') => same.into(),
            b'b' => '\u{8}',
            b'f' => '\u{C}',
            b'n' => '\n',
            b'r' => '\r',
            b't' => '\t',
            b'u' => {
                let first = self.code_unit()?;
                if let Some(character) = char::from_u32(first.into()) {
                    return Some(character);
                }
                self.rest = self.rest.strip_prefix(b"\\u")?;
                char::decode_utf16([first, self.code_unit()?])
                    .next()?
                    .ok()?
            }
            _ => return None,
        })
    }

    fn code_unit(&mut self) -> Option<u16> {
        self.rest
            .split_off(..4)?
            .iter()
            .try_fold(0, |unit, &digit| {
                Some(unit << 4 | char::from(digit).to_digit(16)? as u16)
            })
    }
}
