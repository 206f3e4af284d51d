//! The page's table of fields, each with its counts, its range and its chart.

use super::{escaped, within_budget};
use crate::profile::fields::Label;
use crate::profile::words::grouped;
use crate::profile::{Chart, Profile};

const LONGEST_EXTREME: usize = 40;

pub(super) fn section(profile: &Profile) -> String {
    let mut fields: Vec<_> = profile.fields.iter().collect();
    fields.sort_by_key(|&(column, _)| {
        let counts = &profile.census.fields[column];
        (counts.invalid == 0, counts.is_redefined)
    });
    let rows = within_budget(
        fields
            .iter()
            .map(|&(column, label)| (column, row(profile, column, label))),
    );
    let mut notes = String::from("Counts and ranges are of every record.");
    if (profile.sampled as u64) < profile.census.records() {
        notes += &format!(
            " Charts are of a fair sample of {} records.",
            grouped(profile.sampled as u64)
        );
    }
    if profile.census.fields.iter().any(|it| it.is_redefined) {
        notes += " A count in brackets is of a redefined field, and makes no record bad.";
    }
    if rows.len() < fields.len() {
        let [shown, all] = [rows.len(), fields.len()].map(|it| grouped(it as u64));
        notes += &format!(
            " There is room for {shown} of the {all} fields, and those with invalid values have it first. Without -o, drs inspect lists them all."
        );
    }
    format!(
        r#"<section id="fields"><h2>Fields</h2><p class="note">{notes}</p><div class="wide" tabindex="0" role="group" aria-label="Fields"><table>
<thead><tr><th class="n">Offset<th>Field<th class="n">Values<th class="n">Blank<th class="n">Null<th class="n">Invalid<th>Least<th>Greatest<th>Spread<tbody>
{}</table></div></section>"#,
        rows.into_iter().map(|(_, row)| row).collect::<String>()
    )
}

fn row(profile: &Profile, column: usize, label: &Label) -> String {
    let counts = &profile.census.fields[column];
    let count = |count: u64| match count {
        0 => r#"<td class="n none">0"#.into(),
        _ => format!(r#"<td class="n">{}"#, grouped(count)),
    };
    let invalid = match (counts.invalid, counts.is_redefined) {
        (0, _) => count(0),
        (count, true) => format!(r#"<td class="n"><b class="doubt">({})</b>"#, grouped(count)),
        (count, false) => format!(r#"<td class="n"><b class="bad">{}</b>"#, grouped(count)),
    };
    let extremes = counts
        .extremes()
        .map(|both| both.map(|it| escaped(&it.shown(LONGEST_EXTREME))));
    let [least, greatest] = extremes.unwrap_or_default();
    format!(
        "<tr><td class=\"n none\">{}<th scope=\"row\">{}<small>{}, {} B</small>{}{invalid}<td class=\"v\">{least}<td class=\"v\">{greatest}<td>{}\n",
        label.offset,
        escaped(&label.name),
        escaped(&label.picture),
        label.size,
        [counts.values, counts.blanks, counts.nulls]
            .map(count)
            .concat(),
        profile.charts[column]
            .as_ref()
            .map(chart)
            .unwrap_or_default(),
    )
}

fn chart(chart: &Chart) -> String {
    let tallest = chart
        .bars
        .iter()
        .map(|&(_, count)| count)
        .max()
        .unwrap_or(1);
    let bar = |(name, count): &(String, u64)| match count {
        0 => "<i></i>".into(),
        // The rarest value still gets a bar that can be seen.
        _ => format!(
            r#"<i style="height:{}%" title="{}: {count}"></i>"#,
            (100 * count / tallest).max(6),
            escaped(name)
        ),
    };
    format!(
        r#"<div class="chart{}" aria-hidden="true">{}</div><small>{}</small>"#,
        if chart.is_histogram { " ranges" } else { "" },
        chart.bars.iter().map(bar).collect::<String>(),
        escaped(&chart.caption),
    )
}
