//! Runs a plan over batches of members.

use crate::error::{Error, Result, counted, refuse};
use crate::filter::Filter;
use crate::plan::{Lookup, Loop, Move, OutputList, QueryPlan, Source, Step, Target, Value};

/// Output is passed on in batches of about this size, which stay in the processor's cache.
pub(crate) const BATCH_BYTES: usize = 128 << 10;
/// What a FOR may add to a list while an enclosing FOR still holds an earlier member of it.
const MAX_HELD_BYTES: usize = 128 << 20;

/// Takes whole members, back to back.
pub(crate) type Sink<'a> = dyn FnMut(&[u8]) -> Result<()> + 'a;

/// The outermost list that a request reads.
pub(crate) trait Input {
    /// Passes on the members that pass `filter`, in stored order. `sink` may call this again.
    fn select(
        &self,
        filter: Option<&Filter>,
        lookup: Option<&Lookup>,
        sink: &mut Sink,
    ) -> Result<()>;
}

/// Runs `plan`. `output` gets an index into the plan's outputs, and members for it.
pub(crate) fn execute(
    plan: &QueryPlan,
    input: &dyn Input,
    output: &mut dyn FnMut(usize, &[u8]) -> Result<()>,
) -> Result<()> {
    let mut executor = Executor {
        input,
        output,
        batches: vec![Vec::new(); plan.outputs.len()],
        current: Vec::new(),
        cursors: vec![None; plan.cursors],
    };
    executor.run(
        &plan.root,
        &Frame {
            member: &[],
            outer: None,
        },
    )?;
    (0..plan.outputs.len()).try_for_each(|output| executor.flush(output))
}

/// The current input member of a loop, and those of the loops around it.
struct Frame<'a> {
    member: &'a [u8],
    outer: Option<&'a Frame<'a>>,
}

impl<'a> Frame<'a> {
    fn member(&'a self, up: usize) -> &'a [u8] {
        (0..up)
            .fold(self, |frame, _| frame.outer.unwrap_or(frame))
            .member
    }
}

struct Executor<'a> {
    input: &'a dyn Input,
    output: &'a mut dyn FnMut(usize, &[u8]) -> Result<()>,
    /// For each output, the members not yet passed on. They are built in place.
    batches: Vec<Vec<u8>>,
    /// The batch and offset of each current output member, from the outside in.
    current: Vec<(usize, usize)>,
    /// How many bytes of each inner list are filled, once a FOR has emptied it.
    cursors: Vec<Option<usize>>,
}

impl Executor<'_> {
    fn run(&mut self, plan: &Loop, frame: &Frame) -> Result<()> {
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
        match (&plan.source, &plan.filter) {
            (Source::Outermost(lookup), filter) => {
                let input = self.input;
                input.select(filter.as_ref(), lookup.as_ref(), &mut |members| {
                    self.pass(plan, members, frame)
                })
            }
            (Source::Inner { up, place }, None) => {
                self.pass(plan, &frame.member(*up)[place.clone()], frame)
            }
            (Source::Inner { up, place }, Some(filter)) => {
                let mut selected = Vec::new();
                filter.select(
                    &frame.member(*up)[place.clone()],
                    plan.member_bytes,
                    &mut selected,
                );
                self.pass(plan, &selected, frame)
            }
        }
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
        for member in members.chunks_exact(plan.member_bytes) {
            let frame = Frame {
                member,
                outer: Some(outer),
            };
            if let Some(target) = &plan.target {
                let added = self.add_member(target)?;
                self.current.push(added);
            }
            for step in &plan.body {
                match step {
                    Step::Loop(inner) => self.run(inner, &frame)?,
                    Step::Assign(assignment) => {
                        let source = match &assignment.value {
                            Value::Member { up } => frame.member(*up),
                            Value::Constant(constant) => constant,
                        };
                        let (batch, offset) = self.current[assignment.level];
                        apply(
                            &assignment.moves,
                            &mut self.batches[batch][offset..],
                            source,
                        );
                        for &cursor in &assignment.cursors {
                            self.cursors[cursor] = None;
                        }
                    }
                }
            }
            if plan.target.is_some() {
                self.current.pop();
            }
        }
        Ok(())
    }

    /// Adds a blank member, and gives its batch and offset.
    fn add_member(&mut self, target: &Target) -> Result<(usize, usize)> {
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

fn apply(moves: &[Move], target: &mut [u8], source: &[u8]) {
    for next in moves {
        match *next {
            Move::Copy { to, from, len } => {
                target[to..to + len].copy_from_slice(&source[from..from + len])
            }
            Move::Blank { to, len } => target[to..to + len].fill(b' '),
            Move::Repeat {
                to,
                from,
                count,
                strides,
                ref moves,
            } => {
                for index in 0..count {
                    apply(
                        moves,
                        &mut target[to + index * strides.0..],
                        &source[from + index * strides.1..],
                    );
                }
            }
        }
    }
}
