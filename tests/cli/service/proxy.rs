//! `drs proxy`.

use std::io::{ErrorKind, Read};
use std::net::TcpStream;

use super::daemon::Daemon;
use super::peer::{Peer, Port, exchange, noise, reset};
use crate::scratch::{Scratch, expect};

#[test]
fn each_client_gets_its_own_link_with_copy_by_default() {
    let (scratch, port) = (Scratch::new(), Port::open());
    let proxy = Daemon::proxy(&scratch, port.number, "");
    let mut links: Vec<_> = (0..100).map(|_| (proxy.dial(), port.accept())).collect();
    for (number, (user, _)) in links.iter_mut().enumerate() {
        user.send(format!("client {number}"));
    }
    for (number, (user, server)) in links.iter_mut().enumerate() {
        server.gets(format!("client {number}"));
        exchange(user, server);
    }
    drop(links);
    proxy.signal("TERM");
    assert_eq!(proxy.finish().matches("link closed").count(), 100);
}

#[test]
fn e2a_and_a2e_map_all_256_bytes() {
    let (scratch, port) = (Scratch::new(), Port::open());
    let proxy = Daemon::proxy(&scratch, port.number, "--up e2a --down A2E");
    let (mut user, mut server) = (proxy.dial(), port.accept());
    // The first is walked term by term, and the second is long enough to be compiled.
    for ebcdic in [(0..=255).collect(), noise(100_000)] {
        let latin1 = expect(
            scratch
                .drs("convert -f cp037 -t latin1")
                .write_stdin(&*ebcdic),
            0,
            &[],
        );
        user.send(&ebcdic);
        server.gets(&latin1);
        server.send(&latin1);
        user.gets(&ebcdic);
    }
}

#[test]
fn a_client_is_reset_when_it_cannot_be_served() {
    let (scratch, closed, open) = (Scratch::new(), Port::closed(), Port::open());
    // The reset may come before the client knows that it is connected.
    let is_reset = |port: u16| {
        let read = TcpStream::connect(("127.0.0.1", port)).and_then(|mut user| user.read(&mut [0]));
        read.is_err_and(|error| error.kind() == ErrorKind::ConnectionReset)
    };
    let mut proxy = Daemon::proxy(&scratch, closed.number, "");
    assert!(is_reset(proxy.port));
    proxy.logged("cannot connect to 127.0.0.1:");

    let mut proxy = Daemon::proxy(&scratch, open.number, "--max-links 1");
    let (mut user, mut server) = (proxy.dial(), open.accept());
    assert!(is_reset(proxy.port));
    proxy.logged("limit of 1 links");
    exchange(&mut user, &mut server);
}

#[test]
fn a_bad_form_or_address_stops_it_from_starting() {
    let (scratch, port) = (Scratch::new(), Port::closed());
    scratch.write("bad.form", ": NOPE;");
    let proxy = format!("proxy --listen 127.0.0.1:0 --to 127.0.0.1:{}", port.number);
    expect(
        &mut scratch.drs(&format!("{proxy} --up bad.form")),
        2,
        &["bad.form:1:3"],
    );
    expect(
        &mut scratch.drs(&format!("{proxy} --down E2B")),
        2,
        &["no form E2B", "E2A"],
    );
    expect(
        &mut scratch.drs(&format!("{proxy} --idle -")),
        2,
        &["seconds"],
    );
    expect(
        &mut scratch.drs("proxy --listen 127.0.0.1:0 --to localhost"),
        2,
        &["HOST:PORT"],
    );
}

#[test]
fn hosts_are_tried_in_order_for_each_client() {
    let (scratch, first, standby) = (Scratch::new(), Port::closed(), Port::open());
    let mut proxy = Daemon::proxy(&scratch, first.number, &format!("--to {}", standby.number));
    exchange(&mut proxy.dial(), &mut standby.accept());
    let line = proxy.logged("host unreachable");
    assert!(line.contains(&format!("cannot connect to 127.0.0.1:{}", first.number)));
    first.listen();
    exchange(&mut proxy.dial(), &mut first.accept());
    assert!(!standby.was_dialled());
}

#[test]
fn probes_of_a_lazy_proxy_reach_neither_the_host_nor_the_log() {
    let (scratch, port) = (Scratch::new(), Port::open());
    let mut proxy = Daemon::proxy(
        &scratch,
        port.number,
        "--dial lazy --max-links 1 --metrics 0",
    );
    let pages = proxy.pages();
    drop(proxy.dial());
    reset(proxy.dial());
    let silent = proxy.dial();
    let mut user = proxy.dial();
    user.send("first");
    let mut server = port.accept();
    server.gets("first");
    exchange(&mut user, &mut server);
    assert!(pages.get("/healthz").starts_with("HTTP/1.1 200 "));
    pages.show(&["drs_links_total 1", "drs_link_failures_total 0"]);
    drop((silent, user, server));
    proxy.signal("TERM");
    let log = proxy.finish();
    assert_eq!(log.matches("link closed").count(), 1, "{log}");
    assert!(!log.contains("WARN") && !port.was_dialled(), "{log}");
}
