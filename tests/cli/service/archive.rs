//! `--rejects` and `--capture`.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::GATEWAY;
use super::daemon::Daemon;
use super::peer::{Peer, Port, half_close, noise};
use crate::scratch::{DRS, Scratch, expect};
use crate::stages::{BAD_RECORD, RECORD, ROW, prefixed, with_balances};

fn mode(scratch: &Scratch, name: &str) -> u32 {
    fs::metadata(scratch.path(name))
        .unwrap()
        .permissions()
        .mode()
        & 0o777
}

/// The path of the one capture whose name has this end.
fn captured(scratch: &Scratch, end: &str) -> String {
    let mut names = scratch.list("seen");
    names.retain(|name| name.ends_with(end));
    assert_eq!(names.len(), 1, "{:?}", scratch.list("seen"));
    format!("seen/{}", names[0])
}

/// A proxy whose files are full at 512 bytes.
fn cramped_proxy(scratch: &Scratch, port: &Port, flags: &str) -> Daemon {
    let script = format!(
        "ulimit -f 1; exec \"$0\" proxy --listen 0 --to {} {flags}",
        port.number
    );
    Daemon::start(scratch, Command::new("sh").args(["-c", &script, DRS]))
}

#[test]
fn rejects_keep_their_frames_and_sighup_starts_a_new_file() {
    let (scratch, port) = (with_balances(), Port::open());
    let flags = format!("{GATEWAY} --on-error skip --rejects bad");
    let mut proxy = Daemon::proxy(&scratch, port.number, &flags);
    for text in ["one\r\nunended", "two\n"] {
        let (mut user, mut server) = (proxy.dial(), port.accept());
        user.send(format!("{ROW}{text}"));
        half_close(&user);
        server.gets(prefixed(RECORD));
        server.gets_end();
    }
    assert!(!scratch.path("bad.down").exists());
    fs::rename(scratch.path("bad"), scratch.path("old")).unwrap();
    proxy.signal("HUP");
    proxy.logged("reloaded");
    let (_user, mut server) = (proxy.dial(), port.accept());
    server.send([prefixed(BAD_RECORD), vec![0]].concat());
    drop(server);
    proxy.logged("form failed");
    assert_eq!(scratch.read("old"), b"one\r\nunended\ntwo\n");
    assert_eq!(scratch.read("bad"), b"");
    assert_eq!(scratch.read("bad.down"), prefixed(BAD_RECORD));
    assert_eq!(["bad", "bad.down"].map(|it| mode(&scratch, it)), [0o600; 2]);

    fs::rename(scratch.path("bad.down"), scratch.path("old.down")).unwrap();
    proxy.signal("HUP");
    proxy.logged("reloaded");
    let (_user, mut server) = (proxy.dial(), port.accept());
    server.send(prefixed(BAD_RECORD));
    proxy.logged("message skipped");
    for name in ["old.down", "bad.down"] {
        assert_eq!(scratch.read(name), prefixed(BAD_RECORD));
    }
}

#[test]
fn a_message_that_cannot_be_kept_is_not_skipped_and_none_follows_it() {
    let form = "%INPUT lines\n%OUTPUT lines\nB(,A,A\"{\",1), REST(,A,,#) : B, REST;";
    for first in ["", "--up COPY", "--up form"] {
        let (scratch, port) = (with_balances(), Port::open());
        scratch.write("form", form);
        let flags = format!("{first} {GATEWAY} --on-error skip --rejects bad --linger 1000");
        let mut proxy = cramped_proxy(&scratch, &port, &flags);
        let (mut user, mut server) = (proxy.dial(), port.accept());
        let long = "long".repeat(500);
        user.send(format!("{ROW}short\n{ROW}{long}\n{ROW}later\n{ROW}"));
        server.gets(prefixed(RECORD).repeat(2));
        proxy.logged("cannot write link=1 file=bad");
        assert!(proxy.logged("link failed").contains("message 4"));
        assert!(user.line().contains("\"message\":2"));
        server.send(prefixed(RECORD));
        user.gets(ROW);
        half_close(&server);
        user.gets_reset();
        server.gets_reset();
        assert_eq!(scratch.read("bad"), b"short\n");
        proxy.signal("TERM");
        let log = proxy.finish_with(1);
        assert!(log.contains("could not be written"));
        assert_eq!(log.matches("message skipped").count(), 1, "{log}");
    }
}

#[test]
fn a_capture_is_private_and_can_be_replayed() {
    let (scratch, port) = (with_balances(), Port::open());
    let proxy = Daemon::proxy(&scratch, port.number, &format!("{GATEWAY} --capture seen"));
    let (mut user, mut server) = (proxy.dial(), port.accept());
    user.send(ROW);
    server.gets(prefixed(RECORD));
    server.send(prefixed(RECORD).repeat(2));
    user.gets(ROW.repeat(2));
    let [up, down] = ["-1.up", "-1.down"].map(|end| captured(&scratch, end));
    assert_eq!(
        ["seen", &up, &down].map(|name| mode(&scratch, name)),
        [0o700, 0o600, 0o600]
    );
    let replay = |command: String| expect(&mut scratch.drs(&command), 0, &[]);
    assert_eq!(replay(format!("run encode:b.cpy {up}")), RECORD);
    let rows = replay(format!("decode --copybook b.cpy --frame be16 {down}"));
    assert_eq!(rows, ROW.repeat(2).as_bytes());
}

#[test]
fn a_capture_that_stops_says_so_and_the_link_goes_on() {
    for (limit, kept, phrase, code) in [
        (100, 100, "capture stopped", 0),
        (10_000, 512, "cannot write", 1),
    ] {
        let (scratch, port) = (Scratch::new(), Port::open());
        let flags = format!("--capture seen --max-capture-bytes {limit} --drain 0");
        let mut proxy = cramped_proxy(&scratch, &port, &flags);
        let (mut user, mut server) = (proxy.dial(), port.accept());
        for _ in 0..2 {
            user.send(noise(2000));
            server.gets(noise(2000));
        }
        proxy.logged(phrase);
        assert_eq!(
            scratch.read(&captured(&scratch, ".up.cut")),
            noise(2000)[..kept]
        );
        proxy.signal("TERM");
        assert_eq!(proxy.finish_with(code).matches(phrase).count(), 1);
    }
}

#[test]
fn a_place_that_cannot_be_written_stops_it_from_starting() {
    let (scratch, port) = (with_balances(), Port::closed());
    scratch.write("gateway.down", "C(,A,,1) : C;");
    for (flags, code, phrase) in [
        (
            "--up encode:b.cpy --rejects no/such",
            1,
            "cannot write no/such",
        ),
        (
            "--up encode:b.cpy --rejects b.cpy",
            2,
            "the file of a stage",
        ),
        (
            "--up encode:b.cpy --down gateway.down --rejects gateway",
            2,
            "the file of a stage",
        ),
        ("--rejects bad", 2, "--rejects is for bad messages"),
        ("--capture b.cpy", 1, "cannot capture in b.cpy"),
    ] {
        let command = format!("proxy --listen 0 --to {} {flags}", port.number);
        expect(&mut scratch.drs(&command), code, &[phrase]);
    }
}
