//! The options that choose a row's columns, and say how they are named and read.

use drs::Encoding;

use super::choose;
use crate::Error;

#[derive(Clone, Debug, Default)]
pub(crate) struct Shaping {
    /// With none, every field is selected.
    pub select: Vec<String>,
    pub add: Vec<Added>,
    pub carry: Vec<String>,
    pub fields: Vec<(String, How)>,
    pub names: Names,
    pub controls: Controls,
    /// The one kind of record whose columns the rows have, by its place among the plan's kinds.
    pub kind: Option<usize>,
}

/// What `--add` adds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Added {
    Record,
    Offset,
    File,
    Fillers,
}

impl Added {
    /// Those that are one column each, in the order of their columns.
    pub const COLUMNS: [(&str, Self); 3] = [
        ("_record", Self::Record),
        ("_offset", Self::Offset),
        ("_file", Self::File),
    ];
}

/// The HOW of `--field NAME=HOW`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum How {
    Hex,
    Text,
    Binary,
    Bcd,
    Page(Encoding),
    Date(String),
    Timestamp(String),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Names {
    #[default]
    Cobol,
    Snake,
}

impl Names {
    pub fn spell(self, name: &str) -> String {
        match self {
            Self::Cobol => name.into(),
            Self::Snake => name.to_lowercase().replace('-', "_"),
        }
    }
}

/// What becomes of control characters inside text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Controls {
    #[default]
    Keep,
    Blank,
}

impl Shaping {
    /// Says whether the option is one of these.
    pub(super) fn set(&mut self, flag: &str, value: &str) -> Result<bool, Error> {
        match flag {
            "--select" => self.select.extend(list(flag, value)?),
            "--carry" => self.carry.extend(list(flag, value)?),
            "--add" => {
                let choices = [
                    ("record", Added::Record),
                    ("offset", Added::Offset),
                    ("file", Added::File),
                    ("fillers", Added::Fillers),
                ];
                for word in list(flag, value)? {
                    self.add.push(choose(flag, &word, &choices)?);
                }
            }
            "--field" => self.fields.push(field(value)?),
            "--names" => {
                let styles = [("cobol", Names::Cobol), ("snake", Names::Snake)];
                self.names = choose(flag, value, &styles)?;
            }
            "--controls" => {
                let ways = [("keep", Controls::Keep), ("blank", Controls::Blank)];
                self.controls = choose(flag, value, &ways)?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub fn adds(&self, added: Added) -> bool {
        self.add.contains(&added)
    }

    /// What is left when a record is judged whole. `--field` stays, since it corrects the copybook.
    pub fn for_judging(&self) -> Option<Self> {
        let is_plain = self.select.is_empty()
            && self.add.is_empty()
            && self.carry.is_empty()
            && self.controls == Controls::Keep;
        (!is_plain).then(|| Self {
            fields: self.fields.clone(),
            names: self.names,
            ..Self::default()
        })
    }
}

fn list(flag: &str, value: &str) -> Result<Vec<String>, Error> {
    let words = value.split(',').map(str::trim).filter(|it| !it.is_empty());
    let words: Vec<String> = words.map(String::from).collect();
    match words.is_empty() {
        true => Err(Error::options(format!(
            "{flag} takes names, parted by commas"
        ))),
        false => Ok(words),
    }
}

fn field(rule: &str) -> Result<(String, How), Error> {
    const HOWS: &str = "HOW is hex, text, binary, bcd, a code page's name, date:%Y%m%d or timestamp:%Y%m%d%H%M%S, with the field's own pattern";
    let wrong = || Error::options(format!("--field takes NAME=HOW, not `{rule}`")).with_hint(HOWS);
    let (name, how) = rule.split_once('=').ok_or_else(wrong)?;
    let (word, pattern) = how.split_once(':').unwrap_or((how, ""));
    let how = match (word.trim().to_ascii_lowercase().as_str(), pattern) {
        ("hex", "") => How::Hex,
        ("text", "") => How::Text,
        ("binary", "") => How::Binary,
        ("bcd", "") => How::Bcd,
        ("date" | "timestamp", "") => return Err(wrong()),
        ("date", _) => How::Date(pattern.into()),
        ("timestamp", _) => How::Timestamp(pattern.into()),
        _ => How::Page(how.trim().parse().map_err(|_| wrong())?),
    };
    Ok((name.trim().into(), how))
}
