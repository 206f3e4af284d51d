//! Decides which items a row shows, and under which names.

use std::collections::HashMap;

use crate::Error;
use crate::error::suggest;
use crate::field::Field;
use crate::layout::{Item, lineage};
use crate::options::{Added, Names, Shaping};

/// Every item that a name means, in either style. Its groups may stand before it, as `GROUP.NAME`.
pub(super) fn namesakes(items: &[Item], flag: &str, name: &str) -> Result<Vec<usize>, Error> {
    let matching = |spell: &dyn Fn(&str) -> String| {
        let names: Vec<String> = name.rsplit('.').map(spell).collect();
        let is = |id: usize, name: &str| {
            items[id]
                .name
                .as_deref()
                .is_some_and(|own| spell(own) == name)
        };
        let fits = |&id: &usize| {
            let mut around = lineage(items, id);
            is(id, &names[0]) && names.iter().all(|name| around.any(|id| is(id, name)))
        };
        Some((1..items.len()).filter(fits).collect::<Vec<_>>()).filter(|it| !it.is_empty())
    };
    let found = matching(&str::to_lowercase).or_else(|| matching(&|it| Names::Snake.spell(it)));
    found.ok_or_else(|| {
        let error = Error::options(format!("{flag}: {name} is not in the copybook"));
        match name.contains('(') {
            true => error.with_hint("name a table as a whole, with no subscript"),
            false if name.to_uppercase().split('_').next() == Some("FILLER") => error.with_hint(
                "a filler has no name; with --add fillers, --select alone takes FILLER, FILLER_2 and so on",
            ),
            false => suggest(error, name, items.iter().filter_map(|it| it.name.as_deref())),
        }
    })
}

/// Each item's name in a row. A field that the row leaves out has none, as a filler has none.
///
/// `other_kinds` are the branches that the rows never have.
pub(super) fn labels(
    items: &[Item],
    shaping: &Shaping,
    fields: &HashMap<usize, Field>,
    other_kinds: &[usize],
) -> Result<Vec<Option<String>>, Error> {
    let is_field = |id: usize| items[id].field.is_some() || fields.contains_key(&id);
    let fillers: HashMap<usize, String> = (1..items.len())
        .filter(|&id| shaping.adds(Added::Fillers) && items[id].name.is_none() && is_field(id))
        .zip(1..)
        .map(|(id, number)| match number {
            1 => (id, "FILLER".into()),
            _ => (id, format!("FILLER_{number}")),
        })
        .collect();
    let mut is_selected = vec![shaping.select.is_empty(); items.len()];
    for name in &shaping.select {
        // The added columns are there anyway.
        let is_added = |(column, added): &(&str, Added)| column == name && shaping.adds(*added);
        if let Some((&id, _)) = fillers.iter().find(|(_, it)| it.eq_ignore_ascii_case(name)) {
            is_selected[id] = true;
        } else if !Added::COLUMNS.iter().any(is_added) {
            namesakes(items, "--select", name)?
                .into_iter()
                .for_each(|id| is_selected[id] = true);
        }
    }
    let mut is_hidden = vec![false; items.len()];
    let mut labels = vec![None];
    for (id, item) in items.iter().enumerate().skip(1) {
        is_selected[id] |= is_selected[item.parent];
        let is_inside_field = lineage(items, id)
            .skip(1)
            .any(|group| fields.contains_key(&group));
        is_hidden[id] = is_hidden[item.parent] || is_inside_field || other_kinds.contains(&id);
        let name = item.name.as_ref().or(fillers.get(&id));
        let is_shown = !is_hidden[id] && (is_selected[id] || !is_field(id));
        labels.push(name.filter(|_| is_shown).map(|it| shaping.names.spell(it)));
    }
    Ok(labels)
}
