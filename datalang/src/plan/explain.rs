//! A plan as the lines that EXPLAIN prints.

use super::{Loop, QueryPlan, Source, Step};
use crate::description::Description;

impl QueryPlan {
    /// `input` describes the outermost container that is read.
    pub fn explain(&self, input: &Description) -> Vec<String> {
        let mut lines = Vec::new();
        describe(&self.root, input, "", &mut lines);
        lines
    }
}

fn describe(plan: &Loop, input: &Description, indent: &str, lines: &mut Vec<String>) {
    lines.push(format!("{indent}for each {}", plan.name));
    let indent = format!("{indent}  ");
    if let Source::Outermost(Some(lookup)) = &plan.source {
        let keys = input.keys();
        let used = lookup
            .inversions()
            .into_iter()
            .map(|inversion| input.pathname(keys[inversion]));
        lines.extend(used.map(|key| format!("{indent}use the inversion on {key}")));
    } else {
        lines.push(format!("{indent}scan every member"));
    }
    lines.extend(
        plan.filter
            .iter()
            .map(|filter| format!("{indent}keep those with {filter}")),
    );
    lines.extend(
        plan.target
            .iter()
            .map(|target| format!("{indent}add a member to {}", target.name)),
    );
    for step in &plan.body {
        match step {
            Step::Loop(inner) => describe(inner, input, &indent, lines),
            Step::Assign(assignment) => lines.push(format!("{indent}{}", assignment.text)),
        }
    }
}
