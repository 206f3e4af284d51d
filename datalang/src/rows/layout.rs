//! A description as rows see it: names, kinds, and the place of each first occurrence.

use std::collections::HashMap;

use crate::description::{Description, Id, MEMBER, Type};
use crate::error::{Error, Result, listed};
use crate::scalar::{Scalar, shown};
use crate::syntax::Role;

/// The elements of a member, each before those that it holds. The first is the row itself.
#[derive(Debug)]
pub struct RowLayout {
    pub(super) elements: Vec<Element>,
    pub(super) member_bytes: usize,
    /// The offset of the element `AS SHAPE`.
    pub(super) shape: Option<usize>,
    /// By group and [`plain`] name.
    by_name: HashMap<(usize, Vec<u8>), Vec<usize>>,
}

/// A field, a group or a list of a row.
#[derive(Debug)]
pub struct Element {
    pub(super) id: usize,
    pub(super) name: String,
    pub(super) kind: ElementKind,
    pub(super) pathname: String,
    /// Its other names: its ident, and that of a list's member.
    pub(super) idents: Vec<String>,
    pub(super) scalar: Scalar,
    role: Option<Role>,
    pub(super) is_inverted: bool,
    pub(super) is_item: bool,
    pub(super) offset: usize,
    pub(super) bytes: usize,
    /// Its mark in the shape, and how many marks it has with all that it holds.
    pub(super) mark: usize,
    pub(super) marks: usize,
    /// How many values it holds, counting every occurrence.
    pub(super) values: usize,
}

/// What an [`Element`] holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ElementKind {
    /// A TEXT or a STR.
    Text,
    /// An exact number.
    Number {
        /// Its digits in all.
        digits: u8,
        /// Those after the point.
        scale: u8,
        /// Whether it is whole and stands for a 64-bit integer.
        is_int64: bool,
    },
    /// A string that spells a floating-point number.
    Float {
        /// Whether that has 32 bits, and not 64.
        is_single: bool,
    },
    /// These elements.
    Group(Vec<usize>),
    /// Occurrences of one element.
    List {
        /// That element.
        item: usize,
        /// How many there is room for.
        size: usize,
    },
}

impl Element {
    /// Its index in the layout.
    pub fn id(&self) -> usize {
        self.id
    }

    /// What rows call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What requests call it.
    pub fn pathname(&self) -> &str {
        &self.pathname
    }

    /// What it holds.
    pub fn kind(&self) -> &ElementKind {
        &self.kind
    }

    /// Whether it is text `AS DATE`.
    pub fn is_date(&self) -> bool {
        self.role == Some(Role::Date)
    }

    /// Whether it is text `AS TIMESTAMP`.
    pub fn is_timestamp(&self) -> bool {
        self.role == Some(Role::Timestamp)
    }

    /// Whether it has `I=D`.
    pub fn is_inverted(&self) -> bool {
        self.is_inverted
    }

    /// Whether it is the member of an inner list.
    pub fn is_item(&self) -> bool {
        self.is_item
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &String> {
        [&self.name].into_iter().chain(&self.idents)
    }
}

/// A name without what matching ignores.
pub(super) fn plain(name: &[u8]) -> Vec<u8> {
    let kept = name.iter().filter(|byte| !matches!(byte, b'-' | b'_'));
    kept.map(u8::to_ascii_uppercase).collect()
}

impl std::ops::Index<usize> for RowLayout {
    type Output = Element;

    fn index(&self, id: usize) -> &Element {
        &self.elements[id]
    }
}

impl RowLayout {
    /// The group that holds all other elements.
    pub const ROW: usize = 0;

    pub(crate) fn new(description: &Description) -> Result<Self> {
        let mut layout = Self {
            elements: Vec::new(),
            member_bytes: description.member_bytes(),
            shape: None,
            by_name: HashMap::new(),
        };
        let member = &description[MEMBER];
        let tops = match member.kind {
            Type::Struct => &member.children[..],
            _ => &[MEMBER],
        };
        let is_shape = |&id: &Id| description[id].label.role == Some(Role::Shape);
        let shape = tops.iter().copied().find(is_shape);
        let fields = tops.iter().copied().filter(|&id| Some(id) != shape);
        layout.open(description, MEMBER, 0, 0);
        layout.add_group(Self::ROW, description, fields, 0);
        if let Some(shape) = shape {
            let needed = layout[Self::ROW].marks;
            if description[shape].scalar() != Some(Scalar::Str)
                || description[shape].bytes != needed
            {
                let message = format!(
                    "{} does not suit the other elements",
                    description.pathname(shape)
                );
                return Err(Error::new(message)
                    .with_hint(format!("make it STR ({needed}), or leave it out")));
            }
            layout.shape = Some(description[shape].offset);
        }
        Ok(layout)
    }

    /// `base` is the offset of the list member that the container is in.
    fn open(&mut self, description: &Description, source: Id, base: usize, mark: usize) -> usize {
        let container = &description[source];
        self.elements.push(Element {
            id: self.elements.len(),
            name: container
                .label
                .name
                .as_ref()
                .unwrap_or(&container.ident)
                .clone(),
            kind: ElementKind::Text,
            pathname: description.pathname(source),
            idents: vec![container.ident.clone()],
            scalar: container.scalar().unwrap_or(Scalar::Str),
            role: container.label.role,
            is_inverted: matches!(container.kind, Type::Scalar { inverted: true, .. }),
            is_item: false,
            offset: base + container.offset,
            bytes: container.bytes,
            mark,
            marks: 1,
            values: 1,
        });
        self.elements.len() - 1
    }

    fn add(&mut self, description: &Description, source: Id, base: usize, mark: usize) -> usize {
        let id = self.open(description, source, base, mark);
        let container = &description[source];
        match (container.kind, container.scalar(), container.label.role) {
            (Type::Struct, ..) => {
                self.add_group(id, description, container.children.iter().copied(), base);
            }
            (Type::List(size), ..) => {
                let size = size.unwrap_or(0) as usize;
                let item = self.add(description, source + 1, self[id].offset, mark + 1);
                let (outer, inner) = self.elements.split_at_mut(item);
                let (list, member) = (&mut outer[id], &mut inner[0]);
                member.is_item = true;
                list.kind = ElementKind::List { item, size };
                list.marks += size * member.marks;
                list.values = size * member.values;
                list.idents.extend(member.idents.iter().cloned());
                // `ITEMLIST LIST (2) ITEM` is how a table called ITEM is described.
                if container.label.name.is_none()
                    && list.name.strip_suffix("LIST") == Some(&member.idents[0])
                {
                    list.name.clone_from(&member.name);
                }
            }
            (_, Some(Scalar::Number(decimal)), role) => {
                self.elements[id].kind = ElementKind::Number {
                    digits: decimal.digits,
                    scale: decimal.scale,
                    is_int64: decimal.scale == 0
                        && (decimal.bytes() == 8 || role == Some(Role::Int64)),
                };
            }
            (.., Some(role @ (Role::Float | Role::Double))) => {
                let is_single = role == Role::Float;
                self.elements[id].kind = ElementKind::Float { is_single };
            }
            _ => {}
        }
        id
    }

    fn add_group(
        &mut self,
        id: usize,
        description: &Description,
        sources: impl Iterator<Item = Id>,
        base: usize,
    ) {
        let mut members = Vec::new();
        self.elements[id].values = 0;
        for source in sources {
            let member = self.add(description, source, base, self[id].mark + self[id].marks);
            self.elements[id].marks += self[member].marks;
            self.elements[id].values += self[member].values;
            for name in self.elements[member].names() {
                let namesakes = self
                    .by_name
                    .entry((id, plain(name.as_bytes())))
                    .or_default();
                if namesakes.last() != Some(&member) {
                    namesakes.push(member);
                }
            }
            members.push(member);
        }
        self.elements[id].kind = ElementKind::Group(members);
    }

    /// Whether the description has an element `AS SHAPE`.
    pub fn has_shape(&self) -> bool {
        self.shape.is_some()
    }

    /// All of them, by their ids.
    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    pub(super) fn members(&self, group: usize) -> &[usize] {
        match &self[group].kind {
            ElementKind::Group(members) => members,
            _ => &[],
        }
    }

    /// The element of `group` that `name` means, ignoring letter case, `-` and `_`.
    pub fn find(&self, group: usize, name: &[u8]) -> Result<&Element> {
        let namesakes = self.by_name.get(&(group, plain(name)));
        let namesakes = namesakes.map_or(&[][..], Vec::as_slice);
        let is_exact = |&&id: &&usize| self[id].name.as_bytes().eq_ignore_ascii_case(name);
        match namesakes.iter().find(is_exact).or(namesakes.first()) {
            Some(&id) => Ok(&self[id]),
            None => {
                let names = self.members(group).iter().map(|&id| self[id].name.as_str());
                Err(unknown(&self[group], name, &names.collect::<Vec<_>>()))
            }
        }
    }
}

pub(super) fn unknown(group: &Element, name: &[u8], names: &[&str]) -> Error {
    let wanted = String::from_utf8_lossy(name).to_uppercase();
    let hint = match &drs::source::nearest(&wanted, names, |name| name)[..] {
        [] => format!("add it to the description, which has {}", listed(names)),
        near => format!("did you mean {}?", listed(near)),
    };
    Error::new(format!("{} has no field {}", group.pathname, shown(name))).with_hint(hint)
}
