//! Nests entries by level, and links each table to the field that counts it.

use std::collections::HashMap;

use super::place::place;
use super::{Conventions, Item, Table, goes_by, is_single_for, lineage};
use crate::field::Field;
use crate::syntax::{Entry, Mistake, Place};

/// The most bytes in all of a row's values: REDEFINES can give each byte many.
const MAX_VALUE_BYTES: usize = 16 << 20;

pub(super) fn items(entries: &[Entry], conventions: Conventions) -> Result<Vec<Item>, Mistake> {
    // Levels 66 and 88 take no room, and a 77 beside a record is no part of it.
    let has_record = entries.iter().any(|entry| entry.level <= 49);
    let takes_room = |entry: &&Entry| entry.level <= 49 || entry.level == 77 && !has_record;
    let Some(first) = entries.iter().find(takes_room) else {
        return Err(Place::default().mistake("the copybook describes no fields", ""));
    };
    let unnamed = |level| Entry {
        level,
        place: first.place.clone(),
        ..Entry::default()
    };
    let around = [unnamed(0), unnamed(1)];
    let around = &around[..if first.level == 1 { 1 } else { 2 }];
    let nested: Vec<&Entry> = around
        .iter()
        .chain(entries.iter().filter(takes_room))
        .collect();
    let mut builder = Builder {
        items: nest(&nested),
    };
    let with_conditions = entries.chunk_by(|_, next| next.level == 88);
    let with_conditions = with_conditions.filter(|run| takes_room(&&run[0]));
    for (item, run) in builder.items[around.len()..]
        .iter_mut()
        .zip(with_conditions)
    {
        item.conditions
            .extend(run.iter().filter_map(|it| it.condition.clone()));
    }
    place(&mut builder.items, &nested, conventions)?;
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

fn nest(entries: &[&Entry]) -> Vec<Item> {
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
            picture: entry
                .picture
                .as_ref()
                .map(|(picture, _)| picture.text.clone()),
            table: entry.occurs.as_ref().map(|occurs| Table {
                least: occurs.least,
                // An UNBOUNDED table gets its limit when its size is known.
                most: occurs.most.unwrap_or(1),
                counter: None,
            }),
            parent,
            ..Item::default()
        });
    }
    items
}

struct Builder {
    items: Vec<Item>,
}

impl Builder {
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
