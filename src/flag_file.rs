//! `@FILE`: flags that are kept in a file.
//!
//! Only a word that stands where a flag could is taken for such a file. A flag's value, a word
//! after `--`, and the name of an existing file stay as they are.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Result, bail};
use clap::{Arg, Command};

use crate::exit::Failure;
use crate::source::read_source;

const MAX_BYTES: usize = 1 << 20;
/// Nested files count too, so that files which name each other come to an end.
const MAX_FILES: usize = 100;

static FILES_READ: OnceLock<Vec<PathBuf>> = OnceLock::new();

/// The files that this process took its flags from.
pub fn files_read() -> &'static [PathBuf] {
    FILES_READ.get().map_or(&[], Vec::as_slice)
}

/// The command line with each `@FILE` replaced by what it holds. `describe` gives its definition.
pub fn expand(words: Vec<OsString>, describe: fn() -> Command) -> Result<Vec<OsString>> {
    if !words.iter().any(|word| named_file(word).is_some()) {
        return Ok(words);
    }
    let root = describe();
    let mut command = &root;
    let mut unread: Vec<OsString> = words.into_iter().rev().collect();
    let mut expanded: Vec<OsString> = unread.pop().into_iter().collect();
    let mut files = Vec::new();
    while let Some(word) = unread.pop() {
        if let Some(file) = named_file(&word).filter(|file| !is_operand(&word, file, command)) {
            if files.len() == MAX_FILES {
                let message = format!("{} is past the limit of {MAX_FILES} files", word.display());
                bail!(Failure::usage(message).hint("does a file of flags name itself?"));
            }
            unread.extend(read(&file)?.into_iter().rev());
            files.push(file);
            continue;
        }
        let text = word.to_string_lossy();
        let kept = match &*text {
            "--" => unread.len(),
            flag if value_follows(command, flag) => unread.len().min(1),
            _ => 0,
        };
        command = command.find_subcommand(&word).unwrap_or(command);
        expanded.push(word);
        expanded.extend(unread.drain(unread.len() - kept..).rev());
    }
    FILES_READ.get_or_init(|| files);
    Ok(expanded)
}

fn named_file(word: &OsString) -> Option<PathBuf> {
    let name = word.to_str()?.strip_prefix('@')?;
    (!name.is_empty()).then(|| name.into())
}

/// Whether `@FILE` is itself the name of an input, or of the directory that `generate` makes.
fn is_operand(word: &OsString, file: &Path, command: &Command) -> bool {
    Path::new(word).symlink_metadata().is_ok()
        || command.get_name() == "generate" && !file.is_file()
}

/// Whether `word` ends in a flag whose value is the next word.
fn value_follows(command: &Command, word: &str) -> bool {
    let takes_value = |is_it: &dyn Fn(&Arg) -> bool| {
        let mut flags = command.get_arguments();
        flags.any(|flag| is_it(flag) && flag.get_action().takes_values())
    };
    if let Some(long) = word.strip_prefix("--") {
        return takes_value(&|flag| {
            flag.get_long() == Some(long)
                || flag
                    .get_all_aliases()
                    .is_some_and(|all| all.contains(&long))
        });
    }
    // In a run of short flags, the first that takes a value has the rest of the word.
    let shorts = word.strip_prefix('-').unwrap_or_default();
    shorts
        .char_indices()
        .find(|&(_, short)| takes_value(&|flag| flag.get_short() == Some(short)))
        .is_some_and(|(at, short)| at + short.len_utf8() == shorts.len())
}

fn read(file: &Path) -> Result<Vec<OsString>> {
    if !file.exists() {
        let name = file.display();
        bail!(
            Failure::usage(format!("there is no file {name}, and no input @{name}"))
                .hint("@FILE reads flags from FILE, one on each line")
        );
    }
    let text = read_source(file, MAX_BYTES, "check that this is the file of flags")?;
    // DOS editors end a file with control-Z.
    let lines = text.trim_end_matches(['\u{1A}', '\n']).lines();
    if let Some(index) = lines.clone().position(has_second_flag) {
        let message = format!(
            "{}, line {}: a line holds only one flag",
            file.display(),
            index + 1
        );
        bail!(
            Failure::usage(message)
                .hint("give each flag a line of its own, or put the value in quotes")
        );
    }
    Ok(lines.flat_map(words_of).map(OsString::from).collect())
}

/// Otherwise the second flag would become part of the first one's value.
fn has_second_flag(line: &str) -> bool {
    let is_flag = |word: &str| {
        matches!(
            word.as_bytes(),
            [b'-', b'a'..=b'z'] | [b'-', b'-', b'a'..=b'z', ..]
        )
    };
    let unquoted = before_comment(line).split(['"', '\'']).step_by(2);
    let mut words = unquoted.flat_map(str::split_whitespace);
    let is_form = |first: &str| first == "-e" || first.starts_with("--expression");
    words.next().is_some_and(|first| !is_form(first)) && words.any(is_flag)
}

/// A line is a flag, a flag and its value, or an operand. Blanks inside a value are part of it.
fn words_of(line: &str) -> Vec<String> {
    let line = line.trim();
    if line.is_empty() || line.starts_with('#') {
        return Vec::new();
    }
    if !line.starts_with('-') {
        return vec![value_of(line).to_owned()];
    }
    let end = line.find(|c: char| c == '=' || c.is_whitespace());
    let (flag, rest) = line.split_at(end.unwrap_or(line.len()));
    match rest.strip_prefix('=') {
        Some(rest) => vec![format!("{flag}={}", value_of(rest))],
        None if is_blank(rest) => vec![flag.to_owned()],
        None => vec![flag.to_owned(), value_of(rest).to_owned()],
    }
}

/// The text without its comment, its outer blanks, and any quotes around the whole of it.
fn value_of(text: &str) -> &str {
    let quoted = ['"', '\''].into_iter().find_map(|quote| {
        let (inside, after) = text.trim_start().strip_prefix(quote)?.split_once(quote)?;
        is_blank(after).then_some(inside)
    });
    quoted.unwrap_or_else(|| before_comment(text).trim())
}

fn is_blank(text: &str) -> bool {
    before_comment(text).trim().is_empty()
}

/// A `#` after a value starts a comment only as a word of its own, since forms and names hold it.
fn before_comment(text: &str) -> &str {
    let stands_alone = |&at: &usize| {
        text[..at].ends_with(char::is_whitespace)
            && text[at + 1..]
                .chars()
                .next()
                .is_none_or(char::is_whitespace)
    };
    let comment = text.match_indices('#').map(|(at, _)| at).find(stands_alone);
    &text[..comment.unwrap_or(text.len())]
}

#[cfg(test)]
mod tests {
    use super::words_of;

    #[test]
    fn a_line_is_a_flag_and_its_value() {
        for (line, words) in [
            ("  # --trim", &[][..]),
            ("--trim\t# why", &["--trim"]),
            ("-o\tmy file #1.csv ", &["-o", "my file #1.csv"]),
            ("--lrecl 80  # cards", &["--lrecl", "80"]),
            ("--when KIND=A B:C", &["--when", "KIND=A B:C"]),
            ("--when='KIND= # :C' # odd", &["--when=KIND= # :C"]),
            ("--when \"\"", &["--when", ""]),
            (
                r#"-e W(,A,,#), (,A,A",",);"#,
                &["-e", r#"W(,A,,#), (,A,A",",);"#],
            ),
            (r"C:\my data\in.ebc", &[r"C:\my data\in.ebc"]),
        ] {
            assert_eq!(words_of(line), words, "{line}");
        }
    }
}
