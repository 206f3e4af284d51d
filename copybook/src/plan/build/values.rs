//! The values that rules look for, as a field would hold them. An error is the end of a sentence.

use crate::field::numeral::Decimal;
use crate::field::{Field, Page, Script, Text, TextWriter};
use crate::layout::{Condition, Item, Literal};
use crate::plan::rule::{Expected, unpadded};

/// The VALUE of `FIELD=VALUE`.
pub(super) fn given(
    item: &Item,
    field: Option<&Field>,
    value: &str,
    page: &Page,
) -> Result<Expected, String> {
    let expected = match field {
        Some(Field::Float) => return Err("is neither text nor an exact number".into()),
        Some(Field::Number(number)) => {
            let [least, most] = number.range();
            Decimal::parse(value.trim().as_bytes())
                .and_then(|value| value.at_scale(number.scale()))
                .filter(|value| (least..=most).contains(value))
                .map(|value| Expected::Number(number.clone(), value..=value))
        }
        _ => {
            written(item, value, page).map(|bytes| Expected::Text(unpadded(&bytes, page).to_vec()))
        }
    };
    expected.ok_or_else(|| format!("cannot hold `{value}`"))
}

/// The values and ranges of a level-88 entry.
pub(super) fn of_condition(
    item: &Item,
    condition: &Condition,
    page: &Page,
) -> Result<Vec<Expected>, String> {
    let range = |[least, most]: &[Literal; 2]| {
        if let Some(Field::Number(number)) = &item.field {
            let value = |literal: &Literal| match literal {
                Literal::Zero => Some(Default::default()),
                Literal::Number(text) => {
                    Decimal::parse(text.replace(',', ".").as_bytes())?.at_scale(number.scale())
                }
                _ => None,
            };
            if let (Some(least), Some(most)) = (value(least), value(most)) {
                return Some(Expected::Number(number.clone(), least..=most));
            }
        }
        Some(Expected::Bytes(
            stored(item, least, page)?..=stored(item, most, page)?,
        ))
    };
    let expected: Option<Vec<_>> = condition.ranges.iter().map(range).collect();
    expected
        .filter(|all| !all.is_empty() && !matches!(item.field, Some(Field::Float)))
        .ok_or_else(|| {
            format!(
                "has a value that {} cannot hold in {}",
                item.label(),
                page.encoding
            )
        })
}

/// The bytes of an item that equals a literal, when it is compared as text.
fn stored(item: &Item, literal: &Literal, page: &Page) -> Option<Vec<u8>> {
    let filled = |pattern: &[u8]| pattern.iter().copied().cycle().take(item.size).collect();
    match literal {
        Literal::Text(text) | Literal::Number(text) => {
            written(item, text.trim_end_matches(' '), page)
        }
        Literal::Zero => stored(item, &Literal::Repeated("0".into()), page),
        Literal::Repeated(text) => {
            let width = if matches!(text_of(item).script, Script::National(_)) {
                2
            } else {
                1
            };
            let text: String = text.chars().cycle().take(item.size / width).collect();
            written(item, &text, page)
        }
        Literal::Bytes(bytes) => {
            let mut field = bytes.clone();
            field.resize(item.size, page.blank);
            (bytes.len() <= item.size).then_some(field)
        }
        Literal::RepeatedBytes(bytes) => Some(filled(bytes)),
    }
}

/// A group, like a number that is compared with text, is characters of the code page.
fn text_of(item: &Item) -> Text {
    let script = match &item.field {
        Some(Field::Text(text)) => text.script,
        _ => Script::Page,
    };
    Text {
        script,
        justified: false,
    }
}

fn written(item: &Item, value: &str, page: &Page) -> Option<Vec<u8>> {
    let mut bytes = vec![page.blank; item.size];
    let written = TextWriter::default().write(text_of(item), value.as_bytes(), &mut bytes, page);
    written.ok().map(|_| bytes)
}
