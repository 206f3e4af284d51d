//! Runs a page's commands in turn, as its reader would.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::mpsc;
use std::thread;

use super::page::Example;
use crate::scratch::{PATIENCE, Scratch, expect, project};

/// The page with loopback for every address that it listens on, and free ports for its own.
pub fn localized(page: &str) -> String {
    // Below the range that the system hands out, so no other test takes one meanwhile.
    static TRIED: AtomicU16 = AtomicU16::new(0);
    let first = 20_000 + (std::process::id() % 100) as u16 * 100;
    let mut free = std::iter::repeat_with(|| first + TRIED.fetch_add(1, Ordering::Relaxed))
        .filter(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok());
    let mut page = page.replace("0.0.0.0:", "127.0.0.1:");
    for port in [
        "1281", "7000", "7001", "7002", "7003", "7004", "7005", "7006",
    ] {
        let stand_in = free.next().unwrap();
        for before in [' ', ':'] {
            page = page.replace(&format!("{before}{port}"), &format!("{before}{stand_in}"));
        }
    }
    page
}

pub struct Terminal {
    pub scratch: Scratch,
    code: i32,
    servers: Vec<Child>,
}

impl Terminal {
    pub fn new() -> Self {
        let scratch = Scratch::new();
        expect(
            scratch.shell("cp -R \"$0\" .").arg(project("examples")),
            0,
            &[],
        );
        Self {
            scratch,
            code: 0,
            servers: Vec::new(),
        }
    }

    /// A report, if the example does not behave as it says.
    pub fn fault_of(&mut self, example: &Example) -> Option<String> {
        let Example {
            line,
            command,
            expected,
        } = example;
        let printed = match command.strip_suffix(" &") {
            Some(server) => self.start(server, expected.len()),
            None => self.run(command),
        };
        let may_fail = printed.lines().any(|line| line.starts_with("error"));
        let code = self.code;
        (!example.prints(&printed) || (code != 0 && !may_fail))
            .then(|| format!("{line}: `{command}` exited with {code} and printed:\n{printed}"))
    }

    fn run(&mut self, command: &str) -> String {
        let script = format!("exec 2>&1; (exit {}); {command}", self.code);
        let output = self.scratch.shell(&script).output().unwrap();
        self.code = output.status.code().unwrap_or(255);
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    /// Leaves it running, and gives its first `count` lines.
    fn start(&mut self, command: &str, count: usize) -> String {
        let mut shell = self
            .scratch
            .unhurried_shell(&format!("exec {command} 2>&1"));
        let mut child = shell
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        self.servers.push(child);
        self.code = 0;
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || {
            output
                .lines()
                .map_while(Result::ok)
                .for_each(|line| drop(sender.send(line)))
        });
        let lines = (0..count).map_while(|_| lines.recv_timeout(PATIENCE).ok());
        lines.map(|line| line + "\n").collect()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        for server in &mut self.servers {
            let _ = server.kill();
            let _ = server.wait();
        }
    }
}
