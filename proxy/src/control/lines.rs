//! Cuts a control connection's bytes into lines, and refuses TELNET's options on the way.

use drs::source::UTF8_MARK;

const IAC: u8 = 255;
const DONT: u8 = 254;
const DO: u8 = 253;
const WONT: u8 = 252;
const WILL: u8 = 251;
const SB: u8 = 250;
const SE: u8 = 240;
/// The lowest of TELNET's command codes.
const EOF: u8 = 236;
/// No option is ever agreed, so a subnegotiation this long, or with a CRLF, is just garbage.
const LONGEST_SUBNEGOTIATION: usize = 256;
/// What `telnet` sends for Ctrl-D on an empty line.
const CTRL_D: u8 = 4;

#[derive(Clone, Copy, Default)]
enum Telnet {
    #[default]
    Data,
    Command,
    Option(u8),
    Subnegotiation {
        length: usize,
        previous: u8,
    },
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Line {
    pub(super) bytes: Vec<u8>,
    /// It is past the limit, and `bytes` is only its start. The rest will be dropped.
    pub(super) cut: bool,
}

#[derive(Default)]
pub(super) struct Lines {
    telnet: Telnet,
    line: Vec<u8>,
    after_cr: bool,
    dropping: bool,
    /// Answers to option requests, for the caller to take and send.
    pub(super) refusals: Vec<u8>,
}

impl Lines {
    /// Takes bytes from the front of `input` until a line ends, or outgrows `limit`.
    pub(super) fn next(&mut self, input: &mut &[u8], limit: usize) -> Option<Line> {
        while let Some(&byte) = input.split_off_first() {
            let ended = self.strip_telnet(byte).is_some_and(|byte| self.add(byte));
            if self.dropping {
                self.line.clear();
                self.dropping = !ended;
            } else if ended || self.line.len() > limit {
                self.dropping = !ended;
                return Some(self.take(!ended));
            }
        }
        None
    }

    /// At the end of the input, the last line if it had no line end.
    pub(super) fn finish(&mut self) -> Option<Line> {
        (!self.line.is_empty()).then(|| self.take(false))
    }

    fn take(&mut self, cut: bool) -> Line {
        let mut bytes = std::mem::take(&mut self.line);
        if bytes.starts_with(UTF8_MARK) {
            bytes.drain(..UTF8_MARK.len());
        }
        Line { bytes, cut }
    }

    /// Says whether `byte` ends the line.
    fn add(&mut self, byte: u8) -> bool {
        let after_cr = std::mem::replace(&mut self.after_cr, byte == b'\r');
        match byte {
            b'\n' => return true,
            0 if after_cr => return true,
            // `telnet` sends a file's CRLF as CR CR LF.
            b'\r' => {}
            CTRL_D if self.line.is_empty() => {}
            _ if after_cr => self.line.extend([b'\r', byte]),
            _ => self.line.push(byte),
        }
        false
    }

    /// Gives `byte` back if it is data.
    fn strip_telnet(&mut self, byte: u8) -> Option<u8> {
        let (next, is_data) = match (self.telnet, byte) {
            (Telnet::Data, IAC) => (Telnet::Command, false),
            (Telnet::Data, _) | (Telnet::Command, IAC) => (Telnet::Data, true),
            (Telnet::Command, WILL..=DONT) => (Telnet::Option(byte), false),
            (Telnet::Command, SB) => (
                Telnet::Subnegotiation {
                    length: 0,
                    previous: 0,
                },
                false,
            ),
            (Telnet::Command, EOF..) => (Telnet::Data, false),
            (Telnet::Command, _) => {
                // No TELNET client sent this, so the FF was data too.
                self.add(IAC);
                (Telnet::Data, true)
            }
            (Telnet::Option(verb), _) => {
                match verb {
                    DO => self.refusals.extend([IAC, WONT, byte]),
                    WILL => self.refusals.extend([IAC, DONT, byte]),
                    _ => {}
                }
                (Telnet::Data, false)
            }
            (Telnet::Subnegotiation { length, previous }, _) => match (previous, byte) {
                (IAC, SE) => (Telnet::Data, false),
                (b'\r', b'\n') => (Telnet::Data, true),
                _ if length == LONGEST_SUBNEGOTIATION => (Telnet::Data, true),
                _ => {
                    let previous = if (previous, byte) == (IAC, IAC) {
                        0
                    } else {
                        byte
                    };
                    let length = length + 1;
                    (Telnet::Subnegotiation { length, previous }, false)
                }
            },
        };
        self.telnet = next;
        is_data.then_some(byte)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_do_not_depend_on_where_the_bytes_are_cut() {
        let input =
            b"a\r\nb\nc\r\0\xFF\xFD\x01d\xFF\xFB\x1F\xFF\xFE\x03\xFF\xFA\x1F\xFF\xFF\xF0\n\xFF\xF0\
                      e\xFF\xF1\r\nf\rg\xFF\xFF\n12345\r\n123456789\r\nh";
        let expected: [(&[u8], bool); 8] = [
            (b"a", false),
            (b"b", false),
            (b"c", false),
            (b"de", false),
            (b"f\rg\xFF", false),
            (b"12345", false),
            (b"123456", true),
            (b"h", false),
        ];
        let expected = expected.map(|(bytes, cut)| Line {
            bytes: bytes.into(),
            cut,
        });
        for size in 1..=input.len() {
            let (mut lines, mut found) = (Lines::default(), Vec::new());
            for mut chunk in input.chunks(size) {
                found.extend(std::iter::from_fn(|| lines.next(&mut chunk, 5)));
            }
            found.extend(lines.finish());
            assert_eq!(found, expected);
            assert_eq!(lines.refusals, [IAC, WONT, 1, IAC, DONT, 0x1F]);
        }
    }
}
