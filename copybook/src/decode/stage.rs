//! Decoding as a stage.

use std::sync::Arc;

use drs::Stage;
use drs::frame::{FrameError, Record};

use super::worker::Fate;
use super::{JsonSink, LineSink, Worker};
use crate::plan::Plan;
use crate::stage::{Convert, MessageStage, Verdict};
use crate::{Error, Framing};

struct ToRows {
    framing: Framing,
    looks_ahead: bool,
    worker: Worker<JsonSink>,
}

pub(super) fn new(plan: &Arc<Plan>) -> impl Stage + use<> {
    let framing = Framing::stated(plan);
    let worker = Worker::new(plan, framing, JsonSink::default());
    MessageStage::new(
        ToRows {
            framing,
            looks_ahead: plan.looks_ahead(),
            worker,
        },
        framing.cutter(plan),
        plan.options.on_error,
    )
}

impl Convert for ToRows {
    fn looks_ahead(&self) -> bool {
        self.looks_ahead
    }

    #[inline]
    fn convert(
        &mut self,
        record: Record<'_>,
        is_last: bool,
        output: &mut Vec<u8>,
    ) -> Option<Verdict> {
        // The sink borrows the host's buffer, so nothing is copied, and an idle stage has none.
        std::mem::swap(self.worker.sink.lines(), output);
        let fate = self.worker.decode_one(record, is_last);
        std::mem::swap(self.worker.sink.lines(), output);
        Some(match fate {
            Fate::Written | Fate::LeftOut => Verdict::Converted,
            Fate::Doubtful(_, warning) => Verdict::Doubtful(warning),
            Fate::Nulled(_, mut errors) => Verdict::Doubtful(errors.swap_remove(0)),
            Fate::Bad(error) => Verdict::Bad(error),
        })
    }

    fn explain(&self, fault: FrameError, _: &[u8]) -> Error {
        let is_cut_short = fault.kind().is_cut_short();
        let error = self.framing.explain(fault);
        match is_cut_short {
            true => error.with_hint(
                "either the stream was cut, or its records are not as --frame and the copybook say",
            ),
            false => error,
        }
    }
}
