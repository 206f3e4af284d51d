//! What a register holds, and arithmetic on it.

use std::cmp::Ordering;

use crate::diagnostic::Fault;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value {
    /// A pointer or label variable that has not been set.
    Unset,
    Integer(i64),
    /// Always finite.
    Real(f64),
    /// An index into the program's strings. Equal strings have the same one.
    String(u32),
    Pointer(Pointer),
    Label {
        routine: u32,
        at: u32,
    },
    /// An argument by name: its code, and the base of the registers that the code uses.
    Thunk {
        entry: u32,
        base: u32,
    },
}

/// A node of a semi-tree. Its generation tells whether its node has been deleted since.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pointer {
    pub(crate) node: u32,
    pub(crate) generation: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Or,
    Xor,
    And,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unary {
    Negate,
    Complement,
    Round,
    ToReal,
}

/// The orderings for which a relation holds, a bit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Relation(u8);

impl Relation {
    pub(crate) const LESS: Self = Self(0b001);
    pub(crate) const EQUAL: Self = Self(0b010);
    pub(crate) const GREATER: Self = Self(0b100);

    pub(crate) const fn negated(self) -> Self {
        Self(self.0 ^ 0b111)
    }

    pub(crate) fn is_about_equality(self) -> bool {
        self == Self::EQUAL || self == Self::EQUAL.negated()
    }

    #[inline]
    pub(crate) fn holds(self, left: Value, right: Value) -> bool {
        self.0 >> (left.order(right) as i8 + 1) & 1 == 1
    }
}

impl Value {
    /// A real is rounded to the nearest integer.
    #[inline]
    pub(crate) fn integer(self) -> Result<i64, Fault> {
        match self {
            Self::Integer(integer) => Ok(integer),
            _ => {
                let rounded = self.real()?.round();
                let fits = (i64::MIN as f64..i64::MAX as f64).contains(&rounded);
                fits.then_some(rounded as i64).ok_or_else(|| {
                    Fault::new(
                        format!("{rounded:e} is too large for an integer"),
                        "keep it in a REAL",
                    )
                })
            }
        }
    }

    pub(crate) fn real(self) -> Result<f64, Fault> {
        match self {
            Self::Integer(integer) => Ok(integer as f64),
            Self::Real(real) => Ok(real),
            _ => Err(missing()),
        }
    }

    /// Values that are not numbers are only equal or not.
    #[inline]
    fn order(self, other: Self) -> Ordering {
        match (self, other) {
            (Self::Integer(left), Self::Integer(right)) => left.cmp(&right),
            (Self::Integer(_) | Self::Real(_), Self::Integer(_) | Self::Real(_)) => self
                .real()
                .ok()
                .partial_cmp(&other.real().ok())
                .unwrap_or(Ordering::Equal),
            _ if self == other => Ordering::Equal,
            _ => Ordering::Less,
        }
    }
}

/// The checker sees to it that operands have their types, unless a jump skipped one.
pub(crate) fn missing() -> Fault {
    Fault::new(
        "a value is missing here",
        "do not GO TO a label in the middle of an expression",
    )
}

impl Operator {
    pub(crate) fn is_bitwise(self) -> bool {
        matches!(self, Self::Or | Self::Xor | Self::And)
    }

    #[inline]
    pub(crate) fn apply(self, left: Value, right: Value) -> Result<Value, Fault> {
        if let (Value::Integer(left), Value::Integer(right)) = (left, right)
            && let Some(result) = self.on_integers(left, right)
        {
            return Ok(Value::Integer(result));
        }
        self.on_reals(left, right)
    }

    #[inline]
    fn on_integers(self, left: i64, right: i64) -> Option<i64> {
        match self {
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Divide => left.checked_div(right),
            Self::Modulo => (right != 0).then(|| left.wrapping_rem_euclid(right)),
            Self::Or => Some(left | right),
            Self::Xor => Some(left ^ right),
            Self::And => Some(left & right),
            Self::Min => Some(left.min(right)),
            Self::Max => Some(left.max(right)),
        }
    }

    /// Also explains why integers failed.
    #[inline(never)]
    fn on_reals(self, left: Value, right: Value) -> Result<Value, Fault> {
        let (x, y) = (left.real()?, right.real()?);
        let result = match self {
            Self::Divide | Self::Modulo if y == 0.0 => {
                return Err(Fault::new("division by zero", "test the divisor first"));
            }
            _ if matches!((left, right), (Value::Integer(_), Value::Integer(_))) => {
                return Err(overflow());
            }
            Self::Add => x + y,
            Self::Subtract => x - y,
            Self::Multiply => x * y,
            Self::Divide => x / y,
            Self::Modulo => x.rem_euclid(y),
            Self::Min => x.min(y),
            Self::Max => x.max(y),
            Self::Or | Self::Xor | Self::And => return Err(missing()),
        };
        result
            .is_finite()
            .then_some(Value::Real(result))
            .ok_or_else(overflow)
    }
}

impl Unary {
    pub(crate) fn apply(self, operand: Value) -> Result<Value, Fault> {
        Ok(match (self, operand) {
            (Self::Negate, Value::Integer(integer)) => {
                Value::Integer(integer.checked_neg().ok_or_else(overflow)?)
            }
            (Self::Negate, _) => Value::Real(-operand.real()?),
            (Self::Complement, _) => Value::Integer(!operand.integer()?),
            (Self::Round, _) => Value::Integer(operand.integer()?),
            (Self::ToReal, _) => Value::Real(operand.real()?),
        })
    }
}

fn overflow() -> Fault {
    Fault::new(
        "arithmetic overflow",
        "an INTEGER has 64 bits, and a REAL goes up to about 1.8E308",
    )
}
