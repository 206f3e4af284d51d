//! Vector code that looks for a byte: validation of characters, and terms with `#`.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{BlockArg, InstBuilder, Value};

use super::asm::VECTOR;
use super::input::{Size, Wanted};
use super::operand::{Bytes, Field, Operand};
use super::{Lowered, Lowering, Unsupported};
use crate::form::datatype::Type;
use crate::form::fast::executor::word_of;
use crate::form::fast::frame::Reason;
use crate::form::fast::runtime;
use crate::form::program::{Descriptor, Extent, Term};
use crate::form::reference::pattern::{Expect, Pattern, Verdict};

/// A longer field is validated by the kernels, whose vectors are wider.
const LONGEST_VALIDATED_INLINE: usize = 160;

const LONGEST_TERMINATOR: usize = 64;

/// The bytes that end a run.
#[derive(Clone, Copy, Default)]
struct Stops {
    /// Those from this value up.
    from: Option<u8>,
    equal_to: Option<Value>,
    other_than: Option<Value>,
}

/// Neighbouring fields of one character type.
pub(super) struct Stretch {
    ty: Type,
    base: Value,
    bytes: std::ops::Range<usize>,
}

/// Up to eight bytes of a terminator.
#[derive(Clone, Copy)]
struct Piece {
    raw: Value,
    bits: usize,
}

impl Lowering<'_, '_> {
    /// The bytes that are not valid for a type, if they are a range.
    fn invalid_bytes(&self, ty: Type) -> Lowered<Stops> {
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
    fn stops_in(&mut self, stops: Stops, base: Value, offset: usize) -> Value {
        let bytes = self.asm.load_vector(base, offset);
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
        let mut all = None;
        for (condition, operand) in [from, equal_to, other_than].into_iter().flatten() {
            let found = condition.map_or(operand, |condition| {
                let operand = self.asm.splat(operand);
                self.asm.compare(condition, bytes, operand)
            });
            all = Some(all.map_or(found, |all| self.asm.builder.ins().bor(all, found)));
        }
        all.unwrap_or_else(|| self.asm.builder.ins().bxor(bytes, bytes))
    }

    /// The term fails unless the field is valid for its character type.
    pub(super) fn validate_characters(&mut self, field: Operand) -> Lowered<()> {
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
                    (Ok(stops), Some(length @ 1..=LONGEST_VALIDATED_INLINE)) => {
                        self.has_no_stop(stops, field.start, length)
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

    fn is_valid_by_kernel(&mut self, field: Bytes) -> Value {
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

    pub(super) fn open_term(
        &mut self,
        term: &Term,
        descriptor: &Descriptor,
        next: Option<&Term>,
    ) -> Lowered<Operand> {
        let field = self.field(descriptor)?;
        let ty = field.ty;
        let repeats = matches!(descriptor.replication, Extent::Open);
        // These are found by their terminator alone, and validated afterwards.
        let is_checked_after = !repeats && matches!(ty, Type::U | Type::Ad | Type::Ed);
        let mut stops = if is_checked_after {
            Stops::default()
        } else {
            self.invalid_bytes(ty)?
        };
        if !repeats && ty.is_binary() {
            return Err(Unsupported);
        }
        let described = match field.value.is_some() || repeats {
            true => Some(self.wanted_for(
                term,
                Field {
                    replication: field.replication.filter(|_| !repeats),
                    ..field
                },
            )?),
            false => None,
        };
        let terminator = next.map(|next| self.terminator(next)).transpose()?;
        stops.equal_to = terminator
            .as_ref()
            .map(|words| self.asm.shift_right(words[0].raw, words[0].bits - 8));
        let may_be_inside_a_unit = |first: i64| ty == Type::U && first & 0xC0 == 0x80;
        if is_checked_after
            && stops
                .equal_to
                .and_then(|first| self.asm.known(first))
                .is_none_or(may_be_inside_a_unit)
        {
            return Err(Unsupported);
        }

        let (start, 0) = self.cursor_position() else {
            return Err(Unsupported);
        };
        match described {
            Some(Wanted {
                size: Size::Bits(8),
                start: copy,
                ..
            }) if repeats => match copy.map(|copy| self.word(copy)) {
                Some(Ok((byte, 8))) => stops.other_than = Some(byte),
                Some(_) => return Err(Unsupported),
                None => {}
            },
            Some(_) if repeats => return Err(Unsupported),
            Some(head) => drop(self.match_wanted(head)?),
            None => {}
        }
        let (first_unit, _) = self.cursor_position();
        let end = self.run_end(first_unit, stops, &terminator.unwrap_or_default());
        self.move_cursor_to(end, 0);
        let mut taken = Bytes::new(ty, start, self.asm.builder.ins().isub(end, start));
        self.charge(taken.length);
        if ty == Type::U {
            let valid = self.is_valid_by_kernel(taken);
            self.guard(valid, Reason::GaveUp);
        } else if is_checked_after {
            taken.number = Some(self.integer(Operand::Bytes(taken))?);
        }
        Ok(Operand::Bytes(taken))
    }

    fn terminator(&mut self, term: &Term) -> Lowered<Vec<Piece>> {
        if let Some(pattern) = self.evaluate_now(term, |scope| scope.pattern(term))? {
            return self.constant_terminator(&pattern);
        }
        let wanted = self.wanted(term)?;
        let (raw, bits) = self.word(wanted.start.ok_or(Unsupported)?)?;
        if !matches!(wanted.size, Size::Bits(size) if size == bits)
            || bits == 0
            || !bits.is_multiple_of(8)
        {
            return Err(Unsupported);
        }
        // One that is not valid for its own type never matches.
        if let Some(from) = self.invalid_bytes(wanted.ty)?.from {
            for shift in (0..bits).step_by(8) {
                let shifted = self.asm.shift_right(raw, shift);
                let byte = self.asm.low_bits(shifted, 8);
                self.guard_that(byte, IntCC::UnsignedLessThan, from.into());
            }
        }
        Ok(vec![Piece { raw, bits }])
    }

    fn constant_terminator(&mut self, pattern: &Pattern) -> Lowered<Vec<Piece>> {
        let Expect::Start(bits) = &pattern.expect else {
            return Err(Unsupported);
        };
        let is_whole = pattern.judge(bits, &mut 0, &self.program.charsets) == Verdict::Match;
        if !is_whole
            || !bits.len().is_multiple_of(8)
            || !(1..=LONGEST_TERMINATOR).contains(&(bits.len() / 8))
        {
            return Err(Unsupported);
        }
        Ok(bits
            .chunks(64)
            .map(|word| Piece {
                raw: self.asm.int(word_of(word) as i64),
                bits: word.len(),
            })
            .collect())
    }

    /// The address where a run ends. The code leaves if the window ends first.
    fn run_end(&mut self, start: Value, stops: Stops, terminator: &[Piece]) -> Value {
        let (head, at) = self.asm.begin_loop(start);
        let within = self
            .asm
            .compare(IntCC::UnsignedLessThan, at, self.registers.input_end);
        self.guard(within, Reason::Starved);
        let [low, high] = [0, VECTOR].map(|offset| {
            let found = self.stops_in(stops, at, offset);
            self.asm.top_bits(found)
        });
        let mask = self.asm.concatenate(high, low, VECTOR);
        let (none, next) = (
            self.asm.compare_to(IntCC::Equal, mask, 0),
            self.asm.offset(at, 2 * VECTOR),
        );
        self.asm.repeat_while(none, head, next);

        let index = self.asm.builder.ins().ctz(mask);
        let end = self.asm.add(at, index);
        let length: usize = terminator.iter().map(|piece| piece.bits / 8).sum();
        let seen = self.asm.offset(end, length.max(1));
        let within = self.asm.compare(
            IntCC::UnsignedLessThanOrEqual,
            seen,
            self.registers.input_end,
        );
        self.guard(within, Reason::Starved);
        if length < 2 {
            return end;
        }

        // The terminator's first byte without the rest of it is one more unit, if it is valid as one.
        let (done, false_start) = (self.asm.block(), self.asm.block());
        for (index, piece) in terminator.iter().enumerate() {
            let found = self.asm.load_bits(end, index * 64, piece.bits);
            let same = self.asm.compare(IntCC::Equal, found, piece.raw);
            self.asm.require(same, false_start);
        }
        self.asm.jump(done);
        self.asm.start(false_start);
        let misfits = self.stops_in(
            Stops {
                equal_to: None,
                ..stops
            },
            end,
            0,
        );
        let misfits = self.asm.top_bits(misfits);
        let (misfit, next) = (self.asm.low_bits(misfits, 1), self.asm.offset(end, 1));
        self.asm
            .builder
            .ins()
            .brif(misfit, done, &[], head, &[BlockArg::Value(next)]);
        self.asm.start(done);
        end
    }
}
