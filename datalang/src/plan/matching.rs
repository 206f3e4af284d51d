//! Whether two descriptions match, by section 6.1, and the copies that assign one to the other.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use crate::description::{Description, Id, OUTERMOST, Type};
use crate::error::{Error, listed};
use crate::float::Precision;
use crate::scalar::Scalar;
use crate::syntax::Function;

/// A piece of an assignment. Offsets count from the start of each side's member.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Move {
    Copy {
        to: usize,
        from: usize,
        len: usize,
    },
    Blank {
        to: usize,
        len: usize,
    },
    /// A field that is checked or converted on its way.
    Convert(Box<Conversion>),
    /// The same moves for each member of an inner list. `strides` are the two members' sizes.
    Repeat {
        to: usize,
        from: usize,
        count: usize,
        strides: (usize, usize),
        moves: Vec<Move>,
    },
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Conversion {
    pub to: (Range<usize>, Scalar),
    pub from: (Range<usize>, Scalar),
    /// That of a target that is a float.
    pub float: Option<Precision>,
    /// The target, for messages.
    pub name: String,
}

impl Move {
    /// The bytes of the target that get something from the source.
    pub(super) fn filled(&self) -> Option<Range<usize>> {
        match *self {
            Self::Copy { to, len, .. } => Some(to..to + len),
            Self::Blank { .. } => None,
            Self::Convert(ref conversion) => Some(conversion.to.0.clone()),
            Self::Repeat {
                to, count, strides, ..
            } => Some(to..to + count * strides.0),
        }
    }
}

/// Whether every value of `from` is right in `to` when its bytes are cut or padded.
fn copies(to: Scalar, from: Scalar) -> bool {
    match (to, from) {
        (Scalar::Str, Scalar::Str) => true,
        (Scalar::Text(to), Scalar::Text(from)) => to >= from,
        (Scalar::Number(to), Scalar::Number(from)) => {
            to.scale == from.scale && to.digits >= from.digits && to.bytes() == from.bytes()
        }
        _ => false,
    }
}

/// Adds a move, as part of the one before if it can be.
fn push(moves: &mut Vec<Move>, next: Move) {
    match (moves.last_mut(), next) {
        (_, Move::Copy { len: 0, .. } | Move::Blank { len: 0, .. }) => {}
        (
            Some(Move::Copy { to, from, len }),
            Move::Copy {
                to: next_to,
                from: next_from,
                len: more,
            },
        ) if (*to + *len, *from + *len) == (next_to, next_from) => *len += more,
        (
            Some(Move::Blank { to, len }),
            Move::Blank {
                to: next_to,
                len: more,
            },
        ) if *to + *len == next_to => *len += more,
        (_, next) => moves.push(next),
    }
}

/// Section 6.2: cut on the right, or filled with blanks.
pub(super) fn string(
    moves: &mut Vec<Move>,
    (to, to_len): (usize, usize),
    (from, from_len): (usize, usize),
) {
    let len = to_len.min(from_len);
    push(moves, Move::Copy { to, from, len });
    push(
        moves,
        Move::Blank {
            to: to + len,
            len: to_len - len,
        },
    );
}

/// The target's description and the source's, and what became of the source's containers.
pub(super) struct Pair<'a> {
    target: &'a Description,
    source: &'a Description,
    /// The fields that were assigned to something.
    pub assigned: Vec<Id>,
    /// The elements that match nothing.
    pub unmatched: Vec<Id>,
}

impl<'a> Pair<'a> {
    pub fn new(target: &'a Description, source: &'a Description) -> Self {
        Self {
            target,
            source,
            assigned: Vec::new(),
            unmatched: Vec::new(),
        }
    }

    /// The moves that assign `b` to `a`. For an outermost `a`, they assign one member.
    pub fn moves(&mut self, a: Id, b: Id) -> Result<Vec<Move>, Error> {
        let mut moves = Vec::new();
        if self.assign(a, b, &mut moves) {
            return Ok(moves);
        }
        let (reason, hint) = self.mismatch(a, b);
        let message = format!(
            "{} and {} do not match: {reason}",
            self.target.pathname(a),
            self.source.pathname(b)
        );
        Err(Error::new(message).with_hint(hint))
    }

    fn sizes_agree(&self, a: Id, b: Id) -> bool {
        a == OUTERMOST || (b != OUTERMOST && self.target[a].kind == self.source[b].kind)
    }

    /// Whether a label gives both one name in rows.
    fn share_a_label(&self, a: Id, b: Id) -> bool {
        (self.target[a].label.name.is_some() || self.source[b].label.name.is_some())
            && self.target.natural_ident(a) == self.source.natural_ident(b)
    }

    /// For each element of `a`, the one of `b` with its ident, or else with its name in rows.
    fn twins(&self, a: Id, b: Id) -> Vec<Option<Id>> {
        let (ours, theirs) = (&self.target[a].children, &self.source[b].children);
        let mut left: HashMap<&str, Id> = theirs
            .iter()
            .map(|&id| (self.source[id].ident.as_str(), id))
            .collect();
        let by_ident: Vec<_> = ours
            .iter()
            .map(|&id| left.remove(self.target[id].ident.as_str()))
            .collect();
        // Of several with one name, the first is kept.
        let left = theirs
            .iter()
            .rev()
            .filter(|&&id| left.contains_key(self.source[id].ident.as_str()));
        let mut left: HashMap<String, Id> = left
            .map(|&id| (self.source.natural_ident(id), id))
            .collect();
        let mut by_name = |id| {
            let twin = left.remove(&self.target.natural_ident(id));
            twin.filter(|&twin| self.share_a_label(id, twin))
        };
        ours.iter()
            .zip(by_ident)
            .map(|(&id, twin)| twin.or_else(|| by_name(id)))
            .collect()
    }

    /// Adds nothing unless they match.
    fn assign(&mut self, a: Id, b: Id, moves: &mut Vec<Move>) -> bool {
        let (target, source) = (&self.target[a], &self.source[b]);
        let mut inner = Vec::new();
        match (target.kind, source.kind) {
            (Type::Scalar { scalar: to, .. }, Type::Scalar { scalar: from, .. }) => {
                self.assigned.push(b);
                // Only a FILE's floats have been checked already.
                let checked = source
                    .float()
                    .filter(|_| self.source.function == Function::File);
                let float = target.float();
                if copies(to, from) && float.is_none_or(|to| checked.is_some_and(|from| from <= to))
                {
                    string(
                        moves,
                        (target.offset, target.bytes),
                        (source.offset, source.bytes),
                    );
                } else {
                    moves.push(Move::Convert(Box::new(Conversion {
                        to: (target.place(), to),
                        from: (source.place(), from),
                        float,
                        name: self.target.typed_name(a),
                    })));
                }
            }
            (Type::Struct, Type::Struct) => {
                let mut paired = HashSet::new();
                for (&id, twin) in target.children.iter().zip(self.twins(a, b)) {
                    let element = &self.target[id];
                    match twin {
                        Some(twin) if self.assign(id, twin, &mut inner) => {
                            paired.insert(twin);
                        }
                        _ => push(
                            &mut inner,
                            Move::Blank {
                                to: element.offset,
                                len: element.bytes,
                            },
                        ),
                    }
                }
                if paired.is_empty() {
                    return false;
                }
                let is_left = |&id: &&Id| !paired.contains(id);
                self.unmatched
                    .extend(source.children.iter().filter(is_left));
                inner.into_iter().for_each(|next| push(moves, next));
            }
            (Type::List(_), Type::List(_)) => {
                let members = (&self.target[a + 1], &self.source[b + 1]);
                if !self.sizes_agree(a, b)
                    || (members.0.ident != members.1.ident && !self.share_a_label(a, b))
                    || !self.assign(a + 1, b + 1, &mut inner)
                {
                    return false;
                }
                let (to, from, strides) = (
                    target.offset,
                    source.offset,
                    (members.0.bytes, members.1.bytes),
                );
                if a == OUTERMOST {
                    *moves = inner;
                } else if strides.0 == strides.1
                    && inner
                        == [Move::Copy {
                            to: 0,
                            from: 0,
                            len: strides.0,
                        }]
                {
                    push(
                        moves,
                        Move::Copy {
                            to,
                            from,
                            len: target.bytes,
                        },
                    );
                } else {
                    moves.push(Move::Repeat {
                        to,
                        from,
                        count: target.bytes / strides.0,
                        strides,
                        moves: inner,
                    });
                }
            }
            _ => return false,
        }
        true
    }

    /// The reason and a hint.
    fn mismatch(&self, a: Id, b: Id) -> (String, String) {
        let (target, source) = (&self.target[a], &self.source[b]);
        let (ours, theirs) = (self.target.pathname(a), self.source.pathname(b));
        let by_loop = || {
            format!(
                "FOR {}, {} ... END",
                self.target.pathname(a + 1),
                self.source.pathname(b + 1)
            )
        };
        if target.kind.name() != source.kind.name() {
            let reason = format!(
                "{ours} is a {} and {theirs} is a {}",
                target.kind.name(),
                source.kind.name()
            );
            return (
                reason,
                "assign containers of the same type, one by one in a FOR".to_owned(),
            );
        }
        if target.kind != Type::Struct && !self.sizes_agree(a, b) {
            let size = |description: &Description, id| match description[id].kind {
                Type::List(Some(size)) if id != OUTERMOST => size.to_string(),
                _ => "any number of".to_owned(),
            };
            let reason = format!(
                "{ours} has {} members and {theirs} has {} members",
                size(self.target, a),
                size(self.source, b)
            );
            return (
                reason,
                format!("give them one size, or write {}", by_loop()),
            );
        }
        let twins = |&id: &Id| Some((id, self.source.child(b, &self.target[id].ident)?));
        if let Some((a, b)) = target.children.iter().find_map(twins) {
            return self.mismatch(a, b);
        }
        let idents = |description: &Description, ids: &[Id]| {
            listed(
                &ids.iter()
                    .map(|&id| &description[id].ident)
                    .collect::<Vec<_>>(),
            )
        };
        let reason = format!(
            "{ours} holds {} and {theirs} holds {}",
            idents(self.target, &target.children),
            idents(self.source, &source.children)
        );
        let otherwise = if target.kind == Type::Struct {
            "assign the elements one by one in a FOR".to_owned()
        } else {
            format!("write {}", by_loop())
        };
        (
            reason,
            format!("containers pair by name: give them the same name, or {otherwise}"),
        )
    }
}
