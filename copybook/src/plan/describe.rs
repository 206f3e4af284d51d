//! The rows' types for other programs: as SQL for the CSV, and as JSON Schema for the JSON Lines.

use std::collections::HashSet;
use std::sync::Arc;

use super::{Column, Holds, Plan, Source};
use crate::field::{Field, Grain, numeral};

/// PostgreSQL cuts a longer name without an error.
const LONGEST_NAME: usize = 63;
const MOST_COLUMNS: usize = 1600;
const TIMESTAMP: &str = r"^\\d{4}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:\\d\\d(\\.\\d{6})?$";

impl Plan {
    /// Its columns are the CSV's, in their order.
    pub fn to_sql(&self, table: &str) -> String {
        let headings = self.headings();
        let mut taken = HashSet::new();
        let columns: Vec<String> = (1..)
            .zip(&headings)
            .map(|(place, heading)| {
                let name = sql_name(&heading.name, place, &mut taken);
                format!(
                    "    {name} {}",
                    self.sql_type(&self.columns[heading.column])
                )
            })
            .collect();
        let note = match columns.len() {
            count if count > MOST_COLUMNS => format!(
                "-- PostgreSQL allows {MOST_COLUMNS} columns, and this table has {count}; choose some with --select.\n"
            ),
            _ => String::new(),
        };
        let table = sql_name(
            &self.options.shaping.names.spell(table),
            1,
            &mut HashSet::new(),
        );
        format!(
            "{note}CREATE TABLE {table} (\n{}\n);\n",
            columns.join(",\n")
        )
    }

    fn sql_type(&self, column: &Column) -> String {
        let Holds::Value { field, size } = &column.holds else {
            return "TEXT".into();
        };
        match (field, column.grain) {
            (_, Some(Grain::Day)) => "DATE".into(),
            (_, Some(_)) => "TIMESTAMP".into(),
            (Field::Number(number), _) if number.fits_i64() => "BIGINT".into(),
            (Field::Number(number), _) => {
                format!("NUMERIC({}, {})", number.precision(), number.scale())
            }
            (Field::Float, _) if self.is_single(*size) => "REAL".into(),
            (Field::Float, _) => "DOUBLE PRECISION".into(),
            _ if matches!(column.source, Source::Added(_)) => "TEXT".into(),
            _ => format!("VARCHAR({size})"),
        }
    }

    /// One row, on its own or as a part of a larger schema.
    pub fn to_json_schema(&self, title: &str, depth: usize) -> String {
        // It may be a file's name, which JSON would have to escape.
        let title = self
            .options
            .shaping
            .names
            .spell(title)
            .replace(|it: char| it.is_control() || "\"\\".contains(it), "_");
        let mut keywords = vec![
            format!("\"title\": \"{title}\""),
            "\"type\": \"object\"".into(),
        ];
        if depth == 0 {
            keywords.insert(0, JSON_SCHEMA.into());
        }
        keywords.extend(self.properties(0, depth));
        object(&keywords, depth)
    }

    fn properties(&self, group: usize, depth: usize) -> [String; 3] {
        let members = || self.members(group).iter().map(|&id| &self.columns[id]);
        let property = |it: &Column| format!("\"{}\": {}", it.name, self.json_type(it, depth + 2));
        let required = members()
            .filter(|it| !it.is_branch)
            .map(|it| format!("\"{}\"", it.name));
        [
            format!(
                "\"properties\": {}",
                object(&members().map(property).collect::<Vec<_>>(), depth + 1)
            ),
            format!(
                "\"required\": [{}]",
                required.collect::<Vec<_>>().join(", ")
            ),
            "\"additionalProperties\": false".into(),
        ]
    }

    fn json_type(&self, column: &Column, depth: usize) -> String {
        let (field, size) = match &column.holds {
            Holds::Value { field, size } => (field, size),
            Holds::Members(_) => {
                let keywords = [
                    &["\"type\": \"object\"".into()],
                    &self.properties(column.id, depth)[..],
                ];
                return object(&keywords.concat(), depth);
            }
            &Holds::Items { item, most } => {
                let item = self.json_type(&self.columns[item], depth + 1);
                let keywords = [
                    "\"type\": [\"array\", \"null\"]".into(),
                    format!("\"maxItems\": {most}"),
                    format!("\"items\": {item}"),
                ];
                return object(&keywords, depth);
            }
        };
        let (kind, limits) = match (field, column.grain) {
            (_, Some(Grain::Day)) => ("string", ", \"format\": \"date\"".into()),
            // The format `date-time` would need a time zone.
            (_, Some(_)) => ("string", format!(", \"pattern\": \"{TIMESTAMP}\"")),
            (Field::Number(number), _) => {
                let [least, most] = number
                    .range()
                    .map(|it| numeral::to_string(it, number.scale()));
                let kind = if number.scale() == 0 {
                    "integer"
                } else {
                    "number"
                };
                (kind, format!(", \"minimum\": {least}, \"maximum\": {most}"))
            }
            (Field::Float, _) => ("number", String::new()),
            _ if matches!(column.source, Source::Added(_)) => ("string", String::new()),
            _ => ("string", format!(", \"maxLength\": {size}")),
        };
        format!("{{\"type\": [\"{kind}\", \"null\"]{limits}}}")
    }
}

const JSON_SCHEMA: &str = "\"$schema\": \"https://json-schema.org/draft/2020-12/schema\"";

/// A row of any of these kinds, each with its name.
pub(crate) fn json_schema_of_kinds(plans: &[Arc<Plan>], names: &[String]) -> String {
    let each: Vec<String> = names
        .iter()
        .zip(plans)
        .map(|(name, plan)| plan.to_json_schema(name, 1))
        .collect();
    object(
        &[
            JSON_SCHEMA.into(),
            format!("\"anyOf\": [{}]", each.join(", ")),
        ],
        0,
    )
}

fn object(members: &[String], depth: usize) -> String {
    let (outer, inner) = ("  ".repeat(depth), "  ".repeat(depth + 1));
    format!(
        "{{\n{inner}{}\n{outer}}}",
        members.join(&format!(",\n{inner}"))
    )
}

/// Always quoted, since COBOL's names have hyphens and may be SQL's own words. A long name keeps its
/// end, which has the field and its subscripts.
fn sql_name(name: &str, place: usize, taken: &mut HashSet<String>) -> String {
    let end = |room: usize| &name[name.ceil_char_boundary(name.len().saturating_sub(room))..];
    let mut short = end(LONGEST_NAME).to_owned();
    if !taken.insert(short.clone()) {
        let suffix = format!("#{place}");
        short = format!("{}{suffix}", end(LONGEST_NAME - suffix.len()));
    }
    format!("\"{}\"", short.replace('"', "\"\""))
}
