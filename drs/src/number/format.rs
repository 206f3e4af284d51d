//! An exact number's whole description: its storage, sign, range and scale.
//!
//! A *value* counts units of [`scale`](Format::scale) decimal places. What is *stored* is the same,
//! less any [`zeros`](Format::zeros) at its end. A value has [`MAX_DIGITS`] digits or fewer.

use super::{ByteOrder, Characters, Integer, MAX_DIGITS, POWERS_OF_TEN, Signs, Storage, binary};

/// How an exact number is stored, and which values it can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    storage: Storage,
    signs: Signs,
    scale: u8,
    zeros: u8,
    /// The largest magnitude that is stored, for plus and for minus.
    largest: [u128; 2],
}

/// Why a field gave no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReadError {
    /// The bytes are not a number in this storage.
    #[error("the bytes are not a number")]
    Malformed,
    /// They are a number, with more digits than the format has, or a sign that it lacks.
    #[error("the number is out of the field's range")]
    OutOfRange,
}

impl Format {
    /// A number of `digits` stored digits, the last of which is `scale` places after the point.
    /// A negative scale stands for zeros that follow the digits and are not stored.
    ///
    /// # Panics
    ///
    /// If there is no digit, if the digits and those zeros are more than [`MAX_DIGITS`], or if the
    /// scale is past 255.
    pub fn new(storage: Storage, signs: Signs, digits: usize, scale: i32) -> Self {
        let zeros = scale.min(0).unsigned_abs() as usize;
        assert!(digits > 0 && digits + zeros <= MAX_DIGITS && scale <= 255);
        let signs = if storage == Storage::Bcd {
            Signs::Unsigned
        } else {
            signs
        };
        let nines = POWERS_OF_TEN[digits] - 1;
        Self {
            storage,
            signs,
            scale: scale.max(0) as u8,
            zeros: zeros as u8,
            largest: [nines, if signs == Signs::Signed { nines } else { 0 }],
        }
    }

    /// The same, with the range of `size` binary bytes in place of that of its digits.
    ///
    /// # Panics
    ///
    /// If `size` is not 1 to 16.
    pub fn with_binary_range(mut self, size: usize) -> Self {
        assert!((1..=16).contains(&size));
        let all_ones = u128::MAX >> (128 - 8 * size);
        let limit = POWERS_OF_TEN[MAX_DIGITS - usize::from(self.zeros)] - 1;
        self.largest = match self.signs {
            Signs::Signed => [all_ones / 2, all_ones / 2 + 1],
            Signs::Unsigned => [all_ones, 0],
        }
        .map(|largest| largest.min(limit));
        self
    }

    /// How its digits and sign lie in a field.
    #[inline]
    pub fn storage(&self) -> Storage {
        self.storage
    }

    /// Whether it can be negative.
    #[inline]
    pub fn is_signed(&self) -> bool {
        self.signs == Signs::Signed
    }

    /// The decimal places of a value.
    #[inline]
    pub fn scale(&self) -> u8 {
        self.scale
    }

    /// How many zeros end every value, and are not stored.
    pub fn zeros(&self) -> u8 {
        self.zeros
    }

    /// The digits of the largest number that is stored.
    pub fn stored_digits(&self) -> usize {
        Integer::new(false, self.largest[0]).digit_count()
    }

    /// The digits that a decimal type needs for every value.
    pub fn precision(&self) -> u8 {
        (self.stored_digits() as u8 + self.zeros).max(self.scale)
    }

    /// The difference between one value and the next.
    #[inline]
    pub fn step(&self) -> u128 {
        POWERS_OF_TEN[usize::from(self.zeros)]
    }

    /// The lowest and the highest value.
    pub fn range(&self) -> [Integer; 2] {
        [true, false]
            .map(|minus| Integer::new(minus, self.largest[usize::from(minus)] * self.step()))
    }

    #[inline]
    fn holds(&self, stored: Integer) -> bool {
        stored.magnitude() <= self.largest[usize::from(stored.is_negative())]
    }

    /// The value that a stored number stands for, if it is in range.
    #[inline]
    pub fn value_of(&self, stored: Integer) -> Option<Integer> {
        self.holds(stored).then(|| match self.zeros {
            0 => stored,
            _ => Integer::new(stored.is_negative(), stored.magnitude() * self.step()),
        })
    }

    /// The number that is stored for a value, if the format has that value.
    #[inline]
    pub fn stored(&self, value: Integer) -> Option<Integer> {
        let stored = match self.zeros {
            0 => value,
            _ if !value.magnitude().is_multiple_of(self.step()) => return None,
            _ => Integer::new(value.is_negative(), value.magnitude() / self.step()),
        };
        self.holds(stored).then_some(stored)
    }

    /// The value in `field`.
    #[inline(always)]
    pub fn read(&self, field: &[u8], characters: Characters) -> Result<Integer, ReadError> {
        let stored = self.storage.read(field, self.signs, characters);
        self.value_of(stored.ok_or(ReadError::Malformed)?)
            .ok_or(ReadError::OutOfRange)
    }

    /// Fills `field`, and says whether the format has the value and the field had room for it.
    #[inline(always)]
    #[must_use]
    pub fn write(&self, value: Integer, field: &mut [u8], characters: Characters) -> bool {
        match self.stored(value) {
            Some(stored) => self.storage.write(stored, field, self.signs, characters),
            None => false,
        }
    }

    /// The bytes in each of its keys, 1 to 16.
    pub fn key_size(&self) -> usize {
        let largest = Integer::new(false, self.largest[0].max(self.largest[1]));
        binary::width(largest, Signs::Signed).div_ceil(8)
    }

    /// Appends bytes that sort as the values do, and says whether the format has the value.
    ///
    /// A key is the stored number in big-endian two's complement, with its first bit inverted so
    /// that minus comes first. No key is all zeros, which leaves that to stand for null. Keys are
    /// meant to be kept on disk, so this must not change.
    #[must_use]
    pub fn write_key(&self, value: Integer, key: &mut Vec<u8>) -> bool {
        let Some(stored) = self.stored(value) else {
            return false;
        };
        let start = key.len();
        key.resize(start + self.key_size(), 0);
        binary::store(stored, ByteOrder::Big, &mut key[start..]);
        key[start] ^= 0x80;
        true
    }

    /// The value that has this key, if one has.
    pub fn read_key(&self, key: &[u8]) -> Option<Integer> {
        if key.len() != self.key_size() {
            return None;
        }
        let width = 8 * key.len();
        let bits = ByteOrder::Big.load(key) ^ 1 << (width - 1);
        self.value_of(binary::from_bits(bits, width, Signs::Signed))
    }
}
