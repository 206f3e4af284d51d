//! Copybooks as they are found.

use copybook::Copybook;

const CLEAN: &str = "01 R. 05 A PIC X(3). 05 B PIC S9(3) COMP-3.";

#[test]
fn every_format_gives_the_same_layout() {
    let card = |number: u32, code: &str| format!("{number:06}{code:66}MEMBER{number:02}\n");
    let cards = card(1, " 01 R.")
        + &card(2, "* DON'T")
        + &card(3, "     05 A PIC X(3) VALUE 'A. ")
        + &card(4, "-    'B'.")
        + &card(5, " EJECT")
        + &card(6, "     05 B PIC S9(3) COM")
        + &card(7, "-    P-3.");
    for text in [
        &cards,
        "\u{FEFF}01 R.\r\n\t05 A pic x(3). *> it's\r\n\t\t88 YES values 'Y', 'y' thru 'z'.\r\n\t05 B, picture is s9(3); usage is comp-3.\r\n\r\n",
        "01 R.\n  05 A PIC X(3).\n  05 B PIC S9(3) PACKED-DECIMAL.\n66 C RENAMES A THRU B.\n77 N PIC 9.",
    ] {
        assert_eq!(
            Copybook::parse(text).unwrap().to_json(),
            Copybook::parse(CLEAN).unwrap().to_json(),
            "{text}"
        );
    }
}

#[test]
fn mistakes_name_their_line() {
    for (entry, message) in [
        ("05 B PIC 9(4) COMP-7.", "`COMP-7` is not a clause"),
        ("05 B PIC X COMP-3.", "does not suit"),
        ("05 B PIC 9(39).", "38 digits"),
        ("05 B PIC X 05 C PIC X.", "no period"),
        ("05 B REDEFINES Z PIC X.", "not the item before"),
        ("05 B PIC X OCCURS 3 DEPENDING ON A.", "not a whole number"),
        (
            "05 B OCCURS 99999. 10 C PIC X OCCURS 99999.",
            "past the limit",
        ),
        ("COPY OTHER.", "cannot find"),
    ] {
        let error = Copybook::parse(&format!("01 R.\n05 A PIC X.\n{entry}"))
            .unwrap_err()
            .to_string();
        assert!(
            error.contains("line 3") && error.contains(message),
            "{error}"
        );
    }
}

#[test]
fn sync_aligns_fields_and_pads_occurrences() {
    for (fields, length) in [
        ("05 A PIC X. 05 B PIC 9(18) COMP SYNC.", 12),
        ("05 A PIC X. 05 B COMP-2 SYNC.", 16),
        ("05 T OCCURS 2. 10 B PIC 9(9) COMP SYNC. 10 A PIC X.", 16),
    ] {
        assert_eq!(Copybook::parse(fields).unwrap().record_length(), length);
    }
}

#[test]
fn change_tags_and_redefined_fillers_keep_their_fields() {
    let text = "       01 R.\n*NEW*      05 A PIC X(9).\n*          05 OLD PIC X.\n           05 FILLER PIC X(2).\n           05 FILLER REDEFINES FILLER PIC 99.\n";
    assert_eq!(copybook::Copybook::parse(text).unwrap().record_length(), 11);
}

#[test]
fn a_decimal_comma_is_not_taken_for_a_separator() {
    for picture in ["ZZZ.ZZ9,99", "ZZZZ9,99-"] {
        let error = copybook::Copybook::parse(&format!("01 A PIC {picture}.")).unwrap_err();
        assert!(error.to_string().contains("decimal comma"), "{error}");
    }
}

#[test]
fn a_period_missing_after_a_condition_is_named() {
    for next in ["05 B PIC X.", "05 PIC X."] {
        let text = format!("01 R. 05 A PIC 9. 88 ODD VALUE 1 3 {next}");
        let error = Copybook::parse(&text).unwrap_err();
        assert!(error.message.contains("no period"), "{}", error.message);
        assert_eq!(error.span.start, text.len() - next.len());
    }
}

#[test]
fn a_picture_that_column_72_cuts_is_refused() {
    let parse = |picture: &str, rest: &str| {
        Copybook::parse(&format!(
            "000100 01 R.\n000200 {picture:>65}{rest}\n000300 COMP-3."
        ))
    };
    assert!(
        parse("05 A PIC S9(7)V9", "9")
            .unwrap_err()
            .message
            .contains("column 72")
    );
    assert_eq!(
        parse("05 A PIC S9(7)V99", "00000200")
            .unwrap()
            .record_length(),
        5
    );
}

#[test]
fn redefinitions_past_the_limit_are_refused() {
    let text = |count| {
        format!(
            "01 R. 05 A PIC X(1048576). {}",
            "05 B REDEFINES A PIC X(1048576). ".repeat(count)
        )
    };
    assert!(Copybook::parse(&text(15)).is_ok());
    assert!(
        Copybook::parse(&text(16))
            .unwrap_err()
            .message
            .contains("limit of 16777216 bytes")
    );
}

#[test]
fn ascii_cards_need_no_line_ends() {
    let cards = ["000100* A comment", "000200 01 R PIC X(7)."].map(|card| format!("{card:80}"));
    assert_eq!(Copybook::parse(&cards.concat()).unwrap().record_length(), 7);
}
