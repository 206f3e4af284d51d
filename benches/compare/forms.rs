//! `drs run` beside `drs convert` and hand-written loops.

use std::path::{Path, PathBuf};

use anyhow::Result;
use drs::{Converter, Encoding, Form};

use crate::by_hand::{self, iso8583};
use crate::convert::{self, ENGLISH};
use crate::inputs::{self, LARGE};
use crate::job::Job;
use crate::table::{Row, Table, Target};

/// Forms that branch on every byte are slower, and need less input for a steady figure.
const SMALLER: usize = LARGE / 5;

type Input = fn() -> Result<PathBuf>;

pub fn run(table: &mut Table) -> Result<()> {
    table.compare("form: the naive translation", || {
        let input = convert::records("cp037")?;
        // A form runs on one thread.
        let peer = Job::drs("convert -f cp037 -t ascii").arg(&input);
        let peer = peer.on_one_core("`drs convert` on one core");
        Ok(Row {
            ours: Job::drs("run -e C(,E,,1):(,A,C,1);").arg(input),
            peer,
            oracle: None,
            target: Target::Within(1.25),
        })
    })?;
    let jobs: [(&str, f64, Input); 13] = [
        ("rfc138/transpose", 1.5, || convert::records("cp037")),
        ("rfc138/number-lines", 1.5, print_lines),
        ("rfc138/variable-records", 1.5, strings),
        ("rfc138/string-length", 1.5, strings),
        ("forms/packed-to-text", 1.5, balances),
        ("rfc138/pack", 1.25, || {
            inputs::terminated("runs", &text()?, SMALLER, &[0xFF])
        }),
        ("rfc138/unpack", 3.0, packed_runs),
        ("forms/unpack-12-bit", 3.0, noise),
        ("forms/unpack-6-bit", 1.25, noise),
        ("protocols/iso8583-to-ascii", 1.5, || {
            converted("iso8583-to-bcd", &card_messages())
        }),
        ("protocols/iso8583-to-bcd", 1.5, || {
            inputs::repeated("card-messages", &card_messages(), SMALLER)
        }),
        ("protocols/ccsds-to-csv", 1.5, || {
            converted("csv-to-ccsds", &telemetry())
        }),
        ("protocols/csv-to-ccsds", 1.5, || {
            inputs::repeated("telemetry", &telemetry(), SMALLER)
        }),
    ];
    for (example, most, input) in jobs {
        let job = example.rsplit('/').next().unwrap_or(example);
        table.compare(&format!("form: {job}"), || {
            let form = path_of(example);
            let (input, by_hand) = (input()?, format!("{} {job}", by_hand::FLAG));
            Ok(Row {
                ours: Job::drs("run").arg(form).arg(&input).quiet(),
                peer: Job::new("a Rust loop", std::env::current_exe()?, &by_hand).arg(input),
                oracle: None,
                target: Target::Within(most),
            })
        })?;
    }
    table.compare("form: 20 rules, empty input", || {
        let rule = |kind: u32| {
            format!("{kind} (,B,{kind},8), N(,P,,4), T(,E,,#), (,X,X\"FF\",) : (,A,N,9), (,A,T,);")
        };
        Ok(Row {
            ours: Job::drs("run -e").arg((1..=20).map(rule).collect::<String>()),
            peer: Job::new("`cat`", "cat", ""),
            oracle: None,
            target: Target::UnderMilliseconds(10.0),
        })
    })
}

fn ebcdic(text: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    Converter::new(Encoding::UTF8, Encoding::CP037).convert(text.as_bytes(), &mut bytes)?;
    Ok(bytes)
}

fn text() -> Result<Vec<u8>> {
    ebcdic(&convert::transactions(ENGLISH).concat())
}

fn print_lines() -> Result<PathBuf> {
    let text = text()?;
    inputs::repeated("print-lines", &text[..text.len() / 122 * 122], LARGE)
}

/// Strings of 0 to 160 characters, each ended by FF.
fn strings() -> Result<PathBuf> {
    let mut random = fastrand::Rng::with_seed(166);
    let block: Vec<u8> = text()?
        .chunks(160)
        .flat_map(|text| [&text[..random.usize(..=text.len())], &[0xFF]].concat())
        .collect();
    inputs::repeated("strings", &block, LARGE)
}

fn balances() -> Result<PathBuf> {
    let mut random = fastrand::Rng::with_seed(194);
    let mut block = Vec::new();
    for name in text()?.chunks_exact(12).take(100_000) {
        let digits = random.u32(1..=9);
        let cents = format!(
            "{:09}{}",
            random.u64(..10_u64.pow(digits)),
            if random.bool() { 'C' } else { 'D' }
        );
        block.extend(name);
        block.extend(ebcdic(&format!("{:06}", random.u32(..1_000_000)))?);
        block.extend(&u64::from_str_radix(&cents, 16)?.to_be_bytes()[3..]);
    }
    inputs::repeated("balances", &block, SMALLER)
}

fn packed_runs() -> Result<PathBuf> {
    let text = text()?;
    let runs = text.chunk_by(PartialEq::eq).flat_map(|run| run.chunks(254));
    let block: Vec<u8> = runs.flat_map(|run| [run.len() as u8, run[0]]).collect();
    inputs::terminated("packed-runs", &block, SMALLER, &[0xFF])
}

fn noise() -> Result<PathBuf> {
    let mut block = vec![0; 3 << 20];
    fastrand::Rng::with_seed(12).fill(&mut block);
    inputs::repeated("noise", &block, LARGE)
}

fn path_of(example: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("examples/{example}.form"))
}

/// Copies of what one of the protocols' forms makes of `block`.
fn converted(example: &str, block: &[u8]) -> Result<PathBuf> {
    let form = Form::compile(&std::fs::read_to_string(path_of(&format!(
        "protocols/{example}"
    )))?)?;
    inputs::repeated(example, &form.run(block)?, SMALLER)
}

/// ISO 8583 in ASCII. Each message has about four in five of the fields.
fn card_messages() -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(8583);
    let mut block = Vec::new();
    for _ in 0..20_000 {
        let (mut bitmap, mut fields) = (0_u128, String::new());
        for (number, length, is_numeric) in iso8583::FIELDS {
            if random.u8(..5) == 0 {
                continue;
            }
            bitmap |= 1 << (128 - number) | u128::from(number > 64) << 127;
            let length = match length {
                iso8583::Length::Fixed(length) => length,
                iso8583::Length::Stated(digits) => {
                    let length = random.usize(6..=if digits == 2 { 19 } else { 80 });
                    fields += &format!("{length:0digits$}");
                    length
                }
            };
            fields.extend((0..length).map(|_| {
                if is_numeric {
                    random.digit(10)
                } else {
                    random.alphanumeric()
                }
            }));
        }
        let bitmap = &format!("{bitmap:032X}")[..16 << (bitmap >> 127)];
        let message = format!("0200{bitmap}{fields}");
        block.extend((message.len() as u16).to_be_bytes());
        block.extend(message.bytes());
    }
    block
}

fn telemetry() -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(133);
    let line = |index: u32| {
        let (apid, count, time) = (random.u16(..2048), index % 16_384, 1_700_000_000 + index);
        let (kelvin, volts) = (random.f32() * 400.0, f64::from(random.i16(..)) / 1000.0);
        format!("{apid},{count},{time},{kelvin},{volts:.3}\n")
    };
    (0..100_000).map(line).collect::<String>().into()
}
