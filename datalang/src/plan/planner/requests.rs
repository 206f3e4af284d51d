//! Checks UPDATE, REMOVE, COUNT and SUM.

use super::Planner;
use crate::description::{MEMBER, OUTERMOST};
use crate::error::{Result, Span, refuse};
use crate::plan::names::Named;
use crate::plan::{Action, Loop, OutputList, Party, Target};
use crate::scalar::Scalar;
use crate::syntax::{Function, Mode, Selection, Statement};
use crate::total::Summed;

impl Planner<'_> {
    pub(super) fn update(&mut self, selection: &Selection, body: &[Statement]) -> Result<Loop> {
        let span = &selection.name.span;
        let member = self.inputs.recognize_or_file(&selection.name, MEMBER)?;
        let named = self.list_of(member, span)?;
        let name = self.pathname(named);
        let level = self
            .outputs
            .level_of(named)
            .filter(|&level| self.levels[level].is_updated);
        let list = match level {
            None if named.id == OUTERMOST && self.inputs.members.is_empty() => {
                self.change(member, span, "UPDATE")?;
                OutputList::Updated
            }
            Some(level) => OutputList::UpdatedInner {
                level,
                start: self.container(named).offset,
            },
            None if named.id == OUTERMOST => {
                let message = format!("an UPDATE of {name} is a request of its own");
                let hint = format!(
                    "put the FOR inside it: UPDATE {} FOR ... WITH ... END END;",
                    self.pathname(member)
                );
                return refuse(span, message, hint);
            }
            None => {
                let owner = self.pathname(named.with(self.container(named).member));
                let message =
                    format!("{name} is an inner LIST, and no enclosing UPDATE changes {owner}");
                return refuse(
                    span,
                    message,
                    format!("put this inside UPDATE {owner} ... END"),
                );
            }
        };
        let target = Target {
            name,
            member_bytes: self.container(member).bytes,
            list,
            cursors: Vec::new(),
        };
        self.begin_output(member, true);
        let mut plan = self.enter(member, span, selection.condition.as_ref())?;
        plan.body = self.body(body)?;
        plan.target = Some(self.end_output(target, span));
        Ok(plan)
    }

    /// Makes the file of `member` the request's output.
    fn change(&mut self, member: Named, span: &Span, request: &str) -> Result<()> {
        let (description, mode) = (self.open[member.open], self.modes[member.open]);
        let name = description.ident();
        if description.function != Function::File {
            let message = format!("{name} is a PORT, and {request} changes only a FILE");
            return refuse(span, message, "assign it to a FILE first");
        }
        if mode != Mode::Write {
            let message = format!("{name} is open in {mode} mode, and {request} needs WRITE mode");
            return refuse(span, message, format!("say MODE {name} WRITE;"));
        }
        self.written.push(Party {
            open: member.open,
            span: span.clone(),
        });
        Ok(())
    }

    fn outermost_member(&self, selection: &Selection, request: &str) -> Result<Named> {
        let named = self.inputs.recognize(&selection.name)?;
        if named.id == MEMBER {
            return Ok(named);
        }
        let message = format!(
            "{} is not the member of an outermost LIST, as the operand of {request} must be",
            self.pathname(named)
        );
        let hint = format!("write {request} {}", self.pathname(named.with(MEMBER)));
        refuse(&selection.name.span, message, hint)
    }

    pub(super) fn remove(&mut self, selection: &Selection) -> Result<Loop> {
        let member = self.outermost_member(selection, "REMOVE")?;
        self.change(member, &selection.name.span, "REMOVE")?;
        self.enter(member, &selection.name.span, selection.condition.as_ref())
    }

    pub(super) fn count(&mut self, selection: &Selection) -> Result<Loop> {
        let member = self.outermost_member(selection, "COUNT")?;
        self.enter(member, &selection.name.span, selection.condition.as_ref())
    }

    pub(super) fn sum(&mut self, selection: &Selection) -> Result<(Loop, Action)> {
        let (named, span) = (
            self.inputs.recognize(&selection.name)?,
            &selection.name.span,
        );
        let (container, name) = (self.container(named), self.pathname(named));
        let Some(Scalar::Number(decimal)) = container.scalar() else {
            let message = format!(
                "{name} is a {}, and SUM adds only a DECIMAL or an INT",
                container.kind.name()
            );
            let hint = "name a number; assignment to a file that describes a string as a DECIMAL converts it";
            return refuse(span, message, hint);
        };
        let summed = Summed {
            name,
            decimal,
            offsets: self.open[named.open].occurrences(named.id),
        };
        let plan = self.enter(named.with(MEMBER), span, selection.condition.as_ref())?;
        Ok((plan, Action::Sum(summed)))
    }
}
