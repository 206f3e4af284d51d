//! The grammar of programs, procedures and declarations.

use super::lexer::Kind as TokenKind;
use super::parser::{Parsed, Parser};
use super::{Declaration, Declared, Kind, Program, Routine, Type};
use crate::diagnostic::Span;

const TYPES: [(&str, Type); 3] = [
    ("INTEGER", Type::Integer),
    ("REAL", Type::Real),
    ("STRING", Type::String),
];
const HEADING: &str = "a procedure starts as `NAME PROCEDURE;`, `NAME INTEGER FUNCTION INTEGER N;` or `NAME CO-ROUTINE;`";

impl Parser<'_> {
    pub(super) fn program(&mut self) -> Program {
        let mut program = Program::default();
        if self.sees("MESSAGE") {
            program.byte_bits = self.recovering(Self::byte_size);
        }
        loop {
            self.declarations(&mut program.declarations);
            if self.sees("FINISH") || self.ahead(0).kind == TokenKind::End {
                break;
            }
            let Ok(routine) = self.routine() else {
                while !self.eat("ENDP") && self.take_if(|token| token.text != "FINISH").is_some() {}
                self.eat(".");
                continue;
            };
            program.routines.push(routine);
        }
        if self.errors.is_empty() && self.need("FINISH", "a program ends with FINISH").is_ok() {
            self.choose(&[(".", ()), (";", ())]);
            if self.ahead(0).kind != TokenKind::End {
                self.expected("nothing after FINISH", "FINISH ends the program");
            }
        }
        program
    }

    fn byte_size(&mut self) -> Parsed<(i64, Span)> {
        let form = "write MESSAGE BYTES ARE 8 BITS LONG.";
        self.need("MESSAGE BYTES ARE", form)?;
        let (TokenKind::Integer(bits), span) =
            (self.ahead(0).kind.clone(), self.ahead(0).span.clone())
        else {
            return Err(self.expected("a number of bits", form));
        };
        self.take_if(|_| true);
        self.need("BITS LONG .", form)?;
        Ok((bits, span))
    }

    fn declarations(&mut self, all: &mut Vec<Declaration>) {
        const STARTS: [&str; 10] = [
            "INTEGER", "REAL", "STRING", "TREE", "POINTER", "BUFFER", "LABEL", "PIPE", "LCL2UHR",
            "UHR2RMT",
        ];
        while self.eat(";") || STARTS.contains(&self.ahead(0).text.as_str()) {
            if STARTS.contains(&self.ahead(0).text.as_str()) {
                all.extend(self.recovering(Self::declaration).into_iter().flatten());
            }
        }
    }

    fn declaration(&mut self) -> Parsed<Vec<Declaration>> {
        self.refuse_undefined(&["LCL2UHR", "UHR2RMT"])?;
        let keyword = self.ahead(0).text.clone();
        let ty = self.choose(&TYPES);
        if ty.is_none() {
            self.eat(&keyword);
        } else if self.sees("FUNCTION") {
            return Err(self.expected("a name", HEADING));
        }
        let is_constant = ty.is_some() && self.eat("CONSTANT");
        let declarations = self.separated(",", |parser| {
            let name = parser.name()?;
            let kind = match (ty, keyword.as_str()) {
                (Some(ty), _) if is_constant => {
                    parser.need(
                        ":=",
                        "a constant has a value, as in INTEGER CONSTANT CR := 13;",
                    )?;
                    Declared::Constant(ty, parser.expression()?)
                }
                (Some(ty), _) => Declared::Variable(
                    ty,
                    parser.eat(":=").then(|| parser.expression()).transpose()?,
                ),
                (None, "TREE") => Declared::Tree,
                (None, "BUFFER") => Declared::Buffer,
                (None, "POINTER") => Declared::Variable(Type::Pointer, None),
                (None, "LABEL") => Declared::Variable(Type::Label, None),
                (None, _) => Declared::Pipe(parser.name()?),
            };
            Ok(Declaration { name, kind })
        })?;
        self.need(";", "names are separated by `,`, a first value follows `:=`, and a declaration ends with `;`")?;
        Ok(declarations)
    }

    fn routine(&mut self) -> Parsed<Routine> {
        self.refuse_undefined(&["AUDIO"])?;
        let name = match self.ahead(0).is_name() {
            true => Some(self.name()?),
            false if self.sees("CO-ROUTINE") => None,
            false => return Err(self.expected("a declaration, a procedure or FINISH", HEADING)),
        };
        let (is_coroutine, mut result, mut parameter) =
            (self.eat("CO-ROUTINE"), Type::Nothing, None);
        if !is_coroutine {
            result = self.choose(&TYPES).unwrap_or(Type::Nothing);
            self.need(
                if result == Type::Nothing {
                    "PROCEDURE"
                } else {
                    "FUNCTION"
                },
                HEADING,
            )?;
            let parenthesised = self.eat("(");
            if let Some(ty) = self.choose(&TYPES) {
                parameter = Some((ty, self.name()?));
            }
            if self.sees(",") {
                return Err(self.expected(
                    "`;`",
                    "a procedure has one argument at most; pass others in global variables",
                ));
            }
            if parenthesised {
                self.need(")", HEADING)?;
            }
        }
        self.need(";", HEADING)?;
        let mut declarations = Vec::new();
        self.declarations(&mut declarations);
        let start = self.start();
        let statements = self.sequence(Self::statement);
        let (body, end) = (
            self.finish(start, Kind::Block(statements)),
            self.ahead(0).span.clone(),
        );
        self.need(
            "ENDP .",
            "a procedure ends with `ENDP.`, and each BEGIN has one END",
        )?;
        Ok(Routine {
            name,
            is_coroutine,
            result,
            parameter,
            declarations,
            body,
            end,
        })
    }
}
