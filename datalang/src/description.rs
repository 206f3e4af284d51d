//! A checked description: the tree of containers, with every size and offset worked out.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::ops::Range;

use crate::error::{Result, refuse};
use crate::float::Precision;
use crate::scalar::Scalar;
use crate::syntax::{self, Function, Label, Role, Shape};

const MAX_MEMBER_BYTES: usize = 16 << 20;

/// An index into a [`Description`].
pub(crate) type Id = usize;
pub(crate) const OUTERMOST: Id = 0;
/// The member of the outermost list.
pub(crate) const MEMBER: Id = 1;

/// The marks of a shape for an element that a row lacks, and for one that is null there.
pub(crate) const ABSENT: u8 = b'-';
pub(crate) const NULL: u8 = b'N';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Scalar {
        scalar: Scalar,
        inverted: bool,
    },
    Struct,
    /// Only the outermost list may lack a size.
    List(Option<u64>),
}

impl Type {
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar { scalar, .. } => scalar.name(),
            Self::Struct => "STRUCT",
            Self::List(_) => "LIST",
        }
    }
}

#[derive(Debug)]
pub(crate) struct Container {
    pub ident: String,
    pub kind: Type,
    pub label: Label,
    pub parent: Option<Id>,
    pub children: Vec<Id>,
    /// The list member that it occurs once in, which may be itself.
    pub member: Id,
    /// From the start of that member.
    pub offset: usize,
    pub bytes: usize,
    /// Just past the last container that it encloses.
    pub end: Id,
}

impl Container {
    pub fn place(&self) -> Range<usize> {
        self.offset..self.offset + self.bytes
    }

    /// Whether RFC 515 has its type.
    pub fn is_untyped(&self) -> bool {
        matches!(self.scalar(), None | Some(Scalar::Str))
    }

    /// Its precision, if it is a string that spells a floating-point number.
    pub fn float(&self) -> Option<Precision> {
        match self.label.role? {
            Role::Float => Some(Precision::Single),
            Role::Double => Some(Precision::Double),
            _ => None,
        }
    }

    /// Its type, unless it is a STRUCT or a LIST.
    pub fn scalar(&self) -> Option<Scalar> {
        match self.kind {
            Type::Scalar { scalar, .. } => Some(scalar),
            _ => None,
        }
    }
}

/// An outermost container and all that it encloses, in the order written.
#[derive(Debug)]
pub(crate) struct Description {
    pub function: Function,
    containers: Vec<Container>,
    /// The containers with each ident, in order.
    namesakes: HashMap<String, Vec<Id>>,
    keys: Vec<Id>,
}

impl std::ops::Index<Id> for Description {
    type Output = Container;

    fn index(&self, id: Id) -> &Container {
        &self.containers[id]
    }
}

impl Description {
    pub fn check(function: Function, outermost: &syntax::Container) -> Result<Self> {
        let mut description = Self {
            function,
            containers: Vec::new(),
            namesakes: HashMap::new(),
            keys: Vec::new(),
        };
        description.add(outermost, None, OUTERMOST, 0)?;
        Ok(description)
    }

    fn add(
        &mut self,
        written: &syntax::Container,
        parent: Option<Id>,
        member: Id,
        offset: usize,
    ) -> Result<usize> {
        let (id, ident) = (self.containers.len(), &written.ident);
        self.namesakes
            .entry(ident.text.clone())
            .or_default()
            .push(id);
        self.containers.push(Container {
            ident: ident.text.clone(),
            kind: Type::Struct,
            label: written.label.clone(),
            parent,
            children: Vec::new(),
            member,
            offset,
            bytes: 0,
            end: id,
        });
        if let Some(parent) = parent {
            self.containers[parent].children.push(id);
        }
        let (kind, bytes) = match &written.shape {
            &Shape::Scalar {
                scalar,
                bytes,
                inverted,
            } => {
                if inverted && member != MEMBER && self.function == Function::File {
                    let message = format!(
                        "{} cannot be inverted: it is in an inner LIST, so it occurs more than once in each {}",
                        self.pathname(id),
                        self[MEMBER].ident
                    );
                    return refuse(
                        &ident.span,
                        message,
                        "remove `, I=D`; it can be selected on all the same",
                    );
                }
                if inverted && self.function == Function::File {
                    self.keys.push(id);
                }
                (Type::Scalar { scalar, inverted }, bytes)
            }
            Shape::Struct(elements) => {
                let (mut bytes, mut seen) = (0, HashSet::new());
                for element in elements {
                    let name = &element.ident;
                    if !seen.insert(&name.text) {
                        let message =
                            format!("{} has two elements named {}", self.pathname(id), name.text);
                        return refuse(&name.span, message, "rename one of them");
                    }
                    bytes += self.add(element, Some(id), member, offset + bytes)?;
                    if bytes > MAX_MEMBER_BYTES {
                        break;
                    }
                }
                (Type::Struct, bytes as u64)
            }
            Shape::List { size, member } => {
                let each = self.add(member, Some(id), id + 1, 0)? as u64;
                let count = size.filter(|_| id != OUTERMOST).unwrap_or(0);
                (Type::List(*size), each.saturating_mul(count))
            }
        };
        if bytes > MAX_MEMBER_BYTES as u64 {
            let message = format!(
                "{} is past the limit of 16 MiB for a member",
                self.pathname(id)
            );
            return refuse(
                &ident.span,
                message,
                "spread the data over more members of the outermost LIST",
            );
        }
        let end = self.containers.len();
        let container = &mut self.containers[id];
        (container.kind, container.bytes, container.end) = (kind, bytes as usize, end);
        Ok(container.bytes)
    }

    pub fn ident(&self) -> &str {
        &self[OUTERMOST].ident
    }

    pub fn member_bytes(&self) -> usize {
        self[MEMBER].bytes
    }

    /// Whether it has a number or a TEXT, which RFC 515 lacks.
    pub fn is_typed(&self) -> bool {
        !self.containers.iter().all(Container::is_untyped)
    }

    /// Whether it says `AS`, which the first stored format lacks too.
    pub fn is_labelled(&self) -> bool {
        self.containers
            .iter()
            .any(|it| it.label != Label::default())
    }

    /// The member's element `AS SHAPE`.
    pub fn shape(&self) -> Option<Id> {
        let mut elements = self[MEMBER].children.iter().copied();
        elements.find(|&id| self[id].label.role == Some(Role::Shape))
    }

    /// The ident that a container would have by its name in rows, were that not taken.
    pub fn natural_ident(&self, id: Id) -> String {
        let Container {
            ident, kind, label, ..
        } = &self[id];
        let name = match (&label.name, kind) {
            (Some(name), _) => name,
            (None, Type::List(_)) if ident.strip_suffix("LIST") == Some(&self[id + 1].ident) => {
                &self[id + 1].ident
            }
            _ => ident,
        };
        name.replace(['-', '_'], "").to_ascii_uppercase()
    }

    /// Where each occurrence of a container starts in the outermost list's member.
    pub fn occurrences(&self, id: Id) -> Vec<usize> {
        let (member, offset) = (self[id].member, self[id].offset);
        if member == MEMBER {
            return vec![offset];
        }
        let list = member - 1;
        let members = |start| (start..start + self[list].bytes).step_by(self[member].bytes);
        let lists = self.occurrences(list).into_iter();
        lists
            .flat_map(members)
            .map(|start| start + offset)
            .collect()
    }

    /// The full pathname, from the outermost container.
    pub fn pathname(&self, id: Id) -> String {
        match self[id].parent {
            Some(parent) => format!("{}.{}", self.pathname(parent), self[id].ident),
            None => self[id].ident.clone(),
        }
    }

    /// The containers with `ident` that `top` encloses.
    pub fn enclosed(&self, top: Id, ident: &str) -> impl Iterator<Item = Id> {
        let all = self.namesakes.get(ident).map_or(&[][..], Vec::as_slice);
        let later = all[all.partition_point(|&id| id <= top)..].iter().copied();
        later.take_while(move |&id| id < self[top].end)
    }

    pub fn child(&self, id: Id, ident: &str) -> Option<Id> {
        self.enclosed(id, ident)
            .find(|&child| self[child].parent == Some(id))
    }

    /// The fields that have an inversion, in order. A PORT has none.
    pub fn keys(&self) -> &[Id] {
        &self.keys
    }

    /// The place of a field among the [`keys`](Self::keys), if it is one.
    pub fn inversion(&self, id: Id) -> Option<usize> {
        self.keys.binary_search(&id).ok()
    }

    /// A field's pathname and type, for a message.
    pub fn typed_name(&self, id: Id) -> String {
        let heading = self.heading(id);
        let kind = heading[self[id].ident.len()..].trim_end_matches(", I=D");
        self.pathname(id) + kind
    }

    /// The source text of one container, on one line.
    pub fn source(&self, id: Id) -> String {
        let mut text = format!("{}{}", self.heading(id), self[id].label);
        for &child in &self[id].children {
            text = text + " " + &self.source(child);
        }
        if self[id].kind == Type::Struct {
            text += " END";
        }
        text
    }

    /// The source text of one container, with a line for each element.
    pub fn source_lines(&self, id: Id, depth: usize) -> String {
        let indent = "  ".repeat(depth);
        let mut text = format!("{}{}", self.heading(id), self[id].label);
        for &child in &self[id].children {
            text += &match self[id].kind {
                Type::Struct => format!("\n{indent}  {}", self.source_lines(child, depth + 1)),
                _ => format!(" {}", self.source_lines(child, depth)),
            };
        }
        if self[id].kind == Type::Struct {
            text += &format!("\n{indent}END");
        }
        text
    }

    fn heading(&self, id: Id) -> String {
        let Container {
            ident, kind, bytes, ..
        } = &self[id];
        let function = if id == OUTERMOST {
            format!(" {}", self.function)
        } else {
            String::new()
        };
        match kind {
            Type::Scalar { scalar, inverted } => {
                let option = if *inverted { ", I=D" } else { "" };
                match scalar {
                    Scalar::Str => format!("{ident} STR ({bytes}){option}"),
                    Scalar::Text(characters) => format!("{ident} TEXT ({characters}){option}"),
                    Scalar::Number(decimal) => format!("{ident} {decimal}{option}"),
                }
            }
            Type::List(Some(size)) => format!("{ident}{function} LIST ({size})"),
            _ => format!("{ident}{function} {}", kind.name()),
        }
    }

    /// The parsed form: a line for each container, with its place in its list's member.
    pub fn outline(&self) -> Vec<String> {
        let line = |(id, container): (Id, &Container)| {
            let depth = std::iter::successors(container.parent, |&id| self[id].parent).count();
            let heading = "  ".repeat(depth) + &self.heading(id);
            match id {
                OUTERMOST => heading,
                _ => format!(
                    "{heading:39} offset {}, length {}",
                    container.offset, container.bytes
                ),
            }
        };
        self.containers.iter().enumerate().map(line).collect()
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.source(OUTERMOST))
    }
}
