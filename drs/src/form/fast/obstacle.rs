//! What keeps a rule from becoming machine code, as far as a form's text tells.

use super::liveness::{self, SLOTS};
use crate::form::program::{Expr, Program, Rule, Target, Term, TermKind, TypeRef};
use crate::form::value::Value;
use crate::source::Diagnostic;

const MOST_TERMS_IN_A_RULE: usize = 5000;
const MOST_PARTS_IN_A_VALUE: usize = 1000;
const MOST_COMPUTED_TARGETS: usize = 300;
const LARGEST_FIELD_BYTES: i64 = 1 << 20;

/// Why a term is left to the reference engine, and what to do about it.
pub(super) fn of_term(
    program: &Program,
    rule: &Rule,
    term: &Term,
) -> Option<(String, &'static str)> {
    let targets = || [&term.on_success, &term.on_failure].into_iter().flatten();
    let computed = targets().filter_map(|target| match target {
        Target::Rule(_) => None,
        Target::Computed(expr) | Target::Return(expr) => Some(expr),
    });
    let mut parts = 0;
    term.expressions()
        .chain(computed)
        .for_each(|expr| expr.walk(&mut |_| parts += 1));
    Some(if rule.terms.len() > MOST_TERMS_IN_A_RULE {
        (
            format!("it has over {MOST_TERMS_IN_A_RULE} terms"),
            "split it into several rules",
        )
    } else if parts > MOST_PARTS_IN_A_VALUE {
        (
            format!("this term's values have over {MOST_PARTS_IN_A_VALUE} parts"),
            "assign some of them to a name first",
        )
    } else if program.labels.len() > MOST_COMPUTED_TARGETS
        && targets().any(|it| matches!(it, Target::Computed(_)))
    {
        (
            format!("this transfer is computed, among over {MOST_COMPUTED_TARGETS} labels"),
            "start each alternative with a constant input term instead; a long run of those is indexed",
        )
    } else if is_huge(term) {
        (
            "this field has over 1 MiB".into(),
            "handle it in smaller pieces",
        )
    } else {
        return None;
    })
}

fn is_huge(term: &Term) -> bool {
    let TermKind::Field(field) = &term.kind else {
        return false;
    };
    matches!((field.ty, field.length.given()), (TypeRef::Fixed(ty), Some(Expr::Constant(Value::Number(units))))
        if *units > LARGEST_FIELD_BYTES * 8 / ty.unit() as i64)
}

pub(crate) fn slow_rules(program: &Program) -> Vec<Diagnostic> {
    let carried = liveness::carried_names(program).len();
    if carried > SLOTS {
        let message = format!(
            "every rule goes to the slower reference engine: {carried} names are carried from rule to rule"
        );
        let hint = format!(
            "machine code carries {SLOTS}; reuse names, or use a value in the rule that binds it"
        );
        return vec![Diagnostic::new(
            program.rules[0].span.clone(),
            message,
            hint,
        )];
    }
    let slow = |(index, rule): (usize, &Rule)| {
        rule.terms.iter().find_map(|term| {
            let (why, hint) = of_term(program, rule, term)?;
            let message = format!(
                "{} goes to the slower reference engine: {why}",
                program.rule_title(index)
            );
            Some(Diagnostic::new(term.span.clone(), message, hint))
        })
    };
    program.rules.iter().enumerate().filter_map(slow).collect()
}
