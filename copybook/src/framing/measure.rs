//! Records whose own fields tell their length.

use std::sync::Arc;

use drs::frame::{FrameErrorKind, Measure};

use crate::error::hex;
use crate::field::Reading;
use crate::plan::{Plan, Position, Shape};
use crate::{Error, ErrorKind, Problem};

type Measured = Result<usize, Box<dyn std::error::Error + Send + Sync>>;

/// `--recfm none`.
pub(super) struct ByLayout {
    plan: Arc<Plan>,
    shape: Shape,
    is_first: bool,
    looks_ahead: bool,
}

impl ByLayout {
    pub fn new(plan: &Arc<Plan>) -> Self {
        Self {
            plan: Arc::clone(plan),
            shape: Shape::new(plan, false),
            is_first: true,
            looks_ahead: plan.looks_ahead(),
        }
    }
}

impl Measure for ByLayout {
    fn measure(&mut self, bytes: &[u8], last: bool) -> Measured {
        let is_first = self.is_first;
        if self.looks_ahead {
            // The last record is the one that, measured as such, ends with the stream.
            self.shape.position = Position {
                is_first,
                is_last: true,
            };
            match self.shape.measure(&self.plan, bytes, last) {
                Ok(length) if last && length == bytes.len() => return Ok(length),
                Ok(length) if !last && length >= bytes.len() => return Ok(bytes.len() + 1),
                _ => {}
            }
        }
        self.shape.position = Position {
            is_first,
            is_last: false,
        };
        let length = self.shape.measure(&self.plan, bytes, last);
        self.is_first &= length.as_ref().is_ok_and(|&length| length > bytes.len());
        Ok(length.map_err(|it| it.with_hint("with --recfm none, no later record can be found"))?)
    }
}

/// `--frame field:NAME`.
pub(super) struct ByField(pub Arc<Plan>);

impl Measure for ByField {
    fn measure(&mut self, bytes: &[u8], _: bool) -> Measured {
        let Some(field) = &self.0.length_field else {
            return Err(Error::options("the records need --frame field:NAME").into());
        };
        let Some(stated) = bytes.get(field.bytes.clone()) else {
            return Ok(field.bytes.end);
        };
        let fault = match field.number.read(stated, &self.0.page) {
            Reading::Value(value) => {
                let length = value.as_i128().saturating_add(field.plus.into());
                if length >= field.bytes.end as i128 {
                    return Ok(usize::try_from(length).unwrap_or(usize::MAX));
                }
                format!("the length, {length}, does not even cover its own field")
            }
            _ => "the length is not a number".into(),
        };
        let problem = Problem::Frame(FrameErrorKind::InvalidLength);
        let error = Error::new(
            ErrorKind::Framing,
            problem,
            format!("{fault} (bytes {})", hex(stated)),
        )
        .in_field(&field.name)
        .at(field.bytes.start as u64)
        .with_hint(
            "it must count the whole record; --frame field:NAME,plus=N adds what it leaves out",
        );
        Err(error.into())
    }
}
