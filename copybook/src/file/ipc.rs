//! Rows as an Arrow IPC file, with a batch for each share of records.

use std::io;
use std::sync::Arc;

use arrow_ipc::writer::FileWriter;
use arrow_schema::ArrowError;

use super::Records;
use super::tally::Tally;
use super::writing::Output;
use crate::Error;
use crate::decode::{ArrowSink, Tables};
use crate::plan::Plan;

pub(super) fn write<T: Tables<Table = ArrowSink>>(
    records: &mut Records<'_>,
    plans: &[Arc<Plan>],
    outputs: &mut [Output<'_>],
    tally: &mut Tally<'_>,
) -> Result<(), Error> {
    let whole = Arc::clone(&records.plan);
    let files = plans
        .iter()
        .zip(outputs)
        .map(|(plan, output)| FileWriter::try_new_buffered(output, &plan.schema()));
    let mut files: Vec<_> = files.collect::<Result<_, _>>().map_err(failure)?;
    loop {
        let take = |sink: &mut T| {
            let mut filled = sink
                .tables()
                .iter_mut()
                .zip(&mut files)
                .filter(|(table, _)| table.rows() > 0);
            filled.try_for_each(|(table, file)| file.write(&table.take()?).map_err(failure))
        };
        records.decode_at_hand(|| T::new(&whole, plans, ArrowSink::new), take, tally)?;
        if !records.shares.resume() {
            return files
                .iter_mut()
                .try_for_each(FileWriter::finish)
                .map_err(failure);
        }
    }
}

fn failure(error: ArrowError) -> Error {
    Error::writing(match error {
        ArrowError::IoError(_, cause) => cause,
        other => io::Error::other(other),
    })
}
