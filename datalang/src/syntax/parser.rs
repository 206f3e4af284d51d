//! The grammar of section 11, with `AS`, `USING` and `EXPLAIN`.

use winnow::combinator::{alt, not, opt, peek, preceded, repeat, separated, terminated};
use winnow::token::take_while;
use winnow::{LocatingSlice, Parser};

use super::token::{
    Input, NAME_HINT, Parsed, Stop, constant, expect, ident, integer, keyword, mark, mistake,
    pathname, token, unexpected,
};
use super::{
    Aspect, Command, Condition, Container, Function, Ident, Loop, Mode, Operand, Operator,
    Pathname, Shape, Statement, Subject,
};
use crate::error::{Error, Result, Span};
use crate::port::{Address, Connection, FormName, Framing};

const MAX_DEPTH: usize = 64;
const REQUEST_HINT: &str = "a request is CREATE, DELETE, OPEN, CLOSE, MODE, CONNECT, DISCONNECT, LIST, EXPLAIN, FOR or an assignment A = B";
const MODE_HINT: &str = "the modes are READ, WRITE and APPEND";
const CREATE_HINT: &str = "write, for instance, CREATE F FILE LIST R STRUCT A STR (5) END;";
const CONNECT_HINT: &str = "write CONNECT P TO 'path' or CONNECT P TO socket AT host, then any AS LINES, AS FIXED or USING form";
const LIST_HINT: &str = "LIST takes %ALL, %OPEN, X.%ALL, %ALL.%SOURCE, %OPEN.%SOURCE, X.%SOURCE, %OPEN.%DESC or X.%DESC";
const COMPARISON_HINT: &str =
    "a comparison is a name, one of EQ, NE, LT, GT, LE and GE, and a constant in single quotes";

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
        (|input: &mut Input<'_>| statement(input, 0)).map(Command::Transfer),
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

fn outermost(input: &mut Input<'_>, ident: Ident) -> Parsed<(Function, Container)> {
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
        "a STR or an inner LIST needs a size, such as (10)",
    )
    .parse_next(input)?
    {
        (0, span) => mistake(&span, "a size cannot be 0", "make it 1 or more"),
        (size, _) => Ok(size),
    }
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
    let shape = if accept(input, keyword("STR"))? {
        let size = inner_size(input)?;
        let option = expect(
            (keyword("I"), mark(b'='), keyword("D")),
            "I=D",
            "a comma comes only before I=D, never between elements",
        );
        Shape::Str {
            size,
            inverted: accept(input, (mark(b','), option))?,
        }
    } else if accept(input, keyword("STRUCT"))? {
        let depth = deeper(depth, &ident.span)?;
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
        Shape::List {
            size,
            member: Box::new(member(input, deeper(depth, &ident.span)?)?),
        }
    } else {
        return unexpected(
            input,
            "STR, STRUCT or LIST",
            "each container has a name and then a type, as in A STR (5)",
        );
    };
    refuse_inversion(input)?;
    Ok(Container { ident, shape })
}

fn refuse_inversion(input: &mut Input<'_>) -> Parsed<()> {
    match opt(preceded(mark(b','), keyword("I"))).parse_next(input)? {
        Some(span) => mistake(
            &span,
            "only a STR can be inverted",
            "put `, I=D` after the size of a STR",
        ),
        None => Ok(()),
    }
}

fn connection(input: &mut Input<'_>) -> Parsed<Connection> {
    expect(keyword("TO"), "TO", CONNECT_HINT).parse_next(input)?;
    let address = expect(
        alt((text.map(Address::Path), socket)),
        "an address",
        CONNECT_HINT,
    )
    .parse_next(input)?;
    let framing = |input: &mut Input<'_>| {
        let framing = alt((
            keyword("LINES").value(Framing::Lines),
            keyword("FIXED").value(Framing::Fixed),
        ));
        opt(preceded(
            keyword("AS"),
            expect(framing, "LINES or FIXED", CONNECT_HINT),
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
    Ok(Connection {
        address,
        form,
        framing,
    })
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

fn statement(input: &mut Input<'_>, depth: usize) -> Parsed<Statement> {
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
