//! The values that start a row and are not in its record: those of `--add` and of `--carry`.

use drs::frame::Record;
use drs::number::Integer;

use super::walk::give_viewed;
use super::{Carried, Sink};
use crate::error::hex;
use crate::field::{Field, Reading, TextReader, float};
use crate::options::Added;
use crate::plan::{Carry, Plan};
use crate::{Error, Problem};

/// Gives a warning about the first carried value that is invalid. Its own record may have been
/// left out, or the field not selected, so nothing else need have found it.
#[inline(never)]
pub(super) fn give(
    plan: &Plan,
    record: Record<'_>,
    file: Option<&str>,
    carried: &Carried,
    reader: &mut TextReader,
    sink: &mut impl Sink,
) -> Option<Error> {
    for &(added, column) in &plan.added {
        let column = &plan.columns[column];
        match (added, file) {
            (Added::Record, _) => sink.number(column, Integer::new(false, record.number.into()), 0),
            (Added::Offset, _) => sink.number(column, Integer::new(false, record.offset.into()), 0),
            (_, Some(name)) => sink.text(column, name.as_bytes(), false),
            (_, None) => sink.null(column),
        }
    }
    let mut doubt = None;
    for (index, carry) in plan.carries.iter().enumerate() {
        let column = &plan.columns[carry.column];
        let Some(bytes) = carried.get(index) else {
            sink.null(column);
            continue;
        };
        if give_carried(plan, carry, bytes, reader, sink).is_none() {
            sink.null(column);
            doubt.get_or_insert_with(|| {
                let message = format!(
                    "the carried value is invalid in its header (bytes {}), and is null until the next header",
                    hex(bytes)
                );
                Error::data(Problem::UncertainValue, message).in_field(&column.name)
            });
        }
    }
    doubt
}

fn give_carried(
    plan: &Plan,
    carry: &Carry,
    bytes: &[u8],
    reader: &mut TextReader,
    sink: &mut impl Sink,
) -> Option<()> {
    let column = &plan.columns[carry.column];
    match &carry.field {
        field if bytes.len() < carry.place.size && !matches!(field.stored(), Field::Text(_)) => {
            return None;
        }
        &Field::Text(text) => sink.text(
            column,
            reader.read(text, bytes, &plan.page, plan.options.trim)?,
            false,
        ),
        Field::Number(number) => match number.read(bytes, &plan.page) {
            Reading::Value(value) => sink.number(column, value, number.scale()),
            Reading::Null => sink.null(column),
            Reading::Invalid => return None,
        },
        Field::Float => sink.float(column, float::read(bytes, plan.options.float())?),
        Field::Viewed(view) => give_viewed(view, bytes, column, plan, reader, sink)?,
    }
    Some(())
}
