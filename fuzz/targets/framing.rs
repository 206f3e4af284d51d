//! Any file is cut into records or gets an error, and its splits hold the same rows as the whole.
//!
//! The first four bytes choose the copybook and the options. The file is also tried as rows.

#![no_main]

use copybook::{Copybook, Decoder, Encoder, Error, Format, Options, Records};

const COPYBOOKS: [&str; 4] = [
    "01 R. 05 T PIC X(6).",
    "01 R. 05 N PIC 9. 05 T PIC X(2) OCCURS 0 TO 3 DEPENDING ON N.",
    "01 R. 05 N PIC S9(3)V99 COMP-3. 05 B PIC 9(4) COMP. 05 E PIC -Z9.9. 05 F COMP-1.",
    include_str!("../../examples/orders.cpy"),
];

/// An empty value leaves the option unset.
const CHOICES: [(&str, &[&str]); 10] = [
    ("recfm", &["", "", "F", "V", "VB", "VBS", "text", "none"]),
    ("rdw", &["", "", "ibm", "be-data", "le", "le-data"]),
    ("codepage", &["", "", "ascii", "utf-8", "cp939"]),
    ("on-error", &["", "skip", "null"]),
    ("lrecl", &["", "", "", "9"]),
    ("skip-head", &["", "", "", "3"]),
    ("skip-tail", &["", "", "", "2"]),
    ("odo", &["", "padded", "shrunk"]),
    (
        "frame",
        &[
            "", "", "crlf", "end:00", "be16", "ascii:1", "rdw,keep", "field:N",
        ],
    ),
    ("threads", &["1"]),
];

fn rows(records: Records<'_>) -> Result<Vec<u8>, Error> {
    let mut rows = Vec::new();
    records.write(Format::JsonLines, &mut rows, Some(&mut Vec::new()))?;
    Ok(rows)
}

fn decode(decoder: &Decoder, file: &[u8]) -> Result<(), Error> {
    let length = file.len() as u64;
    let whole = rows(decoder.open(file, Some(length))?)?;
    let mut joined = Vec::new();
    for split in decoder.split(file, length, 16)? {
        let start = split.bytes().start as usize;
        joined.extend(rows(decoder.open_split(&file[start..], &split)).unwrap());
    }
    assert_eq!(joined, whole);
    Ok(())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, file)) = input.split_first_chunk() else {
        return;
    };
    let mut choice = u32::from_le_bytes(choice) as usize;
    let mut pick = |among: &[&'static str]| {
        let picked = among[choice % among.len()];
        choice /= among.len();
        picked
    };
    let copybook = Copybook::parse(pick(&COPYBOOKS)).unwrap();
    let mut options = Options::default();
    for (name, values) in CHOICES {
        match pick(values) {
            "" => {}
            value => drop(options.set(name, value).unwrap()),
        }
    }
    let _ = copybook::Survey::of(file, None, &options);
    let _ = Decoder::new(&copybook, &options).and_then(|decoder| decode(&decoder, file));
    if let Ok(encoder) = Encoder::new(&copybook, &options) {
        for format in [Format::JsonLines, Format::Csv] {
            let _ = encoder.write_text(format, file, &mut Vec::new());
        }
    }
});
