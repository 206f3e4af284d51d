//! Runs byte code on a stack of its own, which can be left at any instruction and taken up again.

use crate::code::{Address, Call, Code, Op, Pipe, Place, Register};
use crate::diagnostic::Fault;
use crate::library::{self, Library};
use crate::value::{self, Value};

const DEEPEST_CALLS: usize = 100_000;
/// In all threads together: 64 MiB.
const MOST_REGISTERS: usize = 4 << 20;
/// Once this much output has gathered, the machine's caller gets to take it.
pub(super) const OUTPUT_SHARE: usize = 64 * 1024;

/// What all threads share.
pub(super) struct World {
    pub(super) globals: Vec<Value>,
    pub(super) library: Library,
    pub(super) tty: Vec<u8>,
    /// Where the pointer was at the last event that BUTTONS gave.
    pub(super) pointer: [f64; 2],
    /// The instruction that last changed a tree or a buffer, if the screen has not been drawn since.
    pub(super) changed_at: Option<Address>,
    pub(super) registers_in_use: usize,
    /// Steps left in this turn.
    pub(super) fuel: i64,
}

/// Why a thread stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Request {
    Fetch(Pipe),
    Stuff(u32, i64),
    Demand,
    Pause,
    End,
}

struct Frame {
    resume: Address,
    base: u32,
    top: u32,
    routine: u32,
    to: Register,
}

#[derive(Default)]
pub(super) struct Thread {
    registers: Vec<Value>,
    frames: Vec<Frame>,
    /// The instruction that it last began, and the next.
    current: Address,
    next: Address,
    base: usize,
    /// The first register that no call uses. An argument's code runs below it, at its caller's base.
    top: usize,
    routine: u32,
}

impl Thread {
    pub(super) fn start(
        &mut self,
        routine: u32,
        at: Address,
        code: &Code,
        world: &mut World,
    ) -> Result<(), Fault> {
        self.frames.clear();
        (self.top, self.current) = (0, at);
        self.enter(routine, Value::Unset, code, world)?;
        self.next = at;
        Ok(())
    }

    /// The instruction that it last began.
    pub(super) fn position(&self) -> Address {
        self.current
    }

    /// Completes the FETCH that it stopped at.
    pub(super) fn deliver(&mut self, number: i64, code: &Code) {
        if let Op::Fetch { to, .. } = code.ops[self.position() as usize] {
            self.registers[self.base + usize::from(to)] = Value::Integer(number);
        }
    }

    #[inline]
    fn enter(
        &mut self,
        routine: u32,
        argument: Value,
        code: &Code,
        world: &mut World,
    ) -> Result<(), Fault> {
        let callee = &code.routines[routine as usize];
        (self.base, self.top, self.routine) = (self.top, self.top + callee.registers, routine);
        if self.top > self.registers.len() {
            world.registers_in_use += self.top - self.registers.len();
            if world.registers_in_use > MOST_REGISTERS {
                return Err(Fault::new(
                    "the calls are past the limit of 64 MiB of variables",
                    RECURSION,
                ));
            }
            self.registers.resize(self.top, Value::Unset);
        }
        self.registers[self.base] = argument;
        if let [_, variables @ ..] = &callee.variables[..]
            && !variables.is_empty()
        {
            self.registers[self.base + 1..][..variables.len()].copy_from_slice(variables);
            world.fuel -= variables.len() as i64 / 8;
        }
        self.next = callee.entry;
        Ok(())
    }

    #[inline]
    fn push_frame(&mut self, to: Register) -> Result<(), Fault> {
        if self.frames.len() == DEEPEST_CALLS {
            return Err(Fault::new(
                format!("the calls are past the limit of {DEEPEST_CALLS} deep"),
                RECURSION,
            ));
        }
        self.frames.push(Frame {
            resume: self.next,
            base: self.base as u32,
            top: self.top as u32,
            routine: self.routine,
            to,
        });
        Ok(())
    }

    pub(super) fn run(&mut self, code: &Code, world: &mut World) -> Result<Request, Fault> {
        loop {
            match self.execute(code, world) {
                Err(fault) => self.next = *code.retreats.get(&self.position()).ok_or(fault)?,
                stopped => return stopped,
            }
        }
    }

    fn execute(&mut self, code: &Code, world: &mut World) -> Result<Request, Fault> {
        macro_rules! at {
            ($register:expr) => {
                self.registers[self.base + usize::from($register)]
            };
        }
        while world.fuel > 0 {
            world.fuel -= 1;
            let op = code.ops[self.next as usize];
            (self.current, self.next) = (self.next, self.next + 1);
            match op {
                Op::Constant { to, index } => at!(to) = code.constants[index as usize],
                Op::Move { to, from } => at!(to) = at!(from),
                Op::GetGlobal { to, global } => at!(to) = world.globals[global as usize],
                Op::SetGlobal { global, from } => world.globals[global as usize] = at!(from),
                Op::Binary {
                    operator,
                    to,
                    left,
                    right,
                } => at!(to) = operator.apply(at!(left), at!(right))?,
                Op::BinaryWith {
                    operator,
                    to,
                    left,
                    right,
                } => at!(to) = operator.apply(at!(left), Value::Integer(right.into()))?,
                Op::Unary { operator, to, from } => at!(to) = operator.apply(at!(from))?,
                Op::Index { to, string, index } => {
                    at!(to) = byte_of(library::string(at!(string), code)?, at!(index).integer()?)?
                }

                Op::Jump { target } => self.next = target,
                Op::JumpIf {
                    relation,
                    left,
                    right,
                    target,
                } => {
                    if relation.holds(at!(left), at!(right)) {
                        self.next = target;
                    }
                }
                Op::JumpIfWith {
                    relation,
                    left,
                    right,
                    target,
                } => {
                    if relation.holds(at!(left), Value::Integer(right.into())) {
                        self.next = target;
                    }
                }
                Op::Select { index, count } => {
                    self.next += case_offset(at!(index).integer()?, count)?
                }
                Op::GoTo { label } => self.next = self.label_address(at!(label))?,
                Op::ForStart { counter, exit } => {
                    let (step, last) = (at!(counter + 1).integer()?, at!(counter + 2).integer()?);
                    if step == 0 {
                        return Err(Fault::new(
                            "the step of this FOR is 0",
                            "a step is rounded to an integer",
                        ));
                    }
                    if is_past(at!(counter).integer()?, step, last) {
                        self.next = exit;
                    }
                }
                Op::ForNext { counter, body } => {
                    let (step, last) = (at!(counter + 1).integer()?, at!(counter + 2).integer()?);
                    if let Some(index) = at!(counter)
                        .integer()?
                        .checked_add(step)
                        .filter(|&index| !is_past(index, step, last))
                    {
                        (at!(counter), self.next) = (Value::Integer(index), body);
                    }
                }

                Op::Call {
                    to,
                    routine,
                    argument,
                } => {
                    self.push_frame(to)?;
                    self.enter(routine, at!(argument), code, world)?;
                }
                Op::Return { from } => {
                    let Some(frame) = self.frames.pop() else {
                        return Ok(Request::End);
                    };
                    let result = at!(from);
                    (self.next, self.base, self.top, self.routine) = (
                        frame.resume,
                        frame.base as usize,
                        frame.top as usize,
                        frame.routine,
                    );
                    at!(frame.to) = result;
                }
                Op::NoResult => {
                    return Err(Fault::new(
                        "the function ends without a value",
                        "end each path through it with RETURN value",
                    ));
                }
                Op::MakeThunk { to, entry } => {
                    at!(to) = Value::Thunk {
                        entry,
                        base: self.base as u32,
                    }
                }
                Op::Place(_) => {}
                Op::GetArgument { to } => match at!(0_u16) {
                    Value::Thunk { entry, base } => self.evaluate_thunk(to, entry, base, code)?,
                    value => at!(to) = value,
                },
                Op::SetArgument { from } => self.assign_argument(at!(from), code, world)?,

                Op::Fetch {
                    to,
                    pipe: pipe @ (Pipe::PointerX | Pipe::PointerY),
                } => {
                    at!(to) = Value::Real(world.pointer[usize::from(pipe == Pipe::PointerY)]);
                }
                Op::Fetch { pipe, .. } => return Ok(Request::Fetch(pipe)),
                Op::Stuff {
                    pipe: Pipe::Declared(pipe),
                    from,
                } => return Ok(Request::Stuff(pipe, at!(from).integer()?)),
                Op::Stuff { from, .. } => {
                    world.print(at!(from), code)?;
                    if world.tty.len() >= OUTPUT_SHARE {
                        break;
                    }
                }
                Op::Demand => return Ok(Request::Demand),
                Op::Library { call, at } => {
                    world.library.call(
                        call,
                        &mut self.registers[self.base + usize::from(at)..],
                        code,
                    )?;
                    world.fuel -= 2 + world.library.take_work() as i64;
                    match call {
                        Call::Establish(_) | Call::Insert(_) | Call::Replace | Call::Delete => {
                            world.changed_at = Some(self.position())
                        }
                        Call::SendMessage
                            if world.library.messages.for_host.len() >= OUTPUT_SHARE =>
                        {
                            break;
                        }
                        _ => {}
                    }
                }
            }
        }
        Ok(Request::Pause)
    }

    fn evaluate_thunk(
        &mut self,
        to: Register,
        entry: Address,
        base: u32,
        code: &Code,
    ) -> Result<(), Fault> {
        // An argument that depends on one by name cannot be evaluated early.
        if let Some(&retreat) = code.retreats.get(&self.position()) {
            self.next = retreat;
            return Ok(());
        }
        self.push_frame(to)?;
        (self.next, self.base) = (entry + 1, base as usize);
        Ok(())
    }

    fn assign_argument(
        &mut self,
        value: Value,
        code: &Code,
        world: &mut World,
    ) -> Result<(), Fault> {
        let (place, base) = match self.registers[self.base] {
            Value::Thunk { entry, base } => (code.ops[entry as usize], base as usize),
            _ => (Op::Place(Place::Nowhere), 0),
        };
        let (variable, conversion) = match place {
            Op::Place(Place::Local(register, conversion)) => (
                &mut self.registers[base + usize::from(register)],
                conversion,
            ),
            Op::Place(Place::Global(global, conversion)) => {
                (&mut world.globals[global as usize], conversion)
            }
            _ => {
                let hint = "an argument is passed by name; pass a variable, or copy the parameter into one";
                return Err(Fault::new(
                    "the argument is not a variable, so it cannot be assigned",
                    hint,
                ));
            }
        };
        *variable = conversion.map_or(Ok(value), |conversion| conversion.apply(value))?;
        Ok(())
    }

    fn label_address(&self, label: Value) -> Result<Address, Fault> {
        match label {
            Value::Label { routine, at } if routine == self.routine => Ok(at),
            Value::Label { .. } => Err(Fault::new(
                "this variable holds a label of another procedure",
                "GO TO stays within its procedure",
            )),
            Value::Unset => Err(Fault::new(
                "this variable holds no label",
                "first ASSIGN a label TO it",
            )),
            _ => Err(value::missing()),
        }
    }
}

const RECURSION: &str = "look for a recursion that never ends";

impl World {
    #[inline]
    fn print(&mut self, value: Value, code: &Code) -> Result<(), Fault> {
        if let Value::String(_) = value {
            let text = library::string(value, code)?;
            self.tty.extend_from_slice(text);
            self.fuel -= text.len() as i64;
        } else {
            self.tty.push(library::character(value)?);
        }
        Ok(())
    }
}

fn is_past(index: i64, step: i64, last: i64) -> bool {
    if step > 0 { index > last } else { index < last }
}

#[inline]
fn byte_of(text: &[u8], index: i64) -> Result<Value, Fault> {
    let byte = usize::try_from(index)
        .ok()
        .and_then(|index| text.get(index));
    let refuse = || {
        Fault::new(
            format!("a string of {} bytes has no byte {index}", text.len()),
            "bytes count from 0",
        )
    };
    byte.map(|&byte| Value::Integer(byte.into()))
        .ok_or_else(refuse)
}

fn case_offset(index: i64, count: u32) -> Result<u32, Fault> {
    let refuse = || {
        Fault::new(
            format!("this ITHCASE has {count} cases, and none is number {index}"),
            "cases count from 1",
        )
    };
    (1..=count.into())
        .contains(&index)
        .then(|| index as u32 - 1)
        .ok_or_else(refuse)
}
