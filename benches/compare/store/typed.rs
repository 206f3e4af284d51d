//! Typed members: loading, totals, lookups, edits and joins.

use std::fs;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};

use super::ledger::{self, LINE, PORT, TABLE};
use super::side::{Program, Side, watch};
use super::weather::name;
use super::{LOAD_ROUNDS, MEMBERS, MEMORY_LIMIT_MB, QUERY_ROUNDS, best_times, directory, side};
use crate::table::{Table, Target};

const LOAD: &str = "typed: load 2 million";
const TOTALS: &str = "typed: COUNT and SUM";
const RANGE: &str = "typed: a range of keys";
const TWO_KEYS: &str = "typed: two keys joined by OR";
const JOIN: &str = "typed: join 100,000";
const UPDATE_ONE: &str = "typed: UPDATE one member";
const REMOVE_ONE: &str = "typed: REMOVE one member";
const UPDATE_TENTH: &str = "typed: UPDATE a tenth";
const LOAD_GROWTH: &str = "typed growth: load 20 million";
const UPDATE_GROWTH: &str = "typed growth: 100,000 updates";

const JOINED: u64 = 100_000;
const SINGLE_EDITS: u64 = 500;
const EDIT_ROUNDS: usize = 3;

/// The same job for `drs` and in SQL.
struct Scripts(String, String);

impl Scripts {
    fn run(&self, side: &Side, output: fn() -> Stdio) -> Result<(f64, Vec<String>)> {
        match side.program {
            Program::Drs => side.run(&format!("OPEN LEDGER WRITE; {PORT} {}", self.0), output),
            _ => side.run(&self.1, output),
        }
    }

    fn check(&self, row: &str, sides: &[Side]) -> Result<()> {
        let answers = sides.iter().map(|side| Ok(self.run(side, Stdio::piped)?.1));
        let answers = answers.collect::<Result<Vec<_>>>()?;
        let agree = answers.iter().all(|answer| *answer == answers[0]);
        ensure!(!answers[0].is_empty() && agree, "{row}: the answers differ");
        Ok(())
    }
}

fn totals(condition: &str, in_sql: &str) -> Scripts {
    Scripts(
        format!("COUNT LEDGER.REC WITH {condition}; SUM LEDGER.REC.AMOUNT WITH {condition};"),
        // One statement gives both lines, so that the peers scan once.
        format!(
            "SELECT printf('%d|%.2f', count(*), sum(amount) / 100.0) FROM ledger WHERE {in_sql};"
        ),
    )
}

fn selection(condition: &str, in_sql: &str) -> Scripts {
    Scripts(
        format!("P = LEDGER WITH {condition};"),
        format!("SELECT {LINE} FROM ledger WHERE {in_sql};"),
    )
}

fn range() -> Scripts {
    selection(
        "ID GE 500000 AND ID LT 510000",
        "id >= 500000 AND id < 510000",
    )
}

/// The seconds that a load takes, and for `drs` its peak memory.
fn load(side: &Side, count: u64) -> Result<(f64, Option<f64>)> {
    let path = ledger::file(&directory(), count, side.program != Program::Drs)?;
    side.empty()?;
    let script = match side.program {
        Program::Drs => {
            let copybook = directory().join("ledger.cpy");
            fs::write(&copybook, ledger::COPYBOOK)?;
            let mut command = Command::new(env!("CARGO_BIN_EXE_drs"));
            command
                .args(["load", "LEDGER"])
                .arg(path)
                .arg("--copybook")
                .arg(copybook);
            command
                .args(["--invert", "ID", "--invert", "BRANCH", "--data"])
                .arg(&side.directory);
            return watch(command.stderr(Stdio::null()));
        }
        Program::Sqlite => format!(
            "{TABLE}\n.import --csv '{}' ledger\nCREATE INDEX a ON ledger (id); CREATE INDEX b ON ledger (branch);",
            path.display()
        ),
        Program::DuckDb => format!(
            "{TABLE} COPY ledger FROM '{}' (HEADER false, AUTO_DETECT false);",
            path.display()
        ),
    };
    Ok((side.run(&script, Stdio::null)?.0, None))
}

/// Adds a row for each peer that has a target.
fn report(table: &mut Table, row: &str, sides: &[Side], times: &[f64], targets: &[Target]) {
    for ((peer, time), target) in sides[1..].iter().zip(&times[1..]).zip(targets) {
        table.report(
            row,
            peer.label(),
            [times[0], *time],
            *target,
            None,
            MEMORY_LIMIT_MB,
        );
    }
}

pub fn run(table: &mut Table) -> Result<()> {
    let rows = [
        LOAD,
        TOTALS,
        RANGE,
        TWO_KEYS,
        JOIN,
        UPDATE_ONE,
        REMOVE_ONE,
        UPDATE_TENTH,
    ];
    if rows.iter().any(|row| table.wants(row)) {
        let sides = [
            side(Program::Drs, "typed-drs"),
            side(Program::Sqlite, "typed-sqlite"),
            side(Program::DuckDb, "typed-duckdb"),
        ];
        let rounds = if table.wants(LOAD) { LOAD_ROUNDS } else { 1 };
        let times = best_times(&sides, rounds, |side| Ok(load(side, MEMBERS)?.0))?;
        if table.wants(LOAD) {
            report(
                table,
                LOAD,
                &sides,
                &times,
                &[Target::Faster(4.0), Target::None],
            );
        }
        queries(table, &sides)?;
        edits(table, &sides[..2])?;
    }
    load_growth(table)?;
    update_growth(table)
}

fn queries(table: &mut Table, sides: &[Side]) -> Result<()> {
    let wanted = directory().join("wanted.txt");
    let ids = (0..JOINED).map(|index| format!("{}\n", ledger::id(index * 17 % MEMBERS, MEMBERS)));
    fs::write(&wanted, ids.collect::<String>())?;
    let wanted = wanted.display();
    let second_file = Scripts(
        format!(
            "CREATE W FILE LIST WID INT; CREATE Q TEMP PORT LIST WID INT; CONNECT Q TO '{wanted}'; W = Q;"
        ),
        format!("CREATE TABLE w (wid BIGINT);\n.import --csv '{wanted}' w"),
    );
    sides[..2]
        .iter()
        .try_for_each(|side| second_file.run(side, Stdio::null).map(drop))?;
    let join = Scripts(
        "OPEN W; FOR W.WID FOR P.REC, LEDGER.REC WITH ID EQ WID REC = REC END END;".to_owned(),
        format!("SELECT {LINE} FROM w CROSS JOIN ledger ON id = wid;"),
    );
    let (one, other) = (name(7), name(300));
    let two_keys = selection(
        &format!("BRANCH EQ '{one}' OR BRANCH EQ '{other}'"),
        &format!("branch = '{one}' OR branch = '{other}'"),
    );
    let totals = totals(
        "AMOUNT GT 100.00 AND KIND EQ 'DR'",
        "amount > 10000 AND kind = 'DR'",
    );
    for (row, scripts, targets) in [
        (
            TOTALS,
            totals,
            &[Target::Faster(5.0), Target::Faster(1.0)][..],
        ),
        (RANGE, range(), &[Target::Faster(2.0)]),
        (TWO_KEYS, two_keys, &[Target::Faster(2.0)]),
        (JOIN, join, &[Target::Faster(1.0)]),
    ] {
        if table.wants(row) {
            let sides = &sides[..=targets.len()];
            scripts.check(row, sides)?;
            let times = best_times(sides, QUERY_ROUNDS, |side| {
                Ok(scripts.run(side, Stdio::null)?.0)
            })?;
            report(table, row, sides, &times, targets);
        }
    }
    Ok(())
}

/// A request for each of `count` members, from the `first`. Each commits on its own.
fn singly(first: u64, count: u64, request: impl Fn(u64) -> Scripts) -> Scripts {
    let ids = (first..first + count).map(|index| index * 7919 % MEMBERS);
    let (ours, sql) = ids
        .map(request)
        .map(|Scripts(ours, sql)| (ours, sql))
        .unzip();
    Scripts(ours, sql)
}

fn edits(table: &mut Table, sides: &[Side]) -> Result<()> {
    let update = |id| {
        Scripts(
            format!("UPDATE LEDGER.REC WITH ID EQ {id} AMOUNT = AMOUNT + 10.00 END;"),
            format!("UPDATE ledger SET amount = amount + 1000 WHERE id = {id};"),
        )
    };
    let remove = |id| {
        Scripts(
            format!("REMOVE LEDGER.REC WITH ID EQ {id};"),
            format!("DELETE FROM ledger WHERE id = {id};"),
        )
    };
    let tenth = |_| {
        Scripts(
            "UPDATE LEDGER.REC WITH AMOUNT GE 4400 AMOUNT = AMOUNT + 10.00 END;".to_owned(),
            "UPDATE ledger SET amount = amount + 1000 WHERE amount >= 440000;".to_owned(),
        )
    };
    let jobs: [(_, &dyn Fn(u64) -> Scripts, _, _); 3] = [
        (UPDATE_ONE, &update, SINGLE_EDITS, Target::Within(1.5)),
        (REMOVE_ONE, &remove, SINGLE_EDITS, Target::Within(1.5)),
        (UPDATE_TENTH, &tenth, 1, Target::Faster(1.0)),
    ];
    for (row, request, count, target) in jobs {
        if table.wants(row) {
            let mut runs = 0;
            let times = best_times(sides, EDIT_ROUNDS, |side| {
                let round = runs / sides.len() as u64;
                runs += 1;
                Ok(singly(round * count, count, request)
                    .run(side, Stdio::null)?
                    .0)
            })?;
            totals("POSTED GT 0", "posted > 0").check(row, sides)?;
            report(table, row, sides, &times, &[target]);
        }
    }
    Ok(())
}

fn load_growth(table: &mut Table) -> Result<()> {
    if !table.wants(LOAD_GROWTH) {
        return Ok(());
    }
    let store = side(Program::Drs, "typed-growth");
    let (mut best, mut memory) = ([f64::INFINITY; 2], None);
    for _ in 0..LOAD_ROUNDS {
        for (count, best) in [MEMBERS, 10 * MEMBERS].into_iter().zip(&mut best) {
            let (seconds, peak) = load(&store, count)?;
            *best = best.min(seconds);
            memory = memory.into_iter().chain(peak).reduce(f64::max);
        }
    }
    ensure!(
        range().run(&store, Stdio::piped)?.1.len() == 10_000,
        "{LOAD_GROWTH}: members are missing"
    );
    let (times, target) = ([best[1], best[0]], Target::Within(12.0));
    table.report(
        LOAD_GROWTH,
        "drs, 2 million",
        times,
        target,
        memory,
        MEMORY_LIMIT_MB,
    );
    store.empty()
}

/// Each update changes an inverted key too, which is the dearest kind.
fn update_growth(table: &mut Table) -> Result<()> {
    if !table.wants(UPDATE_GROWTH) {
        return Ok(());
    }
    let (store, fresh) = (
        side(Program::Drs, "typed-growth"),
        side(Program::Drs, "typed-fresh"),
    );
    let (mut times, mut memory) = (Vec::new(), None);
    for count in [10_000, 100_000] {
        load(&store, MEMBERS)?;
        let update = |id| {
            let request = format!(
                "UPDATE LEDGER.REC WITH ID EQ {id} AMOUNT = AMOUNT + 1; BRANCH = 'MOVED' END;\n"
            );
            Scripts(request, String::new())
        };
        let script = directory().join("updates.dl");
        fs::write(
            &script,
            format!("OPEN LEDGER WRITE;\n{}", singly(0, count, update).0),
        )?;
        let mut command = Command::new(env!("CARGO_BIN_EXE_drs"));
        let (seconds, peak) = watch(
            command
                .args(["datalang", "--data"])
                .arg(&store.directory)
                .arg(script),
        )?;
        times.insert(0, seconds);
        memory = peak;
        let (_, moved) = store.run(
            "OPEN LEDGER; COUNT LEDGER.REC WITH BRANCH EQ 'MOVED';",
            Stdio::piped,
        )?;
        ensure!(
            moved == [count.to_string()],
            "{UPDATE_GROWTH}: updates are missing"
        );
    }
    table.report(
        UPDATE_GROWTH,
        "drs, 10,000",
        [times[0], times[1]],
        Target::Within(12.0),
        memory,
        MEMORY_LIMIT_MB,
    );

    load(&fresh, MEMBERS)?;
    let sides = [store, fresh];
    for (query, scripts) in [
        ("a range", range()),
        ("COUNT and SUM", totals("AMOUNT GT 100", "")),
    ] {
        let times = best_times(&sides, QUERY_ROUNDS, |side| {
            Ok(scripts.run(side, Stdio::null)?.0)
        })?;
        let row = format!("{UPDATE_GROWTH}, then {query}");
        table.report(
            &row,
            "drs, just loaded",
            [times[0], times[1]],
            Target::Within(1.25),
            None,
            MEMORY_LIMIT_MB,
        );
    }
    sides.iter().try_for_each(Side::empty)
}
