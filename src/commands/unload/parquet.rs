//! Members as Parquet, with the types that `decode` would give their rows.

use std::io;
use std::sync::Arc;

use anyhow::Result;
use arrow_array::builder::{
    ArrayBuilder, Date32Builder, Decimal128Builder, Float32Builder, Float64Builder, Int64Builder,
    NullBufferBuilder, StringBuilder, TimestampMicrosecondBuilder,
};
use arrow_array::{ArrayRef, ListArray, RecordBatch, StructArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field, Fields, Schema, TimeUnit};
use datalang::Error;
use datalang::rows::{Element, ElementKind, Gap, RowLayout, RowVisitor};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;

use super::Selection;
use crate::output::Output;

/// A row group is held in memory until it ends.
const GROUP_BYTES: usize = 32 << 20;
/// Rows are handed to the column writers once they come from so many bytes of members.
const BATCH_BYTES: usize = 4 << 20;
const MICROSECONDS_IN_A_DAY: i64 = 86_400_000_000;

pub fn write(selection: &mut Selection, output: &mut Output) -> Result<io::Result<()>> {
    let layout = selection.unload.layout().clone();
    let mut columns = Columns::new(&layout);
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .build();
    let schema = Arc::new(Schema::new(fields(&layout, RowLayout::ROW)));
    let mut writer = ArrowWriter::try_new(output, schema, Some(properties))?;
    let mut pass_on = |columns: &mut Columns| {
        writer.write(&columns.take())?;
        match writer.in_progress_size() >= GROUP_BYTES {
            true => writer.flush(),
            false => Ok(()),
        }
    };
    let mut held = 0;
    let written = selection.run(|members| {
        layout.visit(members, &mut columns)?;
        held += members.len();
        if held >= BATCH_BYTES {
            held = 0;
            pass_on(&mut columns).map_err(cause)?;
        }
        Ok(())
    })?;
    let written = written.and_then(|()| pass_on(&mut columns).map_err(cause));
    Ok(written.and_then(|()| writer.close().map(drop).map_err(cause)))
}

fn cause(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => cause
            .downcast()
            .map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    }
}

fn members(layout: &RowLayout, group: usize) -> &[usize] {
    match layout[group].kind() {
        ElementKind::Group(members) => members,
        _ => &[],
    }
}

fn fields(layout: &RowLayout, group: usize) -> Fields {
    let field = |&id: &usize| Field::new(layout[id].name(), data_type(layout, id), true);
    members(layout, group).iter().map(field).collect()
}

fn data_type(layout: &RowLayout, id: usize) -> DataType {
    match *layout[id].kind() {
        ElementKind::Number { is_int64: true, .. } => DataType::Int64,
        ElementKind::Number { digits, scale, .. } => DataType::Decimal128(digits, scale as i8),
        ElementKind::Float { is_single: true } => DataType::Float32,
        ElementKind::Float { .. } => DataType::Float64,
        ElementKind::Group(_) => DataType::Struct(fields(layout, id)),
        ElementKind::List { item, .. } => DataType::new_list(data_type(layout, item), true),
        _ if layout[id].is_date() => DataType::Date32,
        _ if layout[id].is_timestamp() => DataType::Timestamp(TimeUnit::Microsecond, None),
        _ => DataType::Utf8,
    }
}

enum Column {
    Text(StringBuilder),
    Whole(Int64Builder),
    Decimal(Decimal128Builder),
    Single(Float32Builder),
    Double(Float64Builder),
    Date(Date32Builder),
    Timestamp(TimestampMicrosecondBuilder),
    Group(Fields, NullBufferBuilder),
    /// With each list's length.
    List(Arc<Field>, Vec<usize>, NullBufferBuilder),
}

/// A column for each element.
struct Columns<'a> {
    layout: &'a RowLayout,
    all: Vec<Column>,
}

impl<'a> Columns<'a> {
    fn new(layout: &'a RowLayout) -> Self {
        let column = |id| match data_type(layout, id) {
            DataType::Int64 => Column::Whole(Int64Builder::with_capacity(0)),
            decimal @ DataType::Decimal128(..) => {
                Column::Decimal(Decimal128Builder::with_capacity(0).with_data_type(decimal))
            }
            DataType::Float32 => Column::Single(Float32Builder::with_capacity(0)),
            DataType::Float64 => Column::Double(Float64Builder::with_capacity(0)),
            DataType::Date32 => Column::Date(Date32Builder::with_capacity(0)),
            DataType::Timestamp(..) => {
                Column::Timestamp(TimestampMicrosecondBuilder::with_capacity(0))
            }
            DataType::Struct(fields) => Column::Group(fields, NullBufferBuilder::new(0)),
            DataType::List(field) => Column::List(field, Vec::new(), NullBufferBuilder::new(0)),
            _ => Column::Text(StringBuilder::with_capacity(0, 0)),
        };
        let all = (0..layout.elements().len()).map(column).collect();
        Self { layout, all }
    }

    fn take(&mut self) -> RecordBatch {
        self.group(RowLayout::ROW).into()
    }

    fn group(&mut self, id: usize) -> StructArray {
        let arrays = members(self.layout, id)
            .iter()
            .map(|&id| self.array(id))
            .collect();
        let Column::Group(fields, nulls) = &mut self.all[id] else {
            unreachable!("the columns were made from the layout")
        };
        StructArray::new(fields.clone(), arrays, nulls.finish())
    }

    fn array(&mut self, id: usize) -> ArrayRef {
        match &mut self.all[id] {
            Column::Text(values) => ArrayBuilder::finish(values),
            Column::Whole(values) => ArrayBuilder::finish(values),
            Column::Decimal(values) => ArrayBuilder::finish(values),
            Column::Single(values) => ArrayBuilder::finish(values),
            Column::Double(values) => ArrayBuilder::finish(values),
            Column::Date(values) => ArrayBuilder::finish(values),
            Column::Timestamp(values) => ArrayBuilder::finish(values),
            Column::Group(..) => Arc::new(self.group(id)),
            Column::List(field, lengths, nulls) => {
                let offsets = OffsetBuffer::from_lengths(lengths.drain(..));
                let (field, nulls) = (field.clone(), nulls.finish());
                // A list's item is the element after it.
                Arc::new(ListArray::new(field, offsets, self.array(id + 1), nulls))
            }
        }
    }

    fn null(&mut self, id: usize) {
        match &mut self.all[id] {
            Column::Text(values) => values.append_null(),
            Column::Whole(values) => values.append_null(),
            Column::Decimal(values) => values.append_null(),
            Column::Single(values) => values.append_null(),
            Column::Double(values) => values.append_null(),
            Column::Date(values) => values.append_null(),
            Column::Timestamp(values) => values.append_null(),
            Column::Group(_, nulls) => nulls.append_null(),
            Column::List(_, lengths, nulls) => {
                lengths.push(0);
                nulls.append_null();
            }
        }
        members(self.layout, id)
            .iter()
            .for_each(|&member| self.null(member));
    }
}

/// ISO text as a count of `unit` microseconds from the start of 1970, or `None` if it is blank.
fn time(element: &Element, text: &[u8], unit: i64) -> Result<Option<i64>, Error> {
    let text = text.trim_ascii();
    match copybook::iso_microseconds(text) {
        _ if text.is_empty() => Ok(None),
        Some(microseconds) if microseconds % unit == 0 => Ok(Some(microseconds / unit)),
        _ => {
            let (kind, example) = match element.is_date() {
                true => ("date", "2026-12-23"),
                false => ("timestamp", "2026-12-23T08:30:00"),
            };
            let message = format!(
                "{} holds '{}', which is no {kind}",
                element.pathname(),
                text.escape_ascii()
            );
            Err(Error::new(message).with_hint(format!(
                "UPDATE it to one such as '{example}', or to blanks"
            )))
        }
    }
}

impl RowVisitor for Columns<'_> {
    fn open(&mut self, _: &Element) {}

    fn close(&mut self, element: &Element, count: usize) {
        match &mut self.all[element.id()] {
            Column::Group(_, nulls) => nulls.append_non_null(),
            Column::List(_, lengths, nulls) => {
                lengths.push(count);
                nulls.append_non_null();
            }
            _ => {}
        }
    }

    fn gap(&mut self, element: &Element, _: Gap) {
        self.null(element.id());
    }

    fn text(&mut self, element: &Element, text: &[u8]) -> Result<(), Error> {
        match &mut self.all[element.id()] {
            Column::Text(values) => values.append_value(element.unicode(text)?),
            Column::Date(values) => {
                let days = time(element, text, MICROSECONDS_IN_A_DAY)?;
                values.append_option(days.map(|days| days as i32));
            }
            Column::Timestamp(values) => values.append_option(time(element, text, 1)?),
            _ => {}
        }
        Ok(())
    }

    fn number(&mut self, element: &Element, units: i128, _: u8) -> Result<(), Error> {
        let too_large = |_| {
            Error::new(format!(
                "{} holds {units}, which does not fit 64 bits",
                element.pathname()
            ))
        };
        match &mut self.all[element.id()] {
            Column::Whole(values) => values.append_value(units.try_into().map_err(too_large)?),
            Column::Decimal(values) => values.append_value(units),
            _ => {}
        }
        Ok(())
    }

    fn float(&mut self, element: &Element, numeral: &str) {
        match &mut self.all[element.id()] {
            Column::Single(values) => values.append_option(numeral.parse().ok()),
            Column::Double(values) => values.append_option(numeral.parse().ok()),
            _ => {}
        }
    }
}
