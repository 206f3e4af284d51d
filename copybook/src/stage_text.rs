//! How people name a copybook stage: `decode:FILE`, or a text that starts with `%DECODE`.
//!
//! Such a text is a line of flags and then a copybook. The line is blanked rather than cut off, so
//! that every span in an error is one of the whole text.

use std::ops::Range;
use std::path::Path;

use drs::stage::{Factory, Kind};
use drs::{StageError, StageErrorKind};

use crate::{Copybook, CopybookError, Decoder, Encoder, Error, Options};

/// The flags that a text may have. The others are about whole files, formats and threads.
const FLAGS: [&str; 17] = [
    "frame",
    "codepage",
    "recfm",
    "lrecl",
    "blksize",
    "rdw",
    "when",
    "odo",
    "float",
    "trim",
    "on-error",
    "dialect",
    "binary",
    "numbers",
    "decimal-comma",
    "record",
    "copy-path",
];
const FLAGS_HINT: &str = "a stage takes --frame, --codepage, --recfm, --lrecl, --blksize, --rdw, \
    --when, --odo, --float, --trim, --on-error, --dialect, --binary, --numbers, \
    --decimal-comma, --record and --copy-path, and its copybook starts on the next line";

/// Which way a copybook stage converts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From records to JSON Lines.
    Decode,
    /// From JSON Lines to records.
    Encode,
}

impl Direction {
    fn named(word: &str) -> Option<Self> {
        let is = |name: &str| word.eq_ignore_ascii_case(name);
        (is("decode").then_some(Self::Decode)).or(is("encode").then_some(Self::Encode))
    }

    /// Splits `decode:FILE` or `encode:FILE`, in any letter case, into its direction and its file.
    pub fn split_name(name: &str) -> Option<(Self, &str)> {
        let (word, file) = name.split_once(':')?;
        Some((Self::named(word)?, file))
    }

    /// What starts this stage for each stream. Fails if the options do not suit the copybook.
    pub fn factory(self, copybook: &Copybook, options: &Options) -> Result<Factory, Error> {
        let unstarted = |error: Error| StageError::new(StageErrorKind::Setup, error.to_string());
        // One stage is made here, so that no stream is the first to find that none can be.
        Ok(match self {
            Self::Decode => {
                let decoder = Decoder::new(copybook, options)?;
                decoder.stage()?;
                Factory::of_kind(Kind::Decode, move |_| decoder.stage().map_err(unstarted))
            }
            Self::Encode => {
                let encoder = Encoder::new(copybook, options)?;
                encoder.stage()?;
                Factory::of_kind(Kind::Encode, move |_| encoder.stage().map_err(unstarted))
            }
        })
    }
}

/// A text whose first line is `%DECODE` or `%ENCODE` with flags, and whose others are a copybook.
///
/// ```
/// use copybook::{Options, StageText};
/// use drs::Transform;
/// use drs::stage::Mode;
///
/// let text = StageText::recognise("%DECODE --frame be16\n01 R. 05 NAME PIC X(2).").unwrap();
/// let mut stage = text.compile(&Options::default(), None)?.start(Mode::Conversion);
/// let mut rows = Vec::new();
/// stage.push_all(b"\x00\x02\xC1\x93", false, &mut rows)?;
/// assert_eq!(rows, b"{\"NAME\":\"Al\"}\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct StageText {
    /// With LF alone for line ends, as a copybook's text has.
    text: String,
    direction: Direction,
    /// The word `%DECODE` or `%ENCODE`.
    pragma: Range<usize>,
}

/// A word of the first line, without its quotes.
struct Word {
    text: String,
    span: Range<usize>,
}

struct Flag {
    name: &'static str,
    value: String,
    span: Range<usize>,
}

impl StageText {
    /// There is none if `text` starts with anything else, as a form does.
    pub fn recognise(text: &str) -> Option<Self> {
        let pragma = text
            .trim_start_matches('\u{FEFF}')
            .split_whitespace()
            .next()?;
        let direction = Direction::named(pragma.strip_prefix('%')?)?;
        let text = drs::decode_source(text.as_bytes()).ok()?;
        let start = text.find('%')?;
        Some(Self {
            text,
            direction,
            pragma: start..start + pragma.len(),
        })
    }

    /// Compiles the stage. The text's own flags win over `defaults`.
    ///
    /// COPY looks beside `file`, the file that the text came from. Without one, it looks only in the
    /// `copy-path` of `defaults`.
    pub fn compile(
        &self,
        defaults: &Options,
        file: Option<&Path>,
    ) -> Result<Factory, CopybookError> {
        Ok(self.compile_with_warnings(defaults, file)?.0)
    }

    /// As [`compile`](Self::compile), and gives the copybook's [warnings](Copybook::warnings) too.
    pub fn compile_with_warnings(
        &self,
        defaults: &Options,
        file: Option<&Path>,
    ) -> Result<(Factory, Vec<CopybookError>), CopybookError> {
        let name = file.map_or("copybook".into(), |file| file.display().to_string());
        let named = |mut error: CopybookError| {
            if error.file.is_empty() || error.file == name {
                error.file.clone_from(&name);
                error.text.clone_from(&self.text);
            }
            error
        };
        let (factory, copybook) = self.compile_unnamed(defaults, file).map_err(named)?;
        Ok((
            factory,
            copybook.warnings().into_iter().map(named).collect(),
        ))
    }

    fn compile_unnamed(
        &self,
        defaults: &Options,
        file: Option<&Path>,
    ) -> Result<(Factory, Copybook), CopybookError> {
        let flags = self.flags()?;
        let mut options = without_rivals(defaults.clone(), &flags);
        for flag in flags {
            if flag.name == "copy-path" {
                // A text that came over a connection must not choose what is read.
                let Some(file) = file else {
                    let hint = "put the member's own lines here";
                    return Err(mistake(flag.span, "this text cannot COPY a file", hint));
                };
                options
                    .copy_path
                    .push(file.with_file_name("").join(flag.value));
                continue;
            }
            let set = options.set(flag.name, &flag.value);
            set.map_err(|error| bad_option(flag.span, &error))?;
        }
        let end = self.line_end();
        if self.text[end..].trim().is_empty() {
            let hint = "put the copybook's own text on the lines after this one";
            return Err(mistake(self.pragma.clone(), "no copybook follows", hint));
        }
        let blank = |byte| if byte == b'\n' { '\n' } else { ' ' };
        let body = self.text[..end].bytes().map(blank).collect::<String>() + &self.text[end..];
        let copybook = match file {
            Some(file) => Copybook::parse_beside(&body, file, &options)?,
            None => Copybook::parse_with(&body, &options)?,
        };
        let factory = self.direction.factory(&copybook, &options);
        let factory = factory.map_err(|error| bad_option(self.pragma.start..end, &error))?;
        Ok((factory, copybook))
    }

    fn line_end(&self) -> usize {
        let after = self.text[self.pragma.end..].find('\n');
        after.map_or(self.text.len(), |after| self.pragma.end + after)
    }

    fn flags(&self) -> Result<Vec<Flag>, CopybookError> {
        let mut words = self.words()?.into_iter();
        let mut flags: Vec<Flag> = Vec::new();
        while let Some(Word { text, mut span }) = words.next() {
            let (given, attached) = match text.split_once('=') {
                Some((given, value)) => (given, Some(value.to_owned())),
                None => (&*text, None),
            };
            let known = given.strip_prefix("--").and_then(|given| {
                let mut names = FLAGS.into_iter();
                names.find(|name| name.eq_ignore_ascii_case(given))
            });
            let Some(name) = known else {
                let message = format!("`{}` is not a flag of a stage", given.escape_debug());
                return Err(mistake(span, message, FLAGS_HINT));
            };
            let attached = attached.or((name == "decimal-comma").then(|| "true".into()));
            let value = attached.or_else(|| {
                let next = words.next().filter(|next| !next.text.starts_with("--"))?;
                span.end = next.span.end;
                Some(next.text)
            });
            let Some(value) = value else {
                return Err(mistake(span, format!("--{name} needs a value"), ""));
            };
            if !matches!(name, "when" | "copy-path") && flags.iter().any(|flag| flag.name == name) {
                return Err(mistake(span, format!("--{name} is given twice"), ""));
            }
            flags.push(Flag { name, value, span });
        }
        Ok(flags)
    }

    /// Cuts the line at blanks. As in a shell, quotes of either kind may enclose part of a word.
    fn words(&self) -> Result<Vec<Word>, CopybookError> {
        let start = self.pragma.end;
        let mut words: Vec<Word> = Vec::new();
        let mut quote = None;
        for (at, character) in self.text[start..self.line_end()].char_indices() {
            if quote.is_none() && character.is_whitespace() {
                continue;
            }
            let at = start + at;
            let mut word = words.pop_if(|word| word.span.end == at).unwrap_or(Word {
                text: String::new(),
                span: at..at,
            });
            word.span.end += character.len_utf8();
            match (quote, character) {
                (None, '"' | '\'') => quote = Some(character),
                _ if quote == Some(character) => quote = None,
                _ => word.text.push(character),
            }
            words.push(word);
        }
        match words.pop_if(|_| quote.is_some()) {
            Some(open) => Err(mistake(open.span, "this quote is never closed", "")),
            None => Ok(words),
        }
    }
}

/// Drops the defaults that `flags` would add to or conflict with, rather than replace.
fn without_rivals(mut defaults: Options, flags: &[Flag]) -> Options {
    for flag in flags {
        match flag.name {
            "when" => defaults.when.clear(),
            "frame" => {
                defaults.recfm = None;
                defaults.rdw = None;
                defaults.lrecl = None;
                defaults.blksize = None;
            }
            "recfm" | "rdw" => defaults.frame = None,
            _ => {}
        }
    }
    defaults
}

/// A mistake in the first line. [`StageText::compile`] fills in the file and its text.
fn mistake(span: Range<usize>, message: impl Into<String>, hint: &'static str) -> CopybookError {
    CopybookError {
        file: String::new(),
        text: String::new(),
        span,
        message: message.into(),
        hint,
    }
}

fn bad_option(span: Range<usize>, error: &Error) -> CopybookError {
    let hint = error.hint().map(|hint| format!("; {hint}"));
    mistake(span, format!("{error}{}", hint.unwrap_or_default()), "")
}
