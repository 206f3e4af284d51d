//! Each kind of evidence: what is taken, what is warned of, and that hints lead to the right rows.

use copybook::{Format, Split};

use crate::{assert_fails, bytes, decode, decoder, encode};

const STOCK: &str = "01 R. 05 ITEM PIC X(6). 05 QTY PIC S9(4) COMP-5. 05 COST PIC S9(5)V99 COMP.";
const TABLE: &str = "01 R. 05 N PIC 9. 05 T PIC XX OCCURS 0 TO 3 DEPENDING ON N. 05 CITY PIC X(4).";
const FLOATS: &str = "01 R. 05 ITEM PIC X(6). 05 QTY PIC S9(4). 05 COST COMP-2.";

fn stock(count: usize) -> String {
    let row = |n| {
        format!(
            "{{\"ITEM\":\"PART{}\",\"QTY\":{},\"COST\":{n}.25}}\n",
            n % 10,
            40 + n
        )
    };
    (1..=count).map(row).collect()
}

fn cities() -> String {
    let rows = [
        (1, "\"aa\"", "OSLO"),
        (3, "\"aa\",\"bb\",\"cc\"", "ROME"),
        (0, "", "BERN"),
    ];
    let rows =
        rows.map(|(n, items, city)| format!("{{\"N\":{n},\"T\":[{items}],\"CITY\":\"{city}\"}}\n"));
    rows.concat().repeat(3)
}

/// The rows, the reading and the warning.
fn read(copybook: &str, options: &str, file: &[u8]) -> (String, String, Option<String>) {
    let mut rows = Vec::new();
    let records = decoder(copybook, options)
        .open(file, Some(file.len() as u64))
        .unwrap();
    let reading = records.reading();
    let summary = records.write(Format::JsonLines, &mut rows, None).unwrap();
    (String::from_utf8(rows).unwrap(), reading, summary.warning)
}

#[test]
fn a_reading_that_is_clearly_the_best_is_taken_and_named() {
    for (copybook, rows, written, given, named) in [
        (
            STOCK,
            stock(9),
            "dialect=gnucobol",
            "codepage=ascii",
            "--dialect gnucobol",
        ),
        (STOCK, stock(9), "frame=be32", "", "be32"),
        (FLOATS, stock(9), "float=ieee-le", "", "--float ieee-le"),
        (TABLE, cities(), "odo=shrunk", "", "--odo shrunk"),
        (TABLE, cities(), "odo=padded recfm=V", "", "--odo padded"),
    ] {
        let (found, reading, warning) =
            read(copybook, given, &encode(copybook, written, &rows).unwrap());
        assert_eq!((found, warning), (rows, None), "{written}");
        assert!(reading.contains(named), "{written}: {reading}");
    }
}

#[test]
fn a_flag_is_obeyed_and_warned_of_when_the_evidence_is_against_it() {
    for (copybook, rows, written, given, advice) in [
        (STOCK, stock(9), "", "binary=little", "without --binary"),
        (
            FLOATS,
            stock(9),
            "float=ieee-le",
            "float=ibm",
            "--float ieee-le",
        ),
        (TABLE, cities(), "odo=shrunk", "odo=padded", "--odo shrunk"),
        (STOCK, stock(8), "", "lrecl=24", "without --lrecl"),
    ] {
        let (found, _, warning) = read(copybook, given, &encode(copybook, written, &rows).unwrap());
        assert_ne!(found, rows);
        assert!(
            warning.as_ref().is_some_and(|it| it.contains(advice)),
            "{given}: {warning:?}"
        );
    }
}

#[test]
fn a_hint_about_a_header_leads_to_the_rows() {
    let rows = stock(7);
    for (head, tail, framing, hint) in [
        (3, 0, "", "--skip-head 3,"),
        (0, 5, "", "--skip-tail 5,"),
        (4, 3, "", "--skip-head 4 --skip-tail 3,"),
        (10, 0, "recfm=V", "--skip-head 10,"),
    ] {
        let file = [
            vec![0xC8; head],
            encode(STOCK, framing, &rows).unwrap(),
            vec![0xE3; tail],
        ]
        .concat();
        assert_fails(decode(STOCK, "", &file), &[hint]);
        let (found, _, warning) = read(STOCK, &format!("skip-head={head} skip-tail={tail}"), &file);
        assert_eq!((&found, warning), (&rows, None));
    }
    let file = [vec![0xC8; 3], encode(STOCK, "", &rows).unwrap()].concat();
    let warning = read(STOCK, "skip-tail=3", &file).2.unwrap();
    assert!(
        warning.contains("--skip-head 3 in place of --skip-tail"),
        "{warning}"
    );
}

#[test]
fn a_hint_says_when_no_flags_help() {
    let file = encode(STOCK, "", &stock(7)).unwrap();
    let error = decode("01 R. 05 N PIC 9(11) COMP-3. 05 M PIC 9(7).", "", &file).unwrap_err();
    let hint = error.hint().unwrap();
    assert!(
        hint.contains("no other flags were found") && !hint.contains("--"),
        "{hint}"
    );
}

#[test]
fn a_container_is_never_read_as_records() {
    let card = "40 ".repeat(80);
    let tape = format!("50 00 00 00 A0 00 {card} 50 00 50 00 A0 00 {card} 00 00 50 00 40 00");
    let indexed = format!(
        "30 7E 00 00 {} 00 3E 00 02 {}",
        "00 ".repeat(32),
        "00 ".repeat(88)
    );
    for (hex, name) in [
        (format!("60 E0 C9 D5 D4 D9 F0 F1 {card}"), "XMIT"),
        (tape.replace("A0", "A1"), "HET tape"),
        (tape, "AWS tape"),
        (indexed, "Micro Focus indexed"),
    ] {
        assert_fails(decode("01 R PIC XX.", "recfm=F", &bytes(&hex)), &[name]);
    }
}

#[test]
fn every_split_is_read_as_the_start_of_its_file_is() {
    let rows = stock(40);
    let file = encode(STOCK, "dialect=gnucobol", &rows).unwrap();
    let decoder = decoder(STOCK, "codepage=ascii");
    let mut joined = Vec::new();
    for split in decoder.split(&file[..], file.len() as u64, 24).unwrap() {
        let split: Split = split.to_string().parse().unwrap();
        let records = decoder.open_split(&file[split.bytes().start as usize..], &split);
        records.write(Format::JsonLines, &mut joined, None).unwrap();
    }
    assert_eq!(String::from_utf8(joined).unwrap(), rows);
}

fn ebcdic(text: &str) -> Vec<u8> {
    let page = drs::Encoding::CP037.single_byte().unwrap();
    text.chars().map(|it| page.encode(it).unwrap()).collect()
}

fn variable(records: &[&str]) -> Vec<u8> {
    let framed = |it: &&str| [vec![0, it.len() as u8 + 4, 0, 0], ebcdic(it)].concat();
    records.iter().flat_map(framed).collect()
}

#[test]
fn what_a_program_leaves_in_a_padded_table_moves_no_field() {
    let copybook =
        "01 R. 05 N PIC 9. 05 T PIC 9(3) OCCURS 0 TO 3 DEPENDING ON N. 05 CITY PIC X(10).";
    let zeros = ["1005000000ROME      ", "2001002000BERN      "];
    let blanks = ["1005      ROME      ", "2001002   BERN      "];
    let stale = [
        "3711812913ROME      ",
        "1005812913BERN      ",
        "2001002913          ",
    ];
    for records in [&zeros[..], &blanks, &stale] {
        for file in [ebcdic(&records.concat()), variable(records)] {
            for options in ["", "odo=padded"] {
                let (rows, _, warning) = read(copybook, options, &file);
                assert!(
                    rows.contains(":\"ROME\"") && rows.contains(":\"BERN\""),
                    "{rows}"
                );
                assert_eq!(warning, None);
            }
        }
    }
    let (rows, _, warning) = read(
        copybook,
        "",
        &ebcdic("1005777888ROME      2001002999BERN      "),
    );
    assert!(rows.contains(":\"ROME\"") && warning.unwrap().contains("--odo shrunk"));
}

#[test]
fn blanks_in_a_binary_number_get_a_warning_anywhere_in_the_file() {
    let mut file = bytes("C1 00 00 00 05").repeat(700);
    file.extend(bytes("C2 40 40 40 40"));
    let warning = read("01 R. 05 K PIC X. 05 DUE PIC S9(7)V99 COMP.", "", &file)
        .2
        .unwrap();
    assert!(warning.contains("record 701, field DUE"), "{warning}");
    let floats = bytes("41 10 00 00 40 40 40 40 41 20 00 00");
    assert!(
        read("01 R COMP-1.", "", &floats)
            .2
            .unwrap()
            .contains("only blanks")
    );
    let counter: Vec<u8> = (9990..10090_u16).flat_map(u16::to_be_bytes).collect();
    assert_eq!(read("01 R PIC S9(4) COMP.", "", &counter).2, None);
}

#[test]
fn records_that_are_longer_than_their_copybook_are_noticed() {
    let copybook = "01 R. 05 NM PIC X(4). 05 CITY PIC X(4).";
    for (text, flags) in [
        ("ADA OSLO        ".repeat(3), "--lrecl 16"),
        (" ADA OSLO".repeat(8), "--recfm FBA --lrecl 9"),
    ] {
        let warning = read(copybook, "", &ebcdic(&text)).2.unwrap();
        assert!(warning.contains(flags), "{warning}");
    }
    for (file, flags) in [
        (ebcdic(&"1ADA ULM ".repeat(8)), "--recfm FBA"),
        (variable(&["1ADA ULM ", " BOB ROM "]), "--recfm VBA"),
    ] {
        let warning = read(copybook, "", &file).2.unwrap();
        assert!(warning.contains(flags), "{warning}");
    }
    assert_eq!(
        read("01 R PIC 9(3).", "", &ebcdic(&"001".repeat(8))).2,
        None
    );
    let printed = variable(&["1ADA OSLO", " BOB ROME", "0CY  BERN"]);
    assert_fails(decode(copybook, "", &printed), &["--recfm VBA"]);
}

#[test]
fn no_hint_drops_a_record_or_a_letter() {
    for (copybook, text) in [
        (
            "01 R. 05 A PIC X(4). 05 B PIC 9(4).",
            "ADAM00O1BOB 0002CY  0003",
        ),
        ("01 R PIC X(6).", "MILLERSTAYLORS"),
    ] {
        let error = decode(copybook, "", &ebcdic(text)).unwrap_err();
        let hint = error.hint().unwrap();
        assert!(
            !hint.contains("--skip-head 8") && !hint.contains("FBA"),
            "{hint}"
        );
    }
    let dated = ebcdic(&format!("20261224{}", "1234567890".repeat(9)));
    assert_fails(
        decode("01 R. 05 A PIC 9(6). 05 B PIC 9(4).", "", &dated),
        &["cleanly with --skip-head 8,", "--skip-tail 8"],
    );
    let packed = "01 R. 05 A PIC X(4). 05 B PIC S9(7) COMP-3.";
    let records = bytes("C1 C2 C3 C4 00 00 12 5C").repeat(30);
    let file = [ebcdic("HDR20261224"), records, ebcdic("TRL00030")].concat();
    assert_fails(
        decode(packed, "", &file),
        &["--skip-head 11 --skip-tail 8,"],
    );
}

#[test]
fn ebcdic_with_few_blanks_is_not_read_as_latin1() {
    let file = ebcdic(&"ADAMSON LONDONER".repeat(9));
    assert_fails(
        decode("01 R PIC X(16).", "codepage=latin1", &file),
        &["EBCDIC"],
    );
}

#[test]
fn lines_that_an_editor_has_changed_get_a_warning() {
    let tabs = read(
        "01 R. 05 A PIC X(8). 05 B PIC X(8).",
        "codepage=ascii",
        b"Miller\tBonn\nMeier\tRom\n",
    );
    assert!(tabs.2.unwrap().contains("tab"));
    let printed = read("01 R PIC X(4).", "codepage=ascii", b"1ADA \n BOB \n CY  \n");
    assert!(printed.2.unwrap().contains("control character"));
    let kinds = "01 P. 05 K PIC X. 05 A PIC 9(4). 01 T. 05 N PIC X(5).";
    let blank = read(
        kinds,
        "codepage=ascii when=last:T when=else:P",
        b"D0001\nT0001\n     \n",
    );
    assert!(blank.2.unwrap().contains("only blanks"));
}
