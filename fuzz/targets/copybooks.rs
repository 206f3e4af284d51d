//! Any text is a copybook or gets an error. A copybook's form compiles, and its rows encode.
//!
//! The input is a copybook, a NUL, and bytes that are repeated to make a record.

#![no_main]

use copybook::{Copybook, Decoder, Encoder, Format, Options};

/// A longer record costs time and reaches no more code.
const LONGEST: usize = 2000;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(2, |&byte| byte == 0);
    let text = String::from_utf8_lossy(parts.next().unwrap_or_default());
    let copybook = match Copybook::parse(&text) {
        Ok(copybook) if copybook.record_length() <= LONGEST => copybook,
        Ok(_) => return,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let mut options = Options::default();
    for (name, value) in [("threads", "1"), ("recfm", "F"), ("on-error", "null")] {
        options.set(name, value).unwrap();
    }
    let _ = (copybook.to_table(), copybook.to_json());
    let _ = copybook.to_datalang(&options);
    if let Ok(form) = copybook.to_form(&options) {
        drs::Form::compile(&form).unwrap_or_else(|error| panic!("{form}\n{error}"));
    }
    let Ok(decoder) = Decoder::new(&copybook, &options) else {
        return;
    };
    let pattern = parts.next().unwrap_or(b"\xF1").iter().copied();
    let record: Vec<u8> = pattern.cycle().take(copybook.record_length()).collect();
    let open = || decoder.open(&record[..], None);
    let encoder = Encoder::new(&copybook, options.set("on-error", "skip").unwrap());
    let (Ok(records), Ok(encoder)) = (open(), encoder) else {
        return;
    };
    let _ = encoder.write_batches(
        records.batches().map_while(Result::ok).map(Ok),
        &mut Vec::new(),
    );
    for format in [Format::JsonLines, Format::Csv] {
        let mut rows = Vec::new();
        if open().unwrap().write(format, &mut rows, None).is_ok() {
            let _ = encoder.write_text(format, &rows[..], &mut Vec::new());
        }
    }
});
