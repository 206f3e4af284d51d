//! What a request may get wrong without failing, and when that is worth saying.

use std::ops::Range;

use crate::error::Error;
use crate::filter::{Flag, order_padded};
use crate::scalar::{Scalar, spelt, unpadded};
use crate::syntax::Operator;

pub(crate) struct Warning {
    pub text: Error,
    pub when: When,
}

pub(crate) enum When {
    Always,
    /// The request met it as it ran.
    Raised(Flag),
    /// The first members of an input show it.
    Digits(DigitCheck),
}

/// A string is compared by bytes with a constant that spells a number. Only the data can tell
/// whether the string holds numbers.
pub(crate) struct DigitCheck {
    /// Which of the session's open containers holds the string.
    pub open: usize,
    /// Its first occurrence in the outermost member.
    pub place: Range<usize>,
    /// In columns.
    pub width: usize,
    pub operator: Operator,
    pub constant: Vec<u8>,
}

impl DigitCheck {
    /// Whether `members` mostly hold right-justified digits there, which the bytes of the constant
    /// would not select by value.
    pub fn misleads(&self, members: &[u8], size: usize) -> bool {
        let Ok(Some(constant)) = spelt(&self.constant) else {
            return false;
        };
        let mut misleads = unpadded(&self.constant).len() != self.width;
        let (mut numbers, mut others) = (0, 0);
        for member in members.chunks_exact(size) {
            let string = unpadded(&member[self.place.clone()]);
            let is_digits = |byte: &u8| b" +-.0123456789".contains(byte);
            match Scalar::Str.number(string) {
                Ok(None) => {}
                Ok(Some(number)) if string.len() == self.width && string.iter().all(is_digits) => {
                    numbers += 1;
                    misleads |= self.operator.holds(number.compare(constant))
                        != self.operator.holds(order_padded(string, &self.constant));
                }
                // Digits that stop short show that the string is justified on the left.
                Ok(Some(_)) if string[0] != b' ' && string.len() < self.width => return false,
                _ => others += 1,
            }
        }
        misleads && numbers > others
    }
}
