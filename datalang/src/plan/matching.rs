//! Whether two descriptions match, by section 6.1, and the copies that assign one to the other.

use std::collections::HashMap;

use crate::description::{Description, Id, OUTERMOST, Type};
use crate::error::{Error, listed};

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
    /// The same moves for each member of an inner list. `strides` are the two members' sizes.
    Repeat {
        to: usize,
        from: usize,
        count: usize,
        strides: (usize, usize),
        moves: Vec<Move>,
    },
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

/// The target's description and the source's.
pub(super) struct Pair<'a>(pub &'a Description, pub &'a Description);

impl Pair<'_> {
    /// The moves that assign `b` to `a`. For an outermost `a`, they assign one member.
    pub fn moves(&self, a: Id, b: Id) -> Result<Vec<Move>, Error> {
        let mut moves = Vec::new();
        if self.assign(a, b, &mut moves) {
            return Ok(moves);
        }
        let (reason, hint) = self.mismatch(a, b);
        let message = format!(
            "{} and {} do not match: {reason}",
            self.0.pathname(a),
            self.1.pathname(b)
        );
        Err(Error::new(message).with_hint(hint))
    }

    fn sizes_agree(&self, a: Id, b: Id) -> bool {
        a == OUTERMOST || (b != OUTERMOST && self.0[a].kind == self.1[b].kind)
    }

    /// Adds nothing unless they match.
    fn assign(&self, a: Id, b: Id, moves: &mut Vec<Move>) -> bool {
        let (target, source) = (&self.0[a], &self.1[b]);
        let mut inner = Vec::new();
        match (target.kind, source.kind) {
            (Type::Scalar { .. }, Type::Scalar { .. }) => string(
                moves,
                (target.offset, target.bytes),
                (source.offset, source.bytes),
            ),
            (Type::Struct, Type::Struct) => {
                let by_ident: HashMap<&str, Id> = source
                    .children
                    .iter()
                    .map(|&id| (self.1[id].ident.as_str(), id))
                    .collect();
                let mut paired = false;
                for &id in &target.children {
                    let element = &self.0[id];
                    match by_ident.get(element.ident.as_str()) {
                        Some(&twin) if self.assign(id, twin, &mut inner) => paired = true,
                        _ => push(
                            &mut inner,
                            Move::Blank {
                                to: element.offset,
                                len: element.bytes,
                            },
                        ),
                    }
                }
                if !paired {
                    return false;
                }
                inner.into_iter().for_each(|next| push(moves, next));
            }
            (Type::List(_), Type::List(_)) => {
                let members = (&self.0[a + 1], &self.1[b + 1]);
                if !self.sizes_agree(a, b)
                    || members.0.ident != members.1.ident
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
        let (target, source) = (&self.0[a], &self.1[b]);
        let (ours, theirs) = (self.0.pathname(a), self.1.pathname(b));
        let by_loop = || {
            format!(
                "FOR {}, {} ... END",
                self.0.pathname(a + 1),
                self.1.pathname(b + 1)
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
                size(self.0, a),
                size(self.1, b)
            );
            return (
                reason,
                format!("give them one size, or write {}", by_loop()),
            );
        }
        let twins = |&id: &Id| Some((id, self.1.child(b, &self.0[id].ident)?));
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
            idents(self.0, &target.children),
            idents(self.1, &source.children)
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
