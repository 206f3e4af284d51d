//! `drs run` and `drs check`, and the forms in `examples/`.

use std::fs;

use crate::scratch::{Scratch, expect, project, shared};

fn run_example(name: &str, input: &[u8], code: i32) -> Vec<u8> {
    let scratch = Scratch::new();
    let [fast, reference] = ["fast", "reference"].map(|engine| {
        let mut command = scratch.drs(&format!("run --engine {engine}"));
        expect(
            command
                .arg(project(&format!("examples/{name}.form")))
                .write_stdin(input),
            code,
            &[],
        )
    });
    assert!(fast == reference, "{name}");
    fast
}

#[test]
fn every_example_form_does_its_job() {
    let record = |text: &[u8], length: usize| [text, &vec![0x40; length - text.len()]].concat();
    let runs = |runs: &[(u8, usize)]| {
        runs.iter()
            .flat_map(|&(byte, count)| vec![byte; count])
            .collect::<Vec<_>>()
    };
    let cases: &[(&str, &[u8], &[u8])] = &[
        (
            "rfc138/number-lines",
            &record(b"\xF1\xC1", 122),
            &record(b"\xF1\x40\xF1\x4B\xC1", 121),
        ),
        (
            "rfc138/delete",
            b"x0123456789",
            b"\xF0\xF1\xF2\xF3\xF4\xF5\xF6\xF7\xF8\xF9",
        ),
        ("rfc138/variable-records", b"\xC1\xC2\xFF\xFF", b"AB%%"),
        ("rfc138/string-length", b"\xC1\xFF", b"\x03\xC1\xFF"),
        (
            "rfc138/transpose",
            &runs(&[(1, 20), (2, 10), (3, 15), (4, 5)]),
            &runs(&[(2, 10), (4, 5), (3, 15), (1, 20)]),
        ),
        (
            "rfc138/pack",
            &runs(&[(0xC1, 300), (0xC2, 1), (0xFF, 1)]),
            b"\xFE\xC1\x2E\xC1\x01\xC2\xFF",
        ),
        (
            "rfc138/unpack",
            b"\x03\xC1\x01\xC2\xFF",
            b"\xC1\xC1\xC1\xC2",
        ),
        (
            "forms/records-to-lines",
            &record(b"\xC1\x51", 350),
            &format!("{:350}\n", "Aé").into_bytes(),
        ),
        (
            "forms/lines-to-records",
            b"A\r\n\nB",
            &[record(b"\xC1", 350), record(b"", 350), record(b"\xC2", 350)].concat(),
        ),
        (
            "forms/strip-rdw",
            b"\0\x06\0\0\xFF\x01\0\x04\0\0",
            b"\xFF\x01",
        ),
        (
            "forms/add-rdw",
            &[0xFF; 350],
            &[&b"\x01\x62\0\0"[..], &[0xFF; 350]].concat(),
        ),
        ("forms/prefixed-to-lines", b"\0\x02\xC8\xC9\0\0", b"HI\n\n"),
        (
            "forms/lines-to-prefixed",
            b"HI\r\n\nA\n",
            b"\0\x02\xC8\xC9\0\0\0\x01\xC1",
        ),
        (
            "forms/packed-to-text",
            &[
                &record(b"\xC1", 12),
                &b"\xF0\xF0\xF0\xF0\xF4\xF2\0\0\x01\x23\x4D"[..],
            ]
            .concat(),
            b"A                42      -1234\n",
        ),
        ("forms/unpack-6-bit", b"\x92\x58\xC1", b"DEC!"),
        ("forms/unpack-12-bit", b"\xAB\xCD\xEF", b"\x0A\xBC\x0D\xEF"),
    ];
    for (name, input, output) in cases {
        assert_eq!(run_example(name, input, 0), *output, "{name}");
        let checked = Scratch::new()
            .drs("check")
            .arg(project(&format!("examples/{name}.form")))
            .output()
            .unwrap();
        assert!(
            checked.status.success() && checked.stderr.is_empty(),
            "{name}: {checked:?}"
        );
    }
    let on_disk = ["rfc138", "forms"].map(|folder| {
        fs::read_dir(project("examples").join(folder))
            .unwrap()
            .count()
    });
    assert_eq!(on_disk.iter().sum::<usize>(), cases.len());
    assert_eq!(
        run_example(
            "forms/lines-to-records",
            &[&[b'a'; 351][..], b"\n"].concat(),
            1
        ),
        b""
    );
}

#[test]
#[ignore = "needs ../shared"]
fn example_forms_convert_a_real_file_both_ways() {
    let [records, lines] = ["ebc", "txt"]
        .map(|end| fs::read(shared(&format!("data/carddemo/DALYTRAN.{end}"))).unwrap());
    assert!(run_example("forms/records-to-lines", &records, 0) == lines);
    assert!(run_example("forms/lines-to-records", &lines, 0) == records);
}

#[test]
fn the_exit_code_follows_the_return_code_and_the_input_left() {
    for (flags, code, input, exit, phrases) in [
        ("", 99, "a", 0, &["return code 99"][..]),
        ("", 0, "ab", 1, &["at byte 1 (62)", "unread"]),
        ("", 5, "a", 1, &["return code 5", "at byte 1"]),
        ("--ok 4,5", 5, "ab", 0, &["return code 5"]),
        ("--ok 5", 0, "a", 1, &["--ok does not list"]),
    ] {
        let scratch = Scratch::new();
        let mut command = scratch.drs(&format!("run {flags} -e C(,A,,1):C,(:UR({code}));"));
        assert_eq!(expect(command.write_stdin(input), exit, phrases), b"a");
    }
}

#[test]
fn a_failure_leaves_the_output_file_as_it_was() {
    let scratch = Scratch::new();
    scratch.write("in", b"abc\x80");
    scratch.write("out", "old");
    expect(
        &mut scratch.drs("run -e C(,A,,1):C; in -o out"),
        1,
        &["at byte 3 (80)", "not valid for type A"],
    );
    assert_eq!(
        (scratch.read("out"), scratch.list(".").len()),
        (b"old".to_vec(), 2)
    );
}

#[test]
fn each_limit_names_its_flag() {
    let scratch = Scratch::new();
    scratch.write("f", "1 :(,A,,100:U(1));");
    for (flag, code) in [
        ("--max-term-bytes", 1),
        ("--max-idle-terms", 1),
        ("--max-idle-output", 1),
        ("--max-form-bytes", 2),
    ] {
        expect(
            scratch.drs(&format!("run f {flag} 10")).write_stdin(""),
            code,
            &["limit of 10", flag],
        );
    }
}

#[test]
fn a_form_may_be_saved_in_any_usual_way() {
    let text = "%EBCDIC cp273 /* German */\r\n:(,E,E\"ä\",);\r\n\r\n";
    let utf16: Vec<u8> = format!("\u{FEFF}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let windows: Vec<u8> = text.chars().map(|character| character as u8).collect();
    for saved in [
        format!("\u{FEFF}{text}").into_bytes(),
        utf16,
        windows,
        text.replace('\n', "").into_bytes(),
    ] {
        let scratch = Scratch::new();
        scratch.write("f", saved);
        assert_eq!(expect(scratch.drs("run f").write_stdin(""), 0, &[]), [0xC0]);
    }
}

#[test]
fn the_pragma_wins_over_the_flag() {
    for (pragma, expected) in [("", "ä"), ("%EBCDIC 037\n", "{")] {
        let scratch = Scratch::new();
        scratch.write("f", format!("{pragma}C(,E,,1) : (,U,C,);"));
        assert_eq!(
            expect(
                scratch.drs("run f --codepage 273").write_stdin([0xC0]),
                0,
                &[]
            ),
            expected.as_bytes()
        );
    }
}

#[test]
fn check_reports_on_every_form() {
    let scratch = Scratch::new();
    scratch.write("bad", "X(,A,,1)\n: Y;");
    scratch.write("wide", "X(,P,,1);");
    expect(
        &mut scratch.drs("check bad absent --strict wide"),
        2,
        &["bad:2:3", "cannot open absent", "type P is beyond"],
    );
    expect(&mut scratch.drs("check --strict wide"), 0, &["warning"]);
}
