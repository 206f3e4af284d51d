//! Runs the scripts in `scripts/`, whose expected replies were written from RFC 515 and the manual.
//!
//! A line that starts with `>` is the next line of the replies, where `...` stands for any text.
//! Such lines are sent as empty ones. Replies `150` and `354`, the end of members, and a `250`
//! that has no warning and no count of changed members, are left out, and a member is shown between bars. `^L`, `^Z`, `^G` and `^_` are control characters.

use std::fs;
use std::path::Path;

use datalang::Store;

use crate::{converse, session_on};

fn matches(pattern: &str, line: &str) -> bool {
    let Some((start, rest)) = pattern.split_once("...") else {
        return pattern == line;
    };
    line.strip_prefix(start).is_some_and(|line| {
        (0..=line.len()).any(|at| line.get(at..).is_some_and(|line| matches(rest, line)))
    })
}

fn is_plain_success(line: &str) -> bool {
    let tells = ["250 updated", "250 removed", "(warning: "];
    line.starts_with("250 ") && !tells.iter().any(|words| line.contains(words))
}

fn check(name: &str) {
    let script = fs::read_to_string(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/store/scripts")
            .join(name),
    )
    .unwrap();
    let input: String = script
        .lines()
        .flat_map(|line| [if line.starts_with('>') { "" } else { line }, "\r\n"])
        .collect();
    let input = input
        .replace("^L", "\x0C")
        .replace("^Z", "\x1A")
        .replace("^G", "\x07")
        .replace("^_", "\x1F");
    let directory = tempfile::tempdir().unwrap();
    let replies = converse(&mut session_on(&Store::open(&directory).unwrap()), input);
    let replies: Vec<u8> = replies.chars().map(|byte| byte as u8).collect();
    let replies = String::from_utf8_lossy(&replies);

    let mut in_members = false;
    let mut shown = replies.lines().filter_map(|line| {
        let was_in_members = in_members;
        in_members = if in_members {
            line != "\x1A"
        } else {
            line.starts_with("150 ")
        };
        match (was_in_members, in_members) {
            (true, true) => Some(format!("|{line}|")),
            (false, false) if !is_plain_success(line) && !line.starts_with("354 ") => {
                Some(line.to_owned())
            }
            _ => None,
        }
    });
    for (line, number) in script.lines().zip(1..) {
        if let Some(expected) = line.strip_prefix("> ") {
            let found = shown.next().unwrap_or_default();
            assert!(
                matches(expected, &found),
                "{name}:{number}: expected\n{expected}\nbut found\n{found}"
            );
        }
    }
    assert_eq!(shown.next(), None, "{name}");
}

#[test]
fn descriptions_and_the_directory() {
    check("sections-3-to-5.txt");
}

#[test]
fn assignment() {
    check("section-6.txt");
}

#[test]
fn for_loops() {
    check("section-7.txt");
}

#[test]
fn names() {
    check("section-9.txt");
}

#[test]
fn ports_and_lexical_rules() {
    check("sections-8-and-10.txt");
}

#[test]
fn numbers_and_text() {
    check("types.txt");
}

#[test]
fn updates_totals_and_joins() {
    check("updates.txt");
}

#[test]
fn warnings() {
    check("warnings.txt");
}

#[test]
fn patterns_can_fail() {
    assert!(
        matches("550 ...x...", "550 1:1 axb")
            && !matches("550 ...x", "550 1:1 axb")
            && !matches("|a|", "|a |")
    );
}
