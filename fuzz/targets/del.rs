//! Any text is a DEL program or gets diagnostics, and a program runs on any keys and messages.
//!
//! The input is a program, a NUL, and the bytes that are both typed and received.

#![no_main]

use del::{Diagnostic, Link, Machine, PointerEvent, Program, Status};

/// A program may run for ever.
const MOST_TURNS: usize = 3;

fn run(program: &Program, link: Link, bytes: &[u8]) -> Result<(), Diagnostic> {
    let mut machine = Machine::new(program, link)?;
    machine.set_max_steps(20_000);
    machine.type_keys(bytes);
    machine.end_keys();
    machine.point(PointerEvent::new(0.5, -0.5, 1).unwrap());
    machine.end_pointing();
    if link != Link::Loopback {
        machine.receive(bytes);
        machine.end_receiving();
    }
    for _ in 0..MOST_TURNS {
        let status = machine.run()?;
        let _ = (machine.take_tty(), machine.take_for_host());
        machine.take_screen()?;
        if status != Status::Paused {
            break;
        }
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(2, |&byte| byte == 0);
    let text = String::from_utf8_lossy(parts.next().unwrap_or_default());
    let bytes = parts.next().unwrap_or(b"ab\r");
    let diagnostics = match Program::compile(&text) {
        Ok(program) => [Link::Loopback, Link::Raw, Link::Length]
            .into_iter()
            .filter_map(|link| run(&program, link, bytes).err())
            .collect(),
        Err(error) => error.diagnostics().to_vec(),
    };
    for diagnostic in diagnostics {
        assert!(text.get(diagnostic.span()).is_some(), "{diagnostic:?}");
    }
});
