//! The Python package and the Spark source, from the environment that `python/setup-venv` makes.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::inputs::LARGE;
use crate::records::{Sample, project};
use crate::table::{Table, Target, best_times};

const READ: &str = "python: DALYTRAN to a pyarrow table";
const SPARK: &str = "python: Spark with two tasks";
const COBRIX: &str = "python: Spark beside Cobrix";

/// The times that `times.py` measures, once it has read every record.
fn times<const N: usize>(job: &str, sample: &Sample) -> Result<[f64; N]> {
    let output = Command::new(project("target/venv/bin/python"))
        .args([project("benches/python/times.py").as_os_str(), job.as_ref()])
        .args([&sample.copybook, &sample.data])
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

pub fn run(table: &mut Table) -> Result<()> {
    let sample = |size| Sample::of_size("carddemo/DALYTRAN.ebc", 350, size);
    if table.wants(READ) {
        let sample = sample(LARGE)?;
        let [parquet] = best_times([&sample
            .drs("drs", "decode --to parquet", &sample.data)
            .quiet()])?;
        let [ours] = times("table", &sample)?;
        table.report(
            READ,
            "`drs decode` to Parquet",
            [ours, parquet],
            Target::Within(1.0),
            None,
            0.0,
        );
    }
    if table.wants(SPARK) || table.wants(COBRIX) {
        let sample = sample(2 * LARGE)?;
        let [two, one] = times("spark", &sample)?;
        table.report(
            SPARK,
            "one task",
            [two, one],
            Target::Faster(1.5),
            None,
            0.0,
        );
        let [cobrix, _] = sample.peers(&sample.data)?;
        table.report(
            COBRIX,
            "Cobrix's reader",
            [two, cobrix.time()?.as_secs_f64()],
            Target::None,
            None,
            0.0,
        );
    }
    Ok(())
}
