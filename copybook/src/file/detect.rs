//! Looks ahead in a file, and has the evidence say how it is to be read.

use std::sync::Arc;

use drs::frame::Batch;

use super::{SAMPLE, Source};
use crate::evidence::{self, Verdict};
use crate::plan::Plan;
use crate::{Decoder, Error, Framing};

/// Whether the start of a live input holds a record or a fault, in the framing that was given.
fn can_start(plan: &Arc<Plan>, start: &[u8]) -> bool {
    plan.options.states_framing() && {
        let (batch, fault) = Batch::of(start, &mut Framing::stated(plan).cutter(plan), false);
        !batch.is_empty() || fault.is_some()
    }
}

pub(super) fn reading(decoder: &Decoder, source: &mut Source<'_>) -> Result<Verdict, Error> {
    let plan = &decoder.plan;
    source.look_ahead(SAMPLE, |start| can_start(plan, start))?;
    let sample = source.start(plan.options.skip_head);
    let bytes = source.with_skipped(sample);
    let unskipped = bytes.as_deref().map(|bytes| evidence::Sample {
        bytes,
        offset: 0,
        length: sample.length.map(|it| it + plan.options.skipped()),
        ..sample
    });
    evidence::weigh(&decoder.copybook, plan, sample, unskipped)
}
