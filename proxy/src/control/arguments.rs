//! Splits a command's arguments, which may span lines while their parenthesis is open.

#[derive(Default)]
pub(super) struct Arguments {
    values: Vec<String>,
    started: bool,
    open: bool,
    closed: bool,
    /// Whether a value has come since the last comma.
    filled: bool,
    fault: Option<&'static str>,
}

impl Arguments {
    /// Adds a line. Says whether the list is complete.
    pub(super) fn add(&mut self, line: &str) -> bool {
        let mut rest = line.trim_start();
        while let Some(first) = rest.chars().next() {
            let after = &rest[first.len_utf8()..];
            let started = std::mem::replace(&mut self.started, true);
            rest = match first {
                _ if self.closed => self.refuse("there is text after the )", ""),
                '(' if !started => {
                    self.open = true;
                    after
                }
                ')' if self.open => {
                    (self.open, self.closed) = (false, true);
                    after
                }
                '(' | ')' => self.refuse("a parenthesis is out of place", after),
                ',' => {
                    if !std::mem::take(&mut self.filled) {
                        self.values.push(String::new());
                    }
                    after
                }
                '"' => self.quoted(after),
                _ => {
                    let end = rest.find(|c: char| c.is_whitespace() || ",()".contains(c));
                    let (value, after) = rest.split_at(end.unwrap_or(rest.len()));
                    self.push(value.to_owned());
                    after
                }
            }
            .trim_start();
        }
        !self.open
    }

    fn push(&mut self, value: String) {
        self.values.push(value);
        self.filled = true;
    }

    fn refuse<'a>(&mut self, fault: &'static str, rest: &'a str) -> &'a str {
        self.fault.get_or_insert(fault);
        rest
    }

    /// Takes a value up to its closing quote, and gives what follows. `""` stands for a quote.
    fn quoted<'a>(&mut self, mut rest: &'a str) -> &'a str {
        let mut value = String::new();
        while let Some((text, after)) = rest.split_once('"') {
            value += text;
            let Some(after) = after.strip_prefix('"') else {
                self.push(value);
                return after;
            };
            value.push('"');
            rest = after;
        }
        self.open = false;
        self.refuse("a quote is not closed", "")
    }

    pub(super) fn finish(self) -> Result<Vec<String>, &'static str> {
        match self.fault {
            Some(fault) => Err(fault),
            None if self.open => Err("the ) is missing"),
            None => Ok(self.values),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(text: &str) -> Result<String, &'static str> {
        let mut arguments = Arguments::default();
        let complete = text.split('\n').position(|line| arguments.add(line));
        assert!(complete.is_none_or(|line| line == text.matches('\n').count()));
        arguments.finish().map(|values| values.join("|"))
    }

    #[test]
    fn commas_blanks_and_line_ends_separate() {
        for text in ["a b c", " (a,b , c) ", "(a,\nb\n\nc\n)", "a,\tb c"] {
            assert_eq!(split(text).as_deref(), Ok("a|b|c"), "{text}");
        }
        assert_eq!(split("(a,,c)").as_deref(), Ok("a||c"));
        assert_eq!(split(r#"(a, "b, ""c"")")"#).as_deref(), Ok(r#"a|b, "c")"#));
    }

    #[test]
    fn stray_punctuation_is_refused() {
        for text in ["(a) b", "a)", "a (b)", "((a))", "(a", "(\"a)"] {
            assert!(split(text).is_err(), "{text}");
        }
    }
}
