//! Level 78 and CONSTANT entries, which give a value a name.
//!
//! A constant may be defined in another file than the one that uses it. So an entry that may use
//! one keeps its tokens until all that comes before it has been copied, and is parsed then.

use std::collections::HashMap;

use super::Mistake;
use super::entry::{self, Entry};
use super::lexer::{Kind, Token};
use super::tokens::{Tokens, accept, expect, is_among};

/// A longer value is no size, and each use would copy it.
const MAX_VALUE: usize = 256;

pub(super) struct Definition {
    name: String,
    expression: Vec<Token>,
}

impl Definition {
    pub fn starts(input: &Tokens<'_>) -> bool {
        input.has(0, "78") || input.has(2, "CONSTANT") && (input.has(0, "01") || input.has(0, "1"))
    }

    /// Parses up to the period.
    pub fn parse(input: &mut Tokens<'_>) -> Result<Self, Mistake> {
        input.taken += 1;
        let name = entry::name(input)?.text.to_ascii_uppercase();
        while accept(input, &["VALUE", "CONSTANT", "IS", "GLOBAL", "AS"]) {}
        let start = input.taken;
        let is_operand = |token: &Token| matches!(token.kind, Kind::Word | Kind::Literal);
        loop {
            while accept(input, &["(", "ALL", "LENGTH", "START", "OF"]) {}
            expect(input, "a value", "write 78 NAME VALUE 5.", is_operand)?;
            while accept(input, &[")"]) {}
            if !accept(input, &["+", "-", "*", "/", "**", "&", "AND", "OR", "OF"]) {
                let expression = input.all[start..input.taken].to_vec();
                return Ok(Self { name, expression });
            }
        }
    }
}

/// Each value, by its name in upper case.
#[derive(Debug, Default)]
pub(super) struct Constants(HashMap<String, Token>);

impl Constants {
    /// A value that cannot be worked out is a mistake only where a size needs it.
    pub fn define(&mut self, Definition { name, expression }: Definition) {
        let value = match &expression[..] {
            [only] => Some(self.get(&only.text).unwrap_or(only).clone()),
            _ => self.sum(&expression).map(|sum| Token {
                text: sum.to_string(),
                ..expression[0].clone()
            }),
        };
        match value.filter(|value| value.text.len() <= MAX_VALUE) {
            Some(value) => self.0.insert(name, value),
            None => self.0.remove(&name),
        };
    }

    fn get(&self, name: &str) -> Option<&Token> {
        self.0.get(&name.to_ascii_uppercase())
    }

    /// Micro Focus works from left to right and others multiply first, so `1 + 2 * 3` has no value.
    fn sum(&self, expression: &[Token]) -> Option<i64> {
        let number = |token: &Token| self.get(&token.text).unwrap_or(token).text.parse().ok();
        let mut sum: i64 = number(expression.first()?)?;
        let mut has_added = false;
        for step in expression[1..].chunks(2) {
            let operand = number(step.get(1)?)?;
            has_added |= is_among(&step[0], "+ -");
            sum = match step[0].text.as_str() {
                "+" => sum.checked_add(operand)?,
                "-" => sum.checked_sub(operand)?,
                "*" if !has_added => sum.checked_mul(operand)?,
                "/" if !has_added => sum.checked_div(operand)?,
                _ => return None,
            };
        }
        Some(sum)
    }

    /// Parses the tokens of one entry, with each constant's value for its name.
    pub fn entry(&self, tokens: &[Token]) -> Result<Entry, Mistake> {
        let (head, clauses) = tokens.split_at(tokens.len().min(2));
        let clauses = clauses.iter().map(|token| self.substitute(token));
        let tokens: Vec<Token> = head.iter().cloned().chain(clauses).collect();
        let input = &mut Tokens::new(&tokens);
        let entry = entry::entry(input)?;
        match input.constant {
            Some(name) => Err(name.place.mistake(
                "this count is neither a number nor a constant that is known",
                "write the number, or define it above as 78 NAME VALUE 5; compilers disagree on 1 + 2 * 3, so write 2 * 3 + 1",
            )),
            None => Ok(entry),
        }
    }

    /// Replaces a name, or the names in a picture's parentheses.
    fn substitute(&self, token: &Token) -> Token {
        if let Some(value) = self.get(&token.text) {
            let place = token.place.clone();
            return Token {
                place,
                ..value.clone()
            };
        }
        let mut text = String::new();
        for piece in token.text.split_inclusive(['(', ')']) {
            let name = piece.strip_suffix(')').filter(|_| token.kind == Kind::Word);
            match name.and_then(|name| self.get(name)) {
                Some(value) => text.extend([&value.text, ")"]),
                None => text += piece,
            }
        }
        Token {
            text,
            ..token.clone()
        }
    }
}
