//! Forms beside their near twins, since a small change must not make one far slower.

#[path = "../../drs/tests/forms/generator.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod generator;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use anyhow::Result;
use drs::{Form, Machine, Options, Status, Transform};

use crate::inputs;
use crate::job::Job;
use crate::table::{Figures, Table, Target, best_times};
use generator::Generator;

const SIZE: usize = 100_000_000;
const RANDOM_FORMS: usize = 1000;
const SLOWEST_ALLOWED: f64 = 20.0;

/// A form's text, and its input.
type Side = (String, PathBuf);

pub fn run(table: &mut Table) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(15);
    let noise: Vec<u8> = (0..3 << 20).map(|_| random.u8(..)).collect();
    twins(table, "a computed replication", "a constant", 2.0, || {
        let records: Vec<u8> = noise[..100_000]
            .iter()
            .flat_map(|byte| [&[12, byte & 0x7F][..], &[0x40; 12]].concat())
            .collect();
        let input = inputs::repeated("blanks", &records, SIZE)?;
        Ok(["K", "12"].map(|count| {
            (
                format!("K(,B,,8), C(,E,,1), ({count},E,E' ',) : C;"),
                input.clone(),
            )
        }))
    })?;
    twins(
        table,
        "a computed length of bits",
        "a constant",
        3.0,
        || {
            let input = inputs::repeated("noise", &noise, SIZE)?;
            Ok(["K", "12"].map(|length| {
                (
                    format!("(K .<=. 12); 1 N(,B,,{length}) : (,B,N,16 :U(1));"),
                    input.clone(),
                )
            }))
        },
    )?;
    twins(
        table,
        "a length of bits in each record",
        "a constant",
        3.0,
        || {
            let records: Vec<u8> = noise
                .as_chunks()
                .0
                .iter()
                .flat_map(|[high, low]| [0xC0 | high & 0xF, *low])
                .collect();
            let input = inputs::repeated("lengths", &records, SIZE)?;
            Ok(["K", "12"].map(|length| {
                (
                    format!("K(,B,,4), N(,B,,{length}) : (,B,N,16);"),
                    input.clone(),
                )
            }))
        },
    )?;
    twins(table, "# over nibbles", "over bytes", 4.0, || {
        let strings = noise.chunks(80).flat_map(|bytes| {
            let digits = bytes[..usize::from(bytes[0]) % bytes.len()]
                .iter()
                .map(|byte| byte & 0x77);
            digits.chain([0x1F])
        });
        let input = inputs::repeated("digit-strings", &strings.collect::<Vec<_>>(), SIZE)?;
        Ok([
            "S(,X,,#), (,X,X'F',) : S, (,X,X'C',);",
            "S(,E,,#), (,X,X'1F',) : S, (,X,X'1C',);",
        ]
        .map(|text| (text.into(), input.clone())))
    })?;
    twins(
        table,
        "a scan that fails at each of 10 MB",
        "1 MB",
        11.0,
        || {
            let text = "S(,A,,#), (,A,A';',) : S; (,A,,1);";
            let side = |size| {
                Ok::<_, anyhow::Error>((
                    text.into(),
                    inputs::repeated("letters", &[b'a'; 1000], size)?,
                ))
            };
            Ok([side(10_000_000)?, side(1_000_000)?])
        },
    )?;
    twins(table, "10,000 alternatives", "1,000", 12.0, || {
        let mut side = |count: u32| {
            let text = (0..count)
                .map(|code| format!("(,A,A'{code:04}',) : (,B,{code},16);\n"))
                .collect();
            let codes: String = (0..500_000)
                .map(|_| format!("{:04}", random.u32(..count)))
                .collect();
            Ok::<_, anyhow::Error>((text, inputs::repeated("codes", codes.as_bytes(), 1)?))
        };
        Ok([side(10_000)?, side(1000)?])
    })?;
    table.measure("cliff: the slowest random form, per term", random_forms)
}

fn twins(
    table: &mut Table,
    name: &str,
    peer: &str,
    most: f64,
    sides: impl FnOnce() -> Result<[Side; 2]>,
) -> Result<()> {
    let name = format!("cliff: {name}");
    if table.wants(&name) {
        let job = |(text, input): Side| {
            Ok::<_, anyhow::Error>(
                Job::drs("run")
                    .arg(inputs::repeated("form", text.as_bytes(), 1)?)
                    .arg(input),
            )
        };
        let [ours, twin] = sides()?.map(job);
        let times = best_times([&ours?, &twin?])?;
        table.report(
            &name,
            peer,
            times,
            Target::Within(most),
            None,
            f64::INFINITY,
        );
    }
    Ok(())
}

/// Whether the form takes the whole of `input` and wants more.
fn gets_through(mut machine: Machine, input: &[u8], output: &mut Vec<u8>) -> bool {
    let goes_on = input.chunks(128 * 1024).all(|chunk| {
        output.clear();
        machine.push_all(chunk, false, output) == Ok(Status::NeedsInput)
    });
    goes_on && machine.offset() > input.len() as u64 / 10 * 9
}

/// The nanoseconds for each term applied. `None` for a form that ends early, or skips messages.
fn time_per_term(seed: u64, output: &mut Vec<u8>) -> Option<(f64, String)> {
    const TRACED_BYTES: usize = 4000;
    const COPIES: usize = 64;
    let mut generator = Generator::new(seed);
    let text = generator.form().replace("%ERROR skip\n", "");
    let form = Form::compile_with(
        &text,
        &Options::new()
            .max_idle_terms(20_000)
            .max_term_bytes(1 << 20),
    )
    .ok()?;
    let sample: Vec<u8> = generator
        .input()
        .into_iter()
        .cycle()
        .take(TRACED_BYTES)
        .collect();
    let terms = Arc::new(AtomicU64::new(0));
    let (mut traced, counter) = (form.machine(), terms.clone());
    traced
        .trace(move |line| _ = counter.fetch_add(line.starts_with(' ').into(), Ordering::Relaxed));
    let input = sample.repeat(COPIES);
    let form_gets_through = |output: &mut Vec<u8>| gets_through(form.machine(), &input, output);
    // The first run compiles the form.
    if !form_gets_through(output) || !gets_through(traced, &sample, output) {
        return None;
    }
    let time = |_| {
        let start = Instant::now();
        form_gets_through(output);
        start.elapsed()
    };
    let best = (0..3).map(time).min()?;
    Some((
        best.as_secs_f64() * 1e9 / (terms.load(Ordering::Relaxed) * COPIES as u64) as f64,
        text,
    ))
}

fn random_forms() -> Result<Figures> {
    let mut output = Vec::new();
    let mut times: Vec<_> = (0..)
        .filter_map(|seed| time_per_term(seed, &mut output))
        .take(RANDOM_FORMS)
        .collect();
    times.sort_by(|(left, _), (right, _)| left.total_cmp(right));
    let (median, slowest) = (times[RANDOM_FORMS / 2].0, times[RANDOM_FORMS - 1].0);
    let too_slow = &times[times.partition_point(|(time, _)| *time <= SLOWEST_ALLOWED * median)..];
    for (time, text) in too_slow {
        eprintln!("{time:.0} ns a term:\n{text}\n");
    }
    Ok(Figures {
        peer: "the median".into(),
        times: [slowest, median].map(|time| format!("{time:.1} ns")),
        result: format!(
            "{:.0}x the time; {} of 1,000 are over",
            slowest / median,
            too_slow.len()
        ),
        target: "at most 20x",
        met: too_slow.is_empty(),
        memory: "not seen".into(),
    })
}
