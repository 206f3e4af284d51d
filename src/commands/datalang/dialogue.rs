//! Runs requests one after another, with members on standard output and errors on standard error.

use std::io::{self, BufRead, BufReader, Cursor, Read, Write};

use anyhow::{Context, Result, bail};
use datalang::{Console, Error, Reply, Request, Requests};

use crate::diagnostic::Source;
use crate::exit::{ClosedPipe, Code, Failure, Reported};
use crate::input::Input;
use crate::message;
use crate::output::Output;

const CHUNK: usize = 128 * 1024;

/// A stream of requests.
pub trait Script: BufRead {
    /// Says whether the lines that follow are data or a new request.
    fn awaits_data(&mut self, _data: bool) {}
}

impl Script for Cursor<Vec<u8>> {}
impl<R: Read> Script for BufReader<R> {}

/// Runs a request, on a store here or in a service.
pub type Runner = Box<dyn FnMut(&Request, &mut dyn Console) -> Result<Reply, Error>>;

/// Where the requests come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// A file or an argument, which leaves standard input for data.
    Elsewhere,
    StandardInput,
    Terminal,
}

struct Streams {
    requests: Requests<Box<dyn Script>>,
    origin: Origin,
    output: Output,
    output_error: Option<anyhow::Error>,
    input_was_read: bool,
    warnings: Vec<Error>,
}

impl Console for Streams {
    fn receive(&mut self, sink: &mut dyn Write) -> io::Result<()> {
        if self.origin != Origin::Elsewhere {
            self.requests.get_mut().awaits_data(true);
            return io::copy(&mut self.requests.data(), sink).map(drop);
        }
        // Reading nothing the second time would empty a file that is in WRITE mode.
        if std::mem::replace(&mut self.input_was_read, true) {
            let error = Error::new("an earlier request has read standard input to its end");
            return Err(error.with_hint("CONNECT this port to a file").into());
        }
        let input = Input::open(None).map_err(io::Error::other)?;
        io::copy(&mut BufReader::with_capacity(CHUNK, input), sink).map(drop)
    }

    fn send(&mut self, lines: &[u8]) -> io::Result<()> {
        self.output.write_all(lines).map_err(|error| {
            let kind = error.kind();
            self.output_error = Some(self.output.explain(error));
            kind.into()
        })
    }

    fn warn(&mut self, warning: Error) {
        self.warnings.push(warning);
    }
}

/// Stops at the first request that fails, except on a terminal. Messages call the script `name`.
pub fn converse(
    script: Box<dyn Script>,
    name: &str,
    origin: Origin,
    mut run: Runner,
) -> Result<()> {
    let output = Output::standard()?;
    let output = if output.is_terminal() {
        Output::create(None)?
    } else {
        output
    };
    let mut streams = Streams {
        requests: Requests::new(script),
        origin,
        output,
        output_error: None,
        input_was_read: false,
        warnings: Vec::new(),
    };
    while let Some(request) = streams.requests.next() {
        let request = request.with_context(|| format!("cannot read {name}"))?;
        let result = run(&request, &mut streams);
        for warning in streams.warnings.drain(..).filter(|_| result.is_ok()) {
            let (text, diagnostic) = request.diagnose(&warning);
            Source { name, text: &text }
                .warning_in_excerpt(request.lines().1 as usize, &diagnostic);
        }
        if let Ok(Reply::Listing(lines)) = &result {
            // A failure is kept in `output_error`.
            let _ = streams.send(
                lines
                    .iter()
                    .flat_map(|line| [line, "\n"])
                    .collect::<String>()
                    .as_bytes(),
            );
        }
        match (streams.output_error.take(), result, origin) {
            (Some(error), _, Origin::Terminal) => {
                message::error(error, Some("CONNECT the port to a file"))
            }
            (Some(error), result, _) if error.is::<ClosedPipe>() => {
                // The store has a hint only if the request had other outputs left to write.
                let undone = match result.as_ref().err().and_then(Error::hint) {
                    Some(outputs) => outputs,
                    None if streams.requests.next().is_some() => {
                        "the requests after it were not run"
                    }
                    None => return Err(error),
                };
                let line = request.lines().1;
                let message = format!(
                    "standard output was closed during the request at {name}:{line}, and {undone}"
                );
                bail!(Failure::new(message).hint("read all of the output, or send it to a file"));
            }
            (Some(error), ..) => return Err(error),
            (_, Ok(Reply::Done(done)), Origin::Terminal) => message::print(done),
            (_, Ok(_), _) => {}
            (_, Err(error), Origin::Terminal) => show(name, &request, &error),
            (_, Err(error), _) => {
                show(name, &request, &error);
                bail!(Reported(Code::Failed));
            }
        }
        if origin == Origin::Terminal {
            streams.requests.skip_data()?;
            streams.requests.get_mut().awaits_data(false);
        }
    }
    Ok(())
}

fn show(name: &str, request: &Request, error: &Error) {
    let (text, diagnostic) = request.diagnose(error);
    Source { name, text: &text }.error_in_excerpt(request.lines().1 as usize, &diagnostic);
}
