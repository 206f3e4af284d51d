//! Carries the machine's state into generated code and back.

#![allow(unsafe_code)]

use bitvec::field::BitField;

use super::Code;
use super::frame::{BULK_SHARE, Frame, Reason};
use super::lower::FREE_SWEEP;
use super::unit::Unit;
use super::version::{Shape, Version};
use crate::form::bits::{self, BitStr, Bits};
use crate::form::engine::Exit;
use crate::form::program::Program;
use crate::form::state::{Idle, SLACK, State, Window};
use crate::form::value::Value;

/// Work in one call, in terms applied or bytes taken: about a millisecond.
const FUEL: i64 = 512 * 1024;
/// What going from one unit to another costs.
const CROSSING_COST: i64 = 256;
const LARGEST_WINDOW: usize = 256 * 1024;
const OUTPUT_ROOM: std::ops::RangeInclusive<usize> = 16 * 1024..=256 * 1024;

#[derive(Default)]
pub(crate) struct Executor {
    fuel: i64,
    slots: Vec<[u64; 2]>,
    /// Copies of the carried values that slots point to, followed by slack.
    carried_bytes: Vec<u8>,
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
        loop {
            let ahead = window.bytes_from(state.pointer).len();
            let Some((unit, entry)) = code
                .find(state)
                .or_else(|| code.compile(program, state, ahead))
            else {
                return Exit::NotEntered;
            };
            let before = (state.pointer, state.idle.terms, output.len());
            let Some(reason) = self.call(unit, entry, program, state, window, output) else {
                return Exit::NotEntered;
            };
            let progressed = before != (state.pointer, state.idle.terms, output.len());
            return match reason {
                Reason::Starved if ahead <= LARGEST_WINDOW => Exit::Starved,
                _ if !progressed => Exit::HandedBack,
                Reason::GaveUp if self.fuel > 0 => Exit::HandedBack,
                Reason::Missing
                    if self.fuel > 0 && output.len() - emitted_before < *OUTPUT_ROOM.end() =>
                {
                    continue;
                }
                _ => Exit::Paused,
            };
        }
    }

    /// Runs the code once. `None` if a limit is so near that the reference engine must watch it.
    fn call(
        &mut self,
        unit: &Unit,
        entry: usize,
        program: &Program,
        state: &mut State,
        window: Window<'_>,
        output: &mut Vec<u8>,
    ) -> Option<Reason> {
        let ahead = window.bytes_from(state.pointer).len().min(LARGEST_WINDOW);
        let room = (ahead * 8).clamp(*OUTPUT_ROOM.start(), *OUTPUT_ROOM.end());
        let reserved = room + unit.manifest.overshoot + SLACK;
        let limits = program.limits;
        let unmetered = 2 * program.term_count as u64 + FREE_SWEEP as u64;
        let terms_left = limits
            .idle_terms
            .checked_sub(state.idle.terms + unmetered)?;
        let near_a_limit = ahead.max(reserved) > limits.term_bytes
            || state.idle.output_bytes + reserved as u64 > limits.idle_output
            || state.idle.handled_bytes > limits.idle_work_bytes();
        if near_a_limit {
            return None;
        }
        let fuel = terms_left.min(self.fuel.max(0) as u64) as i64;

        self.load_slots(&unit.manifest.versions[entry], state);
        output.reserve(reserved);
        let input = window.padded[(state.pointer / 8 - window.base) as usize..].as_ptr();
        let first_free = output.spare_capacity_mut().as_mut_ptr().cast::<u8>();
        let mut frame = Frame {
            input,
            input_end: input.wrapping_add(ahead),
            output: first_free,
            output_limit: first_free.wrapping_add(room),
            partial: word_of(&state.partial),
            fuel,
            bulk: 0,
            advanced: state.advanced.into(),
            idle_terms: state.idle.terms,
            output_at_advance: std::ptr::null_mut(),
            slots: self.slots.as_mut_ptr(),
            warned: state.warned.as_ptr(),
        };
        // SAFETY: the state suits the version at `entry`. The code reads at most SLACK bytes past
        // `input_end` or a carried value, which both have them, and writes at most `overshoot` and
        // SLACK past `output_limit`, which are reserved. The program that it points into is alive.
        let (version, reason) = Reason::decode(unsafe { (unit.entry)(&mut frame, entry) });
        let version = &unit.manifest.versions[version];
        // SAFETY: the code left the slots as this version describes them. They point into the
        // input, the output, `carried_bytes` or the unit, and none of those has changed since.
        unsafe { self.store_slots(version, state) };
        let written = frame.output.addr() - first_free.addr();
        // SAFETY: the code has written every byte below `frame.output`.
        unsafe { output.set_len(output.len() + written) };

        let taken = frame.input.addr() - input.addr();
        state.pointer = (state.pointer / 8 + taken as u64) * 8 + version.input_phase as u64;
        state.enter(version.rule);
        state.advanced = frame.advanced != 0;
        state.partial = bits_of(frame.partial, version.output_phase);
        let (output_bytes, handled_bytes) = match frame.output_at_advance.addr() {
            0 => (
                state.idle.output_bytes + written as u64,
                state.idle.handled_bytes + frame.bulk,
            ),
            mark => ((frame.output.addr() - mark) as u64, 0),
        };
        state.idle = Idle {
            terms: frame.idle_terms,
            output_bytes,
            handled_bytes,
        };
        self.fuel -= fuel - frame.fuel
            + taken as i64
            + frame.bulk as i64 * FUEL / BULK_SHARE / 4
            + CROSSING_COST;
        Some(reason)
    }

    fn load_slots(&mut self, version: &Version, state: &State) {
        let bytes = |name: usize| match &state.bindings[name] {
            Some(Value::Field(_, contents)) => contents.as_raw_slice(),
            _ => &[],
        };
        self.slots.resize(super::liveness::SLOTS, [0; 2]);
        self.carried_bytes.clear();
        for carried in version
            .carried
            .iter()
            .filter(|carried| matches!(carried.shape, Shape::Bytes(_)))
        {
            self.carried_bytes.extend_from_slice(bytes(carried.name));
        }
        self.carried_bytes.extend_from_slice(&[0; SLACK]);
        let mut address = self.carried_bytes.as_ptr().expose_provenance() as u64;
        for carried in &version.carried {
            self.slots[carried.slot] = match (carried.shape, &state.bindings[carried.name]) {
                (Shape::Bytes(_), _) => {
                    let length = bytes(carried.name).len() as u64;
                    address += length;
                    [address - length, length]
                }
                (_, Some(Value::Number(number))) => [*number as u64, 0],
                (_, Some(Value::Field(_, contents))) => [word_of(contents), 0],
                (_, None) => [0; 2],
            };
        }
    }

    /// # Safety
    ///
    /// Each slot that the version gives the shape `Bytes` must point to that many readable bytes.
    unsafe fn store_slots(&self, version: &Version, state: &mut State) {
        for carried in &version.carried {
            let [word, length] = self.slots[carried.slot];
            state.bindings[carried.name] = match carried.shape {
                Shape::Unbound => None,
                Shape::Number => Some(Value::Number(word as i64)),
                Shape::Word(ty, bits) => Some(Value::field(ty, bits_of(word, bits))),
                Shape::Bytes(ty) => {
                    let start = std::ptr::with_exposed_provenance(word as usize);
                    // SAFETY: the caller's promise.
                    let bytes = unsafe { std::slice::from_raw_parts(start, length as usize) };
                    Some(Value::field(ty, Bits::from_slice(bytes)))
                }
            };
        }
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

fn bits_of(word: u64, length: usize) -> Bits {
    if length == 0 {
        return Bits::new();
    }
    bits::copy_of(&BitStr::from_slice(&(word << (64 - length)).to_be_bytes())[..length])
}
