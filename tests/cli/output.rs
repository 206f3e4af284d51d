//! The rules for standard output and `-o`, which all subcommands share.

use std::fs::{self, Permissions};
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::process::{Command, Stdio};

use crate::scratch::{DRS, Scratch, expect};

const CONVERT: &str = "convert -f cp037 -t ascii";

/// `in` converts to `AB`, `bad` fails after `A`, and `out` holds `old`.
fn files() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in", b"\xC1\xC2");
    scratch.write("bad", b"\xC1\x4A");
    scratch.write("out", "old");
    scratch
}

#[track_caller]
fn assert_untouched(scratch: &Scratch) {
    assert_eq!(scratch.list("."), ["bad", "in", "out"]);
    assert_eq!(scratch.read("in"), b"\xC1\xC2");
    assert_eq!(scratch.read("out"), b"old");
}

#[test]
fn a_failure_leaves_everything_as_it_was() {
    let scratch = files();
    for rest in [
        "bad -o out",
        "bad -o new",
        "in gone -o out",
        "in -o gone/out",
    ] {
        expect(
            &mut scratch.drs(&format!("{CONVERT} {rest}")),
            1,
            &["error: "],
        );
        assert_untouched(&scratch);
    }
}

#[test]
fn so_does_a_write_that_fails() {
    let scratch = files();
    let script = format!("ulimit -f 1; head -c 9000 /dev/zero | drs {CONVERT} -o out");
    expect(&mut scratch.shell(&script), 1, &["cannot write out"]);
    assert_untouched(&scratch);
}

#[test]
fn so_does_a_signal() {
    let scratch = files();
    let mut child = Command::new(DRS)
        .args(CONVERT.split(' '))
        .arg("-o")
        .arg(scratch.path("out"))
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let _held_open = child.stdin.take();
    scratch.terminate_when(&mut child, || scratch.list(".").len() > 3);
    assert_untouched(&scratch);
}

#[test]
fn output_may_replace_input_and_keeps_its_permissions() {
    let scratch = files();
    fs::set_permissions(scratch.path("in"), Permissions::from_mode(0o640)).unwrap();
    let script = format!("umask 022; drs {CONVERT} in -o new && drs {CONVERT} in -o in");
    expect(&mut scratch.shell(&script), 0, &[]);
    assert_eq!(scratch.read("in"), b"AB");
    let mode = |name| scratch.path(name).metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!((mode("in"), mode("new")), (0o640, 0o644));
}

#[test]
fn symbolic_links_are_followed() {
    let scratch = files();
    fs::create_dir(scratch.path("links")).unwrap();
    for target in ["out", "new"] {
        let link = format!("links/{target}");
        symlink(format!("../{target}"), scratch.path(&link)).unwrap();
        expect(&mut scratch.drs(&format!("{CONVERT} in -o {link}")), 0, &[]);
        assert!(scratch.path(&link).is_symlink());
        assert_eq!(scratch.read(target), b"AB");
    }
}

#[test]
fn a_pipe_is_written_and_not_replaced() {
    let scratch = files();
    let script = format!("mkfifo pipe; cat pipe & drs {CONVERT} in -o pipe && wait");
    assert_eq!(expect(&mut scratch.shell(&script), 0, &[]), b"AB");
    assert!(
        scratch
            .path("pipe")
            .metadata()
            .unwrap()
            .file_type()
            .is_fifo()
    );
}

#[test]
fn an_open_descriptor_is_written_and_not_replaced() {
    let scratch = files();
    expect(
        &mut scratch.shell(&format!("drs {CONVERT} in -o /dev/fd/1 >> out")),
        0,
        &[],
    );
    assert_eq!(scratch.read("out"), b"oldAB");
    let script = format!("(drs {CONVERT} in -o /dev/fd/1; printf C) > out");
    expect(&mut scratch.shell(&script), 0, &[]);
    assert_eq!(scratch.read("out"), b"ABC");
}

#[test]
fn appending_to_the_input_is_refused() {
    let scratch = files();
    expect(
        &mut scratch.shell(&format!("drs {CONVERT} in >> in")),
        2,
        &["use -o"],
    );
    assert_untouched(&scratch);
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let script = "(yes 2>&- | drs convert -f ascii -t utf-8; echo $? >&2) | head -n 1";
    Scratch::new()
        .shell(script)
        .assert()
        .stdout("y\n")
        .stderr("0\n");
}

#[test]
#[ignore = "needs util-linux's script"]
fn a_terminal_gets_binary_only_when_asked() {
    let scratch = files();
    let on_terminal = |options: &str, code| {
        let script = format!("script -qec 'drs convert -f cp037 {options} in' /dev/null");
        expect(&mut scratch.shell(&script), code, &[])
    };
    assert_eq!(on_terminal("-t ascii", 0), b"AB");
    assert_eq!(on_terminal("-t cp500 -o -", 0), b"\xC1\xC2");
    let refusal = String::from_utf8(on_terminal("-t cp500", 1)).unwrap();
    assert!(refusal.contains("garble the terminal"), "{refusal}");
}

#[test]
fn generate_writes_all_its_files_or_none() {
    let scratch = Scratch::new();
    let script = "mkdir -p share/man/man1 share/completions/_drs; drs generate share";
    expect(&mut scratch.shell(script), 1, &["cannot write", "_drs"]);
    assert!(scratch.list("share/man/man1").is_empty());
    assert_eq!(scratch.list("share/completions"), ["_drs"]);
}
