//! Arithmetic, control, calls and pipes.

use crate::harness::{assert_prints, printed, program};

#[test]
fn expressions_have_their_values() {
    for (expression, value) in [
        ("2 + 3 * 4", 14),
        ("10 - 2 - 3", 5),
        ("100 / 10 / 5", 2),
        ("-7 / 2", -3),
        ("17 ^ 5 ↑ 3", 2),
        ("-7 ^ 3", 2),
        ("3 * -2", -6),
        ("1--2", 3),
        ("- -2", 2),
        ("--5", -6),
        ("1 - --0", 2),
        ("12 | 3 & 5", 5),
        ("12 /\\ 10", 6),
        ("2 * 7 & 3", 6),
        ("-7 & 3", -3),
        ("7 & -2", 6),
        ("7 / 2.0 * 10", 35),
        ("2.5", 3),
        ("-2.5", -3),
        ("1.5E2", 150),
        ("10 * .5", 5),
        ("1. / 2 * 4", 2),
        ("MIN 3, 1, 2/", 1),
        ("5.5 ^ 2 * 2", 3),
        ("MIN(4, 2, 3)", 2),
        ("MAX 4, 9.4, 3", 9),
        ("MAX (1 + 2) * 2, 5", 6),
        ("MIN(MAX(1, 2), 3) + 1", 3),
        ("1 < 2", 1),
        ("2 <= 1", 0),
        ("2 >= 2.0", 1),
        ("1 > 1", 0),
        ("1 # 2", 1),
        ("1 = 1", 1),
        ("0<-1", 0),
        ("1 OR 0 AND 0", 0),
        ("0 AND 0 OR 1", 0),
        ("NOT 1 = 2", 1),
        ("NOT (1 AND 0)", 1),
        ("NOT 1 OR 1", 1),
        ("IF 0 THEN 1 ELSE IF 1 THEN 2 ELSE 3", 2),
        ("(IF 1 THEN 1 ELSE 0.5) / 2 * 10", 5),
        ("BEGIN 1; 2; END + 1", 3),
        ("(1; 5)", 5),
        ("\"A\" + 1", 66),
        ("\"ab\" = \"a\" \"b\"", 1),
        ("WHILE 0 DO NULL", 0),
        ("UNTIL 1 DO NULL", 1),
        ("9223372036854775807", i64::MAX),
    ] {
        // Once as it stands, where it may be folded, and once with its first digit in a variable.
        let mut texts = vec![program("", &format!("SAY({expression})"))];
        if let Some(at) = expression.find(|c: char| c.is_ascii_digit()).filter(|at| {
            !expression[at + 1..].starts_with(|c: char| c.is_ascii_digit() || c == '.')
        }) {
            let hidden = format!("{}K{}", &expression[..at], &expression[at + 1..]);
            texts.push(program(
                "",
                &format!("INTEGER K := {}; SAY({hidden})", &expression[at..=at]),
            ));
        }
        texts
            .iter()
            .for_each(|text| assert_eq!(printed(text, ""), value.to_string(), "{text}"));
    }
}

#[test]
fn variables_and_constants_hold_their_values() {
    assert_prints(&[
        (
            "integer constant A ← 2, B := A * 3; Integer C := -B; real constant H := 1;",
            "say(c); SAY(H / 2 * 4)",
            "-6 2",
        ),
        (
            "",
            "I := J := 4; SAY(I + J); R := 1; SAY(R / 4 * 100); I := 0.6; SAY(I)",
            "8 25 1",
        ),
        (
            "",
            "INTEGER X := 1; SAY(X + (X := 5)); SAY(X < (X := 9))",
            "6 1",
        ),
        (
            "STRING S := \"a\\x42\\\"\\\\\", T;",
            "T := S; STUFF T IN TTY; SAY(S(1)); SAY(T = S); SAY(T = \"\")",
            "aB\"\\66 1 0",
        ),
        (
            "INTEGER START, LENGTH, UP, FIRST;",
            "START := UP := 2; FIRST := START * UP; SAY(FIRST) % a comment %",
            "4",
        ),
        (
            "",
            "IF 0 AND (I := 1) THEN NULL; IF 1 OR (J := 1) THEN NULL; SAY(I + J)",
            "0",
        ),
    ]);
}

#[test]
fn control_goes_where_it_is_told() {
    assert_prints(&[
        ("", "IF 1 THEN IF 0 THEN SAY(1) ELSE SAY(2)", "2"),
        (
            "",
            "WHILE I < 2 DO SAY(I := I + 1); UNTIL I = 0 DO SAY(I := I - 1)",
            "1 2 1 0",
        ),
        (
            "",
            "J := 3; FOR I := 1 TO J DO BEGIN J := 9; SAY(I) END",
            "1 2 3",
        ),
        (
            "",
            "FOR I := 5 BY -1.6 TO 0.6 DO SAY(I); FOR I := 1 TO 0 DO SAY(9)",
            "5 3 1",
        ),
        (
            "",
            "FOR I := 9223372036854775806 TO 9223372036854775807 DO J := J + 1; SAY(J)",
            "2",
        ),
        (
            "",
            "FOR I := 1 TO 3 DO SAY(ITHCASE I OF BEGIN 10; 20; 30 END)",
            "10 20 30",
        ),
        (
            "",
            "SAY(CASE I := I + 5 OF BEGIN I < 5: 1; I = 5: 2; I > 0: 3 OTHERWISE 4 END); SAY(I)",
            "2 5",
        ),
        (
            "",
            "FOR I := 1 TO 4 DO CASE I * 2 OF BEGIN = 2 OR = 4: SAY(0); > 6: SAY(1); OTHERWISE SAY(2) END",
            "0 0 2 1",
        ),
        (
            "",
            "FOR I := 97 TO 99 DO CASE I OF BEGIN \"b\": SAY(1); 97: SAY(2) OTHERWISE SAY(3) END",
            "2 1 3",
        ),
        (
            "",
            "AGAIN: SAY(I := I + 1); IF I < 2 THEN GO TO AGAIN; GO TO OUT; SAY(9); ←OUT: SAY(3)",
            "1 2 3",
        ),
        (
            "",
            "FOR I := 1 TO 9 DO BEGIN IF I = 2 THEN GO TO NEXT; IF I = 4 THEN GO TO OUT; SAY(I); NEXT: END; OUT:",
            "1 3",
        ),
        (
            "LABEL L;",
            "ASSIGN B TO L; GO TO L; A: SAY(1); RETURN; B: SAY(2); ASSIGN A TO L; GO TO L",
            "2 1",
        ),
    ]);
}

#[test]
fn procedures_take_their_argument_by_name() {
    let twice = "TWICE INTEGER FUNCTION INTEGER N; N + N ENDP.";
    let bump =
        "BUMP PROCEDURE INTEGER N; N := N + 1 ENDP. RELAY PROCEDURE(INTEGER N); CALL BUMP N ENDP.";
    assert_prints(&[
        (
            "F INTEGER FUNCTION INTEGER N; RETURN IF N < 2 THEN N ELSE F(N - 1) + F(N - 2) ENDP.",
            "I := 15; SAY(F(I))",
            "610",
        ),
        (
            "HALF REAL FUNCTION REAL X; RETURN X / 2 ENDP. ONE INTEGER FUNCTION; 1 ENDP.",
            "SAY(HALF(3) * 10); SAY(ONE + ONE())",
            "15 2",
        ),
        (
            "P PROCEDURE; INTEGER K := 7; SAY(K := K + 1); RETURN; SAY(0) ENDP.",
            "CALL P; P",
            "8 8",
        ),
        (
            twice,
            "SAY(TWICE(I := I + 1)); SAY(TWICE(FETCH KEYBOARD))",
            "3 195",
        ),
        (
            bump,
            "INTEGER K; BUMP(K); RELAY(K); RELAY(I); BUMP(R); SAY(K); SAY(I); SAY(R / 2 * 10)",
            "2 1 5",
        ),
        (
            "SUM INTEGER FUNCTION INTEGER T; INTEGER S; FOR I := 1 TO 3 DO S := S + T; S ENDP.",
            "SAY(SUM(I * I))",
            "14",
        ),
        (
            "IGNORE INTEGER FUNCTION INTEGER N; 5 ENDP.",
            "INTEGER Z; SAY(IGNORE(1 / Z))",
            "5",
        ),
        (
            "A PROCEDURE INTEGER N; B(N + 1) ENDP. B PROCEDURE INTEGER N; SAY(N); I := 5; SAY(N) ENDP.",
            "A(I)",
            "1 6",
        ),
        (
            "D INTEGER FUNCTION INTEGER N; IF N = 0 THEN 0 ELSE 1 + D(N - 1) ENDP.",
            "SAY(D(50000))",
            "50000",
        ),
        (
            "ECHO STRING FUNCTION STRING S; STUFF S IN TTY; \"!\" ENDP.",
            "STUFF ECHO(\"hi\") IN TTY",
            "hi!",
        ),
    ]);
}

#[test]
fn pipes_resume_their_co_routines() {
    let squares = "PIPE A SQUARES, B SQUARES; SQUARES CO-ROUTINE; INTEGER K; FOR K := 1 TO 2 DO STUFF K * K IN A ENDP.";
    let upper = "PIPE UPPER GO_ON; CO-ROUTINE; STUFF 0 IN TTY; GO_ON: WHILE 1 DO CALL NEXT ENDP.
        NEXT PROCEDURE; STUFF FETCH KEYBOARD - 32 IN UPPER ENDP.";
    assert_prints(&[
        (squares, "FOR I := 1 TO 4 DO SAY(FETCH A)", "1 4 -1 -1"),
        (upper, "FOR I := 1 TO 3 DO STUFF FETCH UPPER IN TTY", "ABC"),
        (
            "PIPE P SINK; SINK CO-ROUTINE; WHILE 1 DO SAY(J := J + FETCH P) ENDP.",
            "STUFF 1 IN P; SAY(0); STUFF 2 IN P",
            "1 0 3",
        ),
        (
            "PIPE P TWICE; TWICE CO-ROUTINE; WHILE 1 DO STUFF 2 * FETCH P IN P ENDP.",
            "STUFF 1 IN P; STUFF 4 IN P; SAY(FETCH P); SAY(FETCH P)",
            "2 8",
        ),
        (
            "PIPE A ONES, B SUMS; ONES CO-ROUTINE; WHILE 1 DO STUFF 1 IN A ENDP. SUMS CO-ROUTINE; WHILE 1 DO STUFF J := J + FETCH A IN B ENDP.",
            "SAY(FETCH B); SAY(FETCH A); SAY(FETCH B)",
            "1 1 2",
        ),
        (
            "",
            "FOR I := 1 TO 5 DO SAY(FETCH KEYBOARD); SAY(FETCH BUTTONS)",
            "97 98 99 -1 -1 -1",
        ),
    ]);
}

#[test]
#[ignore = "needs ../shared"]
fn the_sample_of_the_specification_runs() {
    let page = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../shared/spec/del.md"
    ))
    .unwrap();
    let sample = page.split("```").nth(1).unwrap();
    assert_eq!(printed(sample, "ab\nc1\n"), "ab\nAB\nc1\nC1");
}
