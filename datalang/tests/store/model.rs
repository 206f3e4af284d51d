//! Random loads and conditions give the same members with inversions, without, and in a model.

use datalang::Store;
use fastrand::Rng;

use crate::{members, session_on};

/// Names, offsets and sizes. C is longer than a sort digit, and D than the part that is inverted.
const FIELDS: [(&str, usize, usize); 5] = [
    ("A", 0, 1),
    ("B", 1, 9),
    ("C", 10, 14),
    ("D", 24, 202),
    ("E", 226, 2),
];

fn value(random: &mut Rng, size: usize) -> String {
    let fixed = if random.u8(..8) == 0 {
        0
    } else {
        size.saturating_sub(random.usize(3..=5))
    };
    let varying = (fixed..size).map(|_| [' ', 'a', 'b', 'é', '\t'][random.usize(..5)]);
    std::iter::repeat_n('k', fixed).chain(varying).collect()
}

/// A character for each byte, as the replies are read.
fn bytes(text: &str) -> Vec<u8> {
    text.chars().map(|character| character as u8).collect()
}

type Test = Box<dyn Fn(&[u8]) -> bool>;

fn condition(random: &mut Rng, depth: usize, model: &[Vec<u8>]) -> (String, Test) {
    if depth > 0 && random.u8(..4) > 0 {
        let ((left, a), (right, b)) = (
            condition(random, depth - 1, model),
            condition(random, depth - 1, model),
        );
        return match random.u8(..5) {
            0 => (
                format!("(NOT {left} AND {right})"),
                Box::new(move |member| !(a(member) && b(member))),
            ),
            1 | 2 => (
                format!("({left} AND {right})"),
                Box::new(move |member| a(member) && b(member)),
            ),
            _ => (
                format!("({left} OR {right})"),
                Box::new(move |member| a(member) || b(member)),
            ),
        };
    }
    let (name, offset, size) = FIELDS[random.usize(..FIELDS.len())];
    let constant = match random.choice(model).filter(|_| random.bool()) {
        Some(member) => member[offset..offset + size]
            .iter()
            .copied()
            .map(char::from)
            .collect(),
        None => {
            let length = size + 1 - random.usize(..3);
            value(random, length)
        }
    };
    let mut padded = bytes(&constant);
    padded.resize(size, b' ');
    let operators = [
        ("EQ", 0b010),
        ("EQ", 0b010),
        ("NE", 0b101),
        ("LT", 0b001),
        ("GT", 0b100),
        ("LE", 0b011),
        ("GE", 0b110),
    ];
    let (operator, accepted) = operators[random.usize(..operators.len())];
    let test = move |member: &[u8]| {
        accepted >> (member[offset..offset + size].cmp(&padded) as i8 + 1) & 1 == 1
    };
    (format!("{name} {operator} '{constant}'"), Box::new(test))
}

fn description(option: &str) -> String {
    let field = |&(name, _, size): &(&str, usize, usize)| {
        format!(
            "{name} STR ({size}){} ",
            if name == "E" { "" } else { option }
        )
    };
    format!(
        "LIST R STRUCT {} END",
        FIELDS.iter().map(field).collect::<String>()
    )
}

#[test]
fn inversions_change_no_answer() {
    for seed in 0..4 {
        let (mut random, directory) = (Rng::with_seed(515 + seed), tempfile::tempdir().unwrap());
        let session = &mut session_on(&Store::open(&directory).unwrap());
        let (keyed, plain) = (description(", I=D"), description(""));
        members(
            session,
            format!(
                "CREATE KEYED FILE {keyed}; CREATE PLAIN FILE {plain}; CREATE P TEMP PORT {plain};"
            ),
        );
        let mut model: Vec<Vec<u8>> = Vec::new();
        for _ in 0..10 {
            let mode = if random.u8(..5) == 0 {
                "WRITE"
            } else {
                "APPEND"
            };
            let (added, request) = if random.u8(..5) == 0 {
                let (text, test) = condition(&mut random, 1, &model);
                (
                    model
                        .iter()
                        .filter(|member| test(member))
                        .cloned()
                        .collect(),
                    format!("FOR @.R, @.R WITH {text} R = R END;\n"),
                )
            } else {
                let count = [0, 1, 30, 300, 600, 1500][random.usize(..6)];
                let new: Vec<String> = (0..count)
                    .map(|_| FIELDS.map(|(_, _, size)| value(&mut random, size)).concat())
                    .collect();
                (
                    new.iter().map(|member| bytes(member)).collect::<Vec<_>>(),
                    format!("@ = P;\n{}\n\\.\n", new.join("\n")),
                )
            };
            model.retain(|_| mode == "APPEND");
            model.extend(added);
            for file in ["KEYED", "PLAIN"] {
                members(
                    session,
                    bytes(&format!("MODE @ {mode}; {request}").replace('@', file)),
                );
            }
            for _ in 0..10 {
                let (text, test) = condition(&mut random, 2, &model);
                for file in ["KEYED", "PLAIN"] {
                    let found = members(
                        session,
                        bytes(&format!("FOR P.R, {file}.R WITH {text} R = R END;")),
                    );
                    let expected = model.iter().filter(|member| test(member)).cloned();
                    assert!(
                        found.iter().map(|member| bytes(member)).eq(expected),
                        "seed {seed}, {file} WITH {text}"
                    );
                }
            }
        }
    }
}

/// Enough members for trees of three levels, and for reading on several threads.
#[test]
fn a_large_file_keeps_its_order() {
    let directory = tempfile::tempdir().unwrap();
    let session = &mut session_on(&Store::open(&directory).unwrap());
    let all: Vec<String> = (0..70_000)
        .map(|index| format!("{:030}{:02}", index * 7919 % 70_000, index % 50))
        .collect();
    let list = "LIST R STRUCT K STR (30), I=D G STR (2), I=D END";
    members(
        session,
        format!(
            "CREATE F FILE {list}; CREATE P TEMP PORT {list}; F = P;\n{}\x1A",
            all.concat()
        ),
    );
    let (low, high) = (format!("{:030}", 41_000), format!("{:030}", 42_000));
    type Wanted<'a> = &'a dyn Fn(&str) -> bool;
    let cases: [(String, Wanted); 4] = [
        (format!("K EQ '{low}'"), &|member| member[..30] == low),
        (format!("K GE '{low}' AND K LT '{high}'"), &|member| {
            (&*low..&*high).contains(&&member[..30])
        }),
        (format!("K GT '{low}'"), &|member| member[..30] > *low),
        ("G EQ '07' OR G EQ '49'".into(), &|member| {
            ["07", "49"].contains(&&member[30..])
        }),
    ];
    for (text, test) in cases {
        let found = members(session, format!("FOR P.R, F.R WITH {text} R = R END;"));
        assert!(
            !found.is_empty() && found.iter().eq(all.iter().filter(|member| test(member))),
            "{text}"
        );
    }
}
