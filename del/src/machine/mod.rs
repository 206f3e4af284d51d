//! Runs a program: ENCODE and DECODE take turns, each yielding when it waits.

mod task;
mod thread;

use std::collections::VecDeque;
use std::fmt;

use self::task::{Pipes, Task};
use self::thread::{OUTPUT_SHARE, Request, World};
use crate::Program;
use crate::code::{Address, Code, Op, Pipe};
use crate::diagnostic::{Diagnostic, Fault};
use crate::library::messages::Link;
use crate::library::{Library, svg};

/// Steps in one call of [`Machine::run`]: a few milliseconds.
const FUEL: i64 = 1 << 20;
/// The host is not read while this much of what it sent is waiting.
const BACKLOG_BYTES: usize = 1 << 20;
const ENCODE: usize = 0;
const DECODE: usize = 1;

/// What [`Machine::run`] needs next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Keys, pointer events or bytes from the host.
    Waiting,
    /// Nothing: take its output, and run it again.
    Paused,
    /// The run is over.
    Finished,
}

/// The state of the mouse, wand, light pen or joystick at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PointerEvent {
    position: [f64; 2],
    buttons: u32,
}

impl PointerEvent {
    /// `buttons` has a bit for each that is down. `None` unless `x` and `y` are from -1 to 1.
    pub fn new(x: f64, y: f64, buttons: u32) -> Option<Self> {
        (x.abs() <= 1.0 && y.abs() <= 1.0).then_some(Self {
            position: [x, y],
            buttons,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Unstarted,
    /// [`Request::Pause`] means that it can simply go on.
    Stopped(Request),
    /// DECODE, which is run again when a message comes.
    BetweenRuns,
    Over,
}

/// Input that has arrived and not been fetched.
struct Queue<T> {
    items: VecDeque<T>,
    has_ended: bool,
}

impl<T> Queue<T> {
    fn new() -> Self {
        Self {
            items: VecDeque::new(),
            has_ended: false,
        }
    }

    fn can_answer(&self) -> bool {
        self.has_ended || !self.items.is_empty()
    }
}

/// A [`Program`] at work.
pub struct Machine {
    program: Program,
    world: World,
    pipes: Pipes,
    tasks: [Task; 2],
    states: [State; 2],
    keys: Queue<u8>,
    events: Queue<PointerEvent>,
    host_has_closed: bool,
    /// Whether this run of DECODE began for a message that it has not demanded yet.
    owes_a_demand: bool,
    /// Steps since the program last took input from outside.
    steps: u64,
    max_steps: u64,
    /// What is wrong with the host's framing. The messages before it are decoded first.
    framing_fault: Option<Fault>,
    failure: Option<Diagnostic>,
}

impl Machine {
    /// How many steps a program may take without taking input, unless that is changed.
    pub const DEFAULT_MAX_STEPS: u64 = 500_000_000;

    /// Fails if the program does not [suit](Program::suits) the link.
    pub fn new(program: &Program, link: Link) -> Result<Self, Diagnostic> {
        program.suits(link)?;
        let code = &program.code;
        let world = World {
            globals: code.globals.clone(),
            library: Library::new(code, link),
            tty: Vec::new(),
            pointer: [0.0; 2],
            changed_at: Some(0),
            registers_in_use: 0,
            fuel: 0,
        };
        Ok(Self {
            program: program.clone(),
            world,
            pipes: Pipes::new(code.pipes.len()),
            tasks: Default::default(),
            states: [code.encode, code.decode]
                .map(|entry| entry.map_or(State::Over, |_| State::Unstarted)),
            keys: Queue::new(),
            events: Queue::new(),
            host_has_closed: false,
            owes_a_demand: false,
            steps: 0,
            max_steps: Self::DEFAULT_MAX_STEPS,
            framing_fault: None,
            failure: None,
        })
    }

    /// Changes how many steps the program may take without taking input.
    pub fn set_max_steps(&mut self, steps: u64) {
        self.max_steps = steps;
    }

    /// Adds to what KEYBOARD gives.
    pub fn type_keys(&mut self, keys: &[u8]) {
        self.keys.items.extend(keys);
    }

    /// After the keys so far, KEYBOARD gives -1.
    pub fn end_keys(&mut self) {
        self.keys.has_ended = true;
    }

    /// Whether the program has fetched every key so far, and more may come.
    pub fn wants_keys(&self) -> bool {
        !self.keys.can_answer()
    }

    /// Adds to what BUTTONS gives.
    pub fn point(&mut self, event: PointerEvent) {
        self.events.items.push_back(event);
    }

    /// After the events so far, BUTTONS gives -1.
    pub fn end_pointing(&mut self) {
        self.events.has_ended = true;
    }

    /// Takes bytes that came from the host.
    pub fn receive(&mut self, bytes: &[u8]) {
        if !self.host_has_closed
            && let Err(fault) = self.world.library.messages.receive(bytes)
        {
            (self.framing_fault, self.host_has_closed) = (Some(fault), true);
        }
    }

    /// The host will send nothing more.
    pub fn end_receiving(&mut self) {
        if !std::mem::replace(&mut self.host_has_closed, true)
            && !self.world.library.messages.incomplete.is_empty()
        {
            let hint = "check that the host uses length framing";
            self.framing_fault = Some(Fault::new(
                "the host closed the connection in the middle of a message",
                hint,
            ));
        }
    }

    /// Whether there is room for more from the host.
    pub fn wants_to_receive(&self) -> bool {
        !self.host_has_closed && self.world.library.messages.waiting_bytes < BACKLOG_BYTES
    }

    /// What has been stuffed in TTY since the last call.
    pub fn take_tty(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.world.tty)
    }

    /// The bytes to send to the host since the last call.
    pub fn take_for_host(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.world.library.messages.for_host)
    }

    /// Whether the host is to be sent nothing more, so that the connection can be half-closed.
    pub fn has_finished_sending(&self) -> bool {
        let code = &self.program.code;
        !self.world.library.messages.may_send || (code.encode.is_none() && !code.sends)
    }

    /// The screen as SVG, the first time and whenever it may have changed since.
    pub fn take_screen(&mut self) -> Result<Option<String>, Diagnostic> {
        let Some(changed_at) = self.world.changed_at.take() else {
            return Ok(None);
        };
        let drawn = svg::draw(&self.world.library.forest, &self.world.library.buffers);
        drawn
            .map(Some)
            .map_err(|fault| self.explain(fault, changed_at))
    }

    /// Runs for a few milliseconds at most. What came before an error can still be taken.
    pub fn run(&mut self) -> Result<Status, Diagnostic> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let code = self.program.code.clone();
        let status = self.take_turns(&code);
        self.failure = status.clone().err();
        status
    }

    fn take_turns(&mut self, code: &Code) -> Result<Status, Diagnostic> {
        self.world.fuel = FUEL.min(self.max_steps.saturating_add(1).try_into().unwrap_or(FUEL));
        while let Some(task) = self.next_task() {
            let turn = self.take_turn(task, code);
            turn.map_err(|fault| self.explain(fault, self.tasks[task].position()))?;
            let output = self
                .world
                .tty
                .len()
                .max(self.world.library.messages.for_host.len());
            if self.world.fuel <= 0 || output >= OUTPUT_SHARE {
                return Ok(Status::Paused);
            }
        }
        self.conclude(code)
    }

    /// A task that was paused goes on. Then messages come before keys, so that the order of output
    /// does not depend on how fast the keys came.
    fn next_task(&self) -> Option<usize> {
        let has_messages = self.world.library.messages.any_waiting();
        let urgency = |task: usize| match self.states[task] {
            State::Stopped(Request::Pause) => Some(0),
            State::Unstarted => Some(1),
            State::Stopped(Request::Fetch(Pipe::Declared(pipe)) | Request::Stuff(pipe, _)) => {
                self.pipes.is_idle(pipe).then_some(2)
            }
            State::Stopped(Request::Demand) | State::BetweenRuns => has_messages.then_some(3),
            State::Stopped(Request::Fetch(Pipe::Keyboard)) => self.keys.can_answer().then_some(4),
            State::Stopped(Request::Fetch(_)) => self.events.can_answer().then_some(4),
            State::Stopped(Request::End) | State::Over => None,
        };
        match (urgency(ENCODE), urgency(DECODE)) {
            (Some(encode), Some(decode)) if decode < encode => Some(DECODE),
            (Some(_), _) => Some(ENCODE),
            (None, decode) => decode.map(|_| DECODE),
        }
    }

    fn take_turn(&mut self, task: usize, code: &Code) -> Result<(), Fault> {
        let unmet = self.answer(task, code)?;
        let fuel = self.world.fuel;
        let request = self.tasks[task].run(unmet, &mut self.pipes, code, &mut self.world)?;
        self.world.fuel -= 4;
        self.steps += (fuel - self.world.fuel) as u64;
        if self.steps > self.max_steps {
            let message = format!(
                "the program is past the limit of {} steps without taking input",
                self.max_steps
            );
            return Err(Fault::new(
                message,
                "look for a loop that never ends; KEYBOARD gives -1 for ever after its end",
            ));
        }
        self.states[task] = match (request, task) {
            (Request::End, ENCODE) => {
                self.world.library.messages.may_send = false;
                State::Over
            }
            (Request::End, _) => {
                // A DECODE that ignores its message would otherwise be run for it again and again.
                if std::mem::take(&mut self.owes_a_demand) {
                    self.next_message();
                }
                State::BetweenRuns
            }
            _ => State::Stopped(request),
        };
        Ok(())
    }

    /// Gives a task what it was waiting for, or gives back a request that it must try again.
    fn answer(&mut self, task: usize, code: &Code) -> Result<Option<Request>, Fault> {
        let input = match self.states[task] {
            State::Stopped(Request::Fetch(Pipe::Keyboard)) => {
                self.keys.items.pop_front().map(i64::from)
            }
            State::Stopped(Request::Fetch(Pipe::Buttons)) => {
                self.events.items.pop_front().map(|event| {
                    self.world.pointer = event.position;
                    event.buttons.into()
                })
            }
            State::Stopped(Request::Demand) => {
                self.owes_a_demand &= task != DECODE;
                self.next_message();
                return Ok(None);
            }
            State::Stopped(Request::Pause) | State::Over => return Ok(None),
            State::Stopped(request) => return Ok(Some(request)),
            State::Unstarted | State::BetweenRuns => {
                self.owes_a_demand = task == DECODE && self.world.library.messages.any_waiting();
                let routine = [code.encode, code.decode][task].unwrap_or_default();
                return self.tasks[task]
                    .start(routine, code, &mut self.world)
                    .map(|()| None);
            }
        };
        if input.is_some() {
            self.steps = 0;
        }
        self.tasks[task].thread().deliver(input.unwrap_or(-1), code);
        Ok(None)
    }

    fn next_message(&mut self) {
        let messages = &mut self.world.library.messages;
        // A program that only talks to itself has taken no input.
        if messages.demand() && messages.link != Link::Loopback {
            self.steps = 0;
        }
    }

    /// No task can go on: is there anything left to wait for?
    fn conclude(&mut self, code: &Code) -> Result<Status, Diagnostic> {
        let waits_for_the_user = |state| {
            matches!(
                state,
                State::Stopped(Request::Fetch(Pipe::Keyboard | Pipe::Buttons))
            )
        };
        let messages = &mut self.world.library.messages;
        if self.states[DECODE] == State::Over
            && (self.states[ENCODE] == State::Over || !code.demands)
        {
            while messages.demand() {}
        }
        let is_over = match messages.link {
            Link::Loopback => !self.states.into_iter().any(waits_for_the_user),
            _ => self.host_has_closed && !waits_for_the_user(self.states[DECODE]),
        };
        match self.framing_fault.take_if(|_| is_over) {
            Some(fault) => {
                let demand = code.ops.iter().position(|op| matches!(op, Op::Demand));
                Err(self.explain(fault, demand.unwrap_or(0) as Address))
            }
            None => Ok(if is_over {
                Status::Finished
            } else {
                Status::Waiting
            }),
        }
    }

    fn explain(&self, fault: Fault, at: Address) -> Diagnostic {
        self.program
            .locate(fault.at(self.program.code.spans[at as usize].clone()))
    }
}

impl fmt::Debug for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Machine")
            .field("failure", &self.failure)
            .finish_non_exhaustive()
    }
}
