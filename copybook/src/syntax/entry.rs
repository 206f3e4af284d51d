//! Data description entries and their clauses.

use drs::number::SignPosition;

use super::copy::Copy;
use super::lexer::{Kind, Token};
use super::picture::Picture;
use super::usage::Usage;
use super::{Mistake, Place};
use crate::error::excerpt;

pub(super) enum Statement {
    Entry(Box<Entry>),
    Copy(Copy),
}

#[derive(Debug, Default)]
pub(crate) struct Entry {
    pub level: u8,
    /// `None` for a filler.
    pub name: Option<String>,
    pub place: Place,
    pub picture: Option<(Picture, Place)>,
    /// Of a PIC U.
    pub byte_length: Option<usize>,
    pub usage: Option<Usage>,
    pub sign: Option<SignPosition>,
    pub occurs: Option<Occurs>,
    pub redefines: Option<(String, Place)>,
    pub synchronized: bool,
    pub justified: bool,
    pub blank_when_zero: bool,
}

#[derive(Debug)]
pub(crate) struct Occurs {
    pub least: usize,
    /// `None` for UNBOUNDED.
    pub most: Option<usize>,
    /// The counter's name and then its qualifiers, from the inside out.
    pub depending_on: Option<(Vec<String>, Place)>,
}

const CLAUSES: &str = "PIC PICTURE USAGE SIGN LEADING TRAILING OCCURS REDEFINES SYNC SYNCHRONIZED JUST JUSTIFIED \
    BLANK VALUE VALUES RENAMES IS GLOBAL EXTERNAL VOLATILE GROUP-USAGE ASCENDING DESCENDING INDEXED DEPENDING COPY \
    DYNAMIC TYPEDEF BASED";
const FIGURATIVE: &str = "ZERO ZEROS ZEROES SPACE SPACES HIGH-VALUE HIGH-VALUES LOW-VALUE LOW-VALUES QUOTE QUOTES \
    NULL NULLS ALL THRU THROUGH";

/// A file's tokens, and how many have been taken.
pub(super) struct Tokens<'a> {
    all: &'a [Token],
    taken: usize,
}

impl<'a> Tokens<'a> {
    pub fn first(&self) -> Option<&'a Token> {
        self.all.get(self.taken)
    }

    fn take_if(&mut self, wanted: impl Fn(&Token) -> bool) -> Option<&'a Token> {
        self.first()
            .filter(|token| wanted(token))
            .inspect(|_| self.taken += 1)
    }
}

/// Takes the next token if it is one of `words`.
pub(super) fn accept(input: &mut Tokens<'_>, words: &[&str]) -> bool {
    input
        .take_if(|token| words.iter().any(|word| token.is(word)))
        .is_some()
}

pub(super) fn expect<'a>(
    input: &mut Tokens<'a>,
    what: &str,
    hint: &'static str,
    wanted: impl Fn(&Token) -> bool,
) -> Result<&'a Token, Mistake> {
    input
        .take_if(wanted)
        .ok_or_else(|| unexpected(input, what, hint))
}

pub(super) fn unexpected(input: &Tokens<'_>, what: &str, hint: &'static str) -> Mistake {
    match input.first() {
        Some(token) if token.kind == Kind::Stray => {
            token.place.mistake("this quote is not closed", "")
        }
        Some(token) => token.place.mistake(
            format!("expected {what}, found {}", excerpt(token.text.as_bytes())),
            hint,
        ),
        None => input.all[input.taken - 1]
            .place
            .mistake(format!("expected {what} after this"), hint),
    }
}

fn is_among(token: &Token, words: &str) -> bool {
    words.split_whitespace().any(|word| token.is(word))
}

fn is_name(token: &Token) -> bool {
    let upper = token.text.to_ascii_uppercase();
    token.kind == Kind::Word
        && token
            .text
            .chars()
            .all(|c| c.is_alphanumeric() || "-_:#@$()".contains(c))
        && token.text.chars().any(char::is_alphabetic)
        && !is_among(token, CLAUSES)
        && !Usage::is_reserved(&upper)
        && !(upper.starts_with("COMP-") && upper.len() == "COMP-X".len())
}

fn name<'a>(input: &mut Tokens<'a>) -> Result<&'a Token, Mistake> {
    expect(input, "a name", "", is_name)
}

fn count(input: &mut Tokens<'_>) -> Result<usize, Mistake> {
    let hint = "write OCCURS 5, or OCCURS 0 TO 5 DEPENDING ON a field";
    let token = expect(input, "a count", hint, |token| {
        token.text.parse::<u32>().is_ok()
    })?;
    Ok(token.text.parse().unwrap_or_default())
}

/// A margin may cut clauses off with the last period, so it may be left out only if `uncut`.
pub(super) fn statements(tokens: &[Token], uncut: bool) -> Result<Vec<Statement>, Mistake> {
    let input = &mut Tokens {
        all: tokens,
        taken: 0,
    };
    let mut statements = Vec::new();
    while input.first().is_some() {
        if accept(input, &["."]) {
            continue;
        }
        statements.push(if accept(input, &["COPY"]) {
            Statement::Copy(Copy::parse(input)?)
        } else {
            Statement::Entry(Box::new(entry(input)?))
        });
        if !accept(input, &["."]) && (input.first().is_some() || !uncut) {
            return Err(unexpected(
                input,
                "a period",
                "each entry ends with a period",
            ));
        }
    }
    Ok(statements)
}

fn entry(input: &mut Tokens<'_>) -> Result<Entry, Mistake> {
    let is_level = |token: &Token| {
        token.text.len() <= 2 && matches!(token.text.parse(), Ok(1..=49_u8 | 66 | 77 | 88))
    };
    let hint = "an entry starts with 01 to 49, 66, 77 or 88";
    let level = expect(input, "a level number", hint, is_level)?;
    let name = input.take_if(is_name);
    let mut entry = Entry {
        level: level.text.parse().unwrap_or_default(),
        name: name
            .filter(|name| !name.is("FILLER"))
            .map(|name| name.text.clone()),
        place: name.unwrap_or(level).place.clone(),
        ..Entry::default()
    };
    while let Some(token) = input.take_if(|token| token.kind == Kind::Word) {
        if clause(input, token, &mut entry)? {
            return Err(token.place.mistake(
                "the entry already has such a clause",
                "is a period missing?",
            ));
        }
    }
    Ok(entry)
}

/// Parses the clause that `first` starts, and says whether it repeats an earlier one.
fn clause(input: &mut Tokens<'_>, first: &Token, entry: &mut Entry) -> Result<bool, Mistake> {
    let word = first.text.to_ascii_uppercase();
    match word.as_str() {
        "PIC" | "PICTURE" => {
            accept(input, &["IS"]);
            let text = expect(input, "a picture", "", |token| token.kind == Kind::Word)?;
            let picture = Picture::parse(&text.text).map_err(|why| text.place.mistake(why, ""))?;
            return Ok(entry
                .picture
                .replace((picture, text.place.clone()))
                .is_some());
        }
        "BYTE-LENGTH" => {
            accept(input, &["IS"]);
            return Ok(entry.byte_length.replace(count(input)?).is_some());
        }
        "LEADING" | "TRAILING" => {
            let separate = accept(input, &["SEPARATE"]);
            accept(input, &["CHARACTER"]);
            return Ok(entry
                .sign
                .replace(SignPosition {
                    leading: word == "LEADING",
                    separate,
                })
                .is_some());
        }
        "SIGN" => {
            accept(input, &["IS"]);
            let side = expect(input, "LEADING or TRAILING", "", |token| {
                is_among(token, "LEADING TRAILING")
            })?;
            return clause(input, side, entry);
        }
        "OCCURS" => return Ok(entry.occurs.replace(occurs(input, first)?).is_some()),
        "REDEFINES" => {
            let target = name(input)?;
            return Ok(entry
                .redefines
                .replace((target.text.clone(), target.place.clone()))
                .is_some());
        }
        "SYNC" | "SYNCHRONIZED" => {
            accept(input, &["LEFT", "RIGHT"]);
            entry.synchronized = true;
        }
        "JUST" | "JUSTIFIED" => {
            accept(input, &["RIGHT"]);
            entry.justified = true;
        }
        "BLANK" => {
            accept(input, &["WHEN"]);
            expect(input, "ZERO", "", |token| {
                is_among(token, "ZERO ZEROS ZEROES")
            })?;
            entry.blank_when_zero = true;
        }
        "VALUE" | "VALUES" => values(input, entry.level == 88)?,
        "RENAMES" if entry.level == 66 => while input.take_if(is_name).is_some() {},
        // These say nothing about the bytes.
        "USAGE" | "GROUP-USAGE" | "IS" | "GLOBAL" | "EXTERNAL" | "VOLATILE" => {}
        _ if word.parse::<u8>().is_ok() => return Err(no_period(first)),
        _ => {
            let mut usage = Usage::named(&word).ok_or_else(|| {
                let message = format!(
                    "{} is not a clause that can be honoured",
                    excerpt(first.text.as_bytes())
                );
                first
                    .place
                    .mistake(message, "correct it, or describe the same bytes with PIC X")
            })?;
            if let Usage::Integer { signed, .. } = &mut usage {
                *signed = accept(input, &["SIGNED"]) || *signed && !accept(input, &["UNSIGNED"]);
            }
            return Ok(entry.usage.replace(usage).is_some());
        }
    }
    Ok(false)
}

fn values(input: &mut Tokens<'_>, several: bool) -> Result<(), Mistake> {
    let is_value = |token: &Token| {
        let number = token
            .text
            .bytes()
            .all(|b| b.is_ascii_digit() || b"+-.,Ee".contains(&b));
        token.kind == Kind::Literal
            || token.kind == Kind::Word && (number || is_among(token, FIGURATIVE))
    };
    accept(input, &["IS", "ARE"]);
    accept(input, &["ALL"]);
    expect(input, "a value", "", is_value)?;
    let is_more =
        |token: &Token| several && (is_value(token) || is_among(token, "WHEN SET TO FALSE IS"));
    let last = std::iter::from_fn(|| input.take_if(is_more)).last();
    // The next entry's level number looks like one more value.
    match (last, input.first()) {
        (Some(level), Some(next))
            if next.kind == Kind::Word && level.text.parse::<u8>().is_ok() =>
        {
            Err(no_period(level))
        }
        _ => Ok(()),
    }
}

fn no_period(level: &Token) -> Mistake {
    level.place.mistake(
        "the entry before this has no period",
        "each entry ends with a period",
    )
}

fn occurs(input: &mut Tokens<'_>, first: &Token) -> Result<Occurs, Mistake> {
    let bound = |input: &mut Tokens<'_>| match accept(input, &["UNBOUNDED"]) {
        true => Ok(None),
        false => count(input).map(Some),
    };
    let mut least = None;
    let mut most = bound(input)?;
    if most.is_some() && accept(input, &["TO"]) {
        least = most;
        most = bound(input)?;
    }
    accept(input, &["TIMES"]);
    let mut depending_on = None;
    loop {
        if accept(input, &["DEPENDING"]) {
            accept(input, &["ON"]);
            let counter = name(input)?;
            let mut names = vec![counter.text.clone()];
            while accept(input, &["OF", "IN"]) {
                names.push(name(input)?.text.clone());
            }
            depending_on = Some((names, counter.place.clone()));
        } else if accept(input, &["ASCENDING", "DESCENDING", "INDEXED"]) {
            accept(input, &["KEY", "BY"]);
            accept(input, &["IS"]);
            name(input)?;
            let is_usage = |token: &Token| Usage::named(&token.text.to_ascii_uppercase()).is_some();
            while input.take_if(|it| is_name(it) && !is_usage(it)).is_some() {}
        } else {
            break;
        }
    }
    if most.is_some_and(|most| most == 0 || least > Some(most)) {
        return Err(first
            .place
            .mistake("this table can have no occurrences", ""));
    }
    if (least.is_some() || most.is_none()) && depending_on.is_none() {
        return Err(first.place.mistake(
            "OCCURS with TO or UNBOUNDED needs DEPENDING ON",
            "name the field that holds the count",
        ));
    }
    let least = least
        .or(most.filter(|_| depending_on.is_none()))
        .unwrap_or(0);
    Ok(Occurs {
        least,
        most,
        depending_on,
    })
}
