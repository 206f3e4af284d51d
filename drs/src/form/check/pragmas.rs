//! Reads the `%` lines above the first rule.

use super::framing::FramePragmas;
use crate::Encoding;
use crate::codepage::SingleByte;
use crate::form::charsets::Charsets;
use crate::form::syntax::Word;
use crate::source::Diagnostic;

pub(super) struct Pragmas {
    pub(super) frames: FramePragmas,
    pub(super) charsets: Charsets,
    pub(super) overflow_fails: bool,
    pub(super) truncation_fails: bool,
    pub(super) repeats_fields: bool,
}

/// A message and a hint.
pub(super) type Refusal = (String, &'static str);

pub(super) fn read(
    lines: &[Word<'_>],
    codepage: Encoding,
    errors: &mut Vec<Diagnostic>,
) -> Pragmas {
    let built_in = |encoding: Encoding| encoding.single_byte().expect("a single-byte encoding");
    let (mut ebcdic, mut ascii) = (None, built_in(Encoding::ASCII));
    let (mut replace, mut overflow_fails, mut repeats_fields) = (false, false, false);
    let mut frames = FramePragmas::default();
    let mut truncation_fails = false;
    let mut high_values_are_text = false;
    let mut seen = Vec::new();
    for line in lines {
        let text = line.text[1..].trim();
        let (name, value) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let (name, value) = (name.to_ascii_uppercase(), value.trim());
        let result = match name.as_str() {
            _ if seen.contains(&name) => {
                Err((format!("%{name} is given twice"), "keep one of them"))
            }
            _ if value.contains([';', '(']) => Err((
                "a rule follows this pragma on its line".into(),
                "give the pragma a line of its own",
            )),
            "INPUT" | "OUTPUT" | "ERROR" => frames.read(&name, value, line),
            "EBCDIC" => named(value)
                .and_then(ebcdic_page)
                .map(|page| ebcdic = Some(page)),
            "ASCII" => named(value).and_then(ascii_page).map(|page| ascii = page),
            "UNMAPPABLE" => choice(
                value,
                ["fail", "replace"],
                "write `%UNMAPPABLE fail` or `%UNMAPPABLE replace`",
            )
            .map(|second| replace = second),
            "OVERFLOW" => choice(
                value,
                ["cut", "fail"],
                "write `%OVERFLOW cut` or `%OVERFLOW fail`",
            )
            .map(|second| overflow_fails = second),
            "TRUNCATE" => choice(
                value,
                ["cut", "fail"],
                "write `%TRUNCATE cut` or `%TRUNCATE fail`",
            )
            .map(|second| truncation_fails = second),
            "HIGHVALUES" => choice(
                value,
                ["invalid", "text"],
                "write `%HIGHVALUES invalid` or `%HIGHVALUES text`",
            )
            .map(|second| high_values_are_text = second),
            "RFC" => choice(value, ["138", "166"], "write `%RFC 138` or `%RFC 166`")
                .map(|second| repeats_fields = second),
            _ => Err((
                format!("there is no pragma %{name:.40}"),
                "the pragmas are %INPUT, %OUTPUT, %ERROR, %EBCDIC, %ASCII, %UNMAPPABLE, \
                 %HIGHVALUES, %TRUNCATE, %OVERFLOW and %RFC",
            )),
        };
        let span = line.span.start..line.span.start + line.text.trim_end().len();
        match result {
            Ok(()) => seen.push(name),
            Err((message, hint)) => errors.push(Diagnostic::new(span, message, hint)),
        }
    }
    let ebcdic = ebcdic
        .map_or_else(|| ebcdic_page(codepage), Ok)
        .unwrap_or_else(|(message, hint)| {
            errors.push(Diagnostic::new(0..0, message, hint));
            built_in(Encoding::CP037)
        });
    let mut charsets = Charsets::new(ebcdic, ascii, replace);
    charsets.high_values_are_text = high_values_are_text;
    Pragmas {
        frames,
        charsets,
        overflow_fails,
        truncation_fails,
        repeats_fields,
    }
}

/// Whether the value is the second of the two.
pub(super) fn choice(value: &str, allowed: [&str; 2], hint: &'static str) -> Result<bool, Refusal> {
    match allowed
        .iter()
        .position(|allowed| allowed.eq_ignore_ascii_case(value))
    {
        Some(index) => Ok(index == 1),
        None => Err((format!("this pragma cannot be `{value:.40}`"), hint)),
    }
}

fn named(name: &str) -> Result<Encoding, Refusal> {
    let hint = "a pragma has a line to itself, and `drs convert -l` lists the names";
    Encoding::for_name(name).map_err(|error| (error.to_string(), hint))
}

fn ebcdic_page(encoding: Encoding) -> Result<&'static SingleByte, Refusal> {
    encoding
        .single_byte()
        .filter(|_| encoding.is_ebcdic())
        .ok_or_else(|| {
            let message = format!("{encoding} is not a single-byte EBCDIC code page");
            (message, "type E needs one such as cp037, cp273 or cp1047")
        })
}

fn ascii_page(encoding: Encoding) -> Result<&'static SingleByte, Refusal> {
    encoding
        .single_byte()
        .filter(|_| !encoding.is_ebcdic())
        .ok_or_else(|| {
            let message = format!("{encoding} is not a single-byte extension of ASCII");
            (
                message,
                "type A needs one such as latin1 or windows-1252; for UTF-8 use type U",
            )
        })
}
