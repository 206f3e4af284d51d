//! Works out from the rows' own names how `decode` had shaped them.
//!
//! Added columns, carried fields, fillers and a file of one kind all show in the names, so `encode`
//! needs no flag for them. `--field` does not show, and must be given again.

use std::borrow::Cow;
use std::collections::HashSet;

use super::Encoder;
use crate::options::{Added, Names, Shaping};
use crate::plan::{Carry, Plan};
use crate::{Error, Problem};

/// The names at the top of a row.
pub(crate) struct RowNames {
    pub names: Vec<String>,
    /// Whether they are the headings of a CSV file.
    pub is_flat: bool,
    /// Whether a filler was seen at any depth.
    pub has_fillers: bool,
}

/// Whether a name is `FILLER` or `FILLER_2`, perhaps with groups before it and subscripts after.
pub(crate) fn is_filler(name: &str) -> bool {
    let name = name.split('(').next().unwrap_or(name).to_ascii_lowercase();
    let own = name.rsplit('.').next().unwrap_or(&name);
    own.strip_prefix("filler").is_some_and(|rest| {
        rest.is_empty()
            || rest
                .strip_prefix('_')
                .is_some_and(|it| it.parse::<u32>().is_ok())
    })
}

impl RowNames {
    /// Whether there are enough for the plan's columns. A JSON row has only its own branch.
    fn is_all_of(&self, plan: &Plan) -> bool {
        let needed = plan
            .members(0)
            .iter()
            .filter(|&&id| !plan.columns[id].is_branch);
        match self.is_flat {
            true => self.names.len() >= plan.columns[0].width,
            false => {
                self.names.len()
                    >= needed
                        .count()
                        .max(plan.added.len() + plan.carries.len() + 1)
            }
        }
    }

    /// Those that the plan has no column for.
    fn unknown(&self, plan: &Plan) -> Vec<&String> {
        let headings = if self.is_flat {
            plan.headings()
        } else {
            Vec::new()
        };
        let headings: HashSet<_> = headings
            .iter()
            .map(|it| Names::Snake.spell(&it.name))
            .collect();
        let is_known = |name: &str| match self.is_flat {
            true => headings.contains(&Names::Snake.spell(name)),
            false => plan.member(0, name).is_some(),
        };
        self.names.iter().filter(|name| !is_known(name)).collect()
    }
}

impl Encoder {
    /// An encoder for rows with these names. If none is found, this one will say which name is wrong.
    pub(crate) fn fitted(&self, row: &RowNames) -> Result<Cow<'_, Self>, Error> {
        let mut shaping = self.plan.options.shaping.clone();
        let is_present =
            |(name, _): &(&str, Added)| row.names.iter().any(|it| it.eq_ignore_ascii_case(name));
        shaping.add.extend(
            Added::COLUMNS
                .into_iter()
                .filter(is_present)
                .map(|(_, added)| added),
        );
        shaping
            .add
            .extend(row.has_fillers.then_some(Added::Fillers));
        let whole = match shaping.add.len() > self.plan.options.shaping.add.len() {
            true => self
                .reshaped(&shaping)
                .map_or(Cow::Borrowed(self), Cow::Owned),
            false => Cow::Borrowed(self),
        };
        let kinds = match &self.plan.kinds {
            Ok(kinds) if !(row.unknown(&whole.plan).is_empty() && row.is_all_of(&whole.plan)) => {
                &kinds.names
            }
            _ => return Ok(whole),
        };
        let of_kind = |kind| {
            let encoder = self.with_carried(
                row,
                Shaping {
                    kind,
                    ..shaping.clone()
                },
            );
            encoder.filter(|it| row.is_all_of(&it.plan))
        };
        if let Some(encoder) = of_kind(None) {
            return Ok(Cow::Owned(encoder));
        }
        let mut found: Vec<_> = (0..kinds.len())
            .filter_map(|it| Some((&kinds[it], of_kind(Some(it))?)))
            .collect();
        // Carried fields come before a kind's own.
        let rank = |plan: &Plan| {
            let is_last = |it: &Carry| {
                row.names.last().is_some_and(|last| {
                    Names::Snake.spell(last) == Names::Snake.spell(&plan.columns[it.column].name)
                })
            };
            (plan.carries.len(), plan.carries.iter().any(is_last))
        };
        let best = found.iter().map(|(_, it)| rank(&it.plan)).min();
        found.retain(|(_, it)| Some(rank(&it.plan)) == best);
        if let [(one, _), (other, _), ..] = found[..] {
            let message = format!("the rows could be of {one} or of {other}");
            return Err(Error::data(Problem::WrongInput, message)
                .with_hint("give only the --when rule for their kind"));
        }
        Ok(found.pop().map_or(whole, |(_, it)| Cow::Owned(it)))
    }

    /// An encoder that knows every name, if those that `shaping` lacks can be carried fields.
    fn with_carried(&self, row: &RowNames, mut shaping: Shaping) -> Option<Self> {
        let encoder = self.reshaped(&shaping)?;
        let unknown = row.unknown(&encoder.plan);
        if unknown.is_empty() {
            return Some(encoder);
        } else if unknown.len() == row.names.len() {
            return None;
        }
        // Beside a carried field, the heading of the header's own has its group in front.
        let fields = unknown
            .iter()
            .map(|name| name.rsplit('.').next().unwrap_or(name).to_owned());
        shaping.carry.extend(fields);
        self.reshaped(&shaping)
            .filter(|it| row.unknown(&it.plan).is_empty())
    }

    fn reshaped(&self, shaping: &Shaping) -> Option<Self> {
        let plan = self.plan.reshaped(shaping.clone()).ok()?;
        Some(Self { plan, ..*self })
    }
}
