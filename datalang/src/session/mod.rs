//! A session: its open containers, and the requests that change them and the directory.

mod client;
mod deliver;
mod list;
mod load;
mod statement;
mod transfer;
mod unload;
mod wire;

pub use client::Client;
pub use load::{Existing, Load, Loaded};
pub use unload::Unload;

use crate::description::Description;
use crate::error::{Error, Result, Span, listed, refuse, resembling};
use crate::port::{Console, Ports};
use crate::store::{Node, Snapshot, Store};
use crate::syntax::{self, Command, Connection, Function, Ident, Mode, Pathname, Request};

/// One user's conversation with a store. Sessions on one store may run side by side.
pub struct Session {
    store: Store,
    ports: Box<dyn Ports + Send>,
    /// In the order they were opened.
    open: Vec<Open>,
    /// Whether the console takes members as they are in memory, and not as lines.
    sends_members_bare: bool,
}

/// What a request that succeeded has to say.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// A few words on what was done.
    Done(String),
    /// The lines of a LIST or an EXPLAIN.
    Listing(Vec<String>),
}

struct Open {
    pathname: String,
    /// The id of its node. A temporary port has none.
    node: Option<u64>,
    description: Description,
    mode: Mode,
    connection: Option<Connection>,
}

impl Open {
    /// Its node in `snapshot`, unless it is temporary.
    fn node_in(&self, snapshot: &Snapshot) -> Result<Option<Node>> {
        let Some(id) = self.node else { return Ok(None) };
        let deleted = || {
            Error::new(format!("{} was deleted by another session", self.pathname)).with_hint(
                format!(
                    "say CLOSE {}; and then OPEN or CREATE it again",
                    self.description.ident()
                ),
            )
        };
        snapshot
            .node(&self.pathname)?
            .filter(|node| node.id == id)
            .ok_or_else(deleted)
            .map(Some)
    }
}

impl Session {
    /// Starts a session with nothing open.
    pub fn new(store: Store, ports: impl Ports + Send + 'static) -> Self {
        Self {
            store,
            ports: Box::new(ports),
            open: Vec::new(),
            sends_members_bare: false,
        }
    }

    /// Runs one request, as one transaction that is on disk when this returns.
    pub fn run(&mut self, request: &Request, console: &mut dyn Console) -> Result<Reply> {
        let command = request.parse()?;
        let result = self.obey(command, console);
        for warning in self.ports.take_warnings() {
            console.warn(warning);
        }
        result.map_err(|error| request.blame_ignored(error, false))
    }

    fn obey(&mut self, command: Command, console: &mut dyn Console) -> Result<Reply> {
        Ok(Reply::Done(match command {
            Command::List(subject, aspect) => {
                return self.list(&subject, aspect).map(Reply::Listing);
            }
            Command::Explain(command) => {
                return self.explain(&command, console).map(Reply::Listing);
            }
            Command::Empty => "OK".to_owned(),
            Command::Create(name, description) => self.create(&name, description)?,
            Command::Delete(name) => self.delete(&name)?,
            Command::Open(name, mode) => self.open(&name, mode)?,
            Command::Close(ident) => {
                format!("closed {}", self.open.remove(self.find(&ident)?).pathname)
            }
            Command::Mode(ident, mode) => {
                let index = self.find(&ident)?;
                self.refuse_mode(&self.open[index].description, mode)?;
                self.live(&ident)?.mode = mode;
                format!("{} is in {mode} mode", ident.text)
            }
            Command::Connect(ident, connection) => self.connect(&ident, Some(connection))?,
            Command::Disconnect(ident) => self.connect(&ident, None)?,
            Command::Transfer(statement) => return self.statement(&statement, console),
        }))
    }

    fn position(&self, ident: &str) -> Option<usize> {
        self.open
            .iter()
            .position(|open| open.description.ident() == ident)
    }

    fn find(&self, ident: &Ident) -> Result<usize> {
        let idents: Vec<&str> = self
            .open
            .iter()
            .map(|open| open.description.ident())
            .collect();
        let others = if idents.is_empty() {
            "nothing is open".to_owned()
        } else {
            format!("open now: {}", listed(&idents))
        };
        let missing = || {
            refuse(
                &ident.span,
                format!("{} is not an open container", ident.text),
                format!("OPEN it first; {others}"),
            )
        };
        self.position(&ident.text).map_or_else(missing, Ok)
    }

    /// An open container that nobody has deleted.
    fn live(&mut self, ident: &Ident) -> Result<&mut Open> {
        let index = self.find(ident)?;
        self.open[index]
            .node_in(&self.store.snapshot()?)
            .map_err(|error| error.at(&ident.span))?;
        Ok(&mut self.open[index])
    }

    /// Tells a user who may only read so before any data is asked for.
    fn refuse_mode(&self, description: &Description, mode: Mode) -> Result<()> {
        match description.function == Function::File && mode != Mode::Read {
            true => self.store.refuse_if_read_only(),
            false => Ok(()),
        }
    }

    fn refuse_twin(&self, name: &Pathname) -> Result<()> {
        let ident = &name.last().text;
        let Some(twin) = self.position(ident).map(|index| &self.open[index]) else {
            return Ok(());
        };
        if twin.pathname == name.to_string() {
            return refuse(
                &name.span,
                format!("{name} is already open"),
                format!("CLOSE {ident} first, or change its mode with MODE"),
            );
        }
        let message = format!(
            "{} is open, and two open containers cannot both be named {ident}",
            twin.pathname
        );
        refuse(&name.span, message, format!("CLOSE {ident} first"))
    }

    fn create(
        &mut self,
        name: &Pathname,
        written: Option<(Function, syntax::Container)>,
    ) -> Result<String> {
        let pathname = name.to_string();
        let description = written
            .map(|(function, outermost)| Description::check(function, &outermost))
            .transpose()?;
        if description.is_some() {
            self.refuse_twin(name)?;
        }
        check_parent(&self.store.snapshot()?, &pathname, &name.span)?;
        let node = if description
            .as_ref()
            .is_some_and(|description| description.function == Function::TemporaryPort)
        {
            None
        } else {
            self.store.establish()?;
            Some(self.store.change(|change| {
                let snapshot = self.store.snapshot()?;
                check_parent(&snapshot, &pathname, &name.span)?;
                if snapshot.node(&pathname)?.is_some() {
                    return refuse(
                        &name.span,
                        format!("{name} already exists"),
                        "OPEN it, or DELETE it first",
                    );
                }
                change.create(
                    &pathname,
                    description
                        .as_ref()
                        .map(ToString::to_string)
                        .unwrap_or_default(),
                )
            })?)
        };
        self.open.extend(description.map(|description| Open {
            pathname,
            node,
            description,
            mode: Mode::Write,
            connection: None,
        }));
        Ok(format!("created {name}"))
    }

    fn delete(&mut self, name: &Pathname) -> Result<String> {
        let (pathname, prefix) = (name.to_string(), format!("{name}."));
        if let Some(temporary) = self
            .open
            .iter()
            .position(|open| open.node.is_none() && open.pathname == pathname)
        {
            self.open.remove(temporary);
        } else {
            existing(&self.store.snapshot()?, name)?;
            self.store.change(|change| {
                let snapshot = self.store.snapshot()?;
                change.delete(&existing(&snapshot, name)?)?;
                snapshot
                    .below(Some(&pathname))?
                    .iter()
                    .try_for_each(|node| change.delete(node))
            })?;
            self.open
                .retain(|open| open.pathname != pathname && !open.pathname.starts_with(&prefix));
        }
        Ok(format!("deleted {name}"))
    }

    fn open(&mut self, name: &Pathname, mode: Mode) -> Result<String> {
        self.refuse_twin(name)?;
        let node = existing(&self.store.snapshot()?, name)?;
        let Some(description) = node.description()? else {
            let message =
                format!("{name} only holds a place in the directory, and is not a container");
            return refuse(
                &name.span,
                message,
                format!("see what is under it with LIST {name}.%ALL;"),
            );
        };
        self.refuse_mode(&description, mode)?;
        self.open.push(Open {
            pathname: node.pathname,
            node: Some(node.id),
            description,
            mode,
            connection: None,
        });
        Ok(format!("opened {name} in {mode} mode"))
    }

    fn connect(&mut self, ident: &Ident, connection: Option<Connection>) -> Result<String> {
        let (open, name) = (self.live(ident)?, &ident.text);
        if open.description.function == Function::File {
            let hint = format!(
                "create a TEMP PORT with the same description, connect that, and assign it to or from {name}"
            );
            return refuse(
                &ident.span,
                format!("{name} is a FILE, and only a PORT has a connection"),
                hint,
            );
        }
        open.connection = connection;
        Ok(format!(
            "{name} is {}",
            if open.connection.is_some() {
                "connected"
            } else {
                "disconnected"
            }
        ))
    }
}

fn check_parent(snapshot: &Snapshot, pathname: &str, span: &Span) -> Result<()> {
    let Some((parent, _)) = pathname.rsplit_once('.') else {
        return Ok(());
    };
    match snapshot.node(parent)? {
        None => refuse(
            span,
            format!("{parent} is not in the directory"),
            format!("a request adds one node, so first say CREATE {parent};"),
        ),
        Some(node) if node.source.is_empty() => Ok(()),
        Some(_) => refuse(
            span,
            format!("{parent} is a container, so it cannot have subordinate nodes"),
            "create it under a node with no description",
        ),
    }
}

fn existing(snapshot: &Snapshot, name: &Pathname) -> Result<Node> {
    if let Some(node) = snapshot.node(&name.to_string())? {
        return Ok(node);
    }
    let all: Vec<String> = snapshot
        .below(None)?
        .into_iter()
        .map(|node| node.pathname)
        .collect();
    let hint = match resembling(&name.to_string(), &all) {
        _ if all.is_empty() => "the directory is empty; CREATE it first".to_owned(),
        near if near.is_empty() => format!("CREATE it first, or use one of {}", listed(&all)),
        near => format!("did you mean {}?", listed(&near)),
    };
    refuse(&name.span, format!("{name} is not in the directory"), hint)
}
