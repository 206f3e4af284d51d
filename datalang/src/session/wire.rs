//! A session as a conversation of numbered replies, over any pair of streams.

use std::io::{self, BufRead, BufWriter, Write};

use super::{Reply, Session};
use crate::port::Console;
use crate::syntax::Requests;

pub(super) const END_OF_MEMBERS: &[u8] = b"\x1A\r\n";
/// The hint follows the message in a `550` reply, and a parenthesis ends it.
pub(super) const BEFORE_HINT: &str = " (hint: ";

struct Wire<R, W: Write> {
    requests: Requests<R>,
    writer: BufWriter<W>,
    /// Whether `150` has been sent, and the line that ends the members has not.
    sending: bool,
}

impl Session {
    /// Answers the requests from `reader` on `writer`, until control-Z or the end of the input.
    pub fn serve(&mut self, reader: impl BufRead, writer: impl Write) -> io::Result<()> {
        let mut wire = Wire {
            requests: Requests::new(reader),
            writer: BufWriter::new(writer),
            sending: false,
        };
        wire.reply("220 Datalanguage store ready")?;
        while let Some(request) = wire.requests.next().transpose()? {
            let result = self.run(&request, &mut wire);
            wire.requests.skip_data()?;
            if std::mem::take(&mut wire.sending) {
                wire.writer.write_all(END_OF_MEMBERS)?;
            }
            match result {
                Ok(Reply::Done(text)) => wire.reply(&format!("250 {text}"))?,
                Ok(Reply::Listing(lines)) => {
                    lines
                        .iter()
                        .try_for_each(|line| wire.line(&format!("210-{line}")))?;
                    wire.reply("210 END")?;
                }
                Err(error) => {
                    let (line, column) = request.position(&error);
                    let hint = error.hint().map(|hint| format!("{BEFORE_HINT}{hint})"));
                    wire.reply(&format!(
                        "550 {line}:{column} {error}{}",
                        hint.unwrap_or_default()
                    ))?;
                }
            }
        }
        if wire.requests.signed_off {
            wire.reply("221 goodbye")
        } else {
            Ok(())
        }
    }
}

impl<R, W: Write> Wire<R, W> {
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
}
