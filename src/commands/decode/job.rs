//! Decodes some inputs into one output, or into one for each kind of record.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use copybook::{Decoder, ErrorKind, Format, Framing, Summary};

use super::Args;
use crate::exit::Failure;
use crate::input::Input;
use crate::live::Live;
use crate::message;
use crate::output::Output;
use crate::pump::{pair, refuse_as_output};
use crate::record_options::{explain, summarise_file};

pub struct Job {
    pub decoder: Decoder,
    pub format: Format,
    pub is_split: bool,
    /// Whether other jobs run beside it, so that its messages must name its input.
    pub is_one_of_many: bool,
}

/// Where the bad records go.
#[derive(Default)]
pub struct SideFiles {
    rejects: Option<Output>,
    /// Of the rejects so far.
    framing: Option<Framing>,
    errors: Option<Output>,
}

/// Rows that are written, and not yet in place.
pub struct Finished {
    outputs: Vec<Output>,
    summary: Summary,
    reading: String,
    name: Option<String>,
}

/// Notes whether writing has failed, so that an error can name the right one of several outputs.
struct Watched<'a>(&'a mut Output, bool);

impl Job {
    pub fn run(
        &self,
        mut first: Input,
        later: &[PathBuf],
        mut outputs: Vec<Output>,
        side: &mut SideFiles,
    ) -> Result<Finished> {
        pair(&mut first, &outputs[0])?;
        refuse_as_output(later, &outputs[0])?;
        let name = first.name().to_owned();
        let length = first.remaining();
        let records = self
            .decoder
            .open(Live::new(first), length)
            .map_err(|error| {
                // The error itself matters more than a failure to note it.
                let _ = side
                    .errors
                    .as_mut()
                    .map(|file| file.write_all(&error.to_json_line(&name)));
                explain(error, &name, &outputs[0])
            });
        let mut records = records?.named(&name);
        let (framing, reading) = (records.framing(), records.reading());
        if !later.is_empty() {
            let hides_progress = outputs[0].is_terminal();
            records = records.followed_by(
                &self.decoder,
                later
                    .iter()
                    .map(move |path| open_later(path, hides_progress)),
            );
        }
        if let Some(errors) = &mut side.errors {
            records = records.with_errors(errors);
        }
        let mut watched: Vec<_> = outputs
            .iter_mut()
            .map(|output| Watched(output, false))
            .collect();
        let mut writers: Vec<_> = watched
            .iter_mut()
            .map(|it| it as &mut (dyn Write + Send))
            .collect();
        let rejects = side
            .rejects
            .as_mut()
            .map(|it| it as &mut (dyn Write + Send));
        let written = match self.is_split {
            true => records.write_kinds(self.format, &mut writers, rejects),
            false => records.write(self.format, writers[0], rejects),
        };
        let failed = watched.iter().position(|it| it.1).unwrap_or(0);
        let summary = written.map_err(|error| {
            let culprit = match error.kind() {
                ErrorKind::WriteRejects => side.rejects.as_ref(),
                ErrorKind::WriteErrors => side.errors.as_ref(),
                _ => None,
            };
            let name = error.file().unwrap_or(&name).to_owned();
            explain(error, &name, culprit.unwrap_or(&outputs[failed]))
        })?;
        let has_rejects = side.rejects.is_some() && summary.rejected + summary.nulled > 0;
        if has_rejects && *side.framing.get_or_insert(framing) != framing {
            let message =
                format!("{name} has bad records in another framing than the rejects before them");
            bail!(Failure::new(message).hint("decode the files of each framing apart"));
        }
        Ok(Finished {
            outputs,
            summary,
            reading,
            name: self.is_one_of_many.then_some(name),
        })
    }
}

fn open_later(path: &Path, hides_progress: bool) -> (String, io::Result<(Live, Option<u64>)>) {
    match Input::open(Some(path)) {
        Ok(mut input) => {
            if hides_progress {
                input.hide_progress();
            }
            let length = input.remaining();
            (input.name().into(), Ok((Live::new(input), length)))
        }
        Err(error) => (
            path.display().to_string(),
            Err(error.downcast().unwrap_or_else(io::Error::other)),
        ),
    }
}

impl Finished {
    /// Puts the files in place, once all are on disk, and says what was done.
    pub fn commit(self) -> Result<()> {
        for output in self.outputs.iter().filter(|_| self.outputs.len() > 1) {
            output.sync().map_err(|error| output.explain(error))?;
        }
        self.outputs.into_iter().try_for_each(Output::commit)?;
        for (file, reading) in self.summary.other_readings() {
            message::print(format_args!(
                "{file} is the first to be read in another way ({reading})"
            ));
        }
        summarise_file(&self.summary, self.reading, self.name.as_deref());
        Ok(())
    }
}

impl SideFiles {
    pub fn create(args: &Args) -> Result<Self> {
        let create = |path: &Option<PathBuf>| {
            path.as_deref()
                .map(|it| Output::create(Some(it)))
                .transpose()
        };
        Ok(Self {
            rejects: create(&args.reading.rejects)?,
            framing: None,
            errors: create(&args.errors)?,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.rejects.is_none() && self.errors.is_none()
    }

    /// The errors are kept even after a failure, which they describe.
    pub fn commit(self, has_succeeded: bool) -> Result<()> {
        let rejects = self.rejects.filter(|_| has_succeeded);
        rejects
            .into_iter()
            .chain(self.errors)
            .try_for_each(Output::commit)
    }
}

impl Write for Watched<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect_err(|_| self.1 = true)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
