//! The lexical rules of sections 10.3 and 10.4, a byte at a time, and where a request ends.

use std::ops::Range;

use super::token::RESERVED;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Plain,
    Slash,
    Comment,
    CommentStar,
    Constant,
    Superquote,
}

/// What the latest token was. UPDATE is not reserved, so it starts a statement only where a name
/// could not stand, and only if a name follows it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum After {
    /// Something that a statement may follow: nothing, `;`, `)`, a name or a constant.
    #[default]
    Operand,
    /// A reserved word or a mark, after which UPDATE is a name.
    Operator,
    Update,
}

/// Keeps a request's significant characters: no comments or ignored characters, letters in upper
/// case and separators as blanks outside constants, and a line end as LF inside one.
#[derive(Default)]
pub(super) struct Scanner {
    pub kept: Vec<u8>,
    /// Where each kept character was in the request's text.
    pub origins: Vec<u32>,
    /// Where bytes above 127 were ignored, after the first kept character.
    pub ignored: Vec<Range<usize>>,
    /// Past the size limit the end is still looked for, but nothing is kept.
    pub overflowed: bool,
    state: State,
    /// Enough of the current word to tell the keywords that matter here.
    word: Vec<u8>,
    /// Whether a word other than EXPLAIN has been seen.
    decided: bool,
    after: After,
    /// How many FORs and UPDATEs await their END.
    depth: usize,
}

pub(super) fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | 31)
}

fn is_ignored(byte: u8) -> bool {
    byte.is_ascii_control() && byte != b'\t' && !is_line_end(byte)
}

/// Whether a constant that starts just before `rest` is still open where its line ends.
pub(super) fn runs_off_the_line(rest: &[u8]) -> bool {
    let mut bytes = rest.iter().copied().filter(|&byte| !is_ignored(byte));
    while let Some(byte) = bytes.next() {
        match byte {
            b'\'' => return false,
            b'"' => drop(bytes.next()),
            _ => {}
        }
    }
    true
}

impl Scanner {
    /// Whether nothing of a request has been seen, not even a part of a comment.
    pub fn is_idle(&self) -> bool {
        self.kept.is_empty() && self.state == State::Plain
    }

    /// A scanner in the same state that keeps nothing, for looking ahead.
    pub fn scout(&self) -> Self {
        Self {
            overflowed: true,
            state: self.state,
            word: self.word.clone(),
            decided: self.decided,
            depth: self.depth,
            ..Self::default()
        }
    }

    pub fn is_between_tokens(&self) -> bool {
        self.state == State::Plain
    }

    pub fn in_comment(&self) -> bool {
        matches!(self.state, State::Comment | State::CommentStar)
    }

    /// Takes a byte, and says whether it ended the request.
    ///
    /// `is_stray` is asked about a quote. One that is never closed must not hide the request's end.
    pub fn push(&mut self, byte: u8, origin: usize, is_stray: impl FnOnce() -> bool) -> bool {
        if is_ignored(byte) {
            return false;
        }
        match (self.state, byte) {
            (State::Slash, b'*') => {
                self.state = State::Comment;
                if !self.overflowed {
                    self.kept.pop();
                    self.origins.pop();
                }
                // The request's text starts afresh after a comment that comes before it.
                if self.kept.is_empty() {
                    self.ignored.clear();
                }
                self.separate(origin);
            }
            (State::Comment | State::CommentStar, b'*') => self.state = State::CommentStar,
            (State::CommentStar, b'/') => self.state = State::Plain,
            (State::Comment | State::CommentStar, _) => self.state = State::Comment,
            (State::Constant | State::Superquote, _) => {
                self.state = match (self.state, byte) {
                    (State::Constant, b'"') => State::Superquote,
                    (State::Constant, b'\'') => State::Plain,
                    _ if is_line_end(byte) => State::Plain,
                    _ => State::Constant,
                };
                self.keep(if is_line_end(byte) { b'\n' } else { byte }, origin);
            }
            (_, 128..) if self.kept.is_empty() || self.overflowed => {}
            (_, 128..) => match self.ignored.last_mut() {
                Some(run) if run.end == origin => run.end += 1,
                _ => self.ignored.push(origin..origin + 1),
            },
            _ => return self.push_plain(byte.to_ascii_uppercase(), origin, is_stray),
        }
        false
    }

    fn push_plain(&mut self, byte: u8, origin: usize, is_stray: impl FnOnce() -> bool) -> bool {
        self.state = State::Plain;
        if !byte.is_ascii_alphanumeric() {
            self.end_word();
            self.after = match byte {
                // A slash may start a comment.
                b' ' | b'\t' | b'\n' | 31 | b'/' => self.after,
                b';' | b')' | b'\'' => After::Operand,
                _ => After::Operator,
            };
        } else if self.word.len() <= "DISCONNECT".len() {
            self.word.push(byte);
        }
        match byte {
            b' ' | b'\t' | b'\n' | 31 => {
                self.separate(origin);
                return false;
            }
            b'/' => self.state = State::Slash,
            b'\'' if is_stray() => {
                self.keep(byte, origin);
                self.keep(b'\n', origin);
                return false;
            }
            b'\'' => self.state = State::Constant,
            _ => {}
        }
        self.keep(byte, origin);
        byte == b';' && self.depth == 0
    }

    fn end_word(&mut self) {
        let word = &self.word[..];
        if word.is_empty() || word == b"EXPLAIN" && !self.decided {
            return self.word.clear();
        }
        let is_reserved = RESERVED.iter().any(|name| name.as_bytes() == word);
        if self.after == After::Update && !is_reserved {
            self.depth += 1;
        }
        let may_start = !self.decided || self.depth > 0;
        self.after = match word {
            b"UPDATE" if may_start && self.after == After::Operand => After::Update,
            _ if is_reserved => After::Operator,
            _ => After::Operand,
        };
        match word {
            b"FOR" if may_start => self.depth += 1,
            b"END" => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        self.decided = true;
        self.word.clear();
    }

    fn separate(&mut self, origin: usize) {
        if self.kept.last().is_some_and(|&last| last != b' ') {
            self.keep(b' ', origin);
        }
    }

    fn keep(&mut self, byte: u8, origin: usize) {
        if !self.overflowed {
            self.kept.push(byte);
            self.origins.push(origin as u32);
        }
    }
}
