//! Warnings about forms that compile but are unlikely to do what was meant.

use crate::form::diagnostic::Diagnostic;
use crate::form::program::{Expr, Extent, Name, Program, Rule, Target, Term, TermKind, TypeRef};

pub(crate) fn warnings(program: &Program) -> Vec<Diagnostic> {
    let mut warnings = unreachable_rules(program);
    let always_characters = always_characters(program);
    for rule in &program.rules {
        for (index, term) in rule.terms.iter().enumerate() {
            if runs_unchecked(rule, index) {
                warnings.push(Diagnostic::new(
                    term.span.clone(),
                    "this `#` has no terminator, so it takes all the input that is valid for its type",
                    "follow it with an input term that has a value, such as (,X,X\"0A\",)",
                ));
            }
            if let Some(name) = numeric_operands(term)
                .into_iter()
                .find(|&name| always_characters[name])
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
    let ends_itself = matches!(field.ty, TypeRef::Fixed(ty) if ty.is_decimal());
    field.is_open() && !copies_a_value && !ends_itself && rule.terminator(index).is_none()
}

fn always_characters(program: &Program) -> Vec<bool> {
    let mut always = vec![true; program.names.len()];
    for term in program.rules.iter().flat_map(|rule| &rule.terms) {
        let is_characters = matches!(&term.kind,
            TermKind::Field(field) if matches!(field.ty, TypeRef::Fixed(ty) if ty.is_characters()));
        if let Some(name) = term.binds() {
            always[name] &= is_characters;
        }
    }
    always
}

/// The names that the term uses as numbers without `V()`.
fn numeric_operands(term: &Term) -> Vec<Name> {
    let mut operands = Vec::new();
    let mut values = Vec::new();
    match &term.kind {
        TermKind::Field(field) => {
            operands.extend(
                field
                    .replication
                    .given()
                    .into_iter()
                    .chain(field.length.given()),
            );
            values.extend(&field.value);
        }
        TermKind::Compare(left, _, right) => values.extend([left, right]),
        TermKind::Assign(_, value) => values.push(value),
        TermKind::Name(_) | TermKind::Control => {}
    }
    for expr in values.into_iter().chain(operands.clone()) {
        if let Expr::Arithmetic(first, rest) = expr {
            operands.push(first);
            operands.extend(rest.iter().map(|(_, operand)| operand));
        }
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
