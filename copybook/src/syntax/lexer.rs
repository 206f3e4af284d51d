//! COBOL's words, literals and periods.

use winnow::combinator::{alt, eof, not, opt, peek, repeat};
use winnow::error::EmptyError;
use winnow::token::{any, one_of, take_till, take_while};
use winnow::{LocatingSlice, Parser};

use super::Place;
use super::lines::Code;

type Input<'a> = LocatingSlice<&'a str>;
type Lexed<T> = Result<T, EmptyError>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A name, keyword, number or picture.
    Word,
    Literal,
    Period,
    /// `==`, around pseudo-text.
    Fence,
    /// A quote that is not closed.
    Stray,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub text: String,
    pub place: Place,
}

impl Token {
    pub fn is(&self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }
}

pub(super) fn tokens(code: &Code) -> Vec<Token> {
    let mut input = LocatingSlice::new(code.text.as_str());
    let mut tokens = Vec::new();
    while let Ok(((), (kind, span))) = (separators, token.with_span()).parse_next(&mut input) {
        let text = &code.text[span.clone()];
        tokens.push(Token {
            kind,
            text: match kind {
                // No name may hold a character that JSON escapes.
                Kind::Word => text.replace('"', "'"),
                _ => text.to_owned(),
            },
            place: code.place(span),
        });
    }
    tokens
}

fn separators(input: &mut Input<'_>) -> Lexed<()> {
    repeat(
        0..,
        one_of(|c: char| c.is_whitespace() || c == ',' || c == ';').void(),
    )
    .parse_next(input)
}

/// Punctuation ends a word only before a blank: pictures hold periods and commas too.
fn boundary(input: &mut Input<'_>) -> Lexed<()> {
    peek(alt((
        eof.void(),
        one_of(char::is_whitespace).void(),
        "==".void(),
    )))
    .parse_next(input)
}

fn quoted(input: &mut Input<'_>) -> Lexed<()> {
    let quote = one_of(['\'', '"']).parse_next(input)?;
    (take_till(0.., [quote, '\n']), quote)
        .void()
        .parse_next(input)
}

/// A name with a part in quotes, such as `'P'-KEY`, for REPLACING to fill in.
fn tagged_name(input: &mut Input<'_>) -> Lexed<()> {
    let part = |input: &mut Input<'_>| -> Lexed<()> {
        let is_part = |c: char| c.is_alphanumeric() || "-_".contains(c);
        take_while(1.., is_part).void().parse_next(input)
    };
    let tag = || alt((('\'', part, '\''), ('"', part, '"')));
    let before = part.take().verify(|text: &str| text.ends_with('-'));
    let after = || ('-', part);
    alt((
        (before, tag(), opt(after())).void(),
        (tag(), after()).void(),
    ))
    .parse_next(input)
}

fn token(input: &mut Input<'_>) -> Lexed<Kind> {
    let prefix = take_while(0..=2, |c: char| c.is_ascii_alphabetic());
    let literal = (prefix, repeat::<_, _, (), _, _>(1.., quoted));
    let end = (opt(one_of(['.', ','])), boundary);
    let word = repeat::<_, _, (), _, _>(1.., (not(end), not(one_of(['\'', '"', ';'])), any).void());
    alt((
        "==".value(Kind::Fence),
        ('.', boundary).value(Kind::Period),
        tagged_name.value(Kind::Word),
        literal.value(Kind::Literal),
        word.value(Kind::Word),
        any.value(Kind::Stray),
    ))
    .parse_next(input)
}
