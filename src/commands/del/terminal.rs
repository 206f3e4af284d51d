//! Raw mode for a terminal on standard input: keys come one by one, with no echo.

/// Restores the terminal when it is dropped, or when a signal ends the program.
pub struct RawMode(());

#[cfg(unix)]
mod unix {
    use std::io::{IsTerminal, stdin};
    use std::sync::OnceLock;

    use anyhow::{Context, Result};
    use rustix::termios::{InputModes, OptionalActions, Termios, tcgetattr, tcsetattr};

    use super::RawMode;

    static ORIGINAL: OnceLock<Termios> = OnceLock::new();

    impl RawMode {
        /// `None` if standard input is no terminal.
        pub fn enter() -> Result<Option<Self>> {
            if !stdin().is_terminal() {
                return Ok(None);
            }
            let original = tcgetattr(stdin()).context("cannot read the terminal's settings")?;
            let mut raw = ORIGINAL.get_or_init(|| original.clone()).clone();
            crate::signals::before_a_fatal_signal(restore);
            raw.make_raw();
            // Enter still arrives as 10, and a 10 in the output still starts a new line.
            raw.input_modes |= InputModes::ICRNL;
            raw.output_modes = original.output_modes;
            tcsetattr(stdin(), OptionalActions::Now, &raw)
                .context("cannot put the terminal in raw mode")?;
            Ok(Some(Self(())))
        }
    }

    impl Drop for RawMode {
        fn drop(&mut self) {
            restore();
        }
    }

    fn restore() {
        if let Some(original) = ORIGINAL.get() {
            // A terminal that has gone cannot be restored, and need not be.
            let _ = tcsetattr(stdin(), OptionalActions::Now, original);
        }
    }
}

#[cfg(not(unix))]
impl RawMode {
    /// The console stays as it is, and gives a line at a time.
    pub fn enter() -> anyhow::Result<Option<Self>> {
        Ok(None)
    }
}
