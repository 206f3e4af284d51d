//! A layout resolved with its options: nodes that say where the bytes are, and columns that say
//! what a row holds. Decoding and encoding walk the same plan.

mod build;
mod columns;
mod describe;
mod outline;
mod rule;
#[cfg(feature = "arrow")]
mod schema;
mod shape;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::field::{Field, Number, Page};
use crate::options::{Added, Shaping, Trigger};
use crate::{Copybook, Error, Options};
pub(crate) use columns::{Column, Heading, Holds, Source};
pub(crate) use describe::json_schema_of_kinds;
pub use outline::{Outline, RowField, RowFieldKind, iso_microseconds};
pub(crate) use rule::Position;
pub(crate) use rule::{Carry, Kinds};
use rule::{Omission, Rule, Test};
pub(crate) use shape::Shape;

#[derive(Debug)]
pub(crate) struct Plan {
    /// For the plans of the same records under other options.
    pub copybook: Copybook,
    /// That of the only 01 level, or of the one kind that it shows.
    pub name: Option<String>,
    pub root: Node,
    /// The first is the row itself.
    pub columns: Vec<Column>,
    pub page: Page,
    /// The field that `--frame field:NAME` names.
    pub length_field: Option<LengthField>,
    pub options: Options,
    /// Whether some field is not characters.
    pub has_binary: bool,
    /// Whether most bytes are characters.
    pub mostly_text: bool,
    /// Whether it has a counted table or a VARCHAR, so that `--odo` matters.
    pub can_shrink: bool,
    /// Whether its first item could be a printer's control character.
    pub starts_with_one_character: bool,
    /// The `--when` rules that leave records out.
    pub omissions: Vec<Omission>,
    /// The columns of `--add` and of `--carry`, which start a row in that order and have no nodes.
    pub added: Vec<(Added, usize)>,
    pub carries: Vec<Carry>,
    /// The kinds of record that the rules name, or why `--split` cannot part them.
    pub kinds: Result<Kinds, &'static str>,
    /// The only bytes that are read as text, if they are few and always in one place.
    pub sparse_text: Option<Vec<Range<usize>>>,
    /// How many fields other nodes refer to.
    marks: usize,
    /// Each member's column, by its group's and its name in upper case. Only `encode` needs it.
    members_by_name: OnceLock<HashMap<(usize, String), usize>>,
}

/// A node lies at its `offset` plus a *shift*, which later occurrences raise and shrunk tables lower.
#[derive(Debug)]
pub(crate) struct Node {
    pub offset: usize,
    /// With every table at its largest.
    pub size: usize,
    /// The cells of its columns.
    pub cells: Range<usize>,
    pub kind: Kind,
}

#[derive(Debug)]
pub(crate) enum Kind {
    Filler,
    /// Takes no room. It notes the position of an item that is referred to and is no leaf.
    Mark(usize),
    /// `mark` is where to note its position, if other nodes refer to it.
    Leaf {
        column: usize,
        field: Field,
        mark: Option<usize>,
    },
    /// With no column, the members belong to the group around it.
    Group {
        column: Option<usize>,
        members: Vec<Node>,
    },
    List(Box<List>),
    /// The text of a level-49 pair, as a counted list of characters. Its item is the whole text.
    Varchar(Box<List>),
    Area(Area),
}

#[derive(Debug)]
pub(crate) struct List {
    pub name: String,
    pub column: Option<usize>,
    pub item: Node,
    pub stride: usize,
    pub least: usize,
    pub most: usize,
    pub counter: Option<(Reference, Number)>,
    /// Whether unused occurrences move what follows. One field of a filler's table does not.
    pub shrinks: bool,
    pub is_text: bool,
}

/// Items that redefine each other.
#[derive(Debug)]
pub(crate) struct Area {
    pub branches: Vec<(String, Node)>,
    pub rules: Vec<Rule>,
    /// Whether the branches are 01 levels, each with a length of its own.
    pub whole_records: bool,
}

/// A field that a count or a rule reads.
#[derive(Clone, Debug)]
pub(crate) struct Reference {
    pub name: String,
    offset: usize,
    pub size: usize,
    mark: Option<usize>,
}

/// A field at a fixed place that holds the record's length.
#[derive(Debug)]
pub(crate) struct LengthField {
    pub name: String,
    pub bytes: Range<usize>,
    pub number: Number,
    /// Added to its value.
    pub plus: i64,
}

impl Plan {
    pub fn new(copybook: &Copybook, options: &Options) -> Result<Self, Error> {
        options.check()?;
        build::plan(copybook, options)
    }

    /// The same records, as rows of another shape.
    pub fn reshaped(&self, shaping: Shaping) -> Result<Arc<Self>, Error> {
        let mut options = self.options.clone();
        options.shaping = shaping;
        Self::new(&self.copybook, &options).map(Arc::new)
    }

    /// The columns of each kind of record, for `--split`.
    pub fn of_each_kind(&self) -> Result<Vec<Arc<Self>>, Error> {
        let kinds = self
            .kinds
            .as_ref()
            .map_err(|why| Error::options(format!("--split {why}")))?;
        let of_kind = |kind| {
            self.reshaped(Shaping {
                kind: Some(kind),
                ..self.options.shaping.clone()
            })
        };
        (0..kinds.names.len()).map(of_kind).collect()
    }

    /// Whether a record's row depends on the records before it, beyond how many they are.
    pub fn needs_earlier_records(&self) -> bool {
        !self.carries.is_empty() || self.options.limit.is_some()
    }

    /// Whether a rule asks which record is the first or the last.
    pub fn has_position_rules(&self) -> bool {
        self.options.when.iter().any(|it| it.trigger.is_position())
    }

    /// Whether a record cannot be decoded before it is known if another follows.
    pub fn looks_ahead(&self) -> bool {
        self.options
            .when
            .iter()
            .any(|it| it.trigger == Trigger::Last)
    }

    /// About the most memory that one row takes, in any format.
    pub fn row_weight(&self) -> usize {
        self.columns[0].weight
    }
}

impl Node {
    #[inline]
    pub fn position(&self, shift: isize) -> usize {
        self.offset.wrapping_add_signed(shift)
    }
}
