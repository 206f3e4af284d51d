//! Reads an object straight into a member. Numbers keep their spelling, so they stay exact.

use crate::error::{Error, Result, counted};
use crate::rows::builder::mismatch;
use crate::rows::{Element, ElementKind, Gap, MemberBuilder, Occurrence, RowLayout};
use crate::scalar::shown;

pub(in crate::rows) struct Reader {
    /// For each element, whether the object that is open has given it.
    given: Vec<bool>,
    unescaped: Vec<u8>,
}

struct Line<'a> {
    layout: &'a RowLayout,
    rest: &'a [u8],
    builder: &'a mut MemberBuilder,
    given: &'a mut [bool],
    /// The latest string.
    text: &'a mut Vec<u8>,
}

impl Reader {
    pub fn new(layout: &RowLayout) -> Self {
        Self {
            given: vec![false; layout.elements.len()],
            unescaped: Vec::new(),
        }
    }

    pub fn read(
        &mut self,
        layout: &RowLayout,
        line: &[u8],
        builder: &mut MemberBuilder,
    ) -> Result<()> {
        let mut line = Line {
            layout,
            rest: line.trim_ascii(),
            builder,
            given: &mut self.given,
            text: &mut self.unescaped,
        };
        if line.rest.is_empty() {
            return Ok(());
        }
        line.builder.add();
        line.expect(b'{')?;
        line.object(RowLayout::ROW, Occurrence::default())?;
        match line.rest {
            [] => Ok(()),
            _ => Err(line.unexpected("the end of the line")),
        }
    }
}

impl Line<'_> {
    fn unexpected(&self, wanted: &str) -> Error {
        let found = match self.rest {
            [] => "the end of the line".to_owned(),
            rest => shown(rest),
        };
        Error::new(format!("expected {wanted}, found {found}")).with_hint(
            "AS JSON takes one whole object on each line; to load records, name a decoding stage in USING",
        )
    }

    fn accept(&mut self, token: &[u8]) -> bool {
        self.rest = self.rest.trim_ascii_start();
        let after = self.rest.strip_prefix(token);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn expect(&mut self, mark: u8) -> Result<()> {
        match self.accept(&[mark]) {
            true => Ok(()),
            false => Err(self.unexpected(&format!("`{}`", char::from(mark)))),
        }
    }

    /// Whether another of `count` values follows before `closer`.
    fn goes_on(&mut self, count: usize, closer: u8) -> Result<bool> {
        if self.accept(&[closer]) {
            return Ok(false);
        }
        if count > 0 {
            self.expect(b',')?;
        }
        Ok(true)
    }

    /// Reads what follows the opening brace.
    fn object(&mut self, group: usize, at: Occurrence) -> Result<()> {
        let layout = self.layout;
        let members = layout.members(group);
        let mut count = 0;
        while self.goes_on(count, b'}')? {
            self.expect(b'"')?;
            self.string()?;
            let element = match members.get(count).map(|&id| &layout[id]) {
                Some(next) if next.name.as_bytes() == &self.text[..] => next,
                _ => layout.find(group, self.text)?,
            };
            if std::mem::replace(&mut self.given[element.id], true) {
                return Err(Error::new(format!("{} is given twice", element.pathname)));
            }
            self.expect(b':')?;
            self.value(element, at)?;
            count += 1;
        }
        for &id in members {
            if !std::mem::take(&mut self.given[id]) {
                self.builder.gap(&layout[id], at, Gap::Absent);
            }
        }
        Ok(())
    }

    fn array(&mut self, list: &Element, item: &Element, size: usize, at: Occurrence) -> Result<()> {
        let mut count = 0;
        while self.goes_on(count, b']')? {
            if count == size {
                let room = counted(size as u64, "member");
                let message = format!(
                    "{} has room for {room}, and the array has more",
                    list.pathname
                );
                return Err(Error::new(message).with_hint("make the LIST larger"));
            }
            self.value(item, at.after(count, item))?;
            count += 1;
        }
        self.builder.end_list(item, at, count, size);
        Ok(())
    }

    fn value(&mut self, element: &Element, at: Occurrence) -> Result<()> {
        let layout = self.layout;
        if self.accept(b"null") {
            self.builder.gap(element, at, Gap::Null);
            Ok(())
        } else if self.accept(b"\"") {
            self.string()?;
            self.builder.text(element, at, self.text)
        } else if self.accept(b"{") {
            match element.kind {
                ElementKind::Group(_) => self.object(element.id, at),
                _ => Err(mismatch(element, "an object")),
            }
        } else if self.accept(b"[") {
            match element.kind {
                ElementKind::List { item, size } => self.array(element, &layout[item], size, at),
                _ => Err(mismatch(element, "an array")),
            }
        } else if self.accept(b"true") || self.accept(b"false") {
            Err(mismatch(element, "true or false"))
        } else {
            let is_numeral = |byte: &&u8| byte.is_ascii_digit() || b"+-.eE".contains(byte);
            let (numeral, rest) = self
                .rest
                .split_at(self.rest.iter().take_while(is_numeral).count());
            if crate::float::numeral(numeral).is_none() {
                return Err(self.unexpected("a value"));
            }
            self.rest = rest;
            self.builder.text(element, at, numeral)
        }
    }

    /// Reads what follows the opening quote into `text`.
    fn string(&mut self) -> Result<()> {
        self.text.clear();
        while let Some(at) = memchr::memchr2(b'"', b'\\', self.rest) {
            self.text.extend_from_slice(&self.rest[..at]);
            self.rest = &self.rest[at..];
            if self.accept(b"\"") {
                return Ok(());
            }
            let escaped = escape(self.rest);
            let (character, rest) =
                escaped.ok_or_else(|| self.unexpected("the escape of a character"))?;
            self.text.extend(character.encode_utf8(&mut [0; 4]).bytes());
            self.rest = rest;
        }
        self.rest = &[];
        Err(self.unexpected("`\"`"))
    }
}

/// The character of the escape that `text` starts with, and what follows that.
fn escape(text: &[u8]) -> Option<(char, &[u8])> {
    let character = match text.get(1)? {
        &byte @ (b'"' | b'\\' | b'/') => char::from(byte),
        b'b' => '\x08',
        b'f' => '\x0C',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        _ => {
            let units = text.chunks(6).map_while(code_unit);
            let character = char::decode_utf16(units).next()?.ok()?;
            return Some((character, &text[6 * character.len_utf16()..]));
        }
    };
    Some((character, &text[2..]))
}

fn code_unit(escape: &[u8]) -> Option<u16> {
    let digits: &[u8; 4] = escape.strip_prefix(b"\\u")?.try_into().ok()?;
    let add = |unit: u16, &digit: &u8| Some(unit << 4 | char::from(digit).to_digit(16)? as u16);
    digits.iter().try_fold(0, add)
}
