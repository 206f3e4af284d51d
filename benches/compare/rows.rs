//! `drs decode` with a few fields and with many files, beside its own plain job.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::inputs::{self, LARGE};
use crate::records::{Sample, figures, project};
use crate::table::{Figures, Table, best_times};

const FILES: usize = 1000;

fn three_fields() -> Result<Figures> {
    let sample = Sample::of_size("cobrix/test6.dat", 1493, LARGE)?;
    let select = "decode --select ID,STRING-VAL,NUM-BCD-SDEC04";
    let few = sample.drs("drs", select, &sample.data);
    let all = sample.drs("drs on all 195", "decode", &sample.data);
    let lines = few.lines()?;
    ensure!(
        lines.count == sample.records,
        "drs gave {} rows",
        lines.count
    );
    let times = best_times([&few, &all])?;
    let speed = times[1] / times[0];
    Ok(figures(
        all.label,
        times,
        format!("{speed:.1}x as fast"),
        "at least 8x",
        speed >= 8.0,
        lines.peak,
    ))
}

/// A directory of [`FILES`] copies of a file.
fn copies(file: &Path) -> Result<PathBuf> {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join("small-files");
    fs::create_dir_all(&directory)?;
    for path in (0..FILES).map(|number| directory.join(format!("{number:04}.ebc"))) {
        if !path.exists() {
            fs::copy(file, &path)?;
            // Writing back later would disturb the timings.
            fs::File::open(path)?.sync_all()?;
        }
    }
    Ok(directory)
}

fn small_files() -> Result<Figures> {
    let file = project("../shared/data/carddemo/DALYTRAN.ebc");
    let block = fs::read(&file)?;
    let sample = Sample::of_size(
        "carddemo/DALYTRAN.ebc",
        inputs::RECORD_LENGTH,
        FILES * block.len(),
    )?;
    let many = sample.drs("drs", "decode", &copies(&file)?);
    let one = sample.drs("drs on one file", "decode", &sample.data);
    let peak = many.check_against(&one)?;
    let times = best_times([&many, &one])?;
    let ratio = times[0] / times[1];
    Ok(figures(
        one.label,
        times,
        format!("{ratio:.2}x the time"),
        "at most 2x",
        ratio <= 2.0,
        peak,
    ))
}

pub fn run(table: &mut Table) -> Result<()> {
    table.measure("rows: 3 fields of test6", three_fields)?;
    table.measure("rows: 1,000 small files", small_files)
}
