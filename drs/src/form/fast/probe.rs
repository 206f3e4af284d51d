//! Finds loops that turn each byte into one byte, by trying all 256 on the reference engine.
//!
//! Such a loop becomes one table lookup by the vector kernels, however its rules are written.

use crate::form::program::Program;
use crate::form::reference::{Stop, Walker};
use crate::form::state::{End, SLACK, State, Window};

/// A loop that maps fewer bytes than this is unlikely to meet long runs of them.
const FEWEST_MAPPED: usize = 32;
const FUEL_PER_BYTE: i64 = 256;
/// Bounds the work on a rule whose terms are huge.
const FUEL_IN_ALL: i64 = 256 * FUEL_PER_BYTE;

/// What the form emits for each byte that it takes on its way from `rule` back to `rule`.
/// No name may be live there.
pub(super) fn byte_loop(program: &Program, rule: usize) -> Option<[Option<u8>; 256]> {
    let mut state = State::new(program);
    let mut table = [None; 256];
    let mut fuel = FUEL_IN_ALL;
    for byte in 0..=255 {
        state = State {
            bindings: state.bindings,
            warned: state.warned,
            ..State::default()
        };
        state.enter(rule);
        let (mut padded, mut output) = ([0; 1 + SLACK], Vec::new());
        padded[0] = byte;
        let window = Window {
            padded: &padded,
            base: 0,
            end: End::MoreLater,
        };
        let mut walker = Walker {
            program,
            state: &mut state,
            window,
            output: &mut output,
            fuel: FUEL_PER_BYTE,
            observer: None,
        };
        let came_back = walk_back_to(rule, &mut walker);
        fuel -= FUEL_PER_BYTE - walker.fuel;
        if fuel < 0 {
            return None;
        }
        if !state.warnings.is_empty() {
            state.warned.fill(false);
        } else if let (true, &[emitted]) = (came_back && state.partial.is_empty(), &output[..]) {
            table[usize::from(byte)] = Some(emitted);
        }
    }
    (table.iter().flatten().count() >= FEWEST_MAPPED).then_some(table)
}

/// The byte that `rule` emits for each code of this many bits, if it does just that for them all.
/// No name may be live there.
pub(super) fn code_loop(program: &Program, rule: usize, bits: usize) -> Option<Vec<u8>> {
    let image = |code: u8| {
        let mut state = State::new(program);
        state.enter(rule);
        let (mut padded, mut output) = ([0; 1 + SLACK], Vec::new());
        padded[0] = code << (8 - bits);
        let window = Window {
            padded: &padded,
            base: 0,
            end: End::MoreLater,
        };
        let mut walker = Walker {
            program,
            state: &mut state,
            window,
            output: &mut output,
            fuel: FUEL_PER_BYTE,
            observer: None,
        };
        let is_plain = walker.finish_rule() == Ok(Stop::RuleEnded)
            && state.idle.terms
                == (program.rules[rule].terms.len() - program.rules[rule].input_count) as u64
            && state.pointer == bits as u64
            && state.partial.is_empty()
            && state.warnings.is_empty();
        (is_plain && output.len() == 1).then(|| output[0])
    };
    (0..1 << bits).map(image).collect()
}

fn walk_back_to(rule: usize, walker: &mut Walker<'_>) -> bool {
    while walker.finish_rule() == Ok(Stop::RuleEnded) {
        let state = &walker.state;
        let starts_again = rule == 0 && state.rule == walker.program.rules.len() && state.advanced;
        if state.pointer == 8 && (state.rule == rule || starts_again) {
            return true;
        }
    }
    false
}
