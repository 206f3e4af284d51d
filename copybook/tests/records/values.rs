//! Single fields, against values from IBM's manuals.

use crate::{assert_fails, bytes, decode, encode};

fn field(clauses: &str) -> String {
    format!("01 R. 05 F {clauses}.")
}

#[test]
fn values_are_read_and_written() {
    for (clauses, options, hex, value) in [
        ("PIC S9(4)", "", "F1 F2 F3 D4", "-1234"),
        ("PIC S9(4) SIGN LEADING", "", "C1 F2 F3 F4", "1234"),
        (
            "PIC S9(4) SIGN TRAILING SEPARATE",
            "",
            "F1 F2 F3 F4 60",
            "-1234",
        ),
        ("PIC S9(4) COMP", "", "FB 2E", "-1234"),
        ("PIC S9(4) COMP-3", "", "01 23 4D", "-1234"),
        ("COMP-1", "", "C3 4D 20 00", "-1234.0"),
        ("COMP-1", "", "41 48 00 00", "4.5"),
        ("PIC SVPP9(5) COMP-3", "", "06 54 7C", "0.0006547"),
        ("PIC S9(7)PPPV COMP-3", "", "00 00 12 3C", "123000"),
        ("PIC S9(3)V99", "codepage=ascii", "30 30 31 32 4A", "-1.21"),
        ("COMP-2", "", "C2 76 A0 00 00 00 00 00", "-118.625"),
        ("COMP-1", "float=ieee-le", "00 00 90 40", "4.5"),
        ("PIC 9(4) COMP", "", "FF FF", "65535"),
        ("PIC S9(19) COMP", "", "FF FF FF FF FF FF FF FF FE", "-2"),
        (
            "PIC S9.9 SIGN LEADING",
            "codepage=cp273",
            "D0 4B F5",
            "-0.5",
        ),
        ("PIC 9(2) BLANK WHEN ZERO", "", "40 40", "0"),
        ("PIC ZZ", "", "40 40", "0"),
        ("PIC 99 COMP-3", "", "40 40", "null"),
        ("PIC N(2)", "", "20 AC 00 20", "\"€\""),
        ("PIC 99 NATIONAL", "", "00 34 00 32", "42"),
        (
            "PIC G(2) DISPLAY-1",
            "codepage=cp939",
            "42 C1 40 40",
            "\"Ａ\"",
        ),
        ("PIC X(5)", "codepage=cp939", "0E 42 C1 0F 40", "\"Ａ\""),
        ("PIC X(3) JUST", "trim=both", "40 40 C1", "\"A\""),
        ("PIC X(4)", "", "7F 00 51 40", r#""\"\u0000é""#),
    ] {
        let (copybook, options, row) = (
            field(clauses),
            format!("recfm=F {options}"),
            format!("{{\"F\":{value}}}\n"),
        );
        assert_eq!(
            decode(&copybook, &options, &bytes(hex)).unwrap(),
            row,
            "{clauses}"
        );
        assert_eq!(
            encode(&copybook, &options, &row).unwrap(),
            bytes(hex),
            "{clauses}"
        );
    }
}

#[test]
fn edited_numbers_are_numbers() {
    for (picture, text, value) in [
        ("ZZ9.99-", "  1.50-", "-1.50"),
        ("$$,$$9.99CR", "   $12.00CR", "-12.00"),
        ("$$,$$9.99", "$1,234.50", "1234.50"),
        ("---9", "  -7", "-7"),
        ("+++.++", "  +.05", "0.05"),
        ("**,**9", "****12", "12"),
        ("99/99B00", "12/31 00", "1231"),
        ("ZZVZZ", "  05", "0.05"),
    ] {
        let (copybook, row) = (
            field(&format!("PIC {picture}")),
            format!("{{\"F\":{value}}}\n"),
        );
        assert_eq!(
            decode(&copybook, "codepage=ascii", text.as_bytes()).unwrap(),
            row
        );
        assert_eq!(
            encode(&copybook, "codepage=ascii", &row).unwrap(),
            text.as_bytes(),
            "{picture}"
        );
    }
    assert_eq!(
        decode(&field("PIC ZZ9.99-"), "codepage=ascii", b"-1.5   ").unwrap(),
        "{\"F\":-1.50}\n"
    );
}

#[test]
fn invalid_fields_are_errors() {
    for (clauses, hex) in [
        ("PIC 99", "F1 D2"),
        ("PIC 99", "F2 40"),
        ("PIC 99 COMP-3", "12 3F"),
        ("PIC 999 COMP-3", "1A 3F"),
        ("PIC ZZ9", "F1 40 F1"),
    ] {
        assert_fails(
            decode(&field(clauses), "", &bytes(hex)),
            &["record 1, field F, offset 0", hex],
        );
    }
}

#[test]
fn values_that_do_not_fit_are_errors() {
    for (clauses, value) in [
        ("PIC 99", "100"),
        ("PIC 99", "-1"),
        ("PIC 9V9", "0.25"),
        ("PIC 9PP", "150"),
        ("PIC S9 COMP", "32768"),
        ("PIC X", "\"ab\""),
    ] {
        assert_fails(
            encode(&field(clauses), "", &format!("\n{{\"F\":{value}}}")),
            &["line 2, field F", "does not fit"],
        );
    }
}
