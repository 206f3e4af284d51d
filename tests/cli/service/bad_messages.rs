//! What a bad message does to its link, and what its sender is told.

use std::io::{BufRead, BufReader, Write};
use std::thread;
use std::time::Duration;

use super::daemon::Daemon;
use super::peer::{Peer, Port, half_close};
use super::{BRACKETS, GATEWAY};
use crate::scratch::{Scratch, expect, project};
use crate::stages::{BAD_RECORD, RECORD, ROW, balances, prefixed, with_balances};

const TOO_LONG: &str = "{\"ACCOUNT-ID\":\"a \\\"secret\\\" café\",\"BALANCE\":1}\n";
/// Long enough for the proxy to have read what was just sent.
const A_WHILE: Duration = Duration::from_millis(300);

#[test]
fn the_reply_to_an_earlier_message_survives_a_bad_one() {
    let (scratch, port) = (Scratch::new(), Port::open());
    scratch.write("framed", BRACKETS);
    let example = std::fs::read(project("examples/forms/lines-to-prefixed.form")).unwrap();
    scratch.write("unframed", example);
    for (form, request) in [
        ("framed", &b"[pay 1]\n"[..]),
        ("unframed", b"\0\x05\x97\x81\xA8\x40\xF1"),
    ] {
        let mut proxy = Daemon::proxy(&scratch, port.number, &format!("--up {form} --linger 1000"));
        let (mut user, mut server) = (proxy.dial(), port.accept());
        user.send("pay 1\ncafé\npay 2\n");
        half_close(&user);
        server.gets(request);
        let line = proxy.logged("form failed");
        assert!(
            line.contains("no rule matches") && !line.contains("caf"),
            "{line}"
        );
        thread::sleep(A_WHILE);
        server.send("paid");
        user.gets("paid");
        half_close(&server);
        user.gets_reset();
        server.gets_reset();
    }
}

#[test]
fn after_a_failure_silence_ends_the_replies_and_completes_none() {
    let (scratch, port) = (Scratch::new(), Port::open());
    scratch.write("form", BRACKETS);
    let mut proxy = Daemon::proxy(&scratch, port.number, "--up form --down form --linger 2");
    let (mut user, mut server) = (proxy.dial(), port.accept());
    user.send("é\n");
    for _ in 0..8 {
        thread::sleep(A_WHILE);
        server.send("more\n");
        user.gets("[more]\n");
    }
    server.send("half a li");
    user.gets_reset();
    proxy.logged("the server was silent for 2s (--linger)");
}

#[test]
fn a_client_that_keeps_sending_learns_that_the_replies_have_failed() {
    let (scratch, port) = (with_balances(), Port::open());
    let proxy = Daemon::proxy(&scratch, port.number, &format!("{GATEWAY} --linger 1"));
    let (mut user, mut server) = (proxy.dial(), port.accept());
    server.send([prefixed(RECORD), prefixed(BAD_RECORD), prefixed(RECORD)].concat());
    user.gets(ROW);
    let sent = (0..1000).take_while(|_| {
        thread::sleep(Duration::from_millis(50));
        user.write_all(ROW.as_bytes()).is_ok()
    });
    assert!(sent.count() < 1000);
}

#[test]
fn a_json_client_gets_a_line_for_each_bad_message() {
    let (scratch, port) = (with_balances(), Port::open());
    let flags = format!("{GATEWAY} --on-error skip --metrics 127.0.0.1:0");
    let mut proxy = Daemon::proxy(&scratch, port.number, &flags);
    let pages = proxy.pages();
    let (mut user, mut server) = (proxy.dial(), port.accept());
    server.send(&prefixed(RECORD)[..5]);
    user.send(format!("{ROW}\n{TOO_LONG}{ROW}nonsense"));
    half_close(&user);
    server.gets(prefixed(RECORD).repeat(2));
    server.gets_end();
    let first = user.line();
    assert!(first.starts_with("{\"error\":\""), "{first}");
    assert!(first.contains(r#"a \"secret\" caf\u00e9"#), "{first}");
    assert!(
        first.ends_with(r#"","message":2,"field":"ACCOUNT-ID"}"#),
        "{first}"
    );
    assert!(user.line().ends_with(r#"","message":4,"field":null}"#));
    server.send(
        [
            &prefixed(RECORD)[5..],
            &prefixed(BAD_RECORD),
            &prefixed(RECORD),
        ]
        .concat(),
    );
    half_close(&server);
    user.gets(ROW.repeat(2));
    user.gets_end();
    server.gets_end();
    pages.show(&[
        "drs_messages_total{direction=\"up\"} 4",
        "drs_bad_messages_total{direction=\"up\"} 2",
        "drs_messages_total{direction=\"down\"} 3",
        "drs_bad_messages_total{direction=\"down\"} 1",
    ]);
    proxy.signal("TERM");
    let log = proxy.finish();
    assert_eq!(log.matches("message skipped").count(), 3);
    assert!(
        log.contains("field ACCOUNT-ID") && !log.contains("secret"),
        "{log}"
    );
}

#[test]
fn error_lines_follow_the_client_through_chains() {
    let (scratch, port) = (with_balances(), Port::open());
    scratch.write(
        "only-a",
        "%INPUT be16\n%OUTPUT be16\nR(,E,E\"A\",1), S(,X,,20) : R, S;",
    );
    let flags = "--frame be16 --on-error skip --up encode:b.cpy --up only-a --down decode:b.cpy";
    let proxy = Daemon::proxy(&scratch, port.number, flags);
    let (mut user, mut server) = (proxy.dial(), port.accept());
    let other = ROW.replace("A17", "B17");
    for first in [1, 6] {
        user.send(format!("?\n{other}{ROW}?\n{other}"));
        server.gets(prefixed(RECORD));
        let lines = [(); 4].map(|()| user.line()).concat();
        for number in [0, 1, 3, 4].map(|later| first + later) {
            assert!(lines.contains(&format!("\"message\":{number},")), "{lines}");
        }
    }

    let flags = "--on-error skip --up E2A --up encode:b.cpy --down decode:b.cpy --down A2E";
    let proxy = Daemon::proxy(&scratch, port.number, flags);
    let mut user = proxy.dial();
    user.send(b"\x6F\x25");
    // `{"error"` in cp037.
    user.gets(b"\xC0\x7F\x85\x99\x99\x96\x99\x7F");
}

#[test]
fn a_chain_logs_the_clients_numbers_and_nothing_after_a_failure() {
    let (scratch, port) = (with_balances(), Port::open());
    scratch.write(
        "ascii",
        "%INPUT lines\n%OUTPUT lines\n%ERROR skip\nC(,A,,1) : C;",
    );
    let flags = format!("--up ascii {GATEWAY} --metrics 0");
    let mut proxy = Daemon::proxy(&scratch, port.number, &format!("{flags} --on-error skip"));
    let (mut user, _server) = (proxy.dial(), port.accept());
    user.send(format!("{ROW}é\n?\né\n?\n"));
    for number in 2..=5 {
        let line = proxy.logged("message skipped");
        assert!(line.contains(&format!("\"message {number},")), "{line}");
        assert!(user.line().contains(&format!("\"message\":{number},")));
    }

    let mut proxy = Daemon::proxy(&scratch, port.number, &format!("{flags} --linger 0.2"));
    let pages = proxy.pages();
    let mut user = proxy.dial();
    user.send(format!("é\n{ROW}?\n{ROW}é\n"));
    assert!(proxy.logged("form failed").contains("\"message 3,"));
    assert!(user.line().contains("\"message\":1,"));
    user.gets_reset();
    pages.show(&[
        "drs_messages_total{direction=\"up\"} 3",
        "drs_bad_messages_total{direction=\"up\"} 2",
    ]);
}

#[test]
fn a_line_past_the_limit_is_a_damaged_frame_and_is_counted() {
    let (scratch, port) = (with_balances(), Port::open());
    let flags = format!("{GATEWAY} --on-error skip --linger 1000 --metrics 0");
    let mut proxy = Daemon::proxy(&scratch, port.number, &flags);
    let pages = proxy.pages();
    let (mut user, mut server) = (proxy.dial(), port.accept());
    user.send(format!("{ROW}{}\n{ROW}", "x".repeat(9 << 20)));
    server.gets(prefixed(RECORD));
    assert!(proxy.logged("form failed").contains("limit of 8388608"));
    pages.show(&[
        "drs_messages_total{direction=\"up\"} 2",
        "drs_bad_messages_total{direction=\"up\"} 1",
    ]);
    half_close(&server);
    user.gets_reset();
}

#[test]
fn the_log_gives_no_length_that_was_read_from_the_data() {
    let (scratch, port) = (with_balances(), Port::open());
    scratch.write("form", "%INPUT be32\nC(,B,,8) : C;");
    for stage in ["form", "decode:b.cpy --frame be32"] {
        let mut proxy = Daemon::proxy(&scratch, port.number, &format!("--up {stage}"));
        for (length, words) in [
            (
                875_639_089_u32,
                "the length is past the limit of 16777216 bytes\"",
            ),
            (54_321, "it ends inside a record\""),
        ] {
            let mut user = proxy.dial();
            user.send([&length.to_be_bytes()[..], b"more"].concat());
            half_close(&user);
            let line = proxy.logged("form failed");
            assert!(line.ends_with(words), "{line}");
        }
    }
}

#[test]
fn a_null_is_no_bad_message_and_goes_as_blanks() {
    let (scratch, port) = (with_balances(), Port::open());
    let proxy = Daemon::proxy(&scratch, port.number, GATEWAY);
    proxy
        .dial()
        .send("{\"ACCOUNT-ID\":null,\"BALANCE\":null}\n");
    port.accept().gets(prefixed(&[0x40; 11]));
}

#[test]
fn a_client_that_does_not_read_its_error_lines_is_held_back_and_loses_none() {
    let (scratch, port) = (with_balances(), Port::open());
    let proxy = Daemon::proxy(&scratch, port.number, &format!("{GATEWAY} --on-error skip"));
    let (user, mut server) = (proxy.dial(), port.accept());
    let count = 60_000;
    thread::scope(|scope| {
        scope.spawn(|| (&user).send("?\n".repeat(count) + ROW));
        thread::sleep(Duration::from_secs(1));
        for (number, line) in (1..=count).zip(BufReader::new(&user).lines()) {
            assert!(line.unwrap().contains(&format!("\"message\":{number},")));
        }
    });
    server.gets(prefixed(RECORD));
}

#[test]
fn a_refusal_goes_back_between_two_replies() {
    let (scratch, port) = (Scratch::new(), Port::open());
    scratch.write("up", BRACKETS);
    let nak = r#"ID(,A,,2), (#,B,,8) : (,A,A"NAK ",), ID;"#;
    scratch.write("nak", format!("%INPUT lines\n%OUTPUT lines\n{nak}"));
    let mut proxy = Daemon::proxy(
        &scratch,
        port.number,
        "--up up --on-error skip --refuse nak",
    );
    let (mut user, mut server) = (proxy.dial(), port.accept());
    user.send("01é\n");
    user.gets("NAK 01\n");
    server.send("first re");
    user.gets("first re");
    user.send("02é\né\n03\n");
    server.gets("[03]\n");
    proxy.logged("bad message not answered link=1 form=nak");
    server.send("ply\nsecond re");
    user.gets("ply\nNAK 02\nsecond re");
}

#[test]
fn a_plain_refusal_sees_the_data_alone_and_is_sent_under_fail_too() {
    let (scratch, port) = (with_balances(), Port::open());
    scratch.write(
        "nak",
        r#"ALL(,A,,#) : (,A,A"<",), ALL, (,A,A">", :U(R(0)));"#,
    );
    let flags = format!("{GATEWAY} --refuse nak --linger 0.5");
    let proxy = Daemon::proxy(&scratch, port.number, &flags);
    let mut user = proxy.dial();
    user.send("one\r\ntwo\n");
    user.gets("<one>");
    user.gets_reset();

    scratch.write("fixed", r#": (,X,X"15",);"#);
    let flags = format!("{GATEWAY} --refuse fixed --on-error skip");
    let proxy = Daemon::proxy(&scratch, port.number, &flags);
    let mut user = proxy.dial();
    user.send("one\ntwo\n");
    user.gets([0x15; 2]);

    let mut unframed = scratch.drs(&format!(
        "proxy --listen 0 --to {} --refuse nak",
        port.number
    ));
    expect(
        &mut unframed,
        2,
        &["--refuse is for bad messages", "%INPUT"],
    );
}

#[test]
fn stored_stages_skip_and_answer_on_the_service() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "--rejects bad --linger 1000");
    let mut control = daemon.log_in("alice");
    control.define("IN", &format!("%ENCODE --on-error skip\n{}", balances()));
    control.define("OUT", &format!("%DECODE\n{}", balances()));
    let (mut user, mut server) = control.link("IN, OUT");
    user.send(format!("{TOO_LONG}{ROW}"));
    server.gets(RECORD);
    assert!(
        user.line()
            .ends_with(r#""message":1,"field":"ACCOUNT-ID"}"#)
    );
    control.expect("620 1 IN WARNING ");
    assert_eq!(scratch.read("bad"), TOO_LONG.as_bytes());

    control.define("SKIP", "%INPUT ascii:1\n%ERROR skip\nC(,A,,1) : C;");
    let (mut user, mut server) = control.link("SKIP, COPY");
    user.send(b"1a1\x801bx");
    server.gets("ab");
    control.expect("620 2 SKIP WARNING message 2");
    control.expect("650 2 SKIP FAILED message 4");
    server.send("reply");
    user.gets("reply");
    drop(server);
    user.gets_reset();
}
