//! Parses values: arithmetic, joins, functions and literals.

use winnow::combinator::{opt, preceded, repeat};
use winnow::prelude::*;
use winnow::token::any;

use super::lexer::{Kind, Token};
use super::parser::{Mistake, Parsed, Tokens, VALUE, end_of_previous, mark, need, word};
use super::{Expr, ExprKind, Word};
use crate::form::program::Operator;
use crate::source::Diagnostic;

pub(super) fn expr<'a>(tokens: &mut Tokens<'_, 'a>) -> Parsed<Expr<'a>> {
    let first = arithmetic(tokens)?;
    let rest: Vec<_> = repeat(
        0..,
        preceded(word(Kind::Join), need(arithmetic, "a value", VALUE)),
    )
    .parse_next(tokens)?;
    if rest.is_empty() {
        return Ok(first);
    }
    let span = first.span.start..end_of_previous(tokens);
    Ok(Expr {
        span,
        kind: ExprKind::Join([first].into_iter().chain(rest).collect()),
    })
}

fn arithmetic<'a>(tokens: &mut Tokens<'_, 'a>) -> Parsed<Expr<'a>> {
    let operator = any.verify_map(|token: &Token<'_>| {
        let operator = match token.kind {
            Kind::Mark('+') => Operator::Add,
            Kind::Mark('-') => Operator::Subtract,
            Kind::Mark('*') => Operator::Multiply,
            Kind::Mark('/') => Operator::Divide,
            Kind::Operator(operator) => operator,
            _ => return None,
        };
        Some((operator, token.span.clone()))
    });
    let step = (operator, need(primary, "a value", VALUE))
        .map(|((operator, span), operand)| (operator, span, operand));
    let first = primary(tokens)?;
    let rest: Vec<_> = repeat(0.., step).parse_next(tokens)?;
    if rest.is_empty() {
        return Ok(first);
    }
    let span = first.span.start..end_of_previous(tokens);
    Ok(Expr {
        span,
        kind: ExprKind::Arithmetic(Box::new(first), rest),
    })
}

fn primary<'a>(tokens: &mut Tokens<'_, 'a>) -> Parsed<Expr<'a>> {
    let token = tokens[0].clone();
    let refuse = |message, hint| {
        Err(Mistake::New(Diagnostic::new(
            token.span.clone(),
            message,
            hint,
        )))
    };
    let kind = match token.kind {
        Kind::Quoted => {
            return refuse(
                "this literal has no type",
                "put its type first, as in A\"text\" or X\"FF\"",
            );
        }
        Kind::Mark('-') => {
            return refuse(
                "a form has no negative numbers",
                "subtract from zero, as in 0-1",
            );
        }
        Kind::Mark('(') => {
            let inner = preceded(mark('('), need(expr, "a value", VALUE)).parse_next(tokens)?;
            let hint = "parentheses inside a term group arithmetic, as in A*(B+1)";
            need(mark(')'), "`)`", hint).parse_next(tokens)?;
            ExprKind::Group(Box::new(inner))
        }
        Kind::Integer => ExprKind::Integer(word(Kind::Integer).parse_next(tokens)?.text),
        _ => named_primary(tokens)?,
    };
    Ok(Expr {
        span: token.span.start..end_of_previous(tokens),
        kind,
    })
}

fn named_primary<'a>(tokens: &mut Tokens<'_, 'a>) -> Parsed<ExprKind<'a>> {
    if let Some((name, _)) = opt((word(Kind::Name), mark('('))).parse_next(tokens)? {
        return Ok(ExprKind::Call(name, arguments(tokens)?));
    }
    let (name, quoted) = (word(Kind::Name), opt(word(Kind::Quoted))).parse_next(tokens)?;
    let Some(Word { text, .. }) = quoted else {
        return Ok(ExprKind::Name(name));
    };
    let quote = &text[..1];
    Ok(ExprKind::Literal(
        name,
        text[1..text.len() - 1].replace(&quote.repeat(2), quote),
    ))
}

/// What follows a function's `(`.
fn arguments<'a>(tokens: &mut Tokens<'_, 'a>) -> Parsed<Vec<Expr<'a>>> {
    let mut arguments = Vec::from_iter(opt(expr).parse_next(tokens)?);
    while !arguments.is_empty() && opt(mark(',')).parse_next(tokens)?.is_some() {
        arguments.push(need(expr, "a value", VALUE).parse_next(tokens)?);
    }
    let hint = "a function's arguments are values, as in DIGITS(N, 2)";
    need(mark(')'), "`)`", hint).parse_next(tokens)?;
    Ok(arguments)
}
