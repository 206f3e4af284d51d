//! `drs decode` with several inputs or outputs, and rows in the programs that load them.

use std::fs;

use crate::scratch::{DRS, Scratch, expect, project, shared};

const PAYMENTS: &str = "--copybook payments.cpy --when IS-HEADER:BRANCH-HEADER --when last:TRAILER --when else:PAYMENT";
const DIGITS: &str = "decode --copybook in/n.cpy --codepage ascii";

fn with_files(files: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in/n.cpy", "01 R. 05 N PIC 99.");
    for (name, contents) in files {
        scratch.write(&format!("in/{name}"), contents);
    }
    scratch
}

#[test]
fn a_directory_is_read_by_name_without_the_jobs_own_files() {
    let scratch = with_files(&[
        ("b.txt", "02\n03\n"),
        ("a.txt", "01\n"),
        (".hidden", "?"),
        ("_SUCCESS", "?"),
        ("old/c.txt", "04\n"),
    ]);
    for _ in 0..2 {
        let mut command = scratch.drs(&format!("{DIGITS} in in/old/c.txt -o in/all.csv"));
        expect(
            &mut command,
            0,
            &["old is not a regular file", "4 records read"],
        );
        assert_eq!(scratch.read("in/all.csv"), b"N\n1\n2\n3\n4\n");
    }
    fs::create_dir(scratch.path("empty")).unwrap();
    expect(
        &mut scratch.drs(&format!("{DIGITS} empty")),
        1,
        &["no files"],
    );
    expect(
        &mut scratch.drs(&format!("{DIGITS} in/a.txt nowhere")),
        1,
        &["cannot open nowhere"],
    );
}

#[test]
fn a_bad_input_fails_one_output_but_not_the_files_of_others() {
    let scratch = with_files(&[
        ("a.txt", "01\n"),
        ("b.txt", "02\n03\n??\n"),
        ("c.dat", "04\n"),
    ]);
    let mut command = scratch.drs(&format!("{DIGITS} in -o all.csv --errors errors.jsonl"));
    expect(&mut command, 1, &["b.txt: record 3"]);
    assert!(!scratch.path("all.csv").exists());
    assert!(
        scratch
            .read("errors.jsonl")
            .starts_with(b"{\"number\":3,\"offset\":6,\"field\":\"N\",\"bytes\":\"3F3F\"")
    );
    expect(
        &mut scratch.drs(&format!("{DIGITS} in -o out/ --to csv")),
        1,
        &["1 of 3 files"],
    );
    assert_eq!(scratch.list("out"), ["a.csv", "c.csv"]);
    let mut command = scratch.drs(&format!(
        "{DIGITS} in -o out --to csv --on-error skip --rejects kept"
    ));
    expect(
        &mut command,
        0,
        &["b.txt: 3 records read, 2 written, 1 rejected"],
    );
    assert_eq!(scratch.read("kept"), b"??\n");
}

#[test]
fn outputs_keep_apart_and_replace_no_input() {
    let scratch = with_files(&[("DAY.G1", "01\n"), ("DAY.G2", "02\n")]);
    expect(&mut scratch.drs(&format!("{DIGITS} in -o out/")), 0, &[]);
    assert_eq!(scratch.list("out"), ["DAY.G1.jsonl", "DAY.G2.jsonl"]);
    scratch.write("in/a.csv", "01\n");
    expect(
        &mut scratch.drs(&format!("{DIGITS} in/a.csv -o in/ --to csv")),
        2,
        &["would replace"],
    );
    expect(
        &mut scratch.drs(&format!("{DIGITS} in/a.csv --errors in/a.csv")),
        2,
        &["the same file"],
    );
    expect(
        &mut scratch.drs(&format!("{DIGITS} in/a.csv --split")),
        2,
        &["-o DIR/"],
    );
}

/// What a job that succeeds says on standard error.
#[track_caller]
fn messages(scratch: &Scratch, arguments: &str) -> String {
    let ran = scratch.drs(arguments).output().unwrap();
    let messages = String::from_utf8(ran.stderr).unwrap();
    assert!(ran.status.success(), "{messages}");
    messages
}

#[test]
fn an_output_in_the_input_directory_replaces_only_an_earlier_one() {
    let scratch = with_files(&[("a.txt", "01\n02\n03\n??\n"), ("b.txt", "02\n")]);
    scratch.write("in/flags", "--on-error skip");
    let job = format!("{DIGITS} in --recfm text @in/flags");
    for flag in ["--errors", "--rejects", "-o", "--to csv -o"] {
        for file in ["in/b.txt", "in/flags"] {
            let before = scratch.read(file);
            let mut command = scratch.drs(&format!("{job} {flag} {file}"));
            expect(&mut command, 2, &["would replace"]);
            assert_eq!(scratch.read(file), before);
        }
    }
    let job = format!("{job} -o in/all.jsonl --errors in/errors.txt --rejects in/kept.bad");
    assert!(!messages(&scratch, &job).contains("is not read"));
    let again = messages(&scratch, &job);
    assert!(
        again.contains("kept.bad is not read") && again.contains("5 records read"),
        "{again}"
    );
}

#[test]
fn a_carried_value_that_is_invalid_or_may_be_stale_gets_a_warning() {
    let scratch = Scratch::new();
    scratch.write("p.cpy", fs::read(project("examples/payments.cpy")).unwrap());
    let (invalid, stale) = ("carried value is invalid", "may carry the wrong BRANCH-NO");
    let (kept, keyed) = (
        "--when IS-HEADER:BRANCH-HEADER",
        "--when IS-PAYMENT:PAYMENT",
    );
    for (at, byte, flags, warning) in [
        (
            62,
            0xD6,
            format!("--when IS-HEADER:- {keyed}"),
            Some(invalid),
        ),
        (
            62,
            0xD6,
            format!("{kept} {keyed} --select PAYEE"),
            Some(invalid),
        ),
        (
            60,
            0xE7,
            format!("{kept} {keyed} --on-error skip"),
            Some(stale),
        ),
        (
            60,
            0xE7,
            format!("{kept} {keyed} --on-error null"),
            Some(stale),
        ),
        // A payment that is bad was still no header.
        (22, 0xD6, format!("{kept} {keyed} --on-error skip"), None),
    ] {
        let mut file = fs::read(project("examples/payments.ebc")).unwrap();
        file[at] = byte;
        scratch.write("p.ebc", file);
        let job = format!("decode --copybook p.cpy p.ebc --when last:- --carry BRANCH-NO {flags}");
        let said = messages(&scratch, &job);
        for phrase in [invalid, stale] {
            assert_eq!(
                said.contains(phrase),
                warning == Some(phrase),
                "{flags}: {said}"
            );
        }
    }
}

#[test]
fn a_number_that_a_spreadsheet_would_round_gets_one_warning() {
    let scratch = Scratch::new();
    scratch.write("in/n.cpy", "01 R. 05 N PIC 9(16).");
    for (number, flags, warnings) in [
        ("1234567890123456", "--excel", 1),
        ("1234567890123450", "--excel", 0),
        ("0999999999999999", "--excel", 0),
        ("1234567890123456", "--excel --field N=text", 0),
        ("1234567890123456", "", 0),
    ] {
        scratch.write("n.txt", format!("{number}\n{number}\n"));
        let said = messages(&scratch, &format!("{DIGITS} n.txt --to csv {flags}"));
        assert_eq!(said.matches("--field N=text").count(), warnings, "{said}");
    }
}

#[test]
fn the_table_of_each_kind_goes_back_in_every_format() {
    let scratch = Scratch::new();
    let file = fs::read(project("examples/payments.ebc")).unwrap();
    scratch.write(
        "payments.cpy",
        fs::read(project("examples/payments.cpy")).unwrap(),
    );
    scratch.write("payments.ebc", &file);
    let payments = [&file[20..60], &file[80..100]].concat();
    for format in ["jsonl", "csv", "tsv", "parquet", "arrow"] {
        let shape = "--field RUN-DATE=date:%Y%m%d";
        let split = format!(
            "decode {PAYMENTS} {shape} payments.ebc --carry RUN-DATE --add file --names snake --split --to {format} -o out/"
        );
        expect(&mut scratch.drs(&split), 0, &["6 written"]);
        let back = expect(
            &mut scratch.drs(&format!("encode {PAYMENTS} {shape} out/payment.{format}")),
            0,
            &[],
        );
        assert_eq!(back, payments, "{format}");
        let rows = expect(
            &mut scratch.drs(&format!(
                "decode {PAYMENTS} {shape} payments.ebc --to {format}"
            )),
            0,
            &[],
        );
        let mut encode = scratch.drs(&format!("encode {PAYMENTS} {shape} --from {format}"));
        assert_eq!(expect(encode.write_stdin(rows), 0, &[]), file, "{format}");
    }
}

#[test]
fn an_extension_names_the_format_or_gets_a_warning() {
    let scratch = with_files(&[("a.txt", "01\n")]);
    for (name, start, warning) in [
        ("a.pq", "PAR1", ""),
        ("a.arrow", "ARROW1", ""),
        ("a.TSV", "N\n", ""),
        ("a", "{", ""),
        ("a.json", "{", "holds JSON Lines"),
        ("a.parquett", "{", ".parquett names no format"),
    ] {
        let ran = scratch
            .drs(&format!("{DIGITS} in/a.txt -o {name}"))
            .output()
            .unwrap();
        let messages = String::from_utf8(ran.stderr).unwrap();
        assert!(
            messages.contains(warning) && messages.contains("warning") != warning.is_empty(),
            "{messages}"
        );
        assert!(scratch.read(name).starts_with(start.as_bytes()), "{name}");
    }
}

#[test]
#[ignore = "needs ../shared, PostgreSQL, and the Python environment that .ci/run makes"]
fn public_files_load_into_postgresql_as_they_do_into_duckdb() {
    let scratch = Scratch::new();
    let mut command = assert_cmd::Command::new(project("target/venv/bin/python"));
    command
        .current_dir(scratch.path("."))
        .arg(project("tests/tables.py"));
    expect(command.arg(DRS).arg(shared("data")), 0, &[]);
}
