//! Walks the plan over one record, and hands its values to a sink.

use std::ops::Range;

use drs::Encoding;

use super::{Event, Sink};
use crate::error::hex;
use crate::field::{Field, Number, Page, Reading, Script, Seen, Storage, TextReader, View, float};
use crate::plan::{Area, Column, Kind, List, Node, Plan, Shape};
use crate::{Error, Problem};

/// Offsets in its errors count from the record's start.
pub(super) struct Walk<'a, S> {
    pub plan: &'a Plan,
    pub record: &'a [u8],
    /// The record through [`Page::shadow_map`](crate::field::Page::shadow_map).
    pub shadow: &'a [u8],
    /// The record's own length. A short line has blanks after that, which only characters may take.
    pub length: usize,
    pub fixed: bool,
    /// Whether the record may end inside its last text.
    pub may_end_in_text: bool,
    /// Whether an invalid field becomes null.
    pub forgiving: bool,
    pub shape: &'a mut Shape,
    pub reader: &'a mut TextReader,
    pub sink: &'a mut S,
    /// How many fields did.
    pub forgiven: u64,
    /// The first one's error, or with `lists_faults` every one's.
    pub faults: Vec<Error>,
    pub lists_faults: bool,
    /// The column of each invalid value that became null because it is redefined.
    pub redefined_nulls: &'a mut Vec<usize>,
    /// Whether the record ends exactly with a branch of the area in hand. Then it is of that kind,
    /// and does not hold the start of another branch's text.
    pub ends_with_branch: bool,
    /// About a binary number that is only blanks.
    pub doubt: Option<Error>,
}

impl<S: Sink> Walk<'_, S> {
    /// Adds the record's values to the row that the sink has started, and ends it.
    #[inline(always)]
    pub fn row(&mut self) -> Result<(), Error> {
        let plan = self.plan;
        self.shape.start();
        let end = plan.root.size - self.node(&plan.root, 0, false)?;
        if self.record.len() > end {
            self.beyond_layout(end)?;
        }
        self.sink.end_row();
        Ok(())
    }

    /// What follows the layout's `end` must be padding, or lie within `--lrecl`.
    #[inline]
    fn beyond_layout(&mut self, end: usize) -> Result<(), Error> {
        let length = self.record.len();
        let extra = &self.record[end..];
        if !self.fixed && self.length == self.plan.root.size && self.plan.can_shrink {
            self.sink.event(Event::Slack);
        }
        if self
            .plan
            .options
            .record_length()
            .is_some_and(|lrecl| length <= lrecl)
        {
            self.sink.event(Event::Ignored(extra));
        } else if !extra.iter().all(|&byte| self.plan.page.is_padding(byte)) {
            let message = format!(
                "the record has {length} bytes, and its layout only {end} (then bytes {})",
                hex(extra)
            );
            let error = Error::data(
                Problem::LongRecord {
                    length,
                    layout: end,
                },
                message,
            );
            return Err(error.at(end as u64).with_hint(
                "if those bytes do not matter, end the copybook with a FILLER for them",
            ));
        }
        Ok(())
    }

    /// Gives how much shorter than its largest the node is. Where several branches are read,
    /// `lenient` makes invalid fields null.
    #[inline(always)]
    fn member(&mut self, node: &Node, shift: isize, lenient: bool) -> Result<usize, Error> {
        match &node.kind {
            Kind::Filler => {}
            &Kind::Mark(mark) => self.shape.mark(Some(mark), node.position(shift)),
            Kind::Leaf {
                column,
                field,
                mark,
            } => {
                let (column, start) = (&self.plan.columns[*column], node.position(shift));
                self.shape.mark(*mark, start);
                if self.leaf(column, field, start, start + node.size).is_none() {
                    self.invalid(column, field, start, node.size, lenient)?;
                } else if !matches!(field, Field::Text(_))
                    && self.record.get(start) == Some(&self.plan.page.blank)
                    && !lenient
                {
                    self.doubt_blanks(column, field, start..start + node.size);
                }
            }
            _ => return self.node(node, shift, lenient),
        }
        Ok(0)
    }

    /// Any bytes are a binary number or a float, but blanks were hardly meant as one.
    #[inline(never)]
    fn doubt_blanks(&mut self, column: &Column, field: &Field, span: Range<usize>) {
        let (page, bytes) = (&self.plan.page, &self.record[span.clone()]);
        let is_unlikely = || match field {
            Field::Number(number) if number.is_native() && bytes.len() < 4 => false,
            Field::Number(number) => {
                matches!(number.read(bytes, page), Reading::Value(value) if number.exceeds_picture(value))
            }
            _ => true,
        };
        if field.takes_any_bytes_for_a_number()
            && bytes.iter().all(|&byte| byte == page.blank)
            && is_unlikely()
        {
            let message = "this binary field holds only blanks, which are read as a number";
            let error = Error::data(Problem::UncertainValue, message).in_field(&column.name);
            self.doubt.get_or_insert(error.at(span.start as u64));
        }
    }

    fn node(&mut self, node: &Node, shift: isize, lenient: bool) -> Result<usize, Error> {
        match &node.kind {
            Kind::Group { column, members } => {
                let column = column.map(|column| &self.plan.columns[column]);
                if let Some(column) = column {
                    self.sink.open(column);
                }
                let mut saved = 0;
                for member in members {
                    saved += self.member(member, shift - saved as isize, lenient)?;
                }
                if let Some(column) = column {
                    self.sink.close_group(column);
                }
                Ok(saved)
            }
            Kind::List(list) => self.list(list, shift, lenient),
            Kind::Area(area) => self.area(area, node.size, shift, lenient),
            Kind::Varchar(text) => self.varchar(text, shift, lenient),
            Kind::Filler | Kind::Mark(_) | Kind::Leaf { .. } => self.member(node, shift, lenient),
        }
    }

    fn list(&mut self, list: &List, shift: isize, lenient: bool) -> Result<usize, Error> {
        let column = list.column.map(|column| &self.plan.columns[column]);
        let count = match self.shape.count(list, self.record, shift, &self.plan.page) {
            Ok(count) => count,
            Err(_) if lenient => {
                if let Some(column) = column {
                    self.uncounted(column, list, shift);
                }
                return Ok(0);
            }
            Err(error) => return Err(error),
        };
        if let Some(column) = column {
            self.sink.open(column);
        }
        let mut saved = 0;
        for index in 0..count {
            let shift = shift + (index * list.stride - saved) as isize;
            let earlier = self.faults.len();
            let walked = self.member(&list.item, shift, lenient);
            if self.faults.len() > earlier {
                self.place_faults(earlier, index);
            }
            saved += walked.map_err(|error| error.in_occurrence(index))?;
        }
        if let Some(column) = column {
            self.sink.close_list(column, count);
            self.tell_unused(column, list, count, shift - saved as isize);
        }
        Ok(saved + self.shape.unused(list, count))
    }

    #[cold]
    fn place_faults(&mut self, from: usize, occurrence: usize) {
        let latest = self.faults.split_off(from).into_iter();
        self.faults
            .extend(latest.map(|it| it.in_occurrence(occurrence)));
    }

    fn varchar(&mut self, text: &List, shift: isize, lenient: bool) -> Result<usize, Error> {
        let count = self.shape.count(text, self.record, shift, &self.plan.page);
        let Kind::Leaf {
            column,
            field,
            mark,
        } = &text.item.kind
        else {
            return Ok(self.shape.unused(text, count?));
        };
        let (column, start) = (&self.plan.columns[*column], text.item.position(shift));
        self.shape.mark(*mark, start);
        if count.is_err() && lenient {
            self.uncounted(column, text, shift);
            return Ok(0);
        }
        let count = count?;
        let size = count * text.stride;
        if self.leaf(column, field, start, start + size).is_none() {
            self.make_null(column, field, start, size, lenient)?;
        }
        self.tell_unused(column, text, count, shift);
        Ok(self.shape.unused(text, count))
    }

    #[inline(always)]
    fn tell_unused(&mut self, column: &Column, list: &List, count: usize, shift: isize) {
        if S::TAKES_EVENTS && list.shrinks && !self.shape.shrunk {
            let at = |index: usize| {
                (list.item.position(shift) + index * list.stride).min(self.record.len())
            };
            self.sink.event(Event::Table {
                column: column.id,
                bytes: &self.record[at(0)..at(list.most)],
                used: at(count) - at(0),
            });
        }
    }

    /// A redefined list whose count is invalid, or past the end of the record.
    fn uncounted(&mut self, column: &Column, list: &List, shift: isize) {
        self.sink.null(column);
        self.sink.event(Event::Invalid { column: column.id });
        if self
            .shape
            .counter_span(list, shift)
            .is_some_and(|it| it.end <= self.length)
        {
            self.sink.event(Event::Fault {
                column: column.id,
                is_redefined: true,
            });
            self.redefined_nulls.push(column.id);
        }
    }

    fn area(
        &mut self,
        area: &Area,
        size: usize,
        shift: isize,
        lenient: bool,
    ) -> Result<usize, Error> {
        let mut saved = 0;
        let chosen = match area.rules.is_empty() {
            true => None,
            false => Some(
                self.shape
                    .branch(area, self.record, shift, &self.plan.page)?,
            ),
        };
        if chosen.is_none() && self.length < area.branches[0].1.position(shift) + size {
            let mut branches = area.branches.iter();
            self.ends_with_branch |= branches.any(|(_, it)| self.ends_with(it, shift));
        }
        if chosen.is_none() {
            self.sink.event(Event::AreaStart);
        }
        for (index, (name, branch)) in area.branches.iter().enumerate() {
            match chosen {
                None => {
                    self.node(branch, shift, true)?;
                    self.sink.event(Event::BranchEnd);
                }
                Some(chosen) if chosen == index => {
                    self.sink.event(Event::Branch(name));
                    saved = size - branch.size + self.node(branch, shift, lenient)?
                }
                Some(_) => self.absent(branch),
            }
        }
        if chosen.is_none() {
            self.sink.event(Event::AreaEnd);
        }
        Ok(if area.whole_records && !self.fixed {
            saved
        } else {
            0
        })
    }

    fn ends_with(&self, branch: &Node, shift: isize) -> bool {
        let start = branch.position(shift);
        start + branch.size == self.length
            && !matches!(&branch.kind, Kind::Leaf { field: Field::Number(number), .. }
                if number.read(&self.record[start..self.length], &self.plan.page) == Reading::Invalid)
    }

    fn absent(&mut self, node: &Node) {
        match &node.kind {
            Kind::Filler | Kind::Mark(_) => {}
            Kind::Varchar(text) => self.absent(&text.item),
            &Kind::Leaf { column, .. }
            | &Kind::Group {
                column: Some(column),
                ..
            } => self.sink.absent(&self.plan.columns[column]),
            Kind::Group { members, .. } => members.iter().for_each(|member| self.absent(member)),
            Kind::List(list) => list
                .column
                .into_iter()
                .for_each(|column| self.sink.absent(&self.plan.columns[column])),
            Kind::Area(area) => area
                .branches
                .iter()
                .for_each(|(_, branch)| self.absent(branch)),
        }
    }

    /// `None` if the field is invalid, or the record ends before it does.
    #[inline(always)]
    fn leaf(&mut self, column: &Column, field: &Field, start: usize, end: usize) -> Option<()> {
        self.sink.event(Event::Span {
            column: column.id,
            start,
            end,
        });
        if end > self.length && start < end && !self.may_pad(field, start) {
            return None;
        }
        let (plan, bytes) = (self.plan, self.record.get(start..end)?);
        match field {
            Field::Text(text) => {
                let shadow = &self.shadow[start..end];
                if S::TAKES_EVENTS
                    && text.script == Script::Page
                    && matches!(bytes, [1..=u8::MAX, .., 0])
                {
                    self.sink.event(Event::LowPadding { column: column.id });
                }
                let kept = text.kept(shadow, plan.options.trim);
                let is_plain = text.script == Script::Page && shadow[kept.clone()].is_ascii();
                if is_plain {
                    self.sink.text(column, &shadow[kept], true);
                } else if text.script != Script::Page || self.reader.blanks_controls {
                    self.sink.text(
                        column,
                        self.reader
                            .read(*text, bytes, &plan.page, plan.options.trim)?,
                        false,
                    );
                } else {
                    self.sink.text(
                        column,
                        self.reader.convert(&bytes[kept], &plan.page)?,
                        false,
                    );
                }
            }
            Field::Number(number) => match number.read(bytes, &plan.page) {
                Reading::Value(value) => self.sink.number(column, value, number.scale()),
                Reading::Null => self.sink.null(column),
                Reading::Invalid => return None,
            },
            Field::Float => {
                let value = float::read(bytes, plan.options.float())?;
                self.sink.float(column, value);
                self.sink.event(Event::Float {
                    column: column.id,
                    bytes,
                    value: value.to_f64(),
                });
            }
            Field::Viewed(view) => give_viewed(view, bytes, column, plan, self.reader, self.sink)?,
        }
        Some(())
    }

    /// Whether blanks can stand for what a short line lacks of a field. In a binary number they
    /// would be digits. A packed one that is all blanks is null.
    #[inline(never)]
    fn may_pad(&self, field: &Field, start: usize) -> bool {
        let is_packed = matches!(field, Field::Number(it) if it.storage() == Storage::Packed);
        !field.is_binary() && !matches!(field, Field::Viewed(it) if it.is_in_other_page())
            || is_packed && start >= self.length
    }

    #[inline(never)]
    fn invalid(
        &mut self,
        column: &Column,
        field: &Field,
        start: usize,
        size: usize,
        lenient: bool,
    ) -> Result<(), Error> {
        // A line has lost its last blanks, and any other variable record may end in its last text.
        let end = self.length.max(start);
        let is_cut_text = matches!(field.stored(), Field::Text(_))
            && self.length < start + size
            && self.may_end_in_text
            && !(lenient && (self.ends_with_branch || start == end));
        if is_cut_text && self.leaf(column, field, start, end).is_some() {
            self.sink.event(Event::CutText { column: column.id });
            return Ok(());
        }
        self.make_null(column, field, start, size, lenient)
    }

    /// Fails instead, unless the field is redefined or the options forgive it.
    fn make_null(
        &mut self,
        column: &Column,
        field: &Field,
        start: usize,
        size: usize,
        lenient: bool,
    ) -> Result<(), Error> {
        self.sink.null(column);
        let end = start + size;
        let bytes = self.record.get(start..end);
        let bytes = bytes.filter(|_| end <= self.length || !field.is_binary());
        if !lenient || start < self.length && bytes.is_some() {
            self.sink.event(Event::Fault {
                column: column.id,
                is_redefined: lenient,
            });
        }
        if lenient {
            self.sink.event(Event::Invalid { column: column.id });
            self.redefined_nulls
                .extend((start < self.length && bytes.is_some()).then_some(column.id));
            return Ok(());
        }
        self.forgiven += u64::from(self.forgiving);
        if self.forgiven > 1 && !self.lists_faults {
            return Ok(());
        }
        let (page, length) = (&self.plan.page, self.length);
        let error = match (bytes, field) {
            (None, _) => {
                let message = format!("the record has {length} bytes, and this field needs {end}");
                Error::data(Problem::ShortRecord { length, needed: end }, message).with_hint(match end <= self.record.len() {
                    true => "a line is padded with blanks, but a binary or packed field cannot be; if one of its bytes was taken for a line end, give another --recfm",
                    false => "the copybook is longer than the record; --when picks among several kinds of record",
                })
            }
            (Some(bytes), Field::Number(number)) => {
                let error = Error::data(
                    Problem::InvalidNumber,
                    format!(
                        "bytes {} are not a valid {} number for its picture",
                        hex(bytes),
                        number.kind()
                    ),
                );
                error.with_hint(match was_translated(number, bytes, page) {
                    true => "a text-mode transfer has translated the packed fields; transfer the file again in binary",
                    false => "check that the copybook fits the file; if only some records are bad, --on-error skip or null goes on",
                })
            }
            (Some(bytes), Field::Text(_)) => Error::data(
                Problem::InvalidText,
                format!(
                    "bytes {} are not valid text in {}",
                    hex(bytes),
                    page.encoding
                ),
            )
            .with_hint("check --codepage"),
            (Some(bytes), Field::Viewed(view)) => {
                let problem = if view.stored.as_number().is_some() {
                    Problem::InvalidNumber
                } else {
                    Problem::InvalidText
                };
                Error::data(problem, format!("bytes {} are not valid as {}", hex(bytes), view.name))
                    .with_hint("check its --field; if only some records are bad, --on-error skip or null goes on")
            }
            (Some(bytes), Field::Float) => Error::data(
                Problem::InvalidNumber,
                format!("bytes {} are not a finite number", hex(bytes)),
            )
            .with_hint("check --float"),
        };
        let error = error.in_field(&column.name).at(start as u64);
        let error = error.of_bytes(&self.record[start.min(length)..end.min(length)]);
        if !self.forgiving {
            return Err(error);
        }
        self.faults.push(error);
        Ok(())
    }
}

/// `None` if the bytes are invalid.
#[inline(never)]
pub(super) fn give_viewed(
    view: &View,
    bytes: &[u8],
    column: &Column,
    plan: &Plan,
    reader: &mut TextReader,
    sink: &mut impl Sink,
) -> Option<()> {
    match view.read(bytes, &plan.page, plan.options.trim, reader)? {
        Seen::Null => sink.null(column),
        Seen::Text(text) => sink.text(column, text, false),
        Seen::Number(value, scale) => sink.number(column, value, scale),
        Seen::Moment(moment) => sink.moment(column, moment, column.grain?),
    }
    Some(())
}

/// Whether an invalid packed field was valid before a translation from EBCDIC.
fn was_translated(number: &Number, bytes: &[u8], page: &Page) -> bool {
    let original = || {
        let table = Encoding::CP037.single_byte()?;
        bytes
            .iter()
            .map(|&byte| table.encode(byte.into()))
            .collect::<Option<Vec<u8>>>()
    };
    !page.ebcdic
        && matches!(number.storage(), Storage::Packed)
        && original().is_some_and(|bytes| matches!(number.read(&bytes, page), Reading::Value(_)))
}
