//! The dialogue in `docs/protocol.md`, and `examples/service/`.

use std::fs;
use std::process::Command;

use super::HELLO;
use super::control::Control;
use super::daemon::Daemon;
use super::peer::{Peer, Port, dial, half_close};
use crate::scratch::{DRS, Scratch, expect, project};

fn page() -> String {
    fs::read_to_string(project("docs/protocol.md")).unwrap()
}

#[test]
fn the_dialogue_works_as_printed() {
    follow_the_dialogue(|ports| {
        let (mut receiver, mut sender) = (dial(ports[1]), dial(ports[0]));
        sender.send("loHelldWor");
        half_close(&sender);
        receiver.gets("Hello\nWorld\n");
    });
}

#[test]
#[ignore = "needs nc"]
fn so_do_the_commands_that_feed_its_link() {
    let page = page();
    let script = page
        .split("```sh\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    follow_the_dialogue(|ports| {
        let script = script.replace(" 7001", " $0").replace(" 7002", " $1");
        let ports = ports.iter().map(u16::to_string);
        let printed = expect(Scratch::new().shell(&script).args(ports), 0, &[]);
        assert_eq!(printed, b"Hello\nWorld\n");
    });
}

/// Free ports stand in for the manual's 7001 and 7002, and the client's own for its 50712.
fn follow_the_dialogue(use_link: impl Fn(&[u16])) {
    let page = page();
    let blocks = page.split("```telnet\n").skip(1);
    let lines: Vec<&str> = blocks
        .flat_map(|block| block.split("```").next().unwrap().lines())
        .collect();
    assert!(lines.len() > 10);

    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = Control::new(daemon.dial());
    let mut expected = String::new();
    for line in lines {
        if !line.starts_with(|first: char| first.is_ascii_digit()) {
            control.say(&line.replace("7001", "0").replace("7002", "0"));
        } else if line == "250 1 LISTENING 127.0.0.1 7001 127.0.0.1 7002" {
            use_link(&control.listen(""));
        } else if line.as_bytes()[3] == b'-' {
            expected += &format!("{line}\n");
        } else {
            expected += &line.replace("50712", &control.port().to_string());
            assert_eq!(control.reply(), std::mem::take(&mut expected));
        }
    }
}

fn example_proxy(scratch: &Scratch, port: u16) -> Daemon {
    let mut command = Command::new(DRS);
    command.args([
        "proxy",
        "--listen",
        "127.0.0.1:0",
        "--to",
        &format!("127.0.0.1:{port}"),
    ]);
    command
        .arg("--up")
        .arg(project("examples/forms/lines-to-prefixed.form"));
    command
        .arg("--down")
        .arg(project("examples/forms/prefixed-to-lines.form"));
    Daemon::start(scratch, &mut command)
}

#[test]
fn ascii_lines_meet_length_prefixed_ebcdic() {
    let (scratch, port) = (Scratch::new(), Port::open());
    let proxy = example_proxy(&scratch, port.number);
    let (mut user, mut server) = (proxy.dial(), port.accept());
    let messages = [b"\0\x05", HELLO, b"\0\0"].concat();
    user.send("HELLO\n\n");
    server.gets(&messages);
    server.send(&messages);
    user.gets("HELLO\n\n");
    user.send("HELLO\r\nHELLO");
    half_close(&user);
    server.gets([b"\0\x05", HELLO].concat().repeat(2));
    server.gets_end();
}
