//! Takes members apart into values.

use super::builder::room_left;
use super::{Element, ElementKind, Occurrence, RowLayout};
use crate::description::{ABSENT, NULL};
use crate::error::{Error, Result};
use crate::float;
use crate::scalar::{Scalar, shown, trimmed, unpadded};

/// A mark of a shape: the text ends in as many blanks as it has room for.
pub(super) const PADDED: u8 = b'+';
/// The text ends in as many blanks as the other bits say.
pub(super) const SOME_BLANKS: u8 = 0x80;

/// Why an element has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gap {
    /// It is there, and null.
    Null,
    /// The row does not have it.
    Absent,
}

/// Is given a row's elements in order. The row itself is the first to be opened.
pub trait RowVisitor {
    /// A group or a list starts.
    fn open(&mut self, element: &Element);
    /// It ends, after `count` elements.
    fn close(&mut self, element: &Element, count: usize);
    /// Any element may have no value, and then those that it holds are not visited.
    fn gap(&mut self, element: &Element, gap: Gap);
    /// A string. A STR may hold any bytes.
    fn text(&mut self, element: &Element, text: &[u8]) -> Result<()>;
    /// A number, in `units` of `scale` decimal places.
    fn number(&mut self, element: &Element, units: i128, scale: u8) -> Result<()>;
    /// A finite floating-point number, as the member spells it.
    fn float(&mut self, element: &Element, numeral: &str);
}

impl Element {
    /// The text of this field, for a format that holds only Unicode.
    pub fn unicode<'a>(&self, text: &'a [u8]) -> Result<&'a str> {
        str::from_utf8(text).map_err(|_| {
            Error::new(format!(
                "{} holds {}, which is not UTF-8",
                self.pathname,
                shown(text)
            ))
            .with_hint("send a STR that holds other bytes AS CSV, AS LINES or AS FIXED")
        })
    }
}

struct Walk<'a, V> {
    layout: &'a RowLayout,
    member: &'a [u8],
    visitor: &'a mut V,
}

impl RowLayout {
    /// Visits each of `members`, and gives how many they are.
    pub fn visit(&self, members: &[u8], visitor: &mut impl RowVisitor) -> Result<usize> {
        for member in members.chunks_exact(self.member_bytes) {
            let mut walk = Walk {
                layout: self,
                member,
                visitor,
            };
            walk.value(&self[Self::ROW], Occurrence::default())?;
        }
        Ok(members.len() / self.member_bytes)
    }
}

impl<'a, V: RowVisitor> Walk<'a, V> {
    fn field(&self, element: &Element, at: Occurrence) -> &'a [u8] {
        &self.member[element.offset + at.bytes..][..element.bytes]
    }

    fn mark(&self, element: &Element, at: Occurrence) -> u8 {
        let shape = self.layout.shape;
        shape.map_or(b' ', |shape| self.member[shape + element.mark + at.marks])
    }

    fn gap(&self, element: &Element, at: Occurrence) -> Option<Gap> {
        let gap = match self.mark(element, at) {
            ABSENT => Gap::Absent,
            NULL => Gap::Null,
            _ => return None,
        };
        unpadded(self.field(element, at)).is_empty().then_some(gap)
    }

    fn element(&mut self, element: &Element, at: Occurrence) -> Result<()> {
        match self.gap(element, at) {
            Some(_) if element.is_item => self.visitor.gap(element, Gap::Null),
            Some(gap) => self.visitor.gap(element, gap),
            None => self.value(element, at)?,
        }
        Ok(())
    }

    fn value(&mut self, element: &Element, at: Occurrence) -> Result<()> {
        let layout = self.layout;
        let field = self.field(element, at);
        match (&element.kind, element.scalar) {
            (ElementKind::Group(members), _) => {
                self.visitor.open(element);
                members
                    .iter()
                    .try_for_each(|&id| self.element(&layout[id], at))?;
                self.visitor.close(element, members.len());
            }
            (&ElementKind::List { item, size }, _) => {
                let item = &layout[item];
                let is_there =
                    |&index: &usize| self.gap(item, at.after(index, item)) != Some(Gap::Absent);
                let count = (0..size).rfind(is_there).map_or(0, |last| last + 1);
                self.visitor.open(element);
                (0..count).try_for_each(|index| self.element(item, at.after(index, item)))?;
                self.visitor.close(element, count);
            }
            (_, Scalar::Number(decimal)) => match decimal.read(field) {
                Some(units) => self.visitor.number(element, units, decimal.scale)?,
                None => self.visitor.gap(element, Gap::Null),
            },
            (ElementKind::Float { .. }, _) => match (float::numeral(field), trimmed(field)) {
                (Some(numeral), _) => self.visitor.float(element, numeral),
                (None, []) => self.visitor.gap(element, Gap::Null),
                (None, other) => {
                    let message = format!(
                        "{} holds {}, which is no number",
                        element.pathname,
                        shown(other)
                    );
                    return Err(
                        Error::new(message).with_hint("UPDATE it to a number, or to blanks")
                    );
                }
            },
            _ => {
                let text = unpadded(field);
                let blanks = match self.mark(element, at) {
                    PADDED => room_left(element, text),
                    mark @ SOME_BLANKS.. => {
                        room_left(element, text).min((mark - SOME_BLANKS).into())
                    }
                    _ => 0,
                };
                self.visitor.text(element, &field[..text.len() + blanks])?;
            }
        }
        Ok(())
    }
}
