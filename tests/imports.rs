//! No import points up: the top-level modules of each crate never import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

const CRATES: [&str; 7] = [".", "copybook", "datalang", "del", "drs", "proxy", "python"];
/// Stands for what `lib.rs` or `main.rs` defines itself.
const ROOT: &str = "crate";

/// The text of each file, by its path under `src`.
type Sources = BTreeMap<String, String>;
/// For each module, the modules that it imports, with a file that does so.
type Graph<'a> = BTreeMap<&'a str, BTreeMap<&'a str, &'a str>>;

fn read_sources(directory: &Path, prefix: &str, sources: &mut Sources) {
    for entry in fs::read_dir(directory).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap();
        if path.is_dir() {
            read_sources(&path, &format!("{prefix}{name}/"), sources);
        } else if name.ends_with(".rs") && name != "tests.rs" {
            sources.insert(
                format!("{prefix}{name}"),
                fs::read_to_string(&path).unwrap(),
            );
        }
    }
}

/// The words and marks of a file, without its comments and the unit tests that end it.
fn tokens(text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    for line in text.lines().take_while(|line| *line != "mod tests {") {
        let mut rest = line.split("//").next().unwrap().trim();
        while let Some(first) = rest.chars().next() {
            let after_word = rest.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
            let length = match rest.len() - after_word.len() {
                0 if rest.starts_with("::") => 2,
                0 => first.len_utf8(),
                word => word,
            };
            tokens.push(&rest[..length]);
            rest = rest[length..].trim_start();
        }
    }
    tokens
}

/// Takes one path from `tokens`, or the several that `a::{b, c::d}` stands for.
fn take_paths<'a>(tokens: &mut &[&'a str]) -> Vec<Vec<&'a str>> {
    let mut paths = Vec::new();
    match **tokens {
        [name, "::", "{", ..] => {
            *tokens = &tokens[3..];
            while tokens.first().is_some_and(|&token| token != "}") {
                paths.extend(take_paths(tokens));
            }
            tokens.split_off_first();
            paths.iter_mut().for_each(|path| path.insert(0, name));
        }
        [name, "::", ..] => {
            *tokens = &tokens[2..];
            paths = take_paths(tokens);
            paths.iter_mut().for_each(|path| path.insert(0, name));
        }
        [_, "as", alias, ..] => {
            *tokens = &tokens[3..];
            paths.push(vec![alias]);
        }
        [name, ..] => {
            *tokens = &tokens[1..];
            paths.extend((name != ",").then(|| vec![name]));
        }
        [] => {}
    }
    paths
}

/// The names that lead from the crate's root to a file.
fn module_path(file: &str) -> Vec<&str> {
    match file.trim_end_matches(".rs").trim_end_matches("/mod") {
        "lib" | "main" => Vec::new(),
        path => path.split('/').collect(),
    }
}

fn graph(sources: &Sources) -> Graph<'_> {
    // The module that each name in the root leads to: itself, or the one that it is exported from.
    let mut homes = BTreeMap::new();
    let mut uses = Vec::new();
    for (file, text) in sources {
        let here = module_path(file);
        let module = here.first().copied().unwrap_or(ROOT);
        homes.insert(module, module);
        let tokens = tokens(text);
        let mut rest = &tokens[..];
        while !rest.is_empty() {
            if module == ROOT && rest.starts_with(&["pub", "use"]) {
                rest = &rest[2..];
                let exports = take_paths(&mut rest);
                homes.extend(exports.iter().map(|path| (path[path.len() - 1], path[0])));
            }
            for path in take_paths(&mut rest) {
                let steps_up = path.iter().take_while(|&&name| name == "super").count();
                match path[..] {
                    ["crate", name, ..] => uses.push((module, name, file)),
                    [_, _, ..] if steps_up == here.len() => {
                        uses.push((module, path[steps_up], file))
                    }
                    _ => {}
                }
            }
        }
    }
    let mut graph = Graph::new();
    for (module, name, file) in uses {
        let imported = homes.get(name).copied().unwrap_or(ROOT);
        if imported != module {
            graph.entry(module).or_default().insert(imported, file);
        }
    }
    graph
}

fn leads_to(graph: &Graph, start: &str, goal: &str) -> bool {
    let mut seen = BTreeSet::new();
    let mut pending = vec![start];
    while let Some(module) = pending.pop() {
        let imported = graph.get(module).into_iter().flat_map(BTreeMap::keys);
        pending.extend(imported.filter(|&&next| seen.insert(next)));
    }
    seen.contains(goal)
}

/// A line for each import that lies on a cycle.
fn cycles(sources: &Sources) -> Vec<String> {
    let graph = graph(sources);
    let mut found = Vec::new();
    for (module, imports) in &graph {
        for (imported, file) in imports {
            if leads_to(&graph, imported, module) {
                found.push(format!("{file} imports {imported}"));
            }
        }
    }
    found
}

#[test]
fn no_modules_import_each_other() {
    let mut report = String::new();
    for name in CRATES {
        let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join(name).join("src");
        let mut sources = Sources::new();
        read_sources(&directory, "", &mut sources);
        assert!(!graph(&sources).is_empty(), "{name} shows no imports");
        for import in cycles(&sources) {
            report += &format!("{name}/src/{import}\n");
        }
    }
    assert!(report.is_empty(), "these imports lie on cycles:\n{report}");
}

#[test]
fn a_cycle_is_found_however_it_is_spelled() {
    for (import, is_cycle) in [
        ("use crate::high::High;", true),
        ("use crate::{low::{A, B as C}, high};", true),
        ("use crate::High;", true),
        ("use crate::DefinedInRoot;", true),
        ("use super::super::high::High;", true),
        ("fn f() -> u8 { crate::high::LIMIT }", true),
        ("use super::high::Sibling;", false),
        ("use crate::Low;", false),
        ("/// See [`crate::High`].", false),
        ("#[cfg(test)]\nmod tests {\n    use crate::High;\n}", false),
    ] {
        let root = "pub use high::High; pub use low::Low; struct DefinedInRoot(high::High);";
        let files = [
            ("lib.rs", root),
            ("high.rs", "use super::middle::Middle;"),
            ("middle/mod.rs", "use super::low;"),
            ("low/part.rs", import),
        ];
        let sources = files.map(|(name, text)| (name.into(), text.into())).into();
        assert_eq!(!cycles(&sources).is_empty(), is_cycle, "{import}");
    }
}
