//! A converter as a stage.

use super::{ConvertError, ConvertErrorKind, Converter};
use crate::{Progress, Stage, StageError, StageErrorKind, StageWarning, Transform};

impl Converter {
    /// Goes on with this stream as a [`Stage`]. It warns once, when it first replaces or skips a
    /// character.
    pub fn into_stage(self) -> Box<dyn Stage> {
        Box::new(ConverterStage {
            converter: self,
            warned: false,
        })
    }
}

struct ConverterStage {
    converter: Converter,
    warned: bool,
}

impl Transform for ConverterStage {
    type Error = StageError;

    fn push(
        &mut self,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, StageError> {
        Ok(self.converter.push(input, last, output)?)
    }
}

impl Stage for ConverterStage {
    fn take_warnings(&mut self) -> Vec<StageWarning> {
        if self.warned || self.converter.losses() == 0 {
            return Vec::new();
        }
        self.warned = true;
        let description = "a character was replaced or skipped";
        let cause = StageError::new(StageErrorKind::Data, description);
        vec![StageWarning::new(cause)]
    }
}

impl From<ConvertError> for StageError {
    fn from(error: ConvertError) -> Self {
        let common = match error.kind() {
            // The kind's own text names the character, which is data.
            ConvertErrorKind::Unmappable(_, target) => {
                Self::new(StageErrorKind::Data, format!("{target} lacks a character"))
            }
            kind @ (ConvertErrorKind::Invalid(_) | ConvertErrorKind::Truncated(_)) => {
                Self::new(StageErrorKind::Data, kind.to_string())
            }
            ConvertErrorKind::Frame(kind) => Self::new(StageErrorKind::Frame, kind.description()),
            kind => Self::new(StageErrorKind::Frame, kind.to_string()),
        };
        common
            .at(error.offset())
            .in_message(error.record())
            .with_original(error)
    }
}
