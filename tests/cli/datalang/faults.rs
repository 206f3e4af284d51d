//! `kill -9`, a full disk and a damaged file.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::thread;
use std::time::Instant;

use super::{OPEN, contents, datalang, loaded};
use crate::scratch::{DRS, Scratch, expect};

const LIST: &str = "LIST R STRUCT BATCH STR (4), I=D N STR (4), I=D END";

/// What request `number` appends. Some are large enough to be inverted at once.
fn batch(number: usize) -> String {
    (0..[1, 700, 40][number % 3])
        .map(|index| format!("{number:04}{index:04}\n"))
        .collect()
}

#[test]
fn acknowledged_requests_survive_kill_9_and_none_is_there_in_part() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(9));
    expect(
        &mut datalang(&scratch, &format!("CREATE F FILE {LIST};")),
        0,
        &[],
    );
    let opening = format!("OPEN F APPEND; CREATE P TEMP PORT {LIST};");
    let mut stored = 0;
    for _ in 0..25 {
        let mut command = Command::new(DRS);
        command
            .args(["datalang", "--data"])
            .arg(scratch.path("data"));
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut input, first) = (child.stdin.take().unwrap(), opening.clone());
        // The line that LIST prints acknowledges the request before it.
        let writer = thread::spawn(move || {
            input.write_all(first.as_bytes())?;
            (stored..)
                .try_for_each(|number| write!(input, "F = P;\n{}\\.\nLIST %ALL;\n", batch(number)))
        });
        let mut acknowledgements = BufReader::new(child.stdout.take().unwrap()).lines();
        acknowledgements.next().unwrap().unwrap();
        let start = Instant::now();
        acknowledgements.next().unwrap().unwrap();
        // Anywhere within the next two requests, however slow the machine is.
        thread::sleep(start.elapsed().mul_f64(2.0 * random.f64()));
        child.kill().unwrap();
        child.wait().unwrap();
        writer.join().unwrap().unwrap_err();
        let acknowledged = stored + 2 + acknowledgements.count();

        let read = |request: &str| {
            String::from_utf8(expect(
                &mut datalang(&scratch, &format!("{opening} {request}")),
                0,
                &[],
            ))
            .unwrap()
        };
        let (found, up_to) = (read("P = F;"), |count| {
            (0..count).map(batch).collect::<String>()
        });
        stored = (acknowledged..=acknowledged + 1)
            .find(|&count| found == up_to(count))
            .expect("whole requests");
        let last_two = read(&format!(
            "FOR P.R, F.R WITH BATCH GE '{:04}' R = R END;",
            stored - 2
        ));
        assert!(last_two == batch(stored - 2) + &batch(stored - 1));
    }
}

#[test]
fn a_full_disk_leaves_the_file_as_it_was() {
    let scratch = loaded();
    // The first fails in the store, and the second already in the spool.
    for members in [300_000, 1_000_000] {
        scratch.write("in", "abc".repeat(members));
        let mut limited = scratch.shell("ulimit -f 1000; exec drs datalang --data data -e \"$0\"");
        expect(
            limited.arg(format!("{OPEN} CONNECT P TO 'in'; F = P;")),
            1,
            &["File too large"],
        );
        assert_eq!(contents(&scratch), "one\ntwo\n");
    }
}

#[test]
fn a_damaged_store_is_refused_and_left_alone() {
    let scratch = loaded();
    let mut bytes = scratch.read("data/store.redb");
    let at = bytes
        .windows(6)
        .position(|window| window == b"onetwo")
        .unwrap();
    bytes[at] = b'O';
    scratch.write("data/store.redb", &bytes);
    expect(
        &mut datalang(&scratch, "CREATE X;"),
        1,
        &["store.redb", "the store is damaged", "hint"],
    );
    assert!(scratch.read("data/store.redb") == bytes);
}

#[test]
fn damage_that_makes_redb_panic_is_shown_as_one_error() {
    let scratch = loaded();
    // Only a small store is checked whole on opening, before redb can be misled.
    let large = "LIST R STR (10000)";
    let load = format!("CREATE BIG FILE {large}; CREATE Q TEMP PORT {large}; BIG = Q;");
    expect(
        datalang(&scratch, &load).write_stdin("x\n".repeat(900)),
        0,
        &[],
    );
    let mut bytes = scratch.read("data/store.redb");
    let member = bytes.windows(6).position(|window| window == b"onetwo");
    // The first byte of a page says what kind it is.
    bytes[member.unwrap() / 4096 * 4096] = 0x7F;
    scratch.write("data/store.redb", &bytes);
    let output = datalang(&scratch, &format!("{OPEN} P = F;"))
        .output()
        .unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{errors}");
    assert!(errors.contains("a page makes no sense"), "{errors}");
    assert!(!errors.contains("panicked"), "{errors}");
}

/// F holds `one`, and then 1.5 MB more.
fn enlarged() -> Scratch {
    let scratch = loaded();
    let members = format!("one\n{}", "new\n".repeat(500_000));
    expect(
        datalang(&scratch, &format!("{OPEN} F = P;")).write_stdin(members),
        0,
        &[],
    );
    scratch
}

#[test]
fn a_signal_cuts_back_a_file_that_is_being_extended() {
    let scratch = enlarged();
    let old = format!("{:4000}", "old");
    scratch.write("out", &old);
    // Padded, the members take 2 GB, so the signal comes long before their end.
    let requests = format!(
        "{OPEN} CREATE Q TEMP PORT LIST A STR (4000); MODE Q APPEND; CONNECT Q TO 'out'; Q = F;"
    );
    let mut shell = scratch.unhurried_shell("exec drs datalang --data data -e \"$0\"");
    let mut child = shell.arg(requests).spawn().unwrap();
    let length = || scratch.path("out").metadata().unwrap().len();
    scratch.terminate_when(&mut child, || length() > 4000);
    assert_eq!(length(), 4000);
    assert_eq!(scratch.read("out"), old.as_bytes());
}

#[test]
fn a_closed_pipe_leaves_the_file_of_another_port_as_it_was() {
    let scratch = enlarged();
    scratch.write("out", "old");
    for mode in ["WRITE", "APPEND"] {
        let requests = format!(
            "{OPEN} CREATE Q TEMP PORT LIST A STR (3); MODE Q {mode}; CONNECT Q TO 'out';
             FOR F.A WITH A EQ 'one' FOR Q.A, F.A A = A END; FOR P.A, F.A A = A END END;"
        );
        let mut shell = scratch.shell("drs datalang --data data -e \"$0\" | head -n 1");
        assert_eq!(expect(shell.arg(requests), 0, &[]), b"one\n");
        assert!(scratch.read("out") == b"old", "{mode}");
    }
}

#[test]
fn a_dump_that_fails_leaves_the_one_before() {
    let scratch = enlarged();
    scratch.write("backup/F.dat", "old");
    let script = "ulimit -f 1000; exec drs datalang --data data --dump backup";
    expect(&mut scratch.shell(script), 1, &["File too large"]);
    assert_eq!(scratch.list("backup"), ["F.dat"]);
    assert_eq!(scratch.read("backup/F.dat"), b"old");
}

#[test]
fn a_failed_append_leaves_no_new_file() {
    let scratch = enlarged();
    let mut limited = scratch.shell("ulimit -f 1000; exec drs datalang --data data -e \"$0\"");
    limited.arg(format!("{OPEN} MODE P APPEND; CONNECT P TO 'new'; P = F;"));
    expect(&mut limited, 1, &["cannot write", "File too large"]);
    assert!(!scratch.path("new").exists());
}
