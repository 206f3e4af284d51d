//! Resolves the names in `--when` rules, and decides which rule comes before which.

use super::{Builder, find, values, varies};
use crate::Error;
use crate::error::suggest;
use crate::field::Page;
use crate::layout::{Condition, Item, is_single_for, lineage, nearest};
use crate::options::{Trigger, When};
use crate::plan::{Omission, Rule, Test};

/// A rule, with the items that it names.
struct Resolved {
    /// Its field has no mark yet.
    test: Test,
    key: Option<usize>,
    group: Option<usize>,
}

fn wrong(name: &str, why: &str) -> Error {
    Error::options(format!("--when: {name} {why}"))
}

/// The first item of the area that an item is a branch of.
pub(super) fn area_of(items: &[Item], id: usize) -> usize {
    items[id].redefines.unwrap_or(id)
}

pub(super) fn branches(items: &[Item], id: usize) -> Vec<usize> {
    let siblings = items[items[id].parent].members.iter().copied();
    siblings
        .filter(|&it| area_of(items, it) == area_of(items, id))
        .collect()
}

pub(super) fn is_in_table(items: &[Item], id: usize) -> bool {
    lineage(items, id)
        .skip(1)
        .any(|id| items[id].table.is_some())
}

impl Builder<'_> {
    /// Keeps the rules that pick groups for their areas, and gives those that leave records out.
    pub(super) fn add_rules(
        &mut self,
        whens: &[When],
        page: &Page,
    ) -> Result<Vec<Omission>, Error> {
        let rules: Result<Vec<_>, _> = whens.iter().map(|it| self.resolve(it, page)).collect();
        let mut rules = rules?;
        rules.sort_by_key(|rule| rule.test.rank());
        for rule in &rules {
            if let Some(group) = rule.group {
                self.add_rule(rule, group)?;
                self.named_groups.push(group);
            }
        }
        let omissions = rules.iter().filter(|rule| rule.group.is_none());
        omissions.map(|rule| self.omission(rule, &rules)).collect()
    }

    fn resolve(&self, when: &When, page: &Page) -> Result<Resolved, Error> {
        let items = self.items;
        let group = when
            .group
            .as_deref()
            .map(|name| self.branch_named(name))
            .transpose()?;
        let keyless = |test| {
            Ok(Resolved {
                test,
                key: None,
                group,
            })
        };
        let (name, key, expected) = match &when.trigger {
            Trigger::First => return keyless(Test::First),
            Trigger::Last => return keyless(Test::Last),
            Trigger::Else => return keyless(Test::Always),
            Trigger::Equals { field, value } => {
                let key = find(items, "--when", field, group)?;
                let expected = values::given(&items[key], self.stored_field(key), value, page);
                (field, key, expected.map(|it| vec![it]))
            }
            Trigger::Condition(name) => {
                let (key, condition) = condition_named(items, name, group)?;
                (
                    name,
                    key,
                    values::of_condition(&items[key], condition, page),
                )
            }
        };
        if !is_single_for(items, key, group.unwrap_or(0)) {
            return Err(wrong(name, "is inside a table"));
        }
        let expected = expected.map_err(|why| wrong(name, &why))?;
        Ok(Resolved {
            test: Test::Holds(self.reference(key, None), expected),
            key: Some(key),
            group,
        })
    }

    fn branch_named(&self, name: &str) -> Result<usize, Error> {
        let id = find(self.items, "--when", name, None)?;
        let item = &self.items[id];
        let is_record = item.parent == 0 && item.field.is_none() && item.table.is_none();
        match is_record || branches(self.items, id).len() > 1 {
            true => Ok(id),
            false => Err(wrong(
                name,
                "is neither a REDEFINES branch nor one of several 01 levels",
            )),
        }
    }

    /// A rule's test, which finds its field by a mark if that field comes `before` some item.
    fn marked(&mut self, rule: &Resolved, before: usize) -> Test {
        let mut test = rule.test.clone();
        if let (Test::Holds(field, _), Some(key)) = (&mut test, rule.key) {
            field.mark = (key < before).then(|| self.mark(key));
        }
        test
    }

    fn add_rule(&mut self, rule: &Resolved, group: usize) -> Result<(), Error> {
        let items = self.items;
        let first = area_of(items, group);
        let key_moves = rule.key.is_some_and(|key| {
            lineage(items, key).any(|id| id == group) && (group..key).any(|id| varies(items, id))
        });
        let key_is_filler = rule
            .key
            .is_some_and(|key| items[key].name.is_none() && items[key].field.is_some());
        let test = self.marked(rule, if key_moves { usize::MAX } else { first });
        let branch = branches(items, group).partition_point(|&id| id < group);
        let rules = self.rules.entry(first).or_default();
        let is_rival = |other: &Rule| {
            use Test::{Always, First, Last};
            let is_same = matches!(
                (&other.test, &test),
                (First, First) | (Last, Last) | (Always, Always)
            );
            is_same && other.branch != branch
        };
        if rules.iter().any(is_rival) {
            return Err(wrong(
                items[group].label(),
                "is for records that another rule has taken",
            ));
        }
        rules.insert(
            rules.partition_point(|it| it.test.rank() <= test.rank()),
            Rule {
                test,
                branch,
                key: rule.key,
                key_moves,
                key_is_filler,
            },
        );
        Ok(())
    }

    /// An area's tests in their order, each with its group, for questions about a whole record.
    pub(super) fn picks(&mut self, area: usize) -> Vec<(Test, usize)> {
        let groups = branches(self.items, area);
        let rules = self.rules.get(&area).into_iter().flatten();
        let rules: Vec<_> = rules
            .map(|it| Resolved {
                test: it.test.clone(),
                key: it.key,
                group: Some(groups[it.branch]),
            })
            .collect();
        rules
            .iter()
            .filter_map(|it| Some((self.marked(it, usize::MAX), it.group?)))
            .collect()
    }

    fn omission(&mut self, rule: &Resolved, all: &[Resolved]) -> Result<Omission, Error> {
        let items = self.items;
        let is_ruled = |id: &usize| self.rules.contains_key(&area_of(items, *id));
        // The branch that the key lies in. Another branch has other fields in those bytes.
        let home = rule
            .key
            .and_then(|key| lineage(items, key).filter(is_ruled).last());
        let keeps = |other: &&Resolved| {
            other
                .group
                .is_some_and(|group| match (&rule.test, &other.test) {
                    (Test::First | Test::Last, _) => false,
                    (Test::Always, _) => {
                        !is_in_table(items, group)
                            && !lineage(items, group).skip(1).any(|id| is_ruled(&id))
                    }
                    (_, Test::First | Test::Last) => true,
                    (_, Test::Always) => false,
                    _ => home.is_some_and(|home| {
                        home != group && area_of(items, home) == area_of(items, group)
                    }),
                })
        };
        let keepers: Vec<&Resolved> = all.iter().filter(keeps).collect();
        if matches!(rule.test, Test::Always) {
            if keepers.is_empty() {
                return Err(wrong("else:-", "would leave every record out").with_hint(
                    "add a rule that picks a group, or the 01 level, for the records to keep",
                ));
            } else if keepers.iter().any(|it| matches!(it.test, Test::Always)) {
                return Err(wrong(
                    "else:-",
                    "is for records that another rule has taken",
                ));
            }
        }
        // With `--recfm none`, the record is as long as that branch.
        if let Some(home) = home.filter(|&home| !all.iter().any(|it| it.group == Some(home))) {
            self.add_rule(rule, home)?;
        }
        Ok(Omission {
            test: self.marked(rule, usize::MAX),
            unless: keepers
                .into_iter()
                .map(|it| self.marked(it, usize::MAX))
                .collect(),
        })
    }
}

/// A level-88 name and its item. Of several, it is the one nearest to the item `near`.
fn condition_named<'a>(
    items: &'a [Item],
    name: &str,
    near: Option<usize>,
) -> Result<(usize, &'a Condition), Error> {
    let mut names = name.rsplit('.');
    let own = names.next().unwrap_or_default();
    let condition = |id: usize| {
        let mut around = lineage(items, id);
        let is_within =
            |group: &str| around.any(|id| items[id].label().eq_ignore_ascii_case(group));
        let found = items[id]
            .conditions
            .iter()
            .find(|it| it.name.eq_ignore_ascii_case(own));
        found.filter(|_| names.clone().all(is_within))
    };
    let mut found: Vec<usize> = (0..items.len())
        .filter(|&id| condition(id).is_some())
        .collect();
    if let Some(user) = near {
        found = nearest(items, found, user);
    }
    if found.len() > 1 {
        return Err(wrong(name, "names several conditions")
            .with_hint("put its field's name in front, as FIELD.NAME"));
    }
    let found = found.first().and_then(|&id| Some((id, condition(id)?)));
    found.ok_or_else(|| {
        let error = wrong(name, "is not a level-88 name in the copybook")
            .with_hint("a rule is FIELD=VALUE:GROUP, or has a level-88 name, first, last or else before its colon");
        let known = items.iter().flat_map(|item| &item.conditions);
        suggest(error, own, known.map(|it| it.name.as_str()))
    })
}
