//! Peers, forms and machines that misbehave.

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::TcpListener;
use std::process::Command;
use std::thread;
use std::time::Duration;

use super::SWAP;
use super::control::Control;
use super::daemon::Daemon;
use super::peer::{Peer, dial, exchange, half_close, noise, reset};
use crate::scratch::{DRS, Scratch};

#[test]
fn a_bad_peer_or_form_ends_only_its_own_link() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "--linger 0.2");
    let mut control = daemon.log_in("alice");
    control.define("SWAP", SWAP);
    control.define("LOOP", "1 (:U(1));");
    let mut bystanders = control.link("COPY, COPY");

    let (user, mut server) = control.link("COPY, COPY");
    reset(user);
    control.expect("650 2 - FAILED cannot read from the user: Connection reset");
    control.expect("690 2 ");
    server.gets_reset();

    let (mut user, mut server) = control.link("SWAP, COPY");
    for byte in *b"loHello" {
        user.send([byte]);
        thread::sleep(Duration::from_millis(5));
    }
    server.gets("Hello");
    half_close(&user);
    control.expect("650 3 SWAP FAILED at byte 5");
    control.expect("690 3 CLOSED 7 0");
    server.gets_reset();

    let _looping = control.link("LOOP, COPY");
    control.expect("650 4 LOOP FAILED ");
    control.expect("690 4 ");

    let (user, mut server) = control.link("COPY, COPY");
    half_close(&user);
    control.expect("610 5 ");
    server.gets_end();
    reset(user);
    control.expect("650 5 - FAILED the user broke off: connection reset");
    control.expect("690 5 ");

    exchange(&mut bystanders.0, &mut bystanders.1);
}

#[test]
fn an_answer_that_comes_just_before_a_reset_is_delivered() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let (mut user, mut server) = daemon.log_in("alice").link("COPY, COPY");
    let mut sender = user.try_clone().unwrap();
    thread::spawn(move || while sender.write_all(&[0; 4096]).is_ok() {});
    server.gets([0]);
    server.send("too much");
    reset(server);
    user.gets("too much");
}

#[test]
fn a_reader_that_stalls_holds_back_the_writer_until_the_link_is_idle() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "--idle 1");
    let mut control = daemon.log_in("alice");
    let (mut user, _stalled) = control.link("COPY, COPY");
    let megabyte = vec![0; 1 << 20];
    let sent = (0..1000)
        .take_while(|_| user.write_all(&megabyte).is_ok())
        .count();
    assert!(sent < 200, "{sent} MiB were taken");
    control.expect("650 1 - FAILED idle for 1s");
    control.expect("690 1 ");
}

#[test]
fn a_reset_is_noticed_while_the_other_party_is_not_reading() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    let (mut user, mut stalled) = control.link("COPY, COPY");
    user.set_write_timeout(Some(Duration::from_millis(500)))
        .unwrap();
    while user.write_all(&[0; 1 << 16]).is_ok() {}
    reset(user);
    assert!(control.expect("650 1 - FAILED ").contains("the user"));
    let end = stalled.read_to_end(&mut Vec::new()).unwrap_err();
    assert_eq!(end.kind(), ErrorKind::ConnectionReset);
    control.expect("690 1 ");
}

#[test]
fn a_reset_while_the_link_is_listening_frees_the_port() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    for (first, side) in ["user", "server"].into_iter().enumerate() {
        let ports = control.listen("SIMPLEXCONNECT (127.0.0.1 0 4 127.0.0.1 0 4 COPY)");
        reset(dial(ports[first]));
        control.expect(&format!("650 {} - FAILED the {side} broke off", first + 1));
        control.expect("690 ");
        TcpListener::bind(("127.0.0.1", ports[1 - first])).unwrap();
    }
    let mut dummy = daemon.log_in("alice");
    let user = dummy.as_dummy();
    control.listen(&format!("DUPLEXCONNECT ({user} 127.0.0.1 0 0 4 COPY COPY)"));
    reset(dummy.stream().try_clone().unwrap());
    drop(dummy);
    control.expect("650 3 - FAILED the user broke off");
}

#[test]
fn a_link_that_is_busy_and_quiet_by_turns_loses_nothing() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    let slow = "C(,B,,8) : (N .<=. 0); 1 (N .<=. N+1), (N .LT. 200000 : S(1)); : C;";
    control.define("SLOW", slow);
    let (mut user, mut server) = control.link("SLOW, COPY");
    for _ in 0..3 {
        user.send(noise(16));
        server.gets(noise(16));
        for _ in 0..40 {
            server.send("quiet");
            user.gets("quiet");
        }
    }
    user.send(noise(1000));
    server.gets(noise(1000).split_at(16).0);
    control.ask("ABORT 1", "250 ");
}

#[test]
fn running_out_of_descriptors_does_not_end_the_service() {
    let scratch = Scratch::new();
    let script = "ulimit -n 40; exec \"$0\" serve --listen 127.0.0.1:0 --data data";
    let mut daemon = Daemon::start(&scratch, Command::new("sh").args(["-c", script, DRS]));
    let mut control = daemon.log_in("alice");
    let (mut user, mut server) = control.link("COPY, COPY");
    control.define("KEPT", SWAP);
    let crowd: Vec<_> = (0..60).map(|_| daemon.dial()).collect();
    daemon.logged("cannot accept");
    exchange(&mut user, &mut server);
    let refusal = control.offer("SWAP", SWAP, "550 ");
    assert!(!refusal.contains('/'), "{refusal}");
    for form in ["KEPT", "COPY"] {
        let connect = format!("SIMPLEXCONNECT (127.0.0.1 0 4 127.0.0.1 0 4 {form})");
        control.ask(&connect, "425 ");
    }
    drop(crowd);
    daemon.log_in("bob").ask("STATUS", "210 END");
}

#[test]
fn a_killed_service_resets_its_links() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let (mut user, mut server) = daemon.log_in("alice").link("COPY, COPY");
    exchange(&mut user, &mut server);
    drop(daemon);
    server.gets_reset();
}

#[test]
fn every_form_that_got_its_250_survives_kill_9() {
    let text = |version: usize| format!("/* {version} {} */ {SWAP}", "x".repeat(20_000));
    for stored in [1, 4, 11] {
        let scratch = Scratch::new();
        let daemon = Daemon::serve(&scratch, "");
        let mut stream = daemon.log_in("alice").stream().try_clone().unwrap();
        let replies = BufReader::new(stream.try_clone().unwrap()).lines();
        let writer = thread::spawn(move || {
            let define = |n| format!("DEFFORM F{0}\n{1}\nENDFORM F{0}\n", n % 3, text(n));
            (0..)
                .find(|&n| stream.write_all(define(n).as_bytes()).is_err())
                .unwrap()
        });
        let mut confirmations = replies
            .map(Result::unwrap)
            .filter(|reply| reply.starts_with("250"));
        confirmations.nth(stored - 1).unwrap();
        drop(daemon);
        let last_sent = writer.join().unwrap();

        let daemon = Daemon::serve(&scratch, "");
        let mut control: Control = daemon.log_in("alice");
        for version in stored.saturating_sub(3)..stored {
            let listing = control.ask(&format!("LISTFORM F{}", version % 3), "210-");
            let mut later = (version..=last_sent).step_by(3);
            assert!(later.any(|n| listing == format!("210-{}\n210 END", text(n))));
        }
    }
}
