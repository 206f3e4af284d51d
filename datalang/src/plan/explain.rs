//! A plan as the lines that EXPLAIN prints.

use super::{Action, Lookup, Loop, OutputList, Predicate, QueryPlan, Source, Step};
use crate::description::Description;

impl QueryPlan {
    /// `inputs` describe the outermost containers that are read.
    pub fn explain(&self, inputs: &[&Description]) -> Vec<String> {
        let mut lines = Vec::new();
        describe(&self.root, inputs, "", &mut lines);
        lines.extend(match &self.action {
            Action::Transfer | Action::Update => None,
            Action::Remove => Some("  remove it".to_owned()),
            Action::Count => Some("  count it".to_owned()),
            Action::Sum(summed) => Some(format!("  add up {}", summed.name)),
        });
        lines
    }
}

fn describe(plan: &Loop, inputs: &[&Description], indent: &str, lines: &mut Vec<String>) {
    lines.push(format!("{indent}for each {}", plan.name));
    let indent = format!("{indent}  ");
    let filter = plan.predicate.as_ref().map(Predicate::bind_blank);
    let lookup = filter.as_ref().and_then(Lookup::for_filter);
    match (&plan.source, lookup.as_ref().map(Lookup::inversions)) {
        (&Source::Outermost(input), Some(used)) if !used.is_empty() => {
            let keys = inputs[input].keys();
            let names = used.into_iter().map(|it| inputs[input].pathname(keys[it]));
            lines.extend(names.map(|key| format!("{indent}use the inversion on {key}")));
        }
        _ => lines.push(format!("{indent}scan every member")),
    }
    if let Some(predicate) = &plan.predicate {
        lines.push(format!("{indent}keep those with {predicate}"));
    }
    lines.extend(plan.target.iter().map(|target| match target.list {
        OutputList::Updated | OutputList::UpdatedInner { .. } => {
            format!("{indent}change it where it stands")
        }
        _ => format!("{indent}add a member to {}", target.name),
    }));
    for step in &plan.body {
        match step {
            Step::Loop(inner) => describe(inner, inputs, &indent, lines),
            Step::Assign(assignment) => lines.push(format!("{indent}{}", assignment.text)),
        }
    }
}
