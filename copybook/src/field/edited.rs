//! Numbers with an edited picture, such as `$$,$$9.99CR`, to and from ASCII.

use drs::number::{Integer, POWERS_OF_TEN};

use crate::syntax::picture::floating;

#[derive(Clone, Debug)]
pub(crate) struct Edited {
    /// With `C` for CR and `D` for DB.
    symbols: Vec<u8>,
    /// The symbol at each character of the field.
    columns: Vec<u8>,
    floating: Option<u8>,
}

impl Edited {
    pub fn new(symbols: &[u8]) -> Self {
        let columns = symbols
            .iter()
            .flat_map(|&symbol| std::iter::repeat_n(symbol, width(symbol)));
        Self {
            symbols: symbols.to_vec(),
            columns: columns.collect(),
            floating: floating(symbols),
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

    /// The text need not be aligned with the picture.
    pub fn read(&self, text: &[u8], scale: u8) -> Option<Integer> {
        let (mut magnitude, mut minus, mut fraction) = (0_u128, None, None::<u8>);
        let (mut started, mut ended, mut digits) = (false, false, false);
        let mut characters = text.iter().zip(&self.columns);
        while let Some((&character, &column)) = characters.next() {
            match character {
                b'0' if column == b'0' => {}
                b'0'..=b'9' if !ended => {
                    magnitude = magnitude
                        .checked_mul(10)?
                        .checked_add((character - b'0').into())?;
                    fraction = fraction.map(|places| places + 1);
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
                b',' | b'/' | b'$' | b'*'
                    if self.has(character) && (character != b'*' || !digits) => {}
                _ => return None,
            }
        }
        if !(digits || self.suppresses_all() && text.contains(&b'*')) {
            return None;
        }
        if self.has(b'.') {
            magnitude = magnitude.checked_mul(
                POWERS_OF_TEN[usize::from(scale.checked_sub(fraction.unwrap_or(0))?)],
            )?;
        }
        Some(Integer::new(minus == Some(true), magnitude))
    }

    /// `digits` has an ASCII digit for each of the picture's, and `text` starts as blanks.
    pub fn write(&self, digits: &[u8], minus: bool, text: &mut [u8]) {
        let fill = if self.has(b'*') { b'*' } else { b' ' };
        if self.suppresses_all() && digits.iter().all(|&digit| digit == b'0') {
            for (character, &column) in text.iter_mut().zip(&self.columns) {
                *character = if column == b'.' && fill == b'*' {
                    b'.'
                } else {
                    fill
                };
            }
            return;
        }
        let shown = |symbol| match symbol {
            b'+' | b'-' if minus => b'-',
            b'-' | b'B' => b' ',
            other => other,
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
