//! `drs del run` beside CPython, on the programs in `benches/del/`.

use std::path::Path;

use anyhow::Result;

use crate::convert::{self, ENGLISH};
use crate::inputs;
use crate::job::Job;
use crate::table::{Row, Table, Target};

const KEYS: usize = 10_000_000;

pub fn run(table: &mut Table) -> Result<()> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/del");
    for (name, program) in [
        ("del: translate and pack", "pack"),
        ("del: recursion", "fibonacci"),
    ] {
        table.compare(name, || {
            let lines: String = convert::transactions(ENGLISH)[..1000]
                .iter()
                .map(|line| format!("{line}\n"))
                .collect();
            let keys = inputs::repeated("keys", lines.as_bytes(), KEYS)?;
            Ok(Row {
                ours: Job::drs("del run")
                    .arg(folder.join(program).with_extension("del"))
                    .reading(&keys),
                peer: Job::new("CPython", "python3", "")
                    .arg(folder.join("peer.py"))
                    .arg(program)
                    .reading(&keys),
                oracle: None,
                target: Target::Within(1.0),
            })
        })?;
    }
    Ok(())
}
