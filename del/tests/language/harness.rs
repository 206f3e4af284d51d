//! Wraps fragments into programs, and runs them.

use del::{Diagnostic, Link, Machine, Program, Status};

/// `SAY n` prints an integer and a blank.
const SAY: &str = r#"
SAY PROCEDURE INTEGER N; INTEGER V; V := N;
  IF V < 0 THEN STUFF "-" IN TTY;
  CALL DIGITS MAX(V, -V); STUFF " " IN TTY ENDP.
DIGITS PROCEDURE INTEGER N; IF N > 9 THEN DIGITS(N / 10); STUFF "0" + N ^ 10 IN TTY ENDP."#;

/// `outside` has declarations and procedures, and `body` is ENCODE's.
pub fn program(outside: &str, body: &str) -> String {
    format!("{outside}\nINTEGER I, J; REAL R;\nENCODE PROCEDURE; {body} ENDP.{SAY}\nFINISH")
}

pub fn machine(text: &str, link: Link) -> Machine {
    let program = Program::compile(text).unwrap_or_else(|error| panic!("{text}\n{error}"));
    let mut machine = Machine::new(&program, link).unwrap();
    machine.set_max_steps(20_000_000);
    machine
}

pub fn settle(machine: &mut Machine) -> Result<Status, Diagnostic> {
    loop {
        match machine.run()? {
            Status::Paused => {}
            status => return Ok(status),
        }
    }
}

pub fn finished(text: &str, keys: &str) -> Result<Machine, Diagnostic> {
    let mut machine = machine(text, Link::Loopback);
    machine.type_keys(keys.as_bytes());
    machine.end_keys();
    machine.end_pointing();
    assert_eq!(settle(&mut machine)?, Status::Finished, "{text}");
    Ok(machine)
}

pub fn printed(text: &str, keys: &str) -> String {
    let tty = finished(text, keys)
        .unwrap_or_else(|error| panic!("{text}\n{error}"))
        .take_tty();
    String::from_utf8(tty).unwrap().trim_end().to_owned()
}

/// Each case is what stands outside ENCODE, its body, and what it prints.
pub fn assert_prints(cases: &[(&str, &str, &str)]) {
    for (outside, body, expected) in cases {
        assert_eq!(
            printed(&program(outside, body), "abc"),
            *expected,
            "{outside}\n{body}"
        );
    }
}
