//! Both engines give the same outcome, however the input is cut.
//!
//! The input is a form, a NUL, and data. A number in place of the form is a seed for the random
//! forms of the property test.

#![no_main]

#[path = "../../drs/tests/forms/generator.rs"]
mod generator;
#[path = "../../drs/tests/forms/outcome.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod outcome;

use drs::Options;
use libfuzzer_sys::Corpus;

use generator::Generator;
use outcome::{on_both_engines, run};

libfuzzer_sys::fuzz_target!(|input: &[u8]| -> Corpus {
    let mut parts = input.splitn(2, |&byte| byte == 0);
    let text = String::from_utf8_lossy(parts.next().unwrap_or_default());
    let mut generator = Generator::new(text.parse().unwrap_or(text.len() as u64));
    let text = text
        .parse::<u64>()
        .map_or_else(|_| text.to_string(), |_| generator.form());
    // Machine code is not entered under limits that one call of it could pass.
    let options = Options::new()
        .max_idle_terms(400)
        .max_term_bytes(1 << 20)
        .max_idle_output(1 << 20);
    let Ok([reference, fast]) = on_both_engines(&text, &options) else {
        return Corpus::Reject;
    };
    let mut random = generator.input();
    random.truncate(400);
    for data in [parts.next().unwrap_or_default(), &random] {
        let (expected, size) = (run(&reference, [data]), generator.chunk_size());
        for found in [
            run(&fast, [data]),
            run(&fast, data.chunks(size)),
            run(&reference, data.chunks(size)),
        ] {
            assert!(
                found == expected,
                "chunks of {size}:\n{text}\n{data:02X?}\n{found:02X?}\n{expected:02X?}"
            );
        }
    }
    Corpus::Keep
});
