//! The type and size of an elementary item, from its picture and usage.

use drs::number::{ByteOrder, Format, Signs};

use crate::field::{Edited, Field, Number, Script, Sign, Storage, Text};
use crate::syntax::picture::{Class, Numeric};
use crate::syntax::{Entry, Usage};

/// The clauses that a group hands down.
#[derive(Clone, Copy, Default)]
pub(super) struct Inherited {
    usage: Option<Usage>,
    sign: Option<Sign>,
    pub synchronized: bool,
}

impl Inherited {
    pub fn under(self, entry: &Entry) -> Self {
        Self {
            usage: entry.usage.or(self.usage),
            sign: entry.sign.or(self.sign),
            synchronized: entry.synchronized || self.synchronized,
        }
    }
}

pub(super) fn field(entry: &Entry, inherited: Inherited) -> Result<(Field, usize), &'static str> {
    let text = |script, size| {
        (
            Field::Text(Text {
                script,
                justified: entry.justified,
            }),
            size,
        )
    };
    let class = entry.picture.as_ref().map(|picture| &picture.class);
    let (field, size) = match (class, inherited.usage) {
        (None, Some(Usage::Single)) => (Field::Float, 4),
        (None, Some(Usage::Double)) => (Field::Float, 8),
        (None, Some(Usage::Pointer)) => {
            let format = Format::new(BINARY, Signs::Unsigned, 9, 0).with_binary_range(4);
            (Field::Number(Number::new(format)), 4)
        }
        (None, _) => return Err("this item has neither a picture nor members"),
        (Some(&Class::Text(length)), None | Some(Usage::Display)) => text(Script::Page, length),
        (Some(&Class::National(length)), None | Some(Usage::National)) => {
            text(Script::National, 2 * length)
        }
        (Some(&Class::Dbcs(length)), None)
        | (Some(&Class::Dbcs(length) | &Class::National(length)), Some(Usage::Dbcs)) => {
            text(Script::Dbcs, 2 * length)
        }
        (Some(Class::Numeric(picture)), _) => number(entry, picture, inherited)?,
        _ => return Err(MISMATCH),
    };
    let storage = match &field {
        Field::Number(number) => Some(number.storage()),
        _ => None,
    };
    if entry.sign.is_some() && !matches!(storage, Some(Storage::Zoned { .. })) {
        Err("SIGN needs a zoned number")
    } else if entry.blank_when_zero
        && !matches!(storage, Some(Storage::Zoned { .. } | Storage::Text))
    {
        Err("BLANK WHEN ZERO needs a zoned or edited number")
    } else if entry.justified && !matches!(field, Field::Text(_)) {
        Err("JUSTIFIED needs text")
    } else {
        Ok((field, size))
    }
}

const BINARY: Storage = Storage::Binary(ByteOrder::Big);
const MISMATCH: &str = "this item's picture does not suit its usage";

fn number(
    entry: &Entry,
    picture: &Numeric,
    inherited: Inherited,
) -> Result<(Field, usize), &'static str> {
    let &Numeric {
        mut signed,
        digits,
        scale,
        point,
        ..
    } = picture;
    let usage = inherited.usage.unwrap_or(Usage::Display);
    let storage = match (usage, &picture.edited, point) {
        (Usage::Display | Usage::National, Some(_), _) => Storage::Text,
        (Usage::Display | Usage::National, None, _) => {
            // A group's SIGN clause is for its signed fields only.
            let sign = if signed { inherited.sign } else { entry.sign }.unwrap_or_default();
            signed |= sign.separate;
            let point = point.map(|digits| digits as u8);
            Storage::Zoned { sign, point }
        }
        (Usage::Packed, None, None) => Storage::Packed,
        (Usage::Binary, None, None) => BINARY,
        _ => return Err(MISMATCH),
    };
    let signs = if signed {
        Signs::Signed
    } else {
        Signs::Unsigned
    };
    let mut number = Number::new(Format::new(storage, signs, digits, scale));
    number.edited = picture.edited.as_deref().map(Edited::new).map(Box::new);
    number.national = (usage == Usage::National).then_some(ByteOrder::Big);
    number.blank_when_zero = entry.blank_when_zero;
    let mut size = match (&number.edited, storage) {
        (Some(edited), _) => edited.size(),
        (None, Storage::Binary(_)) => binary_size(digits),
        (None, _) => storage.size(digits, signs),
    };
    if number.national.is_some() {
        size *= 2;
    }
    if let Storage::Binary(_) = storage {
        // A binary value may exceed its picture.
        number.format = number.format.with_binary_range(size);
    }
    Ok((Field::Number(number), size))
}

fn binary_size(digits: usize) -> usize {
    match digits {
        ..=4 => 2,
        5..=9 => 4,
        10..=18 => 8,
        _ => BINARY.size(digits, Signs::Signed),
    }
}

/// What SYNC aligns a field on.
pub(super) fn boundary(field: &Field, size: usize) -> usize {
    match field {
        Field::Float => size,
        Field::Number(number) if matches!(number.storage(), Storage::Binary(_)) => size.min(4),
        _ => 1,
    }
}
