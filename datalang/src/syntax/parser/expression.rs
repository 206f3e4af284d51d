//! Conditions and arithmetic.

use winnow::Parser;
use winnow::combinator::{alt, opt, peek, separated};

use super::{accept, deeper};
use crate::syntax::token::{
    Input, Parsed, constant, expect, keyword, mark, numeral, pathname, unexpected,
};
use crate::syntax::{Condition, Constant, Expression, Operand, Operator};

const COMPARISON_HINT: &str = "a comparison is a name, one of EQ, NE, LT, GT, LE and GE, and a number, a constant in single quotes or a name";

fn joined<T>(join: fn(Vec<T>) -> T) -> impl Fn(Vec<T>) -> T {
    move |mut parts| match parts.len() {
        1 => parts.remove(0),
        _ => join(parts),
    }
}

fn operand(input: &mut Input<'_>) -> Parsed<Operand> {
    let written = |is_bare| {
        move |(text, span)| {
            Operand::Constant(Constant {
                text,
                is_bare,
                span,
            })
        }
    };
    alt((
        constant.map(written(false)),
        numeral.map(written(true)),
        pathname.map(Operand::Name),
    ))
    .parse_next(input)
}

pub(super) fn expression(input: &mut Input<'_>, depth: usize) -> Parsed<Expression> {
    let mut product = separated(1.., |input: &mut Input<'_>| term(input, depth), mark(b'*'))
        .map(joined(Expression::Product));
    let mut parts = vec![product.parse_next(input)?];
    loop {
        if accept(input, mark(b'+'))? {
            parts.push(product.parse_next(input)?);
        } else if accept(input, mark(b'-'))? {
            parts.push(Expression::Negated(Box::new(product.parse_next(input)?)));
        } else if opt(peek(mark(b'/'))).parse_next(input)?.is_some() {
            return unexpected(
                input,
                "`+`, `-` or `*`",
                "there is no division, so multiply by a fraction such as 0.25",
            );
        } else {
            return Ok(joined(Expression::Sum)(parts));
        }
    }
}

fn term(input: &mut Input<'_>, depth: usize) -> Parsed<Expression> {
    if let Some(operand) = opt(operand).parse_next(input)? {
        return Ok(Expression::Operand(operand));
    }
    if let Some(span) = opt(mark(b'-')).parse_next(input)? {
        return Ok(Expression::Negated(Box::new(term(
            input,
            deeper(depth, &span)?,
        )?)));
    }
    let hint = "a constant is a number, or stands in single quotes";
    let span = expect(mark(b'('), "a name or a constant", hint).parse_next(input)?;
    let inner = expression(input, deeper(depth, &span)?)?;
    expect(mark(b')'), "`)`", "close each parenthesis").parse_next(input)?;
    Ok(inner)
}

pub(super) fn condition(input: &mut Input<'_>, depth: usize) -> Parsed<Condition> {
    let all = separated(
        1..,
        |input: &mut Input<'_>| factor(input, depth),
        keyword("AND"),
    )
    .map(joined(Condition::And));
    separated(1.., all, keyword("OR"))
        .map(joined(Condition::Or))
        .parse_next(input)
}

fn factor(input: &mut Input<'_>, depth: usize) -> Parsed<Condition> {
    if let Some(span) = opt(keyword("NOT")).parse_next(input)? {
        // NOT binds loosest, so it takes all that follows.
        return Ok(Condition::Not(Box::new(condition(
            input,
            deeper(depth, &span)?,
        )?)));
    }
    if let Some(span) = opt(mark(b'(')).parse_next(input)? {
        let inner = condition(input, deeper(depth, &span)?)?;
        expect(mark(b')'), "`)`, AND or OR", "close each parenthesis").parse_next(input)?;
        return Ok(inner);
    }
    let operator = alt(Operator::ALL.map(|operator| keyword(operator.name()).value(operator)));
    let mut comparison = (
        expect(pathname, "a name", COMPARISON_HINT),
        expect(operator, "a comparison", COMPARISON_HINT),
        expect(operand, "a constant or a name", COMPARISON_HINT),
    );
    let (name, operator, value) = comparison.parse_next(input)?;
    Ok(Condition::Compare(name, operator, value))
}
