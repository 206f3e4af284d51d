//! Sends each row to the sink of its kind, for `--split`.

use std::collections::HashMap;
use std::sync::Arc;

use drs::decimal::Integer;

use super::Sink;
use crate::Error;
use crate::field::{Grain, Moment, float};
use crate::plan::{Column, Plan};

/// A sink that stands for one table of rows, or for several.
pub(crate) trait Tables: Sink {
    type Table;

    /// `kinds` has the plan of each table.
    fn new(whole: &Plan, kinds: &[Arc<Plan>], table: impl Fn(&Arc<Plan>) -> Self::Table) -> Self;
    fn tables(&mut self) -> &mut [Self::Table];
}

/// A sink for one table.
pub(crate) trait Table: Sink {}

impl<S: Table> Tables for S {
    type Table = S;

    fn new(_: &Plan, kinds: &[Arc<Plan>], table: impl Fn(&Arc<Plan>) -> S) -> S {
        table(&kinds[0])
    }

    fn tables(&mut self) -> &mut [S] {
        std::slice::from_mut(self)
    }
}

/// It is given the columns of the whole plan, and passes on those of one kind's.
pub(crate) struct ByKind<S> {
    sinks: Vec<S>,
    plans: Vec<Arc<Plan>>,
    /// For each kind and each column of the whole plan, the kind's own column, if it has one.
    columns: Vec<Vec<Option<usize>>>,
    kind: usize,
}

impl<S: Sink> Tables for ByKind<S> {
    type Table = S;

    fn new(whole: &Plan, kinds: &[Arc<Plan>], table: impl Fn(&Arc<Plan>) -> S) -> Self {
        let columns = kinds.iter().map(|kind| {
            let own: HashMap<_, _> = kind.columns.iter().map(|it| (it.source, it.id)).collect();
            whole
                .columns
                .iter()
                .map(|it| own.get(&it.source).copied())
                .collect()
        });
        Self {
            sinks: kinds.iter().map(table).collect(),
            plans: kinds.to_vec(),
            columns: columns.collect(),
            kind: 0,
        }
    }

    fn tables(&mut self) -> &mut [S] {
        &mut self.sinks
    }
}

impl<S> ByKind<S> {
    #[inline]
    fn pass(&mut self, column: &Column, call: impl FnOnce(&mut S, &Column)) {
        if let Some(own) = self.columns[self.kind][column.id] {
            call(
                &mut self.sinks[self.kind],
                &self.plans[self.kind].columns[own],
            );
        }
    }
}

impl<S: Sink> Sink for ByKind<S> {
    const TAKES_KINDS: bool = true;

    fn is_plain(character: u8) -> bool {
        S::is_plain(character)
    }

    fn choose_kind(&mut self, kind: usize) {
        self.kind = kind;
    }

    fn start_row(&mut self) {
        self.sinks[self.kind].start_row();
    }

    fn end_row(&mut self) {
        self.sinks[self.kind].end_row();
    }

    fn abandon_row(&mut self) {
        self.sinks[self.kind].abandon_row();
    }

    fn take_doubt(&mut self) -> Option<(&'static str, Error)> {
        self.sinks[self.kind].take_doubt()
    }

    fn open(&mut self, column: &Column) {
        self.pass(column, S::open);
    }

    fn close_group(&mut self, column: &Column) {
        self.pass(column, S::close_group);
    }

    fn close_list(&mut self, column: &Column, count: usize) {
        self.pass(column, |sink, column| sink.close_list(column, count));
    }

    fn null(&mut self, column: &Column) {
        self.pass(column, S::null);
    }

    fn absent(&mut self, column: &Column) {
        self.pass(column, S::absent);
    }

    fn text(&mut self, column: &Column, utf8: &[u8], plain: bool) {
        self.pass(column, |sink, column| sink.text(column, utf8, plain));
    }

    fn number(&mut self, column: &Column, value: Integer, scale: u8) {
        self.pass(column, |sink, column| sink.number(column, value, scale));
    }

    fn float(&mut self, column: &Column, value: float::Value) {
        self.pass(column, |sink, column| sink.float(column, value));
    }

    fn moment(&mut self, column: &Column, moment: Moment, grain: Grain) {
        self.pass(column, |sink, column| sink.moment(column, moment, grain));
    }
}
