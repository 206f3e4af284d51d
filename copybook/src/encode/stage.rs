//! Encoding as a stage.

use drs::Stage;
use drs::frame::{Alphabet, FrameError, Record};
use drs::source::detect_in_text;

use super::{Encoder, Order, Workspace, json, lines};
use crate::stage::{Convert, MessageStage, Verdict};
use crate::{Error, Problem};

struct ToRecords {
    encoder: Encoder,
    workspace: Workspace,
    order: Order,
}

pub(super) fn new(encoder: &Encoder) -> Result<impl Stage + use<>, Error> {
    let converter = ToRecords {
        encoder: encoder.clone(),
        workspace: Workspace::new(encoder)?,
        order: Order::default(),
    };
    let cutter = lines::cutter(&encoder.plan, Alphabet::Ascii, None);
    Ok(MessageStage::new(
        converter,
        cutter,
        encoder.plan.options.on_error,
    ))
}

impl Convert for ToRecords {
    #[inline]
    fn convert(&mut self, line: Record<'_>, _: bool, output: &mut Vec<u8>) -> Option<Verdict> {
        if line.data.trim_ascii().is_empty() {
            return None;
        }
        let mut job = self.workspace.job(&self.encoder, output);
        let written = job.write(|row| json::parse(&self.encoder.plan, line.data, row));
        // The record at fault has been emitted, so all that is left is to say so.
        let misplaced = job.positions.pop().and_then(|it| self.order.add(it).err());
        Some(match written.map(|()| job.take_warning()) {
            Ok(_) if misplaced.is_some() => Verdict::Doubtful(misplaced?),
            Ok(None) => Verdict::Converted,
            Ok(Some(warning)) => Verdict::Doubtful(warning.on_line(line.number)),
            Err(error) => Verdict::Bad(
                wrongly_saved(line.data)
                    .unwrap_or(error)
                    .on_line(line.number),
            ),
        })
    }

    fn explain(&self, fault: FrameError, held: &[u8]) -> Error {
        wrongly_saved(held).unwrap_or_else(|| lines::explain(&self.encoder.plan, &fault))
    }

    fn check_end(&mut self) -> Result<(), Error> {
        self.order.finish()
    }

    fn finish(&mut self, output: &mut Vec<u8>) {
        self.workspace.finish(output);
    }
}

/// A stage cannot look ahead to adapt to these, as `drs encode` does.
#[cold]
fn wrongly_saved(line: &[u8]) -> Option<Error> {
    let message = if detect_in_text(line, true).utf16().is_some() {
        "the rows are in UTF-16"
    } else if memchr::memmem::find(line, b"}\r{").is_some() {
        "the rows end in CR alone"
    } else {
        return None;
    };
    Some(
        Error::data(Problem::WrongInput, message)
            .with_hint("a stage reads UTF-8, with LF or CRLF after each row"),
    )
}
