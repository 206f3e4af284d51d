//! Runs the examples in the README, in `docs/` and at the end of each subcommand's `--help`.
//!
//! In a `console` block, a line that starts with `$ ` is a command, and `> ` or a trailing `\`
//! continues it. The lines after it are its standard output and error together, where a line `...`
//! stands for any number of lines. It must succeed unless it prints a line that starts with `error`.
//! A page's commands share one directory, which starts with a copy of `examples/`. Each has a shell
//! of its own, in which `$?` starts as the exit code of the one before.

use std::fs;
use std::path::PathBuf;

use crate::scratch::{Scratch, expect, project};

struct Example<'a> {
    line: usize,
    command: String,
    expected: Vec<&'a str>,
}

fn examples_in(page: &str) -> Vec<Example<'_>> {
    let mut examples: Vec<Example> = Vec::new();
    let mut inside = false;
    for (text, line) in page.lines().zip(1..) {
        if text.starts_with("```") {
            inside = text == "```console";
        } else if let Some(command) = text.strip_prefix("$ ").filter(|_| inside) {
            let (command, expected) = (command.to_owned(), Vec::new());
            examples.push(Example {
                line,
                command,
                expected,
            });
        } else if inside {
            let example = examples
                .last_mut()
                .expect("a console block starts with `$ `");
            let prompted = text.strip_prefix("> ").or((text == ">").then_some(""));
            match prompted.or(example.command.ends_with('\\').then_some(text)) {
                Some(more) if example.expected.is_empty() => {
                    example.command += &format!("\n{more}")
                }
                _ => example.expected.push(text),
            }
        }
    }
    examples
}

/// Editors drop trailing blanks and pages space their commands out, so neither counts.
fn matches(expected: &[&str], actual: &[&str]) -> bool {
    match (expected, actual) {
        (["...", rest @ ..], _) => {
            (0..=actual.len()).any(|skipped| matches(rest, &actual[skipped..]))
        }
        ([wanted, expected @ ..], [found, actual @ ..]) => {
            wanted.trim_end() == found.trim_end() && matches(expected, actual)
        }
        _ => expected
            .iter()
            .chain(actual)
            .all(|line| line.trim().is_empty()),
    }
}

fn files_in(directory: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(project(directory)).into_iter().flatten();
    entries.map(|entry| entry.unwrap().path()).collect()
}

fn scratch_with_examples() -> Scratch {
    let scratch = Scratch::new();
    if project("examples").exists() {
        expect(
            scratch.shell("cp -R \"$0\" .").arg(project("examples")),
            0,
            &[],
        );
    }
    scratch
}

/// A report on each example of `page` that does not behave as it says.
fn faults_in(page: &str) -> Vec<String> {
    let scratch = scratch_with_examples();
    let mut faults = Vec::new();
    let mut code = 0;
    for Example {
        line,
        command,
        expected,
    } in examples_in(page)
    {
        let script = format!("exec 2>&1; (exit {code}); {command}");
        let output = scratch.shell(&script).output().unwrap();
        code = output.status.code().unwrap_or(255);
        let printed = String::from_utf8_lossy(&output.stdout);
        let actual: Vec<&str> = printed.lines().collect();
        let may_fail = actual.iter().any(|line| line.starts_with("error"));
        if !matches(&expected, &actual) || (code != 0 && !may_fail) {
            faults.push(format!(
                "{line}: `{command}` exited with {code} and printed:\n{printed}"
            ));
        }
    }
    faults
}

#[test]
fn every_example_in_the_manual_works() {
    let mut faults = Vec::new();
    let mut count = 0;
    for path in [files_in("."), files_in("docs")].concat() {
        if path.extension().is_some_and(|extension| extension == "md") {
            let page = fs::read_to_string(&path).unwrap();
            count += examples_in(&page).len();
            faults.extend(
                faults_in(&page)
                    .iter()
                    .map(|fault| format!("{}:{fault}", path.display())),
            );
        }
    }
    assert!(count > 0, "no examples were found");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_wrong_example_is_caught() {
    let faults = |block: &str| faults_in(&format!("```console\n{block}\n```\n")).len();
    assert_eq!(
        faults("$ cat <<END\n> 1\n> 2\n> 3\n> END\n...\n3\n\n$ echo a \\\n  b\na b"),
        0
    );
    assert_eq!(faults("$ echo a\nb\n$ echo a\n$ true\na\n$ false"), 4);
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
            &mut scratch_with_examples().shell(&format!("set -e\n{script}")),
            0,
            &[],
        );
    }
}
