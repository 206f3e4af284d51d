//! Feeds a DEL machine from the keyboard and the host, and delivers what it puts out.
//!
//! Each source has a thread, which reads only when it is given leave to. So a program that does not
//! keep up holds its sources back, and nothing blocks the machine.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use del::{Diagnostic, Machine, Status};

use super::host::Host;
use crate::message;
use crate::output::Output;

const CHUNK: usize = 64 * 1024;
/// The keyboard is not read while this much waits to be sent, and at 16 times as much the program stops too.
const BACKLOG: usize = 1 << 20;
/// How often a program that never waits has its screen written.
const REDRAW: Duration = Duration::from_millis(200);
/// How long the end of a run waits for a host that has stopped reading.
const LINGER: Duration = Duration::from_secs(5);
const CONTROL_C: u8 = 3;
const CONTROL_D: u8 = 4;

enum Event {
    /// Empty at the end.
    Keys(io::Result<Vec<u8>>),
    Received(io::Result<Vec<u8>>),
    Sent(usize),
}

/// A thread that reads one chunk each time that it is asked to.
struct Reader {
    leave: Sender<()>,
    is_reading: bool,
}

impl Reader {
    fn spawn(
        mut source: impl Read + Send + 'static,
        event: fn(io::Result<Vec<u8>>) -> Event,
        events: Sender<Event>,
    ) -> Self {
        let (leave, requests) = mpsc::channel();
        thread::spawn(move || {
            let mut chunk = vec![0; CHUNK];
            for () in requests {
                let read = loop {
                    match source.read(&mut chunk) {
                        Err(error) if error.kind() == ErrorKind::Interrupted => {}
                        read => break read,
                    }
                };
                let _ = events.send(event(read.map(|length| chunk[..length].to_vec())));
            }
        });
        Self {
            leave,
            is_reading: false,
        }
    }

    fn ask(&mut self) {
        if !std::mem::replace(&mut self.is_reading, true) {
            let _ = self.leave.send(());
        }
    }
}

/// Sends chunks, and half-closes the connection after the last.
fn spawn_writer(mut stream: TcpStream, events: Sender<Event>) -> Sender<Vec<u8>> {
    let (sender, chunks) = mpsc::channel::<Vec<u8>>();
    thread::spawn(move || {
        // If the host has gone, the reader says so.
        for chunk in chunks {
            let _ = stream.write_all(&chunk);
            let _ = events.send(Event::Sent(chunk.len()));
        }
        let _ = stream.shutdown(Shutdown::Write);
    });
    sender
}

pub struct Session<'a> {
    machine: Machine,
    events: Receiver<Event>,
    keyboard: Reader,
    on_terminal: bool,
    has_ended_keys: bool,
    from_host: Option<Reader>,
    to_host: Option<Sender<Vec<u8>>>,
    unsent: usize,
    tty: Output,
    svg: Option<&'a Path>,
    drawn_at: Instant,
}

impl<'a> Session<'a> {
    pub fn start(
        machine: Machine,
        host: Option<Host>,
        on_terminal: bool,
        svg: Option<&'a Path>,
    ) -> Result<Self> {
        let (sender, events) = mpsc::channel();
        let stream = host
            .as_ref()
            .map(|host| host.reader.get_ref().try_clone())
            .transpose()?;
        Ok(Self {
            machine,
            events,
            on_terminal,
            has_ended_keys: false,
            from_host: host.map(|host| Reader::spawn(host.reader, Event::Received, sender.clone())),
            to_host: stream.map(|stream| spawn_writer(stream, sender.clone())),
            keyboard: Reader::spawn(io::stdin(), Event::Keys, sender),
            unsent: 0,
            tty: Output::create(Some(Path::new("-")))?,
            svg,
            drawn_at: Instant::now(),
        })
    }

    /// The outer error is from I/O, and the inner one is the program's.
    pub fn run(mut self) -> Result<Result<(), Diagnostic>> {
        loop {
            let is_held_back = self.unsent > 16 * BACKLOG;
            let status = if is_held_back {
                Ok(Status::Waiting)
            } else {
                self.machine.run()
            };
            self.deliver()?;
            let is_due = status != Ok(Status::Paused) || self.drawn_at.elapsed() > REDRAW;
            let drawn = if is_due { self.draw()? } else { Ok(()) };
            match status.and_then(|status| drawn.map(|()| status)) {
                Ok(status @ (Status::Waiting | Status::Paused)) => {
                    if !self.take_input(status == Status::Waiting)? {
                        return self.draw();
                    }
                }
                end => {
                    self.finish_sending();
                    return Ok(end.map(drop));
                }
            }
        }
    }

    fn deliver(&mut self) -> Result<()> {
        let written = self.tty.write_all(&self.machine.take_tty());
        written.map_err(|error| self.tty.explain(error))?;
        let bytes = self.machine.take_for_host();
        if let Some(to_host) = self.to_host.as_ref().filter(|_| !bytes.is_empty()) {
            self.unsent += bytes.len();
            to_host.send(bytes).context("cannot send to the host")?;
        }
        self.to_host
            .take_if(|_| self.machine.has_finished_sending());
        Ok(())
    }

    fn draw(&mut self) -> Result<Result<(), Diagnostic>> {
        let screen = match self.svg.map(|_| self.machine.take_screen()).transpose() {
            Ok(screen) => screen.flatten(),
            Err(error) => return Ok(Err(error)),
        };
        if let Some(screen) = screen {
            let mut file = Output::create(self.svg)?;
            file.write_all(screen.as_bytes())
                .map_err(|error| file.explain(error))?;
            file.commit()?;
        }
        self.drawn_at = Instant::now();
        Ok(Ok(()))
    }

    /// Says whether to go on, which is so unless the user typed Ctrl-C.
    fn take_input(&mut self, must_wait: bool) -> Result<bool> {
        // A terminal is always read, or Ctrl-C would go unseen.
        if self.on_terminal || (self.machine.wants_keys() && self.unsent < BACKLOG) {
            self.keyboard.ask();
        }
        if let Some(from_host) = self
            .from_host
            .as_mut()
            .filter(|_| self.machine.wants_to_receive())
        {
            from_host.ask();
        }
        let event = if must_wait {
            Some(self.events.recv()?)
        } else {
            self.events.try_recv().ok()
        };
        match event {
            Some(Event::Keys(keys)) => {
                return Ok(self.take_keys(&keys.context("cannot read standard input")?));
            }
            Some(Event::Received(bytes)) => self.take_from_host(bytes)?,
            Some(Event::Sent(length)) => self.unsent -= length,
            None => {}
        }
        Ok(true)
    }

    fn take_keys(&mut self, keys: &[u8]) -> bool {
        // After the end of its input, a reader is never asked again.
        self.keyboard.is_reading = keys.is_empty();
        if self.on_terminal && keys.contains(&CONTROL_C) {
            return false;
        }
        let end = keys
            .iter()
            .position(|&key| self.on_terminal && key == CONTROL_D);
        if !self.has_ended_keys {
            self.machine.type_keys(&keys[..end.unwrap_or(keys.len())]);
        }
        if keys.is_empty() || end.is_some() {
            self.has_ended_keys = true;
            self.machine.end_keys();
        }
        true
    }

    fn take_from_host(&mut self, bytes: io::Result<Vec<u8>>) -> Result<()> {
        self.from_host
            .iter_mut()
            .for_each(|reader| reader.is_reading = false);
        match bytes {
            Ok(bytes) if !bytes.is_empty() => self.machine.receive(&bytes),
            Err(error) if error.kind() != ErrorKind::ConnectionReset => {
                return Err(error).context("cannot read from the host");
            }
            ended => {
                if ended.is_err() {
                    message::warning("the host reset the connection", None);
                }
                self.machine.end_receiving();
            }
        }
        Ok(())
    }

    /// What the program has sent still goes out, unless the host has stopped reading.
    fn finish_sending(&mut self) {
        while self.unsent > 0 {
            match self.events.recv_timeout(LINGER) {
                Ok(Event::Sent(length)) => self.unsent -= length,
                Ok(_) => {}
                Err(_) => {
                    return message::warning("the host did not read all that was sent to it", None);
                }
            }
        }
    }
}
