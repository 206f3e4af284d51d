//! From a copybook's files to its data description entries.

mod copy;
mod entry;
mod lexer;
mod lines;
pub(crate) mod picture;
mod usage;

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use drs::Diagnostic;

use copy::Replacing;
pub(crate) use entry::Entry;
use entry::Statement;
use lines::Margins;
pub(crate) use usage::Usage;

/// The longest record, in bytes.
pub(crate) const MAX_RECORD: usize = 1 << 20;
/// The most text of a copybook, with all that it copies.
pub(crate) const MAX_TEXT: usize = 4 << 20;
const MAX_COPY_DEPTH: usize = 16;
/// Each is tried on every word.
const MAX_REPLACINGS: usize = 500;
const MARGIN_HINT: &str = "fixed format ignores all past column 72, so move the code to the left";

/// A span of one of the files read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    file: usize,
    span: Range<usize>,
}

/// What is wrong at a place.
#[derive(Debug)]
pub(crate) struct Mistake {
    place: Place,
    message: String,
    hint: &'static str,
}

impl Place {
    pub fn mistake(&self, message: impl fmt::Display, hint: &'static str) -> Mistake {
        Mistake {
            place: self.clone(),
            message: message.to_string(),
            hint,
        }
    }
}

/// Why a copybook cannot be read or used.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CopybookError {
    /// The file at fault, which may be one that was copied.
    pub file: String,
    /// That file's text. It is empty if the file could not be read.
    pub text: String,
    /// The bytes of `text` at fault.
    pub span: Range<usize>,
    /// What is wrong.
    pub message: String,
    /// What to do about it; it may be empty.
    pub hint: &'static str,
}

impl CopybookError {
    /// The mistake with its line and column in `text`, unless the file could not be read.
    pub fn diagnostic(&self) -> Option<Diagnostic> {
        let diagnostic = Diagnostic::new(self.span.clone(), &self.message, self.hint);
        (!self.text.is_empty()).then(|| diagnostic.located(&self.text))
    }
}

impl fmt::Display for CopybookError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.diagnostic() {
            Some(at) => write!(f, "{}, line {}: {}", self.file, at.line(), self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

impl std::error::Error for CopybookError {}

/// The files of one copybook.
#[derive(Debug, Default)]
pub(crate) struct Sources {
    files: Vec<(PathBuf, String)>,
    bytes: usize,
    /// Text that came from no file has nothing beside it to copy.
    on_disk: bool,
}

impl Sources {
    pub fn parse(&mut self, text: &str) -> Result<Vec<Entry>, Mistake> {
        self.add("copybook".into(), lines::decode(text.as_bytes()), &[], 0)
    }

    pub fn parse_beside(&mut self, text: &str, path: &Path) -> Result<Vec<Entry>, Mistake> {
        self.on_disk = true;
        self.add(path.into(), Ok(text.to_owned()), &[], 0)
    }

    pub fn load(&mut self, path: &Path) -> Result<Vec<Entry>, Mistake> {
        self.on_disk = true;
        self.add(path.into(), lines::read(path), &[], 0)
    }

    pub fn explain(&self, mistake: Mistake) -> CopybookError {
        let Mistake {
            place,
            message,
            hint,
        } = mistake;
        let (path, text) = &self.files[place.file];
        CopybookError {
            file: path.display().to_string(),
            text: text.clone(),
            span: place.span,
            message,
            hint,
        }
    }

    fn add(
        &mut self,
        path: PathBuf,
        text: Result<String, String>,
        replacings: &[Replacing],
        depth: usize,
    ) -> Result<Vec<Entry>, Mistake> {
        let file = self.files.len();
        // Empty members count too, so that copies of copies come to an end.
        self.bytes += text.as_ref().map_or(0, |text| text.len().max(256));
        let text = text.and_then(|text| {
            if self.bytes > MAX_TEXT {
                Err(too_long())
            } else {
                Ok(text)
            }
        });
        self.files.push((path.clone(), String::new()));
        self.files[file].1 = text.map_err(|why| Place { file, span: 0..0 }.mistake(why, ""))?;

        let mut entries = Vec::new();
        for statement in statements(&self.files[file].1, file, replacings)? {
            let mut copy = match statement {
                Statement::Entry(entry) => {
                    entries.push(*entry);
                    continue;
                }
                Statement::Copy(copy) => copy,
            };
            if depth == MAX_COPY_DEPTH {
                let message = format!("COPY is nested past the limit of {MAX_COPY_DEPTH}");
                return Err(copy.place.mistake(message, "does a copybook copy itself?"));
            }
            if !self.on_disk {
                let message = format!("cannot find the copybook {}", copy.name);
                let hint = "this text cannot COPY a file, so put the member's own lines here";
                return Err(copy.place.mistake(message, hint));
            }
            let member = copy.find_beside(&path).ok_or_else(|| {
                let hint = "put it in the same directory, with no extension or .cpy, .cob, .cbl, .copy or .txt";
                copy.place.mistake(format!("cannot find the copybook {}", copy.name), hint)
            })?;
            copy.replacings.extend_from_slice(replacings);
            if copy.replacings.len() > MAX_REPLACINGS {
                let message = format!("REPLACING is past the limit of {MAX_REPLACINGS} pairs");
                return Err(copy
                    .place
                    .mistake(message, "make the changes in the copybook itself"));
            }
            let text = lines::read(&member);
            entries.extend(self.add(member, text, &copy.replacings, depth + 1)?);
        }
        Ok(entries)
    }
}

fn too_long() -> String {
    format!(
        "the copybook, with all that it copies, is past the limit of {MAX_TEXT} bytes; is this the data file?"
    )
}

/// Nothing in a copybook says where its margins are, so each way is tried. If none works, the one
/// that got furthest has met the real mistake.
fn statements(
    text: &str,
    file: usize,
    replacings: &[Replacing],
) -> Result<Vec<Statement>, Mistake> {
    let attempt = |margins: Margins| {
        let code = lines::code(text, file, margins)?;
        let tokens = copy::replace(lexer::tokens(&code), replacings)?;
        entry::statements(&tokens, margins == Margins::FREE)
    };
    let mut furthest = match attempt(Margins::FREE) {
        Ok(statements) => return Ok(statements),
        Err(mistake) => mistake,
    };
    for margins in Margins::FIXED {
        match attempt(margins) {
            Ok(statements) => {
                return match margins
                    .severed_word(text)
                    .filter(|_| attempt(Margins::WIDE).is_ok())
                {
                    Some(span) => {
                        Err(Place { file, span }
                            .mistake("this word runs past column 72", MARGIN_HINT))
                    }
                    None => Ok(statements),
                };
            }
            Err(mistake) if mistake.hint == lines::INDICATOR_HINT => {}
            Err(mut mistake) if mistake.place.span.start > furthest.place.span.start => {
                if margins.hides_period(text, text.floor_char_boundary(mistake.place.span.start)) {
                    mistake.hint = MARGIN_HINT;
                }
                furthest = mistake;
            }
            Err(_) => {}
        }
    }
    Err(furthest)
}
