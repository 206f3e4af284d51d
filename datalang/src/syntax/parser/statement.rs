//! Assignments, FOR and its conditions.

use winnow::Parser;
use winnow::combinator::{alt, opt, preceded, separated};

use super::{REQUEST_HINT, accept, deeper, name};
use crate::syntax::token::{
    Input, Parsed, constant, expect, keyword, mark, mistake, pathname, unexpected,
};
use crate::syntax::{Condition, Loop, Operand, Operator, Statement};

const COMPARISON_HINT: &str =
    "a comparison is a name, one of EQ, NE, LT, GT, LE and GE, and a constant in single quotes";

pub(super) fn statement(input: &mut Input<'_>, depth: usize) -> Parsed<Statement> {
    if let Some(span) = opt(keyword("FOR")).parse_next(input)? {
        return for_loop(input, deeper(depth, &span)?).map(Statement::For);
    }
    let target = pathname(input)?;
    if !accept(input, mark(b'='))? {
        return match depth {
            0 => mistake(
                &target.span,
                format!("{target} is not a request, and no `=` follows it"),
                REQUEST_HINT,
            ),
            _ => unexpected(
                input,
                "`=`",
                "a FOR holds only assignments and other FORs, and its condition follows WITH",
            ),
        };
    }
    let source = alt((
        constant.map(|(value, _)| Operand::Constant(value)),
        pathname.map(Operand::Name),
    ));
    let source = expect(
        source,
        "a name or a constant",
        "a constant stands in single quotes",
    )
    .parse_next(input)?;
    Ok(Statement::Assign(target, source))
}

fn for_loop(input: &mut Input<'_>, depth: usize) -> Parsed<Loop> {
    let (output, set) = match (name, opt(preceded(mark(b','), name))).parse_next(input)? {
        (output, Some(set)) => (Some(output), set),
        (set, None) => (None, set),
    };
    let condition = opt(preceded(keyword("WITH"), |input: &mut Input<'_>| {
        condition(input, 0)
    }))
    .parse_next(input)?;
    let mut body = Vec::new();
    loop {
        let inner = |input: &mut Input<'_>| statement(input, depth);
        let hint = "a FOR holds one or more assignments and other FORs, and then END";
        body.push(expect(inner, "an assignment or FOR", hint).parse_next(input)?);
        let separated = accept(input, mark(b';'))?;
        if accept(input, keyword("END"))? {
            return Ok(Loop {
                output,
                input: set,
                condition,
                body,
            });
        } else if !separated {
            return unexpected(
                input,
                "`;` or END",
                "the operations in a FOR are separated by `;`",
            );
        }
    }
}

fn condition(input: &mut Input<'_>, depth: usize) -> Parsed<Condition> {
    fn joined(join: fn(Vec<Condition>) -> Condition) -> impl Fn(Vec<Condition>) -> Condition {
        move |mut parts| {
            if parts.len() == 1 {
                parts.remove(0)
            } else {
                join(parts)
            }
        }
    }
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
        expect(constant, "a constant", COMPARISON_HINT),
    );
    let (name, operator, (value, _)) = comparison.parse_next(input)?;
    Ok(Condition::Compare(name, operator, value))
}
