//! Users, TLS, the allow-list and the limits on connections.

use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::sync::Arc;

use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use super::control::Control;
use super::daemon::Daemon;
use super::peer::{Peer, Port, half_close};
use super::{HELLO, SWAP};
use crate::scratch::{Scratch, expect};

fn add_user(scratch: &Scratch, name: &str, password: &str, phrase: &str) {
    let mut command = scratch.drs(&format!("user add {name} --users users"));
    expect(command.write_stdin(password), 0, &[phrase]);
}

#[test]
fn users_need_their_passwords_and_see_only_their_own() {
    let scratch = Scratch::new();
    add_user(&scratch, "alice", "old\n", "added ALICE");
    let daemon = Daemon::serve(&scratch, "--users users");
    add_user(&scratch, "bob", "S3cret", "added BOB");
    add_user(
        &scratch,
        "Alice",
        "a \"b\", (c)\r\n",
        "changed the password of ALICE",
    );
    let file = String::from_utf8(scratch.read("users")).unwrap();
    assert!(file.starts_with("ALICE:$argon2id$") && file.lines().count() == 2);
    assert_eq!(
        scratch
            .path("users")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );

    let mut alice = daemon.log_in(r#"alice, "a ""b"", (c)""#);
    alice.define("SWAP", SWAP);
    let mut bob = daemon.log_in("BOB, S3cret");
    bob.ask("LISTNAMES (alice)", "550 ");
    bob.ask("LISTNAMES (bob)", "210 END");
    for login in ["alice, old", "alice", "S3cret, S3cret"] {
        bob.ask(&format!("UID ({login})"), "530 ");
        bob.ask("LISTNAMES", "530 ");
    }
    daemon.signal("TERM");
    let log = daemon.finish();
    assert_eq!(log.matches("login failed").count(), 3);
    assert!(!log.to_lowercase().contains("s3cret"), "{log}");
}

#[test]
fn a_bad_line_among_the_users_locks_nobody_else_out() {
    let scratch = Scratch::new();
    add_user(&scratch, "alice", "pw", "added");
    let mut daemon = Daemon::serve(&scratch, "--users users");
    let alice = String::from_utf8(scratch.read("users")).unwrap();
    let (alice, bob) = (alice.trim_end(), alice.replace("ALICE", "BOB"));
    scratch.write("users", format!("junk\n{alice} # ops\n{bob}{bob}"));
    let mut control = daemon.log_in("alice, pw");
    daemon.logged("line 1 is not NAME:HASH");
    control.ask("UID (bob, pw)", "530 the login cannot be checked");
    daemon.logged("line 4 repeats the user BOB");
    scratch.write("users", "\0");
    control.ask("UID (alice, pw)", "530 the login cannot be checked");
    scratch.write("users", format!("{alice} # ops\n"));
    add_user(&scratch, "alice", "new", "changed");
    assert!(scratch.read("users").ends_with(b" # ops\n"));
}

#[test]
fn guesses_from_clients_that_have_gone_do_not_go_first() {
    let scratch = Scratch::new();
    add_user(&scratch, "alice", "pw", "added");
    let mut daemon = Daemon::serve(&scratch, "--users users");
    for _ in 0..20 {
        daemon.connect().say("UID (alice, wrong)");
    }
    daemon.logged("login failed");
    daemon.log_in("alice, pw");
    let mut script = daemon.connect();
    script.say("UID (alice, pw)");
    half_close(script.stream());
    script.expect("230 ");
    daemon.signal("TERM");
    assert!(daemon.finish().matches("login failed").count() < 10);
}

#[test]
fn waiting_for_a_turn_does_not_use_up_the_time_to_log_in() {
    let scratch = Scratch::new();
    add_user(&scratch, "alice", "pw", "added");
    let mut daemon = Daemon::serve(&scratch, "--users users --login-timeout 1.5");
    let mut guessers = [(); 3].map(|()| {
        let mut guesser = daemon.connect();
        guesser.say(&["UID (alice, wrong)"; 3].join("\n"));
        guesser
    });
    daemon.logged("login failed");
    daemon.log_in("alice, pw");
    // A client's own penalties do count.
    assert!((0..3).any(|_| guessers[0].reply().starts_with("421 no login")));
}

#[test]
fn user_add_refuses_what_it_cannot_store() {
    let scratch = Scratch::new();
    expect(
        scratch.drs("user add a/b --users users").write_stdin("x"),
        2,
        &["1 to 32"],
    );
    expect(
        scratch.drs("user add a --users users").write_stdin("\n"),
        2,
        &["password"],
    );
    scratch.write("notes", "# mine\nhello\n");
    expect(
        scratch.drs("user add a --users notes").write_stdin("x"),
        1,
        &["line 2"],
    );
    assert_eq!(scratch.read("notes"), b"# mine\nhello\n");
    assert_eq!(scratch.list(""), ["notes"]);
    expect(
        &mut scratch.drs("serve --listen 0 --data data --users notes"),
        2,
        &["line 2"],
    );
}

#[test]
fn listening_beyond_loopback_needs_users_and_tls() {
    let scratch = Scratch::new();
    let serve = "serve --listen 0.0.0.0:0 --data data";
    expect(
        &mut scratch.drs(&format!("{serve} --insecure")),
        2,
        &["--users"],
    );
    add_user(&scratch, "alice", "pw", "added");
    expect(
        &mut scratch.drs(&format!("{serve} --users users")),
        2,
        &["--tls-cert", "--insecure"],
    );
    Daemon::drs(&scratch, &format!("{serve} --users users --insecure")).log_in("alice, pw");
}

/// Logs in over TLS, trusting `identity` alone.
fn log_in_securely(
    daemon: &Daemon,
    identity: &rcgen::Certificate,
) -> Control<StreamOwned<ClientConnection, TcpStream>> {
    let mut roots = RootCertStore::empty();
    roots.add(identity.der().clone()).unwrap();
    #[allow(deprecated)] // As in the service, the provider is ring.
    let config = ClientConfig::builder()
        .with_root_certificates(roots)
        .with_no_client_auth();
    let client = ClientConnection::new(Arc::new(config), "localhost".try_into().unwrap());
    let mut control = Control::new(StreamOwned::new(client.unwrap(), daemon.dial()));
    control.expect("220 ");
    control.ask("UID (alice)", "230 ");
    control
}

#[test]
fn a_dummy_that_is_cut_inside_a_tls_record_does_not_look_whole() {
    let scratch = Scratch::new();
    let identity = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    scratch.write("cert", identity.cert.pem());
    scratch.write("key", identity.signing_key.serialize_pem());
    let daemon = Daemon::serve(&scratch, "--tls-cert cert --tls-key key");
    // Between records, inside a header, after it, and inside a body.
    for kept in [0, 3, 5, 12] {
        let [mut control, mut dummy] = [(); 2].map(|()| log_in_securely(&daemon, &identity.cert));
        let (user, port) = (dummy.stream(), Port::open());
        let (socket, server) = (user.sock.local_addr().unwrap().port(), port.dialled());
        let connect = format!("DUPLEXCONNECT (127.0.0.1 {socket} - 1 {server} COPY COPY)");
        control.ask(&connect, "250 ");
        let (mut server, mut record) = (port.accept(), Vec::new());
        user.send("whole");
        std::io::Write::write_all(&mut user.conn.writer(), b"cut short").unwrap();
        user.conn.write_tls(&mut record).unwrap();
        user.sock.send(&record[..kept]);
        half_close(&user.sock);
        server.gets("whole");
        if kept == 0 {
            control.expect("610 ");
            server.gets_end();
        } else {
            assert!(control.expect("650 ").contains("middle of a TLS record"));
            server.gets_reset();
        }
    }
}

#[test]
fn tls_carries_commands_and_a_dummy() {
    let scratch = Scratch::new();
    let certify = || rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let identity = certify();
    scratch.write("cert", identity.cert.pem());
    scratch.write("key", identity.signing_key.serialize_pem());
    scratch.write("other", certify().signing_key.serialize_pem());
    for (files, phrase) in [
        ("key --tls-key key", "no certificate"),
        ("cert --tls-key other", "not the key"),
    ] {
        expect(
            &mut scratch.drs(&format!("serve --listen 0 --data data --tls-cert {files}")),
            2,
            &[phrase],
        );
    }

    let mut daemon = Daemon::serve(&scratch, "--tls-cert cert --tls-key key");
    daemon.dial().send("UID (alice)\r\n");
    daemon.logged("TLS handshake failed");
    let [mut control, mut dummy] = [(); 2].map(|()| log_in_securely(&daemon, &identity.cert));
    let (user, port) = (dummy.stream(), Port::open());
    let socket = user.sock.local_addr().unwrap().port();
    control.ask(
        &format!(
            "DUPLEXCONNECT (127.0.0.1 {socket} - 1 {} A2E E2A)",
            port.dialled()
        ),
        "250 ",
    );
    let mut server = port.accept();
    user.send("HELLO");
    server.gets(HELLO);
    std::thread::spawn(move || server.send(HELLO.repeat(400_000)));
    user.gets("HELLO".repeat(400_000));
    user.gets_end();
}

/// 0.0.0.0 is not loopback, and yet reaches only this test's own ports.
#[test]
#[cfg(target_os = "linux")]
fn links_reach_only_loopback_and_what_is_allowed() {
    let scratch = Scratch::new();
    let (listed, unlisted, user) = (Port::open(), Port::open(), Port::open());
    let (yes, no) = (listed.number, unlisted.number);
    let connect = |server: &str| {
        format!(
            "DUPLEXCONNECT ({}, 0.0.0.0 {server}, COPY, COPY)",
            user.dialled()
        )
    };
    let daemon = Daemon::serve(&scratch, &format!("--allow 0.0.0.0:{yes}"));
    let mut control = daemon.log_in("alice");
    for server in [
        format!("{no} {no} 2"),
        format!("{yes} {no} 3"),
        "0 0 4".into(),
    ] {
        control.ask(&connect(&server), "553 ");
    }
    assert!(!user.was_dialled() && !listed.was_dialled() && !unlisted.was_dialled());
    control.ask(&connect(&format!("{yes} {yes} 2")), "250 ");

    let wider = Daemon::serve(&scratch, "--allow 0.0.0.0/32");
    wider
        .log_in("alice")
        .ask(&connect(&format!("{no} {no} 2")), "250 ");
    expect(
        &mut scratch.drs("serve --allow 127.0.0.0/33"),
        2,
        &["HOST:PORT"],
    );
}

#[test]
fn connections_are_limited_in_number_and_in_their_time_to_log_in() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "--max-connections 1");
    let mut first = daemon.connect();
    Control::new(daemon.dial()).expect("421 the limit of 1 connections");
    first.ask("QUIT", "221 ");
    daemon.connect();

    let hasty = Daemon::serve(&scratch, "--login-timeout 0.2");
    let mut control = hasty.connect();
    control.expect("421 no login");
    control.stream().gets_end();
}
