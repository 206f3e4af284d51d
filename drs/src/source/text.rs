//! Reads source text as people save it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::unicode::{Detection, Unicode, detect_in_text, has_utf32_mark, unmarked_utf16_source};

/// Why bytes could not be read as source text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SourceError {
    /// The text starts in a Unicode encoding and then breaks its rules.
    #[error("the text starts as {encoding} but is damaged on line {line}; save it again as UTF-8")]
    Malformed {
        /// The encoding's name.
        encoding: &'static str,
        /// The first damaged line, from 1.
        line: usize,
    },
    /// The text is in UTF-32.
    #[error("the text is in UTF-32; save it as UTF-8")]
    Utf32,
    /// The text seems to be in EBCDIC, whose code page cannot be guessed.
    #[error("the text seems to be in EBCDIC; convert it to UTF-8 with `drs convert` first")]
    Ebcdic,
    /// The bytes hold a NUL character, as data does and source text does not.
    #[error("line {line} holds a NUL byte, so this seems to be data and not source text")]
    Binary {
        /// The first such line, from 1.
        line: usize,
    },
}

/// Decodes a form, a copybook or other source text.
///
/// It may be UTF-8 or UTF-16, with or without a byte-order mark, or Windows-1252. The mark is
/// dropped, and each CRLF, CR and NEL becomes LF.
///
/// ```
/// assert_eq!(drs::decode_source(b"caf\xE9\r\n")?, "café\n");
/// # Ok::<(), drs::SourceError>(())
/// ```
pub fn decode_source(bytes: &[u8]) -> Result<String, SourceError> {
    if has_utf32_mark(bytes) {
        return Err(SourceError::Utf32);
    }
    let (encoding, mark) = match detect_in_text(bytes, true) {
        marked @ Detection::Marked(unicode) => (decoder_of(unicode), marked.mark_length()),
        _ => (guess_encoding(bytes)?, 0),
    };
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let text = unify_line_ends(text);
    let line_of = |at: usize| 1 + text[..at].matches('\n').count();
    if let Some(at) = text.find('\0') {
        return Err(SourceError::Binary { line: line_of(at) });
    }
    if damaged {
        return Err(SourceError::Malformed {
            encoding: encoding.name(),
            line: line_of(text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0)),
        });
    }
    Ok(text)
}

fn decoder_of(unicode: Unicode) -> &'static Encoding {
    match unicode {
        Unicode::Utf8 => UTF_8,
        Unicode::Utf16Le => UTF_16LE,
        Unicode::Utf16Be => UTF_16BE,
    }
}

fn guess_encoding(bytes: &[u8]) -> Result<&'static Encoding, SourceError> {
    if let Some(unicode) = unmarked_utf16_source(bytes) {
        Ok(decoder_of(unicode))
    } else if str::from_utf8(bytes).is_ok() {
        Ok(UTF_8)
    } else if looks_like_ebcdic(bytes) {
        Err(SourceError::Ebcdic)
    } else {
        Ok(WINDOWS_1252)
    }
}

/// EBCDIC has its letters and digits above 7F.
fn looks_like_ebcdic(bytes: &[u8]) -> bool {
    const EBCDIC_BLANK: u8 = 0x40;
    let typical = bytes.iter().filter(|&&b| b == EBCDIC_BLANK || b > 0x7F);
    bytes.contains(&EBCDIC_BLANK) && !bytes.contains(&b' ') && typical.count() * 3 > bytes.len()
}

fn unify_line_ends(text: Cow<'_, str>) -> String {
    const OTHER_ENDS: [char; 2] = ['\r', '\u{85}'];
    if text.contains(OTHER_ENDS) {
        text.replace("\r\n", "\n").replace(OTHER_ENDS, "\n")
    } else {
        text.into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let clean = ": (,E,E\"é€\",);\n\n/* end */\n";
        for line_end in ["\n", "\r\n", "\r"] {
            let text = clean.replace('\n', line_end);
            let mut files = vec![WINDOWS_1252.encode(&text).0.into_owned()];
            for text in [format!("\u{FEFF}{text}"), text] {
                files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
                files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
                files.push(text.into_bytes());
            }
            for file in files {
                assert_eq!(decode_source(&file).as_deref(), Ok(clean), "{file:02X?}");
            }
        }
        assert_eq!(decode_source(b"").as_deref(), Ok(""));
    }

    #[test]
    fn what_is_not_source_text_is_named() {
        let malformed = |encoding, line| SourceError::Malformed { encoding, line };
        for (bytes, error) in [
            (&b"\xEF\xBB\xBFa\n\xE9"[..], malformed("UTF-8", 2)),
            (b"\xFF\xFEa\0b", malformed("UTF-16LE", 1)),
            (b"\xFF\xFE\0\0a\0\0\0", SourceError::Utf32),
            (b"\xF0\xF1\x40\xD9\xC5\xC3\x4B", SourceError::Ebcdic),
            (b"one\ntwo\0three", SourceError::Binary { line: 2 }),
        ] {
            assert_eq!(decode_source(bytes), Err(error));
        }
    }
}
