//! Terms with `#`. Runs of bytes or nibbles are searched by vector code, and others in general.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{BlockArg, InstBuilder, Value};

use super::asm::{SHORT, VECTOR};
use super::expression::Field;
use super::general::Attempt;
use super::input::{Described, Wanted};
use super::operand::{Bytes, Operand, Size};
use super::validate::Stops;
use super::{Lowered, Lowering, Unsupported};
use crate::form::datatype::Type;
use crate::form::fast::executor::word_of;
use crate::form::fast::frame::Frame;
use crate::form::fast::general::entry::{self, OpenTerm, Part};
use crate::form::program::{Descriptor, Extent, Term};
use crate::form::reference::pattern::{Expect, Pattern, Verdict};

const LONGEST_TERMINATOR: usize = 64;
/// A scan that starts further than this behind an earlier one's end may be a repeat of it.
const LONGEST_RESCAN: usize = 256;

/// Up to eight bytes of a terminator.
#[derive(Clone, Copy)]
struct Piece {
    raw: Value,
    bits: usize,
}

/// A term with `#`, with its expressions evaluated.
struct Open {
    /// Its term's `id`.
    term: usize,
    ty: Type,
    /// Whether `#` is the replication.
    repeats: bool,
    /// What it takes copies of, or else the value that it starts with.
    own: Option<Described>,
    /// With its term's `id`.
    terminator: Option<(Described, usize)>,
}

impl Lowering<'_, '_> {
    pub(super) fn open_term(
        &mut self,
        term: &Term,
        descriptor: &Descriptor,
        next: Option<&Term>,
    ) -> Lowered<Operand> {
        let open = self.evaluate_open(term, descriptor, next)?;
        let ty = open.ty;
        let cursor = self.now.cursor;
        let is_nibbles = ty.unit() == 4 && !open.repeats;
        let attempt = self.attempt(|this| {
            if is_nibbles {
                this.scan_nibbles(&open)
            } else {
                this.scan_bytes(&open)
            }
        });
        self.now.cursor = cursor;
        let found = match attempt {
            Attempt::Whole(found) => Some(found),
            Attempt::Partial(found, unusual) => Some(
                self.otherwise(unusual, [found], |this| {
                    let bits = this.scan_in_general(&open)?;
                    Ok([if is_nibbles {
                        bits
                    } else {
                        this.asm.shift_right(bits, 3)
                    }])
                })[0],
            ),
            Attempt::Failed => None,
        };
        let size = match found {
            Some(length) if !is_nibbles => Size::Bytes(length),
            Some(bits) => self.size_from_bits(ty, bits),
            None => self
                .scan_in_general(&open)
                .map(|bits| self.size_from_bits(ty, bits))?,
        };
        self.now.cursor.follows_a_scan = true;
        Ok(self.pass_input(ty, size))
    }

    fn evaluate_open(
        &mut self,
        term: &Term,
        descriptor: &Descriptor,
        next: Option<&Term>,
    ) -> Lowered<Open> {
        let mut field = self.field(descriptor)?;
        let repeats = matches!(descriptor.replication, Extent::Open);
        if repeats {
            field = Field {
                replication: self.program.repeats_fields.then(|| self.asm.int(1)),
                ..field
            };
        } else if field.ty.is_float() {
            return Err(Unsupported);
        }
        let mut own = None;
        if repeats || field.value.is_some() {
            let folded = self.evaluate_now(term, |scope| scope.open_field(descriptor, None))?;
            let pattern = folded.and_then(|open| open.copy.or(open.head));
            own = Some(pattern.map_or(Described::Computed(field), Described::Constant));
        }
        let terminator =
            next.map(|next| Ok((self.as_term(next.id, |this| this.describe(next))?, next.id)));
        Ok(Open {
            term: self.now.term,
            ty: field.ty,
            repeats,
            own,
            terminator: terminator.transpose()?,
        })
    }

    /// Lowers part of another term, which is the one to warn of what that loses.
    fn as_term<T>(&mut self, id: usize, lower: impl FnOnce(&mut Self) -> T) -> T {
        let own = std::mem::replace(&mut self.now.term, id);
        let result = lower(self);
        self.now.term = own;
        result
    }

    /// Gives the term's bits.
    fn scan_in_general(&mut self, open: &Open) -> Lowered<Value> {
        let mut part = |slot, described: Option<(&Described, usize)>| match described {
            None => Ok(Part::Absent),
            Some((Described::Constant(pattern), _)) => Ok(Part::Constant(pattern.into())),
            Some((Described::Computed(field), id)) => self
                .as_term(id, |this| {
                    this.field_routine(entry::describe as *const (), *field, Some(slot))
                })
                .map(|_| Part::Computed),
        };
        let own = open.own.as_ref().map(|own| (own, open.term));
        let parts = [
            part(0, own)?,
            part(
                1,
                open.terminator
                    .as_ref()
                    .map(|(described, id)| (described, *id)),
            )?,
        ];
        let term = self.keep(OpenTerm {
            ty: open.ty,
            repeats: open.repeats,
            parts,
        });
        Ok(self.ask(entry::scan as *const (), term))
    }

    /// The bits that the terminator is, if nothing else matches it.
    fn terminator(&mut self, open: &Open) -> Lowered<Vec<Piece>> {
        let wanted = match &open.terminator {
            None => return Ok(Vec::new()),
            Some((Described::Constant(pattern), _)) => return self.constant_terminator(pattern),
            Some((computed, id)) => self.as_term(*id, |this| this.wanted(computed))?,
        };
        let (raw, bits) = self.word(wanted.start.ok_or(Unsupported)?)?;
        if bits == 0 || !matches!(wanted.size, Size::Fixed(size) if size == bits) {
            return Err(Unsupported);
        }
        // One that is not valid for its own type never matches.
        if let Some(from) = self.invalid_bytes(wanted.ty)?.from {
            for shift in (0..bits).step_by(8) {
                let shifted = self.asm.shift_right(raw, shift);
                let byte = self.asm.low_bits(shifted, 8);
                self.expect_that(byte, IntCC::UnsignedLessThan, from.into());
            }
        }
        Ok(vec![Piece { raw, bits }])
    }

    fn constant_terminator(&mut self, pattern: &Pattern) -> Lowered<Vec<Piece>> {
        let Expect::Start(bits) = &pattern.expect else {
            return Err(Unsupported);
        };
        let is_whole = pattern.judge(bits, &mut 0, &self.program.charsets) == Verdict::Match;
        if !is_whole || !(1..=8 * LONGEST_TERMINATOR).contains(&bits.len()) {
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

    /// Only the general routine remembers earlier scans.
    fn expect_no_rescan(&mut self, start: Value) {
        let (reached, near) = (
            self.read_frame(offset_of!(Frame, scanned_to)),
            self.asm.offset(start, LONGEST_RESCAN),
        );
        let is_new = self
            .asm
            .compare(IntCC::UnsignedLessThanOrEqual, reached, near);
        self.expect(is_new);
    }

    /// Notes how far a scan came, and expects this many more bytes in the window.
    fn expect_input_at(&mut self, end: Value, bytes: usize) {
        self.write_frame(offset_of!(Frame, scanned_to), end);
        let seen = self.asm.offset(end, bytes);
        let within = self.asm.compare(
            IntCC::UnsignedLessThanOrEqual,
            seen,
            self.registers.input_end,
        );
        self.expect(within);
    }

    /// Gives the term's bytes.
    fn scan_bytes(&mut self, open: &Open) -> Lowered<Value> {
        let ty = open.ty;
        let terminator = self.terminator(open)?;
        if terminator.iter().any(|piece| !piece.bits.is_multiple_of(8))
            || !(open.repeats || ty.open_unit() == 8)
        {
            return Err(Unsupported);
        }
        let first = terminator
            .first()
            .map(|piece| self.asm.shift_right(piece.raw, piece.bits - 8));
        let known_first = first
            .and_then(|first| self.asm.known(first))
            .map(|first| first as u8);
        let numerals = ty.numerals();
        let is_numeral = matches!(ty, Type::Ad | Type::Ed) && open.own.is_none();
        let mut stops = match ty {
            // UTF-8 is found by its terminator alone, and validated afterwards.
            Type::U
                if !open.repeats
                    && (first.is_none()
                        || known_first.is_some_and(|first| first & 0xC0 != 0x80)) =>
            {
                Stops::default()
            }
            _ if is_numeral
                && (first.is_none()
                    || known_first.is_some_and(|first| {
                        first != numerals.minus && !numerals.is_digit(first)
                    })) =>
            {
                Stops {
                    not_digits: Some(numerals.zero),
                    ..Stops::default()
                }
            }
            _ => self.invalid_bytes(ty)?,
        };
        stops.equal_to = first;
        let own = open.own.as_ref().map(|own| self.wanted(own)).transpose()?;
        let head = match own {
            Some(Wanted {
                size: Size::Fixed(8),
                start,
                each,
                ..
            }) if open.repeats => {
                let byte = start.map(|start| self.word(start)).transpose()?;
                if byte.is_some_and(|(_, bits)| bits != 8) {
                    return Err(Unsupported);
                }
                stops.other_than = byte.map(|(byte, _)| byte).or(each);
                None
            }
            Some(_) if open.repeats => return Err(Unsupported),
            head => head,
        };

        let (start, phase) = self.cursor_position();
        if self.asm.known(phase).is_some_and(|phase| phase != 0) {
            return Err(Unsupported);
        }
        self.expect_within(phase, 0, 0);
        self.expect_no_rescan(start);
        if let Some(head) = head {
            self.match_wanted(head)?;
        }
        let (mut first_unit, _) = self.cursor_position();
        if is_numeral {
            let sign = self.asm.load_byte(start, 0);
            let (is_minus, second) = (
                self.asm
                    .compare_to(IntCC::Equal, sign, numerals.minus.into()),
                self.asm.offset(start, 1),
            );
            first_unit = self.asm.select(is_minus, second, start);
        }
        let end = self.run_end(first_unit, stops, &terminator);
        let length = self.asm.builder.ins().isub(end, start);
        self.charge(length);
        if ty == Type::U {
            let valid = self.is_valid_by_kernel(Bytes::new(ty, start, length));
            self.expect(valid);
        } else if is_numeral {
            let has_digits = self.asm.compare(IntCC::UnsignedLessThan, first_unit, end);
            self.expect(has_digits);
        }
        Ok(length)
    }

    /// The address where a run of bytes ends.
    fn run_end(&mut self, start: Value, stops: Stops, terminator: &[Piece]) -> Value {
        let (stopped, done) = (self.asm.block(), self.asm.block());
        let (head, at) = self.asm.begin_loop(start);
        let found = self.asm.variable(at);
        let within = self
            .asm
            .compare(IntCC::UnsignedLessThan, at, self.registers.input_end);
        self.asm.require(within, stopped);
        let mask = self.stop_mask(stops, at);
        let (none, next) = (
            self.asm.compare_to(IntCC::Equal, mask, 0),
            self.asm.offset(at, 2 * VECTOR),
        );
        self.asm.repeat_while(none, head, next);
        let index = self.asm.builder.ins().ctz(mask);
        let end = self.asm.add(at, index);
        self.asm.set(found, end);
        self.asm.join(stopped);

        let end = self.asm.get(found);
        if self.program.framing.is_some() {
            // A message's last field often runs to its end.
            let inside = self
                .asm
                .compare(IntCC::UnsignedLessThan, end, self.registers.input_end);
            let clamped = self.asm.select(inside, end, self.registers.input_end);
            self.asm.set(found, clamped);
            self.write_frame(offset_of!(Frame, scanned_to), clamped);
            self.asm.require(inside, done);
        }
        let length: usize = terminator.iter().map(|piece| piece.bits / 8).sum();
        self.expect_input_at(end, length.max(1));
        if length >= 2 {
            // The terminator's first byte without the rest of it is one more unit, if it is valid as one.
            let false_start = self.asm.block();
            for (index, piece) in terminator.iter().enumerate() {
                let seen = self.asm.load_bits(end, index * 64, piece.bits);
                let same = self.asm.compare(IntCC::Equal, seen, piece.raw);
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
        } else {
            self.asm.jump(done);
        }
        self.asm.start(done);
        self.asm.get(found)
    }

    /// Gives the bits of a run of type X or D.
    fn scan_nibbles(&mut self, open: &Open) -> Lowered<Value> {
        let terminator = match self.terminator(open)?[..] {
            _ if open.own.is_some() => return Err(Unsupported),
            [] => None,
            [
                piece @ Piece {
                    bits: 4..=SHORT, ..
                },
            ] => Some(piece),
            _ => return Err(Unsupported),
        };
        let (start, phase) = self.cursor_position();
        let odd = self.asm.low_bits(phase, 2);
        self.expect_within(odd, 0, 0);
        self.expect_no_rescan(start);
        let first = terminator.map(|piece| self.asm.shift_right(piece.raw, piece.bits - 4));
        let stops = Stops {
            from: (open.ty == Type::D).then_some(10),
            equal_to: first,
            ..Stops::default()
        };

        // Places count nibbles from the start of the term's first byte.
        let first_place = self.asm.shift_right(phase, 2);
        let (head, place) = self.asm.begin_loop(first_place);
        let (bytes, skips_high) = (self.asm.shift_right(place, 1), self.asm.low_bits(place, 1));
        let at = self.asm.add(start, bytes);
        self.expect_input_at(at, 1);
        let mut masks = [self.asm.int(0); 2];
        for offset in [VECTOR, 0] {
            let (both, low_only) = (
                self.asm.load_vector(at, offset),
                self.asm.vector([0xF; VECTOR]),
            );
            let halves = [
                self.asm.builder.ins().ushr_imm_u(both, 4),
                self.asm.builder.ins().band(both, low_only),
            ];
            for (mask, nibbles) in masks.iter_mut().zip(halves) {
                let found = self.stops_among(stops, nibbles);
                let found = self.asm.top_bits(found);
                *mask = self.asm.concatenate(*mask, found, VECTOR);
            }
        }
        let [high, low] = masks;
        let high = self.asm.builder.ins().band_not(high, skips_high);
        let either = self.asm.or(high, low);
        let even = self.asm.shift_left(bytes, 1);
        let (none, next) = (
            self.asm.compare_to(IntCC::Equal, either, 0),
            self.asm.offset(even, 4 * VECTOR),
        );
        self.asm.repeat_while(none, head, next);

        let index = self.asm.builder.ins().ctz(either);
        let shifted = self.asm.builder.ins().ushr(high, index);
        let is_high = self.asm.low_bits(shifted, 1);
        let (twice, is_low) = (self.asm.shift_left(index, 1), self.asm.rest_of(1, is_high));
        let place = self.asm.add(even, twice);
        let place = self.asm.add(place, is_low);
        let bit = self.asm.shift_left(place, 2);
        let (end, end_phase) = self.asm.place(start, bit);
        let needed = terminator.map_or(4, |piece| piece.bits);
        self.expect_input_at(end, (4 + needed).div_ceil(8));
        if let Some(piece) = terminator.filter(|piece| piece.bits > 4) {
            let seen = self.asm.load_field(end, end_phase, piece.bits);
            let differs = self.asm.compare(IntCC::NotEqual, seen, piece.raw);
            let nibble = self.asm.shift_right(seen, piece.bits - 4);
            let is_a_unit = self.asm.compare_to(
                IntCC::UnsignedLessThan,
                nibble,
                stops.from.unwrap_or(16).into(),
            );
            let (goes_on, next) = (
                self.asm.builder.ins().band(differs, is_a_unit),
                self.asm.offset(place, 1),
            );
            self.asm.repeat_while(goes_on, head, next);
        }
        let bits = self.asm.builder.ins().isub(bit, phase);
        let bytes = self.asm.shift_right(bits, 3);
        self.charge(bytes);
        Ok(bits)
    }
}
