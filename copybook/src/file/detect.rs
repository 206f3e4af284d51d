//! Looks ahead in a file, and has the evidence say how it is to be read.

use std::sync::Arc;

use drs::frame::Batch;

use super::{SAMPLE, Source};
use crate::evidence::{self, Verdict, replan};
use crate::plan::Plan;
use crate::{Decoder, Error, ErrorKind, Framing};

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
    let weigh = |plan| evidence::weigh(plan, sample, unskipped);
    match weigh(&decoder.judged) {
        verdict if Arc::ptr_eq(plan, &decoder.judged) => verdict,
        Ok(verdict) => {
            let shaped = replan(plan, &verdict.flags);
            Ok(Verdict {
                plan: shaped.unwrap_or_else(|| Arc::clone(plan)),
                ..verdict
            })
        }
        // The fields at fault may be ones that are not selected.
        Err(error)
            if error.kind() == ErrorKind::Data && !plan.options.shaping.select.is_empty() =>
        {
            let mut verdict = weigh(plan)?;
            verdict.warning.get_or_insert_with(|| {
                format!("the records do not all fit the fields that are not selected: {error}")
            });
            Ok(verdict)
        }
        Err(error) => Err(error),
    }
}

/// Whether a later input may be read as the one before it was.
pub(super) fn confirms(
    decoder: &Decoder,
    earlier: &Verdict,
    source: &mut Source<'_>,
) -> Result<bool, Error> {
    source.look_ahead(SAMPLE, |start| can_start(&earlier.plan, start))?;
    let sample = source.start(earlier.plan.options.skip_head);
    let judged = match Arc::ptr_eq(&decoder.plan, &decoder.judged) {
        true => Some(Arc::clone(&earlier.plan)),
        false => replan(&decoder.judged, &earlier.flags),
    };
    Ok(judged.is_some_and(|plan| evidence::confirms(&plan, earlier.framing, sample)))
}
