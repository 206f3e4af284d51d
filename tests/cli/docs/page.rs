//! The examples in a page's `console` blocks, and what each should print.

pub struct Example<'a> {
    pub line: usize,
    pub command: String,
    pub expected: Vec<&'a str>,
}

pub fn blocks_in(page: &str) -> Vec<Vec<Example<'_>>> {
    let mut blocks: Vec<Vec<Example>> = Vec::new();
    let mut inside = false;
    for (text, line) in page.lines().zip(1..) {
        if text.starts_with("```") {
            inside = text == "```console";
            blocks.extend(inside.then(Vec::new));
        } else if let Some(block) = blocks.last_mut().filter(|_| inside) {
            match text.strip_prefix("$ ") {
                Some(command) => block.push(Example {
                    line,
                    command: command.to_owned(),
                    expected: Vec::new(),
                }),
                None => block
                    .last_mut()
                    .expect("a console block starts with `$ `")
                    .add(text),
            }
        }
    }
    blocks
}

impl<'a> Example<'a> {
    fn add(&mut self, text: &'a str) {
        let prompted = text.strip_prefix("> ").or((text == ">").then_some(""));
        match prompted.or(self.command.ends_with('\\').then_some(text)) {
            Some(more) if self.expected.is_empty() => self.command += &format!("\n{more}"),
            _ => self.expected.push(text),
        }
    }

    pub fn uses_any(&self, programs: &[&str]) -> bool {
        self.command
            .split_whitespace()
            .any(|word| programs.contains(&word))
    }

    pub fn prints(&self, text: &str) -> bool {
        matches(&self.expected, &text.lines().collect::<Vec<_>>())
    }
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
