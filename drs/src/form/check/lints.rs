//! Warnings about forms that compile but are unlikely to do what was meant.

use crate::form::datatype::Type;
use crate::form::function::Function;
use crate::form::program::{Expr, Extent, Name, Program, Rule, Target, Term, TermKind, TypeRef};
use crate::form::reference::{evaluate::Scope, pattern::Pattern};
use crate::source::Diagnostic;

pub(crate) fn warnings(program: &Program, text: &str) -> Vec<Diagnostic> {
    let mut warnings = unreachable_rules(program);
    let kinds = kinds_of_names(program);
    for rule in &program.rules {
        for (index, term) in rule.terms.iter().enumerate() {
            let ends_with_the_message = program.framing.is_some()
                && rule.terms[index + 1..rule.input_count.max(index + 1)]
                    .iter()
                    .all(|later| !matches!(later.kind, TermKind::Name(_) | TermKind::Field(_)));
            if runs_unchecked(rule, index) && !ends_with_the_message {
                warnings.push(Diagnostic::new(
                    term.span.clone(),
                    "this `#` has no terminator, so it takes all the input that is valid for its type",
                    "follow it with an input term that has a value, such as (,X,X\"0A\",)",
                ));
            }
            let mut warn = |message: &str, hint: &str| {
                warnings.push(Diagnostic::new(term.span.clone(), message, hint))
            };
            if let Some((message, hint)) = certain_trouble(program, term, index < rule.input_count)
            {
                warn(&message, hint);
            }
            if let TermKind::Compare(left, _, right) = &term.kind
                && is_characters(left, &kinds)
                    .zip(is_characters(right, &kinds))
                    .is_some_and(|(left, right)| left != right)
            {
                warn(
                    "comparing characters with a number fails the form",
                    "take their number with V(name), or compare with a literal such as A\"1\"",
                );
            }
            if ["\\n\"", "\\r\"", "\\t\""]
                .iter()
                .any(|escape| text[term.span.clone()].contains(escape))
            {
                warn(
                    "a backslash in a literal is only a backslash",
                    "write a control character in hex, as in X\"0D0A\"",
                );
            }
            if let Some(name) = numeric_operands(term)
                .into_iter()
                .find(|&name| kinds[name] == Some(true))
            {
                let name = &program.names[name];
                let message =
                    format!("`{name}` holds characters, so using it as a number fails the form");
                warnings.push(Diagnostic::new(
                    term.span.clone(),
                    message,
                    format!("write V({name})"),
                ));
            }
        }
    }
    warnings
}

fn runs_unchecked(rule: &Rule, index: usize) -> bool {
    let TermKind::Field(field) = &rule.terms[index].kind else {
        return false;
    };
    let copies_a_value = field.value.is_some() && !matches!(field.length, Extent::Open);
    let ends_itself = matches!(field.ty, TypeRef::Fixed(ty) if ty.is_decimal() || ty == Type::D);
    field.is_open() && !copies_a_value && !ends_itself && rule.terminator(index).is_none()
}

/// For each name, whether it holds characters, if all its bindings agree on that.
fn kinds_of_names(program: &Program) -> Vec<Option<bool>> {
    let mut seen = vec![[false; 2]; program.names.len()];
    for term in program.rules.iter().flat_map(|rule| &rule.terms) {
        let kind = match &term.kind {
            TermKind::Field(field) if let TypeRef::Fixed(ty) = field.ty => Some(ty.is_characters()),
            TermKind::Assign(_, value) => is_characters(value, &[]),
            _ => None,
        };
        if let Some(name) = term.binds() {
            seen[name][0] |= kind != Some(true);
            seen[name][1] |= kind != Some(false);
        }
    }
    seen.into_iter()
        .map(|[other, characters]| (other != characters).then_some(characters))
        .collect()
}

fn is_characters(expr: &Expr, names: &[Option<bool>]) -> Option<bool> {
    match expr {
        Expr::Constant(value) => Some(value.ty().is_characters()),
        Expr::Name(name) => *names.get(*name)?,
        Expr::Join(parts) => is_characters(&parts[0], names),
        Expr::Length(_) | Expr::ValueOf(_) | Expr::Arithmetic(..) | Expr::Output => Some(false),
        Expr::Call(function, ..) => Some(function.gives(Type::A).is_some_and(Type::is_characters)),
    }
}

/// What goes wrong each time that a term with no names in it is applied.
fn certain_trouble(
    program: &Program,
    term: &Term,
    is_input: bool,
) -> Option<(String, &'static str)> {
    let TermKind::Field(field) = &term.kind else {
        return None;
    };
    let mut scope = Scope::constant(program);
    let result = (term.is_constant() && !field.is_open())
        .then(|| scope.field(field))?
        .and_then(|field| {
            let units = field
                .length
                .unwrap_or(1)
                .saturating_mul(field.replication.unwrap_or(1));
            match units {
                // Large fields are not worth building, and those past the limit are refused unbuilt.
                4096.. => field
                    .length
                    .map_or(Ok(0), |length| scope.fitter.field_bits(field.ty, length))
                    .map(drop),
                _ if is_input => Pattern::new(&field, &mut scope.fitter).map(drop),
                _ => scope.fitter.fill(&field).map(drop),
            }
        });
    match result {
        Ok(()) => scope
            .fitter
            .loss
            .map(|loss| (loss, "lengthen the field, or leave its length out")),
        Err(fault) => Some((
            format!("this term fails the form: {}", fault.0.message),
            fault.0.hint,
        )),
    }
}

/// The names that the term uses as numbers without `V()`.
fn numeric_operands(term: &Term) -> Vec<Name> {
    let mut operands: Vec<&Expr> = Vec::new();
    if let TermKind::Field(field) = &term.kind {
        operands.extend(
            field
                .replication
                .given()
                .into_iter()
                .chain(field.length.given()),
        );
    }
    for expr in term.expressions() {
        expr.walk(&mut |part| match part {
            Expr::Arithmetic(first, rest) => {
                operands.push(first);
                operands.extend(rest.iter().map(|(_, operand)| operand));
            }
            Expr::Call(function, subject, number) => {
                if matches!(function, Function::Digits | Function::Decimal) {
                    operands.push(subject);
                }
                operands.extend(number.as_deref());
            }
            _ => {}
        });
    }
    let name = |expr: &Expr| {
        if let Expr::Name(name) = expr {
            Some(*name)
        } else {
            None
        }
    };
    operands.into_iter().filter_map(name).collect()
}

fn unreachable_rules(program: &Program) -> Vec<Diagnostic> {
    let mut reached = vec![false; program.rules.len()];
    let mut labels = Some(program.labels.values());
    let mut pending = vec![0];
    while let Some(index) = pending.pop() {
        if reached.get(index) != Some(&false) {
            continue;
        }
        reached[index] = true;
        for exit in exits(&program.rules[index]) {
            match exit {
                None => pending.push(index + 1),
                Some(Target::Rule(target)) => pending.push(*target),
                Some(Target::Computed(_)) => pending.extend(labels.take().into_iter().flatten()),
                Some(Target::Return(_)) => {}
            }
        }
    }
    let unreached = program
        .rules
        .iter()
        .zip(reached)
        .filter(|(rule, reached)| !reached && !rule.terms.is_empty());
    let hint =
        "the rule before it always transfers elsewhere; label it and transfer to it, or remove it";
    unreached
        .map(|(rule, _)| Diagnostic::new(rule.span.clone(), "this rule is never reached", hint))
        .collect()
}

/// The ways out of a rule. `None` is the next rule.
fn exits(rule: &Rule) -> Vec<Option<&Target>> {
    let mut exits = Vec::new();
    for (index, term) in rule.terms.iter().enumerate() {
        if rule.can_fail(index) {
            exits.push(term.on_failure.as_ref());
        }
        if term.on_success.is_some() {
            exits.push(term.on_success.as_ref());
            return exits;
        }
    }
    exits.push(None);
    exits
}
