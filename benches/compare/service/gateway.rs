//! `drs proxy` between a JSON client and a copybook server.

use std::io::{Read, Write};
use std::thread;
use std::time::Instant;

use anyhow::{Result, ensure};
use drs::{Converter, Encoding};

use super::relays::Relay;
use super::traffic::{BLOCK, Echo, Exchange, expect};
use super::{LARGE_BUFFER, ROUNDS, compare_trips, megabytes};
use crate::inputs;
use crate::job::Job;
use crate::table::{Figures, Table};

/// Each has a text, a packed, a zoned and a binary field.
const GROUPS: usize = 5;
const DISTINCT_MESSAGES: usize = 5000;
const PIPELINED_BATCHES: usize = 200;
const LINKS: u64 = 10_000;
/// The file descriptors that a process needs beside those of its links.
const SPARE_DESCRIPTORS: u64 = 32;

pub fn run(table: &mut Table) -> Result<()> {
    table.measure("gateway: round trip of 20 fields", round_trip)?;
    table.measure("gateway: a million pipelined messages", pipelined)?;
    table.measure("gateway: idle links", idle_links)
}

fn copybook() -> String {
    let group = |n| {
        format!(
            "05 NAME-{n} PIC X(16).\n05 AMOUNT-{n} PIC S9(7)V99 COMP-3.\n\
             05 CODE-{n} PIC 9(6).\n05 COUNT-{n} PIC S9(9) COMP.\n"
        )
    };
    format!(
        "01 PAYMENT.\n{}",
        (0..GROUPS).map(group).collect::<String>()
    )
}

/// The same messages as JSON Lines and as framed records.
#[derive(Default)]
struct Messages {
    rows: Vec<u8>,
    records: Vec<u8>,
}

impl Messages {
    fn new(count: usize, seed: u64) -> Result<Self> {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut to_ebcdic = Converter::new(Encoding::UTF8, Encoding::CP037);
        let mut all = Self::default();
        for _ in 0..count {
            let (mut members, mut record) = (Vec::new(), Vec::new());
            for n in 0..GROUPS {
                let name: String = (0..random.usize(4..=16))
                    .map(|_| random.uppercase())
                    .collect();
                let [cents, code, count] = [(); 3].map(|()| random.u32(..1_000_000));
                members.push(format!(
                    r#""NAME-{n}":"{name}","AMOUNT-{n}":{}.{:02},"CODE-{n}":{code},"COUNT-{n}":{count}"#,
                    cents / 100,
                    cents % 100
                ));
                to_ebcdic.convert(format!("{name:16}").as_bytes(), &mut record)?;
                record.extend(&u64::from_str_radix(&format!("{cents}C"), 16)?.to_be_bytes()[3..]);
                to_ebcdic.convert(format!("{code:06}").as_bytes(), &mut record)?;
                record.extend(count.to_be_bytes());
            }
            writeln!(all.rows, "{{{}}}", members.join(","))?;
            all.records.extend((record.len() as u16).to_be_bytes());
            all.records.extend(record);
        }
        Ok(all)
    }
}

fn round_trip() -> Result<Figures> {
    let relays = [
        Relay::gateway(&copybook())?,
        Relay::socat(Some(LARGE_BUFFER))?,
        Relay::haproxy(Some(LARGE_BUFFER))?,
    ];
    let Messages { rows, records } = Messages::new(1, 0)?;
    let converted = Exchange {
        request: [rows.clone(), records.clone()],
        reply: [records.clone(), rows.clone()],
    };
    let unchanged = Exchange {
        request: [rows.clone(), rows],
        reply: [records.clone(), records],
    };
    let echoes = [
        Echo::of(relays[0].link()?, converted),
        Echo::of(relays[1].link()?, unchanged.clone()),
        Echo::of(relays[2].link()?, unchanged),
    ];
    compare_trips(&relays, echoes, 1.25, "at most 1.25x")
}

/// The seconds until a server that sends each record back has answered them all.
fn pipeline(relay: &Relay, rows: &[u8]) -> Result<f64> {
    let (client, mut server) = relay.link()?;
    thread::spawn(move || {
        let mut records = vec![0; BLOCK];
        while let Ok(count @ 1..) = server.read(&mut records)
            && server.write_all(&records[..count]).is_ok()
        {}
    });
    let (mut sender, requests) = (client.try_clone()?, rows.to_vec());
    let mut replies = vec![0; rows.len()];
    let start = Instant::now();
    thread::spawn(move || (0..PIPELINED_BATCHES).try_for_each(|_| sender.write_all(&requests)));
    for _ in 0..PIPELINED_BATCHES {
        (&client).read_exact(&mut replies)?;
        ensure!(replies == rows, "the wrong rows arrived");
    }
    Ok(start.elapsed().as_secs_f64())
}

fn pipelined() -> Result<Figures> {
    let relay = Relay::gateway(&copybook())?;
    let messages = Messages::new(DISTINCT_MESSAGES, 0)?;
    let copybook = inputs::repeated("gateway-copybook", copybook().as_bytes(), 1)?;
    let job = |command: &str, batch: &[u8]| -> Result<Job> {
        let input = inputs::repeated("gateway", batch, batch.len() * PIPELINED_BATCHES)?;
        let job = Job::drs(&format!("{command} --threads 1 --frame be16 --copybook"));
        Ok(job.arg(&copybook).arg(input).quiet())
    };
    let encode = job("encode --from jsonl", &messages.rows)?;
    let decode = job("decode", &messages.records)?;
    let mut best = [f64::INFINITY; 2];
    for _ in 0..ROUNDS {
        best[0] = best[0].min(pipeline(&relay, &messages.rows)?);
        best[1] = best[1].min((encode.time()? + decode.time()?).as_secs_f64());
    }
    let speed = best[1] / best[0];
    Ok(Figures {
        peer: "`encode` and then `decode`, on one thread".to_owned(),
        times: best.map(|seconds| format!("{:.0} ms", seconds * 1e3)),
        result: format!("{speed:.2}x as fast"),
        target: "at least 0.7x",
        met: speed >= 0.7,
        memory: megabytes(&relay)?,
    })
}

fn idle_links() -> Result<Figures> {
    let descriptors = rlimit::increase_nofile_limit(u64::MAX)?;
    let count = LINKS.min(descriptors.saturating_sub(SPARE_DESCRIPTORS) / 2);
    let relay = Relay::gateway(&copybook())?;
    drop(relay.link()?);
    let before = relay.memory("VmRSS")?;
    let links = (0..count).map(|seed| Ok((relay.link()?, Messages::new(10, seed)?)));
    let links = links.collect::<Result<Vec<_>>>()?;
    for ((client, server), messages) in &links {
        (&*client).write_all(&messages.rows)?;
        (&*server).write_all(&messages.records)?;
    }
    for ((client, server), messages) in &links {
        expect(server, &messages.records)?;
        expect(client, &messages.rows)?;
    }
    let each = (relay.memory("VmRSS")? - before) / count as f64 / 1e3;
    Ok(Figures {
        result: format!("{count} links, all correct, {each:.1} KB each"),
        target: "10,000 links, under 32 KB",
        met: each < 32.0 && count == LINKS,
        memory: megabytes(&relay)?,
        ..Figures::default()
    })
}
