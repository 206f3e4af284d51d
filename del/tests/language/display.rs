//! Semi-trees and display buffers, seen through the screen.

use crate::harness::{finished, program};

pub const LETTERS: &str = "BUFFER A, B, C, D; TREE T, U; POINTER P, Q;
LETTERS PROCEDURE;
  START BUFFER; APPEND CHARACTER 97; ESTABLISH A; START BUFFER; APPEND STRING \"b\"; ESTABLISH B;
  START BUFFER; APPEND CHARACTER \"c\"; ESTABLISH C; START BUFFER; APPEND STRING \"d\"; ESTABLISH D
ENDP.";

/// The elements that are drawn.
fn screen(body: &str) -> Vec<String> {
    let mut machine = finished(&program(LETTERS, &format!("LETTERS; {body}")), "")
        .unwrap_or_else(|error| panic!("{body}\n{error}"));
    let svg = machine.take_screen().unwrap().unwrap();
    assert_eq!(machine.take_screen(), Ok(None));
    svg.lines()
        .skip(3)
        .take_while(|line| *line != "</g>")
        .map(str::to_owned)
        .collect()
}

#[test]
fn trees_are_walked_and_changed() {
    for (change, text) in [
        ("", "abcd"),
        (
            "IF LEAF T AND LEAF DOWN SCREEN AND NOT LEAF SCREEN THEN DELETE DOWN SCREEN",
            "bcd",
        ),
        ("DELETE DOWN SCREEN", "bcd"),
        ("SET POINTER P TO FORWARD DOWN SCREEN; DELETE P", "ad"),
        (
            "DELETE TAIL DOWN SCREEN; DELETE TAIL DOWN FORWARD DOWN SCREEN",
            "ab",
        ),
        ("DELETE UP DOWN BACKWARD TAIL DOWN SCREEN", "ad"),
        ("DELETE HEAD TAIL DOWN SCREEN", "bcd"),
        ("DELETE SCREEN; INSERT C AS LAST DAUGHTER OF SCREEN", "c"),
        (
            "INSERT D AS LEFT BROTHER OF DOWN SCREEN; INSERT A AS RIGHT BROTHER OF TAIL DOWN SCREEN",
            "dabcda",
        ),
        (
            "SET POINTER P TO FORWARD DOWN SCREEN; INSERT D AS FIRST DAUGHTER OF P; INSERT (A A) AS LAST DAUGHTER OF P",
            "adbcaad",
        ),
        (
            "SET POINTER P TO DOWN SCREEN; REPLACE P WITH (C D); REPLACE DOWN P WITH B",
            "bdbcd",
        ),
        ("SET POINTER P TO SCREEN; REPLACE P WITH (P P)", "abcdabcd"),
        ("REPLACE SCREEN WITH FORWARD DOWN SCREEN", "bc"),
        (
            "REPLACE SCREEN WITH (T D T); REPLACE T WITH (A U); REPLACE U WITH B",
            "abdab",
        ),
        (
            "REPLACE T WITH (U); DELETE T; REPLACE U WITH (T C); REPLACE SCREEN WITH U",
            "c",
        ),
        ("START BUFFER; APPEND STRING \"new\"; ESTABLISH B", "anewcd"),
        (
            "SET POINTER P TO DOWN SCREEN; UNTIL P = TAIL P DO BEGIN SET POINTER Q TO P; SET POINTER P TO FORWARD P; DELETE Q END",
            "d",
        ),
    ] {
        let drawn = screen(&format!("REPLACE SCREEN WITH (A (B C) D); {change}")).concat();
        assert!(
            drawn.ends_with(&format!(">{text}</text>")),
            "{change}: {drawn}"
        );
    }
}

#[test]
fn items_are_drawn_on_the_logical_screen() {
    let drawn = screen(
        r#"START BUFFER;
        APPEND VECTOR FROM -1, 1 TO 0.5, 7 & 0 & VECTOR TO 1, -1 & POSITION ON BEAM TO -0.5, 0.5
          & PARAMETERS CHARACTER WIDTH TO 0.06, ITALICS ON, INTENSITY TO 0.25 & STRING "</text>&\x00\x0Aé";
        ESTABLISH A;
        START BUFFER; APPEND PARAMETERS BLINK ON, ITALICS OFF, INTENSITY TO 1 & STRING "\xE9"; ESTABLISH B;
        REPLACE SCREEN WITH (A B)"#,
    );
    let text = r#"font-size="50" textLength="30" xml:space="preserve""#;
    let blink = r#"<animate attributeName="visibility" values="visible;hidden" dur="1s" repeatCount="indefinite"/>"#;
    assert_eq!(
        drawn,
        [
            r#"<line x1="0" y1="0" x2="750" y2="500" stroke="white"/>"#,
            r#"<line x1="750" y1="500" x2="1000" y2="1000" stroke="white"/>"#,
            r#"<circle cx="250" cy="250" r="3"/>"#,
            r#"<text x="250" y="250" font-size="50" textLength="240" xml:space="preserve" font-style="italic" opacity="0.25">&lt;/text&gt;&amp;</text>"#,
            &format!(r#"<text x="250" y="310" {text} font-style="italic" opacity="0.25">é</text>"#),
            &format!(r#"<text x="280" y="310" {text}>é{blink}</text>"#),
        ]
    );
}

#[test]
fn a_screen_that_doubles_at_each_level_is_refused() {
    let trees: Vec<String> = (0..40).map(|level| format!("T{level}")).collect();
    let doubling: String = trees
        .windows(2)
        .map(|pair| format!("REPLACE {0} WITH ({1} {1});", pair[0], pair[1]))
        .collect();
    let text = program(
        &format!("TREE {};", trees.join(",")),
        &format!("{doubling} REPLACE SCREEN WITH T0"),
    );
    assert!(
        finished(&text, "")
            .unwrap()
            .take_screen()
            .unwrap_err()
            .message()
            .contains("a million items")
    );
}
