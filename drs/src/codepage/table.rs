//! Tables between codes and characters. `tables/generate.py` describes the format of their text.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::OnceLock;

const NONE: u16 = u16::MAX;

/// A map from 16 bits to 16 bits, with a block for each high byte in use.
struct SparseMap {
    block_of: [u16; 256],
    /// The first block stays empty.
    blocks: Vec<[u16; 256]>,
}

impl SparseMap {
    fn new() -> Self {
        Self {
            block_of: [0; 256],
            blocks: vec![[NONE; 256]],
        }
    }

    fn insert(&mut self, key: u16, value: u16) {
        let [high, low] = key.to_be_bytes().map(usize::from);
        if self.block_of[high] == 0 {
            self.block_of[high] = self.blocks.len() as u16;
            self.blocks.push([NONE; 256]);
        }
        self.blocks[usize::from(self.block_of[high])][low] = value;
    }

    #[inline]
    fn get(&self, key: u16) -> Option<u16> {
        let [high, low] = key.to_be_bytes().map(usize::from);
        let value = self.blocks[usize::from(self.block_of[high])][low];
        (value != NONE).then_some(value)
    }
}

/// Codes of one or two bytes, and the characters that they stand for.
pub(crate) struct Table {
    characters: SparseMap,
    codes: SparseMap,
    /// The few codes whose text is past 16 bits: one such character, or a letter and its mark.
    long_texts: BTreeMap<u16, (char, Option<char>)>,
    long_codes: BTreeMap<(char, Option<char>), u16>,
    double_byte_utf8: OnceLock<Box<[[u8; 4]; 1 << 16]>>,
}

impl Table {
    fn new() -> Self {
        Self {
            characters: SparseMap::new(),
            codes: SparseMap::new(),
            long_texts: BTreeMap::new(),
            long_codes: BTreeMap::new(),
            double_byte_utf8: OnceLock::new(),
        }
    }

    fn insert(&mut self, code: u16, character: u16) {
        self.characters.insert(code, character);
        self.codes.insert(character, code);
    }

    pub(super) fn parse(text: &str, swap_lf_nl: bool) -> Self {
        let hex = |digits| u16::from_str_radix(digits, 16).expect("generated tables hold hex");
        let scalar = |digits: &str| {
            let number = u32::from_str_radix(digits, 16).ok();
            number
                .and_then(char::from_u32)
                .expect("generated tables hold characters")
        };
        let swapped = |code| match code {
            0x15 if swap_lf_nl => 0x25,
            0x25 if swap_lf_nl => 0x15,
            _ => code,
        };
        let mut table = Self::new();
        for line in text.lines() {
            let words: Vec<&str> = line.split(' ').collect();
            match words[..] {
                [">", first_code, ref runs @ ..] => {
                    let characters = runs.iter().flat_map(|&run| {
                        let (first, last) = run.split_once('-').unwrap_or((run, run));
                        hex(first)..=hex(last)
                    });
                    for (character, code) in characters.zip(hex(first_code)..) {
                        table.insert(swapped(code), character);
                    }
                }
                ["=", code, first, ref second @ ..] => {
                    let text = (scalar(first), second.first().copied().map(scalar));
                    table.long_texts.insert(hex(code), text);
                    table.long_codes.insert(text, hex(code));
                }
                ["<", character, code] => table.codes.insert(hex(character), swapped(hex(code))),
                _ => {}
            }
        }
        table
    }

    #[inline]
    pub(crate) fn decode(&self, code: u16) -> Option<char> {
        char::from_u32(self.characters.get(code)?.into())
    }

    #[inline]
    pub(crate) fn encode(&self, character: char) -> Option<u16> {
        self.codes.get(u16::try_from(character).ok()?)
    }

    /// For each double-byte code that [`decode`](Self::decode) knows, up to three bytes of UTF-8
    /// and then their number. The number is 0 for any other code.
    pub(crate) fn double_byte_utf8(&self) -> &[[u8; 4]; 1 << 16] {
        self.double_byte_utf8.get_or_init(|| {
            let mut entries = vec![[0; 4]; 1 << 16];
            for code in 0x100..=u16::MAX {
                if let Some(character) = self.decode(code) {
                    let entry = &mut entries[usize::from(code)];
                    entry[3] = character.encode_utf8(entry).len() as u8;
                }
            }
            entries.try_into().expect("there is an entry for each code")
        })
    }

    /// Whether [`decode`](Self::decode) and [`encode`](Self::encode) miss some codes.
    pub(crate) fn has_long_texts(&self) -> bool {
        !self.long_texts.is_empty()
    }

    #[cold]
    pub(crate) fn decode_long(&self, code: u16) -> Option<(char, Option<char>)> {
        self.long_texts.get(&code).copied()
    }

    pub(crate) fn encode_long(&self, first: char, second: Option<char>) -> Option<u16> {
        self.long_codes.get(&(first, second)).copied()
    }

    /// Whether `letter` shares a code with some mark that may follow it.
    pub(crate) fn starts_pair(&self, letter: char) -> bool {
        let pairs = (letter, Some('\0'))..=(letter, Some(char::MAX));
        self.long_codes.range(pairs).next().is_some()
    }
}

/// The table of an encoding in which every character takes one byte.
pub struct SingleByte {
    characters: [Option<char>; 256],
    table: Table,
}

impl SingleByte {
    pub(super) fn new(table: Table) -> Self {
        let characters = std::array::from_fn(|byte| table.decode(byte as u16));
        Self { characters, table }
    }

    pub(super) fn from_fn(decode: impl Fn(u8) -> Option<char>) -> Self {
        let mut table = Table::new();
        for byte in 0..=u8::MAX {
            if let Some(character) = decode(byte) {
                table.insert(byte.into(), character as u16);
            }
        }
        Self::new(table)
    }

    /// Each byte up to `last` stands for the character of its own number.
    pub(super) fn identity(last: u8) -> Self {
        Self::from_fn(|byte| (byte <= last).then_some(byte.into()))
    }

    /// The character that `byte` stands for, if any.
    #[inline]
    pub fn decode(&self, byte: u8) -> Option<char> {
        self.characters[usize::from(byte)]
    }

    /// The byte for `character`, if the encoding has one.
    #[inline]
    pub fn encode(&self, character: char) -> Option<u8> {
        self.table.encode(character).map(|code| code as u8)
    }
}

impl fmt::Debug for SingleByte {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SingleByte").finish_non_exhaustive()
    }
}
