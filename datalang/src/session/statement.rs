//! Plans a statement, gives it its inputs, runs it as one transaction, and says what came of it.

use std::cell::RefCell;
use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};

use super::{Reply, Session};
use crate::error::{Result, counted};
use crate::execute::{Input, Sink, execute};
use crate::filter::Filter;
use crate::plan::{Action, QueryPlan, Warning, When, plan};
use crate::port::{Console, Spool};
use crate::store::{Change, Members, Node, Snapshot};
use crate::syntax::{Command, Statement};

/// The file of an UPDATE, which notes the number of each member that it passes on.
struct Updated<'a> {
    file: &'a Members<'a>,
    numbers: RefCell<VecDeque<u64>>,
}

impl Input for Updated<'_> {
    fn select(&self, filter: Option<&Filter>, sink: &mut Sink) -> Result<()> {
        self.file.select_numbered(filter, &mut |numbers, members| {
            self.numbers.borrow_mut().extend(numbers);
            sink(members)
        })
    }

    fn sample(&self) -> Result<Vec<u8>> {
        self.file.sample()
    }
}

impl Session {
    fn plan(&self, statement: &Statement) -> Result<QueryPlan> {
        let (descriptions, modes): (Vec<_>, Vec<_>) = self
            .open
            .iter()
            .map(|open| (&open.description, open.mode))
            .unzip();
        let plan = plan(statement, &descriptions, &modes)?;
        let snapshot = self.store.snapshot()?;
        for party in plan.outputs.iter().chain(plan.inputs()) {
            self.node(party, &snapshot)?;
        }
        self.refuse_shared_file(&plan.outputs)?;
        Ok(plan)
    }

    pub(super) fn explain(
        &self,
        command: &Command,
        console: &mut dyn Console,
    ) -> Result<Vec<String>> {
        let Command::Transfer(statement) = command else {
            return Ok(vec![
                "this request moves no members, so it has no plan".to_owned(),
            ]);
        };
        let mut plan = self.plan(statement)?;
        for warning in self.due_warnings(&mut plan, None)? {
            if let When::Always = warning.when {
                console.warn(warning.text);
            }
        }
        let inputs: Vec<_> = plan
            .inputs()
            .map(|party| &self.open[party.open].description)
            .collect();
        Ok(plan.explain(&inputs))
    }

    pub(super) fn statement(
        &self,
        statement: &Statement,
        console: &mut dyn Console,
    ) -> Result<Reply> {
        let mut plan = self.plan(statement)?;
        let input = &self.open[plan.input.open];
        let upload = (!input.is_file())
            .then(|| self.receive(input, console))
            .transpose();
        let upload = upload.map_err(|error| error.at(&plan.input.span))?;
        let warnings = self.due_warnings(&mut plan, upload.as_ref())?;
        let (filter, ident) = (plan.root.filter.as_ref(), input.description.ident());
        let total = |summed| {
            self.with_inputs(&plan, upload.as_ref(), &self.store.snapshot()?, |inputs| {
                inputs[0].total(filter, summed, plan.root.member_bytes)
            })
        };
        let reply = match &plan.action {
            Action::Transfer => Reply::Done(self.transfer(&plan, upload.as_ref(), console)?),
            Action::Count => Reply::Listing(vec![total(None)?.count.to_string()]),
            Action::Sum(summed) => {
                Reply::Listing(vec![total(Some(summed))?.sum(summed.decimal.scale)])
            }
            Action::Update => {
                let count = self.edit(&plan, |change, snapshot, file| {
                    self.update(&plan, change, snapshot, file)
                })?;
                Reply::Done(format!("updated {} in {ident}", counted(count, "member")))
            }
            Action::Remove => {
                let count = self.edit(&plan, |change, _, file| change.remove(file, filter))?;
                Reply::Done(format!("removed {} from {ident}", counted(count, "member")))
            }
        };
        for Warning { text, when } in warnings {
            if !matches!(when, When::Raised(flag) if !flag.is_raised()) {
                console.warn(text);
            }
        }
        Ok(reply)
    }

    /// Takes the plan's warnings, and settles those that depend on an input's first members.
    fn due_warnings(&self, plan: &mut QueryPlan, upload: Option<&Spool>) -> Result<Vec<Warning>> {
        let (mut due, mut samples) = (Vec::new(), HashMap::new());
        for mut warning in std::mem::take(&mut plan.warnings) {
            if let When::Digits(check) = &warning.when {
                let open = &self.open[check.open];
                let sample = match samples.entry(check.open) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(place) if open.is_file() => {
                        let snapshot = self.store.snapshot()?;
                        let sample = |node| snapshot.members(&node, &open.description).sample();
                        place.insert(open.node_in(&snapshot)?.map_or(Ok(Vec::new()), sample)?)
                    }
                    Entry::Vacant(place) => {
                        place.insert(upload.map_or(Ok(Vec::new()), Spool::sample)?)
                    }
                };
                if !check.misleads(sample, open.description.member_bytes()) {
                    continue;
                }
                warning.when = When::Always;
            }
            due.push(warning);
        }
        Ok(due)
    }

    pub(super) fn input_nodes(
        &self,
        plan: &QueryPlan,
        snapshot: &Snapshot,
    ) -> Result<Vec<Option<Node>>> {
        plan.inputs()
            .map(|party| self.node(party, snapshot))
            .collect()
    }

    /// Runs `task` on the plan's inputs: the files as they are in `snapshot`, and `upload` for a port.
    pub(super) fn with_inputs<T>(
        &self,
        plan: &QueryPlan,
        upload: Option<&Spool>,
        snapshot: &Snapshot,
        task: impl FnOnce(&[&dyn Input]) -> Result<T>,
    ) -> Result<T> {
        let nodes = self.input_nodes(plan, snapshot)?;
        let files: Vec<Option<Members>> = (plan.inputs().zip(&nodes))
            .map(|(party, node)| {
                let open = &self.open[party.open];
                let node = node.as_ref().filter(|_| open.is_file())?;
                Some(snapshot.members(node, &open.description))
            })
            .collect();
        let inputs = files.iter().flat_map(|file| match file {
            Some(file) => Some(file as &dyn Input),
            None => upload.map(|spool| spool as &dyn Input),
        });
        task(&inputs.collect::<Vec<_>>())
    }

    /// Runs `task` as one transaction on the plan's input, which is a file.
    fn edit(
        &self,
        plan: &QueryPlan,
        task: impl FnOnce(&Change, &Snapshot, &Members) -> Result<u64>,
    ) -> Result<u64> {
        self.store.change(|change| {
            let snapshot = self.store.snapshot()?;
            let Some(node) = self.node(&plan.input, &snapshot)? else {
                return Ok(0);
            };
            let description = &self.open[plan.input.open].description;
            task(change, &snapshot, &snapshot.members(&node, description))
        })
    }

    fn update(
        &self,
        plan: &QueryPlan,
        change: &Change,
        snapshot: &Snapshot,
        file: &Members,
    ) -> Result<u64> {
        let updated = Updated {
            file,
            numbers: RefCell::default(),
        };
        let (mut editor, mut count) = (change.edit(file), 0);
        self.with_inputs(plan, None, snapshot, |inputs| {
            let inputs = [&[&updated as &dyn Input], &inputs[1..]].concat();
            execute(plan, &inputs, &mut |_, members| {
                let done = members.len() / plan.root.member_bytes;
                let numbers: Vec<u64> = updated.numbers.borrow_mut().drain(..done).collect();
                count += done as u64;
                editor.replace(&numbers, members)
            })
        })?;
        editor.finish().map(|()| count)
    }
}
