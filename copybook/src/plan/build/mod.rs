//! Makes the plan from a layout's items.

mod length;
mod rules;

use std::collections::{HashMap, HashSet};

use super::{Area, Column, Holds, Kind, List, Node, Plan, Reference, Rule};
use crate::error::suggest;
use crate::field::{Field, Page, Script};
use crate::layout::{Item, lineage, named, nearest};
use crate::{Error, Options};

/// What a cell may take beside its text, as a number's digits or an Arrow decimal.
const CELL_WEIGHT: usize = 20;

pub(super) fn plan(items: &[Item], options: &Options) -> Result<Plan, Error> {
    let page = Page::new(options.codepage())?.with_overpunch(options.dialect().overpunch());
    length::check_header(items, options, &page)?;
    let mut builder = Builder {
        items,
        columns: Vec::new(),
        cells: 0,
        marks: HashMap::new(),
        rules: HashMap::new(),
    };
    for counter in items.iter().filter_map(|item| item.table?.counter) {
        builder.mark(counter);
    }
    for when in &options.when {
        builder.add_rule(when, &page)?;
    }
    let mut binary_bytes = 0;
    for (id, item) in items.iter().enumerate() {
        let mixed = page.ebcdic && page.encoding.single_byte().is_none();
        match &item.field {
            Some(Field::Text(text))
                if text.script == Script::Dbcs && !mixed && item.name.is_some() =>
            {
                let error =
                    Error::options(format!("{} has no double-byte characters", page.encoding));
                return Err(error
                    .in_field(item.label())
                    .with_hint("give a mixed --codepage, such as cp939"));
            }
            Some(field) if field.is_binary() => {
                binary_bytes += lineage(items, id)
                    .filter_map(|id| items[id].table)
                    .fold(item.size, |size, table| size * table.most);
            }
            _ => {}
        }
    }
    let row = builder.open_column("");
    let mut members = Vec::new();
    let root = match items[0].members[..] {
        [lone] if items[lone].field.is_none() && items[lone].table.is_none() => {
            builder.group(lone, None, &[], &mut members)
        }
        _ => builder.group(0, None, &[], &mut members),
    };
    if members.is_empty() {
        return Err(Error::options("the copybook has only fillers"));
    }
    builder.close_column(row, Holds::Members(members));
    Ok(Plan {
        has_binary: binary_bytes > 0,
        mostly_text: binary_bytes * 2 < root.size,
        length_field: length::field(items, options)?,
        root,
        columns: builder.columns,
        page,
        options: options.clone(),
        marks: builder.marks.len(),
        members_by_name: Default::default(),
    })
}

/// The item that a flag names. Of several, it is the one nearest to the item `near`.
fn find(items: &[Item], flag: &str, name: &str, near: Option<usize>) -> Result<usize, Error> {
    let wrong = |why: &str| Error::options(format!("{flag}: {name} {why}"));
    let mut found = named(items, &name.rsplit('.').collect::<Vec<_>>());
    if let Some(user) = near {
        found = nearest(items, found, user);
    }
    match found[..] {
        [id] => Ok(id),
        [] => Err(suggest(
            wrong("is not in the copybook"),
            name,
            items.iter().map(Item::label),
        )),
        _ => {
            Err(wrong("names several items")
                .with_hint("put its group's name in front, as GROUP.NAME"))
        }
    }
}

struct Builder<'a> {
    items: &'a [Item],
    columns: Vec<Column>,
    cells: usize,
    marks: HashMap<usize, usize>,
    /// By the first item of their area.
    rules: HashMap<usize, Vec<Rule>>,
}

impl Builder<'_> {
    fn mark(&mut self, id: usize) -> usize {
        let next = self.marks.len();
        *self.marks.entry(id).or_insert(next)
    }

    fn reference(&self, id: usize, mark: Option<usize>) -> Reference {
        let item = &self.items[id];
        Reference {
            name: item.label().into(),
            offset: item.offset,
            size: item.size,
            mark,
        }
    }

    fn open_column(&mut self, name: &str) -> usize {
        let (id, cell, holds) = (self.columns.len(), self.cells, Holds::Members(Vec::new()));
        self.columns.push(Column {
            id,
            name: name.into(),
            key: Vec::new(),
            holds,
            cell,
            cells: 1,
            width: 1,
            weight: 0,
        });
        self.cells += 1;
        id
    }

    fn close_column(&mut self, id: usize, holds: Holds) {
        let (width, weight) = match &holds {
            Holds::Value { size, .. } => (1, *size),
            &Holds::Items { item, most } => {
                let item = &self.columns[item];
                self.cells = item.cell + most * item.cells;
                (most * item.width, most * item.weight)
            }
            Holds::Members(members) => {
                let mut taken = HashSet::new();
                members.iter().fold((0, 0), |(width, weight), &member| {
                    let member = &mut self.columns[member];
                    let (stem, mut number) = (member.name.clone(), 1);
                    while !taken.insert(member.name.to_uppercase()) {
                        number = if number < 100 {
                            number + 1
                        } else {
                            number + taken.len()
                        };
                        member.name = format!("{stem}_{number}");
                    }
                    member.key = format!("\"{}\":", member.name).into_bytes();
                    (
                        width + member.width,
                        weight + member.weight + member.key.len(),
                    )
                })
            }
        };
        let column = &mut self.columns[id];
        (column.holds, column.width, column.weight) = (holds, width, weight + CELL_WEIGHT);
        column.cells = self.cells - column.cell;
    }

    fn any_below(&self, id: usize, test: &dyn Fn(&Item) -> bool) -> bool {
        self.items[id]
            .members
            .iter()
            .any(|&member| test(&self.items[member]) || self.any_below(member, test))
    }

    fn finish(&self, id: usize, size: usize, first_cell: usize, kind: Kind) -> Node {
        Node {
            offset: self.items[id].offset,
            size,
            cells: first_cell..self.cells,
            kind,
        }
    }

    /// An item with all its occurrences. Its columns are added to `siblings`.
    ///
    /// `spread` has the filler tables around it, each of whose fields becomes a list of its own.
    fn item(&mut self, id: usize, spread: &[usize], siblings: &mut Vec<usize>) -> Node {
        let item = &self.items[id];
        let has_fields = self.any_below(id, &|item| item.field.is_some() && item.name.is_some());
        let varies = |item: &Item| {
            item.redefines.is_some() || item.table.is_some_and(|table| table.counter.is_some())
        };
        let tables: Vec<usize> = spread
            .iter()
            .copied()
            .chain(item.table.map(|_| id))
            .collect();
        let shown = match item.name {
            Some(_) => has_fields || item.field.is_some(),
            None => has_fields && item.table.is_some() && self.any_below(id, &varies),
        };
        if shown {
            self.lists(id, &tables, true, siblings)
        } else if has_fields && item.table.is_some() {
            let first_cell = self.cells;
            let mut members = Vec::new();
            for &member in &item.members {
                if self.items[member].name.is_some() || self.items[member].field.is_none() {
                    members.push(self.item(member, &tables, siblings));
                }
            }
            members.retain(|member| !member.cells.is_empty());
            if spread.is_empty() {
                let filler = self.finish(id, item.size, self.cells, Kind::Filler);
                members.push(self.list(id, id, None, filler, self.cells));
            }
            self.finish(
                id,
                item.extent(),
                first_cell,
                Kind::Group {
                    column: None,
                    members,
                },
            )
        } else if has_fields {
            self.group(id, None, spread, siblings)
        } else {
            self.lists(id, &tables[spread.len()..], false, siblings)
        }
    }

    /// One occurrence of an item, inside a list for each of `tables`.
    fn lists(
        &mut self,
        id: usize,
        tables: &[usize],
        shown: bool,
        siblings: &mut Vec<usize>,
    ) -> Node {
        let (item, first_cell) = (&self.items[id], self.cells);
        let column = shown.then(|| self.open_column(item.label()));
        siblings.extend(column);
        let mut inner = Vec::new();
        let (node, holds) = match (tables, &item.field, column) {
            (&[table, ref rest @ ..], ..) => {
                let occurrence = self.lists(id, rest, shown, &mut inner);
                let most = self.items[table].table.map_or(1, |table| table.most);
                if let Some(column) = column {
                    self.close_column(
                        column,
                        Holds::Items {
                            item: inner[0],
                            most,
                        },
                    );
                }
                return self.list(id, table, column, occurrence, first_cell);
            }
            (_, None, _) => (
                self.group(id, column, &[], &mut inner).kind,
                Holds::Members(inner),
            ),
            (_, Some(_), None) => (Kind::Filler, Holds::Members(inner)),
            (_, Some(field), Some(column)) => (
                Kind::Leaf {
                    column,
                    field: field.clone(),
                    mark: self.marks.get(&id).copied(),
                },
                Holds::Value {
                    field: field.clone(),
                    size: item.size,
                },
            ),
        };
        if let Some(column) = column {
            self.close_column(column, holds);
        }
        self.finish(id, item.size, first_cell, node)
    }

    fn list(
        &self,
        id: usize,
        owner: usize,
        column: Option<usize>,
        item: Node,
        first_cell: usize,
    ) -> Node {
        let (table, stride) = (self.items[owner].table, self.items[owner].size);
        let counter = table.and_then(|table| table.counter).and_then(|counter| {
            match &self.items[counter].field {
                Some(Field::Number(number)) => Some((
                    self.reference(counter, self.marks.get(&counter).copied()),
                    number.clone(),
                )),
                _ => None,
            }
        });
        let (least, most) = table.map_or((1, 1), |table| (table.least, table.most));
        let name = self.items[id].label().into();
        let size = (most - 1) * stride + item.size;
        let list = List {
            name,
            column,
            item,
            stride,
            least,
            most,
            counter,
            shrinks: id == owner,
        };
        self.finish(id, size, first_cell, Kind::List(Box::new(list)))
    }

    fn group(
        &mut self,
        id: usize,
        column: Option<usize>,
        spread: &[usize],
        siblings: &mut Vec<usize>,
    ) -> Node {
        let (items, first_cell) = (self.items, self.cells);
        let mut members = Vec::new();
        for area in items[id]
            .members
            .chunk_by(|_, &next| items[next].redefines.is_some())
        {
            let first_cell = self.cells;
            let branch = |&id: &usize| {
                (
                    items[id].label().to_owned(),
                    self.item(id, spread, siblings),
                )
            };
            let mut branches: Vec<_> = area.iter().map(branch).collect();
            if branches.len() == 1 {
                members.push(branches.remove(0).1);
                continue;
            }
            let size = area.iter().map(|&id| items[id].extent()).max().unwrap_or(0);
            let rules = self.rules.remove(&area[0]).unwrap_or_default();
            members.push(self.finish(
                area[0],
                size,
                first_cell,
                Kind::Area(Area {
                    branches,
                    rules,
                    whole_records: id == 0,
                }),
            ));
        }
        self.finish(
            id,
            items[id].size,
            first_cell,
            Kind::Group { column, members },
        )
    }
}
