//! 100,000 numbered requests, amid bad messages, resets, reloads and a hand-over to a successor.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, BufWriter, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::daemon::Daemon;
use super::peer::{Peer, Port, dial, half_close, reset};
use crate::scratch::{PATIENCE, Scratch};

const LINKS: u32 = 500;
const REQUESTS: u32 = 200;
const CLIENTS: usize = 12;
const COPYBOOK: &str = "01 M. 05 LINK PIC 9(9) COMP. 05 N PIC 9(9) COMP.";
/// A `be16` length and the record.
const MESSAGE: usize = 10;

/// How a link ends, after all its requests.
#[derive(Clone, Copy, PartialEq)]
enum End {
    Well,
    /// The client does so in place of closing.
    ClientResets,
    HostResets,
    /// The host sends half a frame, and closes.
    HostBreaksFrame,
}

fn end_of(link: u32) -> End {
    match Rng::with_seed(link.into()).u8(..20) {
        0 | 1 => End::ClientResets,
        2 | 3 => End::HostResets,
        4 => End::HostBreaksFrame,
        _ => End::Well,
    }
}

fn row(link: u32, number: u32) -> String {
    format!("{{\"LINK\":{link},\"N\":{number}}}")
}

/// Echoes each request. Gives the link's number.
fn host(stream: TcpStream) -> u32 {
    let (mut requests, mut replies) = (BufReader::new(&stream), BufWriter::new(&stream));
    let (mut link, mut message) = (0, [0; MESSAGE]);
    for number in 0..REQUESTS {
        requests.read_exact(&mut message).unwrap();
        link = u32::from_be_bytes(message[2..6].try_into().unwrap());
        assert_eq!(message[6..], number.to_be_bytes());
        replies.write_all(&message).unwrap();
        if requests.buffer().len() < MESSAGE {
            replies.flush().unwrap();
        }
    }
    replies.flush().unwrap();
    drop(replies);
    match end_of(link) {
        End::HostResets => reset(stream),
        End::HostBreaksFrame => (&stream).send(&message[..5]),
        _ => drop(requests.read(&mut message)),
    }
    link
}

/// Gives how many bad messages it sent.
fn client(link: u32, port: u16) -> u32 {
    let mut random = Rng::with_seed(u64::from(link) << 32);
    let (mut text, mut bad) = (String::new(), Vec::new());
    for number in 0..REQUESTS {
        if random.u8(..40) == 0 {
            text += random
                .choice(["{\"LINK\":-1,\"N\":1}\n", "{\"LINK\n", "é\n"])
                .unwrap();
            bad.push(number + bad.len() as u32 + 1);
        }
        text += &(row(link, number) + "\n");
    }
    let stream = dial(port);
    for piece in text.as_bytes().chunks(random.usize(20..2000)) {
        (&stream).send(piece);
    }
    let end = end_of(link);
    if end == End::Well {
        half_close(&stream);
    }
    let mut reader = BufReader::new(&stream);
    let (mut replies, mut errors) = (0, bad.iter());
    let mut line = String::new();
    let last_read = loop {
        line.clear();
        match reader.read_line(&mut line) {
            Ok(1..) if line.starts_with("{\"error\":") => {
                assert!(line.contains(&format!("\"message\":{},", errors.next().unwrap())));
            }
            Ok(1..) => {
                assert_eq!(line, row(link, replies) + "\n");
                replies += 1;
            }
            last => break last.map_err(|error| error.kind()),
        }
        if end == End::ClientResets && replies == REQUESTS {
            reset(stream);
            return bad.len() as u32;
        }
    };
    let expected = if end == End::Well {
        Ok(0)
    } else {
        Err(ErrorKind::ConnectionReset)
    };
    assert_eq!(
        (replies, errors.len(), last_read),
        (REQUESTS, 0, expected),
        "link {link}"
    );
    bad.len() as u32
}

/// Adds up the counts on the lines of `log` that tell of `event`.
fn totals<'a>(log: &'a str, event: &str) -> HashMap<&'a str, u32> {
    let mut totals = HashMap::new();
    let words = log
        .lines()
        .filter(|line| line.contains(event))
        .flat_map(str::split_whitespace);
    for (name, value) in words.filter_map(|word| word.split_once('=')) {
        *totals.entry(name).or_default() += value.parse().unwrap_or(0);
    }
    totals
}

#[test]
fn every_reply_is_delivered_once_and_in_order_and_the_counters_add_up() {
    let (scratch, port) = (Scratch::new(), Port::open());
    scratch.write("m.cpy", COPYBOOK);
    let flags = format!(
        "--to {} --frame be16 --up encode:m.cpy --down decode:m.cpy --on-error skip \
         --rejects bad --reuse-port --drain 1000 --linger 0.2",
        port.number
    );
    let mut proxy = Daemon::drs(&scratch, &format!("proxy --listen 0 {flags}"));
    let address = proxy.port;
    let (started, allowed, bad) = (AtomicU32::new(0), AtomicU32::new(0), AtomicU32::new(0));
    let served = Mutex::new(Vec::new());
    let mut log = String::new();
    thread::scope(|scope| {
        scope.spawn(|| {
            for _ in 0..LINKS {
                let (stream, served) = (port.accept(), &served);
                scope.spawn(move || {
                    let link = host(stream);
                    served.lock().unwrap().push(link);
                });
            }
        });
        for _ in 0..CLIENTS {
            scope.spawn(|| {
                while let link @ ..LINKS = started.fetch_add(1, Relaxed) {
                    wait_until(|| link < allowed.load(Relaxed));
                    bad.fetch_add(client(link, address), Relaxed);
                }
            });
        }
        // Each upset comes as a tenth of the links is let loose.
        for tenth in 1..=10 {
            if tenth == 6 {
                let successor = Daemon::drs(&scratch, &format!("proxy --listen {address} {flags}"));
                let old = std::mem::replace(&mut proxy, successor);
                allowed.store(LINKS * 8 / 10, Relaxed);
                old.signal("TERM");
                log += &old.finish();
            }
            allowed.fetch_max(LINKS * tenth / 10, Relaxed);
            let is_good = tenth % 2 == 1;
            scratch.write("m.cpy", if is_good { COPYBOOK } else { "01 M PIC Q." });
            proxy.signal("HUP");
            proxy.logged(if is_good { "reloaded" } else { "reload failed" });
            wait_until(|| started.load(Relaxed) >= LINKS * tenth / 10);
        }
    });
    proxy.signal("TERM");
    log += &proxy.finish();

    let mut served = served.into_inner().unwrap();
    served.sort_unstable();
    assert!(served.into_iter().eq(0..LINKS));
    let bad = bad.into_inner();
    let cut = (0..LINKS)
        .filter(|&link| end_of(link) == End::HostBreaksFrame)
        .count() as u32;
    for event in ["link closed", "stopped"] {
        let totals = totals(&log, event);
        let counts =
            ["messages_up", "bad_up", "messages_down", "bad_down"].map(|name| totals[name]);
        assert_eq!(
            counts,
            [LINKS * REQUESTS + bad, bad, LINKS * REQUESTS + cut, cut],
            "{event}"
        );
    }
    assert_eq!(totals(&log, "stopped")["links"], LINKS);
    let failed = (0..LINKS).filter(|&link| end_of(link) != End::Well).count();
    assert_eq!(
        log.matches("link failed").count() + log.matches("form failed").count(),
        failed
    );
    assert_eq!(log.matches("message skipped").count(), bad as usize);
    assert_eq!(scratch.read("bad").lines().count(), bad as usize);
}

fn wait_until(is_so: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "the soak has stalled");
        thread::sleep(Duration::from_millis(2));
    }
}
