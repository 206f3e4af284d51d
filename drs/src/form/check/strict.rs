//! Finds what a form uses beyond RFC 138.

use std::collections::HashSet;

use crate::form::datatype::Type;
use crate::form::program::Operator;
use crate::form::syntax::{
    Descriptor, Expr, ExprKind, Extent, Form, Term, TermKind, TypeName, Word,
};
use crate::source::{Diagnostic, Span};

pub(crate) fn extensions(form: &Form<'_>) -> Vec<Diagnostic> {
    let mut survey = Survey::default();
    for pragma in &form.pragmas {
        survey.note(&pragma.span, "a pragma", "it has no pragmas");
    }
    for rule in &form.rules {
        rule.input
            .iter()
            .chain(&rule.output)
            .for_each(|term| survey.term(term));
    }
    survey.found
}

#[derive(Default)]
struct Survey {
    found: Vec<Diagnostic>,
    names: HashSet<String>,
}

impl Survey {
    fn note(&mut self, span: &Span, what: &str, hint: &str) {
        self.found.push(Diagnostic::new(
            span.clone(),
            format!("{what} is beyond RFC 138"),
            hint,
        ));
    }

    fn term(&mut self, term: &Term<'_>) {
        match &term.kind {
            TermKind::Field(field) => self.descriptor(field),
            TermKind::Compare(left, _, right) => {
                [left, right].into_iter().for_each(|side| self.expr(side))
            }
            TermKind::Assign(name, value) => {
                self.binding(name);
                self.expr(value);
            }
            TermKind::Name(_) | TermKind::Control | TermKind::Broken(_) => {}
        }
        for transfer in &term.transfers {
            if transfer.keyword.text.len() == 2 {
                self.note(
                    &transfer.keyword.span,
                    "this short return",
                    "it writes S(R(code)), F(R(code)) and U(R(code))",
                );
            }
            self.expr(&transfer.target);
        }
    }

    fn descriptor(&mut self, field: &Descriptor<'_>) {
        field.name.iter().for_each(|name| self.binding(name));
        field.value.iter().for_each(|value| self.expr(value));
        match &field.replication {
            Extent::Open(span) => self.note(
                span,
                "`#` as the replication",
                "it has `#` only as a length",
            ),
            Extent::Given(count) => self.expr(count),
            Extent::Omitted => {}
        }
        let ty = match &field.ty {
            TypeName::Omitted => Some(Type::B),
            TypeName::Named(name) => self.ty(name),
            TypeName::Of(name) => {
                self.note(&name.span, "T(name)", "it names each type outright");
                None
            }
        };
        let Extent::Given(length) = &field.length else {
            return;
        };
        self.expr(length);
        if let (Some(ty), ExprKind::Integer(units)) = (ty, &length.kind) {
            self.size(&length.span, ty, units.parse().unwrap_or(usize::MAX));
        }
    }

    fn binding(&mut self, name: &Word<'_>) {
        if !self.names.insert(name.text.to_ascii_uppercase()) {
            return;
        }
        if name.text.len() > 4 || name.text.contains('_') {
            self.note(
                &name.span,
                "this name",
                "its names are a letter and up to three letters or digits",
            );
        }
        if self.names.len() == 257 {
            self.note(&name.span, "a 257th name", "it allows 256 names in a form");
        }
    }

    /// The type, if RFC 138 has it.
    fn ty(&mut self, name: &Word<'_>) -> Option<Type> {
        let ty = Type::named(name.text)?;
        if ty.is_bits() || matches!(ty, Type::A | Type::E) {
            return Some(ty);
        }
        self.note(
            &name.span,
            &format!("type {ty}"),
            "its types are B, O, X, E and A",
        );
        None
    }

    fn size(&mut self, span: &Span, ty: Type, units: usize) {
        if units > if ty.is_bits() { 32 / ty.unit() } else { 256 } {
            self.note(span, "this length", "it allows 32 bits, or 256 characters");
        }
    }

    fn expr(&mut self, expr: &Expr<'_>) {
        match &expr.kind {
            ExprKind::Integer(digits) if digits.parse::<u32>().is_err() => {
                self.note(&expr.span, "this number", "its numbers have 32 bits");
            }
            ExprKind::Literal(name, text) => {
                if let Some(ty) = self.ty(name) {
                    self.size(&expr.span, ty, text.chars().count());
                }
            }
            ExprKind::Arithmetic(first, rest) => {
                self.expr(first);
                for (operator, span, operand) in rest {
                    if operator.is_bitwise() || *operator == Operator::Modulo {
                        self.note(span, "this operator", "its arithmetic has + - * and /");
                    }
                    self.expr(operand);
                }
            }
            ExprKind::Group(inner) => {
                self.note(
                    &expr.span,
                    "grouping with parentheses",
                    "its arithmetic goes from left to right",
                );
                self.expr(inner);
            }
            ExprKind::Call(name, arguments) => {
                let function = name.text.to_ascii_uppercase();
                let of_a_name = matches!(
                    arguments[..],
                    [Expr {
                        kind: ExprKind::Name(_),
                        ..
                    }]
                );
                if !(of_a_name && ["L", "V"].contains(&function.as_str())) {
                    let what = format!("this call of {function}");
                    self.note(
                        &name.span,
                        &what,
                        "its only functions are L(name) and V(name)",
                    );
                }
                arguments.iter().for_each(|argument| self.expr(argument));
            }
            ExprKind::Join(parts) => {
                self.note(&expr.span, "`||`", "it emits the parts as separate terms");
                parts.iter().for_each(|part| self.expr(part));
            }
            _ => {}
        }
    }
}
