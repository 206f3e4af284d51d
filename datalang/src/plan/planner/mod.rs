//! Checks a statement against sections 6.1 and 7, and builds its plan.

mod assignment;
mod condition;
mod losses;
mod requests;

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use super::names::{Named, Stack};
use super::{
    Action, Loop, Marks, OutputList, Party, Predicate, QueryPlan, Source, Step, Target, Warning,
};
use crate::description::{Container, Description, MEMBER, OUTERMOST, Type};
use crate::error::{Error, Result, Span, refuse};
use crate::syntax::{Condition, Function, Mode, Pathname, Selection, Statement};

/// `open` and `modes` describe the session's open containers.
pub(crate) fn plan(
    statement: &Statement,
    open: &[&Description],
    modes: &[Mode],
) -> Result<QueryPlan> {
    let mut planner = Planner {
        open,
        modes,
        inputs: Stack::new(open, "input"),
        outputs: Stack::new(open, "output"),
        read: Vec::new(),
        written: Vec::new(),
        levels: Vec::new(),
        cursors: 0,
        warnings: Vec::new(),
        used: BTreeSet::new(),
        unmatched: Vec::new(),
        built: Vec::new(),
    };
    let (root, action) = match statement {
        Statement::Update(selection, body) => (planner.update(selection, body)?, Action::Update),
        Statement::Remove(selection) => (planner.remove(selection)?, Action::Remove),
        Statement::Count(selection) => (planner.count(selection)?, Action::Count),
        Statement::Sum(selection) => planner.sum(selection)?,
        _ => match planner.statement(statement)? {
            Step::Loop(root) => (*root, Action::Transfer),
            Step::Assign(_) => {
                return Err(Error::new(
                    "outside a FOR, only outermost containers can be assigned",
                ));
            }
        },
    };
    planner.warn_of_unmatched();
    planner.warn_of_blanked();
    Ok(QueryPlan {
        action,
        input: planner.read.remove(0),
        joined: planner.read,
        outputs: planner.written,
        root,
        cursors: planner.cursors,
        warnings: planner.warnings,
    })
}

struct Planner<'a> {
    open: &'a [&'a Description],
    modes: &'a [Mode],
    inputs: Stack<'a>,
    outputs: Stack<'a>,
    /// The outermost loop's input, and then those of the loops in it.
    read: Vec<Party>,
    written: Vec<Party>,
    /// One for each enclosing output member.
    levels: Vec<Level>,
    cursors: usize,
    warnings: Vec<Warning>,
    /// The input fields whose values the request uses.
    used: BTreeSet<Named>,
    /// The input elements that an assignment passed over, each with its target and its place.
    unmatched: Vec<(Named, Named, Span)>,
    /// The outermost members that FORs build, each with the bytes that its body fills.
    built: Vec<(Named, Vec<Range<usize>>, Span)>,
}

/// What is known of an enclosing output member.
#[derive(Default)]
struct Level {
    /// Whether it starts as a copy of the input member, and takes that one's place.
    is_updated: bool,
    /// The cursor of each of its lists.
    cursors: HashMap<usize, usize>,
    filled: Vec<Range<usize>>,
}

impl<'a> Planner<'a> {
    fn container(&self, named: Named) -> &'a Container {
        &self.open[named.open][named.id]
    }

    fn pathname(&self, named: Named) -> String {
        self.inputs.pathname(named)
    }

    fn statement(&mut self, statement: &Statement) -> Result<Step> {
        match statement {
            Statement::Assign(written) => return self.assignment(written),
            Statement::For {
                output,
                input,
                body,
            } => self.for_loop(output.as_ref(), input, body),
            Statement::Update(selection, body) => self.update(selection, body),
            _ => Err(Error::new(
                "REMOVE, COUNT and SUM are requests of their own",
            )),
        }
        .map(|inner| Step::Loop(Box::new(inner)))
    }

    /// The level of the output member that holds an inner container.
    fn output_level(&self, named: Named, span: &Span) -> Result<usize> {
        if let Some(level) = self.outputs.level_of(named) {
            return Ok(level);
        }
        let member = self.pathname(Named {
            id: self.container(named).member,
            ..named
        });
        let message = format!(
            "{} is a set here, not one object: no enclosing FOR has {member} as its output",
            self.pathname(named)
        );
        // A FOR that has one file as its input and its output replaces that file.
        let is_read = self.inputs.members.iter().any(|it| it.open == named.open);
        let hint = match is_read && self.open[named.open].function == Function::File {
            true => {
                format!("to change members where they stand, write UPDATE {member} WITH ... END")
            }
            false => format!("put this inside FOR {member}, ... END"),
        };
        refuse(span, message, hint)
    }

    /// How many loops out is the input member that holds an inner container.
    fn input_distance(&self, named: Named, span: &Span) -> Result<usize> {
        if let Some(level) = self.inputs.level_of(named) {
            return Ok(self.inputs.members.len() - 1 - level);
        }
        let member = self.pathname(Named {
            id: self.container(named).member,
            ..named
        });
        let message = format!(
            "{} is a set here, not one object: no enclosing FOR has {member} as its input",
            self.pathname(named)
        );
        refuse(
            span,
            message,
            format!("put this inside FOR {member} ... END"),
        )
    }

    fn cursor(&mut self, level: usize, list: Named) -> usize {
        let cursor = *self.levels[level]
            .cursors
            .entry(list.id)
            .or_insert(self.cursors);
        self.cursors = self.cursors.max(cursor + 1);
        cursor
    }

    /// The cursors of the lists in an output container, but for those that an enclosing FOR fills.
    fn cursors_within(&mut self, named: Named) -> Vec<usize> {
        let (container, part) = (self.container(named), |id| Named { id, ..named });
        match (container.kind, self.outputs.level_of(named)) {
            (Type::List(_), Some(level)) => match self.outputs.level_of(part(named.id + 1)) {
                Some(_) => self.cursors_within(part(named.id + 1)),
                None => vec![self.cursor(level, named)],
            },
            _ => container
                .children
                .iter()
                .flat_map(|&id| self.cursors_within(part(id)))
                .collect(),
        }
    }

    /// The list of which `named` must be the member.
    fn list_of(&self, named: Named, span: &Span) -> Result<Named> {
        let container = self.container(named);
        let member = match (container.parent, container.kind) {
            (Some(id), _) if container.member == named.id => return Ok(Named { id, ..named }),
            (_, Type::List(_)) => named.id + 1,
            _ => container.member,
        };
        let message = format!(
            "{} is not the member of a LIST, as an operand of FOR or UPDATE must be",
            self.pathname(named)
        );
        refuse(
            span,
            message,
            format!(
                "write {}",
                self.pathname(Named {
                    id: member,
                    ..named
                })
            ),
        )
    }

    fn source(&mut self, member: Named, span: &Span) -> Result<Source> {
        let list = self.list_of(member, span)?;
        if list.id == OUTERMOST {
            let (description, open) = (self.open[list.open], list.open);
            if description.function != Function::File
                && self.read.first().is_some_and(|it| it.open != open)
            {
                let message = format!(
                    "{} is a PORT, and an inner FOR can read only a FILE",
                    description.ident()
                );
                return refuse(
                    span,
                    message,
                    "read the port in the outer FOR, or assign it to a FILE first",
                );
            }
            let known = (1..self.read.len()).find(|&index| self.read[index].open == open);
            return Ok(Source::Outermost(known.unwrap_or_else(|| {
                self.read.push(Party {
                    open,
                    span: span.clone(),
                });
                self.read.len() - 1
            })));
        }
        Ok(Source::Inner {
            up: self.input_distance(list, span)?,
            place: self.container(list).place(),
        })
    }

    fn target(&mut self, member: Named, span: &Span) -> Result<Target> {
        let (named, span) = (self.list_of(member, span)?, span.clone());
        let name = self.pathname(named);
        let list = if named.id != OUTERMOST {
            let level = self.output_level(named, &span)?;
            let cursor = self.cursor(level, named);
            let place = self.container(named).place();
            self.levels[level].filled.push(place.clone());
            OutputList::Inner {
                level,
                place,
                cursor,
                span,
            }
        } else if self.levels.iter().any(|level| level.is_updated) {
            let message = format!("an UPDATE cannot add members to {name}");
            return refuse(&span, message, "add them with a request of their own");
        } else if self.modes[named.open] == Mode::Read {
            let hint = format!(
                "say MODE {name} WRITE; to replace its members, or MODE {name} APPEND; to add to them"
            );
            return refuse(
                &span,
                format!("{name} is open in READ mode, so it cannot be written"),
                hint,
            );
        } else {
            let known = self
                .written
                .iter()
                .position(|party| party.open == named.open);
            OutputList::Outermost(known.unwrap_or_else(|| {
                self.written.push(Party {
                    open: named.open,
                    span,
                });
                self.written.len() - 1
            }))
        };
        Ok(Target {
            name,
            member_bytes: self.container(member).bytes,
            list,
            cursors: Vec::new(),
        })
    }

    fn for_loop(
        &mut self,
        output: Option<&Pathname>,
        input: &Selection,
        body: &[Statement],
    ) -> Result<Loop> {
        let mut target = None;
        if let Some(name) = output {
            let member = self.outputs.recognize(name)?;
            target = Some((self.target(member, &name.span)?, &name.span));
            self.begin_output(member, false);
        }
        let member = self.inputs.recognize_or_file(&input.name, MEMBER)?;
        let mut plan = self.enter(member, &input.name.span, input.condition.as_ref())?;
        plan.body = self.body(body)?;
        plan.target = target.map(|(target, span)| self.end_output(target, span));
        Ok(plan)
    }

    /// Makes `member` the innermost input, and gives a loop over it that does nothing yet.
    fn enter(&mut self, member: Named, span: &Span, condition: Option<&Condition>) -> Result<Loop> {
        let source = self.source(member, span)?;
        self.inputs.members.push(member);
        let predicate = condition.map(|it| self.predicate(it, false)).transpose()?;
        let fixed = predicate.as_ref().filter(|it| !it.has_outer_fields());
        Ok(Loop {
            name: self.pathname(member),
            source,
            member_bytes: self.container(member).bytes,
            marks: Marks::of(self.open[member.open], member.id),
            filter: fixed.map(Predicate::bind_blank),
            predicate,
            target: None,
            body: Vec::new(),
        })
    }

    /// Checks the statements of the innermost loop, and leaves its input.
    fn body(&mut self, body: &[Statement]) -> Result<Vec<Step>> {
        let steps = body.iter().map(|inner| self.statement(inner)).collect();
        self.inputs.members.pop();
        steps
    }

    fn begin_output(&mut self, member: Named, is_updated: bool) {
        self.outputs.members.push(member);
        self.levels.push(Level {
            is_updated,
            ..Level::default()
        });
    }

    fn end_output(&mut self, mut target: Target, span: &Span) -> Target {
        let level = self.levels.pop().unwrap_or_default();
        target.cursors.extend(level.cursors.into_values());
        if let Some(member) = self.outputs.members.pop()
            && let OutputList::Outermost(_) = target.list
        {
            self.built.push((member, level.filled, span.clone()));
        }
        target
    }
}
