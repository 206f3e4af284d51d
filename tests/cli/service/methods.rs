//! The four ways to reach a party, and the replies to CONNECT, STATUS and ABORT.

use super::daemon::Daemon;
use super::peer::{Peer, Port, dial, exchange, half_close};
use super::{HELLO, SWAP};
use crate::scratch::Scratch;

const LISTENS: &str = "127.0.0.1, 0, 0, 4";

#[test]
fn figure_3_a_dummy_control_connection_is_the_user() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let (mut control, mut dummy) = (daemon.log_in("alice"), daemon.log_in("ALICE"));
    let port = Port::open();
    let command = format!(
        "DUPLEXCONNECT ({}, {}, COPY, E2A)",
        dummy.as_dummy(),
        port.dialled()
    );
    control.ask(&command, "250 1 CONNECTED");
    let (user, mut server) = (dummy.stream(), port.accept());
    user.send(b"QUIT\r\0\xFF\xFD\x01");
    server.gets(b"QUIT\r\0\xFF\xFD\x01");
    server.send(HELLO);
    user.gets("HELLO");
    half_close(user);
    control.expect("610 1 COPY RETURNED 0");
    drop(server);
    user.gets_end();
    control.expect("610 1 E2A RETURNED 0");
    control.expect("690 1 CLOSED 9 5");
    control.ask(&command, "550 ");
}

#[test]
fn figure_4_the_service_calls_both_parties() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    let (mut user, mut server) = control.link("a2e, e2a");
    user.send("HELLO");
    server.gets(HELLO);
    server.send(&HELLO[..2]);
    user.gets("HE");
    let (at_user, at_server) = (user.local_addr().unwrap(), server.local_addr().unwrap());
    let status = format!("210-1 CONNECTED {at_user} {at_server} A2E E2A 5 2\n210 END");
    control.ask("STATUS", &status);

    let mut other = daemon.log_in("bob");
    other.ask("STATUS", "210 END");
    other.ask("ABORT (1)", "550 ");
    control.ask("ABORT (1)", "250 ");
    control.expect("650 1 - FAILED aborted");
    control.expect("690 1 CLOSED 5 2");
    user.gets_reset();
    server.gets_reset();
    control.ask("ABORT (1)", "550 ");
    control.ask("STATUS", "210 END");
}

#[test]
fn a_dummy_must_be_another_connection_of_the_same_uid() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let (mut control, mut dummy) = (daemon.log_in("alice"), daemon.log_in("alice"));
    let (stranger, anonymous, port) = (daemon.log_in("bob"), daemon.connect(), Port::open());
    let connect =
        |user: &str, server: &str| format!("DUPLEXCONNECT ({user}, {server}, COPY, COPY)");
    for party in [
        control.as_dummy(),
        stranger.as_dummy(),
        anonymous.as_dummy(),
    ] {
        control.ask(&connect(&port.dialled(), &party), "550 ");
    }
    assert!(!port.was_dialled());
    control.ask(&connect(&dummy.as_dummy(), &dummy.as_dummy()), "550 ");
    let closed = Port::closed();
    control.ask(&connect(&dummy.as_dummy(), &closed.dialled()), "425 ");
    dummy.ask("STATUS", "210 END");

    let mut second = daemon.log_in("alice");
    control.ask(
        &connect(&dummy.as_dummy(), &second.as_dummy()),
        "250 1 CONNECTED",
    );
    exchange(dummy.stream(), second.stream());
}

#[test]
fn method_3_reads_one_socket_and_writes_another() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    let ports = [Port::open(), Port::open(), Port::open()];
    let [send, receive, both] = ports.each_ref().map(|port| port.number);
    let command =
        format!("duplexconnect localhost {send} {receive} 3 127.0.0.1 {both} {both} 3 a2e e2a");
    control.ask(&command, "250 1 CONNECTED");
    let [mut sender, mut receiver, mut server] = ports.each_ref().map(Port::accept);
    assert!(!ports[2].was_dialled());
    receiver.send("ignored");
    sender.send("HELLO");
    drop(sender);
    server.gets(HELLO);
    server.gets_end();
    server.send(HELLO);
    drop(server);
    receiver.gets("HELLO");
    receiver.gets_end();
    for notice in ["610 1 A2E", "610 1 E2A", "690 1 CLOSED 5 5"] {
        control.expect(notice);
    }
}

#[test]
fn method_4_dials_the_other_party_after_the_accept() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let (mut control, port) = (daemon.log_in("alice"), Port::open());
    let ports = control.listen(&format!(
        "DUPLEXCONNECT ({LISTENS}, {}, COPY, COPY)",
        port.dialled()
    ));
    control.ask(
        "STATUS",
        &format!("210-1 LISTENING 127.0.0.1:{} ", ports[0]),
    );
    assert!(!port.was_dialled());
    exchange(&mut dial(ports[0]), &mut port.accept());
}

#[test]
fn method_4_serves_both_parties_or_goes_with_a_dummy() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let (mut control, mut dummy) = (daemon.log_in("alice"), daemon.log_in("alice"));
    let ports = control.listen(&format!("DUPLEXCONNECT ({LISTENS}, {LISTENS}, A2E, COPY)"));
    let (mut server, mut user) = (dial(ports[1]), dial(ports[0]));
    user.send("HELLO");
    server.gets(HELLO);

    let ports = control.listen(&format!(
        "DUPLEXCONNECT ({}, {LISTENS}, COPY, COPY)",
        dummy.as_dummy()
    ));
    dummy.say("HELP");
    dial(ports[0]).gets("HELP\r\n");
}

#[test]
fn method_4_reports_what_goes_wrong_after_its_reply() {
    let scratch = Scratch::new();
    let (daemon, closed) = (Daemon::serve(&scratch, ""), Port::closed());
    let command = format!(
        "DUPLEXCONNECT ({LISTENS}, {}, COPY, COPY)",
        closed.dialled()
    );
    let mut control = daemon.log_in("alice");
    let _user = std::net::TcpStream::connect(("127.0.0.1", control.listen(&command)[0]));
    control.expect("650 1 - FAILED cannot connect to 127.0.0.1:");
    control.expect("690 1 CLOSED 0 0");

    let hasty = Daemon::serve(&scratch, "--accept-timeout 0.1");
    let mut control = hasty.log_in("alice");
    control.listen(&command);
    control.expect("650 1 - FAILED nobody connected");
    control.expect("690 1 CLOSED 0 0");
}

#[test]
fn simplex_works_by_every_method_and_drops_what_the_receiver_sends() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    control.define("SWAP", SWAP);
    for method in 1..=4 {
        let mut dummies = [daemon.log_in("alice"), daemon.log_in("alice")];
        let ports = [Port::open(), Port::open()];
        let [from, to] = match method {
            1 => dummies.each_ref().map(|dummy| dummy.port()),
            4 => [0, 0],
            _ => ports.each_ref().map(|port| port.number),
        };
        let command = format!(
            "SIMPLEXCONNECT (127.0.0.1, {from}, {method},\r\n 127.0.0.1, {to}, {method}, SWAP)"
        );
        if method != 4 {
            control.ask(&command, &format!("250 {method} CONNECTED"));
        }
        let [mut sender, mut receiver] = match method {
            1 => dummies
                .each_mut()
                .map(|dummy| dummy.stream().try_clone().unwrap()),
            4 => <[u16; 2]>::try_from(control.listen(&command))
                .unwrap()
                .map(dial),
            _ => ports.each_ref().map(Port::accept),
        };
        receiver.send("junk");
        half_close(&receiver);
        sender.send("loHel");
        half_close(&sender);
        receiver.gets("Hello");
        receiver.gets_end();
        sender.gets_end();
        control.expect(&format!("610 {method} SWAP RETURNED 0"));
        control.expect(&format!("690 {method} CLOSED 5 4"));
    }
}

#[test]
fn a_link_that_cannot_be_made_is_refused() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "--max-links 1");
    let (mut control, open, closed) = (daemon.log_in("alice"), Port::open(), Port::closed());
    let connect =
        |server: &str, form| format!("DUPLEXCONNECT ({}, {server}, COPY, {form})", open.dialled());
    control.ask(&connect(&open.dialled(), "NOPE"), "550 cannot use NOPE");
    control.ask(
        &connect(&format!("127.0.0.1 {} 0 4", open.number), "COPY"),
        "425 cannot listen",
    );
    assert!(!open.was_dialled());
    control.ask(&connect(&closed.dialled(), "COPY"), "425 cannot connect");
    open.accept().gets_reset();

    let _link = control.link("COPY, COPY");
    control.ask(
        &connect(&open.dialled(), "COPY"),
        "425 the limit of 1 links",
    );
    control.ask("ABORT 1", "250 ");
    control.expect("650 ");
    control.expect("690 ");
    control.link("COPY, COPY");
}

#[test]
#[cfg(target_os = "linux")]
fn dialling_times_out() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "--connect-timeout 0.2");
    // Linux does not answer once a listener's queue is full.
    let port = Port::with_backlog(0);
    let _queued = dial(port.number);
    let command = format!("DUPLEXCONNECT ({0}, {0}, COPY, COPY)", port.dialled());
    assert!(
        daemon
            .log_in("alice")
            .ask(&command, "425 ")
            .contains("no answer")
    );
}
