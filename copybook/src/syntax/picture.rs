//! PICTURE strings.

use drs::number::MAX_DIGITS;
use winnow::Parser;
use winnow::ascii::digit1;
use winnow::combinator::{alt, delimited, opt, repeat};
use winnow::error::EmptyError;
use winnow::token::one_of;

use super::MAX_RECORD;

/// More symbols than any number's picture needs.
const MAX_NUMERIC_SYMBOLS: usize = 127;

#[derive(Debug)]
pub(crate) struct Picture {
    pub text: String,
    /// DECIMAL-POINT IS COMMA stands in the program, so a copybook is read without knowing of it.
    /// One of these two makes sense.
    with_point: Result<Class, String>,
    with_comma: Result<Class, String>,
}

#[derive(Debug)]
pub(crate) enum Class {
    /// X or A, with the number of characters.
    Text(usize),
    /// N.
    National(usize),
    /// G.
    Dbcs(usize),
    /// U.
    Utf8(usize),
    Numeric(Numeric),
}

#[derive(Debug)]
pub(crate) struct Numeric {
    pub signed: bool,
    /// The digits that are stored.
    pub digits: usize,
    /// The decimal places; below zero where P's follow the digits.
    pub scale: i32,
    /// In `S9(3).99`, the digits before the real point.
    pub point: Option<usize>,
    /// An edited picture's symbols, with `C` for CR and `D` for DB.
    pub edited: Option<Vec<u8>>,
}

/// Each symbol with its count.
fn runs(input: &mut &str) -> Result<Vec<(char, u32)>, EmptyError> {
    let symbol = alt((
        "CR".value('C'),
        "DB".value('D'),
        one_of(|c| "XA9SVPNGUZB0/,.+-*$".contains(c)),
    ));
    let count = delimited(
        '(',
        digit1.parse_to::<u32>().verify(|&count| count > 0),
        ')',
    );
    repeat(1.., (symbol, opt(count).map(|count| count.unwrap_or(1)))).parse_next(input)
}

impl Picture {
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.to_ascii_uppercase();
        let mut rest = text.as_str();
        let runs = runs(&mut rest).ok().filter(|_| rest.is_empty());
        let runs = runs.ok_or("this is not a picture that can be honoured")?;
        let with_point = Class::new(&runs, false);
        let with_comma = Class::new(&runs, true);
        match (with_point, with_comma) {
            (Err(why), Err(_)) => Err(why),
            (with_point, with_comma) => Ok(Self {
                text,
                with_point,
                with_comma,
            }),
        }
    }

    /// Fails, with a hint, if the picture makes sense only with the other decimal point.
    pub fn class(&self, decimal_comma: bool) -> Result<&Class, (&'static str, &'static str)> {
        match decimal_comma {
            false => self.with_point.as_ref().ok().ok_or((
                "this picture seems to have a decimal comma",
                "give --decimal-comma if the program says DECIMAL-POINT IS COMMA",
            )),
            true => self.with_comma.as_ref().ok().ok_or((
                "this picture makes no sense with a decimal comma",
                "leave out --decimal-comma",
            )),
        }
    }
}

impl Class {
    fn new(runs: &[(char, u32)], decimal_comma: bool) -> Result<Self, String> {
        let length: u64 = runs.iter().map(|&(_, count)| u64::from(count)).sum();
        if length > MAX_RECORD as u64 {
            return Err(format!(
                "this picture is past the limit of {MAX_RECORD} bytes"
            ));
        }
        let length = length as usize;
        let has = |symbols: &str| runs.iter().any(|&(symbol, _)| symbols.contains(symbol));
        let only = |symbols: &str| runs.iter().all(|&(symbol, _)| symbols.contains(symbol));
        let class = if has("XA") && only("XA9B0/") {
            Class::Text(length)
        } else if has("N") && only("NB0/") {
            Class::National(length)
        } else if has("G") && only("GB") {
            Class::Dbcs(length)
        } else if only("U") {
            Class::Utf8(length)
        } else if has("XANGU") {
            return Err("this picture mixes symbols of text and of numbers".into());
        } else {
            let symbols = runs
                .iter()
                .flat_map(|&(symbol, count)| std::iter::repeat_n(symbol as u8, count as usize));
            let symbols = symbols.map(|it| if decimal_comma { swap_point(it) } else { it });
            let symbols = symbols.take(MAX_NUMERIC_SYMBOLS + 1).collect();
            Class::Numeric(numeric(symbols, decimal_comma)?)
        };
        Ok(class)
    }
}

/// A period for a comma, and a comma for a period.
pub(crate) fn swap_point(character: u8) -> u8 {
    match character {
        b'.' => b',',
        b',' => b'.',
        other => other,
    }
}

/// The symbol of which an edited picture has a floating run, as `$` in `$$,$$9`.
pub(crate) fn floating(symbols: &[u8]) -> Option<u8> {
    [b'$', b'+', b'-']
        .into_iter()
        .find(|symbol| symbols.iter().filter(|&it| it == symbol).count() > 1)
}

/// In `symbols`, the point is a period.
fn numeric(symbols: Vec<u8>, decimal_comma: bool) -> Result<Numeric, String> {
    let count = |wanted: &[u8]| {
        symbols
            .iter()
            .filter(|symbol| wanted.contains(symbol))
            .count()
    };
    let floating = floating(&symbols);
    // The first of a floating run holds no digit.
    let first_floating = symbols.iter().position(|&symbol| Some(symbol) == floating);
    let is_digit = |at: &usize| {
        b"9Z*".contains(&symbols[*at])
            || Some(symbols[*at]) == floating && Some(*at) != first_floating
    };
    let places: Vec<usize> = (0..symbols.len()).filter(is_digit).collect();
    let (Some(&first), Some(&last)) = (places.first(), places.last()) else {
        return Err("this picture has no digits".into());
    };
    let (digits, scaling) = (places.len(), count(b"P"));
    if digits + scaling > MAX_DIGITS || symbols.len() > MAX_NUMERIC_SYMBOLS {
        return Err(format!(
            "this picture is past the limit of {MAX_DIGITS} digits"
        ));
    }
    let point = symbols.iter().position(|symbol| b"V.".contains(symbol));
    let (p_before, p_after) = (
        symbols[..first].contains(&b'P'),
        symbols[last..].contains(&b'P'),
    );
    if let Some(comma) = symbols.iter().rposition(|&symbol| symbol == b',') {
        let after = places.iter().filter(|&&at| at > comma).count();
        let marks_no_thousands = count(b",") == 1 && after != 0 && after != 3;
        if point.map_or(marks_no_thousands && !decimal_comma, |point| point < comma) {
            return Err("this picture has a comma out of place".into());
        }
    }
    let has_s = symbols[0] == b'S';
    let plain = count(b"S9VP") == symbols.len() || has_s && count(b"S9.") == symbols.len();
    if count(b"V.") > 1
        || count(b"S") > usize::from(has_s && plain)
        || symbols[first..last].contains(&b'P')
        || p_before && (p_after || point > Some(first))
        || p_after && point.is_some_and(|point| point < last)
    {
        return Err("this picture has S, V, P or a point out of place".into());
    }
    let fraction = point.map_or(0, |point| places.iter().filter(|&&at| at > point).count());
    let scale = match (p_before, p_after) {
        (true, _) => (digits + scaling) as i32,
        (_, true) => -(scaling as i32),
        _ => fraction as i32,
    };
    Ok(Numeric {
        signed: count(b"S+-CD") > 0,
        digits,
        scale,
        point: (plain && count(b".") == 1).then_some(digits - fraction),
        edited: (!plain).then(|| {
            symbols
                .iter()
                .copied()
                .filter(|&symbol| symbol != b'P')
                .collect()
        }),
    })
}
