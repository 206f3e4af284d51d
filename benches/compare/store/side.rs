//! One side of a comparison: a program that works on a database in a directory of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use crate::job::memory;

const DUCKDB: &str = "duckdb==2.0.1";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Program {
    Drs,
    Sqlite,
    DuckDb,
}

#[derive(Clone)]
pub struct Side {
    pub program: Program,
    pub directory: PathBuf,
}

/// A Python that has DuckDB, in a virtual environment that is made on first use.
fn python() -> Result<PathBuf> {
    let environment = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("bench-python");
    let python = environment.join("bin/python");
    let succeeds = |command: &mut Command| command.status().is_ok_and(|status| status.success());
    if !python.exists() {
        let made =
            succeeds(
                Command::new("python3")
                    .args(["-m", "venv"])
                    .arg(&environment),
            ) && succeeds(Command::new(&python).args(["-m", "pip", "install", "--quiet", DUCKDB]));
        if !made {
            let _ = fs::remove_dir_all(&environment);
        }
        ensure!(made, "cannot install {DUCKDB} with python3");
    }
    Ok(python)
}

impl Side {
    pub fn label(&self) -> &'static str {
        ["drs", "SQLite", "DuckDB"][self.program as usize]
    }

    pub fn empty(&self) -> Result<()> {
        let _ = fs::remove_dir_all(&self.directory);
        Ok(fs::create_dir_all(&self.directory)?)
    }

    fn command(&self, script: &str) -> Result<Command> {
        let mut command = Command::new(match self.program {
            Program::Drs => env!("CARGO_BIN_EXE_drs").into(),
            Program::Sqlite => "sqlite3".into(),
            Program::DuckDb => python()?,
        });
        let database = self.directory.join("peer.db");
        match self.program {
            Program::Drs => command
                .arg("datalang")
                .arg("--data")
                .arg(&self.directory)
                .args(["-e", script]),
            Program::Sqlite => command.arg("-bail").arg(database).args(script.lines()),
            Program::DuckDb => command
                .arg(concat!(
                    env!("CARGO_MANIFEST_DIR"),
                    "/benches/compare/store/duckdb_peer.py"
                ))
                .arg(database)
                .arg(script),
        };
        command.stdin(Stdio::null());
        Ok(command)
    }

    /// The seconds that `script` takes, and its lines of output in sorted order. A `|` also ends one.
    pub fn run(&self, script: &str, output: fn() -> Stdio) -> Result<(f64, Vec<String>)> {
        let mut command = self.command(script)?;
        let start = Instant::now();
        let ended = command
            .stdout(output())
            .output()
            .with_context(|| format!("cannot start {}", self.label()))?;
        let (elapsed, messages) = (start.elapsed(), String::from_utf8(ended.stderr)?);
        ensure!(
            ended.status.success(),
            "{} failed: {messages}",
            self.label()
        );
        let seconds = if self.program == Program::DuckDb {
            messages.trim().parse()?
        } else {
            elapsed.as_secs_f64()
        };
        let mut lines: Vec<String> = String::from_utf8(ended.stdout)?
            .lines()
            .flat_map(|line| line.split('|'))
            .map(str::to_owned)
            .collect();
        lines.sort_unstable();
        Ok((seconds, lines))
    }

    /// The seconds that a long `script` takes, and its peak memory in MB if that was seen.
    pub fn watch(&self, script: &str) -> Result<(f64, Option<f64>)> {
        watch(&mut self.command(script)?)
    }
}

/// Like [`Side::watch`], for any command.
pub fn watch(command: &mut Command) -> Result<(f64, Option<f64>)> {
    let start = Instant::now();
    let (mut child, mut peak) = (command.stdout(Stdio::null()).spawn()?, None);
    while child.try_wait()?.is_none() {
        peak = peak.max(memory(&child, "VmHWM"));
        thread::sleep(Duration::from_millis(2));
    }
    ensure!(child.wait()?.success(), "{command:?} failed");
    Ok((
        start.elapsed().as_secs_f64(),
        peak.map(|bytes| bytes as f64 / 1e6),
    ))
}
