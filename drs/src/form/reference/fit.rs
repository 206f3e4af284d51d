//! Fits a value to a field: translation, replication, padding and cutting.

use std::sync::Arc;

use crate::form::bits::{self, BitStr, Bits};
use crate::form::datatype::Type;
use crate::form::fault::{Fault, RunErrorKind};
use crate::form::program::Program;
use crate::form::value::{NUMBER_BITS, Value};
use crate::form::{bcd, float};
use crate::number::{Integer, Signs, binary};

/// A descriptor whose expressions have been evaluated.
#[derive(Clone)]
pub(crate) struct Field {
    pub(crate) ty: Type,
    pub(crate) value: Option<Value>,
    pub(crate) replication: Option<usize>,
    /// In units of the type.
    pub(crate) length: Option<usize>,
}

/// Fits values under a form's pragmas and limits.
pub(crate) struct Fitter<'a> {
    pub(crate) program: &'a Program,
    /// Says what lost a digit or its sign, if anything did.
    pub(crate) loss: Option<String>,
    /// Whether a loss is worth describing.
    pub(crate) describes_loss: bool,
    /// The bits that functions have read, which count as the term's work.
    pub(crate) handled_bits: usize,
}

impl<'a> Fitter<'a> {
    pub(crate) fn new(program: &'a Program) -> Self {
        Self {
            program,
            loss: None,
            describes_loss: true,
            handled_bits: 0,
        }
    }

    /// Whether the field is fitted first and then repeated.
    pub(crate) fn repeats_whole(&self, field: &Field) -> bool {
        field.replication.is_some() && (self.program.repeats_fields || field.ty.is_number())
    }

    /// The contents of the field in output.
    pub(crate) fn fill(&mut self, field: &Field) -> Result<Bits, Fault> {
        let Field { ty, length, .. } = *field;
        let copies = field.replication.unwrap_or(1);
        let once = match (&field.value, length) {
            (_, Some(0)) => return Ok(Bits::new()),
            (None, None) => return self.padding(ty, copies),
            (None, Some(length)) if !self.repeats_whole(field) => return self.padding(ty, length),
            (None, Some(length)) => self.padding(ty, length)?,
            (Some(value), Some(length)) if copies != 1 && !self.repeats_whole(field) => {
                return self.replicate_within(ty, value, copies, length);
            }
            (Some(value), _) => self.fit(ty, value, length)?,
        };
        if copies == 1 {
            return Ok(once);
        }
        self.within_limit(once.len().checked_mul(copies))?;
        Ok(bits::repeat(
            &once,
            if once.is_empty() { 0 } else { copies },
        ))
    }

    /// The size of a field in bits.
    pub(crate) fn field_bits(&self, ty: Type, length: usize) -> Result<usize, Fault> {
        if ty.is_little_endian() && !ty.allows_length(length) {
            let message = format!("a field of type {ty} is whole bytes, not {length} bits");
            return Err(Fault::new(
                RunErrorKind::Value,
                message,
                "give a length that is a multiple of 8",
            ));
        }
        if !ty.allows_length(length) {
            return Err(float::wrong_size(ty));
        }
        self.within_limit(length.checked_mul(ty.unit()))
    }

    pub(crate) fn within_limit(&self, bits: Option<usize>) -> Result<usize, Fault> {
        let limits = &self.program.limits;
        bits.filter(|&bits| bits <= limits.term_bits())
            .ok_or_else(|| Fault::term_limit(limits.term_bytes))
    }

    /// What a name alone emits or matches.
    pub(crate) fn contents(&mut self, value: &Value) -> Result<Arc<Bits>, Fault> {
        match value {
            Value::Field(_, contents) => Ok(contents.clone()),
            Value::Number(_) => self.fit(Type::B, value, None).map(Arc::new),
        }
    }

    fn padding(&mut self, ty: Type, length: usize) -> Result<Bits, Fault> {
        if ty.is_characters() || length == 0 {
            self.field_bits(ty, length)?;
            return Ok(Bits::from_vec(vec![ty.numerals().blank; length]));
        }
        self.fit(ty, &Value::Number(0), Some(length))
    }

    /// One copy of the value, at its default length if none is given.
    pub(crate) fn fit(
        &mut self,
        ty: Type,
        value: &Value,
        length: Option<usize>,
    ) -> Result<Bits, Fault> {
        let size = length
            .map(|length| self.field_bits(ty, length))
            .transpose()?;
        let source_size = value.bit_length().next_multiple_of(ty.unit());
        match value {
            Value::Field(from, text) if from.is_characters() && ty.is_characters() => {
                let text = self
                    .program
                    .charsets
                    .translate(*from, ty, text.as_raw_slice())?;
                let length = self.within_limit(size.or(Some(text.len() * 8)))? / 8;
                self.left_justify(ty, &text, length)
            }
            _ if ty.is_float() || (value.ty().is_float() && ty.is_characters()) => {
                let mut field = Vec::new();
                float::convert(&value.view(), ty, length, &mut field)?;
                Ok(Bits::from_vec(field))
            }
            _ if ty == Type::D || (value.ty() == Type::D && ty.is_characters()) => {
                let mut field = Vec::new();
                let written = bcd::convert(&value.view(), ty, length, &mut field)?;
                if written.is_cut {
                    self.lose(ty, value, written.units)?;
                }
                Ok(bits::first(field, self.field_bits(ty, written.units)?))
            }
            Value::Field(from, raw) if ty.is_bits() && !from.is_number() => {
                self.justify_raw(ty, value, raw, size.unwrap_or(source_size))
            }
            _ if ty.is_bits() => self.fit_binary(ty, value.integer()?, size.unwrap_or(source_size)),
            _ if ty.is_binary() => {
                self.fit_binary(ty, value.integer()?, size.unwrap_or(NUMBER_BITS))
            }
            _ => self.fit_decimal(ty, value.integer()?, length),
        }
    }

    /// RFC 138's replication: copies of the value at its default length, fitted as one.
    fn replicate_within(
        &mut self,
        ty: Type,
        value: &Value,
        copies: usize,
        length: usize,
    ) -> Result<Bits, Fault> {
        let size = self.field_bits(ty, length)?;
        let once = self.fit(ty, value, None)?;
        // One copy more than the field holds shows all that cutting would.
        let needed = size.checked_div(once.len()).map_or(0, |whole| whole + 2);
        let all = bits::repeat(&once, copies.min(needed));
        if ty.is_bits() {
            return self.justify_raw(ty, value, &all, size);
        }
        let text = all.as_raw_slice();
        if value.ty().is_characters() {
            return self.left_justify(ty, text, length);
        }
        if text.len() > length {
            if value.ty().is_float() {
                return Err(float::too_long(text.len(), length));
            }
            self.lose(ty, value, length)?;
        }
        let kept = &text[text.len().saturating_sub(length)..];
        Ok(Bits::from_vec(
            [&vec![ty.numerals().blank; length - kept.len()], kept].concat(),
        ))
    }

    fn justify_raw(
        &mut self,
        ty: Type,
        value: &Value,
        raw: &BitStr,
        size: usize,
    ) -> Result<Bits, Fault> {
        if !value.ty().is_characters() && raw[..raw.len().saturating_sub(size)].any() {
            self.lose(ty, value, size / ty.unit())?;
        }
        if value.ty().is_characters() {
            let touched = raw.len().saturating_sub(size).div_ceil(8);
            self.cut_characters(value.ty(), &bits::bytes_of(raw)[..touched], raw.len() / 8)?;
        }
        Ok(bits::right_justify(raw, size, false))
    }

    fn left_justify(&self, ty: Type, text: &[u8], length: usize) -> Result<Bits, Fault> {
        let mut field = Vec::with_capacity(length);
        field.extend_from_slice(cut_text(ty, text, length));
        self.cut_characters(ty, &text[field.len()..], text.len())?;
        field.resize(length, ty.numerals().blank);
        Ok(Bits::from_vec(field))
    }

    /// `cut` is what a field leaves out of a text of `length` bytes.
    fn cut_characters(&self, ty: Type, cut: &[u8], length: usize) -> Result<(), Fault> {
        if !self.program.truncation_fails || cut.iter().all(|&byte| byte == ty.numerals().blank) {
            return Ok(());
        }
        Err(Fault::new(
            RunErrorKind::Truncation,
            format!("text of {length} bytes does not fit its field"),
            "widen the field; `%TRUNCATE fail` forbids cutting anything but blanks",
        ))
    }

    fn fit_binary(&mut self, ty: Type, number: Integer, size: usize) -> Result<Bits, Fault> {
        let negative = number.is_negative();
        let raw = number.as_i128();
        let needed = binary::width(number, ty.signs());
        if needed > size || (negative && ty == Type::Lb) {
            self.lose_number(ty, number, size / ty.unit())?;
        }
        let field = bits::right_justify(BitStr::from_slice(&raw.to_be_bytes()), size, negative);
        if ty.is_little_endian() {
            return Ok(Bits::from_vec(field.into_vec().into_iter().rev().collect()));
        }
        Ok(field)
    }

    fn fit_decimal(
        &mut self,
        ty: Type,
        number: Integer,
        length: Option<usize>,
    ) -> Result<Bits, Fault> {
        if number.is_negative() && ty.signs() == Signs::Unsigned {
            let message = format!("{number} is negative, and type {ty} has no sign");
            return Err(Fault::new(
                RunErrorKind::Overflow,
                message,
                "use type P or Z for signed numbers",
            ));
        }
        let mut field = vec![0; length.unwrap_or_else(|| ty.decimal_width(number))];
        if !ty.write(number, &mut field) {
            self.lose_number(ty, number, field.len())?;
        }
        Ok(Bits::from_vec(field))
    }

    fn lose(&mut self, ty: Type, value: &Value, length: usize) -> Result<(), Fault> {
        match value.integer() {
            Ok(number) if value.ty() == Type::X => {
                self.lose_number(ty, format_args!("X\"{:X}\"", number.magnitude()), length)
            }
            Ok(number) => self.lose_number(ty, number, length),
            Err(_) => self.lose_number(
                ty,
                format_args!("a value of {} bits", value.bit_length()),
                length,
            ),
        }
    }

    fn lose_number(
        &mut self,
        ty: Type,
        number: impl std::fmt::Display,
        length: usize,
    ) -> Result<(), Fault> {
        let message = || {
            format!(
                "{number} does not fit {length} {} of type {ty}",
                ty.unit_name(length)
            )
        };
        if self.program.overflow_fails {
            let hint = "widen the field; `%OVERFLOW fail` forbids cutting the number";
            return Err(Fault::new(RunErrorKind::Overflow, message(), hint));
        }
        if self.describes_loss {
            self.loss.get_or_insert_with(message);
        }
        Ok(())
    }
}

/// The longest start of the text that fits `length` bytes and splits no character.
pub(crate) fn cut_text(ty: Type, text: &[u8], length: usize) -> &[u8] {
    let mut end = length.min(text.len());
    while ty == Type::U && end > 0 && text.get(end).is_some_and(|byte| byte & 0xC0 == 0x80) {
        end -= 1;
    }
    &text[..end]
}
