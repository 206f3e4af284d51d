//! Writes a VARCHAR's text, and its length where the row leaves that null.

use drs::decimal::Integer;

use super::{Place, RecordBuilder};
use crate::Error;
use crate::encode::row::{Cell, Row, does_not_fit};
use crate::field::{Field, Way};
use crate::plan::{Kind, List};

impl<'a> RecordBuilder<'a> {
    /// Gives how much shorter than its largest the text is.
    pub(super) fn varchar(
        &mut self,
        text: &'a List,
        row: &Row,
        place: Place,
    ) -> Result<usize, Error> {
        let Kind::Leaf {
            column,
            field,
            mark,
        } = &text.item.kind
        else {
            return Ok(0);
        };
        let (column, start) = (&self.plan.columns[*column], text.item.position(place.shift));
        self.shape.mark(*mark, start);
        let cell = self.cell(Some(column.id), row, place)?;
        if place.shared && cell == Cell::Null {
            return Ok(0);
        }
        // The length's column comes just before the text's.
        if self.cell(Some(column.id - 1), row, place)? == Cell::Null {
            self.state_length(text, field, cell, row, place)
                .map_err(|error| error.in_field(&column.name))?;
            self.null_binary.take_if(|null| null.id == column.id - 1);
        }
        let count = self
            .shape
            .count(text, self.record, place.shift, &self.plan.page);
        let count = count.map_err(Error::without_offset)?;
        let end = start + count * text.stride;
        self.leaf(column, field, start..end, row, place).map_err(|error| {
            let error = error.in_field(&column.name);
            match error.hint() {
                None if count < text.most => error.with_hint("a VARCHAR is as long as its length says; make that null to have it worked out"),
                _ => error,
            }
        })?;
        self.values_end = self.values_end.max(end);
        Ok(self.shape.unused(text, count))
    }

    fn state_length(
        &mut self,
        text: &List,
        field: &Field,
        cell: Cell,
        row: &Row,
        place: Place,
    ) -> Result<(), Error> {
        let page = &self.plan.page;
        let used = match (cell, field) {
            (Cell::Text(start, end), Field::Text(kind)) => {
                let mut bytes = vec![page.blank; text.item.size];
                self.writer
                    .write(*kind, &row.text[start..end], &mut bytes, page)?
                    .len()
            }
            (Cell::Text(start, end), Field::Viewed(view)) => match view.way {
                Way::Hex => (end - start).min(2 * text.item.size) / 2,
                _ => view
                    .write(
                        &row.text[start..end],
                        &mut vec![0; text.item.size],
                        page,
                        self.writer,
                    )?
                    .len(),
            },
            _ => 0,
        };
        let length = Integer::from((used / text.stride) as i64);
        match (&text.counter, self.shape.counter_span(text, place.shift)) {
            (Some((_, number)), Some(span))
                if !number.write(length, &mut self.record[span.clone()], page) =>
            {
                Err(does_not_fit(&format!("its length, {length},"), number))
            }
            _ => Ok(()),
        }
    }
}
