//! Checks a statement against sections 6.1 and 7, and builds its plan.

use std::collections::HashMap;

use super::matching::{self, Pair};
use super::names::{Named, Stack};
use super::{Assignment, Lookup, Loop, OutputList, Party, QueryPlan, Source, Step, Target, Value};
use crate::description::{Container, Description, MEMBER, OUTERMOST, Type};
use crate::error::{Error, Result, Span, refuse};
use crate::filter::{Comparison, Filter};
use crate::syntax::{self, Condition, Mode, Operand, Pathname, Statement, quoted};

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
        read: None,
        written: Vec::new(),
        inner_lists: Vec::new(),
        cursors: 0,
    };
    match (planner.statement(statement)?, planner.read) {
        (Step::Loop(root), Some(input)) => Ok(QueryPlan {
            input,
            outputs: planner.written,
            root: *root,
            cursors: planner.cursors,
        }),
        _ => Err(Error::new(
            "outside a FOR, only outermost containers can be assigned",
        )),
    }
}

struct Planner<'a> {
    open: &'a [&'a Description],
    modes: &'a [Mode],
    inputs: Stack<'a>,
    outputs: Stack<'a>,
    read: Option<Party>,
    written: Vec<Party>,
    /// For each enclosing output member, the cursors of its lists.
    inner_lists: Vec<HashMap<usize, usize>>,
    cursors: usize,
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
            Statement::For(written) => self.for_loop(written).map(Box::new).map(Step::Loop),
            Statement::Assign(target, source) => self.assignment(target, source),
        }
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
        refuse(
            span,
            message,
            format!("put this inside FOR {member}, ... END"),
        )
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

    fn assignment(&mut self, target: &Pathname, source: &Operand) -> Result<Step> {
        let a = self.outputs.recognize(target)?;
        let level = (a.id != OUTERMOST)
            .then(|| self.output_level(a, &target.span))
            .transpose()?;
        let (container, name) = (self.container(a), self.pathname(a));
        let source = match (source, container.kind, level) {
            (Operand::Name(source), ..) => source,
            (Operand::Constant(constant), Type::Scalar { .. }, Some(level)) => {
                let mut moves = Vec::new();
                matching::string(
                    &mut moves,
                    (container.offset, container.bytes),
                    (0, constant.len()),
                );
                let text = format!("{name} = {}", quoted(constant));
                return Ok(Step::Assign(Assignment {
                    text,
                    level,
                    value: Value::Constant(constant.clone()),
                    moves,
                    cursors: Vec::new(),
                }));
            }
            (_, kind, _) => {
                let message = format!(
                    "{name} is a {}, and a constant matches only a STR",
                    kind.name()
                );
                return refuse(
                    &target.span,
                    message,
                    "assign the constant to one of its strings, in a FOR",
                );
            }
        };
        let b = self.inputs.recognize(source)?;
        let up = (b.id != OUTERMOST)
            .then(|| self.input_distance(b, &source.span))
            .transpose()?;
        let moves = Pair(self.open[a.open], self.open[b.open]).moves(a.id, b.id);
        let moves = moves.map_err(|error| error.at(&(target.span.start..source.span.end)))?;
        if let (Some(level), Some(up)) = (level, up) {
            let text = format!("{name} = {}", self.pathname(b));
            return Ok(Step::Assign(Assignment {
                text,
                level,
                value: Value::Member { up },
                moves,
                cursors: self.cursors_within(a),
            }));
        }
        // Assignment to an outermost list is a FOR over both lists' members.
        let (to, from) = (Named { id: MEMBER, ..a }, Named { id: b.id + 1, ..b });
        let text = format!("{} = {}", self.pathname(to), self.pathname(from));
        let each = Assignment {
            text,
            level: self.outputs.members.len(),
            value: Value::Member { up: 0 },
            moves,
            cursors: Vec::new(),
        };
        Ok(Step::Loop(Box::new(Loop {
            name: self.pathname(from),
            target: Some(self.target(to, &target.span)?),
            source: self.source(from, &source.span)?,
            member_bytes: self.container(from).bytes,
            filter: None,
            body: vec![Step::Assign(each)],
        })))
    }

    fn cursor(&mut self, level: usize, list: Named) -> usize {
        let cursor = *self.inner_lists[level]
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
            "{} is not the member of a LIST, as an operand of FOR must be",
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
            self.read.get_or_insert(Party {
                open: list.open,
                span: span.clone(),
            });
            return Ok(Source::Outermost(None));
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
            OutputList::Inner {
                level,
                place: self.container(named).place(),
                cursor,
                span,
            }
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

    fn for_loop(&mut self, written: &syntax::Loop) -> Result<Loop> {
        let mut target = None;
        if let Some(name) = &written.output {
            let member = self.outputs.recognize(name)?;
            target = Some(self.target(member, &name.span)?);
            self.outputs.members.push(member);
            self.inner_lists.push(HashMap::new());
        }
        let member = self.inputs.recognize(&written.input)?;
        let mut source = self.source(member, &written.input.span)?;
        self.inputs.members.push(member);
        let keys = self.open[member.open].keys();
        let filter = written
            .condition
            .as_ref()
            .map(|condition| self.filter(condition, false, member, &keys))
            .transpose()?;
        if let Source::Outermost(lookup) = &mut source {
            *lookup = filter.as_ref().and_then(Lookup::for_filter);
        }
        let body = written
            .body
            .iter()
            .map(|inner| self.statement(inner))
            .collect::<Result<_>>()?;
        self.inputs.members.pop();
        if let Some(target) = &mut target {
            self.outputs.members.pop();
            target
                .cursors
                .extend(self.inner_lists.pop().unwrap_or_default().into_values());
        }
        Ok(Loop {
            name: self.pathname(member),
            source,
            member_bytes: self.container(member).bytes,
            filter,
            target,
            body,
        })
    }

    fn filter(
        &self,
        condition: &Condition,
        negated: bool,
        member: Named,
        keys: &[usize],
    ) -> Result<Filter> {
        let (name, operator, constant) = match condition {
            Condition::Compare(name, operator, constant) => (name, *operator, constant),
            Condition::Not(inner) => return self.filter(inner, !negated, member, keys),
            Condition::And(parts) | Condition::Or(parts) => {
                let is_and = matches!(condition, Condition::And(_)) != negated;
                let parts = parts
                    .iter()
                    .map(|part| self.filter(part, negated, member, keys))
                    .collect::<Result<_>>()?;
                return Ok(if is_and {
                    Filter::And(parts)
                } else {
                    Filter::Or(parts)
                });
            }
        };
        let named = self.inputs.recognize(name)?;
        let (string, pathname) = (self.container(named), self.pathname(named));
        if !matches!(string.kind, Type::Scalar { .. }) {
            let message = format!(
                "{pathname} is a {}, and only a STR can be compared",
                string.kind.name()
            );
            return refuse(
                &name.span,
                message,
                "compare its strings one by one, joined by AND",
            );
        }
        if string.member != member.id {
            let owner = self.pathname(Named {
                id: string.member,
                ..named
            });
            let message = format!(
                "{pathname} does not occur once in each {}",
                self.pathname(member)
            );
            return refuse(
                &name.span,
                message,
                format!("test it in FOR {owner} WITH ..."),
            );
        }
        Ok(Filter::Compare(Comparison {
            name: pathname,
            place: string.place(),
            operator: if negated {
                operator.negated()
            } else {
                operator
            },
            constant: constant[..constant.len().min(string.bytes)].to_vec(),
            inversion: keys.binary_search(&named.id).ok(),
        }))
    }
}
