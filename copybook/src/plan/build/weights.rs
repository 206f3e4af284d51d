//! What a plan's bytes mostly are, and which of them need no work.

use std::ops::Range;

use super::Builder;
use crate::Error;
use crate::field::{Field, Page, Script};
use crate::layout::lineage;
use crate::plan::{Kind, Node};

/// Translating a span costs about as much as translating this many more bytes.
const SPAN_COST: usize = 128;

impl Builder<'_> {
    /// How many bytes are not characters. Fails for double-byte text that the page cannot read.
    pub(super) fn binary_bytes(&self, page: &Page) -> Result<usize, Error> {
        let items = self.items;
        let is_mixed = page.ebcdic && page.encoding.single_byte().is_none();
        let mut bytes = 0;
        for (id, item) in items.iter().enumerate() {
            match self.field(id) {
                Some(Field::Text(text))
                    if text.script == Script::Dbcs && !is_mixed && self.is_leaf(id) =>
                {
                    let message = format!("{} has no double-byte characters", page.encoding);
                    return Err(Error::options(message)
                        .in_field(item.label())
                        .with_hint("give a mixed --codepage, such as cp939"));
                }
                Some(field) if field.is_binary() => {
                    let tables = lineage(items, id).filter_map(|id| items[id].table);
                    bytes += tables.fold(item.size, |size, table| size * table.most);
                }
                _ => {}
            }
        }
        Ok(bytes)
    }
}

/// Whether decoding has nothing to do for a node.
pub(super) fn is_idle(node: &Node) -> bool {
    match &node.kind {
        _ if !node.cells.is_empty() => false,
        Kind::Filler => true,
        Kind::Group { members, .. } => members.iter().all(is_idle),
        Kind::List(list) => list.counter.is_none() && is_idle(&list.item),
        Kind::Area(area) => {
            area.rules.is_empty() && area.branches.iter().all(|(_, it)| is_idle(it))
        }
        Kind::Mark(_) | Kind::Leaf { .. } | Kind::Varchar(_) => false,
    }
}

/// The spans of a record that hold its text, if translating only them is less work than all of it.
pub(super) fn sparse_text(root: &Node) -> Option<Vec<Range<usize>>> {
    let mut spans = Vec::new();
    collect_text(root, &mut spans);
    let cost: usize = spans.iter().map(|it| it.len() + SPAN_COST).sum();
    (2 * cost < root.size).then_some(spans)
}

fn collect_text(node: &Node, spans: &mut Vec<Range<usize>>) {
    let whole = node.offset..node.offset + node.size;
    match &node.kind {
        Kind::Leaf {
            field: Field::Text(_),
            ..
        }
        | Kind::Varchar(_) => spans.push(whole),
        Kind::Filler | Kind::Mark(_) | Kind::Leaf { .. } => {}
        Kind::Group { members, .. } => members.iter().for_each(|it| collect_text(it, spans)),
        Kind::Area(area) => area
            .branches
            .iter()
            .for_each(|(_, it)| collect_text(it, spans)),
        Kind::List(list) => {
            let before = spans.len();
            collect_text(&list.item, spans);
            if spans.len() > before {
                spans.truncate(before);
                spans.push(whole);
            }
        }
    }
}
