//! Puts a decoder's values into the store's members.

use std::sync::Arc;

use copybook::{Outline, RowBuilder, RowFieldKind};
use datalang::Error;
use datalang::rows::{Element, ElementKind, Gap, MemberBuilder, Occurrence, RowLayout};

use super::description;

/// The element of a FILE for each field of an outline.
pub struct Pairing<'a> {
    layout: &'a Arc<RowLayout>,
    elements: Vec<&'a Element>,
}

impl<'a> Pairing<'a> {
    /// Pairs by name, since a FILE that is appended to has a description of its own.
    pub fn new(outline: &Outline, layout: &'a Arc<RowLayout>) -> Result<Self, Error> {
        let mut elements = vec![&layout[RowLayout::ROW]; outline.fields.len()];
        let mut is_taken = vec![false; layout.elements().len()];
        for (id, field) in outline.fields.iter().enumerate() {
            let element = elements[id];
            let suits = match (&field.kind, element.kind()) {
                (RowFieldKind::Group(_), ElementKind::Group(_)) => true,
                (&RowFieldKind::List { item, most }, &ElementKind::List { item: twin, size }) => {
                    elements[item] = &layout[twin];
                    most <= size
                }
                (RowFieldKind::Group(_) | RowFieldKind::List { .. }, _)
                | (_, ElementKind::Group(_) | ElementKind::List { .. }) => false,
                _ => true,
            };
            if !suits || std::mem::replace(&mut is_taken[element.id()], true) {
                let message = format!(
                    "{} cannot hold the copybook's {}",
                    element.pathname(),
                    field.name
                );
                return Err(
                    Error::new(message).with_hint("use the copybook that the FILE was loaded with")
                );
            }
            for &member in description::members(outline, id) {
                elements[member] =
                    layout.find(element.id(), outline.fields[member].name.as_bytes())?;
            }
        }
        Ok(Self { layout, elements })
    }

    pub fn element(&self, field: usize) -> &'a Element {
        self.elements[field]
    }

    /// The pathnames of the FILE's fields that the outline has nothing for.
    pub fn unpaired(&self) -> Vec<&'a str> {
        let mut is_paired = vec![false; self.layout.elements().len()];
        self.elements
            .iter()
            .for_each(|element| is_paired[element.id()] = true);
        self.layout
            .elements()
            .iter()
            .filter(|element| !is_paired[element.id()])
            .filter(|it| !matches!(it.kind(), ElementKind::Group(_) | ElementKind::List { .. }))
            .map(Element::pathname)
            .collect()
    }

    pub fn empty_batch(&self) -> MemberBuilder {
        MemberBuilder::new(self.layout.clone())
    }

    pub fn builder(&'a self) -> Builder<'a> {
        Builder {
            pairing: self,
            batch: self.empty_batch(),
            at: Occurrence::default(),
            lists: Vec::new(),
            failure: None,
        }
    }
}

pub struct Builder<'a> {
    pairing: &'a Pairing<'a>,
    pub batch: MemberBuilder,
    at: Occurrence,
    /// Where each open list starts.
    lists: Vec<Occurrence>,
    /// The first value that did not fit.
    pub failure: Option<Error>,
}

impl Builder<'_> {
    #[inline]
    fn pass(&mut self, element: &Element) {
        if element.is_item() {
            self.at = self.at.after(1, element);
        }
    }

    #[inline]
    fn conclude(&mut self, element: &Element, stored: Result<(), Error>) {
        if let Err(error) = stored {
            self.failure.get_or_insert(error);
        }
        self.pass(element);
    }

    fn gap(&mut self, field: usize, gap: Gap) {
        let element = self.pairing.element(field);
        self.batch.gap(element, self.at, gap);
        self.pass(element);
    }
}

impl RowBuilder for Builder<'_> {
    #[inline]
    fn start_row(&mut self) {
        self.batch.add();
    }

    fn abandon_row(&mut self) {
        self.batch.abandon();
        self.at = Occurrence::default();
        self.lists.clear();
    }

    fn open(&mut self, field: usize) {
        if let ElementKind::List { .. } = self.pairing.element(field).kind() {
            self.lists.push(self.at);
        }
    }

    fn close_group(&mut self, field: usize) {
        self.pass(self.pairing.element(field));
    }

    fn close_list(&mut self, field: usize, count: usize) {
        let list = self.pairing.element(field);
        self.at = self.lists.pop().unwrap_or_default();
        if let &ElementKind::List { item, size } = list.kind() {
            self.batch
                .end_list(&self.pairing.layout[item], self.at, count, size);
        }
        self.pass(list);
    }

    fn null(&mut self, field: usize) {
        self.gap(field, Gap::Null);
    }

    fn absent(&mut self, field: usize) {
        self.gap(field, Gap::Absent);
    }

    #[inline]
    fn text(&mut self, field: usize, utf8: &[u8]) {
        let element = self.pairing.element(field);
        let stored = self.batch.text(element, self.at, utf8);
        self.conclude(element, stored);
    }

    #[inline]
    fn number(&mut self, field: usize, units: i128, scale: u8) {
        let element = self.pairing.element(field);
        let stored = self.batch.number(element, self.at, units, scale);
        self.conclude(element, stored);
    }

    fn float(&mut self, field: usize, numeral: &[u8]) {
        self.text(field, numeral);
    }
}
