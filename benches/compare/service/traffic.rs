//! What is sent through a link, and the check of what comes out.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::thread;
use std::time::Instant;

use anyhow::{Result, ensure};
use drs::{Converter, Encoding};

use super::relays::Link;

pub const BLOCK: usize = 1 << 20;
const MESSAGE: usize = 100;

/// The same text in two encodings.
pub struct Text {
    pub ascii: Vec<u8>,
    pub ebcdic: Vec<u8>,
}

impl Text {
    pub fn new(length: usize, seed: u64) -> Result<Self> {
        let mut random = fastrand::Rng::with_seed(seed);
        let ascii: Vec<u8> = (0..length).map(|_| random.u8(b' '..=b'~')).collect();
        let mut ebcdic = Vec::new();
        Converter::new(Encoding::UTF8, Encoding::CP037).convert(&ascii, &mut ebcdic)?;
        Ok(Self { ascii, ebcdic })
    }
}

pub fn expect(mut stream: &TcpStream, expected: &[u8]) -> Result<()> {
    let mut found = vec![0; expected.len()];
    stream.read_exact(&mut found)?;
    ensure!(found == expected, "the wrong bytes arrived");
    Ok(())
}

/// Sends `blocks` copies of `block`, and gives the seconds taken. Checks them, if told how.
pub fn stream(
    (client, server): Link,
    block: &[u8],
    blocks: usize,
    expected: Option<&[u8]>,
) -> Result<f64> {
    let start = Instant::now();
    thread::scope(|scope| {
        scope.spawn(|| {
            (0..blocks).try_for_each(|_| (&client).write_all(block))?;
            client.shutdown(Shutdown::Write)
        });
        let mut found = vec![0; block.len()];
        let received = (0..blocks).try_for_each(|_| {
            (&server).read_exact(&mut found)?;
            ensure!(
                expected.is_none_or(|expected| found == expected),
                "the wrong bytes arrived"
            );
            Ok(())
        });
        // Frees the sender after a failure.
        let _ = client.shutdown(Shutdown::Both);
        received
    })?;
    Ok(start.elapsed().as_secs_f64())
}

/// A request and its reply, each as it is sent and as it arrives.
#[derive(Clone)]
pub struct Exchange {
    pub request: [Vec<u8>; 2],
    pub reply: [Vec<u8>; 2],
}

/// A link whose server answers every message.
pub struct Echo {
    client: TcpStream,
    request: Vec<u8>,
    reply: Vec<u8>,
    /// The seconds that each round trip has taken.
    times: Vec<f64>,
}

impl Echo {
    /// The server sends each message back.
    pub fn new((client, mut server): Link) -> Result<Self> {
        thread::spawn(move || {
            let mut message = [0; MESSAGE];
            while server
                .read_exact(&mut message)
                .and_then(|()| server.write_all(&message))
                .is_ok()
            {}
        });
        let message = Text::new(MESSAGE, 0)?.ascii;
        Ok(Self {
            client,
            request: message.clone(),
            reply: message,
            times: Vec::new(),
        })
    }

    pub fn of((client, mut server): Link, exchange: Exchange) -> Self {
        let [request, servers_request] = exchange.request;
        let [servers_reply, reply] = exchange.reply;
        thread::spawn(move || {
            while expect(&server, &servers_request).is_ok()
                && server.write_all(&servers_reply).is_ok()
            {}
        });
        Self {
            client,
            request,
            reply,
            times: Vec::new(),
        }
    }

    pub fn round_trip(&mut self) -> Result<()> {
        let start = Instant::now();
        self.client.write_all(&self.request)?;
        expect(&self.client, &self.reply)?;
        self.times.push(start.elapsed().as_secs_f64());
        Ok(())
    }

    pub fn percentile(&mut self, percent: usize) -> f64 {
        self.times.sort_by(f64::total_cmp);
        self.times[self.times.len() * percent / 100]
    }
}
