//! Assignments, FOR, UPDATE, REMOVE, COUNT and SUM.

use winnow::Parser;
use winnow::combinator::{alt, opt, peek, preceded, terminated};

use super::expression::{condition, expression};
use super::{REQUEST_HINT, accept, deeper, name, unreserved};
use crate::syntax::token::{Input, Parsed, ident, keyword, mark, mistake, pathname, unexpected};
use crate::syntax::{Assignment, Condition, Expression, Operand, Selection, Statement};

/// A statement that is a whole request.
pub(super) fn outermost_statement(input: &mut Input<'_>) -> Parsed<Statement> {
    alt((
        preceded(unreserved("REMOVE"), selection).map(Statement::Remove),
        preceded(unreserved("COUNT"), selection).map(Statement::Count),
        preceded(unreserved("SUM"), selection).map(Statement::Sum),
        |input: &mut Input<'_>| statement(input, 0),
    ))
    .parse_next(input)
}

fn statement(input: &mut Input<'_>, depth: usize) -> Parsed<Statement> {
    if let Some(span) = opt(keyword("FOR")).parse_next(input)? {
        let depth = deeper(depth, &span)?;
        return Ok(Statement::For {
            output: opt(terminated(name, mark(b','))).parse_next(input)?,
            input: selection(input)?,
            body: body(input, depth, "a FOR")?,
        });
    }
    if let Some(span) = opt(unreserved("UPDATE")).parse_next(input)? {
        let depth = deeper(depth, &span)?;
        let selection = selection(input)?;
        if let Some(span) = opt(terminated(keyword("SET"), peek(ident))).parse_next(input)? {
            let hint = "write UPDATE F.R WITH K EQ 1  A = 2; B = 3  END;";
            return mistake(&span, "UPDATE takes its assignments with no SET", hint);
        }
        return Ok(Statement::Update(
            selection,
            body(input, depth, "an UPDATE")?,
        ));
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
                "a FOR or an UPDATE holds only assignments and FORs, and its condition follows WITH",
            ),
        };
    }
    let source = expression(input, 0)?;
    let condition = match source {
        Expression::Operand(Operand::Name(_)) => with(input)?,
        _ => None,
    };
    Ok(Statement::Assign(Assignment {
        target,
        source,
        condition,
    }))
}

fn with(input: &mut Input<'_>) -> Parsed<Option<Condition>> {
    opt(preceded(keyword("WITH"), |input: &mut Input<'_>| {
        condition(input, 0)
    }))
    .parse_next(input)
}

fn selection(input: &mut Input<'_>) -> Parsed<Selection> {
    Ok(Selection {
        name: name(input)?,
        condition: with(input)?,
    })
}

/// The statements of `owner`, and its END.
fn body(input: &mut Input<'_>, depth: usize, owner: &str) -> Parsed<Vec<Statement>> {
    let mut body = Vec::new();
    loop {
        let inner = opt(|input: &mut Input<'_>| statement(input, depth)).parse_next(input)?;
        let Some(inner) = inner else {
            let hint = format!("{owner} holds one or more assignments and FORs, and then END");
            return unexpected(input, "an assignment or FOR", &hint);
        };
        body.push(inner);
        let separated = accept(input, mark(b';'))?;
        if accept(input, keyword("END"))? {
            return Ok(body);
        } else if !separated {
            let hint = format!("the operations in {owner} are separated by `;`");
            return unexpected(input, "`;` or END", &hint);
        }
    }
}
