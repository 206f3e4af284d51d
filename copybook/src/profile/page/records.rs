//! The page's records: a tab for each, and its fields. The script draws the grid of bytes.

use super::{escaped, message, notice, within_budget};
use crate::error::counted;
use crate::profile::trace::Value;
use crate::profile::view::{LONGEST_VALUE, Line};
use crate::profile::{Profile, RecordView};

/// Also gives the numbers of the records for which it has room.
pub(super) fn section(profile: &Profile) -> (String, Vec<u64>) {
    // Bad and good records take turns, so that a wide layout has room for some of each.
    let mut turns = [0, 0];
    let mut views: Vec<&RecordView> = profile.examples.iter().collect();
    views.sort_by_cached_key(|view| {
        let is_good = view.fault().is_none();
        turns[usize::from(is_good)] += 1;
        (
            Some(view.number) != profile.wanted,
            turns[usize::from(is_good)],
            is_good,
        )
    });
    let Some(opening) = views.first().map(|view| view.number) else {
        return Default::default();
    };
    let panels = within_budget(
        views
            .iter()
            .map(|view| (view.number, panel(view, view.number == opening))),
    );
    let shown: Vec<u64> = panels.iter().map(|&(number, _)| number).collect();
    let examples = profile
        .examples
        .iter()
        .filter(|view| shown.contains(&view.number));
    let tabs: String = examples
        .clone()
        .map(|view| tab(view, view.number == opening))
        .collect();
    let bad = examples.filter(|view| view.fault().is_some()).count() as u64;
    let bad = match profile.census.faults.records() {
        0 => String::new(),
        all if all == bad => ", with every bad one in red".into(),
        _ => format!(", with {bad} of the bad ones in red"),
    };
    let html = format!(
        r#"<section id="records" data-characters="{}"><h2>Records</h2>
<p class="note">The first records and the first of each kind{bad}. Point at a field or a byte, or use Tab and the arrow keys.</p>
<div role="tablist" aria-label="Records">{tabs}</div>
{}</section>"#,
        escaped(&profile.characters),
        panels.into_iter().map(|(_, html)| html).collect::<String>(),
    );
    (html, shown)
}

fn tab(view: &RecordView, is_open: bool) -> String {
    let number = view.number;
    let bad = view
        .fault()
        .map(|_| format!(r#" class="bad" aria-label="{number}, bad""#));
    format!(
        r#"<button role="tab" aria-controls="record-{number}" aria-selected="{is_open}"{}>{number}</button>"#,
        bad.unwrap_or_default()
    )
}

fn panel(view: &RecordView, is_open: bool) -> String {
    let number = view.number;
    let fault = view
        .fault()
        .map(|it| notice("bad", &it.to_string(), it.hint()));
    let mut notices: String = fault
        .into_iter()
        .chain(view.warnings().map(|it| notice("doubt", it, None)))
        .collect();
    if view.omitted > 0 || view.bytes.len() < view.length {
        notices += &format!(
            r#"<p class="note">This is {} of the record. For all of it, run drs inspect with --at {number}.</p>"#,
            counted(view.bytes.len() as u64, "byte")
                + " and "
                + &counted(view.lines.len() as u64, "field"),
        );
    }
    format!(
        r#"<article id="record-{number}" role="tabpanel" aria-label="Record {number}"{hidden}><h3>Record {number} <small>{place}</small></h3>{notices}
<div class="sides"><div class="grid" tabindex="-1" data-start="{start}" data-hex="{hex}"></div>
<div class="lines"><table><thead><tr><th class="n">Offset<th>Field<th>Picture<th>Value<tbody>
{rows}</table></div></div></article>
"#,
        hidden = if is_open { "" } else { " hidden" },
        place = message(&view.place()),
        start = view.start,
        hex = view
            .bytes
            .iter()
            .map(|byte| format!("{byte:02X}"))
            .collect::<String>(),
        rows = view.lines.iter().map(row).collect::<String>(),
    )
}

fn row(line: &Line) -> String {
    let class = match line.value {
        _ if line.is_fault => r#" class="bad""#,
        Some(Value::Invalid { .. }) => r#" class="doubt""#,
        None => r#" class="gap""#,
        _ => "",
    };
    format!(
        "<tr{class} data-bytes=\"{} {}\"><td>{}<th>{}<td>{}<td>{}</tr>\n",
        line.bytes.start,
        line.bytes.end,
        line.offset,
        escaped(&line.name),
        escaped(&line.picture),
        escaped(&line.shown(LONGEST_VALUE)),
    )
}
