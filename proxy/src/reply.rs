//! Replies and notices, as they go on the wire.

use std::fmt::{Display, Write};

/// One or more lines under one code. No text given to it can start a line of its own.
#[derive(Debug)]
pub(crate) struct Reply(String);

impl Reply {
    pub(crate) fn new(code: u16, text: impl Display) -> Self {
        Self::long(code, [""; 0], text)
    }

    /// Control characters are shown as escapes.
    pub(crate) fn long(
        code: u16,
        lines: impl IntoIterator<Item = impl Display>,
        last: impl Display,
    ) -> Self {
        let mut reply = Self(String::new());
        for line in lines {
            reply.push(code, '-', &line.to_string(), char::is_control);
        }
        reply.push(code, ' ', &last.to_string(), char::is_control);
        reply
    }

    /// A line for each item, then `210 END`. Only what could end a line is escaped.
    pub(crate) fn listing(lines: impl IntoIterator<Item = impl Display>) -> Self {
        let mut reply = Self(String::new());
        for line in lines {
            reply.push(210, '-', &line.to_string(), |c| {
                matches!(c, '\r' | '\n' | '\0')
            });
        }
        reply.push(210, ' ', "END", char::is_control);
        reply
    }

    fn push(&mut self, code: u16, separator: char, text: &str, escaped: fn(char) -> bool) {
        let _ = write!(self.0, "{code}{separator}");
        for character in text.chars() {
            if escaped(character) {
                self.0.extend(character.escape_default());
            } else {
                self.0.push(character);
            }
        }
        self.0.push_str("\r\n");
    }

    /// UTF-8, so it never holds TELNET's IAC.
    pub(crate) fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_start_a_line() {
        let reply = Reply::long(550, ["a\r\n250 b"], "\x1B[2J");
        assert_eq!(reply.0, "550-a\\r\\n250 b\r\n550 \\u{1b}[2J\r\n");
        let listing = Reply::listing(["\ta\n210 END"]);
        assert_eq!(listing.0, "210-\ta\\n210 END\r\n210 END\r\n");
    }
}
