//! A JSON line for each bad record or field, for `--errors`.

use super::lines::push_json_string;
use crate::Error;
use crate::field::push_hex;

impl Error {
    /// The line that [`Records::with_errors`](crate::Records::with_errors) would have for it, in the
    /// input `file`. An input that cannot be opened gives no `Records` to write one.
    pub fn to_json_line(&self, file: &str) -> Vec<u8> {
        let mut line = Vec::new();
        push_fault(self, &[], Some(file), &mut line);
        line
    }
}

/// `record` stands in for the bytes of an error that has none of its own.
pub(crate) fn push_fault(error: &Error, record: &[u8], file: Option<&str>, lines: &mut Vec<u8>) {
    let number = |it: Option<u64>| it.map_or("null".into(), |it| it.to_string());
    let (place, offset) = (number(error.record()), number(error.offset()));
    lines.extend(format!("{{\"number\":{place},\"offset\":{offset},\"field\":").bytes());
    match error.field() {
        Some(field) => push_json_string(field.as_bytes(), lines),
        None => lines.extend(b"null"),
    }
    lines.extend(b",\"bytes\":\"");
    push_hex(error.bytes().unwrap_or(record), lines);
    lines.extend(b"\",\"cause\":");
    push_json_string(error.cause().as_bytes(), lines);
    if let Some(file) = file {
        lines.extend(b",\"file\":");
        push_json_string(file.as_bytes(), lines);
    }
    lines.extend(b"}\n");
}
