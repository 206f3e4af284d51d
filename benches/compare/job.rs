//! A command to time, and to check against another.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

const BLOCK: u64 = 1 << 20;

/// A program that writes its result to standard output.
#[derive(Clone)]
pub struct Job {
    pub label: String,
    program: OsString,
    arguments: Vec<OsString>,
    quiet: bool,
    input: Option<std::path::PathBuf>,
}

/// What a run of a job gave.
pub struct Lines {
    pub count: u64,
    /// Its peak memory, if it was seen.
    pub peak: Option<u64>,
}

impl Job {
    /// `arguments` are split at blanks.
    pub fn new(label: &str, program: impl AsRef<OsStr>, arguments: &str) -> Self {
        Self {
            label: label.to_owned(),
            program: program.as_ref().to_owned(),
            arguments: arguments.split_whitespace().map(OsString::from).collect(),
            quiet: false,
            input: None,
        }
    }

    pub fn drs(arguments: &str) -> Self {
        Self::new("drs", env!("CARGO_BIN_EXE_drs"), arguments)
    }

    /// Adds one argument as it is.
    pub fn arg(mut self, argument: impl AsRef<OsStr>) -> Self {
        self.arguments.push(argument.as_ref().to_owned());
        self
    }

    /// Confines it to the first core.
    pub fn on_one_core(mut self, label: &str) -> Self {
        let program = std::mem::replace(&mut self.program, "taskset".into());
        self.arguments.splice(..0, ["1".into(), program]);
        self.label = label.to_owned();
        self
    }

    /// Discards its messages, for a job that warns as a matter of course.
    pub fn quiet(mut self) -> Self {
        self.quiet = true;
        self
    }

    /// Gives it a file as standard input.
    pub fn reading(mut self, input: &std::path::Path) -> Self {
        self.input = Some(input.to_owned());
        self
    }

    fn spawn(&self, output: Stdio) -> Result<Child> {
        let mut command = Command::new(&self.program);
        command
            .args(&self.arguments)
            .stdin(
                self.input
                    .as_ref()
                    .map(fs::File::open)
                    .transpose()?
                    .map_or_else(Stdio::null, Stdio::from),
            )
            .stderr(if self.quiet {
                Stdio::null()
            } else {
                Stdio::inherit()
            })
            .stdout(output);
        command
            .spawn()
            .with_context(|| format!("cannot start {}", self.label))
    }

    fn wait(&self, mut child: Child) -> Result<()> {
        let status = child.wait()?;
        ensure!(status.success(), "{} ended with {status}", self.label);
        Ok(())
    }

    /// The time from start to exit, with the output discarded.
    pub fn time(&self) -> Result<Duration> {
        let start = Instant::now();
        self.wait(self.spawn(Stdio::null())?)?;
        Ok(start.elapsed())
    }

    /// Runs the job for its number of lines and its memory.
    pub fn lines(&self) -> Result<Lines> {
        let mut child = self.spawn(Stdio::piped())?;
        let (mut count, mut peak) = (0, None);
        loop {
            let block = next_block(&mut child)?;
            if block.is_empty() {
                return self.wait(child).map(|()| Lines { count, peak });
            }
            count += block.iter().filter(|&&byte| byte == b'\n').count() as u64;
            peak = peak.max(memory(&child, "VmHWM"));
        }
    }

    /// Fails unless both jobs give the same bytes. Gives this one's peak memory, if it was seen.
    pub fn check_against(&self, other: &Self) -> Result<Option<u64>> {
        let (mut ours, mut theirs) = (self.spawn(Stdio::piped())?, other.spawn(Stdio::piped())?);
        let mut peak = None;
        for block in 0.. {
            let (found, expected) = (next_block(&mut ours)?, next_block(&mut theirs)?);
            ensure!(
                found == expected,
                "the output differs from that of {} in MiB {block}",
                other.label
            );
            if found.is_empty() {
                break;
            }
            peak = peak.max(memory(&ours, "VmHWM"));
        }
        self.wait(ours)?;
        other.wait(theirs)?;
        Ok(peak)
    }
}

fn next_block(child: &mut Child) -> Result<Vec<u8>> {
    let mut block = Vec::with_capacity(BLOCK as usize);
    let output = child.stdout.as_mut().context("the output is not piped")?;
    output.take(BLOCK).read_to_end(&mut block)?;
    Ok(block)
}

/// A running process's resident memory in bytes: `VmRSS` now, `VmHWM` at most. Only Linux tells.
pub fn memory(child: &Child, field: &str) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix(field)?.strip_prefix(':'))?;
    let kib: u64 = line.split_whitespace().next()?.parse().ok()?;
    Some(kib * 1024)
}
