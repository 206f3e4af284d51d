//! Db2's VARCHAR: a group of two items at level 49, a length and then a text.

use super::Builder;
use crate::field::{Field, Script, Storage};
use crate::layout::Item;
use crate::plan::{Kind, List, Node};

/// The item that holds the length, if this one is a VARCHAR's text.
pub(super) fn length_of(items: &[Item], id: usize) -> Option<usize> {
    let [length, text] = items[items[id].parent].members[..] else {
        return None;
    };
    let is_plain = |item: &Item| {
        item.level == 49 && item.name.is_some() && item.table.is_none() && item.redefines.is_none()
    };
    let (Some(Field::Number(number)), Some(Field::Text(_))) =
        (&items[length].field, &items[text].field)
    else {
        return None;
    };
    // Db2's own lengths are binary. Any other number may merely happen to be at level 49.
    let name = items[length].label().to_ascii_uppercase();
    let is_length = matches!(number.storage(), Storage::Binary(_))
        || name.contains("LEN")
        || name.ends_with("-L");
    let is_pair = is_plain(&items[length]) && is_plain(&items[text]);
    (id == text && is_pair && is_length && number.scale() == 0).then_some(length)
}

impl Builder<'_> {
    /// An item's node, made a VARCHAR if it is the text of one.
    pub(super) fn as_varchar(&self, id: usize, node: Node) -> Node {
        let items = self.items;
        let Some(length) = length_of(items, id) else {
            return node;
        };
        let (Some(Field::Number(number)), Some(Field::Text(text))) =
            (&items[length].field, &items[id].field)
        else {
            return node;
        };
        let stride = match text.script {
            Script::National(_) | Script::Dbcs => 2,
            _ => 1,
        };
        let (size, first_cell) = (node.size, node.cells.start);
        let characters = List {
            name: items[id].label().into(),
            column: None,
            item: node,
            stride,
            least: 0,
            most: size / stride,
            counter: Some((
                self.reference(length, self.marks.get(&length).copied()),
                number.clone(),
            )),
            shrinks: true,
            is_text: true,
        };
        self.finish(id, size, first_cell, Kind::Varchar(Box::new(characters)))
    }
}
