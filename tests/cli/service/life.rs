//! A link's life: what is sent when, and how it ends.

use std::fs;
use std::thread;
use std::time::Duration;

use socket2::SockRef;

use super::daemon::Daemon;
use super::peer::{Peer, Port, exchange, half_close, noise};
use super::{HELLO, SWAP};
use crate::scratch::{Scratch, shared};

const FIRST_FIVE: &str = "A(,A,,5) : A, (:U(R(7)));";

#[test]
fn a_reply_two_seconds_after_the_half_close_arrives() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let (mut user, mut server) = daemon.log_in("alice").link("A2E, E2A");
    user.send("HELLO");
    half_close(&user);
    server.gets(HELLO);
    server.gets_end();
    thread::sleep(Duration::from_secs(2));
    server.send(HELLO);
    drop(server);
    user.gets("HELLO");
    user.gets_end();
}

#[test]
fn a_form_returns_while_input_is_still_coming() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    control.define("FIVE", FIRST_FIVE);
    let (mut user, mut server) = control.link("FIVE, COPY");
    user.send("hello, and more");
    server.gets("hello");
    server.gets_end();
    server.send("reply");
    drop(server);
    control.expect("610 1 FIVE RETURNED 7");
    user.send(vec![b'x'; 20 << 20]);
    half_close(&user);
    user.gets("reply");
    user.gets_end();
    control.expect("610 1 COPY RETURNED 0");
    control.expect("690 1 CLOSED ");
}

#[test]
fn silence_ends_the_other_direction_only_while_the_sender_is_open() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let (mut patient_user, mut slow_server) = daemon.log_in("bob").link("COPY, COPY");
    half_close(&patient_user);
    slow_server.gets_end();

    let mut control = daemon.log_in("alice");
    control.define("FIVE", FIRST_FIVE);
    let (mut user, _silent_server) = control.link("FIVE, COPY");
    user.send("hello");
    user.gets_end();
    for notice in [
        "610 2 FIVE RETURNED 7",
        "610 2 COPY RETURNED 0",
        "690 2 CLOSED 5 0",
    ] {
        control.expect(notice);
    }
    slow_server.send("late");
    patient_user.gets("late");
}

#[test]
fn linger_says_how_long_a_reply_may_take_and_its_end_is_logged() {
    let (scratch, port) = (Scratch::new(), Port::open());
    scratch.write("five", FIRST_FIVE);
    let mut patient = Daemon::proxy(&scratch, port.number, "--up five --linger 100 --metrics 0");
    let pages = patient.pages();
    let (mut user, mut server) = (patient.dial(), port.accept());
    user.send("hello");
    patient.logged("form returned an error code link=1 form=five code=7 offset=5");
    pages.show(&["drs_error_returns_total 1", "drs_linger_ends_total 0"]);
    thread::sleep(Duration::from_secs(7));
    server.send("slow");
    user.gets("slow");

    let mut hasty = Daemon::proxy(&scratch, port.number, "--up five --linger 0.1 --metrics 0");
    let pages = hasty.pages();
    let (mut user, mut server) = (hasty.dial(), port.accept());
    user.send("hello");
    user.gets_end();
    hasty.logged("linger ended link=1");
    pages.show(&["drs_linger_ends_total 1"]);
    server.send("late");
    hasty.logged("data came after the linger time");
}

#[test]
fn urgent_data_stays_in_the_stream() {
    let (scratch, port) = (Scratch::new(), Port::open());
    let proxy = Daemon::proxy(&scratch, port.number, "");
    let (user, server) = (proxy.dial(), port.accept());
    for (mut from, mut to) in [(&user, &server), (&server, &user)] {
        // All of it is there before any is read, so nothing later can wake a link that stalls.
        proxy.signal("STOP");
        from.send("before");
        SockRef::from(from).send_out_of_band(b"1!").unwrap();
        from.send("after");
        proxy.signal("CONT");
        to.gets("before1!after");
    }

    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    // RFC 854's Interrupt Process and Synch, with the urgent mark where either kind of client puts it.
    for (urgent, rest) in [
        (&b"\xFF\xF4\xFF\xF2"[..], &b""[..]),
        (b"\xFF\xF4\xFF", b"\xF2"),
    ] {
        SockRef::from(&*control.stream())
            .send_out_of_band(urgent)
            .unwrap();
        control.stream().send(rest);
        control.ask("STATUS", "210 END");
    }
}

#[test]
fn a_form_that_fails_sends_what_it_emitted_and_resets_both() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    control.define("ASCII", "C(,A,,1) : C;");
    let (mut user, mut server) = control.link("ASCII, COPY");
    // More than the server's window, so that some is still unsent when the form fails.
    let good = vec![b'a'; 400_000];
    thread::scope(|scope| {
        scope.spawn(|| user.send([&good[..], b"\x80"].concat()));
        thread::sleep(Duration::from_secs(1));
        server.gets(&good);
    });
    server.gets_reset();
    user.gets_reset();
    control.expect("650 1 ASCII FAILED at byte 400000 (80)");
    control.expect("690 1 CLOSED 400001 0");
}

#[test]
fn a_form_may_speak_first_and_warn() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    control.define("CUT", ": (,A,A\"hi\",); 1 N(,B,,8) : (,A,N,2:U(1));");
    let (mut user, mut server) = control.link("CUT, COPY");
    server.gets("hi");
    user.send([123]);
    server.gets("23");
    control.expect("620 1 CUT WARNING ");
}

#[test]
fn a_link_keeps_its_form_and_outlives_its_control_connection() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    let (mut old_user, mut old_server) = control.link("COPY, COPY");
    control.define("COPY", SWAP);
    let (mut user, mut server) = control.link("COPY, COPY");
    control.ask("PURGE COPY", "250 ");
    control.ask("QUIT", "221 ");
    control.stream().gets_end();
    exchange(&mut old_user, &mut old_server);
    user.send("loHel");
    server.gets("Hello");
    assert_eq!(
        daemon
            .log_in("alice")
            .ask("STATUS", "210-1 ")
            .lines()
            .count(),
        3
    );
}

#[test]
fn bulk_data_passes_both_ways_at_once() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    control.define("THRICE", "C(,B,,8) : C, C, C;");
    let (user, server) = control.link("THRICE, COPY");
    let data = noise(6 << 20);
    let tripled: Vec<u8> = data.iter().flat_map(|&byte| [byte; 3]).collect();
    thread::scope(|scope| {
        scope.spawn(|| (&user).send(&data));
        scope.spawn(|| (&server).send(&data));
        scope.spawn(|| (&user).gets(&data));
        (&server).gets(&tripled);
    });
}

#[test]
#[ignore = "needs ../shared"]
fn the_daily_transactions_arrive_as_their_owners_text() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    control.define("TRAN", "R(,E,,350) : (,A,R,), (,X,X\"0A\",2);");
    let (mut user, mut server) = control.link("TRAN, COPY");
    user.send(fs::read(shared("data/carddemo/DALYTRAN.ebc")).unwrap());
    half_close(&user);
    server.gets(fs::read(shared("data/carddemo/DALYTRAN.txt")).unwrap());
    server.gets_end();
}
