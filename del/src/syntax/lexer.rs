//! Cuts a program's text into tokens, dropping blanks and comments.

use winnow::ascii::{Caseless, digit0, digit1};
use winnow::combinator::{alt, opt, preceded, repeat};
use winnow::error::EmptyError;
use winnow::prelude::*;
use winnow::stream::LocatingSlice;
use winnow::token::{any, none_of, one_of, rest, take_till, take_while};

use crate::diagnostic::{Diagnostic, Span};

type Text<'a> = LocatingSlice<&'a str>;
type Lexed<T> = Result<T, EmptyError>;

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) kind: Kind,
    /// A word in capitals, a mark in its usual spelling, and empty for anything else.
    pub(super) text: String,
    pub(super) span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Word,
    Mark,
    Integer(i64),
    Real(f64),
    String(Vec<u8>),
    /// A message and a hint.
    Invalid(&'static str, &'static str),
    End,
}

/// The tokens, ending with [`Kind::End`], and an error for each invalid one.
pub(super) fn tokens(source: &str) -> (Vec<Token>, Vec<Diagnostic>) {
    let (mut text, mut tokens, mut errors) = (Text::new(source), Vec::<Token>::new(), Vec::new());
    while let Ok(((kind, spelling), span)) =
        preceded(trivia, token.with_taken().with_span()).parse_next(&mut text)
    {
        if let Kind::Invalid(message, hint) = kind {
            let line = spelling.split('\n').next().unwrap_or_default();
            errors.push(Diagnostic::new(
                span.start..span.start + line.len(),
                message,
                hint,
            ));
        }
        let text = match (&kind, spelling) {
            (_, "←") => ":=".into(),
            (_, "↑") => "^".into(),
            (Kind::Word | Kind::Mark, _) => spelling.to_ascii_uppercase(),
            _ => String::new(),
        };
        tokens.push(Token { kind, text, span });
    }
    let end = tokens.last().map_or(0, |token| token.span.end);
    tokens.push(Token {
        kind: Kind::End,
        text: String::new(),
        span: end..end,
    });
    (tokens, errors)
}

fn trivia(text: &mut Text<'_>) -> Lexed<()> {
    // A BOM, and the control-Z that DOS leaves at the end of a file, are as good as blanks.
    let blanks = take_while(1.., |c: char| {
        c.is_whitespace() || c == '\u{FEFF}' || c == '\u{1A}'
    });
    repeat(
        0..,
        alt((blanks.void(), ('%', take_till(0.., '%'), '%').void())),
    )
    .parse_next(text)
}

fn token(text: &mut Text<'_>) -> Lexed<Kind> {
    let word = (
        one_of(|c: char| c.is_ascii_alphabetic()),
        take_while(0.., |c: char| c.is_ascii_alphanumeric() || c == '_'),
    );
    let unknown = Kind::Invalid(
        "this is no part of DEL",
        "text goes between double quotes, and comments between % signs",
    );
    alt((
        alt((Caseless("CO-ROUTINE").void(), word.void())).value(Kind::Word),
        alt((number, string)),
        ("'", take_till(0.., ['\'', '\n']), opt("'")).value(Kind::Invalid(
            "this string is in single quotes",
            "use double quotes",
        )),
        alt(("<>", "!=", "==", "≠")).value(Kind::Invalid(
            "this is not a relation",
            "equal is `=` and not equal is `#`",
        )),
        alt((":=", "<=", ">=", "/\\")).value(Kind::Mark),
        one_of(|c| "←↑^#|&+-*/<>=(),;:.?".contains(c)).value(Kind::Mark),
        ('%', rest).value(Kind::Invalid(
            "this comment never ends",
            "a comment stands between two % signs; mod is `^`",
        )),
        any.value(unknown),
    ))
    .parse_next(text)
}

fn number(text: &mut Text<'_>) -> Lexed<Kind> {
    let exponent = (one_of(['E', 'e']), opt(one_of(['+', '-'])), digit1);
    let digits = (
        alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void())),
        opt(exponent),
    )
        .take()
        .parse_next(text)?;
    let kind = match digits.bytes().all(|byte| byte.is_ascii_digit()) {
        true => digits.parse().ok().map(Kind::Integer),
        false => digits
            .parse()
            .ok()
            .filter(|real: &f64| real.is_finite())
            .map(Kind::Real),
    };
    Ok(kind.unwrap_or(Kind::Invalid(
        "this number is too large",
        "an INTEGER has 64 bits, and a REAL is a double",
    )))
}

fn string(text: &mut Text<'_>) -> Lexed<Kind> {
    let hex = take_while(2, |c: char| c.is_ascii_hexdigit())
        .verify_map(|digits| u8::from_str_radix(digits, 16).ok());
    let piece = alt((
        preceded(Caseless("\\x"), hex).map(|byte| vec![byte]),
        alt(("\\\"", "\"\"")).value(vec![b'"']),
        "\\\\".value(vec![b'\\']),
        take_till(1.., ['"', '\\', '\n']).map(|plain: &str| plain.as_bytes().to_vec()),
    ));
    let pieces: Vec<Vec<u8>> = preceded('"', repeat(0.., piece)).parse_next(text)?;
    let bad_escape = (
        '\\',
        repeat::<_, _, (), _, _>(0.., none_of(['"', '\n'])),
        opt('"'),
    );
    alt((
        '"'.value(Kind::String(pieces.concat())),
        bad_escape.value(Kind::Invalid(
            "this string has an unknown escape",
            "write \\xNN for any byte, \\\" for a quote and \\\\ for a backslash",
        )),
        "".value(Kind::Invalid(
            "this string has no closing quote",
            "close it on its line; strings side by side are joined",
        )),
    ))
    .parse_next(text)
}
