//! A member as a JSON object on one line.

mod reader;

pub(super) use reader::Reader;

use super::{Element, ElementKind, Gap, RowLayout, RowVisitor};
use crate::error::Result;
use crate::number::Number;

/// Writes a comma after every value, and whatever closes takes the last one back.
pub(super) struct Writer<'a>(pub &'a mut Vec<u8>);

impl Writer<'_> {
    fn key(&mut self, element: &Element) {
        if !element.is_item && element.id != RowLayout::ROW {
            self.string(element.name.as_bytes());
            self.0.push(b':');
        }
    }

    fn string(&mut self, text: &[u8]) {
        self.0.push(b'"');
        let mut rest = text;
        while let Some(at) = rest
            .iter()
            .position(|byte| matches!(byte, ..b' ' | b'"' | b'\\'))
        {
            self.0.extend_from_slice(&rest[..at]);
            match rest[at] {
                byte @ (b'"' | b'\\' | b'\n' | b'\r' | b'\t') => self.0.extend(byte.escape_ascii()),
                byte => self.0.extend(format!("\\u{byte:04x}").bytes()),
            }
            rest = &rest[at + 1..];
        }
        self.0.extend_from_slice(rest);
        self.0.push(b'"');
    }
}

fn brackets(element: &Element) -> [u8; 2] {
    match element.kind {
        ElementKind::List { .. } => *b"[]",
        _ => *b"{}",
    }
}

/// Whether a numeral that Rust reads is JSON too, which has no `+1`, `01`, `1.` or `.1`.
fn is_json(numeral: &str) -> bool {
    let digits = numeral.strip_prefix('-').unwrap_or(numeral).as_bytes();
    let starts_well = matches!(
        digits,
        [b'1'..=b'9', ..] | [b'0'] | [b'0', b'.' | b'e' | b'E', ..]
    );
    let fraction = numeral
        .split_once('.')
        .map_or("0", |(_, fraction)| fraction);
    starts_well && fraction.starts_with(|c: char| c.is_ascii_digit())
}

impl RowVisitor for Writer<'_> {
    fn open(&mut self, element: &Element) {
        self.key(element);
        self.0.push(brackets(element)[0]);
    }

    fn close(&mut self, element: &Element, _: usize) {
        self.0.pop_if(|last| *last == b',');
        self.0.push(brackets(element)[1]);
        self.0.push(if element.id == RowLayout::ROW {
            b'\n'
        } else {
            b','
        });
    }

    fn gap(&mut self, element: &Element, gap: Gap) {
        if gap == Gap::Null {
            self.key(element);
            self.0.extend_from_slice(b"null,");
        }
    }

    fn text(&mut self, element: &Element, text: &[u8]) -> Result<()> {
        self.key(element);
        self.string(element.unicode(text)?.as_bytes());
        self.0.push(b',');
        Ok(())
    }

    fn number(&mut self, element: &Element, units: i128, scale: u8) -> Result<()> {
        self.key(element);
        Number { units, scale }.print(self.0);
        self.0.push(b',');
        Ok(())
    }

    fn float(&mut self, element: &Element, numeral: &str) {
        self.key(element);
        match numeral.parse::<f64>() {
            Ok(value) if !is_json(numeral) => self.0.extend(format!("{value:?}").bytes()),
            _ => self.0.extend_from_slice(numeral.as_bytes()),
        }
        self.0.push(b',');
    }
}
