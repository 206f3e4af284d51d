//! A cursor over a file's tokens, for the parsers of statements.

use super::Mistake;
use super::lexer::{Kind, Token};
use crate::error::excerpt;

/// A file's tokens, and how many have been taken.
pub(super) struct Tokens<'a> {
    pub all: &'a [Token],
    pub taken: usize,
    /// A name that was found where only a constant's could be.
    pub constant: Option<&'a Token>,
}

impl<'a> Tokens<'a> {
    pub fn new(all: &'a [Token]) -> Self {
        Self {
            all,
            taken: 0,
            constant: None,
        }
    }

    pub fn first(&self) -> Option<&'a Token> {
        self.all.get(self.taken)
    }

    /// Whether the token that is `ahead` of the first is `word`.
    pub fn has(&self, ahead: usize, word: &str) -> bool {
        self.all
            .get(self.taken + ahead)
            .is_some_and(|it| it.is(word))
    }

    pub fn take_if(&mut self, wanted: impl Fn(&Token) -> bool) -> Option<&'a Token> {
        let token = self.first().filter(|token| wanted(token))?;
        self.taken += 1;
        Some(token)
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

pub(super) fn is_among(token: &Token, words: &str) -> bool {
    words.split_whitespace().any(|word| token.is(word))
}
