//! Rows as Arrow arrays.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, Date32Array, Decimal128Array, Float32Array, Float64Array, Int64Array, ListArray,
    RecordBatch, StringArray, StructArray, TimestampMicrosecondArray,
};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};
use arrow_schema::{ArrowError, DataType, Fields, SchemaRef};
use drs::decimal::Integer;

use super::Sink;
use super::kinds::Table;
use crate::field::{Grain, Moment, float};
use crate::plan::{Column, Holds, Plan};
use crate::{Error, Problem};

/// Arrow's own builders cannot take back the start of a bad row.
pub(crate) struct ArrowSink {
    plan: Arc<Plan>,
    schema: SchemaRef,
    /// One for each of the plan's columns.
    builders: Vec<Builder>,
    rows: usize,
}

#[derive(Default)]
struct Builder {
    values: Values,
    /// The indexes of the nulls, which are few.
    nulls: Vec<usize>,
}

enum Values {
    /// Where each text ends, after a 0.
    Text(Vec<i32>, Vec<u8>),
    Whole(Vec<i64>),
    Decimal(Vec<i128>),
    Float(Vec<f64>),
    /// Where each list ends, after a 0.
    List(Vec<i32>),
    Group(usize),
}

impl Default for Values {
    fn default() -> Self {
        Self::Group(0)
    }
}

impl Values {
    fn len(&self) -> usize {
        match self {
            Self::Text(ends, _) | Self::List(ends) => ends.len() - 1,
            Self::Whole(values) => values.len(),
            Self::Decimal(values) => values.len(),
            Self::Float(values) => values.len(),
            Self::Group(count) => *count,
        }
    }

    /// The next batch will be about as large as this one.
    fn take(&mut self) -> Self {
        fn room<T>(like: &[T]) -> Vec<T> {
            Vec::with_capacity(like.len() + like.len() / 16)
        }
        let from_zero = |like| {
            let mut ends = room(like);
            ends.push(0);
            ends
        };
        let fresh = match &*self {
            Self::Text(ends, text) => Self::Text(from_zero(ends), room(text)),
            Self::List(ends) => Self::List(from_zero(ends)),
            Self::Whole(values) => Self::Whole(room(values)),
            Self::Decimal(values) => Self::Decimal(room(values)),
            Self::Float(values) => Self::Float(room(values)),
            Self::Group(_) => Self::Group(0),
        };
        std::mem::replace(self, fresh)
    }
}

impl ArrowSink {
    pub fn new(plan: &Arc<Plan>) -> Self {
        let builders = plan.columns.iter().map(|_| Builder::default()).collect();
        let mut sink = Self {
            plan: Arc::clone(plan),
            schema: plan.schema(),
            builders,
            rows: 0,
        };
        sink.prepare(plan, 0, &DataType::Struct(sink.schema.fields().clone()));
        sink
    }

    fn prepare(&mut self, plan: &Plan, id: usize, data_type: &DataType) {
        self.builders[id].values = match (data_type, &plan.columns[id].holds) {
            (DataType::Struct(fields), Holds::Members(members)) => {
                members
                    .iter()
                    .zip(fields)
                    .for_each(|(&member, field)| self.prepare(plan, member, field.data_type()));
                Values::Group(0)
            }
            (DataType::List(field), Holds::Items { item, .. }) => {
                self.prepare(plan, *item, field.data_type());
                Values::List(vec![0])
            }
            (DataType::Utf8, _) => Values::Text(vec![0], Vec::new()),
            (DataType::Int64 | DataType::Date32 | DataType::Timestamp(..), _) => {
                Values::Whole(Vec::new())
            }
            (DataType::Decimal128(..), _) => Values::Decimal(Vec::new()),
            _ => Values::Float(Vec::new()),
        };
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Takes the rows so far.
    pub fn take(&mut self) -> Result<RecordBatch, Error> {
        let (plan, schema) = (Arc::clone(&self.plan), Arc::clone(&self.schema));
        self.rows = 0;
        let columns = self.arrays(&plan, 0, schema.fields());
        columns
            .and_then(|columns| RecordBatch::try_new(schema, columns))
            .map_err(|error| Error::data(Problem::DoesNotFit, error))
    }

    fn arrays(
        &mut self,
        plan: &Plan,
        group: usize,
        fields: &Fields,
    ) -> Result<Vec<ArrayRef>, ArrowError> {
        plan.members(group)
            .iter()
            .zip(fields)
            .map(|(&id, field)| self.array(plan, id, field.data_type()))
            .collect()
    }

    fn array(
        &mut self,
        plan: &Plan,
        id: usize,
        data_type: &DataType,
    ) -> Result<ArrayRef, ArrowError> {
        let builder = &mut self.builders[id];
        let values = builder.values.take();
        let mut nulls = NullBufferBuilder::new(values.len());
        for index in builder.nulls.drain(..) {
            nulls.append_n_non_nulls(index - nulls.len());
            nulls.append_null();
        }
        nulls.append_n_non_nulls(values.len() - nulls.len());
        let nulls = nulls.finish();
        Ok(match (values, data_type, &plan.columns[id].holds) {
            (Values::Text(ends, text), ..) => Arc::new(StringArray::try_new(
                OffsetBuffer::new(ends.into()),
                text.into(),
                nulls,
            )?),
            (Values::Whole(days), DataType::Date32, _) => Arc::new(Date32Array::try_new(
                days.iter().map(|&it| it as i32).collect(),
                nulls,
            )?),
            (Values::Whole(micros), DataType::Timestamp(..), _) => {
                Arc::new(TimestampMicrosecondArray::try_new(micros.into(), nulls)?)
            }
            (Values::Whole(values), ..) => Arc::new(Int64Array::try_new(values.into(), nulls)?),
            (Values::Decimal(values), ..) => Arc::new(
                Decimal128Array::try_new(values.into(), nulls)?.with_data_type(data_type.clone()),
            ),
            (Values::Float(values), DataType::Float32, _) => Arc::new(Float32Array::try_new(
                values.iter().map(|&value| value as f32).collect(),
                nulls,
            )?),
            (Values::Float(values), ..) => Arc::new(Float64Array::try_new(values.into(), nulls)?),
            (Values::List(ends), DataType::List(field), Holds::Items { item, .. }) => {
                let items = self.array(plan, *item, field.data_type())?;
                Arc::new(ListArray::try_new(
                    Arc::clone(field),
                    OffsetBuffer::new(ends.into()),
                    items,
                    nulls,
                )?)
            }
            (_, DataType::Struct(fields), _) => Arc::new(StructArray::try_new(
                fields.clone(),
                self.arrays(plan, id, fields)?,
                nulls,
            )?),
            _ => unreachable!("the builders were made from the schema"),
        })
    }
}

fn push_null(builders: &mut [Builder], plan: &Plan, id: usize) {
    let Builder { values, nulls } = &mut builders[id];
    nulls.push(values.len());
    match values {
        Values::Text(ends, _) | Values::List(ends) => ends.push(ends[ends.len() - 1]),
        Values::Whole(values) => values.push(0),
        Values::Decimal(values) => values.push(0),
        Values::Float(values) => values.push(0.0),
        Values::Group(count) => *count += 1,
    }
    plan.members(id)
        .iter()
        .for_each(|&member| push_null(builders, plan, member));
}

fn truncate(builders: &mut [Builder], plan: &Plan, id: usize, length: usize) {
    let Builder { values, nulls } = &mut builders[id];
    nulls.truncate(nulls.partition_point(|&index| index < length));
    match values {
        Values::Text(ends, text) => {
            ends.truncate(length + 1);
            text.truncate(ends[length] as usize);
        }
        Values::List(ends) => {
            ends.truncate(length + 1);
            let items = ends[length] as usize;
            if let Holds::Items { item, .. } = plan.columns[id].holds {
                truncate(builders, plan, item, items);
            }
        }
        Values::Whole(values) => values.truncate(length),
        Values::Decimal(values) => values.truncate(length),
        Values::Float(values) => values.truncate(length),
        Values::Group(count) => *count = length,
    }
    plan.members(id)
        .iter()
        .for_each(|&member| truncate(builders, plan, member, length));
}

impl Table for ArrowSink {}

impl Sink for ArrowSink {
    fn is_plain(_: u8) -> bool {
        true
    }

    fn start_row(&mut self) {}

    fn end_row(&mut self) {
        self.rows += 1;
    }

    fn abandon_row(&mut self) {
        truncate(&mut self.builders, &self.plan, 0, self.rows);
    }

    fn open(&mut self, _: &Column) {}

    fn close_group(&mut self, column: &Column) {
        if let Values::Group(count) = &mut self.builders[column.id].values {
            *count += 1;
        }
    }

    fn close_list(&mut self, column: &Column, count: usize) {
        if let Values::List(ends) = &mut self.builders[column.id].values {
            ends.push(ends[ends.len() - 1] + count as i32);
        }
    }

    fn null(&mut self, column: &Column) {
        push_null(&mut self.builders, &self.plan, column.id);
    }

    #[inline]
    fn text(&mut self, column: &Column, utf8: &[u8], _: bool) {
        if let Values::Text(ends, text) = &mut self.builders[column.id].values {
            text.extend_from_slice(utf8);
            ends.push(text.len() as i32);
        }
    }

    #[inline]
    fn number(&mut self, column: &Column, value: Integer, _: u8) {
        match &mut self.builders[column.id].values {
            Values::Whole(values) => values.push(value.as_i128() as i64),
            Values::Decimal(values) => values.push(value.as_i128()),
            _ => {}
        }
    }

    fn moment(&mut self, column: &Column, moment: Moment, grain: Grain) {
        if let Values::Whole(values) = &mut self.builders[column.id].values {
            values.push(if grain == Grain::Day {
                moment.days().into()
            } else {
                moment.0
            });
        }
    }

    fn float(&mut self, column: &Column, value: float::Value) {
        if let Values::Float(values) = &mut self.builders[column.id].values {
            values.push(value.to_f64());
        }
    }
}
