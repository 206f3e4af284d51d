//! A server process, and what it has written to standard error.

use std::io::{BufRead, BufReader, Read};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use super::control::Control;
use super::peer::{Peer, dial};
use crate::scratch::{DRS, PATIENCE, Scratch};

pub struct Daemon {
    child: Child,
    pub port: u16,
    lines: Receiver<String>,
    log: String,
}

impl Daemon {
    /// `drs serve` on a free port, with its data in `scratch`.
    pub fn serve(scratch: &Scratch, flags: &str) -> Self {
        Self::drs(
            scratch,
            &format!("serve --listen 127.0.0.1:0 --data data {flags}"),
        )
    }

    /// `drs proxy` from a free port to `port`.
    pub fn proxy(scratch: &Scratch, port: u16, flags: &str) -> Self {
        Self::drs(
            scratch,
            &format!("proxy --listen 127.0.0.1:0 --to 127.0.0.1:{port} {flags}"),
        )
    }

    pub fn drs(scratch: &Scratch, arguments: &str) -> Self {
        Self::start(
            scratch,
            Command::new(DRS).args(arguments.split_whitespace()),
        )
    }

    pub fn start(scratch: &Scratch, command: &mut Command) -> Self {
        let command = command.current_dir(scratch.path("")).stdin(Stdio::null());
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let (sender, lines) = mpsc::channel();
        let mut stderr = BufReader::new(child.stderr.take().unwrap()).lines();
        thread::spawn(move || stderr.try_for_each(|line| sender.send(line.ok()?).ok()));
        let mut daemon = Self {
            child,
            port: 0,
            lines,
            log: String::new(),
        };
        let ready = daemon.logged("listening on ");
        daemon.port = ready.rsplit_once(':').unwrap().1.parse().unwrap();
        daemon
    }

    pub fn dial(&self) -> TcpStream {
        dial(self.port)
    }

    /// A control connection, past its greeting.
    pub fn connect(&self) -> Control {
        let mut control = Control::new(self.dial());
        control.expect("220 ");
        control
    }

    pub fn log_in(&self, uid: &str) -> Control {
        let mut control = self.connect();
        control.ask(&format!("UID ({uid})"), "230 ");
        control
    }

    /// Waits for the next line that holds `phrase`.
    #[track_caller]
    pub fn logged(&mut self, phrase: &str) -> String {
        while let Ok(line) = self.lines.recv_timeout(PATIENCE) {
            self.log += &format!("{line}\n");
            if line.contains(phrase) {
                return line;
            }
        }
        panic!("no `{phrase}` in: {}", self.log);
    }

    /// The pages of `--metrics`, whose line must not have been read past yet.
    pub fn pages(&mut self) -> Pages {
        let address = self.logged("metrics at ");
        Pages(address.rsplit([':', '/']).nth(1).unwrap().parse().unwrap())
    }

    pub fn signal(&self, name: &str) {
        let script = format!("kill -s {name} {}", self.child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &script])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Waits for it to exit with 0, and gives its whole log.
    pub fn finish(self) -> String {
        self.finish_with(0)
    }

    pub fn finish_with(mut self, code: i32) -> String {
        while let Ok(line) = self.lines.recv_timeout(PATIENCE) {
            self.log += &format!("{line}\n");
        }
        assert_eq!(
            self.child.wait().unwrap().code(),
            Some(code),
            "{}",
            self.log
        );
        std::mem::take(&mut self.log)
    }
}

impl Drop for Daemon {
    /// As `kill -9` does.
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The port of `--metrics`.
pub struct Pages(pub u16);

impl Pages {
    /// The whole response.
    pub fn get(&self, path: &str) -> String {
        let (mut stream, mut page) = (dial(self.0), String::new());
        stream.send(format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n"));
        stream.read_to_string(&mut page).unwrap();
        page
    }

    #[track_caller]
    pub fn show(&self, lines: &[&str]) {
        let page = self.get("/metrics");
        for line in lines {
            assert!(
                page.lines().any(|found| found == *line),
                "no `{line}` in {page}"
            );
        }
    }
}
