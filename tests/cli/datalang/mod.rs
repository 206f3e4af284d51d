//! `drs datalang`: scripts, ports, dumps and faults.

mod edits;
#[cfg(unix)]
mod faults;
#[cfg(unix)]
mod guards;
mod ports;
mod rows;
#[cfg(unix)]
mod shell;

use std::fs;

use assert_cmd::Command;

use crate::scratch::{Scratch, expect, project, shared};

const OPEN: &str = "OPEN F WRITE; CREATE P TEMP PORT LIST A STR (3);";

fn datalang(scratch: &Scratch, requests: &str) -> Command {
    let mut command = scratch.drs("datalang --data data -e");
    command.arg(requests);
    command
}

/// A store whose file F holds `one` and `two`.
fn loaded() -> Scratch {
    let scratch = Scratch::new();
    let load = format!("CREATE F FILE LIST A STR (3), I=D; CLOSE F; {OPEN} F = P;");
    expect(datalang(&scratch, &load).write_stdin("one\ntwo\n"), 0, &[]);
    scratch
}

fn contents(scratch: &Scratch) -> String {
    String::from_utf8(expect(
        &mut datalang(scratch, &format!("{OPEN} P = F;")),
        0,
        &[],
    ))
    .unwrap()
}

#[test]
fn a_script_stops_at_the_first_failure_and_shows_its_line() {
    let scratch = loaded();
    scratch.write(
        "s.dl",
        format!("{OPEN}\r\nP = F;\r\nLIST %ALL; P = G; DELETE F;\r\n"),
    );
    let phrases = ["unknown name G", "s.dl:3:16", "LIST %ALL; P = G; DELETE F;"];
    assert_eq!(
        expect(&mut scratch.drs("datalang --data data s.dl"), 1, &phrases),
        b"one\ntwo\nF\n"
    );
    assert_eq!(contents(&scratch), "one\ntwo\n");
}

#[test]
fn on_standard_input_data_follows_its_request() {
    let scratch = loaded();
    let script = format!("{OPEN} F = P;\nnew\n\\.\nP = F;\nF = P;\ncut\n");
    let utf16: Vec<u8> = format!("\u{FEFF}{script}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for script in [script.into_bytes(), utf16] {
        let output = expect(
            scratch.drs("datalang --data data").write_stdin(script),
            1,
            &["nothing was stored", ":5:5"],
        );
        assert_eq!(output, b"new\n");
    }
    assert_eq!(contents(&scratch), "new\n");
}

#[test]
fn a_constant_keeps_the_bytes_of_its_script() {
    let scratch = loaded();
    let load = format!("{OPEN} F = P;");
    expect(
        datalang(&scratch, &load).write_stdin(&b"\xE9\x85\n\xC3\xA9\n"[..]),
        0,
        &[],
    );
    let (start, end) = (
        format!("{OPEN}\rFOR\rP.A, F.A WITH A EQ '"),
        "' A = A END;\r\n",
    );
    let around = |constant: &[u8]| [start.as_bytes(), constant, end.as_bytes()].concat();
    let marked = format!("\u{FEFF}{start}é{end}");
    for (script, member) in [
        (around(b"\xE9\x85"), b"\xE9\x85 \n"),
        (
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            b"\xC3\xA9 \n",
        ),
        (marked.into_bytes(), b"\xC3\xA9 \n"),
    ] {
        scratch.write("s.dl", script);
        assert_eq!(
            expect(&mut scratch.drs("datalang --data data s.dl"), 0, &[]),
            member
        );
    }
}

#[test]
fn a_dump_rebuilds_the_store_wherever_it_is_moved() {
    let scratch = loaded();
    let bytes: Vec<u8> = (0..=255).collect();
    scratch.write("bytes", &bytes);
    let port = "CREATE Q TEMP PORT LIST B STR (2); CONNECT Q TO 'bytes' AS FIXED;";
    let more = format!(
        "CREATE D; CREATE D.F PORT LIST C STR (1); CREATE D.DUMP FILE LIST B STR (2); CREATE E FILE LIST B STR (1); {port} DUMP = Q;"
    );
    expect(&mut datalang(&scratch, &more), 0, &[]);
    let listing = || {
        expect(
            &mut datalang(&scratch, "LIST %ALL; LIST %ALL.%SOURCE;"),
            0,
            &[],
        )
    };
    let before = listing();
    expect(
        &mut scratch.drs("datalang --data data --dump out"),
        0,
        &["restore.dl"],
    );
    assert_eq!(
        scratch.list("out"),
        ["D.DUMP.dat", "E.dat", "F.dat", "restore.dl"]
    );

    fs::remove_dir_all(scratch.path("data")).unwrap();
    expect(
        &mut scratch.drs("datalang --data data --dump out"),
        1,
        &["there is no store"],
    );
    fs::rename(scratch.path("out"), scratch.path("moved")).unwrap();
    expect(
        &mut scratch.drs("datalang --data data moved/restore.dl"),
        0,
        &[],
    );
    scratch.write("bytes", "");
    expect(
        &mut datalang(&scratch, &format!("OPEN D.DUMP; {port} Q = DUMP;")),
        0,
        &[],
    );
    assert_eq!(
        (listing(), contents(&scratch), scratch.read("bytes")),
        (before, "one\ntwo\n".into(), bytes)
    );
}

/// `fixtures/version-1` was written by version 0.1.0 from its `made-by.dl`, and must never change.
#[test]
fn a_store_of_version_1_is_read_and_extended() {
    let scratch = Scratch::new();
    scratch.write(
        "data/store.redb",
        fs::read(project("tests/fixtures/version-1/store.redb")).unwrap(),
    );
    let run = |requests: &str| {
        let opening =
            "OPEN OLD.NUMBERS APPEND; CREATE P TEMP PORT LIST R STRUCT N STR (4) D STR (1) END;";
        String::from_utf8(expect(
            datalang(&scratch, &format!("{opening} {requests}")).write_stdin("00427\n"),
            0,
            &[],
        ))
        .unwrap()
    };
    assert_eq!(run("LIST %ALL;"), "OLD\nOLD.EMPTY\nOLD.FEED\nOLD.NUMBERS\n");
    let members = |numbers: &mut dyn Iterator<Item = u32>| {
        numbers
            .map(|n| format!("{n:04}{}\n", n % 10))
            .collect::<String>()
    };
    assert_eq!(run("P = NUMBERS;"), members(&mut (0..2103)));
    assert_eq!(
        run("FOR P.R, NUMBERS.R WITH D EQ '2' AND N GT '1400' R = R END;"),
        members(&mut (1402..2103).step_by(10))
    );
    assert_eq!(
        run("NUMBERS = P; FOR P.R, NUMBERS.R WITH N EQ '0042' R = R END;"),
        "00422\n00427\n"
    );
}

#[test]
#[cfg(unix)]
#[ignore = "needs ../shared and awk"]
fn card_transactions_are_selected_as_awk_selects_them() {
    let scratch = Scratch::new();
    let list = "LIST R STRUCT HEAD STR (22) SOURCE STR (10), I=D REST STR (318) END";
    let (ebcdic, twin) = (
        shared("data/carddemo/DALYTRAN.ebc"),
        shared("data/carddemo/DALYTRAN.txt"),
    );
    let script = format!(
        "CREATE T FILE {list}; CREATE P TEMP PORT {list}; CONNECT P TO '{}' USING E2A; T = P;
         DISCONNECT P; FOR P.R, T.R WITH SOURCE EQ 'OPERATOR' R = R END;",
        ebcdic.display()
    );
    let expected = expect(
        scratch
            .shell(r#"awk 'substr($0, 23, 10) == "OPERATOR  "' "$0""#)
            .arg(twin),
        0,
        &[],
    );
    assert!(!expected.is_empty() && expect(&mut datalang(&scratch, &script), 0, &[]) == expected);
}
