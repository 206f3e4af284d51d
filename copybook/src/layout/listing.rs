//! A layout as a table for people and as JSON for programs.

use super::{Copybook, Item, lineage};
use crate::field::Field;

impl Copybook {
    /// Each item's offset, size and type, as a table. Offsets count from 0.
    pub fn to_table(&self) -> String {
        let mut rows = vec![["offset", "size", "field", "picture", "type"].map(String::from)];
        for (id, item) in self.items.iter().enumerate().skip(1) {
            let mut kind = kind(item).to_owned();
            if let Some(table) = item.table {
                kind += &match table.counter {
                    Some(counter) => {
                        format!(
                            ", occurs {} to {} depending on {}",
                            table.least,
                            table.most,
                            self.items[counter].label()
                        )
                    }
                    None => format!(", occurs {}", table.most),
                };
            }
            if let Some(first) = item.redefines {
                kind += &format!(", redefines {}", self.items[first].label());
            }
            let indent = "  ".repeat(lineage(&self.items, id).count() - 1);
            let name = format!("{indent}{:02} {}", item.level, item.label());
            rows.push([
                item.offset.to_string(),
                item.size.to_string(),
                name,
                item.picture.clone().unwrap_or_default(),
                kind,
            ]);
        }
        let width = |column: usize| {
            rows.iter()
                .map(|row| row[column].chars().count())
                .max()
                .unwrap_or(0)
                .min(100)
        };
        let [a, b, c, d] = [0, 1, 2, 3].map(width);
        let lines = rows.iter().map(|[offset, size, name, picture, kind]| {
            format!("{offset:>a$}  {size:>b$}  {name:c$}  {picture:d$}  {kind}\n")
        });
        lines.collect::<String>() + &format!("record length {}\n", self.record_length())
    }

    /// The same as [`to_table`](Self::to_table), as a JSON object with `length` and `fields`.
    pub fn to_json(&self) -> String {
        let fields: Vec<String> = (1..self.items.len()).map(|id| self.item_json(id)).collect();
        format!(
            "{{\"length\":{},\"fields\":[\n{}\n]}}\n",
            self.record_length(),
            fields.join(",\n")
        )
    }

    /// No name or picture holds a character that JSON escapes.
    fn item_json(&self, id: usize) -> String {
        let item = &self.items[id];
        let mut path: Vec<&str> = lineage(&self.items, id)
            .map(|id| self.items[id].label())
            .collect();
        path.reverse();
        let mut json = format!(
            r#"{{"name":"{}","path":"{}","level":{},"offset":{},"size":{},"type":"{}""#,
            item.label(),
            path.join("."),
            item.level,
            item.offset,
            item.size,
            kind(item),
        );
        if let Some(picture) = &item.picture {
            json += &format!(r#","picture":"{picture}""#);
        }
        if let Some(Field::Number(number)) = &item.field {
            json += &format!(
                r#","signed":{},"precision":{},"scale":{}"#,
                number.format.is_signed(),
                number.precision(),
                number.scale()
            );
        }
        if let Some(table) = item.table {
            json += &format!(r#","occurs":{}"#, table.most);
            if let Some(counter) = table.counter {
                json += &format!(
                    r#","min_occurs":{},"depending_on":"{}""#,
                    table.least,
                    self.items[counter].label()
                );
            }
        }
        if let Some(first) = item.redefines {
            json += &format!(r#","redefines":"{}""#, self.items[first].label());
        }
        json + "}"
    }
}

fn kind(item: &Item) -> &'static str {
    item.field.as_ref().map_or("group", Field::kind)
}
