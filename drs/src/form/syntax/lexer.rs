//! Cuts a form's text into tokens, dropping blanks and comments.

use winnow::ascii::{Caseless, digit1};
use winnow::combinator::{alt, delimited, opt, repeat};
use winnow::error::EmptyError;
use winnow::prelude::*;
use winnow::stream::{LocatingSlice, Location, Stream};
use winnow::token::{any, one_of, take_till, take_while};

use crate::form::program::{Connective, Operator};
use crate::source::{Diagnostic, Span};

/// Every later step recurses into parentheses, so their depth must be bounded.
const DEEPEST_NESTING: usize = 32;

type Text<'a> = LocatingSlice<&'a str>;
type Lexed<T> = Result<T, EmptyError>;

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    Integer,
    Quoted,
    Pragma,
    Assign,
    Join,
    Connective(Connective),
    /// One that is spelt as a word between dots.
    Operator(Operator),
    Mark(char),
    /// Already reported, so the parser says no more about it.
    Invalid,
    End,
}

/// The tokens, ending with [`Kind::End`].
pub(super) fn tokens<'a>(source: &'a str, errors: &mut Vec<Diagnostic>) -> Vec<Token<'a>> {
    let mut text = Text::new(source);
    let mut tokens: Vec<Token<'a>> = Vec::new();
    let mut depth = 0_usize;
    loop {
        skip_trivia(&mut text, errors);
        // A `%` that follows a value on its line is meant as an operator, and starts no pragma.
        let is_remainder = text.starts_with('%')
            && depth > 0
            && tokens.last().is_some_and(|last| {
                !source[last.span.end..text.current_token_start()].contains(['\n', '\r'])
            });
        let next = |text: &mut Text<'a>| match is_remainder {
            true => any.value(Kind::Invalid).parse_next(text),
            false => token(text),
        };
        let Ok(((mut kind, text), span)) = next.with_taken().with_span().parse_next(&mut text)
        else {
            let end = tokens.last().map_or(0, |token| token.span.end);
            tokens.push(Token {
                kind: Kind::End,
                text: "",
                span: end..end,
            });
            return tokens;
        };
        match kind {
            Kind::Mark('(') => depth += 1,
            Kind::Mark(')') => depth = depth.saturating_sub(1),
            Kind::Mark(';') => depth = 0,
            _ => {}
        }
        if depth > DEEPEST_NESTING && kind == Kind::Mark('(') {
            kind = Kind::Invalid;
        }
        let token = Token { kind, text, span };
        let in_a_run = tokens
            .last()
            .is_some_and(|last| last.kind == Kind::Invalid && last.span.end == token.span.start);
        if kind == Kind::Invalid && !in_a_run {
            errors.push(explain_invalid(&token));
        }
        tokens.push(token);
    }
}

fn token(text: &mut Text<'_>) -> Lexed<Kind> {
    let is_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
    alt((
        (
            one_of(|c: char| c.is_ascii_alphabetic() || c == '_'),
            take_while(0.., is_name),
        )
            .value(Kind::Name),
        digit1.value(Kind::Integer),
        alt((quoted('"'), quoted('\''))).value(Kind::Quoted),
        ('%', take_till(0.., ['\n', '\r', '/'])).value(Kind::Pragma),
        alt((
            alt((".<=.", ".<=>.", "*<=*")).value(Kind::Assign),
            "||".value(Kind::Join),
        )),
        delimited('.', connective, '.').map(Kind::Connective),
        delimited('.', operator, '.').map(Kind::Operator),
        one_of(['(', ')', ',', ':', ';', '#', '+', '-', '*', '/']).map(Kind::Mark),
        invalid.value(Kind::Invalid),
    ))
    .parse_next(text)
}

fn quoted<'a>(quote: char) -> impl Parser<Text<'a>, (), EmptyError> {
    repeat(
        1..,
        (quote, take_till(0.., [quote, '\n', '\r']), quote).void(),
    )
}

fn connective(text: &mut Text<'_>) -> Lexed<Connective> {
    alt((
        Caseless("EQ").value(Connective::Eq),
        Caseless("NE").value(Connective::Ne),
        Caseless("LT").value(Connective::Lt),
        Caseless("LE").value(Connective::Le),
        Caseless("GT").value(Connective::Gt),
        Caseless("GE").value(Connective::Ge),
    ))
    .parse_next(text)
}

fn operator(text: &mut Text<'_>) -> Lexed<Operator> {
    alt((
        Caseless("AND").value(Operator::And),
        Caseless("OR").value(Operator::Or),
        Caseless("XOR").value(Operator::Xor),
        Caseless("SHL").value(Operator::ShiftLeft),
        Caseless("SHR").value(Operator::ShiftRight),
        Caseless("MOD").value(Operator::Modulo),
    ))
    .parse_next(text)
}

fn invalid(text: &mut Text<'_>) -> Lexed<()> {
    let dotted = (
        '.',
        take_while(0..8, |c: char| c.is_ascii_alphabetic() || "<=>".contains(c)),
        opt('.'),
    );
    let unclosed = (one_of(['"', '\'']), take_till(0.., ['\n', '\r', ';']));
    alt((
        dotted.void(),
        unclosed.void(),
        alt(("<<", ">>")).void(),
        any.void(),
    ))
    .parse_next(text)
}

fn explain_invalid(token: &Token<'_>) -> Diagnostic {
    let first = token.text.chars().next().unwrap_or_default();
    let spelling = match token.text {
        "&" => Some("write .AND. for the bits that both sides have"),
        "|" => Some("write .OR. for the bits that either side has, or || to join two values"),
        "^" => Some("write .XOR. for exclusive or"),
        "%" => Some("write .MOD. for the remainder"),
        "<<" => Some("write .SHL. to shift left"),
        ">>" => Some("write .SHR. to shift right"),
        _ => None,
    };
    let (message, hint) = match first {
        _ if let Some(hint) = spelling => (format!("`{}` is not an operator", token.text), hint),
        '(' => (
            format!("parentheses are nested past the limit of {DEEPEST_NESTING}"),
            "assign a part to a name first, as in (N .<=. A+B)",
        ),
        '"' | '\'' => (
            "this literal has no closing quote".into(),
            "close it on the same line; a quote inside it is doubled",
        ),
        '.' | '=' | '<' | '>' | '!' => (
            format!("`{}` is not an operator", token.text),
            "compare with .EQ. .NE. .LT. .LE. .GT. .GE. and assign with .<=.; \
             arithmetic has + - * / .MOD. .AND. .OR. .XOR. .SHL. .SHR.",
        ),
        '“' | '”' | '‘' | '’' => (
            format!("{first} is a typographic quote"),
            "use the plain quote \" or '",
        ),
        _ => (
            format!("{first:?} has no meaning in a form"),
            "text goes in a literal such as A\"text\", and remarks between /* and */",
        ),
    };
    Diagnostic::new(token.span.clone(), message, hint)
}

fn skip_trivia(text: &mut Text<'_>, errors: &mut Vec<Diagnostic>) {
    loop {
        // A BOM, and the control-Z that DOS leaves at the end of a file, are as good as blanks.
        let is_blank = |c: char| c.is_whitespace() || c == '\u{FEFF}' || c == '\u{1A}';
        let _: Lexed<&str> = take_while(0.., is_blank).parse_next(text);
        let start = text.current_token_start();
        if text.starts_with("/*") {
            skip_comment(text, errors);
        } else if text.starts_with("*/") && !text.starts_with("*/*") {
            let hint = "a comment starts with `/*`";
            errors.push(Diagnostic::new(
                start..start + 2,
                "this `*/` closes no comment",
                hint,
            ));
            let line = text[2..].split('\n').next().unwrap_or_default();
            text.next_slice(2 + line.find("*/").map_or(line.len(), |close| close + 2));
        } else {
            return;
        }
    }
}

fn skip_comment(text: &mut Text<'_>, errors: &mut Vec<Diagnostic>) {
    let opening = text.current_token_start();
    text.next_slice(2);
    while let Some(star) = text.find('*') {
        let reopens = text[..star].ends_with('/');
        text.next_slice(star + 1);
        if text.starts_with('/') {
            text.next_slice(1);
            return;
        }
        if reopens {
            let end = text.current_token_start();
            let hint = "a comment ends with `*/`; as written, it would swallow what follows";
            errors.push(Diagnostic::new(end - 2..end, "`/*` inside a comment", hint));
            // At the end of a line it is surely a mistyped `*/`, so the next line is a rule.
            if text
                .trim_start_matches([' ', '\t'])
                .starts_with(['\n', '\r'])
            {
                return;
            }
        }
    }
    text.finish();
    errors.push(Diagnostic::new(
        opening..opening + 2,
        "this comment never ends",
        "close it with `*/`",
    ));
}
