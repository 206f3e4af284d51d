//! The columns that are not in a record's own bytes, and the kinds of record that `--split` parts.

use drs::number::{ByteOrder, Format, Signs};

use super::Builder;
use super::choice::namesakes;
use super::rules::{area_of, branches, is_in_table};
use super::views::PLAIN_TEXT;
use crate::field::{Field, Number, Storage};
use crate::layout::lineage;
use crate::options::{Added, Trigger};
use crate::plan::{Carry, Holds, Kinds, Source, Test};
use crate::{Error, Options};

/// About the length of a file's name.
const NAME_SIZE: usize = 256;

impl Builder<'_> {
    /// The columns of `--add`.
    pub(super) fn added_columns(&mut self, options: &Options) -> Vec<(Added, usize)> {
        let count = Format::new(Storage::Binary(ByteOrder::Big), Signs::Unsigned, 18, 0);
        let mut columns = Vec::new();
        for (index, (name, added)) in Added::COLUMNS.into_iter().enumerate() {
            if options.shaping.adds(added) {
                let (field, size) = match added {
                    Added::File => (PLAIN_TEXT, NAME_SIZE),
                    _ => (Field::Number(Number::new(count)), 8),
                };
                let column = self.open_column(name, Source::Added(index));
                self.close_column(column, Holds::Value { field, size });
                columns.push((added, column));
            }
        }
        columns
    }

    pub(super) fn carries(&mut self, options: &Options) -> Result<Vec<Carry>, Error> {
        let items = self.items;
        let (mut carries, mut ids) = (Vec::new(), Vec::new());
        for name in &options.shaping.carry {
            let wrong = |why: &str| Error::options(format!("--carry: {name} {why}"));
            let [id] = namesakes(items, "--carry", name)?[..] else {
                return Err(wrong("names several items")
                    .with_hint("put its group's name in front, as GROUP.NAME"));
            };
            let field = self.field(id).cloned().ok_or_else(|| {
                wrong("is a group").with_hint(format!(
                    "carry its fields, or make it one with --field {name}=text"
                ))
            })?;
            if lineage(items, id).any(|id| items[id].table.is_some()) {
                return Err(wrong("is inside a table"));
            } else if ids.contains(&id) || lineage(items, id).any(|it| self.kind == Some(it)) {
                // A file of the header's own kind has the field already.
                continue;
            }
            ids.push(id);
            let within = self.tests_for(id, options).ok_or_else(|| {
                wrong("is not in a kind of record that a rule picks")
                    .with_hint("say with --when which records are its headers")
            })?;
            let column = self.open_column(
                &options.shaping.names.spell(items[id].label()),
                Source::Carried(id),
            );
            self.close_value(column, &field, items[id].size);
            let mark = self.mark(id);
            carries.push(Carry {
                column,
                field,
                place: self.reference(id, Some(mark)),
                within,
            });
        }
        Ok(carries)
    }

    /// For each area around an item that has rules: their tests, each with whether it picks the item.
    fn tests_for(&mut self, id: usize, options: &Options) -> Option<Vec<Vec<(Test, bool)>>> {
        let mut within = Vec::new();
        for branch in lineage(self.items, id) {
            let picks = self.picks(area_of(self.items, branch));
            let tests = picks
                .into_iter()
                .map(|(test, group)| (test, group == branch));
            within.extend(Some(tests.collect::<Vec<_>>()).filter(|it| !it.is_empty()));
        }
        let is_picked = |tests: &Vec<(Test, bool)>| tests.iter().any(|(_, picks)| *picks);
        if !within.is_empty() && within.iter().all(is_picked) {
            return Some(within);
        }
        // A header that is left out by its position has no group named for it.
        let drops_first = options
            .when
            .iter()
            .any(|it| it.trigger == Trigger::First && it.group.is_none());
        (drops_first && !within.is_empty()).then(|| vec![vec![(Test::First, true)]])
    }

    /// The groups that rules name, which must be branches of one area. Others may lie inside them.
    pub(super) fn kinds(&mut self) -> Result<(Kinds, Vec<usize>), &'static str> {
        let items = self.items;
        let is_ruled = |id: usize| self.rules.contains_key(&area_of(items, id));
        let is_outer =
            |&id: &usize| !is_in_table(items, id) && !lineage(items, id).skip(1).any(is_ruled);
        let mut groups: Vec<usize> = self.named_groups.iter().copied().filter(is_outer).collect();
        groups.sort_unstable();
        groups.dedup();
        let first = *groups
            .first()
            .ok_or("needs --when rules that name the kinds of record")?;
        if !groups.iter().all(|id| branches(items, first).contains(id)) {
            return Err(
                "needs kinds that are branches of one area, and the --when rules name several areas",
            );
        }
        let picks = self.picks(area_of(items, first)).into_iter();
        let tests =
            picks.filter_map(|(test, group)| Some((test, groups.binary_search(&group).ok()?)));
        let kinds = Kinds {
            tests: tests.collect(),
            names: groups.iter().map(|&id| items[id].label().into()).collect(),
        };
        Ok((kinds, groups))
    }
}
