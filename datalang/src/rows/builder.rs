//! Makes members of values.

use std::sync::Arc;

use super::visit::{Gap, PADDED, SOME_BLANKS};
use super::{Element, ElementKind, RowLayout};
use crate::description::{ABSENT, NULL};
use crate::error::{Error, Result};
use crate::float::Precision;
use crate::number::Number;
use crate::scalar::{Misfit, Scalar, starts_a_character, unpadded};

/// Which occurrence of an element is meant, in the lists around it. The default is the first.
#[derive(Clone, Copy, Debug, Default)]
pub struct Occurrence {
    pub(super) bytes: usize,
    pub(super) marks: usize,
}

impl Occurrence {
    /// The one that is `count` further on in the list of `item`.
    #[inline]
    #[must_use]
    pub fn after(self, count: usize, item: &Element) -> Self {
        Self {
            bytes: self.bytes + count * item.bytes,
            marks: self.marks + count * item.marks,
        }
    }
}

/// A batch of members, of which the last is being filled. Each field is given at most once.
///
/// It panics if it is given an element of another layout, or an occurrence that there is no room for.
pub struct MemberBuilder {
    layout: Arc<RowLayout>,
    pub(crate) members: Vec<u8>,
    /// Of the last member.
    start: usize,
}

impl MemberBuilder {
    /// An empty batch.
    pub fn new(layout: Arc<RowLayout>) -> Self {
        Self {
            layout,
            members: Vec::new(),
            start: 0,
        }
    }

    /// Adds a blank member.
    #[inline]
    pub fn add(&mut self) {
        self.start = self.members.len();
        self.members
            .resize(self.start + self.layout.member_bytes, b' ');
    }

    /// Takes back the member that was just added.
    pub fn abandon(&mut self) {
        self.members.truncate(self.start);
    }

    #[inline]
    fn field(&mut self, element: &Element, at: Occurrence) -> &mut [u8] {
        &mut self.members[self.start + element.offset + at.bytes..][..element.bytes]
    }

    #[inline]
    fn mark(&mut self, element: &Element, at: Occurrence, mark: u8) {
        if let Some(shape) = self.layout.shape {
            self.members[self.start + shape + element.mark + at.marks] = mark;
        }
    }

    /// Gives a field the value that `text` spells. Nothing is cut or rounded.
    #[inline]
    pub fn text(&mut self, element: &Element, at: Occurrence, text: &[u8]) -> Result<()> {
        match (element.scalar, &element.kind) {
            (Scalar::Text(room), ElementKind::Text)
                if text.len() <= room && text.last() != Some(&b' ') && text.is_ascii() =>
            {
                self.field(element, at)[..text.len()].copy_from_slice(text);
                Ok(())
            }
            _ => self.any_text(element, at, text),
        }
    }

    fn any_text(&mut self, element: &Element, at: Occurrence, text: &[u8]) -> Result<()> {
        let misfit = |misfit: Misfit| misfit.explain(&element.pathname);
        match element.kind {
            ElementKind::Group(_) | ElementKind::List { .. } => {
                return Err(mismatch(element, "a value"));
            }
            ElementKind::Float { is_single } => {
                let precision = if is_single {
                    Precision::Single
                } else {
                    Precision::Double
                };
                let assigned = precision.assign(element.scalar, self.field(element, at), text);
                return assigned.map_err(misfit);
            }
            _ => {}
        }
        element
            .scalar
            .parse(text, self.field(element, at))
            .map_err(misfit)?;
        let blanks = text.len() - unpadded(text).len();
        if blanks > 0 && element.kind == ElementKind::Text {
            let mark = match room_left(element, text) {
                0 => PADDED,
                _ => SOME_BLANKS | blanks.min(0x7F) as u8,
            };
            self.mark(element, at, mark);
        }
        Ok(())
    }

    /// Gives a field a number, in `units` of `scale` decimal places.
    #[inline]
    pub fn number(
        &mut self,
        element: &Element,
        at: Occurrence,
        units: i128,
        scale: u8,
    ) -> Result<()> {
        let field = self.field(element, at);
        match element.scalar {
            Scalar::Number(decimal) if decimal.scale == scale && decimal.write(units, field) => {
                Ok(())
            }
            scalar => scalar
                .store(Some(Number { units, scale }), field)
                .map_err(|misfit| misfit.explain(&element.pathname)),
        }
    }

    /// Leaves an element blank, and notes why if the description has a shape.
    #[inline]
    pub fn gap(&mut self, element: &Element, at: Occurrence, gap: Gap) {
        self.mark(element, at, if gap == Gap::Null { NULL } else { ABSENT });
    }

    /// Notes that a list has only `count` occurrences.
    pub fn end_list(&mut self, item: &Element, at: Occurrence, count: usize, size: usize) {
        (count..size).for_each(|index| self.mark(item, at.after(index, item), ABSENT));
    }
}

/// How many more characters a string has room for after `text`.
pub(super) fn room_left(element: &Element, text: &[u8]) -> usize {
    match element.scalar {
        Scalar::Text(room) => room.saturating_sub(
            text.iter()
                .filter(|&&byte| starts_a_character(byte))
                .count(),
        ),
        _ => element.bytes.saturating_sub(text.len()),
    }
}

pub(super) fn mismatch(element: &Element, found: &str) -> Error {
    let wanted = match element.kind {
        ElementKind::Text => "a string",
        ElementKind::Number { .. } | ElementKind::Float { .. } => "a number",
        ElementKind::Group(_) => "an object",
        ElementKind::List { .. } => "an array",
    };
    Error::new(format!("{} takes {wanted}, not {found}", element.pathname))
        .with_hint("describe the element as the data has it")
}
