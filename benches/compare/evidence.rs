//! What weighing the evidence adds to a run, for a wide layout in an unusual dialect.

use std::fmt::Write;
use std::fs;

use anyhow::{Result, ensure};

use crate::inputs;
use crate::job::Job;
use crate::table::{Figures, Table, best_times};

const FIELDS: usize = 2000;
const RECORDS: usize = 30;
const FLAGS: &str = "--dialect gnucobol --frame be32 --odo padded";

pub fn run(table: &mut Table) -> Result<()> {
    table.measure("copybook: weighing 2,000 fields", || {
        let kinds = [
            ("PIC X(6)", "\"PAID\""),
            ("PIC S9(5)", "-125"),
            ("PIC S9(4) COMP-5", "300"),
            ("PIC 9(7) COMP-3", "7"),
            ("COMP-2", "1.5"),
        ];
        let mut text = String::from("01 R.\n5 N PIC 9.\n5 T PIC X OCCURS 3 DEPENDING ON N.\n");
        let mut row = String::from("{\"N\":1,\"T\":[\"A\"]");
        for (number, (clause, value)) in kinds.iter().cycle().take(FIELDS).enumerate() {
            writeln!(text, "5 F{number} {clause}.")?;
            write!(row, ",\"F{number}\":{value}")?;
        }
        row += "}\n";
        let rows = inputs::repeated("wide", row.as_bytes(), RECORDS * row.len())?;
        let [copybook, data] = ["cpy", "dat"].map(|it| rows.with_extension(it));
        fs::write(&copybook, text)?;
        let job = |words: &str| {
            Job::drs(&format!("{words} --copybook"))
                .arg(&copybook)
                .quiet()
        };
        job(&format!("encode {FLAGS}"))
            .arg(&rows)
            .arg("-o")
            .arg(&data)
            .time()?;

        let unaided = job("decode --codepage ascii").arg(&data);
        // A stage weighs nothing.
        let stage = data.with_extension("stage");
        fs::write(
            &stage,
            format!("%DECODE {FLAGS}\n{}", fs::read_to_string(&copybook)?),
        )?;
        let told = Job::drs("run").arg(&stage).arg(&data);
        unaided.check_against(&told)?;
        ensure!(told.lines()?.count > 0, "there are no rows");
        let times = best_times([&unaided, &told])?;
        let added = (times[0] - times[1]) * 1e3;
        Ok(Figures {
            peer: "a stage with the flags".into(),
            times: times.map(|seconds| format!("{:.0} ms", seconds * 1e3)),
            result: format!("adds {added:.0} ms"),
            target: "under 50 ms",
            met: added < 50.0,
            ..Figures::default()
        })
    })
}
