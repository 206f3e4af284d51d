//! A profile as one page of HTML, which fetches nothing.
//!
//! Whatever comes from the file, the copybook or the command line is written through [`escaped`].
//! The script and the style are constants, and the script only ever sets `textContent`.

mod fields;
mod records;

use super::Profile;
use super::census::Listed;
use super::words::{grouped, percent, range, visible};

const STYLE: &str = include_str!("style.css");
const SCRIPT: &str = include_str!("script.js");
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";
/// The most HTML for the records, and again for the fields. The page stays under 5 MB.
const SECTION_BYTES: usize = 2_000_000;
const LONGEST_MESSAGE: usize = 1000;

impl Profile {
    /// The profile as a self-contained page of less than 5 MB. `title` names the file.
    pub fn to_html(&self, title: &str) -> String {
        let title = message(title);
        let (records, shown) = records::section(self);
        let heading = match self.census.kinds.records() {
            0 => "Kinds of record <small>by length, since no --when rule names them</small>",
            _ => "Kinds of record",
        };
        let kinds = self.list(heading, "Kind", &self.census.listed_kinds(), &shown);
        let faults = self.list(
            "What is wrong",
            "Fault",
            &self.census.listed_faults(),
            &shown,
        );
        format!(
            r##"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · drs inspect</title>
<style>
{STYLE}</style>
</head>
<body>
<header>
<div><h1>{title}</h1><p>{reading}</p></div>
{totals}
</header>
<main>
{notices}<div class="lists">{kinds}{faults}</div>
{records}
{fields}
</main>
<script>
{SCRIPT}</script>
</body>
</html>
"##,
            reading = message(&self.reading),
            totals = self.totals(),
            notices = self.notices(),
            fields = fields::section(self),
        )
    }

    fn totals(&self) -> String {
        let bad = self.census.faults.records();
        let lengths = self.census.lengths.total;
        let totals = [
            ("", "records", grouped(self.census.records())),
            (if bad > 0 { "bad" } else { "good" }, "bad", grouped(bad)),
            (
                "",
                "bytes each",
                lengths.map_or("–".into(), |it| range(it.shortest, it.longest)),
            ),
            ("", "fields", grouped(self.fields.iter().count() as u64)),
        ];
        let totals = totals.map(|(class, name, value)| {
            format!(r#"<div class="{class}"><dt>{name}<dd>{value}</div>"#)
        });
        format!("<dl>{}</dl>", totals.concat())
    }

    fn notices(&self) -> String {
        let failure = self.failure.iter().map(|error| {
            let text = format!("The file cannot be read to its end, so this page covers only what comes before: {error}");
            notice("bad", &text, error.hint())
        });
        let warnings = self.warnings().map(|text| notice("doubt", text, None));
        failure.chain(warnings).collect()
    }

    /// A first record that is among those `shown` is a link to it.
    fn list(&self, title: &str, subject: &str, lines: &[Listed], shown: &[u64]) -> String {
        if lines.is_empty() {
            return String::new();
        }
        let row = |line: &Listed| {
            let first = match line.group.map(|it| it.first) {
                Some(first) if shown.contains(&first) => {
                    format!(r##"<a href="#record-{first}">{first}</a>"##)
                }
                Some(first) => first.to_string(),
                None => String::new(),
            };
            let share = percent(line.records, self.census.records());
            let width = 100 * line.records / self.census.records();
            format!(
                r#"<tr><th scope="row">{}<td class="n">{}<td class="share"><span class="meter"><i style="width:{width}%"></i></span>{}<td class="n">{first}"#,
                message(&line.name),
                grouped(line.records),
                escaped(&share),
            )
        };
        format!(
            r#"<section id="{id}s"><h2>{title}</h2><table><thead><tr><th>{subject}<th class="n">Records<th>Share<th class="n">First<tbody>{}</table></section>"#,
            lines.iter().map(row).collect::<String>(),
            id = subject.to_lowercase(),
        )
    }
}

fn notice(class: &str, text: &str, hint: Option<&str>) -> String {
    let hints = hint.into_iter().flat_map(str::lines);
    let hints: String = hints
        .map(|it| format!("<small>{}</small>", message(it.trim())))
        .collect();
    format!(r#"<p class="notice {class}">{}{hints}</p>"#, message(text))
}

/// Text of any length and any characters.
fn message(text: &str) -> String {
    escaped(&visible(text, LONGEST_MESSAGE))
}

/// For an element's content, or an attribute in double quotes.
fn escaped(text: &str) -> String {
    let mut html = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => html += "&amp;",
            '<' => html += "&lt;",
            '>' => html += "&gt;",
            '"' => html += "&#34;",
            _ => html.push(character),
        }
    }
    html
}

/// Renders `items`, the most wanted first, until a section is full. Gives them in the order of their keys.
fn within_budget<K: Ord>(items: impl Iterator<Item = (K, String)>) -> Vec<(K, String)> {
    let mut size = 0;
    let fits = |(_, html): &(K, String)| {
        size += html.len();
        size <= SECTION_BYTES
    };
    let mut kept: Vec<_> = items.take_while(fits).collect();
    kept.sort();
    kept
}
