//! IBM's 8-byte hexadecimal float to and from decimal text, without losing a bit.
//!
//! Its fraction has up to 56 bits, so as many as eight such floats share one double. Text stands
//! for the nearest float *among those that read as the same double as the text does*. So a program
//! that parses printed text as a double gets just what [`Float::read`](super::Float::read) gives,
//! and a decimal that is stored and printed again comes back as it was.

use std::sync::LazyLock;

use super::float::{BIAS, from_hexadecimal, to_hexadecimal};
use super::float_text::print_decimal;
use super::numeral::Decimal;
use super::{ByteOrder, Integer, POWERS_OF_TEN};

const WIDTH: i32 = 56;
const SIGN: u64 = 1 << 63;
const FRACTION: u64 = (1 << WIDTH) - 1;
/// The least fraction whose first hex digit is not zero.
const NORMAL: u64 = 1 << (WIDTH - 4);
/// The powers of ten that are kept reach this far each way: past any float with 38 digits.
const MOST_POWER: i32 = 120;
/// In [`Wide::fixed_point`], far above the error of a power of ten and far below a digit.
const MARGIN: u128 = 1 << 8;

/// An 8-byte hexadecimal float, by its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LongFloat(u64);

impl LongFloat {
    /// The float in a field of 8 bytes.
    pub fn load(field: &[u8], order: ByteOrder) -> Self {
        Self(order.load(field) as u64)
    }

    /// Fills a field of 8 bytes.
    pub fn store(self, field: &mut [u8], order: ByteOrder) {
        order.store(self.0.into(), field);
    }

    /// The nearest double.
    pub fn to_f64(self) -> f64 {
        from_hexadecimal(self.0, WIDTH)
    }

    /// Reads a decimal number. `None` if `text` is none, or is out of range.
    pub fn parse(text: &str) -> Option<Self> {
        let double: f64 = text.parse().ok()?;
        let coarse = Self(to_hexadecimal(double, WIDTH)?);
        let Some(nearest) = Decimal::parse(text.as_bytes()).and_then(nearest_magnitude) else {
            return Some(coarse);
        };
        // The nearest float may lie midway between two doubles, and round to the other one.
        let magnitude = match Self(nearest).to_f64().total_cmp(&double.abs()) {
            std::cmp::Ordering::Less => nearest + 1,
            std::cmp::Ordering::Equal => nearest,
            std::cmp::Ordering::Greater => nearest - 1,
        };
        let fine = Self(coarse.0 & SIGN | magnitude);
        Some(if fine.to_f64() == double {
            fine
        } else {
            coarse
        })
    }

    /// Appends the shortest text that [`parse`](Self::parse) takes back to this value.
    pub fn print(self, text: &mut Vec<u8>) {
        match self.shortest() {
            Some(decimal) => print_decimal(decimal, text),
            None => text.extend(zmij::Buffer::new().format(self.to_f64()).bytes()),
        }
    }

    /// The fewest digits that [`parse`](Self::parse) takes back to this value. `None` for zero and
    /// for what is too small to be normalised, which [`to_f64`](Self::to_f64) holds exactly.
    fn shortest(self) -> Option<Decimal> {
        let bits = match self.0 & FRACTION {
            NORMAL.. => self.0,
            _ => to_hexadecimal(self.to_f64(), WIDTH).filter(|bits| bits & FRACTION >= NORMAL)?,
        };
        let fraction = bits & FRACTION;
        // `bounds` counts in 32nds of the fraction's last bit.
        let unit = 4 * ((bits >> WIDTH & 0x7F) as i32 - BIAS) - WIDTH - 5;
        let value = fraction << 5;
        // This power of ten brings the value to at least 10^18, where bounds lie several whole
        // numbers apart, and to under 2 * 10^19. The factor is log10(2).
        let power = 18 - (((value.ilog2() as i32 + unit) * 78_913) >> 18);
        let scale = Wide::power_of_ten(power)?;
        let scaled = |units: u64| Wide::new(units.into(), unit).times(scale).fixed_point();
        let [low, high] = bounds(fraction).map(scaled);
        let between = |low: u128, high: u128| {
            let [below, middle, most] = [low, scaled(value), high].map(|it| it >> Wide::POINT);
            let (digits, dropped) = fewest_digits(below, middle, most);
            Decimal {
                digits: Integer::new(bits & SIGN != 0, digits),
                exponent: dropped - power,
            }
        };
        let decimal = between(low - MARGIN, high + MARGIN);
        let found = decimal.digits.magnitude() * POWERS_OF_TEN[(decimal.exponent + power) as usize];
        // A decimal on a bound, such as 1e23, is a tie. Only parsing tells which way that goes.
        let is_sure = (low + MARGIN..high - MARGIN).contains(&(found << Wide::POINT));
        let spelt = || format!("{}e{}", decimal.digits.magnitude(), decimal.exponent);
        Some(
            match is_sure || Self::parse(&spelt()) == Some(Self(bits & !SIGN)) {
                true => decimal,
                false => between(low + MARGIN, high - MARGIN),
            },
        )
    }
}

/// Where text stops standing for this normal fraction, in 32nds of its last bit: halfway to each
/// neighbour, or halfway to the next double if the neighbour reads as that.
fn bounds(fraction: u64) -> [u64; 2] {
    let double = fraction as f64;
    let halfway_to = |other: f64| ((16.0 * double) as u64) + ((16.0 * other) as u64);
    let low = match fraction {
        // The floats below have a smaller exponent, and lie 16 times as close.
        NORMAL => (fraction << 5) - 1,
        _ if (fraction - 1) as f64 == double => (fraction << 5) - 16,
        _ => halfway_to(double.next_down()),
    };
    let high = match (fraction + 1) as f64 == double {
        true => (fraction << 5) + 16,
        false => halfway_to(double.next_up()),
    };
    [low, high]
}

/// Of the numbers above `below` and up to `most`, the one with most zeros at its end, and then the
/// nearest to `middle`. Gives it without those zeros, and their count.
fn fewest_digits(below: u128, middle: u128, most: u128) -> (u128, i32) {
    if below / 10 == most / 10 {
        return (middle.clamp(below + 1, most), 0);
    }
    // Without their last digit they fit 64 bits, which divide faster.
    let mut rounds_up = middle % 10 >= 5;
    let [mut below, mut middle, mut most] = [below, middle, most].map(|it| (it / 10) as u64);
    let mut dropped = 1;
    while below / 10 < most / 10 {
        rounds_up = middle % 10 >= 5;
        [below, middle, most] = [below, middle, most].map(|it| it / 10);
        dropped += 1;
    }
    let digits = (middle + u64::from(rounds_up)).clamp(below + 1, most);
    (digits.into(), dropped)
}

/// The bits of the nearest normal float, without a sign.
fn nearest_magnitude(decimal: Decimal) -> Option<u64> {
    let digits = Some(decimal.digits.magnitude()).filter(|&digits| digits > 0)?;
    let value = Wide::new(digits, 0).times(Wide::power_of_ten(decimal.exponent)?);
    // The value is below 2^bits, and so below 16^exponent.
    let bits = value.exponent + 128;
    let mut exponent = (bits + 3).div_euclid(4);
    let halves = value.mantissa >> (128 - WIDTH - 1 + 4 * exponent - bits);
    let mut fraction = (halves as u64).div_ceil(2);
    if fraction > FRACTION {
        fraction = NORMAL;
        exponent += 1;
    }
    let head = u64::try_from(exponent + BIAS)
        .ok()
        .filter(|&head| head < 0x80)?;
    Some(head << WIDTH | fraction)
}

/// `mantissa * 2^exponent`, with the mantissa's top bit set. A product loses its last 2 bits.
#[derive(Clone, Copy)]
struct Wide {
    mantissa: u128,
    exponent: i32,
}

impl Wide {
    /// The binary places of [`fixed_point`](Self::fixed_point).
    const POINT: i32 = 40;

    /// `number` is not zero.
    fn new(number: u128, exponent: i32) -> Self {
        let shift = number.leading_zeros();
        Self {
            mantissa: number << shift,
            exponent: exponent - shift as i32,
        }
    }

    fn times(self, other: Self) -> Self {
        let halves = |it: Self| (it.mantissa >> 64, it.mantissa & u128::from(u64::MAX));
        let (high, low) = halves(self);
        let (other_high, other_low) = halves(other);
        let top = high * other_high + ((high * other_low) >> 64) + ((low * other_high) >> 64);
        Self::new(top, self.exponent + other.exponent + 128)
    }

    /// Right to about 117 bits.
    fn power_of_ten(power: i32) -> Option<Self> {
        static POWERS: LazyLock<[Vec<Wide>; 2]> = LazyLock::new(|| {
            let tenth = Wide::new(u128::MAX / 10 * 8 + 5, -131);
            [Wide::new(10, 0), tenth].map(|factor| {
                std::iter::successors(Some(Wide::new(1, 0)), |last| Some(last.times(factor)))
                    .take(MOST_POWER as usize + 1)
                    .collect()
            })
        });
        POWERS[usize::from(power < 0)]
            .get(power.unsigned_abs() as usize)
            .copied()
    }

    /// For a value from 1 to 2^87.
    fn fixed_point(self) -> u128 {
        self.mantissa >> -(self.exponent + Self::POINT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(float: LongFloat) -> String {
        let Decimal { digits, exponent } = float.shortest().unwrap();
        let sign = if digits.is_negative() { "-" } else { "" };
        format!("{sign}{}e{exponent}", digits.magnitude())
    }

    /// The bits are each decimal's expansion in base 16, rounded to 14 digits.
    #[test]
    fn short_decimals_are_their_nearest_floats() {
        for (decimal, bits) in [
            ("1e0", 0x4110_0000_0000_0000),
            ("1e-1", 0x4019_9999_9999_999A),
            ("7e-1", 0x40B3_3333_3333_3333),
            ("-118625e-3", 0xC276_A000_0000_0000),
            ("9007199254740993e0", 0x4E20_0000_0000_0001),
            ("72057594037927935e0", 0x4EFF_FFFF_FFFF_FFFF),
        ] {
            assert_eq!(
                LongFloat::parse(decimal),
                Some(LongFloat(bits)),
                "{decimal}"
            );
            assert_eq!(text(LongFloat(bits)), decimal);
        }
        for refused in ["1e76", "1e-100", "inf", "NaN", "1,5"] {
            assert_eq!(LongFloat::parse(refused), None, "{refused}");
        }
    }

    #[test]
    fn every_float_comes_back_and_its_text_is_the_same_double() {
        let mut rng = fastrand::Rng::with_seed(360);
        for round in 0..60_000 {
            let fraction = match round % 3 {
                0 => rng.u64(NORMAL..=FRACTION),
                _ => ((1 << rng.u32(52..=56)) + rng.u64(..18) - 9).clamp(NORMAL, FRACTION),
            };
            let float = LongFloat(rng.u64(..) & !FRACTION | fraction);
            let text = text(float);
            assert_eq!(LongFloat::parse(&text), Some(float), "{text}");
            assert_eq!(text.parse(), Ok(float.to_f64()));
        }
    }

    #[test]
    fn every_decimal_of_15_digits_comes_back() {
        let mut rng = fastrand::Rng::with_seed(370);
        for _ in 0..20_000 {
            let digits = rng.u64(..10_u64.pow(14)) >> rng.u32(..40);
            let decimal = format!("{digits}{}e{}", rng.u8(1..10), rng.i32(-70..60));
            let decimal = decimal.trim_start_matches('0');
            assert_eq!(text(LongFloat::parse(decimal).unwrap()), decimal);
        }
    }
}
