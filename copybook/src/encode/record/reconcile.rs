//! Finds bytes that suit every branch of a redefined area.

use super::{Overlay, RecordBuilder};
use crate::field::{Field, Script, float};
use crate::{Error, Problem};

impl RecordBuilder<'_> {
    /// Makes the bytes of shared areas decode to every value given for them, if any bytes can.
    pub(super) fn reconcile(&mut self) -> Result<(), Error> {
        let own = |overlay: &Overlay<'_>| &self.overlaid[overlay.kept..][..overlay.span.len()];
        // Text's padding yields to numbers, and their signs yield to whatever is firm.
        for overlay in self
            .overlays
            .iter()
            .filter(|overlay| !matches!(overlay.field, Field::Text(_)))
        {
            self.record[overlay.span.clone()].copy_from_slice(own(overlay));
        }
        for overlay in &self.overlays {
            self.record[overlay.span.clone()][overlay.firm.clone()]
                .copy_from_slice(&own(overlay)[overlay.firm.clone()]);
        }
        let page = &self.plan.page;
        for overlay in &self.overlays {
            let (found, wanted) = (&self.record[overlay.span.clone()], own(overlay));
            let yields = |at: usize| match overlay.field {
                Field::Text(text) if matches!(text.script, Script::National(_)) => found[at] == 0,
                _ => page.is_padding(found[at]),
            };
            let differs = |&at: &usize| found[at] != wanted[at];
            let conflict = match overlay.field {
                _ if found == wanted => None,
                Field::Text(_) => (0..found.len())
                    .filter(differs)
                    .find(|at| overlay.firm.contains(at) || !yields(*at)),
                Field::Number(number) if number.read(found, page) == number.read(wanted, page) => {
                    None
                }
                Field::Viewed(view) if view.is_same(found, wanted, page) => None,
                Field::Float
                    if float::read(found, self.plan.options.float()).map(float::Value::to_f64)
                        == float::read(wanted, self.plan.options.float())
                            .map(float::Value::to_f64) =>
                {
                    None
                }
                _ => (0..found.len()).rfind(differs),
            };
            if conflict.is_some() && overlay.yields {
                self.overwritten.get_or_insert(overlay.column);
            } else if let Some(at) = conflict.map(|at| overlay.span.start + at) {
                let wrote = |other: &&Overlay<'_>| {
                    other.span.contains(&at) && own(other)[at - other.span.start] == self.record[at]
                };
                let other = self
                    .overlays
                    .iter()
                    .find(wrote)
                    .map_or("another field", |other| &other.column.name);
                let error = Error::data(
                    Problem::Disagreement,
                    format!(
                        "{} and {other} share bytes and disagree",
                        overlay.column.name
                    ),
                );
                return Err(
                    error.with_hint("make one of them null, or choose a branch with --when")
                );
            }
        }
        Ok(())
    }
}
