//! Reads several inputs into one output. Each is opened when the one before it has ended.

use std::io::{self, Read};
use std::sync::Arc;

use super::chunks::Chunks;
use super::source::Input;
use super::{Records, Source, detect};
use crate::decode::Origin;
use crate::evidence::Verdict;
use crate::{Decoder, Error, Summary};

type Opened<'a> = (String, io::Result<(Input<'a>, Option<u64>)>);

pub(super) struct LaterInputs<'a> {
    decoder: Decoder,
    inputs: Box<dyn Iterator<Item = Opened<'a>> + Send + 'a>,
    /// How the first input is read.
    first_reading: String,
    /// How the latest is, unless there was any doubt about it.
    latest: Option<Verdict>,
}

impl<'a> Records<'a> {
    /// Adds the records of more inputs after these. Each comes with its name, and its length if
    /// that is known. `decoder` is the one that opened these.
    ///
    /// Each input's records are numbered from 1, and it may have a framing of its own.
    #[must_use]
    pub fn followed_by<R: Read + Send + 'a>(
        mut self,
        decoder: &Decoder,
        inputs: impl Iterator<Item = (String, io::Result<(R, Option<u64>)>)> + Send + 'a,
    ) -> Self {
        let boxed = |(input, length)| (Box::new(input) as Input<'a>, length);
        let origin = Arc::make_mut(&mut self.shares.origin);
        origin.is_one_of_several = true;
        let is_sure = self.summary.warning.is_none() && origin.hint.is_none();
        let latest = is_sure.then(|| Verdict::sure(&origin.plan, origin.framing, &self.flags));
        self.summary.name_file(origin.name.as_deref());
        self.shares.later = Some(LaterInputs {
            decoder: decoder.clone(),
            inputs: Box::new(inputs.map(move |(name, opened)| (name, opened.map(boxed)))),
            first_reading: self.reading(),
            latest,
        });
        self
    }
}

impl<'a> LaterInputs<'a> {
    /// The next input, and what opening it found.
    pub fn open(
        &mut self,
        before: &Origin,
    ) -> Option<Result<(Chunks<'a>, Origin, Summary), Error>> {
        let (name, opened) = self.inputs.next()?;
        let opened = opened.map_err(Error::reading);
        let read = opened.and_then(|(input, length)| self.read(input, length, &name, before));
        Some(read.map_err(|error| error.in_file(Some(&name))))
    }

    fn read(
        &mut self,
        input: Input<'a>,
        length: Option<u64>,
        name: &str,
        before: &Origin,
    ) -> Result<(Chunks<'a>, Origin, Summary), Error> {
        let options = &self.decoder.plan.options;
        let mut source = Source::open(input, length, options)?;
        let mut summary = Summary::default();
        let verdict = match self.latest.take() {
            Some(latest) if detect::confirms(&self.decoder, &latest, &mut source)? => latest,
            _ => {
                let verdict = detect::reading(&self.decoder, &mut source)?;
                if !verdict.plan.has_the_types_of(&before.plan) {
                    let message = format!(
                        "its fields have other types than those before it, as it is {}",
                        verdict.reading()
                    );
                    return Err(Error::framing(message)
                        .with_hint("decode the files of each dialect apart, or to a directory"));
                } else if verdict.reading() != self.first_reading && !source.sample(1).0.is_empty()
                {
                    summary.add_other_reading(name, verdict.reading());
                }
                verdict
            }
        };
        if let Some(warning) = &verdict.warning {
            summary.warn("evidence", || format!("{name}: {warning}"));
        }
        let chunks =
            Chunks::of_records(&verdict.plan, source, verdict.framing, options.skip_head, 0);
        let origin = Origin {
            plan: Arc::clone(&verdict.plan),
            framing: verdict.framing,
            name: Some(name.into()),
            hint: verdict.hint.clone(),
            ..*before
        };
        self.latest = Some(verdict).filter(|it| it.warning.is_none() && it.hint.is_none());
        Ok((chunks, origin, summary))
    }
}
