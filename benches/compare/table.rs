//! Measures rows and prints them as a Markdown table.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use crate::job::Job;

const MIN_ROUNDS: usize = 3;
/// Quick jobs are noisier, so rounds go on for at least this long.
const MIN_TIME: Duration = Duration::from_secs(2);
const MEMORY_LIMIT_MB: f64 = 32.0;

/// What is asked of `drs`, beside a peer.
#[derive(Clone, Copy)]
pub enum Target {
    /// At least this many times as fast.
    Faster(f64),
    /// At most this many times the peer's time.
    Within(f64),
    /// Less than this time, whatever the peer's.
    UnderMilliseconds(f64),
    /// Nothing: the row is for information.
    None,
}

pub struct Row {
    pub ours: Job,
    pub peer: Job,
    /// What gives the expected output, if the peer does another job, as `cat` does.
    pub oracle: Option<Job>,
    pub target: Target,
}

/// The cells of a row that its area measures in its own way.
#[derive(Default)]
pub struct Figures {
    pub peer: String,
    /// Ours and the peer's.
    pub times: [String; 2],
    pub result: String,
    pub target: &'static str,
    pub met: bool,
    pub memory: String,
}

pub struct Table {
    words: Vec<String>,
    rows: usize,
    missed: Vec<String>,
}

impl Table {
    /// Only rows whose names hold one of `words` are run, or all if there are none.
    pub fn new(words: Vec<String>) -> Self {
        println!("| job | peer | drs | peer's time | result | target | memory |");
        println!("|---|---|--:|--:|---|---|--:|");
        Self {
            words,
            rows: 0,
            missed: Vec::new(),
        }
    }

    pub fn wants(&self, name: &str) -> bool {
        self.words.is_empty() || self.words.iter().any(|word| name.contains(word))
    }

    /// `prepare` builds the inputs, and is called only if the row is wanted.
    pub fn compare(&mut self, name: &str, prepare: impl FnOnce() -> Result<Row>) -> Result<()> {
        if !self.wants(name) {
            return Ok(());
        }
        let Row {
            ours,
            peer,
            oracle,
            target,
        } = prepare()?;
        // The check also brings the input into the page cache.
        let checked = ours.check_against(oracle.as_ref().unwrap_or(&peer));
        let megabytes = checked
            .with_context(|| name.to_owned())?
            .map(|bytes| bytes as f64 / 1e6);
        let times = best_times([&ours, &peer])?;
        self.report(name, &peer.label, times, target, megabytes, MEMORY_LIMIT_MB);
        Ok(())
    }

    /// Adds a row from our time and the peer's, in seconds.
    pub fn report(
        &mut self,
        name: &str,
        peer: &str,
        [our_time, peer_time]: [f64; 2],
        target: Target,
        megabytes: Option<f64>,
        memory_limit: f64,
    ) {
        let speed = peer_time / our_time;
        let as_fast = format!("{speed:.1}x as fast");
        let (result, target, met) = match target {
            Target::Faster(least) => (as_fast, format!("at least {least}x"), speed >= least),
            Target::Within(most) => (
                format!("{:.2}x the time", 1.0 / speed),
                format!("at most {most}x"),
                1.0 / speed <= most,
            ),
            Target::UnderMilliseconds(most) => (
                format!("{:.1} ms", our_time * 1e3),
                format!("under {most} ms"),
                our_time * 1e3 < most,
            ),
            Target::None => (as_fast, "none".to_owned(), true),
        };
        let memory = megabytes.map_or_else(|| "not seen".to_owned(), |mb| format!("{mb:.1} MB"));
        let small = megabytes.is_none_or(|mb| mb < memory_limit);
        let [our_time, peer_time] = [our_time, peer_time]
            .map(|seconds| format!("{:.*} ms", usize::from(seconds < 0.01), seconds * 1e3));
        let (target, memory) = (
            self.judge(name, target, met),
            self.judge(name, memory, small),
        );
        self.print([name, peer, &our_time, &peer_time, &result, &target, &memory]);
    }

    /// `take` is called only if the row is wanted.
    pub fn measure(&mut self, name: &str, take: impl FnOnce() -> Result<Figures>) -> Result<()> {
        if self.wants(name) {
            let row = take().with_context(|| name.to_owned())?;
            let target = self.judge(name, row.target.to_owned(), row.met);
            let [ours, theirs] = &row.times;
            self.print([
                name,
                &row.peer,
                ours,
                theirs,
                &row.result,
                &target,
                &row.memory,
            ]);
        }
        Ok(())
    }

    fn judge(&mut self, name: &str, cell: String, met: bool) -> String {
        if met {
            return cell;
        }
        self.missed.push(name.to_owned());
        format!("{cell}, MISSED")
    }

    fn print(&mut self, cells: [&str; 7]) {
        self.rows += 1;
        println!("| {} |", cells.join(" | "));
    }

    /// Fails if a target was missed.
    pub fn finish(self) -> Result<ExitCode> {
        ensure!(self.rows > 0, "no row's name holds any of {:?}", self.words);
        if self.missed.is_empty() {
            return Ok(ExitCode::SUCCESS);
        }
        eprintln!("missed: {}", self.missed.join("; "));
        Ok(ExitCode::FAILURE)
    }
}

/// Each job's best time in seconds. They take turns, so that a busy moment hits them alike.
pub fn best_times<const N: usize>(jobs: [&Job; N]) -> Result<[f64; N]> {
    let (start, mut rounds) = (Instant::now(), 0);
    let mut best = [f64::INFINITY; N];
    while rounds < MIN_ROUNDS || start.elapsed() < MIN_TIME {
        for (job, best) in jobs.iter().zip(&mut best) {
            *best = best.min(job.time()?.as_secs_f64());
        }
        rounds += 1;
    }
    Ok(best)
}
