//! Builds the input files under `target/tmp/`, and keeps them for later runs.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use drs::{Converter, Encoding};

/// The size of an input, unless its row says otherwise.
pub const LARGE: usize = 500_000_000;
pub const RECORD_LENGTH: usize = 350;

/// A file of whole copies of `block`, of at least `size` bytes.
pub fn repeated(name: &str, block: &[u8], size: usize) -> Result<PathBuf> {
    terminated(name, block, size, &[])
}

/// Like [`repeated`], with `end` after the last copy.
pub fn terminated(name: &str, block: &[u8], size: usize, end: &[u8]) -> Result<PathBuf> {
    let mut hasher = DefaultHasher::new();
    (block, size, end).hash(&mut hasher);
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let path = directory.join(format!("{name}-{:016x}", hasher.finish()));
    if !path.exists() {
        fs::create_dir_all(directory)?;
        let partial = path.with_extension("partial");
        let mut file = File::create(&partial)?;
        for _ in 0..size.div_ceil(block.len()) {
            file.write_all(block)?;
        }
        file.write_all(end)?;
        // Writing back later would disturb the timings.
        file.sync_all()?;
        fs::rename(partial, &path)?;
    }
    Ok(path)
}

/// Like [`repeated`], for `text` in `encoding`.
pub fn encoded(name: &str, text: &str, encoding: &str, size: usize) -> Result<PathBuf> {
    let mut block = Vec::new();
    Converter::new(Encoding::UTF8, encoding.parse()?).convert(text.as_bytes(), &mut block)?;
    repeated(&format!("{name}-{encoding}"), &block, size)
}

/// Card transactions of [`RECORD_LENGTH`] characters each, with names made of `words`.
///
/// There are too many for a branch predictor to learn.
pub fn transactions(words: &[&str]) -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(138);
    let transaction = |id: u32| {
        let card = random.u64(..10_u64.pow(16));
        let cents = random.u32(..1_000_000);
        let mut phrase = |most: usize| {
            let picks = (0..random.usize(1..=most)).map(|_| words[random.usize(..words.len())]);
            picks.collect::<Vec<_>>().join(" ")
        };
        let (purpose, merchant, remark) = (phrase(8), phrase(4), phrase(12));
        format!(
            "{id:016}{card:016}{cents:011}2024-06-10 19:27:53{purpose:100.100}{merchant:50.50}{remark:138.138}"
        )
    };
    (0..20_000).map(transaction).collect()
}
