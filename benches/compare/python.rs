//! The Python package and the Spark source, from the environment that `python/setup-venv` makes.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::inputs::{self, LARGE};
use crate::records::{Sample, project};
use crate::table::{Figures, Table, Target, best_times};

const READ: &str = "python: DALYTRAN to a pyarrow table";
const SMALL_FILES: &str = "python: Spark on 200 small files";
const PLANNING: &str = "python: Spark plans 1 GB of variable records";
const CPU: &str = "python: Spark's CPU time for each GB, at 4 GB";
const COBRIX: &str = "python: Spark beside Cobrix";

const FILE: &str = "carddemo/DALYTRAN.ebc";
const LENGTH: usize = 350;
const GB: usize = 1_000_000_000;

/// The figures of a job of `times.py`, once it has read every record of the first input.
fn measure<const N: usize>(job: &str, sample: &Sample, inputs: &[&Path]) -> Result<[f64; N]> {
    let output = Command::new(project("target/venv/bin/python"))
        .args([project("benches/python/times.py").as_os_str(), job.as_ref()])
        .arg(&sample.copybook)
        .args(inputs)
        .stderr(Stdio::inherit())
        .output()
        .context("cannot start Python; run python/setup-venv")?;
    let figures: Vec<f64> = String::from_utf8(output.stdout)?
        .split_whitespace()
        .map(str::parse)
        .collect::<Result<_, _>>()?;
    ensure!(
        figures.first() == Some(&(sample.records as f64)),
        "times.py {job} did not read every record"
    );
    Ok(figures[1..].try_into()?)
}

fn sample(size: usize) -> Result<Sample> {
    Sample::of_size(FILE, LENGTH, size)
}

fn original() -> Result<Vec<u8>> {
    Ok(fs::read(project("../shared/data").join(FILE))?)
}

pub fn run(table: &mut Table) -> Result<()> {
    if table.wants(READ) {
        let sample = sample(LARGE)?;
        let [parquet] = best_times([&sample
            .drs("drs", "decode --to parquet", &sample.data)
            .quiet()])?;
        let [ours] = measure("table", &sample, &[&sample.data])?;
        table.report(
            READ,
            "`drs decode` to Parquet",
            [ours, parquet],
            Target::Faster(1.5),
            None,
            0.0,
        );
    }
    if table.wants(SMALL_FILES) {
        table.report(
            SMALL_FILES,
            "one file of their size",
            small_files()?,
            Target::Within(2.0),
            None,
            0.0,
        );
    }
    table.measure(PLANNING, planning)?;
    table.measure(CPU, cpu_time)?;
    if table.wants(COBRIX) {
        let sample = sample(GB)?;
        let [ours] = measure("count", &sample, &[&sample.data])?;
        let [cobrix, _] = sample.peers(&sample.data)?;
        let times = [ours, cobrix.time()?.as_secs_f64()];
        table.report(COBRIX, "Cobrix's reader", times, Target::None, None, 0.0);
    }
    Ok(())
}

fn small_files() -> Result<[f64; 2]> {
    let original = original()?;
    let whole = sample(200 * original.len())?;
    let directory = whole.data.with_extension("parts");
    fs::create_dir_all(&directory)?;
    for index in 0..200 {
        fs::write(directory.join(format!("{index:03}.ebc")), &original)?;
    }
    measure("count", &whole, &[&directory, &whole.data])
}

fn planning() -> Result<Figures> {
    let fixed = sample(GB)?;
    let rdw = [(LENGTH as u16 + 4).to_be_bytes(), [0, 0]].concat();
    let block: Vec<u8> = original()?
        .chunks(LENGTH)
        .flat_map(|record| [&rdw, record].concat())
        .collect();
    let size = fixed.records as usize * (LENGTH + rdw.len());
    let [read] = measure(
        "plan",
        &fixed,
        &[&inputs::repeated("variable", &block, size)?],
    )?;
    let percent = 100.0 * read / size as f64;
    Ok(Figures {
        peer: "the file's size".into(),
        result: format!("reads {percent:.3}%"),
        target: "under 1%",
        met: percent < 1.0,
        ..Figures::default()
    })
}

fn cpu_time() -> Result<Figures> {
    let small = sample(GB)?;
    let [at_one, at_four] = measure("cpu", &small, &[&small.data, &sample(4 * GB)?.data])?;
    Ok(Figures {
        peer: "at 1 GB".into(),
        times: [at_four, at_one].map(|seconds| format!("{seconds:.1} s")),
        result: format!("{:.2}x the time", at_four / at_one),
        target: "none",
        met: true,
        ..Figures::default()
    })
}
