//! The grammar of section 11, with our additions. None of their words is reserved.

mod connection;
mod description;
mod expression;
mod statement;

use winnow::combinator::{alt, not, opt, peek, preceded, terminated};
use winnow::{LocatingSlice, Parser};

use crate::error::{Error, Result, Span};
use crate::syntax::token::{
    Input, NAME_HINT, Parsed, Stop, expect, ident, keyword, mark, mistake, pathname, unexpected,
};
use crate::syntax::{Aspect, Command, Container, Function, Ident, Mode, Pathname, Subject};
use connection::connection;
use description::outermost;
use statement::outermost_statement;

const MAX_DEPTH: usize = 64;
const REQUEST_HINT: &str = "a request is CREATE, DELETE, OPEN, CLOSE, MODE, CONNECT, DISCONNECT, LIST, EXPLAIN, FOR, UPDATE, REMOVE, COUNT, SUM or an assignment A = B";
const MODE_HINT: &str = "the modes are READ, WRITE and APPEND";
const CREATE_HINT: &str = "write, for instance, CREATE F FILE LIST R STRUCT A STR (5) END;";
const CONNECT_HINT: &str = "write CONNECT P TO 'path' or CONNECT P TO socket AT host, then any AS LINES, AS FIXED, AS JSON, AS CSV or USING form";
const LIST_HINT: &str = "LIST takes %ALL, %OPEN, X.%ALL, %ALL.%SOURCE, %OPEN.%SOURCE, X.%SOURCE, %OPEN.%DESC or X.%DESC";

pub(crate) fn parse(text: &[u8]) -> Result<Command> {
    conclude(request(&mut LocatingSlice::new(text)))
}

/// A description as the store keeps it, which starts with its ident.
pub(crate) fn parse_description(text: &str) -> Result<(Function, Container)> {
    let input = &mut LocatingSlice::new(text.as_bytes());
    conclude(ident(input).and_then(|ident| outermost(input, ident)))
}

fn conclude<T>(parsed: Parsed<T>) -> Result<T> {
    parsed.map_err(|stop| match stop {
        Stop::Mistake(error) => error,
        Stop::Mismatch => Error::new("this is not a request").with_hint(REQUEST_HINT),
    })
}

/// Takes `parser` if it is next, and says whether it was.
fn accept<'a, T>(input: &mut Input<'a>, parser: impl Parser<Input<'a>, T, Stop>) -> Parsed<bool> {
    Ok(opt(parser).parse_next(input)?.is_some())
}

fn deeper(depth: usize, span: &Span) -> Parsed<usize> {
    if depth == MAX_DEPTH {
        return mistake(
            span,
            format!("this nests more than {MAX_DEPTH} deep"),
            "flatten it",
        );
    }
    Ok(depth + 1)
}

fn name(input: &mut Input<'_>) -> Parsed<Pathname> {
    expect(pathname, "a name", NAME_HINT).parse_next(input)
}

fn open_container(input: &mut Input<'_>) -> Parsed<Ident> {
    let name = name(input)?;
    if name.idents.len() > 1 {
        let hint = format!("write {} alone", name.last().text);
        return mistake(
            &name.span,
            "an open container goes by its ident, not by its pathname",
            hint,
        );
    }
    Ok(name.last().clone())
}

/// A word that starts a request but is not reserved, and so may also start an assignment.
fn unreserved<'a>(word: &'static str) -> impl Parser<Input<'a>, Span, Stop> {
    terminated(keyword(word), not(alt((mark(b'='), mark(b'.')))))
}

fn request(input: &mut Input<'_>) -> Parsed<Command> {
    let explain = accept(input, unreserved("EXPLAIN"))?;
    let command = command(input)?;
    let hint = match command {
        Command::Create(..) => {
            "each STRUCT has one END, a LIST has one member and no END, and a request ends with `;`"
        }
        Command::Delete(_) if accept(input, peek(keyword("WITH")))? => {
            "DELETE takes away a whole FILE; to take away some members, write REMOVE F.R WITH condition;"
        }
        Command::Open(..) => MODE_HINT,
        Command::Connect(..) => CONNECT_HINT,
        _ => "a request ends with `;`",
    };
    expect(mark(b';'), "`;`", hint).parse_next(input)?;
    Ok(if explain {
        Command::Explain(Box::new(command))
    } else {
        command
    })
}

fn command(input: &mut Input<'_>) -> Parsed<Command> {
    let mode_or_read = opt(mode).map(|mode| mode.unwrap_or(Mode::Read));
    let settings = alt((
        preceded(keyword("OPEN"), (name, mode_or_read))
            .map(|(name, mode)| Command::Open(name, mode)),
        preceded(keyword("CLOSE"), open_container).map(Command::Close),
        preceded(
            unreserved("MODE"),
            (open_container, expect(mode, "a mode", MODE_HINT)),
        )
        .map(|(ident, mode)| Command::Mode(ident, mode)),
        preceded(keyword("CONNECT"), (open_container, connection))
            .map(|(ident, to)| Command::Connect(ident, to)),
        preceded(keyword("DISCONNECT"), open_container).map(Command::Disconnect),
    ));
    let commands = alt((
        peek(mark(b';')).map(|_| Command::Empty),
        preceded(keyword("CREATE"), create),
        preceded(keyword("DELETE"), name).map(Command::Delete),
        preceded(
            keyword("LIST"),
            expect(listing, "something to list", LIST_HINT),
        ),
        settings,
        outermost_statement.map(Command::Transfer),
    ));
    expect(commands, "a request", REQUEST_HINT).parse_next(input)
}

fn mode(input: &mut Input<'_>) -> Parsed<Mode> {
    alt((
        keyword("READ").value(Mode::Read),
        keyword("WRITE").value(Mode::Write),
        keyword("APPEND").value(Mode::Append),
    ))
    .parse_next(input)
}

fn create(input: &mut Input<'_>) -> Parsed<Command> {
    let name = name(input)?;
    if accept(input, peek(mark(b';')))? {
        return Ok(Command::Create(name, None));
    }
    let description = outermost(input, name.last().clone())?;
    Ok(Command::Create(name, Some(description)))
}

fn listing(input: &mut Input<'_>) -> Parsed<Command> {
    let all = keyword("%ALL").map(|_| Subject::All);
    let subject = alt((
        all,
        keyword("%OPEN").map(|_| Subject::Open),
        pathname.map(Subject::Named),
    ))
    .parse_next(input)?;
    let is_named = matches!(subject, Subject::Named(_));
    if !accept(input, mark(b'.'))? {
        return if is_named {
            unexpected(input, ".%ALL, .%SOURCE or .%DESC", LIST_HINT)
        } else {
            Ok(Command::List(subject, Aspect::Names))
        };
    }
    let parsed = alt((keyword("%DESC"), keyword("%DESCRIPTION")));
    let aspect = alt((
        keyword("%SOURCE").value(Aspect::Source),
        keyword("%ALL").verify(|_| is_named).value(Aspect::Names),
        parsed
            .verify(|_| !matches!(subject, Subject::All))
            .value(Aspect::Parsed),
    ));
    let aspect = expect(aspect, "what to list of it", LIST_HINT).parse_next(input)?;
    Ok(Command::List(subject, aspect))
}
