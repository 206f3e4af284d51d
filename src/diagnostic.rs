//! Shows an error or a warning about source text, with its line and the span marked.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use drs::Diagnostic;

use crate::message;

/// Past this many, the text is probably not in the language at all.
const MOST_SHOWN: usize = 100;

/// A form, request, copybook or program, and what messages call it.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub name: &'a str,
    pub text: &'a str,
}

/// A [`Diagnostic`] as it is shown, perhaps with a label. An empty label or hint is left out.
pub struct Note<'a> {
    /// In bytes.
    pub span: Range<usize>,
    pub message: &'a str,
    /// Stands beside the marked span.
    pub label: &'a str,
    pub hint: &'a str,
}

impl<'a, D: Into<&'a Diagnostic>> From<D> for Note<'a> {
    fn from(diagnostic: D) -> Self {
        let diagnostic = diagnostic.into();
        Self {
            span: diagnostic.span(),
            message: diagnostic.message(),
            label: "",
            hint: diagnostic.hint(),
        }
    }
}

impl Source<'_> {
    pub fn errors<'n>(self, notes: impl IntoIterator<Item = impl Into<Note<'n>>>) {
        self.show(&Level::ERROR, notes);
    }

    pub fn warnings<'n>(self, notes: impl IntoIterator<Item = impl Into<Note<'n>>>) {
        self.show(&Level::WARNING, notes);
    }

    /// For a text that is only a part of its file, and starts on `first_line` there.
    pub fn error_in_excerpt(self, first_line: usize, diagnostic: &Diagnostic) {
        message::print(self.render(Level::ERROR, first_line, &diagnostic.into()));
    }

    /// The same for a warning.
    pub fn warning_in_excerpt(self, first_line: usize, diagnostic: &Diagnostic) {
        message::print(self.render(Level::WARNING, first_line, &diagnostic.into()));
    }

    fn show<'n>(self, level: &Level<'_>, notes: impl IntoIterator<Item = impl Into<Note<'n>>>) {
        let mut notes = notes.into_iter();
        for note in notes.by_ref().take(MOST_SHOWN) {
            message::print(self.render(level.clone(), 1, &note.into()));
        }
        match notes.count() {
            0 => {}
            more => message::print(format_args!("... and {more} more")),
        }
    }

    fn render(self, level: Level<'_>, first_line: usize, note: &Note<'_>) -> String {
        let span = self.text.floor_char_boundary(note.span.start)
            ..self.text.ceil_char_boundary(note.span.end);
        // Only the lines concerned are handed over, so that the cost does not grow with the text.
        let from = self.text[..span.start].rfind('\n').map_or(0, |end| end + 1);
        let to = self.text[span.end..]
            .find('\n')
            .map_or(self.text.len(), |end| span.end + end);
        let mark = AnnotationKind::Primary.span(span.start - from..span.end - from);
        let snippet = Snippet::source(&self.text[from..to])
            .path(self.name)
            .line_start(first_line + self.text[..from].matches('\n').count())
            .annotation(mark.label((!note.label.is_empty()).then_some(note.label)));
        let hint =
            (!note.hint.is_empty()).then(|| Level::HELP.with_name("hint").message(note.hint));
        Renderer::styled().render(&[level
            .primary_title(note.message)
            .element(snippet)
            .elements(hint)])
    }
}
