//! Gives each item its offset and size, with the slack bytes that SYNC asks for.
//!
//! IBM puts slack right after the elementary item before it, so a group that starts with a SYNC
//! field starts after the slack. It pads each occurrence of a table at its end.
//!
//! GnuCOBOL puts slack inside the SYNC field's own group, and pads an occurrence *before* its last
//! field. It forgets a table's SYNC fields when it enters a group after them.

use super::elementary::{Elementary, Inherited};
use super::{Conventions, Item, MAX_RECORD};
use crate::dialect::Dialect;
use crate::field::Field;
use crate::syntax::{Entry, Mistake};

/// The most values in a row: REDEFINES can give each byte many.
const MAX_VALUES: usize = 1 << 20;
/// An UNBOUNDED table may fill the longest record of z/OS.
const UNBOUNDED_BYTES: usize = 32_760;

/// `entries` has the entry of each item.
pub(super) fn place(
    items: &mut [Item],
    entries: &[&Entry],
    conventions: Conventions,
) -> Result<(), Mistake> {
    let mut placer = Placer {
        items,
        entries,
        conventions,
    };
    placer.item(0, 0, Inherited::default()).map(drop)
}

struct Placer<'a> {
    items: &'a mut [Item],
    entries: &'a [&'a Entry],
    conventions: Conventions,
}

/// What the group around an item needs to know of it.
struct Placed {
    /// What each occurrence of a table around it is padded to.
    boundary: usize,
    values: usize,
}

impl Placer<'_> {
    fn is_gnucobol(&self) -> bool {
        self.conventions.dialect == Dialect::GnuCobol
    }

    /// Places an item at `offset`, or after the slack that it needs.
    fn item(&mut self, id: usize, offset: usize, outer: Inherited) -> Result<Placed, Mistake> {
        let entry = self.entries[id];
        let inherited = outer.under(entry, self.conventions.dialect);
        let mut placed = match self.items[id].members.is_empty() {
            true => self.field(id, offset, inherited)?,
            false => self.group(id, offset, inherited)?,
        };
        if entry.occurs.is_some() {
            placed.values = placed
                .values
                .saturating_mul(self.table(id, placed.boundary));
        }
        let item = &self.items[id];
        let limit = if item.offset.saturating_add(item.extent()) > MAX_RECORD {
            format!("{MAX_RECORD} bytes")
        } else if placed.values > MAX_VALUES {
            format!("{MAX_VALUES} fields")
        } else {
            return Ok(placed);
        };
        Err(entry
            .place
            .mistake(format!("the record is past the limit of {limit}"), ""))
    }

    fn field(&mut self, id: usize, offset: usize, inherited: Inherited) -> Result<Placed, Mistake> {
        let entry = self.entries[id];
        let elementary = Elementary {
            entry,
            inherited,
            conventions: self.conventions,
        };
        let (field, size) = elementary.field()?;
        let boundary = match entry.redefines {
            Some(_) if self.is_gnucobol() => 1,
            _ => elementary.boundary(&field, size),
        };
        if entry.redefines.is_some() && !offset.is_multiple_of(boundary) {
            let message = "SYNC would move this field off the one that it redefines";
            return Err(entry
                .place
                .mistake(message, "align the redefined field too"));
        }
        let item = &mut self.items[id];
        item.offset = offset.next_multiple_of(boundary);
        item.size = size;
        item.field = Some(field);
        Ok(Placed {
            boundary,
            values: 1,
        })
    }

    fn group(
        &mut self,
        id: usize,
        mut offset: usize,
        inherited: Inherited,
    ) -> Result<Placed, Mistake> {
        let entry = self.entries[id];
        if entry.picture.is_some() {
            let hint = "remove the picture, or correct the level of the next entry";
            return Err(entry.place.mistake("a group cannot have a picture", hint));
        }
        let mut placed = Placed {
            boundary: 1,
            values: 1,
        };
        let mut end = offset;
        let mut area: Vec<usize> = Vec::new();
        for member in self.items[id].members.clone() {
            let previous = area.last().copied();
            if self.overlays(member, &area)? {
                self.items[member].redefines = Some(area[0]);
            } else {
                area.clear();
            }
            let start = area.first().map_or(end, |&first| self.items[first].offset);
            let inner = self.item(member, start, inherited)?;
            area.push(member);
            let slack = self.items[member].offset - start;
            match previous {
                _ if self.is_gnucobol() => {}
                Some(previous) => self.add_slack(previous, slack),
                None if self.items[id].redefines.is_none() => offset += slack,
                None => {}
            }
            let member = &self.items[member];
            end = end.max(member.offset + member.extent());
            placed.values += inner.values;
            placed.boundary = match member.field {
                None if self.is_gnucobol() => inner.boundary,
                _ => placed.boundary.max(inner.boundary),
            };
        }
        self.items[id].offset = offset;
        self.items[id].size = end - offset;
        Ok(placed)
    }

    /// Counts the slack after an item in the plain groups that end there.
    fn add_slack(&mut self, mut id: usize, slack: usize) {
        while let Some(&last) = self.items[id].members.last()
            && self.items[id].table.is_none()
            && self.items[id].redefines.is_none()
        {
            self.items[id].size += slack;
            id = last;
        }
    }

    /// Pads a table's occurrences to `boundary`, and gives their number.
    fn table(&mut self, id: usize, boundary: usize) -> usize {
        let size = self.items[id].size;
        let most = self.entries[id]
            .occurs
            .as_ref()
            .and_then(|occurs| occurs.most);
        let mut padding = size.next_multiple_of(boundary) - size;
        if self.is_gnucobol() && most == Some(1) {
            padding = 0;
        } else if self.is_gnucobol() {
            let mut inner = id;
            while let Some(&last) = self.items[inner].members.last() {
                inner = last;
            }
            self.items[inner].offset += padding;
        }
        self.items[id].size += padding;
        let most = most.unwrap_or_else(|| self.most_of_unbounded(id));
        if let Some(table) = &mut self.items[id].table {
            table.most = most.max(table.least);
        }
        self.items[id].table.map_or(1, |table| table.most)
    }

    /// As many occurrences as there is room for, and as the table's counter can count.
    fn most_of_unbounded(&self, id: usize) -> usize {
        let occurs = self.entries[id].occurs.as_ref();
        let names = occurs.and_then(|occurs| occurs.depending_on.as_ref());
        let is_counter = |item: &&Item| names.is_some_and(|(names, _)| item.is_named(&names[0]));
        let counters = self.items[..id].iter().filter(is_counter);
        let countable = counters.filter_map(|item| match &item.field {
            Some(Field::Number(number)) => usize::try_from(number.range()[1].magnitude()).ok(),
            _ => None,
        });
        let room = (UNBOUNDED_BYTES / self.items[id].size).max(1);
        countable.max().map_or(room, |most| most.min(room))
    }

    /// Whether an item shares the area of the items before it, as all 01 levels do.
    fn overlays(&self, id: usize, area: &[usize]) -> Result<bool, Mistake> {
        match &self.entries[id].redefines {
            _ if self.items[id].parent == 0 => Ok(!area.is_empty()),
            None => Ok(false),
            // A fragment may redefine an item of the program that copies it.
            Some(_) if id == 2 && self.entries[1].name.is_none() => Ok(false),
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
}
