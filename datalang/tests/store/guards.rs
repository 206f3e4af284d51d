//! Clients that are out of step, and requests that may not be what was meant.

use std::io::{BufReader, Read};

use crate::sessions::{PORT, contents, store_with_a_file};
use crate::{converse, members, session_on};

/// The codes of the replies to input that arrives in these pieces.
fn codes(opening: &str, pieces: &[&[u8]]) -> String {
    let (_directory, store) = store_with_a_file();
    let session = &mut session_on(&store);
    members(session, format!("{opening} {PORT}"));
    let input = (pieces.iter()).fold(Box::new(&b""[..]) as Box<dyn Read>, |before, &piece| {
        Box::new(before.chain(piece))
    });
    let mut replies = Vec::new();
    session.serve(BufReader::new(input), &mut replies).unwrap();
    assert_eq!(contents(&store), ["old"]);
    let replies = String::from_utf8(replies).unwrap();
    let codes: Vec<&str> = replies.lines().skip(1).map(|line| &line[..3]).collect();
    codes.join(" ")
}

#[test]
fn data_behind_a_refused_load_ends_the_session() {
    let long = format!("DELETE F;\n{}", "abc\n".repeat(9000));
    for pieces in [
        &[&b"F = P;\nDELETE F;\n\\.\n"[..]][..],
        &[b"F = P;\nDELETE F;\n"],
        &[b"FOR F.A, P.A A = A END;\nDELETE F;\n\x1A"],
        &[b"F = P;\n", b"DELETE F;\n\\.\n"],
        &[
            b"F = P;\n",
            b"abc\n",
            b"\\.  \r\nMODE F WRITE;\nDELETE F;\n",
        ],
        &[b"F = TYPO; /* load */\nDELETE F;\n\\.\n"],
        &[b"F = TYPO;\nDELETE F;\n\x1ALIST %ALL;\n"],
        &[b"F == P;\n", long.as_bytes()],
    ] {
        assert_eq!(codes("OPEN F;", pieces), "550 421", "{pieces:?}");
    }
}

#[test]
fn a_client_that_waits_goes_on_after_a_refused_load() {
    assert_eq!(
        codes("OPEN F;", &[b"F = P;\r\n\r\n", b"MODE F READ;\n"]),
        "550 250"
    );
    let next_load = b"F = TYPO;\nMODE F APPEND;\nF = P;\n\\.\n";
    assert_eq!(codes("OPEN F;", &[next_load]), "550 250 354 250");
}

#[test]
fn an_end_mark_where_no_data_is_due_ends_the_session() {
    for input in [&b"\\.\nDELETE F;\n"[..], b"/* x\n\\.\n*/ DELETE F;\n"] {
        assert_eq!(codes("", &[input]), "421");
    }
    assert_eq!(codes("", &[b"abc\n\x1A"]), "550 421");
    assert_eq!(codes("", &[b";\n\x1A"]), "250 221");
}

#[test]
fn byte_85_is_named_after_a_request_and_is_data_elsewhere() {
    assert_eq!(codes("", &[b"DELETE\x85F; \x85"]), "550 421");
    let (_directory, store) = store_with_a_file();
    let session = &mut session_on(&store);
    assert!(converse(session, b"LIST %ALL;\x85").contains("E2A-NL and A2E-NL"));
    members(session, format!("OPEN F WRITE; {PORT}"));
    let input = b"F = P; /* ;\x85 */\na;\x85\n\\.\n; FOR P.A, F.A WITH A EQ 'a;\x85' A = A END;\n";
    assert_eq!(members(session, input), ["a;\u{85}"]);
}

#[test]
fn lines_and_the_end_mark_may_be_padded() {
    let (_directory, store) = store_with_a_file();
    let cards = ["one", "\\.x", "two", "\\."].map(|line| format!("{line:80}\r\n"));
    let input = format!("OPEN F WRITE; {PORT} F = P;\n{}P = F;\n", cards.concat());
    assert_eq!(
        members(&mut session_on(&store), input),
        ["one", "\\.x", "two"]
    );
}

#[test]
fn a_load_from_no_input_warns_if_it_empties_a_file() {
    let (_directory, store) = store_with_a_file();
    let session = &mut session_on(&store);
    members(session, format!("OPEN F WRITE; {PORT}"));
    let warning =
        "250 0 members to F (warning: there was no input, so F is now empty; it had 1 member)\n";
    assert!(converse(session, "F = P;\n\\.\n").ends_with(warning));
    assert!(converse(session, "F = P;\n\\.\n").ends_with("250 0 members to F\n"));
}

#[test]
fn a_reader_changes_nothing() {
    let (_directory, store) = store_with_a_file();
    let session = &mut session_on(&store.read_only());
    assert_eq!(members(session, format!("OPEN F; {PORT} P = F;")), ["old"]);
    for request in [
        "MODE F APPEND;",
        "DELETE F;",
        "CREATE G;",
        "CLOSE F; OPEN F WRITE;",
    ] {
        assert!(
            converse(session, request).contains("may only read"),
            "{request}"
        );
    }
}
