//! Resolves a call: its function, its number of arguments, and the name of a CRC or an encoding.

use std::sync::Arc;

use super::Checker;
use crate::Encoding;
use crate::form::function::{Checksum, Function, Recoder};
use crate::form::program::Expr;
use crate::form::syntax::{self, ExprKind, Word};
use crate::source::did_you_mean;

/// Each function's name, and how it is called.
const USAGE: [(&str, &str); 15] = [
    ("L", "L(x)"),
    ("V", "V(x) or V(x, places)"),
    ("BIT", "BIT(x, n)"),
    ("DIGITS", "DIGITS(n, width)"),
    ("DEC", "DEC(n, places)"),
    ("TRIM", "TRIM(x)"),
    ("HEX", "HEX(x)"),
    ("UNHEX", "UNHEX(x)"),
    ("JSON", "JSON(x)"),
    ("CSV", "CSV(x)"),
    ("TEXT", "TEXT(x, A\"cp939\")"),
    ("BYTES", "BYTES(x, A\"utf-16be\")"),
    ("CRC", "CRC(x, A\"CRC-16/IBM-3740\")"),
    ("LRC", "LRC(x)"),
    ("OUTPUT", "OUTPUT()"),
];

impl Checker<'_> {
    /// `None` after an error.
    pub(super) fn call(&mut self, name: &Word<'_>, arguments: &[syntax::Expr<'_>]) -> Option<Expr> {
        let capitals = name.text.to_ascii_uppercase();
        let (function, number) = match (capitals.as_str(), arguments) {
            ("OUTPUT", []) => return self.output(name),
            ("L", [_]) => (Function::Length, None),
            ("V", [_]) => (Function::Value, None),
            ("V", [_, places]) => (Function::Scaled, Some(places)),
            ("BIT", [_, index]) => (Function::Bit, Some(index)),
            ("DIGITS", [_, width]) => (Function::Digits, Some(width)),
            ("DEC", [_, places]) => (Function::Decimal, Some(places)),
            ("TRIM", [_]) => (Function::Trim, None),
            ("HEX", [_]) => (Function::Hex, None),
            ("UNHEX", [_]) => (Function::Unhex, None),
            ("JSON", [_]) => (Function::Json, None),
            ("CSV", [_]) => (Function::Csv, None),
            ("TEXT", [_, from]) => (Function::Text(self.recoder(from, Recoder::decoder)?), None),
            ("BYTES", [_, to]) => (Function::Bytes(self.recoder(to, Recoder::encoder)?), None),
            ("CRC", [_, algorithm]) => (Function::Crc(self.checksum(algorithm)?), None),
            ("LRC", [_]) => (Function::Lrc, None),
            _ => {
                self.refuse_call(name, &capitals);
                return None;
            }
        };
        let subject = self.expr(&arguments[0]);
        let number = number.map(|number| Box::new(self.expr(number)));
        Some(match (function, subject) {
            (Function::Length, Expr::Name(name)) => Expr::Length(name),
            (Function::Value, Expr::Name(name)) => Expr::ValueOf(name),
            (function, subject) => Expr::Call(function, Box::new(subject), number),
        })
    }

    fn refuse_call(&mut self, name: &Word<'_>, capitals: &str) {
        if let Some((_, usage)) = USAGE.iter().find(|(known, _)| *known == capitals) {
            let message = format!("{capitals} is given the wrong number of arguments");
            return self.error(&name.span, message, format!("write {usage}"));
        }
        let names = USAGE.map(|(known, _)| known);
        let hint = match did_you_mean(capitals, names) {
            Some(known) => format!("did you mean {known}?"),
            None => format!("the functions are {}", names.join(", ")),
        };
        self.error(
            &name.span,
            format!("there is no function `{:.40}`", name.text),
            hint,
        );
    }

    fn output(&mut self, name: &Word<'_>) -> Option<Expr> {
        if self.program.framing.is_none() {
            let hint = "say where a message ends with a pragma such as `%INPUT be16`";
            self.error(&name.span, "OUTPUT() needs a framed form", hint);
            return None;
        }
        self.program.reads_output = true;
        Some(Expr::Output)
    }

    /// The text of the literal that names a CRC or an encoding.
    fn quoted_name<'e>(&mut self, source: &'e syntax::Expr<'_>) -> Option<&'e str> {
        if let ExprKind::Literal(ty, text) = &source.kind {
            return self.ty(ty).map(|_| text.as_str());
        }
        let hint = "write it out, as in A\"cp939\" or A\"CRC-16/IBM-3740\"";
        self.error(&source.span, "this name must be a literal", hint);
        None
    }

    fn recoder(
        &mut self,
        source: &syntax::Expr<'_>,
        new: fn(Encoding) -> Recoder,
    ) -> Option<Arc<Recoder>> {
        match Encoding::for_name(self.quoted_name(source)?) {
            Ok(encoding) => Some(Arc::new(new(encoding))),
            Err(error) => {
                self.error(
                    &source.span,
                    error.to_string(),
                    "`drs convert -l` lists the names",
                );
                None
            }
        }
    }

    fn checksum(&mut self, source: &syntax::Expr<'_>) -> Option<&'static Checksum> {
        let name = self.quoted_name(source)?;
        let found = Checksum::named(name);
        if found.is_none() {
            let message = format!("the RevEng catalogue has no CRC named `{name:.40}`");
            self.error(&source.span, message, Checksum::hint_for(name));
        }
        found
    }
}
