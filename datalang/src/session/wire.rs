//! A session as a conversation of numbered replies, over any pair of streams.

use std::io::{self, BufRead, BufWriter, Write};

use super::{Open, Reply, Session};
use crate::error::{Error, Result};
use crate::port::Console;
use crate::syntax::{
    Assignment, Command, Expression, Operand, Pathname, Request, Requests, Statement, Stray,
};

pub(super) const END_OF_MEMBERS: &[u8] = b"\x1A\r\n";
/// The hint follows the message in a `550` reply, and a parenthesis ends it.
pub(super) const BEFORE_HINT: &str = " (hint: ";
/// Each warning follows the text of a final reply, and a parenthesis ends it.
pub(super) const BEFORE_WARNING: &str = " (warning: ";
/// So many fit in a reply, and the rest are counted.
const MOST_WARNINGS: usize = 8;

struct Wire<R, W: Write> {
    requests: Requests<R>,
    writer: BufWriter<W>,
    /// Whether `150` has been sent, and the line that ends the members has not.
    sending: bool,
    /// Whether the current request has had its `354`.
    asked_for_data: bool,
    warnings: Vec<Error>,
}

impl Session {
    /// Answers the requests from `reader` on `writer`, until control-Z or the end of the input.
    pub fn serve(&mut self, reader: impl BufRead, writer: impl Write) -> io::Result<()> {
        self.serve_watching(reader, writer, |_| false)
    }

    /// Like [`serve`](Self::serve). After a load is refused, `has_input` is asked whether more
    /// could be read now, so that data is caught even if it came apart from its request.
    pub fn serve_watching<R: BufRead>(
        &mut self,
        reader: R,
        writer: impl Write,
        mut has_input: impl FnMut(&mut R) -> bool,
    ) -> io::Result<()> {
        let mut wire = Wire {
            requests: Requests::new(reader),
            writer: BufWriter::new(writer),
            sending: false,
            asked_for_data: false,
            warnings: Vec::new(),
        };
        wire.requests.is_live = true;
        wire.reply("220 Datalanguage store ready")?;
        while let Some(request) = wire.requests.next().transpose()? {
            let result = self.run(&request, &mut wire);
            wire.requests.skip_data()?;
            let mut stray = request.stray;
            if !std::mem::take(&mut wire.asked_for_data) && request.assigns() {
                let command = request.parse().ok();
                let (output, input) = command.as_ref().map(operands).unwrap_or_default();
                let port = self.port_named(input);
                wire.requests.suspects_data |= result.is_err() || port.is_some();
                // This comes before the reply, after which a client that waited may go on.
                if result.is_err()
                    && port.is_some_and(|port| port.connection.is_none())
                    && output.is_some_and(|_| self.port_named(output).is_none())
                    && wire.is_input_waiting(&mut has_input)?
                {
                    stray = Some(Stray::Data);
                }
            }
            // Data is no request, so it gets no reply of its own.
            if request.stray != Some(Stray::Data) || wire.requests.signed_off {
                wire.conclude(&request, result)?;
            }
            if let Some((reason, hint)) = stray.map(Stray::explanation) {
                return wire.reply(&format!(
                    "421 {reason}, so the session ends{BEFORE_HINT}{hint})"
                ));
            }
        }
        if wire.requests.signed_off {
            wire.reply("221 goodbye")
        } else {
            Ok(())
        }
    }

    /// The open port that `name` starts with.
    fn port_named(&self, name: Option<&Pathname>) -> Option<&Open> {
        let open = &self.open[self.position(&name?.idents[0].text)?];
        (!open.is_file()).then_some(open)
    }
}

/// The output and the input of an assignment, or of its outermost FOR.
fn operands(command: &Command) -> (Option<&Pathname>, Option<&Pathname>) {
    match command {
        Command::Transfer(Statement::Assign(Assignment {
            target,
            source: Expression::Operand(Operand::Name(input)),
            ..
        })) => (Some(target), Some(input)),
        Command::Transfer(Statement::For { output, input, .. }) => {
            (output.as_ref(), Some(&input.name))
        }
        Command::Transfer(Statement::Count(input) | Statement::Sum(input)) => {
            (None, Some(&input.name))
        }
        _ => (None, None),
    }
}

fn with_hint(error: &Error) -> String {
    let hint = error.hint().map(|hint| format!("{BEFORE_HINT}{hint})"));
    format!("{error}{}", hint.unwrap_or_default())
}

impl<R: BufRead, W: Write> Wire<R, W> {
    fn is_input_waiting(&mut self, has_input: impl FnOnce(&mut R) -> bool) -> io::Result<bool> {
        let requests = &mut self.requests;
        Ok((requests.has_buffered || has_input(requests.get_mut()))
            && !requests.get_mut().fill_buf()?.trim_ascii().is_empty())
    }

    /// Sends a request's final reply.
    fn conclude(&mut self, request: &Request, result: Result<Reply>) -> io::Result<()> {
        if std::mem::take(&mut self.sending) {
            self.writer.write_all(END_OF_MEMBERS)?;
        }
        let warnings = std::mem::take(&mut self.warnings);
        let mut reply = match result {
            Ok(Reply::Done(text)) => format!("250 {text}"),
            Ok(Reply::Listing(lines)) => {
                for line in lines {
                    self.line(&format!("210-{line}"))?;
                }
                "210 END".to_owned()
            }
            Err(error) => {
                let (line, column) = request.position(&error);
                return self.reply(&format!("550 {line}:{column} {}", with_hint(&error)));
            }
        };
        for warning in warnings.iter().take(MOST_WARNINGS) {
            reply += &format!("{BEFORE_WARNING}{})", with_hint(warning));
        }
        if let more @ 1.. = warnings.len().saturating_sub(MOST_WARNINGS) {
            reply += &format!("{BEFORE_WARNING}and {more} more)");
        }
        self.reply(&reply)
    }

    /// Whatever `text` quotes, it stays one line.
    fn line(&mut self, text: &str) -> io::Result<()> {
        write!(self.writer, "{}\r\n", text.replace(char::is_control, " "))
    }

    fn reply(&mut self, text: &str) -> io::Result<()> {
        self.line(text)?;
        self.writer.flush()
    }
}

impl<R: BufRead, W: Write> Console for Wire<R, W> {
    fn receive(&mut self, sink: &mut dyn Write) -> io::Result<()> {
        self.asked_for_data = true;
        self.reply("354 send the data, and end it with control-Z or a line holding only \\.")?;
        io::copy(&mut self.requests.data(), sink).map(drop)
    }

    fn send(&mut self, lines: &[u8]) -> io::Result<()> {
        if !std::mem::replace(&mut self.sending, true) {
            self.line("150 members follow")?;
        }
        self.writer.write_all(lines)
    }

    fn line_end(&self) -> &'static [u8] {
        b"\r\n"
    }

    fn warn(&mut self, warning: Error) {
        self.warnings.push(warning);
    }
}
