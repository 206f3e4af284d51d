//! Warns of data that a request drops although it succeeds.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Planner;
use crate::description::{MEMBER, Type};
use crate::error::{Error, Span, listed};
use crate::plan::names::Named;
use crate::plan::warning::{Warning, When};
use crate::syntax::{Function, Mode};

impl Planner<'_> {
    pub(super) fn warn(&mut self, text: Error) {
        self.warn_when(When::Always, text);
    }

    pub(super) fn warn_when(&mut self, when: When, text: Error) {
        self.warnings.push(Warning { text, when });
    }

    /// Warns of a port's elements that matched nothing, unless the request has another use for them.
    pub(super) fn warn_of_unmatched(&mut self) {
        let mut lost: BTreeMap<_, (Span, Vec<String>)> = BTreeMap::new();
        for (element, target, span) in std::mem::take(&mut self.unmatched) {
            let within = element..element.with(self.container(element).end);
            if self.open[element.open].function != Function::File
                && self.used.range(within).next().is_none()
            {
                let (_, names) = lost.entry(target).or_insert((span, Vec::new()));
                names.push(self.pathname(element));
                self.used.insert(element);
            }
        }
        for (target, (span, names)) in lost {
            let (verb, pronoun) = match names.len() {
                1 => ("matches", "its"),
                _ => ("match", "their"),
            };
            let message = format!(
                "{} {verb} nothing in {}, so {pronoun} data is dropped",
                listed(&names),
                self.pathname(target)
            );
            let hint = "elements pair by name and kind: check the spelling, or assign the wanted ones in a FOR";
            self.warn(Error::new(message).with_hint(hint).at(&span));
        }
    }

    /// Warns of each FOR that replaces a file that the request reads, with fields left blank.
    pub(super) fn warn_of_blanked(&mut self) {
        for (member, mut filled, span) in std::mem::take(&mut self.built) {
            let description = self.open[member.open];
            if description.function != Function::File
                || self.modes[member.open] != Mode::Write
                || !self.read.iter().any(|party| party.open == member.open)
            {
                continue;
            }
            filled.sort_unstable_by_key(|range| range.start);
            let blank = self.untouched(member, &filled);
            if blank.is_empty() {
                continue;
            }
            let message = format!(
                "this FOR replaces {} with the members that it selects, and leaves {} blank",
                description.ident(),
                listed(&blank)
            );
            let hint = format!(
                "to change some fields and keep the rest, write UPDATE {} WITH ... END;",
                description.pathname(MEMBER)
            );
            self.warn(Error::new(message).with_hint(hint).at(&span));
        }
    }

    /// The fields and lists of an outermost `member` that none of the sorted ranges reaches.
    fn untouched(&self, member: Named, filled: &[Range<usize>]) -> Vec<String> {
        let mut filled = filled.iter().peekable();
        let mut blank = Vec::new();
        for named in (MEMBER..self.container(member).end).map(|id| member.with(id)) {
            let container = self.container(named);
            if container.member != MEMBER || container.kind == Type::Struct {
                continue;
            }
            let place = container.place();
            while filled.next_if(|range| range.end <= place.start).is_some() {}
            if filled.peek().is_none_or(|range| range.start >= place.end) {
                blank.push(self.pathname(named));
            }
        }
        blank
    }
}
