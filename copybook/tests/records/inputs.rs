//! Jobs with several inputs, several outputs, or a list of their faults.

use std::io::Write;

use copybook::{Error, Format, Summary};
use serde_json::{Value, json};

use crate::{assert_fails, bytes, decoder, encode_from};

fn joined(copybook: &str, words: &str, files: &[&[u8]]) -> Result<(String, Summary), Error> {
    let decoder = decoder(copybook, words);
    let length = |file: &[u8]| Some(file.len() as u64);
    let later = (2..)
        .zip(&files[1..])
        .map(|(number, &file)| (format!("f{number}"), Ok((file, length(file)))));
    let records = decoder.open(files[0], length(files[0]))?.named("f1");
    let mut rows = Vec::new();
    let summary = records
        .followed_by(&decoder, later)
        .write(Format::Csv, &mut rows, None)?;
    Ok((String::from_utf8(rows).unwrap(), summary))
}

#[test]
fn each_input_has_its_own_framing_and_numbers() {
    let copybook = "01 R. 05 T PIC X(4).";
    let fixed = bytes("C1 C1 C1 C1 C2 C2 C2 C2");
    let variable = bytes("00 08 00 00 C3 C3 C3 C3 00 08 00 00 C4 C4 C4 C4");
    let lines = bytes("C5 C5 C5 25 C6 C6 C6 25");
    let files = [&fixed[..], &[], &variable, &fixed, &lines];
    let (rows, summary) = joined(copybook, "add=file,record", &files).unwrap();
    let expected = "_record,_file,T\n1,f1,AAAA\n2,f1,BBBB\n1,f3,CCCC\n2,f3,DDDD\n1,f4,AAAA\n2,f4,BBBB\n1,f5,EEE\n2,f5,FFF\n";
    assert_eq!(rows, expected);
    assert!(
        summary
            .other_readings()
            .map(|(file, _)| file)
            .eq(["f3", "f5"])
    );
    assert_eq!(
        joined(copybook, "limit=3", &files).unwrap().0,
        "T\nAAAA\nBBBB\nCCCC\n"
    );
}

#[test]
fn faults_and_warnings_name_their_input() {
    let (copybook, words) = ("01 R. 05 N PIC 9.", "codepage=ascii recfm=text");
    let files = [&b"1\n"[..], b"2\n3\n?\n"];
    let error = joined(copybook, words, &files).unwrap_err();
    assert_eq!((error.file(), error.record()), (Some("f2"), Some(3)));
    let (_, summary) = joined(copybook, &format!("{words} on-error=skip"), &files).unwrap();
    assert!(
        summary
            .warnings()
            .any(|it| it.starts_with("f2: the first bad record was record 3"))
    );
    let cut = joined("01 R. 05 N PIC 99.", "", &[b"\xF1\xF2", b"\xF1\xF2\xF3"]);
    assert_eq!(cut.unwrap_err().file(), Some("f2"));
}

#[test]
fn nothing_is_carried_or_first_from_one_input_to_the_next() {
    let copybook = "01 H. 05 K PIC X. 05 RUN PIC 9. 01 B. 05 K PIC X. 05 QTY PIC 9.";
    let words = "codepage=ascii recfm=text when=last:- when=K=H:H when=else:B carry=RUN select=QTY";
    let (rows, _) = joined(copybook, words, &[b"H1\nB5\nT\n", b"B6\nT\n"]).unwrap();
    assert_eq!(rows, "RUN,QTY\n1,\n1,5\n,6\n");
}

fn split(format: Format, copybook: &str, words: &str, file: &[u8]) -> Vec<String> {
    let decoder = decoder(copybook, words);
    let mut tables = vec![Vec::new(); decoder.kinds().unwrap().len()];
    let mut outputs: Vec<_> = tables
        .iter_mut()
        .map(|it| it as &mut (dyn Write + Send))
        .collect();
    decoder
        .open(file, None)
        .unwrap()
        .write_kinds(format, &mut outputs, None)
        .unwrap();
    tables
        .into_iter()
        .map(|it| String::from_utf8(it).unwrap())
        .collect()
}

#[test]
fn each_kind_has_a_table_that_encode_takes_back() {
    let levels =
        "01 H. 05 K PIC X. 05 RUN PIC 9. 01 B. 05 K PIC X. 05 QTY PIC 9. 01 UNUSED PIC XX.";
    let branches = "01 R. 05 K PIC X. 05 H. 10 RUN PIC 9. 05 B REDEFINES H. 10 QTY PIC 9. 05 UNUSED REDEFINES H PIC X.";
    let rules = "codepage=ascii recfm=text when=K=B:B when=K=H:H";
    let (words, file) = (
        &format!("{rules} carry=RUN add=record"),
        b"H1\nB5\nH2\nB6\n",
    );
    for copybook in [levels, branches] {
        assert_eq!(decoder(copybook, words).kinds().unwrap(), ["H", "B"]);
        let tables = split(Format::Csv, copybook, words, file);
        assert_eq!(
            tables,
            [
                "_record,K,RUN\n1,H,1\n3,H,2\n",
                "_record,RUN,K,QTY\n2,1,B,5\n4,2,B,6\n"
            ]
        );
        for (format, back) in [
            (Format::Csv, rules),
            (Format::JsonLines, rules),
            (Format::Csv, words),
            (Format::JsonLines, words),
        ] {
            for (table, records) in split(format, copybook, words, file)
                .iter()
                .zip([b"H1\nH2\n", b"B5\nB6\n"])
            {
                assert_eq!(
                    encode_from(format, copybook, back, table).unwrap(),
                    records,
                    "{table}"
                );
            }
        }
    }
    assert_eq!(
        split(Format::JsonLines, levels, rules, b"B5\n"),
        ["", "{\"K\":\"B\",\"QTY\":5}\n"]
    );
    assert_fails(decoder(levels, "").kinds(), &["--split needs --when"]);
}

#[test]
fn every_fault_has_a_line() {
    let copybook = "01 R. 05 N PIC 9. 05 T PIC 9 OCCURS 0 TO 2 DEPENDING ON N.";
    let faults = |way: &str| {
        let mut lines = Vec::new();
        let decoder = decoder(
            copybook,
            &format!("codepage=ascii recfm=text on-error={way}"),
        );
        let records = decoder
            .open(&b"11\n2?!\n11\n7\n11\n"[..], None)
            .unwrap()
            .with_errors(&mut lines);
        assert_eq!(
            records.write(Format::Csv, &mut Vec::new(), None).is_err(),
            way == "fail"
        );
        let lines = String::from_utf8(lines).unwrap();
        let facts = |it: Value| {
            assert!(
                it["cause"]
                    .as_str()
                    .is_some_and(|cause| cause.contains("bytes"))
            );
            json!([it["number"], it["offset"], it["field"], it["bytes"]])
        };
        lines
            .lines()
            .map(|line| facts(serde_json::from_str(line).unwrap()))
            .collect::<Vec<_>>()
    };
    let all = [
        json!([2, 4, "T(1)", "3F"]),
        json!([2, 5, "T(2)", "21"]),
        json!([4, 10, "N", "37"]),
    ];
    assert_eq!(faults("null"), all);
    assert_eq!(faults("skip"), [all[0].clone(), all[2].clone()]);
    assert_eq!(faults("fail"), all[..1]);
}
