//! The grammar of blocks, choices, loops, calls and pipes.

use super::lexer::Kind as TokenKind;
use super::parser::{Parsed, Parser, Reported};
use super::{Expr, For, Kind};

impl Parser<'_> {
    /// Items separated by `;`, up to the word that ends them. One with a mistake is left out.
    pub(super) fn sequence<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Vec<T> {
        let ends = |parser: &Self| {
            let next = parser.ahead(0);
            next.kind == TokenKind::End
                || ["END", "ENDP", "FINISH", "OTHERWISE"].contains(&next.text.as_str())
        };
        let mut items = Vec::new();
        while !ends(self) {
            if self.eat(";") {
                continue;
            }
            items.extend(self.recovering(|parser| {
                let parsed = item(parser)?;
                if !ends(parser) && !parser.sees(";") {
                    return Err(parser.missing_semicolon());
                }
                Ok(parsed)
            }));
        }
        items
    }

    /// Where a statement goes on past its end, the cause is often a habit from another language.
    fn missing_semicolon(&mut self) -> Reported {
        let previous = self
            .tokens
            .previous_tokens()
            .next()
            .map_or("", |token| &token.text);
        let hint = match (previous, self.ahead(0).text.as_str()) {
            ("GOTO", _) => "write GO TO, in two words",
            ("AUDIO", _) => "RFC 5 names audio output, but gives it no meaning",
            (_, "MOD") => "mod is `^`",
            (")", ":=") => "a string's bytes cannot be changed",
            ("", next) if next.starts_with('X') => {
                "numbers are decimal; \"\\x1F\" gives a byte in hex"
            }
            _ => "statements are separated by `;`; note that `%` opens a comment, and mod is `^`",
        };
        self.expected("`;`", hint)
    }

    pub(super) fn statement(&mut self) -> Parsed<Expr> {
        let start = self.start();
        // RFC 5 puts a left arrow before a label.
        let arrow = usize::from(self.sees(":="));
        if !(self.ahead(arrow).is_name() && self.ahead(arrow + 1).text == ":") {
            return self.expression();
        }
        self.eat(":=");
        let label = self.name()?;
        self.eat(":");
        let statement = match [";", "END", "ENDP"].contains(&self.ahead(0).text.as_str()) {
            true => self.finish(start, Kind::Null),
            false => self.nested(Self::statement)?,
        };
        Ok(self.finish(start, Kind::Labelled(label, Box::new(statement))))
    }

    /// A construct that steers the program, if one starts here.
    pub(super) fn control(&mut self) -> Parsed<Option<Kind>> {
        type Rest<'t> = fn(&mut Parser<'t>) -> Parsed<Kind>;
        let constructs: [(&str, Rest<'_>); 14] = [
            ("BEGIN", |parser| {
                parser.until_end(Self::statement).map(Kind::Block)
            }),
            ("IF", Self::conditional),
            ("CASE", Self::case),
            ("ITHCASE", Self::ith_case),
            ("WHILE", |parser| parser.conditional_loop(false)),
            ("UNTIL", |parser| parser.conditional_loop(true)),
            ("FOR", Self::counted_loop),
            ("GO TO", |parser| parser.name().map(Kind::GoTo)),
            ("ASSIGN", Self::assign_label),
            ("CALL", Self::call),
            ("RETURN", |parser| parser.optional().map(Kind::Return)),
            ("FETCH", |parser| parser.name().map(Kind::Fetch)),
            ("STUFF", Self::stuff),
            ("NULL", |_| Ok(Kind::Null)),
        ];
        self.choose(&constructs).map(|rest| rest(self)).transpose()
    }

    fn until_end<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let begin = self
            .tokens
            .previous_tokens()
            .next()
            .map_or(0..0, |token| token.span.clone());
        let items = self.sequence(item);
        if !self.eat("END") {
            return Err(self.refuse(
                begin,
                "this BEGIN has no END",
                "add one, here or for a BEGIN inside it",
            ));
        }
        Ok(items)
    }

    /// A chain of ELSE IF stays flat, however long it is.
    fn conditional(&mut self) -> Parsed<Kind> {
        let arms = self.separated("ELSE IF", |parser| {
            let condition = parser.expression()?;
            parser.need("THEN", "write IF condition THEN statement ELSE statement")?;
            Ok((condition, parser.statement()?))
        })?;
        let otherwise = self
            .eat("ELSE")
            .then(|| self.statement().map(Box::new))
            .transpose()?;
        Ok(Kind::Choice {
            subject: None,
            arms,
            otherwise,
        })
    }

    fn case(&mut self) -> Parsed<Kind> {
        const FORM: &str =
            "write CASE value OF BEGIN condition: statement; OTHERWISE statement END";
        let subject = Some(self.boxed()?);
        self.need("OF BEGIN", FORM)?;
        let arms = self.sequence(|parser| {
            let condition = parser.expression()?;
            parser.need(":", FORM)?;
            Ok((condition, parser.statement()?))
        });
        let otherwise = self
            .eat("OTHERWISE")
            .then(|| self.statement().map(Box::new))
            .transpose()?;
        self.eat(";");
        self.need("END", FORM)?;
        Ok(Kind::Choice {
            subject,
            arms,
            otherwise,
        })
    }

    fn ith_case(&mut self) -> Parsed<Kind> {
        let index = self.boxed()?;
        self.need(
            "OF BEGIN",
            "write ITHCASE number OF BEGIN statement; statement END",
        )?;
        Ok(Kind::IthCase(index, self.until_end(Self::statement)?))
    }

    fn conditional_loop(&mut self, until: bool) -> Parsed<Kind> {
        let condition = self.boxed()?;
        self.need(
            "DO",
            "write WHILE condition DO statement, or UNTIL condition DO statement",
        )?;
        Ok(Kind::Loop {
            until,
            condition,
            body: Box::new(self.statement()?),
        })
    }

    fn counted_loop(&mut self) -> Parsed<Kind> {
        const FORM: &str = "write FOR I := first BY step TO last DO statement; BY may be left out";
        let index = self.name()?;
        self.need(":=", FORM)?;
        let first = self.expression()?;
        let step = self.eat("BY").then(|| self.expression()).transpose()?;
        self.need("TO", FORM)?;
        let last = self.expression()?;
        self.need("DO", FORM)?;
        Ok(Kind::For(Box::new(For {
            index,
            first,
            step,
            last,
            body: self.statement()?,
        })))
    }

    fn assign_label(&mut self) -> Parsed<Kind> {
        let label = self.name()?;
        self.need("TO", "write ASSIGN label TO variable")?;
        Ok(Kind::AssignLabel {
            label,
            variable: self.name()?,
        })
    }

    fn call(&mut self) -> Parsed<Kind> {
        let name = self.name()?;
        Ok(Kind::Apply(
            name,
            if self.eat("( )") {
                None
            } else {
                self.optional()?
            },
        ))
    }

    fn stuff(&mut self) -> Parsed<Kind> {
        let value = self.boxed()?;
        self.need("IN", "write STUFF value IN pipe")?;
        Ok(Kind::Stuff(value, self.name()?))
    }
}
