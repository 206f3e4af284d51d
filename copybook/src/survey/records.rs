//! Cuts a sample into records by its own marks: descriptor words, lengths, line ends, or a period.

use drs::Encoding;
use drs::frame::{Alphabet, Batch, Frame};

use super::Finding;
use super::family::is_binary;
use super::period::{Echoes, Period, group_size, tagged_part};
use crate::Framing;
use crate::error::counted;
use crate::evidence::{Sample, chains};

/// So many records in a row do not fit a framing by chance.
const CONVINCING: usize = 4;
/// What is shown of a file with no framing.
const START: usize = 256;
/// Cards, and print lines with their control character.
const LINE_LENGTHS: [usize; 3] = [80, 121, 133];

pub(super) struct Cut {
    pub framing: Finding<Framing>,
    /// Each with its offset.
    pub records: Vec<(u64, Vec<u8>)>,
    /// As on z/OS UNIX.
    pub lines_end_in_nl: bool,
}

fn fixed(length: usize) -> Framing {
    Frame::Fixed(length).into()
}

fn alphabet(ebcdic: bool) -> Alphabet {
    Alphabet::of(if ebcdic {
        Encoding::CP037
    } else {
        Encoding::ASCII
    })
}

fn listed(batch: &Batch) -> Vec<(u64, Vec<u8>)> {
    batch
        .records()
        .map(|it| (it.offset, it.data.to_vec()))
        .collect()
}

impl Cut {
    fn new(framing: Finding<Framing>, records: Vec<(u64, Vec<u8>)>) -> Self {
        Self {
            framing,
            records,
            lines_end_in_nl: false,
        }
    }

    pub fn find(sample: &Sample<'_>, ebcdic: bool, given: Option<Frame>) -> Self {
        if let Some(frame) = given {
            return Self::as_given(sample, frame, ebcdic);
        }
        let marked = Self::by_chain(sample).or_else(|| Self::by_lines(sample, ebcdic));
        let judged_by = |bytes| {
            Some(Self::by_period(
                sample,
                &Echoes::of(bytes, ebcdic).period()?,
                ebcdic,
            ))
        };
        // A byte that is lost or added spoils the echoes across it, but perhaps not those at the start.
        let periodic = || {
            let cut = judged_by(sample.bytes)?;
            let length = |cut: &Self| {
                cut.framing
                    .value
                    .and_then(Framing::record_length)
                    .unwrap_or(0)
            };
            let is_whole = sample
                .length
                .is_none_or(|all| all.is_multiple_of(length(&cut) as u64));
            let start = (!is_whole)
                .then(|| judged_by(&sample.bytes[..sample.bytes.len() / 4]))
                .flatten();
            Some(
                start
                    .filter(|start| CONVINCING * length(start) < length(&cut))
                    .unwrap_or(cut),
            )
        };
        let found = match marked {
            Some(cut) if cut.records.len() >= CONVINCING => Some(cut),
            // Fixed records may hold a stray line end.
            Some(cut) => periodic().filter(|it| it.framing.sure).or(Some(cut)),
            None => periodic(),
        };
        let nothing = "it has no descriptor words, line ends, or fields that come again";
        found.unwrap_or_else(|| Self::uncut(sample, nothing))
    }

    pub fn uncut(sample: &Sample<'_>, fact: &str) -> Self {
        let start = sample.bytes.chunks(START).take(1);
        let records = start.map(|bytes| (sample.offset, bytes.into()));
        Self::new(Finding::nothing(fact), records.collect())
    }

    fn as_given(sample: &Sample<'_>, frame: Frame, ebcdic: bool) -> Self {
        let mut framing = Finding::new(frame.into(), true, "as given");
        if let Frame::Fixed(length) = frame {
            return Self::fixed(sample, framing, length);
        }
        let (batch, fault) = sample.cut_as(frame, alphabet(ebcdic));
        if let Some(fault) = fault.map(|fault| Framing::from(frame).explain(fault)) {
            framing.weaken(format!("it breaks at {fault}"));
        }
        match batch.len() {
            0 => Self::new(framing, Self::uncut(sample, "").records),
            _ => Self::new(framing, listed(&batch)),
        }
    }

    fn by_chain(sample: &Sample<'_>) -> Option<Self> {
        let chain = chains::find(*sample, usize::MAX)?;
        let records = listed(&chain.batch);
        let marks = chain
            .framing
            .words()
            .map_or("lengths", |_| "descriptor words");
        let mut fact = format!("{marks} lead through {}", sizes(&records));
        if sample.whole && chain.fault.is_none() {
            fact += ", and the last ends with the file";
        }
        let mut framing = Finding::new(chain.framing, chain.is_sure, fact);
        if let Some(fault) = chain.fault {
            framing.weaken(format!("then the chain breaks: {fault}"));
        }
        Some(Self::new(framing, records))
    }

    fn by_lines(sample: &Sample<'_>, ebcdic: bool) -> Option<Self> {
        let bytes = sample.bytes;
        let ends: &[u8] = if ebcdic { &[0x15, 0x25] } else { b"\n" };
        let end = *ends.iter().find(|end| bytes.contains(end))?;
        // Packed and binary fields hold line ends by chance.
        if bytes
            .iter()
            .filter(|&&byte| is_binary(byte, ebcdic))
            .count()
            > bytes.len() / 10_000
        {
            return None;
        }
        let (batch, _) = sample.cut_as(Frame::Lines, alphabet(ebcdic));
        let with_cr = batch
            .records()
            .filter(|it| it.framed.len() > it.data.len() + 1)
            .count();
        let records = listed(&batch);
        let name = match (end, 2 * with_cr > records.len()) {
            (0x15, _) => "NL (15)",
            (_, true) => "CR LF",
            _ => "LF",
        };
        let fact = format!("{name} ends {}", sizes(&records));
        let framing = Finding::new(Framing::LINES, records.len() > 1, fact);
        Some(Self {
            lines_end_in_nl: end == 0x15,
            ..Self::new(framing, records)
        })
    }

    fn by_period(sample: &Sample<'_>, period: &Period, ebcdic: bool) -> Self {
        let divides = |&part: &usize| {
            sample
                .length
                .is_none_or(|it| it.is_multiple_of(part as u64))
        };
        let mut lengths = [period.length]
            .into_iter()
            .chain(period.parts.iter().copied())
            .filter(divides);
        let mut length = lengths.next().unwrap_or(period.length);
        let line = period
            .parts
            .iter()
            .copied()
            .find(|part| LINE_LENGTHS.contains(part) && divides(part));
        let group = group_size(sample.bytes, length, ebcdic)
            .map(|count| count * length)
            .filter(divides);
        let fact = format!(
            "{:.0}% of the edges of fields come again every {} bytes, and {:.0}% at other distances",
            100.0 * period.rate,
            period.length,
            100.0 * period.chance
        );
        let sure = period.rate > 5.0 * period.chance;
        let mut framing = Finding::new(fixed(length), sure, fact);
        if let Some(line) = line {
            length = line;
            framing.weaken(format!(
                "some come again every {line}, the length of a card or a printed line"
            ));
        } else if length != period.length {
            let fact = format!("some come again every {length}, so kinds of record take turns");
            framing.evidence.push(fact);
        } else if let Some(part) = tagged_part(sample.bytes, length, ebcdic) {
            framing.weaken(format!(
                "a code comes every {part}: if that is no kind of record, use --lrecl {length}"
            ));
            length = part;
        } else if let Some(group) = group {
            framing.weaken(format!(
                "some fields come only every {group}: if kinds of record take turns, use --lrecl {length}"
            ));
            length = group;
        } else if let Some(part) = lengths.next() {
            framing.weaken(format!(
                "some come again every {part}: if kinds of record take turns, use --lrecl {part}"
            ));
        }
        framing.value = Some(fixed(length));
        let all_end_in = |end: &[u8]| {
            sample
                .bytes
                .chunks_exact(length)
                .all(|record| record.ends_with(end))
        };
        if all_end_in(b"\r\n") || all_end_in(b"\n") {
            framing
                .weaken("each ends with an ASCII line end, as a transfer in text mode leaves them");
        } else if all_end_in(b"\r") && sample.bytes.is_ascii() {
            framing.weaken("each ends with CR, so they may be lines");
        }
        if sample.bytes.len() < CONVINCING * length {
            framing.weaken("so few records could agree by chance");
        }
        Self::fixed(sample, framing, length)
    }

    fn fixed(sample: &Sample<'_>, mut framing: Finding<Framing>, length: usize) -> Self {
        match sample
            .length
            .map(|all| (all / length as u64, all % length as u64))
        {
            Some((count, 0)) => {
                let fact = format!("its length is exactly {}", counted(count, "such record"));
                framing.evidence.push(fact);
            }
            Some((count, left)) => framing.weaken(format!(
                "its length is {} and {}: it may be cut short, or have a header or trailer",
                counted(count, "such record"),
                counted(left, "byte")
            )),
            None => {}
        }
        let offsets = (sample.offset..).step_by(length);
        let records = offsets.zip(sample.bytes.chunks(length).map(<[u8]>::to_vec));
        Self::new(framing, records.collect())
    }
}

/// `12 records of 60 to 64 bytes`.
fn sizes(records: &[(u64, Vec<u8>)]) -> String {
    let lengths = || records.iter().map(|(_, bytes)| bytes.len() as u64);
    let (least, most) = (lengths().min().unwrap_or(0), lengths().max().unwrap_or(0));
    let from = if least < most {
        format!("{least} to ")
    } else {
        String::new()
    };
    let count = counted(records.len() as u64, "record");
    format!("{count} of {from}{}", counted(most, "byte"))
}
