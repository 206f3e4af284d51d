//! Sizes, byte orders and spellings that depend on the compiler or on an option.

use copybook::{Copybook, Decoder};

use crate::{assert_fails, bytes, decode, encode, options};

fn copybook(clauses: &str, words: &str) -> Copybook {
    Copybook::parse_with(&format!("01 R. 05 F {clauses}."), &options(words)).unwrap()
}

/// The value of a file that is one field.
fn read(clauses: &str, words: &str, file: &[u8]) -> Option<String> {
    let decoder = Decoder::new(
        &copybook(clauses, words),
        &options(&format!("recfm=F {words}")),
    );
    let mut row = Vec::new();
    let records = decoder.unwrap().open(file, None).ok()?;
    records
        .write(copybook::Format::JsonLines, &mut row, None)
        .ok()?;
    let row = String::from_utf8(row).unwrap();
    Some(row["{\"F\":".len()..row.len() - "}\n".len()].to_owned())
}

#[test]
fn values_are_stored_as_each_compiler_does() {
    for (clauses, words, hex, value) in [
        ("PIC S9(4) COMP-5", "", "FF FE", "-2"),
        ("PIC S9(4) COMP-5", "dialect=fujitsu", "FE FF", "-2"),
        (
            "PIC S9(4) COMP-5",
            "dialect=gnucobol binary=big",
            "FF FE",
            "-2",
        ),
        ("PIC 99 COMP", "dialect=gnucobol", "63", "99"),
        ("PIC 99 COMP", "dialect=fujitsu", "00 63", "99"),
        ("PIC 9(7) COMP", "dialect=microfocus", "00 01 00", "256"),
        ("PIC S9(7) COMP", "dialect=microfocus", "00 00 01 00", "256"),
        ("PIC 9(4) COMP", "binary=little", "00 01", "256"),
        ("PIC N(2)", "binary=little", "AC 20 20 00", "\"€\""),
        ("PIC 99 NATIONAL", "binary=little", "34 00 32 00", "42"),
        ("COMP-1", "dialect=microfocus", "00 00 90 40", "4.5"),
        (
            "COMP-1",
            "dialect=microfocus float=ibm",
            "41 48 00 00",
            "4.5",
        ),
        ("PIC S99", "dialect=microfocus", "31 72", "-12"),
        ("PIC S99", "dialect=fujitsu", "31 52", "-12"),
        ("PIC S99", "dialect=fujitsu", "31 40", "10"),
        ("PIC S99", "dialect=fujitsu codepage=cp037", "F1 D2", "-12"),
        ("PIC 9(3) COMP-6", "", "01 23", "123"),
        ("PIC S9(2) COMP-6", "", "01 2D", "-12"),
        ("PIC 9(4) COMP-3U", "", "12 34", "1234"),
        ("PIC 9(5) COMP-X", "dialect=gnucobol", "01 00 00", "65536"),
        ("PIC XX COMP-N", "dialect=microfocus", "FE FF", "65534"),
        ("BINARY-SHORT", "", "FF FE", "-2"),
        ("USAGE BINARY-CHAR UNSIGNED", "", "FE", "254"),
        ("PIC U(1)", "", "E2 82 AC 20", "\"€\""),
        ("PIC U BYTE-LENGTH 3 UTF-8", "", "61 62 20", "\"ab\""),
        ("PIC U", "", "20 20 20 20", "\"\""),
    ] {
        let text = format!("01 R. 05 F {clauses}.");
        let words = format!("recfm=F {words}");
        let row = format!("{{\"F\":{value}}}\n");
        assert_eq!(
            decode(&text, &words, &bytes(hex)).unwrap(),
            row,
            "{clauses} {words}"
        );
        assert_eq!(
            encode(&text, &words, &row).unwrap(),
            bytes(hex),
            "{clauses} {words}"
        );
    }
    assert_fails(
        encode("01 F PIC U(2).", "", r#"{"F":"abc"}"#),
        &["3 characters"],
    );
}

#[test]
fn slack_lies_outside_the_group_that_starts_with_a_sync_field() {
    let text = "01 R. 05 A PIC X. 05 G. 10 H OCCURS 2. 15 N PIC 9(9) COMP SYNC. 05 V REDEFINES G PIC X(8).";
    let row = decode(
        text,
        "trim=none",
        &bytes("C1 00 00 00 00 00 00 C2 00 00 00 C3"),
    )
    .unwrap();
    let zeros = "\\u0000".repeat(3);
    let expected =
        format!(r#"{{"A":"A","G":{{"H":[{{"N":194}},{{"N":195}}]}},"V":"{zeros}B{zeros}C"}}"#);
    assert_eq!(row.trim_end(), expected);
}

#[test]
fn sync_depends_on_the_dialect() {
    for (dialect, length) in [
        ("ibm", 12),
        ("gnucobol", 16),
        ("microfocus", 9),
        ("fujitsu", 12),
    ] {
        let options = options(&format!("dialect={dialect}"));
        let copybook = Copybook::parse_with("05 A PIC X. 05 B PIC S9(18) COMP SYNC.", &options);
        assert_eq!(copybook.unwrap().record_length(), length, "{dialect}");
    }
}

#[test]
fn zoned_numbers_may_be_padded() {
    for (clauses, text, strict, loose) in [
        ("PIC 9(4)", "  12", Some("12"), Some("12")),
        ("PIC S9(3)V9", "  1K", Some("-1.2"), Some("-1.2")),
        (
            "PIC S999 SIGN LEADING SEPARATE",
            "- 12",
            Some("-12"),
            Some("-12"),
        ),
        (
            "PIC S999 SIGN TRAILING SEPARATE",
            " 12-",
            Some("-12"),
            Some("-12"),
        ),
        ("PIC S99.9", " 1.K", Some("-1.2"), Some("-1.2")),
        ("PIC 9(4)", "12  ", None, Some("12")),
        ("PIC 9(4)", " 12\0", None, Some("12")),
        ("PIC S9(4)", " -12", None, Some("-12")),
        ("PIC S9(4)", "+12 ", None, Some("12")),
        ("PIC S999 SIGN LEADING SEPARATE", " 012", None, Some("12")),
        ("PIC 9(4)", "-012", None, None),
        ("PIC 9(4)", "1 12", None, None),
        ("PIC 9(4)", "   A", None, None),
        ("PIC S9(4)", "-01K", None, None),
        ("PIC S9(4)", "   -", None, None),
        ("PIC S9(4)", "-1.2", None, None),
    ] {
        for (numbers, value) in [("strict", strict), ("loose", loose)] {
            let words = format!("codepage=ascii numbers={numbers}");
            assert_eq!(
                read(clauses, &words, text.as_bytes()).as_deref(),
                value,
                "{text:?} {numbers}"
            );
        }
    }
}

#[test]
fn an_edited_number_must_fit_its_point() {
    for (picture, text, value) in [
        ("Z,ZZ9.99", "12.5    ", Some("12.50")),
        ("Z,ZZ9.99", "       0", Some("0.00")),
        ("Z,ZZ9.99", "    1250", None),
        ("Z,ZZ9.99", "   12,50", None),
        ("Z,ZZ9.99", "  1.2,50", None),
        ("ZZZ,ZZ9", "1,250  ", Some("1250")),
        ("ZZZ,ZZ9", "  12,50", None),
        ("ZZ9V99", "125  ", None),
    ] {
        let found = read(&format!("PIC {picture}"), "codepage=ascii", text.as_bytes());
        assert_eq!(found.as_deref(), value, "{picture} {text:?}");
    }
}

#[test]
fn a_comma_may_be_the_decimal_point() {
    for (picture, text, value) in [
        ("ZZ9,999", " 12,500", "12.500"),
        ("ZZZ.ZZ9", " 12.500", "12500"),
        ("Z.ZZZ.ZZ9,99-", "1.234.567,80-", "-1234567.80"),
        ("S99,9", "01,K", "-1.2"),
    ] {
        let words = "codepage=ascii decimal-comma=true";
        let clauses = format!("PIC {picture}");
        assert_eq!(
            read(&clauses, words, text.as_bytes()).as_deref(),
            Some(value)
        );
        let encoder = copybook::Encoder::new(&copybook(&clauses, words), &options(words)).unwrap();
        let row = format!("{{\"F\":{value}}}");
        let mut file = Vec::new();
        encoder
            .write_text(copybook::Format::JsonLines, row.as_bytes(), &mut file)
            .unwrap();
        assert_eq!(file, text.as_bytes());
    }
    for picture in ["9,9999", "ZZ9,9", "Z.ZZZ.ZZ9"] {
        let error = Copybook::parse(&format!("01 F PIC {picture}.")).unwrap_err();
        assert!(error.hint.contains("--decimal-comma"), "{picture}: {error}");
    }
}

#[test]
fn a_form_follows_the_dialect_or_names_the_field_that_it_cannot() {
    let gnucobol = options("dialect=gnucobol");
    let form = copybook("PIC 99 COMP", "").to_form(&gnucobol).unwrap();
    assert!(form.contains("each record of 1 bytes"), "{form}");
    assert_fails(
        copybook("PIC 9(4) COMP-5", "").to_form(&gnucobol),
        &["field F", "byte order"],
    );
}
