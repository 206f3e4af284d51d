//! A rule together with all that its machine code takes for granted.

use super::liveness::Liveness;
use crate::form::datatype::Type;
use crate::form::program::Name;
use crate::form::state::State;
use crate::form::value::Value;

/// A larger value is not worth copying each time that compiled code is entered.
const LARGEST_CARRIED_BYTES: usize = 64 * 1024;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Version {
    pub(super) rule: usize,
    /// The bit of its byte that the input pointer is at.
    pub(super) input_phase: usize,
    /// The bits of output that do not fill a byte yet.
    pub(super) output_phase: usize,
    pub(super) carried: Vec<Carried>,
}

/// A name that is live at the start of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Carried {
    pub(super) slot: usize,
    pub(super) name: Name,
    pub(super) shape: Shape,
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
}

impl Shape {
    fn of(value: Option<&Value>) -> Option<Self> {
        let shape = match value {
            None => Self::Unbound,
            Some(Value::Number(_)) => Self::Number,
            Some(Value::Field(ty, contents)) if contents.len() <= 64 => {
                Self::Word(*ty, contents.len())
            }
            Some(Value::Field(ty, _)) => Self::Bytes(*ty),
        };
        shape.holds(value).then_some(shape)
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
            _ => false,
        }
    }
}

impl Version {
    /// `None` if a live value fits no shape.
    pub(super) fn of(state: &State, liveness: &Liveness) -> Option<Self> {
        let carry = |(slot, name): (usize, Name)| {
            Some(Carried {
                slot,
                name,
                shape: Shape::of(state.bindings[name].as_ref())?,
            })
        };
        Some(Self {
            rule: state.rule,
            input_phase: (state.pointer % 8) as usize,
            output_phase: state.partial.len(),
            carried: liveness.at(state.rule).map(carry).collect::<Option<_>>()?,
        })
    }

    pub(super) fn suits(&self, state: &State) -> bool {
        self.rule == state.rule
            && self.input_phase as u64 == state.pointer % 8
            && self.output_phase == state.partial.len()
            && self
                .carried
                .iter()
                .all(|carried| carried.shape.holds(state.bindings[carried.name].as_ref()))
    }
}
