//! Builds rules from tokens, and goes on after a mistake so that all are reported at once.

use winnow::combinator::{delimited, opt, preceded, separated, terminated};
use winnow::error::ParserError;
use winnow::prelude::*;
use winnow::stream::{Stream, TokenSlice};
use winnow::token::any;

use super::expression::expr;
use super::lexer::{Kind, Token};
use super::{Descriptor, Extent, Form, Rule, Term, TermKind, Transfer, TypeName, Word};
use crate::source::Diagnostic;

pub(super) type Tokens<'t, 'a> = TokenSlice<'t, Token<'a>>;
pub(super) type Parsed<T> = Result<T, Mistake>;

const DESCRIPTOR: &str = "a descriptor has three commas: (replication, type, value, length)";
pub(super) const VALUE: &str =
    "a value is a number, a name, a function such as L(name), or a literal such as A\"text\"";
const CONTROL: &str =
    "control is S(label), F(label), both, or U(label); R(code) in place of a label returns";

pub(super) enum Mistake {
    /// An optional part is not there.
    Absent,
    /// The lexer has already said what is wrong.
    Reported,
    New(Diagnostic),
}

impl<'t, 'a> ParserError<Tokens<'t, 'a>> for Mistake {
    type Inner = Self;

    fn from_input(_: &Tokens<'t, 'a>) -> Self {
        Self::Absent
    }

    fn is_backtrack(&self) -> bool {
        matches!(self, Self::Absent)
    }

    fn into_inner(self) -> Parsed<Self> {
        Ok(self)
    }
}

pub(super) fn form<'a>(tokens: &[Token<'a>], errors: &mut Vec<Diagnostic>) -> Form<'a> {
    let tokens = &mut Tokens::new(tokens);
    let mut form = Form::default();
    while tokens[0].kind != Kind::End {
        match opt(word(Kind::Pragma)).parse_next(tokens) {
            Ok(Some(pragma)) if form.rules.is_empty() => form.pragmas.push(pragma),
            Ok(Some(pragma)) => errors.push(Diagnostic::new(
                pragma.span,
                "this pragma comes after a rule",
                "move it above the first rule",
            )),
            _ => form.rules.push(rule(tokens, errors)),
        }
    }
    form
}

fn rule<'a>(tokens: &mut Tokens<'_, 'a>, errors: &mut Vec<Diagnostic>) -> Rule<'a> {
    let start = tokens[0].span.start;
    let label = opt(word(Kind::Integer)).parse_next(tokens).ok().flatten();
    let input = terms(tokens, errors);
    let mut output = Vec::new();
    let mut colons = 0;
    while eat(tokens, ':') {
        colons += 1;
        if colons == 2 {
            let end = end_of_previous(tokens);
            let hint = match label {
                Some(_) if input.is_empty() => "no `:` follows a label",
                _ => {
                    "end the rule before it with `;`; a transfer goes inside its term's parentheses"
                }
            };
            errors.push(Diagnostic::new(
                end - 1..end,
                "a rule has only one `:`",
                hint,
            ));
        }
        output.extend(terms(tokens, errors));
    }
    let cut_short = output
        .last()
        .or(input.last())
        .is_some_and(|term| matches!(term.kind, TermKind::Broken(_)));
    if !eat(tokens, ';') && !cut_short {
        errors.push(missing_separator(tokens, "this rule has no closing `;`"));
    }
    Rule {
        span: start..end_of_previous(tokens),
        label,
        input,
        output,
    }
}

/// Stops at `:`, `;`, the end, or a label that shows that a `;` is missing.
fn terms<'a>(tokens: &mut Tokens<'_, 'a>, errors: &mut Vec<Diagnostic>) -> Vec<Term<'a>> {
    let ends_list = |kind| matches!(kind, Kind::Mark(':' | ';') | Kind::End);
    let mut terms = Vec::new();
    let mut wanted = !ends_list(tokens[0].kind);
    while wanted {
        let start = tokens.checkpoint();
        terms.push(term(tokens).unwrap_or_else(|mistake| {
            if let Mistake::New(error) = mistake {
                errors.push(error);
            }
            tokens.reset(&start);
            skip_broken_term(tokens)
        }));
        wanted =
            eat(tokens, ',') || !(ends_list(tokens[0].kind) || tokens[0].kind == Kind::Integer);
        let separated = tokens
            .previous_tokens()
            .next()
            .is_some_and(|t| t.kind == Kind::Mark(','));
        if wanted && !separated && matches!(tokens[0].kind, Kind::Name | Kind::Mark('(')) {
            errors.push(missing_separator(
                tokens,
                "a `,` or `;` is missing after this term",
            ));
        }
    }
    terms
}

fn missing_separator(tokens: &Tokens<'_, '_>, message: &str) -> Diagnostic {
    let span = tokens
        .previous_tokens()
        .next()
        .map_or(0..0, |token| token.span.clone());
    Diagnostic::new(
        span,
        message,
        "terms are separated by `,` and every rule ends with `;`",
    )
}

fn skip_broken_term<'a>(tokens: &mut Tokens<'_, 'a>) -> Term<'a> {
    let start = tokens[0].span.start;
    let (mut depth, mut names) = (0usize, Vec::new());
    loop {
        let token = tokens[0].clone();
        match token.kind {
            Kind::End | Kind::Mark(';') => break,
            Kind::Mark(',' | ':') if depth == 0 => break,
            Kind::Mark('(') => depth += 1,
            Kind::Mark(')') => depth = depth.saturating_sub(1),
            Kind::Name => names.push(Word {
                text: token.text,
                span: token.span,
            }),
            _ => {}
        }
        tokens.next_token();
    }
    let span = start..end_of_previous(tokens).max(start);
    Term {
        span,
        kind: TermKind::Broken(names),
        transfers: Vec::new(),
    }
}

fn term<'a>(tokens: &mut Tokens<'_, 'a>) -> Parsed<Term<'a>> {
    let start = tokens[0].span.start;
    let name = opt(word(Kind::Name)).parse_next(tokens)?;
    if let (Some(name), false) = (&name, tokens[0].kind == Kind::Mark('(')) {
        if tokens[0].kind == Kind::Quoted {
            let hint = "a literal is the value of a descriptor, as in (,A,A\"text\",)";
            let span = start..tokens[0].span.end;
            return Err(Mistake::New(Diagnostic::new(
                span,
                "a literal cannot stand alone",
                hint,
            )));
        }
        if tokens[0].kind == Kind::Mark('-') {
            let hint = "write `_` in its place, as in CUST_NAME";
            return Err(Mistake::New(Diagnostic::new(
                tokens[0].span.clone(),
                "a name cannot hold `-`",
                hint,
            )));
        }
        let kind = TermKind::Name(name.clone());
        return Ok(Term {
            span: name.span.clone(),
            kind,
            transfers: Vec::new(),
        });
    }
    let hint = "a term is a name, a descriptor such as (,A,,1), a comparison or an assignment";
    need(mark('('), "a term", hint).parse_next(tokens)?;
    let kind = parenthesised(tokens, name)?;
    let transfers =
        opt(preceded(mark(':'), separated(1.., transfer, mark(',')))).parse_next(tokens)?;
    let hint = if matches!(kind, TermKind::Field(_)) {
        DESCRIPTOR
    } else {
        CONTROL
    };
    need(mark(')'), "`)`", hint).parse_next(tokens)?;
    Ok(Term {
        span: start..end_of_previous(tokens),
        kind,
        transfers: transfers.unwrap_or_default(),
    })
}

fn parenthesised<'a>(tokens: &mut Tokens<'_, 'a>, name: Option<Word<'a>>) -> Parsed<TermKind<'a>> {
    let value = || need(expr, "a value", VALUE);
    if name.is_none() {
        if tokens[0].kind == Kind::Mark(':') {
            return Ok(TermKind::Control);
        }
        if let Some(name) =
            opt(terminated(word(Kind::Name), word(Kind::Assign))).parse_next(tokens)?
        {
            return Ok(TermKind::Assign(name, value().parse_next(tokens)?));
        }
    }
    let replication = match (extent(tokens)?, tokens[0].kind, &name) {
        (Extent::Given(left), Kind::Connective(connective), None) => {
            tokens.next_token();
            return Ok(TermKind::Compare(
                left,
                connective,
                value().parse_next(tokens)?,
            ));
        }
        (replication, ..) => replication,
    };
    let comma = || need(mark(','), "`,`", DESCRIPTOR);
    let (ty, value, length) = (
        preceded(comma(), type_name),
        preceded(comma(), opt(expr)),
        preceded(comma(), extent),
    )
        .parse_next(tokens)?;
    Ok(TermKind::Field(Box::new(Descriptor {
        name,
        replication,
        ty,
        value,
        length,
    })))
}

fn extent<'a>(tokens: &mut Tokens<'_, 'a>) -> Parsed<Extent<'a>> {
    if let Some(hash) = opt(mark('#')).parse_next(tokens)? {
        return Ok(Extent::Open(hash.span));
    }
    Ok(opt(expr)
        .parse_next(tokens)?
        .map_or(Extent::Omitted, Extent::Given))
}

fn type_name<'a>(tokens: &mut Tokens<'_, 'a>) -> Parsed<TypeName<'a>> {
    let hint = "T takes one name, as in T(NAME)";
    let type_of = delimited(
        (letter("T"), mark('(')),
        need(word(Kind::Name), "a name", hint),
        need(mark(')'), "`)`", hint),
    );
    if let Some(name) = opt(type_of).parse_next(tokens)? {
        return Ok(TypeName::Of(name));
    }
    Ok(opt(word(Kind::Name))
        .parse_next(tokens)?
        .map_or(TypeName::Omitted, TypeName::Named))
}

fn transfer<'a>(tokens: &mut Tokens<'_, 'a>) -> Parsed<Transfer<'a>> {
    let known = |word: &Word<'_>| {
        ["S", "F", "U", "SR", "FR", "UR"]
            .iter()
            .any(|known| known.eq_ignore_ascii_case(word.text))
    };
    let keyword = need(word(Kind::Name).verify(known), "S, F or U", CONTROL).parse_next(tokens)?;
    let target = || need(expr, "a label or a return code", CONTROL);
    let close = || need(mark(')'), "`)`", CONTROL);
    need(mark('('), "`(`", CONTROL).parse_next(tokens)?;
    let code = opt(delimited((letter("R"), mark('(')), target(), close())).parse_next(tokens)?;
    let returns = code.is_some() || keyword.text.len() == 2;
    let target = code.map_or_else(|| target().parse_next(tokens), Ok)?;
    close().parse_next(tokens)?;
    let on_success = !keyword.text.starts_with(['F', 'f']);
    let on_failure = !keyword.text.starts_with(['S', 's']);
    Ok(Transfer {
        keyword,
        on_success,
        on_failure,
        returns,
        target,
    })
}

pub(super) fn word<'t, 'a: 't>(kind: Kind) -> impl Parser<Tokens<'t, 'a>, Word<'a>, Mistake> {
    any.verify_map(move |token: &Token<'a>| {
        (token.kind == kind).then(|| Word {
            text: token.text,
            span: token.span.clone(),
        })
    })
}

fn letter<'t, 'a: 't>(letter: &'static str) -> impl Parser<Tokens<'t, 'a>, Word<'a>, Mistake> {
    word(Kind::Name).verify(move |word: &Word<'_>| word.text.eq_ignore_ascii_case(letter))
}

pub(super) fn mark<'t, 'a: 't>(mark: char) -> impl Parser<Tokens<'t, 'a>, Word<'a>, Mistake> {
    word(Kind::Mark(mark))
}

fn eat(tokens: &mut Tokens<'_, '_>, wanted: char) -> bool {
    matches!(opt(mark(wanted)).parse_next(tokens), Ok(Some(_)))
}

/// Turns an absent part into an error at the token that stands in its place.
pub(super) fn need<'t, 'a: 't, T>(
    mut parser: impl Parser<Tokens<'t, 'a>, T, Mistake>,
    what: &'static str,
    hint: &'static str,
) -> impl Parser<Tokens<'t, 'a>, T, Mistake> {
    move |tokens: &mut Tokens<'t, 'a>| {
        opt(parser.by_ref()).parse_next(tokens)?.ok_or_else(|| {
            let token = &tokens[0];
            let hint = likely_slip(tokens).unwrap_or(hint);
            let found = match token.kind {
                Kind::Invalid => return Mistake::Reported,
                Kind::End => "the end of the form".into(),
                _ => format!("`{:.40}`", token.text),
            };
            Mistake::New(Diagnostic::new(
                token.span.clone(),
                format!("expected {what}, found {found}"),
                hint,
            ))
        })
    }
}

/// Advice for habits from other languages, where the next token is not what the grammar wants.
fn likely_slip(tokens: &Tokens<'_, '_>) -> Option<&'static str> {
    let previous = tokens
        .previous_tokens()
        .next()
        .map_or("", |token| token.text);
    match (previous, tokens[0].text) {
        ("0", next) if next.starts_with(['x', 'X']) => {
            Some("a hexadecimal value is written X\"0A\"")
        }
        (name, "-") if name.eq_ignore_ascii_case("COMP") => {
            Some("COMP-3 is type P, and COMP is type SB")
        }
        (",", "#") => Some("`#` may be the replication or the length, and nothing else"),
        (",", "*") => Some("leave the length out to have the value's own"),
        (_, word)
            if ["AND", "OR", "XOR", "SHL", "SHR", "MOD"]
                .iter()
                .any(|known| known.eq_ignore_ascii_case(word)) =>
        {
            Some("an operator stands between dots, as in N .MOD. 2")
        }
        (_, "/") => Some("a comment stands between /* and */"),
        _ => None,
    }
}

pub(super) fn end_of_previous(tokens: &Tokens<'_, '_>) -> usize {
    tokens
        .previous_tokens()
        .next()
        .map_or(0, |token| token.span.end)
}
