//! Walks the plan over one row, and writes its record.

mod reconcile;
mod varchar;

use std::ops::Range;

use super::Positions;
use super::row::{Cell, Row, does_not_fit};
use crate::field::{Field, TextWriter, float, numeral};
use crate::plan::{Area, Column, Kind, List, Node, Plan, Shape};
use crate::{Error, Framing, Problem};

/// Where a node is, in the record and in the row.
#[derive(Clone, Copy, Default)]
struct Place {
    shift: isize,
    /// The cells of earlier occurrences.
    skip: usize,
    /// Whether other branches are written over the same bytes.
    shared: bool,
    /// Whether a group around it is null.
    null: bool,
    /// Whether a branch around it holds at most empty text.
    blank: bool,
}

/// A value in an area of which several branches are written.
struct Overlay<'a> {
    column: &'a Column,
    field: &'a Field,
    span: Range<usize>,
    /// The part that must be exactly so, unlike a sign or padding.
    firm: Range<usize>,
    /// Where [`RecordBuilder::overlaid`] has its bytes.
    kept: usize,
    /// Whether its whole branch is blank, as an unchosen one is in a row of fixed shape.
    yields: bool,
}

/// What a builder keeps from row to row.
pub(super) struct Buffers {
    shape: Shape,
    writer: TextWriter,
    record: Vec<u8>,
}

impl Buffers {
    pub fn new(plan: &Plan, framing: Framing) -> Self {
        Self {
            shape: Shape::new(plan, framing.is_fixed()),
            writer: TextWriter::default(),
            record: Vec::new(),
        }
    }
}

pub(super) struct RecordBuilder<'a> {
    plan: &'a Plan,
    framing: Framing,
    pub has_position_rules: bool,
    shape: &'a mut Shape,
    writer: &'a mut TextWriter,
    record: &'a mut Vec<u8>,
    /// Where a variable record ends.
    end: usize,
    /// Where the last field ends, without the padding of its text.
    values_end: usize,
    overlays: Vec<Overlay<'a>>,
    overlaid: Vec<u8>,
    /// The branches written, to check against the rules.
    choices: Vec<(&'a Area, isize, usize)>,
    /// Where in a file the rules choose those branches.
    pub positions: Positions,
    /// A null whose blanks will read back as a number.
    pub null_binary: Option<&'a Column>,
    /// A field of a blank branch, over which another branch was written.
    pub overwritten: Option<&'a Column>,
}

impl<'a> RecordBuilder<'a> {
    pub fn new(plan: &'a Plan, framing: Framing, buffers: &'a mut Buffers) -> Self {
        Self {
            plan,
            framing,
            has_position_rules: plan.has_position_rules(),
            shape: &mut buffers.shape,
            writer: &mut buffers.writer,
            record: &mut buffers.record,
            end: 0,
            values_end: 0,
            overlays: Vec::new(),
            overlaid: Vec::new(),
            choices: Vec::new(),
            positions: Positions::ANY,
            null_binary: None,
            overwritten: None,
        }
    }

    pub fn build(&mut self, row: &Row) -> Result<&[u8], Error> {
        let plan = self.plan;
        let fixed = self.framing.record_length();
        self.record.clear();
        self.record
            .resize(plan.root.size.max(fixed.unwrap_or(0)), plan.page.blank);
        self.shape.start();
        self.end = 0;
        self.values_end = 0;
        self.overlays.clear();
        self.overlaid.clear();
        self.choices.clear();
        self.positions = Positions::ANY;
        self.shape.position = Default::default();
        self.null_binary = None;
        self.overwritten = None;
        self.node(&plan.root, row, Place::default())?;
        self.reconcile()?;
        self.check_choices(0)?;
        if self.framing.writes_print_control(plan) {
            return Ok(self.after_control(fixed));
        }
        let length = match fixed {
            Some(length)
                if self.record[length..]
                    .iter()
                    .all(|&byte| byte == plan.page.blank) =>
            {
                length
            }
            _ if self.framing == Framing::LAYOUT => {
                self.shape.position = self.positions.first().unwrap_or_default();
                let measured = self.shape.measure(plan, self.record, true);
                measured.map_err(Error::without_offset)?
            }
            _ => self.end,
        };
        Ok(&self.record[..length])
    }

    /// The record after the control character for a single space.
    fn after_control(&mut self, fixed: Option<usize>) -> &[u8] {
        self.record.insert(0, self.plan.page.blank);
        &self.record[..fixed.unwrap_or(self.end + 1)]
    }

    /// The shortest that the latest record can be cut to and still be read back.
    pub fn least_length(&self) -> usize {
        self.values_end
    }

    /// The latest record, cut or padded to `length`.
    pub fn resized(&mut self, length: usize) -> &mut [u8] {
        self.record.resize(length, self.plan.page.blank);
        self.record
    }

    /// Gives how much shorter than its largest the node is.
    fn node(&mut self, node: &'a Node, row: &Row, mut place: Place) -> Result<usize, Error> {
        let mut saved = 0;
        match &node.kind {
            Kind::Filler => {}
            &Kind::Mark(mark) => {
                self.shape.mark(Some(mark), node.position(place.shift));
                return Ok(0);
            }
            Kind::Varchar(text) => saved = self.varchar(text, row, place)?,
            Kind::Leaf {
                column,
                field,
                mark,
            } => {
                let (column, start) = (&self.plan.columns[*column], node.position(place.shift));
                self.shape.mark(*mark, start);
                self.leaf(column, field, start..start + node.size, row, place)
                    .map_err(|error| error.in_field(&column.name))?;
            }
            Kind::Group { column, members } => {
                place.null |= self.cell(*column, row, place)? == Cell::Null;
                for member in members {
                    saved += self.node(
                        member,
                        row,
                        Place {
                            shift: place.shift - saved as isize,
                            ..place
                        },
                    )?;
                }
                // An area's size is that of its largest branch, which need not be the one written.
                if matches!(
                    members.last(),
                    Some(Node {
                        kind: Kind::Area(_) | Kind::Group { .. },
                        ..
                    })
                ) {
                    return Ok(saved);
                }
            }
            // The filler's own list says where its table ends.
            Kind::List(list) if !list.shrinks => return self.list(list, row, place),
            Kind::List(list) => saved = self.list(list, row, place)?,
            Kind::Area(area) => return self.area(area, node, row, place).map(|()| 0),
        }
        if !place.shared {
            self.end = self
                .end
                .max(node.position(place.shift) + node.size.saturating_sub(saved));
        }
        Ok(saved)
    }

    #[inline]
    fn cell(&self, column: Option<usize>, row: &Row, place: Place) -> Result<Cell, Error> {
        match column.map(|column| &self.plan.columns[column]) {
            _ if place.null => Ok(Cell::Null),
            None => Ok(Cell::Present),
            Some(column) => match row.cells[column.cell + place.skip] {
                Cell::Missing if super::is_filler(&column.name) => Ok(Cell::Null),
                Cell::Missing => {
                    Err(Error::data(Problem::MissingField, "it is missing").in_field(&column.name))
                }
                cell => Ok(cell),
            },
        }
    }

    fn list(&mut self, list: &'a List, row: &Row, mut place: Place) -> Result<usize, Error> {
        let cell = self.cell(list.column, row, place)?;
        place.null |= cell == Cell::Null;
        let count = match self
            .shape
            .count(list, self.record, place.shift, &self.plan.page)
        {
            Err(_) if place.shared && !matches!(cell, Cell::Items(_)) => 0,
            count => count.map_err(Error::without_offset)?,
        };
        let cells = &list.item.cells;
        let unused = cells.start + count * cells.len()..cells.start + list.most * cells.len();
        let wrong = match cell {
            Cell::Items(length) if length > count && row.is_blank(&unused, place.skip) => None,
            Cell::Items(length) if length != count => Some(length.to_string()),
            Cell::Present if row.has_value(&unused, place.skip) => Some("more".to_owned()),
            _ => None,
        };
        if let Some(length) = wrong {
            let source = list
                .counter
                .as_ref()
                .map_or("the copybook", |(counter, _)| &counter.name);
            return Err(Error::data(
                Problem::WrongCount,
                format!("it has {length} occurrences, but {source} says {count}"),
            )
            .in_field(&list.name));
        }
        let mut saved = 0;
        for index in 0..count {
            let (shift, skip) = (
                place.shift + (index * list.stride - saved) as isize,
                place.skip + index * cells.len(),
            );
            let earlier = self.choices.len();
            let written = self.node(
                &list.item,
                row,
                Place {
                    shift,
                    skip,
                    ..place
                },
            );
            saved += written
                .and_then(|saved| self.check_choices(earlier).map(|()| saved))
                .map_err(|error| error.in_occurrence(index))?;
        }
        Ok(saved + self.shape.unused(list, count))
    }

    fn area(&mut self, area: &'a Area, node: &Node, row: &Row, place: Place) -> Result<(), Error> {
        let is_given = |node: &Node| {
            row.cells[node.cells.start + place.skip..node.cells.end + place.skip]
                .iter()
                .any(|&cell| cell != Cell::Missing)
        };
        if area.rules.is_empty() {
            if !place.null && !node.cells.is_empty() && !is_given(node) {
                return Err(Error::data(
                    Problem::MissingField,
                    "it is missing, and so is all that redefines it",
                )
                .in_field(&area.branches[0].0));
            }
            for (_, branch) in area.branches.iter().filter(|(_, branch)| is_given(branch)) {
                self.node(
                    branch,
                    row,
                    Place {
                        shared: true,
                        blank: row.is_blank(&branch.cells, place.skip),
                        ..place
                    },
                )?;
            }
            return Ok(());
        }
        let cells = |index: usize| &area.branches[index].1.cells;
        let filled =
            (0..area.branches.len()).filter(|&index| row.has_value(cells(index), place.skip));
        let has_rivals = filled.clone().nth(1).is_some();
        let mut filled =
            filled.filter(|&index| !(has_rivals && row.is_blank(cells(index), place.skip)));
        let chosen = match (filled.next(), filled.next()) {
            (Some(one), Some(other)) => {
                let message = format!(
                    "both {} and {} are given, and --when chooses only one",
                    area.branches[one].0, area.branches[other].0
                );
                return Err(Error::data(Problem::Disagreement, message)
                    .with_hint("encode with the --when rules, and any --carry, that the rows were decoded with"));
            }
            (Some(one), None) => one,
            (None, _) => {
                let ruled = self
                    .shape
                    .branch(area, self.record, place.shift, &self.plan.page);
                let ruled = ruled.map_err(Error::without_offset)?;
                // With no values, it is as good a first or last record as any other.
                if !self.has_position_rules {
                    self.choices.push((area, place.shift, ruled));
                }
                return self.blank_branch(area, ruled, row, place);
            }
        };
        self.choices.push((area, place.shift, chosen));
        self.node(&area.branches[chosen].1, row, place).map(drop)
    }

    /// A branch with no values. A header of nulls is given under its own name, and not the rule's.
    fn blank_branch(
        &mut self,
        area: &'a Area,
        ruled: usize,
        row: &Row,
        mut place: Place,
    ) -> Result<(), Error> {
        let branch = &area.branches[ruled].1;
        let is_missing = |cell: usize| row.cells[cell + place.skip] == Cell::Missing;
        place.null |= self.has_position_rules && branch.cells.clone().all(is_missing);
        self.node(branch, row, place).map(drop)
    }

    /// A rule's field may come after its area, so this waits for the end of the occurrence or record.
    fn check_choices(&mut self, from: usize) -> Result<(), Error> {
        for (area, shift, written) in self.choices.drain(from..) {
            self.shape
                .restore_key(area, written, self.record, shift, &self.plan.page);
            if self.has_position_rules {
                for position in Positions::each() {
                    self.shape.position = position;
                    if self
                        .shape
                        .branch(area, self.record, shift, &self.plan.page)
                        .ok()
                        != Some(written)
                    {
                        self.positions.remove(position);
                    }
                }
                self.shape.position = Default::default();
                if self.positions.first().is_some() {
                    continue;
                }
            }
            let ruled = self
                .shape
                .branch(area, self.record, shift, &self.plan.page)
                .map_err(Error::without_offset)?;
            if ruled != written {
                return Err(Error::data(
                    Problem::Disagreement,
                    format!("it is given, but --when chooses {}", area.branches[ruled].0),
                )
                .in_field(&area.branches[written].0));
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn leaf(
        &mut self,
        column: &'a Column,
        field: &'a Field,
        span: Range<usize>,
        row: &Row,
        place: Place,
    ) -> Result<(), Error> {
        let (cell, page) = (self.cell(Some(column.id), row, place)?, &self.plan.page);
        let bytes = &mut self.record[span.clone()];
        if place.shared && cell != Cell::Null {
            bytes.fill(page.blank);
        }
        let firm = match (cell, field) {
            (Cell::Text(start, end), Field::Text(text)) => {
                self.writer
                    .write(*text, &row.text[start..end], bytes, page)?
            }
            (Cell::Text(start, end), Field::Viewed(view)) => {
                view.write(&row.text[start..end], bytes, page, self.writer)?
            }
            (Cell::Number(negative, halves), Field::Viewed(view))
                if let Some(number) = view.stored.as_number() =>
            {
                let numeral = numeral::to_string(Cell::number(negative, halves), number.scale());
                view.write(numeral.as_bytes(), bytes, page, self.writer)?
            }
            (Cell::Null, Field::Viewed(view)) if !place.shared => {
                view.write_null(bytes, page);
                0..0
            }
            #[cfg(feature = "arrow")]
            (Cell::Bytes(start, end), _) => write_bytes(&row.text[start..end], field, bytes)?,
            (Cell::Number(negative, halves), Field::Number(number)) => {
                let value = Cell::number(negative, halves);
                if !number.write(value, bytes, page) {
                    return Err(does_not_fit(
                        &numeral::to_string(value, number.scale()),
                        number,
                    ));
                }
                number.firm_bytes(bytes.len(), value)
            }
            (Cell::Float(value), _) if float::write(value, self.plan.options.float(), bytes) => {
                0..0
            }
            (Cell::Float(value), _) => {
                return Err(Error::data(
                    Problem::DoesNotFit,
                    format!("{:e} is out of the field's range", value.to_f64()),
                ));
            }
            _ => {
                if !place.shared {
                    let is_text = matches!(field, Field::Text(_));
                    self.values_end = if is_text { span.start } else { span.end };
                }
                if !place.shared
                    && let Some(text) = field.as_unicode_text()
                {
                    text.pad(bytes, &self.plan.page);
                } else if !place.shared && field.takes_any_bytes_for_a_number() {
                    self.null_binary.get_or_insert(column);
                }
                return Ok(());
            }
        };
        self.values_end = self.values_end.max(match field {
            Field::Text(_) if !place.shared => span.start + firm.end,
            _ => span.end,
        });
        if place.shared {
            self.end = self.end.max(span.end);
            self.overlays.push(Overlay {
                column,
                field,
                span,
                firm,
                kept: self.overlaid.len(),
                yields: place.blank && matches!(field, Field::Text(_)),
            });
            self.overlaid.extend_from_slice(bytes);
        }
        Ok(())
    }
}

/// Only text may be shorter than its field.
#[cfg(feature = "arrow")]
fn write_bytes(value: &[u8], field: &Field, bytes: &mut [u8]) -> Result<Range<usize>, Error> {
    let (length, size) = (value.len(), bytes.len());
    if length > size || length < size && !matches!(field.stored(), Field::Text(_)) {
        let message = format!("it has {length} bytes, and the field has {size}");
        return Err(Error::data(Problem::DoesNotFit, message));
    }
    bytes[..length].copy_from_slice(value);
    Ok(0..length)
}
