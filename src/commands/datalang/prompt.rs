//! Lines typed at a terminal, with history and editing, as a stream.

use std::io::{self, BufRead, Cursor, Read};
use std::path::PathBuf;

use datalang::Error;
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use super::Script;

const FIRST: &str = "datalang> ";
const FURTHER: &str = "      ... ";
const DATA: &str = "    data> ";
const CONTROL_L: &[u8] = b"\x0C";
const HELP: &str = "\
A request ends with `;`, and may take several lines. For instance:
  CREATE F FILE LIST A STR (5), I=D;      a file, with an inversion on A
  CREATE P TEMP PORT LIST A STR (5);      a port, here the terminal
  F = P;                                  load the lines typed next
  FOR P.A, F.A WITH A GT 'M' A = A END;   select
  LIST %ALL;  LIST %OPEN;                 what there is, and what is open
The others are OPEN, CLOSE, MODE, DELETE, CONNECT, DISCONNECT and EXPLAIN.
Control-C drops an unfinished request. `quit` or control-D leaves.";

/// Whether `line` is one of `words`, none of which is a request.
fn says(line: &str, words: &[&str]) -> bool {
    let line = line.trim().trim_end_matches(';');
    words.iter().any(|word| line.eq_ignore_ascii_case(word))
}

pub struct Prompt {
    editor: DefaultEditor,
    history: Option<PathBuf>,
    line: Cursor<Vec<u8>>,
    prompt: &'static str,
}

impl Prompt {
    pub fn new(history: Option<PathBuf>) -> rustyline::Result<Self> {
        let mut editor = DefaultEditor::new()?;
        // There is no history the first time, and the prompt works without one.
        let _ = history.as_ref().map(|path| editor.load_history(path));
        Ok(Self {
            editor,
            history,
            line: Cursor::default(),
            prompt: FIRST,
        })
    }

    fn ask(&mut self) -> io::Result<Vec<u8>> {
        match (self.editor.readline(self.prompt), self.prompt) {
            (Ok(line), DATA) => Ok((line + "\n").into()),
            (Ok(line), FIRST) if says(&line, &["quit", "exit"]) => Ok(Vec::new()),
            (Ok(line), FIRST) if says(&line, &["help", "?"]) => {
                crate::message::print(HELP);
                Ok(b"\n".into())
            }
            (Ok(line), _) => {
                if !line.trim().is_empty() {
                    self.prompt = FURTHER;
                    let _ = self.editor.add_history_entry(&line);
                    let _ = self
                        .history
                        .as_ref()
                        .map(|path| self.editor.append_history(path));
                }
                Ok((line + "\n").into())
            }
            (Err(ReadlineError::Eof), DATA) => Ok(b"\\.\n".into()),
            (Err(ReadlineError::Eof), _) => Ok(Vec::new()),
            (Err(ReadlineError::Interrupted), DATA) => {
                Err(Error::new("interrupted, so nothing was stored").into())
            }
            (Err(ReadlineError::Interrupted), _) => {
                self.prompt = FIRST;
                Ok(CONTROL_L.into())
            }
            (Err(error), _) => Err(io::Error::other(error)),
        }
    }
}

impl Script for Prompt {
    fn awaits_data(&mut self, data: bool) {
        if data {
            crate::message::print("End the data with a line holding only \\. or with control-D.");
        }
        self.prompt = if data { DATA } else { FIRST };
    }
}

impl BufRead for Prompt {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.line.fill_buf()?.is_empty() {
            self.line = Cursor::new(self.ask()?);
        }
        self.line.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.line.consume(count);
    }
}

impl Read for Prompt {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?;
        self.line.read(buffer)
    }
}
