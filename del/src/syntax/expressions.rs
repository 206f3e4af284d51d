//! The grammar of conditions and arithmetic.

use super::lexer::Kind as TokenKind;
use super::parser::{Parsed, Parser};
use super::{Expr, Kind};
use crate::value::{Operator, Relation, Unary};

const RELATIONS: [(&str, Relation); 6] = [
    ("=", Relation::EQUAL),
    ("#", Relation::EQUAL.negated()),
    ("<", Relation::LESS),
    (">=", Relation::LESS.negated()),
    (">", Relation::GREATER),
    ("<=", Relation::GREATER.negated()),
];

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        // OR binds tighter than AND in RFC 5.
        self.nested(|parser| {
            parser.joined("AND", Kind::All, |parser| {
                parser.joined("OR", Kind::Any, Self::negation)
            })
        })
    }

    pub(super) fn boxed(&mut self) -> Parsed<Box<Expr>> {
        self.expression().map(Box::new)
    }

    /// An expression, unless what follows ends a statement.
    pub(super) fn optional(&mut self) -> Parsed<Option<Box<Expr>>> {
        let ends = [";", ")", ",", "END", "ENDP", "ELSE", "OTHERWISE"]
            .contains(&self.ahead(0).text.as_str());
        (!ends).then(|| self.boxed()).transpose()
    }

    fn joined(
        &mut self,
        word: &str,
        kind: fn(Vec<Expr>) -> Kind,
        part: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        let start = self.start();
        let mut parts = self.separated(word, part)?;
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            self.finish(start, kind(parts))
        })
    }

    fn negation(&mut self) -> Parsed<Expr> {
        let start = self.start();
        if self.eat("NOT") {
            let operand = self.nested(Self::negation)?;
            return Ok(self.finish(start, Kind::Not(Box::new(operand))));
        }
        let (left, relation) = match self.choose(&RELATIONS) {
            Some(relation) => (None, relation),
            None => {
                let left = self.sum()?;
                let Some(relation) = self.choose(&RELATIONS) else {
                    return Ok(left);
                };
                (Some(Box::new(left)), relation)
            }
        };
        let right = self.sum()?;
        Ok(self.finish(start, Kind::Compare(left, relation, Box::new(right))))
    }

    fn chain(
        &mut self,
        operators: &[(&str, Operator)],
        operand: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        let start = self.start();
        let (first, mut rest) = (operand(self)?, Vec::new());
        while !self.sees_more_for_the_buffer()
            && !self.sees_a_closing_slash()
            && let Some(operator) = self.choose(operators)
        {
            rest.push((operator, operand(self)?));
        }
        Ok(if rest.is_empty() {
            first
        } else {
            self.finish(start, Kind::Chain(Box::new(first), rest))
        })
    }

    fn sum(&mut self) -> Parsed<Expr> {
        self.chain(
            &[("+", Operator::Add), ("-", Operator::Subtract)],
            |parser| {
                parser.chain(
                    &[
                        ("*", Operator::Multiply),
                        ("/", Operator::Divide),
                        ("^", Operator::Modulo),
                    ],
                    Self::factor,
                )
            },
        )
    }

    fn sees_complement(&mut self) -> bool {
        self.sees("- -") && self.ahead(0).span.end == self.ahead(1).span.start
    }

    fn factor(&mut self) -> Parsed<Expr> {
        if self.sees("-") && !self.sees_complement() {
            return self.unary("-", Unary::Negate, Self::factor);
        }
        self.chain(
            &[
                ("|", Operator::Or),
                ("/\\", Operator::Xor),
                ("&", Operator::And),
            ],
            Self::complement,
        )
    }

    fn complement(&mut self) -> Parsed<Expr> {
        if self.sees_complement() {
            self.unary("- -", Unary::Complement, Self::complement)
        } else if self.sees("-") {
            self.unary("-", Unary::Negate, Self::complement)
        } else {
            self.primary()
        }
    }

    fn unary(
        &mut self,
        phrase: &str,
        operator: Unary,
        operand: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        let start = self.start();
        self.eat(phrase);
        let operand = self.nested(operand)?;
        Ok(self.finish(start, Kind::Unary(operator, Box::new(operand))))
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let start = self.start();
        let kind = if let Some(constant) = self.literal() {
            constant
        } else if self.eat("(") {
            return self.parenthesised(start);
        } else if let Some(operator) =
            self.choose(&[("MIN", Operator::Min), ("MAX", Operator::Max)])
        {
            self.extreme(operator)?
        } else if let Some(kind) = self.control()? {
            kind
        } else if let Some(kind) = self.library()? {
            kind
        } else {
            self.named()?
        };
        Ok(self.finish(start, kind))
    }

    fn literal(&mut self) -> Option<Kind> {
        let mut text: Option<Vec<u8>> = None;
        while let TokenKind::String(piece) = &self.ahead(0).kind {
            text.get_or_insert_default().extend(piece);
            self.take_if(|_| true);
        }
        let number = match self.ahead(0).kind {
            TokenKind::Integer(integer) if text.is_none() => Kind::Integer(integer),
            TokenKind::Real(real) if text.is_none() => Kind::Real(real),
            _ => return text.map(Kind::String),
        };
        self.take_if(|_| true);
        Some(number)
    }

    /// A series, after its opening parenthesis.
    fn parenthesised(&mut self, start: usize) -> Parsed<Expr> {
        let mut series = self.separated(";", Self::statement)?;
        self.need(
            ")",
            "a procedure has one argument at most, and a tree is built with REPLACE T WITH (A B)",
        )?;
        Ok(if series.len() == 1 {
            series.remove(0)
        } else {
            self.finish(start, Kind::Block(series))
        })
    }

    /// RFC 5 closes the list of MIN or MAX with a `/`.
    fn sees_a_closing_slash(&self) -> bool {
        self.ahead(0).text == "/"
            && [";", ")", "END", "ENDP", "THEN", "ELSE", "DO", "IN"]
                .contains(&self.ahead(1).text.as_str())
    }

    /// `MIN(a, b)` or `MIN a, b`.
    fn extreme(&mut self, operator: Operator) -> Parsed<Kind> {
        let mut depth = 0;
        let mut enclosed = self.tokens.iter().map_while(|token| {
            depth += i32::from(token.text == "(") - i32::from(token.text == ")");
            (depth > 0 && token.text != "ENDP").then_some(depth == 1 && token.text == ",")
        });
        let parenthesised = enclosed.any(|is_its_comma| is_its_comma) && self.eat("(");
        let mut operands = self.separated(",", Self::expression)?;
        if parenthesised {
            self.need(")", "write MIN(A, B, C)")?;
        } else if self.sees_a_closing_slash() {
            self.eat("/");
        }
        let first = operands.remove(0);
        Ok(Kind::Chain(
            Box::new(first),
            operands
                .into_iter()
                .map(|operand| (operator, operand))
                .collect(),
        ))
    }

    fn named(&mut self) -> Parsed<Kind> {
        if !self.ahead(0).is_name() {
            let hint = match self.ahead(0).text.as_str() {
                "ELSE" => "no `;` stands before ELSE",
                "INTEGER" | "REAL" | "STRING" | "TREE" | "BUFFER" | "POINTER" | "LABEL"
                | "PIPE" => "declarations come before the first statement",
                _ => "a value is a number, a string, a name or a call",
            };
            return Err(self.expected("a statement or a value", hint));
        }
        let (name, start) = (self.name()?, self.start());
        Ok(if self.eat(":=") {
            Kind::Assign(name, self.boxed()?)
        } else if self.eat("( )") {
            Kind::Apply(name, None)
        } else if self.eat("(") {
            Kind::Apply(name, Some(Box::new(self.parenthesised(start)?)))
        } else {
            Kind::Name(name)
        })
    }
}
