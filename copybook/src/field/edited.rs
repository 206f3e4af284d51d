//! Numbers with an edited picture, such as `$$,$$9.99CR`, to and from ASCII.

use drs::number::{Integer, POWERS_OF_TEN};

use crate::syntax::picture::{floating, swap_point};

#[derive(Clone, Debug)]
pub(crate) struct Edited {
    /// With `C` for CR and `D` for DB.
    symbols: Vec<u8>,
    /// The symbol at each character of the field.
    columns: Vec<u8>,
    floating: Option<u8>,
    /// The symbols have `.` for the point all the same: it is exchanged in the text.
    decimal_comma: bool,
    /// Bit N is set if a comma has N whole digits after it.
    commas: u64,
}

impl Edited {
    pub fn new(symbols: &[u8], decimal_comma: bool) -> Self {
        let columns = symbols
            .iter()
            .flat_map(|&symbol| std::iter::repeat_n(symbol, width(symbol)));
        let floating = floating(symbols);
        let whole = symbols.split(|symbol| b".V".contains(symbol)).next();
        let mut digits = 0;
        let mut commas = 0;
        for &symbol in whole.unwrap_or_default().iter().rev() {
            commas |= u64::from(symbol == b',') << digits;
            digits += u8::from(b"9Z*".contains(&symbol) || Some(symbol) == floating);
        }
        Self {
            symbols: symbols.to_vec(),
            columns: columns.collect(),
            floating,
            decimal_comma,
            commas,
        }
    }

    pub fn size(&self) -> usize {
        self.columns.len()
    }

    /// Whether zero is shown with no digit.
    pub fn suppresses_all(&self) -> bool {
        !self.has(b'9')
    }

    fn has(&self, symbol: u8) -> bool {
        self.symbols.contains(&symbol)
    }

    fn spelt(&self, character: u8) -> u8 {
        match self.decimal_comma {
            true => swap_point(character),
            false => character,
        }
    }

    /// The text need not be aligned with the picture, as long as it leaves no doubt where the point
    /// is: `1250` and `12,50` are not numbers under `Z,ZZ9.99`.
    pub fn read(&self, text: &[u8], scale: u8) -> Option<Integer> {
        let (mut magnitude, mut minus, mut fraction) = (0_u128, None, None::<u8>);
        let (mut started, mut ended, mut digits) = (false, false, false);
        // As `self.commas`, for the digits so far.
        let mut commas = 0_u64;
        let mut characters = text.iter().zip(&self.columns);
        while let Some((&character, &column)) = characters.next() {
            let character = self.spelt(character);
            match character {
                b'0' if column == b'0' => {}
                b'0'..=b'9' if !ended => {
                    magnitude = magnitude
                        .checked_mul(10)?
                        .checked_add((character - b'0').into())?;
                    fraction = fraction.map(|places| places + 1);
                    commas <<= u8::from(fraction.is_none());
                    (started, digits) = (true, true);
                }
                b'.' if !ended && fraction.is_none() && self.has(b'.') => {
                    (started, fraction) = (true, Some(0))
                }
                b' ' => ended |= started && column != b'B',
                b'+' | b'-' if minus.is_none() => {
                    (minus, ended) = (Some(character == b'-'), started)
                }
                b'C' | b'D' if minus.is_none() => {
                    characters
                        .next()
                        .filter(|&(&second, _)| matches!(&[character, second], b"CR" | b"DB"))?;
                    (minus, ended) = (Some(true), true);
                }
                b',' if column == b',' && (self.has(b'V') || fraction.is_some()) => {}
                b',' if self.has(b',') && fraction.is_none() => commas |= u64::from(digits),
                b'/' | b'$' | b'*' if self.has(character) && (character != b'*' || !digits) => {}
                _ => return None,
            }
        }
        if !(digits || self.suppresses_all() && text.contains(&b'*')) {
            return None;
        }
        let shows_point = fraction.is_some() || scale == 0 || magnitude == 0;
        if !(shows_point || !self.has(b'.') && self.ends_in_place(text)) {
            return None;
        }
        if commas & !self.commas != 0 {
            return None;
        }
        if self.has(b'.') {
            magnitude = magnitude.checked_mul(
                POWERS_OF_TEN[usize::from(scale.checked_sub(fraction.unwrap_or(0))?)],
            )?;
        }
        Some(Integer::new(minus == Some(true), magnitude))
    }

    /// Whether the last digit is where the picture has it, which is all that places an implied point.
    fn ends_in_place(&self, text: &[u8]) -> bool {
        let holds_digit = |&column: &u8| b"9Z*0".contains(&column) || Some(column) == self.floating;
        text.iter().rposition(u8::is_ascii_digit) == self.columns.iter().rposition(holds_digit)
    }

    /// `digits` has an ASCII digit for each of the picture's, and `text` starts as blanks.
    pub fn write(&self, digits: &[u8], minus: bool, text: &mut [u8]) {
        let fill = if self.has(b'*') { b'*' } else { b' ' };
        if self.suppresses_all() && digits.iter().all(|&digit| digit == b'0') {
            for (character, &column) in text.iter_mut().zip(&self.columns) {
                *character = if column == b'.' && fill == b'*' {
                    self.spelt(b'.')
                } else {
                    fill
                };
            }
            return;
        }
        let shown = |symbol| match symbol {
            b'+' | b'-' if minus => b'-',
            b'-' | b'B' => b' ',
            other => self.spelt(other),
        };
        let mut digits = digits.iter().copied();
        // Zeros are suppressed from the first Z, * or floating symbol to the first digit that counts.
        let (mut at, mut suppressing, mut significant) = (0, false, false);
        for &symbol in &self.symbols {
            let floats = Some(symbol) == self.floating;
            let holds_digit = b"9Z*".contains(&symbol) || floats && (suppressing || significant);
            let digit = if holds_digit { digits.next() } else { None };
            suppressing |= !significant && (floats || b"Z*".contains(&symbol));
            if !significant
                && (b"9.V".contains(&symbol) || digit.is_some_and(|digit| digit != b'0'))
            {
                if let Some(floating) = self.floating.filter(|_| suppressing && at > 0) {
                    text[at - 1] = shown(floating);
                }
                (significant, suppressing) = (true, false);
            }
            match symbol {
                b'V' => {}
                b'C' if minus => text[at..at + 2].copy_from_slice(b"CR"),
                b'D' if minus => text[at..at + 2].copy_from_slice(b"DB"),
                b'C' | b'D' => {}
                _ if suppressing => text[at] = fill,
                _ => text[at] = digit.unwrap_or(shown(symbol)),
            }
            at += width(symbol);
        }
    }
}

fn width(symbol: u8) -> usize {
    match symbol {
        b'V' => 0,
        b'C' | b'D' => 2,
        _ => 1,
    }
}
