//! Mistakes that must not cost data.

use std::fs;
use std::os::unix::fs::symlink;

use super::{OPEN, contents, datalang, loaded};
use crate::scratch::{Scratch, expect};

#[test]
fn no_port_dump_or_output_names_a_file_of_the_data_directory() {
    let scratch = loaded();
    symlink("data", scratch.path("link")).unwrap();
    symlink("data/new", scratch.path("dangling")).unwrap();
    fs::hard_link(scratch.path("data/store.redb"), scratch.path("twin")).unwrap();
    let refusal = ["leads into the store's data directory"];
    for path in [
        "data/store.redb",
        "link/../data/store.lock",
        "link/new",
        "dangling",
        "twin",
    ] {
        for transfer in ["P = F;", "MODE P APPEND; P = F;", "F = P;"] {
            let requests = format!("{OPEN} CONNECT P TO '{path}' AS FIXED; {transfer}");
            expect(&mut datalang(&scratch, &requests), 1, &refusal);
        }
    }
    for command in [
        "datalang --data data --dump link/below/more",
        "convert -f cp037 -t utf-8 -o data/store.redb",
    ] {
        expect(&mut scratch.drs(command), 1, &refusal);
    }
    assert_eq!(scratch.list("data"), ["store.lock", "store.redb"]);
    assert_eq!(contents(&scratch), "one\ntwo\n");

    // With `--data .`, the user's own files are there too.
    for (path, code) in [("out", 0), ("store.redb", 1), ("history", 1)] {
        let mut shell = scratch.shell("cd data; drs datalang --data . -e \"$0\"");
        expect(
            shell.arg(format!("{OPEN} CONNECT P TO '{path}'; P = F;")),
            code,
            &[],
        );
    }
}

#[test]
fn only_creating_something_makes_a_store() {
    let scratch = Scratch::new();
    for (requests, code) in [
        ("LIST %ALL;", 0),
        ("CREATE P TEMP PORT LIST A STR (1);", 0),
        ("OPEN F;", 1),
        ("DELETE F;", 1),
        ("CREATE A.B;", 1),
    ] {
        let warning = ["warning: there is no store in data"];
        expect(&mut datalang(&scratch, requests), code, &warning);
        assert!(!scratch.path("data").exists(), "{requests}");
    }
    let requests = "CREATE P TEMP PORT LIST A STR (1); CREATE A; LIST %ALL;";
    let output = datalang(&scratch, requests).output().unwrap();
    assert_eq!(
        (&output.stdout[..], &output.stderr[..]),
        (&b"A\n"[..], &b""[..])
    );
}

#[test]
fn a_dump_that_was_cut_or_changed_does_not_restore() {
    let scratch = loaded();
    expect(&mut scratch.drs("datalang --data data --dump out"), 0, &[]);
    let script = String::from_utf8(scratch.read("out/restore.dl")).unwrap();
    // As zlib's crc32 has it.
    assert!(script.contains("CHECK (2, '8C118145')"), "{script}");
    let restore = |store: &str| scratch.drs(&format!("datalang --data {store} out/restore.dl"));
    scratch.write("out/F.dat", "one");
    expect(
        &mut restore("a"),
        1,
        &["holds 1 member, and its CHECK says 2"],
    );
    scratch.write("out/F.dat", "oneTwo");
    expect(&mut restore("b"), 1, &["checksum"]);
    scratch.write(
        "out/restore.dl",
        &script[..script.find("F = DUMP").unwrap()],
    );
    expect(&mut restore("c"), 1, &["cut short"]);
}

#[test]
fn a_dump_replaces_the_one_before_unless_the_store_is_empty() {
    let scratch = loaded();
    let dump = || scratch.drs("datalang --data data --dump out");
    scratch.write("out/notes.dat", "mine");
    expect(&mut dump(), 0, &[]);
    expect(&mut datalang(&scratch, "DELETE F;"), 0, &[]);
    expect(&mut dump(), 1, &["is empty, and the dump in out is not"]);
    assert_eq!(scratch.read("out/F.dat"), b"onetwo");
    expect(
        &mut datalang(&scratch, "CREATE G FILE LIST A STR (1);"),
        0,
        &[],
    );
    expect(&mut dump(), 0, &[]);
    assert_eq!(scratch.list("out"), ["G.dat", "notes.dat", "restore.dl"]);
}

#[test]
fn no_port_is_put_in_place_unless_all_are_written() {
    let scratch = loaded();
    scratch.write("fails.form", "%OVERFLOW fail\nN(,AD,,3) : (,A,N,1);");
    for (good, bad) in [("a", "z"), ("z", "a")] {
        for mode in ["WRITE", "APPEND"] {
            scratch.write(good, "old");
            let requests = format!(
                "{OPEN} CREATE Q TEMP PORT LIST A STR (3); MODE P {mode};
                 CONNECT P TO '{good}'; CONNECT Q TO '{bad}' USING 'fails.form';
                 FOR F.A FOR P.A, F.A A = A END; FOR Q.A, F.A A = A END END;"
            );
            expect(&mut datalang(&scratch, &requests), 1, &["failed"]);
            assert_eq!(scratch.read(good), b"old");
        }
    }
}

#[test]
fn a_warning_shows_its_request() {
    let scratch = loaded();
    let phrases = ["warning: there was no input, so F is now empty", "F = P;"];
    expect(
        &mut datalang(&scratch, &format!("{OPEN} F = P;")),
        0,
        &phrases,
    );
}
