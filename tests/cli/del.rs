//! `drs del` on pipes, on a pseudo-terminal, and against hosts on loopback.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::{Child, Command};
use std::thread;

use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{LocalModes, tcgetattr};

use crate::scratch::{DRS, PATIENCE, Scratch, expect, project};

fn listener() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    (listener, address)
}

fn accept(listener: &TcpListener) -> TcpStream {
    let (stream, _) = listener.accept().unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

#[track_caller]
fn assert_reads(source: &mut impl Read, expected: &[u8]) {
    let mut found = vec![0; expected.len()];
    source.read_exact(&mut found).unwrap();
    assert_eq!(found, expected);
}

/// The teletype example on a pseudo-terminal, once its host's greeting has appeared.
struct Teletype {
    console: File,
    device: File,
    host: TcpStream,
    child: Child,
}

impl Teletype {
    fn start() -> Self {
        let console = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        grantpt(&console).and_then(|()| unlockpt(&console)).unwrap();
        let path = ptsname(&console, Vec::new())
            .unwrap()
            .into_string()
            .unwrap();
        let device = File::options().read(true).write(true).open(path).unwrap();
        let (listener, address) = listener();
        let child = Command::new(DRS)
            .args(["del", "run", "--connect", &address])
            .arg(project("examples/del/teletype.del"))
            .stdin(device.try_clone().unwrap())
            .stdout(device.try_clone().unwrap())
            .spawn()
            .unwrap();
        let mut teletype = Self {
            console: console.into(),
            device,
            host: accept(&listener),
            child,
        };
        teletype
            .host
            .write_all(b"\xD9\xC5\xC1\xC4\xE8\x15")
            .unwrap();
        assert_reads(&mut teletype.console, b"READY\r\n");
        assert!(teletype.is_raw());
        teletype
    }

    fn is_raw(&self) -> bool {
        !tcgetattr(&self.device)
            .unwrap()
            .local_modes
            .contains(LocalModes::ICANON | LocalModes::ECHO)
    }

    /// Asserts that the run ends so, with the terminal restored.
    fn assert_ends(mut self, code: Option<i32>) {
        assert_eq!(self.child.wait().unwrap().code(), code);
        assert!(!self.is_raw());
    }
}

#[test]
fn the_teletype_echoes_edits_and_translates() {
    let mut teletype = Teletype::start();
    teletype.console.write_all(b"\x7FHx\x7Fi!").unwrap();
    assert_reads(&mut teletype.console, b"\x07Hx\x08 \x08i!");
    // The host is heard while a line is being typed.
    teletype.host.write_all(b"\x4E").unwrap();
    assert_reads(&mut teletype.console, b"+");
    teletype.console.write_all(b"\ra\tb\x04").unwrap();
    assert_reads(&mut teletype.console, b"\r\na\tb");
    let mut heard = Vec::new();
    teletype.host.read_to_end(&mut heard).unwrap();
    assert_eq!(heard, b"\xC8\x89\x5A\x25\x81\x05\x82");
    teletype.host.write_all(b"\xC2\xE8\xC5").unwrap();
    teletype.host.shutdown(Shutdown::Both).unwrap();
    assert_reads(&mut teletype.console, b"BYE");
    teletype.assert_ends(Some(0));
}

#[test]
fn the_terminal_is_restored_however_the_run_ends() {
    let teletype = Teletype::start();
    teletype.host.shutdown(Shutdown::Both).unwrap();
    teletype.assert_ends(Some(0));

    let mut teletype = Teletype::start();
    teletype.console.write_all(b"\x03").unwrap();
    teletype.assert_ends(Some(0));

    let teletype = Teletype::start();
    kill_process(Pid::from_child(&teletype.child), Signal::TERM).unwrap();
    teletype.assert_ends(None);
}

#[test]
fn a_host_supplies_the_program_and_echoes_more_than_any_buffer_holds() {
    let (listener, address) = listener();
    let host = thread::spawn(move || {
        let mut stream = accept(&listener);
        let program = fs::read_to_string(project("examples/del/plain.del")).unwrap();
        stream
            .write_all(format!("{}>", program.replace('\n', "\r\n")).as_bytes())
            .unwrap();
        std::io::copy(&mut stream.try_clone().unwrap(), &mut stream).unwrap()
    });
    let keys = b"0123456789\xFF".repeat(if cfg!(debug_assertions) {
        20_000
    } else {
        1_000_000
    });
    let printed = expect(
        Scratch::new()
            .drs(&format!("del run --connect {address}"))
            .write_stdin(&keys[..]),
        0,
        &[],
    );
    assert!(printed == [b">", &keys[..]].concat());
    assert_eq!(host.join().unwrap(), keys.len() as u64);
}

#[test]
fn a_host_that_sends_no_program_is_an_error() {
    let (listener, address) = listener();
    let host = thread::spawn(move || accept(&listener).write_all(b"login: ").unwrap());
    expect(
        &mut Scratch::new().drs(&format!("del run --connect {address}")),
        1,
        &["before the end of its program", "FINISH"],
    );
    host.join().unwrap();
}

#[test]
fn the_host_updates_the_areas_of_the_display() {
    let (listener, address) = listener();
    let host = thread::spawn(move || {
        let mut stream = accept(&listener);
        for message in [
            "15gone",
            "2",
            "11old",
            "hello",
            "19",
            "1",
            "11New",
            "14one|two",
        ] {
            stream
                .write_all(
                    &[
                        &(message.len() as u32 * 8).to_be_bytes(),
                        message.as_bytes(),
                    ]
                    .concat(),
                )
                .unwrap();
        }
    });
    let scratch = Scratch::new();
    scratch.write("events", "\u{FEFF}0.5\t0.5 1\r\n0 0 0 # released\r\n\r\n");
    let mut command = scratch.drs(&format!(
        "del run --connect {address} --framing length --events events --svg out.svg"
    ));
    expect(
        command
            .arg(project("examples/del/display.del"))
            .write_stdin(""),
        0,
        &[],
    );
    host.join().unwrap();
    let svg = String::from_utf8(scratch.read("out.svg")).unwrap();
    // A unit of the logical screen is 500 pixels, and y goes up.
    for element in [
        r#"<line x1="25" y1="975" x2="975" y2="975" stroke="white" opacity="0.5"/>"#,
        r#"<line x1="25" y1="150" x2="975" y2="150" stroke="white" opacity="0.5"/>"#,
        r#"<text x="50" y="80" font-size="41.67" textLength="75" xml:space="preserve">New</text>"#,
        r#"<text x="50" y="260" font-size="29.17" textLength="52.5" xml:space="preserve">two</text>"#,
        r#"<line x1="740" y1="275" x2="750" y2="250" stroke="white"/>"#,
    ] {
        assert!(svg.contains(element), "{element} is not in {svg}");
    }
    assert_eq!(
        (svg.matches("<line").count(), svg.matches("<text").count()),
        (8, 3)
    );
}

#[test]
fn the_picture_in_the_manual_is_the_examples_screen() {
    let scratch = Scratch::new();
    let script = "cd \"$0\" && drs del run display.del --events display.events --svg \"$OLDPWD/out.svg\" < display.txt";
    expect(scratch.shell(script).arg(project("examples/del")), 0, &[]);
    assert!(scratch.read("out.svg") == fs::read(project("docs/del-display.svg")).unwrap());
}

#[test]
fn mistakes_have_their_place_and_their_exit_code() {
    let scratch = Scratch::new();
    scratch.write("typo", "ENCODE PROCEDURE;\n  STUF 1\nENDP. FINISH");
    scratch.write(
        "spin",
        "ENCODE PROCEDURE;\nSTUFF 33 IN TTY; L: GO TO L ENDP. FINISH",
    );
    scratch.write(
        "wide",
        "MESSAGE BYTES ARE 12 BITS LONG. ENCODE PROCEDURE; ENDP. FINISH",
    );
    scratch.write("events", "0 0 0\n0,5 0 1\n");
    expect(&mut scratch.drs("del check spin typo"), 2, &["typo:2:8"]);
    assert_eq!(
        expect(
            &mut scratch.drs("del run spin --max-steps 1000"),
            1,
            &["spin:2:27", "1000 steps"]
        ),
        b"!"
    );
    expect(
        &mut scratch.drs("del run spin --events events"),
        2,
        &["events:2:1", "decimal point"],
    );
    let (_listener, address) = listener();
    expect(
        &mut scratch.drs(&format!("del run wide --connect {address}")),
        2,
        &["12 bits", "length framing"],
    );
}
