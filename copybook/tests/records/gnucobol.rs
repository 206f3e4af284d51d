//! Random layouts, written and read by real GnuCOBOL programs.

use std::fs;
use std::path::Path;
use std::process::Command;

use copybook::{Copybook, Decoder, Format};
use fastrand::Rng;

use crate::{encode, options};

const LAYOUTS: usize = 40;

enum Holds {
    Text(usize),
    /// Its digits, of which `scale` follow the point.
    Number {
        signed: bool,
        digits: usize,
        scale: usize,
    },
    Float,
    Members(Vec<Item>),
}

struct Item {
    name: String,
    clauses: String,
    occurs: Option<usize>,
    holds: Holds,
}

fn number(rng: &mut Rng) -> (String, Holds) {
    const USAGES: &str = "DISPLAY,SIGN LEADING,SIGN LEADING SEPARATE,SIGN TRAILING SEPARATE,COMP-3,\
        COMP-6,COMP,COMP SYNC,BINARY SYNC,COMP-5,COMP-5 SYNC,COMP-X";
    let usage = rng.choice(USAGES.split(',').collect::<Vec<_>>()).unwrap();
    let signed = usage.starts_with("SIGN") || rng.bool() && !matches!(usage, "COMP-6" | "COMP-X");
    let most = if rng.bool() { 5 } else { 17 };
    let digits = rng.usize(1..=most);
    let scale = if rng.bool() { 0 } else { rng.usize(0..digits) };
    let sign = if signed { "S" } else { "" };
    let fraction = if scale > 0 {
        format!("V9({scale})")
    } else {
        String::new()
    };
    let clauses = format!("PIC {sign}9({}){fraction} {usage}", digits - scale);
    (
        clauses,
        Holds::Number {
            signed,
            digits,
            scale,
        },
    )
}

fn field(rng: &mut Rng) -> (String, Holds) {
    let others = [
        ("BINARY-CHAR", true, 2, 0),
        ("BINARY-SHORT UNSIGNED", false, 4, 0),
        ("BINARY-LONG SYNC", true, 9, 0),
        ("BINARY-DOUBLE SIGNED", true, 17, 0),
        ("PIC X COMP-X", false, 2, 0),
        ("PIC X(3) COMP-X", false, 7, 0),
        ("PIC X(3) COMP-5", false, 7, 0),
        ("PIC -ZZ,ZZ9.99", true, 7, 2),
        ("PIC $$$,$$9.9CR", true, 6, 1),
    ];
    match rng.u8(0..10) {
        0 | 1 => {
            let size = rng.usize(1..6);
            (format!("PIC X({size})"), Holds::Text(size))
        }
        2 => (
            rng.choice(["COMP-1", "COMP-2", "COMP-1 SYNC", "COMP-2 SYNC"])
                .unwrap()
                .into(),
            Holds::Float,
        ),
        3 | 4 => {
            let (clauses, signed, digits, scale) = rng.choice(others).unwrap();
            (
                clauses.into(),
                Holds::Number {
                    signed,
                    digits,
                    scale,
                },
            )
        }
        _ => number(rng),
    }
}

fn members(rng: &mut Rng, parent: &str, depth: usize) -> Vec<Item> {
    let count = rng.usize(1..=4 - depth) + usize::from(depth == 0);
    let item = |index| {
        let name = format!("{parent}-{index}");
        let (clauses, holds) = match depth < 2 && rng.u8(0..3) == 0 {
            true => (
                String::new(),
                Holds::Members(members(rng, &name, depth + 1)),
            ),
            false => field(rng),
        };
        let occurs = (rng.u8(0..4) == 0).then(|| rng.usize(1..=3));
        Item {
            name,
            clauses,
            occurs,
            holds,
        }
    };
    (0..count).map(item).collect()
}

fn describe(items: &[Item], level: usize, text: &mut String) {
    for Item {
        name,
        clauses,
        occurs,
        holds,
    } in items
    {
        let occurs = occurs.map_or(String::new(), |count| format!(" OCCURS {count}"));
        *text += &format!("{level:02} {name} {clauses}{occurs}.\n");
        if let Holds::Members(members) = holds {
            describe(members, level + 1, text);
        }
    }
}

/// A row of random values, as JSON, and as COBOL's name and literal for each field.
struct Row {
    json: String,
    fields: Vec<(String, String)>,
}

impl Row {
    fn new(rng: &mut Rng, items: &[Item]) -> Self {
        let mut row = Self {
            json: String::new(),
            fields: Vec::new(),
        };
        row.json = row.object(rng, items, "") + "\n";
        row
    }

    fn object(&mut self, rng: &mut Rng, items: &[Item], subscripts: &str) -> String {
        let member = |item: &Item| {
            let Some(count) = item.occurs else {
                return format!("\"{}\":{}", item.name, self.value(rng, item, subscripts));
            };
            let values =
                (1..=count).map(|index| self.value(rng, item, &format!("{subscripts} {index}")));
            format!(
                "\"{}\":[{}]",
                item.name,
                values.collect::<Vec<_>>().join(",")
            )
        };
        format!(
            "{{{}}}",
            items.iter().map(member).collect::<Vec<_>>().join(",")
        )
    }

    fn value(&mut self, rng: &mut Rng, item: &Item, subscripts: &str) -> String {
        let value = match item.holds {
            Holds::Members(ref members) => return self.object(rng, members, subscripts),
            Holds::Text(size) => format!(
                "\"{}\"",
                (0..size).map(|_| rng.alphanumeric()).collect::<String>()
            ),
            Holds::Float => format!("{:?}", f64::from(rng.i32(-999..999)) / 4.0),
            Holds::Number {
                signed,
                digits,
                scale,
            } => {
                let magnitude = rng.u64(1..10_u64.pow(digits as u32));
                let mut text = format!("{magnitude:0width$}", width = scale + 1);
                if scale > 0 {
                    text.insert(text.len() - scale, '.');
                }
                if signed && rng.bool() {
                    format!("-{text}")
                } else {
                    text
                }
            }
        };
        let name = match subscripts {
            "" => item.name.clone(),
            _ => format!("{} ({subscripts})", item.name),
        };
        self.fields.push((name, value.clone()));
        value
    }
}

/// Writes `theirs` to its file, and reads `ours`, showing each field that differs.
fn procedure(file: &str, theirs: &Row, ours: &Row) -> String {
    let mut text = format!("MOVE '{file}.theirs' TO PATH OPEN OUTPUT {file}\n");
    for (name, value) in &theirs.fields {
        text += &format!("MOVE {value} TO {name}\n");
    }
    text += &format!(
        "WRITE R{file} CLOSE {file}\nMOVE '{file}.ours' TO PATH OPEN INPUT {file} READ {file}\n"
    );
    for (name, value) in &ours.fields {
        let holder = if value.starts_with('"') {
            "CHARS"
        } else {
            "NUM"
        };
        text += &format!(
            "MOVE {name} TO {holder} IF {holder} NOT = {value} DISPLAY '{name} ' {holder} END-IF\n"
        );
    }
    text + &format!("CLOSE {file}.\n")
}

fn run(command: &mut Command, directory: &Path) -> String {
    let output = command.current_dir(directory).output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}

fn agrees(dialect: &str, flags: &[&str], seed: u64) {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join(dialect);
    fs::create_dir_all(&directory).unwrap();
    let rng = &mut Rng::with_seed(seed);
    let words = format!("dialect={dialect} recfm=F");
    let [mut selects, mut files, mut procedures] = [const { String::new() }; 3];
    let mut expected = Vec::new();
    for file in (0..LAYOUTS).map(|number| format!("F{number}")) {
        let items = members(rng, &file, 0);
        let mut copybook = format!("FD {file}.\n01 R{file}.\n");
        describe(&items, 2, &mut copybook);
        let theirs = Row::new(rng, &items);
        let ours = Row::new(rng, &items);
        let record = encode(&copybook, &words, &ours.json).unwrap();
        fs::write(directory.join(format!("{file}.ours")), record).unwrap();
        selects += &format!("SELECT {file} ASSIGN USING PATH.\n");
        files += &copybook;
        procedures += &procedure(&file, &theirs, &ours);
        expected.push((file, copybook, theirs.json));
    }
    let program = format!(
        "IDENTIFICATION DIVISION. PROGRAM-ID. LAYOUTS.\n\
        ENVIRONMENT DIVISION. INPUT-OUTPUT SECTION. FILE-CONTROL.\n{selects}\
        DATA DIVISION. FILE SECTION.\n{files}\
        WORKING-STORAGE SECTION. 01 PATH PIC X(20). 01 CHARS PIC X(9). 01 NUM PIC S9(18)V9(18).\n\
        PROCEDURE DIVISION.\n{procedures}DISPLAY 'done'.\n"
    );
    fs::write(directory.join("layouts.cob"), &program).unwrap();
    run(
        Command::new("cobc")
            .args(["-x", "-free", "layouts.cob"])
            .args(flags),
        &directory,
    );
    let shown = run(&mut Command::new(directory.join("layouts")), &directory);
    let program = Copybook::parse_with(&program, &options("record=F0")).unwrap();
    for (file, copybook, row) in expected {
        let record = fs::read(directory.join(format!("{file}.theirs"))).unwrap();
        let decoder = Decoder::new(&program, &options(&format!("{words} record={file}"))).unwrap();
        let mut decoded = Vec::new();
        let records = decoder.open(&record[..], None);
        let written = records.and_then(|it| it.write(Format::JsonLines, &mut decoded, None));
        written.unwrap_or_else(|error| panic!("{error}\n{copybook}"));
        assert_eq!(String::from_utf8(decoded).unwrap(), row, "{copybook}");
    }
    assert_eq!(shown, "done\n");
}

#[test]
#[ignore = "needs GnuCOBOL"]
fn gnucobol_agrees() {
    agrees("gnucobol", &[], 1);
}

#[test]
#[ignore = "needs GnuCOBOL"]
fn gnucobol_as_micro_focus_agrees() {
    // Micro Focus ignores SYNC, and so does -std=mf-strict, but -std=mf must be told to.
    agrees(
        "microfocus",
        &["-std=mf", "-fsynchronized-clause=ignore"],
        2,
    );
}
