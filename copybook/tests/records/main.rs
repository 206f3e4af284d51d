//! The library, from copybooks and bytes to rows and back.

#[cfg(feature = "arrow")]
mod arrow;
mod columns;
mod compressed;
mod copybooks;
mod dialects;
mod evidence;
mod framing;
mod gnucobol;
mod inputs;
mod json;
mod kinds;
mod parts;
mod programs;
mod random;
mod rows;
mod shapes;
mod stages;
mod unaided;
mod values;
mod writing;

use copybook::{Copybook, Decoder, Encoder, Error, Format, Options};

/// `words` are `name=value`, parted by blanks.
fn options(words: &str) -> Options {
    let mut options = Options::default();
    for (name, value) in words
        .split_whitespace()
        .filter_map(|word| word.split_once('='))
    {
        options.set(name, value).unwrap();
    }
    options
}

fn decoder(copybook: &str, words: &str) -> Decoder {
    let options = options(words);
    Decoder::new(&Copybook::parse_with(copybook, &options).unwrap(), &options).unwrap()
}

fn encoder(copybook: &str, words: &str) -> Encoder {
    Encoder::new(&Copybook::parse(copybook).unwrap(), &options(words)).unwrap()
}

fn decode_to(format: Format, copybook: &str, words: &str, file: &[u8]) -> Result<String, Error> {
    let mut rows = Vec::new();
    decoder(copybook, words)
        .open(file, Some(file.len() as u64))?
        .write(format, &mut rows, None)?;
    Ok(String::from_utf8(rows).unwrap())
}

fn decode(copybook: &str, words: &str, file: &[u8]) -> Result<String, Error> {
    decode_to(Format::JsonLines, copybook, words, file)
}

fn summary(copybook: &str, words: &str, file: &[u8]) -> copybook::Summary {
    let records = decoder(copybook, words).open(file, Some(file.len() as u64));
    records
        .unwrap()
        .write(Format::JsonLines, &mut Vec::new(), None)
        .unwrap()
}

fn encode_from(format: Format, copybook: &str, words: &str, rows: &str) -> Result<Vec<u8>, Error> {
    let mut file = Vec::new();
    encoder(copybook, words).write_text(format, rows.as_bytes(), &mut file)?;
    Ok(file)
}

fn encode(copybook: &str, words: &str, rows: &str) -> Result<Vec<u8>, Error> {
    encode_from(Format::JsonLines, copybook, words, rows)
}

fn bytes(hex: &str) -> Vec<u8> {
    hex.split_whitespace()
        .map(|pair| u8::from_str_radix(pair, 16).unwrap())
        .collect()
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(result: Result<T, Error>, phrases: &[&str]) {
    let error = result.unwrap_err();
    let message = format!("{error}; {}", error.hint().unwrap_or_default());
    for phrase in phrases {
        assert!(message.contains(phrase), "no `{phrase}` in: {message}");
    }
}
