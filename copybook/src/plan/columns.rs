//! What a row holds, and its names in each format.

use std::collections::HashMap;

use super::Plan;
use crate::field::{Field, Grain};
use crate::options::Float;

/// A row can be laid flat, as a *cell* for each occurrence of each column.
#[derive(Debug)]
pub(crate) struct Column {
    pub id: usize,
    /// Unique among the members of its group.
    pub name: String,
    /// `"name":`, or nothing for the item of a list.
    pub key: Vec<u8>,
    pub holds: Holds,
    pub picture: Option<String>,
    /// The cell of its first occurrence.
    pub cell: usize,
    /// Its cells, with those of all that it holds.
    pub cells: usize,
    /// Its CSV columns.
    pub width: usize,
    pub weight: usize,
    /// Whether it is redefined only to be seen in another way, so that it should always be valid.
    pub is_first_view: bool,
    /// Whether rules choose it or another, so that a JSON row may lack it.
    pub is_branch: bool,
    /// For dates and timestamps, whose field is their ISO text.
    pub grain: Option<Grain>,
    /// Whether its text is the field's bytes in hex.
    pub is_hex: bool,
    pub source: Source,
}

/// What a column shows. That is the same in every plan of one copybook.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    /// An item, inside this many lists that are columns of their own.
    Item(usize, usize),
    Added(usize),
    Carried(usize),
}

#[derive(Debug)]
pub(crate) enum Holds {
    Value { field: Field, size: usize },
    Members(Vec<usize>),
    Items { item: usize, most: usize },
}

/// A CSV column.
pub(crate) struct Heading {
    pub name: String,
    pub column: usize,
    /// The cells of the groups and lists around it, and then its own.
    pub cells: Vec<usize>,
}

impl Plan {
    pub fn members(&self, group: usize) -> &[usize] {
        match &self.columns[group].holds {
            Holds::Members(members) => members,
            _ => &[],
        }
    }

    /// The member with that name in any letter case, or else with `_` for `-`, or with neither.
    pub fn member(&self, group: usize, name: &str) -> Option<&Column> {
        let plain = |name: &str| name.replace(['-', '_'], "");
        let index = self.members_by_name.get_or_init(|| {
            let mut index = HashMap::new();
            for group in 0..self.columns.len() {
                for &id in self.members(group) {
                    let name = self.columns[id].name.to_ascii_uppercase();
                    index.entry((group, plain(&name))).or_insert(id);
                    index.entry((group, name.replace('-', "_"))).or_insert(id);
                    index.insert((group, name), id);
                }
            }
            index
        });
        let name = name.to_ascii_uppercase();
        let found = index
            .get(&(group, name.clone()))
            .or_else(|| index.get(&(group, name.replace('-', "_"))));
        Some(&self.columns[*found?])
    }

    /// Whether its rows can go into the same table as those of another dialect's plan.
    pub fn has_the_types_of(&self, other: &Self) -> bool {
        let type_in = |plan: &Self, column: &Column| match &column.holds {
            Holds::Value {
                field: Field::Number(it),
                ..
            } if !it.fits_i64() => it.precision(),
            Holds::Value {
                field: Field::Float,
                size,
            } => plan.is_single(*size).into(),
            _ => 0,
        };
        let mut pairs = self.columns.iter().zip(&other.columns);
        pairs.all(|(own, others)| type_in(self, own) == type_in(other, others))
    }

    /// Whether a float of `size` bytes is an `f32`. IBM's COMP-1 has a wider range.
    pub fn is_single(&self, size: usize) -> bool {
        size == 4 && self.options.float() != Float::Ibm
    }

    pub fn headings(&self) -> Vec<Heading> {
        let mut headings = Vec::new();
        self.collect_headings(
            0,
            0,
            "",
            &mut Vec::new(),
            &self.value_names(),
            &mut headings,
        );
        headings
    }

    /// By column. Each name has as many of its groups' names in front as make it unique.
    pub fn value_names(&self) -> HashMap<usize, String> {
        let mut paths = HashMap::new();
        self.collect_paths(0, &mut Vec::new(), &mut paths);
        let mut uses = HashMap::new();
        for path in paths.values() {
            for from in 0..path.len() {
                *uses
                    .entry(path[from..].join(".").to_uppercase())
                    .or_insert(0) += 1;
            }
        }
        let shortest = |path: &Vec<&str>| {
            let mut names = (0..path.len()).rev().map(|from| path[from..].join("."));
            names
                .find(|name| uses[&name.to_uppercase()] == 1)
                .unwrap_or_else(|| path.join("."))
        };
        paths
            .iter()
            .map(|(&id, path)| (id, shortest(path)))
            .collect()
    }

    fn collect_paths<'a>(
        &'a self,
        id: usize,
        path: &mut Vec<&'a str>,
        paths: &mut HashMap<usize, Vec<&'a str>>,
    ) {
        match &self.columns[id].holds {
            Holds::Value { .. } => drop(paths.insert(id, path.clone())),
            Holds::Items { item, .. } => self.collect_paths(*item, path, paths),
            Holds::Members(members) => {
                for &member in members {
                    path.push(&self.columns[member].name);
                    self.collect_paths(member, path, paths);
                    path.pop();
                }
            }
        }
    }

    fn collect_headings(
        &self,
        id: usize,
        skip: usize,
        subscripts: &str,
        cells: &mut Vec<usize>,
        names: &HashMap<usize, String>,
        headings: &mut Vec<Heading>,
    ) {
        cells.push(self.columns[id].cell + skip);
        match &self.columns[id].holds {
            Holds::Value { .. } => {
                let name = match subscripts.strip_prefix(',') {
                    Some(subscripts) => format!("{}({subscripts})", names[&id]),
                    None => names[&id].clone(),
                };
                headings.push(Heading {
                    name,
                    column: id,
                    cells: cells.clone(),
                });
            }
            &Holds::Items { item, most } => {
                for index in 0..most {
                    let skip = skip + index * self.columns[item].cells;
                    self.collect_headings(
                        item,
                        skip,
                        &format!("{subscripts},{}", index + 1),
                        cells,
                        names,
                        headings,
                    );
                }
            }
            Holds::Members(members) => {
                for &member in members {
                    self.collect_headings(member, skip, subscripts, cells, names, headings);
                }
            }
        }
        cells.pop();
    }
}
