//! Whether input is valid for its type, and the vector code that looks for a byte.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::asm::VECTOR;
use super::operand::{Bytes, Operand};
use super::{Lowered, Lowering, Unsupported, digits};
use crate::form::datatype::Type;
use crate::form::fast::runtime;

/// A longer field is validated by the kernels, whose vectors are wider.
const LONGEST_VALIDATED_INLINE: usize = 160;

/// The bytes that end a run.
#[derive(Clone, Copy, Default)]
pub(super) struct Stops {
    /// Those from this value up.
    pub(super) from: Option<u8>,
    pub(super) equal_to: Option<Value>,
    pub(super) other_than: Option<Value>,
    /// All but the ten digits that start with this zero.
    pub(super) not_digits: Option<u8>,
}

/// Neighbouring fields of one character type.
pub(super) struct Stretch {
    ty: Type,
    base: Value,
    bytes: std::ops::Range<usize>,
}

impl Lowering<'_, '_> {
    /// The bytes that are not valid for a type, if they are a range.
    pub(super) fn invalid_bytes(&self, ty: Type) -> Lowered<Stops> {
        let valid = match ty {
            Type::A | Type::E => self.program.charsets.valid_range(ty).ok_or(Unsupported)?,
            _ if ty.is_binary() => 0x100,
            _ => return Err(Unsupported),
        };
        Ok(Stops {
            from: u8::try_from(valid).ok(),
            ..Stops::default()
        })
    }

    /// A vector whose bytes have their top bit set where the run stops.
    pub(super) fn stops_in(&mut self, stops: Stops, base: Value, offset: usize) -> Value {
        let bytes = self.asm.load_vector(base, offset);
        self.stops_among(stops, bytes)
    }

    pub(super) fn stops_among(&mut self, stops: Stops, bytes: Value) -> Value {
        let from = stops.from.map(|from| match from {
            0x80 => (None, bytes),
            0xFF => (Some(IntCC::Equal), self.asm.int(0xFF)),
            _ => (
                Some(IntCC::UnsignedGreaterThanOrEqual),
                self.asm.int(from.into()),
            ),
        });
        let equal_to = stops.equal_to.map(|byte| (Some(IntCC::Equal), byte));
        let other_than = stops.other_than.map(|byte| (Some(IntCC::NotEqual), byte));
        let not_digits = stops.not_digits.map(|zero| {
            let (_, digits) = self.place_in_range(bytes, zero, 10);
            (None, self.asm.builder.ins().bnot(digits))
        });
        let mut all = None;
        for (condition, operand) in [from, equal_to, other_than, not_digits]
            .into_iter()
            .flatten()
        {
            let found = condition.map_or(operand, |condition| {
                let operand = self.asm.splat(operand);
                self.asm.compare(condition, bytes, operand)
            });
            all = Some(all.map_or(found, |all| self.asm.builder.ins().bor(all, found)));
        }
        all.unwrap_or_else(|| self.asm.builder.ins().bxor(bytes, bytes))
    }

    /// The term fails unless the field is valid for its character type.
    fn validate_characters(&mut self, field: Operand) -> Lowered<()> {
        let valid = match (self.invalid_bytes(field.ty()), self.narrow(field)) {
            (Ok(Stops { from: None, .. }), _) => return Ok(()),
            (
                Ok(Stops {
                    from: Some(from), ..
                }),
                Operand::Word { bits: 8, raw, .. },
            ) => self
                .asm
                .compare_to(IntCC::UnsignedLessThan, raw, from.into()),
            (stops, _) => {
                let field = self.bytes(field)?;
                match (stops, self.asm.known_size(field.length)) {
                    (Ok(stops), None | Some(..=LONGEST_VALIDATED_INLINE)) => {
                        self.has_no_stop_in(stops, field)
                    }
                    _ => self.is_valid_by_kernel(field),
                }
            }
        };
        self.succeed_if(valid);
        Ok(())
    }

    /// Leaves a field to be validated with its neighbours, if that is allowed. Offsets are in bits.
    pub(super) fn validates_later(
        &mut self,
        ty: Type,
        base: Value,
        offset: usize,
        bits: usize,
    ) -> bool {
        let is_plain = self.invalid_bytes(ty).is_ok() && offset.is_multiple_of(8);
        let Some(stretches) = self.now.unvalidated.as_mut().filter(|_| is_plain) else {
            return false;
        };
        let bytes = offset / 8..(offset + bits) / 8;
        match stretches.last_mut() {
            Some(last) if (last.ty, last.base, last.bytes.end) == (ty, base, bytes.start) => {
                last.bytes.end = bytes.end
            }
            _ => stretches.push(Stretch { ty, base, bytes }),
        }
        true
    }

    pub(super) fn validate_stretches(&mut self) -> Lowered<()> {
        for Stretch { ty, base, bytes } in self.now.unvalidated.take().into_iter().flatten() {
            let (start, length) = (
                self.asm.offset(base, bytes.start),
                self.asm.size(bytes.len()),
            );
            self.validate_characters(Operand::Bytes(Bytes::new(ty, start, length)))?;
        }
        Ok(())
    }

    pub(super) fn is_valid_by_kernel(&mut self, field: Bytes) -> Value {
        self.charge(field.length);
        let (charsets, ty) = (
            self.asm.address(&self.program.charsets),
            self.asm.size(field.ty as usize),
        );
        let valid = self.asm.call(
            runtime::valid_up_to as *const (),
            &[charsets, ty, field.start, field.length],
        );
        self.asm.compare(IntCC::Equal, valid, field.length)
    }

    fn has_no_stop(&mut self, stops: Stops, start: Value, length: usize) -> Value {
        let last = length.saturating_sub(VECTOR);
        let mut all = self.stops_in(stops, start, last);
        for offset in (0..last).step_by(VECTOR) {
            let found = self.stops_in(stops, start, offset);
            all = self.asm.builder.ins().bor(all, found);
        }
        let mask = self.asm.top_bits(all);
        let mask = if length < VECTOR {
            self.asm.low_bits(mask, length)
        } else {
            mask
        };
        self.asm.compare_to(IntCC::Equal, mask, 0)
    }

    /// A bit for each of 32 bytes, set where the run stops.
    pub(super) fn stop_mask(&mut self, stops: Stops, at: Value) -> Value {
        let [low, high] = [0, VECTOR].map(|offset| {
            let found = self.stops_in(stops, at, offset);
            self.asm.top_bits(found)
        });
        self.asm.concatenate(high, low, VECTOR)
    }

    /// Searches `length` units, `step` at a time, and gives the first find or something past them.
    /// `look` gives a word that is zero if its step has none, and the place of one, or else 64.
    pub(super) fn first_where(
        &mut self,
        length: Value,
        step: usize,
        look: impl FnOnce(&mut Self, Value) -> (Value, Value),
    ) -> Value {
        let zero = self.asm.int(0);
        if self.asm.bounds(length).1 <= step as i64 {
            return look(self, zero).1;
        }
        let (head, done) = self.asm.begin_loop(zero);
        let (found, place) = look(self, done);
        let next = self.asm.offset(done, step);
        let limit = self.asm.select(found, zero, length);
        let goes_on = self.asm.compare(IntCC::SignedLessThan, next, limit);
        self.asm.repeat_while(goes_on, head, next);
        self.asm.add(done, place)
    }

    fn has_no_stop_in(&mut self, stops: Stops, field: Bytes) -> Value {
        if let Some(length @ 1..=LONGEST_VALIDATED_INLINE) = self.asm.known_size(field.length) {
            return self.has_no_stop(stops, field.start, length);
        }
        self.charge(field.length);
        let first = self.first_where(field.length, 2 * VECTOR, |this, done| {
            let at = this.asm.add(field.start, done);
            let mask = this.stop_mask(stops, at);
            (mask, this.asm.builder.ins().ctz(mask))
        });
        self.asm
            .compare(IntCC::SignedGreaterThanOrEqual, first, field.length)
    }

    /// The term fails unless the field has no byte but this one.
    pub(super) fn validate_run(&mut self, field: Bytes, byte: Value) {
        let stops = Stops {
            other_than: Some(byte),
            ..Stops::default()
        };
        let is_a_run = self.has_no_stop_in(stops, field);
        self.succeed_if(is_a_run);
    }

    pub(super) fn is_known_valid(&self, ty: Type, raw: Value, bits: usize) -> bool {
        let is_valid = |raw: i64| {
            self.program
                .charsets
                .valid_up_to(ty, &raw.to_be_bytes()[8 - bits / 8..])
                == bits / 8
        };
        ty.is_characters() && self.asm.known(raw).is_some_and(is_valid)
    }

    /// The term fails unless the field is valid, and has the `expected` number if there is one.
    pub(super) fn validate(&mut self, field: Operand, expected: Option<i64>) -> Lowered<Operand> {
        let ty = field.ty();
        if ty == Type::D {
            return self.validate_bcd(field).map(|()| field);
        }
        if ty.is_characters() {
            let field = match field {
                Operand::Bits(_) => Operand::Bytes(self.bytes(field)?),
                _ => field,
            };
            return self.validate_characters(field).map(|()| field);
        }
        let bytes = self.bytes(field)?;
        let longest = self.asm.bounds(bytes.length).1 as usize;
        let most_digits = digits::capacity(ty, longest);
        let number =
            if self.asm.known(bytes.length).is_some() && digits::digits_in(ty, longest).is_some() {
                self.match_digits(ty, bytes.start, longest)
            } else {
                let number = self.read_number(Operand::Bytes(bytes))?;
                let valid = self
                    .asm
                    .compare_to(IntCC::NotEqual, number, runtime::INVALID);
                self.succeed_if(valid);
                if most_digits > digits::IN_A_WORD {
                    return Ok(Operand::Bytes(bytes));
                }
                // A copy, since the range holds only once the field has proved valid.
                let (number, largest) = (
                    self.asm.builder.ins().iadd_imm_s(number, 0),
                    10_i64.pow(most_digits as u32) - 1,
                );
                self.asm.bounded(number, -largest, largest)
            };
        if let Some(expected) = expected {
            let same = self.asm.compare_to(IntCC::Equal, number, expected);
            self.succeed_if(same);
        }
        Ok(Operand::Bytes(Bytes {
            number: Some(number),
            ..bytes
        }))
    }
}
