//! `drs inspect --copybook`, on files whose every byte is known.

mod browser;
mod page;

use crate::scratch::{Scratch, expect, shared};

const COPYBOOK: &str = "01 R. 05 KIND PIC X. 05 NAME PIC X(40). 05 FILLER PIC XX.
    05 DUE PIC S9(3)V99 COMP-3. 05 CARD. 10 DIGITS PIC 9(4).
    05 BANK REDEFINES CARD. 10 CODE-PART PIC 99 OCCURS 2.";
const FLAGS: &str = "--copybook layout.cpy --codepage latin1 --when KIND=C:CARD --when KIND=B:BANK";
const LENGTH: usize = 50;

fn record(kind: char, name: &str, due: [u8; 3], digits: &str) -> Vec<u8> {
    [
        format!("{kind}{name:40}..").as_bytes(),
        &due,
        digits.as_bytes(),
    ]
    .concat()
}

fn with_file(copybook: &str, records: &[Vec<u8>]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("layout.cpy", copybook);
    scratch.write("file", records.concat());
    scratch
}

/// Enough for several threads. Record 20,000 has an invalid amount, and 25,000 is of no known kind.
fn many_records() -> Scratch {
    let make = |number: usize| match number {
        7 => record('C', "", *b"   ", "0001"),
        12_345 => record('B', "Aaron\x1b[2J", [0x99, 0x99, 0x9D], "0199"),
        20_000 => record('C', "Zed", [0x12, 0xAB, 0x0C], "9999"),
        25_000 => record('?', "Mia", [0x00, 0x10, 0x0C], "5555"),
        _ if number.is_multiple_of(3) => record('B', "Mia", [0x00, 0x25, 0x0C], "1020"),
        _ => record('C', "Noor", [0x00, 0x10, 0x0C], "4242"),
    };
    with_file(COPYBOOK, &(1..=30_000).map(make).collect::<Vec<_>>())
}

/// The lines of the report, with single blanks between their words.
#[track_caller]
fn report(scratch: &Scratch, arguments: &str, code: i32, messages: &[&str]) -> Vec<String> {
    let text = expect(
        &mut scratch.drs(&format!("inspect {arguments}")),
        code,
        messages,
    );
    let words = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    String::from_utf8(text)
        .unwrap()
        .lines()
        .map(words)
        .collect()
}

#[track_caller]
fn assert_has(report: &[String], lines: &[&str]) {
    for line in lines {
        assert!(
            report.iter().any(|it| it == line),
            "no `{line}` in:\n{}",
            report.join("\n")
        );
    }
}

#[test]
fn the_profile_counts_every_record() {
    let first_bad = ["record 20000, field DUE", "12 AB 0C"];
    let lines = report(&many_records(), &format!("file {FLAGS}"), 0, &first_bad);
    assert_has(
        &lines,
        &[
            "reading: F, fixed records of 50 bytes",
            "records: 30000, of 50 bytes",
            "bad: 2",
            "19999 1 CARD",
            "10000 3 BANK",
            "1 25000 (no rule matches)",
            "1 20000 DUE: a number is not valid",
            "1 25000 KIND: no --when rule matches",
            r#"1 NAME X(40) 29999 1 0 0 "Aaron\x1B[2J" "Zed""#,
            "43 DUE S9(3)V99 packed 29998 0 1 1 -999.99 2.50",
            "46 DIGITS 9(4) zoned 19999 0 0 0 1 9999",
            "46 CODE-PART 99 zoned 20000 0 0 0 1 99",
        ],
    );
}

#[test]
fn the_options_that_shape_rows_shape_the_profile() {
    let scratch = many_records();
    let flags = "--select DUE,DIGITS --field DIGITS=text --names snake --add record --limit 20000 --errors errors";
    let lines = report(&scratch, &format!("file {FLAGS} {flags}"), 0, &[]);
    assert_has(
        &lines,
        &[
            "records: 20000, of 50 bytes",
            "bad: 1",
            r#"46 digits 9(4) 13334 0 0 0 "0001" "9999""#,
        ],
    );
    assert!(!lines.iter().any(|line| line.contains("X(40)")));
    assert!(scratch.read("errors").starts_with(br#"{"number":20000,"#));
}

#[test]
fn the_page_does_not_depend_on_the_threads() {
    let scratch = many_records();
    let [one, four] = [1, 4].map(|threads| {
        let command = format!("file {FLAGS} --threads {threads} --at 29000 -o page.html");
        report(&scratch, &command, 0, &["30000 records read, 2 bad"]);
        String::from_utf8(scratch.read("page.html")).unwrap()
    });
    assert!(one == four);
    for number in [1, 10, 20_000, 25_000, 29_000] {
        assert!(
            one.contains(&format!(r#"id="record-{number}""#)),
            "{number}"
        );
    }
}

#[test]
fn one_record_is_shown_field_by_field() {
    let scratch = many_records();
    let at = |number: u64, messages| {
        report(
            &scratch,
            &format!("file {FLAGS} --at {number}"),
            0,
            messages,
        )
    };
    assert_has(
        &at(20_000, &["not a valid packed number"]),
        &[
            "record 20000: 50 bytes at offset 999950, CARD",
            r#"1 NAME X(40) 5A 65 64 20*37 "Zed""#,
            "41 (not read) 2E 2E",
            "! 43 DUE S9(3)V99 packed 12 AB 0C invalid",
            "46 DIGITS 9(4) zoned 39 39 39 39 9999",
        ],
    );
    assert_has(&at(12_345, &[]), &["48 CODE-PART(2) 99 zoned 39 39 99"]);
    assert_has(
        &at(25_000, &["no --when rule matches"]),
        &[r#"! 0 KIND X 3F invalid: "?""#, "46 (not read) 35 35 35 35"],
    );
    report(
        &scratch,
        &format!("file {FLAGS} --at 30001"),
        1,
        &["in the 30000 records"],
    );
    report(
        &scratch,
        &format!("file {FLAGS} --at 30001 -o page.html"),
        1,
        &["in the 30000 records"],
    );
    assert_eq!(scratch.list("."), ["file", "layout.cpy"]);
}

#[test]
fn fields_are_shown_where_a_shrunk_table_has_moved_them() {
    let copybook = "01 R. 05 N PIC 9. 05 ROW OCCURS 0 TO 3 DEPENDING ON N. 10 CELL PIC X OCCURS 2. 05 TAIL PIC 99.";
    let scratch = with_file(copybook, &[b"007\n2abcd42\n9abcdef42\n".to_vec()]);
    let flags = "file --copybook layout.cpy --codepage ascii --recfm text --odo shrunk";
    let at = |number: u64| report(&scratch, &format!("{flags} --at {number}"), 0, &[]);
    assert_has(
        &at(2),
        &[r#"3 CELL(2,1) X 63 "c""#, "5 TAIL 99 zoned 34 32 42"],
    );
    assert_has(&at(3), &["! 0 N 9 zoned 39 invalid: 9"]);
    assert_has(
        &report(&scratch, flags, 0, &[]),
        &["records: 3, of 3 to 9 bytes", "1 2 7 bytes long"],
    );
}

#[test]
fn an_invalid_redefined_field_makes_no_record_bad() {
    let copybook = "01 R. 05 WORD PIC XX. 05 AMOUNT REDEFINES WORD PIC 99.";
    let scratch = with_file(copybook, &[b"12\nab\ncd\n".to_vec()]);
    let flags = "file --copybook layout.cpy --codepage ascii";
    assert_has(
        &report(&scratch, flags, 0, &[]),
        &["bad: 0", "0 AMOUNT 99 zoned 1 0 0 (2) 12 12"],
    );
    assert_has(
        &report(&scratch, &format!("{flags} --at 2"), 0, &[]),
        &["? 0 AMOUNT 99 zoned 61 62 invalid, but redefined"],
    );
}

#[test]
fn a_file_that_is_cut_short_fails_after_its_profile() {
    let scratch = many_records();
    scratch.write("cut", &scratch.read("file")[..29_000 * LENGTH + 9]);
    let command =
        format!("drs inspect {FLAGS} --recfm F < cut; cat cut | drs inspect {FLAGS} --recfm F");
    let text = expect(&mut scratch.shell(&command), 1, &["error: standard input"]);
    assert!(
        String::from_utf8(text)
            .unwrap()
            .contains("records: 29000, of 50 bytes, and then the file cannot be read")
    );
}

#[test]
fn mistakes_are_refused() {
    let scratch = with_file(COPYBOOK, &[record('C', "Noor", [0, 0, 0x0C], "4242")]);
    report(&scratch, "file --at 1", 2, &["--copybook"]);
    report(&scratch, "file --when A=1:B", 2, &["--copybook"]);
    report(
        &scratch,
        &format!("file {FLAGS} --at 0"),
        2,
        &["numbered 1, 2, 3"],
    );
    report(
        &scratch,
        &format!("file {FLAGS} -o rows.csv"),
        2,
        &["end it in .html"],
    );
    report(
        &scratch,
        &format!("file {FLAGS} -o file"),
        2,
        &["name the same file"],
    );
}

#[test]
fn the_page_stays_small_for_a_wide_layout_and_for_huge_records() {
    // Each quotation mark takes five bytes of HTML.
    let wide: String = (0..6000)
        .map(|id| format!("05 F{id} PIC X(120).\n"))
        .collect();
    let huge = "05 BULK PIC X(720000).\n".to_owned();
    for fields in [wide, huge] {
        let records = [b"12", b"1x"].map(|end| [&[b'"'; 720_000], &end[..]].concat());
        let scratch = with_file(
            &format!("01 R.\n{fields}05 FINAL PIC 99."),
            &[records.concat().repeat(6)],
        );
        report(
            &scratch,
            "file --copybook layout.cpy --codepage ascii --recfm F -o page.html",
            0,
            &["6 bad"],
        );
        let page = String::from_utf8(scratch.read("page.html")).unwrap();
        assert!(page.len() < 5_000_000, "{}", page.len());
        assert!(page.contains(r#"<tr class="bad" data-bytes="720000 720002">"#));
        assert!(page.contains(r#"<th scope="row">FINAL"#));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_ranges_are_those_of_carddemos_own_text() {
    let text = std::fs::read_to_string(shared("data/carddemo/CARDXREF.txt")).unwrap();
    let cards = || text.lines().map(|line| &line[..16]);
    let customers = || {
        text.lines()
            .map(|line| line[16..25].parse::<u32>().unwrap())
    };
    let [data, copybook] = ["ebc", "cpy"].map(|it| shared(&format!("data/carddemo/CARDXREF.{it}")));
    let lines = report(
        &Scratch::new(),
        &format!("{} --copybook {}", data.display(), copybook.display()),
        0,
        &[],
    );
    let count = cards().count();
    assert_has(
        &lines,
        &[
            &format!(
                r#"0 XREF-CARD-NUM X(16) {count} 0 0 0 "{}" "{}""#,
                cards().min().unwrap(),
                cards().max().unwrap()
            ),
            &format!(
                "16 XREF-CUST-ID 9(09) zoned {count} 0 0 0 {} {}",
                customers().min().unwrap(),
                customers().max().unwrap()
            ),
        ],
    );
}
