//! The columns of a member laid flat, and the names that a header may give them.

use std::collections::HashMap;

use crate::error::{Error, Result, listed};
use crate::rows::layout::{plain, unknown};
use crate::rows::{ElementKind, Occurrence, RowLayout};
use crate::scalar::shown;

/// One occurrence of a field.
pub(super) struct Column {
    pub element: usize,
    pub at: Occurrence,
    /// As in `(2,1)`, or nothing outside a list.
    subscripts: String,
}

pub(super) struct Columns<'a> {
    layout: &'a RowLayout,
    pub all: Vec<Column>,
    /// For each field, the groups and lists that name it, from the outside in, and then itself.
    paths: HashMap<usize, Vec<usize>>,
}

impl<'a> Columns<'a> {
    pub fn of(layout: &'a RowLayout) -> Self {
        let mut columns = Self {
            layout,
            all: Vec::new(),
            paths: HashMap::new(),
        };
        columns.add(
            RowLayout::ROW,
            Occurrence::default(),
            &mut Vec::new(),
            &mut Vec::new(),
        );
        columns
    }

    fn add(
        &mut self,
        id: usize,
        at: Occurrence,
        path: &mut Vec<usize>,
        subscripts: &mut Vec<String>,
    ) {
        let layout = self.layout;
        match &layout[id].kind {
            ElementKind::Group(members) => {
                for &member in members {
                    path.push(member);
                    self.add(member, at, path, subscripts);
                    path.pop();
                }
            }
            &ElementKind::List { item, size } => {
                for index in 0..size {
                    subscripts.push((index + 1).to_string());
                    self.add(item, at.after(index, &layout[item]), path, subscripts);
                    subscripts.pop();
                }
            }
            _ => {
                self.paths.entry(id).or_insert_with(|| path.clone());
                self.all.push(Column {
                    element: id,
                    at,
                    subscripts: match subscripts.is_empty() {
                        true => String::new(),
                        false => format!("({})", subscripts.join(",")),
                    },
                });
            }
        }
    }

    /// A field's name with none, one and more of its groups' names in front.
    fn names(&self, field: usize) -> impl Iterator<Item = String> {
        let path: Vec<&str> = self.paths[&field]
            .iter()
            .map(|&id| self.layout[id].name())
            .collect();
        (0..path.len())
            .rev()
            .map(move |from| path[from..].join("."))
    }

    /// Each name has as many of its groups' names in front as make it unique.
    pub fn headings(&self) -> Vec<String> {
        let mut uses = HashMap::new();
        for name in self.paths.keys().flat_map(|&field| self.names(field)) {
            *uses.entry(name.to_uppercase()).or_insert(0) += 1;
        }
        let heading = |column: &Column| {
            let unique = self
                .names(column.element)
                .find(|name| uses[&name.to_uppercase()] == 1);
            let name = unique.or_else(|| self.names(column.element).last());
            name.unwrap_or_default() + &column.subscripts
        };
        self.all.iter().map(heading).collect()
    }

    /// For each of a header's names, the index of the column that it means.
    pub fn find(&self, header: &[Vec<u8>]) -> Result<Vec<usize>> {
        let headings = self.headings();
        let exact: HashMap<&[u8], usize> = headings.iter().map(String::as_bytes).zip(0..).collect();
        let mut by_last_name = HashMap::<_, Vec<usize>>::new();
        for (index, column) in self.all.iter().enumerate() {
            let path = &self.paths[&column.element];
            for name in self.layout[path[path.len() - 1]].names() {
                let key = plain(format!("{name}{}", column.subscripts).as_bytes());
                let namesakes = by_last_name.entry(key).or_default();
                if namesakes.last() != Some(&index) {
                    namesakes.push(index);
                }
            }
        }
        let find = |heading: &Vec<u8>| {
            let heading = heading.trim_ascii();
            if let Some(&index) = exact.get(heading) {
                return Ok(index);
            }
            let parts: Vec<Vec<u8>> = heading.split(|&byte| byte == b'.').map(plain).collect();
            let mut found = by_last_name
                .get(&parts[parts.len() - 1])
                .cloned()
                .unwrap_or_default();
            found.retain(|&index| self.is_qualified_by(index, &parts));
            let is_whole =
                |&&index: &&usize| self.paths[&self.all[index].element].len() == parts.len();
            match (&found[..], found.iter().find(is_whole)) {
                ([index], _) | (_, Some(index)) => Ok(*index),
                ([], _) => {
                    let names: Vec<&str> = headings.iter().map(String::as_str).collect();
                    Err(unknown(&self.layout[RowLayout::ROW], heading, &names))
                }
                _ => {
                    let names: Vec<&String> = found.iter().map(|&index| &headings[index]).collect();
                    Err(
                        Error::new(format!("{} names several fields", shown(heading)))
                            .with_hint(format!("write one of {}", listed(&names))),
                    )
                }
            }
        };
        header.iter().map(find).collect()
    }

    /// Whether all but the last of `parts` name the groups just around a column.
    fn is_qualified_by(&self, column: usize, parts: &[Vec<u8>]) -> bool {
        let path = &self.paths[&self.all[column].element];
        let mut groups = path.iter().rev().zip(parts.iter().rev()).skip(1);
        path.len() >= parts.len()
            && groups.all(|(&id, part)| {
                self.layout[id]
                    .names()
                    .any(|name| plain(name.as_bytes()) == *part)
            })
    }
}
