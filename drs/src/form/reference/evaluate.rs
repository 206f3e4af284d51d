//! Evaluates expressions and descriptors against the current bindings.

use std::cmp::Ordering;

use super::fit::{Field, Fitter};
use super::open::OpenField;
use super::pattern::Pattern;
use crate::form::bits::{self, Bits};
use crate::form::datatype::Type;
use crate::form::fault::{Fault, RunErrorKind};
use crate::form::float;
use crate::form::function::{self, Function};
use crate::form::program::{
    Descriptor, Expr, Extent, Name, Operator, Program, Term, TermKind, TypeRef,
};
use crate::form::value::Value;

pub(crate) struct Scope<'a> {
    pub(crate) bindings: &'a [Option<Value>],
    pub(crate) fitter: Fitter<'a>,
    /// What the message has emitted; `None` if that ends inside a byte.
    pub(crate) output: Option<&'a [u8]>,
}

impl<'a> Scope<'a> {
    /// A scope for terms that are constant.
    pub(crate) fn constant(program: &'a Program) -> Self {
        Self {
            bindings: &[],
            fitter: Fitter::new(program),
            output: None,
        }
    }

    pub(crate) fn lookup(&self, name: Name) -> Result<&'a Value, Fault> {
        self.bindings
            .get(name)
            .and_then(Option::as_ref)
            .ok_or_else(|| {
                let message = format!("`{}` is not bound yet", self.fitter.program.names[name]);
                Fault::new(
                    RunErrorKind::Value,
                    message,
                    "bind it in an earlier term or rule",
                )
            })
    }

    pub(crate) fn value(&mut self, expr: &Expr) -> Result<Value, Fault> {
        match expr {
            Expr::Constant(value) => Ok(value.clone()),
            Expr::Name(name) => self.lookup(*name).cloned(),
            Expr::Length(name) => Ok(Value::Number(self.lookup(*name)?.length())),
            Expr::ValueOf(name) => self.lookup(*name)?.number().map(Value::Number),
            Expr::Arithmetic(first, rest) => {
                let mut sum = self.operand(rest[0].0, first)?;
                for (operator, operand) in rest {
                    let operand = self.operand(*operator, operand)?;
                    sum = operator
                        .apply(sum, operand)
                        .ok_or_else(|| arithmetic_fault(*operator, sum, operand))?;
                }
                Ok(Value::Number(sum))
            }
            Expr::Join(parts) => self.join(parts),
            Expr::Call(function, subject, number) => {
                self.call(function, subject, number.as_deref())
            }
            Expr::Output => {
                let bytes = self.output.ok_or_else(|| {
                    Fault::value(
                        "OUTPUT() is used inside a byte",
                        "emit the rest of the byte first",
                    )
                })?;
                self.fitter.within_limit(bytes.len().checked_mul(8))?;
                Ok(Value::field(Type::X, Bits::from_slice(bytes)))
            }
        }
    }

    pub(crate) fn number(&mut self, expr: &Expr) -> Result<i64, Fault> {
        let value = self.value(expr)?;
        function::refuse_characters(value.ty())?;
        value.number()
    }

    fn operand(&mut self, operator: Operator, expr: &Expr) -> Result<i64, Fault> {
        let value = self.value(expr)?;
        function::refuse_characters(value.ty())?;
        if operator.is_bitwise()
            && let integer = value.integer()?
            && let (false, Ok(word)) = (integer.is_negative(), u64::try_from(integer.magnitude()))
        {
            return Ok(word as i64);
        }
        value.number()
    }

    fn call(
        &mut self,
        function: &Function,
        subject: &Expr,
        number: Option<&Expr>,
    ) -> Result<Value, Fault> {
        let subject = self.value(subject)?;
        let number = number.map_or(Ok(0), |number| self.number(number))?;
        let mut bytes = Vec::new();
        let result = function.apply(&subject.view(), number, self.fitter.program, &mut bytes)?;
        self.fitter.handled_bits += subject.bit_length();
        let Some(ty) = function.gives(subject.ty()) else {
            return Ok(Value::Number(result));
        };
        Ok(Value::field(ty, bits::first(bytes, result as usize)))
    }

    fn join(&mut self, parts: &[Expr]) -> Result<Value, Fault> {
        let first = self.value(&parts[0])?;
        let ty = first.ty();
        let mut first = Some(first);
        let mut joined = Bits::new();
        for part in parts {
            let part = first.take().map_or_else(|| self.value(part), Ok)?;
            if part.ty() != ty {
                let message = format!("`||` cannot join type {ty} and type {}", part.ty());
                return Err(Fault::new(
                    RunErrorKind::Value,
                    message,
                    "both sides must have one type",
                ));
            }
            self.fitter
                .within_limit(Some(joined.len() + part.bit_length()))?;
            bits::append(&mut joined, &self.fitter.contents(&part)?);
        }
        if ty.is_float() {
            self.fitter.field_bits(ty, joined.len())?;
        }
        Ok(Value::field(ty, joined))
    }

    pub(crate) fn compare(&self, left: &Value, right: &Value) -> Result<Ordering, Fault> {
        match (left, right) {
            (Value::Number(left), Value::Number(right)) => Ok(left.cmp(right)),
            (Value::Field(ty, left), Value::Field(from, right))
                if ty.is_characters() && from.is_characters() =>
            {
                let right =
                    self.fitter
                        .program
                        .charsets
                        .translate(*from, *ty, right.as_raw_slice())?;
                Ok(compare_text(
                    left.as_raw_slice(),
                    &right,
                    ty.numerals().blank,
                ))
            }
            _ if left.ty().is_characters() || right.ty().is_characters() => {
                let message = format!(
                    "type {} cannot be compared with type {}",
                    left.ty(),
                    right.ty()
                );
                let hint = "compare characters with characters, or take their number with V(name)";
                Err(Fault::new(RunErrorKind::Value, message, hint))
            }
            (Value::Field(ty, left), Value::Field(other, right))
                if ty.is_bits() && other.is_bits() =>
            {
                let width = left.len().max(right.len()).next_multiple_of(8);
                let [left, right] =
                    [left, right].map(|side| bits::right_justify(side, width, false).into_vec());
                Ok(left.cmp(&right))
            }
            _ => Ok(left.integer()?.cmp(&right.integer()?)),
        }
    }

    pub(crate) fn field(&mut self, descriptor: &Descriptor) -> Result<Field, Fault> {
        let ty = match descriptor.ty {
            TypeRef::Fixed(ty) => ty,
            TypeRef::Of(name) => self.lookup(name)?.ty(),
        };
        let replication = self.count(&descriptor.replication)?;
        let length = self.count(&descriptor.length)?;
        let value = descriptor
            .value
            .as_ref()
            .map(|value| self.value(value))
            .transpose()?;
        Ok(Field {
            ty,
            value,
            replication,
            length,
        })
    }

    fn count(&mut self, extent: &Extent) -> Result<Option<usize>, Fault> {
        let count = extent.given().map(|count| self.number(count)).transpose()?;
        Ok(count.map(|count| usize::try_from(count.max(0)).unwrap_or(usize::MAX)))
    }

    /// What an input term without `#` accepts.
    pub(crate) fn pattern(&mut self, term: &Term) -> Result<Pattern, Fault> {
        match &term.kind {
            TermKind::Name(name) => {
                Ok(Pattern::exactly(self.fitter.contents(self.lookup(*name)?)?))
            }
            TermKind::Field(descriptor) => Pattern::new(&self.field(descriptor)?, &mut self.fitter),
            _ => Ok(Pattern::exactly(Default::default())),
        }
    }

    pub(crate) fn open_field(
        &mut self,
        descriptor: &Descriptor,
        terminator: Option<&Term>,
    ) -> Result<OpenField, Fault> {
        let mut field = self.field(descriptor)?;
        let (mut head, mut copy) = (None, None);
        if matches!(descriptor.replication, Extent::Open) {
            field.replication = self.fitter.program.repeats_fields.then_some(1);
            copy = Some(Pattern::new(&field, &mut self.fitter)?);
        } else if field.ty.is_float() {
            return Err(float::wrong_size(field.ty));
        } else if field.value.is_some() {
            head = Some(Pattern::new(&field, &mut self.fitter)?);
        }
        // A loss in the terminator is its own to report, when it is applied.
        let own_loss = self.fitter.loss.take();
        let terminator = terminator.map(|term| self.pattern(term)).transpose()?;
        self.fitter.loss = own_loss;
        Ok(OpenField {
            ty: field.ty,
            head,
            copy,
            terminator,
            taken: 0,
        })
    }
}

/// Compares by bytes, with the shorter side padded with blanks.
pub(crate) fn compare_text(left: &[u8], right: &[u8], blank: u8) -> Ordering {
    let shared = left.len().min(right.len());
    let against_blanks = |rest: &[u8]| {
        rest.iter()
            .find(|&&byte| byte != blank)
            .map_or(Ordering::Equal, |byte| byte.cmp(&blank))
    };
    left[..shared]
        .cmp(&right[..shared])
        .then_with(|| against_blanks(&left[shared..]))
        .then_with(|| against_blanks(&right[shared..]).reverse())
}

fn arithmetic_fault(operator: Operator, left: i64, right: i64) -> Fault {
    if operator.is_bitwise() {
        return Fault::value(
            format!("{left} is shifted by {right} bits"),
            "a shift's count cannot be negative",
        );
    }
    if right == 0 {
        let hint = "test the divisor first, as in (N .NE. 0)";
        return Fault::new(
            RunErrorKind::Value,
            format!("{left} is divided by zero"),
            hint,
        );
    }
    let message = format!("arithmetic on {left} and {right} overflows 64 bits");
    Fault::new(
        RunErrorKind::Value,
        message,
        "arithmetic goes from left to right; divide sooner",
    )
}
