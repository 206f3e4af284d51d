//! Users, TLS, the allow-list and the limits on connections.

use std::os::unix::fs::PermissionsExt;
use std::sync::Arc;

use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use super::control::Control;
use super::daemon::Daemon;
use super::peer::{Peer, Port};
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
    let mut roots = RootCertStore::empty();
    roots.add(identity.cert.der().clone()).unwrap();
    #[allow(deprecated)] // As in the service, the provider is ring.
    let config = Arc::new(
        ClientConfig::builder()
            .with_root_certificates(roots)
            .with_no_client_auth(),
    );
    let [mut control, mut dummy] = [(); 2].map(|()| {
        let client = ClientConnection::new(config.clone(), "localhost".try_into().unwrap());
        let mut control = Control::new(StreamOwned::new(client.unwrap(), daemon.dial()));
        control.expect("220 ");
        control.ask("UID (alice)", "230 ");
        control
    });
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
