//! Input terms of known length: bounds and expected values.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Inst, InstBuilder, Value};

use super::asm::Asm;
use super::expression::Field;
use super::operand::{Bytes, Operand, Size};
use super::{Lowered, Lowering, Unsupported, digits};
use crate::form::datatype::Type;
use crate::form::fast::frame::{Frame, Reason};
use crate::form::fast::general::{Matcher, entry};
use crate::form::program::{Rule, Term, TermKind};
use crate::form::reference::pattern::{Expect, Pattern};
use crate::number::MAX_DIGITS;

/// One bounds check serves all the fixed-size terms that end within this many bytes of it.
const SHARED_CHECK_BYTES: usize = 4096;

/// Where the next input term begins: some bits past an address.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    base: Value,
    offset: usize,
    /// In place of `offset`, the bit of that byte, where it is not constant.
    varying_phase: Option<Value>,
    /// The instruction that holds the size of the last bounds check, and that size at first.
    check: Option<(Inst, usize)>,
    /// A `#` may run to the end of the input, and the terms after it must then fail quickly.
    pub(super) follows_a_scan: bool,
    pub(super) has_moved: bool,
    pub(super) may_have_moved: bool,
}

impl Cursor {
    pub(super) fn new(asm: &Asm<'_, '_>, base: Value, phase: Value) -> Self {
        let fixed = asm.known_size(phase);
        Self {
            base,
            offset: fixed.unwrap_or(0),
            varying_phase: fixed.is_none().then_some(phase),
            check: None,
            follows_a_scan: false,
            has_moved: false,
            may_have_moved: false,
        }
    }
}

/// An input term whose expressions have been evaluated.
pub(super) enum Described {
    Constant(Pattern),
    Computed(Field),
}

/// What an input term accepts, where instructions of its own can judge that.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub(super) ty: Type,
    pub(super) size: Size,
    /// No longer than the field.
    pub(super) start: Option<Operand>,
    /// The byte that it must consist of.
    pub(super) each: Option<Value>,
    pub(super) number: Option<i64>,
}

impl Wanted {
    fn any(ty: Type, size: Size) -> Self {
        Self {
            ty,
            size,
            start: None,
            each: None,
            number: None,
        }
    }
}

impl Lowering<'_, '_> {
    /// The address of the cursor's byte, and its bit in that byte.
    pub(super) fn cursor_position(&mut self) -> (Value, Value) {
        let Cursor {
            base,
            offset,
            varying_phase,
            ..
        } = self.now.cursor;
        (
            self.asm.offset(base, offset / 8),
            varying_phase.unwrap_or_else(|| self.asm.size(offset % 8)),
        )
    }

    pub(super) fn input_term(&mut self, rule: &Rule, index: usize) -> Lowered<Operand> {
        let term = &rule.terms[index];
        if let TermKind::Field(descriptor) = &term.kind
            && descriptor.is_open()
        {
            return self.open_term(term, descriptor, rule.terminator(index));
        }
        let described = self.describe(term)?;
        match self.wanted(&described) {
            Ok(wanted) => self.match_wanted(wanted),
            Err(Unsupported) => self.match_in_general(&described),
        }
    }

    pub(super) fn describe(&mut self, term: &Term) -> Lowered<Described> {
        if let Some(pattern) = self.evaluate_now(term, |scope| scope.pattern(term))? {
            return Ok(Described::Constant(pattern));
        }
        Ok(Described::Computed(match &term.kind {
            TermKind::Name(name) => {
                let contents = self.lookup(*name).and_then(|value| self.contents(value))?;
                // A field that is whole bytes by its type must stay known as such.
                let contents = match self.narrow(contents) {
                    Operand::Bits(field) if field.ty.fills_bytes() => {
                        Operand::Bytes(self.bytes(contents)?)
                    }
                    other => other,
                };
                Field {
                    ty: Type::B,
                    value: Some(contents.with_type(Type::B)),
                    replication: None,
                    length: None,
                }
            }
            TermKind::Field(descriptor) => self.field(descriptor)?,
            _ => return Err(Unsupported),
        }))
    }

    fn match_in_general(&mut self, described: &Described) -> Lowered<Operand> {
        let (ty, matcher, known_bits) = match described {
            Described::Constant(pattern) => (
                pattern.ty,
                self.keep(Matcher::from(pattern)),
                Some(pattern.bits()),
            ),
            Described::Computed(field) => {
                self.field_routine(entry::describe as *const (), *field, Some(0))?;
                (field.ty, 0, self.known_size_of(*field))
            }
        };
        let bits = self.ask(entry::judge as *const (), matcher);
        let size = known_bits.map_or_else(|| self.size_from_bits(ty, bits), Size::Fixed);
        Ok(self.pass_input(ty, size))
    }

    /// Has `judge` or `scan` look at the input. Gives the bits that matched.
    pub(super) fn ask(&mut self, routine: *const (), subject: usize) -> Value {
        let ((start, phase), subject) = (self.cursor_position(), self.asm.size(subject));
        let verdict = self.routine(routine, &[subject, start, phase]);
        let is_decided = self.asm.compare_to(IntCC::NotEqual, verdict, entry::SHORT);
        self.guard(is_decided, Reason::Starved);
        let matches = self.asm.compare_to(IntCC::NotEqual, verdict, entry::MISS);
        self.succeed_if(matches);
        verdict
    }

    pub(super) fn wanted(&mut self, described: &Described) -> Lowered<Wanted> {
        let wanted = match described {
            Described::Constant(pattern) => self.wanted_from(pattern)?,
            Described::Computed(field) => self.wanted_for(*field)?,
        };
        let ty = wanted.ty;
        let is_readable = match wanted.size {
            Size::Fixed(bits) => {
                digits::capacity(ty, bits / 8)
                    <= if wanted.number.is_some() {
                        digits::IN_A_WORD
                    } else {
                        MAX_DIGITS
                    }
            }
            Size::Bytes(length) => self.asm.bounds(length).1 <= digits::IN_A_WORD as i64,
            Size::Bits(_) => false,
        };
        let is_comparable = match wanted.start.map(|start| self.narrow(start)) {
            None | Some(Operand::Word { .. }) => true,
            Some(Operand::Bytes(_)) => {
                matches!(wanted.size, Size::Bytes(_))
                    || matches!(wanted.size, Size::Fixed(bits) if bits % 8 == 0)
            }
            Some(_) => false,
        };
        (is_comparable && (is_readable || !ty.is_decimal()))
            .then_some(wanted)
            .ok_or(Unsupported)
    }

    fn wanted_from(&mut self, pattern: &Pattern) -> Lowered<Wanted> {
        let Pattern { ty, copies, .. } = *pattern;
        if copies != 1 && (ty.is_decimal() || ty == Type::U) {
            return Err(Unsupported);
        }
        let any = Wanted::any(ty, Size::Fixed(pattern.bits()));
        Ok(match &pattern.expect {
            Expect::Anything => any,
            Expect::Start(start) => Wanted {
                start: Some(self.constant(ty, start)),
                ..any
            },
            Expect::Number(number) => Wanted {
                number: Some(number.to_i64().ok_or(Unsupported)?),
                ..any
            },
        })
    }

    fn exactly(&mut self, ty: Type, contents: Operand) -> Lowered<Wanted> {
        let contents = match self.narrow(contents) {
            word @ Operand::Word { .. } => word,
            other => Operand::Bytes(self.bytes(other)?),
        };
        let size = match (self.known_bits(contents), contents) {
            (Some(bits), _) => Size::Fixed(bits),
            (None, Operand::Bytes(bytes)) => Size::Bytes(bytes.length),
            _ => return Err(Unsupported),
        };
        Ok(Wanted {
            start: Some(contents),
            ..Wanted::any(ty, size)
        })
    }

    fn wanted_for(&mut self, field: Field) -> Lowered<Wanted> {
        let Field {
            ty, value, length, ..
        } = field;
        let replication = field.replication.filter(|&copies| {
            self.asm.known(copies) != Some(1) || (value.is_some() && self.repeats_whole(ty))
        });
        let Some(value) = value else {
            let units = match (replication, length) {
                (Some(_), Some(_))
                    if self.repeats_whole(ty) && (ty.is_number() || ty == Type::U) =>
                {
                    return Err(Unsupported);
                }
                (Some(copies), Some(length)) if self.repeats_whole(ty) => {
                    self.asm.multiply(length, copies)
                }
                _ => length.or(replication).unwrap_or_else(|| self.asm.int(1)),
            };
            return Ok(Wanted::any(ty, self.size_of(ty, units)?));
        };
        let from = value.ty();
        let size = length.map(|length| self.size_of(ty, length)).transpose()?;
        let is_a_start = !matches!(value, Operand::Number(_)) && from.is_of_a_kind_with(ty);
        let may_be_wide = !matches!(value, Operand::Number(_))
            && self.known_bits(value).is_none_or(|bits| bits >= 64);
        let start = match size {
            Some(Size::Bytes(_) | Size::Bits(_) | Size::Fixed(0)) => return Err(Unsupported),
            _ if ty.is_characters() && from == ty => value,
            _ if ty.is_characters() && from != Type::U && ty != Type::U => {
                self.translate_word(value, ty)?
            }
            _ if !ty.is_binary() || from.is_float() => return Err(Unsupported),
            _ if is_a_start => self.fit_binary(ty, value, None)?,
            _ if may_be_wide => return Err(Unsupported),
            _ => self.fit_binary(ty, value, size)?,
        };
        let whole = self.exactly(ty, start)?;
        match (replication, size, whole.size, whole.start) {
            (None, None, ..) => Ok(whole),
            (Some(copies), None, _, Some(Operand::Word { bits: 8, raw, .. })) => {
                let size = self
                    .asm
                    .known_size(copies)
                    .map_or(Size::Bytes(copies), |copies| Size::Fixed(8 * copies));
                Ok(Wanted {
                    each: Some(raw),
                    ..Wanted::any(ty, size)
                })
            }
            (None, Some(size @ Size::Fixed(field)), Size::Fixed(own), _) if own <= field => {
                Ok(Wanted { size, ..whole })
            }
            (None, Some(Size::Fixed(bits)), Size::Fixed(own), Some(Operand::Word { raw, .. }))
                if ty != Type::U =>
            {
                let raw = if ty.is_bits() {
                    self.asm.low_bits(raw, bits)
                } else {
                    self.asm.shift_right(raw, own - bits)
                };
                self.exactly(ty, Operand::Word { ty, bits, raw })
            }
            _ => Err(Unsupported),
        }
    }

    pub(super) fn match_wanted(&mut self, wanted: Wanted) -> Lowered<Operand> {
        let Cursor {
            base,
            offset,
            varying_phase,
            ..
        } = self.now.cursor;
        let (address, phase) = self.cursor_position();
        self.require_input(wanted.size);
        let field = self.pass_input(wanted.ty, wanted.size);
        let mut is_valid = wanted.ty.accepts_any_bits() || matches!(wanted.size, Size::Fixed(0));
        match wanted.start.map(|start| self.narrow(start)) {
            None => {}
            Some(Operand::Word { bits, raw, .. }) => {
                let found = self.asm.load_field(address, phase, bits);
                let same = self.asm.compare(IntCC::Equal, found, raw);
                self.succeed_if(same);
                is_valid |= matches!(wanted.size, Size::Fixed(size) if size == bits)
                    && self.is_known_valid(wanted.ty, raw, bits);
            }
            Some(start) => {
                let (start, found) = (self.bytes(start)?, self.bytes_of_size(field, wanted.size)?);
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
        if let Some(byte) = wanted.each {
            let field = self.bytes_of_size(field, wanted.size)?;
            self.validate_run(field, byte);
            is_valid |= self.is_known_valid(wanted.ty, byte, 8);
        }
        match wanted.size {
            _ if is_valid => Ok(field),
            Size::Fixed(bits)
                if varying_phase.is_none()
                    && self.validates_later(wanted.ty, base, offset, bits) =>
            {
                Ok(field)
            }
            _ => self.validate(field, wanted.number),
        }
    }

    /// A field whose size tells that it is whole bytes, though its type may not.
    fn bytes_of_size(&mut self, field: Operand, size: Size) -> Lowered<Bytes> {
        match size {
            Size::Bits(_) => Err(Unsupported),
            _ => self.bytes(field.with_type(Type::E)).map(|bytes| Bytes {
                ty: field.ty(),
                ..bytes
            }),
        }
    }

    /// Moves the cursor over a field that is wholly in the window.
    pub(super) fn pass_input(&mut self, ty: Type, size: Size) -> Operand {
        let (start, phase) = self.cursor_position();
        let bits = self.bits_in(size);
        let (least, most) = self.asm.bounds(bits);
        let before = self.now.cursor;
        let moved = match (size, before.varying_phase) {
            (Size::Fixed(bits), None) => Cursor {
                offset: before.offset + bits,
                ..before
            },
            (Size::Bytes(length), _) => {
                let end = self.asm.add(start, length);
                Cursor::new(&self.asm, end, phase)
            }
            _ => {
                let total = self.asm.add(phase, bits);
                let (end, phase) = self.asm.place(start, total);
                Cursor::new(&self.asm, end, phase)
            }
        };
        self.now.cursor = Cursor {
            follows_a_scan: before.follows_a_scan,
            has_moved: before.has_moved || least > 0,
            may_have_moved: before.may_have_moved || most > 0,
            ..moved
        };
        self.field_from(ty, (start, phase), size)
    }

    /// Makes sure that a field at the cursor is in the window, by widening the last check if it can.
    fn require_input(&mut self, size: Size) {
        let cursor = self.now.cursor;
        let must_tell_terms_apart =
            (self.program.framing.is_some() || cursor.follows_a_scan) && self.now.retreat.is_none();
        if let (Size::Fixed(bits), None, false) =
            (size, cursor.varying_phase, must_tell_terms_apart)
        {
            return self.share_check((cursor.offset + bits).div_ceil(8));
        }
        let (start, phase) = self.cursor_position();
        let bytes = match (size, self.asm.known_size(phase)) {
            (Size::Bytes(length), Some(phase)) => self.asm.offset(length, phase.min(1)),
            _ => {
                let bits = self.bits_in(size);
                let total = self.asm.add(phase, bits);
                let rounded = self.asm.offset(total, 7);
                self.asm.shift_right(rounded, 3)
            }
        };
        let end = self.asm.add(start, bytes);
        let within = self.asm.compare(
            IntCC::UnsignedLessThanOrEqual,
            end,
            self.registers.input_end,
        );
        let (short, enough) = (self.asm.block(), self.asm.block());
        self.asm.builder.ins().brif(within, enough, &[], short, &[]);
        self.asm.builder.set_cold_block(short);
        self.asm.start(short);
        let is_last = self.read_frame(offset_of!(Frame, is_last));
        self.guard(is_last, Reason::Starved);
        let headroom = self.read_frame(offset_of!(Frame, headroom));
        let is_within_limit = self.asm.compare(IntCC::UnsignedLessThan, bytes, headroom);
        self.guard(is_within_limit, Reason::GaveUp);
        self.fail();
        self.asm.start(enough);
    }

    /// Leaves unless this many bytes follow the cursor's base.
    fn share_check(&mut self, bytes: usize) {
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
