//! The LIST request of section 10.1.

use super::{Open, Session, existing};
use crate::error::{Result, refuse};
use crate::store::Node;
use crate::syntax::{Aspect, Function, Subject};

impl Session {
    pub(super) fn list(&self, subject: &Subject, aspect: Aspect) -> Result<Vec<String>> {
        let snapshot = self.store.snapshot()?;
        let nodes = match subject {
            Subject::Open => {
                return Ok(self
                    .open
                    .iter()
                    .flat_map(|open| open.show(aspect))
                    .collect());
            }
            Subject::All => snapshot.below(None)?,
            Subject::Named(name) => match (self.position(&name.to_string()), aspect) {
                (Some(index), Aspect::Source | Aspect::Parsed) => {
                    self.open[index]
                        .node_in(&snapshot)
                        .map_err(|error| error.at(&name.span))?;
                    return Ok(self.open[index].show(aspect));
                }
                (_, Aspect::Parsed) => {
                    let hint = format!("OPEN it, and say LIST {}.%DESC;", name.last().text);
                    return refuse(
                        &name.span,
                        format!("{name} is not the ident of an open container"),
                        hint,
                    );
                }
                _ => {
                    let itself =
                        Some(existing(&snapshot, name)?).filter(|_| aspect == Aspect::Source);
                    itself
                        .into_iter()
                        .chain(snapshot.below(Some(&name.to_string()))?)
                        .collect()
                }
            },
        };
        let show = |node: Node| match aspect {
            Aspect::Names => Some(node.pathname),
            _ => source(&node.pathname, &node.source),
        };
        Ok(nodes.into_iter().filter_map(show).collect())
    }
}

/// A description as it would follow CREATE, if there is one.
fn source(pathname: &str, description: &str) -> Option<String> {
    description
        .split_once(' ')
        .map(|(_ident, rest)| format!("{pathname} {rest}"))
}

impl Open {
    fn show(&self, aspect: Aspect) -> Vec<String> {
        let Self {
            pathname,
            description,
            mode,
            ..
        } = self;
        match (aspect, &self.connection) {
            (Aspect::Parsed, _) => description.outline(),
            (Aspect::Source, _) => Vec::from_iter(source(pathname, &description.to_string())),
            _ if description.function == Function::File => vec![format!("{pathname} {mode}")],
            (_, Some(connection)) => vec![format!("{pathname} {mode} CONNECTED TO {connection}")],
            (_, None) => vec![format!("{pathname} {mode} DISCONNECTED")],
        }
    }
}
