//! `drs proxy` beside `socat` and `haproxy`, and `drs serve` under load.

mod gateway;
mod relays;
mod traffic;

use std::io::{Read, Write};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::table::{Figures, Table};
use relays::{Relay, Service};
use traffic::{BLOCK, Echo, Text, expect, stream};

/// Blocks in a gigabyte.
const BLOCKS: usize = 1_000_000_000 / BLOCK;
const ROUNDS: usize = 5;
const LINKS: usize = 2000;
const LARGE_BUFFER: usize = 256 * 1024;
/// Counts to a million for each byte, so it keeps busy and stays within the limit on loops.
const LOOPING: &str = "C(,B,,8) : (N .<=. 0); 1 (N .<=. N+1), (N .LT. 1000000 : S(1));";

pub fn run(table: &mut Table) -> Result<()> {
    // This process holds both ends of every link.
    rlimit::increase_nofile_limit(u64::MAX)?;
    table.measure("service: 1 GB through E2A", || bulk(None))?;
    table.measure(
        "service: 1 GB through E2A, peers with 256 KiB buffers",
        || bulk(Some(LARGE_BUFFER)),
    )?;
    table.measure("service: round trip of 100 bytes", round_trip)?;
    table.measure("service: 2,000 links", many_links)?;
    table.measure("service: a reader that has stopped", stalled_reader)?;
    table.measure("service: round trips beside looping forms", || {
        beside("LOOPING")
    })?;
    table.measure("service: round trips beside bulk streams", || beside("E2A"))?;
    gateway::run(table)
}

fn relays(up: &str, down: &str, buffer: Option<usize>) -> Result<[Relay; 3]> {
    Ok([
        Relay::proxy(up, down)?,
        Relay::socat(buffer)?,
        Relay::haproxy(buffer)?,
    ])
}

/// The index of the peer that took less time.
fn faster_peer(times: [f64; 3]) -> usize {
    if times[1] < times[2] { 1 } else { 2 }
}

fn megabytes(relay: &Relay) -> Result<String> {
    Ok(format!("{:.1} MB", relay.memory("VmHWM")? / 1e6))
}

fn bulk(buffer: Option<usize>) -> Result<Figures> {
    let (relays, text) = (relays("E2A", "A2E", buffer)?, Text::new(BLOCK, 0)?);
    for (relay, expected) in relays.iter().zip([&text.ascii, &text.ebcdic, &text.ebcdic]) {
        stream(relay.link()?, &text.ebcdic, BLOCKS, Some(expected))?;
    }
    let mut best = [f64::INFINITY; 3];
    for _ in 0..ROUNDS {
        for (relay, best) in relays.iter().zip(&mut best) {
            *best = best.min(stream(relay.link()?, &text.ebcdic, BLOCKS, None)?);
        }
    }
    let peer = faster_peer(best);
    let speed = best[peer] / best[0];
    Ok(Figures {
        peer: relays[peer].label.clone(),
        times: [best[0], best[peer]].map(|seconds| format!("{:.0} ms", seconds * 1e3)),
        result: format!("{speed:.2}x as fast"),
        target: "at least 1x",
        met: speed >= 1.0,
        memory: megabytes(&relays[0])?,
    })
}

fn round_trip() -> Result<Figures> {
    let relays = relays("A2E", "E2A", None)?;
    let echo = |index: usize| Echo::new(relays[index].link()?);
    compare_trips(&relays, [echo(0)?, echo(1)?, echo(2)?], 1.1, "at most 1.1x")
}

fn compare_trips(
    relays: &[Relay; 3],
    mut echoes: [Echo; 3],
    most: f64,
    target: &'static str,
) -> Result<Figures> {
    // They take short turns, so that a busy moment hits them alike.
    for _ in 0..50 {
        for echo in &mut echoes {
            (0..100).try_for_each(|_| echo.round_trip())?;
        }
    }
    let medians = echoes.each_mut().map(|echo| echo.percentile(50));
    let peer = faster_peer(medians);
    let ratio = medians[0] / medians[peer];
    Ok(Figures {
        peer: relays[peer].label.clone(),
        times: [medians[0], medians[peer]].map(|seconds| format!("{:.1} µs", seconds * 1e6)),
        result: format!("{ratio:.2}x the median"),
        target,
        met: ratio <= most,
        memory: megabytes(&relays[0])?,
    })
}

fn many_links() -> Result<Figures> {
    let mut service = Service::start()?;
    let before = service.process.memory("VmRSS")?;
    let links =
        (0..LINKS).map(|seed| Ok((service.link("A2E E2A")?, Text::new(20_000, seed as u64)?)));
    let links = links.collect::<Result<Vec<_>>>()?;
    for ((user, server), text) in &links {
        (&*user).write_all(&text.ascii)?;
        (&*server).write_all(&text.ebcdic)?;
    }
    for ((user, server), text) in &links {
        expect(server, &text.ebcdic)?;
        expect(user, &text.ascii)?;
    }
    let each = (service.process.memory("VmRSS")? - before) / LINKS as f64 / 1e3;
    Ok(Figures {
        result: format!("all correct, {each:.1} KB each"),
        target: "under 64 KB",
        met: each < 64.0,
        memory: megabytes(&service.process)?,
        ..Figures::default()
    })
}

fn stalled_reader() -> Result<Figures> {
    let (mut service, text) = (Service::start()?, Text::new(BLOCK, 0)?);
    let (mut user, server) = service.link("E2A A2E")?;
    let sender = thread::spawn(move || {
        (0..BLOCKS)
            .try_for_each(|_| user.write_all(&text.ebcdic))
            .map(|()| user)
    });
    thread::sleep(Duration::from_secs(2));
    ensure!(!sender.is_finished(), "the sender was not held back");
    let expected = Text::new(BLOCK, 0)?.ascii;
    (0..BLOCKS).try_for_each(|_| expect(&server, &expected))?;
    Ok(Figures {
        result: "the sender waits".to_owned(),
        target: "under 64 MB",
        met: service.process.memory("VmHWM")? < 64e6,
        memory: megabytes(&service.process)?,
        ..Figures::default()
    })
}

/// Round trips while there is a link busy with `form` for each of the service's threads.
fn beside(form: &str) -> Result<Figures> {
    let mut service = Service::start()?;
    service.ask(
        &format!("DEFFORM LOOPING\n{LOOPING}\nENDFORM LOOPING"),
        "250",
    )?;
    let mut echo = Echo::new(service.link("A2E E2A")?)?;
    // Shows how much of a delay is the busy machine's own.
    let mut direct = Echo::new(relays::direct()?)?;
    for _ in 0..thread::available_parallelism()?.get() {
        let ((mut user, mut server), text) =
            (service.link(&format!("{form} COPY"))?, Text::new(BLOCK, 0)?);
        thread::spawn(move || while user.write_all(&text.ebcdic).is_ok() {});
        let mut dropped = vec![0; BLOCK];
        thread::spawn(move || while let Ok(1..) = server.read(&mut dropped) {});
    }
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(5) {
        for echo in [&mut echo, &mut direct] {
            echo.round_trip()?;
            // Without a pause, the trips of the quiet moments would outnumber the rest.
            thread::sleep(Duration::from_millis(1));
        }
    }
    // Fails if a busy link has ended meanwhile.
    service.ask("STATUS", "210 END")?;
    let slow = [echo, direct].map(|mut echo| echo.percentile(99) * 1e3);
    Ok(Figures {
        peer: "no relay".to_owned(),
        times: slow.map(|milliseconds| format!("{milliseconds:.1} ms")),
        result: "99th percentiles".to_owned(),
        target: "under 10 ms",
        met: slow[0] < 10.0,
        memory: megabytes(&service.process)?,
    })
}
