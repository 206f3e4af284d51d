//! A file's statements: entries, COPY, and what a whole program has around them.

use super::Mistake;
use super::constants::Definition;
use super::copy::Copy;
use super::entry::{self, Entry};
use super::lexer::{Kind, Token};
use super::records::Heading;
use super::tokens::{Tokens, accept, expect, is_among, unexpected};

pub(super) enum Statement {
    Entry(Box<Entry>),
    /// The tokens of an entry that may use constants.
    Pending(Vec<Token>),
    Constant(Definition),
    Copy(Copy),
    Heading(Heading),
    /// DECIMAL-POINT IS COMMA.
    DecimalComma,
}

impl Statement {
    pub fn mistake(&self) -> Option<&Mistake> {
        match self {
            Self::Entry(entry) => entry.mistake.as_ref(),
            _ => None,
        }
    }
}

/// A margin may cut clauses off with the last period, so it may be left out only if `uncut`.
///
/// After a heading, a mistake is kept in its entry and the parser goes on at the next period: a
/// program has many records that have nothing to do with its files.
pub(super) fn statements(tokens: &[Token], uncut: bool) -> Result<Vec<Statement>, Mistake> {
    let input = &mut Tokens::new(tokens);
    let mut statements = Vec::new();
    let mut has_heading = false;
    while let Some(first) = input.first() {
        if accept(input, &["."]) {
            continue;
        }
        refuse_replace(input)?;
        if input.has(1, "DIVISION") && first.is("PROCEDURE")
            || input.has(1, "SECTION") && is_among(first, "SCREEN REPORT COMMUNICATION")
        {
            break;
        } else if input.has(1, "DIVISION") || first.is("PROGRAM-ID") {
            statements.extend(before_data(input)?);
        } else if input.has(1, "SECTION") && is_among(first, DATA_SECTIONS) {
            input.taken += 2;
            has_heading = true;
            statements.push(Statement::Heading(Heading::Section));
        } else if accept(input, &["FD", "SD"]) {
            has_heading = true;
            statements.push(Statement::Heading(file(input)?));
        } else if accept(input, &["EXEC"]) {
            statements.extend(embedded(input, first)?);
        } else {
            let start = input.taken;
            match sentence(input, uncut) {
                Ok(statement) => statements.push(statement),
                Err(mistake) if has_heading => statements.push(recover(input, start, mistake)),
                Err(mistake) => return Err(mistake),
            }
        }
    }
    Ok(statements)
}

const DATA_SECTIONS: &str = "FILE WORKING-STORAGE LOCAL-STORAGE LINKAGE";

/// A statement that a period ends.
fn sentence(input: &mut Tokens<'_>, uncut: bool) -> Result<Statement, Mistake> {
    let start = input.taken;
    let statement = if accept(input, &["COPY"]) {
        Statement::Copy(Copy::parse(input)?)
    } else if Definition::starts(input) {
        Statement::Constant(Definition::parse(input)?)
    } else {
        input.constant = None;
        let entry = entry::entry(input)?;
        let tokens = &input.all[start..input.taken];
        let mut values = tokens.iter().skip_while(|it| !is_among(it, "VALUE VALUES"));
        match input.constant.is_some() || entry.level == 88 && values.any(entry::is_constant) {
            true => Statement::Pending(tokens.to_vec()),
            false => Statement::Entry(Box::new(entry)),
        }
    };
    if !accept(input, &["."]) && (input.first().is_some() || !uncut) {
        return Err(unexpected(
            input,
            "a period",
            "each entry ends with a period",
        ));
    }
    Ok(statement)
}

/// Passes over the sentence at `start`, and gives an entry that holds its mistake.
fn recover(input: &mut Tokens<'_>, start: usize, mistake: Mistake) -> Statement {
    input.taken = start;
    let entry = Entry::mistaken(entry::head(input).ok(), mistake);
    while input.take_if(|token| token.kind != Kind::Period).is_some() {}
    Statement::Entry(Box::new(entry))
}

/// It would change all the text after it, so no record can be trusted without it.
fn refuse_replace(input: &Tokens<'_>) -> Result<(), Mistake> {
    match input.first() {
        Some(word) if word.is("REPLACE") && input.has(1, "==") => Err(word.place.mistake(
            "the REPLACE statement is not supported",
            "make its changes in the text, or with COPY ... REPLACING",
        )),
        _ => Ok(()),
    }
}

/// Passes over the divisions before the data's. Few of their clauses bear on a record.
fn before_data(input: &mut Tokens<'_>) -> Result<Option<Statement>, Mistake> {
    let mut decimal_comma = None;
    while let Some(token) = input.first() {
        refuse_replace(input)?;
        if input.has(1, "DIVISION") && token.is("DATA") {
            input.taken += 2;
            break;
        } else if input.has(1, "SECTION") && is_among(token, DATA_SECTIONS) {
            break;
        } else if token.is("DECIMAL-POINT") {
            decimal_comma = Some(Statement::DecimalComma);
        } else if token.is("NUMERIC") && input.has(1, "SIGN") {
            let hint = "take it out, and give each signed DISPLAY number its own SIGN clause";
            return Err(token.place.mistake("NUMERIC SIGN is not supported", hint));
        } else if token.is("DEBUGGING") && input.has(1, "MODE") {
            let hint =
                "take it out, and blank the D in column 7 of any entry that is part of the record";
            return Err(token.place.mistake("DEBUGGING MODE is not supported", hint));
        }
        input.taken += 1;
    }
    Ok(decimal_comma)
}

/// What follows FD. Of its clauses, only the length of a fixed record matters.
fn file(input: &mut Tokens<'_>) -> Result<Heading, Mistake> {
    let name = entry::name(input)?;
    let is_clause = |token: &Token| !is_among(token, ". COPY PIC PICTURE");
    let start = input.taken;
    while input.take_if(is_clause).is_some() {}
    let length = fixed_length(&input.all[start..input.taken]);
    if !input.has(0, "COPY") {
        expect(input, "a period", "the FD ends with a period", |token| {
            token.is(".")
        })?;
    }
    Ok(Heading::File(name.text.clone(), name.place.clone(), length))
}

/// The N of RECORD CONTAINS N, unless it is a range.
fn fixed_length(clauses: &[Token]) -> Option<usize> {
    let words: Vec<_> = clauses.iter().filter(|it| !it.is("CONTAINS")).collect();
    let at = words
        .windows(2)
        .position(|it| it[0].is("RECORD") && it[1].text.parse::<usize>().is_ok())?;
    let is_range = words.get(at + 2).is_some_and(|it| it.is("TO"));
    words[at + 1].text.parse().ok().filter(|_| !is_range)
}

/// What follows EXEC. It declares nothing, unless it is SQL's way to copy a member.
fn embedded(input: &mut Tokens<'_>, exec: &Token) -> Result<Option<Statement>, Mistake> {
    let start = input.taken;
    while input.take_if(|token| !token.is("END-EXEC")).is_some() {}
    if !accept(input, &["END-EXEC"]) {
        return Err(exec.place.mistake("this EXEC has no END-EXEC", ""));
    }
    Ok(match &input.all[start..input.taken] {
        [_, verb, member, _] if verb.is("INCLUDE") && !is_among(member, "SQLCA SQLDA") => {
            Some(Statement::Copy(Copy::of(member, Vec::new())))
        }
        _ => None,
    })
}
