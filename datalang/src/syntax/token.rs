//! The words, numbers and constants of a request's significant characters.

use winnow::combinator::{alt, not, opt, peek, preceded, separated};
use winnow::error::ParserError;
use winnow::stream::Location;
use winnow::token::{any, take_till, take_while};
use winnow::{LocatingSlice, Parser};

use super::{Ident, Pathname};
use crate::error::{Error, Span};

const MAX_IDENT: usize = 100;
/// Section 10.5.
pub(super) const RESERVED: [&str; 29] = [
    "AND",
    "APPEND",
    "AT",
    "CLOSE",
    "CONNECT",
    "CREATE",
    "DELETE",
    "DISCONNECT",
    "END",
    "EQ",
    "FILE",
    "FOR",
    "GE",
    "GT",
    "LE",
    "LIST",
    "LT",
    "NODE",
    "NE",
    "NOT",
    "OPEN",
    "OR",
    "PORT",
    "READ",
    "STR",
    "STRUCT",
    "TO",
    "WITH",
    "WRITE",
];

pub(super) type Input<'a> = LocatingSlice<&'a [u8]>;
pub(super) type Parsed<T> = Result<T, Stop>;

/// Why a parser stopped.
#[derive(Debug)]
pub(super) enum Stop {
    /// Something else is here, so another parser may be tried.
    Mismatch,
    Mistake(Error),
}

impl ParserError<Input<'_>> for Stop {
    type Inner = Self;

    fn from_input(_: &Input<'_>) -> Self {
        Self::Mismatch
    }

    fn is_backtrack(&self) -> bool {
        matches!(self, Self::Mismatch)
    }

    fn into_inner(self) -> Result<Self, Self> {
        Ok(self)
    }
}

pub(super) fn mistake<T>(
    span: &Span,
    message: impl Into<String>,
    hint: impl Into<String>,
) -> Parsed<T> {
    Err(Stop::Mistake(Error::new(message).with_hint(hint).at(span)))
}

/// `parser` after any blanks, with its span.
pub(super) fn token<'a, T>(
    parser: impl Parser<Input<'a>, T, Stop>,
) -> impl Parser<Input<'a>, (T, Span), Stop> {
    preceded(take_while(0.., b' '), parser.with_span())
}

fn word<'a>(input: &mut Input<'a>) -> Parsed<&'a [u8]> {
    let letters = take_while(1.., |byte: u8| byte.is_ascii_alphanumeric());
    (opt(b'%'), letters).take().parse_next(input)
}

pub(super) fn keyword<'a>(name: &'static str) -> impl Parser<Input<'a>, Span, Stop> {
    token(word.verify(move |word: &[u8]| word == name.as_bytes())).map(|(_, span)| span)
}

pub(super) fn mark<'a>(mark: u8) -> impl Parser<Input<'a>, Span, Stop> {
    token(mark).map(|(_, span)| span)
}

/// Makes it a mistake for `parser` not to match.
pub(super) fn expect<'a, T>(
    mut parser: impl Parser<Input<'a>, T, Stop>,
    wanted: &'static str,
    hint: &'static str,
) -> impl Parser<Input<'a>, T, Stop> {
    move |input: &mut Input<'a>| match opt(parser.by_ref()).parse_next(input)? {
        Some(found) => Ok(found),
        None => unexpected(input, wanted, hint),
    }
}

/// The mistake of finding the next token where `wanted` should be.
pub(super) fn unexpected<T>(input: &mut Input<'_>, wanted: &str, hint: &str) -> Parsed<T> {
    if let Some((_, span)) = opt(constant).parse_next(input)? {
        return mistake(&span, format!("expected {wanted}, found a constant"), hint);
    }
    let end = input.current_token_start();
    let next = opt(token(alt((word, any.take())))).parse_next(input)?;
    let (text, span) = next.unwrap_or((b"nothing", end..end));
    let text = String::from_utf8_lossy(&text[..text.len().min(MAX_IDENT)]);
    let (kind, hint) = match &*text {
        "-" | "_" => ("", "a name holds only letters and digits"),
        "\"" => ("", "a constant stands in single quotes"),
        "\\" => (
            "",
            "no data was asked for; send it only after the reply 354",
        ),
        word if RESERVED.contains(&word) && wanted.contains("name") => ("the reserved word ", hint),
        _ => ("", hint),
    };
    mistake(
        &span,
        format!("expected {wanted}, found {kind}`{text}`"),
        hint,
    )
}

pub(super) fn ident(input: &mut Input<'_>) -> Parsed<Ident> {
    let is_ident = |word: &[u8]| {
        word[0].is_ascii_alphabetic() && !RESERVED.iter().any(|name| name.as_bytes() == word)
    };
    let (text, span) = token(word.verify(is_ident)).parse_next(input)?;
    if text.len() > MAX_IDENT {
        return mistake(
            &span,
            format!("this name has {} characters", text.len()),
            "a name has at most 100",
        );
    }
    Ok(Ident {
        text: String::from_utf8_lossy(text).into_owned(),
        span,
    })
}

pub(super) const NAME_HINT: &str =
    "a name is a letter followed by letters and digits, and is not a reserved word";

pub(super) fn pathname(input: &mut Input<'_>) -> Parsed<Pathname> {
    let idents: Vec<Ident> = separated(1.., ident, mark(b'.')).parse_next(input)?;
    if opt(peek((mark(b'.'), mark(b'%'))))
        .parse_next(input)?
        .is_none()
        && opt(mark(b'.')).parse_next(input)?.is_some()
    {
        return unexpected(input, "a name", NAME_HINT);
    }
    let span = idents[0].span.start..idents[idents.len() - 1].span.end;
    Ok(Pathname { idents, span })
}

/// A number too large for the type is the largest that fits, which every limit refuses.
pub(super) fn integer(input: &mut Input<'_>) -> Parsed<(u64, Span)> {
    let digits = word.verify(|word: &[u8]| word.iter().all(u8::is_ascii_digit));
    let add = |value: u64, digit: &u8| {
        value
            .saturating_mul(10)
            .saturating_add(u64::from(digit - b'0'))
    };
    token(digits.map(|digits| digits.iter().fold(0, add))).parse_next(input)
}

/// A bare number, such as `-12.50`, as it is spelt.
pub(super) fn numeral(input: &mut Input<'_>) -> Parsed<(Vec<u8>, Span)> {
    let digits = || take_while(1.., |byte: u8| byte.is_ascii_digit());
    let fraction = || (b'.', digits());
    let unsigned = alt(((digits(), opt(fraction())).void(), fraction().void()));
    let spelling = (
        opt(alt((b'+', b'-'))),
        unsigned,
        not(alt((word.void(), b'.'.void()))),
    );
    token(spelling.take().map(<[u8]>::to_vec)).parse_next(input)
}

/// Section 10.2.
pub(super) fn constant(input: &mut Input<'_>) -> Parsed<(Vec<u8>, Span)> {
    let opening = mark(b'\'').parse_next(input)?;
    let mut value = Vec::new();
    loop {
        let plain: Parsed<&[u8]> = take_till(0.., *b"'\"\n").parse_next(input);
        value.extend_from_slice(plain?);
        let stop: Parsed<_> = opt(any.with_span()).parse_next(input);
        match stop? {
            Some((b'\'', closing)) => return Ok((value, opening.start..closing.end)),
            Some((b'"', span)) => {
                let escaped: Parsed<_> = opt(alt((b'\'', b'"'))).parse_next(input);
                match escaped? {
                    Some(byte) => value.push(byte),
                    None => {
                        return mistake(
                            &span,
                            "a lone double quote in a constant",
                            "write \"\" for a double quote, and \"' for a single one",
                        );
                    }
                }
            }
            _ => {
                return mistake(
                    &opening,
                    "this constant is not closed on its line",
                    "end it with ', and write \"' for a quote inside it",
                );
            }
        }
    }
}
