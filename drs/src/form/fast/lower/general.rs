//! Calls of the general routines, and the choice between them and a term's own instructions.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, Value};

use super::expression::Field;
use super::operand::{Bits, Bytes, Operand, Size};
use super::output::Product;
use super::{Lowered, Lowering, Unsupported};
use crate::form::datatype::Type;
use crate::form::fast::frame::{Argument, Frame, Reason};
use crate::form::fast::general::entry;
use crate::form::fast::version::Grain;
use crate::form::function::Function;

/// What came of lowering something to instructions of its own.
pub(super) enum Attempt<T> {
    Whole(T),
    /// Unusual values go to this block, which is still to be written.
    Partial(T, Block),
    Failed,
}

impl Lowering<'_, '_> {
    pub(super) fn attempt<T>(&mut self, lower: impl FnOnce(&mut Self) -> Lowered<T>) -> Attempt<T> {
        let outer = self.now.unusual.replace(None);
        let result = lower(self);
        match (
            result,
            std::mem::replace(&mut self.now.unusual, outer).flatten(),
        ) {
            (Ok(result), None) => Attempt::Whole(result),
            (Ok(result), Some(unusual)) => Attempt::Partial(result, unusual),
            (Err(Unsupported), unusual) => {
                unusual.into_iter().for_each(|block| self.asm.join(block));
                Attempt::Failed
            }
        }
    }

    /// Goes on if the condition holds. Otherwise an attempt goes the general way, and other code gives up.
    pub(super) fn expect(&mut self, condition: Value) {
        match &mut self.now.unusual {
            Some(unusual) => {
                let block = *unusual.get_or_insert_with(|| self.asm.block());
                self.asm.require(condition, block);
            }
            None => self.guard(condition, Reason::GaveUp),
        }
    }

    pub(super) fn expect_that(&mut self, left: Value, condition: IntCC, right: i64) {
        let holds = self.asm.compare_to(condition, left, right);
        self.expect(holds);
    }

    pub(super) fn expect_within(&mut self, value: Value, lowest: i64, highest: i64) {
        if let Some(holds) = self.asm.is_within(value, lowest, highest) {
            self.expect(holds);
        }
    }

    /// Writes the block for unusual values, which gives words in place of the `usual` ones.
    pub(super) fn otherwise<const N: usize>(
        &mut self,
        unusual: Block,
        usual: [Value; N],
        general: impl FnOnce(&mut Self) -> Lowered<[Value; N]>,
    ) -> [Value; N] {
        let variables = usual.map(|word| self.asm.variable(word));
        let done = self.asm.block();
        self.asm.jump(done);
        self.asm.builder.set_cold_block(unusual);
        self.asm.start(unusual);
        match general(self) {
            Ok(words) => {
                variables
                    .into_iter()
                    .zip(words)
                    .for_each(|(variable, word)| self.asm.set(variable, word));
                self.asm.jump(done);
            }
            Err(Unsupported) => self.give_up(),
        }
        self.asm.start(done);
        variables.map(|variable| self.asm.get(variable))
    }

    /// A field that `own` makes if it can, and otherwise `general`, which gives its address and bits.
    pub(super) fn produce(
        &mut self,
        ty: Type,
        known_bits: Option<usize>,
        own: impl FnOnce(&mut Self) -> Lowered<Product>,
        general: impl FnOnce(&mut Self) -> Lowered<[Value; 2]>,
    ) -> Lowered<Product> {
        let sink = self.now.sink;
        let (product, unusual) = match self.attempt(own) {
            Attempt::Whole(product) => return Ok(product),
            Attempt::Partial(product, unusual) => (product, unusual),
            Attempt::Failed => {
                self.now.sink = sink;
                let [start, bits] = general(self)?;
                let size = known_bits.map_or_else(|| self.size_from_bits(ty, bits), Size::Fixed);
                return Ok(Product::Value(self.field_at(ty, start, size)));
            }
        };
        self.now.sink = sink;
        let value = match product {
            Product::Value(value) => self.narrow(value),
            Product::Written(length) => {
                let [found] = self.otherwise(unusual, [length], |this| {
                    let [start, bits] = general(this)?;
                    let length = this.asm.shift_right(bits, 3);
                    Ok([this.write(Product::Value(Operand::Bytes(Bytes::new(
                        ty, start, length,
                    ))))?])
                });
                self.now.sink = sink;
                self.pass_over_gathered();
                return Ok(Product::Written(self.same_or(length, found)));
            }
        };
        let known_bits = self.known_bits(value);
        let general = |this: &mut Self| {
            let [start, bits] = general(this)?;
            // Only digits with blanks around them have a default length unlike the usual one.
            let difference = match (known_bits, value) {
                (Some(usual), _) => this.asm.rest_of(usual as i64, bits),
                (None, Operand::Bytes(_)) => this.asm.low_bits(bits, 3),
                (None, _) => return Ok([start, bits]),
            };
            let is_alike = this.asm.compare_to(IntCC::Equal, difference, 0);
            let reason = if this.grain < Grain::Bits {
                Reason::Unaligned
            } else {
                Reason::GaveUp
            };
            this.guard(is_alike, reason);
            Ok([start, bits])
        };
        Ok(Product::Value(match value {
            Operand::Word { bits, raw, .. } => {
                let [raw] = self.otherwise(unusual, [raw], |this| {
                    general(this).map(|[start, _]| [this.asm.load_bits(start, 0, bits)])
                });
                Operand::Word { ty, bits, raw }
            }
            Operand::Bytes(usual) => {
                let [start, length] =
                    self.otherwise(unusual, [usual.start, usual.length], |this| {
                        general(this).map(|[start, bits]| [start, this.asm.shift_right(bits, 3)])
                    });
                Operand::Bytes(Bytes {
                    start,
                    length: self.same_or(usual.length, length),
                    number: None,
                    ..usual
                })
            }
            Operand::Bits(usual) => {
                let [start, phase, bits] =
                    self.otherwise(unusual, [usual.start, usual.phase, usual.bits], |this| {
                        general(this).map(|[start, bits]| [start, this.asm.int(0), bits])
                    });
                let phase = if self.asm.known(usual.phase) == Some(0) {
                    self.asm.int(0)
                } else {
                    phase
                };
                Operand::Bits(Bits {
                    start,
                    phase,
                    bits: self.same_or(usual.bits, bits),
                    ..usual
                })
            }
            Operand::Number(_) => unreachable!("a product is a field"),
        }))
    }

    /// A length that the usual way knows is that of the general way too.
    fn same_or(&mut self, usual: Value, either: Value) -> Value {
        self.asm
            .known(usual)
            .map_or(either, |known| self.asm.int(known))
    }

    fn pass(&mut self, index: usize, value: Option<Operand>) -> Lowered<()> {
        let base = offset_of!(Frame, arguments) + index * size_of::<Argument>();
        let kind = match value {
            None => Argument::ABSENT,
            Some(Operand::Number(number)) => {
                self.write_frame(base + offset_of!(Argument, word), number);
                Argument::NUMBER
            }
            Some(field) => {
                let field = self.bits(field)?;
                self.write_frame(base + offset_of!(Argument, word), field.start);
                self.write_frame(base + offset_of!(Argument, phase), field.phase);
                self.write_frame(base + offset_of!(Argument, bits), field.bits);
                let bytes = self.asm.shift_right(field.bits, 3);
                self.charge(bytes);
                field.ty as usize
            }
        };
        let kind = self.asm.size(kind);
        self.write_frame(base + offset_of!(Argument, kind), kind);
        Ok(())
    }

    /// Calls a routine with the frame and these words, and gives up if it says so.
    pub(super) fn routine(&mut self, routine: *const (), words: &[Value]) -> Value {
        self.terms_lowered += 1;
        self.check_bulk();
        let result = self
            .asm
            .call(routine, &[&[self.registers.frame], words].concat());
        self.guard_that(result, IntCC::NotEqual, entry::NONE);
        result
    }

    fn result(&mut self) -> Value {
        self.read_frame(offset_of!(Frame, result))
    }

    /// Calls `fill`, or `describe` with a slot.
    pub(super) fn field_routine(
        &mut self,
        routine: *const (),
        field: Field,
        slot: Option<usize>,
    ) -> Lowered<Value> {
        self.pass(0, field.value)?;
        let mut words = vec![self.asm.size(field.ty as usize)];
        words.extend(
            [field.replication, field.length]
                .map(|count| count.unwrap_or_else(|| self.asm.int(entry::NONE))),
        );
        words.extend(slot.map(|slot| self.asm.size(slot)));
        let result = self.routine(routine, &words);
        let has_lost = self.read_frame(offset_of!(Frame, has_lost));
        let fits = self.asm.compare_to(IntCC::Equal, has_lost, 0);
        self.allow_loss_unless(fits);
        Ok(result)
    }

    pub(super) fn general_fill(&mut self, field: Field) -> Lowered<[Value; 2]> {
        let bits = self.field_routine(entry::fill as *const (), field, None)?;
        Ok([self.result(), bits])
    }

    /// The result's address and bits, or a number in place of the address.
    pub(super) fn general_call(
        &mut self,
        function: &Function,
        subject: Operand,
        number: Value,
    ) -> Lowered<[Value; 2]> {
        self.pass(0, Some(subject))?;
        let function = self.asm.address(function);
        let bits = self.routine(entry::call as *const (), &[function, number]);
        Ok([self.result(), bits])
    }

    pub(super) fn general_join(&mut self, left: Operand, right: Operand) -> Lowered<Operand> {
        self.pass(0, Some(left))?;
        self.pass(1, Some(right))?;
        self.routine(entry::join as *const (), &[]);
        let [left_bits, right_bits] = [left, right].map(|side| self.bit_length(side));
        let bits = self.asm.add(left_bits, right_bits);
        let size = self
            .asm
            .known_size(bits)
            .map_or(Size::Bits(bits), Size::Fixed);
        let start = self.result();
        Ok(self.field_at(left.ty(), start, size))
    }

    pub(super) fn general_integer(&mut self, operand: Operand) -> Lowered<Value> {
        self.pass(0, Some(operand))?;
        Ok(self
            .asm
            .call(entry::integer as *const (), &[self.registers.frame]))
    }

    /// Gives 0, 1 or 2 for less, equal or greater.
    pub(super) fn general_compare(&mut self, left: Operand, right: Operand) -> Lowered<Value> {
        self.pass(0, Some(left))?;
        self.pass(1, Some(right))?;
        Ok(self.routine(entry::compare as *const (), &[]))
    }
}
