//! Records that hold their own length: a kept header, or `--frame field:NAME`.
//!
//! A row may leave the length out, or give null or 0, to have it worked out. Any other length must
//! suit the row, so a record that was decoded is written back as it was.

use std::ops::Range;

use drs::decimal::Integer;
use drs::frame::Prefix;

use super::record::RecordBuilder;
use super::row::{Cell, Row, does_not_fit};
use crate::field::{Field, Reading};
use crate::plan::{Kind, Node, Plan};
use crate::{Error, Framing, Problem};

pub(super) struct StatedLength {
    /// `None` for the plan's length field.
    header: Option<Prefix>,
    bytes: Range<usize>,
    /// The cells of the fields that lie on the length or an RDW's zeros, each as it is when left out.
    cells: Vec<(usize, Cell)>,
}

impl StatedLength {
    pub fn of(plan: &Plan, framing: Framing) -> Option<Self> {
        let header = framing.frame().and_then(|frame| frame.kept_header());
        let (bytes, end) = match (header, &plan.length_field) {
            (Some(header), _) => (header.length_bytes(), header.reserved_bytes().end),
            (None, Some(field)) => (field.bytes.clone(), field.bytes.end),
            (None, None) => return None,
        };
        let mut cells = Vec::new();
        collect_cells(&plan.root, &(bytes.start..end), &mut cells);
        Some(Self {
            header,
            bytes,
            cells,
        })
    }

    /// Builds the row's record, with its length in it.
    pub fn build<'a>(
        &self,
        builder: &'a mut RecordBuilder<'_>,
        row: &mut Row,
        plan: &Plan,
    ) -> Result<&'a [u8], Error> {
        for &(cell, default) in &self.cells {
            if matches!(row.cells[cell], Cell::Missing | Cell::Null) {
                row.cells[cell] = default;
            }
        }
        let header_end = self.header.map_or(self.bytes.end, Prefix::header_length);
        let full = builder.build(row)?.len().max(header_end);
        let least = builder.least_length().max(header_end);
        let most = plan.options.lrecl.unwrap_or(plan.root.size).max(full);
        let length = match self.read(builder.resized(full), plan) {
            None => full,
            Some(stated) if (least as i128..=most as i128).contains(&stated) => stated as usize,
            Some(stated) => {
                let limit = match stated < least as i128 {
                    true => format!("its values take {least}"),
                    false => format!("its layout has only {most}"),
                };
                let message =
                    format!("the row's length makes a record of {stated} bytes, and {limit}");
                let error = Error::data(Problem::WrongCount, message);
                return Err(
                    error.with_hint("leave the length out, or make it null, to have it worked out")
                );
            }
        };
        let record = builder.resized(length);
        self.write(record, plan)?;
        Ok(record)
    }

    /// The length of the whole record, unless it is left to us.
    fn read(&self, record: &[u8], plan: &Plan) -> Option<i128> {
        let bytes = &record[self.bytes.clone()];
        match (self.header, &plan.length_field) {
            (None, Some(field)) => match field.number.read(bytes, &plan.page) {
                Reading::Value(value) if value.magnitude() > 0 => {
                    Some(value.as_i128().saturating_add(field.plus.into()))
                }
                _ => None,
            },
            (header, _) => {
                let header = header?;
                let is_blank = bytes.iter().all(|&byte| byte == plan.page.blank);
                let is_unset = is_blank || header.stated(record) == Some(0);
                let data = header.read(record).map_or(0, i128::from);
                (!is_unset).then_some(header.header_length() as i128 + data)
            }
        }
    }

    fn write(&self, record: &mut [u8], plan: &Plan) -> Result<(), Error> {
        if let Some(header) = self.header {
            header.state_length_of(record);
            let reserved = &mut record[header.reserved_bytes()];
            if reserved.iter().all(|&byte| byte == plan.page.blank) {
                reserved.fill(0);
            }
        } else if let Some(field) = &plan.length_field {
            let value = Integer::from(record.len() as i64 - field.plus);
            if !field
                .number
                .write(value, &mut record[field.bytes.clone()], &plan.page)
            {
                return Err(
                    does_not_fit(&format!("the length, {value},"), &field.number)
                        .in_field(&field.name),
                );
            }
        }
        Ok(())
    }
}

fn collect_cells(node: &Node, bytes: &Range<usize>, cells: &mut Vec<(usize, Cell)>) {
    match &node.kind {
        Kind::Leaf { field, .. }
            if bytes.start <= node.offset && node.offset + node.size <= bytes.end =>
        {
            let default = match field {
                Field::Number(number) if !number.storage().is_characters() => {
                    Cell::Number(false, [0, 0])
                }
                _ => Cell::Null,
            };
            cells.push((node.cells.start, default));
        }
        Kind::Group { column, members } => {
            let before = cells.len();
            members
                .iter()
                .for_each(|member| collect_cells(member, bytes, cells));
            // A group that holds nothing else may be left out whole.
            if column.is_some()
                && cells.len() > before
                && cells.len() - before + 1 == node.cells.len()
            {
                cells.push((node.cells.start, Cell::Present));
            }
        }
        Kind::Area(area) if area.branches.len() == 1 => {
            collect_cells(&area.branches[0].1, bytes, cells)
        }
        _ => {}
    }
}
