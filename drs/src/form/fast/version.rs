//! A rule together with all that its machine code takes for granted.

use super::executor::{bits_of, word_of};
use super::liveness::Liveness;
use crate::form::datatype::Type;
use crate::form::program::Name;
use crate::form::state::State;
use crate::form::value::Value;

/// A larger value is not worth copying each time that compiled code is entered.
const LARGEST_CARRIED_BYTES: usize = 64 * 1024;

/// What a unit assumes of computed lengths. A form starts with the first, whose code is the
/// fastest, and is compiled again for the next when its data proves that wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grain {
    /// They come to whole bytes, except in type D.
    Bytes,
    /// A rule that has one ends on a byte boundary.
    Rules,
    Bits,
}

impl Grain {
    pub(super) const ALL: [Self; 3] = [Self::Bytes, Self::Rules, Self::Bits];
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Version {
    pub(super) rule: usize,
    /// The bit of its byte that the input pointer is at, unless that varies.
    pub(super) input_phase: Option<usize>,
    /// The bits of output that do not fill a byte yet, unless their number varies.
    pub(super) output_phase: Option<usize>,
    pub(super) carried: Vec<Carried>,
}

/// A name that is live at the start of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Carried {
    pub(super) slot: usize,
    pub(super) name: Name,
    pub(super) shape: Shape,
    /// The slot's word, if the code takes that for granted too.
    pub(super) known: Option<u64>,
}

/// How a slot holds its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    Unbound,
    Number,
    /// This many bits, 64 at most, right-justified.
    Word(Type, usize),
    /// An address and a length in bytes.
    Bytes(Type),
    /// An address, and eight times the length in bits plus the bit at which they start.
    Bits(Type),
}

impl Shape {
    fn of(value: Option<&Value>) -> Option<Self> {
        let shape = match value {
            None => Self::Unbound,
            Some(Value::Number(_)) => Self::Number,
            Some(Value::Field(ty, contents)) if contents.len() <= 64 => {
                Self::Word(*ty, contents.len())
            }
            Some(Value::Field(ty, contents)) if contents.len().is_multiple_of(8) => {
                Self::Bytes(*ty)
            }
            Some(Value::Field(ty, _)) => Self::Bits(*ty),
        };
        shape.holds(value).then_some(shape)
    }

    /// The value of a slot with this first word, unless it lies in memory.
    pub(super) fn value_of(self, word: u64) -> Option<Value> {
        match self {
            Self::Number => Some(Value::Number(word as i64)),
            Self::Word(ty, bits) => Some(Value::field(ty, bits_of(word, bits))),
            Self::Unbound | Self::Bytes(_) | Self::Bits(_) => None,
        }
    }

    fn holds(self, value: Option<&Value>) -> bool {
        match (self, value) {
            (Self::Unbound, None) | (Self::Number, Some(Value::Number(_))) => true,
            (Self::Word(ty, bits), Some(Value::Field(actual, contents))) => {
                ty == *actual && bits == contents.len()
            }
            (Self::Bytes(ty), Some(Value::Field(actual, contents))) => {
                ty == *actual
                    && contents.len().is_multiple_of(8)
                    && contents.len() / 8 <= LARGEST_CARRIED_BYTES
            }
            (Self::Bits(ty), Some(Value::Field(actual, contents))) => {
                ty == *actual && contents.len() / 8 <= LARGEST_CARRIED_BYTES
            }
            _ => false,
        }
    }
}

/// A value that fits one word of a slot.
pub(super) fn slot_word(value: Option<&Value>) -> Option<u64> {
    match value? {
        Value::Number(number) => Some(*number as u64),
        Value::Field(_, contents) => (contents.len() <= 64).then(|| word_of(contents)),
    }
}

impl Version {
    /// For starting `rule` in this state. `None` if a live value fits no shape.
    pub(super) fn of(rule: usize, state: &State, liveness: &Liveness) -> Option<Self> {
        let carry = |(slot, name): (usize, Name)| {
            Some(Carried {
                slot,
                name,
                shape: Shape::of(state.bindings[name].as_ref())?,
                known: None,
            })
        };
        Some(Self {
            rule,
            input_phase: Some((state.pointer % 8) as usize),
            output_phase: Some(state.partial.len()),
            carried: liveness.at(rule).map(carry).collect::<Option<_>>()?,
        })
    }

    pub(super) fn is_specialised(&self) -> bool {
        self.carried.iter().any(|carried| carried.known.is_some())
    }

    pub(super) fn suits(&self, state: &State) -> bool {
        self.rule == state.rule
            && self
                .input_phase
                .is_none_or(|phase| phase as u64 == state.pointer % 8)
            && self
                .output_phase
                .is_none_or(|phase| phase == state.partial.len())
            && self.carried.iter().all(|carried| {
                let value = state.bindings[carried.name].as_ref();
                carried.shape.holds(value)
                    && carried
                        .known
                        .is_none_or(|known| slot_word(value) == Some(known))
            })
    }
}
