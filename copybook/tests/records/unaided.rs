//! Files of a random dialect, framing and kind of table, read with only their code page given.

use copybook::{Error, Format};
use fastrand::Rng;

use crate::{decode, decoder, encode};

/// Writes a random JSON value of some item, as `decode` spells it.
type Maker = Box<dyn Fn(&mut Rng) -> String>;

const WORDS: [&str; 10] = [
    "OSLO", "Lima", "ACME", "PAID", "N", "A17", "north", "Y", "2026", "MAIN",
];

fn text(random: &mut Rng) -> (String, Maker) {
    let length = random.usize(1..16);
    let maker = move |random: &mut Rng| {
        let words: Vec<_> = (0..random.usize(1..4))
            .map(|_| WORDS[random.usize(..WORDS.len())])
            .collect();
        let mut text = words.join(" ");
        text.truncate(length);
        format!("\"{}\"", text.trim_end())
    };
    (format!("PIC X({length})"), Box::new(maker))
}

fn number(random: &mut Rng) -> (String, Maker) {
    let usages = [
        "",
        "",
        "COMP-3",
        "COMP-3",
        "COMP",
        "COMP",
        "COMP-5",
        "COMP SYNC",
    ];
    let usage = usages[random.usize(..usages.len())];
    let whole = random.u32(1..=12);
    let has_cents = random.usize(..3) == 0;
    let is_signed = random.bool();
    // Some fields hold counts far below their pictures, and others fill them.
    let digits = if random.bool() {
        whole
    } else {
        random.u32(1..=whole)
    };
    let maker = move |random: &mut Rng| {
        let sign = if is_signed && random.usize(..4) == 0 {
            "-"
        } else {
            ""
        };
        let value = random.u64(1..10_u64.pow(digits));
        match has_cents {
            true => format!("{sign}{value}.{:02}", random.u8(..100)),
            false => format!("{sign}{value}"),
        }
    };
    let sign = if is_signed { "S" } else { "" };
    let cents = if has_cents { "V99" } else { "" };
    (
        format!("PIC {sign}9({whole}){cents} {usage}"),
        Box::new(maker),
    )
}

fn float(random: &mut Rng) -> (String, Maker) {
    let maker = |random: &mut Rng| {
        format!(
            "{}.{}",
            random.i32(-999..9999),
            ["5", "25", "75"][random.usize(..3)]
        )
    };
    (format!("COMP-{}", random.u8(1..=2)), Box::new(maker))
}

fn fields(random: &mut Rng, level: usize, count: usize, copybook: &mut String) -> Maker {
    let mut members = Vec::new();
    for _ in 0..count {
        let name = format!("F{}", copybook.len());
        let (clauses, maker) = match random.usize(..12) {
            0 => float(random),
            1..6 => text(random),
            _ => number(random),
        };
        *copybook += &format!("{level} {name} {clauses}.\n");
        members.push((name, maker));
    }
    Box::new(move |random| {
        let members = members
            .iter()
            .map(|(name, maker)| format!("\"{name}\":{}", maker(random)));
        members.collect::<Vec<_>>().join(",")
    })
}

struct Table {
    copybook: String,
    rows: String,
    has_count: bool,
}

fn table(random: &mut Rng) -> Table {
    let mut copybook = String::from("01 R.\n");
    let [before, inside, after] = [1..6, 1..3, 0..3].map(|it| random.usize(it));
    let mut parts = vec![fields(random, 5, before, &mut copybook)];
    let has_count = random.usize(..5) < 2;
    if has_count {
        let most = random.usize(2..6);
        let picture = ["9", "9(4) COMP", "9(3) COMP-3"][random.usize(..3)];
        copybook += &format!("5 N PIC {picture}.\n5 T OCCURS 0 TO {most} DEPENDING ON N.\n");
        let item = fields(random, 10, inside, &mut copybook);
        parts.push(Box::new(move |random| {
            let items: Vec<_> = (0..random.usize(..=most))
                .map(|_| format!("{{{}}}", item(random)))
                .collect();
            format!("\"N\":{},\"T\":[{}]", items.len(), items.join(","))
        }));
    }
    parts.extend((after > 0).then(|| fields(random, 5, after, &mut copybook)));
    let count = random.usize(3..30);
    let row = |_| {
        format!(
            "{{{}}}\n",
            parts
                .iter()
                .map(|it| it(random))
                .collect::<Vec<_>>()
                .join(",")
        )
    };
    let rows = (0..count).map(row).collect();
    Table {
        copybook,
        rows,
        has_count,
    }
}

const USUAL_FRAMINGS: [&str; 6] = [
    "recfm=F",
    "recfm=F",
    "recfm=F",
    "recfm=V",
    "recfm=VB",
    "rdw=le-data",
];
const RARE_FRAMINGS: [&str; 5] = [
    "frame=be16",
    "frame=be32",
    "frame=le32",
    "frame=le16,inclusive",
    "recfm=none",
];

/// The rows and the warning.
fn unaided(copybook: &str, page: &str, file: &[u8]) -> Result<(String, Option<String>), Error> {
    let mut rows = Vec::new();
    let records = decoder(copybook, page).open(file, Some(file.len() as u64))?;
    let summary = records.write(Format::JsonLines, &mut rows, None)?;
    Ok((String::from_utf8(rows).unwrap(), summary.warning))
}

#[derive(Debug, Default)]
struct Outcomes {
    right: usize,
    warned: usize,
    refused: usize,
    silently_wrong: usize,
}

/// Gives one file's outcome to `outcomes`, unless the default reading is its own.
fn try_unusual(seed: u64, outcomes: &mut Outcomes) -> Option<()> {
    let random = &mut Rng::with_seed(seed);
    let Table {
        copybook,
        rows,
        has_count,
    } = table(random);
    let dialect = random.choice(["ibm", "gnucobol", "microfocus", "fujitsu"])?;
    let page = if dialect == "ibm" {
        "codepage=cp037"
    } else {
        "codepage=ascii"
    };
    let framing = random.choice([&USUAL_FRAMINGS[..], &RARE_FRAMINGS].concat())?;
    let tables = random
        .choice(["odo=padded", "odo=shrunk"])
        .filter(|_| has_count)
        .unwrap_or("");
    let file = encode(
        &copybook,
        &format!("dialect={dialect} {framing} {tables}"),
        &rows,
    )
    .unwrap();

    let usual = if USUAL_FRAMINGS.contains(&framing) {
        framing
    } else {
        "recfm=F"
    };
    let usual_tables = if usual == "recfm=F" {
        "padded"
    } else {
        "shrunk"
    };
    let default = format!("{page} {usual} odo={usual_tables} dialect=ibm binary=big float=ibm");
    if decode(&copybook, &default, &file).is_ok_and(|it| it == rows) {
        return None;
    }
    match unaided(&copybook, page, &file) {
        Ok((found, _)) if found == rows => outcomes.right += 1,
        Ok((_, Some(_))) => outcomes.warned += 1,
        Err(_) => outcomes.refused += 1,
        Ok((found, None)) => {
            outcomes.silently_wrong += 1;
            println!(
                "seed {seed}: {dialect} {framing} {tables}\n{copybook}{}\n{}",
                rows.lines().next()?,
                found.lines().next()?
            );
            let is_their_file =
                |options: String| encode(&copybook, &options, &found).is_ok_and(|it| it == file);
            let framings = [framing, "recfm=F"].into_iter();
            let mut readings = framings.flat_map(|framing| {
                ["ibm", "gnucobol", "microfocus", "fujitsu"]
                    .map(|it| format!("{page} {framing} {tables} dialect={it}"))
            });
            assert!(
                readings.any(is_their_file),
                "seed {seed} is valid only one way"
            );
        }
    }
    Some(())
}

#[test]
fn an_unusual_file_is_read_right_or_the_user_is_told() {
    const FILES: usize = 2000;
    let mut outcomes = Outcomes::default();
    let tried = (0..).filter_map(|seed| try_unusual(seed, &mut outcomes));
    assert_eq!(tried.take(FILES).count(), FILES);
    println!("{outcomes:?}");
    assert!(100 * outcomes.silently_wrong < FILES, "{outcomes:?}");
    assert!(2 * outcomes.right > FILES, "{outcomes:?}");
}

#[test]
fn a_usual_file_is_read_right_and_seldom_gets_a_warning() {
    const FILES: usize = 2000;
    let mut warned = 0;
    for seed in 0..FILES as u64 {
        let random = &mut Rng::with_seed(!seed);
        let Table { copybook, rows, .. } = table(random);
        let page = random
            .choice(["codepage=cp037", "codepage=cp037", "codepage=ascii"])
            .unwrap();
        let framing = random.choice(USUAL_FRAMINGS).unwrap();
        let file = encode(&copybook, &format!("{page} {framing}"), &rows).unwrap();
        let (found, warning) = unaided(&copybook, page, &file).unwrap();
        assert_eq!(found, rows, "seed {seed}: {page} {framing}\n{copybook}");
        if let Some(warning) = warning {
            println!("seed {seed}: {page} {framing}: {warning}\n{copybook}");
            warned += 1;
        }
    }
    println!("{warned} of {FILES} got a warning");
    assert!(100 * warned <= FILES);
}
