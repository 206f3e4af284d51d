//! Frames members for output, and refuses those that could not be told apart afterwards.

use std::io;

use drs::source::UTF8_MARK;

use super::{Framing, Outlet, TextForm};
use crate::error::{Error, Result, counted};
use crate::syntax::CONTROL_Z;

pub(crate) struct Encoder {
    port: String,
    size: usize,
    style: Style,
    form: Option<TextForm>,
    count: u64,
    lines: Vec<u8>,
    /// The file being extended has a last line with no end.
    owes_line_end: bool,
}

#[derive(Clone, Copy)]
enum Style {
    /// On the session, with this line end.
    Session(&'static [u8]),
    Connected(Option<Framing>),
}

impl Encoder {
    pub fn for_session(port: &str, size: usize, line_end: &'static [u8]) -> Self {
        Self {
            style: Style::Session(line_end),
            ..Self::for_connection(port, size, None)
        }
    }

    pub fn for_connection(port: &str, size: usize, framing: Option<Framing>) -> Self {
        Self {
            port: port.to_owned(),
            size,
            style: Style::Connected(framing),
            form: None,
            count: 0,
            lines: Vec::new(),
            owes_line_end: false,
        }
    }

    /// Writes the members as the text of `form`, if there is one.
    pub fn with_form(mut self, form: Option<TextForm>) -> Self {
        self.size = form.as_ref().map_or(self.size, |form| form.columns);
        self.form = form;
        self
    }

    /// Makes sure that the members will not run into what `outlet` holds already.
    pub fn follow(&mut self, outlet: &mut dyn Outlet) -> io::Result<()> {
        let (length, size) = (outlet.old_length(), self.size as u64);
        let Style::Connected(framing @ (None | Some(Framing::Lines))) = self.style else {
            return Ok(());
        };
        if length == 0 {
            return Ok(());
        }
        let last = outlet.old_bytes(length - 1..length)?;
        if framing.is_some() {
            self.owes_line_end = last != b"\n";
            return Ok(());
        }
        let first = outlet.old_bytes(0..length.min(UTF8_MARK.len() as u64 + size + 1))?;
        let holds = if first.iter().chain(&last).any(|byte| b"\r\n".contains(byte)) {
            "line ends".to_owned()
        } else if length % size != 0
            && self
                .form
                .as_ref()
                .is_none_or(|it| it.columns == it.most_bytes)
        {
            format!("a part of a member of {}", counted(size, "byte"))
        } else {
            return Ok(());
        };
        let message = format!(
            "the file of {} holds {holds}, so it would not load back with members added back to back",
            self.port
        );
        let hint = "CONNECT the port AS LINES to add lines, or AS FIXED to add the bytes anyway";
        Err(Error::new(message).with_hint(hint).into())
    }

    /// The line end, if `members` of `size` bytes can be framed.
    fn check(&self, members: &[u8], size: usize) -> Result<&'static [u8]> {
        // A CR elsewhere in a line is data.
        let ends_a_line = |&at: &usize| members[at] != b'\r' || (at + 1) % size == 0;
        let (unfit, line_end) = match self.style {
            Style::Session(end) => (
                memchr::memchr3_iter(b'\n', b'\r', CONTROL_Z, members).find(ends_a_line),
                end,
            ),
            Style::Connected(Some(Framing::Lines)) => (
                memchr::memchr2_iter(b'\n', b'\r', members).find(ends_a_line),
                &b"\n"[..],
            ),
            Style::Connected(None) => (memchr::memchr2(b'\n', b'\r', members), &b""[..]),
            Style::Connected(Some(Framing::Fixed)) => (None, &b""[..]),
        };
        if let Some(at) = unfit {
            let (port, number) = (&self.port, self.count + (at / size) as u64 + 1);
            let what = if members[at] == CONTROL_Z {
                "control-Z"
            } else {
                "a line end"
            };
            let message = format!(
                "member {number} of {port} holds {what} at byte {}, so it would not load back",
                at % size
            );
            return Err(Error::new(message).with_hint(format!(
                "send every byte as data with CONNECT {port} TO 'path' AS FIXED;"
            )));
        }
        Ok(line_end)
    }

    /// The bytes that stand for `members`.
    pub fn encode<'a>(&'a mut self, members: &'a [u8]) -> Result<&'a [u8]> {
        self.lines.clear();
        if !members.is_empty() && std::mem::take(&mut self.owes_line_end) {
            self.lines.push(b'\n');
        }
        if let Some(form) = &self.form {
            for member in members.chunks_exact(form.member_bytes) {
                let start = self.lines.len();
                form.print(member, &mut self.lines);
                let line_end = self.check(&self.lines[start..], self.lines.len() - start)?;
                self.lines.extend_from_slice(line_end);
                self.count += 1;
            }
            return Ok(&self.lines);
        }
        let size = self.size;
        let line_end = self.check(members, size)?;
        self.count += (members.len() / size) as u64;
        if line_end.is_empty() {
            return Ok(members);
        }
        for member in members.chunks_exact(size) {
            self.lines.extend_from_slice(member);
            self.lines.extend(line_end.iter().copied());
        }
        Ok(&self.lines)
    }
}
