//! Ports on files and sockets, with `AS` and `USING`.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::thread;

use super::{OPEN, contents, datalang, loaded};
use crate::scratch::expect;

#[test]
fn an_output_file_is_replaced_or_extended() {
    let scratch = loaded();
    scratch.write("out", "stale");
    let requests = "CONNECT P TO 'out'; P = F; MODE P APPEND; CONNECT P TO 'out' AS LINES; P = F; CONNECT P TO 'out' USING A2E; P = F;";
    expect(
        &mut datalang(&scratch, &format!("{OPEN} {requests}")),
        0,
        &[],
    );
    assert_eq!(
        scratch.read("out"),
        b"onetwoone\ntwo\n\x96\x95\x85\xA3\xA6\x96"
    );
}

#[test]
fn a_failure_leaves_both_sides_as_they_were() {
    let scratch = loaded();
    scratch.write("long", "abc\nabcd\n");
    scratch.write("kept", "kept!!");
    scratch.write("four.form", "C(,A,,4) : C;");
    scratch.write("broken.form", "C(,A,,4 : C;");
    for (requests, phrase) in [
        ("CONNECT P TO 'long'; F = P;", "line 2 of 'long'"),
        ("CONNECT P TO 'absent'; F = P;", "cannot open absent"),
        (
            "CONNECT P TO 'kept' USING 'four.form'; F = P;",
            "the form 'four.form' failed",
        ),
        (
            "CONNECT P TO 'kept' USING 'four.form'; P = F;",
            "the form 'four.form' failed",
        ),
        (
            "CONNECT P TO 'kept' USING 'four.form'; MODE P APPEND; P = F;",
            "the form 'four.form' failed",
        ),
        (
            "CONNECT P TO 'kept' USING 'broken.form'; P = F;",
            "does not compile",
        ),
        (
            "CONNECT P TO 'kept' USING NONE; P = F;",
            "there is no form NONE",
        ),
    ] {
        expect(
            &mut datalang(&scratch, &format!("{OPEN} {requests}")),
            1,
            &[phrase],
        );
        assert_eq!(
            (contents(&scratch), scratch.read("kept")),
            ("one\ntwo\n".into(), b"kept!!".into())
        );
    }
}

#[test]
fn a_member_with_a_line_end_needs_as_fixed() {
    let scratch = loaded();
    scratch.write("in", "a\nb");
    expect(
        &mut datalang(
            &scratch,
            &format!("{OPEN} CONNECT P TO 'in' AS FIXED; F = P;"),
        ),
        0,
        &[],
    );
    for connect in ["", "CONNECT P TO 'out';", "CONNECT P TO 'out' AS LINES;"] {
        expect(
            &mut datalang(&scratch, &format!("{OPEN} {connect} P = F;")),
            1,
            &["holds a line end", "AS FIXED"],
        );
    }
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_socket_is_dialled_for_each_request() {
    let (scratch, listener) = (loaded(), TcpListener::bind("127.0.0.1:0").unwrap());
    let port = listener.local_addr().unwrap().port();
    let peer = thread::spawn(move || {
        let mut received = String::new();
        listener
            .accept()
            .unwrap()
            .0
            .read_to_string(&mut received)
            .unwrap();
        listener
            .accept()
            .unwrap()
            .0
            .write_all(received.to_uppercase().as_bytes())
            .unwrap();
    });
    expect(
        &mut datalang(
            &scratch,
            &format!("{OPEN} CONNECT P TO {port}; P = F; CONNECT P TO {port} AT 127.0.0.1; F = P;"),
        ),
        0,
        &[],
    );
    peer.join().unwrap();
    assert_eq!(contents(&scratch), "ONE\nTWO\n");
}
