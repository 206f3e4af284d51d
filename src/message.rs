//! Standard error, which messages share with progress bars.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;
use std::sync::LazyLock;

use clap::builder::styling::{AnsiColor, Style};
use indicatif::MultiProgress;

/// The progress bars on show. They are drawn only on a terminal.
pub static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Prints `text` and a line end, in colour only where that is wanted.
pub fn print(text: impl Display) {
    let line = format!("{text}\n");
    // If standard error is gone, there is nowhere to say so.
    let _ = BARS.suspend(|| anstream::stderr().write_all(line.as_bytes()));
}

pub fn error(text: impl Display, hint: Option<&str>) {
    labelled("error", AnsiColor::Red, text, hint);
}

pub fn warning(text: impl Display, hint: Option<&str>) {
    labelled("warning", AnsiColor::Yellow, text, hint);
}

fn labelled(label: &str, colour: AnsiColor, text: impl Display, hint: Option<&str>) {
    let (style, bold) = (colour.on_default().bold(), Style::new().bold());
    let hint = hint.map_or_else(String::new, |hint| format!("\n{bold}hint:{bold:#} {hint}"));
    print(format_args!("{style}{label}:{style:#} {text}{hint}"));
}

/// `path` as one argument that a shell leaves as it is, and that is not taken for a flag.
pub fn shell_word(path: &Path) -> String {
    let path = path.display().to_string().replace(char::is_control, "?");
    let path = if path.starts_with('-') {
        format!("./{path}")
    } else {
        path
    };
    if path
        .chars()
        .all(|c| c.is_alphanumeric() || "/._-+:".contains(c))
    {
        path
    } else if cfg!(windows) {
        format!("\"{path}\"")
    } else {
        format!("'{}'", path.replace('\'', r"'\''"))
    }
}
