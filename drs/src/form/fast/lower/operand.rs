//! Values in generated code: expressions, and moves between registers and memory.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::{Lowered, Lowering, Unsupported};
use crate::form::bits::{self, BitStr};
use crate::form::datatype::Type;
use crate::form::fast::executor::word_of;
use crate::form::fast::runtime;
use crate::form::fast::version::{Carried, Shape};
use crate::form::program::{Descriptor, Expr, Extent, Name, Operator, TypeRef};
use crate::form::state::SLACK;
use crate::form::value::{self, NUMBER_BITS};

/// Lengths and counts above this are left to the reference engine, so their products cannot overflow.
pub(super) const LARGEST_COUNT: i64 = 1 << 24;

/// The longest result of `||` whose length varies.
const LONGEST_JOINED: usize = 2048;

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Number(Value),
    /// At most 64 bits, right-justified, with zeros above them.
    Word {
        ty: Type,
        bits: usize,
        raw: Value,
    },
    Bytes(Bytes),
}

/// Whole bytes in memory, with slack after them.
#[derive(Clone, Copy)]
pub(super) struct Bytes {
    pub(super) ty: Type,
    pub(super) start: Value,
    pub(super) length: Value,
    /// Its value, if validation has already found that.
    pub(super) number: Option<Value>,
    /// Scratch is reused each time that the rule runs, so it cannot be carried out of it.
    pub(super) is_scratch: bool,
}

impl Bytes {
    pub(super) fn new(ty: Type, start: Value, length: Value) -> Self {
        Self {
            ty,
            start,
            length,
            number: None,
            is_scratch: false,
        }
    }
}

impl Operand {
    pub(super) fn ty(self) -> Type {
        match self {
            Self::Number(_) => Type::B,
            Self::Word { ty, .. } | Self::Bytes(Bytes { ty, .. }) => ty,
        }
    }

    pub(super) fn with_type(self, ty: Type) -> Self {
        match self {
            Self::Number(_) => self,
            Self::Word { bits, raw, .. } => Self::Word { ty, bits, raw },
            Self::Bytes(bytes) => Self::Bytes(Bytes {
                ty,
                number: None,
                ..bytes
            }),
        }
    }
}

/// A descriptor whose expressions have been lowered. Its counts are 0 to [`LARGEST_COUNT`].
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub(super) ty: Type,
    pub(super) value: Option<Operand>,
    pub(super) replication: Option<Value>,
    pub(super) length: Option<Value>,
}

/// The range of a result, if the operation cannot fail on operands in these ranges.
fn result_bounds(operator: Operator, left: (i64, i64), right: (i64, i64)) -> Option<(i64, i64)> {
    if operator == Operator::Divide && right.0 <= 0 {
        return None;
    }
    let corners = [
        (left.0, right.0),
        (left.0, right.1),
        (left.1, right.0),
        (left.1, right.1),
    ];
    corners
        .into_iter()
        .try_fold((i64::MAX, i64::MIN), |(lowest, highest), (left, right)| {
            operator
                .apply(left, right)
                .map(|result| (lowest.min(result), highest.max(result)))
        })
}

impl Lowering<'_, '_> {
    pub(super) fn carried(&self, name: Name) -> Option<Carried> {
        self.version()
            .carried
            .iter()
            .find(|carried| carried.name == name)
            .copied()
    }

    pub(super) fn lookup(&mut self, name: Name) -> Lowered<Operand> {
        if let Some(&operand) = self.now.bindings.get(&name) {
            return Ok(operand);
        }
        let Carried { slot, shape, .. } = self.carried(name).ok_or(Unsupported)?;
        let offset = slot * size_of::<[u64; 2]>();
        let word = self.read_slot(offset);
        match shape {
            Shape::Unbound => Err(Unsupported),
            Shape::Number => Ok(Operand::Number(word)),
            Shape::Word(ty, bits) => Ok(Operand::Word {
                ty,
                bits,
                raw: word,
            }),
            Shape::Bytes(ty) => Ok(Operand::Bytes(Bytes::new(
                ty,
                word,
                self.read_slot(offset + 8),
            ))),
        }
    }

    pub(super) fn constant(&mut self, ty: Type, contents: &BitStr) -> Lowered<Operand> {
        if contents.len() <= 64 {
            return Ok(Operand::Word {
                ty,
                bits: contents.len(),
                raw: self.asm.int(word_of(contents) as i64),
            });
        }
        if !contents.len().is_multiple_of(8) {
            return Err(Unsupported);
        }
        let padded = [&bits::bytes_of(contents), &[0; SLACK][..]].concat();
        let start = self.asm.address(&padded[..]);
        self.keep(padded);
        Ok(Operand::Bytes(Bytes::new(
            ty,
            start,
            self.asm.size(contents.len() / 8),
        )))
    }

    /// The same value in a register, if it is known to fit one.
    pub(super) fn narrow(&mut self, operand: Operand) -> Operand {
        match operand {
            Operand::Bytes(Bytes {
                ty, start, length, ..
            }) => match self.asm.known_size(length) {
                Some(bytes @ 0..=8) => Operand::Word {
                    ty,
                    bits: bytes * 8,
                    raw: self.asm.load_bits(start, 0, bytes * 8),
                },
                _ => operand,
            },
            _ => operand,
        }
    }

    /// The bits in a field, and their number, if they fit a register.
    pub(super) fn word(&mut self, operand: Operand) -> Lowered<(Value, usize)> {
        match self.narrow(operand) {
            Operand::Word { bits, raw, .. } => Ok((raw, bits)),
            _ => Err(Unsupported),
        }
    }

    /// The same field in memory.
    pub(super) fn bytes(&mut self, operand: Operand) -> Lowered<Bytes> {
        match operand {
            Operand::Bytes(bytes) => Ok(bytes),
            Operand::Word { ty, bits, raw } if bits.is_multiple_of(8) => {
                let start = self.scratch(8)?;
                self.asm.store_bits(raw, bits, start, 0);
                Ok(Bytes {
                    is_scratch: true,
                    ..Bytes::new(ty, start, self.asm.size(bits / 8))
                })
            }
            _ => Err(Unsupported),
        }
    }

    pub(super) fn bit_length(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Number(_) => self.asm.size(NUMBER_BITS),
            Operand::Word { bits, .. } => self.asm.size(bits),
            Operand::Bytes(bytes) => self.asm.shift_left(bytes.length, 3),
        }
    }

    /// `V()` of a value.
    pub(super) fn integer(&mut self, operand: Operand) -> Lowered<Value> {
        let ty = operand.ty();
        if let Operand::Number(number)
        | Operand::Bytes(Bytes {
            number: Some(number),
            ..
        }) = operand
        {
            return Ok(number);
        }
        if !ty.is_binary() {
            let number = self.read_number(operand)?;
            self.guard_that(number, IntCC::SignedGreaterThan, runtime::TOO_WIDE);
            return Ok(number);
        }
        let (mut raw, bits) = self.word(operand)?;
        if ty.is_little_endian() {
            raw = self.asm.reverse_bytes(raw, bits);
        }
        if ty.is_twos_complement() {
            raw = self.asm.sign_extend(raw, bits);
        } else if bits == 64 {
            self.guard_that(raw, IntCC::SignedGreaterThanOrEqual, 0);
        } else {
            self.asm.bounded(raw, 0, (1_i64 << bits).wrapping_sub(1));
        }
        Ok(raw)
    }

    /// The number in a decimal field or in characters, or one of the run-time library's refusals.
    pub(super) fn read_number(&mut self, operand: Operand) -> Lowered<Value> {
        let field = self.bytes(operand)?;
        self.charge(field.length);
        let ty = self.asm.size(field.ty as usize);
        Ok(self.asm.call(
            runtime::read_number as *const (),
            &[ty, field.start, field.length],
        ))
    }

    pub(super) fn operand(&mut self, expr: &Expr) -> Lowered<Operand> {
        let number = match expr {
            Expr::Constant(value::Value::Field(ty, contents)) => {
                return self.constant(*ty, contents);
            }
            Expr::Name(name) => return self.lookup(*name),
            Expr::Call(..) | Expr::Output => return Err(Unsupported),
            Expr::Join(parts) => return self.join(parts),
            Expr::Constant(value::Value::Number(number)) => self.asm.int(*number),
            Expr::Length(name) => {
                let operand = self.lookup(*name)?;
                let (bits, unit) = (self.bit_length(operand), operand.ty().unit());
                match (self.asm.known_size(bits), operand) {
                    (Some(bits), _) => self.asm.size(bits / unit),
                    (None, Operand::Bytes(bytes)) if unit == 8 => bytes.length,
                    (None, _) => self.asm.builder.ins().udiv_imm_u(bits, unit as i64),
                }
            }
            Expr::ValueOf(name) => self
                .lookup(*name)
                .and_then(|operand| self.integer(operand))?,
            Expr::Arithmetic(first, rest) => {
                self.terms_lowered += rest.len() / 4;
                if rest.len() > 256 {
                    return Err(Unsupported);
                }
                let mut sum = self.number(first)?;
                for (operator, operand) in rest {
                    let operand = self.number(operand)?;
                    sum = self.arithmetic(*operator, sum, operand)?;
                }
                sum
            }
        };
        Ok(Operand::Number(number))
    }

    pub(super) fn number(&mut self, expr: &Expr) -> Lowered<Value> {
        let operand = self.operand(expr)?;
        if operand.ty().is_characters() {
            Err(Unsupported)
        } else {
            self.integer(operand)
        }
    }

    fn arithmetic(&mut self, operator: Operator, left: Value, right: Value) -> Lowered<Value> {
        if let (Some(left), Some(right)) = (self.asm.known(left), self.asm.known(right)) {
            return Ok(self
                .asm
                .int(operator.apply(left, right).ok_or(Unsupported)?));
        }
        if operator.is_bitwise() || operator == Operator::Modulo {
            return Err(Unsupported);
        }
        if let Some((lowest, highest)) =
            result_bounds(operator, self.asm.bounds(left), self.asm.bounds(right))
        {
            let result = match operator {
                Operator::Add => self.asm.builder.ins().iadd(left, right),
                Operator::Subtract => self.asm.builder.ins().isub(left, right),
                Operator::Multiply => self.asm.builder.ins().imul(left, right),
                _ => self.asm.builder.ins().sdiv(left, right),
            };
            return Ok(self.asm.bounded(result, lowest, highest));
        }
        let (result, overflowed) = match operator {
            Operator::Add => self.asm.builder.ins().sadd_overflow(left, right),
            Operator::Subtract => self.asm.builder.ins().ssub_overflow(left, right),
            Operator::Multiply => self.asm.builder.ins().smul_overflow(left, right),
            _ => {
                self.guard_that(right, IntCC::NotEqual, 0);
                self.guard_that(left, IntCC::NotEqual, i64::MIN);
                return Ok(self.asm.builder.ins().sdiv(left, right));
            }
        };
        self.guard_that(overflowed, IntCC::Equal, 0);
        Ok(result)
    }

    fn join(&mut self, parts: &[Expr]) -> Lowered<Operand> {
        if parts.len() > 256 {
            return Err(Unsupported);
        }
        self.terms_lowered += parts.len();
        let parts = parts
            .iter()
            .map(|part| self.operand(part))
            .collect::<Lowered<Vec<_>>>()?;
        let ty = parts[0].ty();
        if parts.iter().any(|part| part.ty() != ty) {
            return Err(Unsupported);
        }
        let words = parts
            .iter()
            .map(|&part| self.word(part))
            .collect::<Lowered<Vec<_>>>();
        let bits = words.iter().flatten().map(|(_, bits)| bits).sum();
        let (Ok(words), 0..=64) = (words, bits) else {
            return self.join_in_memory(ty, &parts);
        };
        let zero = self.asm.int(0);
        let raw = words.into_iter().fold(zero, |high, (low, bits)| {
            self.asm.concatenate(high, low, bits)
        });
        Ok(Operand::Word { ty, bits, raw })
    }

    fn join_in_memory(&mut self, ty: Type, parts: &[Operand]) -> Lowered<Operand> {
        let parts = parts
            .iter()
            .map(|&part| self.bytes(part))
            .collect::<Lowered<Vec<_>>>()?;
        let mut offsets = vec![self.asm.int(0)];
        for (index, part) in parts.iter().enumerate() {
            offsets.push(self.asm.add(offsets[index], part.length));
        }
        let length = offsets[parts.len()];
        let longest = self.asm.known_size(length).unwrap_or(LONGEST_JOINED);
        self.guard_that(length, IntCC::SignedLessThanOrEqual, longest as i64);
        let start = self.scratch(longest)?;
        for (part, offset) in parts.iter().zip(offsets) {
            let to = self.asm.add(start, offset);
            self.asm.copy(part.start, to, part.length);
        }
        Ok(Operand::Bytes(Bytes {
            is_scratch: true,
            ..Bytes::new(ty, start, length)
        }))
    }

    pub(super) fn field(&mut self, descriptor: &Descriptor) -> Lowered<Field> {
        let ty = match descriptor.ty {
            TypeRef::Fixed(ty) => ty,
            TypeRef::Of(name) => self.lookup(name)?.ty(),
        };
        let replication = self.count(&descriptor.replication)?;
        let length = match (&descriptor.replication, &descriptor.length) {
            // `(N,E,C,N)` is RFC 138's way to repeat, and one count tells that no padding follows.
            (Extent::Given(Expr::Name(count)), Extent::Given(Expr::Name(length)))
                if count == length =>
            {
                replication
            }
            (_, length) => self.count(length)?,
        };
        let value = descriptor
            .value
            .as_ref()
            .map(|value| self.operand(value))
            .transpose()?;
        Ok(Field {
            ty,
            value,
            replication,
            length,
        })
    }

    fn count(&mut self, extent: &Extent) -> Lowered<Option<Value>> {
        let Some(expr) = extent.given() else {
            return Ok(None);
        };
        let count = self.number(expr)?;
        match self.asm.known(count) {
            Some(known @ ..=LARGEST_COUNT) => Ok(Some(self.asm.int(known.max(0)))),
            Some(_) => Err(Unsupported),
            None if matches!(self.asm.bounds(count), (0.., ..=LARGEST_COUNT)) => Ok(Some(count)),
            None => {
                let zero = self.asm.int(0);
                let count = self.asm.builder.ins().smax(count, zero);
                self.guard_that(count, IntCC::SignedLessThanOrEqual, LARGEST_COUNT);
                Ok(Some(count))
            }
        }
    }
}
