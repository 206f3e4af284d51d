//! Resolves a length that is part of the record: `--frame field:NAME`, or a kept header.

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

/// Fails if a field is partly a kept header and partly data.
pub(super) fn check_header(items: &[Item], options: &Options) -> Result<(), Error> {
    let Some(FrameOption::Frame(frame)) = options.frame else {
        return Ok(());
    };
    let header = frame
        .kept_header()
        .map_or(0, |header| header.header_length());
    let straddles = |item: &&Item| {
        item.name.is_some()
            && item.field.is_some()
            && item.offset < header
            && header < item.offset + item.size
    };
    match items.iter().find(straddles) {
        None => Ok(()),
        Some(item) => Err(Error::options(format!(
            "--frame: the header has {header} bytes, and ends inside {}",
            item.label()
        ))
        .with_hint("`keep` is for a copybook that starts with the header's own fields")),
    }
}
