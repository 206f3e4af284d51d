//! A row's types in Arrow.

use std::sync::Arc;

use arrow_schema::{DataType, Field as ArrowField, Fields, Schema, SchemaRef, TimeUnit};

use super::{Holds, Plan};
use crate::field::{Field, Grain};

impl Plan {
    pub fn schema(&self) -> SchemaRef {
        Arc::new(Schema::new(self.arrow_fields(0)))
    }

    fn arrow_fields(&self, group: usize) -> Fields {
        let field = |&id: &usize| ArrowField::new(&self.columns[id].name, self.data_type(id), true);
        self.members(group).iter().map(field).collect()
    }

    fn data_type(&self, id: usize) -> DataType {
        match &self.columns[id].holds {
            Holds::Members(_) => DataType::Struct(self.arrow_fields(id)),
            Holds::Items { item, .. } => DataType::new_list(self.data_type(*item), true),
            _ if self.columns[id].grain == Some(Grain::Day) => DataType::Date32,
            _ if self.columns[id].grain.is_some() => {
                DataType::Timestamp(TimeUnit::Microsecond, None)
            }
            Holds::Value { field, size } => match field {
                Field::Number(number) if number.fits_i64() => DataType::Int64,
                Field::Text(_) | Field::Viewed(_) => DataType::Utf8,
                Field::Number(number) => {
                    DataType::Decimal128(number.precision(), number.scale() as i8)
                }
                Field::Float if self.is_single(*size) => DataType::Float32,
                Field::Float => DataType::Float64,
            },
        }
    }
}
