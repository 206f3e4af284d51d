//! How each field of a plan is named and described.

use super::words::visible;
use crate::field::Field;
use crate::plan::{Kind, Node, Plan};

const LONGEST_NAME: usize = 120;

pub(super) struct Label {
    pub name: String,
    /// With how it is stored or read, such as `S9(5)V99 packed`.
    pub picture: String,
    /// Of its first occurrence, with every table at its largest.
    pub offset: usize,
    pub size: usize,
}

/// By column. Only a value that lies in the record has a label.
pub(super) struct Fields(Vec<Option<Label>>);

impl Fields {
    pub fn new(plan: &Plan) -> Self {
        let names = plan.value_names();
        let mut labels: Vec<_> = plan.columns.iter().map(|_| None).collect();
        each_leaf(&plan.root, &mut |node, column, field| {
            let picture = plan.columns[column].picture.as_deref();
            labels[column] = Some(Label {
                name: visible(&names[&column], LONGEST_NAME),
                picture: visible(&describe(picture, field), LONGEST_NAME),
                offset: node.offset,
                size: node.size,
            });
        });
        Self(labels)
    }

    pub fn get(&self, column: usize) -> Option<&Label> {
        self.0[column].as_ref()
    }

    /// Each with its column, in the copybook's order.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Label)> {
        (0..self.0.len()).filter_map(|column| Some((column, self.get(column)?)))
    }
}

fn describe(picture: Option<&str>, field: &Field) -> String {
    let stored = match (picture, field.kind()) {
        (None, kind) => kind.into(),
        (Some(picture), "text") => picture.into(),
        (Some(picture), kind) => format!("{picture} {kind}"),
    };
    match field {
        Field::Viewed(view) => format!("{stored} as {}", view.name),
        _ => stored,
    }
}

fn each_leaf(node: &Node, visit: &mut impl FnMut(&Node, usize, &Field)) {
    match &node.kind {
        Kind::Filler | Kind::Mark(_) => {}
        Kind::Leaf { column, field, .. } => visit(node, *column, field),
        Kind::Group { members, .. } => members.iter().for_each(|it| each_leaf(it, visit)),
        Kind::List(list) | Kind::Varchar(list) => each_leaf(&list.item, visit),
        Kind::Area(area) => (area.branches.iter()).for_each(|(_, it)| each_leaf(it, visit)),
    }
}
