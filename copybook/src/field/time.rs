//! Dates and timestamps, as a field's pattern spells them and as ISO 8601 does.

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, Timelike};

#[cfg(feature = "arrow")]
const MICROS_IN_A_DAY: i64 = 86_400_000_000;
const MICRO_DIGITS: usize = 6;
/// Db2's finest timestamp has this many decimals.
const MOST_DECIMALS: usize = 12;
/// As in POSIX, a year of two digits lies in the hundred years from this one.
const FIRST_SHORT_YEAR: u32 = 1969;
const MONTHS: [&[u8; 3]; 12] = [
    b"JAN", b"FEB", b"MAR", b"APR", b"MAY", b"JUN", b"JUL", b"AUG", b"SEP", b"OCT", b"NOV", b"DEC",
];

/// How much of a [`Moment`] a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grain {
    Day,
    Second,
    Microsecond,
}

impl Grain {
    pub fn iso_length(self) -> usize {
        self.iso().iter().map(|part| part.width()).sum()
    }

    fn iso(self) -> &'static [Part] {
        match self {
            Self::Day => &ISO[..5],
            Self::Second => &ISO[..11],
            Self::Microsecond => &ISO,
        }
    }
}

/// Microseconds from the start of 1970, in no time zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Moment(pub i64);

impl Moment {
    #[cfg(feature = "arrow")]
    pub fn days(self) -> i32 {
        self.0.div_euclid(MICROS_IN_A_DAY) as i32
    }

    #[cfg(feature = "arrow")]
    pub fn of_days(days: i32) -> Option<Self> {
        i64::from(days).checked_mul(MICROS_IN_A_DAY).map(Self)
    }

    /// The coarsest grain that holds it.
    #[cfg(feature = "arrow")]
    pub fn grain(self) -> Grain {
        match (self.0 % MICROS_IN_A_DAY, self.0 % 1_000_000) {
            (0, _) => Grain::Day,
            (_, 0) => Grain::Second,
            _ => Grain::Microsecond,
        }
    }

    /// Appends its ISO text, unless its year does not have four digits.
    pub fn print(self, grain: Grain, text: &mut Vec<u8>) -> Option<()> {
        write(grain.iso(), self, text)
    }

    /// Reads ISO text, with a blank or a `T` before any time, and perhaps a `Z` after it.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let mut text = text.strip_suffix(b"Z").unwrap_or(text).to_vec();
        if let Some(blank @ b' ') = text.get_mut(10) {
            *blank = b'T';
        }
        let mut lengths = [5, 9, 11, ISO.len()].into_iter();
        lengths.find_map(|length| read(&ISO[..length], &text))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Part {
    Byte(u8),
    Year,
    ShortYear,
    Month,
    MonthName,
    Day,
    DayOfYear,
    Hour,
    Minute,
    Second,
    /// With the number of digits that are written.
    Fraction(usize),
}

const ISO: [Part; 13] = {
    use Part::*;
    [
        Year,
        Byte(b'-'),
        Month,
        Byte(b'-'),
        Day,
        Byte(b'T'),
        Hour,
        Byte(b':'),
        Minute,
        Byte(b':'),
        Second,
        Byte(b'.'),
        Fraction(MICRO_DIGITS),
    ]
};

impl Part {
    fn width(self) -> usize {
        match self {
            Self::Byte(_) => 1,
            Self::Year => 4,
            Self::MonthName | Self::DayOfYear => 3,
            Self::Fraction(digits) => digits,
            _ => 2,
        }
    }
}

/// A pattern like those of `strftime`, in which every part has a fixed width.
#[derive(Debug)]
pub(crate) struct Pattern {
    parts: Vec<Part>,
    pub grain: Grain,
}

impl Pattern {
    /// For a field of `room` characters or digits. An error is the end of a sentence.
    pub fn new(text: &str, is_date: bool, room: usize) -> Result<Self, String> {
        use Part::*;
        let mut parts = Vec::new();
        let mut bytes = text.bytes();
        while let Some(byte) = bytes.next() {
            if byte != b'%' {
                parts.push(Byte(byte));
                continue;
            }
            parts.extend_from_slice(match bytes.next() {
                Some(b'Y') => &[Year],
                Some(b'y') => &[ShortYear],
                Some(b'm') => &[Month],
                Some(b'b') => &[MonthName],
                Some(b'd') => &[Day],
                Some(b'j') => &[DayOfYear],
                Some(b'H') => &[Hour],
                Some(b'M') => &[Minute],
                Some(b'S') => &[Second],
                Some(b'f') => &[Fraction(0)],
                Some(b'F') => &ISO[..5],
                Some(b'T') => &ISO[6..11],
                _ => return Err(
                    "has a pattern with other parts than %Y %y %m %b %d %j %F %H %M %S %T and %f"
                        .into(),
                ),
            });
        }
        let width: usize = parts.iter().map(|part| part.width()).sum();
        let decimals = match room.saturating_sub(width) {
            free @ 1..=MOST_DECIMALS => free,
            _ => MICRO_DIGITS,
        };
        let count = |wanted: &[Part]| parts.iter().filter(|it| wanted.contains(it)).count();
        let has_date = count(&[Year, ShortYear]) == 1
            && count(&[Month, MonthName, DayOfYear]) == 1
            && count(&[Day, DayOfYear]) <= 1;
        let times = [Hour, Minute, Second, Fraction(0)].map(|part| count(&[part]));
        let grain = match times {
            _ if !has_date || times.iter().any(|&count| count > 1) => {
                return Err("needs a pattern with a year, and a month or a day of the year, and no part twice; %m is the month and %M the minute".into());
            }
            [0, 0, 0, 0] if is_date => Grain::Day,
            _ if is_date => {
                return Err(
                    "has a time of day in its pattern, so write timestamp: for date:".into(),
                );
            }
            [.., 0] => Grain::Second,
            _ => Grain::Microsecond,
        };
        if let Some(fraction) = parts.iter_mut().find(|it| **it == Fraction(0)) {
            *fraction = Fraction(decimals);
        }
        let pattern = Self { parts, grain };
        match pattern.width() {
            width if width > room => Err(format!(
                "has {room} characters or digits, and its pattern needs {width}"
            )),
            _ => Ok(pattern),
        }
    }

    pub fn width(&self) -> usize {
        self.parts.iter().map(|part| part.width()).sum()
    }

    pub fn is_all_digits(&self) -> bool {
        self.parts.iter().all(|part| match part {
            Part::Byte(byte) => byte.is_ascii_digit(),
            _ => *part != Part::MonthName,
        })
    }

    pub fn read(&self, text: &[u8]) -> Option<Moment> {
        read(&self.parts, text)
    }

    /// `None` if the text would not be read back as this moment.
    pub fn spell(&self, moment: Moment) -> Option<Vec<u8>> {
        let mut text = Vec::new();
        write(&self.parts, moment, &mut text)?;
        (self.read(&text)? == moment).then_some(text)
    }
}

fn number(digits: &[u8]) -> Option<u32> {
    let add = |sum: u32, &digit: &u8| Some(10 * sum + char::from(digit).to_digit(10)?);
    digits.iter().try_fold(0, add)
}

fn read(parts: &[Part], mut text: &[u8]) -> Option<Moment> {
    let [mut year, mut month, mut day] = [1; 3];
    let [mut hour, mut minute, mut second, mut micros] = [0; 4];
    let mut day_of_year = None;
    for (index, &part) in parts.iter().enumerate() {
        // Decimals at the end may be more or fewer.
        let is_open = matches!(part, Part::Fraction(_)) && index + 1 == parts.len();
        let piece = text.split_off(
            ..if is_open {
                text.len().max(1)
            } else {
                part.width()
            },
        )?;
        match part {
            Part::Byte(byte) => (piece == [byte]).then_some(())?,
            Part::Year => year = number(piece)?,
            Part::ShortYear => {
                year = FIRST_SHORT_YEAR + (number(piece)? + 100 - FIRST_SHORT_YEAR % 100) % 100
            }
            Part::Month => month = number(piece)?,
            Part::MonthName => {
                month = 1 + MONTHS
                    .iter()
                    .position(|it| it.eq_ignore_ascii_case(piece))?
                    as u32
            }
            Part::Day => day = number(piece)?,
            Part::DayOfYear => day_of_year = Some(number(piece)?),
            Part::Hour => hour = number(piece)?,
            Part::Minute => minute = number(piece)?,
            Part::Second => second = number(piece)?,
            Part::Fraction(_) => {
                let (kept, finer) = piece.split_at(piece.len().min(MICRO_DIGITS));
                finer.iter().all(|&digit| digit == b'0').then_some(())?;
                micros = number(kept)? * 10_u32.pow((MICRO_DIGITS - kept.len()) as u32);
            }
        }
    }
    let date = match day_of_year {
        _ if year == 0 || !text.is_empty() => None,
        Some(ordinal) => NaiveDate::from_yo_opt(year as i32, ordinal),
        None => NaiveDate::from_ymd_opt(year as i32, month, day),
    };
    let time = date?.and_hms_micro_opt(hour, minute, second, micros)?;
    Some(Moment(time.and_utc().timestamp_micros()))
}

fn write(parts: &[Part], moment: Moment, text: &mut Vec<u8>) -> Option<()> {
    let time: NaiveDateTime = DateTime::from_timestamp_micros(moment.0)?.naive_utc();
    let year = u32::try_from(time.year())
        .ok()
        .filter(|it| (1..=9999).contains(it))?;
    for &part in parts {
        let value = match part {
            Part::Byte(byte) => {
                text.push(byte);
                continue;
            }
            Part::MonthName => {
                text.extend(MONTHS[time.month0() as usize]);
                continue;
            }
            Part::Year | Part::ShortYear => year.into(),
            Part::Month => time.month().into(),
            Part::Day => time.day().into(),
            Part::DayOfYear => time.ordinal().into(),
            Part::Hour => time.hour().into(),
            Part::Minute => time.minute().into(),
            Part::Second => time.second().into(),
            Part::Fraction(digits) => {
                u64::from(time.nanosecond()) * 1000 / 10_u64.pow((MOST_DECIMALS - digits) as u32)
            }
        };
        let digit = |place| b'0' + (value / 10_u64.pow(place) % 10) as u8;
        text.extend((0..part.width() as u32).rev().map(digit));
    }
    Some(())
}
