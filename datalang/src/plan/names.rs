//! The recognition of names, by section 9.

use crate::description::{Description, Id, OUTERMOST};
use crate::error::{Result, listed, refuse, resembling};
use crate::syntax::{Ident, Pathname};

/// A container in one of the session's open descriptions.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Named {
    pub open: usize,
    pub id: Id,
}

impl Named {
    /// Another container of the same description.
    pub fn with(self, id: Id) -> Self {
        Self { id, ..self }
    }
}

/// The input or the output stack of contexts.
pub(super) struct Stack<'a> {
    open: &'a [&'a Description],
    sense: &'static str,
    /// The operands of the enclosing FORs, from the outside in.
    pub members: Vec<Named>,
}

impl<'a> Stack<'a> {
    pub fn new(open: &'a [&'a Description], sense: &'static str) -> Self {
        Self {
            open,
            sense,
            members: Vec::new(),
        }
    }

    pub fn pathname(&self, named: Named) -> String {
        self.open[named.open].pathname(named.id)
    }

    /// The innermost enclosing FOR whose member holds `named` just once, counted from the outside.
    pub fn level_of(&self, named: Named) -> Option<usize> {
        let member = Named {
            id: self.open[named.open][named.id].member,
            ..named
        };
        self.members.iter().rposition(|&current| current == member)
    }

    pub fn recognize(&self, name: &Pathname) -> Result<Named> {
        let found = self.search(name, &self.members)?;
        found.map_or_else(|| self.unknown(name, self.contexts(&self.members)), Ok)
    }

    /// Like [`recognize`](Self::recognize), but a name that is in no enclosing loop's container may
    /// be the container `id` of another open one: that is how a join reaches it.
    pub fn recognize_or_file(&self, name: &Pathname, id: Id) -> Result<Named> {
        if let Some(found) = self.search(name, &self.members)? {
            return Ok(found);
        }
        match self.search(name, &[])? {
            Some(found) if found.id == id || found.id == OUTERMOST => Ok(found),
            _ => self.recognize(name),
        }
    }

    /// What `name` means outside the innermost loop, and how many loops out its member is.
    pub fn recognize_further_out(&self, name: &Pathname) -> Option<(Named, usize)> {
        let (_, outer) = self.members.split_last()?;
        let named = self.search(name, outer).ok()??;
        let member = named.with(self.open[named.open][named.id].member);
        let level = outer.iter().rposition(|&current| current == member)?;
        Some((named, outer.len() - level))
    }

    /// The outermost containers of `members` from the inside out, or all open ones if there is none.
    fn contexts(&self, members: &[Named]) -> Vec<Named> {
        if members.is_empty() {
            return self.outermost().collect();
        }
        let mut tops = Vec::new();
        for top in members.iter().rev().map(|member| member.with(OUTERMOST)) {
            if !tops.contains(&top) {
                tops.push(top);
            }
        }
        tops
    }

    fn search(&self, name: &Pathname, members: &[Named]) -> Result<Option<Named>> {
        let ident = &name.idents[0].text;
        let enclosed = |top: Named| {
            let ids = self.open[top.open].enclosed(top.id, ident);
            ids.map(move |id| top.with(id))
        };
        if members.is_empty() {
            // The top of this context is %OPEN, which no pathname starts with.
            return self.attempt(name, self.outermost(), self.outermost().flat_map(enclosed));
        }
        for top in members.iter().rev().copied().chain(self.contexts(members)) {
            let child = self.open[top.open]
                .child(top.id, ident)
                .map(|id| top.with(id));
            let found = self.attempt(name, [top].into_iter().chain(child), enclosed(top))?;
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    fn outermost(&self) -> impl Iterator<Item = Named> {
        (0..self.open.len()).map(|open| Named {
            open,
            id: OUTERMOST,
        })
    }

    fn below(&self, top: Named) -> impl Iterator<Item = Named> {
        (top.id + 1..self.open[top.open][top.id].end).map(move |id| Named { id, ..top })
    }

    fn follow(&self, start: Named, idents: &[Ident]) -> Option<Named> {
        let description = self.open[start.open];
        let (first, rest) = idents.split_first()?;
        let from = (description[start.id].ident == first.text).then_some(start.id)?;
        let id = rest
            .iter()
            .try_fold(from, |id, ident| description.child(id, &ident.text))?;
        Some(Named { id, ..start })
    }

    /// Attempts (a) and (b) take the first of `preferred` that `name` starts at. Attempt (c) takes
    /// any of `others`, if there is only one.
    fn attempt(
        &self,
        name: &Pathname,
        mut preferred: impl Iterator<Item = Named>,
        others: impl Iterator<Item = Named>,
    ) -> Result<Option<Named>> {
        let follow = |start| self.follow(start, &name.idents);
        if let Some(found) = preferred.find_map(follow) {
            return Ok(Some(found));
        }
        let found: Vec<Named> = others.filter_map(follow).collect();
        if found.len() > 1 {
            let candidates: Vec<String> = found.iter().map(|&named| self.pathname(named)).collect();
            let message = format!("{name} is ambiguous: it may be {}", listed(&candidates));
            return refuse(
                &name.span,
                message,
                format!("write more of its pathname, such as {}", candidates[0]),
            );
        }
        Ok(found.first().copied())
    }

    /// Whether `name` would end at `named`, if the names of rows were idents too.
    fn is_in_rows(&self, named: Named, name: &Pathname) -> bool {
        let description = self.open[named.open];
        let mut lineage = std::iter::successors(Some(named.id), |&id| description[id].parent);
        name.idents.iter().rev().all(|Ident { text, .. }| {
            lineage.next().is_some_and(|id| {
                description[id].ident == *text || description.natural_ident(id) == *text
            })
        })
    }

    fn unknown<T>(&self, name: &Pathname, searched: Vec<Named>) -> Result<T> {
        let pathnames = |tops: &[Named]| -> Vec<String> {
            let all = tops
                .iter()
                .flat_map(|&top| [top].into_iter().chain(self.below(top)));
            all.map(|named| self.pathname(named)).collect()
        };
        let idents: Vec<&str> = searched
            .iter()
            .map(|top| self.open[top.open].ident())
            .collect();
        let (known, text, sense) = (pathnames(&searched), name.to_string(), self.sense);
        let message = match (self.members.is_empty(), listed(&idents)) {
            _ if idents.is_empty() => format!("unknown name {name}: no container is open"),
            (true, idents) => {
                format!("unknown name {name}: it is in none of the open containers {idents}")
            }
            (false, ident) => {
                format!("unknown name {name}: it is not in {ident}, the {sense} of this FOR")
            }
        };
        let inner = searched.iter().flat_map(|&top| self.below(top));
        let renamed = inner.filter(|&named| self.is_in_rows(named, name));
        let mut near: Vec<String> = renamed.map(|named| self.pathname(named)).collect();
        if near.is_empty() {
            near = resembling(&text, &known);
        }
        let everywhere = pathnames(&self.outermost().collect::<Vec<_>>());
        let elsewhere = everywhere
            .iter()
            .find(|other| **other == text || other.ends_with(&format!(".{text}")));
        let hint = match (elsewhere, near.is_empty()) {
            (Some(other), _) => format!(
                "{other} is out of reach: in a FOR, {sense} names come only from {}",
                listed(&known)
            ),
            (None, false) => format!("did you mean {}?", listed(&near)),
            _ if known.is_empty() => "OPEN or CREATE it first".to_owned(),
            _ if self.members.is_empty() => {
                format!("OPEN it first, or use one of {}", listed(&known))
            }
            _ => format!("use one of {}", listed(&known)),
        };
        refuse(&name.span, message, hint)
    }
}
