//! `drs convert`: its options, messages and exit codes.

use std::fs;

use crate::scratch::{Scratch, expect, shared};

#[test]
fn inputs_are_joined_in_order() {
    let scratch = Scratch::new();
    scratch.write("a", b"\xC1");
    scratch.write("c", b"\xC3");
    let mut command = scratch.drs("convert --from-code=IBM-037 -t UTF8 a - c");
    command
        .write_stdin(b"\x51")
        .assert()
        .success()
        .stdout("AéC")
        .stderr("");
}

#[test]
fn what_came_before_a_fault_is_written() {
    let scratch = Scratch::new();
    scratch.write("in.ebc", b"\xC1\xC2\xC3\x4A");
    let phrases = ["error: in.ebc: record 2, offset 3, byte 4A", "hint: "];
    let mut command = scratch.drs("convert -f 037 -t ascii --lrecl 2 in.ebc");
    assert_eq!(expect(&mut command, 1, &phrases), b"AB\n");
}

#[test]
fn unmappable_characters_may_be_replaced_or_left_out() {
    let scratch = Scratch::new();
    scratch.write("in", "a€b");
    let mut replace = scratch.drs("convert -f utf-8 -t 037 --unmappable replace in");
    assert_eq!(
        expect(&mut replace, 0, &["replaced 1 character "]),
        b"\x81\x6F\x82"
    );
    assert_eq!(
        expect(&mut scratch.drs("convert -cf utf-8 -t 037 in"), 0, &[]),
        b"\x81\x82"
    );
}

#[test]
fn hints_name_the_likely_cause() {
    for (options, input, hint) in [
        ("-f 1047 -t ascii", &b"\xC1\x15"[..], "-f cp1047,swaplfnl"),
        ("-f utf-8 -t 037", b"\xFF\xFEA\0", "-f utf-16"),
        ("-f utf-8 -t 037", b"caf\xE9s", "-f windows-1252"),
        ("-f utf-8 -t 037", b"e\xCC\x81", "NFC"),
        ("-f ascii -t 037", b"\xEF\xBB\xBFA", "-f utf-8"),
        (
            "-f 037 -t utf-8 --lrecl 4",
            b"\x00\x01\x25\x0C",
            "seems to hold packed",
        ),
    ] {
        let scratch = Scratch::new();
        expect(
            scratch
                .drs(&format!("convert {options}"))
                .write_stdin(input),
            1,
            &[hint],
        );
    }
}

#[test]
fn mistakes_in_the_options_exit_with_2() {
    for (options, phrase) in [
        ("-f latn1 -t ascii", "did you mean latin1?"),
        ("-f cp037", "--to"),
        ("-f 037 -t ascii --trim", "--lrecl"),
        ("-f 037 -t ascii --lrecl 0", "1 to 1048576"),
        ("-f 037 -t ascii --lrecl 99999999999", "1 to 1048576"),
        ("-f 037 -t 500 --lrecl 80", "exactly one side"),
        (
            "-f 037 -t ascii -c --unmappable fail",
            "cannot be used with",
        ),
        ("-f 037 -t ascii -o out/", "needs a file name"),
        ("-f 037 -t ascii a/x b/x -o out/", "would both be written"),
    ] {
        let scratch = Scratch::new();
        expect(
            &mut scratch.drs(&format!("convert {options}")),
            2,
            &[phrase],
        );
        assert!(scratch.list(".").is_empty());
    }
}

#[test]
fn an_unreadable_input_exits_with_1() {
    let scratch = Scratch::new();
    expect(
        &mut scratch.drs("convert -f 037 -t ascii gone"),
        1,
        &["cannot open gone"],
    );
    expect(
        &mut scratch.drs("convert -f 037 -t ascii ."),
        1,
        &["directory"],
    );
}

#[test]
fn one_bad_file_does_not_stop_a_directory() {
    let scratch = Scratch::new();
    for (name, byte) in [("in/a", 0xC1), ("in/bad", 0x4A), ("in/c", 0xC3)] {
        scratch.write(name, [byte]);
    }
    let mut command = scratch.drs("convert -f 037 -t ascii in/a in/bad in/c -o out/");
    expect(&mut command, 1, &["in/bad: offset 0", "1 of 3 files"]);
    assert_eq!(scratch.list("out"), ["a", "c"]);
    assert_eq!([scratch.read("out/a"), scratch.read("out/c")], [b"A", b"C"]);
}

#[test]
#[ignore = "needs ../shared"]
fn carddemo_files_match_their_twins() {
    for (name, to_lines, to_records) in [
        ("DALYTRAN", "--lrecl 350", "--lrecl 350"),
        ("CARDDATA", "--lrecl 150", "--lrecl 150"),
        ("CARDXREF", "--lrecl 50 --trim", "--lrecl 50"),
        ("TCATBALF", "--lrecl 50", "--lrecl 50"),
    ] {
        let [records, lines] =
            ["ebc", "txt"].map(|kind| shared(&format!("data/carddemo/{name}.{kind}")));
        let mut expected = fs::read(&lines).unwrap();
        expected.retain(|&byte| byte != b'\r');
        let scratch = Scratch::new();
        let mut forth = scratch.drs(&format!("convert -f cp037 -t ascii {to_lines}"));
        forth
            .arg(&records)
            .assert()
            .success()
            .stdout(expected)
            .stderr("");
        let mut back = scratch.drs(&format!("convert -f ascii -t cp037 {to_records}"));
        back.arg(&lines)
            .assert()
            .success()
            .stdout(fs::read(&records).unwrap());
    }
}

#[test]
#[ignore = "needs ../shared"]
fn real_packed_data_gets_a_warning() {
    for name in [
        "carddemo/EXPORT.DATA.ebc",
        "mdu/CLIENT.ebc",
        "cobrix/test1.dat",
    ] {
        let scratch = Scratch::new();
        let mut command = scratch.drs("convert -f cp037 -t utf-8");
        expect(
            command.arg(shared("data").join(name)),
            0,
            &["warning: ", "packed or binary"],
        );
    }
}

#[test]
fn what_an_editor_has_added_gets_a_warning() {
    for (text, cause) in [
        (&b"a\rb\r"[..], "CR alone"),
        (b"a\r\n\x1A", "control-Z"),
        (b"\xEF\xBB\xBFa\n", "use -f utf-8"),
    ] {
        let scratch = Scratch::new();
        expect(
            scratch
                .drs("convert -f latin1 -t cp037 --lrecl 8")
                .write_stdin(text),
            0,
            &["warning", cause],
        );
    }
}

#[test]
fn a_large_file_gives_what_a_pipe_gives() {
    let scratch = Scratch::new();
    let mut text = "Покупка в 24/7 ".repeat(200_000).into_bytes();
    text[4_500_001] = 0xFF;
    scratch.write("utf8", &text);
    let mut records = b"\xC1\x51\x40".repeat(1_500_000);
    records.push(0xC1);
    scratch.write("records", &records);
    for (options, file, code, phrase) in [
        ("-f utf-8 -t 1025", "utf8", 1, "offset 4500000"),
        (
            "-f utf-8 -t ascii --unmappable replace",
            "utf8",
            0,
            "replaced 1600001",
        ),
        (
            "-f 037 -t utf-8 --lrecl 300 --trim",
            "records",
            1,
            "record 15001, offset 4500000",
        ),
    ] {
        let command = format!("convert {options}");
        let piped = expect(
            scratch.drs(&command).write_stdin(scratch.read(file)),
            code,
            &[phrase],
        );
        let read = expect(
            &mut scratch.drs(&format!("{command} {file}")),
            code,
            &[phrase],
        );
        assert!(piped == read, "{options}");
    }
}

#[test]
#[cfg(unix)]
fn a_file_that_shrinks_while_it_is_read_is_an_error() {
    let scratch = Scratch::new();
    scratch.write("c.cpy", "01 R PIC X(100).");
    for command in [
        "convert -f 037 -t latin1",
        "convert -f 939 -t utf-8",
        "decode --copybook c.cpy --recfm F --threads 1",
    ] {
        scratch.write("in", vec![0xC1; 20_000_000]);
        // The full pipe holds the reader back until the file has been cut.
        let cut = "head -c 1; truncate -s 15000000 in; cat";
        let script = format!("(drs {command} in; echo exit $? >&2) | ({cut}) >/dev/null");
        expect(
            &mut scratch.shell(&script),
            0,
            &["shrank while it was read", "exit 1"],
        );
    }
}
