//! Sessions side by side, broken connections, and the limits.

use std::io::{self, BufRead, BufReader, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use datalang::{Console, Requests, Store};

use crate::{converse, members, session_on};

pub const PORT: &str = "CREATE P TEMP PORT LIST A STR (3);";

pub fn store_with_a_file() -> (tempfile::TempDir, Store) {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::open(&directory).unwrap();
    members(
        &mut session_on(&store),
        format!("CREATE F FILE LIST A STR (3), I=D; {PORT} F = P;\nold\n\\.\n"),
    );
    (directory, store)
}

pub fn contents(store: &Store) -> Vec<String> {
    members(&mut session_on(store), format!("OPEN F; {PORT} P = F;"))
}

#[test]
fn a_stalled_upload_blocks_nobody_and_a_dropped_one_stores_nothing() {
    let (_directory, store) = store_with_a_file();
    let ((requests, mut to_store), (from_store, replies)) =
        (std::io::pipe().unwrap(), std::io::pipe().unwrap());
    let mut stalled = session_on(&store);
    let server = thread::spawn(move || stalled.serve(BufReader::new(requests), replies));
    write!(to_store, "OPEN F WRITE; {PORT} F = P;\ncut\n").unwrap();
    let mut replies = BufReader::new(from_store).lines().map(Result::unwrap);
    assert!(replies.any(|line| line.starts_with("354 ")));

    members(
        &mut session_on(&store),
        format!("OPEN F APPEND; {PORT} F = P;\nnew\n\\.\n"),
    );
    drop(to_store);
    assert!(replies.next().unwrap().contains("nothing was stored"));
    server.join().unwrap().unwrap();
    assert_eq!(contents(&store), ["old", "new"]);
}

#[test]
fn appends_from_many_sessions_all_arrive_whole() {
    let (_directory, store) = store_with_a_file();
    thread::scope(|scope| {
        for writer in 0..4 {
            let mut session = session_on(&store);
            let appends: String = (0..5)
                .map(|turn| format!("F = P;\n{writer}{turn}a\n{writer}{turn}b\n\\.\n"))
                .collect();
            scope.spawn(move || members(&mut session, format!("OPEN F APPEND; {PORT} {appends}")));
        }
    });
    let found = contents(&store);
    assert_eq!(found.len(), 41);
    assert!(
        found[1..]
            .chunks(2)
            .all(|pair| pair[0].replace('a', "b") == pair[1])
    );
}

#[test]
fn a_container_that_was_deleted_is_not_mistaken_for_its_successor() {
    let (_directory, store) = store_with_a_file();
    let mut session = session_on(&store);
    members(&mut session, format!("OPEN F; {PORT}"));
    members(
        &mut session_on(&store),
        "DELETE F; CREATE F FILE LIST A STR (3);",
    );
    assert!(
        converse(&mut session, "P = F;").starts_with("550 1:5 F was deleted by another session")
    );
    assert!(members(&mut session, "CLOSE F; OPEN F; P = F;").is_empty());
}

#[test]
fn a_store_is_open_only_once() {
    let (directory, _store) = store_with_a_file();
    assert!(
        Store::open_lazily(&directory)
            .err()
            .unwrap()
            .to_string()
            .contains("in use")
    );
}

#[test]
fn limits_are_reached_and_then_refused() {
    let (_directory, store) = store_with_a_file();
    let session = &mut session_on(&store);
    members(session, format!("OPEN F; {PORT}"));
    for (depth, reply) in [(64, "250 "), (65, "64 deep"), (100_000, "64 deep")] {
        for request in [
            format!(
                "FOR P.A, F.A WITH {}A EQ ''{} A = A END;",
                "(".repeat(depth),
                ")".repeat(depth)
            ),
            format!(
                "CREATE T TEMP PORT LIST {}A STR (1){};",
                "S STRUCT ".repeat(depth),
                " END".repeat(depth)
            ),
            format!("{}P = F{};", "FOR F.A ".repeat(depth), " END".repeat(depth)),
        ] {
            assert!(converse(session, request).contains(reply));
        }
    }
    let replies = converse(
        session,
        format!("FOR P.A, F.A A = '{}' END; P = F;", "x;".repeat(2_200_000)),
    );
    assert!(
        replies.starts_with("550 1:1 the request is past the limit") && replies.contains("\nold\n")
    );

    let list = "LIST A STR (16777216), I=D";
    let request = format!(
        "CREATE BIG FILE {list}; CREATE Q TEMP PORT {list}; BIG = Q;\nbig\n\\.\nFOR P.A, BIG.A WITH A EQ 'big' A = A END;"
    );
    assert_eq!(members(session, request), ["big"]);
}

#[test]
fn an_ignored_character_is_named_where_it_may_be_the_cause() {
    let (_directory, store) = store_with_a_file();
    let session = &mut session_on(&store);
    members(session, format!("OPEN F; {PORT}"));
    for (request, cause) in [
        (&b"CREATE\rB;\r"[..], "a CR alone"),
        (b"CREATE\xA0B;", "a no-break space"),
        ("CREATE\u{A0}B;".as_bytes(), "a no-break space"),
        (
            "FOR P.A, F.A WITH A EQ ‘x’ A = A END;".as_bytes(),
            "curly quotes",
        ),
        (b"FOR P.A, F.A A = \x91x\x92 END;", "curly quotes"),
        ("OPEN CAFÉ;".as_bytes(), "U+00C9"),
    ] {
        let reply = converse(session, request);
        assert!(reply.contains(&format!("(hint: {cause}")), "{reply}");
    }
    for request in ["\u{FEFF}CREATE /* é */\r\n'é';\r\n", "OPEN \u{A0} G;"] {
        let reply = converse(session, request);
        assert!(
            reply.starts_with("550 ") && !reply.contains("ignored"),
            "{reply}"
        );
    }
}

#[test]
fn a_panic_of_the_host_is_not_taken_for_damage() {
    struct Faulty;

    impl Console for Faulty {
        fn receive(&mut self, _: &mut dyn Write) -> io::Result<()> {
            panic!("the host's")
        }

        fn send(&mut self, _: &[u8]) -> io::Result<()> {
            panic!("the host's")
        }
    }

    let (_directory, store) = store_with_a_file();
    let session = &mut session_on(&store);
    members(session, format!("OPEN F WRITE; {PORT}"));
    for request in Requests::new(&b"F = P; P = F;"[..]) {
        let run = AssertUnwindSafe(|| session.run(&request.unwrap(), &mut Faulty));
        assert_eq!(
            catch_unwind(run).unwrap_err().downcast_ref(),
            Some(&"the host's")
        );
    }
    assert_eq!(contents(&store), ["old"]);
}
