//! Arrow's dates, timestamps and binary values, which a row keeps with its text.

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_array::types::{
    Date32Type, Date64Type, TimestampMicrosecondType, TimestampMillisecondType,
    TimestampNanosecondType, TimestampSecondType,
};
use arrow_schema::{DataType, TimeUnit};

use super::arrow::Reader;
use super::row::{Cell, Row};
use crate::field::{Field, Grain, Moment};
use crate::plan::{Column, Plan};
use crate::{Error, Problem};

/// As ISO text. A timestamp with a time zone gives its time in UTC.
pub(super) fn moments<'a>(
    column: &'a Column,
    field: &'a Field,
    array: &'a ArrayRef,
) -> Option<Reader<'a>> {
    let times = |values: &'a [i64], factor: i64| -> Box<dyn Fn(usize) -> Option<Moment>> {
        Box::new(move |index| values[index].checked_mul(factor).map(Moment))
    };
    let moment = match array.data_type() {
        DataType::Date32 => {
            Box::new(|index| Moment::of_days(array.as_primitive::<Date32Type>().value(index)))
        }
        DataType::Date64 => times(array.as_primitive::<Date64Type>().values(), 1000),
        DataType::Timestamp(TimeUnit::Second, _) => times(
            array.as_primitive::<TimestampSecondType>().values(),
            1_000_000,
        ),
        DataType::Timestamp(TimeUnit::Millisecond, _) => times(
            array.as_primitive::<TimestampMillisecondType>().values(),
            1000,
        ),
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            times(array.as_primitive::<TimestampMicrosecondType>().values(), 1)
        }
        DataType::Timestamp(TimeUnit::Nanosecond, _) => Box::new(|index| {
            let nanos = array.as_primitive::<TimestampNanosecondType>().value(index);
            (nanos % 1000 == 0).then_some(Moment(nanos / 1000))
        }),
        _ => return None,
    };
    let has_time = matches!(array.data_type(), DataType::Timestamp(..));
    Some(Box::new(move |index, _, row: &mut Row| {
        if !matches!(field, Field::Text(_)) {
            let hint = format!(
                "say how the field spells it, as --field {}=date:%Y%m%d does",
                column.name
            );
            return Err(
                Error::data(Problem::WrongType, "expected a number, found a date").with_hint(hint),
            );
        }
        let start = row.text.len();
        let printed = moment(index).and_then(|it| match it.grain() {
            Grain::Day if has_time => it.print(Grain::Second, &mut row.text),
            grain => it.print(grain, &mut row.text),
        });
        let unfit = || {
            Error::data(
                Problem::DoesNotFit,
                "it is outside the years 1 to 9999, or finer than a microsecond",
            )
        };
        printed
            .map(|()| Cell::Text(start, row.text.len()))
            .ok_or_else(unfit)
    }))
}

/// As the field's own bytes, with no translation.
pub(super) fn bytes<'a>(
    plan: &'a Plan,
    column: &'a Column,
    array: &'a ArrayRef,
) -> Option<Reader<'a>> {
    let value: Box<dyn Fn(usize) -> &'a [u8]> = match array.data_type() {
        DataType::Binary => Box::new(|index| array.as_binary::<i32>().value(index)),
        DataType::LargeBinary => Box::new(|index| array.as_binary::<i64>().value(index)),
        DataType::BinaryView => Box::new(|index| array.as_binary_view().value(index)),
        DataType::FixedSizeBinary(_) => Box::new(|index| array.as_fixed_size_binary().value(index)),
        _ => return None,
    };
    Some(Box::new(move |index, _, row: &mut Row| {
        let bytes = value(index);
        // Some programs store their strings as binary.
        let is_ascii_text = bytes.len() > 1
            && bytes.iter().all(|byte| (b' '..=b'~').contains(byte))
            && bytes.iter().any(u8::is_ascii_alphanumeric);
        if plan.page.ebcdic && is_ascii_text && !column.is_hex {
            let message = "its bytes look like ASCII text, and are written untranslated; if they are text, cast the column to strings";
            let warning = Error::data(Problem::UncertainValue, message);
            row.warnings
                .push(("binary", warning.in_field(&column.name)));
        }
        row.text.extend_from_slice(bytes);
        Ok(Cell::Bytes(row.text.len() - bytes.len(), row.text.len()))
    }))
}
