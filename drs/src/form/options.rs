//! The settings that a form is compiled with.

use crate::Encoding;

/// Which implementation of the form machine runs a form. Both give the same results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Compiles rules to machine code once there is enough input to repay it. In a build without
    /// the `cranelift` feature, it is the same as [`Reference`](Self::Reference).
    #[default]
    Fast,
    /// Walks the form term by term.
    Reference,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) term_bytes: usize,
    pub(crate) idle_terms: u64,
    pub(crate) idle_output: u64,
}

/// Handling this many bytes counts as the work of one term.
pub(crate) const BYTES_PER_TERM: u64 = 128;

impl Limits {
    /// Without this, a loop over huge terms would take days to meet the limit on their number.
    pub(crate) fn idle_work_bytes(&self) -> u64 {
        self.idle_terms
            .saturating_mul(BYTES_PER_TERM)
            .max(self.term_bytes as u64 * 8)
    }

    pub(crate) fn term_bits(&self) -> usize {
        self.term_bytes * 8
    }
}

/// Settings for [`Form::compile_with`](crate::Form::compile_with).
///
/// ```
/// use drs::{Form, Options};
///
/// let options = Options::new().codepage("cp273".parse()?);
/// let form = Form::compile_with("C(,E,,1) : (,U,C,);", &options)?;
/// assert_eq!(form.run(&[0xC0])?, "ä".as_bytes());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) codepage: Encoding,
    pub(crate) engine: Engine,
    pub(crate) eager: bool,
    pub(crate) skips_bad_messages: bool,
    pub(crate) form_bytes: usize,
    pub(crate) limits: Limits,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            codepage: Encoding::CP037,
            engine: Engine::Fast,
            eager: false,
            skips_bad_messages: false,
            form_bytes: Self::DEFAULT_MAX_FORM_BYTES,
            limits: Limits {
                term_bytes: Self::DEFAULT_MAX_TERM_BYTES,
                idle_terms: Self::DEFAULT_MAX_IDLE_TERMS,
                idle_output: Self::DEFAULT_MAX_IDLE_OUTPUT,
            },
        }
    }
}

impl Options {
    /// The default of [`max_form_bytes`](Self::max_form_bytes).
    pub const DEFAULT_MAX_FORM_BYTES: usize = 1 << 20;
    /// The default of [`max_term_bytes`](Self::max_term_bytes).
    pub const DEFAULT_MAX_TERM_BYTES: usize = 16 << 20;
    /// The default of [`max_idle_terms`](Self::max_idle_terms).
    pub const DEFAULT_MAX_IDLE_TERMS: u64 = 10_000_000;
    /// The default of [`max_idle_output`](Self::max_idle_output).
    pub const DEFAULT_MAX_IDLE_OUTPUT: u64 = 64 << 20;

    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The code page of type E where the form has no `%EBCDIC`. The default is cp037.
    pub fn codepage(mut self, codepage: Encoding) -> Self {
        self.codepage = codepage;
        self
    }

    /// Whether a framed form with no `%ERROR` skips a bad message. By default it fails.
    pub fn skip_bad_messages(mut self, skip: bool) -> Self {
        self.skips_bad_messages = skip;
        self
    }

    /// The engine. The default is [`Engine::Fast`].
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = engine;
        self
    }

    /// Has the fast engine compile rules on first use, however little input there is.
    /// It is for testing the engine, and no part of the interface.
    #[doc(hidden)]
    pub fn eager(mut self, eager: bool) -> Self {
        self.eager = eager;
        self
    }

    /// The longest text of a form. The default is 1 MiB.
    pub fn max_form_bytes(mut self, bytes: usize) -> Self {
        self.form_bytes = bytes;
        self
    }

    /// The most that one term, or one rule's input, may hold. The default is 16 MiB.
    pub fn max_term_bytes(mut self, bytes: usize) -> Self {
        // Keeps sums of lengths in bits well inside what a bit slice can address.
        self.limits.term_bytes = bytes.min(usize::MAX >> 8);
        self
    }

    /// The most terms that a form may apply without advancing its input. The default is 10 million.
    pub fn max_idle_terms(mut self, terms: u64) -> Self {
        self.limits.idle_terms = terms;
        self
    }

    /// The most bytes that a form may emit without advancing its input. The default is 64 MiB.
    pub fn max_idle_output(mut self, bytes: u64) -> Self {
        self.limits.idle_output = bytes;
        self
    }
}
