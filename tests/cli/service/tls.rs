//! The proxy's TLS on both sides, with OpenSSL's own client and server as its peers.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStdout, Command, Stdio};

use super::GATEWAY;
use super::daemon::Daemon;
use super::peer::{Peer, Port, noise};
use crate::scratch::{DRS, Scratch, expect};
use crate::stages::{RECORD, ROW, prefixed, with_balances};

const P256: &str = "ec -pkeyopt ec_paramgen_curve:P-256";

/// Makes `NAME.pem` and `NAME.key`, self-signed as OpenSSL's defaults have it unless `flags` differ.
fn certify(scratch: &Scratch, name: &str, flags: &str) {
    let script = format!(
        "openssl req -x509 -nodes -subj /CN={name} -addext subjectAltName=DNS:{name}.test \
         -keyout {name}.key -out {name}.pem -newkey {flags}"
    );
    expect(&mut scratch.shell(&script), 0, &[]);
}

/// The authority `ca` has signed `gateway`, `client` and `host`, and not `stranger`.
fn with_certificates() -> Scratch {
    let scratch = with_balances();
    for name in ["ca", "stranger"] {
        certify(&scratch, name, P256);
    }
    let signed = format!("{P256} -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE");
    for name in ["gateway", "client", "host"] {
        certify(&scratch, name, &signed);
    }
    scratch
}

/// An `openssl` process, whose standard input and output are the data.
struct OpenSsl(Child, BufReader<ChildStdout>);

impl OpenSsl {
    fn start(scratch: &Scratch, arguments: &str) -> Self {
        let mut shell = scratch.unhurried_shell(&format!("exec timeout 120 openssl {arguments}"));
        shell
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut child = shell.spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        Self(child, output)
    }

    fn client(scratch: &Scratch, port: u16, flags: &str) -> Self {
        let quiet = "-quiet -verify_return_error";
        Self::start(
            scratch,
            &format!("s_client {quiet} -connect 127.0.0.1:{port} {flags}"),
        )
    }

    /// It answers each line with that line backwards. Gives its port too.
    fn host(scratch: &Scratch, name: &str, flags: &str) -> (Self, u16) {
        let identity = format!("-cert {name}.pem -key {name}.key");
        let mut host = Self::start(
            scratch,
            &format!("s_server -rev -accept 127.0.0.1:0 {identity} {flags}"),
        );
        let mut lines = (&mut host.1).lines().map(Result::unwrap);
        let port = lines.find_map(|line| line.strip_prefix("ACCEPT 127.0.0.1:")?.parse().ok());
        (host, port.unwrap())
    }
}

impl Read for OpenSsl {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer)
    }
}

impl Write for OpenSsl {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.stdin.as_mut().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for OpenSsl {
    /// `timeout` passes SIGTERM on, as it could not SIGKILL.
    fn drop(&mut self) {
        let _ = Command::new("sh")
            .args(["-c", &format!("kill {}", self.0.id())])
            .status();
        let _ = self.0.wait();
    }
}

#[track_caller]
fn reaches_the_host(proxy: &Daemon) {
    let mut user = proxy.dial();
    user.send("stressed\n");
    user.gets("desserts\n");
}

#[track_caller]
fn is_reset(proxy: &Daemon) {
    let read = TcpStream::connect(("127.0.0.1", proxy.port)).and_then(|mut user| {
        user.write_all(b"stressed\n")?;
        user.read(&mut [0])
    });
    assert_eq!(
        read.map_err(|error| error.kind()),
        Err(ErrorKind::ConnectionReset)
    );
}

#[test]
#[ignore = "needs openssl"]
fn clients_speak_tls_and_bad_handshakes_harm_nobody() {
    let (scratch, port) = (with_certificates(), Port::open());
    let flags = format!("{GATEWAY} --tls-cert gateway.pem --tls-key gateway.key --max-links 2");
    let mut proxy = Daemon::proxy(&scratch, port.number, &flags);
    let mut stalled = [(); 3].map(|()| proxy.dial());
    stalled[0].send(b"\x16\x03\x01\x02");
    proxy.dial().send(ROW);
    proxy.logged("does not speak TLS");
    assert!(!port.was_dialled());
    for version in ["-tls1_2", "-tls1_3"] {
        let flags = format!("-CAfile ca.pem -verify_hostname gateway.test {version}");
        let mut user = OpenSsl::client(&scratch, proxy.port, &flags);
        user.send(ROW);
        let mut server = port.accept();
        server.gets(prefixed(RECORD));
        server.send(prefixed(RECORD).repeat(5000));
        drop(server);
        user.gets(ROW.repeat(5000));
        user.gets_end();
    }
    let mut hasty = Daemon::proxy(
        &scratch,
        port.number,
        &format!("{flags} --connect-timeout 0.2"),
    );
    hasty.dial().gets_end();
    hasty.logged("TLS handshake failed");
}

#[test]
#[ignore = "needs openssl"]
fn only_clients_with_a_trusted_certificate_get_in() {
    let (scratch, port) = (with_certificates(), Port::open());
    for (trusted, good, bad) in [
        ("ca", "client", "stranger"),
        ("stranger", "stranger", "client"),
    ] {
        let flags = format!(
            "--tls-cert gateway.pem --tls-key gateway.key --tls-client-ca {trusted}.pem --dial lazy"
        );
        let mut proxy = Daemon::proxy(&scratch, port.number, &flags);
        let showing = |name| format!("-CAfile ca.pem -cert {name}.pem -key {name}.key");
        for flags in ["-CAfile ca.pem".to_owned(), showing(bad)] {
            OpenSsl::client(&scratch, proxy.port, &flags).gets_end();
            let line = proxy.logged("TLS handshake failed");
            assert!(
                line.contains("error=\"the client") && line.contains("--tls-client-ca"),
                "{line}"
            );
        }
        drop(proxy.dial());
        assert!(!port.was_dialled());
        let mut user = OpenSsl::client(&scratch, proxy.port, &showing(good));
        user.send(noise(20_000));
        port.accept().gets(noise(20_000));
        drop(user);
        proxy.signal("TERM");
        assert_eq!(proxy.finish().matches("handshake failed").count(), 2);
    }
}

#[test]
#[ignore = "needs openssl"]
fn a_host_gets_data_only_if_its_certificate_verifies() {
    let scratch = with_certificates();
    // As self-signed as `stranger`, but past its end.
    let expire = "openssl x509 -in stranger.pem -key stranger.key -days -1 -out old.pem; cp stranger.key old.key";
    expect(&mut scratch.shell(expire), 0, &[]);
    for (shown, flags, fault) in [
        ("host", "ca.pem --to-name host.test", None),
        ("stranger", "stranger.pem --to-name stranger.test", None),
        (
            "host",
            "ca.pem",
            Some("name 127.0.0.1 (--to, --to-name); its subjectAltName lists host.test"),
        ),
        (
            "stranger",
            "stranger.pem --to-name host.test",
            Some("not valid for name"),
        ),
        (
            "host",
            "stranger.pem --to-name host.test",
            Some("not signed by a trusted authority (--to-ca)"),
        ),
        (
            "stranger",
            "ca.pem --to-name stranger.test",
            Some("not among those trusted"),
        ),
        ("old", "old.pem --to-name stranger.test", Some("xpired")),
    ] {
        let (_host, port) = OpenSsl::host(&scratch, shown, "");
        let mut proxy = Daemon::proxy(
            &scratch,
            port,
            &format!("--to-tls --to-ca {flags} --metrics 0"),
        );
        let pages = proxy.pages();
        let Some(fault) = fault else {
            reaches_the_host(&proxy);
            continue;
        };
        is_reset(&proxy);
        let line = proxy.logged("link failed");
        assert!(line.contains(fault), "{line}");
        pages.show(&["drs_sent_bytes_total{party=\"server\"} 0"]);
    }
}

#[test]
#[ignore = "needs openssl"]
fn the_systems_roots_a_standby_and_a_client_certificate_reach_a_host() {
    let scratch = with_certificates();
    let (_impostor, first) = OpenSsl::host(&scratch, "stranger", "");
    let asking = "-Verify 1 -verify_return_error -CAfile ca.pem";
    let (_host, standby) = OpenSsl::host(&scratch, "host", asking);
    let start = |flags: &str| {
        let line = format!(
            "proxy --listen 0 --to {first} --to {standby} --to-tls --to-name host.test {flags}"
        );
        let mut command = Command::new(DRS);
        command
            .args(line.split_whitespace())
            .env("SSL_CERT_FILE", "ca.pem");
        Daemon::start(&scratch, &mut command)
    };
    reaches_the_host(&start("--to-cert client.pem --to-key client.key"));
    is_reset(&start(""));
}

#[test]
#[ignore = "needs openssl"]
fn a_host_that_refuses_our_certificate_is_a_dial_failure_in_words() {
    let scratch = with_certificates();
    let shown = "--to-cert stranger.pem --to-key stranger.key";
    let late = "too late for a standby";
    for (version, identity, event, words) in [
        (
            "-tls1_3",
            shown,
            late,
            "refused the certificate of --to-cert",
        ),
        ("-tls1_3", "", late, "give --to-cert"),
        ("-tls1_2", shown, "link failed", "--to-cert"),
        ("-tls1_2", "", "link failed", "--to-cert"),
    ] {
        let asking = format!("-Verify 1 -verify_return_error -CAfile ca.pem {version}");
        let (_host, port) = OpenSsl::host(&scratch, "host", &asking);
        let flags = format!("--to-tls --to-ca ca.pem --to-name host.test --metrics 0 {identity}");
        let mut proxy = Daemon::proxy(&scratch, port, &flags);
        let pages = proxy.pages();
        is_reset(&proxy);
        let line = proxy.logged(event);
        assert!(line.contains(words), "{line}");
        pages.show(&["drs_dial_failures_total 1"]);
    }
}

#[test]
#[ignore = "needs openssl"]
fn a_client_that_has_closed_fails_its_link_only_if_a_reply_is_lost() {
    let (scratch, port) = (with_certificates(), Port::open());
    let flags = "--tls-cert gateway.pem --tls-key gateway.key --metrics 0";
    let mut proxy = Daemon::proxy(&scratch, port.number, flags);
    let pages = proxy.pages();
    for (too_late, failures) in [("", 0), ("unread", 1)] {
        let mut user = OpenSsl::client(&scratch, proxy.port, "-CAfile ca.pem");
        user.send("ping");
        let mut server = port.accept();
        server.gets("ping");
        server.send("pong");
        user.gets("pong");
        drop(user);
        server.gets_end();
        server.send(too_late);
        drop(server);
        proxy.logged("link closed");
        pages.show(&[&format!("drs_link_failures_total {failures}")]);
    }
}

#[test]
#[ignore = "needs openssl"]
fn sighup_renews_the_certificate_unless_it_is_bad() {
    let (scratch, port) = (with_certificates(), Port::open());
    let install = |extension: &str, name: &str| {
        scratch.write(
            &format!("live.{extension}"),
            scratch.read(&format!("{name}.{extension}")),
        );
    };
    for command in [
        format!("proxy --to {}", port.number),
        "serve --data data".to_owned(),
    ] {
        install("pem", "gateway");
        install("key", "gateway");
        let mut daemon = Daemon::drs(
            &scratch,
            &format!("{command} --listen 0 --tls-cert live.pem --tls-key live.key"),
        );
        for (extension, outcome, shown) in [
            ("pem", "reload failed", "gateway"),
            ("key", "reloaded", "host"),
        ] {
            install(extension, "host");
            daemon.signal("HUP");
            daemon.logged(outcome);
            let check = format!(
                "openssl s_client -connect 127.0.0.1:{} -CAfile ca.pem -verify_return_error -verify_hostname {shown}.test",
                daemon.port
            );
            expect(&mut scratch.shell(&check), 0, &[]);
        }
    }
}

#[test]
#[ignore = "needs openssl"]
fn an_unsupported_kind_of_key_is_named() {
    let (scratch, port) = (Scratch::new(), Port::closed());
    for (key, kind) in [
        ("ec -pkeyopt ec_paramgen_curve:P-521", "P-521"),
        ("ed448", "Ed448"),
        ("rsa:1024", "RSA of this size"),
    ] {
        certify(&scratch, "odd", key);
        let command = format!(
            "proxy --listen 0 --to {} --tls-cert odd.pem --tls-key odd.key",
            port.number
        );
        expect(
            &mut scratch.drs(&command),
            2,
            &["odd.key", "unsupported kind of key", kind],
        );
    }
}
