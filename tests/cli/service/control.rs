//! A client of the control connection.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use super::peer::{Peer, Port};

pub struct Control<S = TcpStream>(BufReader<S>);

impl<S: Read + Write> Control<S> {
    pub fn new(stream: S) -> Self {
        Self(BufReader::new(stream))
    }

    pub fn stream(&mut self) -> &mut S {
        assert!(self.0.buffer().is_empty(), "a reply is unread");
        self.0.get_mut()
    }

    pub fn say(&mut self, lines: &str) {
        self.0.get_mut().send(format!("{lines}\r\n"));
    }

    /// The next reply or notice, with LF between its lines. Checks its shape.
    #[track_caller]
    pub fn reply(&mut self) -> String {
        let mut lines: Vec<String> = Vec::new();
        loop {
            let mut line = String::new();
            self.0.read_line(&mut line).unwrap();
            let line = line
                .strip_suffix("\r\n")
                .unwrap_or_else(|| panic!("{lines:?} {line:?}"));
            assert!(
                line[..3].parse::<u16>().is_ok() && !line.contains('\r'),
                "{line:?}"
            );
            lines.push(line.to_owned());
            assert_eq!(line[..3], lines[0][..3]);
            match &line[3..4] {
                " " => return lines.join("\n"),
                separator => assert_eq!(separator, "-"),
            }
        }
    }

    #[track_caller]
    pub fn expect(&mut self, start: &str) -> String {
        let reply = self.reply();
        assert!(
            reply.starts_with(start),
            "`{reply}` does not start with `{start}`"
        );
        reply
    }

    #[track_caller]
    pub fn ask(&mut self, command: &str, start: &str) -> String {
        self.say(command);
        self.expect(start)
    }

    /// Gives the reply to ENDFORM.
    #[track_caller]
    pub fn offer(&mut self, name: &str, text: &str, start: &str) -> String {
        self.ask(&format!("DEFFORM ({name})"), "354 ");
        self.ask(&format!("{text}\r\nENDFORM ({name})"), start)
    }

    #[track_caller]
    pub fn define(&mut self, name: &str, text: &str) {
        self.offer(name, text, "250 ");
    }

    /// Sets up a duplex link with `forms`, and gives its user and its server.
    #[track_caller]
    pub fn link(&mut self, forms: &str) -> (TcpStream, TcpStream) {
        let (user, server) = (Port::open(), Port::open());
        let command = format!(
            "DUPLEXCONNECT ({}, {}, {forms})",
            user.dialled(),
            server.dialled()
        );
        assert!(self.ask(&command, "250 ").ends_with(" CONNECTED"));
        (user.accept(), server.accept())
    }

    /// Gives a CONNECT command with method 4, and returns the ports in its reply.
    #[track_caller]
    pub fn listen(&mut self, command: &str) -> Vec<u16> {
        let reply = self.ask(command, "250 ");
        let (_, pairs) = reply.split_once(" LISTENING 127.0.0.1 ").unwrap();
        pairs
            .split(" 127.0.0.1 ")
            .map(|port| port.parse().unwrap())
            .collect()
    }
}

impl Control {
    /// The port in its `230` reply.
    pub fn port(&self) -> u16 {
        self.0.get_ref().local_addr().unwrap().port()
    }

    /// Its four arguments in DUPLEXCONNECT.
    pub fn as_dummy(&self) -> String {
        format!("127.0.0.1, {0}, {0}, 1", self.port())
    }
}
