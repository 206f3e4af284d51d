//! The COPY statement and its REPLACING phrase.

use std::fs;
use std::path::{Path, PathBuf};

use super::lexer::{Kind, Token};
use super::tokens::{Tokens, accept, expect, unexpected};
use super::{MAX_TEXT, Mistake, Place, too_long};

const EXTENSIONS: [&str; 7] = [".cpy", ".cob", ".cbl", ".copy", ".txt", "", ".dcl"];
const HINT: &str = "write COPY NAME REPLACING ==old== BY ==new==.";

pub(super) struct Copy {
    pub name: String,
    pub place: Place,
    pub replacings: Vec<Replacing>,
}

#[derive(Clone)]
pub(super) struct Replacing {
    part: Part,
    old: Vec<Token>,
    new: Vec<Token>,
}

#[derive(Clone, PartialEq, Eq)]
enum Part {
    Whole,
    Leading,
    Trailing,
}

impl Copy {
    /// Parses what follows the word COPY, up to the period.
    pub fn parse(input: &mut Tokens<'_>) -> Result<Self, Mistake> {
        let is_name = |token: &Token| matches!(token.kind, Kind::Word | Kind::Literal);
        let name = expect(input, "a copybook's name", HINT, is_name)?;
        if accept(input, &["OF", "IN"]) {
            expect(input, "a library's name", HINT, is_name)?;
        }
        accept(input, &["SUPPRESS"]);
        let mut replacings = Vec::new();
        let replacing = accept(input, &["REPLACING"]);
        while replacing
            && input
                .first()
                .is_some_and(|token| token.kind != Kind::Period)
        {
            let part = if accept(input, &["LEADING"]) {
                Part::Leading
            } else if accept(input, &["TRAILING"]) {
                Part::Trailing
            } else {
                Part::Whole
            };
            let old = operand(input)?;
            if old.is_empty() || !accept(input, &["BY"]) {
                return Err(unexpected(input, "some text and then BY", HINT));
            }
            replacings.push(Replacing {
                part,
                old,
                new: operand(input)?,
            });
        }
        Ok(Self::of(name, replacings))
    }

    pub fn of(name: &Token, replacings: Vec<Replacing>) -> Self {
        Self {
            name: name.text.trim_matches(['\'', '"']).to_owned(),
            place: name.place.clone(),
            replacings,
        }
    }

    /// Only the directory's own files are candidates, in any letter case.
    pub fn find_in(&self, directory: &Path) -> Option<PathBuf> {
        let listing = fs::read_dir(Path::new(".").join(directory)).ok()?;
        let mut files: Vec<_> = listing.flatten().map(|entry| entry.file_name()).collect();
        files.sort();
        EXTENSIONS.iter().find_map(|extension| {
            let wanted = format!("{}{extension}", self.name);
            let named = files
                .iter()
                .filter(|file| file.eq_ignore_ascii_case(&wanted));
            named
                .map(|file| directory.join(file))
                .find(|path| path.is_file())
        })
    }
}

fn operand(input: &mut Tokens<'_>) -> Result<Vec<Token>, Mistake> {
    let first = expect(input, "text to replace", HINT, |token| {
        token.kind != Kind::Period
    })?;
    if first.kind != Kind::Fence {
        return Ok(vec![first.clone()]);
    }
    let mut text = Vec::new();
    while !accept(input, &["=="]) {
        text.push(expect(input, "`==`", HINT, |_| true)?.clone());
    }
    Ok(text)
}

impl Replacing {
    /// Replaces part of a word. Colons, parentheses and quotes set such a part off.
    fn within(&self, word: &str) -> Option<String> {
        let [old] = &self.old[..] else { return None };
        if self.part == Part::Whole && !word.contains([':', '(', '\'']) {
            return None;
        }
        let old = old.text.to_ascii_uppercase().replace('"', "'");
        let upper = word.to_ascii_uppercase();
        let found = upper
            .match_indices(&old)
            .map(|(at, _)| (&word[..at], &word[at + old.len()..]));
        let (before, after) = found.into_iter().find(|(before, after)| match self.part {
            Part::Leading => before.is_empty(),
            Part::Trailing => after.is_empty(),
            Part::Whole => {
                old.starts_with([':', '(', '\'']) && old.ends_with([':', ')', '\''])
                    || before.ends_with([':', '(']) && after.starts_with([':', ')'])
            }
        })?;
        let new: String = self.new.iter().map(|token| token.text.as_str()).collect();
        // What stands for a quoted part of a name goes into that name.
        let new = if old.starts_with('\'') {
            new.trim_matches(['\'', '"'])
        } else {
            &new
        };
        Some(format!("{before}{new}{after}"))
    }

    fn starts(&self, tokens: &[Token]) -> bool {
        tokens.len() >= self.old.len()
            && self
                .old
                .iter()
                .zip(tokens)
                .all(|(old, token)| token.is(&old.text))
    }
}

pub(super) fn replace(tokens: Vec<Token>, replacings: &[Replacing]) -> Result<Vec<Token>, Mistake> {
    if replacings.is_empty() {
        return Ok(tokens);
    }
    let (mut rest, mut replaced, mut bytes) = (&tokens[..], Vec::new(), 0);
    while let Some(token) = rest.first() {
        let from = replaced.len();
        if let Some(whole) = replacings.iter().find(|replacing| replacing.starts(rest)) {
            replaced.extend(whole.new.iter().map(|new| Token {
                place: token.place.clone(),
                ..new.clone()
            }));
            rest = &rest[whole.old.len()..];
        } else {
            let text = replacings.iter().fold(token.text.clone(), |text, it| {
                it.within(&text).unwrap_or(text)
            });
            replaced.push(Token {
                text,
                ..token.clone()
            });
            rest = &rest[1..];
        }
        bytes += replaced[from..]
            .iter()
            .map(|token| token.text.len() + 1)
            .sum::<usize>();
        if bytes > MAX_TEXT {
            return Err(token.place.mistake(too_long(), ""));
        }
    }
    Ok(replaced)
}
