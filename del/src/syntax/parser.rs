//! What all parts of the grammar share: taking tokens, reporting a mistake, and going on after it.

use winnow::Parser as _;
use winnow::combinator::{opt, peek};
use winnow::error::EmptyError;
use winnow::stream::{Stream, TokenSlice};
use winnow::token::any;

use super::lexer::{Kind, Token};
use super::{Expr, Name};
use crate::diagnostic::{Diagnostic, Span};

/// The compiler recurses as the text nests.
const DEEPEST: usize = 64;

const RESERVED: &[&str] = &[
    "AND",
    "APPEND",
    "AS",
    "ASSIGN",
    "BEGIN",
    "BUFFER",
    "BY",
    "CALL",
    "CASE",
    "CO-ROUTINE",
    "CONSTANT",
    "DELETE",
    "DO",
    "ELSE",
    "END",
    "ENDP",
    "ESTABLISH",
    "FETCH",
    "FINISH",
    "FOR",
    "FUNCTION",
    "IF",
    "IN",
    "INSERT",
    "INTEGER",
    "ITHCASE",
    "LABEL",
    "MAX",
    "MESSAGE",
    "MIN",
    "NOT",
    "NULL",
    "OF",
    "OR",
    "OTHERWISE",
    "PIPE",
    "POINTER",
    "PROCEDURE",
    "REAL",
    "REPLACE",
    "RETURN",
    "STRING",
    "STUFF",
    "THEN",
    "TO",
    "TREE",
    "UNTIL",
    "WHILE",
    "WITH",
];

/// The mistake is already among the parser's errors.
pub(super) struct Reported;
pub(super) type Parsed<T> = Result<T, Reported>;

pub(super) struct Parser<'t> {
    pub(super) tokens: TokenSlice<'t, Token>,
    pub(super) errors: Vec<Diagnostic>,
    depth: usize,
}

impl Token {
    pub(super) fn is_name(&self) -> bool {
        self.kind == Kind::Word && RESERVED.binary_search(&self.text.as_str()).is_err()
    }
}

impl<'t> Parser<'t> {
    pub(super) fn new(tokens: &'t [Token], errors: Vec<Diagnostic>) -> Self {
        Self {
            tokens: TokenSlice::new(tokens),
            errors,
            depth: 0,
        }
    }

    /// The token this far ahead, or the end.
    pub(super) fn ahead(&self, count: usize) -> &Token {
        &self.tokens[count.min(self.tokens.len() - 1)]
    }

    pub(super) fn take_if(&mut self, wanted: impl Fn(&Token) -> bool) -> Option<&'t Token> {
        let token =
            any::<_, EmptyError>.verify(|token: &Token| token.kind != Kind::End && wanted(token));
        opt(token).parse_next(&mut self.tokens).ok().flatten()
    }

    /// The words and marks of a phrase, which are separated by blanks.
    fn phrase(phrase: &str) -> impl winnow::Parser<TokenSlice<'t, Token>, (), EmptyError> {
        move |tokens: &mut TokenSlice<'t, Token>| {
            phrase.split(' ').try_for_each(|word| {
                any.verify(|token: &Token| token.text == word)
                    .void()
                    .parse_next(tokens)
            })
        }
    }

    pub(super) fn sees(&mut self, phrase: &str) -> bool {
        peek(Self::phrase(phrase))
            .parse_next(&mut self.tokens)
            .is_ok()
    }

    pub(super) fn eat(&mut self, phrase: &str) -> bool {
        opt(Self::phrase(phrase)).parse_next(&mut self.tokens) == Ok(Some(()))
    }

    /// What stands beside the first phrase that is there.
    pub(super) fn choose<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices
            .iter()
            .find(|(phrase, _)| self.eat(phrase))
            .map(|&(_, choice)| choice)
    }

    /// `form` shows how the whole construct is written.
    pub(super) fn need(&mut self, phrase: &str, form: &str) -> Parsed<()> {
        phrase.split(' ').try_for_each(|word| {
            if self.eat(word) {
                Ok(())
            } else {
                Err(self.expected(&format!("`{word}`"), form))
            }
        })
    }

    pub(super) fn name(&mut self) -> Parsed<Name> {
        match self.take_if(Token::is_name) {
            Some(token) => Ok(Name {
                text: token.text.clone(),
                span: token.span.clone(),
            }),
            None if self.ahead(0).kind == Kind::Word => {
                Err(self.expected("a name", "this word is reserved"))
            }
            None => Err(self.expected("a name", "a name is a letter, then letters, digits or `_`")),
        }
    }

    pub(super) fn expected(&mut self, what: &str, hint: &str) -> Reported {
        let token = self.ahead(0);
        let found = match token.kind {
            Kind::Invalid(..) => return Reported,
            Kind::End => "the end of the text".into(),
            Kind::Integer(_) | Kind::Real(_) => "a number".into(),
            Kind::String(_) => "a string".into(),
            Kind::Word | Kind::Mark => format!("`{:.40}`", token.text),
        };
        self.refuse(
            token.span.clone(),
            format!("expected {what}, found {found}"),
            hint,
        )
    }

    pub(super) fn refuse(
        &mut self,
        span: Span,
        message: impl Into<String>,
        hint: &str,
    ) -> Reported {
        self.errors.push(Diagnostic::new(span, message, hint));
        Reported
    }

    /// Refuses, by name, what RFC 5 mentions and never defines.
    pub(super) fn refuse_undefined(&mut self, words: &[&str]) -> Parsed<()> {
        let Some(token) = self.take_if(|token| words.contains(&token.text.as_str())) else {
            return Ok(());
        };
        let message = format!(
            "{} is not supported: RFC 5 names it, but gives it no meaning",
            token.text
        );
        Err(self.refuse(token.span.clone(), message, "remove it"))
    }

    pub(super) fn start(&self) -> usize {
        self.ahead(0).span.start
    }

    pub(super) fn since(&self, start: usize) -> Span {
        start
            ..self
                .tokens
                .previous_tokens()
                .next()
                .map_or(0, |token| token.span.end)
                .max(start)
    }

    pub(super) fn finish(&self, start: usize, kind: super::Kind) -> Expr {
        Expr {
            span: self.since(start),
            kind,
        }
    }

    pub(super) fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == DEEPEST {
            let message = format!("this is past the limit of {DEEPEST} levels of nesting");
            return Err(self.refuse(
                self.ahead(0).span.clone(),
                message,
                "move a part of it into a procedure",
            ));
        }
        self.depth += 1;
        let parsed = inner(self);
        self.depth -= 1;
        parsed
    }

    pub(super) fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// After a mistake in `item`, skips to the `;` or END that follows it.
    pub(super) fn recovering<T>(&mut self, item: impl FnOnce(&mut Self) -> Parsed<T>) -> Option<T> {
        let start = self.tokens.checkpoint();
        if let Ok(parsed) = item(self) {
            return Some(parsed);
        }
        self.tokens.reset(&start);
        let mut depth = 0;
        while let Some(token) = self.take_if(|token| match token.text.as_str() {
            "ENDP" | "FINISH" => false,
            ";" | "END" => depth > 0,
            _ => true,
        }) {
            depth += i32::from(token.text == "BEGIN") - i32::from(token.text == "END");
        }
        None
    }
}

#[test]
fn reserved_words_are_sorted_for_their_search() {
    assert!(RESERVED.is_sorted());
}
