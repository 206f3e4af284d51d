//! Copybooks that hold more than entries: programs, constants, SQL and people's notes.

use std::fs;
use std::path::Path;

use copybook::{Copybook, CopybookError, Options, StageText};

use crate::{bytes, decode, options};

const PROGRAM: &str = "\
000100 IDENTIFICATION DIVISION.
000200 PROGRAM-ID. BILLS.
000300 AUTHOR. THE PAYER'S OFFICE.
000400* THE PROCEDURE DIVISION IS BELOW.
000500 ENVIRONMENT DIVISION.
000600 CONFIGURATION SECTION.
000700 SPECIAL-NAMES. DECIMAL-POINT IS COMMA.
000800 DATA DIVISION.
000900 FILE SECTION.
001000 FD BILL-FILE RECORDING MODE F
001100     BLOCK CONTAINS 0 RECORDS.
001200 01 BILL PIC Z9,99.
001300 FD LOG-FILE.
001400 01 LOG-HEAD PIC X(7).
001500 01 LOG-LINE PIC X(9).
001600 WORKING-STORAGE SECTION.
001700 01 SCREENS.
001800     COPY ABSENT.
001900 01 RATIO PIC +9.9E+99.
002000 01 TOTALS.
002100     05 TOTAL PIC 9(3).
002200 77 N PIC 9.
002300 PROCEDURE DIVISION.
002400     MOVE 1 TO N.
";

fn length(text: &str, words: &str) -> Result<usize, CopybookError> {
    Copybook::parse_with(text, &options(words)).map(|it| it.record_length())
}

#[test]
fn a_program_gives_the_record_that_is_named() {
    for (record, size) in [
        ("BILL-FILE", 5),
        ("log-file", 9),
        ("LOG-HEAD", 7),
        ("TOTALS", 3),
    ] {
        assert_eq!(length(PROGRAM, &format!("record={record}")).unwrap(), size);
    }
    for (words, message) in [
        ("", "BILL-FILE (BILL), LOG-FILE (LOG-HEAD, LOG-LINE)"),
        ("record=SCREENS", "line 18: cannot find the copybook ABSENT"),
        ("record=RATIO", "line 19: this is not a picture"),
    ] {
        let error = length(PROGRAM, words).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    let error = length("01 A PIC X. 01 B PIC X.", "record=C").unwrap_err();
    assert!(error.message.contains("has A, B"), "{error}");
}

#[test]
fn a_program_with_one_file_needs_no_name() {
    let lines = PROGRAM.lines().filter(|line| !line.contains("LOG-"));
    let program = lines.collect::<Vec<_>>().join("\n");
    assert_eq!(
        decode(&program, "codepage=ascii", b" 1,25").unwrap(),
        "{\"BILL\":1.25}\n"
    );
}

#[test]
fn what_takes_no_room_is_passed_over() {
    for text in [
        "78 TWO VALUE 2. 78 SIX VALUE TWO * 3. 01 R. 05 A PIC X(TWO) OCCURS TWO. 05 B PIC 9(TWO) VALUE SIX.",
        "01 MOST CONSTANT AS 5. 01 R. 05 N PIC 9. 88 FULL VALUE MOST. 05 A PIC X OCCURS 2 TO MOST DEPENDING ON N.",
        "01 R. 05 A PIC X(6). 78 SIZE-A VALUE LENGTH OF A.",
        "EXEC SQL DECLARE T TABLE (A DECIMAL(5, 2), B CHAR(1) DEFAULT '.') END-EXEC. 01 R PIC X(6).",
        "EXEC SQL INCLUDE SQLCA END-EXEC 01 R PIC X(6).",
        "01 R BASED. 05 A PIC 9(6) DATE FORMAT YYXXXX.",
        "05 A PIC S9 (4) V99.",
        "05 A REDEFINES ELSEWHERE PIC X(6).",
        "05 SIGNED-INT PIC X(2). 05 B SIGNED-INT.",
        "      $SET SOURCEFORMAT\"FREE\"\n01 R PIC X(6) VALUE 'A' & 'B'.",
        "       01 R.\n******     05 A PIC X(2).\n****** 01 JAN 2001 ADDED B.\n **        05 B PIC 9(7)\n***           COMP-3.",
        "01 R.\n  05 A PIC X(6).\n**      05 OLD PIC X.",
    ] {
        let copybook = Copybook::parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(copybook.record_length(), 6, "{text}");
        assert!(copybook.warnings().is_empty(), "{text}");
    }
}

#[test]
fn what_would_change_the_layout_is_not_passed_over() {
    for (text, message) in [
        ("01 R PIC X(WIDE).", "nor a constant"),
        (
            "78 N VALUE 1 + 2 * 3. 01 R PIC X OCCURS N.",
            "nor a constant",
        ),
        (
            "01 R. 05 A PIC X. 78 N VALUE 1 05 G. 10 B PIC X.",
            "a period",
        ),
        (
            "01 R. 05 A PIC X. 88 Y VALUE 1 05 G. 10 B PIC X.",
            "no period",
        ),
        (
            "01 R. 05 A PIC X. EXEC SQL INCLUDE MORE END-EXEC.",
            "cannot find",
        ),
        ("01 R. 05 A PIC X. EXEC SQL 05 B PIC X.", "no END-EXEC"),
        ("FD F 01 R PIC X. 01 S PIC XX.", "a period"),
        ("O5 A PIC X.\n05 B PIC X.", "a level number"),
        ("REPLACE ==X== BY ==XX==. 01 R PIC X.", "REPLACE"),
        ("01 R PIC X OCCURS UNBOUNDED.", "needs DEPENDING ON"),
    ] {
        let error = Copybook::parse(text).unwrap_err();
        assert!(error.message.contains(message), "{text}: {error}");
    }
}

#[test]
fn notes_are_left_out_with_a_warning() {
    for (text, line, word) in [
        (
            "CUSTOMER MASTER, VERSION 2\n       01 R PIC X(6).",
            1,
            "title",
        ),
        ("DATA LAYOUT\n000100 01 R PIC X(6).", 1, "title"),
        (
            "01 R.\n 05 A PIC X(2).  1-2\n 05 B PIC 9.99.   3   6",
            2,
            "positions",
        ),
        (
            "       01 R.\n           05 A PIC X(6).\n*          05 B PIC X.",
            3,
            "comment",
        ),
    ] {
        let copybook = Copybook::parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(copybook.record_length(), 6, "{text}");
        let [warning] = &copybook.warnings()[..] else {
            panic!("{text} should have one warning");
        };
        assert!(warning.message.contains(word), "{warning}");
        assert_eq!(warning.diagnostic().unwrap().line(), line);
    }
}

#[test]
fn an_unbounded_table_is_as_long_as_its_count() {
    let text =
        "01 R. 05 N PIC 9(4) COMP. 05 T PIC X OCCURS 1 TO UNBOUNDED DEPENDING ON N. 05 Z PIC X.";
    let rows = decode(text, "recfm=V", &bytes("00 09 00 00 00 02 C1 C2 E9")).unwrap();
    assert_eq!(rows, "{\"N\":2,\"T\":[\"A\",\"B\"],\"Z\":\"Z\"}\n");
}

#[test]
fn members_are_found_on_the_copy_path_and_their_prefixes_replaced() {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join("members");
    fs::create_dir_all(&directory).unwrap();
    fs::write(directory.join("sizes.cpy"), "78 WIDE VALUE 3.").unwrap();
    fs::write(
        directory.join("key.cpy"),
        "05 'P'-KEY PIC X(WIDE). 05 OLD-\"P\" PIC X.",
    )
    .unwrap();
    let mut options = Options::default();
    options
        .set("copy-path", directory.to_str().unwrap())
        .unwrap();
    for (replacing, names) in [
        ("", ["'P'-KEY", "OLD-'P'"]),
        ("REPLACING 'P' BY IN", ["IN-KEY", "OLD-IN"]),
        ("REPLACING =='P'== BY =='OUT'==", ["OUT-KEY", "OLD-OUT"]),
    ] {
        let text = format!("COPY SIZES. 01 R. COPY KEY {replacing}.");
        let copybook = Copybook::parse_with(&text, &options).unwrap();
        let json: serde_json::Value = serde_json::from_str(&copybook.to_json()).unwrap();
        assert_eq!([1, 2].map(|at| json["fields"][at]["name"].clone()), names);
        assert_eq!(json["length"], 4);
    }
    let text = "%DECODE --decimal-comma --copy-path members\nCOPY SIZES. 01 R PIC 9(WIDE),9.";
    let stage = StageText::recognise(text).unwrap();
    let file = directory.with_file_name("stage.txt");
    assert!(stage.compile(&Options::default(), Some(&file)).is_ok());
    let refusal = stage.compile(&Options::default(), None).err().unwrap();
    assert!(refusal.message.contains("cannot COPY"), "{refusal}");
}

#[test]
fn what_changes_a_record_from_outside_it_is_never_ignored() {
    for clause in ["NUMERIC SIGN IS TRAILING SEPARATE", "WITH DEBUGGING MODE"] {
        let program = PROGRAM.replace("DECIMAL-POINT IS COMMA", clause);
        let error = length(&program, "record=LOG-FILE").unwrap_err();
        assert!(error.to_string().contains("not supported"), "{error}");
    }
    let warnings = |clause: &str, words| {
        let text = format!("FD F {clause}.\n01 R PIC X(4).");
        Copybook::parse_with(&text, &options(words))
            .unwrap()
            .warnings()
    };
    assert!(
        warnings("RECORD CONTAINS 8 CHARACTERS", "")[0]
            .to_string()
            .contains("--lrecl 8")
    );
    assert!(warnings("RECORD 8", "lrecl=8").is_empty());
    assert!(warnings("RECORD CONTAINS 8 TO 9", "").is_empty());
    let indicators = "01 DCLT. 10 A PIC X. 01 IT. 10 INDSTRUC PIC S9(4) COMP OCCURS 1.";
    assert_eq!(length(indicators, "").unwrap(), 1);
}
