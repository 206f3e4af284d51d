//! The values of a level-88 entry.

use super::lexer::{Kind, Token};

/// A name for some values of the item before it.
#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub name: String,
    /// The least and the greatest of each; a single value is both. There are none if one of them
    /// is not understood, which matters only to a rule that names the condition.
    pub ranges: Vec<[Literal; 2]>,
}

#[derive(Clone, Debug)]
pub(crate) enum Literal {
    Text(String),
    Number(String),
    Bytes(Vec<u8>),
    /// The number, or the character in every position.
    Zero,
    /// As many times as fill the item.
    Repeated(String),
    RepeatedBytes(Vec<u8>),
}

/// The ranges in the words that follow VALUE.
pub(super) fn ranges(tokens: &[Token]) -> Option<Vec<[Literal; 2]>> {
    let tokens = tokens.iter().skip_while(|it| it.is("IS") || it.is("ARE"));
    let mut tokens = tokens
        .take_while(|it| !it.is("WHEN") && !it.is("FALSE"))
        .peekable();
    let mut ranges = Vec::new();
    while tokens.peek().is_some() {
        let least = literal(&mut tokens)?;
        let most = match tokens.next_if(|it| it.is("THRU") || it.is("THROUGH")) {
            Some(_) => literal(&mut tokens)?,
            None => least.clone(),
        };
        ranges.push([least, most]);
    }
    Some(ranges)
}

fn literal<'a>(tokens: &mut impl Iterator<Item = &'a Token>) -> Option<Literal> {
    let first = tokens.next()?;
    if !first.is("ALL") {
        return single(first);
    }
    Some(match single(tokens.next()?)? {
        Literal::Text(text) | Literal::Number(text) => Literal::Repeated(text),
        Literal::Bytes(bytes) if bytes.is_empty() => return None,
        Literal::Bytes(bytes) => Literal::RepeatedBytes(bytes),
        figurative => figurative,
    })
}

fn single(token: &Token) -> Option<Literal> {
    if token.kind == Kind::Literal {
        return quoted(&token.text);
    }
    Some(
        match token.text.to_ascii_uppercase().trim_end_matches('S') {
            "ZERO" | "ZEROE" => Literal::Zero,
            "SPACE" => Literal::Text(String::new()),
            "QUOTE" => Literal::Repeated("\"".into()),
            "LOW-VALUE" | "NULL" => Literal::RepeatedBytes(vec![0]),
            "HIGH-VALUE" => Literal::RepeatedBytes(vec![0xFF]),
            number if number.contains(|it: char| it.is_ascii_digit()) => {
                Literal::Number(number.into())
            }
            _ => return None,
        },
    )
}

fn quoted(literal: &str) -> Option<Literal> {
    let (prefix, rest) = literal.split_at(literal.find(['\'', '"'])?);
    let quote = &rest[..1];
    let text = rest[1..]
        .strip_suffix(quote)?
        .replace(&quote.repeat(2), quote);
    match prefix.to_ascii_uppercase().as_str() {
        "" | "N" | "G" | "U" => Some(Literal::Text(text)),
        "X" | "NX" => {
            let pairs = (0..text.len()).step_by(2).map(|at| text.get(at..at + 2));
            let bytes = pairs.map(|pair| u8::from_str_radix(pair?, 16).ok());
            bytes.collect::<Option<_>>().map(Literal::Bytes)
        }
        _ => None,
    }
}
