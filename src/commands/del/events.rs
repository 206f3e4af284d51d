//! Reads the pointer events that `--events` replays.

use std::path::Path;

use anyhow::Result;
use del::PointerEvent;
use drs::Diagnostic;

use crate::diagnostic::Source;
use crate::exit::{Code, Reported};
use crate::source::read_source;

const MAX_BYTES: usize = 16 << 20;
const HINT: &str =
    "an event is X, Y and BUTTONS, as in `0.5 -0.25 1`; X and Y are -1 to 1, with a decimal point";

pub fn load(path: &Path) -> Result<Vec<PointerEvent>> {
    let text = read_source(path, MAX_BYTES, "replay fewer events")?;
    let (mut events, mut mistakes, mut start) = (Vec::new(), Vec::new(), 0);
    for line in text.split_inclusive('\n') {
        let content = line
            .split('#')
            .next()
            .unwrap_or_default()
            .trim_end_matches(|c: char| c.is_whitespace() || c == '\u{1A}');
        match parse(content) {
            Some(event) => events.push(event),
            None if content.is_empty() => {}
            None => mistakes.push(Diagnostic::new(
                start..start + content.len(),
                "this is not an event",
                HINT,
            )),
        }
        start += line.len();
    }
    if mistakes.is_empty() {
        return Ok(events);
    }
    Source {
        name: &path.display().to_string(),
        text: &text,
    }
    .errors(&mistakes);
    Err(Reported(Code::Usage).into())
}

fn parse(line: &str) -> Option<PointerEvent> {
    let [x, y, buttons] = line.split_whitespace().collect::<Vec<_>>()[..] else {
        return None;
    };
    PointerEvent::new(x.parse().ok()?, y.parse().ok()?, buttons.parse().ok()?)
}
