//! What a file with no copybook seems to be, and what to try on it.

use std::fmt::Write;
use std::path::Path;

use anyhow::{Result, bail};
use copybook::{Finding, Survey};
use drs::Encoding;

use super::advice::advice;
use crate::input::{Input, is_standard_stream};
use crate::message::shell_word;
use crate::output::Output;
use crate::record_options::{RecordOptions, explain};

const BYTES_PER_LINE: usize = 16;
const LINES_PER_RECORD: usize = 6;

pub fn run(path: Option<&Path>, records: &RecordOptions) -> Result<()> {
    let options = records.with(&[])?;
    let input = Input::open(path)?;
    let (name, length) = (input.name().to_owned(), input.remaining());
    let output = Output::standard()?;
    let survey =
        Survey::of(input, length, &options).map_err(|error| explain(error, &name, &output))?;
    if survey.records.is_empty() {
        bail!("{name} is empty");
    }
    let mut report = String::new();
    if let Some(compression) = survey.compression {
        writeln!(report, "wrapping: {compression}")?;
    }
    let family = |encoding: Encoding| match encoding {
        _ if records.stage.codepage.is_some() => encoding.to_string(),
        _ if encoding.is_ebcdic() => {
            "EBCDIC, shown as cp037; other pages differ in brackets and accents".into()
        }
        Encoding::LATIN1 => "ASCII with bytes above 7F, shown as latin1".into(),
        _ => encoding.name().to_uppercase(),
    };
    describe(&mut report, "encoding", &survey.encoding, family)?;
    describe(&mut report, "framing", &survey.framing, |it| it.to_string())?;
    if survey.has_binary_fields && survey.framing.value.is_some() {
        report += "fields:   some are packed, binary or low-values, so it is more than text\n";
        if survey.encoding.value.is_some_and(|it| !it.is_ebcdic()) {
            report += "          - if it came from a mainframe, a transfer in text mode may have ruined them\n";
        }
    }
    for (record, number) in survey.records.iter().zip(1..) {
        match survey.framing.value {
            Some(_) => writeln!(report, "\nrecord {number}")?,
            None => writeln!(report, "\nthe start")?,
        }
        dump(&mut report, record, survey.encoding.value)?;
    }
    let path = path.filter(|path| !is_standard_stream(path));
    let file = path.map_or("FILE".into(), shell_word);
    writeln!(report, "\n{}", advice(&survey, &file))?;
    Output::print(&report)
}

fn describe<T: Copy>(
    report: &mut String,
    subject: &str,
    finding: &Finding<T>,
    name: impl Fn(T) -> String,
) -> std::fmt::Result {
    let conclusion = match finding.value {
        Some(value) if finding.sure => name(value),
        Some(value) => format!("unsure; perhaps {}", name(value)),
        None => "unsure; nothing fits".to_owned(),
    };
    writeln!(report, "{:10}{conclusion}", format!("{subject}:"))?;
    let mut facts = finding.evidence.iter();
    facts.try_for_each(|fact| writeln!(report, "{:10}- {fact}", ""))
}

/// Hex beside text. With no encoding, the text is shown as EBCDIC and as ASCII.
fn dump(
    report: &mut String,
    (offset, record): &(u64, Vec<u8>),
    encoding: Option<Encoding>,
) -> std::fmt::Result {
    let pages = encoding.map_or(vec![Encoding::CP037, Encoding::ASCII], |page| vec![page]);
    let lines = record.chunks(BYTES_PER_LINE).take(LINES_PER_RECORD);
    for (line, offset) in lines.zip((*offset..).step_by(BYTES_PER_LINE)) {
        let hex: String = line.iter().map(|byte| format!(" {byte:02X}")).collect();
        write!(report, "{offset:8} {hex:0$} ", 3 * BYTES_PER_LINE)?;
        for &page in &pages {
            let text: String = line.iter().map(|&byte| shown(byte, page)).collect();
            write!(report, " |{text}|")?;
        }
        report.push('\n');
    }
    match record
        .len()
        .saturating_sub(BYTES_PER_LINE * LINES_PER_RECORD)
    {
        0 => Ok(()),
        more => writeln!(report, "{:10}and {more} more", ""),
    }
}

/// A byte's character where it has one of its own that is safe on a terminal.
fn shown(byte: u8, page: Encoding) -> char {
    let plain = [page, Encoding::CP037, Encoding::ASCII].into_iter();
    let mut tables = plain
        .filter(|it| it.is_ebcdic() == page.is_ebcdic())
        .filter_map(Encoding::single_byte);
    let character = tables.next().and_then(|table| table.decode(byte));
    character
        .filter(|&it| it == ' ' || it.is_ascii_graphic() || it.is_alphanumeric())
        .unwrap_or('.')
}
