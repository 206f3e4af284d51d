//! The ways into the general routines from generated code.
//!
//! All share one contract: the frame is the one that the executor made for this call, the code has
//! put the values in its `arguments`, and each address points to as many bits as it is said to.

#![allow(unsafe_code)]

use std::borrow::Cow;
use std::slice;

use super::fill::{self, Field, Filler};
use super::matcher::{Matcher, Verdict};
use super::scan::Scan;
use super::span::{Span, Writer};
use crate::form::datatype::Type;
use crate::form::fast::frame::{Argument, Frame};
use crate::form::fast::runtime::TOO_WIDE;
use crate::form::function::Function;
use crate::form::state::SLACK;
use crate::form::value::View;

/// The code must give up. It also stands for an omitted replication or length.
pub(in crate::form::fast) const NONE: i64 = -1;
pub(in crate::form::fast) const MISS: i64 = -2;
pub(in crate::form::fast) const SHORT: i64 = -3;

impl Argument {
    /// # Safety
    ///
    /// A field's bits must be readable for as long as the result lives.
    #[inline]
    unsafe fn view(self, copy: &mut Writer) -> Option<View<'_>> {
        match self.kind {
            Self::ABSENT => None,
            Self::NUMBER => Some(View::Number(self.word as i64)),
            ty => {
                let start = std::ptr::with_exposed_provenance(self.word as usize);
                // SAFETY: the caller's promise.
                let bytes =
                    unsafe { slice::from_raw_parts(start, (self.phase + self.bits).div_ceil(8)) };
                let bytes = Span::new(bytes, self.phase, self.bits).to_bytes(copy);
                Some(View::Field(
                    Type::from_index(ty),
                    Cow::Borrowed(bytes),
                    self.bits,
                ))
            }
        }
    }
}

impl<'a> Frame<'a> {
    fn filler(&self) -> Filler<'a> {
        Filler {
            program: self.program,
            most_bits: 8 * self.room,
            has_lost: false,
        }
    }

    /// Moves the workspace's result to the arena, where `result` then points. Gives its bits.
    #[inline]
    fn keep_result(&mut self) -> i64 {
        let Writer { bytes, bits } = &mut self.workspace.result;
        if bytes.len() > self.free_end.addr() - self.free.addr() {
            *bytes = Vec::new();
            return NONE;
        }
        // SAFETY: the arena has that many bytes free.
        unsafe {
            self.free
                .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
        };
        self.result = self.free.expose_provenance() as u64;
        self.free = self.free.wrapping_add(bytes.len());
        self.bulk += bytes.len() as u64;
        *bits as i64
    }

    /// # Safety
    ///
    /// `start` and `phase` must lie in the window.
    unsafe fn input_from(&self, start: *const u8, phase: usize) -> Span<'a> {
        let length = self.input_end.addr() - start.addr();
        // SAFETY: the caller's promise, and a window is followed by slack.
        Span::new(
            unsafe { slice::from_raw_parts(start, length + SLACK) },
            phase,
            length * 8 - phase,
        )
    }
}

fn count(word: i64) -> Option<usize> {
    word.try_into().ok()
}

fn encode(verdict: Verdict) -> i64 {
    match verdict {
        Verdict::Match(bits) => bits as i64,
        Verdict::Miss => MISS,
        Verdict::Short => SHORT,
    }
}

/// An output term. Gives the bits that `result` points to, and sets `has_lost`.
pub(in crate::form::fast) unsafe extern "C" fn fill(
    frame: &mut Frame<'_>,
    ty: usize,
    replication: i64,
    length: i64,
) -> i64 {
    let mut filler = frame.filler();
    let workspace = &mut *frame.workspace;
    let field = Field {
        ty: Type::from_index(ty),
        // SAFETY: the module's contract.
        value: unsafe { frame.arguments[0].view(&mut workspace.arguments[0]) },
        replication: count(replication),
        length: count(length),
    };
    let filled = filler.fill(&field, &mut workspace.once, workspace.result.clear());
    frame.has_lost = filler.has_lost.into();
    filled.map_or(NONE, |()| frame.keep_result())
}

/// A function. Gives the bits that `result` points to, or 0 if `result` is a number.
pub(in crate::form::fast) unsafe extern "C" fn call(
    frame: &mut Frame<'_>,
    function: &Function,
    number: i64,
) -> i64 {
    let workspace = &mut *frame.workspace;
    // SAFETY: the module's contract.
    let Some(subject) = (unsafe { frame.arguments[0].view(&mut workspace.arguments[0]) }) else {
        return NONE;
    };
    match function.apply(
        &subject,
        number,
        frame.program,
        &mut workspace.result.clear().bytes,
    ) {
        Err(_) => NONE,
        Ok(number) if function.gives(subject.ty()).is_none() => {
            frame.result = number as u64;
            0
        }
        Ok(bits) => {
            workspace.result.bits = bits as usize;
            frame.keep_result()
        }
    }
}

/// `||` of two fields. Gives the bits that `result` points to.
pub(in crate::form::fast) unsafe extern "C" fn join(frame: &mut Frame<'_>) -> i64 {
    let workspace = &mut *frame.workspace;
    workspace.result.clear();
    for argument in frame.arguments {
        // SAFETY: the module's contract.
        if let Some(View::Field(_, bytes, bits)) = unsafe { argument.view(&mut workspace.once) } {
            workspace.result.extend(Span::new(&bytes, 0, bits));
        }
    }
    frame.keep_result()
}

/// `V()`, or [`TOO_WIDE`].
pub(in crate::form::fast) unsafe extern "C" fn integer(frame: &mut Frame<'_>) -> i64 {
    // SAFETY: the module's contract.
    let value = unsafe { frame.arguments[0].view(&mut frame.workspace.once) };
    let number = value.and_then(|value| value.integer().ok()?.to_i64());
    number.unwrap_or(TOO_WIDE)
}

/// Gives 0, 1 or 2 for less, equal or greater.
pub(in crate::form::fast) unsafe extern "C" fn compare(frame: &mut Frame<'_>) -> i64 {
    let [left, right] = &mut frame.workspace.arguments;
    // SAFETY: the module's contract.
    let sides = unsafe {
        frame.arguments[0]
            .view(left)
            .zip(frame.arguments[1].view(right))
    };
    sides
        .and_then(|(left, right)| {
            fill::compare(&left, &right, frame.program, &mut frame.workspace.once)
        })
        .map_or(NONE, |order| order as i64 + 1)
}

/// Makes matcher `slot` of the workspace that of an input term, and sets `has_lost`.
pub(in crate::form::fast) unsafe extern "C" fn describe(
    frame: &mut Frame<'_>,
    ty: usize,
    replication: i64,
    length: i64,
    slot: usize,
) -> i64 {
    let mut filler = frame.filler();
    let workspace = &mut *frame.workspace;
    let field = Field {
        ty: Type::from_index(ty),
        // SAFETY: the module's contract.
        value: unsafe { frame.arguments[0].view(&mut workspace.arguments[0]) },
        replication: count(replication),
        length: count(length),
    };
    let described = workspace.matchers[slot].describe(&field, &mut filler, &mut workspace.once);
    frame.has_lost = filler.has_lost.into();
    described.map_or(NONE, |()| 0)
}

/// Matches an input term by its constant matcher, or else by the workspace's first.
/// Gives its bits, [`MISS`] or [`SHORT`].
pub(in crate::form::fast) unsafe extern "C" fn judge(
    frame: &mut Frame<'_>,
    constant: Option<&Matcher>,
    start: *const u8,
    phase: usize,
) -> i64 {
    // SAFETY: the module's contract.
    let input = unsafe { frame.input_from(start, phase) };
    let workspace = &mut *frame.workspace;
    let matcher = constant.unwrap_or(&workspace.matchers[0]);
    frame.bulk += matcher.bits() as u64 / 8;
    match matcher.judge(input, &frame.program.charsets, &mut workspace.once) {
        Verdict::Short if matcher.bits() / 8 >= frame.headroom => NONE,
        Verdict::Short if frame.is_last != 0 => MISS,
        verdict => encode(verdict),
    }
}

/// A term with `#`, as far as it is known before it runs.
pub(in crate::form::fast) struct OpenTerm {
    pub(in crate::form::fast) ty: Type,
    /// Whether `#` is the replication.
    pub(in crate::form::fast) repeats: bool,
    /// Its head or copy, and its terminator.
    pub(in crate::form::fast) parts: [Part; 2],
}

pub(in crate::form::fast) enum Part {
    Absent,
    Constant(Matcher),
    /// It is in the workspace, at the same index.
    Computed,
}

/// Gives the term's bits, [`MISS`] or [`SHORT`].
pub(in crate::form::fast) unsafe extern "C" fn scan(
    frame: &mut Frame<'_>,
    term: &OpenTerm,
    start: *const u8,
    phase: usize,
) -> i64 {
    // SAFETY: the module's contract.
    let input = unsafe { frame.input_from(start, phase) };
    let workspace = &mut *frame.workspace;
    let [own, terminator] = [0, 1].map(|slot| match &term.parts[slot] {
        Part::Absent => None,
        Part::Constant(matcher) => Some(matcher),
        Part::Computed => Some(&workspace.matchers[slot]),
    });
    let mut scan = Scan {
        ty: term.ty,
        head: own.filter(|_| !term.repeats),
        copy: own.filter(|_| term.repeats),
        terminator,
        input,
        position: (start.addr() as u64).wrapping_sub(frame.origin) * 8 + phase as u64,
        is_last: frame.is_last != 0,
        charsets: &frame.program.charsets,
        spare: &mut workspace.once,
        recalled: 0,
    };
    let verdict = scan.run(frame.scans);
    if let Verdict::Match(bits) = verdict {
        frame.bulk += (bits - scan.recalled) as u64 / 8;
    }
    encode(verdict)
}
