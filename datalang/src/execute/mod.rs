//! Runs a plan over batches of members.

mod assign;
mod join;

use crate::error::{Error, Result, counted, refuse};
use crate::filter::Filter;
use crate::plan::{Loop, Marks, OutputList, QueryPlan, Reference, Source, Step, Target};
use crate::total::{Summed, Total};
use join::{JOIN_BYTES, Matches};

/// Output is passed on in batches of about this size, which stay in the processor's cache.
pub(crate) const BATCH_BYTES: usize = 128 << 10;
/// What a FOR may add to a list while an enclosing FOR still holds an earlier member of it.
const MAX_HELD_BYTES: usize = 128 << 20;

/// Takes whole members, back to back.
pub(crate) type Sink<'a> = dyn FnMut(&[u8]) -> Result<()> + 'a;

/// An outermost list that a request reads.
pub(crate) trait Input {
    /// Passes on the members that pass `filter`, in stored order. `sink` may call this again.
    fn select(&self, filter: Option<&Filter>, sink: &mut Sink) -> Result<()>;

    /// Some of the first members, at little cost.
    fn sample(&self) -> Result<Vec<u8>>;

    /// Counts the members that pass `filter`, which have `size` bytes, and adds up `summed`.
    fn total(
        &self,
        filter: Option<&Filter>,
        summed: Option<&Summed>,
        size: usize,
    ) -> Result<Total> {
        let mut total = Total::default();
        self.select(filter, &mut |members| {
            total.add_members(members, size, summed);
            Ok(())
        })?;
        Ok(total)
    }
}

/// Runs `plan` on its `inputs`. `output` gets an index into the plan's outputs, and members for it.
pub(crate) fn execute(
    plan: &QueryPlan,
    inputs: &[&dyn Input],
    output: &mut dyn FnMut(usize, &[u8]) -> Result<()>,
) -> Result<()> {
    let mut executor = Executor {
        inputs,
        root: &plan.root,
        passes: 0,
        join_bytes: JOIN_BYTES,
        output,
        batches: vec![Vec::new(); plan.outputs.len()],
        current: Vec::new(),
        cursors: vec![None; plan.cursors],
    };
    executor.run(
        &plan.root,
        &Frame {
            member: &[],
            marks: &[],
            outer: None,
        },
        None,
    )?;
    (0..plan.outputs.len()).try_for_each(|output| executor.flush(output))
}

/// The current input member of a loop, and those of the loops around it.
struct Frame<'a> {
    member: &'a [u8],
    /// The part of a shape that starts with the member's own mark.
    marks: &'a [u8],
    outer: Option<&'a Frame<'a>>,
}

impl<'a> Frame<'a> {
    fn out(&'a self, up: usize) -> &'a Self {
        (0..up).fold(self, |frame, _| frame.outer.unwrap_or(frame))
    }

    fn member(&'a self, up: usize) -> &'a [u8] {
        self.out(up).member
    }

    /// The value of a field, for a step that is `depth` loops further in.
    fn value(&'a self, reference: &Reference, depth: usize) -> &'a [u8] {
        &self.member(reference.up - depth)[reference.field.place.clone()]
    }
}

struct Executor<'a> {
    inputs: &'a [&'a dyn Input],
    root: &'a Loop,
    /// How many members the outermost loop has begun.
    passes: u64,
    join_bytes: usize,
    output: &'a mut dyn FnMut(usize, &[u8]) -> Result<()>,
    /// For each output, the members not yet passed on. They are built in place.
    batches: Vec<Vec<u8>>,
    /// The batch and offset of each current output member, from the outside in.
    current: Vec<(usize, usize)>,
    /// How many bytes of each inner list are filled, once a FOR has emptied it.
    cursors: Vec<Option<usize>>,
}

impl Executor<'_> {
    /// `matches` may hold the loop's candidates, with the index of the enclosing member.
    fn run(
        &mut self,
        plan: &Loop,
        frame: &Frame,
        matches: Option<(&Matches, usize)>,
    ) -> Result<()> {
        if let Some(Target {
            list:
                OutputList::Inner {
                    level,
                    place,
                    cursor,
                    ..
                },
            ..
        }) = &plan.target
            && self.cursors[*cursor].is_none()
        {
            let (batch, offset) = self.current[*level];
            self.batches[batch][offset..][place.clone()].fill(b' ');
            self.cursors[*cursor] = Some(0);
        }
        let unbound = plan.predicate.as_ref().filter(|_| plan.filter.is_none());
        let bound = unbound.map(|predicate| predicate.bind(&|field| frame.value(field, 1)));
        let (filter, size) = (plan.filter.as_ref().or(bound.as_ref()), plan.member_bytes);
        let mut selected = Vec::new();
        match (&plan.source, filter, matches) {
            (_, Some(filter), Some((matches, index))) => {
                for member in matches.of(index) {
                    filter.select(member, size, &mut selected);
                }
            }
            (&Source::Outermost(input), ..) => {
                let batch = self.join_batch(plan).map_or(0, |count| count * size);
                let input = self.inputs[input];
                input.select(filter, &mut |members| {
                    if selected.is_empty() && members.len() >= batch {
                        return self.pass(plan, members, frame);
                    }
                    selected.extend_from_slice(members);
                    if selected.len() >= batch {
                        self.pass(plan, &selected, frame)?;
                        selected.clear();
                    }
                    Ok(())
                })?;
            }
            (Source::Inner { up, place }, ..) => {
                let owner = frame.out(*up);
                let members = &owner.member[place.clone()];
                let target = plan.target.as_ref().map(|target| &target.list);
                if plan.marks.is_some() || matches!(target, Some(OutputList::UpdatedInner { .. })) {
                    return self.pass_in_place(plan, filter, (owner, members), frame);
                }
                match filter {
                    Some(filter) => filter.select(members, size, &mut selected),
                    None => return self.pass(plan, members, frame),
                }
            }
        }
        self.pass(plan, &selected, frame)
    }

    /// Runs the body for the selected `members` of a list in `owner`, each with its index there.
    fn pass_in_place(
        &mut self,
        plan: &Loop,
        filter: Option<&Filter>,
        (owner, members): (&Frame, &[u8]),
        outer: &Frame,
    ) -> Result<()> {
        let list = match &plan.marks {
            Some(Marks::Inner(list)) if list.lacks_list(owner.member, owner.marks) => return Ok(()),
            Some(Marks::Inner(list)) => Some(list),
            _ => None,
        };
        for (index, member) in members.chunks_exact(plan.member_bytes).enumerate() {
            if list.is_some_and(|list| list.is_unused(owner.marks, index, member)) {
                continue;
            }
            if filter.is_none_or(|filter| filter.find(member, member.len()).count() == 1) {
                self.pass_one(plan, (index, member), outer, &[])?;
            }
        }
        Ok(())
    }

    /// Runs the body once for each of `members`.
    fn pass(&mut self, plan: &Loop, members: &[u8], outer: &Frame) -> Result<()> {
        if let Some(output) = plan.plain_copy(self.current.len()) {
            if self.current.is_empty()
                && self.batches[output].is_empty()
                && members.len() >= BATCH_BYTES / 2
            {
                return (self.output)(output, members);
            }
            self.make_room(output)?;
            self.batches[output].extend_from_slice(members);
            return Ok(());
        }
        if let Some(count) = self.join_batch(plan) {
            return self.pass_joined(plan, members, outer, count);
        }
        let mut each = members.chunks_exact(plan.member_bytes).enumerate();
        each.try_for_each(|member| self.pass_one(plan, member, outer, &[]))
    }

    #[inline]
    fn pass_one(
        &mut self,
        plan: &Loop,
        (index, member): (usize, &[u8]),
        outer: &Frame,
        matches: &[Option<Matches>],
    ) -> Result<()> {
        self.passes += u64::from(outer.outer.is_none());
        let marks = match (&plan.marks, &plan.source) {
            (Some(Marks::Own(offset)), _) => &member[*offset..],
            (Some(Marks::Inner(list)), Source::Inner { up, .. }) => {
                list.of_member(outer.out(*up).marks, index)
            }
            _ => &[],
        };
        let frame = Frame {
            member,
            marks,
            outer: Some(outer),
        };
        if let Some(target) = &plan.target {
            let added = self.add_member(target, index, member)?;
            self.current.push(added);
        }
        for (number, step) in plan.body.iter().enumerate() {
            match step {
                Step::Loop(inner) => {
                    let matches = matches.get(number).and_then(Option::as_ref);
                    self.run(inner, &frame, matches.map(|matches| (matches, index)))?;
                }
                Step::Assign(assignment) => self
                    .assign(assignment, &frame)
                    .map_err(|error| self.in_this_member(error).at(&assignment.span))?,
            }
        }
        if plan.target.is_some() {
            self.current.pop();
        }
        Ok(())
    }

    #[cold]
    fn in_this_member(&self, error: Error) -> Error {
        let which = if self.root.predicate.is_some() {
            "selected member"
        } else {
            "member"
        };
        let list = self.root.name.split('.').next().unwrap_or_default();
        error.within(format_args!("{which} {} of {list}", self.passes))
    }

    /// Begins the output member for the `input` member at `index`, and gives its batch and offset.
    fn add_member(
        &mut self,
        target: &Target,
        index: usize,
        input: &[u8],
    ) -> Result<(usize, usize)> {
        let size = target.member_bytes;
        for &cursor in &target.cursors {
            self.cursors[cursor] = None;
        }
        match &target.list {
            &OutputList::Outermost(output) => {
                self.make_room(output)?;
                let offset = self.batches[output].len();
                self.batches[output].resize(offset + size, b' ');
                Ok((output, offset))
            }
            OutputList::Updated => {
                self.make_room(0)?;
                let offset = self.batches[0].len();
                self.batches[0].extend_from_slice(input);
                Ok((0, offset))
            }
            &OutputList::UpdatedInner { level, start } => {
                let (batch, owner) = self.current[level];
                Ok((batch, owner + start + index * size))
            }
            OutputList::Inner {
                level,
                place,
                cursor,
                span,
            } => {
                let filled = self.cursors[*cursor].unwrap_or(0);
                if filled == place.len() {
                    let room = counted((filled / size) as u64, "member");
                    let message = format!(
                        "{} has room for {room}, and this FOR makes more",
                        target.name
                    );
                    return refuse(
                        span,
                        message,
                        "make the LIST larger, or select fewer members with WITH",
                    );
                }
                self.cursors[*cursor] = Some(filled + size);
                let (batch, owner) = self.current[*level];
                let offset = owner + place.start + filled;
                self.batches[batch][offset..][..size].fill(b' ');
                Ok((batch, offset))
            }
        }
    }

    fn make_room(&mut self, output: usize) -> Result<()> {
        match (self.batches[output].len(), self.current.is_empty()) {
            (BATCH_BYTES.., true) => self.flush(output),
            (MAX_HELD_BYTES.., false) => {
                let error = Error::new(
                    "more than 128 MiB was added to a list while an enclosing FOR held a member of it",
                );
                Err(error.with_hint("give the output operand to only one of the FORs"))
            }
            _ => Ok(()),
        }
    }

    fn flush(&mut self, output: usize) -> Result<()> {
        (self.output)(output, &self.batches[output])?;
        self.batches[output].clear();
        Ok(())
    }
}
