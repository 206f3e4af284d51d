//! The counts and ranges of some records, to which those of later records can be added.

use drs::decimal::Integer;

use super::groups::{Group, Groups};
use super::trace::Value;
use crate::error::counted;
use crate::field::float;
use crate::plan::Plan;

/// More kinds or faults than this are no overview.
pub(super) const MOST_LISTED: usize = 20;

pub(super) struct Census {
    /// By column.
    pub fields: Vec<FieldCounts>,
    /// By the groups that rules picked.
    pub kinds: Groups<String>,
    /// Every record is in here.
    pub lengths: Groups<usize>,
    /// The bad records, by what is wrong with them.
    pub faults: Groups<String>,
}

/// Each occurrence of a field is in one of the four counts.
#[derive(Clone, Default)]
pub(super) struct FieldCounts {
    pub values: u64,
    /// Text with nothing in it.
    pub blanks: u64,
    pub nulls: u64,
    pub invalid: u64,
    /// Whether the invalid ones lie in an area of which every branch is read, and so harm no record.
    pub is_redefined: bool,
    extremes: Extremes,
}

/// The least value and the greatest.
#[derive(Clone, Default)]
enum Extremes {
    #[default]
    None,
    Numbers([Integer; 2], u8),
    Floats([float::Value; 2]),
    /// UTF-8, and never empty.
    Texts([Vec<u8>; 2]),
}

/// A line of the list of kinds, or of faults.
pub(super) struct Listed {
    pub name: String,
    pub records: u64,
    /// The last line may be for all the rest, and has none.
    pub group: Option<Group>,
}

impl Census {
    pub fn new(plan: &Plan) -> Self {
        Self {
            fields: vec![FieldCounts::default(); plan.columns.len()],
            kinds: Groups::default(),
            lengths: Groups::default(),
            faults: Groups::default(),
        }
    }

    /// Takes the counts out of `later`. It keeps its extremes, which spares it finding them again.
    pub fn add(&mut self, later: &mut Self) {
        for (own, later) in self.fields.iter_mut().zip(&mut later.fields) {
            own.add(later);
        }
        self.kinds.add(&mut later.kinds);
        self.lengths.add(&mut later.lengths);
        self.faults.add(&mut later.faults);
    }

    pub fn records(&self) -> u64 {
        self.lengths.records()
    }

    /// With no rules to name them, kinds are told by their lengths.
    pub fn listed_kinds(&self) -> Vec<Listed> {
        match self.kinds.records() {
            0 => listed(&self.lengths, self.records(), |&it| {
                format!("{} long", counted(it as u64, "byte"))
            }),
            _ => listed(&self.kinds, self.records(), String::clone),
        }
    }

    pub fn listed_faults(&self) -> Vec<Listed> {
        listed(&self.faults, self.faults.records(), String::clone)
    }
}

fn listed<K: Ord>(groups: &Groups<K>, total: u64, name: impl Fn(&K) -> String) -> Vec<Listed> {
    let line = |(key, group): (&K, Group)| Listed {
        name: name(key),
        records: group.records,
        group: Some(group),
    };
    let mut lines: Vec<Listed> = groups.largest(MOST_LISTED).into_iter().map(line).collect();
    let records = total - lines.iter().map(|line| line.records).sum::<u64>();
    lines.extend((records > 0).then(|| Listed {
        name: "(the others)".into(),
        records,
        group: None,
    }));
    lines
}

impl FieldCounts {
    #[inline]
    pub fn number(&mut self, value: Integer, scale: u8) {
        match &mut self.extremes {
            Extremes::Numbers([least, _], _) if value < *least => *least = value,
            Extremes::Numbers([_, greatest], _) if value > *greatest => *greatest = value,
            Extremes::Numbers(..) => {}
            _ => self.extremes = Extremes::Numbers([value; 2], scale),
        }
    }

    #[inline]
    pub fn float(&mut self, value: float::Value) {
        let exact = value.to_f64();
        match &mut self.extremes {
            Extremes::Floats([least, _]) if exact.total_cmp(&least.to_f64()).is_lt() => {
                *least = value
            }
            Extremes::Floats([_, greatest]) if exact.total_cmp(&greatest.to_f64()).is_gt() => {
                *greatest = value
            }
            Extremes::Floats(_) => {}
            _ => self.extremes = Extremes::Floats([value; 2]),
        }
    }

    #[inline]
    pub fn text(&mut self, utf8: &[u8]) {
        // The first byte mostly decides, and saves a call.
        let precedes = |one: &[u8], other: &[u8]| one[0] <= other[0] && one < other;
        match &mut self.extremes {
            Extremes::Texts([least, _]) if precedes(utf8, least) => utf8.clone_into(least),
            Extremes::Texts([_, greatest]) if precedes(greatest, utf8) => utf8.clone_into(greatest),
            Extremes::Texts(_) => {}
            _ => self.extremes = Extremes::Texts([utf8.to_vec(), utf8.to_vec()]),
        }
    }

    fn add(&mut self, later: &mut Self) {
        use std::mem::take;
        self.values += take(&mut later.values);
        self.blanks += take(&mut later.blanks);
        self.nulls += take(&mut later.nulls);
        self.invalid += take(&mut later.invalid);
        self.is_redefined |= later.is_redefined;
        match &later.extremes {
            Extremes::None => {}
            Extremes::Numbers(both, scale) => both.iter().for_each(|&it| self.number(it, *scale)),
            Extremes::Floats(both) => both.iter().for_each(|&it| self.float(it)),
            Extremes::Texts(both) => both.iter().for_each(|it| self.text(it)),
        }
    }

    /// The least value and the greatest.
    pub fn extremes(&self) -> Option<[Value; 2]> {
        Some(match &self.extremes {
            Extremes::None => return None,
            Extremes::Numbers(both, scale) => both.map(|it| Value::number(it, *scale)),
            Extremes::Floats(both) => both.map(Value::float),
            Extremes::Texts(both) => both.each_ref().map(|it| Value::text(it)),
        })
    }
}
