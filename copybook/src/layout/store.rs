//! A layout as a form that makes fixed-width lines, and as the Datalanguage that describes them.

use drs::Encoding;
use drs::number::ByteOrder;

use super::{Copybook, Idents, Item};
use crate::field::{Field, Number, Script, Sign, Storage};
use crate::{Error, Options};

/// A line must keep a byte for each character, so it takes the first of these that suits the page.
const LINE_ENCODINGS: [&str; 6] = [
    "ISO-8859-1",
    "ISO-8859-15",
    "ISO-8859-2",
    "ISO-8859-5",
    "ISO-8859-7",
    "windows-1254",
];

impl Copybook {
    /// A form that turns each fixed record into a line of fixed width. It heeds `codepage`, `lrecl`
    /// and the dialect.
    pub fn to_form(&self, options: &Options) -> Result<String, Error> {
        let items = self.items_under(options)?;
        let line = Line::new(&items, options)?;
        let mut form = Terms::default();
        line.terms(line.record, 0, "", &mut form)?;
        form.skip_to(options.lrecl.unwrap_or(0).max(items[0].size));
        let page = options.codepage();
        let pragmas = if page.is_ebcdic() {
            format!(
                "%EBCDIC {page}\n%ASCII {}\n%HIGHVALUES text\n",
                line_encoding(page)
            )
        } else if page == Encoding::ASCII {
            String::new()
        } else {
            format!("%ASCII {page}\n")
        };
        Ok(format!(
            "/* Turns each record of {} bytes into a line of {}. */\n{pragmas}%OVERFLOW fail\n\n  {}\n: {}\n  (,X,X\"0A\",2);\n",
            form.read,
            form.width,
            form.input.join(",\n  "),
            form.output.join("\n  "),
        ))
    }

    /// Requests that create a file for the lines of [`to_form`](Self::to_form), and a port to load it.
    pub fn to_datalang(&self, options: &Options) -> Result<String, Error> {
        let items = self.items_under(options)?;
        let mut line = Line::new(&items, options)?;
        let mut members = String::new();
        line.describe(line.record, 1, &mut members)?;
        let record = &items[line.record];
        let file = line.idents.unique(
            record
                .name
                .as_deref()
                .filter(|_| record.field.is_none())
                .unwrap_or("RECORDS"),
        );
        let (port, member) = (
            line.idents.unique(&format!("{file}IN")),
            line.idents.unique("REC"),
        );
        let create =
            |name, kind| format!("CREATE {name} {kind} LIST {member} STRUCT\n{members}END;\n");
        Ok(format!(
            "{}\n/* To load the file: CONNECT {port} TO 'data' USING 'form'; {file} = {port}; */\n{}",
            create(&file, "FILE"),
            create(&port, "PORT"),
        ))
    }
}

fn line_encoding(page: Encoding) -> &'static str {
    let missing = |name: &&str| {
        let (page, line) = (
            page.single_byte()?,
            Encoding::for_name(name).ok()?.single_byte()?,
        );
        Some(
            (0..=255)
                .filter_map(|byte| page.decode(byte))
                .filter(|&c| line.encode(c).is_none())
                .count(),
        )
    };
    LINE_ENCODINGS
        .into_iter()
        .min_by_key(|name| missing(name).unwrap_or(usize::MAX))
        .unwrap_or_default()
}

#[derive(Default)]
struct Terms {
    input: Vec<String>,
    output: Vec<String>,
    read: usize,
    width: usize,
}

impl Terms {
    fn skip_to(&mut self, offset: usize) {
        if offset > self.read {
            self.input
                .push(format!("(,X,,{})", 2 * (offset - self.read)));
            self.read = offset;
        }
    }
}

/// How a field goes into the line.
struct Slot {
    datatype: &'static str,
    /// In the units of `datatype`.
    length: usize,
    width: usize,
    comment: String,
}

struct Line<'a> {
    items: &'a [Item],
    record: usize,
    ebcdic: bool,
    names: Vec<String>,
    idents: Idents,
}

impl<'a> Line<'a> {
    fn new(items: &'a [Item], options: &Options) -> Result<Self, Error> {
        let page = options.codepage();
        if page.single_byte().is_none() {
            return Err(Error::options(format!(
                "a form needs a single-byte code page, which {page} is not"
            )));
        }
        let mut line = Self {
            items,
            record: 1,
            ebcdic: page.is_ebcdic(),
            names: Vec::new(),
            idents: Idents::new(),
        };
        for (id, item) in items.iter().enumerate() {
            if item.redefines.is_some() && line.shows(id) {
                return Err(not_fixed_width(item, "it redefines another item"));
            } else if item.table.is_some_and(|table| table.counter.is_some()) {
                return Err(not_fixed_width(item, "its count depends on the data"));
            }
            let is_record =
                id == 0 || id == line.record && item.field.is_none() && item.table.is_none();
            let name = (!is_record && line.shows(id)).then(|| line.idents.unique(item.label()));
            line.names.push(name.unwrap_or_default());
        }
        if !line.shows(line.record) {
            return Err(not_fixed_width(&items[1], "the record has only fillers"));
        }
        Ok(line)
    }

    fn shows(&self, id: usize) -> bool {
        let item = &self.items[id];
        item.field.is_some() && item.name.is_some()
            || item.members.iter().any(|&member| self.shows(member))
    }

    fn slot(&self, item: &Item, field: &Field) -> Result<Slot, Error> {
        match field {
            Field::Text(text) if text.script == Script::Page => {
                let datatype = if self.ebcdic { "E" } else { "A" };
                Ok(Slot {
                    datatype,
                    length: item.size,
                    width: item.size,
                    comment: String::new(),
                })
            }
            Field::Number(number) => {
                let (datatype, units) = self.datatype(number).ok_or_else(|| {
                    not_fixed_width(
                        item,
                        "forms have no type for a number with this sign, editing or byte order",
                    )
                })?;
                let scale = i32::from(number.scale()) - i32::from(number.format.zeros());
                let warning = if number.format.is_signed() {
                    "; negative values do not sort"
                } else {
                    ""
                };
                Ok(Slot {
                    datatype,
                    length: item.size * units,
                    width: number.format.stored_digits() + usize::from(number.format.is_signed()),
                    comment: format!(" /* scale {scale}{warning} */"),
                })
            }
            _ => Err(not_fixed_width(
                item,
                &format!("forms have no type for {} fields", field.kind()),
            )),
        }
    }

    /// The form's type for a number, and its units to the byte.
    fn datatype(&self, number: &Number) -> Option<(&'static str, usize)> {
        let by_sign = |signed, unsigned| {
            if number.format.is_signed() {
                signed
            } else {
                unsigned
            }
        };
        let digits = if self.ebcdic { "ED" } else { "AD" };
        Some(match number.storage() {
            _ if number.national.is_some() || number.blank_when_zero => return None,
            Storage::Packed => (by_sign("P", "UP"), 1),
            Storage::Binary(ByteOrder::Big) => (by_sign("SB", "B"), 8),
            Storage::Zoned {
                sign: Sign { leading, separate },
                point: None,
            } => match (leading, separate) {
                (false, false) if self.ebcdic => (by_sign("Z", "UZ"), 1),
                (true, true) => (digits, 1),
                _ if !number.format.is_signed() => (digits, 1),
                _ => return None,
            },
            _ => return None,
        })
    }

    fn terms(&self, id: usize, shift: usize, suffix: &str, form: &mut Terms) -> Result<(), Error> {
        let item = &self.items[id];
        for index in (0..item.table.map_or(1, |table| table.most)).filter(|_| self.shows(id)) {
            let shift = shift + index * item.size;
            let suffix = item
                .table
                .map_or(suffix.to_owned(), |_| format!("{suffix}_{}", index + 1));
            if let Some(field) = &item.field {
                let Slot {
                    datatype,
                    length,
                    width,
                    comment,
                } = self.slot(item, field)?;
                let name = format!("{}{suffix}", self.names[id]);
                form.skip_to(item.offset + shift);
                form.input.push(format!("{name}(,{datatype},,{length})"));
                form.output.push(format!("(,A,{name},{width}),{comment}"));
                form.read += item.size;
                form.width += width;
            }
            for &member in &item.members {
                self.terms(member, shift, &suffix, form)?;
            }
        }
        Ok(())
    }

    fn describe(&mut self, id: usize, depth: usize, text: &mut String) -> Result<(), Error> {
        let (item, indent) = (&self.items[id], "  ".repeat(depth));
        if !self.shows(id) {
            return Ok(());
        }
        let mut head = self.names[id].clone();
        if let Some(table) = item.table {
            head = format!(
                "{} LIST ({}) {head}",
                self.idents.unique(&format!("{head}LIST")),
                table.most
            );
        }
        if let Some(field) = &item.field {
            let Slot { width, comment, .. } = self.slot(item, field)?;
            *text += &format!("{indent}{head} STR ({width}){comment}\n");
            return Ok(());
        }
        let nested = item.table.is_some() || item.name.is_some() && id != self.record;
        if nested {
            *text += &format!("{indent}{head} STRUCT\n");
        }
        for &member in &item.members {
            self.describe(member, depth + usize::from(nested), text)?;
        }
        if nested {
            *text += &format!("{indent}END\n");
        }
        Ok(())
    }
}

fn not_fixed_width(item: &Item, why: &str) -> Error {
    Error::options(format!("it cannot go into a line of fixed width: {why}"))
        .in_field(item.label())
        .with_hint("in a copy of the copybook, remove it or make it PIC X or a filler; or use `drs decode`")
}
