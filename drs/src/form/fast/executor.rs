//! Carries the machine's state into generated code and back.

#![allow(unsafe_code)]

use std::cell::Cell;

use bitvec::field::BitField;

use super::frame::{BULK_SHARE, Frame, Reason};
use super::general::{Scans, Workspace};
use super::lower::FREE_SWEEP;
use super::unit::Unit;
use super::version::{self, Carried, Shape, Version};
use super::{Code, Entrance};
use crate::form::bits::{self, BitStr, Bits};
use crate::form::engine::Exit;
use crate::form::program::Program;
use crate::form::state::{Idle, SLACK, State, Window};
use crate::form::value::Value;

/// Work in one call, in terms applied or bytes taken: about a millisecond.
const FUEL: i64 = 512 * 1024;
/// What going from one unit to another costs.
const CROSSING_COST: i64 = 256;
/// Code sees no more input than this at a time, unless one rule needs more.
const USUAL_WINDOW: usize = 256 * 1024;
/// The size of the arena, and of the room for output.
const ROOM: std::ops::RangeInclusive<usize> = 16 * 1024..=256 * 1024;
/// Lengths that are the same before and after this much input are taken to stay so.
const STEADY_BYTES: u64 = 64 * 1024;

/// The arena, and the buffers of the general routines.
type Scratch = (Vec<u8>, Workspace);

thread_local! {
    /// Lent to each call on this thread, so that an idle run has none.
    static SCRATCH: Cell<Option<Box<Scratch>>> = const { Cell::new(None) };
}

#[derive(Default)]
pub(crate) struct Executor {
    fuel: i64,
    slots: Vec<[u64; 2]>,
    /// Copies of the carried values that slots point to, followed by slack.
    carried_bytes: Vec<u8>,
    scans: Scans,
    /// The furthest byte of the stream that a `#` has reached.
    scanned_to: u64,
    /// The values that sized fields, and the input pointer, when they were last looked at.
    sizes: Option<Version>,
    sizes_seen_at: u64,
    /// Where a framed form's code starts.
    message_entrance: Option<Entrance>,
}

/// What one call of generated code works on.
struct Call<'a> {
    unit: &'a Unit,
    entry: usize,
    program: &'a Program,
    /// Its end is the end of what the code may take.
    window: Window<'a>,
    pointer: u64,
    idle: Idle,
    advanced: bool,
    /// The bits of output that do not fill a byte, and their number.
    partial: (u64, usize),
    warned: *const bool,
}

impl Executor {
    pub(crate) fn refuel(&mut self) {
        self.fuel = FUEL;
    }

    pub(crate) fn run(
        &mut self,
        code: &Code,
        program: &Program,
        state: &mut State,
        window: Window<'_>,
        output: &mut Vec<u8>,
    ) -> Exit {
        let emitted_before = output.len();
        // A framed form's code takes the window's end for that of the message.
        let mut sees_all = program.framing.is_some();
        self.watch_sizes(code, program, state);
        loop {
            let ahead = window.bytes_from(state.pointer).len();
            let found = code
                .find(state)
                .or_else(|| code.compile(program, state, ahead));
            let Some((unit, entry)) =
                found.and_then(|(unit, entry)| Some((code.unit(unit)?, entry)))
            else {
                return Exit::NotEntered;
            };
            let most = if sees_all { ahead } else { USUAL_WINDOW };
            let seen = window.up_to(state.pointer / 8 + most as u64);
            let progress = |state: &State, output: &[u8]| {
                (state.pointer, state.rule, state.idle.terms, output.len())
            };
            let before = progress(state, output);
            let Some(reason) = self.apply_rules(unit, entry, program, state, seen, output) else {
                return Exit::NotEntered;
            };
            let progressed = before != progress(state, output);
            match reason {
                Reason::Starved if ahead <= most => return Exit::Starved,
                Reason::Starved if !progressed => sees_all = true,
                Reason::Unaligned => code.refine(unit.grain),
                _ if !progressed => return Exit::HandedBack,
                Reason::GaveUp | Reason::Returned if self.fuel > 0 => return Exit::HandedBack,
                Reason::Missing if self.fuel > 0 && output.len() - emitted_before < *ROOM.end() => {
                    program.alternatives.skip(program, state, window);
                }
                _ => return Exit::Paused,
            }
        }
    }

    /// Has the form compiled with constant lengths, once its computed ones have stood still.
    fn watch_sizes(&mut self, code: &Code, program: &Program, state: &State) {
        if state.pointer < self.sizes_seen_at + 8 * STEADY_BYTES && !code.eager {
            return;
        }
        self.sizes_seen_at = state.pointer;
        let earlier = std::mem::replace(&mut self.sizes, code.specialised(state));
        let is_specialised = |(unit, entry): Entrance| {
            code.unit(unit)
                .is_some_and(|it| it.manifest.versions[entry].is_specialised())
        };
        if let (Some(earlier), Some(now)) = (earlier, &self.sizes)
            && earlier.carried == now.carried
            && !code.find(state).is_some_and(is_specialised)
        {
            code.specialise(program, now.clone());
        }
    }

    /// Notes the code for the start of a framed form, which is where `state` is.
    pub(crate) fn note_start(&mut self, code: &Code, state: &State) {
        self.message_entrance = code.find(state);
    }

    /// Converts a good message in one call, with no state. Otherwise it does nothing, and says so.
    #[inline]
    pub(crate) fn convert_message(
        &mut self,
        code: &Code,
        program: &Program,
        window: Window<'_>,
        warned: &[bool],
        output: &mut Vec<u8>,
    ) -> bool {
        let entrance = self.message_entrance.filter(|_| self.fuel > 0);
        let Some((unit, entry)) =
            entrance.and_then(|(unit, entry)| Some((code.unit(unit)?, entry)))
        else {
            return false;
        };
        let call = Call {
            unit,
            entry,
            program,
            window,
            pointer: window.base * 8,
            idle: Idle::default(),
            advanced: false,
            partial: (0, 0),
            warned: warned.as_ptr(),
        };
        let end = self.call(call, output, |frame, _, reason| {
            (reason == Reason::Returned).then_some(frame.message_end)
        });
        end.flatten().is_some_and(|end| {
            // SAFETY: the code has written every byte from the output's end up to `message_end`.
            unsafe { output.set_len(end.addr() - output.as_ptr().addr()) };
            true
        })
    }

    /// Runs the code once on the machine's state.
    fn apply_rules(
        &mut self,
        unit: &Unit,
        entry: usize,
        program: &Program,
        state: &mut State,
        window: Window<'_>,
        output: &mut Vec<u8>,
    ) -> Option<Reason> {
        self.load_slots(&unit.manifest.versions[entry], state);
        let call = Call {
            unit,
            entry,
            program,
            window,
            pointer: state.pointer,
            idle: state.idle,
            advanced: state.advanced,
            partial: (word_of(&state.partial), state.partial.len()),
            warned: state.warned.as_ptr(),
        };
        let first_free = output.len();
        let (reason, end) = self.call(call, output, |frame, version, reason| {
            // SAFETY: the code left the slots as this version describes them. They point into the
            // input, the output, the arena, `carried_bytes` or the unit, and none has changed since.
            unsafe { store_slots(frame.slots, version, state) };
            let input_phase = version
                .input_phase
                .map_or(frame.input_phase, |phase| phase as u64);
            state.pointer =
                (frame.input.addr() as u64).wrapping_sub(frame.origin) * 8 + input_phase;
            state.enter(version.rule);
            state.advanced = frame.advanced != 0;
            state.partial = bits_of(
                frame.partial,
                version.output_phase.unwrap_or(frame.output_phase as usize),
            );
            let end = frame.output.addr() - frame.message_start.addr();
            let (output_bytes, handled_bytes) = match frame.output_at_advance.addr() {
                0 => (
                    state.idle.output_bytes + (end - first_free) as u64,
                    state.idle.handled_bytes + frame.bulk,
                ),
                mark => ((frame.output.addr() - mark) as u64, 0),
            };
            state.idle = Idle {
                terms: frame.idle_terms,
                output_bytes,
                handled_bytes,
            };
            (reason, end)
        })?;
        // SAFETY: the code has written every byte from the output's end up to `frame.output`.
        unsafe { output.set_len(end) };
        self.fuel -= CROSSING_COST;
        Some(reason)
    }

    /// Runs the code, and shows `read` how it left. `None` if a limit is so near that the reference
    /// engine must watch it.
    #[inline(always)]
    fn call<T>(
        &mut self,
        call: Call<'_>,
        output: &mut Vec<u8>,
        read: impl FnOnce(&Frame<'_>, &Version, Reason) -> T,
    ) -> Option<T> {
        let Call {
            unit,
            program,
            window,
            pointer,
            idle,
            ..
        } = call;
        let ahead = window.bytes_from(pointer).len();
        let room = (ahead * 8).clamp(*ROOM.start(), *ROOM.end());
        let reserved = room + unit.manifest.overshoot + SLACK;
        let limits = &program.limits;
        let unmetered = 2 * program.term_count as u64 + FREE_SWEEP as u64;
        let terms_left = limits.idle_terms.checked_sub(idle.terms + unmetered)?;
        let near_a_limit = ahead.max(reserved) > limits.term_bytes
            || idle.output_bytes + reserved as u64 > limits.idle_output
            || idle.handled_bytes > limits.idle_work_bytes();
        if near_a_limit {
            return None;
        }
        let fuel = terms_left.min(self.fuel.max(0) as u64) as i64;

        self.slots.resize(super::liveness::SLOTS, [0; 2]);
        output.reserve(reserved);
        let input = window.padded[(pointer / 8 - window.base) as usize..].as_ptr();
        let origin = (input.addr() as u64).wrapping_sub(pointer / 8);
        let message_start = output.as_mut_ptr();
        let first_free = message_start.wrapping_add(output.len());
        let mut scratch = SCRATCH
            .take()
            .unwrap_or_else(|| Box::new((vec![0; ROOM.end() + SLACK], Workspace::default())));
        let (arena, workspace) = &mut *scratch;
        let free = arena.as_mut_ptr();
        let mut frame = Frame {
            input,
            input_end: input.wrapping_add(ahead),
            output: first_free,
            output_limit: first_free.wrapping_add(room),
            partial: call.partial.0,
            fuel,
            bulk: 0,
            advanced: call.advanced.into(),
            idle_terms: idle.terms,
            output_at_advance: std::ptr::null_mut(),
            slots: self.slots.as_mut_ptr(),
            warned: call.warned,
            input_phase: pointer % 8,
            output_phase: call.partial.1 as u64,
            is_last: window.is_last().into(),
            headroom: limits.term_bytes - ahead,
            origin,
            scanned_to: origin.wrapping_add(self.scanned_to.max(pointer / 8)),
            message_start,
            message_end: std::ptr::null(),
            free,
            free_end: free.wrapping_add(room),
            room,
            arguments: Default::default(),
            result: 0,
            has_lost: 0,
            program,
            workspace,
            scans: &mut self.scans,
        };
        // SAFETY: the state suits the version at `entry`. The code goes at most SLACK bytes
        // past `input_end`, `free_end` or a carried value, which all have them. It writes at
        // most `overshoot` and SLACK past `output_limit`, which are reserved. The program that
        // it points into is alive.
        let (version, reason) = Reason::decode(unsafe { (unit.entry)(&mut frame, call.entry) });
        self.scanned_to = frame.scanned_to.wrapping_sub(origin);
        let taken = frame.input.addr() - input.addr();
        self.fuel -= fuel - frame.fuel + taken as i64 + frame.bulk as i64 / (4 * BULK_SHARE / FUEL);
        let result = read(&frame, &unit.manifest.versions[version], reason);
        SCRATCH.set(Some(scratch));
        Some(result)
    }

    fn load_slots(&mut self, version: &Version, state: &State) {
        let in_memory = |carried: &Carried| match (carried.shape, &state.bindings[carried.name]) {
            (Shape::Bytes(_) | Shape::Bits(_), Some(Value::Field(_, contents))) => {
                Some(&**contents)
            }
            _ => None,
        };
        self.slots.resize(super::liveness::SLOTS, [0; 2]);
        self.carried_bytes.clear();
        for contents in version.carried.iter().filter_map(in_memory) {
            self.carried_bytes
                .extend_from_slice(contents.as_raw_slice());
        }
        self.carried_bytes.extend_from_slice(&[0; SLACK]);
        let mut address = self.carried_bytes.as_ptr().expose_provenance() as u64;
        for carried in &version.carried {
            let Some(contents) = in_memory(carried) else {
                let word = version::slot_word(state.bindings[carried.name].as_ref());
                self.slots[carried.slot] = [word.unwrap_or(0), 0];
                continue;
            };
            let bits = contents.len() as u64;
            let extent = if matches!(carried.shape, Shape::Bytes(_)) {
                bits / 8
            } else {
                bits * 8
            };
            self.slots[carried.slot] = [address, extent];
            address += contents.as_raw_slice().len() as u64;
        }
    }
}

/// # Safety
///
/// Each slot that the version names must be readable, and so must the bits that it points to.
unsafe fn store_slots(slots: *const [u64; 2], version: &Version, state: &mut State) {
    for carried in &version.carried {
        // SAFETY: the caller's promise.
        let [word, extent] = unsafe { slots.add(carried.slot).read() };
        let extent = extent as usize;
        let field = |ty, phase: usize, bits: usize| {
            let start = std::ptr::with_exposed_provenance(word as usize);
            // SAFETY: the caller's promise.
            let bytes = unsafe { std::slice::from_raw_parts(start, (phase + bits).div_ceil(8)) };
            Value::field(
                ty,
                bits::copy_of(&BitStr::from_slice(bytes)[phase..][..bits]),
            )
        };
        state.bindings[carried.name] = match carried.shape {
            Shape::Bytes(ty) => Some(field(ty, 0, extent * 8)),
            Shape::Bits(ty) => Some(field(ty, extent % 8, extent / 8)),
            shape => shape.value_of(word),
        };
    }
}

/// At most 64 bits, right-justified.
pub(super) fn word_of(contents: &BitStr) -> u64 {
    if contents.is_empty() {
        0
    } else {
        contents.load_be()
    }
}

pub(super) fn bits_of(word: u64, length: usize) -> Bits {
    if length == 0 {
        return Bits::new();
    }
    bits::copy_of(&BitStr::from_slice(&(word << (64 - length)).to_be_bytes())[..length])
}
