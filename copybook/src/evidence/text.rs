//! Recognises text that would decode without complaint, to nonsense.

use drs::Encoding;
use drs::frame::Frame;
use drs::source::{UTF8_MARK, detect_in_data, unmarked_utf16};

use super::Sample;
use crate::plan::Plan;
use crate::{Error, Framing};

/// How many of a sample's bytes are blanks, letters and digits in each family of encodings.
struct Census {
    ascii: usize,
    ebcdic: usize,
    ebcdic_digits: usize,
    ascii_blanks: usize,
    total: usize,
}

impl Census {
    fn of(sample: &[u8]) -> Self {
        let mut counts = [0; 256];
        sample
            .iter()
            .take(1 << 16)
            .for_each(|&byte| counts[usize::from(byte)] += 1);
        let count = |wanted: fn(u8) -> bool| {
            (1..=u8::MAX)
                .filter(|&byte| wanted(byte))
                .map(|byte| counts[usize::from(byte)])
                .sum()
        };
        Self {
            ascii: count(|byte| byte == b' ' || byte.is_ascii_alphanumeric()),
            ebcdic: count(|byte| byte == 0x40 || byte > 0x80 && byte & 0xF <= 9),
            ebcdic_digits: count(|byte| byte == 0x40 || (0xF0..=0xF9).contains(&byte)),
            ascii_blanks: count(|byte| byte == b' ' || byte.is_ascii_digit()),
            total: count(|_| true),
        }
    }
}

/// The error for text in ASCII under an EBCDIC page, or the reverse.
pub(super) fn wrong_family(plan: &Plan, sample: Sample<'_>) -> Option<Error> {
    let Census {
        ascii,
        ebcdic,
        ebcdic_digits,
        ascii_blanks,
        total,
    } = Census::of(sample.bytes);
    let is_ample = plan.mostly_text && total >= 16;
    let is_ascii =
        is_ample && 3 * ascii > 2 * total && 5 * ebcdic < total && 8 * ebcdic_digits < ascii_blanks;
    let is_ebcdic = is_ample
        && 3 * ebcdic > 2 * total
        && (4 * ebcdic_digits > total || 10 * ebcdic > 9 * total && 20 * ebcdic_digits > total)
        && ascii_blanks * 50 < total;
    let is_ascii_lines = || {
        let is_detected = !plan.has_binary
            && plan.options.frame.is_none()
            && plan.options.recfm.is_none()
            && plan.options.lrecl.is_none();
        let is_printable = |byte: &u8| matches!(byte, b' '..=b'~' | b'\r' | b'\n');
        is_detected
            && sample.bytes.ends_with(b"\n")
            && sample.bytes.iter().all(is_printable)
            && sample.bytes.iter().any(u8::is_ascii_digit)
    };
    let page = plan.page.encoding;
    if plan.page.ebcdic && (is_ascii || is_ascii_lines()) {
        let error = Error::framing(format!("the file seems to be ASCII, not {page}"));
        return Some(match plan.has_binary {
            true => error.with_hint(
                "if it came from a mainframe, a text-mode transfer has translated it, packed and binary fields too: transfer it again in binary",
            ),
            false => error,
        });
    }
    (!plan.page.ebcdic && is_ebcdic)
        .then(|| Error::framing(format!("the file seems to be EBCDIC, not {page}")))
}

/// Refuses text that an editor has saved in a way that would decode without complaint, wrongly.
pub(super) fn check_saving(plan: &Plan, sample: Sample<'_>) -> Result<(), Error> {
    let Sample {
        bytes: sample,
        whole,
        ..
    } = sample;
    let (page, options) = (plan.page.encoding, &plan.options);
    let is_lines = matches!(
        Framing::stated(plan).frame(),
        Some(Frame::Lines | Frame::Crlf)
    );
    let is_detected = options.recfm.is_none() && options.lrecl.is_none() && options.frame.is_none();
    if !is_lines && (plan.has_binary || !is_detected) {
        return Ok(());
    }
    let is_wide =
        is_lines && sample.len() >= 8 && unmarked_utf16(&sample[..sample.len().min(64)]).is_some();
    // A copybook may itself describe a CR at the end of each record.
    let has_cr_lines = || {
        let is_described = || {
            sample
                .chunks_exact(plan.root.size)
                .all(|record| memchr::memchr(b'\r', record) == Some(record.len() - 1))
        };
        let has_several = sample
            .split(|&byte| byte == b'\r')
            .filter(|line| !line.is_empty())
            .nth(1)
            .is_some();
        has_several
            && memchr::memchr2(b'\n', 0, sample).is_none()
            && (is_lines || whole && sample.ends_with(b"\r") && !is_described())
    };
    let (message, hint) = match sample {
        _ if is_wide || detect_in_data(sample, true).utf16().is_some() => (
            "the file is in UTF-16",
            "save it as UTF-8, and use --codepage utf-8",
        ),
        _ if sample.strip_prefix(UTF8_MARK).is_some_and(|text| {
            page != Encoding::UTF8 && (plan.page.ebcdic || !text.is_ascii())
        }) =>
        {
            (
                "the file starts with UTF-8's byte-order mark",
                "use --codepage utf-8",
            )
        }
        _ if !plan.page.ebcdic && has_cr_lines() => (
            "the file's lines end in CR alone",
            "end them with LF or CRLF, as `tr '\\r' '\\n'` does",
        ),
        _ => return Ok(()),
    };
    Err(Error::framing(message).with_hint(hint))
}
