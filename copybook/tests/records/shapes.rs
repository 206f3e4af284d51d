//! Records that are shorter or longer than their layouts, and nulls that must not pass unseen.

use drs::Transform;

use crate::{assert_fails, bytes, decode, decoder, encode, summary};

const TEXT: &str = "codepage=ascii recfm=text";
const VARCHAR: &str = "01 R. 05 V. 49 L PIC S9(4) COMP. 49 T PIC X(4). 05 N PIC 9.";

#[test]
fn a_variable_record_may_end_only_in_its_last_text() {
    let (copybook, words) = ("01 R. 05 N PIC 99. 05 A PIC XX. 05 B PIC X(3).", "recfm=V");
    let rows = decode(
        copybook,
        words,
        &bytes("00 09 00 00 F1 F2 C1 C2 C3 00 08 00 00 F1 F2 C1 C2"),
    );
    assert_eq!(
        rows.unwrap(),
        "{\"N\":12,\"A\":\"AB\",\"B\":\"C\"}\n{\"N\":12,\"A\":\"AB\",\"B\":\"\"}\n"
    );
    assert_fails(
        decode(copybook, words, &bytes("00 07 00 00 F1 F2 C1")),
        &["field B", "has 3 bytes"],
    );
    assert_fails(
        decode(copybook, "recfm=F lrecl=5", &bytes("F1 F2 C1 C2 C3")),
        &["field B"],
    );
}

#[test]
fn redefined_text_is_cut_unless_the_record_is_another_branch() {
    let copybook = "01 R. 05 T PIC X(6). 05 N REDEFINES T PIC 99.";
    let rows = decode(copybook, "codepage=ascii frame=ascii:1", b"3abc2122ab");
    assert_eq!(
        rows.unwrap(),
        "{\"T\":\"abc\",\"N\":null}\n{\"T\":null,\"N\":12}\n{\"T\":\"ab\",\"N\":null}\n"
    );
}

#[test]
fn a_varchar_is_padded_or_shrunk() {
    let row = "{\"V\":{\"L\":2,\"T\":\"AB\"},\"N\":7}\n";
    for (words, hex) in [
        ("recfm=F", "00 02 C1 C2 40 40 F7"),
        ("recfm=F odo=shrunk", "00 02 C1 C2 F7 40 40"),
        ("recfm=none", "00 02 C1 C2 F7"),
        ("recfm=V", "00 09 00 00 00 02 C1 C2 F7"),
        ("recfm=V odo=padded", "00 0B 00 00 00 02 C1 C2 40 40 F7"),
    ] {
        assert_eq!(decode(VARCHAR, words, &bytes(hex)).unwrap(), row, "{words}");
        assert_eq!(encode(VARCHAR, words, row).unwrap(), bytes(hex), "{words}");
        assert_eq!(
            encode(VARCHAR, words, &row.replace('2', "null")).unwrap(),
            bytes(hex)
        );
    }
    let left_over = bytes("00 02 C1 C2 E7 E7 F7");
    assert_eq!(
        decode(VARCHAR, "recfm=F odo=padded", &left_over).unwrap(),
        row
    );
}

#[test]
fn a_varchar_keeps_to_its_length() {
    let long = bytes("00 05 C1 C2 C3 C4 F7");
    assert_fails(
        decode(VARCHAR, "recfm=F", &long),
        &["field L", "up to 4 characters"],
    );
    assert_fails(
        encode(VARCHAR, "", r#"{"V":{"L":1,"T":"AB"},"N":7}"#),
        &["field T", "make that null"],
    );
    let national = "01 R. 05 V. 49 L PIC S9(4) COMP. 49 T PIC N(3).";
    let (row, record) = ("{\"V\":{\"L\":1,\"T\":\"é\"}}\n", bytes("00 01 00 E9"));
    assert_eq!(decode(national, "recfm=none", &record).unwrap(), row);
    assert_eq!(encode(national, "recfm=none", row).unwrap(), record);
    let no_length = "01 R. 49 AGE PIC 99. 49 NAME PIC X(2).";
    assert_eq!(
        decode(no_length, TEXT, b"42Al").unwrap(),
        "{\"AGE\":42,\"NAME\":\"Al\"}\n"
    );
}

#[test]
fn a_table_of_at_least_one_may_be_empty() {
    let table = |least| format!("01 R. 05 N PIC 9. 05 T PIC X OCCURS {least} TO 3 DEPENDING ON N.");
    let row = "{\"N\":0,\"T\":[]}\n";
    assert_eq!(decode(&table(1), TEXT, b"0\n").unwrap(), row);
    assert_eq!(encode(&table(1), TEXT, row).unwrap(), b"0\n");
    assert_fails(decode(&table(2), TEXT, b"1a\n"), &["2 to 3 times"]);
}

#[test]
fn padding_invents_no_number() {
    for picture in ["9(4) COMP", "9(3) COMP-3"] {
        let copybook = format!("01 R. 05 T PIC X. 05 N PIC {picture}.");
        assert_fails(
            decode(&copybook, TEXT, b"a\x01\n"),
            &["field N", "has 2 bytes"],
        );
    }
    assert_fails(
        decode("01 R. 05 T PIC X. 05 N PIC 9(4) COMP.", TEXT, b"a\n"),
        &["field N"],
    );
    assert_fails(
        decode("01 R. 05 T PIC X. 05 N COMP-1.", TEXT, b"aB\n"),
        &["field N"],
    );
    let copybook =
        "01 R. 05 T PIC X(3). 05 N REDEFINES T PIC 9(4) COMP. 05 P PIC 9 COMP-3. 05 W PIC N.";
    assert_eq!(
        decode(copybook, TEXT, b"a\n").unwrap(),
        "{\"T\":\"a\",\"N\":null,\"P\":null,\"W\":\"\"}\n"
    );
}

#[test]
fn an_empty_line_has_a_row_and_a_warning() {
    let found = summary("01 R. 05 T PIC XX.", TEXT, b"ab\n\ncd\n\n");
    assert_eq!(found.written, 3);
    assert!(
        found
            .warning
            .unwrap()
            .starts_with("record 2, offset 3: the line is empty")
    );
    assert_eq!(
        summary("01 R. 05 T PIC XX.", TEXT, b"ab\n  \ncd\n\n").warning,
        None
    );
}

#[test]
fn lines_that_count_characters_are_noticed() {
    let copybook = "01 R. 05 NAME PIC X(6). 05 CITY PIC X(8).";
    let warning = |page: &str, line: &str| {
        summary(
            copybook,
            &format!("codepage={page} recfm=text"),
            line.as_bytes(),
        )
        .warning
    };
    for line in ["José  Paris   \n", "José  Paris\n", "AndréeNice\n"] {
        assert!(
            warning("utf-8", line)
                .unwrap()
                .contains("counted in characters"),
            "{line}"
        );
    }
    for line in [
        "José Paris   \n",
        "José Paris\n",
        "AndréNice\n",
        "Jo    Köln\n",
    ] {
        assert_eq!(warning("utf-8", line), None, "{line}");
    }
    assert!(
        warning("latin1", "José  Paris\n")
            .unwrap()
            .contains("UTF-8")
    );
    let full = decode(
        copybook,
        "codepage=utf-8 recfm=text",
        "José  Bordeaux\n".as_bytes(),
    );
    assert_fails(full, &["counted in characters"]);
}

#[test]
fn a_control_character_is_dropped_if_the_layout_lacks_it() {
    let (copybook, rows) = ("01 R. 05 T PIC X(3).", "{\"T\":\"ABC\"}\n{\"T\":\"D\"}\n");
    let fixed = "40 C1 C2 C3 40 C4 40 40";
    let variable = "00 14 00 00 00 08 00 00 40 C1 C2 C3 00 08 00 00 40 C4 40 40";
    for (words, hex) in [
        ("recfm=FBA lrecl=4", fixed),
        ("recfm=FBA", "F1 C1 C2 C3 F0 C4 40 40"),
        ("recfm=FBA", "C1 C2 C3 C4 40 40"),
        ("recfm=VBA", variable),
        ("recfm=VBA", "00 08 00 00 F1 C1 C2 C3 00 06 00 00 4E C4"),
    ] {
        assert_eq!(decode(copybook, words, &bytes(hex)).unwrap(), rows, "{hex}");
    }
    assert_eq!(
        encode(copybook, "recfm=FBA lrecl=4", rows).unwrap(),
        bytes(fixed)
    );
    assert_eq!(
        encode(copybook, "recfm=VBA lrecl=8", rows).unwrap(),
        bytes(variable)
    );
    let described = decode(
        "01 R. 05 C PIC X. 05 T PIC X(3).",
        "recfm=VBA",
        &bytes("00 06 00 00 F1 C4"),
    );
    assert_eq!(described.unwrap(), "{\"C\":\"1\",\"T\":\"D\"}\n");
    let mixed = summary(
        copybook,
        "recfm=VBA",
        &bytes("00 08 00 00 F1 C1 C2 C3 00 07 00 00 40 C4 C5"),
    );
    assert!(mixed.warning.unwrap().contains("control character"));
}

#[test]
fn redefined_nulls_are_counted_and_a_first_view_is_warned_of() {
    let overlay = "01 R. 05 DUE PIC 9(4). 05 PARTS REDEFINES DUE. 10 YY PIC 99. 10 MM PIC 99.";
    let found = summary(overlay, TEXT, b"2401\n24?1\n2403\n    \n2405\n");
    assert!(found.redefined_nulls().eq([("DUE", 1), ("MM", 1)]));
    assert_eq!(
        found.warning.unwrap(),
        "DUE is invalid in 1 record of 5, first in record 2, and became null"
    );

    let mostly_text = summary(
        "01 R. 05 DUE PIC 9(4). 05 NOTE REDEFINES DUE PIC X(4).",
        TEXT,
        b"n/a \nn/a \n2403\n",
    );
    assert_eq!(mostly_text.redefined_nulls().next(), Some(("DUE", 2)));
    assert_eq!(mostly_text.warning, None);
    let kinds = summary(
        "01 A. 05 N PIC 99. 01 B. 05 T PIC XX.",
        TEXT,
        b"12\n13\nab\n",
    );
    assert!(kinds.redefined_nulls().eq([("N", 1)]));
    assert_eq!(kinds.warning, None);

    let mut stage = decoder(overlay, TEXT).stage().unwrap();
    stage
        .push_all(b"2401\n24?1\n24?1\n", true, &mut Vec::new())
        .unwrap();
    assert_eq!(stage.take_warnings().len(), 1);
}
