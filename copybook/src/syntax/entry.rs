//! Data description entries and their clauses.

use drs::number::SignPosition;

use super::condition::{self, Condition};
use super::lexer::{Kind, Token};
use super::picture::Picture;
use super::tokens::{Tokens, accept, expect, is_among};
use super::usage::Usage;
use super::{Mistake, Place};
use crate::error::excerpt;

pub(super) const LEVEL_HINT: &str = "an entry starts with 01 to 49, 66, 77, 78 or 88";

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
    /// Of a level 88.
    pub condition: Option<Condition>,
    /// In a program, a mistake matters only if it is in the record that is used.
    pub mistake: Option<Mistake>,
}

impl Entry {
    /// Stands for text that has a mistake. With no `head`, it is part of the record before it.
    pub(super) fn mistaken(head: Option<Self>, mistake: Mistake) -> Self {
        let head = head.unwrap_or(Self {
            level: 49,
            ..Self::default()
        });
        Self {
            mistake: Some(mistake),
            ..head
        }
    }
}

#[derive(Debug)]
pub(crate) struct Occurs {
    pub least: usize,
    /// `None` for UNBOUNDED.
    pub most: Option<usize>,
    /// The counter's name and then its qualifiers, from the inside out.
    pub depending_on: Option<(Vec<String>, Place)>,
}

/// No more is joined to a picture of this many characters.
const MAX_PICTURE: usize = 255;
const CLAUSES: &str = "PIC PICTURE USAGE SIGN LEADING TRAILING OCCURS REDEFINES SYNC SYNCHRONIZED JUST JUSTIFIED \
    BLANK VALUE VALUES RENAMES IS GLOBAL EXTERNAL VOLATILE GROUP-USAGE ASCENDING DESCENDING INDEXED DEPENDING COPY \
    DYNAMIC TYPEDEF BASED";
const FIGURATIVE: &str = "ZERO ZEROS ZEROES SPACE SPACES HIGH-VALUE HIGH-VALUES LOW-VALUE LOW-VALUES QUOTE QUOTES \
    NULL NULLS ALL THRU THROUGH";

pub(super) fn is_level(word: &str) -> bool {
    word.len() <= 2 && matches!(word.parse(), Ok(1..=49_u8 | 66 | 77 | 78 | 88))
}

/// Whether a word in any letter case starts a clause.
pub(super) fn starts_clause(word: &str) -> bool {
    let word = word.to_ascii_uppercase();
    word != "IS" && CLAUSES.split_whitespace().any(|it| it == word) || Usage::named(&word).is_some()
}

pub(super) fn is_name(token: &Token) -> bool {
    let upper = token.text.to_ascii_uppercase();
    token.kind == Kind::Word
        && token
            .text
            .chars()
            .all(|c| c.is_alphanumeric() || "-_:#@$()'<>&%".contains(c))
        && token.text.chars().any(char::is_alphabetic)
        && !is_among(token, CLAUSES)
        && !Usage::is_reserved(&upper)
        && !(upper.starts_with("COMP-") && upper.len() == "COMP-X".len())
}

/// Whether a word in a VALUE clause can only be a constant's name.
pub(super) fn is_constant(token: &Token) -> bool {
    is_name(token) && !is_among(token, FIGURATIVE) && !is_among(token, "ARE WHEN SET TO FALSE")
}

pub(super) fn name<'a>(input: &mut Tokens<'a>) -> Result<&'a Token, Mistake> {
    expect(input, "a name", "", is_name)
}

fn count(input: &mut Tokens<'_>) -> Result<usize, Mistake> {
    let hint = "write OCCURS 5, or OCCURS 0 TO 5 DEPENDING ON a field";
    if let Some(constant) = input.take_if(|token| is_name(token) && !token.is("TIMES")) {
        input.constant = Some(constant);
        return Ok(1);
    }
    let token = expect(input, "a count", hint, |token| {
        token.text.parse::<u32>().is_ok()
    })?;
    Ok(token.text.parse().unwrap_or_default())
}

/// An entry with its level and its name, and as yet no clause.
pub(super) fn head(input: &mut Tokens<'_>) -> Result<Entry, Mistake> {
    let level = expect(input, "a level number", LEVEL_HINT, |token| {
        is_level(&token.text)
    })?;
    let name = input.take_if(is_name);
    Ok(Entry {
        level: level.text.parse().unwrap_or_default(),
        name: name
            .filter(|name| !name.is("FILLER"))
            .map(|name| name.text.clone()),
        place: name.unwrap_or(level).place.clone(),
        ..Entry::default()
    })
}

pub(super) fn entry(input: &mut Tokens<'_>) -> Result<Entry, Mistake> {
    let mut entry = head(input)?;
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
            let picture = picture(input)?;
            return Ok(std::mem::replace(&mut entry.picture, picture).is_some());
        }
        "DATE" if accept(input, &["FORMAT"]) => {
            accept(input, &["IS"]);
            name(input)?;
        }
        "EXTERNAL" if accept(input, &["AS"]) => {
            expect(input, "a name in quotes", "", |token| {
                token.kind == Kind::Literal
            })?;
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
        "VALUE" | "VALUES" => {
            let start = input.taken;
            values(input, entry.level == 88)?;
            if let (88, Some(name)) = (entry.level, entry.name.clone()) {
                let ranges = condition::ranges(&input.all[start..input.taken]).unwrap_or_default();
                entry.condition = Some(Condition { name, ranges });
            }
        }
        "RENAMES" if entry.level == 66 => while input.take_if(is_name).is_some() {},
        // These say nothing about the bytes.
        "USAGE" | "GROUP-USAGE" | "IS" | "GLOBAL" | "EXTERNAL" | "VOLATILE" | "BASED" => {}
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
    if input.has(1, "OF") && accept(input, &["LENGTH"]) {
        input.taken += 1;
    }
    expect(input, "a value", "", |it| is_value(it) || is_constant(it))?;
    while accept(input, &["&"]) {
        expect(input, "a value", "", is_value)?;
    }
    let mut last: Option<&Token> = None;
    while let Some(next) = input.take_if(|token| {
        let may_be_entry = last.is_some_and(|last| is_level(&last.text));
        let is_constant = is_constant(token) && !may_be_entry;
        several && (is_value(token) || is_constant || is_among(token, "WHEN SET TO FALSE IS"))
    }) {
        last = Some(next);
    }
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

/// `None` if it has a constant for a count.
fn picture(input: &mut Tokens<'_>) -> Result<Option<(Picture, Place)>, Mistake> {
    accept(input, &["IS"]);
    let first = expect(input, "a picture", "", |token| token.kind == Kind::Word)?;
    let mut text = first.text.clone();
    // Some people write `S9 (5) V99`.
    let goes_on = |text: &str, next: &Token| {
        let is_fraction = next.text.starts_with("V9") || next.text.starts_with("v9");
        next.kind == Kind::Word
            && (text.rfind('(') > text.rfind(')') || next.text.starts_with('(') || is_fraction)
    };
    while let Some(next) = input.take_if(|next| goes_on(&text, next)) {
        text += &next.text;
        if text.len() >= MAX_PICTURE {
            break;
        }
    }
    let mut counts = text.split('(').skip(1).filter_map(|it| it.split_once(')'));
    if counts.any(|(count, _)| count.starts_with(char::is_alphabetic)) {
        input.constant = Some(first);
        return Ok(None);
    }
    let picture = Picture::parse(&text).map_err(|why| first.place.mistake(why, ""))?;
    Ok(Some((picture, first.place.clone())))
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
    if input.constant.is_none() && most.is_some_and(|most| most == 0 || least > Some(most)) {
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
