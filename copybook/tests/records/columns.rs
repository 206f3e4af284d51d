//! The options that choose, add, name and convert a row's columns.

use copybook::{Copybook, Decoder, Format};

use crate::{
    assert_fails, bytes, decode, decode_to, decoder, encode, encode_from, options, summary,
};

const TEXT: &str = "codepage=ascii recfm=text";
const BATCH: &str = "
    01 HEAD. 05 KIND PIC X. 05 RUN-NO PIC 99.
    01 BODY. 05 KIND PIC X. 05 QTY PIC 9. 05 FILLER PIC X.";
const KINDS: &str = "codepage=ascii recfm=text when=KIND=H:HEAD when=KIND=B:BODY";

fn csv(copybook: &str, words: &str, file: &[u8]) -> String {
    decode_to(Format::Csv, copybook, words, file).unwrap()
}

/// The rows in each text format give the file again, under `back`.
#[track_caller]
fn assert_taken_back(copybook: &str, words: &str, back: &str, file: &[u8]) {
    for format in [Format::JsonLines, Format::Csv, Format::Tsv] {
        let rows = decode_to(format, copybook, words, file).unwrap();
        assert_eq!(
            encode_from(format, copybook, back, &rows).unwrap(),
            file,
            "{rows}"
        );
    }
}

#[test]
fn only_the_selected_fields_are_decoded() {
    let copybook =
        "01 R. 05 BAD PIC 9. 05 N PIC 9. 05 T OCCURS 0 TO 2 DEPENDING ON N. 10 A PIC X. 10 B PIC X.
        05 G. 10 LAST-ONE PIC X. 10 C PIC X.";
    let file = b"11abxy\n?2abcdzw\n";
    assert_eq!(
        decode(copybook, &format!("{TEXT} select=last_one,B"), file).unwrap(),
        "{\"T\":[{\"B\":\"b\"}],\"G\":{\"LAST-ONE\":\"x\"}}\n{\"T\":[{\"B\":\"b\"},{\"B\":\"d\"}],\"G\":{\"LAST-ONE\":\"z\"}}\n"
    );
    assert_eq!(
        csv(copybook, &format!("{TEXT} select=G"), file),
        "LAST-ONE,C\nx,y\nz,w\n"
    );
    assert_eq!(
        csv(BATCH, &format!("{KINDS} select=QTY"), b"H01\nB7\n"),
        "QTY\n\"\"\n7\n"
    );
    let wrong = Decoder::new(
        &Copybook::parse(copybook).unwrap(),
        &options("select=LAST-ON"),
    );
    assert_fails(wrong, &["did you mean LAST-ONE?"]);
}

#[test]
fn a_few_fields_of_a_wide_record_are_read_and_the_whole_is_judged() {
    let copybook =
        "01 R. 05 N PIC 9(4) COMP. 05 FILLER PIC X(900). 05 T PIC XX OCCURS 2. 05 U PIC X(90).";
    let record = [
        &b"\x00\x01"[..],
        &[0x40; 900],
        b"\xC1\x40\x51\xC2",
        &[0x40; 90],
    ]
    .concat();
    let rows = decode(copybook, "select=T", &record.repeat(600)).unwrap();
    assert!(rows == "{\"T\":[\"A\",\"éB\"]}\n".repeat(600));
    let moving = "01 R. 05 N PIC 9. 05 T PIC XX OCCURS 0 TO 2 DEPENDING ON N. 05 CITY PIC X(4).";
    let shrunk = b"0OSLO    0BERN    2aabbROME0NICE    ";
    assert_eq!(
        csv(moving, "codepage=ascii select=CITY", shrunk),
        "CITY\nOSLO\nBERN\nROME\nNICE\n"
    );
}

#[test]
fn a_limit_counts_records_and_hides_later_faults() {
    let copybook = "01 R. 05 N PIC 9.";
    let file = format!("{}?\n", "1\n".repeat(200_000));
    for limit in [0, 2, 150_000, 200_000] {
        let rows = decode(copybook, &format!("{TEXT} limit={limit}"), file.as_bytes()).unwrap();
        assert_eq!(rows.lines().count(), limit);
    }
    let by_position =
        "codepage=ascii recfm=text when=last:HEAD when=else:BODY select=QTY,RUN-NO limit=2";
    assert_eq!(
        csv(BATCH, by_position, b"B1\nB2\nH03\n"),
        "RUN-NO,QTY\n,1\n,2\n"
    );
}

#[test]
fn added_columns_and_fillers_are_taken_back_with_no_flag() {
    let copybook = "01 R. 05 PIC X. 05 G. 10 A PIC X. 10 FILLER PIC 9.";
    let words = &format!("{TEXT} add=fillers,offset,record");
    let rows = "_record,_offset,FILLER,A,FILLER_2\n1,0,x,a,1\n2,4,y,b,2\n";
    assert_eq!(csv(copybook, words, b"xa1\nyb2\n"), rows);
    assert_taken_back(copybook, &format!("{words} add=file"), TEXT, b"xa1\nyb2\n");
    assert_taken_back(
        BATCH,
        &format!("{KINDS} add=fillers names=snake"),
        KINDS,
        b"H01\nB7!\n",
    );
}

#[test]
fn a_header_is_carried_across_batches() {
    let group = |run: usize| format!("H{run:02}\n{}", "B7 \n".repeat(run * 30_000));
    let file = format!("B1 \n{}", [1, 0, 5, 2].map(group).concat());
    let rows = csv(
        BATCH,
        &format!("{KINDS} carry=RUN-NO select=QTY"),
        file.as_bytes(),
    );
    let expected = |run: usize| format!("{run},\n{}", format!("{run},7\n").repeat(run * 30_000));
    assert!(rows == format!("RUN-NO,QTY\n,1\n{}", [1, 0, 5, 2].map(expected).concat()));
    let words = &format!("{KINDS} carry=RUN-NO");
    assert_taken_back(BATCH, words, words, b"H01\nB7 \n");
    assert_taken_back(BATCH, words, KINDS, b"H01\nB7 \n");
}

#[test]
fn a_header_that_is_left_out_or_bad_still_ends_the_one_before() {
    let carried = |rules: &str, file| {
        csv(
            BATCH,
            &format!("{TEXT} {rules} carry=RUN-NO select=QTY"),
            file,
        )
    };
    assert_eq!(
        carried("when=HEAD.KIND=H:- when=else:BODY", b"H01\nB7\nH02\nB8\n"),
        "RUN-NO,QTY\n1,7\n2,8\n"
    );
    assert_eq!(
        carried("when=first:- when=else:BODY", b"H01\nB7\nB8\n"),
        "RUN-NO,QTY\n1,7\n1,8\n"
    );
    let bad = decode(
        BATCH,
        &format!("{KINDS} carry=RUN-NO on-error=skip"),
        b"H01\nH??\nB7\n",
    );
    assert!(
        bad.unwrap()
            .ends_with("{\"RUN-NO\":null,\"BODY\":{\"KIND\":\"B\",\"QTY\":7}}\n")
    );
    let unruled = Decoder::new(&Copybook::parse(BATCH).unwrap(), &options("carry=RUN-NO"));
    assert_fails(unruled, &["--when"]);
}

#[test]
fn a_field_that_cannot_be_read_as_asked_is_refused() {
    let copybook = "01 R. 05 A PIC X. 05 P PIC 9 COMP-3. 05 B PIC 9 COMP. 05 PIC X.";
    let made = |words| Decoder::new(&Copybook::parse(copybook).unwrap(), &options(words));
    for (words, phrase) in [
        ("field=P=cp500", "has no code page"),
        ("field=B=utf-16le", "has no code page"),
        ("field=A=hex field=a=text", "two ways"),
        ("select=FILLER", "--add fillers"),
    ] {
        assert_fails(made(words), &[phrase]);
    }
    assert!(made("field=A=hex field=a=hex").is_ok());
}

#[test]
fn an_added_filler_can_be_selected() {
    let words = &format!("{TEXT} add=fillers select=filler_2,A");
    let rows = csv("01 R. 05 PIC X. 05 A PIC X. 05 PIC X.", words, b"xay\n");
    assert_eq!(rows, "A,FILLER_2\na,y\n");
}

#[test]
fn a_field_is_read_in_another_way_and_written_back() {
    for (picture, how, hex, value) in [
        ("X(3)", "hex", "00 C1 FF", "\"00C1FF\""),
        ("S9(3) COMP-3", "hex", "AB CD", "\"ABCD\""),
        ("9(4)", "text", "F0 F0 F4 F2", "\"0042\""),
        ("S9(3)V99 COMP-3", "text", "00 12 5D", "\"-001.25\""),
        ("9(4) COMP", "text", "00 07", "\"0007\""),
        ("X(2)", "binary", "FF FE", "65534"),
        ("S99", "binary", "FF FE", "-2"),
        ("X(3)", "bcd", "01 23 45", "12345"),
        ("X(4)", "utf-8", "C3 A9 61 20", "\"éa\""),
        ("X(2)", "cp273", "4A 40", "\"Ä\""),
        ("9(2)", "ascii", "34 32", "42"),
        ("X(4)", "utf-16le", "E9 00 20 00", "\"é\""),
        (
            "9(8) COMP-3",
            "date:%Y%m%d",
            "02 02 40 22 9F",
            "\"2024-02-29\"",
        ),
        ("9(8) COMP", "date:%Y%m%d", "00 00 00 00", "null"),
        ("9(5)", "date:%y%j", "F9 F9 F0 F3 F2", "\"1999-02-01\""),
        ("9(6)", "date:%d%m%y", "F0 F1 F0 F2 F0 F3", "\"2003-02-01\""),
        (
            "X(7)",
            "date:%d%b%y",
            "F0 F9 D4 C1 E8 F6 F8",
            "\"2068-05-09\"",
        ),
        ("X(4)", "date:%y%m", "40 40 40 40", "null"),
        (
            "9(14) COMP-3",
            "timestamp:%Y%m%d%H%M%S",
            "01 96 91 23 12 35 95 9F",
            "\"1969-12-31T23:59:59\"",
        ),
    ] {
        let (copybook, words) = (
            format!("01 R. 05 F PIC {picture}."),
            format!("recfm=F field=F={how}"),
        );
        assert_eq!(
            decode(&copybook, &words, &bytes(hex)).unwrap(),
            format!("{{\"F\":{value}}}\n"),
            "{how}"
        );
        assert_taken_back(&copybook, &words, &words, &bytes(hex));
    }
}

#[test]
fn a_group_or_a_key_may_be_converted() {
    let copybook = "01 R. 05 DAY. 10 Y PIC 9(4). 10 M PIC 99. 10 D PIC 99. 05 AT PIC X(23).";
    let words = &format!("{TEXT} field=DAY=date:%Y%m%d field=AT=timestamp:%F-%H.%M.%S.%f");
    let file = b"202401312024-01-31-08.30.00.125\n";
    assert_eq!(
        csv(copybook, words, file),
        "DAY,AT\n2024-01-31,2024-01-31T08:30:00.125000\n"
    );
    assert_taken_back(copybook, words, words, file);
    assert_eq!(
        csv(copybook, words, b"000000000000-00-00-00.00.00.000\n"),
        "DAY,AT\n,\"\"\n"
    );
    let keyed = "01 R. 05 K PIC X. 05 A PIC X. 05 B REDEFINES A PIC 9.";
    assert_eq!(
        decode(keyed, "recfm=F field=K=binary when=K=1:B", b"\x01\xF5").unwrap(),
        "{\"K\":1,\"B\":5}\n"
    );
}

#[test]
fn dates_that_cannot_be_are_refused_both_ways() {
    let (copybook, words) = (
        "01 R. 05 D PIC X(6).",
        &format!("{TEXT} field=D=date:%y%m%d"),
    );
    for wrong in ["230229", "241301", "2401", "24 1 1"] {
        assert_fails(
            decode(copybook, words, wrong.as_bytes()),
            &["field D", "date:%y%m%d"],
        );
    }
    for wrong in ["1950-01-01", "2024-01-01T10:00:00", "240101", "2024-02-30"] {
        assert_fails(
            encode(copybook, words, &format!("{{\"D\":\"{wrong}\"}}")),
            &["field D", wrong],
        );
    }
    for (how, message) in [
        ("date:%Y%m%d", "needs 8"),
        ("date:%y%M%d", "%m is the month"),
        ("date:%y%q", "other parts"),
    ] {
        let options = options(&format!("field=D={how}"));
        assert_fails(
            Decoder::new(&Copybook::parse(copybook).unwrap(), &options),
            &[message],
        );
    }
}

#[test]
fn names_are_in_either_style_and_any_case() {
    let copybook = "01 R. 05 ACCT-NO PIC 9. 05 OLD-ONES OCCURS 1. 10 ACCT-NO PIC 9.";
    let words = &format!("{TEXT} names=snake");
    assert_eq!(
        decode(copybook, words, b"12\n").unwrap(),
        "{\"acct_no\":1,\"old_ones\":[{\"acct_no\":2}]}\n"
    );
    assert_taken_back(copybook, words, TEXT, b"12\n");
    assert_taken_back(copybook, TEXT, words, b"12\n");
    let mixed = encode_from(
        Format::Csv,
        copybook,
        TEXT,
        "Acct_No,OLD_ONES.acct-no(1)\n1,2\n",
    );
    assert_eq!(mixed.unwrap(), b"12\n");
}

#[test]
fn controls_are_kept_with_a_warning_for_csv_or_made_blank() {
    let (copybook, file) = ("01 R. 05 T PIC X(5).", b"a\0b\t\x01");
    let words = "codepage=ascii recfm=F";
    assert_eq!(
        csv(copybook, &format!("{words} controls=blank"), file),
        "T\na b\n"
    );
    assert_eq!(summary(copybook, words, b"ab   a\0b  ").warning, None);
    let warning = |file: &[u8]| {
        let records = decoder(copybook, words).open(file, None).unwrap();
        records
            .write(Format::Csv, &mut Vec::new(), None)
            .unwrap()
            .warning
    };
    assert!(
        warning(b"ab   a\0b  ")
            .unwrap()
            .starts_with("record 2, field T: its text holds a NUL")
    );
    assert_eq!(warning(b"ab\0\0\0"), None);
}

#[test]
fn tsv_quotes_tabs_and_not_commas() {
    let (copybook, words) = ("01 R. 05 T PIC X(3).", "codepage=ascii recfm=F");
    assert_eq!(
        decode_to(Format::Tsv, copybook, words, b"a,ba\tb\\. ").unwrap(),
        "T\na,b\n\"a\tb\"\n\"\\.\"\n"
    );
    assert_taken_back(copybook, words, words, b"a,ba\tb\\. ");
}

#[test]
fn a_json_array_and_the_index_of_pandas_are_read() {
    let copybook = "01 R. 05 T PIC XX. 05 N PIC 9 OCCURS 1.";
    let array =
        "\u{FEFF} [\r\n {\"T\": \"],\",\n  \"N\": [1]},\n {\"T\": \"\\\"\", \"N\": [2]}\n]\n";
    assert_eq!(encode(copybook, TEXT, array).unwrap(), b"],1\n\" 2\n");
    assert_eq!(encode(copybook, TEXT, "[]").unwrap(), b"");
    assert_fails(
        encode(copybook, TEXT, &array.replace('2', "22")),
        &["record 2, field N(1)"],
    );
    assert_fails(
        encode(copybook, TEXT, array.trim_end_matches("]\n")),
        &["cut short"],
    );
    assert_fails(
        encode(copybook, TEXT, &array.replace("},", "}")),
        &["expected"],
    );
    assert_fails(
        encode(copybook, TEXT, &format!("{array}[]")),
        &["more follows"],
    );
    for index in ["", "Unnamed: 0"] {
        let rows = format!("{index},T,N(1)\n0,ab,1\n");
        assert_eq!(
            encode_from(Format::Csv, copybook, TEXT, &rows).unwrap(),
            b"ab1\n"
        );
    }
}
