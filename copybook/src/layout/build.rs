//! Nests entries by level, and gives each its offset.

use std::collections::HashMap;

use super::elementary::{self, Inherited};
use super::{Item, MAX_RECORD, Table, goes_by, is_single_for, lineage};
use crate::field::Field;
use crate::syntax::{Entry, Mistake, Place};

/// The most values in a row: REDEFINES can give each byte many.
const MAX_VALUES: usize = 1 << 20;
/// The most bytes in all those values.
const MAX_VALUE_BYTES: usize = 16 << 20;

pub(super) fn items(mut entries: Vec<Entry>) -> Result<Vec<Item>, Mistake> {
    // Levels 66 and 88 take no room, and a 77 beside a record is no part of it.
    let has_record = entries.iter().any(|entry| entry.level <= 49);
    entries.retain(|entry| entry.level <= 49 || entry.level == 77 && !has_record);
    let Some(first) = entries.first() else {
        return Err(Place::default().mistake("the copybook describes no fields", ""));
    };
    let unnamed = |level| Entry {
        level,
        place: first.place.clone(),
        ..Entry::default()
    };
    let mut nested = vec![unnamed(0)];
    if first.level != 1 {
        nested.push(unnamed(1));
    }
    nested.extend(entries);
    let mut builder = Builder {
        items: nest(&nested),
        entries: &nested,
    };
    builder.place(0, 0, Inherited::default())?;
    let mut namesakes: HashMap<String, Vec<usize>> = HashMap::new();
    let mut value_bytes = 0;
    for (id, entry) in nested.iter().enumerate() {
        builder.link_counter(id, entry, &namesakes)?;
        if let Some(name) = &entry.name {
            namesakes
                .entry(name.to_ascii_uppercase())
                .or_default()
                .push(id);
        }
        value_bytes += builder.bytes_in_all_occurrences(id);
        if value_bytes > MAX_VALUE_BYTES {
            let message = format!(
                "the fields, with all that they redefine, are past the limit of {MAX_VALUE_BYTES} bytes"
            );
            return Err(entry
                .place
                .mistake(message, "remove the REDEFINES that are not needed"));
        }
    }
    Ok(builder.items)
}

fn nest(entries: &[Entry]) -> Vec<Item> {
    let mut items: Vec<Item> = Vec::with_capacity(entries.len());
    for (id, entry) in entries.iter().enumerate() {
        let mut parent = id.saturating_sub(1);
        while parent != 0 && items[parent].level >= entry.level {
            parent = items[parent].parent;
        }
        if id != 0 {
            items[parent].members.push(id);
        }
        items.push(Item {
            level: entry.level,
            name: entry.name.clone(),
            picture: entry.picture.as_ref().map(|picture| picture.text.clone()),
            table: entry.occurs.as_ref().map(|occurs| Table {
                least: occurs.least,
                most: occurs.most,
                counter: None,
            }),
            parent,
            ..Item::default()
        });
    }
    items
}

struct Builder<'a> {
    items: Vec<Item>,
    entries: &'a [Entry],
}

impl Builder<'_> {
    /// Places an item at `offset` or the next boundary. Gives its boundary and its count of values.
    fn place(
        &mut self,
        id: usize,
        mut offset: usize,
        outer: Inherited,
    ) -> Result<(usize, usize), Mistake> {
        let entry = &self.entries[id];
        let inherited = outer.under(entry);
        let (mut boundary, mut values, mut size) = (1, 1, 0);
        if self.items[id].members.is_empty() {
            let field;
            (field, size) =
                elementary::field(entry, inherited).map_err(|why| entry.place.mistake(why, ""))?;
            if inherited.synchronized {
                boundary = elementary::boundary(&field, size);
            }
            if entry.redefines.is_some() && !offset.is_multiple_of(boundary) {
                let message = "SYNC would move this field off the one that it redefines";
                return Err(entry
                    .place
                    .mistake(message, "align the redefined field too"));
            }
            offset = offset.next_multiple_of(boundary);
            self.items[id].field = Some(field);
        } else if entry.picture.is_some() {
            let hint = "remove the picture, or correct the level of the next entry";
            return Err(entry.place.mistake("a group cannot have a picture", hint));
        }
        let mut area: Vec<usize> = Vec::new();
        for member in self.items[id].members.clone() {
            if self.overlays(member, &area)? {
                self.items[member].redefines = Some(area[0]);
            } else {
                area.clear();
            }
            let start = area
                .first()
                .map_or(offset + size, |&first| self.items[first].offset);
            let (inner_boundary, inner_values) = self.place(member, start, inherited)?;
            area.push(member);
            boundary = boundary.max(inner_boundary);
            values += inner_values;
            size = size.max(self.items[member].offset + self.items[member].extent() - offset);
        }
        let item = &mut self.items[id];
        if let Some(table) = item.table {
            size = size.next_multiple_of(boundary);
            values = values.saturating_mul(table.most);
        }
        (item.offset, item.size) = (offset, size);
        if offset.saturating_add(item.extent()) > MAX_RECORD {
            return Err(entry.place.mistake(
                format!("the record is past the limit of {MAX_RECORD} bytes"),
                "",
            ));
        }
        if values > MAX_VALUES {
            return Err(entry.place.mistake(
                format!("the record is past the limit of {MAX_VALUES} fields"),
                "",
            ));
        }
        Ok((boundary, values))
    }

    /// Whether an item shares the area of the items before it, as all 01 levels do.
    fn overlays(&self, id: usize, area: &[usize]) -> Result<bool, Mistake> {
        match &self.entries[id].redefines {
            _ if self.items[id].parent == 0 => Ok(!area.is_empty()),
            None => Ok(false),
            Some((name, _))
                if area
                    .last()
                    .into_iter()
                    .chain(area)
                    .any(|&it| self.items[it].is_named(name)) =>
            {
                Ok(true)
            }
            Some((name, _))
                if name.eq_ignore_ascii_case("FILLER")
                    && area.iter().any(|&it| self.items[it].name.is_none()) =>
            {
                Ok(true)
            }
            Some((name, place)) => Err(place.mistake(
                format!("{name} is not the item before this one"),
                "REDEFINES names the previous item of the same level",
            )),
        }
    }

    fn bytes_in_all_occurrences(&self, id: usize) -> usize {
        let (items, item) = (&self.items, &self.items[id]);
        let size = if item.field.is_some() { item.size } else { 0 };
        let tables = lineage(items, id).filter_map(|id| items[id].table);
        tables.fold(size, |bytes, table| bytes.saturating_mul(table.most))
    }

    /// `namesakes` has the items before this one, by their names in upper case.
    fn link_counter(
        &mut self,
        id: usize,
        entry: &Entry,
        namesakes: &HashMap<String, Vec<usize>>,
    ) -> Result<(), Mistake> {
        let Some((names, place)) = entry
            .occurs
            .as_ref()
            .and_then(|occurs| occurs.depending_on.as_ref())
        else {
            return Ok(());
        };
        let items = &self.items;
        let earlier = namesakes
            .get(&names[0].to_ascii_uppercase())
            .map_or(&[][..], Vec::as_slice);
        let suits = |&it: &usize| {
            items[it].offset + items[it].size <= items[id].offset && goes_by(items, it, names)
        };
        // All that stands between a group and one of its members is inside it.
        let nearest = lineage(items, id)
            .chain([0])
            .map(|group| {
                let inside = &earlier[earlier.partition_point(|&it| it < group)..];
                inside.iter().copied().filter(suits).collect::<Vec<_>>()
            })
            .find(|found| !found.is_empty());
        let wrong = |why: &str, hint| Err(place.mistake(format!("{} {why}", names[0]), hint));
        let counter = match nearest.unwrap_or_default()[..] {
            [] => {
                return wrong(
                    "is not a field before this table",
                    "the count must be in the record",
                );
            }
            [counter] => counter,
            _ => {
                return wrong(
                    "names several fields",
                    "qualify it with OF and its group's name",
                );
            }
        };
        if !matches!(&items[counter].field, Some(Field::Number(number)) if number.scale() == 0) {
            return wrong("is not a whole number", "");
        }
        if !is_single_for(items, counter, id) {
            return wrong("is inside another table", "");
        }
        if let Some(table) = &mut self.items[id].table {
            table.counter = Some(counter);
        }
        Ok(())
    }
}
