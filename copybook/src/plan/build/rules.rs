//! Resolves the names and values of `--when` rules.

use super::Builder;
use crate::Error;
use crate::field::numeral::Decimal;
use crate::field::{Field, Page, TextWriter};
use crate::layout::is_single_for;
use crate::options::When;
use crate::plan::shape::unpadded;
use crate::plan::{Expected, Rule};

impl Builder<'_> {
    pub(super) fn add_rule(&mut self, when: &When, page: &Page) -> Result<(), Error> {
        let items = self.items;
        let wrong = |name: &str, why: &str| Error::options(format!("--when: {name} {why}"));
        let find = |name, near| super::find(items, "--when", name, near);
        let group = find(&when.group, None)?;
        let first = items[group].redefines.unwrap_or(group);
        let siblings = items[items[group].parent].members.iter().copied();
        let area: Vec<usize> = siblings
            .filter(|&id| id == first || items[id].redefines == Some(first))
            .collect();
        let branch = area
            .iter()
            .position(|&id| id == group)
            .filter(|_| area.len() > 1);
        let branch = branch.ok_or_else(|| {
            wrong(
                &when.group,
                "is neither a REDEFINES branch nor one of several 01 levels",
            )
        })?;
        let field = find(&when.field, Some(group))?;
        if !is_single_for(items, field, group) {
            return Err(wrong(&when.field, "is inside a table"));
        }
        let unsuitable = || wrong(&when.field, &format!("cannot hold `{}`", when.value));
        let value = match &items[field].field {
            Some(Field::Number(number)) => {
                let value = Decimal::parse(when.value.trim().as_bytes())
                    .and_then(|value| value.at_scale(number.scale()));
                let [least, most] = number.range();
                Expected::Number(
                    number.clone(),
                    value
                        .filter(|value| (least..=most).contains(value))
                        .ok_or_else(unsuitable)?,
                )
            }
            Some(Field::Text(text)) => {
                let mut bytes = vec![page.blank; items[field].size];
                TextWriter::new(page)
                    .write(*text, when.value.as_bytes(), &mut bytes, page)
                    .map_err(|_| unsuitable())?;
                Expected::Text(unpadded(&bytes, page).to_vec())
            }
            _ => return Err(wrong(&when.field, "is neither text nor an exact number")),
        };
        let mark = (field < first).then(|| self.mark(field));
        let field = self.reference(field, mark);
        self.rules.entry(first).or_default().push(Rule {
            field,
            value,
            branch,
        });
        Ok(())
    }
}
