//! Resolves `--field NAME=HOW`.

use std::collections::HashMap;
use std::sync::Arc;

use drs::number::{ByteOrder, Format, MAX_DIGITS, Signs};

use super::choice::namesakes;
use super::varies;
use crate::field::{Field, Number, Page, Pattern, Script, Storage, Text, View, Way};
use crate::layout::{Item, lineage};
use crate::options::How;
use crate::{Error, Options};

/// The widest binary number that always has at most [`MAX_DIGITS`].
const MOST_BINARY_BYTES: usize = 15;

pub(super) const PLAIN_TEXT: Field = Field::Text(Text {
    script: Script::Page,
    justified: false,
});

/// The type that each named item has instead of its own. A group so becomes one field.
pub(super) fn resolve(items: &[Item], options: &Options) -> Result<HashMap<usize, Field>, Error> {
    let (mut fields, mut hows) = (HashMap::new(), HashMap::new());
    for (name, how) in &options.shaping.fields {
        let wrong = |why: &str| Error::options(format!("--field: {name} {why}"));
        for id in namesakes(items, "--field", name)? {
            if hows.insert(id, how).is_some_and(|earlier| earlier != how) {
                return Err(wrong("is given two ways to be read")
                    .with_hint("keep one of them; GROUP.NAME tells namesakes apart"));
            }
            let mut inside =
                (id + 1..items.len()).take_while(|&it| lineage(items, it).any(|group| group == id));
            if inside.any(|it| varies(items, it)) {
                return Err(wrong(
                    "holds a DEPENDING ON table or a VARCHAR, so it is not one field",
                ));
            }
            let field = field(&items[id], how, options).map_err(|why| wrong(&why))?;
            fields.insert(id, field);
        }
    }
    Ok(fields)
}

/// An error is the end of a sentence.
fn field(item: &Item, how: &How, options: &Options) -> Result<Field, String> {
    let own = item.field.clone().unwrap_or(PLAIN_TEXT);
    let number = own.as_number();
    let scale = number.map_or(0, |it| it.scale().into());
    let is_signed = number.is_some_and(|it| it.format.is_signed());
    let characters = own.as_unicode_text().map_or(PLAIN_TEXT, Field::Text);
    let viewed = |stored, way, name: &str| {
        let name = name.into();
        Ok(Field::Viewed(Arc::new(View { stored, way, name })))
    };
    match how {
        How::Hex => viewed(own, Way::Hex, "hex"),
        How::Binary if item.size > MOST_BINARY_BYTES => Err(format!(
            "has more than the {MOST_BINARY_BYTES} bytes of a binary number; try hex"
        )),
        How::Binary => {
            let storage = Storage::Binary(options.binary.unwrap_or(ByteOrder::Big));
            let signs = if is_signed {
                Signs::Signed
            } else {
                Signs::Unsigned
            };
            let mut number =
                Number::new(Format::new(storage, signs, 1, scale).with_binary_range(item.size));
            number.native = true;
            Ok(Field::Number(number))
        }
        How::Bcd if 2 * item.size > MAX_DIGITS => Err(format!(
            "has more than the {MAX_DIGITS} digits of a number; try hex"
        )),
        How::Bcd => Ok(Field::Number(Number::new(Format::new(
            Storage::Bcd,
            Signs::Unsigned,
            2 * item.size,
            scale,
        )))),
        _ if matches!(own, Field::Float) => {
            Err("is a float, which can be read only as hex, binary or bcd".into())
        }
        How::Text => match number {
            None => Ok(own),
            Some(it)
                if it.edited.is_some()
                    || it.storage().is_characters() && !is_signed && scale == 0 =>
            {
                Ok(characters)
            }
            Some(_) => viewed(own, Way::Digits, "text"),
        },
        &How::Page(encoding) => {
            let name = encoding.to_string();
            let stored = match &own {
                Field::Text(text)
                    if text.script == Script::Dbcs
                        && !(encoding.is_ebcdic() && encoding.single_byte().is_none()) =>
                {
                    return Err(format!("is double-byte text, which {name} does not have"));
                }
                Field::Number(it) if !it.storage().is_characters() => {
                    return Err(format!(
                        "is a {} number, which has no code page; try text or hex",
                        it.kind()
                    ));
                }
                _ if own.is_binary() => PLAIN_TEXT,
                _ => own,
            };
            if let Some(order) = utf16_order(&name) {
                let script = Script::National(order);
                return match item.size.is_multiple_of(2) {
                    true => Ok(Field::Text(Text {
                        script,
                        justified: false,
                    })),
                    false => Err("has an odd number of bytes, so it is not UTF-16".into()),
                };
            }
            let page = Page::new(encoding).map_err(|_| format!("cannot be read as {name}"))?;
            viewed(
                stored,
                Way::Page(Box::new(page.with_overpunch(options.dialect().overpunch()))),
                &name,
            )
        }
        How::Date(text) | How::Timestamp(text) => {
            let is_date = matches!(how, How::Date(_));
            let digits = number
                .filter(|it| it.edited.is_none())
                .map(Number::picture_digits);
            let width = if own
                .as_unicode_text()
                .is_some_and(|it| matches!(it.script, Script::National(_)))
            {
                2
            } else {
                1
            };
            let pattern = Pattern::new(text, is_date, digits.unwrap_or(item.size / width))?;
            let stored = match digits {
                Some(_) if !pattern.is_all_digits() => {
                    return Err("is a number, so its pattern can have only digits".into());
                }
                Some(_) => own,
                None => characters,
            };
            let name = format!("{}:{text}", if is_date { "date" } else { "timestamp" });
            viewed(stored, Way::Time(pattern), &name)
        }
    }
}

fn utf16_order(name: &str) -> Option<ByteOrder> {
    let name = name.to_ascii_lowercase();
    let order = name.strip_prefix("utf-16")?;
    Some(if order == "le" {
        ByteOrder::Little
    } else {
        ByteOrder::Big
    })
}
