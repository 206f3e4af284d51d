//! Each mistake is reported at its place, before or while running.

use del::{Link, Machine, Program};

use crate::display::LETTERS;
use crate::harness::{finished, program, settle};

#[test]
fn the_compiler_marks_every_mistake() {
    let deep = format!("I := {}1{}", "(".repeat(500), ")".repeat(500));
    for (outside, body, marked, phrase) in [
        (
            "",
            "I := ; BEGIN J := 1 2; I := ) END; IF I THEN 1; ELSE 2",
            &[";", "2", ")", "ELSE"][..],
            "no `;` stands before ELSE",
        ),
        (
            "INTEGER COUNT;",
            "CUONT := NOPE",
            &["CUONT", "NOPE"],
            "did you mean `COUNT`?",
        ),
        ("", "I = 1; I<-1", &["I = 1", "I<-1"], "assign with `:=`"),
        (
            "DECOD PROCEDURE; DEMAND MESSAGE ENDP.",
            "",
            &["DECOD"],
            "did you mean DECODE?",
        ),
        (
            "",
            "GOTO X; I := J MOD 2; I := 'a'",
            &["X", "MOD", "'a'"],
            "GO TO, in two words",
        ),
        (
            "",
            "IF I <> 1 THEN STUFF \"\\n\" IN TTY",
            &["<>", "\"\\n\""],
            "not equal is `#`",
        ),
        (
            "LCL2UHR X; UHR2RMT Y;",
            "APPEND CURVE",
            &["LCL2UHR", "UHR2RMT", "CURVE"],
            "gives it no meaning",
        ),
        ("", "STUFF 1 IN AUDIO", &["AUDIO"], "gives it no meaning"),
        (
            "MESSAGE BYTES ARE 65 BITS LONG. INTEGER TTY, K := J;",
            "",
            &["65", "TTY", "J"],
            "1 to 64",
        ),
        (
            "INTEGER CONSTANT K := 1;",
            "K := 2; FOR I := 1 TO 2 DO I := 3; R & 1",
            &["K", "I", "R"],
            "cannot be changed",
        ),
        (
            "P PROCEDURE INTEGER N; N := 1 ENDP.",
            "FOR I := 1 TO 2 DO P(I); P; P(RETURN)",
            &["I", "P", "RETURN"],
            "needs an argument",
        ),
        (
            "",
            "I := IF J THEN 1; I := \"ab\"; RETURN 1",
            &["IF J THEN 1", "\"ab\"", "1"],
            "needs an ELSE",
        ),
        (
            "",
            "GO TO NOWHERE; GO TO IN_IT; FOR I := 1 TO 2 DO IN_IT: NULL",
            &["NOWHERE", "IN_IT"],
            "inside a FOR",
        ),
        (
            "PIPE P SAY;",
            "FETCH TTY; STUFF 1 IN KEYBOARD; ESTABLISH I",
            &["SAY", "FETCH TTY", "STUFF 1 IN KEYBOARD", "I"],
            "no co-routine",
        ),
        (
            "P PROCEDURE INTEGER A, B; NULL ENDP.",
            "",
            &[","],
            "one argument at most",
        ),
        ("", &deep, &["("], "64 levels"),
    ] {
        let text = program(outside, body);
        let error = Program::compile(&text).unwrap_err();
        let found: Vec<&str> = error
            .diagnostics()
            .iter()
            .map(|diagnostic| &text[diagnostic.span()])
            .collect();
        assert_eq!(found, marked, "{error}");
        assert!(error.to_string().contains(phrase), "{error}");
    }
}

#[test]
fn a_run_that_goes_wrong_says_where() {
    let outside = format!(
        "{LETTERS} LABEL L; PIPE RING RING_START, BACK BACK_START;
        RING_START CO-ROUTINE; FETCH BACK ENDP. BACK_START CO-ROUTINE; FETCH RING ENDP.
        DEEP PROCEDURE; DEEP ENDP. SET PROCEDURE INTEGER N; N := 1 ENDP. JUMP PROCEDURE; GO TO L ENDP.
        SOME INTEGER FUNCTION; IF I THEN RETURN 1 ENDP."
    );
    for (body, marked, phrase) in [
        ("SAY(1 / I)", "1 / I", "division by zero"),
        ("R := 1.5 ^ R", "1.5 ^ R", "division by zero"),
        ("I := 9223372036854775807; I := I + 1", "I + 1", "overflow"),
        ("R := 1E300; R := R * R", "R * R", "overflow"),
        ("I := 1E19", "1E19", "too large"),
        ("STRING S := \"ab\"; S(2)", "S(2)", "no byte 2"),
        ("ITHCASE I OF BEGIN 1 END", "I", "count from 1"),
        (
            "FOR I := 1 BY 0.4 TO 2 DO NULL",
            "I := 1 BY 0.4 TO 2",
            "step",
        ),
        (
            "STUFF FETCH KEYBOARD IN TTY",
            "STUFF FETCH KEYBOARD IN TTY",
            "-1 is not a character",
        ),
        (
            "GET MESSAGE BYTE",
            "GET MESSAGE BYTE",
            "DEMAND MESSAGE first",
        ),
        (
            "SEND MESSAGE; DEMAND MESSAGE; GET MESSAGE BYTE",
            "GET MESSAGE BYTE",
            "past the end",
        ),
        (
            "APPEND MESSAGE BYTE 256",
            "APPEND MESSAGE BYTE 256",
            "does not fit",
        ),
        (
            "LETTERS; APPEND STRING \"x\"",
            "STRING \"x\"",
            "established buffer is closed",
        ),
        ("REPLACE T WITH (A)", "A", "not been established"),
        (
            "START BUFFER; APPEND PARAMETERS INTENSITY TO 2",
            "INTENSITY TO 2",
            "not an intensity",
        ),
        ("SET POINTER P TO UP T", "UP T", "leaves its tree"),
        (
            "LETTERS; REPLACE T WITH (A); SET POINTER P TO FORWARD DOWN T",
            "FORWARD DOWN T",
            "leaves its tree",
        ),
        ("DELETE P", "DELETE P", "not been set"),
        (
            "REPLACE T WITH (()); SET POINTER P TO DOWN T; DELETE P; REPLACE U WITH (()); DELETE  P",
            "DELETE  P",
            "deleted",
        ),
        (
            "REPLACE T WITH (U); INSERT (T) AS LAST DAUGHTER OF U",
            "INSERT (T) AS LAST DAUGHTER OF U",
            "cycle",
        ),
        (
            "INSERT U AS LEFT BROTHER OF T",
            "INSERT U AS LEFT BROTHER OF T",
            "no brothers",
        ),
        (
            "SET POINTER P TO T; WHILE 1 DO REPLACE T WITH (P  P)",
            "P",
            "a million nodes",
        ),
        ("DEEP", "DEEP", "100000 deep"),
        ("SPIN: GO TO SPIN", "SPIN", "steps without taking input"),
        ("SET(I + 1)", "N", "not a variable"),
        ("JUMP", "L", "holds no label"),
        ("HERE: ASSIGN HERE TO L; JUMP", "L", "another procedure"),
        ("SOME", "ENDP", "without a value"),
        ("FETCH RING", "FETCH RING", "ring"),
    ] {
        let text = program(&outside, body);
        let error = finished(&text, "").expect_err(body);
        assert!(
            text[error.span()] == *marked && error.to_string().contains(phrase),
            "{body}: {error}"
        );
    }
}

#[test]
fn waiting_for_nothing_does_not_excuse_an_endless_loop() {
    for (outside, body) in [
        ("", "WHILE 1 DO FETCH KEYBOARD"),
        ("", "WHILE 1 DO BEGIN SEND MESSAGE; DEMAND MESSAGE END"),
    ] {
        assert!(
            finished(&program(outside, body), "")
                .unwrap_err()
                .message()
                .contains("steps")
        );
    }
}

/// Words are swapped within a good program, so that many of the results still compile and run.
#[test]
fn no_program_panics() {
    let body = "LETTERS ; X : I := MIN ( I + 1 , 9 ) ; REPLACE T WITH ( A ( B ) U ) ; SET POINTER P TO DOWN T ; \
        FOR J := 1 TO I DO SAY ( IF J > 2 THEN FETCH KEYBOARD ELSE BEGIN R := J / 2 ; R END ) ; \
        INSERT P AS RIGHT BROTHER OF P ; DELETE P ; SEND MESSAGE ; IF I < 3 THEN GO TO X";
    let mut random = fastrand::Rng::with_seed(1969);
    let mut ran = 0;
    for _ in 0..3000 {
        let mut words: Vec<&str> = body.split(' ').collect();
        for _ in 0..random.usize(1..3) {
            let [to, from] = [(); 2].map(|()| random.usize(..words.len()));
            words[to] = words[from];
        }
        if let Ok(program) = Program::compile(&program(LETTERS, &words.join(" "))) {
            let mut machine = Machine::new(&program, Link::Loopback).unwrap();
            machine.set_max_steps(10_000);
            machine.end_keys();
            ran += usize::from(settle(&mut machine).is_ok() && machine.take_screen().is_ok());
        }
    }
    assert!(ran > 30, "{ran}");
}
