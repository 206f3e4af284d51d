//! Copybook stages in `drs run`, `drs check` and `USING`.

use std::fs;

use crate::scratch::{Scratch, expect, project};

/// A record of `examples/balances.cpy`, in cp037 and packed decimal, and its row.
pub const RECORD: &[u8] = b"\xC1\xF1\xF7\x40\x40\x40\x00\x00\x02\x59\x9D";
pub const ROW: &str = "{\"ACCOUNT-ID\":\"A17\",\"BALANCE\":-25.99}\n";
/// Its balance has a half-byte that is no digit.
pub const BAD_RECORD: &[u8] = b"\xC1\xF1\xF7\x40\x40\x40\x00\x0A\xBC\x59\x9D";

pub fn balances() -> String {
    fs::read_to_string(project("examples/balances.cpy")).unwrap()
}

/// A directory with the copybook as `b.cpy`.
pub fn with_balances() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("b.cpy", balances());
    scratch
}

/// `record` after a `be16` length.
pub fn prefixed(record: &[u8]) -> Vec<u8> {
    [&[0, record.len() as u8], record].concat()
}

#[track_caller]
fn run(scratch: &Scratch, arguments: &str, input: impl AsRef<[u8]>) -> Vec<u8> {
    let mut command = scratch.drs(&format!("run {arguments}"));
    expect(command.write_stdin(input.as_ref()), 0, &[])
}

#[test]
fn a_copybook_runs_in_place_of_a_form() {
    let scratch = with_balances();
    assert_eq!(run(&scratch, "decode:b.cpy", RECORD), ROW.as_bytes());
    assert_eq!(run(&scratch, "ENCODE:b.cpy", ROW), RECORD);
    let framed = run(&scratch, "encode:b.cpy --frame be16", ROW);
    assert_eq!(framed, prefixed(RECORD));

    let mut bad = scratch.drs("run decode:b.cpy -o rows");
    bad.write_stdin([RECORD, BAD_RECORD].concat());
    expect(&mut bad, 1, &["record 2", "field BALANCE"]);
    assert_eq!(scratch.list(""), ["b.cpy"]);

    let mut skipping = scratch.drs("run decode:b.cpy --on-error skip");
    skipping.write_stdin([BAD_RECORD, RECORD].concat());
    let phrases = ["warning", "record 1", "skipped 1 of 2"];
    assert_eq!(expect(&mut skipping, 0, &phrases), ROW.as_bytes());
}

#[cfg(unix)]
#[test]
fn a_file_of_that_very_name_wins() {
    let scratch = with_balances();
    scratch.write("decode:b.cpy", "A(,A,,1) : A, A;");
    assert_eq!(run(&scratch, "decode:b.cpy", "ab"), b"aabb");
}

#[test]
fn a_text_may_be_saved_in_any_usual_way() {
    let scratch = with_balances();
    let body = balances();
    let windows = format!("\u{FEFF}\n \n  %decode\t--FRAME 'be16'\n{body}").replace('\n', "\r\n");
    let wide = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    scratch.write("sub/member.cpy", &body);
    for saved in [
        format!("%DECODE --frame=be\"16\"\n{body}").into_bytes(),
        "%DECODE --frame be16\n       COPY MEMBER.\n".into(),
        windows.into_bytes(),
        wide,
    ] {
        scratch.write("sub/stage", saved);
        assert_eq!(run(&scratch, "sub/stage", prefixed(RECORD)), ROW.as_bytes());
        expect(&mut scratch.drs("check sub/stage decode:b.cpy"), 0, &[]);
    }
}

#[test]
fn flags_in_a_text_win() {
    let scratch = Scratch::new();
    let with_rdw = [b"\x00\x0F\x00\x00", RECORD].concat();
    for (in_text, given, expected) in [
        ("--frame be16", "--frame le32", prefixed(RECORD)),
        ("--frame be16", "--recfm VB", prefixed(RECORD)),
        ("--recfm V", "--frame be16", with_rdw),
        ("--trim both", "--frame be16", prefixed(RECORD)),
    ] {
        scratch.write("stage", format!("%ENCODE {in_text}\n{}", balances()));
        assert_eq!(run(&scratch, &format!("stage {given}"), ROW), expected);
    }
}

#[test]
fn a_mistake_is_shown_on_its_line_of_the_whole_text() {
    let scratch = Scratch::new();
    let good = "01 R.\n 05 A PIC X.\n";
    for (flags, body, place, phrase) in [
        ("", "01 R.\n 05 A PIC Q.\n", "s:4:11", "PIC Q"),
        ("--when 'é'", good, "s:2:9", "FIELD=VALUE:GROUP"),
        ("--rejects bad", good, "s:2:9", "not a flag of a stage"),
        ("--copybook x", good, "s:2:9", "not a flag of a stage"),
        ("b.cpy", good, "s:2:9", "not a flag of a stage"),
        ("--trim both --odo", good, "s:2:21", "needs a value"),
        ("--odo --trim both", good, "s:2:9", "needs a value"),
        ("--trim both --trim none", good, "s:2:21", "twice"),
        ("--when 'A=1:B", good, "s:2:16", "never closed"),
        ("--when Z=1:R", good, "s:2:1", "Z"),
        ("", "\n", "s:2:1", "no copybook follows"),
    ] {
        scratch.write("s", format!("\n%DECODE {flags}\n{body}"));
        expect(&mut scratch.drs("check s"), 2, &[place, phrase]);
    }
}

#[test]
fn flags_and_names_that_cannot_apply_are_refused() {
    let scratch = with_balances();
    scratch.write("form", "A(,A,,1) : A;");
    for (arguments, phrase) in [
        ("form --frame be16", "--frame is for a copybook stage"),
        ("decode:b.cpy --trace", "for a form"),
        ("decode:b.cpy -o b.cpy", "replace the copybook"),
        ("decode:-", "both be standard input"),
        ("decode:", "names no copybook"),
        ("decode:nope.cpy", "nope.cpy"),
        ("data decode:b.cpy", "the form comes first"),
    ] {
        expect(&mut scratch.drs(&format!("run {arguments}")), 2, &[phrase]);
    }
}

#[test]
fn using_takes_a_copybook_stage_each_way() {
    let scratch = Scratch::new();
    scratch.write("job/b.cpy", balances());
    scratch.write("skip", format!("%DECODE --on-error skip\n{}", balances()));
    scratch.write("in", [RECORD, BAD_RECORD].concat());
    scratch.write(
        "job/script",
        "CREATE P TEMP PORT LIST R STR (40); CREATE Q TEMP PORT LIST R STR (40);
        CONNECT P TO 'in' AS LINES USING 'skip';
        CONNECT Q TO 'out' AS LINES USING 'encode:%SCRIPT/b.cpy';
        Q = P;",
    );
    let mut datalang = scratch.drs("datalang --data store job/script");
    expect(&mut datalang, 0, &["warning", "skipped record 2"]);
    assert_eq!(scratch.read("out"), RECORD);

    scratch.write("skip", format!("%DECODE\n{}", balances()));
    expect(&mut datalang, 1, &["record 2", "field BALANCE"]);
}

#[test]
fn run_keeps_what_it_skips() {
    let scratch = with_balances();
    let input = [BAD_RECORD, RECORD, BAD_RECORD].map(prefixed).concat();
    let rows = run(
        &scratch,
        "decode:b.cpy --frame be16 --on-error skip --rejects bad",
        input,
    );
    assert_eq!(rows, ROW.as_bytes());
    assert_eq!(scratch.read("bad"), prefixed(BAD_RECORD).repeat(2));
    let mut clash = scratch.drs("run decode:b.cpy --on-error skip --rejects b.cpy");
    expect(&mut clash, 2, &["--rejects would replace"]);
}

#[test]
fn the_form_of_a_layout_reads_high_values_as_decode_does() {
    let scratch = Scratch::new();
    scratch.write("k.cpy", "01 R. 05 K PIC X(3). 05 N PIC 9.");
    // Enough of them to reach the compiled code.
    let records = b"\xFF\xFF\xFF\xF1\xC1\xFF\xC2\xF2".repeat(20_000);
    for page in [
        "cp037", "cp273", "cp500", "cp870", "cp875", "cp1025", "cp1026", "cp1047", "cp1140",
    ] {
        let layout = format!("layout k.cpy --as form --codepage {page} -o k.form");
        expect(&mut scratch.drs(&layout), 0, &[]);
        // In all these pages, ICU maps FF to U+009F.
        let lines = b"\x9F\x9F\x9F1\nA\x9FB2\n".repeat(20_000);
        assert!(run(&scratch, "k.form", &records) == lines, "{page}");
    }
}
