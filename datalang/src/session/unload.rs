//! Selects a FILE's members for a host's own formats, with no port between them.

use std::io::{self, Write};
use std::sync::Arc;

use drs::Diagnostic;

use super::load::{description_of_file, pathname};
use super::{Session, existing};
use crate::description::MEMBER;
use crate::error::{Error, Result};
use crate::port::{Console, NoPorts};
use crate::rows::RowLayout;
use crate::store::Store;
use crate::syntax::{Request, Requests};

/// A selection from a FILE that has not been run yet.
pub struct Unload {
    session: Session,
    layout: Arc<RowLayout>,
    request: Request,
    /// Where the condition starts in the request.
    condition_start: usize,
}

struct Collector<'a> {
    sink: &'a mut dyn FnMut(&[u8]) -> io::Result<()>,
    warnings: Vec<Error>,
}

impl Console for Collector<'_> {
    fn receive(&mut self, _: &mut dyn Write) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn send(&mut self, members: &[u8]) -> io::Result<()> {
        (self.sink)(members)
    }

    fn warn(&mut self, warning: Error) {
        self.warnings.push(warning);
    }
}

impl Unload {
    /// `condition` is what would follow WITH. Without one, all members are selected.
    pub fn new(store: &Store, name: &str, condition: Option<&str>) -> Result<Self> {
        let name = pathname(name)?;
        let description = description_of_file(&existing(&store.snapshot()?, &name)?)?;
        let file = description.ident();
        let port = if file == "ROWS" { "UNLOADED" } else { "ROWS" };
        let mut session = Session::new(store.read_only(), NoPorts);
        session.sends_members_bare = true;
        let opening = format!(
            "OPEN {name}; CREATE {port} TEMP PORT LIST {};",
            description.source(MEMBER)
        );
        let mut console = Collector {
            sink: &mut |_| Ok(()),
            warnings: Vec::new(),
        };
        for request in Requests::new(opening.as_bytes()).map_while(Result::ok) {
            session.run(&request, &mut console)?;
        }
        let with = condition.map(|it| format!(" WITH {}", it.trim_end().trim_end_matches(';')));
        let text = format!("{port} = {file}{};", with.unwrap_or_default());
        let mut requests = Requests::new(text.as_bytes()).map_while(Result::ok);
        let (Some(request), None) = (requests.next(), requests.next()) else {
            return Err(
                Error::new("the condition holds the end of a request").with_hint("remove its `;`")
            );
        };
        Ok(Self {
            session,
            layout: Arc::new(RowLayout::new(&description)?),
            request,
            condition_start: format!("{port} = {file} WITH ").len(),
        })
    }

    /// What the members must be read with.
    pub fn layout(&self) -> &Arc<RowLayout> {
        &self.layout
    }

    /// The condition, and an error or a warning from [`run`](Self::run) as a diagnostic that
    /// points into it.
    pub fn diagnose(&self, error: &Error) -> (String, Diagnostic) {
        let (request, found) = self.request.diagnose(error);
        let condition = request.get(self.condition_start..).unwrap_or_default();
        let condition = condition.trim_end().trim_end_matches(';');
        let place = |at: usize| at.saturating_sub(self.condition_start).min(condition.len());
        let span = place(found.span().start)..place(found.span().end);
        let hint = self.ident_hint(condition, span.start);
        let diagnostic = Diagnostic::new(
            span,
            found.message(),
            hint.as_deref().unwrap_or(found.hint()),
        );
        (condition.to_owned(), diagnostic.located(condition))
    }

    /// Gives the ident, if the word around `at` is a field's name in rows.
    fn ident_hint(&self, condition: &str, at: usize) -> Option<String> {
        let is_in_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_');
        let start = condition.get(..at)?.trim_end_matches(is_in_name).len();
        let word = condition[start..].split(|c| !is_in_name(c)).next()?;
        let name = word.contains(['-', '_']).then(|| word.replace('_', "-"))?;
        let mut elements = self.layout.elements().iter();
        let element =
            elements.find(|it| it.name().replace('_', "-").eq_ignore_ascii_case(&name))?;
        let ident = element.pathname().rsplit('.').next()?;
        Some(format!(
            "a condition names a field by its ident, so write {ident} for {word}"
        ))
    }

    /// Passes on the members in batches, in stored order. Gives the warnings.
    pub fn run(&mut self, sink: &mut dyn FnMut(&[u8]) -> io::Result<()>) -> Result<Vec<Error>> {
        let mut console = Collector {
            sink,
            warnings: Vec::new(),
        };
        self.session.run(&self.request, &mut console)?;
        Ok(console.warnings)
    }
}
