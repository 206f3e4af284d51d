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
    let requests = "CONNECT P TO 'out'; P = F; MODE P APPEND; P = F; CONNECT P TO 'out' AS FIXED USING A2E; P = F;";
    expect(
        &mut datalang(&scratch, &format!("{OPEN} {requests}")),
        0,
        &[],
    );
    assert_eq!(scratch.read("out"), b"onetwoonetwo\x96\x95\x85\xA3\xA6\x96");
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

#[test]
fn appended_members_never_run_into_the_old_ones() {
    let scratch = loaded();
    for (old, how, new) in [
        (&b"abc\nd"[..], "AS LINES", Some(&b"abc\nd\none\ntwo\n"[..])),
        (b"d\r\n", "AS LINES", Some(b"d\r\none\ntwo\n")),
        (b"", "AS LINES", Some(b"one\ntwo\n")),
        (
            b"\x84",
            "AS LINES USING A2E",
            Some(b"\x84\x25\x96\x95\x85\x25\xA3\xA6\x96\x25"),
        ),
        (b"ab\n", "AS FIXED", Some(b"ab\nonetwo")),
        (b"ab\ncde", "", None),
        (b"abcdefgh\n", "", None),
        (b"ab", "", None),
        (b"\x81\x82\x25", "USING A2E", None),
    ] {
        scratch.write("out", old);
        let requests = format!("{OPEN} MODE P APPEND; CONNECT P TO 'out' {how}; P = F;");
        let mut command = datalang(&scratch, &requests);
        match new {
            Some(_) => expect(&mut command, 0, &[]),
            None => expect(&mut command, 1, &["would not load back", "AS LINES"]),
        };
        assert_eq!(scratch.read("out"), new.unwrap_or(old));
    }
}

#[test]
fn two_outputs_share_a_file_only_by_appending() {
    let scratch = loaded();
    let run = |modes: &str| {
        let ports =
            "CREATE Q TEMP PORT LIST A STR (3); CONNECT P TO 'out'; CONNECT Q TO 'data/../out';";
        let both = "FOR F.A WITH A EQ 'one' FOR P.A, F.A A = A END; FOR Q.A, F.A A = 'q' END END;";
        datalang(&scratch, &format!("{OPEN} {ports} {modes} {both}"))
    };
    for modes in ["", "MODE P APPEND;"] {
        expect(&mut run(modes), 1, &["P and Q both write to"]);
        assert!(!scratch.path("out").exists());
    }
    expect(&mut run("MODE P APPEND; MODE Q APPEND;"), 0, &[]);
    assert_eq!(scratch.read("out"), b"onetwoq  q  ");
}
