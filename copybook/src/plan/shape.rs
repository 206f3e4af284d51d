//! What a record's own bytes decide: the counts of its tables, its branches and its length.

use std::ops::Range;

use super::{Area, Expected, Kind, List, Node, Plan, Reference};
use crate::error::{excerpt, hex};
use crate::field::{Page, Reading};
use crate::options::Odo;
use crate::{Error, Problem};

/// Follows one record at a time. Offsets in its errors count from the record's start.
#[derive(Debug)]
pub(crate) struct Shape {
    /// Whether unused occurrences take no room.
    pub shrunk: bool,
    marks: Vec<Option<usize>>,
    /// The end of the first count or key that lay past the end of the record.
    missed: Option<usize>,
}

impl Shape {
    pub fn new(plan: &Plan, fixed: bool) -> Self {
        Self {
            shrunk: plan.options.odo.map_or(!fixed, |odo| odo == Odo::Shrunk),
            missed: None,
            marks: vec![None; plan.marks],
        }
    }

    #[inline]
    pub fn start(&mut self) {
        self.marks.fill(None);
    }

    #[inline]
    pub fn mark(&mut self, mark: Option<usize>, position: usize) {
        if let Some(mark) = mark {
            self.marks[mark] = Some(position);
        }
    }

    fn span(&self, field: &Reference, shift: isize) -> Range<usize> {
        let marked = field.mark.and_then(|mark| self.marks[mark]);
        let start = marked.unwrap_or(field.offset.saturating_add_signed(shift));
        start..start + field.size
    }

    #[inline]
    fn bytes<'a>(&mut self, record: &'a [u8], span: Range<usize>) -> Option<&'a [u8]> {
        if span.end > record.len() {
            self.missed.get_or_insert(span.end);
        }
        record.get(span)
    }

    pub fn count(
        &mut self,
        list: &List,
        record: &[u8],
        shift: isize,
        page: &Page,
    ) -> Result<usize, Error> {
        let Some((counter, number)) = &list.counter else {
            return Ok(list.most);
        };
        let span = self.span(counter, shift);
        let bytes = self.bytes(record, span.clone());
        let found = match bytes.map(|bytes| (number.read(bytes, page), bytes)) {
            Some((Reading::Value(value), bytes)) => {
                let count = value.to_i64().and_then(|count| usize::try_from(count).ok());
                match count.filter(|count| (list.least..=list.most).contains(count)) {
                    Some(count) => return Ok(count),
                    None => format!("the count is {value} (bytes {})", hex(bytes)),
                }
            }
            Some((_, bytes)) => format!("the count is not a number (bytes {})", hex(bytes)),
            None => "the record ends before the count".into(),
        };
        let message = format!(
            "{found}, but {} occurs {} to {} times DEPENDING ON it",
            list.name, list.least, list.most
        );
        Err(Error::data(Problem::WrongCount, message)
            .in_field(&counter.name)
            .at(span.start as u64))
    }

    /// The bytes that a list gives up by having only `count` occurrences.
    pub fn unused(&self, list: &List, count: usize) -> usize {
        if self.shrunk && list.shrinks {
            (list.most - count) * list.stride
        } else {
            0
        }
    }

    /// The branch that the first matching rule names.
    pub fn branch(
        &mut self,
        area: &Area,
        record: &[u8],
        shift: isize,
        page: &Page,
    ) -> Result<usize, Error> {
        for rule in &area.rules {
            let matches = self
                .bytes(record, self.span(&rule.field, shift))
                .is_some_and(|bytes| match &rule.value {
                    Expected::Text(text) => unpadded(bytes, page) == text,
                    Expected::Number(number, value) => {
                        number.read(bytes, page) == Reading::Value(*value)
                    }
                });
            if matches {
                return Ok(rule.branch);
            }
        }
        let rule = &area.rules[0];
        let span = self.span(&rule.field, shift);
        let bytes = record.get(span.clone()).unwrap_or_default();
        let value = match &rule.value {
            Expected::Number(number, _) if !bytes.is_empty() => match number.read(bytes, page) {
                Reading::Value(value) => crate::field::numeral::to_string(value, number.scale()),
                _ => "what is not a number".into(),
            },
            _ => excerpt(
                &unpadded(bytes, page)
                    .iter()
                    .map(|&byte| page.ascii(byte))
                    .collect::<Vec<_>>(),
            ),
        };
        let error = Error::data(
            Problem::NoRuleMatches,
            format!("no --when rule matches {value} (bytes {})", hex(bytes)),
        );
        Err(error
            .in_field(&rule.field.name)
            .at(span.start as u64)
            .with_hint("add a rule for it, or use --on-error skip"))
    }

    /// The length of the record that `bytes` start with, by its layout alone. If `bytes` end too
    /// soon to tell, it is some length past their end. `last` says that no more can follow them.
    pub fn measure(&mut self, plan: &Plan, bytes: &[u8], last: bool) -> Result<usize, Error> {
        self.start();
        self.missed = None;
        let saved = self.saved(&plan.root, bytes, 0, &plan.page, true);
        match (saved, self.missed) {
            // A rule whose key is not there yet may still match.
            (Ok(_), Some(needed)) if !last => Ok(needed),
            (Ok(saved), _) => Ok(plan.root.size - saved),
            (Err(_), Some(_)) if last => Ok(plan.root.size),
            (Err(error), needed) => needed.ok_or(error),
        }
    }

    /// How much shorter than its largest a node is. `last` is whether the record ends with it.
    fn saved(
        &mut self,
        node: &Node,
        record: &[u8],
        shift: isize,
        page: &Page,
        last: bool,
    ) -> Result<usize, Error> {
        let mut saved = 0;
        match &node.kind {
            Kind::Filler => {}
            Kind::Leaf { mark, .. } => self.mark(*mark, node.position(shift)),
            Kind::Group { members, .. } => {
                for (index, member) in members.iter().enumerate() {
                    saved += self.saved(
                        member,
                        record,
                        shift - saved as isize,
                        page,
                        last && index + 1 == members.len(),
                    )?;
                }
            }
            Kind::List(list) => {
                let count = self.count(list, record, shift, page)?;
                for index in 0..count {
                    saved += self.saved(
                        &list.item,
                        record,
                        shift + (index * list.stride - saved) as isize,
                        page,
                        false,
                    )?;
                }
                saved += self.unused(list, count);
            }
            Kind::Area(area) if area.rules.is_empty() => {}
            Kind::Area(area) => {
                let branch = &area.branches[self.branch(area, record, shift, page)?].1;
                let inner = self.saved(branch, record, shift, page, last)?;
                if last {
                    saved = node.size - branch.size + inner;
                }
            }
        }
        Ok(saved)
    }
}

pub(super) fn unpadded<'a>(bytes: &'a [u8], page: &Page) -> &'a [u8] {
    let start = bytes
        .iter()
        .take_while(|&&byte| page.is_padding(byte))
        .count();
    let end = bytes.iter().rposition(|&byte| !page.is_padding(byte));
    &bytes[start..end.map_or(start, |last| last + 1)]
}
