//! Reads Arrow arrays into a row's cells.

use std::collections::HashSet;
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type, Float32Type, Float64Type,
    Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type, UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, RecordBatch};
use arrow_schema::{ArrowError, DataType, Fields};
use drs::decimal::Integer;

use super::arrow_text::{bytes, moments};
use super::job::Job;
use super::row::{Cell, Row, does_not_fit, member_named, mismatch, too_many};
use super::{RowNames, is_filler, rounded};
use crate::field::Field;
use crate::field::float::Value;
use crate::field::numeral::Decimal;
use crate::plan::{Column, Holds, Plan};
use crate::{Error, Problem};

/// Gives the cell for an index of one array, and fills those that it holds, some cells further on.
pub(super) type Reader<'a> = Box<dyn Fn(usize, usize, &mut Row) -> Result<Cell, Error> + 'a>;

/// `before` is the number of rows in earlier batches.
pub(crate) fn rows(
    plan: &Plan,
    batch: &RecordBatch,
    before: u64,
    job: &mut Job<'_>,
) -> Result<(), Error> {
    let reader = group(
        plan,
        &plan.columns[0],
        batch.schema_ref().fields(),
        batch.columns(),
    )?;
    (0..batch.num_rows()).try_for_each(|index| {
        job.add(
            |row| reader(index, 0, row).map(drop),
            |error| error.in_record(before + index as u64 + 1),
        )
    })
}

/// pandas writes its index as more columns, and lists them in the metadata. One may be a field.
pub(crate) fn without_index(plan: &Plan, batch: &RecordBatch) -> Result<RecordBatch, ArrowError> {
    let schema = batch.schema_ref();
    let listed = schema.metadata().get("pandas").and_then(|json| {
        let (_, rest) = json.split_once("\"index_columns\"")?;
        rest.split([']', '{']).next()
    });
    let is_index = |name: &str| {
        let is_listed = listed.is_some_and(|it| it.contains(&format!("\"{name}\"")));
        name.starts_with("__index_level_") || is_listed && plan.member(0, name).is_none()
    };
    let kept = (0..batch.num_columns()).filter(|&it| !is_index(schema.field(it).name()));
    batch.project(&kept.collect::<Vec<_>>())
}

pub(crate) fn row_names(fields: &Fields) -> RowNames {
    fn has_fillers(field: &arrow_schema::Field) -> bool {
        is_filler(field.name())
            || match field.data_type() {
                DataType::Struct(fields) => fields.iter().any(|it| has_fillers(it)),
                DataType::List(item)
                | DataType::LargeList(item)
                | DataType::FixedSizeList(item, _) => has_fillers(item),
                _ => false,
            }
    }
    let names = fields.iter().map(|it| it.name().clone());
    RowNames {
        names: names.collect(),
        is_flat: false,
        has_fillers: fields.iter().any(|it| has_fillers(it)),
    }
}

fn group<'a>(
    plan: &'a Plan,
    column: &'a Column,
    fields: &Fields,
    arrays: &'a [ArrayRef],
) -> Result<Reader<'a>, Error> {
    let mut members: Vec<(&Column, Reader<'a>)> = Vec::new();
    let mut given = HashSet::new();
    for (field, array) in fields.iter().zip(arrays) {
        let member = member_named(plan, column, field.name())?;
        if !given.insert(member.id) {
            return Err(
                Error::data(Problem::RepeatedField, "it is given twice").in_field(&member.name)
            );
        }
        members.push((
            member,
            reader(plan, member, array).map_err(|error| error.in_field(&member.name))?,
        ));
    }
    Ok(Box::new(move |index, skip, row| {
        for (member, reader) in &members {
            row.cells[member.cell + skip] =
                reader(index, skip, row).map_err(|error| error.in_field(&member.name))?;
        }
        Ok(Cell::Present)
    }))
}

fn reader<'a>(
    plan: &'a Plan,
    column: &'a Column,
    array: &'a ArrayRef,
) -> Result<Reader<'a>, Error> {
    let inner = match (array.data_type(), &column.holds) {
        (DataType::Null, _) => Some(Box::new(|_, _, _: &mut Row| Ok(Cell::Null)) as Reader<'a>),
        (DataType::Dictionary(..), _) => {
            let dictionary = array.as_any_dictionary();
            let keys = if dictionary.values().is_empty() {
                Vec::new()
            } else {
                dictionary.normalized_keys()
            };
            let values = reader(plan, column, dictionary.values())?;
            Some(
                Box::new(move |index: usize, skip, row: &mut Row| values(keys[index], skip, row))
                    as Reader<'a>,
            )
        }
        (DataType::Struct(fields), Holds::Members(_)) => {
            Some(group(plan, column, fields, array.as_struct().columns())?)
        }
        (_, &Holds::Items { item, most }) => list(plan, &plan.columns[item], most, array)?,
        (_, Holds::Value { field, size }) => moments(column, field, array)
            .or_else(|| bytes(plan, column, array))
            .or_else(|| value(plan, &column.name, field, *size, array)),
        _ => None,
    };
    let inner =
        inner.ok_or_else(|| mismatch(column, &format!("a column of {}", array.data_type())))?;
    Ok(match array.nulls() {
        Some(nulls) => Box::new(move |index, skip, row| {
            if nulls.is_null(index) {
                Ok(Cell::Null)
            } else {
                inner(index, skip, row)
            }
        }),
        None => inner,
    })
}

fn list<'a>(
    plan: &'a Plan,
    item: &'a Column,
    most: usize,
    array: &'a ArrayRef,
) -> Result<Option<Reader<'a>>, Error> {
    let (values, range): (_, Box<dyn Fn(usize) -> Range<usize>>) = if let Some(list) =
        array.as_list_opt::<i32>()
    {
        (
            list.values(),
            Box::new(|index| list.offsets()[index] as usize..list.offsets()[index + 1] as usize),
        )
    } else if let Some(list) = array.as_list_opt::<i64>() {
        (
            list.values(),
            Box::new(|index| list.offsets()[index] as usize..list.offsets()[index + 1] as usize),
        )
    } else if let Some(list) = array.as_fixed_size_list_opt() {
        let length = list.value_length() as usize;
        (
            list.values(),
            Box::new(move |index| index * length..(index + 1) * length),
        )
    } else {
        return Ok(None);
    };
    let items = reader(plan, item, values)?;
    Ok(Some(Box::new(move |index, skip, row| {
        let range = range(index);
        if range.len() > most {
            return Err(too_many(most));
        }
        for (count, index) in range.clone().enumerate() {
            let skip = skip + count * item.cells;
            row.cells[item.cell + skip] = items(index, skip, row)
                .map_err(|error| error.in_field(&item.name).in_occurrence(count))?;
        }
        Ok(Cell::Items(range.len()))
    })))
}

fn value<'a>(
    plan: &'a Plan,
    name: &'a str,
    field: &'a Field,
    size: usize,
    array: &'a ArrayRef,
) -> Option<Reader<'a>> {
    let text = move |text: &str, row: &mut Row| match field {
        Field::Text(_) => {
            rounded::check_text(text.as_bytes(), name, &mut row.warnings);
            Ok(row.keep(text.as_bytes()))
        }
        _ => Cell::of_numeral(text.as_bytes(), plan, field, size),
    };
    // A float for an exact field counts as its shortest decimal, which must fit like any other.
    // `gap` is how far off the next float of its type lies.
    let float = move |value: f64, gap: f64, shortest: &dyn Fn() -> String| match field {
        Field::Number(number) if value.is_finite() && rounded::is_too_coarse(gap, number) => {
            Err(rounded::by_a_float(shortest().as_bytes()))
        }
        Field::Float => Ok(Cell::Float(Value::Double(value))),
        _ => Cell::of_numeral(shortest().as_bytes(), plan, field, size),
    };
    Some(match *array.data_type() {
        DataType::Utf8 => {
            let array = array.as_string::<i32>();
            Box::new(move |index, _, row| text(array.value(index), row))
        }
        DataType::LargeUtf8 => {
            Box::new(move |index, _, row| text(array.as_string::<i64>().value(index), row))
        }
        DataType::Utf8View => {
            Box::new(move |index, _, row| text(array.as_string_view().value(index), row))
        }
        _ if matches!(field, Field::Text(_)) => return None,
        DataType::Int8 => exact::<Int8Type>(array, 0, field),
        DataType::Int16 => exact::<Int16Type>(array, 0, field),
        DataType::Int32 => exact::<Int32Type>(array, 0, field),
        DataType::Int64 => exact::<Int64Type>(array, 0, field),
        DataType::UInt8 => exact::<UInt8Type>(array, 0, field),
        DataType::UInt16 => exact::<UInt16Type>(array, 0, field),
        DataType::UInt32 => exact::<UInt32Type>(array, 0, field),
        DataType::UInt64 => exact::<UInt64Type>(array, 0, field),
        DataType::Decimal32(_, scale) => exact::<Decimal32Type>(array, scale, field),
        DataType::Decimal64(_, scale) => exact::<Decimal64Type>(array, scale, field),
        DataType::Decimal128(_, scale) => exact::<Decimal128Type>(array, scale, field),
        DataType::Decimal256(_, scale) => Box::new(move |index, _, _| {
            let digits = array
                .as_primitive::<Decimal256Type>()
                .value(index)
                .to_string();
            // Without the zeros at its end, any value that a field can hold has 128 bits.
            let kept = Some(digits.trim_end_matches('0'))
                .filter(|it| !it.is_empty())
                .unwrap_or("0");
            let exponent = (digits.len() - kept.len()) as i32 - i32::from(scale);
            let too_long =
                |_| Error::data(Problem::DoesNotFit, format!("{digits} has too many digits"));
            exact_cell(kept.parse().map_err(too_long)?, exponent, field)
        }),
        DataType::Float32 => Box::new(move |index, _, _| {
            let value = array.as_primitive::<Float32Type>().value(index);
            let gap = value.abs().next_up() - value.abs();
            float(value.into(), gap.into(), &|| value.to_string())
        }),
        DataType::Float64 => Box::new(move |index, _, _| {
            let value = array.as_primitive::<Float64Type>().value(index);
            let gap = value.abs().next_up() - value.abs();
            float(value, gap, &|| value.to_string())
        }),
        _ => return None,
    })
}

fn exact<'a, T: ArrowPrimitiveType<Native: Into<i128>>>(
    array: &'a ArrayRef,
    scale: i8,
    field: &'a Field,
) -> Reader<'a> {
    let (values, exponent) = (array.as_primitive::<T>().values(), -i32::from(scale));
    Box::new(move |index, _, _| exact_cell(values[index].into(), exponent, field))
}

#[inline]
fn exact_cell(value: i128, exponent: i32, field: &Field) -> Result<Cell, Error> {
    let written = || format!("{value}e{exponent}");
    match field {
        Field::Number(number) => {
            let digits = Integer::new(value < 0, value.unsigned_abs());
            Cell::of_decimal(Decimal { digits, exponent }, number)
                .ok_or_else(|| does_not_fit(&written(), number))
        }
        _ => written()
            .parse()
            .map(|value| Cell::Float(Value::Double(value)))
            .map_err(|error| Error::data(Problem::InvalidNumber, error)),
    }
}
