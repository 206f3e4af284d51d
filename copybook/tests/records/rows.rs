//! The shape of rows, and reading them back.

use copybook::Format;

use crate::{assert_fails, bytes, decode, decode_to, encode, encode_from};

const ASCII: &str = "codepage=ascii recfm=F";

#[test]
fn fillers_go_and_names_stay_unique() {
    let copybook = "01 R. 05 FILLER. 10 A PIC X. 10 PIC X. 05 A PIC X. 05 G. 10 A PIC X. 05 OCCURS 2. 10 K PIC X. 10 V PIC 9.";
    let row = "{\"A\":\"a\",\"A_2\":\"b\",\"G\":{\"A\":\"c\"},\"K\":[\"x\",\"y\"],\"V\":[1,2]}\n";
    assert_eq!(decode(copybook, ASCII, b"a bcx1y2").unwrap(), row);
    assert_eq!(encode(copybook, ASCII, row).unwrap(), b"a bcx1y2");
    let csv = "A,A_2,G.A,K(1),K(2),V(1),V(2)\na,b,c,x,y,1,2\n";
    assert_eq!(
        decode_to(Format::Csv, copybook, ASCII, b"a bcx1y2").unwrap(),
        csv
    );
}

#[test]
fn rules_choose_among_01_levels() {
    let copybook = "01 H. 05 K PIC X. 05 N PIC 9. 01 D. 05 K PIC X. 05 T PIC X(3).";
    let options = "codepage=ascii recfm=none when=K=H:H when=K=D:D";
    let rows = "{\"H\":{\"K\":\"H\",\"N\":1}}\n{\"D\":{\"K\":\"D\",\"T\":\"abc\"}}\n";
    assert_eq!(decode(copybook, options, b"H1Dabc").unwrap(), rows);
    assert_eq!(encode(copybook, options, rows).unwrap(), b"H1Dabc");
    assert_fails(
        decode(copybook, options, b"H1Xabc"),
        &["record 2", "no --when rule matches `X`"],
    );
    assert_fails(
        encode(copybook, options, r#"{"H":{"K":"D","N":1}}"#),
        &["--when chooses D"],
    );
}

#[test]
fn branches_must_agree() {
    let copybook = "01 R. 05 T PIC X(2). 05 N REDEFINES T PIC S99.";
    assert_eq!(
        encode(copybook, "", r#"{"T":"12","N":12}"#).unwrap(),
        bytes("F1 F2")
    );
    assert_eq!(encode(copybook, "", r#"{"N":12}"#).unwrap(), bytes("F1 C2"));
    assert_fails(
        encode(copybook, "", r#"{"T":"12","N":13}"#),
        &["N and T", "disagree"],
    );
}

#[test]
fn wrong_rows_name_their_line() {
    let copybook = "01 R. 05 N PIC 9. 05 TAG PIC X OCCURS 2 DEPENDING ON N.";
    for (row, message) in [
        (r#"{"N":0}"#, "field TAG: it is missing"),
        (r#"{"N":0,"TAGS":[]}"#, "did you mean TAG?"),
        (r#"{"N":0,"N":0}"#, "given twice"),
        (r#"{"N":2,"TAG":["a"]}"#, "but N says 2"),
        (r#"{"N":2,"TAG":["a",7]}"#, "field TAG(2): expected text"),
        (r#"{"N":1,"TAG":["€"]}"#, "cp037 has no '€' (U+20AC)"),
        (r#"{"N":0,"TAG":[]"#, "expected `,` or `}`"),
    ] {
        assert_fails(encode(copybook, "", row), &["line 1", message]);
    }
}

#[test]
fn spreadsheets_keep_text_and_are_read_back() {
    let (copybook, file) = (
        "01 R. 05 T PIC X(4). 05 N PIC 9V9.",
        b"007 15=A,\"20a\nb 25      ",
    );
    let (options, csv) = (
        format!("{ASCII} excel=true"),
        "\u{FEFF}T,N\n'007,1.5\n\"'=A,\"\"\",2.0\n\"a\nb\",2.5\n,\"\"\n",
    );
    assert_eq!(
        decode_to(Format::Csv, copybook, &options, file).unwrap(),
        csv
    );
    assert_eq!(
        encode_from(Format::Csv, copybook, &options, csv).unwrap(),
        file
    );
    assert_eq!(
        encode_from(Format::Csv, copybook, ASCII, "n;t\r\n1,5;a\r\n;\r\n\r\n").unwrap(),
        b"a   15"
    );
    assert_fails(
        encode_from(Format::Csv, copybook, ASCII, "T,N\na,4.85945E+15"),
        &["line 2, field N", "lost digits"],
    );
}

#[test]
fn an_exponent_is_refused_only_where_it_hides_digits() {
    let encode = |cell| {
        encode_from(
            Format::Csv,
            "01 N PIC 9(3)V99.",
            ASCII,
            &format!("N\n{cell}"),
        )
    };
    assert_eq!(encode("1.2050E+02").unwrap(), b"12050");
    assert_fails(encode("1.21E+02"), &["lost digits"]);
}

#[test]
fn a_mark_that_may_part_thousands_is_not_guessed() {
    let encode = |rows: &str| {
        encode_from(
            Format::Csv,
            "01 R. 05 T PIC X. 05 N PIC 9(5)V99.",
            ASCII,
            rows,
        )
    };
    for rows in [
        "T\tN\na\t25,000",
        "T;N\na;25.000",
        "T|N\na|-1,500",
        "T;N\na;1.234,5",
    ] {
        assert_fails(encode(rows), &["line 2, field N", "thousands"]);
    }
    for rows in ["T;N\na;25,00", "T,N\na,25.000", "T\tN\r\na\t25\r\n\x1A"] {
        assert_eq!(encode(rows).unwrap(), b"a0002500");
    }
}

#[test]
fn what_would_read_back_changed_gets_a_warning() {
    let encoder = crate::encoder("01 R. 05 T PIC X(4). 05 N PIC 9(4) COMP.", "");
    for (row, phrase) in [("a,", "field N: it is null"), ("'007,1", "--excel")] {
        let rows = format!("T,N\n{row}");
        let summary = encoder.write_text(Format::Csv, rows.as_bytes(), &mut Vec::new());
        let warning = summary.unwrap().warning.unwrap();
        assert!(warning.contains(phrase), "{warning}");
    }
}
