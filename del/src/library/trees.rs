//! Semi-trees. Their terminals name buffers or other trees, so one may appear in many places.

use std::collections::{BTreeMap, HashSet};

use crate::code::{Direction, Position};
use crate::diagnostic::Fault;
use crate::value::Pointer;

const MOST_NODES: usize = 1_000_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Content {
    #[default]
    Branch,
    Buffer(u32),
    Tree(u32),
}

type Link = Option<u32>;

#[derive(Clone, Copy, Default)]
struct Node {
    content: Content,
    generation: u32,
    /// The tree that it is in, once it is in one.
    owner: u32,
    mother: Link,
    left: Link,
    right: Link,
    first: Link,
    last: Link,
}

/// All trees. Node `n` is the root of tree `n`.
pub(crate) struct Forest {
    nodes: Vec<Node>,
    free: Vec<u32>,
    names: Vec<String>,
    /// For each tree, how many of its terminals name each other tree.
    mentions: Vec<BTreeMap<u32, usize>>,
    pub(crate) work: usize,
}

impl Forest {
    pub(crate) fn new(names: &[String]) -> Self {
        let roots = (0..names.len() as u32).map(|owner| Node {
            owner,
            ..Node::default()
        });
        Self {
            nodes: roots.collect(),
            free: Vec::new(),
            names: names.to_vec(),
            mentions: vec![BTreeMap::new(); names.len()],
            work: 0,
        }
    }

    fn at(&self, node: u32) -> Node {
        self.nodes[node as usize]
    }

    fn edit(&mut self, node: u32) -> &mut Node {
        &mut self.nodes[node as usize]
    }

    fn pointer(&self, node: u32) -> Pointer {
        Pointer {
            node,
            generation: self.at(node).generation,
        }
    }

    fn follow(&self, pointer: Pointer) -> Result<u32, Fault> {
        let is_alive = self.pointer(pointer.node) == pointer;
        is_alive
            .then_some(pointer.node)
            .ok_or_else(|| Fault::new("this pointer's node has been deleted", "SET POINTER again"))
    }

    pub(crate) fn root(&self, tree: u32) -> Pointer {
        self.pointer(tree)
    }

    pub(crate) fn content(&self, node: u32) -> Content {
        self.at(node).content
    }

    /// From right to left, as a stack wants them.
    pub(crate) fn daughters_backwards(&self, node: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(self.at(node).last, |&daughter| self.at(daughter).left)
    }

    pub(crate) fn step(&self, from: Pointer, direction: Direction) -> Result<Pointer, Fault> {
        let index = self.follow(from)?;
        let node = self.at(index);
        let (to, lack) = match direction {
            Direction::Up => (node.mother, "UP: the root has no mother"),
            Direction::Down if matches!(node.content, Content::Tree(_)) => (
                None,
                "DOWN: this node is another tree's name, which a pointer does not enter",
            ),
            Direction::Down => (node.first, "DOWN: this node has no daughters"),
            Direction::Forward => (node.right, "FORWARD: this node has no right brother"),
            Direction::Backward => (node.left, "BACKWARD: this node has no left brother"),
            Direction::Head => (
                node.mother
                    .map_or(Some(index), |mother| self.at(mother).first),
                "",
            ),
            Direction::Tail => (
                node.mother
                    .map_or(Some(index), |mother| self.at(mother).last),
                "",
            ),
        };
        let hint = "first test LEAF P, or compare P with HEAD P, TAIL P or its tree";
        to.map(|to| self.pointer(to))
            .ok_or_else(|| Fault::new(format!("the pointer leaves its tree by {lack}"), hint))
    }

    pub(crate) fn is_leaf(&self, node: Pointer) -> Result<bool, Fault> {
        Ok(self.at(self.follow(node)?).first.is_none())
    }

    /// A node that is in no tree yet.
    pub(crate) fn make(&mut self, content: Content) -> Result<Pointer, Fault> {
        if self.free.is_empty() {
            if self.nodes.len() >= MOST_NODES {
                return Err(Fault::new(
                    "the trees are past the limit of a million nodes",
                    "DELETE or REPLACE what is no longer shown",
                ));
            }
            self.free.push(self.nodes.len() as u32);
            self.nodes.push(Node::default());
        }
        let node = self.free.swap_remove(self.free.len() - 1);
        *self.edit(node) = Node {
            content,
            generation: self.at(node).generation,
            ..Node::default()
        };
        self.work += 1;
        Ok(self.pointer(node))
    }

    /// A copy of a node and all below it, in no tree yet.
    pub(crate) fn copy(&mut self, original: Pointer) -> Result<Pointer, Fault> {
        let original = self.follow(original)?;
        let top = self.make(self.content(original))?;
        let mut pending = vec![(original, top.node)];
        while let Some((original, copy)) = pending.pop() {
            for daughter in self.daughters_backwards(original).collect::<Vec<_>>() {
                let new = self.make(self.content(daughter))?.node;
                self.link(new, copy, None, self.at(copy).first);
                pending.push((daughter, new));
            }
        }
        Ok(top)
    }

    pub(crate) fn adopt(&mut self, mother: Pointer, daughter: Pointer) -> Result<(), Fault> {
        let (mother, daughter) = (self.follow(mother)?, self.follow(daughter)?);
        self.link(daughter, mother, self.at(mother).last, None);
        Ok(())
    }

    pub(crate) fn insert(
        &mut self,
        new: Pointer,
        position: Position,
        place: Pointer,
    ) -> Result<(), Fault> {
        let (new, index) = (self.follow(new)?, self.follow(place)?);
        let place = self.at(index);
        let (mother, left, right) = match (position, place.mother) {
            (Position::LeftBrother, Some(mother)) => (mother, place.left, Some(index)),
            (Position::RightBrother, Some(mother)) => (mother, Some(index), place.right),
            (Position::LeftBrother | Position::RightBrother, None) => {
                return Err(Fault::new(
                    "the root of a tree can have no brothers",
                    "insert it as a DAUGHTER",
                ));
            }
            _ if place.content != Content::Branch => {
                return Err(Fault::new(
                    "a buffer or a tree's name is a terminal, and can have no daughters",
                    "insert it as a BROTHER",
                ));
            }
            (Position::FirstDaughter, _) => (index, None, place.first),
            (Position::LastDaughter, _) => (index, place.last, None),
        };
        self.enrol(new, place.owner)?;
        self.link(new, mother, left, right);
        Ok(())
    }

    /// The node keeps its place, so pointers to it stay good. A root stays a branch.
    pub(crate) fn replace(&mut self, place: Pointer, new: Pointer) -> Result<(), Fault> {
        let (place, new) = (self.follow(place)?, self.follow(new)?);
        let Node { owner, mother, .. } = self.at(place);
        self.enrol(new, owner)?;
        self.empty(place);
        if mother.is_none() && self.content(new) != Content::Branch {
            self.link(new, place, None, None);
            return Ok(());
        }
        self.edit(place).content = std::mem::take(&mut self.edit(new).content);
        for daughter in self.daughters_backwards(new).collect::<Vec<_>>() {
            self.link(daughter, place, None, self.at(place).first);
        }
        self.release(new);
        Ok(())
    }

    /// Deleting a root empties its tree.
    pub(crate) fn delete(&mut self, place: Pointer) -> Result<(), Fault> {
        let place = self.follow(place)?;
        self.empty(place);
        if let Node {
            mother: Some(mother),
            left,
            right,
            ..
        } = self.at(place)
        {
            self.join(mother, left, right);
            self.release(place);
        }
        Ok(())
    }

    fn link(&mut self, node: u32, mother: u32, left: Link, right: Link) {
        self.edit(node).mother = Some(mother);
        self.join(mother, left, Some(node));
        self.join(mother, Some(node), right);
    }

    /// Makes two daughters neighbours. `None` is the end of the row.
    fn join(&mut self, mother: u32, left: Link, right: Link) {
        match left {
            Some(left) => self.edit(left).right = right,
            None => self.edit(mother).first = right,
        }
        match right {
            Some(right) => self.edit(right).left = left,
            None => self.edit(mother).last = left,
        }
    }

    /// A node and all below it.
    fn subtree(&mut self, top: u32) -> Vec<u32> {
        let (mut all, mut next) = (vec![top], 0);
        while let Some(&node) = all.get(next) {
            all.extend(self.daughters_backwards(node));
            next += 1;
        }
        self.work += 4 * all.len();
        all
    }

    /// Counts new nodes as part of a tree, unless the tree would then contain itself.
    fn enrol(&mut self, top: u32, owner: u32) -> Result<(), Fault> {
        let mut pending = Vec::new();
        for node in self.subtree(top) {
            self.edit(node).owner = owner;
            if let Content::Tree(tree) = self.content(node) {
                *self.mentions[owner as usize].entry(tree).or_default() += 1;
                pending.push(tree);
            }
        }
        let mut reached = HashSet::new();
        while let Some(tree) = pending.pop() {
            if tree == owner {
                let message = format!(
                    "this makes a cycle: the tree {} would contain itself",
                    self.names[owner as usize]
                );
                return Err(Fault::new(
                    message,
                    "a tree's name stands for the tree itself; a pointer to it gives a copy",
                ));
            }
            self.work += 8;
            if reached.insert(tree) {
                pending.extend(self.mentions[tree as usize].keys());
            }
        }
        Ok(())
    }

    /// Makes a node a branch with no daughters.
    fn empty(&mut self, top: u32) {
        for node in self.subtree(top) {
            let Node { content, owner, .. } = self.at(node);
            if let Content::Tree(tree) = content {
                let mentions = &mut self.mentions[owner as usize];
                if *mentions
                    .entry(tree)
                    .and_modify(|count| *count -= 1)
                    .or_default()
                    == 0
                {
                    mentions.remove(&tree);
                }
            }
            if node != top {
                self.release(node);
            }
        }
        *self.edit(top) = Node {
            content: Content::Branch,
            first: None,
            last: None,
            ..self.at(top)
        };
    }

    fn release(&mut self, node: u32) {
        self.edit(node).generation = self.at(node).generation.wrapping_add(1);
        self.free.push(node);
    }
}
