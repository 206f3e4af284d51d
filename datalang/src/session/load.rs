//! Fills a FILE from a host's own source of values, with no port between them.

use std::sync::Arc;

use super::check_parent;
use crate::description::{Description, OUTERMOST};
use crate::error::{Error, Result};
use crate::rows::{MemberBuilder, RowLayout};
use crate::store::{Node, Snapshot, Store};
use crate::syntax::{Command, Function, Pathname, Requests, parse_description};

/// What a [`Load`] does if its FILE is there already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// It fails.
    Refuse,
    /// It adds members, and the FILE keeps its own description.
    Append,
    /// It replaces the members and the description.
    Replace,
}

/// A load that has been checked, and has changed nothing yet.
pub struct Load {
    store: Store,
    name: Pathname,
    description: Description,
    layout: Arc<RowLayout>,
    /// The FILE as it was found.
    old: Option<Node>,
    appends: bool,
}

/// What a [`Load`] did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loaded {
    /// The members that it stored.
    pub added: u64,
    /// Those that it replaced.
    pub removed: u64,
}

/// Reads a name that was given apart from any request.
pub(super) fn pathname(name: &str) -> Result<Pathname> {
    let is_plain = name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'.');
    let request = format!("DELETE {name};");
    let request = Requests::new(request.as_bytes())
        .next()
        .and_then(Result::ok);
    match request.filter(|_| is_plain).map(|request| request.parse()) {
        Some(Ok(Command::Delete(name))) => Ok(name),
        _ => Err(
            Error::new(format!("`{}` cannot name a FILE", name.escape_debug())).with_hint(
                "a name is a letter and then letters and digits, and is no reserved word",
            ),
        ),
    }
}

/// The description of `node`, which must be a FILE.
pub(super) fn description_of_file(node: &Node) -> Result<Description> {
    let description = node
        .description()?
        .filter(|it| it.function == Function::File);
    description.ok_or_else(|| {
        Error::new(format!("{} is not a FILE", node.pathname))
            .with_hint("LIST %ALL.%SOURCE; shows what there is")
    })
}

impl Load {
    /// `member` describes the members of the FILE `name`, as in `REC STRUCT A INT END`.
    pub fn new(store: &Store, name: &str, member: &str, existing: Existing) -> Result<Self> {
        let name = pathname(name)?;
        let source = format!("{} FILE LIST {member}", name.last().text);
        let (function, outermost) = parse_description(&source)?;
        let mut description = Description::check(function, &outermost)?;
        let old = find(&store.snapshot()?, &name)?;
        match (old.as_ref().map(description_of_file).transpose()?, existing) {
            (Some(_), Existing::Refuse) => {
                let hint = "give --append to add to it, or --replace to replace it";
                return Err(Error::new(format!("{name} already exists")).with_hint(hint));
            }
            (Some(own), Existing::Append) => description = own,
            _ => {}
        }
        Ok(Self {
            store: store.clone(),
            layout: Arc::new(RowLayout::new(&description)?),
            appends: old.is_some() && existing == Existing::Append,
            name,
            description,
            old,
        })
    }

    /// What the members must be built with.
    pub fn layout(&self) -> &Arc<RowLayout> {
        &self.layout
    }

    /// The request that would create the FILE, with a line for each element.
    pub fn creation(&self) -> String {
        let source = self.description.source_lines(OUTERMOST, 0);
        format!(
            "CREATE {}{};\n",
            self.name,
            &source[self.description.ident().len()..]
        )
    }

    /// Runs it as one transaction. `produce` passes each batch to the function that it is given,
    /// which empties that batch. If `produce` fails, the FILE stays as it was.
    pub fn run(
        self,
        produce: impl FnOnce(&mut dyn FnMut(&mut MemberBuilder) -> Result<()>) -> Result<()>,
    ) -> Result<Loaded> {
        self.store.establish()?;
        self.store.change(|change| {
            if find(&self.store.snapshot()?, &self.name)? != self.old {
                return Err(Error::new(format!("another session changed {}", self.name))
                    .with_hint("load it again"));
            }
            let mut loaded = Loaded::default();
            let node = match self.old.clone() {
                Some(node) if self.appends => node,
                old => {
                    old.iter().try_for_each(|node| change.delete(node))?;
                    loaded.removed = old.map_or(0, |node| node.count());
                    change.create_node(&self.name.to_string(), self.description.to_string())?
                }
            };
            let mut appender = change.append(node, &self.description, self.appends)?;
            produce(&mut |batch| {
                loaded.added += (batch.members.len() / self.description.member_bytes()) as u64;
                appender.push(&batch.members)?;
                batch.members.clear();
                Ok(())
            })?;
            appender.finish().map(|()| loaded)
        })
    }
}

fn find(snapshot: &Snapshot, name: &Pathname) -> Result<Option<Node>> {
    check_parent(snapshot, &name.to_string(), &name.span)?;
    snapshot.node(&name.to_string())
}
