//! Magnitudes to and from runs of decimal digits, in 64-bit arithmetic wherever that is enough.

use super::Integer;

/// Reads a run of digits in the encoding whose `0` is the byte `zero`.
#[inline]
pub(crate) fn read_digits(digits: &[u8], zero: u8) -> Option<u128> {
    accumulate::<10, 19>(digits, |byte| {
        Some(byte.wrapping_sub(zero)).filter(|&digit| digit <= 9)
    })
}

/// The first `NARROW` digits cannot overflow 64 bits, which are much cheaper than 128.
#[inline]
pub(super) fn accumulate<const BASE: u64, const NARROW: usize>(
    bytes: &[u8],
    digit: impl Fn(u8) -> Option<u8>,
) -> Option<u128> {
    let (head, tail) = bytes.split_at(bytes.len().min(NARROW));
    let head = head
        .iter()
        .try_fold(0, |sum, &byte| Some(sum * BASE + u64::from(digit(byte)?)))?;
    tail.iter().try_fold(u128::from(head), |sum, &byte| {
        sum.checked_mul(BASE.into())?
            .checked_add(digit(byte)?.into())
    })
}

/// Adds the digit that shares a byte with the sign.
#[inline]
pub(super) fn with_last_digit(leading: u128, digit: u8, negative: bool) -> Option<Integer> {
    let magnitude = leading.checked_mul(10)?.checked_add(digit.into())?;
    (digit <= 9).then_some(Integer::new(negative, magnitude))
}

/// Removes and returns the lowest digit in `BASE`.
#[inline]
pub(super) fn take_low<const BASE: u64>(rest: &mut u128) -> u8 {
    let (quotient, low) = match u64::try_from(*rest) {
        Ok(narrow) => ((narrow / BASE).into(), (narrow % BASE) as u8),
        Err(_) => (*rest / u128::from(BASE), (*rest % u128::from(BASE)) as u8),
    };
    *rest = quotient;
    low
}

/// Fills `bytes` from the right with digits in `BASE`, and says whether all of `rest` fitted.
/// `NARROW` digits fit 64 bits, so a wide number needs only one wide division for that many.
#[inline]
pub(super) fn spread<const BASE: u64, const NARROW: usize>(
    mut rest: u128,
    bytes: &mut [u8],
    code: impl Fn(u8) -> u8,
) -> bool {
    let mut narrow = 0;
    for run in bytes.rchunks_mut(NARROW) {
        let unit = u128::from(BASE.pow(NARROW as u32));
        (rest, narrow) = if rest < unit {
            (0, rest as u64)
        } else {
            (rest / unit, (rest % unit) as u64)
        };
        for byte in run.iter_mut().rev() {
            *byte = code((narrow % BASE) as u8);
            narrow /= BASE;
        }
    }
    rest == 0 && narrow == 0
}
