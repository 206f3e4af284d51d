//! `drs decode` and `drs encode` beside Cobrix and copybook-rs, on public files in `../shared`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::inputs::{self, LARGE};
use crate::job::{Job, Lines};
use crate::table::{Figures, Table, best_times};

const MEMORY_LIMIT: u64 = 256_000_000;

/// A public file, repeated to [`LARGE`] bytes.
pub struct Sample {
    pub copybook: PathBuf,
    original: PathBuf,
    pub data: PathBuf,
    length: usize,
    pub records: u64,
}

impl Sample {
    fn new(file: &str, length: usize) -> Result<Self> {
        Self::of_size(file, length, LARGE)
    }

    pub fn of_size(file: &str, length: usize, size: usize) -> Result<Self> {
        let path = project("../shared/data").join(file);
        let block = fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
        let data = inputs::repeated("records", &block, size)?;
        // copybook-rs refuses comments.
        let text = fs::read_to_string(path.with_extension("cpy"))?;
        let code = text
            .lines()
            .filter(|line| !line.trim_start().starts_with('*'));
        let copybook = data.with_extension("cpy");
        fs::write(
            &copybook,
            code.flat_map(|line| [line, "\n"]).collect::<String>(),
        )?;
        let records = fs::metadata(&data)?.len() / length as u64;
        Ok(Self {
            copybook,
            original: path,
            data,
            length,
            records,
        })
    }

    pub fn drs(&self, label: &str, arguments: &str, input: &Path) -> Job {
        let mut job = Job::drs(&format!("{arguments} --float ieee --copybook"))
            .arg(&self.copybook)
            .arg(input);
        job.label = label.to_owned();
        job
    }

    fn to_json(&self) -> Job {
        self.drs("drs to JSON Lines", "decode", &self.data)
    }

    pub fn peers(&self, input: &Path) -> Result<[Job; 2]> {
        install(
            "ztract",
            "python3 -m pip install --quiet --no-deps ztract --target",
        )?;
        install(
            "bin/copybook",
            "cargo install --quiet copybook-cli@0.6.1 --root",
        )?;
        let options = format!(
            "--mode decode --recfm F --lrecl {} --codepage cp037 --encoding ebcdic --copybook",
            self.length
        );
        let cobrix = Job::new("Cobrix", "java", "-jar")
            .arg(project("target/peers/ztract/engine/ztract-engine.jar"));
        let cobrix = options
            .split(' ')
            .fold(cobrix, Job::arg)
            .arg(&self.copybook)
            .arg("--input")
            .arg(input);
        let options = "decode --format fixed --codepage cp037 -o -";
        let copybook_rs = Job::new("copybook-rs", project("target/peers/bin/copybook"), options);
        Ok([cobrix, copybook_rs.arg(&self.copybook).arg(input)])
    }

    /// A peer counts if it gives a line for every record of the original. They are slow enough to
    /// be timed once.
    fn beside_peers(&self, least: f64, target: &'static str) -> Result<Figures> {
        let Lines { count, peak } = self.to_json().lines()?;
        ensure!(
            count == self.records,
            "drs gave {count} of {} rows",
            self.records
        );
        let mut fastest: Option<(Duration, String)> = None;
        let few = fs::metadata(&self.original)?.len() / self.length as u64;
        for (trial, peer) in self
            .peers(&self.original)?
            .into_iter()
            .zip(self.peers(&self.data)?)
        {
            match trial.lines() {
                Ok(lines) if lines.count == few => {
                    let time = peer.time()?;
                    eprintln!("{} took {time:.1?}", peer.label);
                    fastest = fastest.into_iter().chain([(time, peer.label)]).min();
                }
                Ok(lines) => eprintln!("{} gave only {} rows", peer.label, lines.count),
                Err(error) => eprintln!("{error:#}"),
            }
        }
        let (theirs, peer) = fastest.context("no peer read the file; see docs/performance.md")?;
        let [ours] = best_times([&self.to_json()])?;
        let speed = theirs.as_secs_f64() / ours;
        Ok(figures(
            peer,
            [ours, theirs.as_secs_f64()],
            format!("{speed:.1}x as fast"),
            target,
            speed >= least,
            peak,
        ))
    }

    fn beside_json(&self, job: &Job) -> Result<Figures> {
        let (peak, json) = (job.lines()?.peak, self.to_json());
        let times = best_times([job, &json])?;
        let ratio = times[0] / times[1];
        Ok(figures(
            json.label,
            times,
            format!("{ratio:.2}x the time"),
            "at most 3x",
            ratio <= 3.0,
            peak,
        ))
    }

    fn encode(&self) -> Result<Figures> {
        let rows = self.data.with_extension("jsonl");
        self.to_json().arg("-o").arg(&rows).time()?;
        fs::File::open(&rows)?.sync_all()?;
        let figures = self.beside_json(&self.drs("drs", "encode", &rows));
        fs::remove_file(rows)?;
        figures
    }

    fn report(&self) -> Result<Figures> {
        let page = self.data.with_extension("html");
        let job = self.drs("drs", "inspect", &self.data).arg("-o").arg(&page);
        let peak = job.lines()?.peak;
        let json = self.to_json();
        let times = best_times([&job, &json])?;
        let ratio = times[0] / times[1];
        let megabytes = fs::metadata(&page)?.len() as f64 / 1e6;
        Ok(figures(
            json.label,
            times,
            format!("{ratio:.2}x the time, {megabytes:.2} MB"),
            "at most 1.5x, under 5 MB",
            ratio <= 1.5 && megabytes < 5.0,
            peak,
        ))
    }

    fn two_threads(&self) -> Result<Figures> {
        let [two, one] = ["2", "1"].map(|threads| self.to_json().arg("--threads").arg(threads));
        let peak = two.check_against(&one)?;
        let times = best_times([&two, &one])?;
        let speed = times[1] / times[0];
        Ok(figures(
            "one thread".into(),
            times,
            format!("{speed:.2}x as fast"),
            "at least 1.6x",
            speed >= 1.6,
            peak,
        ))
    }
}

/// Runs `command` on `target/peers`, unless that holds `peer` already.
fn install(peer: &str, command: &str) -> Result<()> {
    let (peers, words) = (
        project("target/peers"),
        command.split(' ').collect::<Vec<_>>(),
    );
    if !peers.join(peer).exists() {
        let status = Command::new(words[0]).args(&words[1..]).arg(peers).status();
        ensure!(
            status.is_ok_and(|status| status.success()),
            "`{command}` failed"
        );
    }
    Ok(())
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn figures(
    peer: String,
    times: [f64; 2],
    result: String,
    target: &'static str,
    met: bool,
    peak: Option<u64>,
) -> Figures {
    Figures {
        peer,
        times: times.map(|seconds| format!("{:.0} ms", seconds * 1e3)),
        result,
        target,
        met: met && peak.is_none_or(|peak| peak < MEMORY_LIMIT),
        memory: peak.map_or_else(
            || "not seen".into(),
            |peak| format!("{:.1} MB", peak as f64 / 1e6),
        ),
    }
}

pub fn run(table: &mut Table) -> Result<()> {
    for (name, file, length, least, target) in [
        (
            "DALYTRAN",
            "carddemo/DALYTRAN.ebc",
            350,
            15.0,
            "at least 15x",
        ),
        ("test3", "cobrix/test3.dat", 45, 10.0, "at least 10x"),
        ("test6", "cobrix/test6.dat", 1493, 10.0, "at least 10x"),
    ] {
        let sample = || Sample::new(file, length);
        table.measure(&format!("copybook: {name} to JSON Lines"), || {
            sample()?.beside_peers(least, target)
        })?;
        table.measure(&format!("copybook: {name} to Parquet"), || {
            let sample = sample()?;
            sample.beside_json(&sample.drs("drs", "decode --to parquet", &sample.data))
        })?;
        table.measure(&format!("copybook: {name} from JSON Lines"), || {
            sample()?.encode()
        })?;
        table.measure(&format!("copybook: {name} on two threads"), || {
            sample()?.two_threads()
        })?;
        table.measure(&format!("copybook: {name}, the report on 1 GB"), || {
            Sample::of_size(file, length, 2 * LARGE)?.report()
        })?;
    }
    Ok(())
}
