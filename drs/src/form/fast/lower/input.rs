//! Input terms of known length: bounds, validity and expected values.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Inst, InstBuilder, Value};

use super::operand::{Bytes, Field, Operand};
use super::{Lowered, Lowering, Unsupported, digits};
use crate::form::datatype::Type;
use crate::form::fast::frame::Reason;
use crate::form::fast::runtime;
use crate::form::program::{Rule, Term, TermKind};
use crate::form::reference::pattern::{Expect, Pattern};

/// One bounds check serves all the fixed-size terms that end within this many bytes of it.
const SHARED_CHECK_BYTES: usize = 4096;
/// The longest field of varying length that is copied to a byte boundary.
const LONGEST_REALIGNED: usize = 1024;
const MOST_DIGITS: usize = 38;

/// Where the next input term begins: a constant number of bits past an address.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    base: Value,
    offset: usize,
    /// The instruction that holds the size of the last bounds check, and that size at first.
    check: Option<(Inst, usize)>,
    pub(super) has_moved: bool,
    pub(super) may_have_moved: bool,
}

impl Cursor {
    pub(super) fn new(base: Value, phase: usize) -> Self {
        Self {
            base,
            offset: phase,
            check: None,
            has_moved: false,
            may_have_moved: false,
        }
    }
}

/// The size of a field.
#[derive(Clone, Copy)]
pub(super) enum Size {
    Bits(usize),
    Bytes(Value),
}

/// What an input term accepts.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub(super) ty: Type,
    pub(super) size: Size,
    /// No longer than the field.
    pub(super) start: Option<Operand>,
    pub(super) number: Option<i64>,
}

impl Lowering<'_, '_> {
    /// The address of the cursor's byte, and its bit in that byte.
    pub(super) fn cursor_position(&mut self) -> (Value, usize) {
        let Cursor { base, offset, .. } = self.now.cursor;
        (self.asm.offset(base, offset / 8), offset % 8)
    }

    /// Gives the term's value, unless that has no form in generated code.
    pub(super) fn input_term(&mut self, rule: &Rule, index: usize) -> Lowered<Option<Operand>> {
        let term = &rule.terms[index];
        match &term.kind {
            TermKind::Field(descriptor) if descriptor.is_open() => self
                .open_term(term, descriptor, rule.terminator(index))
                .map(Some),
            _ => self
                .wanted(term)
                .and_then(|wanted| self.match_wanted(wanted)),
        }
    }

    pub(super) fn wanted(&mut self, term: &Term) -> Lowered<Wanted> {
        if let Some(pattern) = self.evaluate_now(term, |scope| scope.pattern(term))? {
            return self.wanted_from(&pattern);
        }
        match &term.kind {
            TermKind::Name(name) => {
                let contents = self
                    .lookup(*name)
                    .and_then(|value| self.contents(term, value))?;
                Ok(self.exactly(Type::B, contents))
            }
            TermKind::Field(descriptor) => self
                .field(descriptor)
                .and_then(|field| self.wanted_for(term, field)),
            _ => Err(Unsupported),
        }
    }

    pub(super) fn wanted_from(&mut self, pattern: &Pattern) -> Lowered<Wanted> {
        let Pattern { ty, copies, .. } = *pattern;
        if copies != 1 && (ty.is_decimal() || ty == Type::U) {
            return Err(Unsupported);
        }
        let (start, number) = match &pattern.expect {
            Expect::Anything => (None, None),
            Expect::Start(start) => (Some(self.constant(ty, start)?), None),
            Expect::Number(number) => (None, Some(number.to_i64().ok_or(Unsupported)?)),
        };
        Ok(Wanted {
            ty,
            size: Size::Bits(pattern.bits()),
            start,
            number,
        })
    }

    fn exactly(&mut self, ty: Type, contents: Operand) -> Wanted {
        let size = match contents {
            Operand::Bytes(bytes) => self.size_in_bytes(bytes.length),
            Operand::Word { bits, .. } => Size::Bits(bits),
            Operand::Number(_) => unreachable!("a number is fitted before it is matched"),
        };
        Wanted {
            ty,
            size,
            start: Some(contents),
            number: None,
        }
    }

    pub(super) fn wanted_for(&mut self, term: &Term, field: Field) -> Lowered<Wanted> {
        let Field {
            ty,
            value,
            replication,
            length,
        } = field;
        let Some(value) = value else {
            let units = match (replication, length) {
                (Some(_), Some(_)) if self.program.repeats_fields || ty.is_number() => {
                    return Err(Unsupported);
                }
                _ => length.or(replication).unwrap_or_else(|| self.asm.int(1)),
            };
            return Ok(Wanted {
                ty,
                size: self.size_of(ty, units)?,
                start: None,
                number: None,
            });
        };
        let size = length.map(|length| self.size_of(ty, length)).transpose()?;
        let is_field = !matches!(value, Operand::Number(_));
        let start = match size {
            _ if replication.is_some() || ty.is_decimal() => return Err(Unsupported),
            Some(Size::Bytes(_)) => return Err(Unsupported),
            _ if ty.is_characters() && value.ty() == ty => value,
            _ if ty.is_characters() => self.translate_word(value, ty)?,
            _ if ty.is_bits() && is_field && value.ty().is_bits() => {
                self.fit_binary(term, ty, value, None)?
            }
            _ => self.fit_binary(term, ty, value, size)?,
        };
        let start = self.narrow(start);
        let whole = self.exactly(ty, start);
        match (size, whole.size, start) {
            (None, ..) => Ok(whole),
            (Some(size @ Size::Bits(field)), Size::Bits(own), _) if own <= field => {
                Ok(Wanted { size, ..whole })
            }
            (Some(Size::Bits(bits)), Size::Bits(own), Operand::Word { raw, .. })
                if ty != Type::U =>
            {
                let raw = if ty.is_bits() {
                    self.asm.low_bits(raw, bits)
                } else {
                    self.asm.shift_right(raw, own - bits)
                };
                Ok(self.exactly(ty, Operand::Word { ty, bits, raw }))
            }
            _ => Err(Unsupported),
        }
    }

    fn size_in_bytes(&mut self, bytes: Value) -> Size {
        self.asm
            .known_size(bytes)
            .map_or(Size::Bytes(bytes), |bytes| Size::Bits(bytes * 8))
    }

    /// A length that is not constant must come to whole bytes.
    pub(super) fn size_of(&mut self, ty: Type, units: Value) -> Lowered<Size> {
        match self.asm.known_size(units) {
            Some(units) if ty.is_little_endian() && !units.is_multiple_of(8) => Err(Unsupported),
            Some(units) => Ok(Size::Bits(units * ty.unit())),
            None if ty.unit() == 8 => Ok(Size::Bytes(units)),
            None => {
                let unit = self.asm.size(ty.unit());
                let bits = self.asm.multiply(units, unit);
                let odd = self.asm.low_bits(bits, 3);
                self.guard_that(odd, IntCC::Equal, 0);
                Ok(Size::Bytes(self.asm.shift_right(bits, 3)))
            }
        }
    }

    pub(super) fn match_wanted(&mut self, wanted: Wanted) -> Lowered<Option<Operand>> {
        let Cursor { base, offset, .. } = self.now.cursor;
        let mut field = self.take(wanted.ty, wanted.size)?;
        match wanted.start.map(|start| self.narrow(start)) {
            None => {}
            Some(Operand::Word { bits, raw, .. }) => {
                let found = self.asm.load_bits(base, offset, bits);
                let same = self.asm.compare(IntCC::Equal, found, raw);
                self.succeed_if(same);
            }
            Some(start) => {
                let (start, found) = (self.bytes(start)?, self.bytes(field.ok_or(Unsupported)?)?);
                let found = Bytes {
                    ty: start.ty,
                    length: start.length,
                    ..found
                };
                let same =
                    self.compare_text(IntCC::Equal, Operand::Bytes(start), Operand::Bytes(found))?;
                self.succeed_if(same);
            }
        }
        let is_valid = match wanted.size {
            _ if wanted.ty.is_binary() => true,
            Size::Bits(bits) => bits == 0 || self.validates_later(wanted.ty, base, offset, bits),
            Size::Bytes(_) => false,
        };
        if !is_valid {
            field = Some(self.validate(field.ok_or(Unsupported)?, wanted)?);
        }
        Ok(field)
    }

    fn validate(&mut self, field: Operand, wanted: Wanted) -> Lowered<Operand> {
        if wanted.ty.is_characters() {
            self.validate_characters(field)?;
            return Ok(field);
        }
        let bytes = self.bytes(field)?;
        let number = match self.asm.known_size(bytes.length) {
            Some(length) if digits::digits_in(wanted.ty, length).is_some() => {
                self.match_digits(wanted.ty, bytes.start, length)
            }
            Some(length) if digits::capacity(wanted.ty, length) <= MOST_DIGITS => {
                let number = self.read_number(Operand::Bytes(bytes))?;
                let valid = self
                    .asm
                    .compare_to(IntCC::NotEqual, number, runtime::INVALID);
                self.succeed_if(valid);
                if digits::capacity(wanted.ty, length) > digits::IN_A_WORD
                    && wanted.number.is_none()
                {
                    return Ok(Operand::Bytes(bytes));
                }
                self.guard_that(number, IntCC::NotEqual, runtime::TOO_WIDE);
                number
            }
            _ => return Err(Unsupported),
        };
        if let Some(expected) = wanted.number {
            let same = self.asm.compare_to(IntCC::Equal, number, expected);
            self.succeed_if(same);
        }
        Ok(Operand::Bytes(Bytes {
            number: Some(number),
            ..bytes
        }))
    }

    /// Moves the cursor over a field that is wholly in the window.
    pub(super) fn take(&mut self, ty: Type, size: Size) -> Lowered<Option<Operand>> {
        let (start, phase) = self.cursor_position();
        let length = match size {
            Size::Bits(bits) => {
                let Cursor { base, offset, .. } = self.now.cursor;
                self.require_input((offset + bits).div_ceil(8));
                let cursor = &mut self.now.cursor;
                cursor.offset += bits;
                cursor.has_moved |= bits > 0;
                cursor.may_have_moved |= bits > 0;
                match (phase, bits % 8) {
                    (0, 0) => self.asm.size(bits / 8),
                    _ if bits <= 64 => {
                        return Ok(Some(Operand::Word {
                            ty,
                            bits,
                            raw: self.asm.load_bits(base, offset, bits),
                        }));
                    }
                    (_, 0) => self.asm.size(bits / 8),
                    _ => return Ok(None),
                }
            }
            Size::Bytes(length) => {
                let end = self.asm.add(start, length);
                let touched = self.asm.offset(end, phase.min(1));
                let within = self.asm.compare(
                    IntCC::UnsignedLessThanOrEqual,
                    touched,
                    self.registers.input_end,
                );
                self.guard(within, Reason::Starved);
                self.move_cursor_to(end, phase);
                length
            }
        };
        if phase == 0 {
            return Ok(Some(Operand::Bytes(Bytes::new(ty, start, length))));
        }
        let longest = self.asm.known_size(length).unwrap_or(LONGEST_REALIGNED);
        self.guard_that(length, IntCC::SignedLessThanOrEqual, longest as i64);
        let (copy, phase) = (self.scratch(longest)?, self.asm.size(phase));
        self.asm.call(
            runtime::copy_aligning as *const (),
            &[start, copy, length, phase],
        );
        Ok(Some(Operand::Bytes(Bytes {
            is_scratch: true,
            ..Bytes::new(ty, copy, length)
        })))
    }

    pub(super) fn move_cursor_to(&mut self, base: Value, phase: usize) {
        self.now.cursor = Cursor {
            base,
            offset: phase,
            check: None,
            may_have_moved: true,
            ..self.now.cursor
        };
    }

    /// Makes sure of this many bytes past the cursor's base, by widening the last check if it can.
    fn require_input(&mut self, bytes: usize) {
        match self.now.cursor.check {
            Some((size, first)) if bytes <= first + SHARED_CHECK_BYTES => {
                self.asm
                    .builder
                    .func
                    .replace(size)
                    .iconst(I64, bytes as i64);
            }
            _ => {
                let size = self.asm.size(bytes);
                let end = self.asm.builder.ins().iadd(self.now.cursor.base, size);
                let within = self.asm.compare(
                    IntCC::UnsignedLessThanOrEqual,
                    end,
                    self.registers.input_end,
                );
                self.guard(within, Reason::Starved);
                self.now.cursor.check = Some((
                    self.asm.builder.func.dfg.value_def(size).unwrap_inst(),
                    bytes,
                ));
            }
        }
    }
}
