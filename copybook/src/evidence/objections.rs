//! What speaks against a reading whose records all decode.

use std::ops::{AddAssign, Index, IndexMut};

/// The strong ones come first. A right reading seldom has those, and often has the weak ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Objection {
    /// Descriptor words or lengths chain through the file, and are taken for data.
    Chain,
    /// `--lrecl` has more than padding ignored.
    Ignored,
    AbsurdFloat,
    Control,
    BeyondPicture,
    /// Data is in the occurrences that a count leaves unused, and the field after them has lost it.
    Unused,
    /// Variable records are all as long as they can be, whatever their counts.
    Slack,
    /// No branch of a redefined area is valid.
    Invalid,
    /// Text has no letter of the page's own script.
    Gibberish,
    /// Binary numbers would all be far smaller in the other byte order.
    Swapped,
    /// A record ends inside its last text.
    CutText,
    /// Data is in unused occurrences, but may be left from an earlier use.
    Stale,
    LowValue,
    Blank,
    LineEnd,
    /// Text starts with a blank.
    Indented,
    /// Text ends with low-values.
    LowPadding,
}

use Objection::*;

pub(super) const STRONG: [Objection; 9] = [
    Chain,
    Ignored,
    AbsurdFloat,
    Control,
    BeyondPicture,
    Unused,
    Slack,
    Invalid,
    Gibberish,
];
pub(super) const WEAK: [Objection; 8] = [
    Swapped, CutText, Stale, LowValue, Blank, LineEnd, Indented, LowPadding,
];
pub(super) const KINDS: usize = STRONG.len() + WEAK.len();

impl Objection {
    pub fn is_strong(self) -> bool {
        self < Swapped
    }

    /// `field` is the first that it was raised for.
    pub fn describe(self, field: &str) -> String {
        match self {
            Chain => "the file's descriptor words or lengths are read as data".into(),
            Ignored => "--lrecl ignores data past the end of the copybook".into(),
            AbsurdFloat => format!("{field} holds floats that make no sense"),
            Control => format!("{field} holds control characters"),
            BeyondPicture => format!("{field} holds numbers beyond its picture"),
            Slack => "records keep their full length when a table is not full".into(),
            Unused | Stale => format!("data in the unused part of {field} is ignored"),
            Invalid => format!("{field} is invalid, and so is all that redefines it"),
            Gibberish => format!("{field} does not look like text"),
            Swapped => format!("{field} seems to be in the other byte order"),
            CutText => format!("records end inside {field}"),
            LowValue => format!("{field} holds low-values inside its text"),
            Blank => format!("{field} is blank"),
            LineEnd => format!("{field} holds line ends"),
            LowPadding => format!("{field} ends with low-values"),
            Indented => format!("{field} starts with blanks"),
        }
    }
}

/// How often each objection was raised, and for which column first.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    counts: [usize; KINDS],
    columns: [usize; KINDS],
}

impl Tally {
    pub fn raise(&mut self, objection: Objection, column: usize) {
        if self[objection] == 0 {
            self.columns[objection as usize] = column;
        }
        self[objection] += 1;
    }

    pub fn first_column(&self, objection: Objection) -> usize {
        self.columns[objection as usize]
    }

    pub fn strong(&self) -> usize {
        STRONG.iter().map(|&it| self[it]).sum()
    }

    pub fn weak(&self) -> usize {
        WEAK.iter().map(|&it| self[it]).sum()
    }

    /// The same, with each objection counted once.
    pub fn once(mut self) -> Self {
        self.counts = self.counts.map(|count| count.min(1));
        self
    }
}

impl Index<Objection> for Tally {
    type Output = usize;

    fn index(&self, objection: Objection) -> &usize {
        &self.counts[objection as usize]
    }
}

impl IndexMut<Objection> for Tally {
    fn index_mut(&mut self, objection: Objection) -> &mut usize {
        &mut self.counts[objection as usize]
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, later: Self) {
        for kind in 0..KINDS {
            if self.counts[kind] == 0 {
                self.columns[kind] = later.columns[kind];
            }
            self.counts[kind] += later.counts[kind];
        }
    }
}
