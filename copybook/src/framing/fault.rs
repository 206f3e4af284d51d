//! Words and hints for a stream that cannot be cut, and for a record that cannot be framed.

use drs::frame::{Blocking, Frame, FrameError, FrameErrorKind as Kind, Joiner, WORD};

use super::Framing;
use crate::error::{counted, hex};
use crate::plan::Plan;
use crate::{Error, ErrorKind, Problem};

const CUT_SHORT: &str = "transfer it again, unless those bytes are a trailer";
const DAMAGED_WORD: &str = "this word or the length before it is wrong; check the framing, or transfer the file again in binary";
const WRONG_FRAME: &str =
    "check --frame: the byte order, the header's size, and whether the length counts the header";

impl Framing {
    /// The error for a fault in cutting records.
    #[cold]
    pub(crate) fn explain(self, mut fault: FrameError) -> Error {
        if let Some(Ok(cause)) = fault.take_cause().map(|cause| cause.downcast::<Error>()) {
            let offset = fault.offset() + cause.offset().unwrap_or(0);
            return cause.at(offset).in_record(fault.record());
        }
        let has_words = self.words().is_some();
        let bytes = hex(fault.bytes());
        let ends = |found: usize, what: &str, length: usize| {
            let found = counted(found as u64, "byte");
            format!("the file is cut short: it ends {found} into a {what} of {length}")
        };
        let (message, hint) = match fault.kind() {
            Kind::EndsInRecord { found, length } if has_words => (
                ends(
                    found,
                    &format!("record whose RDW, {bytes}, gives a length"),
                    length,
                ),
                "either the file was cut, or that RDW is damaged",
            ),
            Kind::EndsInRecord { found, length } if self.has_recfm() => {
                (ends(found, "record", length), CUT_SHORT)
            }
            Kind::EndsInHeader { found, length } if has_words => {
                (ends(found, "descriptor word", length), CUT_SHORT)
            }
            Kind::EndsInBlock { found, length } => (ends(found, "block", length), CUT_SHORT),
            Kind::EndsBeforeLastSegment => (
                "the file is cut short: it ends before the last segment of a spanned record".into(),
                CUT_SHORT,
            ),
            kind @ Kind::DamagedRdw if self.frame() == Some(Frame::RDW) => (
                format!("{kind} (bytes {bytes})"),
                "this word or the length before it is wrong; if its last two bytes need not be zeros, use --frame be16,inclusive,header=4",
            ),
            kind @ (Kind::DamagedRdw | Kind::DamagedBdw) => {
                (format!("{kind} (bytes {bytes})"), DAMAGED_WORD)
            }
            Kind::RecordPastBlock => (
                format!(
                    "the RDW is damaged (bytes {bytes}): its record runs past the end of the block"
                ),
                DAMAGED_WORD,
            ),
            Kind::NoEndWithinLimit { limit } if has_words => (
                format!("the spanned record is past the limit of {limit} bytes"),
                DAMAGED_WORD,
            ),
            Kind::NoEndWithinLimit { limit } if self == Self::LINES => (
                format!("no line of text ends within {limit} bytes"),
                "check --codepage, since EBCDIC has line ends of its own",
            ),
            kind if has_words => (kind.to_string(), DAMAGED_WORD),
            kind @ (Kind::EndsBeforeTerminator { .. } | Kind::NoEndWithinLimit { .. }) => (
                kind.to_string(),
                "check that --frame names the bytes that end each record",
            ),
            kind if bytes.is_empty() => (kind.to_string(), WRONG_FRAME),
            kind => (format!("{kind} (its length is bytes {bytes})"), WRONG_FRAME),
        };
        Error::new(ErrorKind::Framing, Problem::Frame(fault.kind()), message)
            .at(fault.offset())
            .in_record(fault.record())
            .with_hint(hint)
    }

    /// Fails for a record that would not be read back as it is.
    #[inline]
    pub(crate) fn check(
        self,
        record: &[u8],
        joiner: Option<&Joiner>,
        plan: &Plan,
    ) -> Result<(), Error> {
        if let Some(lrecl) = plan.options.lrecl {
            let length = record.len();
            let most = lrecl.saturating_sub(self.words().map_or(0, |_| WORD));
            if length > most {
                return Err(unfit(
                    Kind::TooLongForFrame { length, most },
                    "raise --lrecl",
                ));
            }
        }
        let checked = joiner.map_or(Ok(()), |joiner| joiner.check(record));
        checked.map_err(|kind| {
            let hint = match self.words() {
                Some((style, Blocking::Blocked)) if record.len() <= style.max_record() => {
                    "raise --blksize, or use --recfm VBS"
                }
                Some(_) => "--recfm VBS spans longer records",
                None if plan.options.frame.is_some() => "choose another --frame",
                None => "choose another --recfm",
            };
            unfit(kind, hint)
        })
    }
}

fn unfit(kind: Kind, hint: &str) -> Error {
    Error::data(Problem::Frame(kind), kind).with_hint(hint)
}
