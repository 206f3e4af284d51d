//! Changes with no outage: SIGHUP, a successor on the same port, and the time to drain.

use std::net::TcpStream;
use std::thread;
use std::time::Duration;

use super::daemon::Daemon;
use super::peer::{Peer, Port, exchange, half_close};
use super::{BRACKETS, SWAP};
use crate::scratch::{Scratch, expect};

#[test]
fn sighup_gives_new_links_new_stages_unless_one_is_bad() {
    let (scratch, port) = (Scratch::new(), Port::open());
    scratch.write("form", SWAP);
    let mut proxy = Daemon::proxy(&scratch, port.number, "--up form --metrics 0");
    let pages = proxy.pages();
    let (mut old_user, mut old_server) = (proxy.dial(), port.accept());
    for (text, outcome) in [(BRACKETS, "reloaded"), (": NOPE;", "reload failed")] {
        scratch.write("form", text);
        proxy.signal("HUP");
        proxy.logged(outcome);
        let (mut user, mut server) = (proxy.dial(), port.accept());
        user.send("new\n");
        server.gets("[new]\n");
        old_user.send("loHel");
        old_server.gets("Hello");
    }
    pages.show(&["drs_reload_failures_total 1"]);
}

#[test]
fn the_service_outlives_sighup() {
    let scratch = Scratch::new();
    let mut daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    control.define("SWAP", SWAP);
    let (mut user, mut server) = control.link("COPY, COPY");
    daemon.signal("HUP");
    daemon.logged("reloaded");
    exchange(&mut user, &mut server);
}

#[test]
fn drain_says_how_long_links_may_finish() {
    let (scratch, port) = (Scratch::new(), Port::open());
    let mut proxy = Daemon::proxy(
        &scratch,
        port.number,
        "--drain 1000 --metrics 0 --dial lazy",
    );
    let pages = proxy.pages();
    // It has yet to be accepted when the signal comes.
    proxy.signal("STOP");
    let mut user = proxy.dial();
    proxy.signal("TERM");
    proxy.signal("CONT");
    proxy.logged("shutting down");
    assert!(pages.get("/healthz").starts_with("HTTP/1.1 503 "));
    assert!(TcpStream::connect(("127.0.0.1", proxy.port)).is_err());
    user.send("first");
    let mut server = port.accept();
    server.gets("first");
    thread::sleep(Duration::from_secs(6));
    exchange(&mut user, &mut server);
    half_close(&user);
    drop(server);
    user.gets_end();
    proxy.finish();
}

#[test]
fn a_successor_takes_over_both_ports() {
    let (scratch, old_host, new_host) = (Scratch::new(), Port::open(), Port::open());
    let mut old = Daemon::proxy(
        &scratch,
        old_host.number,
        "--reuse-port --drain 1000 --metrics 0",
    );
    let pages = old.pages();
    let (mut user, mut server) = (old.dial(), old_host.accept());
    let command = format!(
        "proxy --listen {} --to {} --metrics {}",
        old.port, new_host.number, pages.0
    );
    expect(&mut scratch.drs(&command), 1, &["cannot listen"]);
    let new = Daemon::drs(&scratch, &format!("{command} --reuse-port"));
    old.signal("TERM");
    old.logged("shutting down");
    for _ in 0..20 {
        exchange(&mut new.dial(), &mut new_host.accept());
    }
    // Each check could go to either process, were both still there.
    let is_healthy = || pages.get("/healthz").starts_with("HTTP/1.1 200 ");
    assert!((0..100).any(|_| (0..30).all(|_| is_healthy())));
    exchange(&mut user, &mut server);
    drop((user, server));
    old.finish();
}

#[test]
fn with_no_successor_a_shared_port_still_tells_of_the_drain() {
    let (scratch, port) = (Scratch::new(), Port::open());
    let mut proxy = Daemon::proxy(
        &scratch,
        port.number,
        "--reuse-port --drain 1000 --metrics 0",
    );
    let pages = proxy.pages();
    let _link = (proxy.dial(), port.accept());
    proxy.signal("TERM");
    proxy.logged("shutting down");
    thread::sleep(Duration::from_secs(1));
    assert!(pages.get("/healthz").starts_with("HTTP/1.1 503 "));
}
