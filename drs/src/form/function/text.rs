//! The functions that quote characters or change their encoding.

use std::io::Write;
use std::sync::Mutex;

use crate::form::fault::{Fault, RunErrorKind};
use crate::{Converter, Encoding, Unmappable};

/// Appends UTF-8 as a JSON string.
pub(super) fn json(text: &[u8], out: &mut Vec<u8>) {
    let is_special = |byte: &u8| matches!(byte, b'"' | b'\\' | ..b' ');
    out.push(b'"');
    let mut rest = text;
    while let Some(at) = rest.iter().position(is_special) {
        out.extend_from_slice(&rest[..at]);
        match rest[at] {
            b'\n' => out.extend_from_slice(b"\\n"),
            b'\r' => out.extend_from_slice(b"\\r"),
            b'\t' => out.extend_from_slice(b"\\t"),
            0x08 => out.extend_from_slice(b"\\b"),
            0x0C => out.extend_from_slice(b"\\f"),
            control @ ..b' ' => drop(write!(out, "\\u{control:04x}")),
            other => out.extend_from_slice(&[b'\\', other]),
        }
        rest = &rest[at + 1..];
    }
    out.extend_from_slice(rest);
    out.push(b'"');
}

/// Appends UTF-8 as a field of RFC 4180.
pub(super) fn csv(text: &[u8], out: &mut Vec<u8>) {
    if !text
        .iter()
        .any(|byte| matches!(byte, b',' | b'"' | b'\r' | b'\n'))
    {
        return out.extend_from_slice(text);
    }
    out.push(b'"');
    for &byte in text {
        if byte == b'"' {
            out.push(byte);
        }
        out.push(byte);
    }
    out.push(b'"');
}

/// Converts short texts between UTF-8 and another encoding.
pub(crate) struct Recoder {
    from: Encoding,
    to: Encoding,
    /// A converter takes long to make, so each is kept for the next call from any thread.
    idle: Mutex<Vec<Converter>>,
}

impl Recoder {
    pub(crate) fn decoder(from: Encoding) -> Self {
        Self {
            from,
            to: Encoding::UTF8,
            idle: Mutex::default(),
        }
    }

    pub(crate) fn encoder(to: Encoding) -> Self {
        Self {
            from: Encoding::UTF8,
            to,
            idle: Mutex::default(),
        }
    }

    /// `replace` is `%UNMAPPABLE replace`, and so the same in every call.
    pub(super) fn convert(
        &self,
        text: &[u8],
        replace: bool,
        out: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        let idle = self.idle.lock().ok().and_then(|mut idle| idle.pop());
        let mut converter = idle.unwrap_or_else(|| {
            let unmappable = if replace {
                Unmappable::Replace
            } else {
                Unmappable::Fail
            };
            Converter::new(self.from, self.to).unmappable(unmappable)
        });
        let result = converter.convert(text, out);
        if let Ok(mut idle) = self.idle.lock() {
            idle.push(converter);
        }
        result.map_err(|error| {
            let message = format!(
                "the value does not convert from {} to {}: {error}",
                self.from, self.to
            );
            let hint = "check the encoding, or allow `?` with `%UNMAPPABLE replace`";
            Fault::new(RunErrorKind::Unmappable, message, hint)
        })
    }
}
