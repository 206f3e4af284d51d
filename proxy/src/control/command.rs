//! The commands, and the check of their arguments.

use std::fmt::Display;

use crate::name::Name;
use crate::reply::Reply;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verb {
    Uid,
    DefForm,
    EndForm,
    Purge,
    ListNames,
    ListForm,
    DuplexConnect,
    SimplexConnect,
    Status,
    Abort,
    Help,
    Quit,
}

/// Each verb with its word, its arguments and what it does.
#[rustfmt::skip]
const VERBS: [(Verb, &str, &str, &str); 12] = [
    (Verb::Uid, "UID", " (name[, password])", "log in"),
    (Verb::DefForm, "DEFFORM", " (name)", "start a form; its text follows"),
    (Verb::EndForm, "ENDFORM", " (name)", "end it, compile it and store it"),
    (Verb::Purge, "PURGE", " (name)", "delete a form"),
    (Verb::ListNames, "LISTNAMES", " [(uid)]", "list the stored forms"),
    (Verb::ListForm, "LISTFORM", " (name)", "show a form"),
    (Verb::DuplexConnect, "DUPLEXCONNECT",
        " (user site, send, receive, method, server site, send, receive, method, \
         user-to-server form, server-to-user form)",
        "link two parties, with a form each way"),
    (Verb::SimplexConnect, "SIMPLEXCONNECT",
        " (send site, socket, method, receive site, socket, method, form)",
        "link two parties, one way"),
    (Verb::Status, "STATUS", "", "list your links"),
    (Verb::Abort, "ABORT", " (id)", "reset a link"),
    (Verb::Help, "HELP", "", "show this"),
    (Verb::Quit, "QUIT", "", "close this connection; links go on"),
];

impl Verb {
    /// Splits a line into its first word and the rest.
    pub(super) fn split(line: &[u8]) -> (&[u8], &[u8]) {
        let line = line.trim_ascii_start();
        let end = line
            .iter()
            .position(|&byte| byte.is_ascii_whitespace() || b"(,".contains(&byte));
        line.split_at(end.unwrap_or(line.len()))
    }

    pub(super) fn named(word: &[u8]) -> Option<Self> {
        let found = VERBS
            .iter()
            .find(|(_, name, ..)| name.as_bytes().eq_ignore_ascii_case(word));
        found.map(|&(verb, ..)| verb)
    }

    pub(super) fn needs_login(self) -> bool {
        !matches!(self, Self::Uid | Self::Help | Self::Quit)
    }

    /// A `501` with the verb's usage.
    pub(super) fn refuse(self, fault: impl Display) -> Reply {
        let (_, word, arguments, _) = VERBS[self as usize];
        let after = match self {
            Self::DefForm => "; lines up to ENDFORM are dropped",
            _ => "",
        };
        Reply::new(501, format_args!("{fault}; use {word}{arguments}{after}"))
    }
}

pub(super) fn help() -> Reply {
    let mut lines = Vec::new();
    for (_, word, arguments, purpose) in VERBS {
        let usage = format!("{word}{arguments}");
        if usage.len() < 24 {
            lines.push(format!("{usage:24}{purpose}"));
        } else {
            lines.extend([usage, format!("{:24}{purpose}", "")]);
        }
    }
    lines.push(
        "Methods: 1 a dummy control connection, 2 dial, 3 dial both sockets, 4 listen".into(),
    );
    lines.push("Built-in forms: COPY, E2A, A2E, E2A-NL, A2E-NL".into());
    Reply::long(214, lines, "END")
}

/// How a party is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Dummy,
    Dial,
    /// The service writes to this second port.
    DialPair(u16),
    Listen,
    /// The site `STORE`, whatever method was given.
    Store,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Endpoint {
    pub(super) site: String,
    pub(super) port: u16,
    pub(super) method: Method,
}

pub(super) struct Connect {
    pub(super) parties: [Endpoint; 2],
    pub(super) up: Name,
    pub(super) down: Option<Name>,
}

/// A command that only a logged-in client may give, and that leaves the dialogue as it was.
pub(super) enum Request {
    Purge(Name),
    ListNames(Option<Name>),
    ListForm(Name),
    Connect(Connect),
    Status,
    Abort(u64),
}

pub(super) enum Command {
    Uid(Name, Option<String>),
    DefForm(Name),
    EndForm(Name),
    Help,
    Quit,
    Request(Request),
}

/// The start of a user's text, to quote in a reply.
pub(super) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("\"{}...\"", &text[..end]),
        None => format!("\"{text}\""),
    }
}

fn name(text: &str) -> Result<Name, String> {
    if copybook::Direction::split_name(text).is_some() {
        let advice = "DEFFORM the copybook under a line %DECODE or %ENCODE, and use that name";
        return Err(format!("the service reads no file for a link; {advice}"));
    }
    text.parse()
        .map_err(|error| format!("{} is no name: {error}", excerpt(text)))
}

fn port(text: &str, lowest: u16) -> Result<u16, String> {
    let port = text.parse().ok().filter(|&port| port >= lowest);
    port.ok_or_else(|| format!("{} is no socket from {lowest} to 65535", excerpt(text)))
}

fn endpoint(site: &str, send: &str, receive: &str, method: &str) -> Result<Endpoint, String> {
    if site.eq_ignore_ascii_case(crate::store::SITE) {
        let (site, method) = (site.to_owned(), Method::Store);
        return Ok(Endpoint {
            site,
            port: 0,
            method,
        });
    }
    let host = site
        .strip_prefix('[')
        .and_then(|site| site.strip_suffix(']'))
        .unwrap_or(site);
    let in_host = |byte| Name::may_hold(byte) || b".:%".contains(&byte);
    if !(1..=253).contains(&host.len()) || !host.bytes().all(in_host) {
        return Err(format!("{} is no host name or address", excerpt(site)));
    }
    let method = match method {
        "1" => Method::Dummy,
        "2" => Method::Dial,
        "3" if port(send, 1)? == port(receive, 1)? => Method::Dial,
        "3" => Method::DialPair(port(receive, 1)?),
        "4" => Method::Listen,
        _ => return Err(format!("{} is no method from 1 to 4", excerpt(method))),
    };
    if !["", "-"].contains(&receive) {
        port(receive, 0)?;
    }
    Ok(Endpoint {
        site: host.to_owned(),
        port: port(send, (method != Method::Listen).into())?,
        method,
    })
}

impl Command {
    /// The command, or the reply that refuses it.
    pub(super) fn read(verb: Verb, arguments: Result<Vec<String>, Reply>) -> Result<Self, Reply> {
        Self::parse(verb, &arguments?).map_err(|fault| verb.refuse(fault))
    }

    fn parse(verb: Verb, arguments: &[String]) -> Result<Self, String> {
        let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
        Ok(match (verb, &arguments[..]) {
            (Verb::Uid, [uid]) => Self::Uid(name(uid)?, None),
            (Verb::Uid, [uid, password]) => Self::Uid(name(uid)?, Some((*password).to_owned())),
            (Verb::Uid, [_, _, ..]) => {
                return Err("a password with blanks or commas goes in double quotes".into());
            }
            (Verb::DefForm, [form]) => Self::DefForm(name(form)?),
            (Verb::EndForm, [form]) => Self::EndForm(name(form)?),
            (Verb::Help, [] | [_]) => Self::Help,
            (Verb::Quit, []) => Self::Quit,
            _ => Self::Request(Request::parse(verb, &arguments)?),
        })
    }
}

impl Request {
    fn parse(verb: Verb, arguments: &[&str]) -> Result<Self, String> {
        Ok(match (verb, arguments) {
            (Verb::Purge, [form]) => Self::Purge(name(form)?),
            (Verb::ListNames, []) => Self::ListNames(None),
            (Verb::ListNames, [uid]) => Self::ListNames(Some(name(uid)?)),
            (Verb::ListForm, [form]) => Self::ListForm(name(form)?),
            (Verb::DuplexConnect, [parties @ .., up, down]) if parties.len() == 8 => {
                let party = |p: &[&str]| endpoint(p[0], p[1], p[2], p[3]);
                Self::Connect(Connect {
                    parties: [party(&parties[..4])?, party(&parties[4..])?],
                    up: name(up)?,
                    down: Some(name(down)?),
                })
            }
            (Verb::SimplexConnect, [parties @ .., form]) if parties.len() == 6 => {
                let party = |p: &[&str]| endpoint(p[0], p[1], p[1], p[2]);
                Self::Connect(Connect {
                    parties: [party(&parties[..3])?, party(&parties[3..])?],
                    up: name(form)?,
                    down: None,
                })
            }
            (Verb::Status, []) => Self::Status,
            (Verb::Abort, [id]) => Self::Abort(
                id.parse()
                    .map_err(|_| format!("{} is no link id", excerpt(id)))?,
            ),
            _ => return Err(format!("wrong number of arguments ({})", arguments.len())),
        })
    }
}
