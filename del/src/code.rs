//! The byte code: instructions for a machine with registers, of twelve bytes each.

use std::collections::HashMap;

use crate::diagnostic::Span;
use crate::value::{Operator, Relation, Unary, Value};

/// Counted from the base of the current call. Register 0 holds the argument.
pub(crate) type Register = u16;
pub(crate) type Address = u32;

/// The tree that is displayed.
pub(crate) const SCREEN: u32 = 0;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Constant {
        to: Register,
        index: u32,
    },
    Move {
        to: Register,
        from: Register,
    },
    GetGlobal {
        to: Register,
        global: u32,
    },
    SetGlobal {
        global: u32,
        from: Register,
    },
    Binary {
        operator: Operator,
        to: Register,
        left: Register,
        right: Register,
    },
    /// The right operand is a small integer.
    BinaryWith {
        operator: Operator,
        to: Register,
        left: Register,
        right: i32,
    },
    Unary {
        operator: Unary,
        to: Register,
        from: Register,
    },
    /// Byte `index` of a string.
    Index {
        to: Register,
        string: Register,
        index: Register,
    },

    Jump {
        target: Address,
    },
    JumpIf {
        relation: Relation,
        left: Register,
        right: Register,
        target: Address,
    },
    JumpIfWith {
        relation: Relation,
        left: Register,
        right: i16,
        target: Address,
    },
    /// Goes to one of the `count` jumps that follow, from 1.
    Select {
        index: Register,
        count: u32,
    },
    GoTo {
        label: Register,
    },
    /// The counter, the step and the bound of a FOR are in three registers from `counter`.
    ForStart {
        counter: Register,
        exit: Address,
    },
    ForNext {
        counter: Register,
        body: Address,
    },

    Call {
        to: Register,
        routine: u32,
        argument: Register,
    },
    /// Ends a call, or the code of an argument.
    Return {
        from: Register,
    },
    /// A function has reached its end with no value.
    NoResult,
    MakeThunk {
        to: Register,
        entry: Address,
    },
    /// Starts the code of an argument, and says what assigning to the parameter changes.
    Place(Place),
    GetArgument {
        to: Register,
    },
    SetArgument {
        from: Register,
    },

    Fetch {
        to: Register,
        pipe: Pipe,
    },
    Stuff {
        pipe: Pipe,
        from: Register,
    },
    Demand,
    /// Takes its operands from the registers that start at `at`, and leaves any result there.
    Library {
        call: Call,
        at: Register,
    },
}

const _: () = assert!(size_of::<Op>() <= 12);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Place {
    Nowhere,
    Local(Register, Option<Unary>),
    Global(u32, Option<Unary>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pipe {
    Keyboard,
    Tty,
    Buttons,
    PointerX,
    PointerY,
    Declared(u32),
}

/// An operation of the run-time library.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Call {
    StartMessage,
    AppendByte,
    SendMessage,
    GetByte,
    MessageLength,
    MessageEmpty,

    StartBuffer,
    Intensity,
    CharacterWidth,
    Blink(bool),
    Italics(bool),
    Character,
    String,
    VectorTo,
    Position {
        beam_on: bool,
    },
    Establish(u32),

    Root(u32),
    Step(Direction),
    IsLeaf,
    /// These four make a node that is in no tree yet.
    BufferLeaf(u32),
    TreeLeaf(u32),
    Branch,
    Copy,
    /// Adds a new node as the last daughter of a new branch.
    Adopt,
    Insert(Position),
    Replace,
    Delete,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Position {
    LeftBrother,
    RightBrother,
    FirstDaughter,
    LastDaughter,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Up,
    Down,
    Forward,
    Backward,
    Head,
    Tail,
}

/// A procedure, function or co-routine.
#[derive(Default)]
pub(crate) struct Routine {
    pub(crate) entry: Address,
    /// The first values of its argument and variables.
    pub(crate) variables: Vec<Value>,
    pub(crate) registers: usize,
}

#[derive(Default)]
pub(crate) struct Code {
    pub(crate) ops: Vec<Op>,
    /// Where each instruction came from.
    pub(crate) spans: Vec<Span>,
    pub(crate) constants: Vec<Value>,
    pub(crate) strings: Vec<Vec<u8>>,
    pub(crate) globals: Vec<Value>,
    pub(crate) routines: Vec<Routine>,
    /// For each declared pipe: its name, its co-routine and where that starts.
    pub(crate) pipes: Vec<(String, u32, Address)>,
    pub(crate) trees: Vec<String>,
    pub(crate) buffers: Vec<String>,
    pub(crate) encode: Option<u32>,
    pub(crate) decode: Option<u32>,
    /// Whether it has a SEND MESSAGE, and a DEMAND MESSAGE.
    pub(crate) sends: bool,
    pub(crate) demands: bool,
    pub(crate) byte_bits: usize,
    pub(crate) byte_bits_span: Span,
    /// For each instruction that evaluates an argument ahead of the call: where to go, to pass it
    /// by name after all, if that fails.
    pub(crate) retreats: HashMap<Address, Address>,
}
