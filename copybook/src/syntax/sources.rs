//! Reads a copybook's files, and gathers their entries in order.

use std::path::{Path, PathBuf};

use super::constants::Constants;
use super::copy::{Copy, Replacing};
use super::statement::Statement;
use super::tokens::Tokens;
use super::{
    CopybookError, Declarations, Entry, MAX_TEXT, Mistake, Place, entry, format, lines, too_long,
};

const MAX_COPY_DEPTH: usize = 16;
/// Each is tried on every word.
const MAX_REPLACINGS: usize = 500;
const MOST_WARNINGS: usize = 20;

/// The files of one copybook, and what they declare.
#[derive(Debug, Default)]
pub(crate) struct Sources {
    files: Vec<(PathBuf, String)>,
    bytes: usize,
    /// Text that came from no file has nothing beside it to copy.
    on_disk: bool,
    copy_path: Vec<PathBuf>,
    constants: Constants,
    warnings: Vec<Mistake>,
    pub declarations: Declarations,
}

impl Sources {
    pub fn new(copy_path: &[PathBuf]) -> Self {
        Self {
            copy_path: copy_path.to_vec(),
            ..Self::default()
        }
    }

    pub fn parse(&mut self, text: &str) -> Result<(), Mistake> {
        self.add("copybook".into(), lines::decode(text.as_bytes()), &[], 0)
    }

    pub fn parse_beside(&mut self, text: &str, path: &Path) -> Result<(), Mistake> {
        self.on_disk = true;
        self.add(path.into(), Ok(text.to_owned()), &[], 0)
    }

    pub fn load(&mut self, path: &Path) -> Result<(), Mistake> {
        self.on_disk = true;
        self.add(path.into(), lines::read(path), &[], 0)
    }

    pub fn explain(&self, mistake: Mistake) -> CopybookError {
        let (path, text) = &self.files[mistake.place.file];
        CopybookError {
            file: path.display().to_string(),
            text: text.clone(),
            span: mistake.place.span,
            message: mistake.message,
            hint: mistake.hint,
        }
    }

    /// Warns if the FD of `record` says that it is longer than the `length` that it is read with.
    pub fn check_length(&mut self, record: Option<&str>, length: usize) {
        if let Some((stated, place)) = self
            .declarations
            .stated_length(record)
            .filter(|it| it.0 > length)
        {
            let message = format!(
                "this FD says {stated} bytes, and its record has {length}: for fixed records, give --lrecl {stated}"
            );
            self.warnings
                .push(place.mistake(message, "or end the record with a FILLER"));
        }
    }

    pub fn warnings(&self) -> Vec<CopybookError> {
        let warnings = self.warnings.iter().take(MOST_WARNINGS);
        warnings.map(|it| self.explain(it.clone())).collect()
    }

    fn add(
        &mut self,
        path: PathBuf,
        text: Result<String, String>,
        replacings: &[Replacing],
        depth: usize,
    ) -> Result<(), Mistake> {
        let file = self.files.len();
        // Empty members count too, so that copies of copies come to an end.
        self.bytes += text.as_ref().map_or(0, String::len).max(256);
        let text = if self.bytes > MAX_TEXT {
            Err(too_long())
        } else {
            text
        };
        self.files.push((path.clone(), String::new()));
        self.files[file].1 = text.map_err(|why| Place { file, span: 0..0 }.mistake(why, ""))?;

        let parsed = format::parse(&self.files[file].1, file, replacings)?;
        self.warnings.extend(parsed.warnings);
        for statement in parsed.statements {
            let declared = &mut self.declarations;
            match statement {
                Statement::Entry(entry) => declared.entries.push(*entry),
                Statement::Pending(tokens) => {
                    let entry = self.constants.entry(&tokens).unwrap_or_else(|mistake| {
                        Entry::mistaken(entry::head(&mut Tokens::new(&tokens)).ok(), mistake)
                    });
                    declared.entries.push(entry);
                }
                Statement::Constant(definition) => self.constants.define(definition),
                Statement::Heading(heading) => {
                    declared.headings.push((declared.entries.len(), heading))
                }
                Statement::DecimalComma => declared.decimal_comma = true,
                Statement::Copy(copy) => {
                    if let Err(mistake) = self.copy(copy, &path, replacings, depth) {
                        self.defer(mistake)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// A program may copy members that its file's record does not need.
    fn defer(&mut self, mistake: Mistake) -> Result<(), Mistake> {
        if self.declarations.headings.is_empty() || self.bytes > MAX_TEXT {
            return Err(mistake);
        }
        // Looking for a member costs as much as reading an empty one.
        self.bytes += 256;
        self.declarations
            .entries
            .push(Entry::mistaken(None, mistake));
        Ok(())
    }

    fn copy(
        &mut self,
        mut copy: Copy,
        copier: &Path,
        outer: &[Replacing],
        depth: usize,
    ) -> Result<(), Mistake> {
        if depth == MAX_COPY_DEPTH {
            let message = format!("COPY is nested past the limit of {MAX_COPY_DEPTH}");
            return Err(copy.place.mistake(message, "does a copybook copy itself?"));
        }
        let member = self.find(&copy, copier, depth)?;
        copy.replacings.extend_from_slice(outer);
        if copy.replacings.len() > MAX_REPLACINGS {
            let message = format!("REPLACING is past the limit of {MAX_REPLACINGS} pairs");
            return Err(copy
                .place
                .mistake(message, "make the changes in the copybook itself"));
        }
        let text = lines::read(&member);
        self.add(member, text, &copy.replacings, depth + 1)
    }

    fn find(&self, copy: &Copy, copier: &Path, depth: usize) -> Result<PathBuf, Mistake> {
        let beside = copier.parent().filter(|_| self.on_disk || depth > 0);
        let directories = beside
            .into_iter()
            .chain(self.copy_path.iter().map(PathBuf::as_path));
        // A program and its record's member often have one name, as ORDERS.cbl and ORDERS.cpy do.
        let mut found = directories.filter_map(|directory| copy.find_in(directory));
        let first = found.next();
        let other = first
            .as_ref()
            .filter(|&it| it == copier)
            .and_then(|_| found.next());
        other.or(first).ok_or_else(|| {
            let mut message = format!("cannot find the copybook {}", copy.name);
            if let Some(wrong) = self.copy_path.iter().find(|it| !it.is_dir()) {
                message += &format!("; --copy-path {} is not a directory", wrong.display());
            }
            let hint = match beside.is_none() && self.copy_path.is_empty() {
                true => "this text cannot COPY a file, so put the member's own lines here",
                false => "put it in the same directory or in a --copy-path DIR, with no extension or .cpy, .cob, .cbl, .copy, .dcl or .txt",
            };
            copy.place.mistake(message, hint)
        })
    }
}
