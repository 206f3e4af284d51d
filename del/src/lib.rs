//! DEL, the Decode-Encode Language of RFC 5: programs that stand between a console and a host.
//!
//! A [`Machine`] does no I/O. Give it keys and the host's bytes, [`run`](Machine::run) it, and take
//! what it has for the terminal, the host and the screen.
//!
//! ```
//! use del::{Link, Machine, Program, Status};
//!
//! let program = Program::compile(
//!     "INTEGER C;
//!      ENCODE PROCEDURE; WHILE (C := FETCH KEYBOARD) >= 0 DO STUFF C + 1 IN TTY ENDP.
//!      FINISH",
//! )?;
//! let mut machine = Machine::new(&program, Link::Loopback)?;
//! machine.type_keys(b"HAL");
//! assert_eq!(machine.run()?, Status::Waiting);
//! assert_eq!(machine.take_tty(), b"IBM");
//! machine.end_keys();
//! assert_eq!(machine.run()?, Status::Finished);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod code;
mod compile;
mod diagnostic;
mod library;
mod machine;
mod syntax;
mod value;

use std::fmt;
use std::sync::Arc;

pub use diagnostic::{CompileError, Diagnostic};
pub use library::messages::Link;
pub use machine::{Machine, PointerEvent, Status};

/// The longest text of a program, in bytes.
pub const MAX_PROGRAM_BYTES: usize = 1 << 20;

/// A compiled program. Clones are cheap.
///
/// ```
/// let error = del::Program::compile("ENCODE PROCEDURE;\n  KEY := 1 ENDP. FINISH").unwrap_err();
/// let first = &error.diagnostics()[0];
/// assert_eq!((first.line(), first.column()), (2, 3));
/// ```
#[derive(Clone)]
pub struct Program {
    text: Arc<str>,
    code: Arc<code::Code>,
}

impl Program {
    /// Compiles a program's text.
    pub fn compile(text: &str) -> Result<Self, CompileError> {
        let code = match text.len() {
            0..=MAX_PROGRAM_BYTES => {
                syntax::parse(text).and_then(|syntax| compile::compile(&syntax))
            }
            _ => Err(vec![Diagnostic::new(
                0..0,
                "the program is past the limit of 1 MiB",
                "check that this is a DEL program",
            )]),
        };
        let code = code.map_err(|errors| CompileError::new(errors, text))?;
        Ok(Self {
            text: text.into(),
            code: Arc::new(code),
        })
    }

    /// The text that it was compiled from.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether it can run on this link: raw framing needs message bytes of 8 bits.
    pub fn suits(&self, link: Link) -> Result<(), Diagnostic> {
        if link != Link::Raw || self.code.byte_bits == 8 {
            return Ok(());
        }
        let message = format!(
            "raw framing cannot carry message bytes of {} bits",
            self.code.byte_bits
        );
        Err(self.locate(Diagnostic::new(
            self.code.byte_bits_span.clone(),
            message,
            "use length framing",
        )))
    }

    fn locate(&self, diagnostic: Diagnostic) -> Diagnostic {
        diagnostic.located(&self.text)
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Program").field(&self.text).finish()
    }
}
