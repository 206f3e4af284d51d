//! What follows `CONNECT P TO`: an address, a framing, a form and a check.

use winnow::Parser;
use winnow::combinator::{alt, opt, preceded};
use winnow::token::take_while;

use super::CONNECT_HINT;
use crate::error::Span;
use crate::syntax::token::{
    Input, Parsed, Stop, constant, expect, integer, keyword, mark, mistake, token,
};
use crate::syntax::{Address, Check, Connection, FormName, Framing, RowFormat};

pub(super) fn connection(input: &mut Input<'_>) -> Parsed<Connection> {
    expect(keyword("TO"), "TO", CONNECT_HINT).parse_next(input)?;
    let address = expect(
        alt((text.map(Address::Path), socket)),
        "an address",
        CONNECT_HINT,
    )
    .parse_next(input)?;
    let framing = |input: &mut Input<'_>| {
        let framing = alt((
            keyword("LINES").value((Some(Framing::Lines), None)),
            keyword("FIXED").value((Some(Framing::Fixed), None)),
            keyword("JSON").value((None, Some(RowFormat::Json))),
            keyword("CSV").value((None, Some(RowFormat::Csv))),
        ));
        opt(preceded(
            keyword("AS"),
            expect(framing, "LINES, FIXED, JSON or CSV", CONNECT_HINT),
        ))
        .parse_next(input)
    };
    let form = alt((
        text.map(FormName::Path),
        bare(b"-_").map(|(name, _)| FormName::Name(name)),
    ));
    let form = expect(
        form,
        "a form",
        "USING takes a form's name, or its path in single quotes",
    );
    let (before, form) = (framing, opt(preceded(keyword("USING"), form))).parse_next(input)?;
    let framing = if before.is_some() {
        before
    } else {
        framing(input)?
    };
    let (framing, rows) = framing.unwrap_or_default();
    Ok(Connection {
        address,
        form,
        framing,
        rows,
        check: opt(preceded(keyword("CHECK"), check)).parse_next(input)?,
    })
}

fn check(input: &mut Input<'_>) -> Parsed<Check> {
    let hint = "write CHECK (members, 'CRC-32 in hex'), as a dump does";
    let parts = (mark(b'('), integer, mark(b','), constant, mark(b')'));
    let (_, (members, _), _, (hex, span), _) =
        expect(parts, "a count and a checksum", hint).parse_next(input)?;
    match u32::from_str_radix(&String::from_utf8_lossy(&hex), 16) {
        Ok(checksum) => Ok(Check { members, checksum }),
        Err(_) => mistake(&span, "this is not a CRC-32", hint),
    }
}

/// A constant that names something outside the store.
fn text(input: &mut Input<'_>) -> Parsed<String> {
    let (bytes, span) = constant(input)?;
    match String::from_utf8(bytes) {
        Ok(text) if !text.is_empty() => Ok(text),
        _ => mistake(
            &span,
            "this is empty or not UTF-8",
            "give a path or a host in UTF-8",
        ),
    }
}

/// A run of letters, digits and `others`.
fn bare<'a>(others: &'static [u8]) -> impl Parser<Input<'a>, (String, Span), Stop> {
    let run = take_while(1.., |byte: u8| {
        byte.is_ascii_alphanumeric() || others.contains(&byte)
    });
    token(run.map(|bytes| String::from_utf8_lossy(bytes).into_owned()))
}

fn socket(input: &mut Input<'_>) -> Parsed<Address> {
    let (number, span) = integer(input)?;
    let Ok(port @ 1..) = u16::try_from(number) else {
        return mistake(
            &span,
            "there is no such socket",
            "a socket is a TCP port, from 1 to 65535",
        );
    };
    let hint = "give a host name or an IP address";
    let host = expect(alt((token(text), bare(b"-_.:[]"))), "a host", hint);
    match opt(preceded(keyword("AT"), host)).parse_next(input)? {
        Some((host, span)) if host.bytes().all(|byte| byte.is_ascii_digit()) => mistake(
            &span,
            format!("{host} is an ARPANET host number, which cannot be reached"),
            hint,
        ),
        host => {
            let host = host.map(|(host, _)| host.trim_matches(['[', ']']).to_ascii_lowercase());
            Ok(Address::Socket { host, port })
        }
    }
}
