//! Gathers lines into commands and the text of forms.

use super::arguments::Arguments;
use super::command::{Verb, excerpt};
use super::lines::Line;
use crate::limits::Limits;
use crate::name::Name;
use crate::reply::Reply;

/// What follows a DEFFORM.
pub(super) enum Definition {
    Refused,
    Text(Name, Vec<u8>),
    TooLong(Name),
}

/// Something that needs a reply.
pub(super) enum Said {
    Command(Verb, Result<Vec<String>, Reply>),
    Nonsense(Reply),
    /// A web page can make a browser post commands to a port on loopback.
    WebForm,
}

struct Partial {
    verb: Verb,
    arguments: Arguments,
    bytes: usize,
}

pub(super) struct Dialogue {
    limits: Limits,
    /// A command whose parenthesis is still open.
    partial: Option<Partial>,
    /// Set from DEFFORM's reply to ENDFORM's.
    pub(super) definition: Option<Definition>,
}

impl Dialogue {
    pub(super) fn new(limits: Limits) -> Self {
        Self {
            limits,
            partial: None,
            definition: None,
        }
    }

    /// How long the next line may be.
    pub(super) fn line_limit(&self) -> usize {
        match (&self.partial, &self.definition) {
            (None, Some(Definition::Text(..))) => {
                self.limits.form_bytes.max(self.limits.command_bytes)
            }
            _ => self.limits.command_bytes,
        }
    }

    pub(super) fn hear(&mut self, line: &Line) -> Option<Said> {
        if let Some(mut partial) = self.partial.take() {
            if !line.cut && line.bytes.trim_ascii().is_empty() {
                return Some(partial.finish());
            }
            partial.bytes += 1;
            return self.extend(partial, line, &line.bytes);
        }
        let (word, rest) = Verb::split(match (&self.definition, &line.bytes[..]) {
            // The last line end of a text in UTF-16LE leaves its NUL before the ENDFORM.
            (Some(_), [0, rest @ ..]) => rest,
            (_, bytes) => bytes,
        });
        match (Verb::named(word), &mut self.definition) {
            (Some(verb @ Verb::EndForm), _) | (Some(verb), None) => {
                let (arguments, bytes) = (Arguments::default(), 0);
                self.extend(
                    Partial {
                        verb,
                        arguments,
                        bytes,
                    },
                    line,
                    rest,
                )
            }
            (_, Some(definition)) => {
                definition.add(line, self.limits.form_bytes);
                None
            }
            _ if line.bytes.starts_with(b"POST /") => Some(Said::WebForm),
            _ if line.cut => Some(Said::Nonsense(self.too_long())),
            _ if line.bytes.trim_ascii().is_empty() => None,
            _ if line.bytes.contains(&0) => {
                let text = "unknown command: commands are ASCII or UTF-8, not binary or UTF-16";
                Some(Said::Nonsense(Reply::new(500, text)))
            }
            _ => {
                let word = excerpt(&String::from_utf8_lossy(word));
                let text = format!("unknown command {word}; try HELP");
                Some(Said::Nonsense(Reply::new(500, text)))
            }
        }
    }

    /// At the end of the input, the command that was left open.
    pub(super) fn finish(&mut self) -> Option<Said> {
        self.partial.take().map(Partial::finish)
    }

    fn extend(&mut self, mut partial: Partial, line: &Line, text: &[u8]) -> Option<Said> {
        partial.bytes += line.bytes.len();
        if line.cut || partial.bytes > self.limits.command_bytes {
            Some(Said::Command(partial.verb, Err(self.too_long())))
        } else if partial.arguments.add(&String::from_utf8_lossy(text)) {
            Some(partial.finish())
        } else {
            self.partial = Some(partial);
            None
        }
    }

    fn too_long(&self) -> Reply {
        let limit = self.limits.command_bytes;
        let text =
            format!("the command is too long: the limit is {limit} bytes (--max-line-bytes)");
        Reply::new(500, text)
    }
}

impl Partial {
    fn finish(self) -> Said {
        let arguments = self.arguments.finish();
        Said::Command(
            self.verb,
            arguments.map_err(|fault| self.verb.refuse(fault)),
        )
    }
}

impl Definition {
    fn add(&mut self, line: &Line, limit: usize) {
        let Self::Text(name, text) = self else { return };
        if line.cut || text.len() + line.bytes.len() >= limit {
            *self = Self::TooLong(name.clone());
        } else {
            text.extend(&line.bytes);
            text.push(b'\n');
        }
    }
}
