//! Runs the examples in the README, in `docs/` and at the end of each subcommand's `--help`.
//!
//! In a `console` block, a line that starts with `$ ` is a command, and `> ` or a trailing `\`
//! continues it. The lines after it are its standard output and error together, where a line `...`
//! stands for any number of lines. It must succeed unless it prints a line that starts with `error`.
//! A page's commands share one directory, which starts with a copy of `examples/`. Each has a shell
//! of its own, in which `$?` starts as the exit code of the one before.
//! A command that ends in ` &` is a server: it is ready once it has printed its lines, and runs
//! until the page ends. The commands in `sh` blocks build or install, and `.ci/install` runs those.

mod page;
mod terminal;

use std::fs;

use crate::scratch::{Scratch, expect, project};
use page::{Example, blocks_in};
use terminal::{Terminal, localized};

/// A block that uses one of these must not depend on other blocks, nor they on it.
const OUTSIDE_PROGRAMS: [&str; 4] = ["nc", "openssl", "python3", "socat"];

/// How many examples ran, and a report on each that does not behave as it says.
fn faults_in(page: &str, outside: bool) -> (usize, Vec<String>) {
    let page = localized(page);
    let mut blocks = blocks_in(&page);
    let needs_more = |example: &Example| example.uses_any(&OUTSIDE_PROGRAMS);
    blocks.retain(|block| block.iter().any(needs_more) == outside);
    let mut terminal = Terminal::new();
    let faults = blocks
        .iter()
        .flatten()
        .filter_map(|example| terminal.fault_of(example));
    (blocks.iter().flatten().count(), faults.collect())
}

fn check_the_manual(outside: bool) {
    let (mut count, mut report) = (0, String::new());
    let entries = [".", "docs"].map(|directory| fs::read_dir(project(directory)).unwrap());
    for path in entries
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
    {
        if path.extension().is_some_and(|extension| extension == "md") {
            let (examples, faults) = faults_in(&fs::read_to_string(&path).unwrap(), outside);
            count += examples;
            report.extend(
                faults
                    .iter()
                    .map(|fault| format!("{}:{fault}\n", path.display())),
            );
        }
    }
    assert!(count > 0, "no examples were found");
    assert!(report.is_empty(), "{report}");
}

#[test]
fn the_examples_in_the_manual_work() {
    check_the_manual(false);
}

#[test]
#[ignore = "needs nc, openssl, python3 and socat"]
fn so_do_those_that_use_other_programs() {
    check_the_manual(true);
}

#[test]
fn a_wrong_example_is_caught() {
    let faults = |block: &str| {
        faults_in(&format!("```console\n{block}\n```\n"), false)
            .1
            .len()
    };
    assert_eq!(
        faults("$ cat <<END\n> 1\n> 2\n> 3\n> END\n...\n3\n\n$ echo a \\\n  b\na b\n$ echo a &\na"),
        0
    );
    assert_eq!(
        faults("$ echo a\nb\n$ echo a\n$ true\na\n$ false\n$ echo a &\nb"),
        5
    );
}

#[test]
fn every_subcommand_ends_its_help_with_an_example_that_works() {
    let help = |subcommand: &str| {
        let text = expect(
            &mut Scratch::new().drs(&format!("{subcommand} --help")),
            0,
            &[],
        );
        String::from_utf8(text).unwrap()
    };
    let overview = help("");
    let (_, list) = overview.split_once("Commands:\n").unwrap();
    let entries = list.lines().map_while(|line| line.strip_prefix("  "));
    let names = entries.filter_map(|entry| entry.split(' ').next());
    let names: Vec<&str> = names.filter(|name| !["", "help"].contains(name)).collect();
    assert!(names.contains(&"convert"));
    for name in names {
        let text = help(name);
        let (_, section) = text
            .rsplit_once("\nExample")
            .unwrap_or_else(|| panic!("`{name}` has no example"));
        let (_, script) = section.split_once('\n').unwrap();
        assert!(script.contains(&format!("drs {name}")), "{script}");
        expect(
            &mut Terminal::new().scratch.shell(&format!("set -e\n{script}")),
            0,
            &[],
        );
    }
}
