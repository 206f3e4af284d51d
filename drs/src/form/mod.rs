//! RFC 138's form machine: `syntax` → `check` → `program`, run by `reference` and `fast`.

mod alternatives;
mod bcd;
mod bits;
mod charsets;
mod check;
mod compile_error;
mod datatype;
mod engine;
mod explain;
#[cfg_attr(not(feature = "cranelift"), path = "no_fast.rs")]
mod fast;
mod fault;
mod float;
mod framed;
mod function;
mod machine;
mod options;
mod program;
mod reference;
mod stage;
mod state;
mod syntax;
mod value;

use std::fmt;
use std::io::{Read, Write};
use std::str::FromStr;
use std::sync::Arc;

pub use compile_error::CompileError;
pub use fault::{RunError, RunErrorKind};
pub use machine::Machine;
pub use options::{Engine, Options};

use crate::source::{Diagnostic, locate};
use crate::{StreamError, Transform};

/// A compiled form. Clones are cheap and share their machine code, also between threads.
///
/// ```
/// let swap = drs::Form::compile("A(,A,,2), B(,A,,3) : B, A;")?;
/// assert_eq!(swap.run(b"loHel")?, b"Hello");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Form(Arc<Compiled>);

struct Compiled {
    text: String,
    // Declared first, and so dropped first, because it points into the program.
    code: Option<fast::Code>,
    program: program::Program,
}

impl Compiled {
    fn explainer(&self) -> explain::Explainer<'_> {
        explain::Explainer {
            text: &self.text,
            program: &self.program,
        }
    }
}

impl Form {
    /// Compiles a form's text with the default [`Options`].
    pub fn compile(text: &str) -> Result<Self, CompileError> {
        Self::compile_with(text, &Options::default())
    }

    /// Compiles a form's text.
    pub fn compile_with(text: &str, options: &Options) -> Result<Self, CompileError> {
        let refuse = |errors| Err(CompileError(locate(errors, text)));
        if text.len() > options.form_bytes {
            let message = format!(
                "the form is past the limit of {}",
                fault::size(options.form_bytes as u64)
            );
            return refuse(vec![Diagnostic::new(
                0..0,
                message,
                "check that this is a form and not its data",
            )]);
        }
        let (syntax, mut errors) = syntax::parse(text);
        let program = check::check(&syntax, options, &mut errors);
        if syntax.rules.is_empty() && errors.is_empty() {
            let hint = "a rule looks like C(,E,,1) : (,A,C,1);";
            errors.push(Diagnostic::new(0..0, "the form has no rules", hint));
        }
        if !errors.is_empty() {
            return refuse(errors);
        }
        let code = match options.engine {
            Engine::Fast => fast::Code::new(&program, options.eager),
            Engine::Reference => None,
        };
        Ok(Self(Arc::new(Compiled {
            text: text.into(),
            code,
            program,
        })))
    }

    /// The text that it was compiled from.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// Likely mistakes that do not stop it compiling, such as a rule that is never reached.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        locate(
            check::lints::warnings(&self.0.program, self.text()),
            self.text(),
        )
    }

    /// The rules that the fast engine leaves to the reference engine, each with the term that is
    /// the cause. They give the same results, about a hundred times slower.
    pub fn slow_rules(&self) -> Vec<Diagnostic> {
        locate(fast::slow_rules(&self.0.program), self.text())
    }

    /// The types, pragmas, operators, functions and sizes in it that RFC 138 does not have.
    pub fn beyond_rfc138(&self) -> Vec<Diagnostic> {
        let (syntax, _) = syntax::parse(self.text());
        locate(check::strict::extensions(&syntax), self.text())
    }

    /// Whether it has `%INPUT`, and so runs on each message as if that were its whole input.
    pub fn is_framed(&self) -> bool {
        self.0.program.framing.is_some()
    }

    /// Starts a run that finishes as soon as the form returns, with any code and any input left.
    ///
    /// A [framed](Self::is_framed) form always runs to the end of its input, and each message is
    /// a [`conversion`](Self::conversion).
    pub fn machine(&self) -> Machine {
        Machine::new(self.clone(), false)
    }

    /// Starts a run that succeeds only if the form returns 0 or 99 and has read all its input.
    pub fn conversion(&self) -> Machine {
        Machine::new(self.clone(), true)
    }

    /// Converts a whole input, as a [`conversion`](Self::conversion).
    pub fn run(&self, input: &[u8]) -> Result<Vec<u8>, RunError> {
        let mut output = Vec::new();
        self.conversion().push_all(input, true, &mut output)?;
        output.shrink_to_fit();
        Ok(output)
    }

    /// Converts a whole stream in bounded memory, as a [`conversion`](Self::conversion).
    pub fn copy(&self, reader: impl Read, writer: impl Write) -> Result<(), StreamError<RunError>> {
        self.conversion().copy(reader, writer)
    }
}

impl FromStr for Form {
    type Err = CompileError;

    fn from_str(text: &str) -> Result<Self, CompileError> {
        Self::compile(text)
    }
}

impl fmt::Debug for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Form").field(&self.text()).finish()
    }
}
