//! Recognises byte-order marks and UTF-16.
//!
//! How much evidence is needed depends on what the bytes may be. Text never starts with `FF FE` or
//! holds a zero, so either proves UTF-16. Data may well: `FF FE` is also the number -2.
//!
//! On a stream, an answer other than [`Detection::NeedsInput`] never changes as more bytes arrive.

/// U+FEFF in UTF-8.
pub const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// `bytes` without the [`UTF8_MARK`] that they may start with.
pub fn strip_utf8_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes)
}

/// Whether UTF-16's mark starts with `byte`, in either byte order.
pub fn starts_utf16_mark(byte: u8) -> bool {
    matches!(byte, 0xFE | 0xFF)
}

/// An encoding that shows in its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unicode {
    /// UTF-8.
    Utf8,
    /// UTF-16, with the low byte first.
    Utf16Le,
    /// UTF-16, with the high byte first.
    Utf16Be,
}

/// What the start of a stream says about its encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detection {
    /// It is too short to tell. Four bytes, or the end of the input, are always enough.
    NeedsInput,
    /// It has no mark, and is not UTF-16.
    Plain,
    /// It starts with this encoding's byte-order mark.
    Marked(Unicode),
    /// It is UTF-16 with no mark.
    Unmarked(Unicode),
}

impl Detection {
    /// The encoding, if it is UTF-16 in either byte order.
    pub fn utf16(self) -> Option<Unicode> {
        match self {
            Self::Marked(Unicode::Utf8) | Self::NeedsInput | Self::Plain => None,
            Self::Marked(unicode) | Self::Unmarked(unicode) => Some(unicode),
        }
    }

    /// The bytes that the mark takes, or 0.
    pub fn mark_length(self) -> usize {
        match self {
            Self::Marked(Unicode::Utf8) => UTF8_MARK.len(),
            Self::Marked(_) => 2,
            Self::NeedsInput | Self::Plain | Self::Unmarked(_) => 0,
        }
    }
}

/// Judges the start of what must be text, such as rows or requests. `last` says that no more follows.
///
/// Any mark counts, and so does a first character that has a zero byte.
pub fn detect_in_text(start: &[u8], last: bool) -> Detection {
    match start {
        [0xFF, 0xFE, ..] => Detection::Marked(Unicode::Utf16Le),
        [0xFE, 0xFF, ..] => Detection::Marked(Unicode::Utf16Be),
        [1..=0xFF, 0, ..] => Detection::Unmarked(Unicode::Utf16Le),
        [0, 1..=0xFF, ..] => Detection::Unmarked(Unicode::Utf16Be),
        [_] if !last => Detection::NeedsInput,
        _ => detect_utf8_mark(start, last),
    }
}

/// Judges the start of what may be binary, such as records. `last` says that no more follows.
///
/// UTF-16 needs its mark, and then a character below U+0100. So only bytes that could begin a mark
/// are waited on. [`unmarked_utf16`] judges a longer sample.
pub fn detect_in_data(start: &[u8], last: bool) -> Detection {
    match start {
        [0xFF, 0xFE, _, 0, ..] => Detection::Marked(Unicode::Utf16Le),
        [0xFE, 0xFF, 0, ..] => Detection::Marked(Unicode::Utf16Be),
        [0xFF] | [0xFF, 0xFE] | [0xFF, 0xFE, _] | [0xFE] | [0xFE, 0xFF] if !last => {
            Detection::NeedsInput
        }
        _ => detect_utf8_mark(start, last),
    }
}

fn detect_utf8_mark(start: &[u8], last: bool) -> Detection {
    if start.starts_with(UTF8_MARK) {
        Detection::Marked(Unicode::Utf8)
    } else if !last && UTF8_MARK.starts_with(start) {
        Detection::NeedsInput
    } else {
        Detection::Plain
    }
}

/// The byte order in which a sample of data is clearly UTF-16: over 90% of it is printable ASCII.
///
/// A few small binary numbers look the same, so the caller decides how long a sample must be.
pub fn unmarked_utf16(sample: &[u8]) -> Option<Unicode> {
    utf16_with_share(sample, (9, 10), |unit| {
        matches!(unit, 0x09 | 0x0A | 0x0D | 0x20..0x7F)
    })
}

/// The byte order in which a whole source text is UTF-16: over a third of it is ASCII.
///
/// This holds even if it starts with a comment in another script.
pub(super) fn unmarked_utf16_source(text: &[u8]) -> Option<Unicode> {
    utf16_with_share(text, (1, 3), |unit| (1..0x80).contains(&unit))
}

fn utf16_with_share(
    bytes: &[u8],
    (numerator, denominator): (usize, usize),
    is_typical: fn(u16) -> bool,
) -> Option<Unicode> {
    let units = bytes.as_chunks::<2>().0;
    let has_share = |read: fn([u8; 2]) -> u16| {
        let typical = units.iter().filter(|&&unit| is_typical(read(unit)));
        typical.count() * denominator > units.len() * numerator
    };
    if has_share(u16::from_le_bytes) {
        Some(Unicode::Utf16Le)
    } else {
        has_share(u16::from_be_bytes).then_some(Unicode::Utf16Be)
    }
}

pub(super) fn has_utf32_mark(text: &[u8]) -> bool {
    matches!(text, [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..])
}

#[cfg(test)]
mod tests {
    use super::Detection::{Marked, NeedsInput, Plain, Unmarked};
    use super::Unicode::{Utf8, Utf16Be, Utf16Le};
    use super::*;

    #[test]
    fn data_needs_more_evidence_than_text() {
        for (start, in_text, in_data) in [
            (&b"\xEF\xBB\xBFa"[..], Marked(Utf8), Marked(Utf8)),
            (b"\xFF\xFEa\0", Marked(Utf16Le), Marked(Utf16Le)),
            (b"\xFE\xFF\0a", Marked(Utf16Be), Marked(Utf16Be)),
            (b"\xFF\xFE\xC1\xC2", Marked(Utf16Le), Plain),
            (b"a\0b\0", Unmarked(Utf16Le), Plain),
            (b"\0a\0b", Unmarked(Utf16Be), Plain),
            (b"\xEF\xBBa", Plain, Plain),
            (b"a", NeedsInput, Plain),
            (b"", NeedsInput, NeedsInput),
        ] {
            assert_eq!(detect_in_text(start, false), in_text, "{start:02X?}");
            assert_eq!(detect_in_data(start, false), in_data, "{start:02X?}");
        }
    }

    #[test]
    fn an_answer_does_not_depend_on_where_the_stream_was_cut() {
        const BYTES: [u8; 7] = [0, b'a', 0xBB, 0xBF, 0xEF, 0xFE, 0xFF];
        for number in 0..7_usize.pow(4) {
            let start = [1, 7, 49, 343].map(|place| BYTES[number / place % 7]);
            for detect in [detect_in_text, detect_in_data] {
                let whole = detect(&start, false);
                assert_ne!(whole, NeedsInput, "{start:02X?}");
                for cut in 0..start.len() {
                    let early = detect(&start[..cut], false);
                    assert!(early == NeedsInput || early == whole, "{start:02X?}");
                    assert_ne!(detect(&start[..cut], true), NeedsInput, "{start:02X?}");
                }
            }
        }
    }

    #[test]
    fn a_sample_is_utf16_only_if_nearly_all_of_it_is() {
        assert_eq!(unmarked_utf16(b"a\0b\0\n\0"), Some(Utf16Le));
        assert_eq!(unmarked_utf16(b"\0a\0b\0\n"), Some(Utf16Be));
        assert_eq!(unmarked_utf16(b"\0a\0b\0\x01"), None);
        assert_eq!(unmarked_utf16(b""), None);
    }
}
