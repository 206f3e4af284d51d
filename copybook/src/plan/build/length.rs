//! Resolves `--frame field:NAME`.

use crate::field::Field;
use crate::layout::{Item, lineage};
use crate::options::FrameOption;
use crate::plan::LengthField;
use crate::{Error, Options};

pub(super) fn field(items: &[Item], options: &Options) -> Result<Option<LengthField>, Error> {
    let Some(FrameOption::Field(given)) = &options.frame else {
        return Ok(None);
    };
    let wrong = |why: &str| Error::options(format!("--frame: {} {why}", given.name));
    let id = super::find(items, "--frame", &given.name, None)?;
    let item = &items[id];
    let number = match &item.field {
        Some(Field::Number(number)) if number.scale() == 0 => number.clone(),
        _ => return Err(wrong("is not a whole number")),
    };
    if lineage(items, id).any(|id| items[id].table.is_some()) {
        return Err(wrong("is inside a table"));
    }
    let moves_it = |earlier: &Item| {
        let varies = earlier.table.is_some_and(|table| table.counter.is_some());
        varies && earlier.offset + earlier.extent() <= item.offset
    };
    if items[..id].iter().any(moves_it) {
        return Err(wrong("follows a DEPENDING ON table, so its place varies"));
    }
    Ok(Some(LengthField {
        name: item.label().into(),
        bytes: item.offset..item.offset + item.size,
        number,
        plus: given.plus,
    }))
}
