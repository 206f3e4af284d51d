//! The run-time library: messages, semi-trees and display buffers.

pub(crate) mod buffers;
pub(crate) mod messages;
pub(crate) mod svg;
pub(crate) mod trees;

use self::buffers::{Buffers, Item};
use self::messages::{Link, Messages};
use self::trees::{Content, Forest};
use crate::code::{Call, Code};
use crate::diagnostic::Fault;
use crate::value::{self, Pointer, Value};

pub(crate) struct Library {
    pub(crate) messages: Messages,
    pub(crate) buffers: Buffers,
    pub(crate) forest: Forest,
}

impl Library {
    pub(crate) fn new(code: &Code, link: Link) -> Self {
        Self {
            messages: Messages::new(code.byte_bits, link),
            buffers: Buffers::new(code.buffers.len()),
            forest: Forest::new(&code.trees),
        }
    }

    /// Work that goes beyond one step, since the last call of this.
    pub(crate) fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.forest.work) + std::mem::take(&mut self.buffers.work)
    }

    /// Takes its operands from `registers`, and leaves any result in the first.
    #[inline]
    pub(crate) fn call(
        &mut self,
        call: Call,
        registers: &mut [Value],
        code: &Code,
    ) -> Result<(), Fault> {
        registers[0] = Value::Integer(match call {
            Call::AppendByte => return self.messages.append(registers[0].integer()?),
            Call::GetByte => self.messages.get()?,
            Call::MessageLength => self.messages.bytes_left() as i64,
            Call::MessageEmpty => (self.messages.bytes_left() == 0).into(),
            _ => return self.rarer_call(call, registers, code),
        });
        Ok(())
    }

    fn rarer_call(
        &mut self,
        call: Call,
        registers: &mut [Value],
        code: &Code,
    ) -> Result<(), Fault> {
        let (forest, buffers) = (&mut self.forest, &mut self.buffers);
        let point =
            |registers: &[Value]| Ok::<_, Fault>([registers[0].real()?, registers[1].real()?]);
        let made = match call {
            Call::StartMessage => {
                self.messages.start();
                return Ok(());
            }
            Call::SendMessage => return self.messages.send(),
            Call::StartBuffer => {
                buffers.start();
                return Ok(());
            }
            Call::Intensity => return buffers.append(Item::intensity(registers[0].real()?)?),
            Call::CharacterWidth => {
                return buffers.append(Item::character_width(registers[0].real()?)?);
            }
            Call::Blink(on) => return buffers.append(Item::Blink(on)),
            Call::Italics(on) => return buffers.append(Item::Italics(on)),
            Call::Character => return buffers.append(Item::Character(character(registers[0])?)),
            Call::String => {
                return string(registers[0], code)?
                    .iter()
                    .try_for_each(|&byte| buffers.append(Item::Character(byte)));
            }
            Call::VectorTo => return buffers.append(Item::Vector(point(registers)?)),
            Call::Position { beam_on } => {
                return buffers.append(Item::Position {
                    to: point(registers)?,
                    beam_on,
                });
            }
            Call::Establish(buffer) => return buffers.establish(buffer),
            Call::IsLeaf => {
                registers[0] = Value::Integer(forest.is_leaf(pointer(registers[0])?)?.into());
                return Ok(());
            }
            Call::Root(tree) => forest.root(tree),
            Call::Step(direction) => forest.step(pointer(registers[0])?, direction)?,
            Call::BufferLeaf(buffer) if !buffers.is_established(buffer) => {
                let message = format!(
                    "the buffer {} has not been established",
                    code.buffers[buffer as usize]
                );
                return Err(Fault::new(
                    message,
                    "START BUFFER, APPEND to it and ESTABLISH it before it goes into a tree",
                ));
            }
            Call::BufferLeaf(buffer) => forest.make(Content::Buffer(buffer))?,
            Call::TreeLeaf(tree) => forest.make(Content::Tree(tree))?,
            Call::Branch => forest.make(Content::Branch)?,
            Call::Copy => forest.copy(pointer(registers[0])?)?,
            Call::Adopt => return forest.adopt(pointer(registers[0])?, pointer(registers[1])?),
            Call::Insert(position) => {
                return forest.insert(pointer(registers[1])?, position, pointer(registers[0])?);
            }
            Call::Replace => return forest.replace(pointer(registers[0])?, pointer(registers[1])?),
            Call::Delete => return forest.delete(pointer(registers[0])?),
            Call::AppendByte | Call::GetByte | Call::MessageLength | Call::MessageEmpty => {
                return self.call(call, registers, code);
            }
        };
        registers[0] = Value::Pointer(made);
        Ok(())
    }
}

#[inline]
pub(crate) fn character(value: Value) -> Result<u8, Fault> {
    let code = value.integer()?;
    code.try_into().map_err(|_| {
        Fault::new(
            format!("{code} is not a character"),
            "a character is 0 to 255, and KEYBOARD gives -1 at its end",
        )
    })
}

#[inline]
pub(crate) fn string(value: Value, code: &Code) -> Result<&[u8], Fault> {
    match value {
        Value::String(index) => Ok(&code.strings[index as usize]),
        _ => Err(value::missing()),
    }
}

fn pointer(value: Value) -> Result<Pointer, Fault> {
    match value {
        Value::Pointer(pointer) => Ok(pointer),
        _ => Err(Fault::new(
            "this pointer has not been set",
            "first SET POINTER P TO a tree, or to a step from one",
        )),
    }
}
