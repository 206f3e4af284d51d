//! What a record's own bytes decide: the counts of its tables, its branches and its length.

use std::ops::Range;

use super::rule::{Expected, unpadded};
use super::{Area, Carry, Kind, Kinds, List, Node, Plan, Position, Reference, Test};
use crate::error::{excerpt, hex};
use crate::field::{Page, Reading};
use crate::options::Odo;
use crate::{Error, Problem};

/// Follows one record at a time. Offsets in its errors count from the record's start.
#[derive(Debug)]
pub(crate) struct Shape {
    /// Whether unused occurrences take no room.
    pub shrunk: bool,
    /// Of the record in hand, for the rules that ask.
    pub position: Position,
    marks: Vec<Option<usize>>,
    /// The end of the first count or key that lay past the end of the record.
    missed: Option<usize>,
}

impl Shape {
    pub fn new(plan: &Plan, fixed: bool) -> Self {
        Self {
            shrunk: plan.options.odo.map_or(!fixed, |odo| odo == Odo::Shrunk),
            position: Position::default(),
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
                // Older compilers did not allow OCCURS 0 TO, so programs write 1 and mean 0.
                let least = if list.least == 1 { 0 } else { list.least };
                match count.filter(|count| (least..=list.most).contains(count)) {
                    Some(count) => return Ok(count),
                    None => format!("the count is {value} (bytes {})", hex(bytes)),
                }
            }
            Some((_, bytes)) => format!("the count is not a number (bytes {})", hex(bytes)),
            None => "the record ends before the count".into(),
        };
        let List {
            name, least, most, ..
        } = list;
        let message = match list.is_text {
            true => format!(
                "{found}, but it is the length of {name}, which holds up to {most} characters"
            ),
            false => format!("{found}, but {name} occurs {least} to {most} times DEPENDING ON it"),
        };
        Err(Error::data(Problem::WrongCount, message)
            .in_field(&counter.name)
            .of_bytes(bytes.unwrap_or_default())
            .at(span.start as u64))
    }

    /// Where a list's count is in the record.
    pub fn counter_span(&self, list: &List, shift: isize) -> Option<Range<usize>> {
        let (counter, _) = list.counter.as_ref()?;
        Some(self.span(counter, shift))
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
            if rule.key_moves && self.shrunk {
                // The record may be of another kind, with no valid counts.
                let _ = self.saved(&area.branches[rule.branch].1, record, shift, page, false);
            }
            if self.passes(&rule.test, record, shift, page) {
                return Ok(rule.branch);
            }
        }
        Err(self.unmatched(area, record, shift, page))
    }

    /// Gives a blank filler the value by which a rule picks `branch`.
    pub fn restore_key(
        &self,
        area: &Area,
        branch: usize,
        record: &mut [u8],
        shift: isize,
        page: &Page,
    ) {
        let rule = area
            .rules
            .iter()
            .find(|rule| rule.branch == branch && rule.key_is_filler);
        if let Some(Test::Holds(key, values)) = rule.map(|rule| &rule.test)
            && let Some(field) = record.get_mut(self.span(key, shift))
            && field.iter().all(|&byte| byte == page.blank)
            && !values.iter().any(|it| it.is_met(field, key.size, page))
        {
            values[0].write(field, page);
        }
    }

    #[inline]
    fn passes(&mut self, test: &Test, record: &[u8], shift: isize, page: &Page) -> bool {
        match test {
            Test::First => self.position.is_first,
            Test::Last => self.position.is_last,
            Test::Always => true,
            Test::Holds(field, values) => {
                let span = self.span(field, shift);
                let cut = || record.get(span.start..).filter(|rest| !rest.is_empty());
                let bytes = self.bytes(record, span.clone()).or_else(cut);
                bytes
                    .is_some_and(|bytes| values.iter().any(|it| it.is_met(bytes, field.size, page)))
            }
        }
    }

    /// Finds the keys behind tables, for the questions about a whole record that follow. The record
    /// need not fit the layout.
    pub fn locate(&mut self, plan: &Plan, record: &[u8]) {
        self.start();
        if self.shrunk && plan.can_shrink {
            let _ = self.saved(&plan.root, record, 0, &plan.page, true);
        }
    }

    fn first_passed<T: Copy>(
        &mut self,
        tests: &[(Test, T)],
        record: &[u8],
        page: &Page,
    ) -> Option<T> {
        let mut tests = tests.iter();
        tests
            .find(|(test, _)| self.passes(test, record, 0, page))
            .map(|&(_, it)| it)
    }

    pub fn kind(&mut self, kinds: &Kinds, record: &[u8], page: &Page) -> Option<usize> {
        self.first_passed(&kinds.tests, record, page)
    }

    /// As much as the record has of a carried field, if it is of the kind that has it.
    pub fn carried<'a>(
        &mut self,
        carry: &Carry,
        record: &'a [u8],
        page: &Page,
    ) -> Option<&'a [u8]> {
        let mut areas = carry.within.iter();
        let has_it = areas.all(|tests| self.first_passed(tests, record, page) == Some(true));
        let span = self.span(&carry.place, 0);
        has_it.then(|| &record[span.start.min(record.len())..span.end.min(record.len())])
    }

    /// Whether keys tell which records have a carried field, and this record has none of them.
    pub fn lacks_key_for(&mut self, carry: &Carry, record: &[u8], page: &Page) -> bool {
        carry.within.iter().any(|tests| {
            let mut tests = tests.iter().map(|(test, _)| test);
            tests.clone().any(|it| matches!(it, Test::Holds(..)))
                && !tests.any(|it| !matches!(it, Test::Always) && self.passes(it, record, 0, page))
        })
    }

    /// Whether a rule with `-` matches the record.
    pub fn is_left_out(&mut self, plan: &Plan, record: &[u8]) -> bool {
        let mut passes = |test| self.passes(test, record, 0, &plan.page);
        (plan.omissions.iter()).any(|it| passes(&it.test) && !it.unless.iter().any(&mut passes))
    }

    #[cold]
    fn unmatched(&self, area: &Area, record: &[u8], shift: isize, page: &Page) -> Error {
        let key = area.rules.iter().find_map(|rule| match &rule.test {
            Test::Holds(field, values) => Some((field, values.first()?)),
            _ => None,
        });
        let Some((field, expected)) = key else {
            return Error::data(Problem::NoRuleMatches, "no --when rule matches")
                .with_hint("--when else:GROUP picks a group for the other records");
        };
        let span = self.span(field, shift);
        let bytes = record.get(span.clone()).unwrap_or_default();
        let value = match expected {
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
        error
            .in_field(&field.name)
            .of_bytes(bytes)
            .at(span.start as u64)
            .with_hint(
                "add a rule for it, or use --on-error skip; --when else:- leaves such records out",
            )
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
            &Kind::Mark(mark) => self.mark(Some(mark), node.position(shift)),
            Kind::Varchar(text) => {
                let count = self.count(text, record, shift, page)?;
                self.saved(&text.item, record, shift, page, false)?;
                saved = self.unused(text, count);
            }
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
