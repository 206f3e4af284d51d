//! The Datalanguage store on the service.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;

use drs::{Converter, Encoding};

use super::control::Control;
use super::daemon::Daemon;
use super::peer::{Peer, Port, dial, half_close};
use crate::scratch::{Scratch, expect, project};

const CREATE: &str = "CREATE F FILE LIST A STR (5), I=D; CREATE P TEMP PORT LIST A STR (5);";

fn with_store_port(scratch: &Scratch, flags: &str) -> (Daemon, u16) {
    let mut daemon = Daemon::serve(scratch, &format!("--store-listen 127.0.0.1:0 {flags}"));
    let port = daemon
        .logged("store listening on ")
        .rsplit_once(':')
        .unwrap()
        .1
        .parse()
        .unwrap();
    (daemon, port)
}

/// Sends all of `requests`, and gives all of the replies.
fn exchange(mut stream: TcpStream, requests: impl AsRef<[u8]>) -> Vec<u8> {
    stream.write_all(requests.as_ref()).unwrap();
    half_close(&stream);
    let mut replies = Vec::new();
    stream.read_to_end(&mut replies).unwrap();
    replies
}

fn text(stream: TcpStream, requests: &str) -> String {
    String::from_utf8(exchange(stream, requests)).unwrap()
}

fn ebcdic(text: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    Converter::new(Encoding::UTF8, "cp037".parse().unwrap())
        .convert(text.as_bytes(), &mut bytes)
        .unwrap();
    bytes
}

/// A new session, through a link with these two forms.
fn linked(control: &mut Control, forms: &str) -> TcpStream {
    let command = format!("DUPLEXCONNECT (127.0.0.1, 0, 0, 4, STORE, -, -, -, {forms})");
    dial(control.listen(&command)[0])
}

#[test]
fn a_client_whose_lines_end_with_nl_is_told_of_the_forms_for_it() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("ADA");
    let mut waiting = linked(&mut control, "E2A, A2E");
    waiting.send(ebcdic("LIST %ALL;\u{85}"));
    let mut replies = Vec::new();
    waiting.read_to_end(&mut replies).unwrap();
    assert!(memchr::memmem::find(&replies, &ebcdic("E2A-NL and A2E-NL")).is_some());

    let requests = ebcdic(&format!(
        "{CREATE} F = P;\u{85}OSLO\u{85}\\.\u{85}P = F;\u{85}"
    ));
    let replies = exchange(
        linked(&mut daemon.log_in("ADA"), "E2A-NL, A2E-NL"),
        requests,
    );
    assert!(replies.ends_with(&ebcdic(
        "OSLO \r\u{85}\x1A\r\u{85}250 1 member to P\r\u{85}"
    )));
}

#[test]
fn a_legacy_client_loads_updates_and_reads_its_own_records() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("ADA");
    let copybook = "01 R. 05 ACCT-ID PIC X(2). 05 AMT-DUE PIC S9(5)V99 COMP-3.";
    control.define("IN", &format!("%DECODE\n{copybook}"));
    control.define("OUT", &format!("%ENCODE\n{copybook}"));
    let records = Port::open();
    let socket = records.dialled().split(", ").nth(1).unwrap().to_owned();
    let list = "LIST REC STRUCT ACCTID TEXT (2), I=D AMTDUE DECIMAL (7, 2) END";
    let mut session = linked(&mut control, "E2A-NL, A2E-NL");
    session.send(ebcdic(&format!(
        "CREATE F FILE {list}; CREATE P TEMP PORT {list};\u{85}\
         CONNECT P TO {socket} AS JSON USING IN; F = P;\u{85}\
         UPDATE F.REC WITH ACCTID EQ 'A1' AMTDUE = AMTDUE + 10.00 END;\u{85}\
         CONNECT P TO {socket} AS JSON USING OUT; P = F WITH AMTDUE GT 100.00;\u{85}"
    )));
    // A1 has 95.50, B2 has 100.00, C3 has -500.00 and D4 has 2515.00.
    records.accept().send(
        b"\xC1\xF1\x00\x09\x55\x0C\xC2\xF2\x00\x10\x00\x0C\xC3\xF3\x00\x50\x00\x0D\xC4\xF4\x02\x51\x50\x0C",
    );
    let selected = exchange(records.accept(), b"");
    assert_eq!(
        selected,
        b"\xC1\xF1\x00\x10\x55\x0C\xC4\xF4\x02\x51\x50\x0C"
    );
    assert!(exchange(session, b"").ends_with(&ebcdic("250 2 members to P\r\u{85}")));
}

#[test]
fn a_user_may_be_kept_from_writing_or_from_the_store() {
    let scratch = Scratch::new();
    for user in ["ann", "bob --store read", "bob", "cy --store none"] {
        let mut add = scratch.drs(&format!("user add {user} --users users"));
        expect(add.write_stdin("pw"), 0, &[]);
    }
    let daemon = Daemon::serve(&scratch, "--users users");
    let session = |user| linked(&mut daemon.log_in(user), "COPY, COPY");
    text(session("ann, pw"), &format!("{CREATE} F = P;\nOSLO\n\\.\n"));
    let requests = "DELETE F; OPEN F; CREATE P TEMP PORT LIST A STR (5); P = F;";
    let replies = text(session("bob, pw"), requests);
    assert!(
        replies.contains("may only read") && replies.contains("OSLO"),
        "{replies}"
    );
    let command = "DUPLEXCONNECT (127.0.0.1, 0, 0, 4, STORE, -, -, -, COPY, COPY)";
    daemon.log_in("cy, pw").ask(command, "553 ");
}

#[test]
fn ports_stay_out_of_a_data_directory_under_files() {
    let scratch = Scratch::new();
    let (_daemon, port) = with_store_port(&scratch, "--files .");
    let requests =
        format!("{CREATE} CONNECT P TO 'data/store.redb'; P = F; CONNECT P TO 'out'; P = F;");
    let replies = text(dial(port), &requests);
    assert!(
        replies.contains("leads into the store's data directory"),
        "{replies}"
    );
    assert!(replies.ends_with("250 0 members to P\r\n"), "{replies}");
}

#[test]
fn a_client_that_speaks_only_ebcdic_uses_the_store() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let user = Port::open();
    let mut control = daemon.log_in("ADA");
    control.ask(
        &format!(
            "DUPLEXCONNECT ({}, store, 0, 0, 0, E2A, A2E)",
            user.dialled()
        ),
        "250 ",
    );
    let requests = format!(
        "{CREATE} F = P;\r\nOSLO\r\nLIMA\r\nRIGA\r\n\x1AFOR P.A, F.A WITH A GT 'M' A = A END;\r\n\x1A"
    );
    let replies = exchange(user.accept(), ebcdic(&requests));
    assert!(replies.starts_with(&ebcdic("220 ")));
    assert!(replies.ends_with(&ebcdic(
        "\r\nOSLO \r\nRIGA \r\n\x1A\r\n250 2 members to P\r\n221 goodbye\r\n"
    )));
}

#[test]
fn simplexconnect_feeds_the_store() {
    let scratch = Scratch::new();
    let (daemon, port) = with_store_port(&scratch, "");
    let mut control = daemon.log_in("ADA");
    let ports = control.listen("SIMPLEXCONNECT (127.0.0.1, 0, 4, STORE, 0, 2, COPY)");
    let signal = Port::open();
    let signal_port = signal.dialled().split(", ").nth(1).unwrap().to_owned();
    let mut sender = dial(ports[0]);
    sender.send(format!(
        "{CREATE} F = P;\nOSLO\n\\.\n{}CONNECT P TO {signal_port}; P = F;\n",
        "LIST %ALL;".repeat(5000)
    ));
    half_close(&sender);
    signal.accept().gets("OSLO ");
    assert!(text(dial(port), "LIST %ALL;").ends_with("210-F\r\n210 END\r\n"));
}

#[test]
fn the_command_runs_scripts_on_the_store_of_a_service() {
    let scratch = Scratch::new();
    let (daemon, port) = with_store_port(&scratch, "");
    expect(
        &mut scratch.drs("datalang --data data -e ;"),
        1,
        &["in use by another process"],
    );
    expect(
        &mut scratch.drs("datalang --data data --dump out"),
        1,
        &["stop it for the dump"],
    );
    let connect = format!("datalang --connect 127.0.0.1:{port} -e");
    let script = format!("{CREATE} F = P; P = F; LIST %ALL;\nFOR P.A, F.A\n  A = NONE END;");
    let output = expect(
        scratch.drs(&connect).arg(script).write_stdin("OSLO\n"),
        1,
        &["unknown name NONE", "-e:3:7", "hint"],
    );
    assert_eq!(output, b"OSLO \nF\n");
    let load = "OPEN F WRITE; CREATE P TEMP PORT LIST A STR (5); F = P;";
    expect(
        scratch
            .drs(&connect)
            .arg(load)
            .write_stdin("LIMA\n\\.\nDELETE F;\n"),
        1,
        &["end it early"],
    );
    drop(daemon);
    let read = "OPEN F; CREATE P TEMP PORT LIST A STR (5); P = F;";
    assert_eq!(
        expect(scratch.drs("datalang --data data -e").arg(read), 0, &[]),
        b"OSLO \n"
    );
}

#[test]
fn the_store_listens_only_on_loopback() {
    let flags = "serve --listen 127.0.0.1:0 --data data --store-listen 0.0.0.0:0";
    expect(
        &mut Scratch::new().drs(flags),
        2,
        &["Datalanguage has no login"],
    );
}

#[test]
#[cfg(unix)]
fn ports_stay_inside_the_files_directory() {
    let scratch = Scratch::new();
    scratch.write("files/in", "OSLO\n");
    scratch.write("outside", "LIMA\n");
    std::os::unix::fs::symlink("../outside", scratch.path("files/link")).unwrap();
    let (daemon, port) = with_store_port(&scratch, "--files files");
    let replies = text(
        dial(port),
        &format!("{CREATE} CONNECT P TO 'in'; F = P; CONNECT P TO 'out' USING A2E; P = F;"),
    );
    assert_eq!(
        scratch.read("files/out"),
        b"\xD6\xE2\xD3\xD6\x40",
        "{replies}"
    );
    let open = "OPEN F WRITE; CREATE P TEMP PORT LIST A STR (5);";
    let shared_file = "CREATE Q TEMP PORT LIST A STR (5); CONNECT P TO 'new'; CONNECT Q TO './new'; FOR F.A FOR P.A, F.A A = A END; FOR Q.A, F.A A = A END END;";
    assert!(text(dial(port), &format!("{open} {shared_file}")).contains("both write to"));
    let append = "CONNECT P TO 'in'; MODE P APPEND; P = F;";
    assert!(text(dial(port), &format!("{open} {append}")).contains("holds line ends"));
    for path in [
        "../outside",
        "link",
        scratch.path("outside").to_str().unwrap(),
    ] {
        let replies = text(
            dial(port),
            &format!("{open} CONNECT P TO '{path}'; F = P; P = F; MODE P APPEND; P = F;"),
        );
        assert_eq!(replies.matches("leads outside").count(), 3, "{replies}");
    }
    assert_eq!(scratch.read("outside"), b"LIMA\n");
    assert_eq!(scratch.list("files"), ["in", "link", "out"]);
    drop(daemon);
    let (_daemon, port) = with_store_port(&scratch, "");
    assert!(
        text(dial(port), &format!("{open} CONNECT P TO 'in'; F = P;"))
            .contains("lets ports use no files")
    );
}

/// The form library in the fixture was written by version 0.1.0 too.
#[test]
fn using_finds_a_form_of_the_uid_in_a_library_of_version_1() {
    let scratch = Scratch::new();
    for name in ["store.redb", "forms/ADA/SWAP.form"] {
        scratch.write(
            &format!("data/{name}"),
            fs::read(project("tests/fixtures/version-1").join(name)).unwrap(),
        );
    }
    scratch.write("files/kept", "");
    let daemon = Daemon::serve(&scratch, "--files files");
    for (uid, reply) in [
        ("BOB", "there is no such form"),
        ("ADA", "250 1 member to FEED"),
    ] {
        let mut control = daemon.log_in(uid);
        let ports =
            control.listen("DUPLEXCONNECT (127.0.0.1, 0, 0, 4, STORE, -, -, -, COPY, COPY)");
        let requests = "OPEN OLD.NUMBERS; OPEN OLD.FEED WRITE; CONNECT FEED TO 'kept' USING swap; FOR FEED.R, NUMBERS.R WITH N EQ '1234' R = R END;\n";
        let replies = text(dial(ports[0]), requests);
        assert!(replies.contains(reply), "{replies}");
    }
    assert_eq!(scratch.read("files/kept"), b"34412");
}
