//! UPDATE and REMOVE on disk: `kill -9`, the stored formats, and the room that they free.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::thread;
use std::time::Instant;

use super::datalang;
use crate::scratch::{DRS, Scratch, expect, project};

fn output(scratch: &Scratch, requests: &str) -> String {
    String::from_utf8(expect(&mut datalang(scratch, requests), 0, &[])).unwrap()
}

fn fixture(version: u8) -> Scratch {
    let scratch = Scratch::new();
    let path = project(&format!("tests/fixtures/version-{version}/store.redb"));
    scratch.write("data/store.redb", fs::read(path).unwrap());
    scratch
}

type Member = (i32, i32);
/// A request, and what it makes of each member.
type Edit = (&'static str, fn(Member) -> Option<Member>);

/// On a file of STRs, the first is also the migration. The last writes the file anew.
const EDITS: [Edit; 5] = [
    ("UPDATE F.R WITH K LT 3000 V = V + 1 END;", |(k, v)| {
        Some((k, v + i32::from(k < 3000)))
    }),
    ("REMOVE F.R WITH K LT 100;", |(k, v)| {
        (k >= 100).then_some((k, v))
    }),
    ("UPDATE F.R WITH K EQ 200 K = 7 END;", |(k, v)| {
        Some((if k == 200 { 7 } else { k }, v))
    }),
    ("UPDATE F.R K = K + 1 END;", |(k, v)| Some((k + 1, v))),
    ("REMOVE F.R WITH K GT 2500;", |(k, v)| {
        (k <= 2500).then_some((k, v))
    }),
];

fn lines<'a>(members: impl IntoIterator<Item = &'a Member>) -> String {
    members
        .into_iter()
        .map(|(k, v)| format!("{k:5}{v:6}\n"))
        .collect()
}

fn survives_kills(list: &str) {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(9));
    let mut states = vec![Vec::from_iter((0..4500).map(|k| (k, k % 7)))];
    for (_, edit) in EDITS {
        states.push(
            states[states.len() - 1]
                .iter()
                .copied()
                .filter_map(edit)
                .collect(),
        );
    }
    let port = format!("CREATE P TEMP PORT {list};");
    let load = format!("CREATE F FILE {list}; {port} F = P;");
    expect(
        datalang(&scratch, &load).write_stdin(lines(&states[0])),
        0,
        &[],
    );
    let loaded = scratch.read("data/store.redb");
    let mut durations = Vec::new();
    // The first round only times the requests. Each later one is killed in or just after one of them.
    for victim in [EDITS.len(), 0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4] {
        scratch.write("data/store.redb", &loaded);
        let mut command = Command::new(DRS);
        command
            .args(["datalang", "--data"])
            .arg(scratch.path("data"));
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut input = child.stdin.take().unwrap();
        let mut acknowledgements = BufReader::new(child.stdout.take().unwrap()).lines();
        // The line that LIST prints acknowledges the request before it.
        writeln!(input, "OPEN F WRITE; LIST %ALL;").unwrap();
        acknowledgements.next().unwrap().unwrap();
        for (index, (request, _)) in EDITS.iter().enumerate().take(victim + 1) {
            let start = Instant::now();
            writeln!(input, "{request} LIST %ALL;").unwrap();
            if index < victim {
                acknowledgements.next().unwrap().unwrap();
                durations.push(start.elapsed());
            } else {
                thread::sleep(durations[index].mul_f64(1.2 * random.f64()));
            }
        }
        child.kill().unwrap();
        child.wait().unwrap();
        let acknowledged = victim + acknowledgements.count();

        let found = output(
            &scratch,
            &format!("OPEN F; {port} P = F; P = F WITH K EQ 7; COUNT F.R WITH V GT 5;"),
        );
        let answers = |members: &Vec<Member>| {
            let count = members.iter().filter(|(_, v)| *v > 5).count();
            let sevens = members.iter().filter(|(k, _)| *k == 7);
            format!("{}{}{count}\n", lines(members), lines(sevens))
        };
        let mut possible = states[acknowledged..]
            .iter()
            .take(victim + 2 - acknowledged);
        assert!(
            possible.any(|members| found == answers(members)),
            "killed in request {victim}"
        );
    }
}

#[test]
fn edits_and_the_migration_survive_kill_9_whole_or_not_at_all() {
    survives_kills("LIST R STRUCT K STR (5), I=D V STR (6) END");
}

#[test]
fn so_do_edits_of_a_typed_file() {
    survives_kills("LIST R STRUCT K DECIMAL (4, 0), I=D V DECIMAL (5, 0) END");
}

#[test]
fn a_store_of_version_1_is_edited() {
    let requests =
        "OPEN OLD.NUMBERS WRITE; CREATE P TEMP PORT LIST R STRUCT N STR (4) D STR (1) END;
        UPDATE NUMBERS.R WITH N EQ '0042' D = 'x' END; REMOVE NUMBERS.R WITH N GE '2100';
        P = NUMBERS WITH D EQ 'x'; P = NUMBERS;";
    let kept: String = (0..2100).map(|n| format!("{n:04}{}\n", n % 10)).collect();
    assert!(
        output(&fixture(1), requests) == "0042x\n".to_owned() + &kept.replace("00422", "0042x")
    );
}

/// `fixtures/version-2` was written from its `made-by.dl`, and must never change.
#[test]
fn a_store_of_version_2_is_read_and_edited() {
    let requests = "OPEN F WRITE; OPEN PLAIN;
        CREATE P TEMP PORT LIST R STRUCT N DECIMAL (4, 0) WIDE DECIMAL (3, 2) NAME TEXT (2) CODE STR (1) END;
        COUNT F.R; SUM F.R.WIDE WITH CODE EQ '7'; COUNT PLAIN.D WITH D GT '6';
        P = F WITH N EQ 9007 OR N EQ 7 OR N EQ 15 OR N EQ 4999;
        UPDATE F.R WITH NAME EQ '€' WIDE = 1 END; SUM F.R.WIDE WITH CODE EQ '7';";
    let expected = "4990\n-871.50\n3\n 9007     € 7\n 4999-2.25né9\n-870.50\n";
    assert_eq!(output(&fixture(2), requests), expected);
}

#[test]
fn a_typed_file_comes_back_from_a_dump() {
    let scratch = fixture(2);
    let all = "OPEN F; CREATE P TEMP PORT LIST R STRUCT N INT WIDE DECIMAL (30, 2) NAME TEXT (2) END; P = F;";
    let before = output(&scratch, all);
    expect(
        &mut scratch.drs("datalang --data data --dump backup"),
        0,
        &["restore.dl"],
    );
    fs::remove_dir_all(scratch.path("data")).unwrap();
    expect(
        &mut scratch.drs("datalang --data data backup/restore.dl"),
        0,
        &[],
    );
    assert!(output(&scratch, all) == before);
}

#[test]
fn the_room_that_edits_free_is_used_again() {
    let scratch = Scratch::new();
    let list = "LIST R STRUCT K INT, I=D V STR (900) END";
    let members: String = (0..1000)
        .map(|k| format!("{k:19}{}\n", "v".repeat(900)))
        .collect();
    scratch.write("in", members);
    let port = format!("CREATE P TEMP PORT {list}; CONNECT P TO 'in';");
    output(&scratch, &format!("CREATE F FILE {list}; {port} F = P;"));
    // Each round rewrites every member, and replaces a quarter of them.
    let round = "UPDATE F.R K = K + 250 END; REMOVE F.R WITH K GE 1000;
        MODE F APPEND; F = P WITH K LT 250; MODE F WRITE;";
    let requests = format!("OPEN F WRITE; {port} {} COUNT F.R;", round.repeat(30));
    assert_eq!(output(&scratch, &requests), "1000\n");
    // The rounds wrote more than 30 MB.
    assert!(scratch.path("data/store.redb").metadata().unwrap().len() < 6 << 20);
}
