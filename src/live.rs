//! Tells `decode` and `encode` when a pipe has gone quiet, so that they write what they have.

use std::io::{self, Read};
use std::time::{Duration, Instant};

use crate::input::Input;

/// A writer that is only starting up should still give a full sample of its file.
const FIRST_WAIT: Duration = Duration::from_millis(50);
/// No record waits longer than this for the ones after it.
const LATER_WAIT: Duration = Duration::from_millis(2);

pub struct Live {
    input: Input,
    /// How much longer to wait before saying so. `None` once that is said, until more comes.
    allowance: Option<Duration>,
    has_read: bool,
}

impl Live {
    pub fn new(input: Input) -> Self {
        Self {
            input,
            allowance: Some(FIRST_WAIT),
            has_read: false,
        }
    }
}

impl Read for Live {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(allowance) = self.allowance
            && self.has_read
            && !self.input.metadata().is_file()
        {
            let start = Instant::now();
            if !self.input.is_ready_within(allowance) {
                self.allowance = None;
                return Err(copybook::gone_quiet());
            }
            self.allowance = Some(allowance.saturating_sub(start.elapsed()));
        }
        let length = self.input.read(buffer)?;
        self.has_read = true;
        self.allowance.get_or_insert(LATER_WAIT);
        Ok(length)
    }
}
