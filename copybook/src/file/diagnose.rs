//! Names the usual reasons why a file does not fit its copybook.

use drs::Encoding;
use drs::frame::Frame;
use drs::source::{UTF8_MARK, detect_in_data, unmarked_utf16};

use crate::error::counted;
use crate::plan::Plan;
use crate::{Error, Framing};

/// How far from the copybook's length a near one may be.
const NEAR: usize = 16;

/// How many of a sample's bytes are blanks, letters and digits in each family of encodings.
pub(crate) struct Evidence {
    ascii: usize,
    ebcdic: usize,
    ebcdic_digits: usize,
    ascii_blanks: usize,
    total: usize,
}

impl Evidence {
    pub fn of(sample: &[u8]) -> Self {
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

    /// Text in the wrong family would decode without complaint, to nonsense.
    pub fn check_family(&self, plan: &Plan) -> Result<(), Error> {
        if !plan.mostly_text || self.total < 16 {
            return Ok(());
        }
        let page = plan.page.encoding;
        if plan.page.ebcdic
            && 3 * self.ascii > 2 * self.total
            && 5 * self.ebcdic < self.total
            && 8 * self.ebcdic_digits < self.ascii_blanks
        {
            let error = Error::framing(format!("the file seems to be ASCII, not {page}"));
            return Err(error.with_hint(if plan.has_binary {
                "a text-mode transfer has probably translated it, packed and binary fields too: transfer it again in binary; \
                 if it was made as ASCII, use --codepage ascii"
            } else {
                "use --codepage ascii"
            }));
        }
        if !plan.page.ebcdic
            && 3 * self.ebcdic > 2 * self.total
            && 4 * self.ebcdic_digits > self.total
            && self.ascii_blanks * 50 < self.total
        {
            return Err(
                Error::framing(format!("the file seems to be EBCDIC, not {page}"))
                    .with_hint("use --codepage cp037, or its own page"),
            );
        }
        Ok(())
    }
}

/// Refuses text that an editor has saved in a way that would decode without complaint, wrongly.
pub(super) fn check_saved_text(plan: &Plan, sample: &[u8], whole: bool) -> Result<(), Error> {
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
        [text @ .., b'\n']
            if plan.page.ebcdic
                && !is_lines
                && text.iter().any(u8::is_ascii_digit)
                && text
                    .iter()
                    .all(|byte| matches!(byte, b' '..=b'~' | b'\r' | b'\n')) =>
        {
            ("the file seems to be ASCII", "use --codepage ascii")
        }
        _ if !plan.page.ebcdic && has_cr_lines() => (
            "the file's lines end in CR alone",
            "end them with LF or CRLF, as `tr '\\r' '\\n'` does",
        ),
        _ => return Ok(()),
    };
    Err(Error::framing(message).with_hint(hint))
}

/// Why a file of `length` bytes is not records of `record` bytes, if it is not.
pub(super) fn fixed_fault(
    plan: &Plan,
    record: usize,
    sample: &[u8],
    length: Option<u64>,
) -> Option<Error> {
    let divides = length.is_none_or(|length| length.is_multiple_of(record as u64));
    for end in [
        &b"\r\n"[..],
        b"\n",
        b"\r",
        b"\x0D\x25",
        b"\x0D\x15",
        b"\x25",
        b"\x15",
    ] {
        let mut lines = sample.chunks_exact(record + end.len());
        let enough = lines.len() > if divides { 2 } else { 0 };
        if enough && lines.all(|line| line.ends_with(end)) {
            let error = Error::framing(format!(
                "a line end follows every record of {record} bytes, as a text-mode transfer leaves them"
            ));
            return Some(error.with_hint(format!(
                "transfer the file again in binary; if only line ends were added, --recfm F --lrecl {} skips them",
                record + end.len(),
            )));
        }
    }
    let length = length.filter(|_| !divides)?;
    let (whole, left) = (length / record as u64, length % record as u64);
    let near = (record.saturating_sub(NEAR).max(2)..=record + NEAR)
        .filter(|&near| length.is_multiple_of(near as u64));
    let near: Vec<String> = near.map(|near| near.to_string()).collect();
    let mut hint = format!(
        "the file is cut short, or has a header or trailer (--skip-head, --skip-tail {left}), or the copybook is not its own"
    );
    if !near.is_empty() {
        hint += &format!(
            "; these near lengths do divide it, and --lrecl sets one: {}",
            near.join(", ")
        );
    }
    if plan.has_binary && !plan.page.ebcdic && sample.contains(&b'\n') {
        hint += "; if it has line ends, a text-mode transfer may have translated its packed fields";
    }
    let message = format!(
        "the file's length, {length}, does not divide by the record's, {record}: it holds {} and {}",
        counted(whole, "record"),
        counted(left, "byte")
    );
    Some(Error::framing(message).with_hint(hint))
}
