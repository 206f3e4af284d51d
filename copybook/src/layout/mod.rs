//! A checked copybook: each item's offset, size and type.

mod build;
mod elementary;
mod idents;
mod listing;
mod place;
mod store;

use std::path::Path;
use std::sync::Arc;

use drs::number::ByteOrder;

use crate::dialect::Dialect;
use crate::field::Field;
use crate::options::Numbers;
use crate::syntax::{CopybookError, Mistake, Sources};
use crate::{Error, Options};

pub(crate) use crate::syntax::{Condition, Literal, MAX_RECORD};
pub(crate) use idents::Idents;

/// The layout of a record, as a copybook describes it.
#[derive(Clone, Debug)]
pub struct Copybook {
    /// In the copybook's order, so a group comes before its members. The first is a root that
    /// holds the 01 levels.
    pub(crate) items: Arc<[Item]>,
    /// What `items` follow. Other conventions give other items for the same entries.
    conventions: Conventions,
    /// The `record` option that it was loaded with.
    record: Option<String>,
    sources: Arc<Sources>,
}

/// The options that bear on a field's size and type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Conventions {
    dialect: Dialect,
    binary: Option<ByteOrder>,
    decimal_comma: bool,
    loose_numbers: bool,
}

impl Conventions {
    fn new(options: &Options) -> Self {
        Self {
            dialect: options.dialect(),
            binary: options.binary,
            decimal_comma: options.decimal_comma,
            loose_numbers: options.numbers == Numbers::Loose,
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Item {
    pub level: u8,
    pub name: Option<String>,
    pub picture: Option<String>,
    /// From the record's start, in the first occurrence, with every table at its largest.
    pub offset: usize,
    /// Of one occurrence.
    pub size: usize,
    /// `None` for a group.
    pub field: Option<Field>,
    pub table: Option<Table>,
    /// The first item of the area that this one redefines.
    pub redefines: Option<usize>,
    pub parent: usize,
    pub members: Vec<usize>,
    /// Its level-88 entries.
    pub conditions: Vec<Condition>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Table {
    pub least: usize,
    pub most: usize,
    pub counter: Option<usize>,
}

impl Item {
    pub fn label(&self) -> &str {
        self.name.as_deref().unwrap_or("FILLER")
    }

    /// The size of all occurrences.
    pub fn extent(&self) -> usize {
        self.size
            .saturating_mul(self.table.map_or(1, |table| table.most))
    }

    fn is_named(&self, name: &str) -> bool {
        self.name
            .as_ref()
            .is_some_and(|own| own.eq_ignore_ascii_case(name))
    }
}

/// An item and the groups around it, from the inside out, without the root.
pub(crate) fn lineage(items: &[Item], id: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(id), |&id| Some(items[id].parent)).take_while(|&id| id != 0)
}

/// Whether a name fits an item. Its qualifiers follow it, from the inside out.
fn goes_by(items: &[Item], id: usize, names: &[impl AsRef<str>]) -> bool {
    let mut around = lineage(items, id);
    items[id].is_named(names[0].as_ref())
        && names
            .iter()
            .all(|name| around.any(|id| items[id].is_named(name.as_ref())))
}

/// The items that a name with its qualifiers means.
pub(crate) fn named(items: &[Item], names: &[impl AsRef<str>]) -> Vec<usize> {
    (0..items.len())
        .filter(|&id| goes_by(items, id, names))
        .collect()
}

/// Those of `candidates` that share the most groups with `user`.
pub(crate) fn nearest(items: &[Item], mut candidates: Vec<usize>, user: usize) -> Vec<usize> {
    let shared = |id| {
        lineage(items, id)
            .filter(|&id| lineage(items, user).any(|it| it == id))
            .count()
    };
    let most = candidates.iter().map(|&id| shared(id)).max();
    candidates.retain(|&id| Some(shared(id)) == most);
    candidates
}

/// Whether each table around `field` is also around `user`, so that `user` means one occurrence.
pub(crate) fn is_single_for(items: &[Item], field: usize, user: usize) -> bool {
    lineage(items, field)
        .all(|id| items[id].table.is_none() || lineage(items, user).skip(1).any(|it| it == id))
}

impl Copybook {
    /// The most text of a copybook, with all that it copies.
    pub const MAX_TEXT_BYTES: usize = crate::syntax::MAX_TEXT;

    /// Reads a copybook's file, in whatever encoding, and the files beside it that it copies.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, CopybookError> {
        Self::load_with(path, &Options::default())
    }

    /// Reads a copybook's text, which cannot use COPY.
    pub fn parse(text: &str) -> Result<Self, CopybookError> {
        Self::parse_with(text, &Options::default())
    }

    /// As [`load`](Self::load), heeding `record`, `copy-path` and `decimal-comma`.
    ///
    /// Its length and its listings are those of the `dialect` given here. A decoder or an encoder
    /// lays it out by its own options.
    pub fn load_with(path: impl AsRef<Path>, options: &Options) -> Result<Self, CopybookError> {
        Self::from_sources(options, |sources| sources.load(path.as_ref()))
    }

    /// As [`load_with`](Self::load_with), for a text. COPY looks only in `copy-path`.
    pub fn parse_with(text: &str, options: &Options) -> Result<Self, CopybookError> {
        Self::from_sources(options, |sources| sources.parse(text))
    }

    /// Reads text that came from the file at `path`, and the files beside that which it copies.
    pub(crate) fn parse_beside(
        text: &str,
        path: &Path,
        options: &Options,
    ) -> Result<Self, CopybookError> {
        Self::from_sources(options, |sources| sources.parse_beside(text, path))
    }

    fn from_sources(
        options: &Options,
        read: impl FnOnce(&mut Sources) -> Result<(), Mistake>,
    ) -> Result<Self, CopybookError> {
        let mut sources = Sources::new(&options.copy_path);
        read(&mut sources).map_err(|mistake| sources.explain(mistake))?;
        let conventions = Conventions::new(options);
        let record = options.record.as_deref();
        let items = lay_out(&sources, record, conventions)?;
        // A print file's FD may count its control character.
        let length = items[0].size + usize::from(options.is_print_file);
        sources.check_length(record, options.record_length().unwrap_or(length));
        Ok(Self {
            items,
            conventions,
            record: options.record.clone(),
            sources: Arc::new(sources),
        })
    }

    /// The items as they lie under `options`.
    pub(crate) fn items_under(&self, options: &Options) -> Result<Arc<[Item]>, Error> {
        let conventions = Conventions::new(options);
        let record = options.record.as_deref().or(self.record.as_deref());
        if conventions == self.conventions && record == self.record.as_deref() {
            return Ok(Arc::clone(&self.items));
        }
        lay_out(&self.sources, record, conventions).map_err(|error| match error.hint {
            "" => Error::options(error),
            hint => Error::options(error).with_hint(hint),
        })
    }

    /// What deserves a look, such as a title that was left out above the first entry.
    pub fn warnings(&self) -> Vec<CopybookError> {
        self.sources.warnings()
    }

    /// The record's length in bytes, with every table at its largest.
    pub fn record_length(&self) -> usize {
        self.items[0].size
    }
}

fn lay_out(
    sources: &Sources,
    record: Option<&str>,
    mut conventions: Conventions,
) -> Result<Arc<[Item]>, CopybookError> {
    conventions.decimal_comma |= sources.declarations.decimal_comma;
    let entries = sources.declarations.record(record);
    let items = entries.and_then(|entries| build::items(entries, conventions));
    items
        .map(Arc::from)
        .map_err(|mistake| sources.explain(mistake))
}
