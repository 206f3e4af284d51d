//! ENCODE or DECODE at work, with the co-routines that it has resumed.

use std::collections::VecDeque;

use super::thread::{Request, Thread, World};
use crate::code::{Address, Code, Pipe};
use crate::diagnostic::Fault;

/// The most values that may lie unread in all pipes together.
const MOST_UNREAD: usize = 1_000_000;

/// A declared pipe and the co-routine at its far end.
#[derive(Default)]
struct Channel {
    /// Out of its place while a task runs it.
    thread: Option<Thread>,
    has_started: bool,
    has_ended: bool,
    /// Whether the co-routine stopped at a FETCH of its own pipe.
    is_hungry: bool,
    inward: VecDeque<i64>,
    outward: VecDeque<i64>,
}

pub(super) struct Pipes {
    channels: Vec<Channel>,
    unread: usize,
}

impl Pipes {
    pub(super) fn new(count: usize) -> Self {
        let channel = || Channel {
            thread: Some(Thread::default()),
            ..Channel::default()
        };
        Self {
            channels: std::iter::repeat_with(channel).take(count).collect(),
            unread: 0,
        }
    }

    /// Whether the pipe's co-routine is neither running nor waiting for input.
    pub(super) fn is_idle(&self, pipe: u32) -> bool {
        self.channels[pipe as usize].thread.is_some()
    }

    fn put(&mut self, pipe: u32, inward: bool, number: i64) -> Result<(), Fault> {
        self.unread += 1;
        if self.unread > MOST_UNREAD {
            return Err(Fault::new(
                "the pipes are past the limit of a million unread values",
                "FETCH what is stuffed",
            ));
        }
        let channel = &mut self.channels[pipe as usize];
        (if inward {
            &mut channel.inward
        } else {
            &mut channel.outward
        })
        .push_back(number);
        Ok(())
    }

    fn take(&mut self, pipe: u32, inward: bool) -> Option<i64> {
        let channel = &mut self.channels[pipe as usize];
        let number = (if inward {
            &mut channel.inward
        } else {
            &mut channel.outward
        })
        .pop_front()?;
        self.unread -= 1;
        Some(number)
    }
}

/// A co-routine that is running, and what its resumer asked of it.
struct Resumed {
    pipe: u32,
    thread: Thread,
    for_fetch: bool,
}

#[derive(Default)]
pub(super) struct Task {
    main: Thread,
    resumed: Vec<Resumed>,
}

impl Task {
    pub(super) fn start(
        &mut self,
        routine: u32,
        code: &Code,
        world: &mut World,
    ) -> Result<(), Fault> {
        self.main
            .start(routine, code.routines[routine as usize].entry, code, world)
    }

    pub(super) fn thread(&mut self) -> &mut Thread {
        self.resumed
            .last_mut()
            .map_or(&mut self.main, |resumed| &mut resumed.thread)
    }

    pub(super) fn position(&self) -> Address {
        self.resumed
            .last()
            .map_or(&self.main, |resumed| &resumed.thread)
            .position()
    }

    /// Runs until it needs something from outside. It stops at a declared pipe only if the other
    /// task is using that, and `unmet` is that request when it is tried again.
    pub(super) fn run(
        &mut self,
        mut unmet: Option<Request>,
        pipes: &mut Pipes,
        code: &Code,
        world: &mut World,
    ) -> Result<Request, Fault> {
        loop {
            let request = match unmet.take() {
                Some(request) => request,
                None => self.thread().run(code, world)?,
            };
            let own = self.resumed.last().map(|resumed| resumed.pipe);
            match request {
                Request::Fetch(Pipe::Declared(pipe)) if own == Some(pipe) => {
                    self.fetch_inward(pipe, pipes, code)?
                }
                Request::Stuff(pipe, number) if own == Some(pipe) => {
                    pipes.put(pipe, false, number)?;
                    if self.resumed.last().is_some_and(|resumed| resumed.for_fetch) {
                        self.suspend(pipes, code);
                    }
                }
                Request::Fetch(Pipe::Declared(pipe)) | Request::Stuff(pipe, _)
                    if !pipes.is_idle(pipe) =>
                {
                    if self.resumed.iter().any(|resumed| resumed.pipe == pipe) {
                        let message = format!(
                            "the co-routine of {} is waiting for this one",
                            code.pipes[pipe as usize].0
                        );
                        return Err(Fault::new(
                            message,
                            "co-routines cannot resume one another in a ring",
                        ));
                    }
                    return Ok(request);
                }
                Request::Fetch(Pipe::Declared(pipe)) => {
                    self.fetch_outward(pipe, pipes, code, world)?
                }
                Request::Stuff(pipe, number) => {
                    if pipes.channels[pipe as usize].has_ended {
                        let message = format!(
                            "the co-routine of {} has ended",
                            code.pipes[pipe as usize].0
                        );
                        return Err(Fault::new(message, "have it FETCH in a loop"));
                    }
                    pipes.put(pipe, true, number)?;
                    self.resume(pipe, false, pipes, code, world)?;
                }
                Request::End if let Some(pipe) = own => {
                    pipes.channels[pipe as usize].has_ended = true;
                    self.suspend(pipes, code);
                }
                _ => return Ok(request),
            }
            world.fuel -= 4;
        }
    }

    /// A FETCH of a pipe from outside its co-routine. It gives -1 once that has ended.
    fn fetch_outward(
        &mut self,
        pipe: u32,
        pipes: &mut Pipes,
        code: &Code,
        world: &mut World,
    ) -> Result<(), Fault> {
        let channel = &pipes.channels[pipe as usize];
        let (has_ended, is_hungry) = (channel.has_ended, channel.is_hungry);
        match pipes.take(pipe, false).or(has_ended.then_some(-1)) {
            Some(number) => self.thread().deliver(number, code),
            None if is_hungry => return Err(both_ends_fetch(pipe, code)),
            None => self.resume(pipe, true, pipes, code, world)?,
        }
        Ok(())
    }

    fn fetch_inward(&mut self, pipe: u32, pipes: &mut Pipes, code: &Code) -> Result<(), Fault> {
        match pipes.take(pipe, true) {
            Some(number) => self.thread().deliver(number, code),
            None if self.resumed.last().is_some_and(|resumed| resumed.for_fetch) => {
                return Err(both_ends_fetch(pipe, code));
            }
            None => {
                pipes.channels[pipe as usize].is_hungry = true;
                self.suspend(pipes, code);
            }
        }
        Ok(())
    }

    fn resume(
        &mut self,
        pipe: u32,
        for_fetch: bool,
        pipes: &mut Pipes,
        code: &Code,
        world: &mut World,
    ) -> Result<(), Fault> {
        let channel = &mut pipes.channels[pipe as usize];
        let mut thread = channel.thread.take().unwrap_or_default();
        if !std::mem::replace(&mut channel.has_started, true) {
            let (_, routine, start) = code.pipes[pipe as usize];
            thread.start(routine, start, code, world)?;
        }
        if std::mem::take(&mut channel.is_hungry)
            && let Some(number) = pipes.take(pipe, true)
        {
            thread.deliver(number, code);
        }
        self.resumed.push(Resumed {
            pipe,
            thread,
            for_fetch,
        });
        Ok(())
    }

    /// Goes back from a co-routine to its resumer.
    fn suspend(&mut self, pipes: &mut Pipes, code: &Code) {
        let Some(Resumed {
            pipe,
            thread,
            for_fetch,
        }) = self.resumed.pop()
        else {
            return;
        };
        pipes.channels[pipe as usize].thread = Some(thread);
        if for_fetch {
            self.thread()
                .deliver(pipes.take(pipe, false).unwrap_or(-1), code);
        }
    }
}

fn both_ends_fetch(pipe: u32, code: &Code) -> Fault {
    Fault::new(
        format!(
            "both ends of the pipe {} wait to FETCH",
            code.pipes[pipe as usize].0
        ),
        "one of them must STUFF first",
    )
}
