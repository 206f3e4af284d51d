//! Reads source text: forms, requests, programs and the like.

use std::io::Read;
use std::path::Path;

use anyhow::{Result, bail};
use drs::SourceError;
use drs::source::{detect_in_text, strip_utf8_mark};

use crate::exit::Failure;
use crate::input::Input;

const STEP: u64 = 1 << 16;

/// Reads source text of at most `limit` bytes as UTF-8 from `path`, or standard input for `-`.
///
/// Its errors exit with 2. `how_to_raise` is the hint for a text past the limit.
pub fn read_source(path: &Path, limit: usize, how_to_raise: &str) -> Result<String> {
    let input = open(path)?;
    read_as(
        input.name().to_owned(),
        input,
        limit,
        how_to_raise,
        drs::decode_source,
    )
}

/// Like [`read_source`], for a language whose constants are bytes: only UTF-16 is recoded.
pub fn read_source_bytes(
    name: &str,
    saved: impl Read,
    limit: usize,
    how_to_raise: &str,
) -> Result<Vec<u8>> {
    read_as(name.to_owned(), saved, limit, how_to_raise, keep_bytes)
}

pub fn open(path: &Path) -> Result<Input, Failure> {
    Input::open(Some(path)).map_err(|error| Failure::usage(format!("{error:#}")))
}

fn keep_bytes(saved: &[u8]) -> Result<Vec<u8>, SourceError> {
    let is_wide = saved.contains(&0) || detect_in_text(saved, true).utf16().is_some();
    match drs::decode_source(saved) {
        decoded if is_wide => return decoded.map(String::into_bytes),
        Err(error @ SourceError::Ebcdic) => return Err(error),
        _ => {}
    }
    let saved = strip_utf8_mark(saved);
    let unified = saved
        .iter()
        .enumerate()
        .filter_map(|(at, &byte)| match byte {
            b'\r' => (saved.get(at + 1) != Some(&b'\n')).then_some(b'\n'),
            _ => Some(byte),
        });
    Ok(unified.collect())
}

fn read_as<T: AsRef<[u8]>>(
    name: String,
    input: impl Read,
    limit: usize,
    how_to_raise: &str,
    decode: fn(&[u8]) -> Result<T, SourceError>,
) -> Result<T> {
    let unreadable = |why: String| Failure::usage(format!("cannot read {name}: {why}"));
    let too_long =
        || unreadable(format!("it is past the limit of {limit} bytes")).hint(how_to_raise);

    // A byte of UTF-8 may be saved as four: LF as CRLF in UTF-16. The mark takes up to three more.
    let saved_limit = (limit as u64).saturating_mul(4).saturating_add(3);
    let (mut input, mut bytes) = (input.take(saved_limit.saturating_add(1)), Vec::new());
    loop {
        let read = (&mut input).take(STEP).read_to_end(&mut bytes);
        if read.map_err(|error| unreadable(error.to_string()))? == 0 {
            break;
        }
        // No encoding of text has two NUL characters in a row, so the rest need not be read.
        if bytes.len() as u64 == STEP && bytes.windows(4).any(|four| four == [0; 4]) {
            break;
        }
    }
    if bytes.len() as u64 > saved_limit {
        bail!(too_long());
    }
    let text = decode(&bytes).map_err(|error| unreadable(error.to_string()))?;
    if text.as_ref().len() > limit {
        bail!(too_long());
    }
    Ok(text)
}
