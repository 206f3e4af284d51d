//! The grammar of messages, display buffers and semi-trees.

use super::parser::{Parsed, Parser};
use super::{Expr, Kind};
use crate::code::{Call, Direction, Position};

const PLAIN_CALLS: [(&str, Call); 6] = [
    ("START MESSAGE", Call::StartMessage),
    ("SEND MESSAGE", Call::SendMessage),
    ("GET MESSAGE BYTE", Call::GetByte),
    ("MESSAGE LENGTH", Call::MessageLength),
    ("MESSAGE EMPTY ?", Call::MessageEmpty),
    ("START BUFFER", Call::StartBuffer),
];
const DIRECTIONS: [(&str, Direction); 6] = [
    ("UP", Direction::Up),
    ("DOWN", Direction::Down),
    ("FORWARD", Direction::Forward),
    ("BACKWARD", Direction::Backward),
    ("HEAD", Direction::Head),
    ("TAIL", Direction::Tail),
];
const POSITIONS: [(&str, Position); 4] = [
    ("LEFT BROTHER", Position::LeftBrother),
    ("RIGHT BROTHER", Position::RightBrother),
    ("FIRST DAUGHTER", Position::FirstDaughter),
    ("LAST DAUGHTER", Position::LastDaughter),
];
const SWITCH: [(&str, bool); 2] = [("ON", true), ("OFF", false)];
const BUFFER_ITEMS: [&str; 6] = [
    "PARAMETERS",
    "CHARACTER",
    "STRING",
    "VECTOR",
    "POSITION",
    "CURVE",
];

impl Parser<'_> {
    /// A use of the run-time library, if one starts here.
    pub(super) fn library(&mut self) -> Parsed<Option<Kind>> {
        let kind = if let Some(call) = self.choose(&PLAIN_CALLS) {
            Kind::Library(call, Vec::new())
        } else if self.eat("MESSAGE EMPTY") {
            return Err(self.expected("`?`", "write MESSAGE EMPTY?"));
        } else if self.sees("MESSAGE") || self.sees("GET MESSAGE") {
            return Err(self.expected(
                "a use of a message",
                "write GET MESSAGE BYTE, MESSAGE LENGTH or MESSAGE EMPTY?",
            ));
        } else if self.eat("DEMAND MESSAGE") {
            Kind::Demand
        } else if self.eat("APPEND MESSAGE") {
            self.need("BYTE", "write APPEND MESSAGE BYTE value")?;
            Kind::Library(Call::AppendByte, vec![self.expression()?])
        } else if self.eat("APPEND") {
            Kind::Block(
                self.separated("&", Self::buffer_item)?
                    .into_iter()
                    .flatten()
                    .collect(),
            )
        } else if self.eat("ESTABLISH") {
            Kind::Establish(self.name()?)
        } else if self.ahead(1).is_name() && self.eat("LEAF") {
            Kind::Library(Call::IsLeaf, vec![self.node()?])
        } else if self.sees_a_step() {
            self.node()?.kind
        } else {
            return self.tree_statement();
        };
        Ok(Some(kind))
    }

    /// Whether the next `&` joins buffer items, and is no bitwise and.
    pub(super) fn sees_more_for_the_buffer(&self) -> bool {
        self.ahead(0).text == "&" && BUFFER_ITEMS.contains(&self.ahead(1).text.as_str())
    }

    fn buffer_item(&mut self) -> Parsed<Vec<Expr>> {
        self.refuse_undefined(&["CURVE", "AUDIO"])?;
        let start = self.start();
        let mut calls = Vec::new();
        let (call, operands) = if self.eat("PARAMETERS") {
            return self.separated(",", Self::parameter);
        } else if let Some(call) =
            self.choose(&[("CHARACTER", Call::Character), ("STRING", Call::String)])
        {
            (call, vec![self.expression()?])
        } else if self.eat("VECTOR") {
            if self.eat("FROM") {
                let point = self.point()?;
                calls.push(self.finish(
                    start,
                    Kind::Library(Call::Position { beam_on: false }, point),
                ));
            }
            self.need("TO", "write VECTOR FROM x, y TO x, y; FROM may be left out")?;
            (Call::VectorTo, self.point()?)
        } else if self.eat("POSITION") {
            let beam_on = self.choose(&SWITCH).unwrap_or(false);
            self.need("BEAM TO", "write POSITION BEAM TO x, y")?;
            (Call::Position { beam_on }, self.point()?)
        } else {
            return Err(self.expected(
                "something to append",
                "append MESSAGE BYTE, PARAMETERS, CHARACTER, STRING, VECTOR or POSITION",
            ));
        };
        calls.push(self.finish(start, Kind::Library(call, operands)));
        Ok(calls)
    }

    fn point(&mut self) -> Parsed<Vec<Expr>> {
        let x = self.expression()?;
        self.need(",", "a point is written x, y")?;
        Ok(vec![x, self.expression()?])
    }

    fn parameter(&mut self) -> Parsed<Expr> {
        const FORM: &str = "the parameters are INTENSITY TO x, CHARACTER WIDTH TO x, BLINK ON or OFF, and ITALICS ON or OFF";
        let start = self.start();
        let switches = [
            ("BLINK ON", Call::Blink(true)),
            ("BLINK OFF", Call::Blink(false)),
            ("ITALICS ON", Call::Italics(true)),
            ("ITALICS OFF", Call::Italics(false)),
        ];
        let kind = if let Some(call) = self.choose(&switches) {
            Kind::Library(call, Vec::new())
        } else if let Some(call) = self.choose(&[
            ("INTENSITY TO", Call::Intensity),
            ("CHARACTER WIDTH TO", Call::CharacterWidth),
        ]) {
            Kind::Library(call, vec![self.expression()?])
        } else {
            return Err(self.expected("a parameter", FORM));
        };
        Ok(self.finish(start, kind))
    }

    fn tree_statement(&mut self) -> Parsed<Option<Kind>> {
        const INSERT: &str = "write INSERT x AS LEFT BROTHER, RIGHT BROTHER, FIRST DAUGHTER or LAST DAUGHTER OF pointer";
        let kind = if self.eat("SET POINTER") {
            let pointer = self.name()?;
            self.need("TO", "write SET POINTER P TO DOWN T")?;
            Kind::SetPointer(pointer, Box::new(self.node()?))
        } else if self.eat("INSERT") {
            let new = self.node()?;
            self.need("AS", INSERT)?;
            let position = self
                .choose(&POSITIONS)
                .ok_or_else(|| self.expected("a place", INSERT))?;
            self.need("OF", INSERT)?;
            Kind::Insert(Box::new(new), position, Box::new(self.node()?))
        } else if self.eat("REPLACE") {
            let old = self.node()?;
            self.need("WITH", "write REPLACE T WITH (A B)")?;
            Kind::Replace(Box::new(old), Box::new(self.node()?))
        } else if self.eat("DELETE") {
            Kind::Delete(Box::new(self.node()?))
        } else {
            return Ok(None);
        };
        Ok(Some(kind))
    }

    /// The directions are not reserved: one is a direction only before a name.
    fn sees_a_step(&self) -> bool {
        DIRECTIONS
            .iter()
            .any(|(word, _)| self.ahead(0).text == *word)
            && self.ahead(1).is_name()
    }

    /// A name, steps from one, or a tree in parentheses.
    fn node(&mut self) -> Parsed<Expr> {
        let start = self.start();
        let kind = if self.sees_a_step()
            && let Some(direction) = self.choose(&DIRECTIONS)
        {
            Kind::Step(direction, Box::new(self.nested(Self::node)?))
        } else if self.eat("(") {
            let mut daughters = Vec::new();
            while !self.eat(")") {
                daughters.push(self.nested(Self::node)?);
                self.eat(",");
            }
            Kind::Tree(daughters)
        } else {
            Kind::Name(self.name()?)
        };
        Ok(self.finish(start, kind))
    }
}
