//! Values in generated code, and their moves between registers and memory.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::asm::SHORT;
use super::{Lowered, Lowering, Unsupported};
use crate::form::bits::{self, BitStr};
use crate::form::datatype::Type;
use crate::form::fast::executor::word_of;
use crate::form::fast::frame::Reason;
use crate::form::fast::version::{Carried, Grain, Shape};
use crate::form::program::Name;
use crate::form::state::SLACK;
use crate::form::value::NUMBER_BITS;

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
    Bits(Bits),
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

/// Bits in memory that may start and end inside a byte, with slack after them.
#[derive(Clone, Copy)]
pub(super) struct Bits {
    pub(super) ty: Type,
    pub(super) start: Value,
    /// The bit of that byte at which they start.
    pub(super) phase: Value,
    pub(super) bits: Value,
    pub(super) is_scratch: bool,
}

/// The size of a field.
#[derive(Clone, Copy)]
pub(super) enum Size {
    Fixed(usize),
    Bytes(Value),
    Bits(Value),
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
            Self::Word { ty, .. } | Self::Bytes(Bytes { ty, .. }) | Self::Bits(Bits { ty, .. }) => {
                ty
            }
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
            Self::Bits(bits) => Self::Bits(Bits { ty, ..bits }),
        }
    }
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
        let Carried {
            slot, shape, known, ..
        } = self.carried(name).ok_or(Unsupported)?;
        let offset = slot * size_of::<[u64; 2]>();
        let word = match known {
            Some(known) => self.asm.int(known as i64),
            None => self.read_slot(offset),
        };
        Ok(match shape {
            Shape::Unbound => return Err(Unsupported),
            Shape::Number => Operand::Number(word),
            Shape::Word(ty, bits) => Operand::Word {
                ty,
                bits,
                raw: word,
            },
            Shape::Bytes(ty) => Operand::Bytes(Bytes::new(ty, word, self.read_slot(offset + 8))),
            Shape::Bits(ty) => {
                let extent = self.read_slot(offset + 8);
                let (phase, bits) = (
                    self.asm.low_bits(extent, 3),
                    self.asm.shift_right(extent, 3),
                );
                Operand::Bits(Bits {
                    ty,
                    start: word,
                    phase,
                    bits,
                    is_scratch: false,
                })
            }
        })
    }

    pub(super) fn constant(&mut self, ty: Type, contents: &BitStr) -> Operand {
        if contents.len() <= 64 {
            return Operand::Word {
                ty,
                bits: contents.len(),
                raw: self.asm.int(word_of(contents) as i64),
            };
        }
        let padded = [&bits::bytes_of(contents), &[0; SLACK][..]].concat();
        let start = self.asm.address(&padded[..]);
        self.keep(padded);
        self.field_at(ty, start, Size::Fixed(contents.len()))
    }

    /// The field that starts with this byte.
    pub(super) fn field_at(&mut self, ty: Type, start: Value, size: Size) -> Operand {
        let phase = self.asm.int(0);
        self.field_from(ty, (start, phase), size)
    }

    pub(super) fn field_from(
        &mut self,
        ty: Type,
        (start, phase): (Value, Value),
        size: Size,
    ) -> Operand {
        let length = match size {
            _ if self.asm.known(phase) != Some(0) => None,
            Size::Fixed(bits) => bits.is_multiple_of(8).then(|| self.asm.size(bits / 8)),
            Size::Bytes(length) => Some(length),
            Size::Bits(bits) => {
                (self.asm.low_zeros(bits) >= 3).then(|| self.asm.shift_right(bits, 3))
            }
        };
        if let Some(length) = length {
            return Operand::Bytes(Bytes::new(ty, start, length));
        }
        let bits = self.bits_in(size);
        self.narrow(Operand::Bits(Bits {
            ty,
            start,
            phase,
            bits,
            is_scratch: false,
        }))
    }

    pub(super) fn bits_in(&mut self, size: Size) -> Value {
        match size {
            Size::Fixed(bits) => self.asm.size(bits),
            Size::Bytes(length) => self.asm.shift_left(length, 3),
            Size::Bits(bits) => bits,
        }
    }

    /// The size of a field of this many bits. Unless the grain allows more, it is whole bytes.
    pub(super) fn size_from_bits(&mut self, ty: Type, bits: Value) -> Size {
        if let Some(bits) = self.asm.known_size(bits) {
            return Size::Fixed(bits);
        }
        if !ty.fills_bytes() && self.asm.low_zeros(bits) < 3 {
            if self.grain > Grain::Bytes || ty == Type::D {
                return Size::Bits(bits);
            }
            let odd = self.asm.low_bits(bits, 3);
            let is_whole = self.asm.compare_to(IntCC::Equal, odd, 0);
            self.guard(is_whole, Reason::Unaligned);
        }
        Size::Bytes(self.asm.shift_right(bits, 3))
    }

    pub(super) fn size_of(&mut self, ty: Type, units: Value) -> Lowered<Size> {
        match self.asm.known_size(units) {
            Some(units) if !ty.allows_length(units) => return Err(Unsupported),
            None if ty.unit() == 8 => return Ok(Size::Bytes(units)),
            None if ty.is_float() => return Err(Unsupported),
            None if ty.is_little_endian() => {
                let odd = self.asm.low_bits(units, 3);
                self.guard_that(odd, IntCC::Equal, 0);
            }
            _ => {}
        }
        let unit = self.asm.size(ty.unit());
        let bits = self.asm.multiply(units, unit);
        Ok(self.size_from_bits(ty, bits))
    }

    pub(super) fn bit_length(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Number(_) => self.asm.size(NUMBER_BITS),
            Operand::Word { bits, .. } => self.asm.size(bits),
            Operand::Bytes(bytes) => self.asm.shift_left(bytes.length, 3),
            Operand::Bits(field) => field.bits,
        }
    }

    pub(super) fn known_bits(&mut self, operand: Operand) -> Option<usize> {
        let bits = self.bit_length(operand);
        self.asm.known_size(bits)
    }

    /// The same value in a register, if it is known to fit one.
    pub(super) fn narrow(&mut self, operand: Operand) -> Operand {
        let Some(bits @ ..=64) = self.known_bits(operand) else {
            return operand;
        };
        let raw = match operand {
            Operand::Bytes(field) => self.asm.load_bits(field.start, 0, bits),
            Operand::Bits(field) => self.asm.load_field(field.start, field.phase, bits),
            _ => return operand,
        };
        Operand::Word {
            ty: operand.ty(),
            bits,
            raw,
        }
    }

    /// The bits in a field, and their number, if they fit a register.
    pub(super) fn word(&mut self, operand: Operand) -> Lowered<(Value, usize)> {
        match self.narrow(operand) {
            Operand::Word { bits, raw, .. } => Ok((raw, bits)),
            _ => Err(Unsupported),
        }
    }

    /// Puts a left-justified word in scratch, as a field of this size.
    pub(super) fn spill(&mut self, ty: Type, word: Value, bits: Value) -> Bits {
        let start = self.asm.scratch(8 + SLACK);
        self.asm.store_left(word, start);
        Bits {
            ty,
            start,
            phase: self.asm.int(0),
            bits,
            is_scratch: true,
        }
    }

    /// The same field in memory, wherever it starts.
    pub(super) fn bits(&mut self, operand: Operand) -> Lowered<Bits> {
        let bits = self.bit_length(operand);
        match operand {
            Operand::Number(_) => Err(Unsupported),
            Operand::Word {
                ty,
                bits: count,
                raw,
            } => {
                let word = self.asm.shift_left(raw, 64 - count);
                Ok(self.spill(ty, word, bits))
            }
            Operand::Bytes(Bytes {
                ty,
                start,
                is_scratch,
                ..
            }) => Ok(Bits {
                ty,
                start,
                phase: self.asm.int(0),
                bits,
                is_scratch,
            }),
            Operand::Bits(field) => Ok(field),
        }
    }

    pub(super) fn is_whole_bytes(&mut self, operand: Operand) -> bool {
        matches!(operand, Operand::Bytes(_))
            || operand.ty().fills_bytes()
            || self
                .known_bits(operand)
                .is_some_and(|bits| bits.is_multiple_of(8))
    }

    /// The same field in memory, from the start of a byte.
    pub(super) fn bytes(&mut self, operand: Operand) -> Lowered<Bytes> {
        match operand {
            Operand::Bytes(bytes) => return Ok(bytes),
            _ if !self.is_whole_bytes(operand) => return Err(Unsupported),
            _ => {}
        }
        let Bits {
            ty,
            start,
            phase,
            bits,
            is_scratch,
        } = self.bits(operand)?;
        let length = self.asm.shift_right(bits, 3);
        if self.asm.known(phase) == Some(0) {
            return Ok(Bytes {
                is_scratch,
                ..Bytes::new(ty, start, length)
            });
        }
        let (aligned, done) = (self.asm.variable(start), self.asm.block());
        self.asm.require(phase, done);
        let copy = self.allocate(length);
        self.asm.copy_shifted(start, phase, copy, length);
        self.asm.set(aligned, copy);
        self.asm.join(done);
        self.charge(length);
        Ok(Bytes::new(ty, self.asm.get(aligned), length))
    }

    /// The same value where it lasts until the code returns.
    pub(super) fn lasting(&mut self, operand: Operand) -> Operand {
        let mut operand = self.narrow(operand);
        if let Operand::Bytes(Bytes {
            start,
            is_scratch: is_scratch @ true,
            ..
        })
        | Operand::Bits(Bits {
            start,
            is_scratch: is_scratch @ true,
            ..
        }) = &mut operand
        {
            // Scratch holds one word.
            let (word, size) = (self.asm.load(*start, 0), self.asm.size(8));
            *start = self.allocate(size);
            self.asm.store(word, *start, 0);
            *is_scratch = false;
        }
        operand
    }

    /// The value of a big-endian binary field of at most [`SHORT`] bits.
    pub(super) fn short_integer(&mut self, field: Bits) -> Value {
        let word = self.asm.load_short(field.start, field.phase);
        if !field.ty.is_twos_complement() {
            let most = self.asm.bounds(field.bits).1.clamp(0, SHORT as i64);
            let number = self.asm.first_bits(word, field.bits);
            return self.asm.bounded(number, 0, (1 << most) - 1);
        }
        let count = self.asm.rest_of(64, field.bits);
        let number = self.asm.builder.ins().sshr(word, count);
        self.asm.select(field.bits, number, field.bits)
    }
}
