//! Which of a program's entries describe the record.

use std::ops::Range;

use super::{Entry, Mistake, Place};

/// The most names that a message lists.
const MOST_LISTED: usize = 20;
const HINT: &str = "choose one with --record NAME";

/// What stands above some entries.
#[derive(Debug)]
pub(super) enum Heading {
    /// An FD, and the length that it gives its fixed records.
    File(String, Place, Option<usize>),
    Section,
}

/// The entries of a copybook with all that it copies, and what a program says about them.
#[derive(Debug, Default)]
pub(crate) struct Declarations {
    pub(super) entries: Vec<Entry>,
    /// Each with the number of entries before it.
    pub(super) headings: Vec<(usize, Heading)>,
    pub decimal_comma: bool,
}

/// A file or an 01 level, which `--record` can name.
struct Candidate<'a> {
    name: &'a str,
    place: &'a Place,
    entries: Range<usize>,
}

impl Declarations {
    /// The entries of the file or the 01 level `name`.
    ///
    /// With no name, those of the only file, or else of a program's only 01 level. A plain copybook
    /// is used whole.
    pub fn record(&self, name: Option<&str>) -> Result<&[Entry], Mistake> {
        let entries = &self.entries[self.chosen(name)?];
        match entries.iter().find_map(|entry| entry.mistake.clone()) {
            Some(mistake) => Err(mistake),
            None => Ok(entries),
        }
    }

    fn chosen(&self, name: Option<&str>) -> Result<Range<usize>, Mistake> {
        match (name, &self.entries[..]) {
            (Some(name), _) => self.named(name),
            _ if !self.headings.is_empty() => self.only(),
            // DCLGEN adds an array of null indicators, which is no part of a row.
            (_, [row @ .., group, array])
                if !row.is_empty()
                    && group.level == 1
                    && array.name.as_deref() == Some("INDSTRUC") =>
            {
                Ok(0..row.len())
            }
            _ => Ok(0..self.entries.len()),
        }
    }

    /// The length that its FD gives the [`record`](Self::record), and where.
    pub(super) fn stated_length(&self, name: Option<&str>) -> Option<(usize, &Place)> {
        let first = self.chosen(name).ok()?.start;
        match self.headings.iter().rfind(|(start, _)| *start <= first)? {
            (_, Heading::File(_, place, length)) => Some(((*length)?, place)),
            (_, Heading::Section) => None,
        }
    }

    fn named(&self, name: &str) -> Result<Range<usize>, Mistake> {
        let all: Vec<_> = self.files().chain(self.records()).collect();
        let mut found = all.iter().filter(|it| it.name.eq_ignore_ascii_case(name));
        match (found.next(), found.next()) {
            (Some(only), None) => Ok(only.entries.clone()),
            (Some(_), Some(second)) => {
                let message = format!("--record {} names several records", second.name);
                Err(second.place.mistake(message, "give the name of its FD"))
            }
            (None, _) => {
                // It may be in the part that could not be read.
                let unnamed = self.entries.iter().filter(|entry| entry.name.is_none());
                if let Some(mistake) = unnamed.filter_map(|entry| entry.mistake.clone()).next() {
                    return Err(mistake);
                }
                let names = listed(all.iter().map(|it| it.name.to_owned()));
                let name = name.escape_debug();
                let message = format!("there is no record {name}; the copybook has {names}");
                let place = all.first().map_or(Place::default(), |it| it.place.clone());
                Err(place.mistake(message, "--record names an FD or an 01 level"))
            }
        }
    }

    fn only(&self) -> Result<Range<usize>, Mistake> {
        let files: Vec<_> = self.files().collect();
        let (candidates, noun) = match files.is_empty() {
            true => (self.records().collect(), "records"),
            false => (files, "files"),
        };
        match &candidates[..] {
            [] => Ok(0..self.entries.len()),
            [only] => Ok(only.entries.clone()),
            [_, second, ..] => {
                let names = listed(candidates.iter().map(|it| self.described(it)));
                let message = format!("there are several {noun}: {names}");
                Err(second.place.mistake(message, HINT))
            }
        }
    }

    /// `ORDERS (ORDER-RECORD)` for a file.
    fn described(&self, candidate: &Candidate<'_>) -> String {
        let records = self.entries[candidate.entries.clone()].iter();
        let names = records
            .filter(|entry| entry.level == 1)
            .filter_map(|entry| entry.name.clone());
        match listed(names) {
            names if names == candidate.name || names == "none" => candidate.name.to_owned(),
            names => format!("{} ({names})", candidate.name),
        }
    }

    fn files(&self) -> impl Iterator<Item = Candidate<'_>> {
        let ends = self.headings.iter().skip(1).map(|&(start, _)| start);
        let headings = self.headings.iter().zip(ends.chain([self.entries.len()]));
        headings.filter_map(|((start, heading), end)| match heading {
            Heading::File(name, place, _) => Some(Candidate {
                name,
                place,
                entries: *start..end,
            }),
            Heading::Section => None,
        })
    }

    fn records(&self) -> impl Iterator<Item = Candidate<'_>> {
        let ends_record = |&at: &usize| {
            let heading = self.headings.binary_search_by_key(&at, |&(start, _)| start);
            matches!(self.entries[at].level, 1 | 77) || heading.is_ok()
        };
        let records = self
            .entries
            .iter()
            .enumerate()
            .filter(|(_, entry)| entry.level == 1);
        records.map(move |(start, entry)| {
            let end = (start + 1..self.entries.len()).find(ends_record);
            Candidate {
                name: entry.name.as_deref().unwrap_or("FILLER"),
                place: &entry.place,
                entries: start..end.unwrap_or(self.entries.len()),
            }
        })
    }
}

fn listed(mut names: impl Iterator<Item = String>) -> String {
    let shown: Vec<String> = names.by_ref().take(MOST_LISTED).collect();
    match names.count() {
        _ if shown.is_empty() => "none".into(),
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
