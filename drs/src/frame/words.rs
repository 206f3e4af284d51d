//! IBM's descriptor words: the RDW before a record or a segment, and the BDW before a block.

/// The length of a descriptor word.
pub const WORD: usize = 4;
/// The longest block that is read.
pub(super) const MAX_BLOCK: usize = 4 << 20;

/// How a descriptor word spells its length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WordStyle {
    /// Big-endian in the first two bytes, counting the word.
    #[default]
    Ibm,
    /// The same, counting the data alone.
    BigData,
    /// Little-endian in the last two bytes, counting the word.
    Little,
    /// The same, counting the data alone.
    LittleData,
}

/// Whether records lie in blocks. In reading, a record may be spanned under each of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blocking {
    /// There are RDWs alone.
    Unblocked,
    /// Each block holds whole records.
    Blocked,
    /// A record may go on in the next block.
    Spanned,
}

/// Which part of a record follows an RDW.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Segment {
    Whole = 0,
    First = 1,
    Last = 2,
    Middle = 3,
}

impl WordStyle {
    /// The most that z/OS lets an RDW say, or a BDW that is not extended.
    const MAX_IBM_LENGTH: usize = 32_760;
    const EXTENDED: u32 = 1 << 31;

    /// The most data that is written after one RDW. Other tools' styles use all 16 bits.
    pub fn max_record(self) -> usize {
        match self {
            Self::Ibm => Self::MAX_IBM_LENGTH - WORD,
            _ => 0xFFFF - WORD,
        }
    }

    /// The same for a segment, which z/OS requires to fit a block that is not extended.
    pub(super) fn max_segment(self) -> usize {
        match self {
            Self::Ibm => self.max_record() - WORD,
            _ => self.max_record(),
        }
    }

    /// What the stated length counts beside the data.
    fn overhead(self) -> usize {
        match self {
            Self::Ibm | Self::Little => WORD,
            Self::BigData | Self::LittleData => 0,
        }
    }

    /// Whether the length is little-endian. Such a BDW cannot be extended.
    pub fn is_little(self) -> bool {
        matches!(self, Self::Little | Self::LittleData)
    }

    #[inline]
    pub(super) fn read(self, mut word: [u8; WORD]) -> Option<(usize, Segment)> {
        if self.is_little() {
            word.reverse();
        }
        let segment = match word[2..] {
            [0, 0] => Segment::Whole,
            [1, 0] => Segment::First,
            [2, 0] => Segment::Last,
            [3, 0] => Segment::Middle,
            _ => return None,
        };
        let stated = usize::from(u16::from_be_bytes([word[0], word[1]]));
        Some((stated.checked_sub(self.overhead())?, segment))
    }

    /// The length of the data after an RDW, if `word` is one.
    pub fn record_length(self, word: [u8; WORD]) -> Option<usize> {
        self.read(word).map(|(length, _)| length)
    }

    /// The length of the data after a BDW, if `word` is one.
    pub fn block_length(self, word: [u8; WORD]) -> Option<usize> {
        let extended = u32::from_be_bytes(word).checked_sub(Self::EXTENDED);
        match (extended.filter(|_| !self.is_little()), self.read(word)) {
            (Some(stated), _) => (stated as usize).checked_sub(self.overhead()),
            (None, Some((length, Segment::Whole))) => Some(length),
            _ => None,
        }
    }

    pub(super) fn write(self, length: usize, segment: Segment) -> [u8; WORD] {
        let [high, low] = ((length + self.overhead()) as u16).to_be_bytes();
        let mut word = [high, low, segment as u8, 0];
        if self.is_little() {
            word.reverse();
        }
        word
    }

    pub(super) fn write_block(self, length: usize) -> [u8; WORD] {
        let stated = length + self.overhead();
        let needs_extending = match self {
            Self::Ibm => stated > Self::MAX_IBM_LENGTH,
            Self::BigData => stated > 0x7FFF,
            Self::Little | Self::LittleData => false,
        };
        if needs_extending {
            (stated as u32 | Self::EXTENDED).to_be_bytes()
        } else {
            self.write(length, Segment::Whole)
        }
    }
}
