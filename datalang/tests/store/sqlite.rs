//! Random loads, updates, removals, joins and queries give the answers that SQLite gives.
//!
//! In SQL every number is a whole count of thousandths, so both sides are exact.

use std::fmt::Write as _;
use std::io::Write as _;
use std::process::Command;

use datalang::{Session, Store};
use fastrand::Rng;

use crate::{converse, session_on};

#[derive(Clone, Copy)]
enum Kind {
    /// Its digits and places, and the largest magnitude that is loaded, in units of the last.
    Number(usize, u32, i64),
    Str(usize),
    Text(usize),
}

const TYPED: [(&str, Kind); 7] = [
    ("ID", Kind::Number(18, 0, 20_000)),
    ("AMT", Kind::Number(12, 2, 3000)),
    ("WIDE", Kind::Number(30, 3, 10_000_000_000)),
    ("FEW", Kind::Number(9, 1, 4)),
    ("CODE", Kind::Str(3)),
    ("NAME", Kind::Text(14)),
    ("NOTE", Kind::Text(40)),
];
const UNTYPED: [(&str, Kind); 3] = [
    ("ID", Kind::Str(7)),
    ("CODE", Kind::Str(2)),
    ("NOTE", Kind::Str(20)),
];

/// One thing, as each side spells it.
struct Both {
    ours: String,
    sql: String,
}

fn both(ours: impl ToString, sql: impl ToString) -> Both {
    Both {
        ours: ours.to_string(),
        sql: sql.to_string(),
    }
}

fn number(units: i64, scale: u32) -> Both {
    let (sign, step) = (if units < 0 { "-" } else { "" }, 10_i64.pow(scale));
    let ours = match scale as usize {
        0 => units.to_string(),
        places => format!(
            "{sign}{}.{:0places$}",
            units.abs() / step,
            units.abs() % step
        ),
    };
    both(ours, units * (1000 / step))
}

/// A numeral as SQLite shows it. Null stays empty.
fn thousandths(numeral: &str) -> String {
    let (whole, fraction) = numeral.split_once('.').unwrap_or((numeral, ""));
    match numeral {
        "" => String::new(),
        _ => format!("{whole}{fraction:0<3}")
            .parse::<i64>()
            .unwrap()
            .to_string(),
    }
}

impl Kind {
    fn width(self) -> usize {
        match self {
            Self::Number(digits, scale, _) => digits + 1 + usize::from(scale > 0),
            Self::Str(size) | Self::Text(size) => size,
        }
    }

    fn is_number(self) -> bool {
        matches!(self, Self::Number(..))
    }
}

struct Scenario {
    random: Rng,
    fields: &'static [(&'static str, Kind)],
    session: Session,
    sql: String,
    /// Each request, and its answer as SQLite would show it.
    answers: Vec<(String, String)>,
}

impl Scenario {
    fn list(&mut self, inverted_in_four: u8) -> String {
        let mut text = "LIST R STRUCT".to_owned();
        for (name, kind) in self.fields {
            let option = if self.random.u8(..4) < inverted_in_four {
                ", I=D"
            } else {
                ""
            };
            text += &match kind {
                Kind::Number(digits, scale, _) => {
                    format!(" {name} DECIMAL ({digits}, {scale}){option}")
                }
                Kind::Str(size) => format!(" {name} STR ({size}){option}"),
                Kind::Text(size) => format!(" {name} TEXT ({size}){option}"),
            };
        }
        text + " END"
    }

    fn field(&mut self) -> (&'static str, Kind) {
        self.fields[self.random.usize(..self.fields.len())]
    }

    /// Ours has no quotes.
    fn value(&mut self, kind: Kind) -> Both {
        let random = &mut self.random;
        let letters = match kind {
            Kind::Number(..) if random.u8(..12) == 0 => return both("", "NULL"),
            Kind::Number(_, scale, most) => return number(random.i64(-most..=most), scale),
            Kind::Str(_) => ['a', 'b', 'c', 'Z'],
            Kind::Text(_) => ['a', 'b', 'é', '€'],
        };
        // A rare long one leaves some chunks without a column, and shares a key's prefix.
        let stem = if random.u16(..3000) == 0 {
            kind.width().saturating_sub(4)
        } else {
            0
        };
        let length = random.usize(..=kind.width().min(if kind.width() == 7 { 7 } else { 4 }));
        let text = String::from(letters[2]).repeat(stem)
            + &String::from_iter(
                (0..length.min(kind.width() - stem)).map(|_| letters[random.usize(..4)]),
            );
        both(&text, format!("'{text}'"))
    }

    fn constant(&mut self, kind: Kind) -> Both {
        let value = self.value(kind);
        match kind.is_number() && !value.ours.is_empty() && self.random.bool() {
            true => value,
            false => both(format!("'{}'", value.ours), value.sql),
        }
    }

    /// On a member of `file`, and perhaps on the fields of `outer`.
    fn condition(&mut self, file: &str, outer: &str, depth: u8) -> Both {
        let choice = if depth == 0 { 9 } else { self.random.u8(..9) };
        if choice < 4 {
            let [a, b] = [(); 2].map(|()| self.condition(file, outer, depth - 1));
            let (not, word) =
                [("", "AND"), ("", "AND"), ("", "OR"), ("NOT", "OR")][usize::from(choice)];
            return both(
                format!("({not} {} {word} {})", a.ours, b.ours),
                format!("({not} ({} {word} {}))", a.sql, b.sql),
            );
        }
        let operators = [
            ("EQ", "="),
            ("EQ", "="),
            ("NE", "<>"),
            ("LT", "<"),
            ("GT", ">"),
            ("LE", "<="),
            ("GE", ">="),
        ];
        let operator = operators[self.random.usize(..operators.len())];
        let ((name, kind), (other, its_kind)) = (self.field(), self.field());
        let right = match kind {
            _ if kind.is_number() == its_kind.is_number() && self.random.u8(..3) == 0 => {
                let owner = if self.random.bool() { file } else { outer };
                both(format!("{owner}.R.{other}"), format!("{owner}.{other}"))
            }
            Kind::Number(_, scale, most) if self.random.u8(..4) == 0 => {
                let most = most * 10_i64.pow(3 - scale);
                number(self.random.i64(-most..=most), 3)
            }
            _ => self.constant(kind),
        };
        both(
            format!("{file}.R.{name} {} {}", operator.0, right.ours),
            format!("{file}.{name} {} {}", operator.1, right.sql),
        )
    }

    fn send(&mut self, request: &str) -> String {
        let replies = converse(&mut self.session, request);
        assert!(
            !replies.lines().any(|line| line.starts_with("550 ")),
            "{request:.300}\n{replies:.300}"
        );
        String::from_utf8(replies.chars().map(|byte| byte as u8).collect()).unwrap()
    }

    fn ask(&mut self, ours: String, sql: String, read: impl FnOnce(&str) -> String) {
        let answer = read(&self.send(&ours));
        writeln!(self.sql, "{sql}; SELECT '#';").unwrap();
        self.answers.push((ours, answer));
    }

    fn ask_members(&mut self, ours: String, sql: String) {
        let fields = self.fields;
        let row = |line: &str| {
            let mut rest = line.chars();
            let values = fields.iter().map(|(_, kind)| {
                let text: String = rest.by_ref().take(kind.width()).collect();
                match kind.is_number() {
                    true => thousandths(text.trim()),
                    false => text.trim_end().to_owned(),
                }
            });
            values.collect::<Vec<_>>().join("|") + "\n"
        };
        self.ask(ours, sql, |replies| {
            replies
                .lines()
                .skip(1)
                .take_while(|line| *line != "\x1A")
                .map(row)
                .collect()
        });
    }

    /// For a reply such as `250 updated 3 members`.
    fn ask_changes(&mut self, ours: String, sql: String) {
        let count = |reply: &str| reply.split(' ').nth(2).unwrap().to_owned() + "\n";
        self.ask(ours, sql + "; SELECT changes()", count);
    }

    fn load(&mut self, file: &str, count: usize) {
        let mut request = format!("MODE {file} APPEND; {file} = P;\n");
        for _ in 0..count {
            let mut values = Vec::new();
            for &(_, kind) in self.fields {
                let (value, width) = (self.value(kind), kind.width());
                request += &match kind.is_number() {
                    true => format!("{:>width$}", value.ours),
                    false => format!("{:width$}", value.ours),
                };
                values.push(value.sql);
            }
            request.push('\n');
            writeln!(
                self.sql,
                "INSERT INTO {file} VALUES ({});",
                values.join(",")
            )
            .unwrap();
        }
        self.send(&format!("{request}\\.\nMODE {file} WRITE;"));
    }

    /// An equality, which selects few members.
    fn narrow_condition(&mut self) -> Both {
        let (name, kind) = self.field();
        let value = self.constant(kind);
        both(
            format!("F.R.{name} EQ {}", value.ours),
            format!("F.{name} = {}", value.sql),
        )
    }

    fn update(&mut self, condition: Both) {
        let (name, kind) = self.field();
        let constant = self.constant(kind);
        let value = match (kind.is_number(), self.random.u8(..3)) {
            (true, 0) => both(
                format!("{name} - {}", constant.ours),
                format!("{name} - ({})", constant.sql),
            ),
            (true, 1) => both(
                format!("-1 * ({name} + 2)"),
                format!("-1 * ({name} + 2000)"),
            ),
            (false, 0) => both("CODE", "CODE"),
            _ => constant,
        };
        self.ask_changes(
            format!(
                "UPDATE F.R WITH {} {name} = {} END;",
                condition.ours, value.ours
            ),
            format!(
                "UPDATE F SET {name} = {} WHERE {}",
                value.sql, condition.sql
            ),
        );
    }

    fn join(&mut self) {
        let (inner, kind) = self.field();
        let (outer, its_kind) = self.field();
        let outer = if kind.is_number() == its_kind.is_number() {
            outer
        } else {
            inner
        };
        let Both { ours, sql } = self.condition("F", "G", 1);
        let columns: Vec<_> = self.fields[1..]
            .iter()
            .map(|(name, _)| format!("F.{name}"))
            .collect();
        self.ask_members(
            format!("FOR G.R FOR P.R, F.R WITH F.R.{inner} EQ G.R.{outer} AND {ours} R = R; ID = G.R.ID END END;"),
            format!(
                "SELECT G.ID, {} FROM G, F WHERE F.{inner} = G.{outer} AND {sql} ORDER BY G.rowid, F.rowid",
                columns.join(",")
            ),
        );
    }

    fn step(&mut self) {
        let condition = match self.random.u8(..3) {
            0 => self.narrow_condition(),
            _ => self.condition("F", "F", 2),
        };
        let Both { ours, sql } = &condition;
        let item = |reply: &str| reply.lines().next().unwrap()["210-".len()..].to_owned();
        match (self.random.u8(..20), self.field()) {
            (0..2, _) => {
                let count = [1, 30, 700, 4100][self.random.usize(..4)];
                self.load("F", count);
            }
            (2..7, _) => self.update(condition),
            (7..9, _) => {
                let limit = self.narrow_condition();
                let limit = if self.random.u8(..4) == 0 {
                    self.condition("F", "F", 0)
                } else {
                    limit
                };
                self.ask_changes(
                    format!("REMOVE F.R WITH {ours} AND {};", limit.ours),
                    format!("DELETE FROM F WHERE {sql} AND {}", limit.sql),
                );
            }
            (9..11, _) => self.join(),
            (11..14, _) => self.ask_members(
                format!("P = F WITH {ours};"),
                format!("SELECT * FROM F WHERE {sql} ORDER BY rowid"),
            ),
            (14..18, (name, Kind::Number(..))) => self.ask(
                format!("SUM F.R.{name} WITH {ours};"),
                format!("SELECT coalesce(sum({name}), 0) FROM F WHERE {sql}"),
                |reply| thousandths(&item(reply)) + "\n",
            ),
            _ => self.ask(
                format!("COUNT F.R WITH {ours};"),
                format!("SELECT count(*) FROM F WHERE {sql}"),
                |reply| item(reply) + "\n",
            ),
        }
    }
}

fn agree(seed: u64) {
    let directory = tempfile::tempdir().unwrap();
    let mut scenario = Scenario {
        random: Rng::with_seed(seed),
        fields: if seed % 4 == 3 { &UNTYPED } else { &TYPED },
        session: session_on(&Store::open(&directory).unwrap()),
        sql: String::new(),
        answers: Vec::new(),
    };
    let names: Vec<_> = scenario.fields.iter().map(|(name, _)| *name).collect();
    for file in ["F", "G"] {
        let list = scenario.list([0, 2, 4][seed as usize % 3]);
        scenario.send(&format!("CREATE {file} FILE {list};"));
        writeln!(scenario.sql, "CREATE TABLE {file} ({});", names.join(",")).unwrap();
    }
    let list = scenario.list(0);
    scenario.send(&format!("CREATE P TEMP PORT {list};"));
    let count = scenario.random.usize(3500..9000);
    scenario.load("F", count);
    scenario.load("G", 8);
    (0..70).for_each(|_| scenario.step());
    scenario.ask_members(
        "P = F;".to_owned(),
        "SELECT * FROM F ORDER BY rowid".to_owned(),
    );

    let mut script = tempfile::NamedTempFile::new().unwrap();
    script.write_all(scenario.sql.as_bytes()).unwrap();
    let mut sqlite = Command::new("sqlite3");
    let output = sqlite
        .arg("-bail")
        .stdin(script.reopen().unwrap())
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let expected = String::from_utf8(output.stdout).unwrap();
    assert_eq!(expected.matches("#\n").count(), scenario.answers.len());
    for ((request, ours), theirs) in scenario.answers.iter().zip(expected.split("#\n")) {
        let difference = ours.lines().zip(theirs.lines()).find(|(a, b)| a != b);
        assert!(
            ours == theirs,
            "seed {seed}: {request}\nours and SQLite's: {difference:?}"
        );
    }
}

#[test]
#[ignore = "needs sqlite3"]
fn random_requests_agree_with_sqlite() {
    let seeds = std::env::var("DRS_SEEDS").map_or(6, |count| count.parse().unwrap());
    (0..seeds).for_each(agree);
}
