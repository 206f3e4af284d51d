//! Rows of random layouts survive every format and framing.

use copybook::Format;
use fastrand::Rng;

use crate::{decode, decode_to, decoder, encode, encode_from, encoder};

/// Writes a random JSON value of some item.
type Maker = Box<dyn Fn(&mut Rng) -> String>;

fn number(random: &mut Rng) -> (String, Maker) {
    let (whole, places, signed) = (
        random.usize(1..=20),
        random.usize(0..=18) * random.usize(0..=1),
        random.bool(),
    );
    let usages = [
        "",
        "COMP",
        "COMP-3",
        "COMP SYNC",
        "SIGN LEADING",
        "SIGN TRAILING SEPARATE",
        "NATIONAL",
    ];
    let (sign, fraction) = (if signed { "S" } else { "" }, "9".repeat(places));
    let clauses = format!(
        "PIC {sign}9({whole})V{fraction} {}",
        usages[random.usize(..usages.len())]
    );
    let maker = move |random: &mut Rng| {
        let sign = if signed && random.bool() { "-" } else { "" };
        let whole = random.u128(1..10_u128.pow(whole as u32));
        let fraction: String = (0..places).map(|_| random.digit(10)).collect();
        format!("{sign}{whole}.{fraction}")
            .trim_end_matches('.')
            .to_owned()
    };
    (clauses, Box::new(maker))
}

fn text(random: &mut Rng) -> (String, Maker) {
    let length = random.usize(1..40);
    let maker = move |random: &mut Rng| {
        let characters = ["a", "Z", "7", " ", "é", ",", "\\\"", "\\n", "'"];
        let text: String = (0..random.usize(..=length))
            .map(|_| characters[random.usize(..characters.len())])
            .collect();
        format!("\"{}\"", text.trim_end())
    };
    (format!("PIC X({length})"), Box::new(maker))
}

fn group(random: &mut Rng, level: usize, copybook: &mut String) -> Maker {
    let mut members: Vec<Maker> = Vec::new();
    for _ in 0..random.usize(1..5) {
        let (name, most, table) = (
            format!("F{}", copybook.len()),
            random.usize(1..4),
            random.usize(..5),
        );
        let occurs = match table {
            0 => format!("OCCURS {most}"),
            1 => {
                *copybook += &format!("{level} {name}-N PIC 9 COMP-3.\n");
                format!("OCCURS 0 TO {most} DEPENDING ON {name}-N")
            }
            _ => String::new(),
        };
        *copybook += &format!("{level} {name} {occurs} ");
        let value = if level < 5 && random.usize(..4) == 0 {
            *copybook += ".\n";
            group(random, level + 1, copybook)
        } else {
            let (clauses, maker) = if random.bool() {
                number(random)
            } else {
                text(random)
            };
            *copybook += &format!(
                "{clauses}.\n{level} FILLER PIC X({}).\n",
                random.usize(1..3)
            );
            maker
        };
        members.push(Box::new(move |random| {
            let count = if table == 1 {
                random.usize(..=most)
            } else {
                most
            };
            let values: Vec<String> = (0..count).map(|_| value(random)).collect();
            match table {
                0 => format!("\"{name}\":[{}]", values.join(",")),
                1 => format!("\"{name}-N\":{count},\"{name}\":[{}]", values.join(",")),
                _ => format!("\"{name}\":{}", values[0]),
            }
        }));
    }
    Box::new(move |random| {
        format!(
            "{{{}}}",
            members
                .iter()
                .map(|member| member(random))
                .collect::<Vec<_>>()
                .join(",")
        )
    })
}

#[test]
fn random_rows_come_back() {
    for seed in 0..200 {
        let (random, mut copybook) = (&mut Rng::with_seed(seed), "01 R.\n".to_owned());
        let row = group(random, 2, &mut copybook);
        let rows: String = (0..8).map(|_| row(random) + "\n").collect();
        let framings = [
            "recfm=F",
            "recfm=V",
            "recfm=VB odo=padded",
            "recfm=VBS blksize=64",
            "recfm=none",
            "recfm=F odo=shrunk codepage=latin1",
        ];
        let options = framings[seed as usize % framings.len()];
        let file = encode(&copybook, options, &rows).unwrap();
        assert_eq!(
            decode(&copybook, options, &file).unwrap(),
            rows,
            "{options}\n{copybook}"
        );

        let csv = decode_to(Format::Csv, &copybook, options, &file).unwrap();
        assert_eq!(
            encode_from(Format::Csv, &copybook, options, &csv).unwrap(),
            file,
            "{copybook}"
        );

        let batches = decoder(&copybook, options)
            .open(&file[..], None)
            .unwrap()
            .batches();
        let mut again = Vec::new();
        encoder(&copybook, options)
            .write_batches(batches.map(|batch| Ok(batch.unwrap())), &mut again)
            .unwrap();
        assert_eq!(again, file, "{copybook}");

        // Damage may be an error, but never a panic.
        let mut damaged = file.clone();
        damaged[random.usize(..file.len())] = random.u8(..);
        let _ = decode(
            &copybook,
            "on-error=null",
            &damaged[..random.usize(..=file.len())],
        );
    }
}
