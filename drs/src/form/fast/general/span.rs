//! Bit strings that are read and written a word at a time.

use std::cmp::Ordering;

/// The most bits that eight bytes hold, wherever in the first they start.
pub(super) const WORD: usize = 56;

#[derive(Clone, Copy)]
pub(super) struct Span<'a> {
    /// They may go on past the span's end.
    bytes: &'a [u8],
    start: usize,
    pub(super) bits: usize,
}

impl<'a> Span<'a> {
    #[inline]
    pub(super) fn new(bytes: &'a [u8], start: usize, bits: usize) -> Self {
        Self { bytes, start, bits }
    }

    #[inline]
    pub(super) fn of(bytes: &'a [u8]) -> Self {
        Self::new(bytes, 0, bytes.len() * 8)
    }

    #[inline]
    pub(super) fn skip(self, bits: usize) -> Self {
        Self::new(self.bytes, self.start + bits, self.bits - bits)
    }

    #[inline]
    pub(super) fn first(self, bits: usize) -> Self {
        Self { bits, ..self }
    }

    /// At least [`WORD`] bits from this one on, left-justified. Past the end they are arbitrary.
    #[inline]
    pub(super) fn peek(self, at: usize) -> u64 {
        let at = self.start + at;
        let rest = &self.bytes[at / 8..];
        let word = match rest.first_chunk() {
            Some(&eight) => u64::from_be_bytes(eight),
            None => rest
                .iter()
                .rev()
                .fold(0, |word, &byte| word >> 8 | u64::from(byte) << 56),
        };
        word << (at % 8)
    }

    /// Its bits in right-justified pieces, each with its size.
    #[inline]
    fn words(self) -> impl Iterator<Item = (u64, usize)> {
        (0..self.bits.div_ceil(WORD)).map(move |index| {
            let count = WORD.min(self.bits - index * WORD);
            (self.peek(index * WORD) >> (64 - count), count)
        })
    }

    /// The bytes that it touches, if it starts on a boundary.
    #[inline]
    pub(super) fn aligned(self) -> Option<&'a [u8]> {
        self.start
            .is_multiple_of(8)
            .then(|| &self.bytes[self.start / 8..][..self.bits.div_ceil(8)])
    }

    /// The same bits from the start of a byte, in `copy` if they lie elsewhere.
    #[inline]
    pub(super) fn to_bytes(self, copy: &'a mut Writer) -> &'a [u8] {
        self.aligned().unwrap_or_else(|| {
            copy.clear().extend(self);
            &copy.bytes
        })
    }

    #[inline]
    pub(super) fn any(self) -> bool {
        self.words().any(|(word, _)| word != 0)
    }

    /// Compares its start with `other`, which is no longer.
    #[inline]
    pub(super) fn compare_start(self, other: Self) -> Ordering {
        self.first(other.bits).words().cmp(other.words())
    }

    /// Whether every nibble is a decimal digit.
    pub(super) fn is_bcd(self) -> bool {
        self.words()
            .all(|(word, _)| above_nine(word) & 0x8888_8888_8888_8888 == 0)
    }
}

/// Sets each bit at which a nibble above 9 starts: a one, and then another within two bits.
#[inline]
pub(super) fn above_nine(word: u64) -> u64 {
    word & (word << 1 | word << 2)
}

/// A growing bit string. What follows its bits in the last byte is arbitrary.
#[derive(Clone, Default)]
pub(super) struct Writer {
    pub(super) bytes: Vec<u8>,
    pub(super) bits: usize,
}

impl PartialEq for Writer {
    fn eq(&self, other: &Self) -> bool {
        self.bits == other.bits && self.span().compare_start(other.span()).is_eq()
    }
}

impl Writer {
    #[inline]
    pub(super) fn clear(&mut self) -> &mut Self {
        self.bytes.clear();
        self.bits = 0;
        self
    }

    #[inline]
    pub(super) fn span(&self) -> Span<'_> {
        Span::new(&self.bytes, 0, self.bits)
    }

    /// Takes all that was put straight into `bytes` as its contents.
    #[inline]
    pub(super) fn count_bytes(&mut self) {
        self.bits = self.bytes.len() * 8;
    }

    /// Appends the last 1 to [`WORD`] bits of `word`.
    #[inline]
    pub(super) fn push(&mut self, word: u64, count: usize) {
        let odd = self.bits % 8;
        let mut joined = word << (64 - count) >> odd;
        if odd > 0 {
            joined |= u64::from(self.bytes.pop().unwrap_or(0) & !(0xFF >> odd)) << 56;
        }
        self.bytes.extend_from_slice(&joined.to_be_bytes());
        self.bits += count;
        self.bytes.truncate(self.bits.div_ceil(8));
    }

    #[inline]
    pub(super) fn extend(&mut self, span: Span<'_>) {
        match span.aligned() {
            Some(bytes) if span.bits > WORD && self.bits.is_multiple_of(8) => {
                self.bytes.extend_from_slice(bytes);
                self.bits += span.bits;
            }
            _ => span
                .words()
                .for_each(|(word, count)| self.push(word, count)),
        }
    }

    /// Makes an empty writer hold `count` ones or zeros.
    #[inline]
    pub(super) fn pad(&mut self, with_ones: bool, count: usize) {
        self.bytes
            .resize(count.div_ceil(8), if with_ones { 0xFF } else { 0 });
        self.bits = count;
    }

    /// Makes an empty writer hold copies of `once`.
    pub(super) fn repeat(&mut self, once: Span<'_>, copies: usize) {
        let total = once.bits * copies;
        // Once copies end on a byte boundary, the bytes can be doubled.
        while self.bits < total && (self.bits == 0 || !self.bits.is_multiple_of(8)) {
            self.extend(once);
        }
        while self.bytes.len() * 8 < total {
            let missing = total.div_ceil(8) - self.bytes.len();
            self.bytes
                .extend_from_within(..missing.min(self.bytes.len()));
        }
        self.bits = total;
    }
}
