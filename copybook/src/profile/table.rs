//! A profile and a record as text for a terminal.

use super::census::Listed;
use super::trace::Value;
use super::words::range;
use super::{Profile, RecordView};
use crate::error::hex;

/// How much of a field's least and greatest text is shown.
const LONGEST_EXTREME: usize = 26;
const BYTES_PER_LINE: usize = 12;

impl Profile {
    /// The profile as tables of plain text.
    pub fn to_table(&self) -> String {
        let census = &self.census;
        let mut text = format!("reading: {}\nrecords: {}", self.reading, census.records());
        if let Some(all) = census.lengths.total {
            text += &format!(", of {} bytes", range(all.shortest, all.longest));
        }
        if self.failure.is_some() {
            text += ", and then the file cannot be read";
        }
        text += &format!("\nbad:     {}\n", census.faults.records());
        for (subject, lines) in [
            ("kind", census.listed_kinds()),
            ("fault", census.listed_faults()),
        ] {
            if !lines.is_empty() {
                text += &format!("\n{}", list(subject, &lines));
            }
        }
        text + "\n" + &self.field_table()
    }

    fn field_table(&self) -> String {
        let headings = [
            "offset", "field", "picture", "values", "blank", "null", "invalid", "least", "greatest",
        ];
        let mut rows = vec![headings.map(String::from)];
        let mut has_redefined = false;
        for (column, label) in self.fields.iter() {
            let counts = &self.census.fields[column];
            let shown = |both: [Value; 2]| both.map(|it| it.shown(LONGEST_EXTREME));
            let [least, greatest] = counts.extremes().map(shown).unwrap_or_default();
            has_redefined |= counts.is_redefined;
            rows.push([
                label.offset.to_string(),
                label.name.clone(),
                label.picture.clone(),
                counts.values.to_string(),
                counts.blanks.to_string(),
                counts.nulls.to_string(),
                match counts.is_redefined {
                    true => format!("({})", counts.invalid),
                    false => counts.invalid.to_string(),
                },
                least,
                greatest,
            ]);
        }
        let mut text = aligned(&rows, b"><<>>>><<");
        if has_redefined {
            text += "\nA count in brackets is of a redefined field, and makes no record bad. --when picks a branch.\n";
        }
        text
    }
}

fn list(subject: &str, lines: &[Listed]) -> String {
    let mut rows = vec![["records", "first", subject].map(String::from)];
    rows.extend(lines.iter().map(|line| {
        let first = line.group.map(|it| it.first.to_string());
        [
            line.records.to_string(),
            first.unwrap_or_default(),
            line.name.clone(),
        ]
    }));
    aligned(&rows, b">><")
}

impl RecordView {
    /// Each field's offset, picture, bytes and value, side by side. `!` marks what is invalid.
    pub fn to_table(&self) -> String {
        let mut rows = vec![["", "offset", "field", "picture", "bytes", "value"].map(String::from)];
        for line in &self.lines {
            let mark = match line.value {
                _ if line.is_fault => "!",
                Some(Value::Invalid { .. }) => "?",
                _ => "",
            };
            let mut bytes = hex_lines(&self.bytes[line.bytes.clone()]).into_iter();
            rows.push([
                mark.into(),
                line.offset.to_string(),
                line.name.clone(),
                line.picture.clone(),
                bytes.next().unwrap_or_default(),
                line.shown(usize::MAX),
            ]);
            rows.extend(bytes.map(|more| ["", "", "", "", &more, ""].map(String::from)));
        }
        format!(
            "record {}: {}\n\n{}",
            self.number,
            self.place(),
            aligned(&rows, b"<><<<<")
        )
    }
}

/// A long run of one byte at the end, as padding is, becomes `40*80`.
fn hex_lines(bytes: &[u8]) -> Vec<String> {
    let run = bytes
        .iter()
        .rev()
        .take_while(|&byte| Some(byte) == bytes.last())
        .count();
    let run = if bytes.len() > BYTES_PER_LINE && run > 2 {
        run
    } else {
        0
    };
    let (head, tail) = bytes.split_at(bytes.len() - run);
    let mut lines: Vec<String> = head.chunks(BYTES_PER_LINE).map(hex).collect();
    if let Some(byte) = tail.first() {
        match lines
            .last_mut()
            .filter(|_| (1..BYTES_PER_LINE - 1).contains(&(head.len() % BYTES_PER_LINE)))
        {
            Some(last) => *last += &format!(" {byte:02X}*{run}"),
            None => lines.push(format!("{byte:02X}*{run}")),
        }
    }
    lines
}

/// `sides` has `<` or `>` for each column. The last is never padded, so it may be of any width.
fn aligned<const N: usize>(rows: &[[String; N]], sides: &[u8; N]) -> String {
    let widths: [usize; N] = std::array::from_fn(|column| {
        let widths = rows.iter().map(|row| row[column].chars().count());
        widths.max().filter(|_| column + 1 < N).unwrap_or(0)
    });
    let mut text = String::new();
    for row in rows {
        for ((cell, width), side) in row.iter().zip(widths).zip(sides) {
            text += &match side {
                b'>' => format!("{cell:>width$}  "),
                _ => format!("{cell:width$}  "),
            };
        }
        text.truncate(text.trim_end_matches(' ').len());
        text.push('\n');
    }
    text
}
