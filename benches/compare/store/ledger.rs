//! A file of postings, as EBCDIC records for `drs load` and as CSV for the peers.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use drs::decimal::{Signs, write_packed};

use super::weather::name;

pub const COPYBOOK: &str = "       01 POSTING.
          05 ID       PIC 9(10).
          05 BRANCH   PIC X(10).
          05 KIND     PIC X(2).
          05 POSTED   PIC 9(8).
          05 AMOUNT   PIC S9(9)V99 COMP-3.
          05 PAYEE    PIC X(25).
          05 MEMO     PIC X(40).
";
/// The peers keep the amount in cents, since SQLite has no exact fractions.
pub const TABLE: &str = "CREATE TABLE ledger (id BIGINT, branch TEXT, kind TEXT, posted INTEGER, amount BIGINT, payee TEXT, memo TEXT);";
pub const PORT: &str = "CREATE P TEMP PORT LIST REC STRUCT ID DECIMAL (10, 0) BRANCH TEXT (10) KIND TEXT (2) \
    POSTED DECIMAL (8, 0) AMOUNT DECIMAL (11, 2) PAYEE TEXT (25) MEMO TEXT (40) END;";
/// A row as that port prints it.
pub const LINE: &str = "printf('%11d%-10s%-2s%9d%13.2f%-25s%-40s', id, branch, kind, posted, amount / 100.0, payee, memo)";

const BRANCHES: u64 = 400;

/// The ids of `count` postings are the numbers below it, in a scattered order.
pub fn id(index: u64, count: u64) -> u64 {
    // The factor is a prime that divides no count.
    index * 1_299_709 % count
}

/// Only for capital letters, digits and blanks.
fn ebcdic(byte: u8) -> u8 {
    match byte {
        b'0'..=b'9' => byte - b'0' + 0xF0,
        b'A'..=b'I' => byte - b'A' + 0xC1,
        b'J'..=b'R' => byte - b'J' + 0xD1,
        b'S'..=b'Z' => byte - b'S' + 0xE2,
        _ => 0x40,
    }
}

pub fn file(directory: &Path, count: u64, is_csv: bool) -> Result<PathBuf> {
    let path = directory.join(format!(
        "ledger-{count}.{}",
        if is_csv { "csv" } else { "ebc" }
    ));
    if path.exists() {
        return Ok(path);
    }
    let partial = path.with_extension("partial");
    let mut file = BufWriter::new(File::create(&partial)?);
    let mut random = fastrand::Rng::with_seed(515);
    let names: Vec<String> = (0..100_000).map(name).collect();
    for index in 0..count {
        let id = id(index, count);
        let branch = &names[random.usize(..BRANCHES as usize)];
        let kind = ["CR", "DR", "FE", "TX"][random.usize(..4)];
        let posted = 20_240_000 + 100 * random.u32(1..=12) + random.u32(1..=28);
        let cents = random.i64(-100_000..500_000);
        let [first, last, shop] = [(); 3].map(|()| &names[random.usize(..names.len())]);
        let payee = format!("{} {last}", &first[..random.usize(3..=10)]);
        let memo = format!("PURCHASE AT {shop} {}", random.u32(..1_000_000));
        if is_csv {
            writeln!(file, "{id},{branch},{kind},{posted},{cents},{payee},{memo}")?;
            continue;
        }
        let mut record: Vec<u8> =
            format!("{id:010}{branch}{kind}{posted}      {payee:25}{memo:40}")
                .bytes()
                .map(ebcdic)
                .collect();
        ensure!(write_packed(
            cents.into(),
            Signs::Signed,
            &mut record[30..36]
        ));
        file.write_all(&record)?;
    }
    file.into_inner()?.sync_all()?;
    fs::rename(partial, &path)?;
    Ok(path)
}
