//! Which frame a copybook's records are in. The cutting and joining itself is `drs::frame`.

mod fault;
mod measure;

use std::fmt;
use std::sync::Arc;

use drs::frame::{Alphabet, Blocking, Cutter, EmptyLines, Frame, Joiner, LinePolicy, WordStyle};

use crate::Error;
use crate::options::{FrameOption, RDWS, RECFMS, Recfm, choose, name_of};
use crate::plan::Plan;
use crate::syntax::MAX_RECORD;
use measure::{ByField, ByLayout};

/// The longest line that `--recfm text` or detection reads.
const MAX_LINE: usize = 4 * MAX_RECORD;

/// How a file's records are delimited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Framing(pub(crate) Delimiter);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delimiter {
    Frame(Frame),
    /// A record ends where its shrunk layout does.
    Layout,
    /// The plan's length field says where.
    Field,
}

impl From<Frame> for Framing {
    fn from(frame: Frame) -> Self {
        Self(Delimiter::Frame(frame))
    }
}

impl Framing {
    pub(crate) const LINES: Self = Self(Delimiter::Frame(Frame::Lines));
    pub(crate) const LAYOUT: Self = Self(Delimiter::Layout);

    /// What the options say, with no look at any data. By default the records are fixed.
    pub(crate) fn stated(plan: &Plan) -> Self {
        let options = &plan.options;
        let recfm = match (&options.frame, options.recfm) {
            (Some(FrameOption::Frame(frame)), _) => return Self::from(*frame),
            (Some(FrameOption::Field(_)), _) => return Self(Delimiter::Field),
            (None, Some(recfm)) => recfm,
            (None, None) if options.rdw.is_some() => Recfm::Variable,
            (None, None) => Recfm::Fixed,
        };
        let length = options.lrecl.unwrap_or(plan.root.size);
        Self::of_recfm(recfm, options.rdw.unwrap_or_default(), length)
    }

    fn of_recfm(recfm: Recfm, style: WordStyle, length: usize) -> Self {
        Self::from(match recfm {
            Recfm::Fixed => Frame::Fixed(length),
            Recfm::Variable => Frame::Words(style, Blocking::Unblocked),
            Recfm::Blocked => Frame::Words(style, Blocking::Blocked),
            Recfm::Spanned => Frame::Words(style, Blocking::Spanned),
            Recfm::Text => Frame::Lines,
            Recfm::None => return Self::LAYOUT,
        })
    }

    /// Every framing that has descriptor words, in `style` if one is given. Blocks come first.
    pub(crate) fn with_words(style: Option<WordStyle>) -> impl Iterator<Item = Self> {
        let styles = RDWS.map(|(_, style)| style).into_iter();
        let styles = styles.filter(move |&it| style.is_none_or(|style| style == it));
        [Blocking::Blocked, Blocking::Unblocked]
            .into_iter()
            .flat_map(move |blocking| {
                styles
                    .clone()
                    .map(move |it| Frame::Words(it, blocking).into())
            })
    }

    /// The length of each record, if they are fixed.
    pub fn record_length(self) -> Option<usize> {
        match self.frame()? {
            Frame::Fixed(length) => Some(length),
            _ => None,
        }
    }

    /// The value of `--recfm` that names it. For a frame that has none, it is the nearest.
    pub fn recfm(self) -> &'static str {
        let recfm = match self.0 {
            Delimiter::Frame(Frame::Fixed(_)) => Recfm::Fixed,
            Delimiter::Frame(Frame::Words(_, Blocking::Blocked)) => Recfm::Blocked,
            Delimiter::Frame(Frame::Words(_, Blocking::Spanned)) => Recfm::Spanned,
            Delimiter::Frame(Frame::Lines | Frame::Crlf | Frame::End(_)) => Recfm::Text,
            Delimiter::Layout => Recfm::None,
            _ => Recfm::Variable,
        };
        name_of(recfm, &RECFMS)
    }

    /// The value of `--rdw` that names its descriptor words, if it has them.
    pub fn rdw(self) -> Option<&'static str> {
        self.words().map(|(style, _)| name_of(style, &RDWS))
    }

    /// Its frame, unless only the copybook can tell where a record ends.
    pub fn frame(self) -> Option<Frame> {
        match self.0 {
            Delimiter::Frame(frame) => Some(frame),
            Delimiter::Layout | Delimiter::Field => None,
        }
    }

    /// Whether `--recfm` can name it.
    #[doc(hidden)]
    pub fn has_recfm(self) -> bool {
        matches!(
            self.0,
            Delimiter::Layout | Delimiter::Frame(Frame::Fixed(_) | Frame::Lines | Frame::Words(..))
        )
    }

    pub(crate) fn words(self) -> Option<(WordStyle, Blocking)> {
        match self.frame()? {
            Frame::Words(style, blocking) => Some((style, blocking)),
            _ => None,
        }
    }

    pub(crate) fn is_blocked(self) -> bool {
        self.words()
            .is_some_and(|(_, it)| it != Blocking::Unblocked)
    }

    pub(crate) fn is_fixed(self) -> bool {
        self.record_length().is_some()
    }

    /// Whether a record is a line, whose trailing blanks may have been dropped.
    pub(crate) fn is_lines(self, plan: &Plan) -> bool {
        match self.frame() {
            Some(Frame::Lines | Frame::Crlf) => true,
            Some(Frame::End(_)) => !plan.has_binary,
            _ => false,
        }
    }

    /// Whether `--lrecl` leaves a print file's records one byte for a control character.
    pub(crate) fn writes_print_control(self, plan: &Plan) -> bool {
        let word = self.words().map_or(0, |_| drs::frame::WORD);
        plan.options.is_print_file && plan.options.lrecl == Some(word + 1 + plan.root.size)
    }

    /// For the start of a stream of records.
    pub(crate) fn cutter(self, plan: &Arc<Plan>) -> Cutter {
        let frame = match self.0 {
            Delimiter::Frame(frame) => frame,
            Delimiter::Layout => return Cutter::measured(ByLayout::new(plan)),
            Delimiter::Field => return Cutter::measured(ByField(Arc::clone(plan))),
        };
        let policy = LinePolicy {
            alphabet: Alphabet::of(plan.page.encoding),
            empty: EmptyLines::DropAtEnd,
            drops_mark: !plan.page.ebcdic,
            ..LinePolicy::default()
        };
        let cutter = Cutter::new(frame, policy);
        match frame {
            _ if plan.options.frame.is_some() => cutter,
            Frame::Lines => cutter.limit(MAX_LINE),
            _ => cutter.limit(MAX_RECORD),
        }
    }

    /// There is none where records are written with nothing between them.
    pub(crate) fn joiner(self, plan: &Plan) -> Result<Option<Joiner>, Error> {
        let Some(frame) = self.frame() else {
            return Ok(None);
        };
        let joiner = Joiner::new(frame, Alphabet::of(plan.page.encoding));
        let Some(size) = plan.options.blksize else {
            return Ok(Some(joiner));
        };
        let most = Joiner::MAX_LITTLE_ENDIAN_BLOCK;
        if size > most && self.words().is_some_and(|(style, _)| style.is_little()) {
            let message = format!("a little-endian BDW cannot hold a --blksize past {most}");
            return Err(Error::options(message));
        }
        Ok(Some(joiner.block_size(size)))
    }

    /// Three words, from which [`from_words`](Self::from_words) makes it again.
    pub(crate) fn to_words(self) -> String {
        let name = match self.frame() {
            _ if self.has_recfm() => self.recfm().into(),
            Some(frame) => frame.to_string(),
            None => "field".into(),
        };
        let length = self.record_length().unwrap_or(0);
        format!("{name} {} {length}", self.rdw().unwrap_or("ibm"))
    }

    pub(crate) fn from_words([name, rdw, length]: [&str; 3]) -> Option<Self> {
        let style = choose("", rdw, &RDWS).ok()?;
        let length = length.parse().ok()?;
        match choose("", name, &RECFMS) {
            Ok(Recfm::Fixed) if length == 0 => None,
            Ok(recfm) => Some(Self::of_recfm(recfm, style, length)),
            Err(_) if name == "field" => Some(Self(Delimiter::Field)),
            Err(_) => name.parse::<Frame>().ok().map(Self::from),
        }
    }
}

impl fmt::Display for Framing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let frame = match self.0 {
            Delimiter::Frame(frame) => frame,
            Delimiter::Layout => return f.write_str("none, records as long as their layouts"),
            Delimiter::Field => return f.write_str("records as long as their length fields say"),
        };
        match frame {
            Frame::Fixed(length) => write!(f, "F, fixed records of {length} bytes"),
            Frame::Words(style, blocking) => {
                let kind = match blocking {
                    Blocking::Unblocked => "variable",
                    Blocking::Blocked => "blocked",
                    Blocking::Spanned => "spanned",
                };
                let rdw = name_of(style, &RDWS);
                write!(f, "{}, {kind} records with {rdw} RDWs", self.recfm())
            }
            Frame::Lines => f.write_str("text, a record on each line"),
            Frame::Prefixed(_) => write!(f, "{frame}, each record after its length"),
            _ => write!(f, "{frame}, each record before a terminator"),
        }
    }
}
