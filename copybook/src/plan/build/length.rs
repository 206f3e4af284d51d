//! Resolves a length that is part of the record: `--frame field:NAME`, or a kept header.

use crate::field::{Field, Page, Reading};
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
    let moves_it = |earlier: usize| {
        super::varies(items, earlier)
            && items[earlier].offset + items[earlier].extent() <= item.offset
    };
    if (0..id).any(moves_it) {
        return Err(wrong(
            "follows a DEPENDING ON table or a VARCHAR, so its place varies",
        ));
    }
    Ok(Some(LengthField {
        name: item.label().into(),
        bytes: item.offset..item.offset + item.size,
        number,
        plus: given.plus,
    }))
}

/// Fails if a field is partly a kept header and partly data, or would misread the header's length.
pub(super) fn check_header(items: &[Item], options: &Options, page: &Page) -> Result<(), Error> {
    let Some(FrameOption::Frame(frame)) = options.frame else {
        return Ok(());
    };
    let Some(header) = frame.kept_header() else {
        return Ok(());
    };
    let size = header.header_length();
    let mut example = vec![0; size + header.example_length()];
    header.state_length_of(&mut example);
    for item in items.iter().filter(|item| item.name.is_some()) {
        let bytes = item.offset..item.offset + item.size;
        let name = item.label();
        let message = match &item.field {
            Some(_) if bytes.start < size && size < bytes.end => {
                format!("the header has {size} bytes, and ends inside {name}")
            }
            Some(Field::Number(number)) if bytes == header.length_bytes() => {
                let stated = header.stated(&example).map(|it| Reading::Value(it.into()));
                if Some(number.read(&example[bytes], page)) == stated {
                    continue;
                }
                format!("{name} is not stored as the length of {frame} is")
            }
            _ => continue,
        };
        let hint = "with `keep`, the copybook starts with the header's own fields, or with a FILLER for it";
        return Err(Error::options(format!("--frame: {message}")).with_hint(hint));
    }
    Ok(())
}
