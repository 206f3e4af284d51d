//! Makes the plan from a layout's items.

mod choice;
mod extras;
mod length;
mod rules;
mod values;
mod varchar;
mod views;
mod weights;

use std::collections::{HashMap, HashSet};

use super::{Area, Column, Holds, Kind, List, Node, Plan, Reference, Rule, Source};
use crate::error::suggest;
use crate::field::{Field, Page, Way};
use crate::layout::{Item, named, nearest};
use crate::options::Names;
use crate::{Copybook, Error, Options};

/// What a cell may take beside its text, as a number's digits or an Arrow decimal.
const CELL_WEIGHT: usize = 20;

pub(super) fn plan(copybook: &Copybook, options: &Options) -> Result<Plan, Error> {
    let items = &*copybook.items_under(options)?;
    let page = Page::new(options.codepage())?.with_overpunch(options.dialect().overpunch());
    length::check_header(items, options, &page)?;
    let mut builder = Builder {
        items,
        fields: views::resolve(items, options)?,
        labels: Vec::new(),
        names: options.shaping.names,
        kind: None,
        prunes: !options.shaping.select.is_empty(),
        named_groups: Vec::new(),
        columns: Vec::new(),
        cells: 0,
        marks: HashMap::new(),
        rules: HashMap::new(),
        views: Views::One,
    };
    for counter in items.iter().filter_map(|item| item.table?.counter) {
        builder.mark(counter);
    }
    for length in (0..items.len()).filter_map(|id| varchar::length_of(items, id)) {
        builder.mark(length);
    }
    let omissions = builder.add_rules(&options.when, &page)?;
    let kinds = builder.kinds();
    let groups = kinds.as_ref().map_or(&[][..], |(_, groups)| groups);
    let kind = options.shaping.kind.map(|kind| groups[kind]);
    let mut other_kinds = kind.map_or(Vec::new(), |kind| rules::branches(items, kind));
    other_kinds.retain(|&id| Some(id) != kind);
    builder.kind = kind;
    builder.labels = choice::labels(items, &options.shaping, &builder.fields, &other_kinds)?;
    let binary_bytes = builder.binary_bytes(&page)?;

    let row = builder.open_column("", Source::Item(0, 0));
    let added = builder.added_columns(options);
    let carries = builder.carries(options)?;
    let mut members: Vec<usize> = (row + 1..builder.columns.len()).collect();
    // The only 01 level is no key, and nor is the one that a file of one kind has.
    let is_group = |&id: &usize| {
        items[id].parent == 0 && builder.field(id).is_none() && items[id].table.is_none()
    };
    let record = match items[0].members[..] {
        [lone] => Some(lone).filter(is_group),
        _ => kind.filter(is_group),
    };
    let root = match record {
        Some(lone) if items[0].members.len() == 1 => builder.lone_record(lone, &mut members),
        _ => {
            record.into_iter().for_each(|id| builder.labels[id] = None);
            builder.group(0, None, &[], &mut members)
        }
    };
    if members.is_empty() {
        return Err(match kind {
            Some(kind) => Error::options(format!(
                "--split: {} would have no columns",
                items[kind].label()
            ))
            .with_hint("select a field of it, or leave its records out with - in its rule"),
            None if options.shaping.select.is_empty() => {
                Error::options("the copybook has only fillers")
            }
            None => Error::options("--select names only fillers"),
        });
    }
    builder.close_column(row, Holds::Members(members));
    let can_shrink = (0..items.len()).any(|id| varies(items, id));
    Ok(Plan {
        copybook: copybook.clone(),
        has_binary: binary_bytes > 0,
        mostly_text: binary_bytes * 2 < root.size,
        name: kind.or(record).and_then(|id| items[id].name.clone()),
        can_shrink,
        added,
        carries,
        kinds: kinds.map(|(kinds, _)| kinds),
        sparse_text: weights::sparse_text(&root).filter(|_| !can_shrink && !options.is_print_file),
        starts_with_one_character: (items.iter().find(|item| item.field.is_some()))
            .is_some_and(|item| item.size == 1 && matches!(item.field, Some(Field::Text(_)))),
        omissions,
        length_field: length::field(items, options)?,
        root,
        columns: builder.columns,
        page,
        options: options.clone(),
        marks: builder.marks.len(),
        members_by_name: Default::default(),
    })
}

/// Whether another field says how much of an item is used.
fn varies(items: &[Item], id: usize) -> bool {
    items[id].table.is_some_and(|table| table.counter.is_some())
        || varchar::length_of(items, id).is_some()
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
            items.iter().filter_map(|it| it.name.as_deref()),
        )),
        _ => {
            Err(wrong("names several items")
                .with_hint("put its group's name in front, as GROUP.NAME"))
        }
    }
}

struct Builder<'a> {
    items: &'a [Item],
    /// What `--field` puts in place of an item's own type.
    fields: HashMap<usize, Field>,
    /// Each item's name in a row, if it has one.
    labels: Vec<Option<String>>,
    names: Names,
    /// The branch that every row has, in the plan of one kind.
    kind: Option<usize>,
    /// Whether to drop the nodes that only `encode` needs, as there may be many.
    prunes: bool,
    /// The groups that `--when` names.
    named_groups: Vec<usize>,
    columns: Vec<Column>,
    cells: usize,
    marks: HashMap<usize, usize>,
    /// By the first item of their area.
    rules: HashMap<usize, Vec<Rule>>,
    /// Of the item in hand.
    views: Views,
}

/// How many readings a row has of some bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Views {
    One,
    /// This is the first, and the others only show the same value in another way.
    First,
    Several,
}

impl Builder<'_> {
    /// `None` for a group.
    fn field(&self, id: usize) -> Option<&Field> {
        self.fields.get(&id).or(self.items[id].field.as_ref())
    }

    /// The type by which a count or a rule reads an item. Only another storage changes that.
    fn stored_field(&self, id: usize) -> Option<&Field> {
        let number = self.field(id).filter(|it| it.as_number().is_some());
        number.or(self.items[id].field.as_ref())
    }

    fn is_leaf(&self, id: usize) -> bool {
        self.field(id).is_some() && self.labels[id].is_some()
    }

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

    fn open_column(&mut self, name: &str, source: Source) -> usize {
        let (id, cell, holds) = (self.columns.len(), self.cells, Holds::Members(Vec::new()));
        self.columns.push(Column {
            id,
            name: name.into(),
            key: Vec::new(),
            picture: match source {
                Source::Item(item, _) => self.items[item].picture.clone(),
                _ => None,
            },
            holds,
            cell,
            cells: 1,
            width: 1,
            weight: 0,
            is_first_view: self.views == Views::First,
            is_branch: false,
            grain: None,
            is_hex: false,
            source,
        });
        self.cells += 1;
        id
    }

    /// Gives a column the type that is seen of a field of `size` bytes.
    fn close_value(&mut self, id: usize, field: &Field, size: usize) {
        let (field, size) = match field {
            Field::Viewed(view) => match &view.way {
                Way::Page(_) => (view.stored.clone(), size),
                Way::Hex => {
                    self.columns[id].is_hex = true;
                    (views::PLAIN_TEXT, 2 * size)
                }
                // With a sign, a point and a zero before it.
                Way::Digits => (
                    views::PLAIN_TEXT,
                    3 + view
                        .stored
                        .as_number()
                        .map_or(0, |it| it.precision().into()),
                ),
                Way::Time(pattern) => {
                    self.columns[id].grain = Some(pattern.grain);
                    (views::PLAIN_TEXT, pattern.grain.iso_length())
                }
            },
            _ => (field.clone(), size),
        };
        self.close_column(id, Holds::Value { field, size });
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

    fn any_below(&self, id: usize, test: &dyn Fn(usize) -> bool) -> bool {
        self.items[id]
            .members
            .iter()
            .any(|&member| test(member) || self.any_below(member, test))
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
        let (items, item) = (self.items, &self.items[id]);
        let has_fields = self.any_below(id, &|id| self.is_leaf(id));
        let varies = |id: usize| items[id].redefines.is_some() || varies(items, id);
        let tables: Vec<usize> = spread
            .iter()
            .copied()
            .chain(item.table.map(|_| id))
            .collect();
        let shown = match self.labels[id] {
            Some(_) => has_fields || self.is_leaf(id),
            None => has_fields && item.table.is_some() && self.any_below(id, &varies),
        };
        if shown {
            self.lists(id, &tables, true, siblings)
        } else if has_fields && item.table.is_some() {
            let first_cell = self.cells;
            let mut members = Vec::new();
            for &member in &item.members {
                if self.is_leaf(member) || self.field(member).is_none() {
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
        let label = self.labels[id]
            .clone()
            .unwrap_or_else(|| self.names.spell("FILLER"));
        let column = shown.then(|| self.open_column(&label, Source::Item(id, tables.len())));
        siblings.extend(column);
        let mut inner = Vec::new();
        let (node, holds) = match (tables, self.field(id).cloned(), column) {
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
            (_, Some(field), Some(column)) => {
                self.close_value(column, &field, item.size);
                let mark = self.marks.get(&id).copied();
                return self.finish(
                    id,
                    item.size,
                    first_cell,
                    Kind::Leaf {
                        column,
                        field,
                        mark,
                    },
                );
            }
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
            match self.stored_field(counter) {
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
            is_text: false,
        };
        self.finish(id, size, first_cell, Kind::List(Box::new(list)))
    }

    /// The only 01 level, which is no key. Rules may name it, to say which records are good.
    fn lone_record(&mut self, id: usize, siblings: &mut Vec<usize>) -> Node {
        let first_cell = self.cells;
        let rules = self.rules.remove(&id);
        let record = self.group(id, None, &[], siblings);
        let Some(rules) = rules else {
            return record;
        };
        let area = Area {
            branches: vec![(self.items[id].label().into(), record)],
            rules,
            whole_records: true,
        };
        self.finish(id, self.items[id].size, first_cell, Kind::Area(area))
    }

    fn area(&mut self, ids: &[usize], spread: &[usize], siblings: &mut Vec<usize>) -> Node {
        let (items, first_cell, outer) = (self.items, self.cells, self.views);
        let rules = self.rules.remove(&ids[0]).unwrap_or_default();
        let whole_records = items[ids[0]].parent == 0;
        // Groups that redefine a group are mostly other kinds of record.
        let is_elementary = |&id: &usize| items[id].field.is_some();
        let is_overlay =
            !whole_records && (is_elementary(&ids[0]) || ids[1..].iter().all(is_elementary));
        let mut branches = Vec::new();
        for &id in ids {
            self.views = match outer {
                _ if !rules.is_empty() => outer,
                Views::One | Views::First if is_overlay && id == ids[0] => Views::First,
                _ => Views::Several,
            };
            let first_column = siblings.len();
            branches.push((items[id].label().into(), self.item(id, spread, siblings)));
            for &column in &siblings[first_column..] {
                self.columns[column].is_branch |=
                    !rules.is_empty() && self.kind.is_none_or(|kind| kind != id);
            }
        }
        self.views = outer;
        let size = ids.iter().map(|&id| items[id].extent()).max().unwrap_or(0);
        let area = Area {
            branches,
            rules,
            whole_records,
        };
        self.finish(ids[0], size, first_cell, Kind::Area(area))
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
            for &id in area {
                if let Some(&mark) = self.marks.get(&id).filter(|_| !self.is_leaf(id)) {
                    members.push(self.finish(id, 0, self.cells, Kind::Mark(mark)));
                }
            }
            members.push(match *area {
                [lone] => {
                    let node = self.item(lone, spread, siblings);
                    self.as_varchar(lone, node)
                }
                _ => self.area(area, spread, siblings),
            });
        }
        if self.prunes {
            // The last says whether the record can end with an area.
            let last = members.pop();
            members.retain(|member| !weights::is_idle(member));
            members.extend(last);
        }
        self.finish(
            id,
            items[id].size,
            first_cell,
            Kind::Group { column, members },
        )
    }
}
