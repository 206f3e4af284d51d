//! Converts a large file on several threads, each of which reads pieces of its own.
//!
//! Copying from the system's cache costs about as much as converting, so both must be shared. The
//! file is read and not mapped into memory, where one that shrinks would raise a signal.

use std::io::{self, Write};

use anyhow::{Context, Result};
use drs::parallel::in_order;
use drs::{ConvertError, Converter};

use super::watch::Watched;
use crate::input::{Input, Region};
use crate::output::Output;
use crate::pump::pair;

/// A piece and its output stay in a core's cache.
const PIECE: usize = 128 << 10;
/// The first piece holds all that the warnings look at.
const FIRST_PIECE: usize = 1 << 20;
/// A shorter file is done before threads would help.
const SHORTEST_FILE: u64 = 4 << 20;
/// Pieces that a thread may finish before its turn to write comes.
const LEAD: usize = 2;

/// A file that can be converted in pieces.
pub struct Pieces {
    region: Region,
    /// Each piece starts at a multiple of this.
    unit: usize,
}

struct Piece {
    converter: Converter,
    offset: u64,
    space: Vec<u8>,
    text: Vec<u8>,
    outcome: Result<(), Fault>,
}

enum Fault {
    Data(ConvertError),
    Io(anyhow::Error),
}

impl Pieces {
    pub fn of(input: &Input, converter: &Converter) -> Option<Self> {
        Some(Self {
            unit: converter.piece_unit().filter(|&unit| unit <= PIECE)?,
            region: input
                .region()
                .filter(|region| region.len() >= SHORTEST_FILE)?,
        })
    }

    fn read<'a>(&self, offset: u64, length: usize, space: &'a mut Vec<u8>) -> io::Result<&'a [u8]> {
        self.region
            .read(offset, length + Converter::PIECE_OVERLAP, space)
    }

    /// Like [`pump`](crate::pump::pump), and gives the number of characters that were lost.
    ///
    /// `watched` converts the first piece, and `start` makes a converter for other threads.
    pub fn convert(
        &self,
        threads: usize,
        (watched, start): (&mut Watched<'_>, impl Fn() -> Converter + Sync),
        input: &mut Input,
        output: &mut Output,
    ) -> Result<Result<u64, ConvertError>> {
        pair(input, output)?;
        let name = input.name().to_owned();
        let unreadable =
            |error| Fault::Io(anyhow::Error::new(error).context(format!("cannot read {name}")));
        let mut losses = 0;
        let mut write = |piece: &mut Piece, lost: u64| {
            let written = output.write_all(&piece.text);
            written.map_err(|error| Fault::Io(output.explain(error)))?;
            losses += lost;
            input.show_progress(piece.offset);
            std::mem::replace(&mut piece.outcome, Ok(()))
        };
        let new_piece = || Piece {
            converter: start(),
            offset: 0,
            space: Vec::new(),
            text: Vec::new(),
            outcome: Ok(()),
        };

        let first_length = FIRST_PIECE.next_multiple_of(self.unit);
        let mut first = new_piece();
        let read = self.read(0, first_length, &mut first.space);
        first.outcome = read.map_err(unreadable).and_then(|bytes| {
            let converted = watched.convert_first_piece(first_length, bytes, &mut first.text);
            converted.map_err(Fault::Data)
        });
        let length = PIECE.next_multiple_of(self.unit);
        let mut offsets = (first_length as u64..self.region.len()).step_by(length);
        let ended = write(&mut first, watched.losses()).and_then(|()| {
            in_order(
                threads,
                LEAD,
                new_piece,
                |piece| Ok(offsets.next().map(|offset| piece.offset = offset).is_some()),
                |piece| {
                    piece.text.clear();
                    let read = self.read(piece.offset, length, &mut piece.space);
                    piece.outcome = read.map_err(unreadable).and_then(|bytes| {
                        let converted = piece.converter.convert_piece(
                            piece.offset,
                            length,
                            bytes,
                            &mut piece.text,
                        );
                        converted.map_err(Fault::Data)
                    });
                },
                |piece| write(piece, piece.converter.losses()),
            )
        });
        input.hide_progress();
        match ended {
            Ok(()) => {
                self.region
                    .finish()
                    .with_context(|| format!("cannot read {name}"))?;
                Ok(Ok(losses))
            }
            Err(Fault::Data(error)) => Ok(Err(error)),
            Err(Fault::Io(error)) => Err(error),
        }
    }
}
