//! JSON Lines are read as serde_json reads them.
//!
//! Each line is encoded, and also given to serde_json, from whose values this file makes the record
//! itself. Both must refuse the line, or both give the same bytes. [`strict`] takes out what only we
//! accept, and [`expected`] refuses what only we refuse. `encode/json.rs` has the same two lists.

use copybook::Format;
use fastrand::Rng;
use serde_json::{Map, Value};

use crate::encoder;

const COPYBOOK: &str = "01 R. 05 T PIC X(24). 05 N PIC S9(7)V99 SIGN LEADING SEPARATE.
    05 G. 10 W PIC N(8). 10 F COMP-2. 05 L PIC S9(3) SIGN LEADING SEPARATE OCCURS 2.";
const OPTIONS: &str = "codepage=utf-8 recfm=F float=ieee on-error=skip";
const PLAIN: &str = r#"{"T":"a","N":1,"G":{"W":"b","F":2},"L":[3,4]}"#;
const RECORD_SIZE: usize = 66;
/// Stands around each line, to show which gave no record. It also settles the input's encoding.
const MARKER: &[u8] = br#"{"T":"between two lines","N":1,"G":{"W":"","F":2},"L":[3,4]}"#;

/// Each line's record, or `None` where it was refused.
fn encode_each(lines: &[Vec<u8>]) -> Vec<Option<Vec<u8>>> {
    let mut input = [MARKER, b"\n"].concat();
    for line in lines {
        input.extend([line, &b"\n"[..], MARKER, b"\n"].concat());
    }
    let mut output = Vec::new();
    encoder(COPYBOOK, OPTIONS)
        .write_text(Format::JsonLines, &input[..], &mut output)
        .unwrap();
    let records: Vec<_> = output.chunks(RECORD_SIZE).collect();
    let between: Vec<_> = records[1..records.len() - 1]
        .split(|&record| record == records[0])
        .collect();
    assert_eq!(between.len(), lines.len());
    between
        .into_iter()
        .map(|found| (!found.is_empty()).then(|| found.concat()))
        .collect()
}

fn encoded(line: &[u8]) -> Option<Vec<u8>> {
    encode_each(&[line.into()]).remove(0)
}

/// A line with our leniencies respelt as JSON, and what serde_json's values do not show.
#[derive(Default)]
struct Strict {
    line: Vec<u8>,
    keys: usize,
    /// Whether some number has digits that a double drops.
    is_rounded: bool,
}

fn strict(mut rest: &[u8]) -> Strict {
    let mut strict = Strict::default();
    let mut quoted = false;
    while let Some(&byte) = rest.first() {
        let mut length = 1;
        match byte {
            b'\\' if quoted => {
                length = rest.len().min(2);
                strict.line.extend(&rest[..length]);
            }
            // Leniency: a control character in a string.
            ..0x20 if quoted => strict.line.extend(format!("\\u{byte:04x}").bytes()),
            // Leniency: a form feed as white space.
            0x0C => strict.line.push(b' '),
            b'-' | b'0'..=b'9' if !quoted => {
                let is_numeric = |byte: &&u8| b"0123456789+-.eE".contains(byte);
                length = rest.iter().take_while(is_numeric).count();
                let number = strict_number(str::from_utf8(&rest[..length]).unwrap());
                strict.is_rounded |= is_rounded(&number);
                strict.line.extend(number.bytes());
            }
            _ => {
                quoted ^= byte == b'"';
                strict.keys += usize::from(!quoted && byte == b':');
                strict.line.push(byte);
            }
        }
        rest = &rest[length..];
    }
    strict
}

/// Leniencies: leading zeros, and a point with digits on only one side.
fn strict_number(number: &str) -> String {
    let (sign, unsigned) = number.split_at(usize::from(number.starts_with('-')));
    let (mantissa, exponent) =
        unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return number.into();
    }
    let whole = whole.trim_start_matches('0');
    let point = if fraction.is_empty() { "" } else { "." };
    format!("{sign}{whole:0>1}{point}{fraction}{exponent}")
}

fn is_rounded(number: &str) -> bool {
    let mantissa = number
        .split(['e', 'E'])
        .next()
        .unwrap()
        .replace(['-', '.'], "");
    let significant = mantissa.trim_matches('0').len();
    // serde_json rounds exactly only while the digits and the power of ten are each exact doubles.
    let is_tiny = number.parse().is_ok_and(|value: f64| value.abs() < 1e-7);
    let is_huge = number
        .parse()
        .is_ok_and(|value: f64| value.abs() > 1e15 && value.is_finite());
    mantissa.len() > 15 || significant > 0 && (is_tiny || is_huge)
}

/// The values of exactly these keys, in any letter case.
fn members<'a, const N: usize>(
    object: &'a Map<String, Value>,
    keys: [&str; N],
) -> Option<[&'a Value; N]> {
    let find = |key: &str| {
        object
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(key))
    };
    let values: Vec<_> = keys
        .into_iter()
        .filter_map(find)
        .map(|(_, value)| value)
        .collect();
    values.try_into().ok().filter(|_| object.len() == N)
}

fn text(value: &Value) -> Option<&str> {
    if value.is_null() {
        Some("")
    } else {
        value.as_str()
    }
}

fn double(value: &Value) -> Option<f64> {
    value
        .as_f64()
        .or_else(|| value.as_str()?.parse().ok())
        .filter(|number| number.is_finite())
}

/// A zoned field with a separate leading sign.
fn zoned(value: &Value, digits: usize, scale: usize) -> Option<Vec<u8>> {
    if value.is_null() {
        return Some(vec![b' '; digits + 1]);
    }
    let number = double(value)?;
    let rounded = format!("{:.scale$}", number.abs());
    let sign = if number < 0.0 { '-' } else { '+' };
    let field = format!("{sign}{:0>digits$}", rounded.replace('.', ""));
    (rounded.parse() == Ok(number.abs()) && field.len() == digits + 1).then_some(field.into())
}

fn padded(mut field: Vec<u8>, blank: &[u8], size: usize) -> Option<Vec<u8>> {
    field.extend(blank.repeat(size.checked_sub(field.len())? / blank.len()));
    Some(field)
}

/// The record for serde_json's reading of a line.
fn expected(strict: &Strict) -> Option<Vec<u8>> {
    let row: Value = serde_json::from_slice(&strict.line).ok()?;
    let [t, n, g, l] = members(row.as_object()?, ["T", "N", "G", "L"])?;
    let [w, f] = members(g.as_object()?, ["W", "F"])?;
    let [first, second] = &l.as_array()?[..] else {
        return None;
    };
    // Only we refuse a key that is given twice.
    if strict.keys != 6 {
        return None;
    }
    let national = text(w)?.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let float = if f.is_null() {
        [b' '; 8]
    } else {
        double(f)?.to_be_bytes()
    };
    let fields = [
        padded(text(t)?.into(), b" ", 24)?,
        zoned(n, 9, 2)?,
        padded(national, b"\0 ", 16)?,
        float.into(),
        zoned(first, 3, 0)?,
        zoned(second, 3, 0)?,
    ];
    Some(fields.concat())
}

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn random_string(rng: &mut Rng) -> String {
    let pieces = [
        "a",
        "Z",
        " ",
        "7",
        "é",
        "€",
        "😀",
        "\u{7F}",
        ",",
        "}",
        "]",
        ":",
        r#"\""#,
        r"\\",
        r"\/",
        r"\b",
        r"\f",
        r"\n",
        r"\r",
        r"\t",
        r"\u0000",
        r"\u00e9",
        r"\uFFFF",
        r"\uD83D\ude00",
    ];
    let text: String = (0..rng.usize(..5)).map(|_| pick(rng, &pieces)).collect();
    format!("\"{text}\"")
}

fn random_number(rng: &mut Rng, has_fraction: bool) -> String {
    let sign = pick(rng, &["", "-"]);
    let ends = [
        "", "", ".0", "e0", "E+1", ".00e-0", ".5", ".25", ".125e1", "e-2",
    ];
    let end = pick(rng, if has_fraction { &ends } else { &ends[..6] });
    let quote = pick(rng, &["", "", "", "", "\""]);
    format!("{quote}{sign}{}{end}{quote}", rng.u8(..100))
}

fn random_list(rng: &mut Rng, [open, close]: [&str; 2], items: &[String]) -> String {
    let mut space = || pick(rng, &["", "", "", " ", "\t", "\r "]);
    let items: Vec<_> = items
        .iter()
        .map(|item| [space(), item, space()].concat())
        .collect();
    [open, &items.join(","), close].concat()
}

fn random_object<const N: usize>(rng: &mut Rng, members: [(&str, String); N]) -> String {
    let mut members = members.map(|(key, value)| match rng.u8(..12) {
        0 => format!("\"{}\":{value}", key.to_lowercase()),
        1 => format!("\"\\u{:04X}\":{value}", key.as_bytes()[0]),
        2 => format!("\"{key}\" : {value}"),
        3 if !["G", "L"].contains(&key) => format!("\"{key}\":null"),
        _ => format!("\"{key}\":{value}"),
    });
    if rng.bool() {
        rng.shuffle(&mut members);
    }
    random_list(rng, ["{", "}"], &members)
}

fn random_row(rng: &mut Rng) -> Vec<u8> {
    let group = [("W", random_string(rng)), ("F", random_number(rng, true))];
    let list = [random_number(rng, false), random_number(rng, false)];
    let members = [
        ("T", random_string(rng)),
        ("N", random_number(rng, true)),
        ("G", random_object(rng, group)),
        ("L", random_list(rng, ["[", "]"], &list)),
    ];
    random_object(rng, members).into()
}

fn mutate(rng: &mut Rng, line: &mut Vec<u8>) {
    let words = [
        "0",
        "00",
        ".",
        "-",
        "+",
        "e",
        "e999",
        "\"",
        "\\",
        ",",
        ":",
        "{",
        "}",
        "[",
        "]",
        " ",
        "\t",
        "\x0B",
        "\x0C",
        "\0",
        "\u{A0}",
        "\u{FEFF}",
        "null",
        "true",
        "inf",
        "NaN",
        "/**/",
        r"\u",
        r"\uD800",
        r"\uDC00",
        r#""N":1,"#,
        r#""t":null,"#,
    ];
    let at = rng.usize(..=line.len());
    let end = line.len().min(at + rng.usize(..3));
    let new = match rng.u8(..6) {
        0 => Vec::new(),
        1 => vec![rng.u8(b'\n' + 1..)],
        _ => pick(rng, &words).into(),
    };
    line.splice(at..if rng.bool() { at } else { end }, new);
}

#[test]
fn valid_and_mutated_lines_are_read_as_serde_json_reads_them() {
    let mut rng = Rng::with_seed(8259);
    let mut lines: Vec<_> = (0..12_000).map(|_| random_row(&mut rng)).collect();
    for (index, line) in lines.iter_mut().enumerate() {
        (0..index % 3).for_each(|_| mutate(&mut rng, line));
    }
    let mut accepted = 0;
    let mut lenient = 0;
    let mut refused = 0;
    for (index, (line, record)) in lines.iter().zip(encode_each(&lines)).enumerate() {
        let strict = strict(line);
        // A test below has the numbers for which a double is no judge.
        if strict.is_rounded {
            continue;
        }
        assert_eq!(record, expected(&strict), "{}", line.escape_ascii());
        assert!(record.is_some() || index % 3 > 0, "{}", line.escape_ascii());
        match record {
            Some(_) if serde_json::from_slice::<Value>(line).is_ok() => accepted += 1,
            Some(_) => lenient += 1,
            None => refused += 1,
        }
    }
    assert!(
        accepted > 3000 && lenient > 30 && refused > 3000,
        "{accepted} {lenient} {refused}"
    );
}

#[test]
fn the_leniencies_stay() {
    for (plain, lenient, json) in [
        (":1", ":007", ":7"),
        (":1", ":1.", ":1"),
        (":1", ":-.5", ":-0.5"),
        (":2", ":02.e1", ":20"),
        ("\"a\"", "\"a\tb\0\"", r#""a\tb\u0000""#),
        (",", "\x0C,", ","),
    ] {
        let [lenient, json] = [lenient, json].map(|new| PLAIN.replace(plain, new).into_bytes());
        assert!(serde_json::from_slice::<Value>(&lenient).is_err());
        let record = expected(&strict(&json)).unwrap();
        assert_eq!(encoded(&lenient), Some(record));
    }
}

#[test]
fn numbers_are_exact_whatever_their_exponent() {
    let long_one = format!("0.{}1e40001", "0".repeat(40_000));
    for (number, field) in [
        ("0e99999999999", Some(b"+000000000")),
        (&long_one, Some(b"+000000100")),
        ("1.00000000000000000001", None),
        ("1e-400", None),
        ("1e400", None),
        ("1e4294967296", None),
    ] {
        let record = encoded(PLAIN.replace(":1", &format!(":{number}")).as_bytes());
        let found = record.as_ref().map(|record| &record[24..34]);
        assert_eq!(found, field.map(|field| &field[..]), "{number:.30}");
    }
}

#[test]
fn broken_lines_are_refused() {
    let deep_list = "[".repeat(200_000);
    let deep_object = r#"{"G":"#.repeat(200_000);
    for (plain, broken) in [
        ("[3", deep_list.as_bytes()),
        ("{\"W", deep_object.as_bytes()),
        ("a", br"\uD800"),
        ("a", br"\uDC00\uD800"),
        ("a", br"\uD800\u0041"),
        ("a", b"\xC3"),
        ("a", b"\xC0\x80"),
        ("b", b"\xED\xA0\x80"),
        ("T", b"T\xFF"),
        ("\"N\"", br#""n":null,"N""#),
        ("]}", b"]}x"),
        ("]}", b"]}{}"),
        ("]}", b"],}"),
        ("2", b"1e999"),
        ("2", b"-inf"),
        ("2", b"-nan"),
        ("1", b"+1"),
        ("1", b".5"),
    ] {
        let (before, after) = PLAIN.split_once(plain).unwrap();
        let line = [before.as_bytes(), broken, after.as_bytes()].concat();
        assert_eq!(
            encoded(&line),
            None,
            "{:.60}",
            line.escape_ascii().to_string()
        );
    }
}
