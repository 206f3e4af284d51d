//! Resolves names, types and labels, and finds every mistake that shows before running.

mod call;
mod framing;
pub(crate) mod lints;
mod literal;
mod pragmas;
pub(crate) mod strict;

use std::collections::{BTreeMap, HashMap};

use super::alternatives::Alternatives;
use super::datatype::Type;
use super::options::Options;
use super::program::{
    Descriptor, Expr, Extent, Name, Program, Rule, Target, Term, TermKind, TypeRef,
};
use super::syntax::{self, ExprKind, TypeName, Word};
use super::value::Value;
use crate::source::did_you_mean;
use crate::source::{Diagnostic, Span};

const TYPES: &str =
    "the types are B, O, X, SB, LB, SLB, A, E, U, AD, ED, P, UP, Z, UZ, D, F, LF and HF";

/// The program may be run only if no error was added.
pub(crate) fn check(
    form: &syntax::Form<'_>,
    options: &Options,
    errors: &mut Vec<Diagnostic>,
) -> Program {
    let pragmas = pragmas::read(&form.pragmas, options.codepage, errors);
    let program = Program {
        rules: Vec::new(),
        labels: BTreeMap::new(),
        names: Vec::new(),
        term_count: 0,
        charsets: pragmas.charsets,
        overflow_fails: pragmas.overflow_fails,
        truncation_fails: pragmas.truncation_fails,
        reads_output: false,
        alternatives: Alternatives::default(),
        repeats_fields: pragmas.repeats_fields,
        limits: options.limits,
        framing: pragmas.frames.resolve(options.skips_bad_messages, errors),
    };
    let mut checker = Checker {
        program,
        names: HashMap::new(),
        errors,
    };
    for (index, rule) in form.rules.iter().enumerate() {
        checker.declare(index, rule);
    }
    checker.program.rules = form.rules.iter().map(|rule| checker.rule(rule)).collect();
    if checker.errors.is_empty() {
        checker.program.alternatives = Alternatives::of(&checker.program);
    }
    checker.program
}

struct Checker<'a> {
    program: Program,
    /// By their spelling in capitals.
    names: HashMap<String, Name>,
    errors: &'a mut Vec<Diagnostic>,
}

impl Checker<'_> {
    fn error(&mut self, span: &Span, message: impl Into<String>, hint: impl Into<String>) {
        self.errors
            .push(Diagnostic::new(span.clone(), message, hint));
    }

    fn declare(&mut self, index: usize, rule: &syntax::Rule<'_>) {
        if let Some(label) = &rule.label {
            match label.text.parse() {
                Ok(number @ 0..=9999) if self.program.labels.contains_key(&number) => {
                    self.error(
                        &label.span,
                        format!("label {number} is used twice"),
                        "give this rule another label",
                    );
                }
                Ok(number @ 0..=9999) => drop(self.program.labels.insert(number, index)),
                _ => self.error(
                    &label.span,
                    "this label is too large",
                    "a label is 0 to 9999",
                ),
            }
        }
        for term in rule.input.iter().chain(&rule.output) {
            let bound = match &term.kind {
                syntax::TermKind::Field(field) => field.name.as_slice(),
                syntax::TermKind::Assign(name, _) => std::slice::from_ref(name),
                syntax::TermKind::Broken(names) => names,
                _ => &[],
            };
            for name in bound {
                self.names
                    .entry(name.text.to_ascii_uppercase())
                    .or_insert_with(|| {
                        self.program.names.push(name.text.into());
                        self.program.names.len() - 1
                    });
            }
        }
    }

    fn rule(&mut self, source: &syntax::Rule<'_>) -> Rule {
        let input_count = source.input.len();
        let all = source.input.iter().chain(&source.output).enumerate();
        let rule = Rule {
            span: source.span.clone(),
            label: source
                .label
                .as_ref()
                .and_then(|label| label.text.parse().ok()),
            terms: all
                .map(|(index, term)| self.term(term, index < input_count))
                .collect(),
            input_count,
        };
        for (index, term) in rule.terms.iter().enumerate() {
            let (TermKind::Field(field), Some(next)) = (&term.kind, rule.terminator(index)) else {
                continue;
            };
            let mut mentioned = false;
            next.for_each_use(&mut |name| mentioned |= Some(name) == field.name);
            if field.is_open() && mentioned {
                let hint = "it decides where the `#` ends, before that name has a value";
                self.error(
                    &next.span,
                    "the term after a `#` cannot mention the `#` term's name",
                    hint,
                );
            }
        }
        rule
    }

    fn term(&mut self, source: &syntax::Term<'_>, is_input: bool) -> Term {
        let kind = match &source.kind {
            syntax::TermKind::Name(name) => TermKind::Name(self.name(name)),
            syntax::TermKind::Field(field) => {
                TermKind::Field(Box::new(self.descriptor(field, is_input)))
            }
            syntax::TermKind::Compare(left, connective, right) => {
                TermKind::Compare(self.expr(left), *connective, self.expr(right))
            }
            syntax::TermKind::Assign(name, value) => {
                TermKind::Assign(self.name(name), self.expr(value))
            }
            syntax::TermKind::Control | syntax::TermKind::Broken(_) => TermKind::Control,
        };
        let (mut on_success, mut on_failure) = (None, None);
        for transfer in &source.transfers {
            let target = self.target(transfer);
            let success_twice = transfer.on_success && on_success.replace(target.clone()).is_some();
            let failure_twice = transfer.on_failure && on_failure.replace(target).is_some();
            if success_twice || failure_twice {
                let hint = "a term may have one S and one F, or U alone";
                self.error(
                    &transfer.keyword.span,
                    "this transfer clashes with the one before it",
                    hint,
                );
            }
        }
        let id = self.program.term_count;
        self.program.term_count += 1;
        Term {
            id,
            span: source.span.clone(),
            kind,
            on_success,
            on_failure,
        }
    }

    fn target(&mut self, transfer: &syntax::Transfer<'_>) -> Target {
        if let (ExprKind::Name(name), false) = (&transfer.target.kind, transfer.returns)
            && !self.names.contains_key(&name.text.to_ascii_uppercase())
        {
            self.error(
                &name.span,
                format!("`{:.40}` is no label", name.text),
                "a label is a number, 0 to 9999, in front of a rule",
            );
            return Target::Rule(0);
        }
        match self.expr(&transfer.target) {
            code if transfer.returns => Target::Return(code),
            Expr::Constant(Value::Number(label)) => {
                Target::Rule(self.program.labels.get(&label).copied().unwrap_or_else(|| {
                    let hint = format!(
                        "put {label} in front of a rule, or return it as a code with R({label})"
                    );
                    self.error(
                        &transfer.target.span,
                        format!("no rule has the label {label}"),
                        hint,
                    );
                    0
                }))
            }
            computed => Target::Computed(computed),
        }
    }

    fn descriptor(&mut self, source: &syntax::Descriptor<'_>, is_input: bool) -> Descriptor {
        let mut field = Descriptor {
            name: source.name.as_ref().map(|name| self.name(name)),
            replication: self.extent(&source.replication),
            ty: match &source.ty {
                TypeName::Omitted => TypeRef::Fixed(Type::B),
                TypeName::Named(name) => TypeRef::Fixed(self.ty(name).unwrap_or(Type::B)),
                TypeName::Of(name) => TypeRef::Of(self.name(name)),
            },
            value: source.value.as_ref().map(|value| self.expr(value)),
            length: self.extent(&source.length),
        };
        if !is_input && matches!(field.replication, Extent::Open) {
            field.replication = Extent::Omitted;
        }
        match (&source.length, &field.length, field.ty) {
            (syntax::Extent::Open(span), ..) if !is_input => {
                self.error(
                    span,
                    "`#` cannot be the length of an output term",
                    "leave the length out to emit the whole value",
                );
            }
            (syntax::Extent::Open(span), ..) if matches!(field.replication, Extent::Open) => {
                self.error(
                    span,
                    "`#` cannot be both the replication and the length",
                    "keep one of them",
                );
            }
            (
                syntax::Extent::Given(given),
                Extent::Given(Expr::Constant(Value::Number(bits))),
                TypeRef::Fixed(ty),
            ) if ty.is_little_endian() && *bits > 0 && bits % 8 != 0 => {
                let hint = "its length counts bits: 8, 16, 32 and so on";
                self.error(
                    &given.span,
                    format!("a field of type {ty} is whole bytes"),
                    hint,
                );
            }
            _ => {}
        }
        if let (TypeName::Named(name), TypeRef::Fixed(ty)) = (&source.ty, field.ty)
            && ty.is_float()
            && !may_size_a_float(&field)
        {
            let hint = "its length counts bits; give 32 or 64";
            self.error(
                &name.span,
                format!("a field of type {ty} has 32 or 64 bits"),
                hint,
            );
        }
        field
    }

    fn extent(&mut self, source: &syntax::Extent<'_>) -> Extent {
        match source {
            syntax::Extent::Omitted => Extent::Omitted,
            syntax::Extent::Open(_) => Extent::Open,
            syntax::Extent::Given(expr) => Extent::Given(self.expr(expr)),
        }
    }

    fn ty(&mut self, name: &Word<'_>) -> Option<Type> {
        let ty = Type::named(name.text);
        if ty.is_none() {
            self.error(
                &name.span,
                format!("there is no type `{:.40}`", name.text),
                TYPES,
            );
        }
        ty
    }

    fn name(&mut self, word: &Word<'_>) -> Name {
        if let Some(&name) = self.names.get(&word.text.to_ascii_uppercase()) {
            return name;
        }
        // The search is not worth its time in a text that is hardly a form at all.
        let candidates =
            self.program
                .names
                .iter()
                .take(if self.errors.len() < 50 { 2000 } else { 0 });
        let hint = match did_you_mean(word.text, candidates.map(AsRef::as_ref)) {
            Some(known) => format!("did you mean `{known}`?"),
            None => format!(
                "bind it with a term such as {0:.40}(,A,,1) or ({0:.40} .<=. 0)",
                word.text
            ),
        };
        self.error(
            &word.span,
            format!("nothing binds the name `{:.40}`", word.text),
            hint,
        );
        Name::MAX
    }

    fn expr(&mut self, source: &syntax::Expr<'_>) -> Expr {
        // Stands in after an error, and is no constant, so that no second error follows from it.
        let unknown = Expr::Name(Name::MAX);
        match &source.kind {
            ExprKind::Integer(digits) => digits.parse().map_or_else(
                |_| {
                    self.error(
                        &source.span,
                        "this number is too large",
                        "numbers are 64-bit; write a longer one as AD\"...\"",
                    );
                    unknown
                },
                |number| Expr::Constant(Value::Number(number)),
            ),
            ExprKind::Literal(ty, text) => {
                match self
                    .ty(ty)
                    .map(|ty| literal::value(ty, text, &self.program.charsets))
                {
                    Some(Ok(value)) => return Expr::Constant(value),
                    Some(Err((message, hint))) => self.error(&source.span, message, hint),
                    None => {}
                }
                unknown
            }
            ExprKind::Name(name) => Expr::Name(self.name(name)),
            ExprKind::Call(name, arguments) => self.call(name, arguments).unwrap_or(unknown),
            ExprKind::Group(inner) => self.expr(inner),
            ExprKind::Arithmetic(first, rest) => {
                let first = self.expr(first);
                let rest: Vec<_> = rest
                    .iter()
                    .map(|(operator, _, operand)| (*operator, self.expr(operand)))
                    .collect();
                let folded = rest
                    .iter()
                    .fold(constant(&first), |sum, (operator, operand)| {
                        operator.apply(sum?, constant(operand)?)
                    });
                folded.map_or_else(
                    || Expr::Arithmetic(Box::new(first), rest),
                    |sum| Expr::Constant(Value::Number(sum)),
                )
            }
            ExprKind::Join(parts) => Expr::Join(parts.iter().map(|part| self.expr(part)).collect()),
        }
    }
}

fn may_size_a_float(field: &Descriptor) -> bool {
    match &field.length {
        Extent::Omitted => field.value.is_some(),
        Extent::Open => false,
        Extent::Given(length) => matches!(constant(length), None | Some(..=0 | 32 | 64)),
    }
}

fn constant(expr: &Expr) -> Option<i64> {
    match expr {
        Expr::Constant(Value::Number(number)) => Some(*number),
        _ => None,
    }
}
