//! Ports `AS JSON` and `AS CSV`.

use super::datalang;
use crate::scratch::{Scratch, expect};

const LIST: &str = "LIST R STRUCT CUSTNAME TEXT (5) DUE DECIMAL (20, 2)
    HOME STRUCT ZIP STR (2) END  WORK STRUCT AS 'at-work' ZIP STR (2) END
    TAGLIST LIST (2) TAG INT END";

/// Loads `input` and sends it out again. Gives the output.
fn pass(scratch: &Scratch, from: &str, input: &[u8], to: &str, phrases: &[&str]) -> String {
    let requests = format!(
        "CREATE P TEMP PORT {LIST}; CREATE Q TEMP PORT {LIST};
         CONNECT P TO '-' AS {from}; CONNECT Q TO {to}; Q = P;"
    );
    let code = i32::from(!phrases.is_empty());
    let output = expect(
        datalang(scratch, &requests).write_stdin(input),
        code,
        phrases,
    );
    String::from_utf8(output).unwrap()
}

const JSON: &str = r#"{"CUSTNAME":"é\"\n,😀","DUE":-123456789012345678.90,"HOME":{"ZIP":"01"},"at-work":{"ZIP":""},"TAG":[7,null]}
"#;
const CSV: &str = "CUSTNAME,DUE,HOME.ZIP,at-work.ZIP,TAG(1),TAG(2)\n\"é\"\"\n,😀\",-123456789012345678.90,01,,7,\n";

#[test]
fn members_go_between_json_and_csv_exactly() {
    let scratch = Scratch::new();
    assert_eq!(
        pass(&scratch, "JSON", JSON.as_bytes(), "'-' AS CSV", &[]),
        CSV
    );
    assert_eq!(
        pass(&scratch, "CSV", CSV.as_bytes(), "'-' AS JSON", &[]),
        JSON
    );
    let header = CSV.lines().next().unwrap();
    assert_eq!(
        pass(&scratch, "JSON", b"", "'-' AS CSV", &[]).trim_end(),
        header
    );
}

#[test]
fn fields_match_by_name_however_it_is_spelt() {
    let json = "\u{FEFF}\r\n { \"tag_list\" : [7], \"work\": null, \"due\": \"-123456789012345678.9\",\
        \"cust-name\": \"\\u00e9\\\"\\n,\\ud83d\\ude00\", \"Home\": {\"zip\": \"01\"} }\r\n\r\n";
    let csv = "\u{FEFF}tag(1);\"home.zip\";Cust_Name;due\r\n7;01;\"é\"\"\n,😀\";-123456789012345678.9\r\n;;;\r\n";
    for (format, input) in [("JSON", json), ("CSV", csv)] {
        assert_eq!(
            pass(
                &Scratch::new(),
                format,
                input.as_bytes(),
                "'-' AS JSON",
                &[]
            ),
            JSON
        );
    }
}

#[test]
fn bad_rows_fail_with_their_line() {
    let scratch = Scratch::new();
    for (format, input, phrase) in [
        (
            "JSON",
            &b"{}\n{\"DEU\":1}"[..],
            "line 2 of '-': P.R has no field 'DEU'",
        ),
        ("JSON", br#"{"DUE":1,"due":2}"#, "given twice"),
        ("JSON", br#"{"DUE":1.234}"#, "too many decimal places"),
        ("JSON", br#"{"DUE":true}"#, "takes a number"),
        ("JSON", br#"{"HOME":"x"}"#, "takes an object"),
        ("JSON", br#"{"CUSTNAME":"abcdef"}"#, "too long"),
        (
            "JSON",
            br#"{"CUSTNAME":"\ud83d"}"#,
            "the escape of a character",
        ),
        ("JSON", br#"{"TAG":[1,2,3]}"#, "room for 2 members"),
        ("JSON", br#"{"DUE":1,}"#, "expected `\"`"),
        ("JSON", b"{} {}", "expected the end of the line"),
        ("JSON", b"\xFF\xFE{\0}\0\n\0", "UTF-16"),
        ("CSV", b"DUE,NAME\n", "has no field 'NAME'"),
        ("CSV", b"ZIP\n", "write one of HOME.ZIP, at-work.ZIP"),
        ("CSV", b"DUE,due\n", "twice"),
        (
            "CSV",
            b"DUE,CUSTNAME\n1,a\n2\n",
            "line 3 of '-': it has 1 cell",
        ),
        ("CSV", b"CUSTNAME\n\"a\n", "line 2"),
        ("CSV", b"CUSTNAME\n\xE9\n", "not UTF-8"),
        ("CSV", b"DUE\n4.85945E+15\n", "may have lost digits"),
        ("CSV", b"DUE;CUSTNAME\n25.000;a\n", "could be thousands"),
        ("CSV", b"DUE\r1\r", "CR alone"),
    ] {
        pass(&scratch, format, input, "'out' AS JSON", &[phrase]);
        assert!(!scratch.path("out").exists());
    }
}

#[test]
fn an_empty_row_among_others_is_a_blank_member() {
    let input = b"DUE,CUSTNAME\n,\n\n1.00E+00,a\n,\n";
    let output = pass(&Scratch::new(), "CSV", input, "'-' AS CSV", &[]);
    assert!(
        output.ends_with("TAG(2)\n,,,,,\"\"\na,1.00,,,,\n"),
        "{output}"
    );
}

#[test]
fn appended_csv_has_one_header() {
    let scratch = Scratch::new();
    let append = |phrases| {
        pass(
            &scratch,
            "JSON",
            JSON.as_bytes(),
            "'out' AS CSV; MODE Q APPEND",
            phrases,
        )
    };
    append(&[]);
    append(&[]);
    let row = CSV.split_once('\n').unwrap().1;
    assert_eq!(scratch.read("out"), format!("{CSV}{row}").as_bytes());
    scratch.write("out", "DUE,CUSTNAME\n");
    append(&["header does not name the port's fields"]);
}
