//! Descriptions of containers.

use drs::number::MAX_DIGITS;
use winnow::Parser;
use winnow::combinator::{alt, opt, preceded, repeat, terminated};

use super::{CREATE_HINT, accept, deeper};
use crate::error::Span;
use crate::number::Decimal;
use crate::scalar::{CHARACTER_BYTES, Scalar};
use crate::syntax::token::{
    Input, NAME_HINT, Parsed, constant, expect, ident, integer, keyword, mark, mistake, unexpected,
};
use crate::syntax::{Container, Function, Ident, Label, Role, Shape};

pub(super) fn outermost(input: &mut Input<'_>, ident: Ident) -> Parsed<(Function, Container)> {
    let temporary = (
        alt((keyword("TEMP"), keyword("TEMPORARY"))),
        expect(keyword("PORT"), "PORT", "only a PORT can be temporary"),
    );
    let function = alt((
        keyword("FILE").value(Function::File),
        keyword("PORT").value(Function::Port),
        temporary.value(Function::TemporaryPort),
    ));
    let function =
        expect(function, "FILE, PORT, TEMP PORT or `;`", CREATE_HINT).parse_next(input)?;
    expect(
        keyword("LIST"),
        "LIST",
        "an outermost container must be a LIST",
    )
    .parse_next(input)?;
    let size = opt(size).parse_next(input)?.map(|(size, _)| size);
    let member = Box::new(member(input, 0)?);
    Ok((
        function,
        Container {
            ident,
            shape: Shape::List { size, member },
            label: Label::default(),
        },
    ))
}

fn size(input: &mut Input<'_>) -> Parsed<(u64, Span)> {
    let hint = "a size is a whole number in parentheses";
    preceded(
        mark(b'('),
        terminated(
            expect(integer, "a number", hint),
            expect(mark(b')'), "`)`", hint),
        ),
    )
    .parse_next(input)
}

fn inner_size(input: &mut Input<'_>) -> Parsed<u64> {
    match expect(
        size,
        "a size",
        "a STR, a TEXT or an inner LIST needs a size, such as (10)",
    )
    .parse_next(input)?
    {
        (0, span) => mistake(&span, "a size cannot be 0", "make it 1 or more"),
        (size, _) => Ok(size),
    }
}

/// The type of a field if one is next, and the bytes that it takes in a member.
fn scalar(input: &mut Input<'_>) -> Parsed<Option<(Scalar, u64)>> {
    let number = |decimal: Decimal| (Scalar::Number(decimal), decimal.bytes() as u64);
    Ok(if accept(input, keyword("STR"))? {
        Some((Scalar::Str, inner_size(input)?))
    } else if accept(input, keyword("TEXT"))? {
        let characters = inner_size(input)?;
        let bytes = characters.saturating_mul(CHARACTER_BYTES as u64);
        Some((Scalar::Text(characters as usize), bytes))
    } else if accept(input, keyword("INT"))? {
        Some(number(Decimal::INT))
    } else if accept(input, keyword("DECIMAL"))? {
        Some(number(decimal(input)?))
    } else {
        None
    })
}

fn decimal(input: &mut Input<'_>) -> Parsed<Decimal> {
    let hint = "DECIMAL (11, 2) has 11 digits, of which 2 follow the point";
    expect(mark(b'('), "`(`", hint).parse_next(input)?;
    let (digits, span) = expect(integer, "a number of digits", hint).parse_next(input)?;
    if !(1..=MAX_DIGITS as u64).contains(&digits) {
        return mistake(
            &span,
            format!("a DECIMAL has 1 to {MAX_DIGITS} digits"),
            hint,
        );
    }
    let places = preceded(mark(b','), expect(integer, "a number of places", hint));
    let (scale, span) = opt(places).parse_next(input)?.unwrap_or((0, span));
    if scale > digits {
        return mistake(&span, "a DECIMAL cannot have more places than digits", hint);
    }
    expect(mark(b')'), "`)`", hint).parse_next(input)?;
    Ok(Decimal {
        digits: digits as u8,
        scale: scale as u8,
        is_int: false,
    })
}

fn member(input: &mut Input<'_>, depth: usize) -> Parsed<Container> {
    expect(
        |input: &mut Input<'_>| container(input, depth),
        "the name of a container",
        NAME_HINT,
    )
    .parse_next(input)
}

fn container(input: &mut Input<'_>, depth: usize) -> Parsed<Container> {
    let ident = ident(input)?;
    let label;
    let shape = if let Some((scalar, bytes)) = scalar(input)? {
        let option = expect(
            (keyword("I"), mark(b'='), keyword("D")),
            "I=D",
            "a comma comes only before I=D, never between elements",
        );
        let inverted = accept(input, (mark(b','), option))?;
        label = optional_label(input, Some(scalar))?;
        Shape::Scalar {
            scalar,
            bytes,
            inverted,
        }
    } else if accept(input, keyword("STRUCT"))? {
        let depth = deeper(depth, &ident.span)?;
        label = optional_label(input, None)?;
        let mut elements = vec![member(input, depth)?];
        let more: Vec<_> =
            repeat(0.., |input: &mut Input<'_>| container(input, depth)).parse_next(input)?;
        elements.extend(more);
        expect(
            keyword("END"),
            "END or the name of an element",
            "each STRUCT ends with END, and no name is a reserved word",
        )
        .parse_next(input)?;
        Shape::Struct(elements)
    } else if accept(input, keyword("LIST"))? {
        let size = Some(inner_size(input)?);
        refuse_inversion(input)?;
        label = optional_label(input, None)?;
        Shape::List {
            size,
            member: Box::new(member(input, deeper(depth, &ident.span)?)?),
        }
    } else {
        return unexpected(
            input,
            "STR, TEXT, DECIMAL, INT, STRUCT or LIST",
            "each container has a name and then a type, as in A STR (5)",
        );
    };
    refuse_inversion(input)?;
    Ok(Container {
        ident,
        shape,
        label,
    })
}

/// `AS` is not reserved, so unless a role or a name follows, it is the next element's ident.
fn optional_label(input: &mut Input<'_>, scalar: Option<Scalar>) -> Parsed<Label> {
    let role = alt(Role::ALL.map(|role| keyword(role.name()).map(move |span| (role, span))));
    let parts = (opt(role), opt(constant)).verify(|(role, name)| role.is_some() || name.is_some());
    let (role, name) = opt(preceded(keyword("AS"), parts))
        .parse_next(input)?
        .unwrap_or_default();
    if let Some((role, span)) = &role {
        let suits = match scalar {
            Some(Scalar::Number(decimal)) => *role == Role::Int64 && decimal.scale == 0,
            Some(Scalar::Text(_)) => !matches!(role, Role::Int64 | Role::Shape),
            Some(Scalar::Str) => *role != Role::Int64,
            None => false,
        };
        if !suits {
            let hint = "FLOAT, DOUBLE, DATE and TIMESTAMP are for strings, INT64 for whole numbers, and SHAPE for a STR";
            return mistake(
                span,
                format!("this type cannot be AS {}", role.name()),
                hint,
            );
        }
    }
    let name = name.map(|(name, span)| match String::from_utf8(name) {
        Ok(name) if !name.is_empty() && !name.contains(char::is_control) => Ok(name),
        _ => mistake(
            &span,
            "this name is empty, or is not plain UTF-8",
            "give the name that rows have",
        ),
    });
    Ok(Label {
        role: role.map(|(role, _)| role),
        name: name.transpose()?,
    })
}

fn refuse_inversion(input: &mut Input<'_>) -> Parsed<()> {
    match opt(preceded(mark(b','), keyword("I"))).parse_next(input)? {
        Some(span) => mistake(
            &span,
            "only a STR can be inverted, or a TEXT or a number",
            "put `, I=D` right after the type of a field",
        ),
        None => Ok(()),
    }
}
