//! The command to try on a file, given what it seems to be.

use copybook::{Framing, Survey};
use drs::Encoding;

/// K counts down the bytes that are left in a block.
const BLOCKS_TO_LINES: &str = r#"K(,B,,16:F(R(0))), (,B,0,16), (K.<=.K-4); 1 (K.GT.0:F(2)), N(,B,,16:F(R(1))), (,B,0,16:F(R(1))), R(,E,,N-4:F(R(1))) : (,U,R,), (,X,X"0A",), (K.<=.K-N:U(1)); 2;"#;

/// `file` is a word for the shell.
pub fn advice(survey: &Survey, file: &str) -> String {
    let encoding = survey.encoding.value;
    let page = encoding.unwrap_or(Encoding::CP037);
    let streamed = |command: String| match survey.compression {
        Some(program) => format!("Try next:\n  {program} -dc {file} | drs {command}"),
        None => format!("Try next:\n  drs {command} {file}"),
    };
    let convert = format!("convert -f {page} -t utf-8");
    let is_text = encoding.is_some() && !survey.has_binary_fields;
    let framing = match survey.framing.value {
        _ if page.name().starts_with("UTF-16") => return streamed(convert),
        _ if survey.is_container => return "Take the data out with a tool for that format, and then try:\n  drs inspect FILE".into(),
        Some(framing) => framing,
        None if is_text && page.is_ebcdic() => return streamed(convert),
        None => {
            return format!(
                "Ask its sender what it is, and for its record length. Then try:\n  drs inspect --lrecl N {file}"
            );
        }
    };
    if let Some(frame) = framing.frame().filter(|_| !framing.has_recfm()) {
        return match is_text && page.is_ebcdic() {
            true => streamed(format!("{convert} --frame {frame}")),
            false => format!(
                "Ask its sender for the copybook. Then try:\n  drs decode --copybook LAYOUT.cpy --codepage {page} --frame {frame} {file}"
            ),
        };
    }
    if is_text && page.is_ebcdic() {
        if let Some(length) = framing.record_length() {
            let lines = streamed(format!("{convert} --lrecl {length} --trim"));
            return format!(
                "With a copybook, `drs decode` would also read its signs and decimal places.\n{lines}"
            );
        } else if framing.recfm() == "text" {
            return streamed(convert);
        } else if let Some(form) = form_for_lines(framing).filter(|_| page.single_byte().is_some())
        {
            return streamed(format!("run --codepage {page} -e '{form}'"));
        }
    }
    let mut flags = format!("--codepage {page} --recfm {}", framing.recfm());
    flags.extend(framing.rdw().map(|rdw| format!(" --rdw {rdw}")));
    // Given unasked, --lrecl would hide a copybook that is too short.
    let lead = match framing.record_length() {
        Some(length) => format!(
            "Ask its sender for the copybook; if that covers only a record's start, add --lrecl {length} to this:"
        ),
        None if is_text && framing.recfm() == "text" => {
            "It is readable as it is. With a copybook for its fields, try:".into()
        }
        None => "Ask its sender for the copybook. Then try:".into(),
    };
    format!("{lead}\n  drs decode --copybook LAYOUT.cpy {flags} {file}")
}

/// A form that makes a line of each variable record.
fn form_for_lines(framing: Framing) -> Option<String> {
    let (word, length) = match (framing.recfm(), framing.rdw()?) {
        ("V", "ibm") => ("N(,B,,16), (,B,0,16)", "N-4"),
        ("V", "be-data") => ("N(,B,,16), (,B,0,16)", "N"),
        ("V", "le") => ("(,B,0,16), N(,LB,,16)", "N-4"),
        ("V", "le-data") => ("(,B,0,16), N(,LB,,16)", "N"),
        ("VB", "ibm") => return Some(BLOCKS_TO_LINES.into()),
        _ => return None,
    };
    Some(format!("{word}, R(,E,,{length}) : (,U,R,), (,X,X\"0A\",);"))
}
