//! Reads `%INPUT`, `%OUTPUT` and `%ERROR`.

use super::pragmas::{Refusal, choice};
use crate::form::framed::Framing;
use crate::form::syntax::Word;
use crate::frame::Frame;
use crate::source::{Diagnostic, Span};

const FRAMES: &str = "a frame is lines, crlf, end:HEX, fixed:N, be16, le16, be32, le32, ascii:N, \
    ebcdic:N or rdw";

#[derive(Default)]
pub(super) struct FramePragmas {
    /// Set by a mistaken `%INPUT` too, which is then the only mistake to report.
    has_input: bool,
    input: Option<Frame>,
    output: Option<Frame>,
    skips: Option<bool>,
    /// The pragmas that mean nothing without `%INPUT`.
    dependent: Vec<(Span, &'static str)>,
}

impl FramePragmas {
    pub(super) fn read(&mut self, name: &str, value: &str, line: &Word<'_>) -> Result<(), Refusal> {
        let span = line.span.start..line.span.start + line.text.trim_end().len();
        let frame = || match value.parse::<Frame>() {
            Ok(frame) => Ok(Some(frame)),
            Err(error) => Err((error.to_string(), FRAMES)),
        };
        match name {
            "INPUT" => {
                self.has_input = true;
                self.input = frame()?;
            }
            "OUTPUT" => {
                self.output = frame()?;
                self.dependent.push((span, "%OUTPUT"));
            }
            _ => {
                let hint = "write `%ERROR fail` or `%ERROR skip`";
                let skips = choice(value, ["fail", "skip"], hint)?;
                self.skips = Some(skips);
                if skips {
                    self.dependent.push((span, "%ERROR skip"));
                }
            }
        }
        Ok(())
    }

    pub(super) fn resolve(self, skips: bool, errors: &mut Vec<Diagnostic>) -> Option<Framing> {
        if !self.has_input {
            for (span, name) in self.dependent {
                let hint = "say how the input is cut into messages, as in `%INPUT lines`";
                errors.push(Diagnostic::new(span, format!("{name} needs %INPUT"), hint));
            }
        }
        Some(Framing {
            input: self.input?,
            output: self.output,
            skips: self.skips.unwrap_or(skips),
        })
    }
}
