//! The Datalanguage store beside SQLite and DuckDB, and beside itself at other sizes.

mod ledger;
mod side;
mod typed;
mod weather;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Result, ensure};

use crate::table::{Table, Target};
use side::{Program, Side};
use weather::{COLUMNS, LIST, name};

const MEMBERS: u64 = 2_000_000;
const MEMORY_LIMIT_MB: f64 = 256.0;
const LOAD_ROUNDS: usize = 2;
const QUERY_ROUNDS: usize = 15;

const LOAD: &str = "store: load 2 million";
const ONE_KEY: &str = "store: one key";
const TWO_KEYS: &str = "store: two keys joined by OR";
const SCAN: &str = "store: scan";
const APPEND: &str = "store: append one member";

fn directory() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("store")
}

fn side(program: Program, name: &str) -> Side {
    Side {
        program,
        directory: directory().join(name),
    }
}

fn load_script(program: Program, count: u64, unique: bool) -> Result<String> {
    let path = weather::lines(
        &directory(),
        count,
        unique,
        if program == Program::Drs { "" } else { "," },
    )?;
    let (path, table) = (
        path.display(),
        format!("CREATE TABLE weather ({} TEXT);", COLUMNS.join(" TEXT, ")),
    );
    Ok(match program {
        Program::Drs => format!(
            "CREATE WEATHER FILE {LIST}; CREATE P TEMP PORT {LIST}; CONNECT P TO '{path}'; WEATHER = P;"
        ),
        // Indexing after the import is SQLite's faster order.
        Program::Sqlite => format!(
            "{table}\n.import --csv '{path}' weather\nCREATE INDEX a ON weather (city); CREATE INDEX b ON weather (country);"
        ),
        Program::DuckDb => {
            format!("{table} COPY weather FROM '{path}' (HEADER false, AUTO_DETECT false);")
        }
    })
}

/// `condition` is in SQL.
fn query_script(program: Program, condition: &str) -> String {
    if program != Program::Drs {
        return format!(
            "SELECT {} FROM weather WHERE {condition};",
            COLUMNS.join(" || ")
        );
    }
    let condition = condition
        .replace('=', "EQ")
        .replace('<', "LT")
        .replace('>', "GT");
    format!(
        "OPEN WEATHER; CREATE P TEMP PORT {LIST}; FOR P.OBSERVATION, WEATHER.OBSERVATION WITH {condition} OBSERVATION = OBSERVATION END;"
    )
}

/// Each side's best time. They take turns, so that a busy moment hits them alike.
fn best_times(
    sides: &[Side],
    rounds: usize,
    mut time: impl FnMut(&Side) -> Result<f64>,
) -> Result<Vec<f64>> {
    let mut best = vec![f64::INFINITY; sides.len()];
    for _ in 0..rounds {
        for (side, best) in sides.iter().zip(&mut best) {
            *best = best.min(time(side)?);
        }
    }
    Ok(best)
}

pub fn run(table: &mut Table) -> Result<()> {
    fs::create_dir_all(directory())?;
    if [LOAD, ONE_KEY, TWO_KEYS, SCAN, APPEND]
        .iter()
        .any(|name| table.wants(name))
    {
        beside_peers(table)?;
    }
    growth(table, "store: load 20 million", false)?;
    growth(table, "store: load 20 million, unique key", true)?;
    typed::run(table)
}

fn beside_peers(table: &mut Table) -> Result<()> {
    let sides = [
        side(Program::Drs, "drs"),
        side(Program::Sqlite, "sqlite"),
        side(Program::DuckDb, "duckdb"),
    ];
    let report = |table: &mut Table, name: &str, times: &[f64], targets: [Target; 2]| {
        for ((peer, time), target) in sides[1..].iter().zip(&times[1..]).zip(targets) {
            if table.wants(name) {
                table.report(
                    name,
                    peer.label(),
                    [times[0], *time],
                    target,
                    None,
                    MEMORY_LIMIT_MB,
                );
            }
        }
    };
    let times = best_times(
        &sides,
        if table.wants(LOAD) { LOAD_ROUNDS } else { 1 },
        |side| {
            side.empty()?;
            Ok(side
                .run(&load_script(side.program, MEMBERS, false)?, Stdio::null)?
                .0)
        },
    )?;
    report(
        table,
        LOAD,
        &times,
        [Target::Faster(4.0), Target::Faster(1.0)],
    );

    for (row, condition, targets) in [
        (
            ONE_KEY,
            format!("city = '{}'", name(1234)),
            [Target::Faster(1.0), Target::None],
        ),
        (
            TWO_KEYS,
            format!("country = '{}' OR country = '{}'", name(7), name(300)),
            [Target::Faster(2.0), Target::None],
        ),
        (
            SCAN,
            "temperature > '100' AND humidity < '05'".to_owned(),
            [Target::Faster(4.0), Target::Within(1.5)],
        ),
    ] {
        let answers = sides.iter().map(|side| {
            Ok(side
                .run(&query_script(side.program, &condition), Stdio::piped)?
                .1)
        });
        let answers = answers.collect::<Result<Vec<_>>>()?;
        ensure!(
            !answers[0].is_empty() && answers.iter().all(|answer| *answer == answers[0]),
            "{row}: the answers differ"
        );
        let times = best_times(&sides, QUERY_ROUNDS, |side| {
            Ok(side
                .run(&query_script(side.program, &condition), Stdio::null)?
                .0)
        })?;
        report(table, row, &times, targets);
    }
    if table.wants(APPEND) {
        append(table, &sides[0])
    } else {
        Ok(())
    }
}

fn append(table: &mut Table, large: &Side) -> Result<()> {
    let member = weather::lines(&directory(), 1, false, "")?;
    let script = format!(
        "OPEN WEATHER APPEND; CREATE P TEMP PORT {LIST}; CONNECT P TO '{}'; WEATHER = P;",
        member.display()
    );
    let sides = [large.clone(), side(Program::Drs, "empty")];
    let times = best_times(&sides, QUERY_ROUNDS, |side| {
        if side.directory != large.directory {
            side.empty()?;
            side.run(&format!("CREATE WEATHER FILE {LIST};"), Stdio::null)?;
        }
        Ok(side.run(&script, Stdio::null)?.0)
    })?;
    table.report(
        APPEND,
        "drs, to an empty file",
        [times[0], times[1]],
        Target::Within(2.0),
        None,
        MEMORY_LIMIT_MB,
    );
    Ok(())
}

/// Ten times the members should take about ten times as long, in the same memory.
fn growth(table: &mut Table, row: &str, unique: bool) -> Result<()> {
    if !table.wants(row) {
        return Ok(());
    }
    let (store, counts) = (side(Program::Drs, "growth"), [MEMBERS, 10 * MEMBERS]);
    let (mut best, mut memory) = ([f64::INFINITY; 2], None);
    for _ in 0..LOAD_ROUNDS {
        for (count, best) in counts.into_iter().zip(&mut best) {
            let script = load_script(Program::Drs, count, unique)?;
            store.empty()?;
            let (seconds, peak) = store.watch(&script)?;
            *best = best.min(seconds);
            memory = memory.into_iter().chain(peak).reduce(f64::max);
        }
    }
    let city = name(if unique { 10 * MEMBERS - 1 } else { 1234 });
    let input = fs::read_to_string(weather::lines(&directory(), 10 * MEMBERS, unique, "")?)?;
    let mut expected: Vec<&str> = input
        .lines()
        .filter(|line| line.starts_with(&city))
        .collect();
    expected.sort_unstable();
    let (_, found) = store.run(
        &query_script(Program::Drs, &format!("city = '{city}'")),
        Stdio::piped,
    )?;
    ensure!(
        !found.is_empty() && found == expected,
        "{row}: the answer differs from the input"
    );
    table.report(
        row,
        "drs, 2 million",
        [best[1], best[0]],
        Target::Within(12.0),
        memory,
        MEMORY_LIMIT_MB,
    );
    store.empty()
}
