//! The command among other programs: pipes, a terminal, and commands to paste.

use std::fs::File;
use std::io::{self, Write};
use std::process::Command;

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use super::{OPEN, contents, loaded};
use crate::scratch::{DRS, Scratch, expect};

fn command(scratch: &Scratch) -> Command {
    let mut command = Command::new(DRS);
    command
        .args(["datalang", "--data"])
        .arg(scratch.path("data"));
    command
}

#[test]
fn a_closed_pipe_is_a_failure_only_if_work_remains() {
    let scratch = loaded();
    // More than a pipe holds, in case another test's child has the reading end for a moment.
    let opening = "OPEN F WRITE; CREATE P TEMP PORT LIST A STR (2000000);";
    for (requests, code, phrase) in [
        ("P = F; /* the end */\n", 0, ""),
        ("P = F; DELETE F;", 1, "the requests after it were not run"),
        (
            "FOR F.A FOR P.A, F.A A = A END; FOR F.A, F.A A = 'x' END END;",
            1,
            "other outputs",
        ),
    ] {
        let (_, closed) = io::pipe().unwrap();
        let mut command = command(&scratch);
        command.arg("-e").arg(format!("{opening} {requests}"));
        let output = command.stdout(closed).output().unwrap();
        let messages = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(code), "{messages}");
        assert!(messages.contains(phrase), "{messages}");
    }
    assert_eq!(contents(&scratch), "one\ntwo\n");
}

#[test]
fn the_prompt_knows_help_and_quit() {
    let scratch = loaded();
    let keyboard = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    grantpt(&keyboard)
        .and_then(|()| unlockpt(&keyboard))
        .unwrap();
    let terminal = File::open(ptsname(&keyboard, Vec::new()).unwrap().to_str().unwrap()).unwrap();
    let mut keyboard = File::from(keyboard);
    write!(
        keyboard,
        "help\n{OPEN} F = P;\nbye\n\\.\nQuit;\nDELETE F;\n\x04"
    )
    .unwrap();
    let output = command(&scratch)
        .env("TERM", "dumb")
        .stdin(terminal)
        .output()
        .unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && messages.contains("A request ends with"),
        "{messages}"
    );
    assert_eq!(contents(&scratch), "bye\n");
}

#[test]
fn the_command_that_a_dump_prints_can_be_pasted() {
    let scratch = loaded();
    let dumped = scratch
        .drs("datalang --data data")
        .arg("--dump=-it's $a b")
        .output()
        .unwrap();
    let message = String::from_utf8(dumped.stderr).unwrap();
    expect(
        &mut scratch.shell(message.split_once("store: ").unwrap().1),
        0,
        &[],
    );
    assert!(scratch.path("NEW/store.redb").exists());
}
